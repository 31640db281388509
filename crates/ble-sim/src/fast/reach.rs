//! Whether a device will never be heard again in a run, so that the run can be given up.

use ble_des_core::{DeviceId, Duration, Instant, ScannerId};
use ble_gap::params::{Openings, Until};
use ble_gap::{Group, IntervalCycle};

use super::scanners::ScannerSet;
use super::source::EventCursor;

/// A device's next event is looked for only if that takes no more draws than this.
const MOST_RETRACED: u64 = 64;

impl ScannerSet<'_> {
    /// For each scanner, whether it is sure to receive no event of a device from the one at `from` on.
    pub(super) fn will_miss<'s>(
        &'s self,
        group: &'s Group<'_>,
        device: DeviceId,
        intervals: IntervalCycle,
        from: Instant,
    ) -> impl Iterator<Item = bool> + 's {
        let prepared = self.prepared;
        let layout = &group.layout;
        // One scanner's request can move a PDU into another's window.
        let is_held_up =
            prepared.setup.until == Until::AllScanners && group.longest_on_primary > layout.length;
        let is_periodic = intervals.is_periodic()
            && intervals.is_steady(from)
            && layout.is_fixed()
            && group.settings.messages.is_none()
            && !is_held_up;
        (0..).map(ScannerId).zip(self.windows()).map(move |(scanner, windows)| {
            let between_pauses = self.between_pauses(scanner);
            let openings = Openings { window: windows.listening(), between_pauses };
            let strongest = prepared.links(self.draws).strongest(group, device, scanner, from);
            let mut pdus = layout.transmissions(from, layout.order(self.draws, device, 0));
            let settings = &prepared.setup.scanners[scanner.index()];
            settings.never_hears(group.settings, openings)
                || !prepared.receivers[scanner.index()]
                    .senses(strongest, group.settings.weakest_phy())
                || (is_periodic && !pdus.any(|pdu| windows.ever_contain(pdu, intervals.periodic)))
        })
    }

    /// Whether no event of a device that starts from a time on can be received, or is sent.
    pub(super) fn is_beyond_reach(
        &self,
        group: &Group<'_>,
        device: DeviceId,
        from: Instant,
    ) -> bool {
        let mut events = EventCursor::new(group, device, self.draws);
        let intervals = events.timetable.intervals;
        let is_quick = intervals.is_periodic()
            || group.settings.messages.is_some()
            || from.since(Instant::ZERO) / MOST_RETRACED < intervals.periodic;
        if is_quick {
            events.seek(from - Duration::from_nanos(1));
        }
        let next = events.cursor.at.max(from);
        next > self.prepared.horizon()
            || self.will_miss(group, device, intervals, next).all(|misses| misses)
    }
}
