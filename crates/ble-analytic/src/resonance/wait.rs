//! How long one scanner waits for a train: by pure chance, and at the gate that holds it up most.

use ble_des_core::ScannerId;
use ble_gap::params::{Scanner, Setup, Until};

use super::stall::Stall;
use super::timing::{GateTiming, TrainTiming, fitting_starts};
use super::{Gate, Train};
use crate::starts::{after_burst, in_burst, sends_at_zero, starts_at_zero};
use crate::units::micros;

/// Nearly all runs are discovered within so many times the mean wait by pure chance.
const NEARLY_ALL: f64 = 3.0;

/// How long one scanner waits for the target.
pub(super) struct ScannerWait {
    pub(super) scanner: ScannerId,
    /// The mean if every beat met the gates afresh.
    pub(super) by_chance: f64,
    /// The gate that holds the train up longest, and how.
    pub(super) gate: Gate,
    pub(super) stall: Stall,
}

impl ScannerWait {
    /// None if the scanner cannot hear the target, or the point has no such train.
    pub(super) fn of(
        setup: &Setup,
        train: Train,
        id: ScannerId,
        scanner: &Scanner,
    ) -> Option<Self> {
        let lasts = scanner.burst.map_or(0.0, |it| micros(it.lasts));
        let in_burst = in_burst(scanner).and_then(|it| Self::steady(setup, train, id, &it));
        let mut wait = match in_burst.filter(|it| it.ends_within(setup, lasts)) {
            // No field of the burst is offered in place of the scanner's own interval.
            Some(_) if train == Train::Windows => return None,
            Some(wait) => wait.in_burst(lasts),
            None => Self::steady(setup, train, id, &after_burst(scanner))?,
        };
        // A pinned target begins in a window, so keeping step does not keep it out.
        let is_pinned = starts_at_zero(scanner) && sends_at_zero(setup);
        if is_pinned && setup.until != Until::Horizon && !matches!(wait.gate, Gate::Pause(_)) {
            wait.stall = Stall::default();
        }
        Some(wait)
    }

    /// Whether, by pure chance, nearly all that a run measures is over by a time.
    fn ends_within(&self, setup: &Setup, time: f64) -> bool {
        let horizon = micros(setup.horizon);
        horizon <= time || (setup.until != Until::Horizon && NEARLY_ALL * self.by_chance <= time)
    }

    /// The same wait, under windows that last only so long.
    fn in_burst(self, lasts: f64) -> Self {
        let gate = if self.gate == Gate::Windows { Gate::BurstWindows } else { self.gate };
        let most =
            if gate == Gate::BurstWindows { self.stall.share * lasts } else { f64::INFINITY };
        Self { gate, stall: Stall { mean: self.stall.mean.min(most), ..self.stall }, ..self }
    }

    /// The wait of a scanner that keeps its windows for ever.
    fn steady(setup: &Setup, train: Train, id: ScannerId, scanner: &Scanner) -> Option<Self> {
        let target = &setup.target;
        if scanner.deafness(target).is_some()
            || scanner.is_too_brief_for(target)
            || scanner.loses_all_of(target)
        {
            return None;
        }
        let windows = GateTiming::of_windows(scanner, target);
        let pauses = scanner.pauses.iter().enumerate().map(|(place, pause)| {
            let open = fitting_starts(target, pause.every - pause.lasts);
            (Gate::Pause(place), GateTiming { period: micros(pause.every), open })
        });
        let gates: Vec<_> = std::iter::once((Gate::Windows, windows)).chain(pauses).collect();
        let cycles = || gates.iter().map(|&(_, cycle)| cycle);

        let events = TrainTiming::of_first_events(scanner, target);
        let duty: f64 = cycles().map(GateTiming::duty).product();
        let losses = target.channels.iter().map(|&channel| scanner.loss.on(channel));
        let loss = losses.sum::<f64>() / target.channels.len() as f64;
        // However many events there are, none is heard until the gates open.
        let by_events = f64::max(
            events.wait_by_chance(duty * (1.0 - loss)),
            cycles().map(GateTiming::mean_wait).sum(),
        );
        let (beats, by_chance) = match train {
            Train::Events | Train::Burst => (events, by_events),
            Train::Cycle => (TrainTiming::of_cycle(&events, target), by_events),
            Train::Windows => (TrainTiming::of_windows(windows, scanner, target), by_events),
            Train::Messages => {
                let messages = TrainTiming::of_messages(&events, setup)?;
                let met: f64 = cycles().map(|cycle| messages.share_passing(cycle)).product();
                // A message that meets an opening can have several of its events in it.
                let chances = (events.count? as f64 * duty / met).max(1.0);
                let by_messages = messages.wait_by_chance(met * (1.0 - loss.powf(chances)));
                (messages, by_messages)
            }
        };
        let stall_at = |&(gate, cycle): &(Gate, GateTiming)| match (train, gate) {
            // The windows cannot keep step with themselves.
            (Train::Windows, Gate::Windows) => (gate, Stall::default()),
            (Train::Windows, _) | (_, Gate::Windows | Gate::BurstWindows) => {
                (gate, beats.stall(cycle))
            }
            (_, Gate::Pause(_)) => {
                // A beat must pass both the pause and a window, and either can have the shorter
                // round.
                let joint = [beats.joint_stall(cycle, windows), beats.joint_stall(windows, cycle)];
                (gate, joint.into_iter().fold(beats.stall(cycle), Stall::worse))
            }
        };
        let (gate, mut stall) = gates.iter().map(stall_at).max_by(|(_, a), (_, b)| a.compare(b))?;
        if beats.count.is_some_and(|count| !stall.harms_short_train(count, duty * (1.0 - loss))) {
            stall = Stall::default();
        }
        Some(Self { scanner: id, by_chance, gate, stall })
    }
}
