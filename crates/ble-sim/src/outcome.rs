//! What one run gives, and the rules that turn receptions into it.

use ble_des_core::{DeviceId, Duration, Instant, ScannerId};
use ble_gap::AttemptStep;
use ble_gap::params::{Latency, Setup, Until};
use ble_phy::Fate;

use crate::attempts::Attempts;
use crate::census::{Census, Direction};
use crate::flood::Flood;
use crate::hearing::{Hearing, LinkId, ReceptionCounts};
use crate::pairs::PairTable;
use crate::pooled::{Pooled, Ratio};
use crate::run_counts::Count;

/// What one run gives. Both engines give the same.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Outcome {
    /// Its latency, unless that would exceed the horizon.
    pub latency: Option<Duration>,
    /// The device that was discovered last, with `until: All`, if all were.
    pub last_found: Option<DeviceId>,
    /// Whether one neighbour destroys every PDU of the target for ever.
    pub persistent_collision: bool,
    /// How well the target was heard, with `until: Horizon`.
    pub hearing: Option<ReceptionCounts>,
}

/// Follows the receptions of one run after another.
#[derive(Debug, Clone)]
pub struct DiscoveryTracker<'a> {
    latency: Latency,
    until: Until,
    horizon: Instant,
    /// What a run waits for at first: each device, each scanner, each pair, or just the target.
    is_sought: Vec<bool>,
    sought: usize,
    /// Only where the pairs of nodes are measured.
    pairs: Option<PairTable>,
    /// What it still waits for.
    is_missing: Vec<bool>,
    missing: usize,
    /// How many of those can never be found. A run is settled once only they are missing.
    given_up: usize,
    /// When the last discovery was, and of whom. Of two at one instant, the higher id counts.
    latest_discovery: (Instant, DeviceId),
    /// Among pairs, the cell of the last discovery.
    latest_cell: usize,
    /// When each device was found, if that is kept.
    found_at: Vec<Instant>,
    hearing: Option<Hearing<'a>>,
    census: Option<Census<'a>>,
    attempts: Option<Box<Attempts>>,
    pub(crate) flood: Option<Box<Flood>>,
    /// Whether a protocol may ask for more attempts after all have been used.
    has_protocol: bool,
}

impl<'a> DiscoveryTracker<'a> {
    /// A tracker before its first run.
    pub fn new(setup: &Setup, deadlines: &'a [Duration]) -> Self {
        let pairs = setup.measures_pairs().then(|| PairTable::new(setup));
        let is_sought: Vec<_> = match (&pairs, setup.until) {
            (Some(pairs), _) => pairs.cells().collect(),
            (_, Until::All) => {
                (0..=setup.neighbours()).map(|id| id > 0 || setup.has_target()).collect()
            }
            (_, Until::AllScanners) => vec![true; setup.scanners.len()],
            (_, Until::Delivered) => {
                let mut is_sought = vec![false; setup.scanners.len()];
                let recipients = setup.recipients().filter_map(|node| node.scanner);
                recipients.for_each(|id| is_sought[id.index()] = true);
                is_sought
            }
            _ => vec![true],
        };
        let sought = is_sought.iter().filter(|is_sought| **is_sought).count();
        let has_census = setup.until == Until::All || setup.delivers() || pairs.is_some();
        Self {
            latency: setup.latency,
            until: setup.until,
            horizon: Instant::ZERO + setup.horizon,
            is_missing: is_sought.clone(),
            missing: sought,
            given_up: 0,
            latest_discovery: (Instant::ZERO, DeviceId::TARGET),
            latest_cell: 0,
            found_at: Vec::new(),
            hearing: (setup.until == Until::Horizon)
                .then(|| Hearing::new(setup, &is_sought, deadlines)),
            census: has_census.then(|| Census::new(setup, deadlines)),
            attempts: setup.connects().then(|| Box::new(Attempts::new(setup))),
            flood: setup.delivers().then(|| Box::new(Flood::new(setup, deadlines))),
            has_protocol: setup.has_protocol(),
            is_sought,
            sought,
            pairs,
        }
    }

