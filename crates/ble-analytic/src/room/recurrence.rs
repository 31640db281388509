//! How overlaps come again from event to event.
//!
//! The march takes a run's events as independent. It makes up for their correlation by giving each
//! run one of two loads, a lighter or a heavier one. What that cannot follow goes to the tolerance.

use ble_gap::params::Scanner;
use ble_phy::Locking;

use super::exchange::PerPacket;
use super::occupancy::OfferedLoad;
use super::overlaps::{Group, shared};
use super::quantiles::midpoints;
use super::{BRIEF_MESSAGE, Room, TINY, cost};
use crate::crowd::{
    Interferer, Patterns, blurred_triangle, lingering_recurrence, load_factors, recurrence_cause,
    unevenness,
};
use crate::cycle::{Cycle, has_cycle};
use crate::intervals::IntervalLaw;
use crate::solution::Gap;
use crate::starts::{after_burst, for_most_of, in_burst, sends_at_zero, starts_at_zero};
use crate::units::micros;

/// So many gaps between heard events stand for all.
const GAPS: usize = 12;
/// An overlap counts as lasting if it can go on for more intervals than this.
const BRIEF: f64 = 2.5;
/// One that can go on for more than this counts as lasting for ever.
const LONGEST: f64 = 400.0;
/// Overlaps are taken to last for at most so many events.
const LONGEST_OVERLAP: f64 = 1e3;
/// A neighbour that keeps step with a scanner is looked for in so many of its windows.
const WINDOWS: u32 = 12;
/// What a lingering neighbour takes from a busier scanner widens its overlap by at most this
/// factor.
const WIDEST_CLAIM: f64 = 2.5;
/// The share of the events that is heard is kept this far from none and from all.
const RARE: f64 = 1e-6;
/// A load this small is ignored even if it lasts for ever.
const NEGLIGIBLE: f64 = 1e-4;
/// A load this small is the same in every run.
const NO_LOAD: f64 = 1e-9;
/// About this share of the overlaps begins before the target's PDU does.
const EARLIER_SHARE: f64 = 0.5;
/// A device has lost its place once the variance of its delays adds up to an overlap's squared
/// width over this.
const PLACE_LOST: f64 = 6.0;

/// How crowded some of the runs are.
#[derive(Debug, Clone, Copy)]
pub(super) struct LoadFactor {
    /// The share of the runs.
    pub(super) chance: f64,
    /// Their load, as a multiple of the mean.
    factor: f64,
}

impl LoadFactor {
    /// Every run has the mean load.
    pub(super) const EVEN: Self = Self { chance: 1.0, factor: 1.0 };
}

/// The parts of the mean load that the load factors were worked out for.
#[derive(Debug, Clone, Copy, Default)]
struct MeanLoad {
    /// That of the overlaps on a PDU, and the share of it that harms.
    overlaps: f64,
    harm: f64,
    /// Minus the logarithm of the chance that the freest scanner is free.
    busy: f64,
}

/// A sum for one gap: in the steady state, and from time zero, where it may begin in a burst.
#[derive(Debug, Clone, Copy, Default)]
struct GapSums {
    steady: f64,
    first: f64,
}

#[derive(Debug)]
pub(super) struct Recurrence {
    /// How much likelier than by chance the next event that is listened to is clear, if one is.
    pub(super) correlation: f64,
    /// The chance that a neighbour that overlaps one such event overlaps the next.
    pub(super) again: f64,
    /// The field that is to blame for that, and why.
    pub(super) cause: (&'static str, &'static str),
    /// The one or two loads that runs have, which give that correlation.
    pub(super) load_factors: Vec<LoadFactor>,
    /// About what share of a wait is lost to overlaps that last through periodic intervals.
    pub(super) lasting: f64,
    /// Of the crowd's exchanges, the share that fails for the same neighbours again and again.
    pub(super) stuck_exchanges: f64,
    load: MeanLoad,
    /// How many times the mean load the loaded channels have.
    uneven: f64,
    /// The mean load on the request and on the response, over the scanners.
    exchange: PerPacket,
}

impl Default for Recurrence {
    fn default() -> Self {
        Self {
            correlation: 0.0,
            again: 0.0,
            cause: recurrence_cause(&[]),
            load_factors: vec![LoadFactor::EVEN],
            lasting: 0.0,
            stuck_exchanges: 0.0,
            load: MeanLoad::default(),
            uneven: 1.0,
            exchange: PerPacket::default(),
        }
    }
}

