//! The time until every device is discovered.
//!
//! All devices wait for the same windows, so they are independent only once the scanners' phases
//! are given. At each point of a lattice of those, the chances that each is found are multiplied.

use super::clumps::{self, Chances, Clumping};
use super::{Inventory, MOST_KINDS};
use crate::NoPrediction;
use crate::cycle::has_cycle;
use crate::room::error_bound::ErrorBound;
use crate::room::found::{Censored, Found};
use crate::room::hearing::{By, EVERY_SCANNER, Goal};
use crate::room::histogram::Cumulative;
use crate::room::lattice::{Coordinates, Lattice, Refinement, Shifts};
use crate::room::march::{Detail, March, Reach, Scratch};
use crate::room::pace::Pace;
use crate::room::strength::{Spot, levels};
use crate::room::sums::{Errors, Sums};
use crate::room::timing::Timing;
use crate::room::waking::Waking;
use crate::room::{Room, cost};
use crate::solution::Solution;
use crate::starts::wakes;

/// Only the scanners' phases are left, and the product is smooth in them.
const REFINEMENT: Refinement = Refinement { least: 7, parts: 1 };
/// The work that one march may do past the last time that is asked about.
const PATIENCE: u64 = 4_000_000;
/// A kind is followed until so few of its devices are expected to be missing.
const SPENT: f64 = 2e-4;
/// One interval may span at most so many cells.
const MOST_CELLS: f64 = 1e6;
/// The step of the difference that finds the pairs.
const NUDGE: f64 = 0.01;
/// Devices are on the edge of range if the weakest is strong enough less often than this.
const IN_RANGE: f64 = 0.5;
/// Shadowing is widened by this factor in looking for the weakest device, since the quantiles of
/// one do not reach as far as the weakest of many.
const WEAKEST_SHADOWING: f64 = 2.0;

impl Inventory<'_> {
    /// Whether the last device's latency is beyond the model, which follows each kind's mean.
    fn check_last(&self) -> Result<(), NoPrediction> {
        for room in &self.rooms {
            let device = &room.setup.target;
            let loss = &room.setup.path_loss;
            let in_range =
                room.setup.scanners.iter().zip(&room.receivers).any(|(scanner, receiver)| {
                    let levels = levels(
                        device,
                        scanner.position,
                        loss,
                        WEAKEST_SHADOWING * loss.shadowing.0,
                    );
                    let weakest = receiver.link(levels.iter().copied().fold(f64::MAX, f64::min));
                    scanner.deafness(device).is_none()
                        && (levels.len() == 1 || weakest.sensed * weakest.followed > IN_RANGE)
                });
            let waking = self.members.iter().filter(|it| wakes(&it.setup.target));
            let field = room.waking.as_ref().map_or("burst", Waking::field);
            let causes = [
                (
                    room.waking.is_some() && waking.map(|it| it.count).sum::<f64>() > 1.0,
                    field,
                    "devices that wake together are too often missed together",
                ),
                (
                    !room.delay.fills || has_cycle(device),
                    "until",
                    "an inventory is predicted only where every device is `Rda`, with finely drawn delays",
                ),
                (
                    room.choices.len() > MOST_KINDS,
                    "until",
                    "the last device may have any of too many intervals",
                ),
                (
                    room.choices.iter().any(|interval| interval / room.delay.cell > MOST_CELLS),
                    "max_delay",
                    "it is too short beside the interval for an inventory",
                ),
                (
                    room.has_responses,
                    "active",
                    "one back-off holds up all of an inventory's devices",
                ),
                (
                    !in_range && !self.setup.is_deaf_to(device),
                    "sensitivity",
                    "the last device of an inventory is at the edge of range",
                ),
            ];
            NoPrediction::first_of(causes)?;
        }
        Ok(())
    }

    /// The latency of the last device. `last` is the latest time that is asked about.
    pub(crate) fn solve(&self, last: f64) -> Result<Solution, NoPrediction> {
        self.check_last()?;
        let bounds = self.rooms.iter().map(Room::inventory_bound);
        let bound = bounds
            .fold(ErrorBound::default(), |most, own| if own.size > most.size { own } else { most });
        bound.tolerance()?;
        let first = &self.rooms[0];
        let mut scratch = Scratch::default();
        let clumping = self.rooms.iter().map(|room| Clumping::of(room, self.members));
        let clumping: Vec<_> = clumping.collect();
        let reach = Reach { time: last, patience: PATIENCE };
        let devices: f64 = self.members.iter().map(|it| it.count).sum();
        let average = |lattice: Lattice| {
            let mut sums = Sums::default();
            for mut point in lattice.points() {
                let timings = first.timings(&mut point);
                let mut kinds = Vec::new();
                let mut censored = Censored::default();
                for (room, members) in self.rooms.iter().zip(self.members) {
                    let spent = SPENT / members.count;
                    let mut kind =
                        Kind { room, timings: &timings, reach, spent, scratch: &mut scratch };
                    let count = members.count / room.choices.len() as f64;
                    let mut by_interval = Vec::new();
                    for &interval in &room.choices {
                        let one = kind.found(interval, point)?;
                        censored.add(count, one.censored);
                        sums.waking_error += lattice.weight() * one.waking_error * count / devices;
                        let pairs = kind.pairs(interval, point)?;
                        by_interval.push(Chances { found: one.found, pairs });
                    }
                    kinds.push(by_interval);
                    // The next kind gets other coordinates.
                    point.minor();
                }
                let all = clumps::all_found(&kinds, &clumping, self.members);
                let curves: usize = kinds.iter().map(Vec::len).sum();
                let per_curve = cost::CLUMPS_PER_CURVE + cost::CLUMPS_PER_PAIR * curves;
                first.work.add(all.0.len() * curves * per_curve);
                // The devices' censored runs overlap, so together they are at most all that is
                // missing.
                censored.mass = censored.mass.min(1.0 - all.total());
                sums.add_latest(&all, censored, lattice.weight());
            }
            Ok(sums)
        };
        let shifts = Shifts::refined(first.work, REFINEMENT, average, |it| it.error(first))?;
        let errors = Errors { bound, leverage: 1.0, in_mean: 0.0 };
        let mut solution = shifts.solution(first, last, errors)?;
        // An error in how many are missing moves a steep curve further than it moves the mean.
        solution.distribution.band.share += bound.size;
        Ok(solution)
    }
}

