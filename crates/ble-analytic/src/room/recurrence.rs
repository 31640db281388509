//! How overlaps come again from event to event, which the march takes as independent.

use ble_phy::Locking;

use super::Room;
use super::overlaps::Group;
use super::strength::midpoints;
use crate::chain::IntervalLaw;
use crate::crowd::{Interferer, densities, recurrence_cause};
use crate::solution::Gap;

/// So many gaps between heard events stand for all.
const GAPS: usize = 12;
/// Overlaps that can last more intervals than the first are looked for, up to the second.
const BRIEF: f64 = 2.5;
const LONGEST: f64 = 400.0;
/// A load that may last for ever.
const NEGLIGIBLE: f64 = 1e-4;

#[derive(Debug)]
pub(super) struct Recurrence {
    /// How much likelier than by chance the next event that is listened to is clear, if one is.
    pub(super) affinity: f64,
    /// The field that is to blame for that, and why.
    pub(super) cause: (&'static str, &'static str),
    /// The densities of the crowd that give this affinity, with their chances.
    pub(super) thicknesses: Vec<(f64, f64)>,
    /// About what share of a wait is lost to overlaps that last through periodic intervals.
    pub(super) lasting: f64,
    /// The load that those densities are of: the part that harm scales, that harm, and the rest.
    load: (f64, f64, f64),
    /// The mean load on the request and on the response, over the scanners.
    exchange: (f64, f64),
}

impl Default for Recurrence {
    fn default() -> Self {
        Self {
            affinity: 0.0,
            cause: recurrence_cause(&[]),
            thicknesses: vec![(1.0, 1.0)],
            lasting: 0.0,
            load: (0.0, 0.0, 0.0),
            exchange: (0.0, 0.0),
        }
    }
}

impl Recurrence {
    /// One of those densities, at a scanner with its own `harm` and its own load on an `exchange`.
    /// The load's variance is in proportion to its harm and to the square of its width, and the mean
    /// chance of success stays as it is.
    pub(super) fn thickness(&self, which: usize, harm: f64, exchange: (f64, f64)) -> f64 {
        let (overlaps, usual_harm, rest) = self.load;
        let load = |harm: f64, (request, response)| harm * (overlaps + response) + request + rest;
        let [usual, alike] = [usual_harm, harm].map(|harm| load(harm, self.exchange));
        let own = load(harm, exchange);
        if own.min(alike) < 1e-9 || self.thicknesses.len() == 1 {
            return 1.0;
        }
        let excess = |density: f64| (density - 1.0) * (usual / alike).sqrt() * own;
        let mean: f64 = self.thicknesses.iter().map(|it| it.0 * (-excess(it.1)).exp()).sum();
        (1.0 + (excess(self.thicknesses[which].1) + mean.ln()) / own).max(0.0)
    }
}

/// For about how long a device keeps its place to within `width`.
fn steadiness(intervals: IntervalLaw, width: f64) -> f64 {
    intervals.interval * intervals.m as f64 * (width * width / intervals.variance() / 6.0).max(1.0)
}

/// What a neighbour does to the target, as an overlap so many times as wide that harms with this
/// chance. Both its whole effect and that of each start have the right mean square.
fn reach(room: &Room<'_>, (free, kept): (f64, f64), exchange: (f64, f64)) -> (f64, f64) {
    let [request, response] = [exchange.0, exchange.1].map(|load| load / room.load());
    // One that is too weak for anything but to lock the receiver is in the way only if it is earlier.
    let has_locks = room.setup.scanners.iter().all(|it| it.locks == Locking::Locks);
    let overlapping = response + if has_locks { room.harm.max(0.5) } else { 1.0 };
    // It also takes up the scanner, but keeps others from doing so: by that, and by colliding.
    let taking = (1.0 - free) * (1.0 - room.harmful_load()).max(0.0);
    let nearby = kept * room.mean(|channel| room.overlaps.rates[channel]);
    let (strong, any) = (room.harm * (1.0 + response), request + taking / room.load());
    let each = strong + request + taking * taking / nearby.max(taking).max(1e-300) / room.load();
    let whole = strong * (overlapping + 2.0 * any) + any * any;
    if each > 0.0 { (whole / each, (each * each / whole).min(1.0)) } else { (overlapping, 0.0) }
}

