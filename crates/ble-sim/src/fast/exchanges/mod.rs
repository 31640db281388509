//! Active scanning. Back-off depends on all that a scanner has heard, so nothing that it hears is
//! skipped. But only the ends of those PDUs are judged, and of the answers to them.

mod packets;
mod radios;
mod scanner;
mod tuned;

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use ble_des_core::{DeviceId, Instant, ScannerId};
use ble_gap::params::Until;
use ble_gap::{ALL_CHANNELS, Footprint, Group};

use super::air::AdvEvent;
use super::calendar::Calendar;
use super::entries::Entries;
use super::load::Load;
use super::scanners::ScannerSet;
use super::source::{EventSource, Senders};
use super::target::{Listener, Next};
use super::vector::InstructionSet;
use crate::halt::Halt;
use crate::outcome::{DiscoveryTracker, Outcome};
use packets::PacketQueue;
use radios::Radios;
use scanner::ScannerState;
use tuned::Tuned;

/// After this many spans of an inventory, and at each doubling, it asks whether any hope is left.
const SUSPICIOUS_SPANS: u64 = 16;

/// Where the crowd is followed. All give the same results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Coverage {
    /// Only round the target's events, which is enough if no neighbour leaves a mark on a scanner.
    RoundTarget,
    /// In the scanners' windows.
    Windows,
    /// At all times, which is quicker where few events fall between windows.
    Throughout,
}

pub(super) struct Exchanges<'a> {
    load: Load,
    coverage: Coverage,
    /// Whether the room has no range, pauses, dead time or bookings.
    is_plain: bool,
    source: EventSource<'a>,
    states: Vec<ScannerState<'a>>,
    tuned: Tuned,
    packets: PacketQueue<'a>,
    chains: Option<Calendar<'a>>,
    /// Whether any of the source's devices sends messages.
    has_silences: bool,
    /// None of them has an event before this.
    silent_until: Instant,
    /// Room for one span's events.
    entries: Entries,
}

impl<'a> Exchanges<'a> {
    pub(super) fn new(scanners: &ScannerSet<'a>, load: Load, instructions: InstructionSet) -> Self {
        let prepared = scanners.prepared;
        let draws = scanners.draws;
        let setup = scanners.prepared.setup;
        let ids = (0..setup.scanners.len() as u32).map(ScannerId);
        let states: Vec<_> = ids.map(|id| ScannerState::new(id, scanners)).collect();
        let remembers = states.iter().any(|state| state.remembers);
        let crowd_matters = setup.until == Until::All
            || remembers
            || setup.groups().any(|group| group.advertiser.scan_response.is_some());
        let senders = if setup.until == Until::All { Senders::All } else { Senders::Neighbours };
        let seeks_chains = setup.sought().any(|settings| settings.extended.is_some());
        Self {
            load,
            coverage: match (crowd_matters, load.suits_windows()) {
                (false, _) => Coverage::RoundTarget,
                (true, true) => Coverage::Windows,
                (true, false) => Coverage::Throughout,
            },
            is_plain: !(prepared.has_range || setup.has_pauses() || remembers),
            source: EventSource::new(prepared, senders, draws, instructions),
            states,
            tuned: Tuned::new(load.longest_exchange, load.longest_scanned),
            packets: PacketQueue::new(load.longest_packet, setup.has_capture()),
            chains: seeks_chains.then(|| Calendar::new(prepared, draws, load, instructions)),
            has_silences: setup
                .advertisers()
                .skip(senders.skipped())
                .any(|it| it.messages.is_some()),
            silent_until: Instant::MIN,
            entries: Entries::new(),
        }
    }

    #[inline]
    pub(super) fn reset(&mut self, scanners: &ScannerSet<'_>) {
        self.source.reset(scanners.draws);
        self.states.iter_mut().for_each(|state| state.reset(scanners));
        self.packets.reset(Instant::ZERO - self.load.longest_scanned);
        self.chains.iter_mut().for_each(|calendar| calendar.reset(scanners.draws));
        self.silent_until = Instant::MIN;
    }

