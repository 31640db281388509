//! The share of a site's devices that is found by each deadline, and its map.

use ble_des_core::Duration;
use ble_gap::params::{ChannelOrder, Floor, ScanPhy, Scanner};

use super::Site;
use super::average::{self, Plan};
use super::kind::{Kind, Layout};
use super::missing::{KindMissing, Missing, Times};
use crate::prediction::{FoundShare, Share};
use crate::room::{CHANNELS, Work, cost};
use crate::solution::MOST_TOLERANCE;
use crate::units::micros;
use crate::{NoPrediction, PredictedMap, PredictedMapFound};

/// A scanner listens steadily if it rests for less than this share of its interval and of a deadline.
const BRIEF_REST: f64 = 0.01;
/// Under such scanners, so many devices with no load count as one independent trial.
const DEVICES_A_TRIAL: f64 = 2.0;

/// What is predicted of a site's inventory.
pub(crate) struct SiteFound {
    pub(crate) found: Vec<FoundShare>,
    pub(crate) map: Result<PredictedMap, NoPrediction>,
    /// As in [`crate::Prediction`].
    pub(crate) trials_a_run: Option<f64>,
}

/// The missing devices of several kinds.
#[derive(Debug, Clone, Copy, Default)]
struct Total {
    devices: f64,
    missing: f64,
    squared_noise: f64,
    bias: f64,
}

impl Total {
    fn add(&mut self, devices: f64, own: Missing) {
        self.devices += devices;
        self.missing += devices * own.share;
        self.squared_noise += (devices * own.noise).powi(2);
        self.bias += devices * own.bias;
    }

    fn found(self) -> Option<Share> {
        (self.devices > 0.0).then(|| Share {
            share: 1.0 - self.missing / self.devices,
            error: (self.squared_noise.sqrt() + self.bias) / self.devices,
        })
    }
}

/// The kinds of a site, summed.
struct Totals {
    /// For each time, over all the devices and over each group.
    all: Vec<Total>,
    by_group: Vec<Vec<Total>>,
    /// For each time that has a map, in each cell.
    by_cell: Vec<Vec<Total>>,
}

impl Totals {
    fn add(&mut self, kind: &Kind<'_>, missing: &KindMissing) {
        for (time, &own) in missing.by_time.iter().enumerate() {
            self.all[time].add(kind.count(), own);
            self.by_group[time][kind.sender.place].add(kind.count(), own);
        }
        let cells = match &kind.layout {
            Layout::Single(index) => vec![(*index, 1.0)],
            Layout::Spread(cells) => cells.iter().map(|it| (it.index, it.share)).collect(),
        };
        for (map, missing) in self.by_cell.iter_mut().zip(&missing.by_cell) {
            for (&(index, share), &own) in cells.iter().zip(missing) {
                index.into_iter().for_each(|it| map[it].add(kind.count() * share, own));
            }
        }
    }
}

