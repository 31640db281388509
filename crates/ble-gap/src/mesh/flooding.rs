//! Managed flooding of unsegmented messages (Mesh Protocol 1.1, section 3.4.6).

use std::collections::VecDeque;

use serde::Serialize;

use super::{Advert, Done, Duration, Handled, Node, NodeId, Protocol, Report, TimerId};

/// Runs out at zero, at the node that sends the measured message.
const MEASURED: TimerId = TimerId(0);
/// Runs out whenever a message of the background traffic is due.
const BACKGROUND: TimerId = TimerId(1);
/// A copy is relayed only if its TTL is at least this.
const LEAST_RELAYED_TTL: u8 = 2;

/// How one node of a mesh sends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct MeshSettings {
    /// The events of a message of its own.
    pub events: u32,
    /// Those of one that it relays. With none, it is no relay.
    pub relay_events: u32,
    /// The least time before a message's first event.
    pub shortest_delay: Duration,
    /// The greatest. Each message draws its own.
    pub longest_delay: Duration,
    /// The TTL of its own messages.
    pub ttl: u8,
    /// A relay is dropped if so many messages wait behind the one that is being sent.
    pub queue: u32,
    /// How many messages it remembers.
    pub cache: u32,
    /// The period of its background traffic, if it has any.
    pub every: Option<Duration>,
}

impl MeshSettings {
    /// The figure that counts the relays of the measured message that were dropped.
    pub const DROPPED: &str = "mesh: relays dropped";
    /// The longest `queue`. Background traffic that finds so many waiting is not sent.
    pub const LONGEST_QUEUE: u32 = 10_000;
}

/// One copy of a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Message {
    /// The node that sent it first.
    pub source: NodeId,
    /// Its number among that node's messages.
    pub sequence: u32,
    /// How many more hops it may take, with this one.
    pub ttl: u8,
}

impl Message {
    /// The length of its data: a type, the TTL, three bytes of the sequence and two of the source.
    pub const BYTES: usize = 7;
    /// The type of advertising data that holds a mesh's message.
    const AD_TYPE: u8 = 0x2A;
    const SEQUENCES: u32 = 1 << 24;

    /// The message that some data holds, if it holds one.
    pub fn read(data: &[u8]) -> Option<Self> {
        let &[Self::AD_TYPE, ttl, high, middle, low, source_high, source_low] = data else {
            return None;
        };
        Some(Self {
            source: NodeId(u16::from_be_bytes([source_high, source_low]).into()),
            sequence: u32::from_be_bytes([0, high, middle, low]),
            ttl,
        })
    }

    fn data(self) -> [u8; Self::BYTES] {
        let [_, high, middle, low] = self.sequence.to_be_bytes();
        let [.., source_high, source_low] = self.source.0.to_be_bytes();
        [Self::AD_TYPE, self.ttl, high, middle, low, source_high, source_low]
    }
}

/// A message that a node is to send.
struct Sending {
    message: Message,
    events: u32,
    /// When its delay is over.
    due: Duration,
    is_measured: bool,
}

/// One node of a mesh.
pub struct Flooding {
    settings: MeshSettings,
    next_sequence: u32,
    /// The sources and sequences that it remembers, oldest first.
    cache: VecDeque<(NodeId, u32)>,
    /// The message that the controller has been given.
    current: Option<Sending>,
    waiting: VecDeque<Sending>,
}

impl Flooding {
    /// A node that has seen no message.
    pub fn new(settings: MeshSettings) -> Self {
        Self {
            settings,
            next_sequence: 0,
            cache: VecDeque::new(),
            current: None,
            waiting: VecDeque::new(),
        }
    }

    /// Remembers a message, and says whether it was new.
    fn remember(&mut self, message: Message) -> bool {
        let name = (message.source, message.sequence);
        // Most copies are of a recent message.
        if self.cache.iter().rev().any(|known| *known == name) {
            return false;
        }
        self.cache.push_back(name);
        if self.cache.len() > self.settings.cache as usize {
            self.cache.pop_front();
        }
        true
    }

    fn originate(&mut self, node: &mut Node<'_>, is_measured: bool) -> Handled {
        let message =
            Message { source: node.id(), sequence: self.next_sequence, ttl: self.settings.ttl };
        self.next_sequence = (self.next_sequence + 1) % Message::SEQUENCES;
        self.remember(message);
        self.send(node, message, self.settings.events, is_measured)
    }

    fn send(
        &mut self,
        node: &mut Node<'_>,
        message: Message,
        events: u32,
        is_measured: bool,
    ) -> Handled {
        let MeshSettings { shortest_delay, longest_delay, .. } = self.settings;
        let due = node.now() + shortest_delay + node.random_time(longest_delay - shortest_delay);
        self.waiting.push_back(Sending { message, events, due, is_measured });
        if is_measured {
            node.hold_message()?;
        }
        if self.current.is_none() {
            self.begin_next(node)?;
        }
        Ok(())
    }

    fn begin_next(&mut self, node: &mut Node<'_>) -> Handled {
        self.current = self.waiting.pop_front();
        let Some(next) = &self.current else { return Ok(()) };
        let advert = Advert::events(next.events)
            .data(next.message.data())
            .after(next.due.saturating_sub(node.now()))
            .paced();
        Ok(node.advertise(if next.is_measured { advert.measured() } else { advert })?)
    }
}

impl Protocol for Flooding {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        if node.is_origin() {
            node.set_timer(MEASURED, node.warm_up())?;
        }
        if let Some(every) = self.settings.every {
            let phase = node.random_time(every);
            node.set_timer(BACKGROUND, phase)?;
        }
        Ok(node.scan()?)
    }

    fn timer(&mut self, node: &mut Node<'_>, timer: TimerId) -> Handled {
        if timer == MEASURED {
            return self.originate(node, true);
        }
        if let Some(every) = self.settings.every {
            node.set_timer(BACKGROUND, every)?;
        }
        if self.waiting.len() >= MeshSettings::LONGEST_QUEUE as usize {
            return Ok(());
        }
        self.originate(node, false)
    }

    fn report(&mut self, node: &mut Node<'_>, report: Report<'_>) -> Handled {
        let Some(message) = Message::read(report.data) else { return Ok(()) };
        let MeshSettings { relay_events, queue, .. } = self.settings;
        if !self.remember(message) || relay_events == 0 || message.ttl < LEAST_RELAYED_TTL {
            return Ok(());
        }
        if self.waiting.len() < queue as usize {
            let relayed = Message { ttl: message.ttl - 1, ..message };
            self.send(node, relayed, relay_events, report.is_measured)
        } else if report.is_measured {
            Ok(node.add(MeshSettings::DROPPED, 1.0)?)
        } else {
            Ok(())
        }
    }

    fn done(&mut self, node: &mut Node<'_>, _: Done) -> Handled {
        // With a small cache, it may have taken the measured message more than once.
        let was_measured = self.current.as_ref().is_some_and(|sent| sent.is_measured);
        if was_measured && !self.waiting.iter().any(|next| next.is_measured) {
            node.release_message()?;
        }
        self.begin_next(node)
    }
}