    /// Seeks every device.
    pub(super) fn take_inventory(
        &mut self,
        scanners: &ScannerSet<'a>,
        tracker: &mut DiscoveryTracker<'_>,
        stop: &AtomicBool,
    ) -> Result<Outcome, Halt> {
        let prepared = scanners.prepared;
        let mut spans = 0_u64;
        while !tracker.is_settled() {
            let span = self.next_span(scanners);
            if span.start > prepared.horizon() {
                break;
            }
            self.follow(span, None, scanners, tracker, stop)?;
            spans += 1;
            if spans >= SUSPICIOUS_SPANS && spans.is_power_of_two() {
                let from = self.packets.known_to() - self.load.longest_scanned;
                let mut devices = prepared.advertisers.devices().zip(tracker.missing());
                if devices
                    .all(|((id, group), waits)| !waits || scanners.is_beyond_reach(group, id, from))
                {
                    break;
                }
            }
        }
        Ok(tracker.finish(|| prepared.is_blocked(scanners.draws, DeviceId::TARGET)))
    }

    /// The next span in which an event that matters can start, or its first part.
    #[inline]
    fn next_span(&self, scanners: &ScannerSet<'_>) -> Range<Instant> {
        let Load { longest_scanned, longest_exchange, .. } = self.load;
        // What is under way when a silence begins is followed to its end first.
        let from = if self.packets.is_idle() {
            self.packets.known_to().max(self.silent_until)
        } else {
            self.packets.known_to()
        };
        let window = (self.coverage == Coverage::Windows).then(|| {
            let each =
                scanners.windows().iter().map(|it| it.closing_after(from - longest_exchange));
            each.min_by_key(|window| window.opens)
        });
        match window.flatten() {
            Some(window) => {
                let from = from.max(window.opens - longest_scanned);
                from..(from + self.load.slice(from)).min(window.closes + longest_exchange)
            }
            None => from..from + self.load.slice(from),
        }
    }

    /// Takes the events that start in a span, with one of the target, and judges up to its end.
    #[inline(never)]
    fn follow(
        &mut self,
        span: Range<Instant>,
        own: Option<AdvEvent<'a>>,
        scanners: &ScannerSet<'a>,
        tracker: &mut DiscoveryTracker<'_>,
        stop: &AtomicBool,
    ) -> Result<(), Halt> {
        self.entries.clear();
        self.source.enter(span.clone(), &mut self.entries);
        let windows = scanners.windows();
        let draws = scanners.draws;
        self.tuned.turn_to(span.start.max(self.packets.known_to())..span.end, windows);
        let events =
            self.entries.places().iter().map(|&place| self.source.event(self.entries.at(place)));
        // Most events of a span that was cut to a window are in it, so none is tested.
        let only = self.tuned.only_channel().filter(|_| self.coverage != Coverage::Throughout);
        let met = |event: AdvEvent<'_>| self.tuned.channels_met(event.start, event.group, windows);
        match only {
            Some(channel) => events.for_each(|event| self.packets.add(event, channel, draws)),
            None => events.for_each(|event| self.packets.add(event, met(event), draws)),
        }
        if own.is_none() && self.has_silences && self.entries.places().is_empty() {
            self.silent_until = self.source.next_start();
        }
        if let Some(own) = own {
            let channels = match scanners.prepared.setup.until {
                Until::Horizon => ALL_CHANNELS,
                _ => only.unwrap_or_else(|| met(own)),
            };
            self.packets.add(own, channels, draws);
        }
        self.packets.sort(span.end);

        let packets = &mut self.packets;
        let chains = self.chains.as_mut();
        let tuned = self.tuned.scanners();
        let longest_exchange = self.load.longest_exchange;
        Radios {
            scanners,
            tuned,
            packets,
            chains,
            tracker,
            longest_exchange,
            is_plain: self.is_plain,
        }
        .judge(&mut self.states, stop)
    }
}

impl<'a> Listener<'a> for Exchanges<'a> {
    #[inline]
    fn footprint(&self, target: &Group<'_>) -> Footprint {
        self.tuned.footprint(target)
    }

    #[inline]
    fn judge(
        &mut self,
        event: AdvEvent<'a>,
        scanners: &ScannerSet<'a>,
        tracker: &mut DiscoveryTracker<'_>,
        stop: &AtomicBool,
    ) -> Result<Next, Halt> {
        if event.start + event.group.layout.length <= Instant::ZERO {
            return Ok(Next::Event);
        }
        let mut from = event.start - self.load.longest_scanned;
        while self.coverage != Coverage::RoundTarget && self.packets.known_to() < from {
            let span = self.next_span(scanners);
            if span.end > from {
                from = from.min(span.start);
                break;
            }
            self.follow(span, None, scanners, tracker, stop)?;
        }
        let end = event.start + event.group.longest_on_primary;
        self.follow(from..end, Some(event), scanners, tracker, stop)?;
        Ok(if tracker.is_settled() { Next::Settled } else { Next::Event })
    }
}
