//! How much of a scanner's time the crowd takes up: with dead time, scan requests and bookings.
//!
//! Each reception keeps the scanner for a while, and none starts while it is kept. If receptions
//! offer ρ of that time for each unit, it is free for 1 / (1 + ρ).

use std::cell::LazyCell;
use std::ops::Range;

use ble_gap::params::{Advertiser, ChannelOrder, Deafness, ScanKind, Scanner, Setup};
use ble_phy::{Channel, Locking};

use super::exchange::{PerPacket, exchange_chances, exchange_lengths, uncut_shares};
use super::overlaps::{Group, Overlaps};
use super::strength::{Link, Reception, levels, midpoints};
use super::work::Work;
use super::{TINY, cost};
use crate::chain::micros;
use crate::decline::has_chain_period;

/// So many lags stand for all within the time that a reception keeps a scanner.
const LAGS: usize = 16;
/// So many waits for a chain that keeps its own period stand for all.
const WAITS: usize = 12;

/// The longest that a scanner listens without a break.
pub(super) fn longest_stretch(scanner: &Scanner) -> f64 {
    micros(scanner.pauses.iter().map(|it| it.every - it.lasts).fold(scanner.listening(), Ord::min))
        .max(1.0)
}

/// What the crowd offers one scanner on one channel.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Offer {
    /// ρ if it never asks.
    quiet: f64,
    /// What it adds to ρ by always asking.
    asking: f64,
    /// The part of that which is on air, for other scanners to hear.
    pub(super) on_air: f64,
    /// The part of ρ that comes of PDUs which it receives along with the target's.
    pub(super) along: f64,
    /// How much more bookings keep from the target than from the crowd.
    pub(super) excess: f64,
    /// The part of ρ that bookings offer.
    pub(super) booked: f64,
    /// The part of that which was booked in an earlier window, or would be were it open.
    pub(super) deferred: f64,
    /// The part of ρ in which bookings keep each other out.
    mutual: f64,
    /// The part of that in which a second booking could be in the way as well.
    doubled: f64,
    /// The slots that they would hold.
    pub(super) held: f64,
    /// The mean time for which a reception keeps it, weighted by that time.
    pub(super) length: f64,
    /// The mean time from a reception until it begins to, weighted alike.
    pub(super) lag: f64,
    /// The clear PDUs of scannable devices, a microsecond.
    pub(super) invitations: f64,
    /// Those whose exchange would succeed.
    pub(super) answers: f64,
}

impl Offer {
    /// The chance that it is free for the target, if it `asks` with this chance and other
    /// scanners' exchanges offer `foreign`. Only a `share` of all that has built up since zero.
    pub(super) fn free(&self, asks: f64, foreign: f64, share: f64) -> f64 {
        let excess = self.excess * share;
        let spare = if excess > 0.0 { (-excess).exp() } else { 1.0 - excess };
        let free = 1.0 / (1.0 + share * (self.quiet + asks * self.asking + foreign));
        // Time that two bookings keep was counted twice.
        let twice = self.doubled * self.mutual * (share * free).powi(2) / 2.0;
        (spare * free * (1.0 + twice)).min(1.0)
    }

    /// The share of the exchanges that would fail.
    pub(super) fn failing(&self) -> f64 {
        if self.invitations > 0.0 { 1.0 - self.answers / self.invitations } else { 0.0 }
    }

    /// The invitations that it takes, a microsecond of listening.
    pub(super) fn taken(&self, asks: f64) -> f64 {
        self.invitations / (1.0 + self.quiet + asks * self.asking)
    }

