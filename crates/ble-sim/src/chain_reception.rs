//! What the scanners make of one chain of AUX packets, which is known only at its end.

use ble_des_core::{DeviceId, Instant, ScannerId};
use ble_phy::Fate;

use crate::outcome::DiscoveryTracker;

#[derive(Debug, Clone)]
struct Booking {
    by: ScannerId,
    /// The start of the event that it was made from, if that holds the kind of frame that counts.
    event_start: Option<Instant>,
    /// The place among the pointers of the PDU that it was made from.
    pointer: usize,
    /// That of the first packet that was missed, if any was.
    fate: Fate,
}

/// One chain, from the first PDU that points to it to its own end.
#[derive(Debug, Clone, Default)]
pub struct ChainReception {
    bookings: Vec<Booking>,
    /// The target's PDUs that count: each one's event, and its best fate where it booked nothing.
    pointers: Vec<(Instant, Fate)>,
    /// The best fate so far of the PDU that is being met, where it booked nothing.
    unbooked: Option<Fate>,
    /// Each meeting of a pointer and a scanner in order, if each pair of nodes is counted.
    meetings: Option<Vec<Meeting>>,
}

#[derive(Debug, Clone, Copy)]
struct Meeting {
    by: ScannerId,
    event_start: Instant,
    outcome: Met,
}

#[derive(Debug, Clone, Copy)]
enum Met {
    /// It made the booking at this place.
    Booked(usize),
    Unbooked(Fate),
}

impl ChainReception {
    /// A node's chain, where each pair of nodes is counted by itself.
    pub fn by_pair() -> Self {
        Self { meetings: Some(Vec::new()), ..Self::default() }
    }

    fn note(&mut self, by: ScannerId, event_start: Option<Instant>, outcome: Met) {
        if let Some((meetings, event_start)) = self.meetings.as_mut().zip(event_start) {
            meetings.push(Meeting { by, event_start, outcome });
        }
    }

    /// Takes a PDU that points to it to one scanner, which tries to `book` if it receives that.
    /// Gives the PDU's fate there. `event_start` is its event's, if that holds the kind of frame
    /// that counts.
    pub fn meet_pointer(
        &mut self,
        by: ScannerId,
        event_start: Option<Instant>,
        fate: Fate,
        book: impl FnOnce() -> bool,
    ) -> Fate {
        if fate == Fate::Received && book() {
            let pointer = self.pointers.len();
            self.note(by, event_start, Met::Booked(self.bookings.len()));
            self.bookings.push(Booking { by, event_start, pointer, fate });
            return fate;
        }
        // A pointer holds no data, so it is of no use to a scanner that cannot follow it.
        let fate = if fate == Fate::Received { Fate::Busy } else { fate };
        self.unbooked = self.unbooked.max(Some(fate));
        self.note(by, event_start, Met::Unbooked(fate));
        fate
    }

    /// Every scanner has met that PDU. `counted_event` is its event's start, if it is the target's
    /// and counts.
    pub fn end_pointer(&mut self, counted_event: Option<Instant>) {
        let unbooked = self.unbooked.take().unwrap_or(Fate::NotListening);
        self.pointers.extend(counted_event.map(|event_start| (event_start, unbooked)));
    }

    /// Takes a packet to each scanner that has booked, and gives its best fate.
    pub fn meet(&mut self, mut fate_at: impl FnMut(ScannerId) -> Fate) -> Fate {
        let fates = self.bookings.iter_mut().map(|booking| {
            let fate = fate_at(booking.by);
            if booking.fate == Fate::Received {
                booking.fate = fate;
            }
            fate
        });
        fates.max().unwrap_or(Fate::NotListening)
    }

    /// Once it has ended, each scanner that has received all of it, and the start of the event
    /// that it was booked from. Only the kind of frame that counts is told of.
    fn receivers(&self) -> impl Iterator<Item = (ScannerId, Instant)> {
        let whole = self.bookings.iter().filter(|booking| booking.fate == Fate::Received);
        whole.filter_map(|booking| Some((booking.by, booking.event_start?)))
    }

    /// The same scanners, each with the start of the event that it reports. Of the events that
    /// share a chain, that is the first that was booked from.
    pub fn reports(&self) -> impl Iterator<Item = (ScannerId, Instant)> {
        let mut first_event = None;
        self.receivers().map(move |(by, booked_from)| (by, *first_event.get_or_insert(booked_from)))
    }

    /// It has ended. Counts the events that pointed to it, if they are the target's or a pair's.
    pub fn count(mut self, sender: DeviceId, end: Instant, tracker: &mut DiscoveryTracker<'_>) {
        for Meeting { by, event_start, outcome } in self.meetings.take().unwrap_or_default() {
            let fate = match outcome {
                Met::Booked(place) => self.bookings[place].fate,
                Met::Unbooked(fate) => fate,
            };
            tracker.hear_pair(sender, by, event_start, end, fate);
        }
        if !self.pointers.is_empty() {
            self.receivers().for_each(|(by, event_start)| tracker.receive(by, event_start));
        }
        // A pointer's fate is that of the chain, wherever it led to a booking.
        for booking in self.bookings.iter().filter(|booking| booking.event_start.is_some()) {
            if let Some((_, best)) = self.pointers.get_mut(booking.pointer) {
                *best = booking.fate.max(*best);
            }
        }
        self.pointers
            .into_iter()
            .for_each(|(event_start, fate)| tracker.hear(event_start, end, fate));
    }
}
