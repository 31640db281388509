//! How far the chance that an event is heard may be off, by what the model approximates.
//!
//! The factors here bound the errors that were seen against simulations. They set tolerances and
//! refusals, and no predicted figure depends on them.

use ble_gap::params::{ChannelOrder, CrowdGroup, Latency, Scanner};
use ble_phy::Channel;

use super::Room;
use super::occupancy::{Offer, longest_stretch};
use super::strength::Spot;
use crate::NoPrediction;
use crate::chain::micros;
use crate::decline::{askers, reports_after_backoff};
use crate::solution::MOST_TOLERANCE;

/// The share that is in doubt of what bookings keep from the target alone, by its longer chain.
const LONG_CHAIN_DOUBT: f64 = 0.15;

/// What exchanges that always fail can do to a back-off, if nearly all others fail too.
const STUCK_BACKOFF_DOUBT: f64 = 8.0;

/// How alike scanners back off that have failed together: with only the target, and in a crowd.
const CONTENTION_DOUBT: [f64; 2] = [0.02, 0.042];
/// The share that is in doubt of what a scanner loses by receiving two PDUs at once.
const TIE_DOUBT: f64 = 0.2;
/// The share that is in doubt of the time that the crowd has taken by an event at time zero.
const FIRST_EVENT_DOUBT: f64 = 0.12;
/// Overlaps that are sure to come again multiply the doubt about lingering by at most this.
const MOST_OUTSTAYING: f64 = 3.0;
/// An inventory of up to so many is small.
const FEW_DEVICES: f64 = 12.0;
/// What its mean can be off by besides, once the load is the second.
const PAIR_DOUBT: f64 = 0.015;
const PAIRED_LOAD: f64 = 0.1;

/// A relative error, and the field that gives most of it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Doubt {
    pub(super) size: f64,
    largest: f64,
    field: &'static str,
    why: &'static str,
}

impl Doubt {
    #[must_use]
    pub(super) fn and(self, size: f64, field: &'static str, why: &'static str) -> Self {
        let cause =
            if size > self.largest { Self { size, largest: size, field, why } } else { self };
        Self { size: self.size + size, ..cause }
    }

    #[must_use]
    pub(super) fn times(self, factor: f64) -> Self {
        Self { size: self.size * factor, largest: self.largest * factor, ..self }
    }

    /// Its size, unless that is too much.
    pub(super) fn tolerance(self) -> Result<f64, NoPrediction> {
        match self.size {
            ..=MOST_TOLERANCE => Ok(self.size),
            _ => NoPrediction::field(self.field, self.why),
        }
    }
}

