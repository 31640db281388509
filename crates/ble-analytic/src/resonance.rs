//! Finds periods that keep step with one another, so that misses repeat.
//!
//! One test serves them all. A *train* of beats, such as the target's events, must pass a *gate*
//! that opens once a cycle, such as a scanner's windows. If q beats last about p cycles, they visit
//! only q offsets. Those have to drift or diffuse across the space between the openings.

use std::cmp::Ordering;

use ble_des_core::{Duration, ScannerId};
use ble_gap::params::{Advertiser, Interval, Scanner, Setup, Until};
use ble_phy::Channel;

use crate::intervals::IntervalLaw;
use crate::units::{PPM, micros};

/// A resonance is harmful if it adds this many times the wait that pure chance gives.
const HARMFUL: f64 = 2.0;
/// A resonance that holds up a smaller share of the runs is ignored, however long it holds them.
const RAREST: f64 = 1e-4;
/// The delays within a message move an event by up to this many deviations often enough to count.
const DELAY_REACH: f64 = 1.5;
/// A message of more events is a steady train, which the test of events covers.
const MOST_EVENTS: u64 = 256;
/// The usual error of two clocks, as a share of the sum of their bounds.
const USUAL_CLOCK_ERROR: f64 = 1.0 / 3.0;
/// A continued fraction ends when less than this is left, which is only rounding.
const EXHAUSTED: f64 = 1e-12;

/// What recurs, and has to pass a [`Gate`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Train {
    /// The target's events, at its own interval.
    Events,
    /// Its events during its burst.
    Burst,
    /// Its messages.
    Messages,
    /// The scanner's own windows, which can keep step with its pauses.
    Windows,
}

/// What lets a scanner listen only at times.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gate {
    /// Its windows.
    Windows,
    /// The pause at this place in its list.
    Pause(usize),
}

/// A train that keeps step with one of a scanner's gates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Resonance {
    /// The scanner.
    pub scanner: ScannerId,
    /// What keeps step.
    pub train: Train,
    /// What it keeps step with.
    pub gate: Gate,
    /// After this many of its periods, the train is about where it was in the gate's cycle.
    pub beats: u64,
    /// About what share of the runs it holds up at that scanner.
    pub share: f64,
    /// About how many times the wait by pure chance it adds. It is infinite if nothing drifts.
    pub slowdown: f64,
}

/// The harmful resonance of a point, if there is one. Of a target with a burst, it tests the burst.
pub fn resonance(setup: &Setup) -> Option<Resonance> {
    Resonance::worst(setup).filter(Resonance::is_harmful)
}

impl Resonance {
    /// The worst way in which a point keeps step, harmful or not.
    pub fn worst(setup: &Setup) -> Option<Self> {
        let events = if setup.target.burst.is_some() { Train::Burst } else { Train::Events };
        let each = [Train::Windows, Train::Messages, events].into_iter();
        each.filter_map(|train| Self::of(setup, train))
            .max_by(|a, b| a.slowdown.total_cmp(&b.slowdown))
    }

    /// Whether it slows discovery badly.
    pub fn is_harmful(&self) -> bool {
        self.slowdown >= HARMFUL
    }

    /// Whether the runs that it holds up are held up for ever.
    pub fn is_endless(&self) -> bool {
        self.slowdown.is_infinite()
    }

    fn of(setup: &Setup, train: Train) -> Option<Self> {
        let waits = (0..).map(ScannerId).zip(&setup.scanners);
        let waits: Vec<_> =
            waits.filter_map(|(id, scanner)| ScannerWait::of(setup, train, id, scanner)).collect();
        let worst = waits.iter().max_by(|a, b| a.stall.compare(&b.stall))?;
        let slowdown = match setup.until {
            Until::AllScanners => {
                worst.stall.mean / waits.iter().map(|it| it.by_chance).fold(0.0, f64::max)
            }
            _ => slowdown_of_first(&waits),
        };
        (slowdown > 0.0).then_some(Self {
            scanner: worst.scanner,
            train,
            gate: worst.gate,
            beats: worst.stall.beats,
            share: worst.stall.share,
            slowdown,
        })
    }
}

