//! Active scanning. Back-off depends on all that a scanner has heard, so nothing that it hears is
//! skipped. But only the ends of those PDUs are judged, and of the answers to them.

mod air;
mod radios;

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use ble_des_core::{DeviceId, Duration, Instant, ScannerId};
use ble_gap::params::Until;
use ble_gap::{ALL_CHANNELS, Footprint, Group};

use super::air::AdvEvent;
use super::calendar::Calendar;
use super::entries::{Entries, Entry};
use super::load::Load;
use super::scanners::ScannerSet;
use super::source::{EventSource, Senders};
use super::target::{Listener, Next};
use super::vector::InstructionSet;
use crate::halt::Halt;
use crate::outcome::{DiscoveryTracker, Outcome};
use air::Air;
use radios::{Radios, ScannerState};

/// After this many spans of an inventory, and at each doubling, it asks whether any hope is left.
const SUSPICIOUS_SPANS: u64 = 16;

/// Where the crowd is followed. All give the same results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Coverage {
    /// It is enough where no neighbour leaves a mark on a scanner.
    RoundTarget,
    Windows,
    /// It is quicker where few events fall between windows.
    Throughout,
}

pub(super) struct Exchanges<'a> {
    load: Load,
    coverage: Coverage,
    is_plain: bool,
    source: EventSource<'a>,
    /// Each device's.
    group_of: Vec<&'a Group<'a>>,
    states: Vec<ScannerState<'a>>,
    air: Air<'a>,
    chains: Option<Calendar<'a>>,
    /// Whether any of the source's devices sends messages, and a time before which none has an event.
    has_silences: bool,
    silent_until: Instant,
    /// Room for one span's events.
    entries: Entries,
}

impl<'a> Exchanges<'a> {
    pub(super) fn new(scanners: &ScannerSet<'a>, load: Load, instructions: InstructionSet) -> Self {
        let (prepared, draws, setup) = (scanners.prepared, scanners.draws, scanners.prepared.setup);
        let ids = (0..setup.scanners.len() as u32).map(ScannerId);
        let states: Vec<_> = ids.map(|id| ScannerState::new(id, scanners)).collect();
        let crowd_matters = setup.until == Until::All
            || states.iter().any(ScannerState::remembers)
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
            is_plain: !(prepared.has_range
                || setup.has_pauses()
                || states.iter().any(ScannerState::remembers)),
            source: EventSource::new(prepared, senders, draws, instructions),
            group_of: prepared.advertisers.devices().map(|(_, group)| group).collect(),
            states,
            air: Air::new(load.longest_packet, setup.has_capture()),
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
        self.air.reset(Instant::ZERO - self.load.longest_scanned);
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
        let (prepared, mut spans) = (scanners.prepared, 0_u64);
        while !tracker.is_settled() {
            let span = self.next_span(scanners);
            if span.start > prepared.horizon() {
                break;
            }
            self.follow(span, None, scanners, tracker, stop)?;
            spans += 1;
            if spans >= SUSPICIOUS_SPANS && spans.is_power_of_two() {
                let from = self.air.known_to() - self.load.longest_scanned;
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
        let from = if self.air.is_idle() {
            self.air.known_to().max(self.silent_until)
        } else {
            self.air.known_to()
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
        let longest_exchange = self.load.longest_exchange;
        self.entries.clear();
        self.source.enter(span.clone(), &mut self.entries);
        let whole = Footprint {
            inside: Duration::ZERO,
            overhang: longest_exchange,
            length: span.end.since(span.start) + self.load.longest_scanned,
        };
        let events = self.entries.places().iter().map(|&place| {
            let Entry { start, number, device } = self.entries.at(place);
            AdvEvent { group: self.group_of[device.index()], device, number, start }
        });
        match self.entries.places().first().map(|_| scanners.channels_met(span.start, whole)) {
            None | Some(0) => {}
            Some(one) if one.is_power_of_two() && self.coverage == Coverage::Windows => {
                events.for_each(|event| self.air.add(event, one, scanners.draws));
            }
            _ => events.for_each(|event| {
                let footprint = footprint(event.group, longest_exchange);
                self.air.add(event, scanners.channels_met(event.start, footprint), scanners.draws);
            }),
        }
        if own.is_none() && self.has_silences && self.entries.places().is_empty() {
            self.silent_until = self.source.next_start();
        }
        if let Some(own) = own {
            let channels = match scanners.prepared.setup.until {
                Until::Horizon => ALL_CHANNELS,
                _ => scanners.channels_met(own.start, footprint(own.group, longest_exchange)),
            };
            self.air.add(own, channels, scanners.draws);
        }
        self.air.sort(span.end);

        let (air, chains) = (&mut self.air, self.chains.as_mut());
        let is_plain = self.is_plain;
        Radios { scanners, air, chains, tracker, longest_exchange, is_plain }
            .judge(&mut self.states, stop)
    }
}

/// An event can destroy an exchange that outlasts its window.
#[inline]
fn footprint(group: &Group<'_>, longest_exchange: Duration) -> Footprint {
    Footprint {
        inside: Duration::ZERO,
        overhang: longest_exchange,
        length: group.longest_on_primary,
    }
}

impl<'a> Listener<'a> for Exchanges<'a> {
    #[inline]
    fn footprint(&self, target: &Group<'_>) -> Footprint {
        footprint(target, self.load.longest_exchange)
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
        while self.coverage != Coverage::RoundTarget && self.air.known_to() < from {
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
