//! The chance that an event is heard, given which scanners listen to each of its PDUs.

use ble_gap::params::{Latency, ScanKind};
use ble_phy::Channel;

use super::askers::AskingChance;
use super::backoff::Invitation;
use super::contest::{self, Asker};
use super::exchange::{PerPacket, exchange_chances, exchange_lengths};
use super::lattice::Coordinates;
use super::layout::{Hold, Layout};
use super::listening::Audience;
use super::strength::{GOLDEN_RATIO, Spot, normal};
use super::waking::{Correction, Harm};
use super::{CHANNELS, Room, cost};
use crate::chain::{MICROS_A_SECOND, micros};

/// Keep a load, and a chance, from being zero where they are divided by.
const LEAST_LOAD: f64 = 1e-9;
const LEAST_CHANCE: f64 = 1e-12;

/// All the scanners, however many there are, as a set with a bit for each.
pub(super) const EVERY_SCANNER: u64 = u64::MAX;

/// What ends a wait.
#[derive(Debug, Clone, Copy)]
pub(super) struct Goal {
    /// The scanners that count, a bit each.
    pub(super) scanners: u64,
    pub(super) by: By,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum By {
    /// What each scanner reports a device on.
    Discovery,
    /// Any PDU, whether or not a response follows.
    Reception,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
enum Role {
    #[default]
    /// The wait is not for this scanner.
    Bystander,
    /// A PDU is enough.
    Listens,
    /// It reports the target only on a scan response.
    AwaitsResponse,
}

/// One scanner, as it meets the target at one point of the lattice. Arrays are by channel.
#[derive(Debug, Clone, Copy, Default)]
struct Listener {
    role: Role,
    /// Whether it asks the target for a response.
    is_asker: bool,
    shadowing: f64,
    /// The target's mean strength there.
    level: f64,
    /// What this run's lingering neighbours multiply its load by.
    load_factor: f64,
    /// The share of the load that destroys a PDU, times that factor.
    harm: f64,
    /// The chance that no overlap destroys a PDU.
    clear: [f64; CHANNELS],
    /// That it is strong enough and is not lost.
    survives: [f64; CHANNELS],
    /// That all the AUX packets then arrive, unless they collide at every scanner.
    chain: f64,
    /// That it has a pointer to that chain from an earlier PDU of the event in hand.
    has_pointer: f64,
    /// That a lone request then reaches the target.
    request: [f64; CHANNELS],
    /// That it also brings the response.
    exchange: [f64; CHANNELS],
    /// The load on that exchange.
    exchange_load: f64,
    /// What the neighbours that wake at time zero do there, if there are such.
    waking: Option<Harm>,
}

/// What an event gives.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Chance {
    pub(super) heard: f64,
    /// That chance, times the mean time from the event's start until the wait ends.
    pub(super) lag: f64,
    /// How far off the waking neighbours may leave `heard`.
    pub(super) waking_error: f64,
}

impl Chance {
    /// The chance once it is corrected for the waking neighbours, and `bias` has changed it.
    pub(super) fn corrected(self, correction: Correction, bias: fn(f64) -> f64) -> Self {
        let heard = bias((self.heard * correction.factor).min(1.0));
        let lag = if heard > 0.0 { heard * self.lag / self.heard } else { 0.0 };
        Self { heard, lag, waking_error: (self.heard * correction.error).min(1.0) }
    }

