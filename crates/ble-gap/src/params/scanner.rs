//! A scanner's settings.

use ble_des_core::{DeviceId, Duration};
use ble_phy::{
    Dbm, Decibels, Locking, Loss, Phy, Position, Radio, Receiver, Region, Scatter, Speed,
};
use serde::{Deserialize, Serialize};

use super::{Advertiser, Connect, Ppm, is_default};

/// Whether a scanner asks for scan responses.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub enum ScanKind {
    /// It only listens.
    #[default]
    Passive,
    /// It sends scan requests to scannable devices.
    Active,
}

/// What an active scanner discovers a scannable device by.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reports {
    /// Its scan response.
    #[default]
    OnResponse,
    /// Its advertising PDU, although the scanner still asks.
    OnAdvertisement,
}

/// Which of the PDUs that invite a request an active scanner answers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub enum Asks {
    /// Those that the specification's back-off lets through.
    #[default]
    WithBackOff,
    /// All.
    Always,
}

/// The primary PHYs that a scanner listens on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub enum ScanPhy {
    /// 1M.
    #[default]
    Le1M,
    /// The coded PHY.
    Coded,
    /// 1M for one interval, and then Coded for one, on each channel.
    Both,
}

impl ScanPhy {
    /// The PHYs of its successive windows on one channel.
    pub fn turns(self) -> &'static [Phy] {
        match self {
            Self::Le1M => &[Phy::Le1M],
            Self::Coded => &[Phy::Coded],
            Self::Both => &[Phy::Le1M, Phy::Coded],
        }
    }
}

/// How a scanner follows AUX pointers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct AuxScan {
    /// How many bookings it can hold. A legacy scanner has none.
    pub slots: u16,
    /// How long before and after a chain it is away from the primary channels.
    pub guard: Duration,
}

impl Default for AuxScan {
    fn default() -> Self {
        Self { slots: 8, guard: Duration::from_micros(150) }
    }
}

/// Why a scanner can never receive a kind of advertiser.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Deafness {
    /// It is a legacy scanner, and the advertiser is extended.
    Legacy,
    /// It never listens on the advertiser's primary PHY.
    OtherPhy,
}

/// Something else that takes a scanner's radio, again and again.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Pause {
    /// From one start to the next.
    pub every: Duration,
    /// More than zero, and less than `every`.
    pub lasts: Duration,
}

/// Where time zero falls in a scanner's cycle of windows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub enum Starts {
    /// Anywhere: it has been scanning for a long time.
    #[default]
    Earlier,
    /// At the opening of its first window, on channel 37.
    AtZero,
}

/// A spell of other windows, with which a scanner starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct ScanBurst {
    /// Stands for the scanner's own `window`.
    pub window: Duration,
    /// Stands for its own `interval`.
    pub interval: Duration,
    /// When it cuts any open window short, and starts again on channel 37. Not zero.
    pub lasts: Duration,
}

/// The longest stretches in which a scanner can listen. A run's differ by its clock's error.
#[derive(Debug, Clone, Copy)]
pub struct Openings {
    /// How long a window lasts.
    pub window: Duration,
    /// The longest time that its pauses can leave free, if it has any.
    pub between_pauses: Option<Duration>,
}

impl Openings {
    /// Whether a pause cuts everything of this length.
    pub fn pauses_cut(self, length: Duration) -> bool {
        self.between_pauses.is_some_and(|free| free < length)
    }

    /// Whether a device's PDUs outlast a window, or one of its packets the time between pauses.
    pub fn are_too_brief_for(self, device: &Advertiser) -> bool {
        self.window < device.airtime || self.pauses_cut(device.longest_packet())
    }
}

/// A scanner's settings.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Scanner {
    /// From one window's opening to the next's.
    pub interval: Duration,
    /// How long a window lasts, at most `interval`.
    pub window: Duration,
    /// The chance of missing a PDU that nothing else harmed.
    pub loss: Loss,
    /// How long before the next window it stops listening, at the latest. Less than `interval`.
    pub switch_gap: Duration,
    /// How far its clock may be off.
    pub clock_ppm: Ppm,
    /// Whether it asks for scan responses.
    pub kind: ScanKind,
    /// What it discovers a scannable device by, if it asks.
    #[serde(skip_serializing_if = "is_default")]
    pub reports: Reports,
    /// How much stronger than all that overlaps it a PDU must be to survive.
    pub capture_margin: Option<Decibels>,
    /// What else takes its radio.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub pauses: Vec<Pause>,
    /// How long after a reception it misses advertising PDUs that start.
    #[serde(skip_serializing_if = "is_default")]
    pub dead_time: Duration,
    /// Whether it backs off, if it asks.
    #[serde(skip_serializing_if = "is_default")]
    pub asks: Asks,
    /// Where it is at time zero, or the centre or the corner of its `scatter`.
    #[serde(skip_serializing_if = "is_default")]
    pub position: Position,
    /// What it sends requests with, among placed devices.
    #[serde(skip_serializing_if = "is_default")]
    pub tx_power: Dbm,
    /// The weakest signal that it receives on 1M.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sensitivity: Option<Dbm>,
    /// Whether it stays with an earlier packet.
    #[serde(skip_serializing_if = "is_default")]
    pub locks: Locking,
    /// The primary PHYs that it listens on.
    #[serde(skip_serializing_if = "is_default")]
    pub phy: ScanPhy,
    /// How it follows AUX pointers.
    #[serde(skip_serializing_if = "is_default")]
    pub aux: AuxScan,
    /// Where time zero falls in its cycle. With a burst, that is `AtZero`.
    #[serde(skip_serializing_if = "is_default")]
    pub starts: Starts,
    /// The windows with which it starts, if they are not its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub burst: Option<ScanBurst>,
    /// The advertiser that has the same radio, if it is the scanner of a node with both roles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shares: Option<DeviceId>,
    /// The shape in which its place is drawn, if it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scatter: Option<Scatter>,
    /// How it moves.
    #[serde(skip_serializing_if = "is_default")]
    pub speed: Speed,
    /// How it connects to the target, if it does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub connect: Option<Connect>,
    /// Its currents.
    #[serde(skip)]
    pub radio: Option<Radio>,
}