impl Room<'_> {
    /// The most that any scanner has of something, on any of the target's channels.
    fn most(&self, of: impl Fn(&Scanner, &Offer) -> f64) -> f64 {
        let (target, of) = (&self.setup.target, &of);
        let each = self.setup.scanners.iter().zip(&self.offers).flat_map(|(scanner, offers)| {
            target.channels.iter().map(move |&channel| of(scanner, &offers[channel.place()]))
        });
        each.fold(0.0, f64::max)
    }

    /// About how often another scanner listens to an event that the keenest does.
    pub(super) fn together(&self) -> f64 {
        let shares = self.setup.scanners.iter().map(|it| it.audible_share(&self.setup.target));
        (shares.clone().sum::<f64>() - shares.fold(0.0, f64::max)).min(1.0)
    }

    /// The same, where they compete for the target's response.
    pub(super) fn contention(&self) -> f64 {
        if self.has_responses && askers(self.setup) > 1 { self.together() } else { 0.0 }
    }

    /// What receptions take from a scanner's next window is counted on their own channel. That is
    /// wrong by this much where the crowd is not on all three.
    fn spilled(&self) -> f64 {
        let is_partial = |it: &CrowdGroup| it.advertiser.channels.len() < Channel::PRIMARY.len();
        let scanners = self.setup.scanners.iter().zip(&self.offers);
        let each =
            scanners.filter(|_| self.setup.groups().any(is_partial)).map(|(scanner, offers)| {
                let spills = offers.map(|offer| {
                    let kept = offer.free(1.0, 0.0, 1.0).recip() - 1.0;
                    offer.deferred.max(kept * (offer.length / micros(scanner.interval)).min(1.0))
                });
                let least = spills.into_iter().fold(f64::MAX, f64::min);
                spills.into_iter().fold(0.0, f64::max) - least
            });
        each.fold(0.0, f64::max)
    }

    /// About one event, alone.
    fn event_doubt(&self) -> Doubt {
        let (setup, together) = (self.setup, self.together());
        let dead = self.most(|scanner, offer| {
            let taken = 1.0 - offer.free(1.0, 0.0, 1.0);
            // Near a turn of channel, the PDUs on both sides of the dead time matter too.
            let reach = micros(scanner.dead_time + setup.target.airtime * 2);
            let spans = reach / longest_stretch(scanner).min(self.intervals.interval);
            let size = taken * (0.03 + 0.05 * taken + 0.5 * spans + 0.3 * together);
            if scanner.dead_time.is_zero() { 0.0 } else { size }
        });
        // Bookings of different lengths and waits fit between each other more often than like ones.
        let chains = setup.groups().map(|it| &it.advertiser).filter(|it| it.extended.is_some());
        let kinds = chains.map(|it| if it.channel_order == ChannelOrder::Random { 2 } else { 1 });
        let mixed = f64::from(kinds.sum::<u32>() > 1);
        let booked = self.most(|_, offer| {
            (offer.booked * (0.06 + 0.08 * mixed + 0.3 * together) + 0.4 * offer.deferred)
                / (1.0 + offer.booked)
        });
        let outreach = self.most(|_, offer| LONG_CHAIN_DOUBT * offer.excess);
        let full = self.most(|scanner, offer| match (scanner.aux.slots, setup.target.extended) {
            (0, _) | (_, None) => 0.0,
            (1, _) => 0.3 * (offer.held / (1.0 + offer.held)).powi(2),
            (slots, _) => all_taken(offer.held, slots),
        });
        let on_air = self.most(|_, offer| offer.on_air / (1.0 + offer.on_air));
        let exchanges = setup.groups().map(|it| micros(it.advertiser.exchange_length()));
        let exchange = exchanges.fold(0.0, f64::max);
        let overrun = self.most(|scanner, offer| {
            offer.on_air / (1.0 + offer.on_air) * (exchange / micros(scanner.listening())).min(1.0)
        });
        let ties = self.most(|_, offer| TIE_DOUBT * offer.along);
        let apart = if setup.is_placed() { 0.1 } else { 0.02 };
        let apart = if setup.has_capture() { apart * self.load() * together } else { 0.0 };
        // Sums of overlaps are taken as Poisson, although a neighbour gives one at most.
        let neighbours = (setup.neighbours() as f64).max(1.0);
        let summed = if self.harm < 1.0 { 0.6 * self.load().powi(2) / neighbours } else { 0.0 };
        Doubt::default()
            .and(0.003 * self.harmful_load() + summed, "crowd", "it leaves hardly any PDU clear")
            .and(apart, "scanners", "each of them can stand other overlaps")
            .and(self.spilled(), "channels", "the crowd keeps the scanner from other channels")
            .and(ties, "capture_margin", "with none, it receives too many PDUs at once")
            .and(dead, "dead_time", "it takes up too much of the scanner's time")
            .and(booked + outreach, "extended", "bookings take up too much of the scanner's time")
            .and(full, "aux_slots", "they are too often all taken")
            .and(
                on_air * (0.06 + 0.2 * together) + overrun,
                "active",
                "exchanges take up too much of the air",
            )
    }

    /// About one event of a target that may have been heard just before.
    fn hearing_doubt(&self) -> Doubt {
        let (target, scanners) = (&self.setup.target, &self.setup.scanners);
        let quickest = self.quickest();
        let event = target.event_length_if_scanned() + target.longest_tail();
        let is_dead = |it: &Scanner| !it.dead_time.is_zero() && event + it.dead_time > quickest;
        let is_away =
            |it: &Scanner| target.extended.is_some() && event + it.aux.guard * 2 > quickest;
        self.event_doubt()
            .and(
                scanners.iter().any(is_dead).into(),
                "dead_time",
                "it lasts until the target's next event",
            )
            .and(
                scanners.iter().any(is_away).into(),
                "extended",
                "one event's booking can hide the next",
            )
    }

    /// The same, of the events up to the horizon. Those of a burst or a message are taken without
    /// their delays, which can change their number by one.
    pub(super) fn horizon_doubt(&self) -> Doubt {
        let target = &self.setup.target;
        let is_uneven = self.is_moving() && (target.burst.is_some() || target.messages.is_some());
        let one =
            if is_uneven { self.intervals.interval / micros(self.setup.horizon) } else { 0.0 };
        self.hearing_doubt().and(1.5 * one, "speed", "too few events come before the horizon")
    }

    /// Adds the share of the chance that the waking neighbours have left `unsure`.
    pub(super) fn with_waking(&self, doubt: Doubt, unsure: f64) -> Doubt {
        let why = "the neighbours that wake at time zero disturb it by more than chance";
        self.waking.as_ref().map_or(doubt, |waking| doubt.and(unsure, waking.field(), why))
    }

    /// What it costs to put events on the grid.
    pub(super) fn grid_doubt(&self) -> Doubt {
        let Self { delay, setup, .. } = self;
        let shares = setup.scanners.iter().map(|it| (it, self.listened_share(it)));
        let is_narrow =
            |it: &Scanner| micros(it.listening()) - micros(setup.target.airtime) < 2.0 * delay.cell;
        let narrow =
            shares.clone().filter(|it| !delay.fills && !delay.is_stepped && is_narrow(it.0));
        let unresolved = self.grain() + 0.2 * narrow.map(|it| it.1).sum::<f64>();
        let all = shares.map(|it| it.1).sum::<f64>() + self.grain();
        Doubt::default().and(
            unresolved / all.max(f64::MIN_POSITIVE),
            "window",
            "it is too narrow for the grid",
        )
    }

    /// Adds that, and what it costs to take successive events as independent.
    pub(super) fn with_recurrence(&self, doubt: Doubt) -> Doubt {
        let grid = self.grid_doubt();
        let doubt = doubt.and(grid.size, grid.field, grid.why);
        let recurrence = &self.recurrence;
        let (field, why) = recurrence.cause;
        // Neighbours are taken to linger for a whole run, which matters more the surer their overlaps.
        let outstaying = (1.0 + recurrence.again) / (1.0 - recurrence.again);
        doubt
            .and(0.4 * recurrence.affinity.abs() * outstaying.min(MOST_OUTSTAYING), field, why)
            .and(
                1.5 * recurrence.lasting,
                "crowd",
                "its periodic neighbours can keep step with a periodic target, or with a window",
            )
    }

    /// About the events that lead to a discovery.
    pub(super) fn discovery_doubt(&self) -> Doubt {
        let (target, scanners) = (&self.setup.target, &self.setup.scanners);
        // Only a PDU that was received in vain holds up the next.
        let can_fail = self.has_responses
            || target.frames.get() > 1
            || (target.extended.is_some() && self.chains_can_fail());
        let doubt =
            self.with_recurrence(if can_fail { self.hearing_doubt() } else { self.event_doubt() });
        let doubt = self.with_first_event(doubt);
        if !self.has_responses {
            return doubt;
        }
        let is_invited = self.most(|_, offer| offer.invitations) > 0.0;
        let backs_off = scanners.iter().any(reports_after_backoff);
        let contention = self.contention();
        let waking = self.waking.as_ref().filter(|_| backs_off);
        let driving = waking
            .map_or(0.0, |it| it.driving(contention) + it.miscounting(self.span, self.failing()));
        let doubt = self.with_failed_holds(self.with_waking(doubt, driving));
        // The crowd's strengths at a device that may be anywhere are those at a few places.
        let is_anywhere = self.is_moving() || Spot::is_drawn(target);
        let (request, _) = self.exchange_load(self.request_harm < 1.0, 1.0);
        doubt
            .and(
                request * if is_anywhere { 0.3 } else { 0.05 },
                "active",
                "too many neighbours overlap its requests",
            )
            .and(
                if backs_off && is_invited { 0.01 } else { 0.004 },
                "active",
                "back-off holds it up too long",
            )
            .and(
                self.stuck_backoff_doubt(),
                "active",
                "periodic neighbours can keep its back-off high for a whole run",
            )
            .and(
                contention * (CONTENTION_DOUBT[usize::from(is_invited)] + 0.05 * self.load()),
                "active",
                "several scanners compete for the same responses",
            )
    }

    /// About the largest share of the target's exchanges that fails by loss or by weakness.
    fn failing(&self) -> f64 {
        let askers = self.setup.scanners.iter().filter(|it| reports_after_backoff(it));
        let lost = askers.map(|it| self.mean(|channel| it.loss.0[channel])).fold(0.0, f64::max);
        let weak = self.mean_harm(reports_after_backoff, |link| 1.0 - link.followed * link.sensed);
        // The request and the response can each be lost.
        1.0 - (1.0 - lost).powi(2) * (1.0 - weak)
    }

    /// Adds the doubt about an event at time zero, while the crowd is only beginning to keep a scanner.
    fn with_first_event(&self, doubt: Doubt) -> Doubt {
        let target = &self.setup.target;
        let is_at_zero = self.setup.latency == Latency::EventToEvent
            || target.burst.is_some()
            || target.messages.is_some();
        let clear = (-self.harmful_load()).exp();
        let kept = self.most(|scanner, offer| {
            let free = offer.free(1.0, 0.0, 1.0);
            (1.0 - free) * free * clear * self.listened_share(scanner)
        });
        let field = if self.setup.has_dead_time() {
            "dead_time"
        } else if self.setup.has_exchanges() {
            "active"
        } else {
            "extended"
        };
        let size = if is_at_zero { FIRST_EVENT_DOUBT * kept } else { 0.0 };
        doubt.and(size, field, "it takes up the scanner too unevenly just after time zero")
    }

    /// A run whose neighbours spoil each other's exchanges for ever has more failures than the mean,
    /// and back-off grows steeply with the share that fails.
    pub(super) fn stuck_backoff_doubt(&self) -> f64 {
        let failing = self.most(|scanner, offer| {
            let backs_off = reports_after_backoff(scanner);
            if self.has_responses && backs_off { offer.failing() } else { 0.0 }
        });
        STUCK_BACKOFF_DOUBT * self.recurrence.stuck_exchanges * failing * failing
    }

    /// About the mean of an inventory's last device, if that is of the target's kind.
    pub(super) fn inventory_doubt(&self) -> Doubt {
        let load = self.harmful_load();
        let clumps =
            (load / 0.02).min(1.0) * (0.03 + 0.02 * self.together()) + 0.03 * load.min(1.0);
        // Among few devices, the last is often one of two that have lingered together.
        let few = (FEW_DEVICES / self.setup.neighbours() as f64).min(1.0);
        let pair = few
            * (2.0 * self.recurrence.affinity.abs() + PAIR_DOUBT * (load / PAIRED_LOAD).min(1.0));
        let why = "its devices are too often missed together";
        self.discovery_doubt().times(1.5).and(0.007 + clumps + pair, "crowd", why)
    }

    fn chains_can_fail(&self) -> bool {
        let setup = self.setup;
        setup.has_loss() || setup.has_pauses() || setup.has_range() || setup.neighbours() > 0
    }
}

/// Erlang's chance that all of so many slots are taken, if bookings offer to hold so many.
fn all_taken(offered: f64, slots: u16) -> f64 {
    (1..=slots).fold(1.0, |fewer, slots| offered * fewer / (f64::from(slots) + offered * fewer))
}