    #[inline]
    pub(super) fn add(&mut self, weight: f64, other: Self) {
        self.heard += weight * other.heard;
        self.lag += weight * other.lag;
        self.waking_error += weight * other.waking_error;
    }
}

/// One scanner's try at one PDU.
#[derive(Debug, Clone, Copy)]
struct Attempt {
    scanner: usize,
    /// The chance that the air is clear enough, which it shares with the scanners that rank above.
    reached: f64,
    /// The chance that it then receives the PDU, which is independent of the other scanners.
    received: f64,
}

/// What the requests after one PDU give.
struct Requests {
    /// The chance that one brings a response.
    answered: f64,
    /// What the others do to the next PDU.
    failed: Hold,
}

/// What one PDU of an event gives.
struct Pdu {
    chance: Chance,
    /// The least that its audience loses to the crowd, as a multiple of the load.
    harm: f64,
    /// The mean time by which a failed exchange holds up the next PDU, if the wait goes on.
    holds_up: f64,
}

/// The target's chances at all the scanners, at one point of the lattice.
#[derive(Clone)]
pub(super) struct Hearing<'a> {
    room: &'a Room<'a>,
    spot: Spot,
    /// Which of the room's load factors this run's crowd has. With none, it has the mean load.
    crowd: Option<usize>,
    listeners: Vec<Listener>,
    /// The scanners, from the one that overlaps harm least.
    ranking: Vec<usize>,
    /// From an event's start to the end of its chain, if it has one.
    chain_end: Option<f64>,
    /// The chance that no overlap destroys that chain at every scanner.
    chain_clear: f64,
    /// The chance that each scanner asks when it is invited, as its back-off stands.
    pub(super) asks: Vec<f64>,
    /// Each one's [`AskingChance::shared`].
    pub(super) shared: Vec<f64>,
    /// What the last event would bring each scanner.
    pub(super) invitations: Vec<Invitation>,
    /// Where in a stretch of starts the waking neighbours are looked at next, from 0 to 1.
    sample: f64,
    /// The scanners that listen to the PDU in hand, in the order of `ranking`.
    attempts: Vec<Attempt>,
}

impl<'a> Hearing<'a> {
    pub(super) fn at(room: &'a Room<'a>, goal: Goal, point: &mut Coordinates) -> Self {
        let setup = room.setup;
        let target = &room.setup.target;
        let spot = Spot::at(target, || point.major());
        let deviation = target.place.map_or(0.0, |_| setup.path_loss.shadowing.0);
        let listeners = setup.scanners.iter().enumerate().map(|(index, scanner)| {
            let is_asker = scanner.kind == ScanKind::Active && target.scan_response.is_some();
            let role = match goal.by {
                _ if goal.scanners >> index & 1 == 0 => Role::Bystander,
                By::Discovery if is_asker && scanner.awaits_responses() => Role::AwaitsResponse,
                By::Discovery | By::Reception => Role::Listens,
            };
            let shadowing = if deviation > 0.0 { deviation * normal(point.major()) } else { 0.0 };
            Listener { role, is_asker, shadowing, ..Listener::default() }
        });
        let listeners: Vec<_> = listeners.collect();
        let chain_end = target.extended.map(|it| {
            let wait = it.aux_every.map_or(0.0, |every| micros(every) * point.major());
            micros(target.event_length() + it.aux_delay + it.chain_length()) + wait
        });
        let crowd = match room.recurrence.load_factors[..] {
            [first, _] => Some(usize::from(point.major() >= first.chance)),
            _ => None,
        };
        let count = listeners.len();
        let mut hearing = Self {
            room,
            spot,
            crowd,
            listeners,
            ranking: (0..count).collect(),
            chain_end,
            chain_clear: 1.0,
            asks: vec![1.0; count],
            shared: vec![0.0; count],
            invitations: vec![Invitation::default(); count],
            sample: if room.waking.is_some() { point.minor() } else { 0.0 },
            attempts: Vec::new(),
        };
        hearing.move_to(0.0);
        hearing
    }

    /// Takes one of the room's load factors in place of the point's own, or else the mean load.
    pub(super) fn among(&mut self, crowd: Option<usize>) {
        self.crowd = crowd;
        self.move_to(0.0);
    }

    /// How many metres the target has moved by a time.
    fn moved(&self, time: f64) -> f64 {
        self.room.setup.target.speed.metres_a_second * time / MICROS_A_SECOND
    }

