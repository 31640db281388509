//! The error bound of each approximation in the chance that an event is heard.
//!
//! The factors here are not derived: they were chosen to cover the errors that were seen against
//! simulations. They set tolerances and refusals, and no predicted figure depends on them.

use ble_gap::params::{Asks, ChannelOrder, CrowdGroup, ScanKind, Scanner, Until};

use super::error_bound::ErrorBound;
use super::layout::longest_hold;
use super::occupancy::{OfferedLoad, longest_stretch};
use super::strength::Spot;
use super::{CHANNELS, Room};
use crate::cycle::has_cycle;
use crate::decline::{askers, reports_after_backoff};
use crate::starts::{are_in_step, for_most_of, is_pinned, sends_at_zero, spells, starts_at_zero};
use crate::units::micros;

/// For each unit of the load that harms the target.
const LOAD_ERROR: f64 = 0.003;
/// For taking sums of overlaps as Poisson. It multiplies the squared load over the neighbours.
const POISSON_SUM_ERROR: f64 = 0.6;
/// For each unit of load, where several scanners listen at once and can capture.
const CAPTURE_ERROR_IF_PLACED: f64 = 0.1;
const CAPTURE_ERROR_IF_UNPLACED: f64 = 0.02;
/// Of what a scanner loses by receiving two PDUs at once.
const TIE_ERROR: f64 = 0.2;

// Shares of the time that dead time takes from a scanner. They add up.
/// In any room.
const DEAD_TIME_ERROR: f64 = 0.03;
/// Times the share of the scanner's time that is taken.
const DEAD_TIME_ERROR_BY_BUSY: f64 = 0.05;
/// Times the share of a window, or of an interval, that a dead time and two PDUs span.
const DEAD_TIME_ERROR_BY_SPAN: f64 = 0.5;
/// Times the chance that a second scanner listens.
const DEAD_TIME_ERROR_BY_SECOND_SCANNER: f64 = 0.3;

// Shares of the time that bookings take from a scanner. They add up.
/// In any room.
const BOOKING_ERROR: f64 = 0.06;
/// Where bookings differ in length or in wait.
const BOOKING_ERROR_IF_MIXED: f64 = 0.08;
/// Times the chance that a second scanner listens.
const BOOKING_ERROR_BY_SECOND_SCANNER: f64 = 0.3;
/// Of the bookings that were made in an earlier window.
const DEFERRED_BOOKING_ERROR: f64 = 0.4;
/// Of the time that bookings keep from the target alone, because its chain is longer.
const LONG_CHAIN_ERROR: f64 = 0.15;
/// Times the squared chance that a scanner's only AUX slot is taken.
const SINGLE_SLOT_ERROR: f64 = 0.3;

// Shares of the time that the crowd's exchanges are on air. They add up.
/// In any room.
const EXCHANGE_ERROR: f64 = 0.06;
/// Times the chance that a second scanner listens.
const EXCHANGE_ERROR_BY_SECOND_SCANNER: f64 = 0.2;

/// Of the time that the crowd has taken from a scanner by an event at time zero.
const FIRST_EVENT_ERROR: f64 = 0.12;
/// By how many the events before the horizon may be miscounted, if their delays are left out.
const MISCOUNTED_EVENTS: f64 = 1.5;
/// A window is narrow if it is open for fewer cells of the grid than this.
const NARROW_WINDOW_CELLS: f64 = 2.0;
/// Of what is heard in narrow windows.
const NARROW_WINDOW_ERROR: f64 = 0.2;

/// For a pinned target, whose delays' sums meet a window's edge at one place in every run.
const PINNED_ERROR: f64 = 0.004;

/// Times the correlation between two successive events being clear.
const CORRELATION_ERROR: f64 = 0.4;
/// Overlaps that are likely to come again multiply that error, by at most this.
const MOST_PERSISTENCE: f64 = 3.0;
/// Times the share of a wait that is lost to overlaps which last through periodic intervals.
const LASTING_OVERLAP_ERROR: f64 = 1.5;

