//! What a share of some runs can still become, and how many runs would make it sure.

use ble_sim::noise::{Z_95, surprise};

use super::aim::Share;
use crate::advice::round_runs;
use crate::results::Prefer;
use crate::verdict::{NOISE, is_surprising};

/// So many halvings find an end of a share's range to within a trillionth.
const HALVINGS: u32 = 40;

/// The least and the most that a share can be after `all` the runs, but for a chance of a few in a
/// million. The rest of the runs can differ from those so far only by as much as two samples can.
pub(super) fn final_share(so_far: Share, all: u64) -> (f64, f64) {
    let Share { value, trials, runs, .. } = so_far;
    let left = all.saturating_sub(runs) as f64;
    let later_trials = (trials as f64 * left / runs as f64).ceil() as u64;
    let whole = |later: f64| (value * runs as f64 + later * left) / all as f64;
    let is_possible = |later: f64| {
        let both =
            surprise(value, whole(later), trials) + surprise(later, whole(later), later_trials);
        later == value || both <= NOISE * NOISE / 2.0
    };
    let end = |furthest: f64| whole(edge(value, furthest, is_possible));
    // Rounding must not rule out a share that lands exactly on a goal.
    ((end(0.0) - f64::EPSILON).max(0.0), (end(1.0) + f64::EPSILON).min(1.0))
}

/// The most that a share of so many runs can be, likewise, if its chance is this.
pub(super) fn highest_sample(chance: f64, runs: u64) -> f64 {
    edge(chance, 1.0, |share| !is_surprising(share, chance, runs))
}

/// The share just past the last that `is_possible`, on the way from one that is to the `furthest`.
fn edge(possible: f64, furthest: f64, is_possible: impl Fn(f64) -> bool) -> f64 {
    let halve = |(possible, beyond): (f64, f64), _| match possible.midpoint(beyond) {
        middle if is_possible(middle) => (middle, beyond),
        middle => (possible, middle),
    };
    (0..HALVINGS).fold((possible, furthest), halve).1
}

/// About how many runs would bring the worse end of a share's Wilson interval to `goal`, if the
/// share held. None can for a goal of all, or of none.
pub(super) fn runs_needed(share: Share, goal: f64, prefer: Prefer) -> Option<u64> {
    // A share that lands on the goal is known to half a trial.
    let margin = prefer.score(share.value - goal).max(0.5 / share.trials as f64);
    let trials =
        round_runs(Z_95 * Z_95 * goal * (1.0 - goal) / (margin * margin)).max(share.trials + 1);
    let runs = match share.trials == share.runs {
        true => trials,
        false => round_runs(trials as f64 / share.trials as f64 * share.runs as f64),
    };
    (goal > 0.0 && goal < 1.0).then_some(runs)
}

#[cfg(test)]
mod tests {
    use ble_sim::noise::share_interval;

    use super::*;

    #[test]
    fn the_runs_needed_are_just_enough() {
        let lower_bound = |share, runs| share_interval(share, runs, Z_95).low;
        let needed = |share, goal| runs_needed(Share::new(share, 300, 300), goal, Prefer::Largest);
        // Wilson's interval for 285 of 300 is 91.9% to 96.9%.
        assert!((lower_bound(0.95, 300) - 0.9191).abs() < 1e-4);
        for share in [0.955, 0.96, 0.97] {
            let needed = needed(share, 0.95).unwrap();
            assert!(
                lower_bound(share, needed) >= 0.95 && lower_bound(share, needed * 9 / 10) < 0.95
            );
        }
        assert_eq!(needed(1.0, 1.0), None);
    }

    #[test]
    fn one_late_run_rules_out_only_a_share_of_all() {
        let (low, high) = final_share(Share::new(31.0 / 32.0, 32, 32), 100_000);
        assert!((high - 0.999_99).abs() < 1e-9 && (0.5..0.7).contains(&low), "{low} to {high}");
        // With few runs left, the end is near.
        let (low, high) = final_share(Share::new(0.5, 990, 990), 1_000);
        assert!((low - 0.495).abs() < 1e-9 && (high - 0.505).abs() < 1e-9, "{low} to {high}");
    }
}
