//! The chance of a very long wait for a lone advertiser, by splitting.
//!
//! It shares nothing with the engines or the prediction. Many runs go from event to event, each
//! with the chance that it has heard nothing yet. After each event the likelier ones are copied and
//! the others dropped, so a chance of one in a thousand million takes no more runs than any other.

use ble_des_core::Duration;
use ble_gap::params::{Mode, Setup};

use crate::random::Dice;

/// What is waited for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    /// The first reception after time zero.
    Encounter,
    /// The next event that is heard after one that is.
    Gap,
}

#[derive(Clone, Copy)]
struct Run {
    /// When its next event starts, and that event's place in the cycle of `m`.
    start: f64,
    position: u32,
    /// How far into its cycle the scanner is at zero, and into its first pause's.
    phase: f64,
    pause_phase: f64,
    /// The rate of the target's clock, against the scanner's.
    rate: f64,
}

fn seconds(time: Duration) -> f64 {
    time.as_secs_f64()
}

/// The chance that the first scanner receives no PDU of a run's next event within these times.
fn missed(setup: &Setup, run: Run, from: f64, to: f64) -> f64 {
    let (scanner, target) = (&setup.scanners[0], &setup.target);
    let airtime = seconds(target.airtime);
    let each = target.channels.iter().enumerate().map(|(slot, &channel)| {
        let start = run.start + slot as f64 * seconds(target.airtime + target.gap);
        let windows = (start + run.phase) / seconds(scanner.interval);
        let is_tuned = windows.rem_euclid(3.0) as usize == channel.place();
        let open_for = windows.rem_euclid(1.0) * seconds(scanner.interval);
        let is_unpaused = scanner.pauses.first().is_none_or(|pause| {
            let since = (start + run.pause_phase).rem_euclid(seconds(pause.every));
            since >= seconds(pause.lasts) && since + airtime <= seconds(pause.every)
        });
        let fits = open_for + airtime <= seconds(scanner.listening());
        let counts = from <= start && start + airtime <= to;
        if is_tuned && fits && is_unpaused && counts { scanner.loss.on(channel) } else { 1.0 }
    });
    each.product()
}

/// Moves a run on to its next event.
fn advance(setup: &Setup, run: &mut Run, dice: &mut Dice) {
    let target = &setup.target;
    let m = if let Mode::Dra { m } = target.mode { m.get() } else { 1 };
    run.position = (run.position + 1) % m;
    let steps = (dice.fraction() * f64::from(target.delay_choices())).floor();
    let interval = match run.position {
        0 => seconds(target.adv_interval()) + steps * seconds(target.delay_step),
        _ => seconds(target.mean_interval()),
    };
    run.start += run.rate * interval;
}

/// A run at its first event that matters, with its weight.
fn begin(setup: &Setup, wait: Wait, dice: &mut Dice) -> (Run, f64) {
    let (scanner, target) = (&setup.scanners[0], &setup.target);
    let mut error = |ppm: f64| dice.between(-ppm, ppm) * 1e-6;
    let rate = 1.0 + error(target.clock_ppm.0) - error(scanner.clock_ppm.0);
    let mut run = Run {
        start: 0.0,
        position: (dice.fraction() * 1e6) as u32,
        phase: dice.between(0.0, 3.0 * seconds(scanner.interval)),
        pause_phase: dice.between(0.0, scanner.pauses.first().map_or(0.0, |it| seconds(it.every))),
        rate,
    };
    let heard = 1.0 - missed(setup, run, 0.0, f64::MAX);
    advance(setup, &mut run, dice);
    if wait == Wait::Gap {
        return (run, heard);
    }
    // Zero falls in an interval in proportion to its length, and just before the event's last PDU.
    let length = run.start;
    run.start = dice.fraction() * length - seconds(target.event_length() - target.airtime);
    (run, length)
}

/// The chance that a wait outlasts `deadline` seconds, from so many runs.
pub fn outlasting(setup: &Setup, wait: Wait, deadline: f64, count: usize, seed: u64) -> f64 {
    let mut dice = Dice::new(seed);
    let mut runs: Vec<_> = (0..count).map(|_| begin(setup, wait, &mut dice)).collect();
    let whole: f64 = runs.iter().map(|it| it.1).sum();
    // A gap runs between the ends of two PDUs, and the first is at about the event's middle.
    let first = seconds(setup.target.event_length() + setup.target.airtime) / 2.0;
    let last = deadline + if wait == Wait::Gap { first } else { 0.0 };
    let mut late = 0.0;
    loop {
        for (run, weight) in &mut runs {
            *weight *= missed(setup, *run, 0.0, last);
            advance(setup, run, &mut dice);
            if run.start > last {
                late += std::mem::take(weight);
            }
        }
        let left: f64 = runs.iter().map(|it| it.1).sum();
        if left == 0.0 {
            return late / whole;
        }
        let each = left / count as f64;
        let mut due = dice.fraction();
        let copies = runs.iter().flat_map(|&(run, weight)| {
            due += weight / each;
            let copies = due as usize;
            due = due.fract();
            std::iter::repeat_n((run, each), copies)
        });
        runs = copies.collect();
    }
}
