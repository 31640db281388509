//! The events of a node's own advertiser, which take the radio from its scanner.
//!
//! They can stay near the target's for long, or near the scanner's windows. So they are not
//! averaged over: their phase and each of their delays is a coordinate of the lattice's point.

use std::cell::Cell;

use ble_gap::params::Yields;

use super::cost;
use super::lattice::Coordinates;
use super::work::Work;
use crate::cycle::Cycle;
use crate::intervals::IntervalLaw;
use crate::nodes::OwnAdvertiser;
use crate::units::micros;

/// One of the events, and the interval that follows it.
#[derive(Debug, Clone, Copy)]
struct OwnEvent {
    start: f64,
    next_start: f64,
    /// The interval's place in a cycle of `m`, and its turn in a `Cycle`.
    position: usize,
    turn: usize,
    /// Gives the delays of the later intervals.
    delays: Coordinates,
}

/// A node's own events at one point of the lattice.
#[derive(Debug, Clone)]
pub(super) struct OwnEvents<'a> {
    intervals: IntervalLaw,
    cycle: Cycle<'a>,
    /// What its clock's error multiplies times by.
    rate: f64,
    /// How long before the start of an event its span begins, and how long after that start it
    /// ends.
    before: f64,
    after: f64,
    pub(super) yields: Yields,
    /// The last event before any that the march looks at.
    first: OwnEvent,
    /// Where the last search began. The march mostly moves on, so the next can begin there.
    reached: Cell<OwnEvent>,
}

impl<'a> OwnEvents<'a> {
    /// They are in steady state at time zero.
    pub(super) fn at(own: OwnAdvertiser<'a>, rate: f64, point: &mut Coordinates) -> Self {
        let settings = own.settings();
        let cycle = Cycle::of(settings);
        let interval = own.mean_interval(|| point.major());
        let intervals = IntervalLaw { interval, ..IntervalLaw::of(settings) };
        let (turn, into) = cycle.turn_at(interval, point.major());
        let mean = interval + cycle.excess(turn);
        let position =
            if intervals.m > 1 { (point.minor() * intervals.m as f64) as usize } else { 0 };
        let length =
            rate * if position == 0 { length_met(intervals, mean, point.minor()) } else { mean };
        let start = -length * into / mean;
        let delays = point.branch();
        let first = OwnEvent { start, next_start: start + length, position, turn, delays };
        Self {
            intervals,
            cycle,
            rate,
            before: micros(own.guard),
            after: micros(settings.event_length() + own.guard),
            yields: own.yields,
            first,
            reached: Cell::new(first),
        }
    }

    /// The same, in steady state at another time.
    pub(super) fn delay(&mut self, time: f64) {
        self.first.start += time;
        self.first.next_start += time;
        self.reached.set(self.first);
    }

    fn advance(&self, event: &mut OwnEvent) {
        let IntervalLaw { interval, span, step, m } = self.intervals;
        event.position = (event.position + 1) % m;
        event.turn = self.cycle.after(event.turn);
        let mut length = interval + self.cycle.excess(event.turn);
        if event.position == 0 && span > 0.0 {
            length += (event.delays.minor() * self.intervals.choices()).floor() * step - span / 2.0;
        }
        event.start = event.next_start;
        event.next_start += self.rate * length;
    }

    /// Calls `visit` with the ends of each span, from that of the last event by one time to that of
    /// the first after another. No other takes anything between those times that these leave.
    pub(super) fn spans(&self, from: f64, to: f64, work: &Work, mut visit: impl FnMut(f64, f64)) {
        let mut event = self.reached.get();
        if event.start > from {
            event = self.first;
        }
        while event.next_start <= from && work.check().is_ok() {
            self.advance(&mut event);
            work.add(cost::OWN_EVENT);
        }
        self.reached.set(event);
        while work.check().is_ok() {
            visit(event.start - self.before, event.start + self.after);
            if event.start > to {
                break;
            }
            self.advance(&mut event);
            work.add(cost::OWN_EVENT + cost::OWN_SPAN);
        }
    }
}

/// A quantile of the length of the random interval that a moment falls in, which is likelier to be
/// a long one. Such intervals have this `mean`.
fn length_met(intervals: IntervalLaw, mean: f64, quantile: f64) -> f64 {
    let IntervalLaw { span, step, .. } = intervals;
    let shortest = mean - span / 2.0;
    // The lengths with up to k steps add up to (k + 1)(shortest + k step / 2). This solves for k.
    let excess = quantile * mean * intervals.choices() - shortest;
    let slope = shortest + step / 2.0;
    let steps = 2.0 * excess / (slope + (slope * slope + 2.0 * step * excess).max(0.0).sqrt());
    shortest + (steps.ceil() * step).clamp(0.0, span)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::room::quantiles::midpoints;

    #[test]
    fn a_moment_falls_in_an_interval_in_proportion_to_its_length() {
        let intervals = IntervalLaw { interval: 30.0, span: 20.0, step: 10.0, m: 1 };
        let lengths: Vec<_> = midpoints(90).map(|it| length_met(intervals, 30.0, it)).collect();
        for length in [20.0, 30.0, 40.0] {
            assert_eq!(lengths.iter().filter(|it| **it == length).count() as f64, length);
        }
    }
}