impl Recurrence {
    /// One of the load factors, at a scanner with its own `harm`, its own load on an `exchange`,
    /// and its own chance to be `free`. The load's variance is in proportion to its harm and to the
    /// square of its width, and the mean chance of success stays as it is.
    pub(super) fn load_factor(
        &self,
        which: usize,
        harm: f64,
        exchange: PerPacket,
        free: f64,
    ) -> f64 {
        let MeanLoad { overlaps, harm: usual_harm, busy } = self.load;
        let load = |harm: f64, PerPacket { request, response }| {
            harm * (overlaps + response) + request + busy
        };
        let [usual, alike] = [usual_harm, harm].map(|harm| load(harm, self.exchange));
        let own = load(harm, exchange);
        if own.min(alike) < NO_LOAD || self.load_factors.len() == 1 {
            return 1.0;
        }
        let whole = self.uneven * (own + (-free.ln() - busy).max(0.0));
        let varying = whole.min(WIDEST_CLAIM * self.uneven * own);
        let excess = |factor: f64| (factor - 1.0) * (usual / alike).sqrt() * varying;
        // Adding the logarithm of this keeps the mean chance of success.
        let mean: f64 =
            self.load_factors.iter().map(|it| it.chance * (-excess(it.factor)).exp()).sum();
        (1.0 + (excess(self.load_factors[which].factor) + mean.ln()) / whole).max(0.0)
    }
}

/// For about how long a device keeps its place to within `width`.
fn steadiness(intervals: IntervalLaw, width: f64) -> f64 {
    let delays = (width * width / intervals.variance() / PLACE_LOST).max(1.0);
    intervals.interval * intervals.m as f64 * delays
}

/// For about how many of a device's later events an overlap of this `width` comes again.
pub(super) fn lingering(own: IntervalLaw, theirs: IntervalLaw, width: f64) -> f64 {
    let cycle = |it: IntervalLaw| if it.is_periodic() { LONGEST_OVERLAP } else { it.m as f64 };
    // It stays until either takes a delay, and then comes back if that delay is small enough.
    let their_cycle = cycle(theirs) * (theirs.interval / own.interval).max(1.0);
    let periodic = cycle(own).min(their_cycle) - 1.0;
    let delayed = [own, theirs].into_iter().filter(|it| !it.is_periodic());
    let returning = delayed.map(|it| width.max(it.step) / (it.span + it.step)).fold(1.0, f64::min);
    (periodic + returning / (1.0 - returning)).min(LONGEST_OVERLAP)
}

/// What one group takes from the freest scanner.
#[derive(Debug, Clone, Copy, Default)]
struct BusyTime {
    /// The share of its time.
    share: f64,
    /// The mean time for which one of their receptions keeps it.
    kept: f64,
}

fn busy_times(room: &Room<'_>, crowd: &[Group<'_>]) -> Vec<BusyTime> {
    let (Some(scanner), free @ ..1.0) = room.freest() else {
        return vec![BusyTime::default(); crowd.len()];
    };
    let each = (0..crowd.len()).map(|group| {
        let offers =
            OfferedLoad::from_groups(group..group + 1, scanner, crowd, room.setup, room.work);
        let kept = room.mean(|channel| offers[channel].length);
        BusyTime { share: (room.free(&offers).recip() - 1.0).max(0.0), kept }
    });
    let mut busy_times: Vec<_> = each.collect();
    let offered = busy_times.iter().map(|it| it.share).sum::<f64>().max(f64::MIN_POSITIVE);
    busy_times.iter_mut().for_each(|it| it.share = it.share / offered * (1.0 - free));
    busy_times
}

/// All that one neighbour does to the target, as a single overlap.
struct Equivalent {
    /// How many times as wide as a real overlap it is.
    width: f64,
    /// The chance that it harms.
    harm: f64,
}