    /// Takes the strengths that the target has at a time.
    pub(super) fn move_to(&mut self, time: f64) {
        let room = self.room;
        let moved = self.moved(time);
        let setup = room.setup;
        let target = &room.setup.target;
        let packets = target.extended.map_or(0, |it| it.airtimes().count() as i32);
        let mut least_harm = 1.0_f64;
        for (index, (own, scanner)) in self.listeners.iter_mut().zip(&setup.scanners).enumerate() {
            let receiver = &room.receivers[index];
            let level = self.spot.level(target, moved, scanner.position, &setup.path_loss);
            own.level = level + own.shadowing;
            let link = receiver.link(own.level);
            let sensed = if scanner.deafness(target).is_some() { 0.0 } else { link.sensed };
            let exchange = room.exchange_load(own.role == Role::AwaitsResponse, link.request_harm);
            let free = room.mean(|channel| room.offers[index][channel].free_if_always_asking());
            let load_factor = |it| room.recurrence.load_factor(it, link.harm, exchange, free);
            own.load_factor = self.crowd.map_or(1.0, load_factor);
            own.harm = link.harm * own.load_factor;
            own.exchange_load =
                own.load_factor * (exchange.request + link.harm * exchange.response);
            own.clear = room.overlaps.loads.map(|load| (-own.harm * load).exp());
            own.survives =
                Channel::PRIMARY.map(|channel| sensed * (1.0 - scanner.loss.on(channel)));
            own.chain = ((1.0 - scanner.loss.on(Channel::secondary(0))) * link.followed)
                .powi(packets)
                * (-link.harm * room.overlaps.chain_load).exp();
            if own.role != Role::Bystander && sensed > 0.0 {
                least_harm = least_harm.min(link.harm);
            }
            let awaits = own.role == Role::AwaitsResponse;
            own.waking = room.waking.as_ref().map(|it| it.harm(index, own.level, awaits));
            if own.is_asker {
                let crowd = (&room.overlaps, own.load_factor);
                let chances = Channel::PRIMARY
                    .map(|channel| exchange_chances((scanner, channel), target, crowd, link));
                own.request = chances.map(|it| it.request);
                own.exchange = chances.map(PerPacket::product);
            }
        }
        // An overlap that destroys the chain at the best scanner destroys it at all of them. So that
        // chance is counted once, and taken out of each scanner's own.
        self.chain_clear = (-least_harm * room.overlaps.chain_load).exp().max(f64::MIN_POSITIVE);
        self.listeners.iter_mut().for_each(|it| it.chain = (it.chain / self.chain_clear).min(1.0));
        self.ranking.sort_by(|&a, &b| self.listeners[a].harm.total_cmp(&self.listeners[b].harm));
        room.work.add(cost::LISTENER * self.listeners.len());
    }

    /// Whether the target has passed every scanner by a time, or does not move.
    pub(super) fn is_past(&self, time: f64) -> bool {
        let Spot::Placed(start) = self.spot else { return true };
        let mut scanners = self.room.setup.scanners.iter();
        scanners.all(|it| (start.x.0 + self.moved(time) - it.position.x.0) * self.moved(1.0) >= 0.0)
    }

    pub(super) fn awaits_response(&self, scanner: usize) -> bool {
        self.listeners[scanner].role == Role::AwaitsResponse
    }

    /// What the requests of the scanners that the wait is not for do on each of 37 to 39. Their
    /// phases are independent of the others', so only their share of the time matters.
    pub(super) fn holds(&self) -> [Hold; CHANNELS] {
        let room = self.room;
        let mut holds = [Hold::default(); CHANNELS];
        for (scanner, own) in self.listeners.iter().enumerate() {
            if own.role != Role::Bystander || !own.is_asker {
                continue;
            }
            let asks = room.usual_asks(scanner, room.mean(|channel| own.exchange[channel]));
            let tuned =
                room.setup.scanners[scanner].audible_share(&room.setup.target) / CHANNELS as f64;
            for (channel, hold) in holds.iter_mut().enumerate() {
                let free = room.offers[scanner][channel].steady_free(asks);
                let requested = tuned * own.clear[channel] * own.survives[channel] * free * asks;
                // Two requests at once get no answer.
                hold.answered = hold.answered * (1.0 - requested)
                    + (1.0 - hold.requested) * requested * own.request[channel];
                hold.requested += (1.0 - hold.requested) * requested;
            }
        }
        holds
    }

