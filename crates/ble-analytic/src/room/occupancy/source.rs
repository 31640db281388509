//! The time that one group of the crowd takes from a scanner, on one channel.

use ble_gap::params::{Advertiser, ChannelOrder, ScanKind, Scanner};
use ble_phy::{Channel, Locking};

use super::{OfferedLoad, longest_stretch};
use crate::room::TINY;
use crate::room::exchange::{PerPacket, exchange_chances, exchange_lengths, uncut_shares};
use crate::room::link::Link;
use crate::room::overlaps::{Group, Overlaps};
use crate::room::quantiles::midpoints;
use crate::units::micros;

/// So many lags stand for all within the time that a reception keeps a scanner.
const LAGS: usize = 16;
/// In allowing for a device's own receptions, its ρ counts as at most this, which doubles it.
const MOST_OWN_LOAD: f64 = 0.5;
/// Where events share a chain, its bookings count as deferred by this multiple of the share of the
/// time that the scanner does not listen. Only the error bounds depend on it.
const SHARED_CHAIN_DEFERRAL: f64 = 2.0;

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

/// One group on one channel of one scanner.
pub(super) struct Source<'a> {
    pub(super) scanner: &'a Scanner,
    pub(super) channel: Channel,
    pub(super) group: &'a Group<'a>,
    pub(super) overlaps: &'a Overlaps,
    pub(super) links: &'a [Link],
    /// Whether they are on the target's PHY.
    pub(super) is_tuned: bool,
    pub(super) target: &'a Advertiser,
    /// The share of the crowd's load that destroys a PDU of the target at this scanner.
    pub(super) target_harm: f64,
    /// The quantile of the wait for a chain that keeps its own period. Pauses and windows can keep
    /// step with one wait and not with another, so the mean will not do.
    pub(super) wait: f64,
    /// The share of their PDUs that this wait stands for.
    pub(super) share: f64,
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

    pub(super) fn add_to(&self, offer: &mut OfferedLoad) {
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
            |link| exchange_chances(scanner, self.channel, device, self.overlaps, 1.0, link);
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
        offer.deferred +=
            larger * (SHARED_CHAIN_DEFERRAL * resting).min(1.0) * self.earlier().min(1.0);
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
