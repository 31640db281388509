//! The choice of the model that predicts a point.

use ble_des_core::Duration;
use ble_gap::params::{Setup, Until};

use crate::crowd::{self, Crowded, Interferer, formula};
use crate::decline::{
    first_reception_discovers, has_many_scanners, has_responses, is_for_markov_chain,
};
use crate::markov::MarkovChain;
use crate::nodes::{check_nodes, check_target, without_own_overlaps};
use crate::room::inventory::{self, Inventory};
use crate::room::pairs::{self, Pairs};
use crate::room::site::{Site, SiteFound};
use crate::room::{Room, Work, connecting, latency, rare, reception, resonant};
use crate::solution::{Effort, MOST_TOLERANCE};
use crate::units::{MICROS_A_SECOND, micros};
use crate::{
    Distribution, NoPrediction, PredictedGaps, Prediction, Resolution, Share, random, solver,
};

const MARCH: &str = "march along the time axis, averaged over a lattice of phases";
const PATHS: &str = "paths through the attempts, averaged over a lattice of phases and delays";
const HISTORIES: &str = "histories of the overlaps, with the scanners independent in each";

/// Among more placed scanners than this, the site model follows a crowd better than the march.
const MOST_NESTED_SCANNERS: usize = 2;

/// The march goes past the last time that is asked about, by a factor and then by some
/// microseconds, since the band of error reads the distribution there.
const BAND_FACTOR: f64 = 1.15;
const BAND_MARGIN: f64 = 1e5;
/// The same for the quick prediction of [`highest_share_within`].
const QUICK_BAND_FACTOR: f64 = 1.2;
const QUICK_BAND_MARGIN: f64 = 1e4;
/// [`rough_mean`] follows runs for this many times the mean by pure chance.
const ROUGH_CUT: f64 = 3.0;
/// It counts a run that is still undiscovered then as lasting this many times as long.
const CUT_RUN_PENALTY: f64 = 1.5;

/// Predicts one point, on one thread.
pub fn predict(setup: &Setup, deadlines: &[Duration]) -> Result<Prediction, NoPrediction> {
    if setup.has_protocol() {
        check_nodes(setup)?;
    }
    if setup.measures_pairs() {
        return of_pairs(setup, deadlines);
    }
    let last_s =
        BAND_FACTOR * deadlines.iter().copied().fold(setup.horizon, Duration::max).as_secs_f64();
    let last = last_s * MICROS_A_SECOND + BAND_MARGIN;
    if setup.connects() {
        return of_connecting(setup, deadlines, last);
    }
    if setup.until == Until::All && setup.neighbours() > 0 {
        let mut prediction = of_inventory(setup, deadlines, last)?;
        prediction.settle(setup, deadlines);
        return Ok(prediction);
    }
    let march = || of_target(setup, deadlines, last);
    if !matches!(setup.until, Until::Target | Until::All) {
        return march();
    }
    let histories = || by_histories(setup, deadlines, last);
    // The march takes a PDU that is clear at one scanner to be clear at each that can bear more.
    let has_many_views =
        setup.is_placed() && setup.neighbours() > 0 && setup.scanners.len() > MOST_NESTED_SCANNERS;
    if !has_many_views {
        return march().or_else(|cause| histories().map_err(|own| telling(setup, cause, own)));
    }
    match histories() {
        Ok(own) if own.is_whole() => Ok(own),
        Ok(own) => Ok(march().ok().filter(Prediction::is_whole).unwrap_or(own)),
        Err(own) => march().map_err(|cause| telling(setup, cause, own)),
    }
}

/// Predicts a point that waits for the target, by the site model.
fn by_histories(
    setup: &Setup,
    deadlines: &[Duration],
    last: f64,
) -> Result<Prediction, NoPrediction> {
    let mut prediction = Prediction::of(HISTORIES, Site::new(setup)?.latency(last)?);
    prediction.settle(setup, deadlines);
    Ok(prediction)
}

/// Of the causes for which the march and the site model decline, the one that a user can act on.
fn telling(setup: &Setup, of_march: NoPrediction, of_site: NoPrediction) -> NoPrediction {
    if has_many_scanners(setup) { of_site } else { of_march }
}