/// About how many times longer than by pure chance a scanner's windows take to discover the target.
pub(crate) fn slowdown(scanner: &Scanner, target: &Advertiser) -> f64 {
    let windows = GateTiming::of_windows(scanner, target);
    if scanner.deafness(target).is_some() || windows.open <= 0.0 {
        return 0.0;
    }
    // The march must follow even the few runs that a narrow space holds up.
    let events = TrainTiming { blur: 0.0, ..TrainTiming::of_events(scanner, target, None) };
    events.stall(windows).mean * windows.duty() / events.period
}

/// The slowdown where any scanner will do, so that a run is held up only while all of them miss it.
fn slowdown_of_first(waits: &[ScannerWait]) -> f64 {
    let is_held = |wait: &&ScannerWait| wait.stall.mean > wait.by_chance;
    if !waits.iter().any(|wait| is_held(&wait)) {
        return waits.iter().map(|it| it.stall.mean / it.by_chance).fold(f64::MAX, f64::min);
    }
    let held: f64 = waits.iter().filter(is_held).map(|it| it.stall.share).product();
    // Each scanner ends the stall at its own rate, and the rates add up.
    let release = |wait: &ScannerWait| match is_held(&wait) {
        true => wait.stall.share / wait.stall.mean,
        false => wait.by_chance.recip(),
    };
    let rate_by_chance: f64 = waits.iter().map(|it| it.by_chance.recip()).sum();
    if held < RAREST { 0.0 } else { held * rate_by_chance / waits.iter().map(release).sum::<f64>() }
}

/// How long one scanner waits for the target.
struct ScannerWait {
    scanner: ScannerId,
    /// The mean if every beat met the gates afresh.
    by_chance: f64,
    /// The gate that holds the train up longest, and how.
    gate: Gate,
    stall: Stall,
}

