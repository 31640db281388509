//! What the `event` engine tells of a run, edge by edge.

use ble_des_core::{Actor, DeviceId, Duration, Instant, ScannerId};
use ble_gap::{AttemptStep, Refusal, Transmission};
use ble_phy::{Channel, Dbm, Fate, Phy};

/// Keeps a record short when a whole crowd wakes at once.
pub const MOST_OVERLAPS_NAMED: usize = 100;

/// One radio event. Records come in the queue's order: by time, then edge, then actor.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Record<'a> {
    /// When it happens, which is negative for what was under way at zero.
    pub at: Instant,
    /// Whose radio it happens to.
    pub actor: Actor,
    /// On which channel. A booking has that of the PDU that it was made from. A pause or an
    /// own event has that of the window that is open, or else of the next. Anything else has 37.
    pub channel: Channel,
    /// On which PHY, in the same way.
    pub phy: Phy,
    /// What happens.
    pub what: Happening<'a>,
    /// At both ends of a legacy advertising PDU, what its sender's protocol has put in it. At those
    /// of an AUX packet, the same for its whole chain. Otherwise it is empty.
    pub data: &'a [u8],
}

/// The radio events.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Happening<'a> {
    /// A scanner starts listening.
    WindowOpen,
    /// A scanner stops listening.
    WindowClose,
    /// Something else takes a scanner's radio for this long.
    Pause(Duration),
    /// A node's own event takes the radio from its scanner for this long. An exchange that makes
    /// the event longer is told as one more of these.
    OwnEvent(Duration),
    /// A node discovers a device for the first time. With a protocol, nothing else is a discovery.
    /// With `until: Delivered`, it has its first copy of the message, from that device.
    Discovery(Discovered),
    /// An initiator takes a step. It is told after the packet or the window that it ends with.
    Attempt(AttemptStep),
    /// A scanner books a chain.
    Booking(Booked),
    /// A PDU goes on air. Among placed devices, this is its strength at each radio that may want it.
    PduStart(Pdu, &'a [(Actor, Dbm)]),
    /// A PDU leaves the air.
    PduEnd(Pdu, Delivery<'a>),
}

/// What a node has discovered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Discovered {
    /// The device.
    pub device: DeviceId,
    /// The start of the event that was heard. If a protocol counts it by itself, this is now.
    pub event_start: Instant,
}

/// A scanner's booking.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Booked {
    /// Whose chain it is.
    pub device: DeviceId,
    /// When the scanner leaves the primary channels for it.
    pub from: Instant,
    /// When it is back.
    pub until: Instant,
}

/// Where an extended PDU says that its data goes on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pointer {
    /// The next AUX packet.
    pub to: Transmission,
    /// The end of that packet's chain.
    pub chain_end: Instant,
}

/// A PDU on air.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pdu {
    /// What it is.
    pub kind: PduKind,
    /// When it starts.
    pub start: Instant,
    /// When it ends.
    pub end: Instant,
    /// Its strength where it is strongest, of the radios that may want it.
    pub rssi: Dbm,
}

/// What a PDU is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PduKind {
    /// One PDU of an advertising event.
    Advertising {
        /// When that event started.
        event_start: Instant,
        /// The kind of frame that it holds, if the device has several. Kind 0 counts.
        frame: Option<u32>,
        /// When its message began, if the device is a node that sends messages.
        message_start: Option<Instant>,
        /// Whether that event holds the message of `until: Delivered`.
        is_measured: bool,
        /// Its pointer, if it is an ADV_EXT_IND.
        pointer: Option<Pointer>,
    },
    /// An AUX_ADV_IND or an AUX_CHAIN_IND.
    Aux {
        /// Its place in its chain, from 0.
        index: u8,
        /// Its pointer, unless it is the last.
        pointer: Option<Pointer>,
    },
    /// A scanner's SCAN_REQ.
    ScanRequest {
        /// The device that is asked.
        to: DeviceId,
    },
    /// A device's SCAN_RSP.
    ScanResponse {
        /// The scanner that asked.
        to: ScannerId,
    },
    /// An initiator's CONNECT_IND.
    ConnectRequest {
        /// The device that is asked.
        to: DeviceId,
        /// The time between the anchors that follow.
        conn_interval: Duration,
    },
    /// An empty packet on a data channel: an initiator's at an anchor, or the target's answer. It
    /// overlaps nothing. Its two ends take their places in the order as the initiator's.
    Link {
        /// Who it is for.
        peer: Actor,
        /// Its anchor, from 0.
        anchor: u8,
    },
}

impl PduKind {
    /// Its pointer, if it has one.
    pub fn pointer(self) -> Option<Pointer> {
        match self {
            Self::Advertising { pointer, .. } | Self::Aux { pointer, .. } => pointer,
            Self::ScanRequest { .. }
            | Self::ScanResponse { .. }
            | Self::ConnectRequest { .. }
            | Self::Link { .. } => None,
        }
    }
}

/// A PDU that overlapped a request.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Overlap {
    /// Who sent it.
    pub sender: Actor,
    /// When it started.
    pub start: Instant,
    /// Its strength at the device that was asked.
    pub level: Dbm,
}

/// What became of a PDU.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Delivery<'a> {
    /// The best of its fates at all receivers. One that started before zero had no listener.
    pub fate: Fate,
    /// Its fate at each radio that listened.
    pub fates: &'a [(Actor, Fate)],
    /// The senders of the PDUs that overlapped it, up to [`MOST_OVERLAPS_NAMED`] of them.
    pub overlapped_by: &'a [Actor],
    /// For a request among placed devices, every PDU that overlapped it.
    pub overlaps: &'a [Overlap],
    /// Who received it.
    pub received_by: &'a [Actor],
    /// Who would have received it but for their `loss`.
    pub lost_at: &'a [Actor],
    /// Why a scanner that read its pointer did not book, if that is its best fate: `Busy`.
    pub refusal: Option<Refusal>,
}
