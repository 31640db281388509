//! An active scanner's back-off, as a chain over its limit, its count and its last outcome.
//!
//! Where only the target invites it, the first few steps of each count are followed. In a crowd, at
//! a limit of L it answers one invitation in (L + 1) / 2, which is the mean of its count.

use std::ops::AddAssign;

use super::cost;

/// The limits are 1, 2, 4 and so on to 256.
const LIMITS: usize = 9;
/// The crowd's invitations are taken in up to this many implicit steps.
const MOST_STEPS: f64 = 6.0;

/// The invitations that it has let pass are told apart up to so many.
const PASSES: usize = 8;

/// The mean chance of asking at each limit.
const ASKS: [f64; LIMITS] = {
    let (mut asks, mut level) = ([0.0; LIMITS], 0);
    while level < LIMITS {
        asks[level] = 2.0 / ((1 << level) as f64 + 1.0);
        level += 1;
    }
    asks
};

/// The chances of one limit, by the outcome that waits for its pair.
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

    /// Each state that it can be in: its passes, its level, its chances, and its chance of asking.
    fn states(&self) -> impl Iterator<Item = (usize, usize, Limit, f64)> {
        let last = self.passed.len() - 1;
        let all = self.passed.iter().enumerate().flat_map(|(passes, limits)| {
            limits.iter().enumerate().map(move |(level, &limit)| (passes, level, limit))
        });
        all.filter(|it| it.2.sum() > 0.0).map(move |(passes, level, limit)| {
            // What is left of the count is uniform up to this.
            let most = ((1 << level) - passes) as f64;
            (passes, level, limit, if passes < last { most.recip() } else { 2.0 / (most + 1.0) })
        })
    }

    /// The chance that it answers an invitation with a request.
    pub(super) fn asks(&self) -> f64 {
        self.states().map(|(_, _, limit, asks)| limit.sum() * asks).sum()
    }

    /// The standard deviation of that chance over its states. It is zero in a crowd, whose many
    /// invitations soon part it from any other scanner.
    pub(super) fn deviation(&self) -> f64 {
        if self.passed.len() == 1 {
            return 0.0;
        }
        let squares: f64 = self.states().map(|(_, _, limit, asks)| limit.sum() * asks * asks).sum();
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
        for (passes, level, limit, asks) in self.states() {
            let stays = (1.0 - by_others - asks * invited).max(0.0);
            let lets_pass = ((1.0 - asks) * invited).min(stays);
            next[passes][level].add(stays - lets_pass, limit);
            next[(passes + 1).min(last)][level].add(lets_pass, limit);
            let fails = asks * (event.invited - event.answered).max(0.0);
            next[0][level].failed += fails * (limit.none + limit.answered);
            next[0][(level + 1).min(LIMITS - 1)].none += fails * limit.failed;
        }
        let sum: f64 = next[..=last].iter().flatten().map(|limit| limit.sum()).sum();
        if sum > 0.0 {
            for (own, next) in self.passed.iter_mut().flatten().zip(next.iter().flatten()) {
                *own = Limit::default();
                own.add(sum.recip(), *next);
            }
        }
    }

    /// How many steps so many invitations need.
    pub(super) fn steps(invitations: f64) -> usize {
        (2.0 * invitations).clamp(1.0, MOST_STEPS) as usize
    }

    /// Takes about so many invitations by neighbours, whose exchanges have this chance of success.
    /// It must be one [in a crowd](Self::in_crowd).
    ///
    /// It is one backward Euler step, which is stable however long it is. The two unpaired states
    /// of a limit follow from its third, which leaves a tridiagonal system.
    pub(super) fn invite(&mut self, invitations: f64, success: f64) {
        // Each unpaired state as a constant, and a multiple of the paired one.
        let parts: [_; LIMITS] = std::array::from_fn(|level| {
            let (asked, old) = (invitations * ASKS[level], self.passed[0][level]);
            let (good, bad, stay) = (asked * success, asked * (1.0 - success), 1.0 + asked);
            let scale = (stay * stay - good * bad).recip();
            let answered =
                [stay * old.answered + good * old.failed, good * (stay + bad)].map(|it| it * scale);
            let failed =
                [stay * old.failed + bad * old.answered, bad * (stay + good)].map(|it| it * scale);
            (answered, failed, answered.map(|it| it * good), failed.map(|it| it * bad), stay)
        });
        // Thomas's algorithm: each paired state as a constant, and a multiple of the next.
        let mut sweep = [[0.0; 2]; LIMITS];
        for (level, &(_, _, down, up, stay)) in parts.iter().enumerate() {
            let (mut constant, mut diagonal) = (self.passed[0][level].none, stay);
            let (from_below, below) = match level.checked_sub(1) {
                Some(lower) => (parts[lower].3, sweep[lower]),
                None => (down, [0.0, 1.0]),
            };
            constant += from_below[0] + from_below[1] * below[0];
            diagonal -= from_below[1] * below[1];
            let from_above = parts.get(level + 1).map_or(up, |above| above.2);
            constant += from_above[0];
            sweep[level] = match level + 1 {
                LIMITS => [constant / (diagonal - from_above[1]), 0.0],
                _ => [constant / diagonal, from_above[1] / diagonal],
            };
        }
        let mut none = 0.0;
        for level in (0..LIMITS).rev() {
            none = sweep[level][0] + sweep[level][1] * none;
            let [answered, failed] =
                [parts[level].0, parts[level].1].map(|it| it[0] + it[1] * none);
            self.passed[0][level] = Limit { none, answered, failed };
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