    /// The same, but its runs do not wait for what the scanners are deaf to.
    #[must_use]
    pub(crate) fn giving_up_on_deafness(self, setup: &Setup) -> Self {
        let given_up = match self.until {
            // A protocol may learn of a device that it cannot hear.
            _ if setup.has_protocol() => 0,
            // An initiator that hears nothing still makes its attempts.
            Until::Connected => 0,
            _ if self.pairs.is_some() => setup.deaf_pairs() as usize,
            Until::All => {
                let crowd = setup.groups().filter(|group| setup.is_deaf_to(&group.advertiser));
                usize::from(setup.has_target() && setup.is_deaf_to(&setup.target))
                    + crowd.map(|group| group.count as usize).sum::<usize>()
            }
            _ if setup.is_deaf_to(&setup.target) => self.sought,
            _ => 0,
        };
        Self { given_up, ..self }
    }

    /// Has it keep when an inventory finds each device.
    pub(crate) fn keep_times(&mut self) {
        self.found_at = vec![Instant::NEVER; self.is_sought.len()];
    }

    /// Those times, in the last run.
    pub(crate) fn found_at(&self) -> &[Instant] {
        &self.found_at
    }

    /// Goes to time zero of the next run.
    #[inline]
    pub fn begin(&mut self) {
        self.is_missing.copy_from_slice(&self.is_sought);
        self.missing = self.sought;
        self.found_at.fill(Instant::NEVER);
        self.latest_discovery = (Instant::ZERO, DeviceId::TARGET);
        if let Some(attempts) = &mut self.attempts {
            attempts.begin();
            self.given_up = 0;
        }
        self.flood.iter_mut().for_each(|flood| flood.begin());
    }

    /// Has this run of an inventory wait for just one device.
    pub(crate) fn await_only(&mut self, device: DeviceId) {
        if self.until == Until::All {
            self.is_missing.fill(false);
            self.is_missing[device.index()] = true;
            self.missing = 1;
        }
    }

    /// Counts a discovery by a PDU that ends at `end`, if the run waits for it. A device that the
    /// scenario does not number stands for any that is missing, and must be told of only once.
    ///
    /// With `until: Delivered`, the scanner has the message from that device.
    #[inline]
    pub fn discover(
        &mut self,
        device: DeviceId,
        by: ScannerId,
        event_start: Instant,
        end: Instant,
    ) {
        let cell = self.pairs.as_ref().map(|pairs| pairs.cell(device, by));
        let is_new = match self.until {
            _ if let Some(cell) = cell => {
                cell.is_some_and(|it| std::mem::take(&mut self.is_missing[it]))
            }
            Until::All => self.is_missing.get_mut(device.index()).is_none_or(std::mem::take),
            Until::Delivered => return self.deliver(device, by, end),
            _ if device != DeviceId::TARGET => false,
            Until::AllScanners => self.is_missing.get_mut(by.index()).is_some_and(std::mem::take),
            Until::Target | Until::Horizon | Until::AllPairs => true,
            Until::Connected => false,
        };
        if !is_new || self.has_found_all() {
            return;
        }
        let at = match self.latency {
            Latency::Encounter => end,
            Latency::EventToEvent => event_start,
        };
        self.latest_discovery = self.latest_discovery.max((at, device));
        self.latest_cell = cell.flatten().unwrap_or_default();
        self.missing -= 1;
        if let Some(found_at) = self.found_at.get_mut(device.index()) {
            *found_at = at;
        }
        if let Some(census) = self.census.as_mut().filter(|_| at <= self.horizon) {
            let pair = self.pairs.as_ref().zip(cell.flatten());
            let direction = match pair.and_then(|(pairs, cell)| pairs.reverse(cell)) {
                Some(reverse) if self.is_missing[reverse] => Direction::First,
                Some(_) => Direction::Second,
                None => Direction::Only,
            };
            census.count(device.0, at.since(Instant::ZERO), direction);
        }
    }

