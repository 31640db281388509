//! The settings of one point, as plain data that the simulator and the prediction both read.
//!
//! `ble-scenario` checks them. Everything downstream takes them to be possible, and within its
//! limits. Their serialised form keys saved work, so a new field must be skipped at its default.

mod advertiser;
mod connect;
mod crowd;
mod delivery;
mod extended;
mod floor;
mod mesh;
mod messages;
mod node;
mod place;
mod question;
mod scanner;

pub use advertiser::{Advertiser, Burst, ChannelOrder, Interval, Mode, Rssi};
pub use connect::{Address, Connect, Connectable};
pub use crowd::{CrowdGroup, Intervals};
pub use extended::Extended;
pub use floor::Floor;
pub use mesh::Mesh;
pub use messages::{MessageLength, Messages};
pub use node::{Host, NodeAdvertisers, NodeGroup, NodeRoles, Yields};
pub use place::{Grid, Place};
pub use question::Question;
pub use scanner::{
    Asks, AuxScan, Deafness, Openings, Pause, Reports, ScanBurst, ScanKind, ScanPhy, Scanner,
    Starts,
};

use std::ops::RangeInclusive;

use ble_des_core::Duration;
use ble_phy::{Locking, Loss, OverlapDetail, PathLoss, Scatter};
use serde::Serialize;

/// The unit in which a controller takes its intervals and windows.
pub const CONTROLLER_UNIT: Duration = Duration::from_micros(625);

/// The advertising intervals that the specification allows, with its extended commands.
pub const ADV_INTERVALS: RangeInclusive<Duration> =
    Duration::from_millis(20)..=Duration::from_micros(10_485_759_375);
/// The longest advertising interval that every controller takes.
pub const LEGACY_ADV_INTERVAL: Duration = Duration::from_millis(10_240);
/// The scan intervals and windows that it allows.
pub const SCAN_TIMES: RangeInclusive<Duration> =
    Duration::from_micros(2_500)..=Duration::from_micros(40_959_375);
/// The unit in which a controller takes a connection interval.
pub const CONN_INTERVAL_UNIT: Duration = Duration::from_micros(1_250);
/// The connection intervals that a CONNECT_IND can ask for.
pub const CONN_INTERVALS: RangeInclusive<Duration> =
    Duration::from_micros(7_500)..=Duration::from_secs(4);

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// How far a clock may be off, either way, in parts per million.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize)]
#[serde(transparent)]
pub struct Ppm(pub f64);

impl Ppm {
    /// One part in a million.
    pub(crate) const ONE: f64 = 1e-6;

    /// The most by which such a clock can make `nominal` longer or shorter.
    pub fn drift(self, nominal: Duration) -> Duration {
        Duration::from_nanos((nominal.as_nanos() as f64 * self.0 * Self::ONE).ceil() as u64)
    }
}

/// What a latency is measured between.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub enum Latency {
    /// From time zero to the end of the first received PDU that started at or after zero.
    #[default]
    Encounter,
    /// From an event of the target, put at zero, to the start of the first event that is heard.
    EventToEvent,
}

/// When a run ends.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub enum Until {
    /// When the target is discovered.
    #[default]
    Target,
    /// When every advertiser is discovered.
    All,
    /// At the horizon.
    Horizon,
    /// When every scanner has discovered the target.
    AllScanners,
    /// When each node that scans has discovered each other node that advertises.
    AllPairs,
    /// When a scanner with `connect` has connected to the target.
    Connected,
    /// When one node's message has come to all the others, and none has it left to send.
    Delivered,
}

/// Whether a scenario has a `target`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub enum Presence {
    /// It has.
    #[default]
    Present,
    /// It has not, and device 0 never sends.
    Absent,
}

/// All the radios of one point, and what is measured.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Setup {
    /// What a latency is measured between.
    pub latency: Latency,
    /// When a run ends.
    pub until: Until,
    /// The longest latency that counts as a discovery.
    pub horizon: Duration,
    /// At least one scanner. Those of the nodes come last.
    pub scanners: Vec<Scanner>,
    /// The advertiser whose discovery is measured. If it is absent, these are the settings of some
    /// other advertiser, so that they change no answer about all the advertisers.
    pub target: Advertiser,
    /// Whether there is a target.
    #[serde(skip_serializing_if = "is_default")]
    pub presence: Presence,
    /// The other advertisers. Those of the nodes come last.
    pub crowd: Vec<CrowdGroup>,
    /// Which of those scanners and advertisers are roles of nodes.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<NodeGroup>,
    /// What the signals of placed devices lose.
    #[serde(skip_serializing_if = "is_default")]
    pub path_loss: PathLoss,
}

