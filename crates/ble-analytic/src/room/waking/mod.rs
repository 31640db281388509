//! Neighbours that wake at time zero, with a burst or one message, and so load the air unevenly.
//!
//! The room counts them as steady, at the rate that an event usually meets. This corrects the
//! chance of each event by how much more or less of them there is at its own time.

mod batch;
mod correction;
mod starts;

pub(super) use batch::usual_rate;
pub(super) use correction::Correction;

use ble_gap::params::{Advertiser, ScanKind, Scanner, Setup};

use super::link::Receiver;
use super::occupancy::OfferedLoad;
use super::overlaps::Group;
use super::recurrence::lingering;
use super::work::Work;
use super::{CHANNELS, cost};
use crate::intervals::IntervalLaw;
use crate::starts::wakes;
use crate::units::micros;
use batch::Batch;
use starts::Starts;

/// A load this light shows what one neighbour does by itself.
const LIGHT_LOAD: f64 = 1e-3;
/// The most overlaps at once whose sum is worked out.
const MOST_AT_ONCE: f64 = 30.0;
/// A stretch that starts here takes in the events at time zero.
const BEFORE_ZERO: f64 = -1.0;

// These factors bound the errors that were seen. No predicted figure depends on them.
/// The relative error in a scanner's chance of asking, where they drive a back-off that other
/// things drive too.
const BACKOFF_ERROR: f64 = 0.02;
/// The same, times the chance that two scanners ask them at once.
const CONTENTION_ERROR: f64 = 0.1;

/// One group that wakes.
#[derive(Debug)]
struct WakingGroup<'a> {
    settings: &'a Advertiser,
    batches: Vec<Batch>,
    count: f64,
    /// How many events they send in a microsecond, as the room counts them.
    usual: f64,
    /// For how long after its end one of their PDUs can keep a scanner, and the mean share of
    /// that for which it does.
    busy_for: f64,
    busy_share: f64,
    /// The largest share of their exchanges that fails at a scanner, with nothing in the way.
    failing: f64,
    /// Their load on the target's chain, over the rate of their events.
    on_chain: f64,
    /// For how many of the target's events an overlap with one of them lasts, beyond chance.
    lingering: f64,
    /// The step of their delays, as a multiple of an overlap's width.
    coarseness: f64,
}

/// The share of the waking neighbours' overlaps that harm the target.
#[derive(Debug, Clone, Copy)]
pub(super) struct Harm {
    /// If they come one at a time, and many at once.
    pub(super) single: f64,
    pub(super) together: f64,
    /// The chance that it is destroyed if every one of them overlaps it, as at time zero.
    pub(super) by_all: f64,
    /// During the request and the response that the target's PDU needs, if it needs them.
    pub(super) exchange: f64,
}

impl Harm {
    /// What harms it at both of two scanners.
    pub(super) fn least(self, other: Self) -> Self {
        Self {
            single: self.single.min(other.single),
            together: self.together.min(other.together),
            by_all: self.by_all.min(other.by_all),
            exchange: self.exchange.min(other.exchange),
        }
    }
}

/// What a scanner makes of the target among few of them, and among many at once.
struct AtLoads<'a> {
    light: Receiver<'a>,
    heavy: Receiver<'a>,
}

/// All the groups that wake.
pub(super) struct Waking<'a> {
    setup: &'a Setup,
    work: &'a Work,
    groups: Vec<WakingGroup<'a>>,
    /// One for each scanner.
    receivers: Vec<AtLoads<'a>>,
}