    #[inline(never)]
    fn deliver(&mut self, from: DeviceId, to: ScannerId, at: Instant) {
        if at > self.horizon || !self.is_missing.get_mut(to.index()).is_some_and(std::mem::take) {
            return;
        }
        self.latest_discovery = (at, from);
        self.missing -= 1;
        self.flood.iter_mut().for_each(|flood| flood.arrives(from, to, at));
        if let Some(census) = &mut self.census {
            census.count(to.0, at.since(Instant::ZERO), Direction::Only);
        }
    }

    /// Counts an event that holds the message of `until: Delivered`.
    pub fn send_message(&mut self, device: DeviceId, event_start: Instant) {
        if let Some(flood) = self.flood.as_mut().filter(|_| event_start <= self.horizon) {
            flood.is_sent(device);
        }
    }

    /// Counts the fate at one scanner of a PDU that holds it, and ends at this time.
    pub fn offer_message(&mut self, to: ScannerId, end: Instant, fate: Fate) {
        if let Some(flood) = &mut self.flood
            && fate == Fate::Collided
            && end <= self.horizon
        {
            flood.collides(to);
        }
    }

    /// Counts a step of an initiator. They come in order of time.
    pub fn attempt(&mut self, by: ScannerId, at: Instant, step: AttemptStep) {
        let counts = at <= self.horizon && !self.is_settled();
        let Some(attempts) = self.attempts.as_mut().filter(|_| counts) else { return };
        attempts.follow(by, at, step);
        if step == AttemptStep::Connected {
            self.latest_discovery = (at, DeviceId::TARGET);
            self.missing = 0;
        } else if step == AttemptStep::GaveUp && !self.has_protocol && attempts.have_all_given_up()
        {
            self.abandon();
        }
    }

    /// Settles a run in which no connection can come any more.
    pub(crate) fn abandon(&mut self) {
        self.given_up = self.missing;
    }

    /// Which devices an inventory still waits for, or with `until: AllScanners` or `Delivered`, which
    /// scanners.
    #[inline]
    pub fn missing(&self) -> &[bool] {
        &self.is_missing
    }

    /// The device that the run waited for: in an inventory or among pairs, one that is missing, or
    /// else the last.
    pub(crate) fn awaited(&self) -> DeviceId {
        if let Some((device, _)) = self.awaited_pair() {
            return device;
        }
        let mut devices = (0..).map(DeviceId).zip(&self.is_missing);
        let missing = devices.find(|(_, is_missing)| **is_missing && self.until == Until::All);
        missing.map_or(self.latest_discovery.1, |(device, _)| device)
    }

    /// Among pairs, one that is missing, or else the last.
    pub(crate) fn awaited_pair(&self) -> Option<(DeviceId, ScannerId)> {
        let pairs = self.pairs.as_ref().filter(|_| self.sought > 0)?;
        let missing = self.is_missing.iter().position(|is_missing| *is_missing);
        let cell = missing.unwrap_or(self.latest_cell);
        Some((pairs.device(cell), pairs.scanner(cell)))
    }

    /// Whether all that is sought has been discovered.
    #[inline]
    pub fn has_found_all(&self) -> bool {
        self.missing == 0
    }

    /// Whether nothing that follows can change the outcome.
    #[inline]
    pub fn is_settled(&self) -> bool {
        let is_over = self.flood.as_ref().and_then(|flood| flood.is_over());
        is_over.unwrap_or(self.missing == self.given_up && self.until != Until::Horizon)
    }

    /// Whether a message that began before the horizon can still be heard at this time.
    #[inline]
    pub fn awaits_message(&self, at: Instant) -> bool {
        self.hearing.as_ref().is_some_and(|hearing| hearing.awaits_message(at))
    }

