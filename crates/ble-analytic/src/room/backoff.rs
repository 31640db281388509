//! An active scanner's back-off, as a Markov chain over its limit, its count and its last outcome.
//!
//! Where only the target invites it, the first few steps of each count are followed. In a crowd, at
//! a limit of L it answers one invitation in (L + 1) / 2, which is the mean of its count.

use std::ops::AddAssign;

use super::cost;

/// The limits are 1, 2, 4 and so on to 256.
const LIMITS: usize = 9;
/// The crowd's invitations are taken in so many implicit steps for each request, up to a most.
const STEPS_A_REQUEST: f64 = 2.0;
const MOST_STEPS: f64 = 6.0;
/// It tells apart up to so many invitations that it has let pass since its last request.
const PASSES: usize = 8;

/// The mean chance of asking at each limit.
const ASKS: [f64; LIMITS] = {
    let mut asks = [0.0; LIMITS];
    let mut level = 0;
    while level < LIMITS {
        asks[level] = 2.0 / ((1 << level) as f64 + 1.0);
        level += 1;
    }
    asks
};

/// The chances of having one limit, by the last outcome. Two like outcomes in a row change the
/// limit and leave `none`.
#[derive(Debug, Clone, Copy, Default)]
struct Limit {
    none: f64,
    answered: f64,
    failed: f64,
}

impl Limit {
    fn add(&mut self, share: f64, other: Self) {
        self.none += share * other.none;
        self.answered += share * other.answered;
        self.failed += share * other.failed;
    }

    fn sum(self) -> f64 {
        self.none + self.answered + self.failed
    }

    /// Adds what a failed exchange makes of this `share` of it to the `next` limits.
    fn fail(self, share: f64, level: usize, next: &mut [Self; LIMITS]) {
        next[level].failed += share * (self.none + self.answered);
        next[(level + 1).min(LIMITS - 1)].none += share * self.failed;
    }

    /// The same for an exchange that is answered.
    fn succeed(self, share: f64, level: usize, next: &mut [Self; LIMITS]) {
        next[level].answered += share * (self.none + self.failed);
        next[level.saturating_sub(1)].none += share * self.answered;
    }
}

/// One limit, after some invitations have been let pass.
struct State {
    passes: usize,
    /// The limit is 2 to this power.
    level: usize,
    limit: Limit,
    /// The chance of asking at the next invitation.
    asks: f64,
}

/// `constant + slope · x`, for a chance x that is not yet known.
#[derive(Debug, Clone, Copy, Default)]
struct Linear {
    constant: f64,
    slope: f64,
}

impl Linear {
    fn at(self, x: f64) -> f64 {
        self.constant + self.slope * x
    }

    fn times(self, factor: f64) -> Self {
        Self { constant: self.constant * factor, slope: self.slope * factor }
    }
}

/// One limit's part in an implicit step, in terms of its own [`Limit::none`].
struct Row {
    answered: Linear,
    failed: Linear,
    /// What flows to the next lower limit, and to the next higher.
    down: Linear,
    up: Linear,
    /// One, plus the requests that it makes.
    diagonal: f64,
}

/// What one event of the target would bring a scanner, among the undiscovered runs.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Invitation {
    /// The chance that it is invited to ask.
    pub(super) invited: f64,
    /// That, and it would be answered.
    pub(super) answered: f64,
    /// That, and another scanner would be answered if this one kept silent.
    pub(super) yielded: f64,
}

impl Invitation {
    pub(super) fn scaled(self, by: f64) -> Self {
        Self {
            invited: self.invited * by,
            answered: self.answered * by,
            yielded: self.yielded * by,
        }
    }
}

impl AddAssign for Invitation {
    fn add_assign(&mut self, other: Self) {
        self.invited += other.invited;
        self.answered += other.answered;
        self.yielded += other.yielded;
    }
}

/// What became of one invitation.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    LetPass,
    Answered,
    Failed,
}

#[derive(Debug, Clone)]
pub(super) struct Backoff {
    /// For each number of invitations that it has let pass, the chances of each limit. The last
    /// stands for all higher numbers.
    passed: Vec<[Limit; LIMITS]>,
}

