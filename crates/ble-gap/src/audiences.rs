//! Which scanners a node's PDU may be strong enough for.
//!
//! In a large network, most are far too distant. A bound on the strength rules those out, and takes
//! no logarithm. It never rules out a scanner that would have sensed the PDU.

use std::ops::Range;

use ble_des_core::draw::Purpose;
use ble_des_core::{Actor, DeviceId, Instant, ScannerId};
use ble_phy::{Dbm, Decibels, LARGEST_NORMAL, Position, normal_at_most};

use crate::{Group, Links, PduId};

/// Among fewer scanners than this, the bounds would cost more than they save.
const FEWEST_SCANNERS: usize = 16;
/// The lists are begun afresh once they hold this many entries, of 8 bytes each.
const MOST_ENTRIES: usize = 1 << 22;
/// Far more than any rounding, in dB.
const SLACK: f64 = 1e-3;
/// A link is in range if it takes no more fading than this many deviations to be sensed, which
/// about one PDU in six has.
const FADING_IN_RANGE: f64 = 1.0;

/// A scanner that a device may reach.
#[derive(Debug, Clone, Copy)]
struct Hearer {
    scanner: ScannerId,
    /// Fading must add at least this to a PDU, in dB.
    shortfall: f32,
}

/// The scanners that each device may reach in one run. A list is made when it is first asked for.
#[derive(Debug, Default)]
pub struct Audiences {
    /// Where each scanner stands, and the weakest PDU that it senses.
    scanners: Vec<(Position, Dbm)>,
    /// For each device, its part of `hearers`.
    lists: Vec<Option<Range<usize>>>,
    hearers: Vec<Hearer>,
}

impl Audiences {
    /// Forgets the last run.
    pub fn clear(&mut self) {
        self.scanners.clear();
        self.lists.clear();
        self.hearers.clear();
    }

    /// Whether it can rule scanners out for a group's legacy PDUs. Nothing may move.
    #[inline]
    pub fn serves(links: Links<'_>, group: &Group<'_>) -> bool {
        group.node.is_some()
            && links.setup.scanners.len() >= FEWEST_SCANNERS
            && group.settings.standing_place().is_some()
            && !links.has_moving_scanner
    }

    /// Adds to `sensing`, in order, each scanner that may sense a PDU of a group that it serves.
    pub fn of_pdu(
        &mut self,
        links: Links<'_>,
        group: &Group<'_>,
        pdu: PduId,
        sensing: &mut Vec<ScannerId>,
    ) {
        let fading = links.setup.path_loss.fading;
        let draws = pdu.draws(links.draws, Purpose::Fading);
        for &Hearer { scanner, shortfall } in self.list(links, group, pdu.device) {
            if normal_at_most(fading, || draws.child(scanner.0.into())).0 >= shortfall.into() {
                sensing.push(scanner);
            }
        }
    }

    /// Those of the `wanted` scanners that are in range of a device at zero.
    pub fn in_range(
        &mut self,
        links: Links<'_>,
        group: &Group<'_>,
        device: DeviceId,
        wanted: &[bool],
    ) -> Vec<ScannerId> {
        let fading = group.settings.place.as_ref().map_or(0.0, |_| links.setup.path_loss.fading.0);
        let gain = Decibels(FADING_IN_RANGE * fading);
        let is_in_range = |scanner: &ScannerId| {
            let level = links.before_fading(group, device, *scanner) + gain;
            links.setup.scanners[scanner.index()].receiver().senses(level, group.layout.phy)
        };
        let is_wanted = |scanner: &ScannerId| wanted[scanner.index()];
        if !Self::serves(links, group) {
            let all = (0..wanted.len() as u32).map(ScannerId);
            return all.filter(is_wanted).filter(is_in_range).collect();
        }
        let list = self.list(links, group, device).iter();
        let near = list.filter(|it| f64::from(it.shortfall) <= gain.0).map(|it| it.scanner);
        near.filter(is_wanted).filter(is_in_range).collect()
    }

    fn list(&mut self, links: Links<'_>, group: &Group<'_>, device: DeviceId) -> &[Hearer] {
        let known = self.lists.get(device.index()).cloned().flatten();
        let part = known.unwrap_or_else(|| self.add_list(links, group, device));
        &self.hearers[part]
    }

    fn add_list(&mut self, links: Links<'_>, group: &Group<'_>, device: DeviceId) -> Range<usize> {
        if self.hearers.len() > MOST_ENTRIES {
            self.lists.clear();
            self.hearers.clear();
        }
        if self.scanners.is_empty() {
            self.scanners.extend((0..).map(ScannerId).zip(&links.setup.scanners).map(
                |(id, it)| {
                    // No signal is taken to be weaker than the least, so that one senses them all.
                    let sensitivity = it.sensitivity.filter(|level| *level > Dbm::MIN);
                    let weakest = sensitivity.unwrap_or(Dbm(f64::NEG_INFINITY));
                    (links.scanner_position(id, Instant::ZERO), weakest)
                },
            ));
        }
        let path_loss = links.setup.path_loss;
        let here = links.position(group, device).unwrap_or_default();
        let first = self.hearers.len();
        for (scanner, (there, weakest)) in (0..).map(ScannerId).zip(&self.scanners) {
            let draws = || links.shadowing_draws(Actor::Device(device), Actor::Scanner(scanner));
            let strongest = path_loss.median_at_most(group.settings.tx_power, here, *there)
                + normal_at_most(path_loss.shadowing, draws);
            let shortfall = weakest.0 - strongest.0 - SLACK;
            if shortfall <= LARGEST_NORMAL * path_loss.fading.0 {
                self.hearers.push(Hearer { scanner, shortfall: shortfall as f32 });
            }
        }
        self.lists.resize(self.lists.len().max(device.index() + 1), None);
        self.lists[device.index()] = Some(first..self.hearers.len());
        first..self.hearers.len()
    }
}