/// Predicts a point that waits for the target, by the Markov chain or the march.
fn of_target(setup: &Setup, deadlines: &[Duration], last: f64) -> Result<Prediction, NoPrediction> {
    check_target(setup)?;
    let setup = &*without_own_overlaps(setup);
    let work = Work::default();
    let by_march = || by_march(&Room::new(setup, &work)?, last);
    let latency = match markov_chain_for_latency(setup) {
        // Where the Markov chain declines, the march can take over for awkward delays and for a
        // lone target's exchanges. It does no better in a crowd.
        Ok(alone) => by_markov_chain(setup, &alone).or_else(|cause| match cause.field_name() {
            "max_delay" | "delay_step" => by_march(),
            _ if setup.neighbours() == 0 && setup.has_exchanges() => by_march(),
            _ => Err(cause),
        }),
        Err(_) => by_march(),
    };
    let mut prediction = match setup.until {
        Until::Horizon => with_reception(setup, deadlines, latency)?,
        _ => latency?,
    };
    prediction.settle(setup, deadlines);
    Ok(prediction)
}

fn by_march(room: &Room<'_>, last: f64) -> Result<Prediction, NoPrediction> {
    // The march is slow to end at a resonance, so the Markov chain has the first try.
    let resonant = room.is_resonant().then(|| resonant::solve(room).ok()).flatten();
    Ok(match resonant.filter(|it| it.error <= MOST_TOLERANCE) {
        Some(solution) => Prediction::of("Markov chain, averaged over the clocks' drift", solution),
        None => Prediction::of(MARCH, latency::solve(room, last)?),
    })
}

fn by_markov_chain(setup: &Setup, alone: &MarkovChain) -> Result<Prediction, NoPrediction> {
    if setup.neighbours() == 0 {
        let solution = solver::solve(alone, Effort::Full)?;
        let method = match (alone.intervals.is_periodic(), solution.exact) {
            (true, _) => "Markov chain, exact along its orbits",
            (_, true) => "Markov chain, exact on the 1 µs grid",
            (_, false) => "Markov chain, on a refined coarse grid",
        };
        let prediction = Prediction::of(method, solution);
        return Ok(Prediction { closed_form_mean_s: prediction.mean_s, ..prediction });
    }
    let interferers = interferers(setup);
    let crowded = Crowded::new(alone, &setup.target, &interferers);
    let solution = crowded.solve(Effort::Rough)?;
    let closed_form =
        solver::mean(alone).map(|mean| formula::mean(alone, &interferers, mean) / MICROS_A_SECOND);
    Ok(Prediction {
        closed_form_mean_s: closed_form.filter(|mean| mean.is_finite()),
        persistent_collision: crowded.persistent(),
        ..Prediction::of("Markov chain with lasting and lingering overlaps", solution)
    })
}

/// A prediction with no latency, which says why.
fn without_latency(figure: &str, cause: &NoPrediction) -> Prediction {
    Prediction {
        method: format!("{figure}; no model covers the latency"),
        left_out: Some(format!("Only the {figure} is predicted, and not the latency. {cause}")),
        ..Prediction::default()
    }
}

/// Adds what runs to the horizon measure. The share of events heard needs no latency.
fn with_reception(
    setup: &Setup,
    deadlines: &[Duration],
    latency: Result<Prediction, NoPrediction>,
) -> Result<Prediction, NoPrediction> {
    let mut prediction =
        latency.unwrap_or_else(|cause| without_latency("share of events heard", &cause));
    let work = Work::halved();
    let room = Room::to_horizon(setup, &work);
    // The Markov chain gives the share directly. Any other room is averaged over its phases.
    let (heard, by_scanner) = match markov_chain(setup) {
        Ok(alone) => {
            let crowded = Crowded::new(&alone, &setup.target, &interferers(setup));
            if prediction.distribution.is_none() {
                prediction.undiscovered = crowded.persistent();
                prediction.persistent_collision = crowded.persistent();
            }
            let share = crowded.events_heard();
            let heard = Share { share, error: share * crowded.heard_tolerance() };
            (heard, vec![heard])
        }
        Err(_) => reception::events_heard(room.as_ref().map_err(Clone::clone)?)?,
    };
    prediction.set_events_heard(heard);
    prediction.by_scanner = by_scanner;
    let gaps = room.and_then(|room| reception::gaps(&room, 1)).ok();
    prediction.messages_heard = setup.target.messages.and(gaps.as_ref().map(|it| it.heard));
    let gaps = gaps.and_then(|it| it.distribution);
    let by_markov_chain = || rare::markov_gaps(Room::to_horizon(setup, &Work::halved()).ok()?);
    let gaps = gaps.or_else(by_markov_chain).filter(|it| it.band.share <= MOST_TOLERANCE);
    prediction.gaps = gaps.and_then(|gaps| PredictedGaps::of(&gaps, deadlines));
    Ok(prediction)
}

