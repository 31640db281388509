//! The last step of a prediction: each share near 0 or 1 gets its tail, or is shown to be certain.

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, Latency, Setup};

use crate::certainty::{self, is_inaudible};
use crate::prediction::{Prediction, Share};
use crate::room::pairs::{PairKind, Pairs};
use crate::tail::{self, Closeness, LEAST_SHARE, TAIL, Wait};
use crate::units::{MICROS_A_SECOND, micros};

/// No latency exceeds this many times the time after which the target is silent.
const PAST_SILENCE: f64 = 2.0;

/// Keeps a share off 0 and 1.
fn off_the_ends(share: f64) -> f64 {
    share.clamp(LEAST_SHARE, 1.0 - LEAST_SHARE)
}

/// Keeps a share off 0 and 1, and widens its error to cover the move. A share that is exactly 0 or
/// 1 with no error is certain, and stays.
fn unless_certain(it: Share) -> Share {
    if it == Share::NEVER || it == Share::ALWAYS {
        return it;
    }
    let share = off_the_ends(it.share);
    Share { share, error: it.error.max((share - it.share).abs()) }
}

/// A model's share, unless it is known to be 0 or 1.
fn known(share: Share, is_never: bool, is_always: bool) -> Share {
    match (is_never, is_always) {
        (true, _) => Share::NEVER,
        (_, true) => Share::ALWAYS,
        // The model came to 0 or 1 with no proof. An error marks the share as uncertain.
        _ if share == Share::NEVER || share == Share::ALWAYS => {
            Share { error: LEAST_SHARE, ..share }
        }
        _ => share,
    }
}

fn is_unheard(setup: &Setup, device: &Advertiser) -> bool {
    setup.scanners.iter().all(|scanner| is_inaudible(setup, scanner, device))
}

/// No run is discovered sooner than this.
fn shortest_latency(setup: &Setup) -> Duration {
    if setup.latency == Latency::Encounter { setup.target.airtime } else { Duration::ZERO }
}

/// Both ends of a gap are events, or messages, that began before the horizon.
fn longest_gap_by_horizon(setup: &Setup) -> f64 {
    let target = &setup.target;
    let last = target.longest_message(target.adv_interval());
    micros(setup.horizon + last.unwrap_or(target.event_length_if_scanned() + target.longest_tail()))
}

impl Prediction {
    /// Fills `within`, and settles every share.
    pub(crate) fn settle(&mut self, setup: &Setup, deadlines: &[Duration]) {
        self.settle_latency(setup, deadlines);
        self.settle_reception(setup);
        self.settle_gaps(setup, deadlines);
        self.settle_inventory(setup, deadlines);
        self.unknown_tail = self.unknown_tails(deadlines, "devices");
    }

    /// Settles the shares that are pooled over pairs. Their tails are not worked out again.
    pub(crate) fn settle_pairs(&mut self, pairs: &Pairs<'_>, deadlines: &[Duration]) {
        // A few places that stand for a disc prove nothing about the rest of it.
        let is_deaf = |kind: &PairKind| match &kind.setups[..] {
            [only] => is_unheard(only, &only.target),
            _ => false,
        };
        let settled = |share, is_never| unless_certain(known(share, is_never, false));
        // With no distribution, `undiscovered` is only a lower bound.
        self.undiscovered = if pairs.kinds.iter().any(is_deaf) { 1.0 } else { LEAST_SHARE };
        if let Some(share) = self.events_heard {
            let heard = Share { share, error: self.events_heard_error };
            self.set_events_heard(settled(heard, pairs.kinds.iter().all(is_deaf)));
        }
        for (found, &deadline) in self.found.iter_mut().zip(deadlines) {
            let is_never =
                |kind: &PairKind| is_deaf(kind) || deadline < kind.setups[0].target.airtime;
            found.all = settled(found.all, pairs.kinds.iter().all(is_never));
            for (group, share) in found.by_group.iter_mut().enumerate() {
                let is_never = pairs.kinds.iter().filter(|it| it.group == group).all(is_never);
                *share = share.map(|it| if is_never { 0.0 } else { off_the_ends(it) });
            }
        }
        let rooms = || pairs.kinds.iter().map(|kind| &kind.setups[0]);
        let shortest =
            rooms().map(|it| certainty::shortest_gap(&it.target)).fold(f64::MAX, f64::min);
        let longest = rooms().map(longest_gap_by_horizon).fold(0.0, f64::max);
        for (share, &deadline) in self.gaps.iter_mut().flat_map(|it| &mut it.within).zip(deadlines)
        {
            let time = micros(deadline);
            *share = unless_certain(known(*share, time < shortest, time >= longest));
        }
        self.unknown_tail = self.unknown_tails(deadlines, "pairs");
    }