impl Backoff {
    fn with_passes(passes: usize) -> Self {
        let mut passed = vec![[Limit::default(); LIMITS]; passes];
        passed[0][0].none = 1.0;
        Self { passed }
    }

    /// One that the crowd invites too.
    pub(super) fn in_crowd() -> Self {
        Self::with_passes(1)
    }

    /// One that only the target invites.
    pub(super) fn alone() -> Self {
        Self::with_passes(PASSES)
    }

    /// Each state that it can be in.
    fn states(&self) -> impl Iterator<Item = State> {
        let last = self.passed.len() - 1;
        let all = self.passed.iter().enumerate().flat_map(|(passes, limits)| {
            limits.iter().enumerate().map(move |(level, &limit)| (passes, level, limit))
        });
        all.filter(|(_, _, limit)| limit.sum() > 0.0).map(move |(passes, level, limit)| {
            // What is left of the count is uniform up to this.
            let most = ((1 << level) - passes) as f64;
            // Where the passes are no longer told apart, the count's mean is taken.
            let asks = if passes < last { most.recip() } else { 2.0 / (most + 1.0) };
            State { passes, level, limit, asks }
        })
    }

    /// The chance that it answers an invitation with a request.
    pub(super) fn asks(&self) -> f64 {
        self.states().map(|it| it.limit.sum() * it.asks).sum()
    }

    /// The standard deviation of that chance over its states. It is zero in a crowd, whose many
    /// invitations soon make it independent of any other scanner.
    pub(super) fn deviation(&self) -> f64 {
        if self.passed.len() == 1 {
            return 0.0;
        }
        let squares: f64 = self.states().map(|it| it.limit.sum() * it.asks * it.asks).sum();
        (squares - self.asks().powi(2)).max(0.0).sqrt()
    }

    /// The work of one [`Self::miss`].
    pub(super) fn work(&self) -> usize {
        cost::BACKOFF_MISS * (1 + self.passed.len() / 2)
    }

    /// Takes an event of the target that had this chance to be `discovered`, and was not.
    pub(super) fn miss(&mut self, event: Invitation, discovered: f64) {
        let by_others = discovered - self.asks() * (event.answered - event.yielded);
        let invited = (event.invited - event.yielded).max(0.0);
        let last = self.passed.len() - 1;
        let mut next = [[Limit::default(); LIMITS]; PASSES];
        for State { passes, level, limit, asks } in self.states() {
            // Runs that stay undiscovered with no request of its own, and then those where one
            // fails.
            let stays = (1.0 - by_others - asks * invited).max(0.0);
            let lets_pass = ((1.0 - asks) * invited).min(stays);
            next[passes][level].add(stays - lets_pass, limit);
            next[(passes + 1).min(last)][level].add(lets_pass, limit);
            let fails = asks * (event.invited - event.answered).max(0.0);
            limit.fail(fails, level, &mut next[0]);
        }
        self.condition(&next);
    }

    /// Takes an invitation by the target whose outcome is known.
    pub(super) fn observe(&mut self, outcome: Outcome) {
        let last = self.passed.len() - 1;
        let mut next = [[Limit::default(); LIMITS]; PASSES];
        for State { passes, level, limit, asks } in self.states() {
            match outcome {
                Outcome::LetPass => next[(passes + 1).min(last)][level].add(1.0 - asks, limit),
                Outcome::Answered => limit.succeed(asks, level, &mut next[0]),
                Outcome::Failed => limit.fail(asks, level, &mut next[0]),
            }
        }
        self.condition(&next);
    }

    /// Takes the `next` chances, given that one of those states has come about.
    fn condition(&mut self, next: &[[Limit; LIMITS]; PASSES]) {
        let sum: f64 = next[..self.passed.len()].iter().flatten().map(|limit| limit.sum()).sum();
        if sum > 0.0 {
            for (own, next) in self.passed.iter_mut().flatten().zip(next.iter().flatten()) {
                *own = Limit::default();
                own.add(sum.recip(), *next);
            }
        }
    }

    /// How many steps so many requests need.
    pub(super) fn steps(requests: f64) -> usize {
        (STEPS_A_REQUEST * requests).clamp(1.0, MOST_STEPS) as usize
    }

