//! How each scanner hears the target at one point of the lattice: its strength there, and its
//! chances on each channel.

mod event;
mod one_pdu;

use ble_gap::params::{ScanKind, Setup};
use ble_phy::Channel;

use super::backoff::Invitation;
use super::contest::{self, Asker};
use super::exchange::{PerPacket, exchange_chances};
use super::lattice::Coordinates;
use super::layout::{Hold, Layout};
use super::listening::Audience;
use super::quantiles::{GOLDEN_RATIO, normal};
use super::strength::Spot;
use super::waking::{Correction, Harm};
use super::{CHANNELS, Room, cost};
use crate::starts::for_most_of;
use crate::units::{MICROS_A_SECOND, micros};
pub(super) use event::Attempt;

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
    /// That no neighbour destroys a connection request, if it sends any.
    connect_clear: [f64; CHANNELS],
    /// That a packet from the target is strong enough, and one to it.
    sensed: f64,
    followed: f64,
    /// The load on the exchange that it waits for.
    exchange_load: f64,
    /// What the neighbours that wake at time zero do there, if there are such.
    waking: Option<Harm>,
}

/// The chance that the `other` scanner's request to the target spoils one's `own`.
fn spoils(setup: &Setup, listeners: &[Listener], own: usize, other: usize) -> f64 {
    let [own, other] =
        [own, other].map(|scanner| Asker { scanner, level: listeners[scanner].level });
    contest::spoils(setup, &setup.target, own, other, setup.path_loss.fading.0)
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
        let deviation = target.place.as_ref().map_or(0.0, |_| setup.path_loss.shadowing.0);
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
            let has_no_window =
                room.own_advertisers[index].is_some_and(|it| it.takes_every_window(scanner));
            let is_deaf = has_no_window || scanner.deafness(target).is_some();
            let sensed = if is_deaf { 0.0 } else { link.sensed };
            let awaits = own.role == Role::AwaitsResponse;
            let connect_loads = receiver
                .connect_harm(own.level, link)
                .map(|harm| Channel::PRIMARY.map(|it| room.connect_load(it.place(), harm)));
            let exchange = match connect_loads.filter(|_| !awaits) {
                Some(loads) => PerPacket { request: room.mean(|it| loads[it]), response: 0.0 },
                None => room.exchange_load(awaits, link.request_harm),
            };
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
            own.waking = room.waking.as_ref().map(|it| it.harm(index, own.level, awaits));
            if own.is_asker {
                let chances = Channel::PRIMARY.map(|channel| {
                    exchange_chances(
                        scanner,
                        channel,
                        target,
                        &room.overlaps,
                        own.load_factor,
                        link,
                    )
                });
                own.request = chances.map(|it| it.request);
                own.exchange = chances.map(PerPacket::product);
            }
            if let Some(loads) = connect_loads {
                own.connect_clear = loads.map(|load| (-own.load_factor * load).exp());
            }
            own.sensed = link.sensed;
            own.followed = link.followed;
        }
        // An overlap that destroys the chain at the best scanner destroys it at all of them. So
        // that chance is counted once, and taken out of each scanner's own.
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
            let settings = for_most_of(room.span, &room.setup.scanners[scanner]);
            let tuned = settings.audible_share(&room.setup.target) / CHANNELS as f64;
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
}
