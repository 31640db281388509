//! The event queue.

use std::cmp::Reverse;

use priority_queue::PriorityQueue;
use rustc_hash::FxBuildHasher;
use slotmap::SlotMap;

use crate::{Duration, Edge, Event, Instant, Owner};

slotmap::new_key_type! {
    /// One owner's alarm. It holds at most one event, which can be moved or cancelled.
    pub struct Timer;
}

/// Events that are due this soon wait in a short list, as long as it has room. They are most of
/// all events, since a PDU's edges follow each other closely, and a list is quicker than the heap.
const SOON: Duration = Duration::from_millis(1);
/// The list is searched from end to end, so it must stay short.
const MOST_SOON: usize = 12;
/// A timer is never removed from the heap. While it has no event there, it has this last rank.
const IDLE: Reverse<i128> = Reverse(i128::MAX);

/// Yields events in their total order, and refuses time that runs backwards.
pub struct EventQueue {
    owners: SlotMap<Timer, Owner>,
    /// The heap, which holds each timer's event as its rank.
    later: PriorityQueue<Timer, Reverse<i128>, FxBuildHasher>,
    /// The short list of ranks and their timers, sorted so that the earliest is last.
    soon: Vec<(i128, Timer)>,
    /// The timer last popped, unless it has been armed since.
    fired: Option<Fired>,
    now: Instant,
}

/// A timer that has just been popped, by where its event came from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fired {
    /// From the short list, which no longer holds it.
    Soon(Timer),
    /// From the heap. It stays on top until the next pop: most timers are armed again at once, and
    /// moving an entry costs a third of removing and adding it.
    Later(Timer),
}

impl Default for EventQueue {
    fn default() -> Self {
        Self {
            owners: SlotMap::with_key(),
            later: PriorityQueue::with_hasher(FxBuildHasher),
            soon: Vec::new(),
            fired: None,
            now: Instant::MIN,
        }
    }
}

impl EventQueue {
    /// Gives `owner` a new timer, not yet armed.
    pub fn add_timer(&mut self, owner: Owner) -> Timer {
        self.owners.insert(owner)
    }

    /// The time of the last event popped.
    #[inline]
    pub fn now(&self) -> Instant {
        self.now
    }

    /// Sets the timer's one event, or if there is none to come, drops any that it holds.
    #[inline]
    pub fn arm_or_cancel(&mut self, timer: Timer, event: Option<(Instant, Edge)>) {
        match event {
            Some((at, edge)) => self.arm(timer, at, edge),
            None => self.cancel(timer),
        }
    }

    /// Sets the timer's one event, in place of any that it held.
    ///
    /// # Panics
    /// If `at` is before the last event popped, which is a fault in the engine.
    #[inline(always)]
    pub fn arm(&mut self, timer: Timer, at: Instant, edge: Edge) {
        assert!(at >= self.now, "an event was scheduled in the past");
        let rank = Event { at, edge, owner: self.owners[timer] }.rank();
        let is_soon = at.since(self.now) < SOON && self.soon.len() < MOST_SOON;
        // The timer that has just fired is not in the list, which spares a search of that.
        match self.fired.take_if(|(Fired::Soon(fired) | Fired::Later(fired))| *fired == timer) {
            Some(Fired::Later(_)) if is_soon => {
                self.later.change_priority(&timer, IDLE);
            }
            // It is not in the heap either, or the push below replaces its entry there.
            Some(_) => {}
            None => self.cancel(timer),
        }
        if is_soon {
            // An insertion sort, which moves the new event in front of those that are earlier.
            let mut place = self.soon.len();
            self.soon.push((rank, timer));
            while place > 0 && self.soon[place - 1].0 < rank {
                self.soon.swap(place - 1, place);
                place -= 1;
            }
        } else {
            self.later.push(timer, Reverse(rank));
        }
    }

    /// Drops the timer's event, if it holds one.
    pub fn cancel(&mut self, timer: Timer) {
        self.later.change_priority(&timer, IDLE);
        self.soon.retain(|(_, other)| *other != timer);
        self.fired.take_if(|(Fired::Soon(fired) | Fired::Later(fired))| *fired == timer);
    }

    /// Takes the earliest event.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<Event> {
        // The last timer was not armed again, so its old event is still on top of the heap.
        if let Some(Fired::Later(spent)) = self.fired.take() {
            self.later.change_priority(&spent, IDLE);
        }
        let later = self.later.peek().filter(|(_, rank)| **rank != IDLE);
        let soon = self.soon.pop_if(|(soon, _)| later.is_none_or(|(_, later)| *soon < later.0));
        let (rank, fired) = match soon {
            Some((rank, timer)) => (rank, Fired::Soon(timer)),
            None => later.map(|(&timer, rank)| (rank.0, Fired::Later(timer)))?,
        };
        let event = Event::from_rank(rank);
        self.fired = Some(fired);
        self.now = event.at;
        Some(event)
    }

    /// Drops all events and winds time back for a new run. The timers stay.
    pub fn rewind(&mut self) {
        self.later.clear();
        self.soon.clear();
        self.fired = None;
        self.now = Instant::MIN;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::DeviceId;

    fn queue_of(count: u32) -> (EventQueue, Vec<Timer>) {
        let mut queue = EventQueue::default();
        let timers = (0..count).map(|id| queue.add_timer(Owner::Device(DeviceId(id)))).collect();
        (queue, timers)
    }

    fn drain(queue: &mut EventQueue) -> Vec<(i64, Edge)> {
        std::iter::from_fn(|| queue.pop()).map(|event| (event.at.as_nanos(), event.edge)).collect()
    }

    #[test]
    fn ties_follow_the_edge_order() {
        let edges = [Edge::PduEnd, Edge::WindowClose, Edge::WindowOpen, Edge::PduStart];
        let (mut queue, timers) = queue_of(4);
        for (&timer, &edge) in timers.iter().zip(edges.iter().rev()) {
            queue.arm(timer, Instant::ZERO, edge);
        }
        assert_eq!(drain(&mut queue), edges.map(|edge| (0, edge)));
    }

    #[test]
    fn timers_move_and_cancel() {
        let (mut queue, timers) = queue_of(3);
        for (&timer, at) in timers.iter().zip([1, 2, 3]) {
            queue.arm(timer, Instant::from_nanos(at), Edge::PduStart);
        }
        assert_eq!(queue.pop().unwrap().at.as_nanos(), 1);
        queue.arm(timers[0], Instant::from_nanos(5), Edge::PduEnd);
        queue.cancel(timers[1]);
        queue.arm(timers[2], Instant::from_nanos(9), Edge::PduStart);
        assert_eq!(drain(&mut queue), [(5, Edge::PduEnd), (9, Edge::PduStart)]);
    }

    #[test]
    #[should_panic(expected = "in the past")]
    fn time_cannot_run_backwards() {
        let (mut queue, timers) = queue_of(1);
        queue.arm(timers[0], Instant::ZERO, Edge::PduStart);
        queue.pop();
        queue.arm(timers[0], Instant::from_nanos(-1), Edge::PduEnd);
    }
}
