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
use super::strength::{Link, Receiver, levels, midpoints};
use super::work::Work;
use super::{CHANNELS, TINY, cost};
use crate::chain::micros;
use crate::decline::has_chain_period;

/// So many lags stand for all within the time that a reception keeps a scanner.
const LAGS: usize = 16;
/// So many waits for a chain that keeps its own period stand for all.
const WAITS: usize = 12;
/// In allowing for a device's own receptions, its ρ counts as at most this, which doubles it.
const MOST_OWN_LOAD: f64 = 0.5;

/// Some lags after the end of a PDU.
#[derive(Debug, Clone, Copy)]
struct Zone {
    from: f64,
    to: f64,
}

impl Zone {
    fn length(&self) -> f64 {
        self.to - self.from
    }
}

/// The time that a scanner books for a chain.
#[derive(Debug, Clone, Copy)]
struct Booking {
    /// From the end of the PDU that points to it.
    wait: f64,
    span: f64,
}

/// The longest that a scanner listens without a break.
pub(super) fn longest_stretch(scanner: &Scanner) -> f64 {
    micros(scanner.pauses.iter().map(|it| it.every - it.lasts).fold(scanner.listening(), Ord::min))
        .max(1.0)
}

/// The load that the crowd offers one scanner on one channel, as in queueing theory.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct OfferedLoad {
    /// ρ if it never asks.
    quiet: f64,
    /// What it adds to ρ by always asking.
    asking: f64,
    /// The part of `asking` that is on air, for other scanners to hear.
    pub(super) on_air: f64,
    /// The part of ρ that is due to PDUs which it receives at the same time as the target's.
    pub(super) along: f64,
    /// How much more bookings keep from the target than from the crowd.
    pub(super) excess: f64,
    /// The part of ρ that bookings offer.
    pub(super) booked: f64,
    /// The part of `booked` that was booked in an earlier window, or would be were it open.
    pub(super) deferred: f64,
    /// The part of ρ in which bookings keep each other out.
    mutual: f64,
    /// The part of `mutual` in which a second booking could be in the way as well.
    doubled: f64,
    /// The mean number of AUX slots that bookings would hold, were there no limit.
    pub(super) held: f64,
    /// The mean time for which a reception keeps it, weighted by that time.
    pub(super) length: f64,
    /// The mean time from a reception until it begins to keep it, weighted alike.
    pub(super) lag: f64,
    /// How many clear PDUs of scannable devices come in a microsecond.
    pub(super) invitations: f64,
    /// Those whose exchange would succeed.
    pub(super) answers: f64,
}

impl OfferedLoad {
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

    /// The same long after time zero, with no other scanner's exchanges in the way.
    pub(super) fn steady_free(&self, asks: f64) -> f64 {
        self.free(asks, 0.0, 1.0)
    }

    pub(super) fn free_if_always_asking(&self) -> f64 {
        self.steady_free(1.0)
    }

    pub(super) fn free_if_never_asking(&self) -> f64 {
        self.steady_free(0.0)
    }

    /// The share of the exchanges that would fail.
    pub(super) fn failing(&self) -> f64 {
        if self.invitations > 0.0 { 1.0 - self.answers / self.invitations } else { 0.0 }
    }

    /// How many invitations it is free for in a microsecond of listening.
    pub(super) fn taken(&self, asks: f64) -> f64 {
        self.invitations / (1.0 + self.quiet + asks * self.asking)
    }