    /// For each of 37 to 39, in the windows that are on the target's PHY.
    pub(super) fn to(
        scanner: &Scanner,
        crowd: &[Group<'_>],
        setup: &Setup,
        work: &Work,
    ) -> [Self; 3] {
        Self::from_groups(0..crowd.len(), scanner, crowd, setup, work)
    }

    /// The same of only some of the crowd's `groups`.
    pub(super) fn from_groups(
        groups: Range<usize>,
        scanner: &Scanner,
        crowd: &[Group<'_>],
        setup: &Setup,
        work: &Work,
    ) -> [Self; 3] {
        let mut offers = [Self::default(); 3];
        let is_active = scanner.kind == ScanKind::Active;
        let target_harm = LazyCell::new(|| target_harm(scanner, crowd, setup, work));
        for index in groups {
            let group = &crowd[index];
            let device = group.settings;
            let leaves_a_mark = !scanner.dead_time.is_zero()
                || (is_active && device.scan_response.is_some())
                || (device.extended.is_some() && scanner.aux.slots > 0);
            let is_tuned = device.primary_phy() == setup.target.primary_phy();
            // A booking that was made on the other PHY is kept all the same.
            let matters = leaves_a_mark && (is_tuned || device.extended.is_some());
            if !matters
                || scanner.deafness(device).is_some_and(|it| it == Deafness::OtherPhy)
                || work.check().is_err()
            {
                continue;
            }
            let target_harm = *target_harm;
            let mut others = crowd.to_vec();
            others[index] = group.less_one();
            let (overlaps, loss) = (Overlaps::of(device, &others), &setup.path_loss);
            let reception = Reception::new((setup, work), scanner, device, &others);
            let levels = levels(device, scanner.position, loss, loss.shadowing.0);
            let links: Vec<_> = levels.iter().map(|&level| reception.link(level)).collect();
            work.add(cost::SOURCE_PER_GROUP * crowd.len() + cost::SOURCE);
            for &channel in &device.channels {
                let waits = if has_chain_period(device) { WAITS } else { 1 };
                for wait in midpoints(waits) {
                    let source = Source {
                        scanner,
                        channel,
                        group,
                        overlaps: &overlaps,
                        links: &links,
                        is_tuned,
                        target: &setup.target,
                        target_harm,
                        wait,
                        share: 1.0 / waits as f64,
                    };
                    source.add_to(&mut offers[channel.place()]);
                }
                work.add(waits * (cost::LEVEL * links.len() + cost::OFFER));
            }
        }
        for offer in &mut offers {
            let weight = (offer.quiet + offer.asking).max(f64::MIN_POSITIVE);
            (offer.length, offer.lag) = (offer.length / weight, offer.lag / weight);
        }
        offers
    }
}

/// The mean share of the crowd's load that destroys a PDU of the target which a scanner senses.
fn target_harm(scanner: &Scanner, crowd: &[Group<'_>], setup: &Setup, work: &Work) -> f64 {
    let (target, loss) = (&setup.target, &setup.path_loss);
    let reception = Reception::new((setup, work), scanner, target, crowd);
    let levels = levels(target, scanner.position, loss, loss.shadowing.0);
    let links: Vec<_> = levels.into_iter().map(|level| reception.link(level)).collect();
    let sensed: f64 = links.iter().map(|it| it.sensed).sum();
    links.iter().map(|it| it.sensed * it.harm).sum::<f64>() / sensed.max(f64::MIN_POSITIVE)
}

/// One group on one channel of one scanner.
struct Source<'a> {
    scanner: &'a Scanner,
    channel: Channel,
    group: &'a Group<'a>,
    overlaps: &'a Overlaps,
    links: &'a [Link],
    /// Whether they are on the target's PHY.
    is_tuned: bool,
    target: &'a Advertiser,
    /// The share of the crowd's load that destroys a PDU of the target at this scanner.
    target_harm: f64,
    /// The quantile of the wait for a chain that keeps its own period. Pauses and windows can keep
    /// step with one wait and not with another, so the mean will not do.
    wait: f64,
    /// The share of their PDUs that this wait stands for.
    share: f64,
}

impl Source<'_> {
    /// The mean of something over their PDUs, counting those that a free scanner would receive.
    fn received(&self, of: impl Fn(Link) -> f64) -> f64 {
        self.received_near(0.0, of)
    }

    /// The same, if a share of the load is known to have spared a PDU of the target. That tells
    /// nothing of the overlaps which the target can stand.
    fn received_near(&self, shielded: f64, of: impl Fn(Link) -> f64) -> f64 {
        let load = self.overlaps.loads[self.channel.place()];
        let harm = |link: Link| link.harm - shielded * link.harm.min(self.target_harm);
        let each =
            self.links.iter().map(|&link| link.sensed * (-harm(link) * load).exp() * of(link));
        each.sum::<f64>() * (1.0 - self.scanner.loss.on(self.channel)) / self.links.len() as f64
    }

    /// The ρ that they offer by keeping it for this time, so long after each reception.
    fn offered_after(&self, wait: f64, time: f64) -> f64 {
        if time <= 0.0 {
            return 0.0;
        }
        // A later PDU that is clear shows that nobody started in the airtime before it.
        let airtime = micros(self.group.settings.airtime);
        let shielded = mean_until(wait + time, airtime) - mean_until(wait, airtime);
        let shielded = shielded / time / 2.0;
        let share = midpoints(LAGS).map(|it| self.was_listening(wait + it * time)).sum::<f64>()
            / LAGS as f64;
        // No device is kept out by its own reception.
        let each =
            self.group.rate / self.group.count * self.received_near(shielded, |_| time * share);
        self.share * self.group.count * each / (1.0 - each.min(0.5)) / (1.0 + self.bunching())
    }

    /// Receptions that come in bunches keep a scanner less than their number says. This is by how
    /// much they lengthen the time between, for a target that need not wait for clear air.
    fn bunching(&self) -> f64 {
        let harm = self.links.iter().map(|it| it.harm).sum::<f64>() / self.links.len() as f64;
        let earlier = harm * self.overlaps.loads[self.channel.place()] / 2.0;
        let airtimes = match self.ties_with(self.group.settings) {
            true if self.ties_with(self.target) => 0.0,
            true => 1.0,
            // One that is clear shows that the air is clear for the next.
            false if earlier > 0.0 => (earlier.exp_m1() / earlier - 1.0).min(1.0),
            false => 0.0,
        };
        let between = (1.0 - self.target_harm) * airtimes * micros(self.group.settings.airtime);
        self.group.rate * self.received(|_| between)
    }

    fn offered(&self, time: f64) -> f64 {
        self.offered_after(0.0, time)
    }

    /// The chance that it listened to the whole of their PDU, which ended so long before one of the
    /// target's that it listens to.
    fn was_listening(&self, lag: f64) -> f64 {
        let (window, interval) = (micros(self.scanner.listening()), micros(self.scanner.interval));
        let period = interval * self.scanner.phy.turns().len() as f64;
        let again = |width: f64, period: f64, lag: f64| {
            // The target's PDU starts in the first part of a stretch, and theirs ends in the last.
            let starts = (width - micros(self.target.airtime)).max(1.0);
            let ends = (micros(self.group.settings.airtime), width);
            let common = |lag: f64| ((starts - lag).min(ends.1) - ends.0.max(-lag)).max(0.0);
            (common(lag % period) + common(lag % period - period)) / starts
        };
        let unpaused = self.scanner.pauses.iter().filter(|it| it.lasts < it.every);
        let unpaused = unpaused.map(|it| again(micros(it.every - it.lasts), micros(it.every), lag));
        again(window, period, lag + if self.is_tuned { 0.0 } else { interval })
            * unpaused.product::<f64>()
    }

    /// The ρ of their bookings, as it bears on a device.
    fn booked(&self, device: &Advertiser) -> f64 {
        let zones = self.conflicts(device).into_iter();
        zones.map(|(from, to)| self.offered_after(from, to - from)).sum::<f64>()
            * self.admitted()
            * self.unbooked()
    }

    /// How many earlier events point to the same chain.
    fn earlier(&self) -> f64 {
        let every = self.group.settings.extended.and_then(|it| it.aux_every).unwrap_or_default();
        let rates = self.group.kinds.iter().map(|it| it.count / it.intervals.interval);
        let rate = rates.sum::<f64>() / self.group.count;
        ((1.0 - self.wait) * micros(every) * rate).floor()
    }

    /// The chance that none of those has had it booked.
    fn unbooked(&self) -> f64 {
        let heard = self.received(|_| self.scanner.audible_share(self.group.settings));
        (1.0 - heard).powf(self.earlier())
    }

    /// On the other PHY, the share of their PDUs that their own bookings leave it free for.
    fn admitted(&self) -> f64 {
        let kept: f64 = self.conflicts(self.group.settings).iter().map(|it| it.1 - it.0).sum();
        if self.is_tuned { 1.0 } else { 1.0 / (1.0 + self.group.rate * self.received(|_| kept)) }
    }

    /// The chance that two of their PDUs that would each defeat a device's can both be booked.
    fn compatible(&self, device: &Advertiser) -> f64 {
        let (own, airtime) = (self.group.settings, micros(self.group.settings.airtime));
        let (zones, barred) = (self.conflicts(device), self.conflicts(own));
        let lags = zones.iter().flat_map(|&(from, to)| {
            midpoints(LAGS).map(move |it| (from + it * (to - from), to - from))
        });
        let pairs = lags.clone().flat_map(|a| lags.clone().map(move |b| (a.0 - b.0, a.1 * b.1)));
        let is_free = |lag: f64| lag > 0.0 && barred.iter().all(|it| !(it.0..it.1).contains(&lag));
        let free = pairs.clone().filter(|it| is_free(it.0.abs() - airtime));
        free.map(|it| it.1).sum::<f64>() / pairs.map(|it| it.1).sum::<f64>()
    }

    /// Whether one of their PDUs and one of a device's can overlap, and both survive. That takes
    /// equal strengths and no margin.
    fn ties_with(&self, device: &Advertiser) -> bool {
        let fixed = |it: &Advertiser| {
            let (least, most) = it.rssi.bounds();
            (it.place.is_none() && least == most).then_some(least)
        };
        let is_tie = fixed(device).is_some() && fixed(device) == fixed(self.group.settings);
        let has_no_margin = self.scanner.capture_margin.is_some_and(|it| it.0 == 0.0);
        is_tie && has_no_margin && self.scanner.locks != Locking::Locks
    }

    /// For how long before the end of one of their PDUs the target's can start, and both survive.
    /// The scanner then turns away from the target's.
    fn received_along(&self) -> f64 {
        // It survives one such overlap and no more.
        let others = self.overlaps.loads[self.channel.place()];
        if self.ties_with(self.target) { micros(self.target.airtime) / (1.0 + others) } else { 0.0 }
    }

    fn add_to(&self, offer: &mut Offer) {
        let (scanner, device, target) = (self.scanner, self.group.settings, self.target);
        let dead = micros(scanner.dead_time);
        let along = self.received_along();
        offer.along += self.offered(along);
        let quiet = if dead > 0.0 { self.offered(dead + along) } else { 0.0 };
        match self.span(device) {
            None => {
                (offer.quiet, offer.length) = (offer.quiet + quiet, offer.length + quiet * dead)
            }
            Some((wait, span)) => {
                let [own, theirs] = [target, device].map(|it| self.booked(it));
                let zones = self.conflicts(target);
                let length: f64 = zones.iter().map(|(from, to)| to - from).sum();
                let moment: f64 =
                    zones.iter().map(|(from, to)| (to * to - from * from) / 2.0).sum();
                offer.quiet += theirs;
                offer.excess += own - theirs;
                offer.length += theirs * length;
                offer.lag += theirs * (moment / length - length / 2.0);
                offer.booked += own.max(theirs);
                offer.mutual += theirs;
                offer.doubled += theirs * self.compatible(target);
                let early =
                    if self.is_tuned { (wait + span) / longest_stretch(scanner) } else { 1.0 };
                offer.deferred += own.max(theirs) * early.min(1.0);
                // Events that share a chain can all meet the windows alike.
                let resting = 1.0 - scanner.audible_share(device);
                offer.deferred +=
                    own.max(theirs) * (2.0 * resting).min(1.0) * self.earlier().min(1.0);
                offer.held += self.offered(wait + span) * self.unbooked();
            }
        }
        let lengths = exchange_lengths(device).filter(|_| scanner.kind == ScanKind::Active);
        let Some(PerPacket { request, response }) = lengths else { return };
        let all @ TINY.. = self.received(|_| 1.0) else { return };
        let chances =
            |link| exchange_chances((scanner, self.channel), device, (self.overlaps, 1.0), link);
        let asked = self.received(|link| chances(link).request) / all;
        let answered = self.received(|link| chances(link).product()) / all;
        let kept = (1.0 - asked) * request.max(dead)
            + (asked - answered) * (request + response).max(dead)
            + answered * (request + response + dead)
            + along;
        offer.asking += self.offered(kept) - quiet;
        offer.length += self.offered(kept) * kept - quiet * dead;
        offer.on_air += self.offered(request + asked * response);
        let uncut = uncut_shares(scanner, device);
        offer.invitations += self.group.rate * all * uncut.request;
        offer.answers += self.group.rate * all * answered * uncut.response;
    }

    /// From the end of a device's PDU on this channel to the span that it books, and its length.
    fn span(&self, device: &Advertiser) -> Option<(f64, f64)> {
        let extended = device.extended.filter(|_| self.scanner.aux.slots > 0)?;
        let (last, guard) = ((device.channels.len() - 1) as f64, micros(self.scanner.aux.guard));
        let slot = device.channels.iter().position(|it| *it == self.channel);
        let slot = slot.filter(|_| device.channel_order == ChannelOrder::InOrder);
        let later = slot.map_or(last / 2.0, |slot| last - slot as f64);
        let for_period = self.wait * micros(extended.aux_every.unwrap_or_default());
        let wait =
            later * micros(device.airtime + device.gap) + micros(extended.aux_delay) + for_period;
        Some((wait - guard, micros(extended.chain_length()) + 2.0 * guard))
    }

    /// How long after one of their PDUs another device's would start to be defeated: by its span,
    /// its slot or its dead time. The stretches do not overlap.
    fn conflicts(&self, other: &Advertiser) -> Vec<(f64, f64)> {
        let Some((wait, span)) = self.span(self.group.settings) else { return Vec::new() };
        let (airtime, end) = (micros(other.airtime), wait + span);
        let mut zones = vec![(0.0, micros(self.scanner.dead_time)), (wait - airtime, end)];
        zones.extend(self.span(other).map(|(own_wait, own_span)| match self.scanner.aux.slots {
            1 => (0.0, end),
            _ => (wait - airtime - own_wait - own_span, end - airtime - own_wait),
        }));
        zones.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut covered = 0.0_f64;
        for (from, to) in &mut zones {
            *from = from.max(covered);
            (*to, covered) = (to.max(*from), to.max(covered));
        }
        zones
    }
}

/// The integral, up to `time`, of a line that falls from 1 to 0 over `reach`.
fn mean_until(time: f64, reach: f64) -> f64 {
    let time = time.min(reach);
    time * (1.0 - time / reach / 2.0)
}
