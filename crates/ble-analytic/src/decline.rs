//! Why a scenario has no prediction.

use ble_gap::params::{
    Advertiser, Asks, ChannelOrder, Latency, MessageLength, Mode, Place, ScanKind, Scanner, Setup,
    Until,
};
use ble_phy::{Position, Scatter};

use crate::crowd::is_dealt;
use crate::cycle::{Cycle, has_cycle};
use crate::intervals::IntervalLaw;
use crate::nodes::{check_nodes, check_target, has_shared_radio};
use crate::starts::{are_in_step, spells, starts_at_zero, wakes};

/// Why no model covers a scenario, as one sentence that names the cause.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoPrediction {
    /// A field has an effect that no model follows.
    #[error("No model covers `{field}`: {why}.")]
    Field {
        /// The field, as a scenario file spells it.
        field: &'static str,
        /// What about it is beyond the models.
        why: &'static str,
    },
    /// The solver could not reach a useful accuracy within its budget.
    #[error("The solver did not converge for this `{field}`: {why}.")]
    NotConverged {
        /// The field that makes the problem hard.
        field: &'static str,
        /// What went wrong.
        why: &'static str,
    },
}

impl NoPrediction {
    pub(crate) fn field_name(&self) -> &'static str {
        let (Self::Field { field, .. } | Self::NotConverged { field, .. }) = self;
        field
    }

    pub(crate) fn field<T>(field: &'static str, why: &'static str) -> Result<T, Self> {
        Err(Self::Field { field, why })
    }

    /// Takes whether each cause applies, its field, and why. The first that applies is named.
    pub(crate) fn first_of(
        causes: impl IntoIterator<Item = (bool, &'static str, &'static str)>,
    ) -> Result<(), Self> {
        let cause = causes.into_iter().find(|&(applies, ..)| applies);
        cause.map_or(Ok(()), |(_, field, why)| Self::field(field, why))
    }

    pub(crate) fn unsolved<T>(field: &'static str, why: &'static str) -> Result<T, Self> {
        Err(Self::NotConverged { field, why })
    }
}

/// A set of scanners is held in the bits of a `u64`.
const MOST_SCANNERS: usize = 64;
/// From so many positions on, it hardly matters which of them a device has taken.
const MANY_POSITIONS: u32 = 32;
/// Each active scanner is weighed against every other, so the work grows quickly.
const MOST_ASKERS: usize = 8;
/// Each turn of one `Cycle` can meet each of another, so that work grows quickly too.
const MOST_TURNS: usize = 64;

/// Whether every field that has an effect is one that the exact Markov chain follows.
pub(crate) fn is_for_markov_chain(setup: &Setup) -> bool {
    is_plain_room(setup) && !setup.has_exchanges()
}

/// Whether the Markov chain gives the latency in spite of scan requests, since the first PDU that
/// is received ends the run: at once, or by an exchange that nothing can spoil.
pub(crate) fn first_reception_discovers(setup: &Setup) -> bool {
    let is_lossless = || setup.scanners[0].loss.uniform() == Some(0.0);
    is_plain_room(setup) && setup.neighbours() == 0 && (!has_responses(setup) || is_lossless())
}

/// Whether the room has one ideal scanner, and only steady legacy advertisers with exact clocks.
fn is_plain_room(setup: &Setup) -> bool {
    let is_plain = |it: &Advertiser| {
        !matches!(it.mode, Mode::Custom(_) | Mode::Cycle(_))
            && (it.channel_order == ChannelOrder::InOrder || it.channels.len() == 1)
            && it.clock_ppm.0 == 0.0
            && it.frames.get() == 1
            && it.burst.is_none()
            && it.messages.is_none()
            && it.place.is_none()
            && it.extended.is_none()
    };
    let [scanner] = &setup.scanners[..] else { return false };
    setup.advertisers().all(is_plain)
        && setup.sought().all(|it| scanner.receiver().senses(it.rssi.bounds().0, it.primary_phy()))
        && scanner.clock_ppm.0 == 0.0
        && !starts_at_zero(scanner)
        && scanner.shares.is_none()
        && check_target(setup).is_ok()
        && scanner.loss.uniform().is_some()
        && !(setup.has_coded_scanner() || setup.has_pauses() || setup.has_dead_time())
        && (setup.neighbours() == 0 || !setup.has_capture())
}