impl<'a> Waking<'a> {
    /// `crowd` is what the room counts, a group for each of the scenario's.
    pub(super) fn of(setup: &'a Setup, crowd: &[Group<'a>], work: &'a Work) -> Option<Self> {
        let target = &setup.target;
        let waking: Vec<_> =
            setup.groups().zip(crowd).filter(|(group, _)| wakes(&group.advertiser)).collect();
        let count: f64 = waking.iter().map(|(_, group)| group.count).sum();
        let at_load = |load: f64| -> Vec<_> {
            let each = waking.iter().map(|(_, group)| {
                let width = micros(target.airtime + group.settings.airtime);
                group.at_rate(load * group.count / count / width)
            });
            each.collect()
        };
        let light = at_load(LIGHT_LOAD);
        let heavy = at_load(heavy_load(count));
        let groups = waking.iter().zip(&light).map(|(&(group, counted), light)| {
            let settings = &group.advertiser;
            let busy_for = busy_for(setup, settings);
            let width = micros(target.airtime + settings.airtime);
            let theirs = IntervalLaw::of(settings);
            let offers =
                |scanner| OfferedLoad::to(scanner, std::slice::from_ref(light), setup, work);
            let offers: Vec<_> = setup.scanners.iter().map(offers).collect();
            WakingGroup {
                settings,
                batches: Batch::all(group),
                count: counted.count,
                usual: counted.rate,
                busy_for,
                busy_share: (time_kept(&offers, light) / busy_for.max(1.0)).min(1.0),
                failing: offers.iter().flatten().map(OfferedLoad::failing).fold(0.0, f64::max),
                on_chain: light.load_on_chain(target) / light.rate,
                lingering: lingering(IntervalLaw::of(target), theirs, width),
                coarseness: if theirs.is_periodic() { 0.0 } else { theirs.step / width },
            }
        });
        let groups: Vec<_> = groups.collect();
        let receivers = setup.scanners.iter().filter(|_| !groups.is_empty()).map(|scanner| {
            let among = |crowd| Receiver::new(setup, work, scanner, target, crowd);
            AtLoads { light: among(&light), heavy: among(&heavy) }
        });
        let receivers = receivers.collect();
        (!groups.is_empty()).then_some(Self { setup, work, groups, receivers })
    }

    /// The field that makes them wake.
    pub(super) fn field(&self) -> &'static str {
        if self.groups.iter().any(|it| it.settings.burst.is_some()) { "burst" } else { "messages" }
    }

    /// About when the last of their bursts and messages is over.
    pub(super) fn last_change(&self) -> f64 {
        let batches = self.groups.iter().flat_map(|group| &group.batches);
        batches.flat_map(|batch| &batch.starts).map(Starts::change).fold(0.0, f64::max)
    }

    /// The relative error that they can leave in a scanner's chance of asking. Its back-off takes
    /// them at their usual rate, but their exchanges fail more often while they are bunched.
    ///
    /// They also fail if two scanners ask, which listen `together` to this share of the target's
    /// events.
    pub(super) fn driving(&self, together: f64) -> f64 {
        // A target on few channels is heard by the two on the same one, or by one alone.
        let channels = self.setup.target.channels.len() as f64;
        let contended = (together * CHANNELS as f64 / channels).min(1.0);
        let contended = contended / (channels * channels);
        let all: f64 = self.groups.iter().map(|it| it.count).sum();
        let scannable = self.groups.iter().filter(|it| it.settings.scan_response.is_some());
        let each = scannable.map(|group| {
            let bunch = micros(group.settings.max_delay).max(1.0);
            let failed = (all - 1.0) * micros(group.settings.exchange_length()) / bunch;
            // It takes two failures in a row to back off, and a loss can be either.
            let steady = self.setup.neighbours() as f64 > all || self.setup.has_loss();
            let steady = if steady { BACKOFF_ERROR } else { 0.0 };
            (failed * failed).min(1.0) / 2.0 + steady + CONTENTION_ERROR * contended
        });
        each.fold(0.0, f64::max)
    }

    /// The same for their invitations before `span` that the usual rate leaves out, or adds. Those
    /// move a back-off as far as exchanges fail: theirs, or the target's, which do so this often.
    pub(super) fn miscounting(&self, span: f64, failing: f64) -> f64 {
        let scannable = self.groups.iter().filter(|it| it.settings.scan_response.is_some());
        let each = scannable.map(|group| {
            let sent = self.rate(group, BEFORE_ZERO, span) * span;
            let counted = group.usual * span;
            let missed = (sent - counted).abs() / (1.0 + sent.max(counted));
            // It takes two failures in a row to back off.
            let failing = failing.max(group.failing);
            missed * failing * failing
        });
        each.fold(0.0, f64::max)
    }

    /// At a scanner where the target has this mean strength.
    pub(super) fn harm(&self, scanner: usize, level: f64, awaits_response: bool) -> Harm {
        let AtLoads { light, heavy } = &self.receivers[scanner];
        let single = light.link(level);
        let together = heavy.link(level);
        let exchange = single.harm.midpoint(single.request_harm);
        // All of them at once harm it as the heavy load harms a target that is `weaker` by some dB.
        let count: f64 = self.groups.iter().map(|it| it.count).sum();
        let weaker = 10.0 * (count / heavy_load(count).max(1.0)).log10();
        let by_all = heavy.link(level - weaker).harm * heavy_load(count);
        Harm {
            by_all: -(-by_all).exp_m1(),
            single: single.harm,
            together: together.harm.max(single.harm),
            exchange: if awaits_response { exchange } else { 0.0 },
        }
    }

    /// Whether the correction is the same for any event of the target between these times.
    pub(super) fn is_even(&self, from: f64, to: f64) -> bool {
        let target = &self.setup.target;
        let end = to + micros(target.event_length_if_scanned() + target.longest_tail());
        self.groups.iter().all(|group| {
            let start = from - group.busy_for - micros(group.settings.event_length());
            let mut starts = group.batches.iter().flat_map(|batch| &batch.starts);
            self.work.add(cost::PEAK * group.batches.len());
            starts.all(|it| it.are_even(start, end))
        })
    }
}

/// A mean number of overlaps at which several of so many devices often come at once.
fn heavy_load(count: f64) -> f64 {
    -(1.0 - count).exp_m1() * count.min(MOST_AT_ONCE) / 2.0 + LIGHT_LOAD
}

/// For how long after its end a device's PDU can keep any scanner.
fn busy_for(setup: &Setup, device: &Advertiser) -> f64 {
    let by = |scanner: &Scanner| {
        let exchange = (scanner.kind == ScanKind::Active).then(|| device.exchange_length());
        let booking = device.extended.map(|_| {
            device.event_length() - device.airtime + device.longest_tail() + scanner.aux.guard
        });
        micros((exchange.unwrap_or_default() + scanner.dead_time).max(booking.unwrap_or_default()))
    };
    setup.scanners.iter().map(by).fold(0.0, f64::max)
}

/// The mean time that each event of a group takes from a scanner that listens, by its `offers` to
/// each.
fn time_kept(offers: &[[OfferedLoad; CHANNELS]], group: &Group<'_>) -> f64 {
    let each = offers.iter().map(|offers| {
        let offered = offers.iter().map(|it| it.free_if_always_asking().recip() - 1.0);
        offered.fold(0.0, f64::max) / group.rate
    });
    each.sum::<f64>() / offers.len() as f64
}