/// A neighbour can spoil a PDU, spoil its exchange, or keep the scanner. This is the overlap that
/// has the same mean square, both in its whole effect and in the effect of each start.
fn equivalent_overlap(
    room: &Room<'_>,
    group: &Group<'_>,
    busy: BusyTime,
    exchange: PerPacket,
) -> Equivalent {
    let target = &room.setup.target;
    let [request, response] = [exchange.request, exchange.response].map(|load| load / room.load());
    // One that is too weak for anything but to lock the receiver is in the way only if it is
    // earlier.
    let has_locks = room.setup.scanners.iter().all(|it| it.locks == Locking::Locks);
    let overlapping = response + if has_locks { room.harm.max(EARLIER_SHARE) } else { 1.0 };
    // It also keeps the scanner busy. But it stops others from doing so, then and when it collides.
    let taking = busy.share * (1.0 - room.harmful_load()).max(0.0);
    let nearby = busy.kept * group.rate * shared(group.settings, target);
    let load = group.load_on(target).max(f64::MIN_POSITIVE);
    let strong = room.harm * (1.0 + response);
    let any = request + taking / load;
    let each = strong + request + taking * taking / nearby.max(taking).max(TINY) / load;
    let whole = strong * (overlapping + 2.0 * any) + any * any;
    if each > 0.0 {
        Equivalent { width: whole / each, harm: (each * each / whole).min(1.0) }
    } else {
        Equivalent { width: overlapping, harm: 0.0 }
    }
}

/// About the share of the scannable neighbours' exchanges that an overlap spoils, each weighed by
/// how surely that overlap comes again.
fn stuck_exchanges(crowd: &[Group<'_>]) -> f64 {
    let scannable = || crowd.iter().filter(|it| it.settings.scan_response.is_some());
    let each = scannable().map(|own| {
        let exchange = micros(own.settings.exchange_length());
        let loads = crowd.iter().map(|other| {
            let rate = if std::ptr::eq(own, other) { other.less_one().rate } else { other.rate };
            let width = exchange + micros(own.settings.airtime + other.settings.airtime);
            let [first, second] = [own, other].map(|it| it.kinds[0].intervals);
            let again = 1.0 - (1.0 + lingering(first, second, width)).recip();
            rate * exchange * again * again
        });
        own.rate * -(-loads.sum::<f64>()).exp_m1()
    });
    each.sum::<f64>() / scannable().map(|it| it.rate).sum::<f64>().max(f64::MIN_POSITIVE)
}

/// How much likelier than by chance an overlap is to come again in a later window, or between two
/// later pauses, because a periodic neighbour keeps step with those.
fn in_windows(scanners: &[Scanner], interferer: &Interferer<'_>) -> f64 {
    let theirs = interferer.kind.intervals;
    let openings = scanners.iter().flat_map(|scanner| {
        let unpaused =
            scanner.pauses.iter().map(|it| (it.every, it.every.saturating_sub(it.lasts)));
        unpaused.chain([(scanner.interval, scanner.listening())])
    });
    let narrow = openings.map(|(every, open)| (micros(every), micros(open).max(interferer.width)));
    let each =
        narrow.filter(|&(every, open)| theirs.has_stretches() && open < theirs.interval.min(every));
    let each = each.map(|(every, open)| {
        let returns = (1..=WINDOWS).map(|windows| {
            let time = f64::from(windows) * every;
            // How far that is from a whole number of their intervals.
            let miss = (time + theirs.interval / 2.0) % theirs.interval - theirs.interval / 2.0;
            let steady = (1.0 - time / steadiness(theirs, open)).max(0.0);
            steady * (blurred_triangle(miss, open, 0.0) - open / theirs.interval)
        });
        returns.sum::<f64>() / f64::from(WINDOWS) * interferer.width / open
    });
    each.fold(0.0, f64::max)
}

/// The same in the target's next message, for each of its events. Where a message has only one
/// event, [`gaps`] already covers that.
fn in_messages(room: &Room<'_>, interferer: &Interferer<'_>) -> f64 {
    let target = &room.setup.target;
    let Some((messages, every)) = target.messages.and_then(|it| Some((it, micros(it.every?))))
    else {
        return 0.0;
    };
    let events = messages.length.events_at(target.mean_interval()) as f64;
    let steady = (1.0 - every / steadiness(interferer.kind.intervals, interferer.width)).max(0.0);
    if events > 1.0 { steady * interferer.recurrence_in_step(every, 1.0) / events } else { 0.0 }
}

/// The chance that an event in a scanner's window has the next in it too, an `interval` later.
fn stays_in_window(room: &Room<'_>, scanner: &Scanner, interval: f64) -> f64 {
    let window = micros(scanner.listening());
    if !starts_at_zero(scanner) {
        return (1.0 - interval / window).max(0.0);
    }
    // What matters most is then the first event of the first window.
    match sends_at_zero(room.setup) {
        true => f64::from(micros(room.quickest()).min(interval) < window),
        false => (window / interval - 1.0).clamp(0.0, 1.0),
    }
}

/// The gaps between the events that are `heard`, which have this share. One ends in the window that
/// it began in, or else at any later event alike.
fn gaps(
    room: &Room<'_>,
    scanners: &[Scanner],
    own: IntervalLaw,
    heard: f64,
) -> impl Iterator<Item = Gap> + Clone {
    let target = &room.setup.target;
    let frames = f64::from(target.frames.get());
    let audible = scanners.iter().map(|it| (it.audible_share(target), it));
    let keenest = audible.max_by(|(a, _), (b, _)| a.total_cmp(b));
    let audible = keenest.map_or(0.0, |(share, _)| share);
    let stays = keenest.map_or(0.0, |(_, it)| stays_in_window(room, it, frames * own.interval));
    let succeeds = (heard / audible).clamp(RARE, 1.0 - RARE);
    let goes_on = stays * (1.0 - succeeds);
    let in_window = stays * succeeds / (1.0 - goes_on);
    midpoints(GAPS).map(move |quantile| {
        let (quantile, goes_on) = match quantile < in_window {
            true => (quantile / in_window, goes_on),
            false => ((quantile - in_window) / (1.0 - in_window), 1.0 - heard),
        };
        // Either kind of gap is geometric.
        let intervals = ((-quantile).ln_1p() / goes_on.ln()).ceil().max(1.0) * frames;
        let random = if own.is_periodic() { 0.0 } else { intervals / own.m as f64 };
        Gap { mass: 1.0 / GAPS as f64, intervals, random, delay: (0.0, random * own.variance()) }
    })
}

/// For the `scanners` that a run waits for. They count with the windows that they usually have, and
/// the error bounds take the worst.
pub(super) fn of(room: &Room<'_>, crowd: &[Group<'_>], scanners: &[Scanner]) -> Recurrence {
    let under = |windows: &dyn Fn(&Scanner) -> Scanner| {
        under_windows(room, crowd, &scanners.iter().map(windows).collect::<Vec<_>>())
    };
    let mut usual = under(&|it| after_burst(&for_most_of(room.span, it)));
    if scanners.iter().any(|it| it.burst.is_some()) {
        for other in [under(&|it| in_burst(it).unwrap_or_else(|| it.clone())), under(&after_burst)]
        {
            usual.correlation = usual.correlation.abs().max(other.correlation.abs());
            usual.again = usual.again.max(other.again);
            usual.lasting = usual.lasting.max(other.lasting);
        }
    }
    usual
}

