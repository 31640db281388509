//! How much of a scanner's time the crowd takes up: with dead time, scan requests and bookings.
//!
//! Each reception keeps the scanner for a while, and none starts while it is kept. If receptions
//! offer ρ of that time for each unit, it is free for 1 / (1 + ρ).

mod source;

use std::cell::LazyCell;
use std::ops::Range;

use ble_gap::params::{Deafness, ScanKind, Scanner, Setup};

use super::link::Receiver;
use super::overlaps::{Group, Overlaps};
use super::quantiles::midpoints;
use super::strength::levels;
use super::work::Work;
use super::{CHANNELS, cost};
use crate::decline::has_chain_period;
use crate::units::micros;
use source::Source;

/// So many waits for a chain that keeps its own period stand for all.
const WAITS: usize = 12;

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
            let receiver = Receiver::new(setup, work, scanner, device, &others);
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
    let receiver = Receiver::new(setup, work, scanner, target, crowd);
    let levels = levels(target, scanner.position, loss, loss.shadowing.0);
    let links: Vec<_> = levels.into_iter().map(|level| receiver.link(level)).collect();
    let sensed: f64 = links.iter().map(|it| it.sensed).sum();
    links.iter().map(|it| it.sensed * it.harm).sum::<f64>() / sensed.max(f64::MIN_POSITIVE)
}