impl Scanner {
    /// An ideal passive scanner.
    pub fn new(window: Duration, interval: Duration) -> Self {
        Self {
            interval,
            window,
            loss: Loss::default(),
            switch_gap: Duration::ZERO,
            clock_ppm: Ppm::default(),
            kind: ScanKind::default(),
            reports: Reports::default(),
            capture_margin: None,
            pauses: Vec::new(),
            dead_time: Duration::ZERO,
            asks: Asks::default(),
            position: Position::default(),
            tx_power: Dbm::default(),
            sensitivity: None,
            locks: Locking::default(),
            phy: ScanPhy::default(),
            aux: AuxScan::default(),
            starts: Starts::default(),
            burst: None,
            shares: None,
            scatter: None,
            speed: Speed::default(),
            connect: None,
            radio: None,
        }
    }

    /// The same, with the radio that it has by default among placed devices.
    #[must_use]
    pub fn among_placed(self) -> Self {
        Self {
            sensitivity: Some(Dbm(-95.0)),
            capture_margin: Some(Decibels(9.0)),
            locks: Locking::Locks,
            ..self
        }
    }

    /// Where it can be at time zero.
    pub fn region(&self) -> Region {
        Region { origin: self.position, scatter: self.scatter }
    }

    /// Its receiver.
    pub fn receiver(&self) -> Receiver {
        Receiver::new(self.loss, self.capture_margin, self.sensitivity, self.locks)
    }

    /// The share of its time that no pause takes, over all phases.
    pub fn unpaused_share(&self) -> f64 {
        self.pauses.iter().map(|it| 1.0 - it.lasts.as_secs_f64() / it.every.as_secs_f64()).product()
    }

    /// The longest that it can listen without a break, by a true clock.
    pub fn openings(&self) -> Openings {
        let between_pauses = self.pauses.iter().map(|pause| pause.every - pause.lasts).min();
        let in_burst = self.burst.map(|it| self.listening_in(it.window, it.interval).min(it.lasts));
        Openings { window: self.listening().max(in_burst.unwrap_or_default()), between_pauses }
    }

    /// Whether those are too brief for a device's packets.
    pub fn is_too_brief_for(&self, device: &Advertiser) -> bool {
        self.openings().are_too_brief_for(device)
    }

    /// Whether it can never hear a device, however strong that is and whenever it sends.
    pub fn never_hears(&self, device: &Advertiser, openings: Openings) -> bool {
        openings.are_too_brief_for(device)
            || self.loses_all_of(device)
            || self.deafness(device).is_some()
    }

    /// What about the two keeps it from ever receiving a device, if anything.
    pub fn deafness(&self, device: &Advertiser) -> Option<Deafness> {
        if device.extended.is_some() && self.aux.slots == 0 {
            return Some(Deafness::Legacy);
        }
        (!self.phy.turns().contains(&device.primary_phy())).then_some(Deafness::OtherPhy)
    }

    /// The share of its time in which a device's PDU on the channel of the moment would be listened to.
    pub fn audible_share(&self, device: &Advertiser) -> f64 {
        let on_phy = self.deafness(device).map_or(1.0 / self.phy.turns().len() as f64, |_| 0.0);
        self.listening().saturating_sub(device.airtime).as_secs_f64()
            * self.unpaused_share()
            * on_phy
            / self.interval.as_secs_f64()
    }

    /// Whether its `loss` takes every PDU of a device.
    pub fn loses_all_of(&self, device: &Advertiser) -> bool {
        device.channels.iter().all(|&channel| self.loss.on(channel) >= 1.0)
    }

    /// Whether only its response discovers a scannable device.
    pub fn awaits_responses(&self) -> bool {
        self.kind == ScanKind::Active && self.reports == Reports::OnResponse
    }

    /// Whether a device's PDU invites a request from it.
    #[inline]
    pub fn is_invited_by(&self, device: &Advertiser) -> bool {
        device.scan_response.is_some() & (self.kind == ScanKind::Active)
    }

    /// Whether it discovers a device by an advertising PDU, and need not wait for a response.
    #[inline]
    pub fn discovers_by_pdu(&self, device: &Advertiser) -> bool {
        !(self.is_invited_by(device) && self.awaits_responses())
    }

    /// How long it really listens in each interval, outside any burst.
    pub fn listening(&self) -> Duration {
        self.listening_in(self.window, self.interval)
    }

    /// The same, if it is given another window and interval.
    pub fn listening_in(&self, window: Duration, interval: Duration) -> Duration {
        window.min(interval.saturating_sub(self.switch_gap))
    }
}
