//! What is on air, or due to be, on the channels that scanners are tuned to.
//!
//! A PDU is held up before it starts, and an answer is decided before it starts. So when packets
//! are judged in the order of their ends, all that can overlap one is known and in its place.

use ble_des_core::draw::Draws;
use ble_des_core::{DeviceId, Duration, Instant, ScannerId};
use ble_gap::{PduId, Role, Signal, Transmission};
use ble_phy::Channel;

use crate::fast::air::AdvEvent;

/// So many packets are quickest to sort in place.
const FEW: usize = 4;
const CHANNELS: usize = Channel::PRIMARY.len();
/// A key for sorting holds a packet's end, its device and its place, from the highest bits down.
const END_SHIFT: u32 = 64;
const DEVICE_SHIFT: u32 = 32;

/// The part that a packet plays, and in which scanner's exchange.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    Advertising,
    Request(ScannerId),
    Response(ScannerId),
}

/// An advertising PDU, or an answer to one.
#[derive(Clone, Copy)]
pub(super) struct Packet<'a> {
    pub(super) event: AdvEvent<'a>,
    pub(super) sent: Transmission,
    pub(super) part: Part,
    pub(super) slot: u8,
    /// Whether a later PDU of its event is among the packets.
    has_successor: bool,
}

impl<'a> Packet<'a> {
    /// The advertising PDU that it is, or that it follows.
    #[inline]
    pub(super) fn id(&self) -> PduId {
        PduId { device: self.event.device, event: self.event.number, slot: self.slot }
    }

    #[inline]
    pub(super) fn signal(&self) -> Signal<'a> {
        let role = match self.part {
            Part::Advertising => Role::Advertising,
            Part::Request(by) => Role::Request(by),
            Part::Response(_) => Role::Response,
        };
        Signal::new(self.event.group, self.id(), role, self.sent)
    }

    #[inline]
    pub(super) fn answer(&self, part: Part, airtime: Duration) -> Self {
        Self { sent: self.sent.answer(airtime), part, ..*self }
    }

    /// The order in which packets are judged. Requests to one device go in the scanners' order.
    #[inline]
    fn ending(&self) -> (Instant, DeviceId, Part) {
        (self.sent.end, self.event.device, self.part)
    }
}

pub(super) struct PacketQueue<'a> {
    /// Those that have not ended, the next to end last.
    due: Vec<Packet<'a>>,
    /// Room to sort them in.
    unsorted: Vec<Packet<'a>>,
    keys: Vec<i128>,
    /// Some that have ended, in order, if any scanner compares strengths.
    ended: Option<Vec<Packet<'a>>>,
    /// The latest end on each channel.
    last_ends: [Instant; CHANNELS],
    /// Every event that starts before this has been added.
    known_to: Instant,
    longest_packet: Duration,
}

impl<'a> PacketQueue<'a> {
    pub(super) fn new(longest_packet: Duration, has_capture: bool) -> Self {
        Self {
            due: Vec::new(),
            unsorted: Vec::new(),
            keys: Vec::new(),
            ended: has_capture.then(Vec::new),
            last_ends: [Instant::MIN; CHANNELS],
            known_to: Instant::MIN,
            longest_packet,
        }
    }

    /// Goes back to a time before which nothing starts.
    #[inline]
    pub(super) fn reset(&mut self, time: Instant) {
        self.due.clear();
        self.ended.iter_mut().for_each(Vec::clear);
        self.last_ends = [Instant::MIN; CHANNELS];
        self.known_to = time;
    }

