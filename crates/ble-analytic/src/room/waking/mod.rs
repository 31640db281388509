//! Neighbours that wake at time zero, with a burst or one message, and so load the air unevenly.
//!
//! The room counts them as steady, at the rate that an event usually meets. This corrects the
//! chance of each event by how much more or less of them there is at its own time.

mod batch;
mod starts;

pub(super) use batch::usual_rate;

use ble_gap::params::{Advertiser, ChannelOrder, Latency, ScanKind, Scanner, Setup};
use ble_phy::Channel;

use super::layout::longest_hold;
use super::occupancy::Offer;
use super::overlaps::{Group, slots_on};
use super::recurrence::lingering;
use super::strength::{Link, Reception};
use super::work::Work;
use crate::chain::{IntervalLaw, micros};
use crate::decline::askers;
use batch::Batch;
use starts::Starts;

/// A load this light shows what one neighbour does by itself.
const LIGHT_LOAD: f64 = 1e-3;
/// The most overlaps at once whose sum is worked out.
const MOST_AT_ONCE: f64 = 30.0;
/// Two PDUs that only touch do not overlap, so stretches of starts are taken this much late.
const TOUCHING: f64 = 0.25;
/// The work of looking at one peak.
const PEAK_WORK: usize = 60;

// These factors bound the errors that were seen. No predicted figure depends on them.
/// The share of a correction that is in doubt: for the peaks' shapes, where strengths decide
/// whether an overlap harms, and for the time that they take from one scanner or from several.
const SHAPE_DOUBT: f64 = 0.04;
const CAPTURE_DOUBT: f64 = 0.15;
const BUSY_DOUBT: [f64; 2] = [0.5, 1.5];
/// The same for their AUX packets, which are taken as spread evenly about the target's.
const CHAIN_DOUBT: f64 = 1.0;
/// The same of a scanner's chance of asking, where they drive a back-off that other things do too.
const BACKOFF_DOUBT: f64 = 0.02;
const CONTENTION_DOUBT: f64 = 0.1;
/// The same of what a request that holds up their next PDU can change.
const HOLD_DOUBT: f64 = 0.5;

/// Whether a neighbour's first event is at time zero.
pub(super) fn wakes(device: &Advertiser) -> bool {
    device.burst.is_some() || device.messages.is_some_and(|it| it.every.is_none())
}

/// One group that wakes.
#[derive(Debug)]
struct Wakers<'a> {
    settings: &'a Advertiser,
    batches: Vec<Batch>,
    count: f64,
    /// Their events a microsecond, as the room counts them.
    usual: f64,
    /// For how long after its end one of their PDUs can keep a scanner, and the mean share of
    /// that for which it does.
    busy_for: f64,
    busy_share: f64,
    /// The load that one of their events a microsecond puts on the target's chain.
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

/// What the waking neighbours make of the chance that a PDU is heard.
#[derive(Debug, Clone, Copy)]
pub(super) struct Correction {
    /// What they multiply it by.
    pub(super) factor: f64,
    /// How far that may be off.
    pub(super) doubt: f64,
}

impl Correction {
    pub(super) const NONE: Self = Self { factor: 1.0, doubt: 0.0 };
}

/// What one group has about one PDU of the target.
#[derive(Debug, Default)]
struct Around {
    /// The load that harms it, and its exchange.
    load: f64,
    /// As in [`Surplus`].
    summed: f64,
    overlaps: f64,
    held: f64,
    /// The most that any one of them is likely to overlap.
    likeliest: f64,
    /// The mean number whose PDU has ended so lately that it can keep a scanner.
    before: f64,
}

/// What one time holds more of than the usual, summed over the groups.
#[derive(Debug, Default)]
struct Surplus {
    /// The load that harms, and how much of that is in doubt.
    load: f64,
    unsure: f64,
    /// What it would gain if their overlaps always came all at once.
    summed: f64,
    /// The mean number of them that overlap.
    overlaps: f64,
    /// The chance that one of them comes at a time that is known exactly, where only the exact
    /// times tell whether it locks the receiver, or keeps the scanner.
    exact: f64,
    /// How many more or fewer would be in the way if a request had held their PDU up.
    held: f64,
    /// The relative error that their steps can make.
    stepped: f64,
    /// The time that they offer a scanner, as ρ: now, and usually.
    busy: f64,
    usually_busy: f64,
}