/// Of the load on a request, where the target moves or its strength is drawn, and elsewhere.
const REQUEST_ERROR_IF_ANYWHERE: f64 = 0.3;
const REQUEST_ERROR_IF_FIXED: f64 = 0.05;
/// For a back-off that the crowd drives too, and for any other wait for a response.
const BACKOFF_ERROR_IN_CROWD: f64 = 0.01;
const BACKOFF_ERROR: f64 = 0.004;
/// Times the share of exchanges that always fail, if nearly all the others fail too.
const STUCK_BACKOFF_ERROR: f64 = 8.0;
/// For the correlation between the back-offs of scanners that have failed together: where only the
/// target invites them, where the crowd does too, and what each unit of load adds.
const CONTENTION_ERROR_ALONE: f64 = 0.02;
const CONTENTION_ERROR_IN_CROWD: f64 = 0.042;
const CONTENTION_ERROR_BY_LOAD: f64 = 0.05;

/// Of the effect of holds, where a scanner always asks, and where it may be backing off.
const HOLD_ERROR_IF_STEADY: f64 = 0.15;
const HOLD_ERROR_IF_BACKING_OFF: f64 = 0.7;
/// The scanners that ask count as at most so many that listen all the time.
const MOST_HOLDERS: f64 = 2.0;

/// An inventory's error is this, plus so many times that of one device's discovery.
const INVENTORY_ERROR: f64 = 0.007;
const INVENTORY_LEVERAGE: f64 = 1.5;
/// For devices that are missed together. It is reached at the load [`FULL_CLUMP_LOAD`].
const CLUMP_ERROR: f64 = 0.03;
const FULL_CLUMP_LOAD: f64 = 0.02;
/// What that gains by the chance that a second scanner listens, and by the load up to 1.
const CLUMP_ERROR_BY_SECOND_SCANNER: f64 = 0.02;
const CLUMP_ERROR_BY_LOAD: f64 = 0.03;
/// An inventory of up to so many devices is small.
const FEW_DEVICES: f64 = 12.0;
/// What a small one adds. It is reached at the load [`FULL_PAIR_LOAD`].
const PAIR_ERROR: f64 = 0.015;
const FULL_PAIR_LOAD: f64 = 0.1;
/// What that gains by the correlation between two successive events being clear.
const PAIR_ERROR_BY_CORRELATION: f64 = 2.0;