    /// About the share of the events that would be heard over all phases, with no back-off.
    pub(super) fn usual_share(&self) -> f64 {
        let setup = self.room.setup;
        let target = &self.room.setup.target;
        let each = self.listeners.iter().zip(&setup.scanners).zip(&self.room.offers);
        let counted = each.filter(|((own, _), _)| own.role != Role::Bystander);
        let shares = counted.map(|((own, scanner), offers)| {
            let channels = target.channels.iter().map(|&channel| channel.place()).map(|it| {
                let exchange =
                    if own.role == Role::AwaitsResponse { own.exchange[it] } else { 1.0 };
                own.clear[it] * own.survives[it] * offers[it].free_if_never_asking() * exchange
            });
            // A PDU that is exactly as long as a window still fits at one microsecond.
            let audible = scanner.audible_share(target).max(1.0 / micros(scanner.interval));
            let audible = if scanner.is_too_brief_for(target) { 0.0 } else { audible };
            audible * own.chain * channels.sum::<f64>() / CHANNELS as f64
        });
        self.chain_clear * shares.sum::<f64>().min(1.0)
    }

    /// A place in a stretch, from 0 to 1. Successive ones spread evenly.
    pub(super) fn next_sample(&mut self) -> f64 {
        self.sample = (self.sample + GOLDEN_RATIO).fract();
        self.sample
    }

    /// What the waking neighbours make of the chance of an event that starts at `time`.
    pub(super) fn correction(&self, layout: &Layout, audience: Audience, time: f64) -> Correction {
        let Some(waking) = &self.room.waking else { return Correction::NONE };
        let channels = self.room.orders[layout.order].channels.iter().enumerate();
        let each = channels.filter_map(|(slot, &channel)| {
            let listening = self.listeners.iter().enumerate().filter(|(scanner, own)| {
                audience[slot] >> scanner & 1 == 1
                    && own.role != Role::Bystander
                    && own.survives[channel.place()] > 0.0
            });
            let harm = listening.filter_map(|(_, own)| own.waking).reduce(Harm::least)?;
            Some(waking.correction(channel, time + layout.offsets[slot], harm))
        });
        each.reduce(|first, second| waking.either(first, second)).unwrap_or(Correction::NONE)
    }