/// Whether a scanner waits for the target's response.
pub(crate) fn has_responses(setup: &Setup) -> bool {
    setup.target.scan_response.is_some() && setup.scanners.iter().any(Scanner::awaits_responses)
}

/// Whether a device's AUX chains keep a period of their own, and do not follow each event.
pub(crate) fn has_chain_period(device: &Advertiser) -> bool {
    device.extended.is_some_and(|it| it.aux_every.is_some())
}

/// Whether back-off can hold up a scanner's reports.
pub(crate) fn reports_after_backoff(scanner: &Scanner) -> bool {
    scanner.awaits_responses() && scanner.asks == Asks::WithBackOff
}

/// How many scanners are active.
pub(crate) fn askers(setup: &Setup) -> usize {
    setup.scanners.iter().filter(|it| it.kind == ScanKind::Active).count()
}

/// The field that gives a shape.
pub(crate) fn field_of(scatter: Scatter) -> &'static str {
    Place::Scattered(Position::default(), scatter).field()
}

/// Refuses the places that the march does not follow. It takes a group's devices as alike, each
/// equally likely to be at any of the group's places.
pub(crate) fn check_places(setup: &Setup) -> Result<(), NoPrediction> {
    let moves = setup.groups().any(|it| !it.advertiser.speed.is_still())
        || setup.scanners.iter().any(|it| !it.speed.is_still());
    let is_listed = |it: &&Place| it.fixed_count().is_some_and(|count| count > 1);
    let dealt = setup.groups().filter(|it| is_dealt(it) && it.choices() > 1);
    let dealt = dealt.filter_map(|it| it.advertiser.place.as_ref()).find(is_listed);
    // A target that stands for one of a group would have itself for a neighbour.
    let is_few = |it: &&Place| it.fixed_count().is_some_and(|count| count < MANY_POSITIONS);
    let few =
        setup.target.place.as_ref().filter(|it| setup.has_target() && is_listed(it) && is_few(it));
    NoPrediction::first_of([
        (
            moves && setup.is_placed(),
            "speed",
            "this figure is followed only where nothing but the target moves",
        ),
        (
            dealt.is_some(),
            dealt.map_or("", Place::field),
            "each device's interval goes with its position",
        ),
        (
            few.is_some(),
            few.map_or("", Place::field),
            "so few devices do not stand for one another",
        ),
    ])
}

/// Whether there are more scanners than the march follows.
pub(crate) fn has_many_scanners(setup: &Setup) -> bool {
    setup.scanners.len() > MOST_SCANNERS
}

/// Refuses every field that has an effect and that the site model does not follow.
pub(crate) fn check_site(setup: &Setup) -> Result<(), NoPrediction> {
    const STEADY: &str = "the devices of a site are followed only while they send steadily";
    const BUSY: &str = "the time that a site's receptions take from its scanners is not followed";
    check_nodes(setup)?;
    let any = |test: fn(&Advertiser) -> bool| setup.advertisers().any(test);
    NoPrediction::first_of([
        (!setup.is_placed() && !has_many_scanners(setup), "position", "no device has a place"),
        (any(|it| matches!(it.mode, Mode::Custom(_))), "mode", "the schedule is user-defined"),
        (any(has_cycle), "mode", "a `Cycle` is not followed in a site"),
        (any(|it| it.burst.is_some()), "burst", STEADY),
        (any(|it| it.messages.is_some()), "messages", STEADY),
        (any(|it| it.frames.get() > 1), "frames", STEADY),
        (setup.has_exchanges(), "active", BUSY),
        (setup.has_extended(), "extended", BUSY),
        (setup.has_dead_time(), "dead_time", BUSY),
        (has_shared_radio(setup), "nodes", "no scanner of a site may advertise as well"),
        (
            setup.latency != Latency::Encounter,
            "latency",
            "a site is followed only from an encounter",
        ),
    ])
}