/// One kind of device, given the scanners' phases.
struct Kind<'a> {
    room: &'a Room<'a>,
    timings: &'a [Timing<'a>],
    reach: Reach,
    spent: f64,
    scratch: &'a mut Scratch,
}

impl Kind<'_> {
    fn follow(
        &mut self,
        interval: f64,
        crowd: Option<usize>,
        mut point: Coordinates,
        bias: fn(f64) -> f64,
        found: &mut Found,
    ) -> Result<(), NoPrediction> {
        let pace = Pace::at(self.room, interval, &mut point);
        let first = match wakes(&self.room.setup.target) {
            true => pace.first(self.room, &mut point),
            false => pace.all_firsts(self.room, &mut point),
        };
        let goal = Goal { scanners: EVERY_SCANNER, by: By::Discovery };
        let mut march = March::new(self.room, self.timings, pace, goal, point);
        march.hearing.among(crowd);
        march.detail = Detail::Whole { spent: self.spent };
        march.bias = bias;
        march.follow(vec![march.cohort(first)], self.reach, found, self.scratch)
    }

    /// When one device with this interval is found, averaged over all else that it draws.
    fn found(&mut self, interval: f64, mut point: Coordinates) -> Result<Sums, NoPrediction> {
        let room = self.room;
        let setup = self.room.setup;
        let device = &self.room.setup.target;
        let is_shadowed = device.place.is_some() && setup.path_loss.shadowing.0 > 0.0;
        let has_strengths =
            (Spot::is_drawn(device) || is_shadowed) && (setup.has_capture() || setup.has_range());
        let is_varied = has_strengths || device.frames.get() > 1;
        let draws: Vec<_> = if is_varied { point.inner().points().collect() } else { vec![point] };
        let mut found = Found::new(0.0);
        for (crowd, factor) in room.recurrence.load_factors.iter().enumerate() {
            found.weight = factor.chance / draws.len() as f64;
            for &point in &draws {
                self.follow(interval, Some(crowd), point, |it| it, &mut found)?;
            }
        }
        Ok(found.into())
    }

    /// For each unit of load, the chance that two devices with the same timing are both missing
    /// because they collided.
    ///
    /// Without that, the two miss an event with the square of one's chance. A collision makes one
    /// event a miss for both, so this is a derivative.
    fn pairs(&mut self, interval: f64, point: Coordinates) -> Result<Cumulative, NoPrediction> {
        let mut both = Found::new(1.0);
        let mut nudged = Found::new(1.0);
        // One of the two is heard with the chance 1 − (1 − p)², which is p (2 − p).
        self.follow(interval, None, point, |chance| chance * (2.0 - chance), &mut both)?;
        self.follow(
            interval,
            None,
            point,
            |chance| chance * (2.0 - chance) * (1.0 - NUDGE),
            &mut nudged,
        )?;
        let mut pairs = both.histogram.accumulated();
        pairs.combine(&nudged.histogram.accumulated(), |both, nudged| {
            (both - nudged).max(0.0) / NUDGE
        });
        Ok(pairs)
    }
}