    #[inline]
    pub(super) fn known_to(&self) -> Instant {
        self.known_to
    }

    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        self.due.is_empty()
    }

    /// Adds an event's PDUs on some channels, with a bit for each. [`Self::sort`] must follow.
    #[inline(always)]
    pub(super) fn add(&mut self, event: AdvEvent<'a>, mut channels: u8, draws: Draws<'_>) {
        let layout = &event.group.layout;
        let order = layout.order(draws, event.device, event.number);
        let has_several = !channels.is_power_of_two();
        while channels != 0 {
            let channel = Channel::PRIMARY[channels.trailing_zeros() as usize];
            // This clears the lowest bit.
            channels &= channels - 1;
            let (slot, sent) = layout.on(event.start, order, channel);
            if sent.channel == channel {
                let has_successor = has_several & (slot + 1 < layout.pdus);
                self.due.push(Packet { event, sent, part: Part::Advertising, slot, has_successor });
            }
        }
    }

    /// Takes it that all the events that start before a time have been added.
    #[inline]
    pub(super) fn sort(&mut self, known_to: Instant) {
        if let Some(ended) = &mut self.ended {
            let oldest = self.known_to - self.longest_packet;
            ended.drain(..ended.partition_point(|packet| packet.sent.end <= oldest));
        }
        self.known_to = known_to;
        if self.due.len() <= FEW {
            return (1..self.due.len()).for_each(|place| self.settle(place));
        }
        std::mem::swap(&mut self.unsorted, &mut self.due);
        // Small keys are quicker to sort than packets. They count places from the back, so that
        // requests to one device keep their order.
        self.unsorted.reverse();
        let key = |(place, packet): (u32, &Packet<'_>)| {
            let (end, device, _) = packet.ending();
            i128::from(end.as_nanos()) << END_SHIFT
                | i128::from(device.0) << DEVICE_SHIFT
                | i128::from(place)
        };
        self.keys.clear();
        self.keys.extend((0..u32::MAX).zip(&self.unsorted).map(key));
        self.keys.sort_unstable();
        self.due.extend(self.keys.iter().rev().map(|&key| self.unsorted[key as u32 as usize]));
        self.unsorted.clear();
    }

    /// Adds an answer.
    #[inline(never)]
    pub(super) fn insert(&mut self, packet: Packet<'a>) {
        self.due.push(packet);
        self.settle(self.due.len() - 1);
    }

    /// Moves a packet to its place among those that end later.
    #[inline]
    fn settle(&mut self, mut place: usize) {
        while place > 0 && self.due[place - 1].ending() < self.due[place].ending() {
            self.due.swap(place - 1, place);
            place -= 1;
        }
    }

    /// Holds up the PDUs that follow a packet in its event.
    #[inline(always)]
    pub(super) fn hold(&mut self, after: &Packet<'_>, by: Duration) {
        if after.has_successor && !by.is_zero() {
            self.delay(
                after.event.device,
                after.event.start + after.event.group.longest_on_primary,
                by,
            );
        }
    }

    #[inline(never)]
    fn delay(&mut self, device: DeviceId, event_end: Instant, by: Duration) {
        let near = self.due.iter().rev().take_while(|it| it.sent.end <= event_end).count();
        for place in self.due.len() - near..self.due.len() {
            let Packet { event, sent, part, .. } = &mut self.due[place];
            if event.device == device && *part == Part::Advertising {
                sent.start += by;
                sent.end += by;
                self.settle(place);
            }
        }
    }

    /// The next packet to end, if all that can overlap it is known.
    #[inline(always)]
    pub(super) fn next(&self) -> Option<&Packet<'a>> {
        self.due.last().filter(|packet| packet.sent.end <= self.known_to)
    }

    /// Takes that one off the air, to be judged.
    #[inline(always)]
    pub(super) fn remove_next(&mut self) {
        self.due.pop();
    }

    /// Takes note of that packet, once it has been judged.
    #[inline(always)]
    pub(super) fn retire(&mut self, packet: &Packet<'a>) {
        self.last_ends[packet.sent.channel.place()] = packet.sent.end;
        self.ended.iter_mut().for_each(|ended| ended.push(*packet));
    }

    /// Until when the packet that is being judged has its channel to itself, looking no further
    /// than `wanted`. That is before its end only if something overlaps it. A PDU that is held up
    /// later can only leave the channel clear for longer.
    #[inline(always)]
    pub(super) fn clear_until(&self, sent: Transmission, wanted: Instant) -> Instant {
        let is_clear = self.last_ends[sent.channel.place()] <= sent.start;
        let mut until = if is_clear { wanted.min(self.known_to) } else { sent.start };
        for other in self.due.iter().rev() {
            // It is overlapped already, or no later packet can start early enough to matter.
            if (until < sent.end) | (other.sent.end >= until + self.longest_packet) {
                break;
            }
            until = if other.sent.channel == sent.channel {
                until.min(other.sent.start)
            } else {
                until
            };
        }
        until
    }

    /// Whether the device that a request asks is about to answer another.
    pub(super) fn is_answered(&self, request: &Packet<'_>) -> bool {
        let last = request.sent.answer(self.longest_packet).end;
        let mut near = self.due.iter().rev().take_while(|it| it.sent.end <= last);
        near.any(|it| matches!(it.part, Part::Response(_)) && it.id() == request.id())
    }

    /// The signals that overlap it, where a scanner compares strengths.
    pub(super) fn overlaps(&self, sent: Transmission) -> impl Iterator<Item = Signal<'a>> {
        let ended =
            self.ended.iter().flatten().rev().take_while(move |it| it.sent.end > sent.start);
        let last = sent.end + self.longest_packet;
        let due = self.due.iter().rev().take_while(move |it| it.sent.end < last);
        ended.chain(due).filter(move |it| it.sent.overlaps(sent)).map(Packet::signal)
    }
}