impl Site<'_> {
    pub(crate) fn inventory(&self, deadlines: &[Duration]) -> Result<SiteFound, NoPrediction> {
        let setup = self.setup;
        // Each place that a scanner passes would need histories of its own.
        let floor = setup.floor().filter(|_| !self.has_moving_scanner());
        let mapped = floor.map_or(Vec::new(), |_| setup.mapped_times(deadlines));
        // A run stops at the horizon.
        let time_of = |deadline: &Duration| micros(setup.horizon.min(*deadline));
        let mut all: Vec<_> = deadlines.iter().chain(&mapped).map(time_of).collect();
        all.sort_by(f64::total_cmp);
        all.dedup();
        let Some(&earliest) = all.first() else {
            return NoPrediction::field("deadlines", "there are none to give the share found by");
        };
        let place_of = |deadline: &Duration| all.partition_point(|it| *it < time_of(deadline));
        let times = Times { mapped: mapped.iter().map(place_of).collect(), all: all.clone() };

        let mut totals = Totals {
            all: vec![Total::default(); all.len()],
            by_group: vec![vec![Total::default(); setup.crowd.len() + 1]; all.len()],
            by_cell: vec![vec![Total::default(); floor.map_or(0, |it| it.cells())]; mapped.len()],
        };
        let most_load = self.add_kinds(floor.as_ref(), &times, &mut totals)?;
        let found = deadlines.iter().map(place_of).map(|time| FoundShare {
            all: totals.all[time].found().unwrap_or_default(),
            by_group: totals.by_group[time].iter().map(|it| Some(it.found()?.share)).collect(),
        });
        let found: Vec<_> = found.collect();
        if found.iter().any(|it| it.all.error > MOST_TOLERANCE) {
            return NoPrediction::unsolved(
                "scanners",
                "too few histories can be followed under them",
            );
        }
        // A device takes its fate from the neighbours that overlap it, and gives them theirs.
        let trials = totals.all[0].devices / (DEVICES_A_TRIAL * (1.0 + most_load).powi(2));
        Ok(SiteFound {
            found,
            map: match floor {
                Some(floor) => Ok(map(&floor, &mapped, &totals.by_cell)),
                None => NoPrediction::field("speed", "a map needs radios that stand still"),
            },
            trials_a_run: (self.is_alike_in_every_run(earliest) && trials > 1.0).then_some(trials),
        })
    }

    /// Adds every kind to the `totals`, and gives the highest load on any.
    fn add_kinds(
        &self,
        floor: Option<&Floor>,
        times: &Times,
        totals: &mut Totals,
    ) -> Result<f64, NoPrediction> {
        // They are made afresh, since all together could take much memory.
        let kinds = || self.senders.iter().flat_map(|sender| self.kinds(sender, floor));
        let work = Work::halved();
        let mut trials = Vec::new();
        let mut weights = Vec::new();
        for kind in kinds() {
            let kind = kind?;
            work.add(cost::SITE_KIND + cost::SITE_KIND_PER_SENDER * self.senders.len());
            let trial = self.trial(&kind, times, &work).or_else(|cause| match trials.len() {
                0 => Err(cause),
                _ => NoPrediction::unsolved("crowd", "it has too many groups for so many events"),
            })?;
            // A small group gets more than its share, since it has a figure of its own.
            weights.push((kind.count() * trial.history_work).sqrt());
            trials.push(trial);
        }
        let budget = average::budget(trials.iter().map(|it| it.history_work).sum());
        let weight: f64 = weights.iter().sum();
        let mut most_load = 0.0_f64;
        for (number, (kind, trial)) in kinds().zip(&trials).enumerate() {
            let kind = kind?;
            let budget = budget * weights[number] / weight;
            let plan = Plan { budget, history_work: trial.history_work, number };
            totals.add(&kind, &self.missing(&kind, times, trial, plan)?);
            most_load = most_load.max(kind.exposure.load);
        }
        Ok(most_load)
    }

    /// Whether the scanners' phases and places leave every run the same chances, from a time on.
    fn is_alike_in_every_run(&self, earliest: f64) -> bool {
        let is_steady = |it: &Scanner| {
            let rest = micros(it.interval - it.listening());
            rest <= BRIEF_REST * micros(it.interval).min(earliest)
                && it.phy == ScanPhy::Le1M
                && it.pauses.is_empty()
                && it.burst.is_none()
                && it.scatter.is_none()
                && it.loss.uniform().is_some()
        };
        // The same neighbours then overlap an event on whichever channel a scanner is.
        let first = &self.senders[0];
        let is_alike = self.senders.iter().all(|it| {
            it.settings().channel_order == ChannelOrder::InOrder
                && it.settings().channels.len() == CHANNELS
                && it.settings().channels == first.settings().channels
                && it.pitch == first.pitch
        });
        is_alike && self.setup.scanners.iter().all(is_steady)
    }
}

fn map(floor: &Floor, times: &[Duration], by_cell: &[Vec<Total>]) -> PredictedMap {
    let found = times.iter().zip(by_cell).map(|(time, cells)| {
        let shares = cells.iter().map(|it| it.found());
        PredictedMapFound {
            t_s: time.as_secs_f64(),
            share: shares.clone().map(|it| Some(it?.share)).collect(),
            share_error: shares.flatten().map(|it| it.error).fold(0.0, f64::max).min(1.0),
        }
    });
    PredictedMap {
        x_m: floor.bounds.low.x.0,
        y_m: floor.bounds.low.y.0,
        width_m: floor.bounds.size().width.0,
        depth_m: floor.bounds.size().depth.0,
        columns: floor.columns,
        rows: floor.rows,
        devices: by_cell[0].iter().map(|it| it.devices).collect(),
        found: found.collect(),
    }
}