impl Setup {
    /// One scanner and one advertiser, with a scenario's defaults for the rest.
    pub fn new(scanner: Scanner, target: Advertiser) -> Self {
        Self {
            latency: Latency::default(),
            until: Until::default(),
            horizon: Duration::from_secs(600),
            scanners: vec![scanner],
            target,
            presence: Presence::default(),
            crowd: Vec::new(),
            nodes: Vec::new(),
            path_loss: PathLoss::default(),
        }
    }

    /// The same, with another `adv_interval` for the target.
    #[must_use]
    pub fn at(&self, adv_interval: Duration) -> Self {
        Self { target: self.target.at(Interval::Adv(adv_interval)), ..self.clone() }
    }

    /// The same, with no crowd. The scanners of any nodes stay, as plain ones.
    #[must_use]
    pub fn alone(&self) -> Self {
        let mut alone = Self { crowd: Vec::new(), nodes: Vec::new(), ..self.clone() };
        alone.scanners.iter_mut().for_each(|scanner| scanner.shares = None);
        alone
    }

    /// Whether there is a target.
    pub fn has_target(&self) -> bool {
        self.presence == Presence::Present
    }

    /// Whether its figures are about its target, alone or among others.
    pub fn seeks_target(&self) -> bool {
        self.has_target() && !self.measures_pairs() && !self.delivers()
    }

    /// Whether it is an inventory that is judged by the share of its devices found, and not by the
    /// time to the last: one of a crowd alone, or with a group that covers a floor or moves.
    pub fn is_site(&self) -> bool {
        let is_laid_out = |device: &Advertiser| {
            let covers_floor = matches!(
                device.place,
                Some(Place::Scattered(_, Scatter::Area(_)) | Place::Grid(_) | Place::Listed(_))
            );
            covers_floor || !device.speed.is_still()
        };
        self.until == Until::All
            && ((!self.has_target() && !self.has_nodes())
                || self.crowd.iter().any(|group| is_laid_out(&group.advertiser)))
    }

    /// The crowd's groups that have any device in them.
    pub fn groups(&self) -> impl Iterator<Item = &CrowdGroup> {
        self.crowd.iter().filter(|group| group.count > 0)
    }

    /// The target's settings, then those of each group that has any device in it.
    pub fn advertisers(&self) -> impl Iterator<Item = &Advertiser> {
        std::iter::once(&self.target).chain(self.groups().map(|group| &group.advertiser))
    }

    /// How many advertisers there are besides the target.
    pub fn neighbours(&self) -> u64 {
        self.groups().map(|group| u64::from(group.count)).sum()
    }

    /// How many advertisers there are, with the target if there is one.
    pub fn device_count(&self) -> u64 {
        u64::from(self.has_target()) + self.neighbours()
    }

    /// Whether any scanner sends scan requests to scannable devices.
    pub fn has_active_scanner(&self) -> bool {
        self.scanners.iter().any(|s| s.kind == ScanKind::Active)
    }

    /// `Active` if any scanner is, since any device's events may then be longer.
    pub fn scan_kind(&self) -> ScanKind {
        if self.has_active_scanner() { ScanKind::Active } else { ScanKind::Passive }
    }

    /// Whether scan requests can occur: a scanner is active and some device is scannable.
    pub fn has_exchanges(&self) -> bool {
        self.has_active_scanner() && self.advertisers().any(|a| a.scan_response.is_some())
    }

    /// Whether any device follows a user's schedule.
    pub fn has_custom_schedule(&self) -> bool {
        self.advertisers().any(|a| matches!(a.mode, Mode::Custom(_)))
    }

    /// Whether its runs depend on a user's code, which no key of saved work can stand for.
    pub fn has_users_code(&self) -> bool {
        self.has_custom_schedule() || self.has_custom_protocol()
    }

    /// Whether any device is in the mode `Cycle`.
    pub fn has_cycle(&self) -> bool {
        self.advertisers().any(|a| matches!(a.mode, Mode::Cycle(_)))
    }

    /// Whether any device sends AUX packets.
    pub fn has_extended(&self) -> bool {
        self.advertisers().any(|a| a.extended.is_some())
    }

