//! What the neighbours that wake do to one PDU of the target, and how far that may be off.

use ble_gap::params::{Advertiser, ChannelOrder, Latency};
use ble_phy::Channel;

use super::{Harm, Waking, WakingGroup};
use crate::decline::askers;
use crate::intervals::IntervalLaw;
use crate::room::cost;
use crate::room::layout::longest_hold;
use crate::room::overlaps::slots_on;
use crate::units::micros;

/// Two PDUs that only touch do not overlap, so stretches of starts are taken this much late.
const TOUCHING: f64 = 0.25;
/// One neighbour's usual chance of an overlap is kept below 1, so that its load is finite.
const SUREST_OVERLAP: f64 = 0.99;

// These factors bound the errors that were seen. No predicted figure depends on them.
/// The relative error of a correction, for the shapes of the peaks.
const SHAPE_ERROR: f64 = 0.04;
/// What that gains where strengths decide whether an overlap harms.
const CAPTURE_ERROR: f64 = 0.15;
/// That of the time which they take from a lone scanner, and from several.
const BUSY_ERROR_ALONE: f64 = 0.5;
const BUSY_ERROR_SEVERAL: f64 = 1.5;
/// That of their AUX packets, which are taken as spread evenly about the target's.
const CHAIN_ERROR: f64 = 1.0;
/// That of what a request can change by holding up their next PDU.
const HOLD_ERROR: f64 = 0.5;

/// What the waking neighbours make of the chance that a PDU is heard.
#[derive(Debug, Clone, Copy)]
pub(in crate::room) struct Correction {
    /// What they multiply it by.
    pub(in crate::room) factor: f64,
    /// How far that may be off.
    pub(in crate::room) error: f64,
}

impl Correction {
    pub(in crate::room) const NONE: Self = Self { factor: 1.0, error: 0.0 };
}

/// What one group sends near one PDU of the target.
#[derive(Debug, Default)]
struct Nearby {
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

/// How much busier than usual the air is at one time, summed over the groups.
#[derive(Debug, Default)]
struct Surplus {
    /// The load that harms, and how far that may be off.
    load: f64,
    load_error: f64,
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

impl Waking<'_> {
    /// For a PDU of the target that starts at a time.
    pub(in crate::room) fn correction(
        &self,
        channel: Channel,
        time: f64,
        harm: Harm,
    ) -> Correction {
        let mut surplus = Surplus::default();
        for group in &self.groups {
            self.add_chains(group, time, harm, &mut surplus);
            if group.settings.channels.contains(&channel) {
                self.add(group, &self.nearby(group, channel, time, harm), harm, &mut surplus);
            } else {
                surplus.load_error += self.spilled(group, time);
            }
        }
        let clear = (-surplus.load).exp();
        let free = (1.0 + surplus.usually_busy) / (1.0 + surplus.busy);
        let factor = clear * free;
        let busy_error =
            if self.setup.scanners.len() > 1 { BUSY_ERROR_SEVERAL } else { BUSY_ERROR_ALONE };
        let summed = -(-surplus.summed).exp_m1() * surplus.overlaps.min(1.0);
        let relative = surplus.load_error + surplus.stepped + summed + busy_error * free.ln().abs();
        // A PDU that is sure to be destroyed has no error, even if the relative one is infinite.
        let error = if factor > 0.0 { factor * relative } else { 0.0 };
        let error = error + surplus.exact * (1.0 - factor).abs();
        Correction { factor, error: error + HOLD_ERROR * surplus.held.min(1.0) }
    }

    /// For an event of which two PDUs are listened to. A neighbour that keeps the target's pace
    /// from PDU to PDU overlaps both or neither, and any other may leave it a second chance.
    pub(in crate::room) fn either(&self, first: Correction, second: Correction) -> Correction {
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
        Correction { factor, error: first.error.max(second.error) + spread }
    }

    /// What one group sends near a PDU of the target that starts at a time.
    fn nearby(&self, group: &WakingGroup<'_>, channel: Channel, time: f64, harm: Harm) -> Nearby {
        let target = &self.setup.target;
        let airtime = micros(group.settings.airtime);
        let pitch = micros(group.settings.airtime + group.settings.gap);
        let end = time + micros(target.airtime) - 2.0 * TOUCHING;
        let exchange = self.exchange(harm);
        let slots = slots_on(group.settings, channel);
        let can_be_held = slots.end > 1 && askers(self.setup) > 0;
        let hold = if can_be_held { longest_hold(group.settings) } else { 0.0 };
        let mut looked_at = 0;
        let mut nearby = Nearby::default();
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
            nearby.load += load_if(harm.single);
            if harm.together > harm.single {
                nearby.summed += load_if(harm.together) - load_if(harm.single);
            }
            nearby.overlaps += batch.count * overlap;
            nearby.likeliest = nearby.likeliest.max(overlap);
            nearby.before += batch.count * starts(time - airtime - group.busy_for, time - airtime);
            if hold > 0.0 {
                let mut in_the_way = |late| starts(time - airtime - late, end + exchange - late);
                let moved = (in_the_way(hold) - in_the_way(0.0)).abs();
                nearby.held += batch.count * harm.single * moved;
            }
        }
        self.work.add(cost::PEAK * (looked_at + 2 * group.batches.len()));
        nearby
    }