/// Predicts `until: All`. The shares found are given even where the latency is declined.
fn of_inventory(
    setup: &Setup,
    deadlines: &[Duration],
    last: f64,
) -> Result<Prediction, NoPrediction> {
    check_nodes(setup)?;
    let unmapped = |cause: &NoPrediction| {
        let has_map = setup.is_site() && setup.floor().is_some();
        has_map.then(|| format!("The map is not predicted. {cause}"))
    };
    let SiteFound { found, map, trials_a_run } = match Site::new(setup)
        .and_then(|site| site.inventory(deadlines))
    {
        Ok(site) => site,
        Err(own) => {
            let unmapped = unmapped(&own);
            let marched = inventory_by_march(setup, deadlines, last);
            return Ok(Prediction { unmapped, ..marched.map_err(|it| telling(setup, it, own))? });
        }
    };
    let prediction = inventory_by_march(setup, &[], last)
        .unwrap_or_else(|cause| without_latency("share of devices found", &cause));
    let unmapped = map.as_ref().err().and_then(unmapped);
    Ok(Prediction { found, map: map.ok(), unmapped, trials_a_run, ..prediction })
}

fn inventory_by_march(
    setup: &Setup,
    deadlines: &[Duration],
    last: f64,
) -> Result<Prediction, NoPrediction> {
    let work = Work::default();
    let members = inventory::members(setup)?;
    let inventory = Inventory::new(setup, &members, &work)?;
    let found = inventory.found(deadlines).unwrap_or_default();
    let prediction = match inventory.solve(last) {
        Ok(solution) => Prediction::of(MARCH, solution),
        Err(cause) if found.is_empty() => return Err(cause),
        Err(cause) => without_latency("share of devices found", &cause),
    };
    Ok(Prediction { found, ..prediction })
}

/// Predicts `until: Connected`.
fn of_connecting(
    setup: &Setup,
    deadlines: &[Duration],
    last: f64,
) -> Result<Prediction, NoPrediction> {
    let (solution, connection) = connecting::solve(setup, last)?;
    let mut prediction =
        Prediction { connection: Some(connection), ..Prediction::of(PATHS, solution) };
    prediction.settle(setup, deadlines);
    Ok(prediction)
}

/// Predicts the figures that are pooled over the ordered pairs of nodes.
fn of_pairs(setup: &Setup, deadlines: &[Duration]) -> Result<Prediction, NoPrediction> {
    check_nodes(setup)?;
    let kinds = pairs::kinds(setup)?;
    let pairs = Pairs { setup, kinds: &kinds };
    let why = "pairs that share a node are missed together, and that decides the last of them";
    let cause = NoPrediction::Field { field: "nodes", why };
    let mut prediction = if setup.until == Until::Horizon {
        let mut prediction = without_latency("reception of pairs", &cause);
        prediction.set_events_heard(pairs.events_heard()?);
        prediction.gaps = pairs.gaps().and_then(|gaps| PredictedGaps::of(&gaps, deadlines));
        Prediction { found: pairs.found(deadlines).unwrap_or_default(), ..prediction }
    } else if deadlines.is_empty() {
        let why = "there are none, and of `AllPairs` only the share found by each is predicted";
        return NoPrediction::field("deadlines", why);
    } else {
        Prediction {
            found: pairs.found(deadlines)?,
            ..without_latency("share of pairs found", &cause)
        }
    };
    prediction.settle_pairs(&pairs, deadlines);
    Ok(prediction)
}