    /// Fills `within`, and settles the share that is never discovered.
    fn settle_latency(&mut self, setup: &Setup, deadlines: &[Duration]) {
        let Some(distribution) = &self.distribution else {
            // With no distribution, `undiscovered` is only a lower bound.
            if !certainty::is_always_discovered(setup) {
                self.undiscovered = off_the_ends(self.undiscovered);
            }
            return;
        };
        let is_inventory = setup.sought().count() > 1;
        let is_hopeless = (self.exact && self.undiscovered == 1.0)
            || setup
                .sought()
                .any(|it| setup.is_defeated(|scanner| is_inaudible(setup, scanner, it)));
        // The worst case bounds every run only if every run is discovered.
        let worst = self.worst_s.filter(|_| self.undiscovered == 0.0);
        let longest =
            worst.map(|it| it * MICROS_A_SECOND).or_else(|| certainty::longest_latency(setup));
        let each = deadlines.iter().map(|&deadline| {
            let is_never = is_hopeless || deadline < shortest_latency(setup);
            let is_always = longest.is_some_and(|it| micros(deadline) >= it);
            known(distribution.share_by(deadline.as_secs_f64()), is_never, is_always)
        });
        let mut shares: Vec<_> = each.collect();
        if !is_inventory {
            shares = tail::sharpened(setup, Wait::Latency, deadlines, &shares);
        }
        let shares = shares.into_iter().map(unless_certain);
        (self.within, self.within_errors) = shares.map(|it| (it.share, it.error)).unzip();

        // The share that is never discovered is 0 or 1 only with a proof, like any other.
        let is_certain = match self.undiscovered {
            0.0 => self.exact || certainty::is_always_discovered(setup),
            _ => is_hopeless,
        };
        let error = distribution.share_by(f64::MAX).error;
        let rough = Share { share: self.undiscovered, error };
        let never = if is_certain || longest.is_some() {
            if is_hopeless { Share::ALWAYS } else { Share::NEVER }
        } else {
            // A target that falls silent is missed for ever if it is missed until then, so a small
            // share of such runs is a tail of the latency.
            let silent = setup.silent_after().filter(|_| rough.share < TAIL && !is_inventory);
            let rests = silent.and_then(|it| {
                tail::rests(setup, Wait::Latency, &[PAST_SILENCE * micros(it)], Closeness::Each)
            });
            let never =
                rests.map_or(rough, |rests| Share { error: rests[0].error.min(error), ..rests[0] });
            unless_certain(known(never, false, false))
        };
        self.undiscovered = never.share;
        self.undiscovered_error = Some(never.error);
    }

    /// Says from which deadline on a tail is not known.
    fn unknown_tails(&self, deadlines: &[Duration], sought: &str) -> Option<String> {
        let first = |name: &str, shares: Vec<Share>| {
            let unknown = deadlines.iter().zip(shares).filter(|(_, it)| it.has_unknown_tail());
            let deadline = unknown.map(|(deadline, _)| deadline).min()?;
            Some(format!("{name} longer than {} s", deadline.as_secs_f64()))
        };
        let gaps = self.gaps.iter().flat_map(|it| it.within.clone()).collect();
        let found = self.found.iter().map(|it| it.all).collect();
        let missed = self.messages_heard.filter(|it| it.has_unknown_tail());
        let all = [
            first("latencies", self.shares_within().collect()),
            first("gaps", gaps),
            first(&format!("{sought} that take"), found),
            missed.map(|_| "missed messages".to_owned()),
        ];
        let all: Vec<_> = all.into_iter().flatten().collect();
        (!all.is_empty()).then(|| {
            format!(
                "The tail is not known for {}: the model cannot tell to within a fifth how rare they are. Read such a share as a bound.",
                all.join(", or for ")
            )
        })
    }

    fn settle_reception(&mut self, setup: &Setup) {
        let target = &setup.target;
        let is_never = is_unheard(setup, target);
        let settled =
            |share, is_never, is_always| unless_certain(known(share, is_never, is_always));
        // Never all events are heard: some always fall on a scanner's change of channel.
        if let Some(share) = self.events_heard {
            let heard = settled(Share { share, error: self.events_heard_error }, is_never, false);
            self.events_heard = Some(heard.share);
            self.events_heard_error = heard.error;
        }
        for (share, scanner) in self.by_scanner.iter_mut().zip(&setup.scanners) {
            *share = settled(*share, is_inaudible(setup, scanner, target), false);
        }
        if let Some(share) = &mut self.messages_heard {
            *share = settled(*share, is_never, certainty::hears_every_message(setup));
        }
    }

    fn settle_gaps(&mut self, setup: &Setup, deadlines: &[Duration]) {
        let Some(gaps) = &mut self.gaps else { return };
        let target = &setup.target;
        let longest = certainty::longest_gap(setup).unwrap_or(f64::MAX);
        let longest = longest.min(longest_gap_by_horizon(setup));
        let shortest = certainty::shortest_gap(target);
        let each = gaps.within.iter().zip(deadlines).map(|(&share, &deadline)| {
            known(share, micros(deadline) < shortest, micros(deadline) >= longest)
        });
        let shares = tail::sharpened(setup, Wait::gap(setup), deadlines, &Vec::from_iter(each));
        gaps.within = shares.into_iter().map(unless_certain).collect();
    }

    fn settle_inventory(&mut self, setup: &Setup, deadlines: &[Duration]) {
        let crowd = setup.crowd.iter().map(|group| &group.advertiser);
        let devices: Vec<_> = [&setup.target].into_iter().chain(crowd).collect();
        for (found, &deadline) in self.found.iter_mut().zip(deadlines) {
            let is_never = |it: &Advertiser| deadline < it.airtime || is_unheard(setup, it);
            found.all = unless_certain(known(found.all, setup.advertisers().all(is_never), false));
            for (share, device) in found.by_group.iter_mut().zip(&devices) {
                *share = share.map(|it| if is_never(device) { 0.0 } else { off_the_ends(it) });
            }
        }
    }
}