fn under_windows(room: &Room<'_>, crowd: &[Group<'_>], scanners: &[Scanner]) -> Recurrence {
    let target = &room.setup.target;
    let own = room.intervals;
    let overlaps = room.load();
    let (_, free) = room.freest();
    let exchange = room.mean_exchange_load();
    let load = room.harm * (overlaps + exchange.response) + exchange.request - free.ln();
    if load == 0.0 || overlaps == 0.0 {
        return Recurrence::default();
    }
    let unheard: f64 = scanners.iter().map(|it| 1.0 - room.listened_share(it)).product();
    let heard = ((1.0 - unheard) * (-load).exp()).clamp(RARE, 1.0 - RARE);
    // Messages of one event follow each other at their own period, with no delay.
    let period = room.messages_every(1).map(micros);
    let spacing = period.map_or(own, |interval| IntervalLaw { interval, span: 0.0, m: 1, ..own });
    let gaps = gaps(room, scanners, spacing, heard);
    let each = crowd.iter().zip(busy_times(room, crowd)).flat_map(|(group, busy)| {
        let Equivalent { width, harm } = equivalent_overlap(room, group, busy, exchange);
        let interferer = |kind| Interferer::new(kind, target, scanners);
        group.kinds.iter().map(move |kind| (interferer(*kind).widened(width), harm))
    });
    let (interferers, harms): (Vec<_>, Vec<_>) = each.filter(|(it, _)| it.shared > 0.0).unzip();
    let harmful = interferers.iter().zip(&harms).map(|(it, harm)| (*it, harm * it.kind.awake));
    let patterns = Patterns::of(harmful);

    let is_brief = room.messages_every(BRIEF_MESSAGE).is_some();
    let burst = room.burst();
    let cycle = Cycle::of(target);
    let mut lingering = [GapSums::default(); GAPS];
    let mut drawn = 0.0;
    let mut lasting = 0.0;
    for (interferer, harm) in interferers.iter().zip(harms) {
        if room.work.check().is_err() {
            break;
        }
        let theirs = interferer.kind.intervals;
        let awake = interferer.kind.awake;
        let harmful = harm * awake;
        let width = interferer.width;
        for (sum, gap) in lingering.iter_mut().zip(gaps.clone()) {
            let met = if period.is_some() { interferer.unaligned() } else { *interferer };
            let at = |interval, lateness| {
                harmful * met.late_by(lateness).lingering_correlation(interval, &gap)
            };
            let from = |turn| at(spacing.interval, cycle.lateness(turn, gap.intervals as u64));
            // An interval is the burst's if it begins in the burst.
            let quick = burst.filter(|it| (gap.intervals - 1.0) * it.interval < it.lasts);
            let steady = cycle.mean_over_turns(from);
            sum.steady += steady;
            sum.first += quick.map_or(steady, |it| at(it.interval, 0.0));
        }
        // Which neighbours are strong, or awake, differs from run to run.
        drawn += interferer.load() * interferer.overlap() * harmful * (1.0 - harmful).max(0.0);
        // For about how many of the target's intervals the two keep step.
        let lasts = steadiness(own, width).min(steadiness(theirs, width)) / own.interval;
        // Messages come round with no delay.
        let every = interferer.kind.settings.messages.and_then(|it| it.every);
        let repeats = every.is_some() && (own.is_periodic() || is_brief);
        // Which turns of a `Cycle` meet a neighbour that keeps step is not followed.
        let meets_turns =
            lasts > BRIEF && (has_cycle(target) || has_cycle(interferer.kind.settings));
        if (lasts > LONGEST || repeats || meets_turns) && harmful * interferer.load() > NEGLIGIBLE {
            lasting = f64::INFINITY;
        }
        let lags = (1..lasts.min(LONGEST).ceil() as u32)
            .filter(|_| own.m > 1 || lasts > BRIEF)
            .map(f64::from);
        let again = |interval| -> f64 {
            let each = |lag| (1.0 - lag / lasts) * interferer.recurrence_in_step(interval, lag);
            lags.clone().map(each).sum()
        };
        let again = again(own.interval).max(burst.map_or(0.0, |it| again(it.interval)));
        let returning = in_windows(scanners, interferer) + in_messages(room, interferer);
        lasting += harmful * interferer.load() * (again * heard + returning);
        room.work.add(cost::RECURRENCE + cost::RECURRENCE_PER_LAG * lasts.min(LONGEST) as usize);
    }
    let together: f64 =
        gaps.map(|gap| gap.mass * patterns.correlation(spacing.interval, &gap)).sum();
    lasting = if patterns.stuck() > NEGLIGIBLE { f64::INFINITY } else { lasting };
    let mean_correlation = |of: fn(&GapSums) -> f64| {
        together
            + lingering.iter().map(|sums| (of(sums) + drawn).exp_m1()).sum::<f64>() / GAPS as f64
    };
    let steady = mean_correlation(|sums| sums.steady);
    let first = mean_correlation(|sums| sums.first);
    let uneven = unevenness(target.channels.iter().map(|it| room.overlaps.loads[it.place()]));
    let factors = load_factors(uneven * load, uneven * first).into_iter();
    // The error bounds take the larger of the two.
    let correlation = if steady.abs() > first.abs() { steady } else { first };
    Recurrence {
        correlation,
        again: lingering_recurrence(load, correlation),
        cause: recurrence_cause(&interferers),
        load_factors: factors.map(|(chance, factor)| LoadFactor { chance, factor }).collect(),
        lasting,
        stuck_exchanges: stuck_exchanges(crowd),
        load: MeanLoad { overlaps, harm: room.harm, busy: -free.ln() },
        uneven,
        exchange,
    }
}
