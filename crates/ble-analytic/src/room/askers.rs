//! The back-off of all the active scanners, as the crowd and the target drive it.

use ble_gap::params::Asks;
use ble_phy::Phy;

use super::backoff::{Backoff, Invitation, Outcome};
use super::exchange::uncut_shares;
use super::occupancy::OfferedLoad;
use super::quantiles::midpoints;
use super::timing::Timing;
use super::{CHANNELS, Room, cost};

/// Whether another scanner is on the same channel is sampled at so many times in a stretch.
const LOOKS: usize = 11;

/// One scanner's chance of asking. Scanners that have only ever failed together are in the same
/// state of back-off, so their chances are correlated.
#[derive(Debug, Clone, Copy)]
pub(super) struct AskingChance {
    /// The chance that it asks when it is invited.
    pub(super) asks: f64,
    /// The correlated part of that chance's standard deviation. Two of these give a covariance.
    pub(super) shared: f64,
}

impl AskingChance {
    /// The chance that it asks, given that another does.
    pub(super) fn given_asking(self, other: Self) -> f64 {
        (self.asks + self.shared * other.shared / other.asks).min(1.0)
    }

    /// The same, given that the other does not.
    pub(super) fn given_silent(self, other: Self) -> f64 {
        let silent = (1.0 - other.asks).max(f64::MIN_POSITIVE);
        (self.asks - self.shared * other.shared / silent).max(0.0)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Askers {
    /// One for each scanner, unless none backs off.
    backoffs: Vec<Backoff>,
    /// They have taken the crowd's invitations up to this time.
    time: f64,
    /// The scanners that scan no more, a bit each.
    stopped: u64,
}

/// A scanner that the crowd has invited during a stretch of time.
struct Invited {
    scanner: usize,
    /// For how long it listened to each channel.
    listened: [f64; CHANNELS],
    /// How many invitations it would have had, were it never busy.
    invitations: f64,
    /// The scanners that can spoil its requests, each with the chance that it does if it asks.
    rivals: Vec<(usize, f64)>,
}

/// The sum of a rate over the time that was listened to each channel.
fn over(
    listened: [f64; CHANNELS],
    offers: &[OfferedLoad; CHANNELS],
    rate: impl Fn(&OfferedLoad) -> f64,
) -> f64 {
    offers.iter().zip(listened).map(|(offer, time)| time * rate(offer)).sum()
}

impl Askers {
    pub(super) fn new(room: &Room<'_>) -> Self {
        let each = room.offers.iter().filter(|_| room.setup.has_exchanges()).map(|offers| {
            match offers.iter().any(|it| it.invitations > 0.0) {
                true => Backoff::in_crowd(),
                false => Backoff::alone(),
            }
        });
        Self { backoffs: each.collect(), time: 0.0, stopped: 0 }
    }

    /// Takes a scanner out for good, and its chance of asking with it.
    pub(super) fn stop(&mut self, scanner: usize, asks: &mut [f64]) {
        self.stopped |= 1 << scanner;
        asks[scanner] = 0.0;
    }

    /// Takes what became of one scanner's invitation by the target.
    pub(super) fn observe(&mut self, room: &Room<'_>, scanner: usize, outcome: Outcome) {
        if room.setup.scanners[scanner].asks == Asks::WithBackOff {
            let backoff = &mut self.backoffs[scanner];
            backoff.observe(outcome);
            room.work.add(backoff.work());
        }
    }

    /// Conditions each back-off on an event having been missed. It discovered `taken` of the
    /// `mass`.
    pub(super) fn miss(
        &mut self,
        room: &Room<'_>,
        invitations: &[Invitation],
        mass: f64,
        taken: f64,
    ) {
        for ((backoff, own), scanner) in
            self.backoffs.iter_mut().zip(invitations).zip(&room.setup.scanners)
        {
            if own.invited > 0.0 && scanner.asks == Asks::WithBackOff {
                // It also asks where a pause will cut the response short.
                let uncut = uncut_shares(scanner, &room.setup.target);
                let own = own.scaled(mass.recip());
                let invited = (own.invited * uncut.request / uncut.response).min(1.0);
                backoff.miss(Invitation { invited, ..own }, taken / mass);
                room.work.add(backoff.work());
            }
        }
    }

    /// Gives each scanner's [`AskingChance::shared`].
    pub(super) fn share(&self, room: &Room<'_>, shared: &mut [f64]) {
        for ((own, backoff), scanner) in
            shared.iter_mut().zip(&self.backoffs).zip(&room.setup.scanners)
        {
            // If it alone loses a request or a response, its state no longer follows the others'.
            let kept = room.mean(|channel| 1.0 - scanner.loss.0[channel]);
            *own = backoff.deviation() * kept.powi(2);
            room.work.add(backoff.work() / 2);
        }
    }

    /// Takes the crowd's invitations up to a time, and gives each scanner's chance of asking then.
    pub(super) fn advance(
        &mut self,
        room: &Room<'_>,
        timings: &[Timing<'_>],
        time: f64,
        asks: &mut [f64],
    ) {
        let from = self.time;
        self.time = time.max(from);
        let scanners = room.setup.scanners.iter().zip(&mut self.backoffs).enumerate();
        let scanners = scanners.filter(|(index, _)| self.stopped >> index & 1 == 0);
        let mut driven = Vec::new();
        for (index, (scanner, backoff)) in
            scanners.filter(|(_, (it, _))| it.asks == Asks::WithBackOff)
        {
            asks[index] = backoff.asks();
            let listened = timings[index].listened(from, self.time);
            room.work.add(cost::LISTENED + cost::LISTENED_PER_PAUSE * scanner.pauses.len());
            let invitations = over(listened, &room.offers[index], |it| it.invitations);
            if invitations > 0.0 {
                let open = timings[index].open_time(from)..timings[index].open_time(self.time);
                let looks = midpoints(LOOKS).map(|it| open.start + it * (open.end - open.start));
                let rivals = rivals(room, timings, index, looks);
                driven.push(Invited { scanner: index, listened, invitations, rivals });
            }
        }
        // All take the same steps, since each one's success depends on how often the others ask.
        let steps = driven.iter().map(|it| Backoff::steps(it.invitations * asks[it.scanner]));
        let steps = steps.max().unwrap_or(0);
        for _ in 0..steps {
            for own in &driven {
                let offers = &room.offers[own.scanner];
                let unspoiled: f64 =
                    own.rivals.iter().map(|&(rival, spoils)| 1.0 - spoils * asks[rival]).product();
                let success = over(own.listened, offers, |it| it.answers) / own.invitations;
                let taken = over(own.listened, offers, |it| it.taken(asks[own.scanner]));
                self.backoffs[own.scanner].invite(taken / steps as f64, success * unspoiled);
            }
            driven.iter().for_each(|it| asks[it.scanner] = self.backoffs[it.scanner].asks());
        }
        let each = cost::BACKOFF_STEP * steps + cost::BACKOFF_PER_RIVAL * timings.len();
        room.work.add(driven.len() * each + cost::BACKOFF_ASKS * self.backoffs.len());
    }
}

/// The other scanners that receive the invitations of one, each with the share of its requests
/// that it would spoil.
fn rivals(
    room: &Room<'_>,
    timings: &[Timing<'_>],
    own: usize,
    looks: impl Iterator<Item = f64> + Clone,
) -> Vec<(usize, f64)> {
    let others = (0..timings.len()).filter(|&other| other != own);
    let others = others.filter(|&other| room.offers[other].iter().any(|it| it.invitations > 0.0));
    let each = others.map(|other| {
        let mut all = 0.0_f64;
        let mut along = 0.0;
        for time in looks.clone().map(|open| timings[own].time_of(open)) {
            // Only legacy devices are scannable, and those are on 1M.
            let Some(tuning @ (channel, Phy::Le1M)) = timings[own].tuning(time) else { continue };
            let loss = room.setup.scanners[other].loss.0[channel];
            all += 1.0;
            along += if timings[other].tuning(time) == Some(tuning) { 1.0 - loss } else { 0.0 };
        }
        (other, room.spoiled[own][other] * along / all.max(1.0))
    });
    each.collect()
}