impl Room<'_> {
    /// The most that any scanner has of something, on any of the target's channels.
    fn most(&self, of: impl Fn(&Scanner, &OfferedLoad) -> f64) -> f64 {
        let target = &self.setup.target;
        let of = &of;
        let each = self.setup.scanners.iter().zip(&self.offers).flat_map(|(scanner, offers)| {
            target.channels.iter().map(move |&channel| of(scanner, &offers[channel.place()]))
        });
        each.fold(0.0, f64::max)
    }

    /// About the chance that a second scanner listens to an event, beside the one that listens
    /// most.
    pub(super) fn second_scanner_chance(&self) -> f64 {
        let scanners = self.setup.scanners.iter().map(|it| for_most_of(self.span, it));
        let shares = scanners.map(|it| it.audible_share(&self.setup.target));
        (shares.clone().sum::<f64>() - shares.fold(0.0, f64::max)).min(1.0)
    }

    /// That chance, as it bears on what two scanners share by being on one channel. Scanners that
    /// are in step can always be there together, and not just one time in three.
    fn second_scanner_weight(&self) -> f64 {
        if are_in_step(self.setup) { CHANNELS as f64 } else { self.second_scanner_chance() }
    }

    /// The time that the crowd takes from a scanner is less just after a window opens. That is
    /// averaged over the phases of its own windows, and this is the error where it has no phase.
    fn after_opening(&self) -> f64 {
        let is_regular = self.intervals.has_stretches() || self.setup.target.messages.is_some();
        // Over how long a time the target's events are spread against the windows.
        let spread = match is_pinned(self.setup) {
            true if is_regular => 1.0,
            true => self.intervals.span,
            false => self.intervals.interval,
        };
        self.most(|scanner, offer| {
            if !starts_at_zero(scanner) {
                return 0.0;
            }
            let shortest = spells(scanner).map(|it| longest_stretch(&it)).fold(spread, f64::min);
            let busy = 1.0 - offer.free_if_always_asking();
            busy * ((offer.lag.max(0.0) + offer.length) / shortest).min(1.0)
        })
    }

    /// The error for a node's own events. If they are part of the crowd, as they must be for other
    /// scanners, their overlaps are counted beside their spans. And a span ends any dead time.
    fn own_events_error(&self) -> f64 {
        let target = &self.setup.target;
        let each = self.own_advertisers.iter().zip(&self.offers).filter_map(|(&own, offers)| {
            let own = own?;
            let is_in_crowd = own.group.count > 0;
            let overlap = micros(target.airtime + own.settings().airtime) * f64::from(is_in_crowd);
            let freed = offers.iter().map(|it| (1.0 - it.free_if_always_asking()) * it.length);
            Some((overlap + freed.fold(0.0, f64::max)) / own.least_mean_interval())
        });
        each.fold(0.0, f64::max)
    }

    /// That chance, if the scanners compete for the target's response, and else zero.
    pub(super) fn contention(&self) -> f64 {
        if self.has_responses && askers(self.setup) > 1 {
            self.second_scanner_chance()
        } else {
            0.0
        }
    }

    /// A reception can keep a scanner into its next window, but that time is counted on the channel
    /// of the reception. This is the error of that, where the crowd is not on all three channels.
    fn spilled(&self) -> f64 {
        let is_partial = |it: &CrowdGroup| it.advertiser.channels.len() < CHANNELS;
        let scanners = self.setup.scanners.iter().zip(&self.offers);
        let each =
            scanners.filter(|_| self.setup.groups().any(is_partial)).map(|(scanner, offers)| {
                let spills = offers.map(|offer| {
                    let kept = offer.free_if_always_asking().recip() - 1.0;
                    offer.deferred.max(kept * (offer.length / micros(scanner.interval)).min(1.0))
                });
                let least = spills.into_iter().fold(f64::MAX, f64::min);
                spills.into_iter().fold(0.0, f64::max) - least
            });
        each.fold(0.0, f64::max)
    }

    /// The error in the chance that one event is heard, taken by itself.
    fn event_bound(&self) -> ErrorBound {
        let setup = self.setup;
        let second = self.second_scanner_weight();
        let dead = self.most(|scanner, offer| {
            let busy = 1.0 - offer.free_if_always_asking();
            // Near a turn of channel, the PDUs on both sides of the dead time matter too.
            let reach = micros(scanner.dead_time + setup.target.airtime * 2);
            let span = reach / longest_stretch(scanner).min(self.intervals.interval);
            let share = DEAD_TIME_ERROR
                + DEAD_TIME_ERROR_BY_BUSY * busy
                + DEAD_TIME_ERROR_BY_SPAN * span
                + DEAD_TIME_ERROR_BY_SECOND_SCANNER * second;
            if scanner.dead_time.is_zero() { 0.0 } else { busy * share }
        });

        // Bookings of different lengths and waits fit between each other more often than like ones.
        // A random order of channels gives one group several waits.
        let extended = setup.groups().map(|it| &it.advertiser).filter(|it| it.extended.is_some());
        let kinds = extended.map(|it| if it.channel_order == ChannelOrder::Random { 2 } else { 1 });
        let mixed = f64::from(kinds.sum::<u32>() > 1);
        let booking_share = BOOKING_ERROR
            + BOOKING_ERROR_IF_MIXED * mixed
            + BOOKING_ERROR_BY_SECOND_SCANNER * second;
        let booked = self.most(|_, offer| {
            (offer.booked * booking_share + DEFERRED_BOOKING_ERROR * offer.deferred)
                / (1.0 + offer.booked)
        });
        let long_chain = self.most(|_, offer| LONG_CHAIN_ERROR * offer.excess);
        let full = self.most(|scanner, offer| match (scanner.aux.slots, setup.target.extended) {
            (0, _) | (_, None) => 0.0,
            (1, _) => SINGLE_SLOT_ERROR * (offer.held / (1.0 + offer.held)).powi(2),
            (slots, _) => erlang_b(offer.held, slots),
        });

        let on_air = self.most(|_, offer| offer.on_air / (1.0 + offer.on_air));
        let lengths = setup.groups().map(|it| micros(it.advertiser.exchange_length()));
        let longest = lengths.fold(0.0, f64::max);
        // An exchange can run on past the end of the window.
        let overrun = self.most(|scanner, offer| {
            offer.on_air / (1.0 + offer.on_air) * (longest / micros(scanner.listening())).min(1.0)
        });
        let exchanges =
            on_air * (EXCHANGE_ERROR + EXCHANGE_ERROR_BY_SECOND_SCANNER * second) + overrun;

        let ties = self.most(|_, offer| TIE_ERROR * offer.along);
        let capture =
            if setup.is_placed() { CAPTURE_ERROR_IF_PLACED } else { CAPTURE_ERROR_IF_UNPLACED };
        let capture = if setup.has_capture() { capture * self.load() * second } else { 0.0 };
        // Sums of overlaps are taken as Poisson, although a neighbour gives one at most.
        let neighbours = (setup.neighbours() as f64).max(1.0);
        let summed = if self.harm < 1.0 {
            POISSON_SUM_ERROR * self.load().powi(2) / neighbours
        } else {
            0.0
        };
        let collisions = LOAD_ERROR * self.harmful_load() + summed;

        ErrorBound::default()
            .and(collisions, "crowd", "it leaves hardly any PDU clear")
            .and(capture, "scanners", "each of them can stand other overlaps")
            .and(self.spilled(), "channels", "the crowd keeps the scanner from other channels")
            .and(ties, "capture_margin", "with none, it receives too many PDUs at once")
            .and(dead, "dead_time", "it takes up too much of the scanner's time")
            .and(booked + long_chain, "extended", "bookings take up too much of the scanner's time")
            .and(full, "aux_slots", "they are too often all taken")
            .and(exchanges, "active", "exchanges take up too much of the air")
            .and(self.after_opening(), "starts", "the crowd keeps the scanner too unevenly")
            .and(self.own_events_error(), "nodes", "their own events take up too much of the air")
    }

    /// The same, if the target's last event may have been heard too. The model does not follow a
    /// scanner that is still busy with that one, so such a room gets an error of 1 and is declined.
    fn hearing_bound(&self) -> ErrorBound {
        let target = &self.setup.target;
        let scanners = &self.setup.scanners;
        let quickest = self.quickest();
        let event = target.event_length_if_scanned() + target.longest_tail();
        let is_dead = |it: &Scanner| !it.dead_time.is_zero() && event + it.dead_time > quickest;
        let is_away =
            |it: &Scanner| target.extended.is_some() && event + it.aux.guard * 2 > quickest;
        self.event_bound()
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

    /// The same, over the events up to the horizon. Those of a burst or a message are taken without
    /// their delays, which can change their number by one.
    pub(super) fn horizon_bound(&self) -> ErrorBound {
        let target = &self.setup.target;
        let is_uneven = self.is_moving() && (target.burst.is_some() || target.messages.is_some());
        let one_event =
            if is_uneven { self.intervals.interval / micros(self.setup.horizon) } else { 0.0 };
        // The time of an event is drawn apart from its turn, so the two must not go together.
        let is_timed =
            is_pinned(self.setup) || (sends_at_zero(self.setup) && self.waking.is_some());
        self.hearing_bound()
            .and(MISCOUNTED_EVENTS * one_event, "speed", "too few events come before the horizon")
            .and(self.pinned_miscount(), "starts", "too few events are heard before the horizon")
            .and(
                (is_timed && has_cycle(target)).into(),
                "mode",
                "a `Cycle` that starts at zero with another radio is followed only until it is found",
            )
    }

    /// The relative error of one event more or less before the horizon, for a pinned target. It is
    /// surely heard or surely not, so it does not stand for the others.
    fn pinned_miscount(&self) -> f64 {
        if !is_pinned(self.setup) {
            return 0.0;
        }
        if self.intervals.is_periodic() && self.setup.target.clock_ppm.0 == 0.0 {
            return 0.0;
        }
        let target = &self.setup.target;
        let horizon = micros(self.setup.horizon);
        let events = match (target.messages, self.burst()) {
            (Some(messages), _) => {
                let each = messages.length.events_at(target.mean_interval()) as f64;
                let count = messages.every.map_or(1.0, |every| (horizon / micros(every)).ceil());
                each.min((horizon / self.intervals.interval).ceil()) * count
            }
            (None, Some(burst)) => {
                let quick = burst.lasts.min(horizon);
                quick / burst.interval + (horizon - quick) / self.intervals.interval
            }
            (None, None) => horizon / self.intervals.interval,
        };
        let unheard = self.unheard_share();
        // The first event, at least, falls in a window.
        let heard = (events * (1.0 - unheard)).max(1.0);
        PINNED_ERROR + unheard.max(1.0 - unheard) / heard
    }

    /// Adds the relative error that the corrections for waking neighbours have left.
    pub(super) fn with_waking(&self, bound: ErrorBound, waking_error: f64) -> ErrorBound {
        let why = "the neighbours that wake at time zero disturb it by more than chance";
        self.waking.as_ref().map_or(bound, |waking| bound.and(waking_error, waking.field(), why))
    }

    /// The error of putting events on the grid.
    pub(super) fn grid_bound(&self) -> ErrorBound {
        let Self { delay, setup, .. } = self;
        let spells: Vec<_> = setup.scanners.iter().flat_map(spells).collect();
        let shares = spells.iter().map(|it| (it, self.listened_share(it)));
        let is_narrow = |it: &Scanner| {
            micros(it.listening()) - micros(setup.target.airtime) < NARROW_WINDOW_CELLS * delay.cell
        };
        let narrow = shares
            .clone()
            .filter(|(scanner, _)| !delay.fills && !delay.is_stepped && is_narrow(scanner));
        let unresolved =
            self.edge_share() + NARROW_WINDOW_ERROR * narrow.map(|(_, share)| share).sum::<f64>();
        let all = shares.map(|(_, share)| share).sum::<f64>() + self.edge_share();
        ErrorBound::default().and(
            unresolved / all.max(f64::MIN_POSITIVE),
            "window",
            "it is too narrow for the grid",
        )
    }

    /// What the grid adds to the error of a mean, or of a share, where the target is pinned. Its
    /// first event is on no grid, so this is no error in each event's chance.
    pub(super) fn pinned_error(&self) -> f64 {
        if is_pinned(self.setup) && !self.intervals.is_periodic() { PINNED_ERROR } else { 0.0 }
    }

    /// Adds the grid's error, and that of taking successive events as independent.
    pub(super) fn with_recurrence(&self, bound: ErrorBound) -> ErrorBound {
        let bound = bound.plus(self.grid_bound());
        let recurrence = &self.recurrence;
        let (field, why) = recurrence.cause;
        // Neighbours are taken to linger for a whole run, which matters more the surer their
        // overlaps.
        let persistence = (1.0 + recurrence.again) / (1.0 - recurrence.again);
        let correlated =
            CORRELATION_ERROR * recurrence.correlation.abs() * persistence.min(MOST_PERSISTENCE);
        bound.and(correlated, field, why).and(
            LASTING_OVERLAP_ERROR * recurrence.lasting,
            "crowd",
            "its periodic neighbours can keep step with a periodic target, or with a window",
        )
    }

    /// The error in the chances of the events that lead to a discovery.
    pub(super) fn discovery_bound(&self) -> ErrorBound {
        let target = &self.setup.target;
        let scanners = &self.setup.scanners;
        // An earlier event can keep the scanner only if it was received and discovered nothing.
        let can_fail = self.has_responses
            || target.frames.get() > 1
            || (target.extended.is_some() && self.chains_can_fail());
        let bound =
            self.with_recurrence(if can_fail { self.hearing_bound() } else { self.event_bound() });
        let bound = self.with_first_event(bound);
        if !self.has_responses {
            return bound;
        }
        let is_invited = self.most(|_, offer| offer.invitations) > 0.0;
        let backs_off = scanners.iter().any(reports_after_backoff);
        let contention = self.contention();
        let waking = self.waking.as_ref().filter(|_| backs_off);
        let driving = waking
            .map_or(0.0, |it| it.driving(contention) + it.miscounting(self.span, self.failing()));
        let bound = self.with_failed_holds(self.with_waking(bound, driving));
        // The crowd's strengths at a device that may be anywhere are those at a few places.
        let is_anywhere = self.is_moving() || Spot::is_drawn(target);
        let request_load = self.exchange_load(self.request_harm < 1.0, 1.0).request;
        let request = if is_anywhere { REQUEST_ERROR_IF_ANYWHERE } else { REQUEST_ERROR_IF_FIXED };
        let backoff = if backs_off && is_invited { BACKOFF_ERROR_IN_CROWD } else { BACKOFF_ERROR };
        let stuck = self.stuck_backoff_error();
        let contended = if is_invited { CONTENTION_ERROR_IN_CROWD } else { CONTENTION_ERROR_ALONE };
        let contended = contention * (contended + CONTENTION_ERROR_BY_LOAD * self.load());
        bound
            .and(request_load * request, "active", "too many neighbours overlap its requests")
            .and(backoff, "active", "back-off holds it up too long")
            .and(stuck, "active", "periodic neighbours can keep its back-off high for a whole run")
            .and(contended, "active", "several scanners compete for the same responses")
    }

    /// About the largest share of the target's exchanges that fails by loss or by weakness.
    fn failing(&self) -> f64 {
        let askers = self.setup.scanners.iter().filter(|it| reports_after_backoff(it));
        let lost = askers.map(|it| self.mean(|channel| it.loss.0[channel])).fold(0.0, f64::max);
        let weak = self.mean_harm(reports_after_backoff, |link| 1.0 - link.followed * link.sensed);
        // The request and the response can each be lost.
        1.0 - (1.0 - lost).powi(2) * (1.0 - weak)
    }

    /// Adds the error of an event at time zero, when the crowd has only begun to keep scanners
    /// busy.
    fn with_first_event(&self, bound: ErrorBound) -> ErrorBound {
        let is_at_zero = sends_at_zero(self.setup);
        let clear = (-self.harmful_load()).exp();
        let kept = self.most(|scanner, offer| {
            let free = offer.free_if_always_asking();
            (1.0 - free) * free * clear * self.listened_share(scanner)
        });
        let field = if self.setup.has_dead_time() {
            "dead_time"
        } else if self.setup.has_exchanges() {
            "active"
        } else {
            "extended"
        };
        let size = if is_at_zero { FIRST_EVENT_ERROR * kept } else { 0.0 };
        bound.and(size, field, "it takes up the scanner too unevenly just after time zero")
    }

    /// A run whose neighbours spoil each other's exchanges for ever has more failures than the
    /// mean, and back-off grows steeply with the share that fails.
    pub(super) fn stuck_backoff_error(&self) -> f64 {
        let failing = self.most(|scanner, offer| {
            let backs_off = reports_after_backoff(scanner);
            if self.has_responses && backs_off { offer.failing() } else { 0.0 }
        });
        STUCK_BACKOFF_ERROR * self.recurrence.stuck_exchanges * failing * failing
    }

    /// The error in the mean latency of an inventory's last device, if that is of the target's
    /// kind.
    pub(super) fn inventory_bound(&self) -> ErrorBound {
        let load = self.harmful_load();
        let light = CLUMP_ERROR + CLUMP_ERROR_BY_SECOND_SCANNER * self.second_scanner_weight();
        let clumps =
            (load / FULL_CLUMP_LOAD).min(1.0) * light + CLUMP_ERROR_BY_LOAD * load.min(1.0);
        // Among few devices, the last is often one of two that have lingered together.
        let few = (FEW_DEVICES / self.setup.neighbours() as f64).min(1.0);
        let correlated = PAIR_ERROR_BY_CORRELATION * self.recurrence.correlation.abs();
        let pair = few * (correlated + PAIR_ERROR * (load / FULL_PAIR_LOAD).min(1.0));
        let why = "its devices are too often missed together";
        self.discovery_bound().times(INVENTORY_LEVERAGE).and(
            INVENTORY_ERROR + clumps + pair,
            "crowd",
            why,
        )
    }

    /// The shortest window whose next one opens within an event's length. A hold changes what a
    /// scanner hears only at such a turn of channel.
    fn shortest_seamless_window(&self) -> f64 {
        let event = self.setup.target.event_length_if_scanned();
        let seamless = |it: &Scanner| it.interval - it.listening() < event;
        let windows = self
            .setup
            .scanners
            .iter()
            .flat_map(spells)
            .filter(seamless)
            .map(|it| micros(it.listening()));
        windows.fold(f64::INFINITY, f64::min)
    }

    /// Adds the second chances that are not followed: an exchange that fails holds up the next PDU
    /// too, and a scanner may have turned to its channel by then.
    fn with_failed_holds(&self, bound: ErrorBound) -> ErrorBound {
        let target = &self.setup.target;
        let kept = self.setup.scanners.iter().filter(|it| it.awaits_responses());
        let kept = kept.map(|it| self.mean(|channel| 1.0 - it.loss.0[channel])).fold(1.0, f64::min);
        let load = self.exchange_load(true, self.request_harm);
        let failed = 1.0 - kept * kept * (-load.request - load.response).exp();
        // The last PDU of an event has none after it.
        let later = 1.0 - (target.channels.len() as f64).recip();
        let size = failed * later * longest_hold(target) / self.shortest_seamless_window();
        bound.and(size, "window", "it is hardly longer than an exchange")
    }

    /// Adds the error that holds can leave in the chance that one scanner hears an event.
    pub(super) fn with_holds(&self, bound: ErrorBound) -> ErrorBound {
        let setup = self.setup;
        let target = &setup.target;
        let askers = || setup.scanners.iter().filter(|it| it.kind == ScanKind::Active);
        if setup.scanners.len() == 1 || target.channels.len() == 1 {
            return bound;
        }
        let asking: f64 = askers().map(|it| self.listened_share(it)).sum();
        let can_fail =
            setup.has_loss() || setup.has_range() || setup.neighbours() > 0 || askers().count() > 1;
        let may_back_off = can_fail && askers().any(|it| it.asks == Asks::WithBackOff);
        // The relative effect of a hold, for each microsecond that it lasts.
        let mut effect = (CHANNELS as f64 * self.shortest_seamless_window()).recip();
        if setup.until == Until::AllScanners {
            effect += micros(self.quickest()).recip();
        }
        let share = if may_back_off { HOLD_ERROR_IF_BACKING_OFF } else { HOLD_ERROR_IF_STEADY };
        let size = share * asking.min(MOST_HOLDERS) * longest_hold(target) * effect;
        bound.and(size, "active", "its exchanges move the target's PDUs too far")
    }

    /// Whether a scanner can receive the target's pointer and then miss its chain.
    fn chains_can_fail(&self) -> bool {
        let setup = self.setup;
        setup.has_loss() || setup.has_pauses() || setup.has_range() || setup.neighbours() > 0
    }
}

/// Erlang's B formula: the chance that all `slots` are taken, under an `offered` load of bookings.
fn erlang_b(offered: f64, slots: u16) -> f64 {
    (1..=slots).fold(1.0, |fewer, slots| offered * fewer / (f64::from(slots) + offered * fewer))
}
