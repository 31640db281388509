//! Follows the target from event to event.

use std::sync::atomic::AtomicBool;

use ble_des_core::{DeviceId, Duration, Instant};
use ble_gap::params::Until;
use ble_gap::{Group, IntervalCycle};
use ble_phy::Fate;

use super::air::{AdvEvent, Crowd, ScannerSet};
use crate::halt::{Halt, proceed};
use crate::outcome::{DiscoveryTracker, Outcome};
use crate::prepared::PreparedPoint;

/// The search for a persistent collision takes in the whole crowd, so it waits for this many.
const SUSPICIOUS_COLLISIONS: u64 = 4;
/// After this many events unheard, it is worth asking whether the rest will repeat them.
const SUSPICIOUS_SILENCE: u64 = 128;

#[inline]
pub(super) fn follow_target(
    prepared: &PreparedPoint<'_>,
    scanners: &ScannerSet<'_>,
    crowd: &mut impl Crowd,
    stop: &AtomicBool,
) -> Result<Outcome, Halt> {
    let (draws, group, device) = (scanners.draws, prepared.advertisers.target(), DeviceId::TARGET);
    let counts_all = prepared.setup.until == Until::Horizon;
    let intervals = group.intervals(draws, device);
    let mut cursor = group.start(draws, device, &intervals);
    let mut tracker = DiscoveryTracker::new(prepared.setup);
    let mut last =
        if !counts_all && scanners.are_deaf_to(group) { Instant::MIN } else { prepared.horizon() };
    let (mut events, mut listened_to, mut collisions) = (0, 0, 0);

    while cursor.at <= last {
        let start = cursor.at;
        if counts_all || scanners.may_hear(group, start) {
            for (id, pdu) in
                (AdvEvent { group, device, number: intervals.number(&cursor), start }).pdus(draws)
            {
                let fate = scanners.fate(group, id, pdu, crowd);
                tracker.hear(start, pdu.end, fate);
                listened_to += u64::from(fate != Fate::NotListening);
                if fate == Fate::Received && !tracker.has_found_all() {
                    tracker.discover(device, start, pdu.end);
                    if tracker.is_settled() {
                        return Ok(tracker.finish(|| false));
                    }
                } else if fate == Fate::Collided && !counts_all {
                    collisions += 1;
                    if collisions == SUSPICIOUS_COLLISIONS && prepared.is_blocked(draws, device) {
                        return Ok(tracker.finish(|| true));
                    }
                }
            }
        }
        events += 1;
        if events == SUSPICIOUS_SILENCE && !counts_all && listened_to == 0 {
            last = last.min(silence_repeats(scanners, group, &intervals, start).unwrap_or(last));
        } else if listened_to > 0 {
            last = prepared.horizon();
        }
        proceed(stop)?;
        intervals.advance(&mut cursor);
    }
    Ok(tracker.finish(|| prepared.is_blocked(draws, device)))
}

/// The time by which a periodic device has met every window that it ever will, from `start` on.
fn silence_repeats(
    scanners: &ScannerSet<'_>,
    group: &Group<'_>,
    intervals: &IntervalCycle,
    start: Instant,
) -> Option<Instant> {
    if !(intervals.is_periodic() && intervals.is_steady(start) && group.layout.is_fixed()) {
        return None;
    }
    let period = intervals.periodic.as_nanos();
    let mut longest = 0;
    for cycle in scanners.windows.iter().map(|windows| windows.cycle().as_nanos()) {
        longest = longest.max((cycle / num_integer::gcd(cycle, period)).checked_mul(period)?);
    }
    (longest < 1 << 61).then(|| start + Duration::from_nanos(longest))
}