/// The most that the share discovered by `deadline` can be, by a quick and coarse prediction.
pub fn highest_share_within(setup: &Setup, deadline: Duration) -> Result<f64, NoPrediction> {
    let alone = markov_chain_for_latency(setup)?;
    let effort = Effort::Until(QUICK_BAND_FACTOR * micros(deadline) + QUICK_BAND_MARGIN);
    // An inventory takes at least as long as its target does.
    let solution = match setup.neighbours() {
        0 => solver::solve(&alone, effort)?,
        _ => Crowded::new(&alone, &setup.target, &interferers(setup)).solve(effort)?,
    };
    let (_, highest) = solution.distribution.cdf_bounds(deadline.as_secs_f64());
    Ok(highest)
}

/// A figure, quick and coarse, that ranks the target's intervals as their mean latencies would.
///
/// It counts a slow run only up to a few times the mean by pure chance, and the crowd only as loss.
pub fn rough_mean(setup: &Setup) -> Result<f64, NoPrediction> {
    let (shape, until) = match setup.connects() {
        true => connecting::roughly(setup)?,
        false => rough_discovery(&without_own_overlaps(setup))?,
    };
    let until = until / MICROS_A_SECOND;
    let found = shape.cdf(until);
    let mean = shape.moments_within(until).map_or(0.0, |(mean, _)| mean);
    Ok(found * mean + (1.0 - found) * CUT_RUN_PENALTY * until)
}

/// A coarse distribution of the time to discovery, and the time at which it stops.
fn rough_discovery(setup: &Setup) -> Result<(Distribution, f64), NoPrediction> {
    let by_markov_chain = |mut alone: MarkovChain| {
        let heard = Crowded::new(&alone, &setup.target, &interferers(setup)).events_heard();
        if heard == 0.0 {
            return Ok((Distribution::default(), f64::INFINITY));
        }
        alone.clear.chance = heard / alone.events_heard();
        // However short the interval, a run may have to wait for the next window.
        let between_windows = alone.cycle as f64 / alone.slots.len() as f64;
        let until = ROUGH_CUT * (alone.intervals.interval / heard).max(between_windows);
        Ok((solver::solve(&alone, Effort::Until(until))?.distribution, until))
    };
    let by_march = |_| latency::roughly(&Room::new(setup, &Work::halved())?);
    markov_chain_for_latency(setup).and_then(by_markov_chain).or_else(by_march)
}

/// The mean latency in seconds of a target that takes random intervals and is alone, and the
/// relative error that the solver admits to, so that its grids can be checked against each other.
pub fn lone_mean_on_grid(
    setup: &Setup,
    resolution: Resolution,
) -> Result<(f64, f64), NoPrediction> {
    let markov = markov_chain(setup)?;
    if markov.intervals.is_periodic() || markov.events_heard() == 0.0 {
        return NoPrediction::field("mode", "it needs no grid");
    }
    random::mean(&markov, resolution).map(|(mean, error)| (mean / MICROS_A_SECOND, error))
}

/// The Markov chain of the target alone, if that follows every field of the room.
fn markov_chain(setup: &Setup) -> Result<MarkovChain, NoPrediction> {
    if !is_for_markov_chain(setup) {
        return NoPrediction::field("scanners", "this room is beyond the exact Markov chain");
    }
    MarkovChain::new(&setup.scanners[0], &setup.target, setup.latency)
}

/// A Markov chain that holds until the target is discovered, which is all that its latency needs.
fn markov_chain_for_latency(setup: &Setup) -> Result<MarkovChain, NoPrediction> {
    if !first_reception_discovers(setup) {
        return markov_chain(setup);
    }
    let mut markov = MarkovChain::new(&setup.scanners[0], &setup.target, setup.latency)?;
    if has_responses(setup) {
        markov.lag += micros(setup.target.exchange_length());
    }
    Ok(markov)
}

/// The kinds of neighbour that share a channel with the target.
fn interferers(setup: &Setup) -> Vec<Interferer<'_>> {
    let interferer = |kind| Interferer::new(kind, &setup.target, &setup.scanners);
    let all = crowd::kinds(setup).into_iter().map(interferer);
    all.filter(|interferer| interferer.shared > 0.0).collect()
}