    /// The rate at which a group starts events between two times.
    pub(super) fn rate(&self, group: &WakingGroup<'_>, from: f64, to: f64) -> f64 {
        let mut looked_at = 0;
        let each = group.batches.iter().map(|it| it.count * it.within(from, to, &mut looked_at));
        let events: f64 = each.sum();
        self.work.add(cost::PEAK * (looked_at + group.batches.len()));
        events / (to - from)
    }

    /// Their AUX packets can meet the target's, on whichever channels their PDUs are.
    fn add_chains(&self, group: &WakingGroup<'_>, time: f64, harm: Harm, sum: &mut Surplus) {
        if group.on_chain == 0.0 {
            return;
        }
        let [theirs, own] = [group.settings, &self.setup.target]
            .map(|it| micros(it.event_length() + it.longest_tail()));
        let rate = self.rate(group, time - theirs, time + own);
        let load = harm.single * group.on_chain * (rate - group.usual);
        sum.load += load;
        sum.load_error += CHAIN_ERROR * load.abs();
    }

    /// The share of a scanner's time that they may take on a channel which they do not use, since
    /// what it received in the window before can keep it still.
    fn spilled(&self, group: &WakingGroup<'_>, time: f64) -> f64 {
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

    /// Adds what a group that uses the PDU's channel does.
    fn add(&self, group: &WakingGroup<'_>, nearby: &Nearby, harm: Harm, sum: &mut Surplus) {
        let airtime = micros(group.settings.airtime);
        let width = airtime + micros(self.setup.target.airtime);
        let usual = group.usual * (harm.single * width + harm.exchange * self.exchange(harm));
        // The room has already counted their usual load, so that is taken off.
        let surplus =
            nearby.load + group.count * (-(usual / group.count).min(SUREST_OVERLAP)).ln_1p();
        let is_contested = 0.0 < harm.single && harm.single < 1.0;
        let contested = if is_contested { CAPTURE_ERROR } else { 0.0 };
        sum.load += surplus;
        sum.load_error += (SHAPE_ERROR + group.lingering + contested) * surplus.abs();
        sum.load_error += (harm.by_all - harm.single).max(0.0) * nearby.likeliest.powi(2);
        sum.summed += nearby.summed;
        sum.overlaps += nearby.overlaps;
        sum.held += nearby.held;
        sum.stepped += self.step_error(group.coarseness, nearby.load);

        // Those that collide with each other keep no scanner.
        let rivals = |events: f64| {
            let each = events / group.count;
            (events - each) * (2.0 * airtime / group.busy_for.max(1.0)).max(each.min(1.0))
        };
        let offered = |events: f64| group.busy_share * events * (-rivals(events)).exp();
        let busy = offered(nearby.before);
        if self.setup.has_capture() {
            // The strongest of them may yet be received.
            let captured = group.busy_share * nearby.before / (1.0 + rivals(nearby.before));
            sum.load_error += captured.ln_1p() - busy.ln_1p();
        }
        sum.busy += busy;
        sum.usually_busy += offered(group.usual * group.busy_for);
        let has_sent = (nearby.before / group.count).min(1.0);
        // Those that are sure to have sent may have collided for sure, too.
        sum.load_error += if group.count > 1.0 { has_sent * busy.ln_1p() } else { 0.0 };
        if group.settings.extended.is_some() {
            // A booking is taken as spread over its wait. After a known time, it is in the way or
            // not.
            sum.load_error += has_sent * has_sent * f64::from(group.busy_share > 0.0);
        }
        let locking = if is_contested { nearby.likeliest } else { 0.0 };
        sum.exact = sum.exact.max(has_sent * busy.min(1.0)).max(locking);
    }

    /// Devices that wake together and have steps are all on one grid. A steady target is on it in
    /// only some runs, and one that wakes with them is on it in all or none.
    fn step_error(&self, coarseness: f64, load: f64) -> f64 {
        let target = &self.setup.target;
        let variance = if coarseness > 1.0 { coarseness - 1.0 } else { 0.0 };
        // It is never taken as less than the square of half a step, up to a step of one overlap.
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