    /// An event that starts at about `time`. Its PDUs are combined by inclusion and exclusion.
    pub(super) fn event(&mut self, layout: &Layout, audience: Audience, time: f64) -> Chance {
        let order = &self.room.orders[layout.order];
        if self.room.has_responses {
            self.invitations.fill(Invitation::default());
        }
        let mut pdus = [Chance::default(); CHANNELS];
        let mut harms = [0.0; CHANNELS];
        // The mean time by which failed exchanges have held up the PDU in hand.
        let mut late = 0.0;
        if self.chain_end.is_some() {
            self.listeners.iter_mut().for_each(|it| it.has_pointer = 0.0);
        }
        for (slot, &channel) in
            order.channels.iter().enumerate().filter(|&(slot, _)| audience[slot] != 0)
        {
            let start = layout.offsets[slot];
            let pdu = self.pdu(channel.place(), audience[slot], time + start);
            pdus[slot] = pdu.chance;
            harms[slot] = pdu.harm;
            pdus[slot].lag += pdu.chance.heard * (start + late);
            late += pdu.holds_up;
        }
        // The chance that every PDU of a set is heard, with a bit for each. They are clear together
        // more often than by chance, but no more often than the least likely one.
        let all_of = |set: usize| {
            let slots = || (0..CHANNELS).filter(move |slot| set >> slot & 1 == 1);
            match slots().map(|slot| pdus[slot].heard).product::<f64>() {
                0.0 => 0.0,
                apart => {
                    let harm = slots().map(|slot| harms[slot]).fold(f64::MAX, f64::min);
                    slots()
                        .map(|slot| pdus[slot].heard)
                        .fold(apart * (harm * order.shared[set]).exp(), f64::min)
                }
            }
        };
        // The chance that each PDU is the first to be heard.
        let [a, b, c] = pdus.map(|pdu| pdu.heard);
        let firsts =
            [a, b - all_of(0b011), (c - all_of(0b101) - all_of(0b110) + all_of(0b111)).max(0.0)];
        let firsts = firsts.map(|it| it * self.chain_clear * (1.0 + self.room.chance_boost));
        let heard = firsts.iter().sum::<f64>().min(1.0);
        let lag = match (self.room.setup.latency, self.chain_end) {
            (Latency::EventToEvent, _) => 0.0,
            (Latency::Encounter, Some(end)) => heard * end,
            (Latency::Encounter, None) => {
                let each = firsts.iter().zip(pdus).filter(|(first, _)| **first > 0.0);
                each.map(|(first, pdu)| first * pdu.lag / pdu.heard).sum()
            }
        };
        for (scanner, own) in
            self.invitations.iter_mut().enumerate().filter(|(_, own)| own.invited > 0.0)
        {
            // Only the runs that the event's other PDUs leave undiscovered count.
            let others = (0..CHANNELS).filter(|&slot| audience[slot] >> scanner & 1 == 0);
            let left: f64 = others.map(|slot| 1.0 - pdus[slot].heard).product();
            *own = own.scaled(left);
        }
        Chance { heard, lag, waking_error: 0.0 }
    }

    /// One PDU of the event in hand.
    ///
    /// Overlaps are nested: one that a scanner cannot stand defeats all that rank below it.
    fn pdu(&mut self, channel: usize, audience: u64, time: f64) -> Pdu {
        let target = &self.room.setup.target;
        let harm = self.attempt(channel, audience, time);
        let mut heard = 0.0;
        let mut missed = 1.0;
        // Each scanner counts where all that rank above it have missed the PDU.
        for attempt in
            self.attempts.iter().filter(|it| self.listeners[it.scanner].role == Role::Listens)
        {
            heard += attempt.reached * attempt.received * missed;
            missed *= 1.0 - attempt.received;
        }
        let Requests { answered, failed } = self.requests(channel, missed);
        let heard = heard + answered;
        let exchange = exchange_lengths(target).map_or(0.0, PerPacket::sum);
        let lag = heard * micros(target.airtime) + answered * exchange;
        // Requests that collide hold up the next PDU only once.
        let goes_on = (1.0 - heard).max(failed.requested);
        let holds_up = if failed.requested > 0.0 { failed.delay(target) / goes_on } else { 0.0 };
        Pdu { chance: Chance { heard, lag, waking_error: 0.0 }, harm, holds_up }
    }

