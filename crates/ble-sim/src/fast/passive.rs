//! The target's events where no scan request is sent: each PDU is judged on its own.

use std::sync::atomic::AtomicBool;

use ble_gap::params::Until;
use ble_phy::Fate;

use super::air::{AdvEvent, AdvPdu, Crowd};
use super::history::History;
use super::scanners::ScannerSet;
use super::target::{Listener, Next};
use crate::halt::Halt;
use crate::outcome::DiscoveryTracker;

/// Most collisions pass, so the search for a persistent one waits for this many.
const SUSPICIOUS_COLLISIONS: u64 = 4;

/// One run among a crowd, or with a history.
pub(super) struct Passive<'m, M> {
    others: &'m mut M,
    collisions: u64,
}

impl<'m, M> Passive<'m, M> {
    pub(super) fn new(others: &'m mut M) -> Self {
        Self { others, collisions: 0 }
    }
}

impl<'a, C: Crowd> Listener<'a> for Passive<'_, C> {
    #[inline(always)]
    fn judge(
        &mut self,
        event: AdvEvent<'a>,
        scanners: &ScannerSet<'a>,
        tracker: &mut DiscoveryTracker<'_>,
        _: &AtomicBool,
    ) -> Result<Next, Halt> {
        Ok(judge(event, scanners, self.others, None, tracker, &mut self.collisions))
    }
}

/// The history's calendar is the crowd.
impl<'a> Listener<'a> for Passive<'_, History<'a>> {
    fn judge(
        &mut self,
        event: AdvEvent<'a>,
        scanners: &ScannerSet<'a>,
        tracker: &mut DiscoveryTracker<'_>,
        stop: &AtomicBool,
    ) -> Result<Next, Halt> {
        if event.counts(scanners.draws) {
            self.others.cover(event.start, scanners, stop)?;
        }
        let history = &*self.others;
        Ok(judge(
            event,
            scanners,
            &mut history.calendar(),
            Some(history),
            tracker,
            &mut self.collisions,
        ))
    }
}

#[inline(always)]
fn judge<'a>(
    event: AdvEvent<'a>,
    scanners: &ScannerSet<'a>,
    crowd: &mut impl Crowd,
    history: Option<&History<'a>>,
    tracker: &mut DiscoveryTracker<'_>,
    collisions: &mut u64,
) -> Next {
    let AdvEvent { group, device, start, .. } = event;
    let draws = scanners.draws;
    if !event.counts(draws) {
        return Next::Event;
    }
    let chain = history.and_then(|history| event.aux_chain(draws, history.calendar()));
    let chain = chain.as_ref();
    let mut next = Next::Event;
    for (id, sent) in event.pdus(draws) {
        let pdu = AdvPdu { group, id, sent };
        let end = chain.map_or(sent.end, |it| it.end());
        let fate = scanners.fate(pdu, chain, crowd, history, |by| {
            tracker.receive(by, start);
            tracker.discover(device, by, start, end);
        });
        tracker.hear(start, end, fate);
        match fate {
            // Every event counts, so none can be skipped.
            _ if scanners.prepared.setup.until == Until::Horizon => {}
            Fate::Received if tracker.is_settled() => return Next::Settled,
            // If every scanner is in a pause, the events until one is out of it can be skipped.
            Fate::Busy => next = Next::After(scanners.resumes(sent.start) - group.layout.length),
            Fate::Collided => {
                *collisions += 1;
                if *collisions == SUSPICIOUS_COLLISIONS && scanners.is_blocked(pdu, crowd) {
                    return Next::Blocked;
                }
            }
            _ => {}
        }
    }
    next
}
