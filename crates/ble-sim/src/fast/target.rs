//! Follows the target from event to event.

use std::sync::atomic::AtomicBool;

use ble_des_core::DeviceId;
use ble_gap::params::Until;
use ble_phy::Fate;

use super::air::{AdvEvent, Crowd};
use super::history::History;
use super::scanners::{AdvPdu, ScannerSet};
use crate::halt::{Halt, proceed};
use crate::outcome::{DiscoveryTracker, Outcome};

/// Most collisions pass, so the search for a persistent one waits for this many.
const SUSPICIOUS_COLLISIONS: u64 = 4;
/// After this many events unheard, and at each doubling, it is worth asking whether any can be.
const SUSPICIOUS_SILENCE: u64 = 128;

#[inline]
pub(super) fn follow_target<'a>(
    scanners: &ScannerSet<'a>,
    crowd: &mut impl Crowd,
    mut history: Option<&mut History<'a>>,
    tracker: &mut DiscoveryTracker<'_>,
    stop: &AtomicBool,
) -> Result<Outcome, Halt> {
    let (prepared, draws) = (scanners.prepared, scanners.draws);
    let (group, device, until) =
        (prepared.advertisers.target(), DeviceId::TARGET, prepared.setup.until);
    let (counts_all, horizon) = (until == Until::Horizon, prepared.horizon());
    let timetable = group.timetable(draws, device);
    let mut cursor = group.start(draws, device, &timetable);
    let (mut events, mut next_check, mut collisions) = (0, SUSPICIOUS_SILENCE, 0);

    while cursor.at <= horizon || tracker.awaits_message(cursor.at) {
        let start = cursor.at;
        let event = AdvEvent { group, device, number: timetable.number(&cursor), start };
        timetable.advance(&mut cursor);
        if !scanners.may_hear(group, start) {
            if counts_all && event.counts(draws) {
                event
                    .pdus(draws)
                    .for_each(|(_, sent)| tracker.hear(start, sent.end, Fate::NotListening));
            }
        } else if event.counts(draws) {
            if let Some(history) = &mut history {
                history.cover(start, scanners, stop)?;
            }
            let history = history.as_deref();
            let sequel = history.and_then(|history| event.sequel(draws, history.calendar()));
            for (id, sent) in event.pdus(draws) {
                let (pdu, end) =
                    (AdvPdu { group, id, sent }, sequel.map_or(sent.end, |it| it.end()));
                let fate = scanners.fate(pdu, sequel, crowd, history, |by| {
                    tracker.receive(by, start);
                    tracker.discover(device, by, start, end);
                });
                tracker.hear(start, end, fate);
                match fate {
                    _ if counts_all => {}
                    Fate::Received if tracker.is_settled() => {
                        return Ok(tracker.finish(|| prepared.is_blocked(draws, device)));
                    }
                    Fate::Busy => {
                        let audible = scanners.resumes(sent.start) - group.layout.length;
                        timetable.seek(&mut cursor, audible);
                    }
                    Fate::Collided => {
                        collisions += 1;
                        if collisions == SUSPICIOUS_COLLISIONS && scanners.is_blocked(pdu, crowd) {
                            return Ok(tracker.finish(|| true));
                        }
                    }
                    _ => {}
                }
            }
        }
        events += 1;
        if events == next_check && !counts_all {
            next_check *= 2;
            let mut misses = scanners.will_miss((group, device), timetable.intervals, cursor.at);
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
    Ok(tracker.finish(|| prepared.is_blocked(draws, device)))
}