pub(super) fn of(room: &Room<'_>, crowd: &[Group<'_>]) -> Recurrence {
    let (target, own) = (&room.setup.target, room.intervals);
    let (overlaps, (free, kept)) = (room.load(), room.freest());
    let exchange = room.mean_exchange_load();
    let load = room.harm * (overlaps + exchange.1) + exchange.0 - free.ln();
    if load == 0.0 || overlaps == 0.0 {
        return Recurrence::default();
    }
    let unheard = room.setup.scanners.iter().map(|it| 1.0 - room.listened_share(it));
    let (listened, frames) = (1.0 - unheard.product::<f64>(), f64::from(target.frames.get()));
    let heard = (listened * (-load).exp()).clamp(1e-6, 1.0 - 1e-6);
    let gaps = midpoints(GAPS).map(|quantile| {
        let intervals = ((-quantile).ln_1p() / (-heard).ln_1p()).ceil() * frames;
        let random = if own.is_periodic() { 0.0 } else { intervals / own.m as f64 };
        Gap { mass: 1.0 / GAPS as f64, intervals, random, delay: (0.0, random * own.variance()) }
    });
    let (exposed, harm) = reach(room, (free, kept), exchange);
    let kinds = crowd.iter().flat_map(|group| &group.kinds);
    let interferers: Vec<_> = kinds
        .map(|kind| Interferer::new(*kind, target, &room.setup.scanners).widened(exposed))
        .filter(|it| it.shared > 0.0)
        .collect();

    let is_brief = target.messages.is_some_and(|it| {
        it.every.is_some() && (it.length.events_at(target.mean_interval()) as f64) < BRIEF
    });
    let burst = room.burst();
    // Gaps in the steady state, and then gaps from time zero, the shorter of which are in a burst.
    let (mut lingering, mut drawn, mut lasting) = ([[0.0; 2]; GAPS], 0.0, 0.0);
    for interferer in interferers.iter().take_while(|_| room.work.check().is_ok()) {
        let (theirs, awake) = (interferer.kind.intervals, interferer.kind.awake);
        let (harmful, width) = (harm * awake, interferer.width);
        for (sum, gap) in lingering.iter_mut().zip(gaps.clone()) {
            let at = |interval| harmful * interferer.lingering_affinity(interval, &gap);
            let quick = burst.filter(|(interval, lasts)| gap.intervals * interval <= *lasts);
            let steady = at(own.interval);
            *sum = [sum[0] + steady, sum[1] + quick.map_or(steady, |it| at(it.0))];
        }
        // Which neighbours are strong, or awake, differs from run to run.
        drawn += interferer.load() * interferer.overlap() * harmful * (1.0 - harmful).max(0.0);
        let lasts = steadiness(own, width).min(steadiness(theirs, width)) / own.interval;
        // Messages come round with no delay.
        let every = interferer.kind.settings.messages.and_then(|it| it.every);
        let repeats = every.is_some() && (own.is_periodic() || is_brief);
        if (lasts > LONGEST || repeats) && harmful * interferer.load() > NEGLIGIBLE {
            lasting = f64::INFINITY;
        }
        let lags = (1..lasts.min(LONGEST).ceil() as u32)
            .filter(|_| own.m > 1 || lasts > BRIEF)
            .map(f64::from);
        let again = |interval| -> f64 {
            let each = |lag| (1.0 - lag / lasts) * interferer.recurrence_in_step(interval, lag);
            lags.clone().map(each).sum()
        };
        let again = again(own.interval).max(burst.map_or(0.0, |it| again(it.0)));
        lasting += harmful * interferer.load() * again * heard;
        room.work.add(2_000 + 50 * lasts.min(LONGEST) as usize);
    }
    let [steady, first] = [0, 1].map(|when| {
        lingering.iter().map(|sum| (sum[when] + drawn).exp_m1()).sum::<f64>() / GAPS as f64
    });
    Recurrence {
        affinity: if steady.abs() > first.abs() { steady } else { first },
        cause: recurrence_cause(&interferers),
        thicknesses: densities(load, first),
        lasting,
        load: (overlaps, room.harm, -free.ln()),
        exchange,
    }
}
