//! The longest that any sequence of delays can keep the target out of one scanner's windows.

use ble_gap::params::{ChannelOrder, Scanner, Setup};
use ble_phy::Channel;

use super::IntervalBounds;
use crate::units::{PPM, micros};

/// Each deaf stretch of a scanner's cycle is cut into so many parts, which are followed one by one.
const PARTS: u32 = 8;
/// The proof is given up if one part breaks into more arcs than this.
const MOST_ARCS: usize = 64;

/// The event starts from one time to another.
#[derive(Debug, Clone, Copy)]
struct Span {
    from: f64,
    to: f64,
}

/// A scanner's cycle, by its own clock.
pub(super) struct ScanCycle {
    length: f64,
    /// The starts of the target's event at which the scanner may hear nothing, in rising order.
    deaf: Vec<Span>,
    /// The most that its clock can be off by, as a share.
    clock: f64,
}

impl ScanCycle {
    pub(super) fn of(setup: &Setup, scanner: &Scanner) -> Self {
        let target = &setup.target;
        let turns = scanner.phy.turns();
        let interval = micros(scanner.interval);
        let length = interval * (Channel::PRIMARY.len() * turns.len()) as f64;
        let turn = turns.iter().position(|it| *it == target.primary_phy()).unwrap_or(0);
        let is_asked = setup.scanners.len() > 1 && setup.has_exchanges();
        let last = if is_asked { target.event_length_if_scanned() } else { target.event_length() };
        let heard = target.channels.iter().enumerate().map(|(slot, channel)| {
            let offset = slot as f64 * micros(target.airtime + target.gap);
            // A shuffle or another scanner's exchange can put the PDU anywhere in the event.
            let (earliest, latest_end) =
                match is_asked || target.channel_order == ChannelOrder::Random {
                    true => (0.0, micros(last)),
                    false => (offset, offset + micros(target.airtime)),
                };
            let opens = (channel.place() * turns.len() + turn) as f64 * interval;
            Span { from: opens - earliest, to: opens + micros(scanner.listening()) - latest_end }
        });
        let mut heard: Vec<_> = heard.filter(|it| it.from < it.to).collect();
        heard.sort_by(|a, b| a.from.total_cmp(&b.from));
        // What lies between those is deaf. The last such span runs into the next cycle.
        let next =
            heard.iter().skip(1).map(|it| it.from).chain(heard.first().map(|it| it.from + length));
        let deaf = heard.iter().zip(next).map(|(heard, next)| Span { from: heard.to, to: next });
        let deaf = match heard.is_empty() {
            true => vec![Span { from: 0.0, to: length }],
            false => deaf.filter(|it| it.from < it.to).collect(),
        };
        Self { length, deaf, clock: scanner.clock_ppm.0 * PPM }
    }

    /// The parts of a span at which the scanner may hear nothing.
    fn unheard(&self, Span { from, to }: Span) -> impl Iterator<Item = Span> {
        let rounds =
            (from / self.length).floor() as i64 - 1..=(to / self.length).floor() as i64 + 1;
        let all = rounds.flat_map(|round| {
            let start = round as f64 * self.length;
            self.deaf.iter().map(move |deaf| Span { from: start + deaf.from, to: start + deaf.to })
        });
        all.map(move |deaf| Span { from: deaf.from.max(from), to: deaf.to.min(to) })
            .filter(|it| it.from <= it.to)
    }

    /// The longest from any event to one that is heard, if that is always among so many `events`.
    pub(super) fn longest_miss(&self, intervals: IntervalBounds, events: u64) -> Option<f64> {
        let shortest = intervals.shortest / (1.0 + self.clock);
        let longest = intervals.longest / (1.0 - self.clock);
        if longest - shortest >= self.length {
            return None;
        }
        let mut worst = 0.0_f64;
        // From each deaf start, follow every offset that some delays can reach unheard, until none
        // is left.
        for &Span { from, to } in &self.deaf {
            let edge = |part: u32| from + (to - from) * f64::from(part) / f64::from(PARTS);
            for start in (0..PARTS).map(|part| Span { from: edge(part), to: edge(part + 1) }) {
                let mut missed = vec![start];
                let mut sent = 1;
                while let Some(&Span { to: latest, .. }) = missed.last() {
                    if sent >= events || missed.len() > MOST_ARCS {
                        return None;
                    }
                    worst = worst.max((latest + longest - start.from).min(sent as f64 * longest));
                    let moved = missed
                        .iter()
                        .map(|arc| Span { from: arc.from + shortest, to: arc.to + longest });
                    missed = joined(moved).into_iter().flat_map(|it| self.unheard(it)).collect();
                    sent += 1;
                }
            }
        }
        Some(worst * (1.0 + self.clock))
    }
}

/// Joins the spans that overlap. They must come in rising order.
fn joined(spans: impl Iterator<Item = Span>) -> Vec<Span> {
    let mut all: Vec<Span> = Vec::new();
    for span in spans {
        match all.last_mut() {
            Some(last) if span.from <= last.to => last.to = last.to.max(span.to),
            _ => all.push(span),
        }
    }
    all
}
