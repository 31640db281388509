//! Where in a site an inventory's devices are found and missed, and when those that move are found.

mod alone;
mod figures;
mod patches;
mod sums;

pub use figures::{MapFound, MissCause, MissCauses, Pass, SiteMap, WorstPlace};
pub(crate) use sums::SiteSums;

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use ble_des_core::draw::Draws;
use ble_des_core::{DeviceId, Duration, Instant};
use ble_gap::params::{Floor, Setup, Until};

use crate::buckets::TimeHistogram;
use crate::halt::{Halt, proceed};
use crate::pooled::Ratio;
use crate::prepared::PreparedPoint;
use alone::Alone;
use sums::CellSums;

/// So many of the groups that move have their own times of discovery.
const MOST_PASSES: usize = 8;

/// The first groups of an inventory that move, each with its place in `by_group` and its devices.
fn moving_groups(setup: &Setup) -> Vec<(usize, Range<u32>)> {
    let target = (&setup.target, 0..u32::from(setup.has_target()));
    let crowd = setup.crowd.iter().scan(1, |next, group| {
        let first = std::mem::replace(next, *next + group.count);
        Some((&group.advertiser, first..*next))
    });
    let groups = std::iter::once(target).chain(crowd).enumerate();
    let moving = groups.filter(|(_, (settings, devices))| {
        setup.until == Until::All && !settings.speed.is_still() && !devices.is_empty()
    });
    moving.map(|(group, (_, devices))| (group, devices)).take(MOST_PASSES).collect()
}

/// Whether a point's runs are summed by place: it has a floor, or a group that moves.
pub fn is_surveyed(setup: &Setup) -> bool {
    setup.floor().is_some() || !moving_groups(setup).is_empty()
}

/// Sums one run after another. It needs only when each device was found, so it serves both engines.
pub(crate) struct SiteSurvey<'a> {
    prepared: &'a PreparedPoint<'a>,
    /// When the maps are taken. Nothing is found after the horizon.
    times: Vec<Instant>,
    sums: SiteSums,
    passes: Vec<(Range<u32>, TimeHistogram)>,
}

impl<'a> SiteSurvey<'a> {
    /// A survey before its first run, if the point [`is_surveyed`].
    pub(crate) fn new(prepared: &'a PreparedPoint<'a>, deadlines: &[Duration]) -> Option<Self> {
        let setup = prepared.setup;
        let cells = prepared.floor.as_ref().map_or(0, Floor::cells);
        is_surveyed(setup).then(|| {
            let times = setup.mapped_times(deadlines);
            let moving = moving_groups(setup).into_iter();
            Self {
                prepared,
                times: times.iter().map(|time| Instant::ZERO + setup.horizon.min(*time)).collect(),
                sums: SiteSums {
                    runs: 0,
                    devices: vec![0; cells],
                    missed: vec![CellSums::default(); cells * times.len()],
                    whole: vec![Ratio::default(); times.len()],
                    passes: Vec::new(),
                },
                passes: moving.map(|(_, devices)| (devices, TimeHistogram::default())).collect(),
            }
        })
    }

    /// Counts a run that has ended, given when each device was found.
    pub(crate) fn count(
        &mut self,
        draws: Draws<'a>,
        found_at: &[Instant],
        stop: &AtomicBool,
    ) -> Result<(), Halt> {
        let prepared = self.prepared;
        self.sums.runs += 1;
        for (devices, times) in &mut self.passes {
            let found = devices.clone().map(|id| found_at[DeviceId(id).index()]);
            let in_time = found.filter(|at| *at <= prepared.horizon());
            in_time.for_each(|at| times.record(at.since(Instant::ZERO)));
        }
        let Some(floor) = prepared.floor else { return Ok(()) };
        let links = prepared.links(draws);
        let mut alone = Alone::new(prepared, draws);
        let mut mapped = 0;
        let mut missed = vec![0; self.times.len()];
        for (device, group) in prepared.advertisers.devices() {
            let is_there = device != DeviceId::TARGET || prepared.setup.has_target();
            let is_mapped = is_there && group.settings.standing_place().is_some();
            let Some(position) = links.position(group, device).filter(|_| is_mapped) else {
                continue;
            };
            let cell = floor.cell_of(position);
            self.sums.devices[cell] += 1;
            mapped += 1;
            for (map, &time) in self.times.iter().enumerate() {
                if found_at[device.index()] > time {
                    let cause = alone.cause(group, device, time)?;
                    self.sums.missed[map * floor.cells() + cell].count(cause);
                    missed[map] += 1;
                    proceed(stop)?;
                }
            }
        }
        for (whole, missed) in self.sums.whole.iter_mut().zip(missed) {
            whole.add(&Ratio::of(missed, mapped));
        }
        Ok(())
    }

    /// The sums of the runs that it has counted.
    pub(crate) fn sums(&self) -> SiteSums {
        let passes = self.passes.iter().map(|(_, times)| times.buckets()).collect();
        SiteSums { passes, ..self.sums.clone() }
    }
}