    /// Works out the `attempts` of a PDU's audience, and gives its [`Pdu::harm`].
    fn attempt(&mut self, channel: usize, audience: u64, time: f64) -> f64 {
        let room = self.room;
        let airtime = micros(self.room.setup.target.airtime);
        let listening = || self.ranking.iter().copied().filter(|it| audience >> it & 1 == 1);
        let on_air = |scanner: usize| self.asks[scanner] * room.offers[scanner][channel].on_air;
        let exchanges: f64 = listening().map(on_air).sum();
        let mut harm = f64::MAX;
        self.attempts.clear();
        for scanner in listening() {
            let own = &self.listeners[scanner];
            let offer = &room.offers[scanner][channel];
            let mut reached = own.clear[channel];
            let mut received = own.survives[channel];
            let mut besides = own.exchange_load;
            if offer.length > 0.0 || exchanges > 0.0 {
                // Nothing was received before time zero, so early on the crowd keeps it less.
                let since = time - airtime - offer.lag;
                let built_up = (since / offer.length.max(airtime)).clamp(0.0, 1.0);
                let foreign = (exchanges - on_air(scanner)) * own.harm.min(1.0);
                // An exchange is on air for all of them at once.
                let shared = 1.0 / (1.0 + built_up * exchanges * own.harm.min(1.0));
                let free = offer.free(self.asks[scanner], foreign, built_up).powf(own.load_factor);
                reached *= shared.max(free);
                received *= (free / shared).min(1.0);
                // The neighbour that keeps this scanner goes on to those on the other channels.
                besides += (1.0 - free) * received * self.asks[scanner];
            }
            harm = harm.min(own.harm + besides / room.overlaps.loads[channel].max(LEAST_LOAD));
            if self.chain_end.is_some() {
                // A second pointer to a chain helps only if the first was missed.
                let first = own.has_pointer;
                let chain = own.chain;
                self.listeners[scanner].has_pointer += (1.0 - first) * received * reached;
                received *= chain * (1.0 - first) / (1.0 - first * chain).max(LEAST_CHANCE);
            }
            self.attempts.push(Attempt { scanner, reached, received });
        }
        harm
    }

    /// The requests after a PDU, which the scanners that need no response have `missed` with this
    /// chance. It adds to each scanner's `invitations`.
    fn requests(&mut self, channel: usize, missed: f64) -> Requests {
        let listeners = &self.listeners;
        let attempts = &self.attempts;
        let awaiting =
            || attempts.iter().filter(|it| listeners[it.scanner].role == Role::AwaitsResponse);
        let spoils = |own: usize, other: usize| {
            let setup = self.room.setup;
            let [own, other] =
                [own, other].map(|scanner| Asker { scanner, level: listeners[scanner].level });
            contest::spoils(setup, &setup.target, own, other, setup.path_loss.fading.0)
        };
        // Correlation counts only for a pair. Of three or more scanners, the others also keep silent
        // together, which makes up for their asking together.
        let is_pair = attempts.iter().filter(|it| listeners[it.scanner].is_asker).count() == 2;
        let shared = |it: usize| if is_pair { self.shared[it] } else { 0.0 };
        let asking = |it: usize| AskingChance { asks: self.asks[it], shared: shared(it) };
        // The chance that no request spoils that of `asker`, leaving out the scanner `except`. Each
        // other one must keep silent, or be too weak at the target.
        let unspoiled = |asker: usize, except: usize| -> f64 {
            let others = attempts.iter().filter(|it| {
                let own = &listeners[it.scanner];
                own.is_asker && own.role != Role::Listens && ![asker, except].contains(&it.scanner)
            });
            let each = others.map(|other| {
                let asks = asking(other.scanner).given_asking(asking(asker));
                1.0 - other.received * asks * spoils(asker, other.scanner)
            });
            each.product()
        };
        let mut answered = 0.0;
        let mut failed = Hold::default();
        for &Attempt { scanner, reached, received } in awaiting() {
            let invited = reached * received * missed;
            let succeeds =
                |asker: usize| listeners[asker].exchange[channel] * unspoiled(asker, scanner);
            // Another scanner gains by this one's silence only where this one would have spoiled it.
            let yields = |other: usize| {
                asking(other).given_silent(asking(scanner))
                    * succeeds(other)
                    * spoils(other, scanner)
            };
            let others = awaiting().filter(|it| it.scanner != scanner);
            let yielded: f64 = others.map(|it| it.received * yields(it.scanner)).sum();
            let own =
                Invitation { invited: 1.0, answered: succeeds(scanner), yielded }.scaled(invited);
            answered += self.asks[scanner] * own.answered;
            let asked = self.asks[scanner] * invited;
            // The target may send a response that then does not arrive.
            let lost = listeners[scanner].request[channel] - listeners[scanner].exchange[channel];
            failed.requested += asked - self.asks[scanner] * own.answered;
            failed.answered += asked * lost * unspoiled(scanner, scanner);
            self.invitations[scanner] += own;
        }
        Requests { answered, failed }
    }
}
