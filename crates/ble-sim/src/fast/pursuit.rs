//! Follows the target from event to event.

use std::sync::atomic::AtomicBool;

use ble_des_core::{DeviceId, Duration, Instant};
use ble_gap::params::Until;
use ble_gap::{Cadence, Group};
use ble_phy::Fate;

use super::air::{Crowd, Ears, Sent};
use crate::halt::{Halt, proceed};
use crate::outcome::{Outcome, Watch};
use crate::stage::Stage;

/// The search for a persistent collision takes in the whole crowd, so it waits for this many.
const SUSPICIOUS_COLLISIONS: u64 = 4;
/// After this many events unheard, it is worth asking whether the rest will repeat them.
const SUSPICIOUS_SILENCE: u64 = 128;

#[inline]
pub(super) fn pursue(
    stage: &Stage<'_>,
    ears: &Ears<'_>,
    crowd: &mut impl Crowd,
    stop: &AtomicBool,
) -> Result<Outcome, Halt> {
    let (draws, group, device) = (ears.draws, stage.lineup.target(), DeviceId::TARGET);
    let counts_all = stage.setup.until == Until::Horizon;
    let cadence = group.cadence(draws, device);
    let mut cursor = group.start(draws, device, &cadence);
    let mut watch = Watch::new(stage.setup);
    let mut last =
        if !counts_all && ears.are_deaf_to(group) { Instant::MIN } else { stage.horizon() };
    let (mut events, mut listened_to, mut collisions) = (0, 0, 0);

    while cursor.at <= last {
        let start = cursor.at;
        if counts_all || ears.may_hear(group, start) {
            for (id, pdu) in
                (Sent { group, device, number: cadence.number(&cursor), start }).pdus(draws)
            {
                let fate = ears.fate(group, id, pdu, crowd);
                watch.hear(start, pdu.end, fate);
                listened_to += u64::from(fate != Fate::NotListening);
                if fate == Fate::Received && !watch.has_found_all() {
                    watch.discover(start, pdu.end);
                    if watch.is_settled() {
                        return Ok(watch.finish(|| false));
                    }
                } else if fate == Fate::Collided && !counts_all {
                    collisions += 1;
                    if collisions == SUSPICIOUS_COLLISIONS && stage.is_blocked(draws, device) {
                        return Ok(watch.finish(|| true));
                    }
                }
            }
        }
        events += 1;
        if events == SUSPICIOUS_SILENCE && !counts_all && listened_to == 0 {
            last = last.min(silence_repeats(ears, group, &cadence, start).unwrap_or(last));
        } else if listened_to > 0 {
            last = stage.horizon();
        }
        proceed(stop)?;
        cadence.advance(&mut cursor);
    }
    Ok(watch.finish(|| stage.is_blocked(draws, device)))
}

/// The time by which a periodic device has met every window that it ever will, from `start` on.
fn silence_repeats(
    ears: &Ears<'_>,
    group: &Group<'_>,
    cadence: &Cadence,
    start: Instant,
) -> Option<Instant> {
    if !(cadence.is_periodic() && cadence.is_steady(start) && group.shape.is_fixed()) {
        return None;
    }
    let period = cadence.periodic.as_nanos();
    let mut longest = 0;
    for cycle in ears.windows.iter().map(|windows| windows.cycle().as_nanos()) {
        longest = longest.max((cycle / num_integer::gcd(cycle, period)).checked_mul(period)?);
    }
    (longest < 1 << 61).then(|| start + Duration::from_nanos(longest))
}