    /// Whether a scanner can book any device's chains.
    pub fn has_bookings(&self, scanner: &Scanner) -> bool {
        self.advertisers().any(|a| a.extended.is_some() && scanner.deafness(a).is_none())
    }

    /// Whether a scanner's receptions bear on its later ones, by dead time or bookings.
    pub fn remembers(&self, scanner: &Scanner) -> bool {
        self.has_bookings(scanner) || !scanner.dead_time.is_zero()
    }

    /// Whether any scanner listens on the coded PHY.
    pub fn has_coded_scanner(&self) -> bool {
        self.scanners.iter().any(|s| s.phy != ScanPhy::Le1M)
    }

    /// Whether the scanners that a run waits for cannot all succeed, where these ones fail.
    pub fn is_defeated(&self, fails: impl Fn(&Scanner) -> bool) -> bool {
        match self.until {
            Until::AllScanners => self.scanners.iter().any(fails),
            Until::Connected => self.initiators().all(fails),
            _ => self.scanners.iter().all(fails),
        }
    }

    /// Whether they cannot for a device, by their `phy` and `aux_slots` alone.
    pub fn is_deaf_to(&self, device: &Advertiser) -> bool {
        self.is_defeated(|scanner| scanner.deafness(device).is_some())
    }

    /// Whether any scanner can receive a PDU through an overlap.
    pub fn has_capture(&self) -> bool {
        self.scanners.iter().any(|s| s.capture_margin.is_some())
    }

    /// Whether any scanner gives its radio to something else at times.
    pub fn has_pauses(&self) -> bool {
        self.scanners.iter().any(|s| !s.pauses.is_empty())
    }

    /// Whether any scanner misses what follows a reception.
    pub fn has_dead_time(&self) -> bool {
        self.scanners.iter().any(|s| !s.dead_time.is_zero())
    }

    /// Whether any scanner loses PDUs by chance.
    pub fn has_loss(&self) -> bool {
        self.scanners.iter().any(|s| s.loss != Loss::default())
    }

    /// Whether any device has a place. An empty group counts, so that a sweep's room stays the same.
    pub fn is_placed(&self) -> bool {
        self.target.place.is_some() || self.crowd.iter().any(|it| it.advertiser.place.is_some())
    }

    /// Whether a scan request can survive an overlap, which takes places and a `capture_margin`.
    pub fn captures_requests(&self) -> bool {
        let captures = |s: &Scanner| s.kind == ScanKind::Active && s.capture_margin.is_some();
        self.is_placed() && self.has_exchanges() && self.scanners.iter().any(captures)
    }

    /// Whether reception depends on each PDU's own strength and start, and not just on their sum.
    pub fn has_range(&self) -> bool {
        self.is_placed()
            || self.scanners.iter().any(|s| s.sensitivity.is_some() || s.locks == Locking::Locks)
    }

    /// What its receivers need to know of overlaps.
    pub fn overlap_detail(&self) -> OverlapDetail {
        if self.has_range() { OverlapDetail::Each } else { OverlapDetail::Sum }
    }

    /// The settings of the devices that a run waits for.
    pub fn sought(&self) -> impl Iterator<Item = &Advertiser> {
        let target = self.seeks_target().then_some(&self.target);
        target.into_iter().chain(self.sought_groups().map(|group| &group.advertiser))
    }

    /// Those of the crowd's groups, unless they are empty.
    fn sought_groups(&self) -> impl Iterator<Item = &CrowdGroup> {
        let first = match self.until {
            Until::All => 0,
            _ if self.measures_pairs() || self.delivers() => self.plain_crowd().len(),
            _ => self.crowd.len(),
        };
        self.crowd[first..].iter().filter(|group| group.count > 0)
    }

    /// When all of those have fallen silent for good, if they ever do and no protocol goes on. A
    /// failed link can hold the target's message up for any time.
    pub fn silent_after(&self) -> Option<Duration> {
        if self.has_protocol() || self.connects() {
            return None;
        }
        let own = self.target.adv_interval();
        let target = self.seeks_target().then_some((&self.target, (own, own)));
        let crowd = self.sought_groups().map(|it| (&it.advertiser, it.adv_intervals()));
        target.into_iter().chain(crowd).try_fold(
            Duration::ZERO,
            |latest, (settings, adv_intervals)| {
                Some(latest.max(settings.silent_after_among(adv_intervals)?))
            },
        )
    }
}
