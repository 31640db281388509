//! How much of one kind of device is missing at some times.

use super::Site;
use super::average::{self, Plan, UNMET_HISTORIES};
use super::kind::{Cell, Kind, Layout, spots};
use super::spread::{BATCH, Batch, Rows};
use crate::NoPrediction;
use crate::room::lattice::{Estimate, Lattice, Shifts};
use crate::room::sums::ERRORS;
use crate::room::{Work, cost};

/// The standard error that is aimed at in the share that is missing.
const FINE: f64 = 5e-4;
/// And as a share of that share, unless the error is negligible.
const FINE_RELATIVE: f64 = 0.015;
const NEGLIGIBLE: f64 = 1e-7;
/// The standard error that is aimed at in each cell of a map.
const FINE_CELL: f64 = 2.5e-3;
/// A history that is rarely missed at a time is often missed at this share of it.
const EARLY: f64 = 0.125;
/// A rare history is allowed to miss at least this share of the devices.
const LEAST_RARE_MISS: f64 = 0.02;
/// A batch holds a chance for no more times and places than this, which take about 60 MB.
const MOST_CHANCES: usize = 500_000;

/// The times that are asked about.
pub(super) struct Times {
    /// Rising, and all different.
    pub(super) all: Vec<f64>,
    /// The places among those of the times that have a map.
    pub(super) mapped: Vec<usize>,
}

/// What one lattice gives.
struct Sums {
    /// The share that is missing at each time.
    missing: Vec<f64>,
    /// The most that any one history misses at each time.
    worst: Vec<f64>,
    /// For each time that has a map, the share that is missing in each of the kind's cells.
    by_cell: Vec<Vec<f64>>,
}

/// What a few histories of a kind show.
pub(super) struct Trial {
    /// The work of one.
    pub(super) history_work: f64,
    /// At each time, the most that a rare history is taken to miss.
    rare_miss: Vec<f64>,
}

/// The share of some devices that is missing.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Missing {
    pub(super) share: f64,
    /// The error from following only so many histories. Those of two kinds are independent.
    pub(super) noise: f64,
    /// The error of the model itself.
    pub(super) bias: f64,
}

/// What is missing of one kind.
pub(super) struct KindMissing {
    pub(super) by_time: Vec<Missing>,
    /// For each time that has a map, in each of the kind's cells.
    pub(super) by_cell: Vec<Vec<Missing>>,
}