    /// For each of 37 to 39, in the windows that are on the target's PHY.
    pub(super) fn to(
        scanner: &Scanner,
        crowd: &[Group<'_>],
        setup: &Setup,
        work: &Work,
    ) -> [Self; CHANNELS] {
        Self::from_groups(0..crowd.len(), scanner, crowd, setup, work)
    }

    /// The same of only some of the crowd's `groups`.
    pub(super) fn from_groups(
        groups: Range<usize>,
        scanner: &Scanner,
        crowd: &[Group<'_>],
        setup: &Setup,
        work: &Work,
    ) -> [Self; CHANNELS] {
        let mut offers = [Self::default(); CHANNELS];
        let is_active = scanner.kind == ScanKind::Active;
        let target_harm = LazyCell::new(|| target_harm(scanner, crowd, setup, work));
        for index in groups {
            let group = &crowd[index];
            let device = group.settings;
            let keeps_scanner = !scanner.dead_time.is_zero()
                || (is_active && device.scan_response.is_some())
                || (device.extended.is_some() && scanner.aux.slots > 0);
            let is_tuned = device.primary_phy() == setup.target.primary_phy();
            // A booking that was made on the other PHY is kept all the same.
            let matters = keeps_scanner && (is_tuned || device.extended.is_some());
            if !matters
                || scanner.deafness(device).is_some_and(|it| it == Deafness::OtherPhy)
                || work.check().is_err()
            {
                continue;
            }
            let target_harm = *target_harm;
            // One of the group is received among all the rest of the crowd.
            let mut others = crowd.to_vec();
            others[index] = group.less_one();
            let overlaps = Overlaps::of(device, &others);
            let loss = &setup.path_loss;
            let receiver = Receiver::new((setup, work), scanner, device, &others);
            let levels = levels(device, scanner.position, loss, loss.shadowing.0);
            let links: Vec<_> = levels.iter().map(|&level| receiver.link(level)).collect();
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
            // So far these two are weighted sums.
            let weight = (offer.quiet + offer.asking).max(f64::MIN_POSITIVE);
            offer.length /= weight;
            offer.lag /= weight;
        }
        offers
    }
}

/// The mean share of the crowd's load that destroys a PDU of the target which a scanner senses.
fn target_harm(scanner: &Scanner, crowd: &[Group<'_>], setup: &Setup, work: &Work) -> f64 {
    let target = &setup.target;
    let loss = &setup.path_loss;
    let receiver = Receiver::new((setup, work), scanner, target, crowd);
    let levels = levels(target, scanner.position, loss, loss.shadowing.0);
    let links: Vec<_> = levels.into_iter().map(|level| receiver.link(level)).collect();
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

    /// The same, if the share `shielded` of the load is known to have spared the target. That tells
    /// nothing of the overlaps which the target can stand.
    fn received_near(&self, shielded: f64, of: impl Fn(Link) -> f64) -> f64 {
        let load = self.overlaps.loads[self.channel.place()];
        let harm = |link: Link| link.harm - shielded * link.harm.min(self.target_harm);
        let each =
            self.links.iter().map(|&link| link.sensed * (-harm(link) * load).exp() * of(link));
        each.sum::<f64>() * (1.0 - self.scanner.loss.on(self.channel)) / self.links.len() as f64
    }

    /// The ρ that they offer by keeping the scanner for a `time`, which begins a `wait` after each
    /// reception.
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
        self.share * self.group.count * each
            / (1.0 - each.min(MOST_OWN_LOAD))
            / (1.0 + self.bunching())
    }

    /// Receptions that come in bunches keep a scanner less than their number says. This is by how
    /// much they lengthen the time between, for a target that need not wait for clear air.
    fn bunching(&self) -> f64 {
        let harm = self.links.iter().map(|it| it.harm).sum::<f64>() / self.links.len() as f64;
        let earlier = harm * self.overlaps.loads[self.channel.place()] / 2.0;
        // By how many of their airtimes the next reception is later.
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

    /// The ρ that they offer by keeping it for this time, from the end of each reception.
    fn offered(&self, time: f64) -> f64 {
        self.offered_after(0.0, time)
    }

    /// The chance that it listened to the whole of their PDU, which ended so long before one of the
    /// target's that it listens to.
    fn was_listening(&self, lag: f64) -> f64 {
        let window = micros(self.scanner.listening());
        let interval = micros(self.scanner.interval);
        let period = interval * self.scanner.phy.turns().len() as f64;
        let again = |width: f64, period: f64, lag: f64| {
            // The target's PDU starts in the first part of a stretch, and theirs ends in the last.
            let starts = (width - micros(self.target.airtime)).max(1.0);
            let first_end = micros(self.group.settings.airtime);
            let common = |lag: f64| ((starts - lag).min(width) - first_end.max(-lag)).max(0.0);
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
        zones.map(|zone| self.offered_after(zone.from, zone.length())).sum::<f64>()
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
        let kept: f64 = self.conflicts(self.group.settings).iter().map(Zone::length).sum();
        if self.is_tuned { 1.0 } else { 1.0 / (1.0 + self.group.rate * self.received(|_| kept)) }
    }

    /// The chance that two of their PDUs that would each defeat a device's can both be booked.
    fn compatible(&self, device: &Advertiser) -> f64 {
        let own = self.group.settings;
        let airtime = micros(self.group.settings.airtime);
        let zones = self.conflicts(device);
        let barred = self.conflicts(own);
        // Each sampled lag is weighted by the length of its zone.
        let lags = zones.iter().flat_map(|zone| {
            midpoints(LAGS).map(move |it| (zone.from + it * zone.length(), zone.length()))
        });
        let pairs = lags.clone().flat_map(|(lag, weight)| {
            lags.clone().map(move |(other, other_weight)| (lag - other, weight * other_weight))
        });
        let is_free =
            |lag: f64| lag > 0.0 && barred.iter().all(|it| !(it.from..it.to).contains(&lag));
        let free = pairs.clone().filter(|(apart, _)| is_free(apart.abs() - airtime));
        free.map(|(_, weight)| weight).sum::<f64>() / pairs.map(|(_, weight)| weight).sum::<f64>()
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

    fn add_to(&self, offer: &mut OfferedLoad) {
        let scanner = self.scanner;
        let device = self.group.settings;
        let dead = micros(scanner.dead_time);
        let along = self.received_along();
        offer.along += self.offered(along);
        let quiet = if dead > 0.0 { self.offered(dead + along) } else { 0.0 };
        match self.booking(device) {
            None => {
                offer.quiet += quiet;
                offer.length += quiet * dead;
            }
            // The zones of a booking include the dead time.
            Some(booking) => self.add_bookings(booking, offer),
        }
        let lengths = exchange_lengths(device).filter(|_| scanner.kind == ScanKind::Active);
        let Some(PerPacket { request, response }) = lengths else { return };
        let all @ TINY.. = self.received(|_| 1.0) else { return };
        let chances =
            |link| exchange_chances((scanner, self.channel), device, (self.overlaps, 1.0), link);
        let asked = self.received(|link| chances(link).request) / all;
        let answered = self.received(|link| chances(link).product()) / all;
        // The request is lost, or the response is, or both arrive and a new dead time begins.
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

    fn add_bookings(&self, Booking { wait, span }: Booking, offer: &mut OfferedLoad) {
        let device = self.group.settings;
        let own = self.booked(self.target);
        let theirs = self.booked(device);
        let larger = own.max(theirs);
        let zones = self.conflicts(self.target);
        let length: f64 = zones.iter().map(Zone::length).sum();
        let moment: f64 = zones.iter().map(|Zone { from, to }| (to * to - from * from) / 2.0).sum();
        offer.quiet += theirs;
        offer.excess += own - theirs;
        offer.length += theirs * length;
        // The zones are taken as one stretch with the same length and the same middle.
        offer.lag += theirs * (moment / length - length / 2.0);
        offer.booked += larger;
        offer.mutual += theirs;
        offer.doubled += theirs * self.compatible(self.target);
        let early = if self.is_tuned { (wait + span) / longest_stretch(self.scanner) } else { 1.0 };
        offer.deferred += larger * early.min(1.0);
        // Events that share a chain can all meet the windows alike.
        let resting = 1.0 - self.scanner.audible_share(device);
        offer.deferred += larger * (2.0 * resting).min(1.0) * self.earlier().min(1.0);
        offer.held += self.offered(wait + span) * self.unbooked();
    }

    /// What the scanner books for a device's PDU on this channel, if anything.
    fn booking(&self, device: &Advertiser) -> Option<Booking> {
        let extended = device.extended.filter(|_| self.scanner.aux.slots > 0)?;
        let last = (device.channels.len() - 1) as f64;
        let guard = micros(self.scanner.aux.guard);
        let slot = device.channels.iter().position(|it| *it == self.channel);
        let slot = slot.filter(|_| device.channel_order == ChannelOrder::InOrder);
        // How many of the event's PDUs follow this one. In a random order, the mean is taken.
        let later = slot.map_or(last / 2.0, |slot| last - slot as f64);
        let for_period = self.wait * micros(extended.aux_every.unwrap_or_default());
        let wait =
            later * micros(device.airtime + device.gap) + micros(extended.aux_delay) + for_period;
        Some(Booking { wait: wait - guard, span: micros(extended.chain_length()) + 2.0 * guard })
    }

    /// How long after one of their PDUs another device's would start to be defeated: by its span,
    /// its slot or its dead time. The stretches do not overlap.
    fn conflicts(&self, other: &Advertiser) -> Vec<Zone> {
        let Some(Booking { wait, span }) = self.booking(self.group.settings) else {
            return Vec::new();
        };
        let airtime = micros(other.airtime);
        let end = wait + span;
        let dead = Zone { from: 0.0, to: micros(self.scanner.dead_time) };
        let away = Zone { from: wait - airtime, to: end };
        let unbookable = self.booking(other).map(|own| match self.scanner.aux.slots {
            // The only slot is taken until the span ends.
            1 => Zone { from: 0.0, to: end },
            // The two spans would overlap.
            _ => Zone { from: wait - airtime - own.wait - own.span, to: end - airtime - own.wait },
        });
        let mut zones = vec![dead, away];
        zones.extend(unbookable);
        // Cut from each zone what comes before zero, or lies in an earlier zone.
        zones.sort_by(|a, b| a.from.total_cmp(&b.from));
        let mut covered = 0.0_f64;
        for zone in &mut zones {
            let Zone { from, to } = *zone;
            zone.from = from.max(covered);
            zone.to = to.max(zone.from);
            covered = to.max(covered);
        }
        zones
    }
}

/// The integral, up to `time`, of a line that falls from 1 to 0 over `reach`.
fn mean_until(time: f64, reach: f64) -> f64 {
    let time = time.min(reach);
    time * (1.0 - time / reach / 2.0)
}