/// All the groups that wake.
pub(super) struct Waking<'a> {
    setup: &'a Setup,
    work: &'a Work,
    groups: Vec<Wakers<'a>>,
    /// For each scanner: among few of them, and among all at once.
    receptions: Vec<[Reception<'a>; 2]>,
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
            Wakers {
                settings,
                batches: Batch::all(group),
                count: counted.count,
                usual: counted.rate,
                busy_for,
                busy_share: (time_kept(setup, light, work) / busy_for.max(1.0)).min(1.0),
                on_chain: light.load_on_chain(target) / light.rate,
                lingering: lingering(IntervalLaw::of(target), theirs, width),
                coarseness: if theirs.is_periodic() { 0.0 } else { theirs.step / width },
            }
        });
        let groups: Vec<_> = groups.collect();
        let receptions = setup.scanners.iter().filter(|_| !groups.is_empty()).map(|scanner| {
            [&light, &heavy].map(|crowd| Reception::new((setup, work), scanner, target, crowd))
        });
        let receptions = receptions.collect();
        (!groups.is_empty()).then_some(Self { setup, work, groups, receptions })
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
    /// They also fail if two scanners ask, which listen `together` to this share of the target's events.
    pub(super) fn driving(&self, together: f64) -> f64 {
        // A target on few channels is heard by the two on the same one, or by one alone.
        let channels = self.setup.target.channels.len() as f64;
        let contended = (together * Channel::PRIMARY.len() as f64 / channels).min(1.0);
        let contended = contended / (channels * channels);
        let all: f64 = self.groups.iter().map(|it| it.count).sum();
        let scannable = self.groups.iter().filter(|it| it.settings.scan_response.is_some());
        let each = scannable.map(|group| {
            let bunch = micros(group.settings.max_delay).max(1.0);
            let failed = (all - 1.0) * micros(group.settings.exchange_length()) / bunch;
            // It takes two failures in a row to back off, and a loss can be either.
            let steady = self.setup.neighbours() as f64 > all || self.setup.has_loss();
            let steady = if steady { BACKOFF_DOUBT } else { 0.0 };
            (failed * failed).min(1.0) / 2.0 + steady + CONTENTION_DOUBT * contended
        });
        each.fold(0.0, f64::max)
    }

    /// At a scanner where the target has this mean strength.
    pub(super) fn harm(&self, scanner: usize, level: f64, awaits_response: bool) -> Harm {
        let [single, together]: [Link; 2] =
            self.receptions[scanner].each_ref().map(|it| it.link(level));
        let exchange = single.harm.midpoint(single.request_harm);
        // All of them do to it what the heavy load does to a target that is so much weaker.
        let count: f64 = self.groups.iter().map(|it| it.count).sum();
        let weaker = 10.0 * (count / heavy_load(count).max(1.0)).log10();
        let by_all = self.receptions[scanner][1].link(level - weaker).harm * heavy_load(count);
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
            self.work.add(PEAK_WORK * group.batches.len());
            starts.all(|it| it.are_even(start, end))
        })
    }

    /// For a PDU of the target that starts at a time.
    pub(super) fn correction(&self, channel: Channel, time: f64, harm: Harm) -> Correction {
        let mut surplus = Surplus::default();
        for group in &self.groups {
            self.add_chains(group, time, harm, &mut surplus);
            if group.settings.channels.contains(&channel) {
                self.add(group, &self.around(group, channel, time, harm), harm, &mut surplus);
            } else {
                surplus.unsure += self.spilled(group, time);
            }
        }
        let clear = (-surplus.load).exp();
        let free = (1.0 + surplus.usually_busy) / (1.0 + surplus.busy);
        let factor = clear * free;
        let busy_doubt = BUSY_DOUBT[usize::from(self.setup.scanners.len() > 1)];
        let summed = -(-surplus.summed).exp_m1() * surplus.overlaps.min(1.0);
        let relative = surplus.unsure + surplus.stepped + summed + busy_doubt * free.ln().abs();
        // What is sure to be destroyed is in no doubt.
        let doubt = if factor > 0.0 { factor * relative } else { 0.0 };
        let doubt = doubt + surplus.exact * (1.0 - factor).abs();
        Correction { factor, doubt: doubt + HOLD_DOUBT * surplus.held.min(1.0) }
    }

    /// For an event of which two PDUs are listened to. A neighbour that keeps the target's pace from
    /// PDU to PDU overlaps both or neither, and any other may leave it a second chance.
    pub(super) fn either(&self, first: Correction, second: Correction) -> Correction {
        let target = &self.setup.target;
        let is_alike = |it: &Advertiser| {
            it.airtime + it.gap == target.airtime + target.gap
                && it.channels == target.channels
                && [it, target].map(|it| it.channel_order) == [ChannelOrder::InOrder; 2]
        };
        let worse = first.factor.min(second.factor);
        let better = first.factor.max(second.factor);
        let is_same = self.groups.iter().all(|it| is_alike(it.settings));
        let second_chance = if is_same { 0.0 } else { worse * (1.0 - better).abs() };
        let factor = worse.midpoint(better + second_chance * f64::from(better < 1.0));
        let spread = (better - worse + second_chance) / 2.0;
        Correction { factor, doubt: first.doubt.max(second.doubt) + spread }
    }

    /// What of one group is about a PDU of the target that starts at a time.
    fn around(&self, group: &Wakers<'_>, channel: Channel, time: f64, harm: Harm) -> Around {
        let target = &self.setup.target;
        let airtime = micros(group.settings.airtime);
        let pitch = micros(group.settings.airtime + group.settings.gap);
        let end = time + micros(target.airtime) - 2.0 * TOUCHING;
        let exchange = self.exchange(harm);
        let slots = slots_on(group.settings, channel);
        let can_be_held = slots.end > 1 && askers(self.setup) > 0;
        let hold = if can_be_held { longest_hold(group.settings) } else { 0.0 };
        let mut looked_at = 0;
        let mut around = Around::default();
        for batch in &group.batches {
            // The chance that one device's PDU on this channel starts between two times.
            let mut starts = |from: f64, to: f64| {
                let each = slots.clone().filter(|_| from < to).map(|slot| {
                    let offset = slot as f64 * pitch - TOUCHING;
                    batch.within(from - offset, to - offset, &mut looked_at)
                });
                each.sum::<f64>() / slots.len() as f64
            };
            let overlap = starts(time - airtime, end).min(1.0);
            let in_exchange = harm.exchange * starts(end, end + exchange);
            let load_if =
                |harm: f64| -batch.count * (-(harm * overlap + in_exchange).min(1.0)).ln_1p();
            around.load += load_if(harm.single);
            if harm.together > harm.single {
                around.summed += load_if(harm.together) - load_if(harm.single);
            }
            around.overlaps += batch.count * overlap;
            around.likeliest = around.likeliest.max(overlap);
            around.before += batch.count * starts(time - airtime - group.busy_for, time - airtime);
            if hold > 0.0 {
                let mut in_the_way = |late| starts(time - airtime - late, end + exchange - late);
                let moved = (in_the_way(hold) - in_the_way(0.0)).abs();
                around.held += batch.count * harm.single * moved;
            }
        }
        self.work.add(PEAK_WORK * (looked_at + 2 * group.batches.len()));
        around
    }

    /// The events a microsecond that a group starts between two times.
    fn rate(&self, group: &Wakers<'_>, from: f64, to: f64) -> f64 {
        let mut looked_at = 0;
        let each = group.batches.iter().map(|it| it.count * it.within(from, to, &mut looked_at));
        let events: f64 = each.sum();
        self.work.add(PEAK_WORK * (looked_at + group.batches.len()));
        events / (to - from)
    }

    /// Their AUX packets can meet the target's, on whichever channels their PDUs are.
    fn add_chains(&self, group: &Wakers<'_>, time: f64, harm: Harm, sum: &mut Surplus) {
        if group.on_chain == 0.0 {
            return;
        }
        let [theirs, own] = [group.settings, &self.setup.target]
            .map(|it| micros(it.event_length() + it.longest_tail()));
        let rate = self.rate(group, time - theirs, time + own);
        let load = harm.single * group.on_chain * (rate - group.usual);
        sum.load += load;
        sum.unsure += CHAIN_DOUBT * load.abs();
    }

    /// The share of a scanner's time that they may take on a channel which they do not use, since
    /// what it received in the window before can keep it still.
    fn spilled(&self, group: &Wakers<'_>, time: f64) -> f64 {
        if group.busy_share == 0.0 {
            return 0.0;
        }
        let since = time - group.busy_for - micros(group.settings.event_length());
        let surplus = (self.rate(group, since, time) - group.usual).abs();
        let offered = surplus * group.busy_for * group.busy_share;
        let turns = self.setup.scanners.iter().map(|it| micros(it.interval));
        let after_turn = (group.busy_for / turns.fold(f64::MAX, f64::min)).min(1.0);
        after_turn * offered / (1.0 + offered)
    }

    /// The length of the exchange that the target's PDU needs, if it needs one.
    fn exchange(&self, harm: Harm) -> f64 {
        if harm.exchange > 0.0 { micros(self.setup.target.exchange_length()) } else { 0.0 }
    }

    fn add(&self, group: &Wakers<'_>, around: &Around, harm: Harm, sum: &mut Surplus) {
        let airtime = micros(group.settings.airtime);
        let width = airtime + micros(self.setup.target.airtime);
        let usual = group.usual * (harm.single * width + harm.exchange * self.exchange(harm));
        let surplus = around.load + group.count * (-(usual / group.count).min(0.99)).ln_1p();
        let is_contested = 0.0 < harm.single && harm.single < 1.0;
        let contested = if is_contested { CAPTURE_DOUBT } else { 0.0 };
        sum.load += surplus;
        sum.unsure += (SHAPE_DOUBT + group.lingering + contested) * surplus.abs();
        sum.unsure += (harm.by_all - harm.single).max(0.0) * around.likeliest.powi(2);
        sum.summed += around.summed;
        sum.overlaps += around.overlaps;
        sum.held += around.held;
        sum.stepped += self.step_doubt(group.coarseness, around.load);

        // Those that collide with each other keep no scanner.
        let rivals = |events: f64| {
            let each = events / group.count;
            (events - each) * (2.0 * airtime / group.busy_for.max(1.0)).max(each.min(1.0))
        };
        let offered = |events: f64| group.busy_share * events * (-rivals(events)).exp();
        let busy = offered(around.before);
        if self.setup.has_capture() {
            // The strongest of them may yet be received.
            let captured = group.busy_share * around.before / (1.0 + rivals(around.before));
            sum.unsure += captured.ln_1p() - busy.ln_1p();
        }
        sum.busy += busy;
        sum.usually_busy += offered(group.usual * group.busy_for);
        let has_sent = (around.before / group.count).min(1.0);
        // Those that are sure to have sent may have collided for sure, too.
        sum.unsure += if group.count > 1.0 { has_sent * busy.ln_1p() } else { 0.0 };
        if group.settings.extended.is_some() {
            // A booking is taken as spread over its wait. After a known time, it is in the way or not.
            sum.unsure += has_sent * has_sent * f64::from(group.busy_share > 0.0);
        }
        let locking = if is_contested { around.likeliest } else { 0.0 };
        sum.exact = sum.exact.max(has_sent * busy.min(1.0)).max(locking);
    }

    /// Devices that wake together and have steps are all on one grid. A steady target is on it in
    /// only some runs, and one that wakes with them is on it in all or none.
    fn step_doubt(&self, coarseness: f64, load: f64) -> f64 {
        let target = &self.setup.target;
        let variance = if coarseness > 1.0 { coarseness - 1.0 } else { 0.0 };
        let variance = variance.max(coarseness.min(1.0).powi(2) / 4.0);
        let wakes_too = target.burst.is_some()
            || target.messages.is_some()
            || self.setup.latency == Latency::EventToEvent;
        let own = IntervalLaw::of(target);
        let width = micros(target.airtime);
        let keeps_grid = own.has_stretches() || own.step > width / 2.0;
        match wakes_too && keeps_grid {
            true => variance.max(coarseness / 2.0) * load,
            false => variance * load * load,
        }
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

/// The mean time that each event of a group takes from a scanner that listens.
fn time_kept(setup: &Setup, group: &Group<'_>, work: &Work) -> f64 {
    let each = setup.scanners.iter().map(|scanner| {
        let offers = Offer::to(scanner, std::slice::from_ref(group), setup, work);
        let offered = offers.iter().map(|it| it.free(1.0, 0.0, 1.0).recip() - 1.0);
        offered.fold(0.0, f64::max) / group.rate
    });
    each.sum::<f64>() / setup.scanners.len() as f64
}