/// Refuses what the paths to a connection do not follow, though the march does.
pub(crate) fn check_connecting(setup: &Setup) -> Result<(), NoPrediction> {
    check_nodes(setup)?;
    let waking = setup.groups().map(|it| &it.advertiser).find(|it| wakes(it));
    NoPrediction::first_of([
        (has_shared_radio(setup), "nodes", "no scanner of a connection may advertise as well"),
        (
            waking.is_some(),
            if waking.is_some_and(|it| it.burst.is_some()) { "burst" } else { "messages" },
            "neighbours that wake at time zero are not followed while connecting",
        ),
    ])
}

/// Refuses every field that has an effect and that the general model does not follow.
pub(crate) fn check_room(setup: &Setup) -> Result<(), NoPrediction> {
    check_target(setup)?;
    let target = &setup.target;
    let scanners = &setup.scanners;
    let crowd = |test: fn(&Advertiser) -> bool| setup.groups().any(|it| test(&it.advertiser));
    let awaits = has_responses(setup);
    let askers = askers(setup);
    let ends_on_an_event = target.messages.is_some_and(|it| match it.length {
        MessageLength::Lasts(lasts) => {
            lasts.as_nanos().is_multiple_of(target.mean_interval().as_nanos())
        }
        MessageLength::Events(_) => false,
    });
    // A scanner with a burst is judged by its own windows, so the burst's must not differ in kind.
    let is_partly_deaf = |scanner: &Scanner| {
        scanner.burst.is_some() && spells(scanner).any(|it| it.is_too_brief_for(target))
    };
    let causes = [
        (
            setup.advertisers().any(|it| matches!(it.mode, Mode::Custom(_))),
            "mode",
            "the schedule is user-defined",
        ),
        (has_many_scanners(setup), "scanners", "this figure is followed for up to 64"),
        (
            setup.has_exchanges() && askers > MOST_ASKERS,
            "active",
            "the model follows up to 8 scanners that ask",
        ),
        (
            ends_on_an_event && target.clock_ppm.0 > 0.0 && IntervalLaw::of(target).has_stretches(),
            "messages",
            "a periodic event falls on the very end of `lasts`, and a clock's error rounds it either way",
        ),
        (
            awaits && target.frames.get() > 1,
            "frames",
            "the other frames move the scanner's back-off",
        ),
        (
            awaits && askers > 1 && setup.until == Until::AllScanners,
            "until",
            "scanners that have their response go on asking",
        ),
        (
            has_chain_period(target) && (setup.has_pauses() || crowd(|it| it.extended.is_some())),
            "aux_every",
            "the target's chains can keep step with pauses, or with other chains",
        ),
        (
            setup.advertisers().any(|it| has_cycle(it) && it.messages.is_some()),
            "mode",
            "a `Cycle` is not followed within `messages`",
        ),
        (
            crowd(|it| has_cycle(it) && it.burst.is_some()),
            "mode",
            "a neighbour's `Cycle` is not followed after a `burst`",
        ),
        (
            crowd(|it| has_cycle(it) && IntervalLaw::of(it).is_periodic()),
            "mode",
            "a neighbour's `Cycle` with no delay can keep step with the target, or with a window",
        ),
        (
            setup.neighbours() > 0
                && setup.advertisers().any(|it| Cycle::of(it).turns() > MOST_TURNS),
            "mode",
            "in a crowd, the model follows a `Cycle` of up to 64 intervals",
        ),
        (
            scanners.iter().any(is_partly_deaf),
            "burst",
            "some of the scanner's windows are too short for the target",
        ),
        (
            are_in_step(setup) && askers > 0 && target.scan_response.is_some(),
            "starts",
            "scanners that start together are on one channel whenever one of them asks",
        ),
    ];
    NoPrediction::first_of(causes)
}
