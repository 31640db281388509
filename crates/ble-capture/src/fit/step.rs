//! Finds the step of which a device's delays are multiples.

use std::f64::consts::{PI, TAU};

use super::seconds::{MILLISECOND, rounded};
use super::source::Source;
use crate::read::{Timer, UBERTOOTH_TICK};

/// A sleep clock's own tick is a third of this.
const FINEST: f64 = 97e-6;
/// Those of real controllers, which can be told even through a rough clock.
const USUAL: [f64; 4] = [2.5e-3, 1.25e-3, 1e-3, 0.625e-3];
const MOST_VALUES: usize = 256;

/// The values `phase` + n × `step`, in seconds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Comb {
    pub(super) step: f64,
    phase: f64,
}

impl Comb {
    /// The comb that some sorted intervals lie on, unless it is the capture's own.
    pub(super) fn find(sorted: &[f64], source: &Source) -> Option<Self> {
        let range = sorted.last()? - sorted[0];
        let is_above_tick = |step: &f64| *step > 1.5 * source.tick() && *step < 1.1 * range;
        let clear = clear_step(sorted, range);
        let is_grid = |step: f64| step <= 1.5 * source.tick() || is_the_sniffers(step, source);
        // A grid in the times weakens a step's line.
        let weakest =
            if clear.is_some_and(is_grid) || source.tick() >= FINEST { 0.12 } else { 0.4 };
        let clear = clear.filter(|it| is_above_tick(it) && !is_grid(*it) && source.tick() < FINEST);
        let is_line = |step: &f64| {
            let strength = line(sorted, *step).0;
            // The ends of any range make weak lines of their own.
            let least = (2.0 * step / (PI * range)).clamp(weakest, 0.8);
            let evidence = if strength > 0.95 { 7.0 } else { 10.0 };
            strength > least && sorted.len() as f64 * strength.powi(2) > evidence
        };
        let usual = USUAL.into_iter().filter(is_above_tick).find(is_line);
        let step = match (clear, usual) {
            (Some(clear), Some(usual)) if clear > 1.03 * usual => clear,
            // Strays can hide a step's own line, and leave one of its harmonics.
            (Some(clear), Some(usual)) if line(sorted, usual).0 < 0.6 * line(sorted, clear).0 => {
                clear
            }
            _ => usual.or(clear)?,
        };
        Some(Self { step, phase: line(sorted, step).1 })
    }

    pub(super) fn nearest(self, value: f64) -> f64 {
        self.phase + ((value - self.phase) / self.step).round() * self.step
    }
}

/// How well values keep to a step, from 0 to 1, and one place on it.
fn line(values: &[f64], step: f64) -> (f64, f64) {
    let turns = values.iter().map(|it| (TAU * (it - values[0]) / step).sin_cos());
    let (sin, cos) = turns.fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
    (f64::hypot(sin, cos) / values.len() as f64, values[0] + sin.atan2(cos) / TAU * step)
}

/// The longest step that nearly all values keep to, by their periodogram.
fn clear_step(sorted: &[f64], range: f64) -> Option<f64> {
    let values: Vec<_> =
        sorted.iter().copied().step_by(sorted.len().div_ceil(MOST_VALUES)).collect();
    let (count, resolution) = (values.len() as f64, 1.0 / (8.0 * range));
    let lines = (1.0 / FINEST / resolution).min(4_000.0) as u32;
    let least = ((f64::from(lines).ln() + 6.0) / count).sqrt().max(0.7);
    if least >= 1.0 || range < FINEST {
        return None;
    }
    let turns: Vec<_> =
        values.iter().map(|it| (TAU * (it - values[0]) * resolution).sin_cos()).collect();
    let (mut arrows, mut before) = (turns.clone(), [1.0; 2]);
    let peak = (0..lines).find(|_| {
        let (mut sin, mut cos) = (0.0, 0.0);
        for (it, turn) in arrows.iter_mut().zip(&turns) {
            (sin, cos) = (sin + it.0, cos + it.1);
            *it = (it.0 * turn.1 + it.1 * turn.0, it.1 * turn.1 - it.0 * turn.0);
        }
        let ([earlier, last], strength) = (before, f64::hypot(sin, cos) / count);
        before = [last, strength];
        last > least && last > earlier && last >= strength
    })?;
    let near = (-20..=20).map(|it| 1.0 / ((f64::from(peak) + f64::from(it) / 40.0) * resolution));
    let (_, step) = near.map(|it| (line(&values, it).0, it)).max_by(|a, b| a.0.total_cmp(&b.0))?;
    let error = step * step / range / 40.0;
    Some(rounded(step, error, &[0.3125 * MILLISECOND, 0.1 * MILLISECOND, 25e-6]))
}

fn is_the_sniffers(step: f64, source: &Source) -> bool {
    match source.lulls.len() {
        _ if source.timer == Timer::Nordic => false,
        ..20 => (step / UBERTOOTH_TICK.as_secs_f64() - 1.0).abs() < 0.01,
        count => {
            source.lulls.iter().map(|it| (TAU * it / step).cos()).sum::<f64>() > 0.8 * count as f64
        }
    }
}
