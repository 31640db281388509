//! Follows the target from event to event.

use std::sync::atomic::AtomicBool;

use ble_des_core::{DeviceId, Instant};
use ble_gap::params::Until;
use ble_gap::{Footprint, Group};
use ble_phy::Fate;

use super::air::AdvEvent;
use super::scanners::ScannerSet;
use super::source::EventCursor;
use crate::halt::{Halt, proceed};
use crate::outcome::{DiscoveryTracker, Outcome};

/// After this many events unheard, and at each doubling, it is worth asking whether any can be.
const SUSPICIOUS_SILENCE: u64 = 128;

/// What follows from an event of the target.
pub(super) enum Next {
    Event,
    /// No event that starts by this time can be heard.
    After(Instant),
    Settled,
    /// A neighbour destroys all its PDUs for ever.
    Blocked,
}

/// Tells the tracker what becomes of the target's events.
pub(super) trait Listener<'a> {
    /// It need not be shown an event unless this meets a window.
    #[inline]
    fn footprint(&self, target: &Group<'_>) -> Footprint {
        target.layout.footprint()
    }

    fn judge(
        &mut self,
        event: AdvEvent<'a>,
        scanners: &ScannerSet<'a>,
        tracker: &mut DiscoveryTracker<'_>,
        stop: &AtomicBool,
    ) -> Result<Next, Halt>;
}

#[inline]
pub(super) fn follow_target<'a>(
    target: &mut EventCursor<'a>,
    scanners: &ScannerSet<'a>,
    listener: &mut impl Listener<'a>,
    tracker: &mut DiscoveryTracker<'_>,
    stop: &AtomicBool,
) -> Result<Outcome, Halt> {
    let prepared = scanners.prepared;
    let draws = scanners.draws;
    let until = prepared.setup.until;
    let horizon = prepared.horizon();
    let counts_all = until == Until::Horizon;
    let footprint = listener.footprint(target.group);
    let mut events = 0;
    let mut next_check = SUSPICIOUS_SILENCE;
    target.reset(draws);

    while target.cursor.at <= horizon || tracker.awaits_message(target.cursor.at) {
        let event = target.next();
        if scanners.may_meet(event.start, footprint) {
            match listener.judge(event, scanners, tracker, stop)? {
                Next::Event => {}
                Next::After(time) => target.seek(time),
                Next::Settled => break,
                Next::Blocked => return Ok(tracker.finish(|| true)),
            }
        } else if !counts_all {
            events += skip_unheard(target, scanners, footprint, horizon, next_check - events - 1);
        } else if event.counts(draws) {
            for (_, sent) in event.pdus(draws) {
                tracker.hear(event.start, sent.end, Fate::NotListening);
            }
        }
        events += 1;
        if events == next_check && !counts_all {
            next_check *= 2;
            let intervals = target.timetable.intervals;
            let mut misses =
                scanners.will_miss(target.group, DeviceId::TARGET, intervals, target.cursor.at);
            let is_hopeless = match until {
                Until::AllScanners => {
                    misses.zip(tracker.missing()).any(|(misses, waits)| misses && *waits)
                }
                _ => misses.all(|misses| misses),
            };
            if is_hopeless {
                break;
            }
        }
        proceed(stop)?;
    }
    Ok(tracker.finish(|| prepared.is_blocked(draws, DeviceId::TARGET)))
}

/// Passes the events that meet no window, up to a time and `most`, and tells how many it passed.
#[inline(never)]
fn skip_unheard(
    target: &mut EventCursor<'_>,
    scanners: &ScannerSet<'_>,
    footprint: Footprint,
    last: Instant,
    most: u64,
) -> u64 {
    let EventCursor { timetable, cursor, group, .. } = target;
    let most = most.min(SUSPICIOUS_SILENCE);
    match scanners.windows() {
        _ if group.settings.messages.is_some() => 0,
        // The usual case is spelled out, so that all of it stays in registers.
        &[only] => timetable
            .intervals
            .skip_while(cursor, most, |at| (at <= last) & !only.may_meet(at, footprint)),
        _ => timetable
            .intervals
            .skip_while(cursor, most, |at| at <= last && !scanners.may_meet(at, footprint)),
    }
}