    /// Counts one scanner's reception of an advertising PDU of the target.
    #[inline]
    pub fn receive(&mut self, by: ScannerId, event_start: Instant) {
        if let (Some(hearing), None) = (&mut self.hearing, &self.pairs) {
            hearing.receive(by, event_start);
        }
    }

    /// Counts an advertising PDU of the target, with its best fate. They come in order of time.
    /// One that points to a chain has that chain's end, and is received only if the chain is.
    #[inline]
    pub fn hear(&mut self, event_start: Instant, end: Instant, fate: Fate) {
        if let (Some(hearing), None) = (&mut self.hearing, &self.pairs) {
            hearing.hear(LinkId::TARGET, event_start, end, fate);
        }
    }

    /// Whether it counts how well each pair of nodes hears, in place of how well the target is heard.
    #[inline]
    pub fn pools_pairs(&self) -> bool {
        self.pairs.is_some() && self.hearing.is_some()
    }

    /// Says when a node's first message begins. If that is before zero it does not count, and the
    /// rest of it must not be taken for a message of its own.
    pub fn begin_messages(&mut self, device: DeviceId, start: Instant) {
        if let (Some(hearing), Some(pairs)) = (&mut self.hearing, &self.pairs)
            && start < Instant::ZERO
        {
            hearing.pass_over_message(pairs.cells_of(device), start);
        }
    }

    /// The same as [`Self::hear`] for a node's PDU at one scanner, if the two are a pair.
    #[inline]
    pub fn hear_pair(
        &mut self,
        device: DeviceId,
        by: ScannerId,
        event_start: Instant,
        end: Instant,
        fate: Fate,
    ) {
        if let (Some(hearing), Some(pairs)) = (&mut self.hearing, &self.pairs)
            && let Some(cell) = pairs.cell(device, by)
        {
            hearing.hear(LinkId { sender: pairs.row(device), link: cell }, event_start, end, fate);
        }
    }

    /// Ends the run. `is_blocked` is asked only if it is undiscovered.
    #[inline]
    pub fn finish(&mut self, is_blocked: impl FnOnce() -> bool) -> Outcome {
        let (latest, device) = self.latest_discovery;
        let found = self.has_found_all() && latest <= self.horizon;
        self.census.iter_mut().for_each(Census::finish);
        self.attempts.iter_mut().for_each(|attempts| attempts.finish());
        self.flood.iter_mut().for_each(|flood| flood.finish());
        Outcome {
            latency: found.then(|| latest.since(Instant::ZERO)),
            last_found: (found && self.until == Until::All).then_some(device),
            persistent_collision: !found && is_blocked(),
            hearing: self.hearing.as_mut().map(Hearing::finish),
        }
    }

    /// The messages that were heard and those that were sent in all the runs that have ended, and
    /// then the same of what is sought, for each deadline.
    pub(crate) fn counts_so_far(&self) -> (Count, Vec<Count>) {
        let count = |ratio: &Ratio| Count { hits: ratio.hits as f64, trials: ratio.trials as f64 };
        let messages = self.hearing.as_ref().map(|it| count(&it.ratios().messages));
        let found = self.census.iter().flat_map(|it| &it.ratios().found_within);
        (messages.unwrap_or_default(), found.map(count).collect())
    }

    /// What is counted over all the runs that have ended, beside their outcomes.
    pub fn pooled(&self) -> Option<Pooled> {
        if let Some(sums) = self.attempts.as_ref().map(|attempts| attempts.sums()) {
            return Some(Pooled {
                runs: sums.runs,
                connection: Some(sums.clone()),
                ..Pooled::default()
            });
        }
        let heard = self.hearing.as_ref().map(Hearing::pooled);
        let flood = self.flood.as_ref().map(|flood| flood.sums().clone());
        let found = self.census.as_ref().map(|census| Pooled { flood, ..census.pooled() });
        heard.into_iter().chain(found).reduce(|mut sum, more| {
            // The two are of the same runs.
            sum.add(&Pooled { runs: 0, ..more });
            sum
        })
    }
}