impl ScannerWait {
    /// None if the scanner cannot hear the target, or the point has no such train.
    fn of(setup: &Setup, train: Train, id: ScannerId, scanner: &Scanner) -> Option<Self> {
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
            (Train::Windows, _) | (_, Gate::Windows) => (gate, beats.stall(cycle)),
            (_, Gate::Pause(_)) => {
                // A beat must pass both the pause and a window, and either can have the shorter round.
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

/// How many of the Markov chain's offsets let a PDU of the target fit into so long a time.
fn fitting_starts(target: &Advertiser, time: Duration) -> f64 {
    micros(time) - micros(target.airtime) + 1.0
}

/// A gate's timing.
#[derive(Clone, Copy)]
struct GateTiming {
    period: f64,
    /// For how long in each period it lets a PDU start.
    open: f64,
}

impl GateTiming {
    fn of_windows(scanner: &Scanner, target: &Advertiser) -> Self {
        // On fewer channels, windows come round only once in three intervals.
        let (intervals, windows) = match target.channels.len() {
            all if all == Channel::PRIMARY.len() => (1, 1),
            some => (Channel::PRIMARY.len(), some),
        };
        // With `Both`, every other one is on the target's PHY.
        let intervals = intervals * scanner.phy.turns().len();
        Self {
            period: intervals as f64 * micros(scanner.interval),
            open: windows as f64 * fitting_starts(target, scanner.listening()),
        }
    }

    fn duty(self) -> f64 {
        self.open / self.period
    }

    /// From a uniform moment until it is open.
    fn mean_wait(self) -> f64 {
        (self.period - self.open).powi(2) / (2.0 * self.period)
    }
}

/// A train's timing.
struct TrainTiming {
    period: f64,
    /// Of one period.
    variance: f64,
    /// How fast its clock usually runs against the scanner's.
    clock_error: f64,
    /// The spans after the start of a beat in which a PDU may start.
    spans: Vec<(f64, f64)>,
    /// How far the PDU that counts moves as the scanner changes its channel. A narrower space
    /// between the openings holds nothing up.
    blur: f64,
    /// How many beats there are, if they end.
    count: Option<u64>,
    /// How many of the periods that the user gave make one beat.
    frames: u64,
}

/// How a gate holds a train up.
#[derive(Default)]
struct Stall {
    /// After so many periods, the offsets repeat.
    beats: u64,
    /// The share of the runs that start between the openings.
    share: f64,
    /// The time that they spend there, as a mean over all runs.
    mean: f64,
}

impl Stall {
    fn worse(self, other: Self) -> Self {
        if other.compare(&self).is_gt() { other } else { self }
    }

    /// Of two that never end, the one that strikes more runs is the worse.
    fn compare(&self, other: &Self) -> Ordering {
        let size = |it: &Self| (it.mean, if it.mean > 0.0 { it.share } else { 0.0 });
        size(self).partial_cmp(&size(other)).unwrap_or(Ordering::Equal)
    }

    /// Whether a train of so many beats fares much worse than if each passed with this chance.
    fn harms_short_train(&self, count: u64, chance: f64) -> bool {
        let missed_by_chance = (1.0 - chance).powf(count as f64);
        self.share >= (1.0 + HARMFUL) * missed_by_chance
            || HARMFUL * (1.0 - self.share) <= 1.0 - missed_by_chance
    }
}

impl TrainTiming {
    fn of_events(scanner: &Scanner, target: &Advertiser, count: Option<u64>) -> Self {
        let law = IntervalLaw::of(target);
        // Only one kind of frame counts.
        let frames = u64::from(target.frames.get());
        Self {
            period: frames as f64 * law.interval,
            variance: frames as f64 * law.variance() / law.m as f64,
            clock_error: (scanner.clock_ppm.0 + target.clock_ppm.0) * PPM * USUAL_CLOCK_ERROR,
            spans: vec![(0.0, 0.0)],
            blur: micros(target.event_length() - target.airtime),
            count: count.map(|events| events / frames),
            frames,
        }
    }

    /// The events of the burst or of a message, if the target has one.
    fn of_first_events(scanner: &Scanner, target: &Advertiser) -> Self {
        let Some(burst) = target.burst else {
            let count = target.messages.map(|it| it.length.events_at(target.mean_interval()));
            return Self::of_events(scanner, target, count);
        };
        let bursting = target.at(Interval::Adv(burst.adv_interval));
        let count = burst.lasts.as_nanos().div_ceil(bursting.mean_interval().as_nanos());
        Self::of_events(scanner, &bursting, Some(count))
    }

    /// The target's messages, each made of these `events`. None unless a run holds several.
    fn of_messages(events: &Self, setup: &Setup) -> Option<Self> {
        let every = setup.target.messages?.every.filter(|every| *every < setup.horizon)?;
        let count = events.count.filter(|count| *count <= MOST_EVENTS)?;
        let span = |event: u64| {
            let start = event as f64 * events.period;
            let reach = DELAY_REACH * (event as f64 * events.variance).sqrt();
            (start - reach, start + reach)
        };
        // A message starts on time, so the delays of one do not carry over to the next.
        Some(Self {
            period: micros(every),
            variance: 0.0,
            clock_error: events.clock_error,
            spans: (0..count).map(span).collect(),
            blur: events.blur,
            count: None,
            frames: 1,
        })
    }

    /// The scanner's own windows. They go by the same clock as its pauses, so nothing drifts.
    fn of_windows(windows: GateTiming, scanner: &Scanner, target: &Advertiser) -> Self {
        let intervals = (windows.period / micros(scanner.interval)).round();
        // Where the target uses two of the three channels, the second window ends the span.
        let between = if target.channels.len() == 2 {
            windows.period / Channel::PRIMARY.len() as f64
        } else {
            0.0
        };
        Self {
            period: windows.period,
            variance: 0.0,
            clock_error: 0.0,
            spans: vec![(0.0, between + fitting_starts(target, scanner.listening()))],
            blur: 0.0,
            count: None,
            frames: intervals as u64,
        }
    }

    /// From a uniform moment to the first beat that passes, if each does with this chance.
    fn wait_by_chance(&self, chance: f64) -> f64 {
        // It takes 1 / chance beats, and the first is only half a period away.
        self.period * (chance.recip() - 0.5)
    }

    /// The lengths of the stretches of a circle at which no span meets an opening this long.
    fn spaces(&self, circle: f64, open: f64) -> Vec<f64> {
        let arc = |&(from, to): &(f64, f64)| {
            let start = from.rem_euclid(circle);
            (start, start + to - from + open)
        };
        let mut arcs: Vec<_> = self.spans.iter().map(arc).collect();
        arcs.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        // The arc that reaches furthest comes round to before the first.
        let mut covered = arcs.iter().map(|&(_, end)| end).fold(0.0, f64::max) - circle;
        let mut spaces = Vec::new();
        for (start, end) in arcs {
            spaces.extend((start - covered > self.blur).then_some(start - covered));
            covered = covered.max(end);
        }
        spaces
    }

    /// The chance that one beat, at a uniform offset, meets an opening.
    fn share_passing(&self, cycle: GateTiming) -> f64 {
        1.0 - self.spaces(cycle.period, cycle.open).iter().sum::<f64>() / cycle.period
    }

    /// Whether it goes on for long enough to repeat after so many beats. If not, that does no harm.
    fn outlasts(&self, beats: f64) -> bool {
        self.count.is_none_or(|count| count as f64 > beats)
    }

    /// How long it takes to leave a space in a cycle from a uniform place, in rounds of so many
    /// beats: by drift or by diffusion, whichever is quicker.
    fn time_to_leave(&self, space: f64, cycle: GateTiming, beats: f64) -> f64 {
        let round = beats * self.period;
        let cycles = (round / cycle.period).round();
        if cycles == 0.0 {
            // It merely waits for the gate to open, as any train would.
            return 0.0;
        }
        let drift = (round - cycles * cycle.period).abs() + self.clock_error * round;
        // From a uniform place, drift has half of the space to cross. A random walk with the
        // variance v a round leaves it after space² / 6v rounds.
        let by_drift = space / (2.0 * drift);
        let by_diffusion = space * space / (6.0 * beats * self.variance);
        round * f64::min(by_drift, by_diffusion)
    }

    /// The worst way in which it keeps step with a gate.
    fn stall(&self, cycle: GateTiming) -> Stall {
        let is_possible = |&beats: &f64| cycle.period / beats > cycle.open && self.outlasts(beats);
        let stall = |beats: f64| {
            // The beats visit evenly spaced offsets, which folds the cycle onto a shorter circle.
            let circle = cycle.period / beats;
            let spaces = self.spaces(circle, cycle.open);
            let waits = spaces.iter().map(|&it| it / circle * self.time_to_leave(it, cycle, beats));
            Stall {
                beats: (beats as u64).saturating_mul(self.frames),
                share: spaces.iter().sum::<f64>() / circle,
                mean: waits.sum(),
            }
        };
        let candidates = denominators(self.period / cycle.period).take_while(is_possible);
        candidates.map(stall).fold(Stall::default(), Stall::worse)
    }

    /// The same for two gates that each let some beats through, but never the same ones.
    fn joint_stall(&self, first: GateTiming, second: GateTiming) -> Stall {
        let blurred = |cycle: GateTiming| {
            self.share_passing(GateTiming { open: cycle.open + self.blur, ..cycle })
        };
        let passing = blurred(first) * blurred(second);
        let is_possible = |beats: f64| beats * passing < 1.0 && self.outlasts(beats);
        let mut worst = Stall::default();
        for inner in denominators(self.period / first.period).take_while(|&it| is_possible(it)) {
            let outers = denominators(inner * self.period / second.period);
            for outer in outers.take_while(|outer| is_possible(inner * outer)) {
                let beats = inner * outer;
                // At least this share of the runs has no beat of a round pass both.
                let share = 1.0 - beats * passing;
                let wait_at = |cycle: GateTiming, offsets: f64| {
                    let circle = cycle.period / offsets;
                    let space =
                        self.spaces(circle, cycle.open).into_iter().fold(share * circle, f64::max);
                    self.time_to_leave(space, cycle, beats)
                };
                // Slipping against either gate ends the stall.
                let wait = wait_at(first, inner).min(wait_at(second, outer));
                worst = worst.worse(Stall {
                    beats: (beats as u64).saturating_mul(self.frames),
                    share,
                    mean: share * wait,
                });
            }
        }
        worst
    }
}

/// The denominators of the convergents of a ratio's continued fraction. No other number of periods
/// comes closer to a whole number of cycles than the last of these below it.
fn denominators(ratio: f64) -> impl Iterator<Item = f64> {
    let next = |&(before, latest, rest): &(f64, f64, f64)| {
        let inverse = rest.recip();
        (rest >= EXHAUSTED).then(|| (latest, inverse.floor() * latest + before, inverse.fract()))
    };
    std::iter::successors(Some((0.0, 1.0, ratio.fract())), next).map(|(_, latest, _)| latest)
}