impl Site<'_> {
    /// Follows a few histories of a kind. All kinds share the `work`.
    pub(super) fn trial(
        &self,
        kind: &Kind<'_>,
        times: &Times,
        work: &Work,
    ) -> Result<Trial, NoPrediction> {
        let early =
            Times { all: times.all.iter().map(|it| EARLY * it).collect(), mapped: Vec::new() };
        let worst = self.sums(kind, &early, average::trial(), &Work::default())?.worst;
        // Devices that keep step can be missed for ever by what is just as rare at any time.
        let keeps_step = kind.sender.intervals.has_stretches();
        let rare_miss =
            worst.iter().map(|it| if keeps_step { 1.0 } else { it.max(LEAST_RARE_MISS) });
        let before = work.done();
        self.sums(kind, times, average::trial(), work)?;
        let history_work = (work.done() - before) as f64 * average::trial().weight();
        Ok(Trial { history_work, rare_miss: rare_miss.collect() })
    }

    /// What is missing of a kind, from as many histories as a `plan` allows.
    pub(super) fn missing(
        &self,
        kind: &Kind<'_>,
        times: &Times,
        trial: &Trial,
        plan: Plan,
    ) -> Result<KindMissing, NoPrediction> {
        let at = |shifts: &Shifts<Sums>, time: usize| shifts.estimate(|it| it.missing[time]);
        let in_cells = |shifts: &Shifts<Sums>, map: usize| {
            let cells = 0..shifts.each[0].by_cell[map].len();
            Vec::from_iter(cells.map(|cell| shifts.estimate(|it| it.by_cell[map][cell])))
        };
        let is_fine = |shifts: &Shifts<Sums>| {
            let is_fine =
                |it: Estimate| it.error <= (FINE_RELATIVE * it.mean).clamp(NEGLIGIBLE, FINE);
            let mut cells = (0..times.mapped.len()).flat_map(|map| in_cells(shifts, map));
            (0..times.all.len()).all(|time| is_fine(at(shifts, time)))
                && cells.all(|it| it.error <= FINE_CELL)
        };
        let shifts = plan.shifts(|lattice, work| self.sums(kind, times, lattice, work), is_fine)?;
        // The histories of a batch share the places of their scanners.
        let is_shared = matches!(kind.layout, Layout::Spread(_))
            && self.setup.scanners.iter().any(|it| it.scatter.is_some());
        let unmet = UNMET_HISTORIES / shifts.points * if is_shared { BATCH as f64 } else { 1.0 };
        let missing = |Estimate { mean, error }, time: usize, rare_miss: f64| {
            let share = mean.clamp(0.0, 1.0);
            let logarithm = -share.max(f64::MIN_POSITIVE).ln();
            let bias = kind.model_error(self, times.all[time]) * share * logarithm;
            // A rare history can also find what all the others miss.
            Missing { share, noise: ERRORS * error + unmet * rare_miss, bias }
        };
        let rare_misses = trial.rare_miss.iter().enumerate();
        let by_time = rare_misses.map(|(time, rare)| missing(at(&shifts, time), time, *rare));
        let by_cell = times.mapped.iter().enumerate().map(|(map, &time)| {
            in_cells(&shifts, map).into_iter().map(|it| missing(it, time, 1.0)).collect()
        });
        Ok(KindMissing { by_time: by_time.collect(), by_cell: by_cell.collect() })
    }

    fn sums(
        &self,
        kind: &Kind<'_>,
        times: &Times,
        lattice: Lattice,
        work: &Work,
    ) -> Result<Sums, NoPrediction> {
        match &kind.layout {
            Layout::Single(_) => self.single_sums(kind, times, lattice, work),
            Layout::Spread(cells) => self.spread_sums(kind, cells, times, lattice, work),
        }
    }

    fn single_sums(
        &self,
        kind: &Kind<'_>,
        times: &Times,
        lattice: Lattice,
        work: &Work,
    ) -> Result<Sums, NoPrediction> {
        let count = times.all.len();
        let mut sums =
            Sums { missing: vec![0.0; count], worst: vec![0.0; count], by_cell: Vec::new() };
        // What is found after each time, up to the next.
        let mut found_after = vec![0.0; count];
        for point in lattice.points() {
            found_after.fill(0.0);
            let found = |time: f64, mass: f64| {
                if let Some(place) = times.all.partition_point(|it| *it < time).checked_sub(1) {
                    found_after[place] += mass;
                }
            };
            let mut missing = self.follow_single(kind, point, times.all[count - 1], work, found)?;
            for time in (0..count).rev() {
                missing += found_after[time];
                sums.missing[time] += lattice.weight() * missing;
                sums.worst[time] = sums.worst[time].max(missing);
            }
            work.add(cost::SITE_ROW * count);
            work.check()?;
        }
        sums.by_cell = times.mapped.iter().map(|&time| vec![sums.missing[time]]).collect();
        Ok(sums)
    }

    fn spread_sums(
        &self,
        kind: &Kind<'_>,
        cells: &[Cell],
        times: &Times,
        lattice: Lattice,
        work: &Work,
    ) -> Result<Sums, NoPrediction> {
        let count = times.all.len();
        let rows = Rows::of(self);
        let mut sums = Sums {
            missing: vec![0.0; count],
            worst: vec![0.0; count],
            by_cell: vec![vec![0.0; cells.len()]; times.mapped.len()],
        };
        let points: Vec<_> = lattice.points().collect();
        for (number, points) in points.chunks(BATCH).enumerate() {
            let mut layout = lattice.for_batch(number);
            let spots = spots(cells, layout.major());
            if spots.len() * count > MOST_CHANCES {
                return NoPrediction::field("deadlines", "there are too many for so large a site");
            }
            let batch = Batch::at(self, kind, &rows, points, times.all[count - 1], work)?;
            let chances = batch.missing(&spots, &times.all, &mut layout)?;
            let each = spots.len() / cells.len();
            for (time, chances) in chances.chunks(spots.len()).enumerate() {
                let mut by_history = [0.0; BATCH];
                let by_cell = cells.iter().zip(chances.chunks(each)).map(|(cell, spots)| {
                    let mut sum = 0.0;
                    for chances in spots {
                        let share = (cell.share / each as f64) as f32;
                        by_history
                            .iter_mut()
                            .zip(chances)
                            .for_each(|(all, own)| *all += share * own);
                        sum += chances[..points.len()].iter().map(|it| f64::from(*it)).sum::<f64>();
                    }
                    sum * lattice.weight() / each as f64
                });
                let by_cell: Vec<_> = by_cell.collect();
                sums.missing[time] +=
                    cells.iter().zip(&by_cell).map(|(it, own)| it.share * own).sum::<f64>();
                let worst = by_history[..points.len()].iter().copied().fold(0.0, f32::max);
                sums.worst[time] = sums.worst[time].max(worst.into());
                for (_, map) in
                    times.mapped.iter().zip(&mut sums.by_cell).filter(|(it, _)| **it == time)
                {
                    map.iter_mut().zip(&by_cell).for_each(|(sum, own)| *sum += own);
                }
            }
            work.add(cost::SITE_CELL * (count + 1) * spots.len());
        }
        Ok(sums)
    }
}