    /// Takes about so many invitations by neighbours, whose exchanges have this chance of success.
    /// It must be one [in a crowd](Self::in_crowd).
    ///
    /// It is one backward Euler step, which is stable however long it is. A limit's `answered` and
    /// `failed` follow from its `none`, which leaves a tridiagonal system in those.
    pub(super) fn invite(&mut self, invitations: f64, success: f64) {
        let rows: [Row; LIMITS] = std::array::from_fn(|level| {
            let old = self.passed[0][level];
            let asked = invitations * ASKS[level];
            let good = asked * success;
            let bad = asked * (1.0 - success);
            let diagonal = 1.0 + asked;
            // Cramer's rule, for the two equations of `answered` and `failed`.
            let scale = (diagonal * diagonal - good * bad).recip();
            let answered = Linear {
                constant: diagonal * old.answered + good * old.failed,
                slope: good * (diagonal + bad),
            };
            let failed = Linear {
                constant: diagonal * old.failed + bad * old.answered,
                slope: bad * (diagonal + good),
            };
            let answered = answered.times(scale);
            let failed = failed.times(scale);
            Row { answered, failed, down: answered.times(good), up: failed.times(bad), diagonal }
        });
        // Thomas's algorithm. Going up, each limit's `none` is put in terms of the next one's.
        let mut sweep = [Linear::default(); LIMITS];
        for (level, row) in rows.iter().enumerate() {
            // What would leave the lowest limit, or the highest, flows back into it.
            let (from_below, below) = match level.checked_sub(1) {
                Some(lower) => (rows[lower].up, sweep[lower]),
                None => (row.down, Linear { constant: 0.0, slope: 1.0 }),
            };
            let from_above = rows.get(level + 1).map_or(row.up, |above| above.down);
            let constant =
                self.passed[0][level].none + from_below.at(below.constant) + from_above.constant;
            let diagonal = row.diagonal - from_below.slope * below.slope;
            sweep[level] = match level + 1 {
                LIMITS => Linear { constant: constant / (diagonal - from_above.slope), slope: 0.0 },
                _ => Linear { constant: constant / diagonal, slope: from_above.slope / diagonal },
            };
        }
        // Going down, each is then known from the one above.
        let mut none = 0.0;
        for (level, row) in rows.iter().enumerate().rev() {
            none = sweep[level].at(none);
            self.passed[0][level] =
                Limit { none, answered: row.answered.at(none), failed: row.failed.at(none) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_steady_limits_balance_pairs_of_outcomes() {
        for success in [0.2, 0.5, 0.7_f64] {
            let mut backoff = Backoff::in_crowd();
            (0..20).for_each(|_| backoff.invite(1e6, success));
            // Two failures in a row come before two successes with odds of q²(1 + p) to p²(1 + q).
            let odds =
                (1.0 - success).powi(2) * (1.0 + success) / success.powi(2) / (2.0 - success);
            let requests = |level: usize| backoff.passed[0][level].sum() * ASKS[level];
            assert!((requests(4) / requests(3) / odds - 1.0).abs() < 1e-6);
            assert!((backoff.passed[0].iter().map(|it| it.sum()).sum::<f64>() - 1.0).abs() < 1e-6);
        }
    }

    #[test]
    fn two_failures_double_the_limit() {
        let mut backoff = Backoff::in_crowd();
        let event = Invitation { invited: 1.0, answered: 0.3, yielded: 0.0 };
        (0..2).for_each(|_| backoff.miss(event, 0.3));
        assert!((backoff.asks() - 2.0 / 3.0).abs() < 1e-12);
    }

    #[test]
    fn a_count_of_up_to_two_lets_one_invitation_pass_at_most() {
        let mut backoff = Backoff::alone();
        let lost = Invitation { invited: 1.0, answered: 0.0, yielded: 0.0 };
        (0..2).for_each(|_| backoff.miss(lost, 0.0));
        assert!((backoff.asks() - 0.5).abs() < 1e-12);
        // Had it asked, it would have been answered.
        backoff.miss(Invitation { answered: 1.0, ..lost }, 0.5);
        assert!((backoff.asks() - 1.0).abs() < 1e-12);
    }
}
