//! What to say of a resonance, and what to set instead.

use ble_analytic::{Gate, Resonance, Train};
use ble_des_core::Duration;
use ble_gap::params::{ADV_INTERVALS, CONTROLLER_UNIT, Interval, Presence, Setup, Until};
use ble_scenario::wording::{percent, plain, time};
use ble_scenario::{Point, spelled};

use super::misses;
use super::resonant::{self, Resonant};
use super::words::{round_times, scanner_name};
use crate::audibility::as_heard;
use crate::results::{Advice, PointResult, Suggestion, Topic, TuneCommand};
use crate::stages::{self, Stage};
use crate::suggestion::{REACH, longest_like};

/// About so many other values are tested, and offered to `tune`.
const ALTERNATIVES: u64 = 60;
/// A period of messages is changed in steps of this.
const EVERY_STEP: Duration = Duration::from_millis(1);
/// A resonance that holds up a smaller share of the runs may not show in their mean.
const FEW: f64 = 0.05;
/// The goal that is offered to `tune`.
const GOAL: f64 = 0.9;
/// Its deadline is one by which pure chance would miss no more than this, which leaves a margin.
const MISSED_BY_CHANCE: f64 = 0.05;

/// The harmful resonance of a point, if it has one.
pub(crate) fn of(setup: &Setup) -> Option<Resonant> {
    // What `as_heard` gives has no nodes to tell this by.
    Resonance::is_sought_in(setup).then(|| resonant::harmful(&as_heard(setup)))?
}

/// The harmful resonance of a site's largest group that has one interval, and the warning.
pub(super) fn of_site(site: &Setup) -> Option<(Resonant, Advice)> {
    if !site.is_site() || site.has_protocol() {
        return None;
    }
    let groups = site.plain_crowd().iter().enumerate();
    let alike = groups.filter(|(_, group)| group.count > 0 && group.choices() == 1);
    let (place, group) = alike.min_by_key(|(_, group)| std::cmp::Reverse(group.count))?;
    let setup = Setup {
        target: group.advertiser.clone(),
        presence: Presence::Present,
        until: Until::Target,
        ..site.clone()
    };
    let resonant = of(&setup)?;
    let setting =
        Setting { setup: as_heard(&setup), found: resonant.resonance, stage: resonant.stage };
    let whose =
        if site.crowd.len() == 1 { "the crowd's".to_owned() } else { format!("crowd {place}'s") };
    let said = [Some(cause_of(&whose, &setup, resonant)), setting.harmless()];
    let message = said.into_iter().flatten().collect::<Vec<_>>().join(" ");
    Some((resonant, Advice::new(Topic::Resonance, message)))
}

/// The warning. `suggestion` is the best interval by the prediction, if that was sought.
pub(super) fn advice(
    result: &PointResult,
    resonant: Resonant,
    suggestion: Option<Suggestion>,
) -> Advice {
    let setup = &result.point.setup;
    let Resonant { resonance: found, stage } = resonant;
    let setting = Setting { setup: as_heard(setup), found, stage };
    let instead = suggestion.map(|it| predicted(result, it)).or_else(|| setting.harmless());
    let instead = instead.map_or_else(String::new, |it| format!(" {it}"));
    let extent = match found.share {
        ..FEW => format!(
            " That strikes only about {} of the runs, but holds those up for long.",
            percent(found.share, 0)
        ),
        _ => String::new(),
    };
    let message = format!("{}{extent}{instead}", cause(setup, resonant));
    match setting.tuning(result) {
        Some(tuning) => Advice::with_tuning(Topic::Resonance, &message, tuning),
        None => Advice::new(Topic::Resonance, message),
    }
}

/// What keeps step with what.
pub(crate) fn cause(given: &Setup, resonant: Resonant) -> String {
    cause_of("the target's", given, resonant)
}

/// The same, where the target stands for another device, `whose` interval it is.
fn cause_of(whose: &str, given: &Setup, resonant: Resonant) -> String {
    let leading = whose[..1].to_uppercase() + &whose[1..];
    let Resonant { resonance: found, stage } = resonant;
    let setup = &*stage.of(given);
    let target = &setup.target;
    let scanner = scanner_name(setup, found.scanner.index());
    let (gate, miss) = match found.gate {
        Gate::Windows if stage == Stage::Initiating => {
            (format!("the `interval` of {scanner}'s `connect`"), "missing its windows")
        }
        Gate::BurstWindows if stage == Stage::Initiating => {
            (format!("the `burst` of {scanner}'s `connect`"), "missing those windows")
        }
        Gate::Windows => (format!("{scanner}'s scan interval"), "missing the windows"),
        Gate::BurstWindows => {
            (format!("the scan interval of {scanner}'s `burst`"), "missing those windows")
        }
        Gate::Pause(_) => (format!("{scanner}'s pauses"), "falling into the pauses"),
    };
    let own = value(setup, found);
    let cycle = gate_period(given, resonant);
    match found.train {
        Train::Events | Train::Burst => {
            let during = if found.train == Train::Burst { " during its `burst`" } else { "" };
            let mean = own + target.mean_delay();
            let delay = match target.mean_delay() {
                Duration::ZERO => String::new(),
                delay => format!(
                    " That {} is the mean interval: the adv_interval of {} plus {}, which is half of the longest random delay.",
                    spelled(mean),
                    spelled(own),
                    spelled(delay),
                ),
            };
            let sum = equation(found.beats, mean, cycle);
            format!(
                "{leading} interval{during} resonates with {gate}: {sum}, so its events keep {miss}.{delay}"
            )
        }
        Train::Cycle => {
            let sum = equation(found.beats, target.mean_interval(), cycle);
            format!(
                "{leading} `Cycle` resonates with {gate}: {sum}, so its events keep {miss}. That {} is the mean of its intervals, with their random delay. Change one of them, so that a round takes another time.",
                spelled(target.mean_interval()),
            )
        }
        Train::Messages => {
            let clocks = match found.is_endless() {
                true => {
                    " The clocks are exact, so it never ends. With a real `clock_ppm`, misses would still come in long spells."
                }
                false => "",
            };
            let sum = ratio(own, cycle);
            format!(
                "The `every` of {whose} messages resonates with {gate}: {sum}, so a run's messages keep {miss}.{clocks}"
            )
        }
        Train::Windows => {
            let sum = equation(found.beats, own, cycle);
            let interval = match stage {
                Stage::Scanning => "scan interval",
                Stage::Initiating => "`interval` of `connect`",
            };
            format!(
                "The {interval} resonates with {gate}: {sum}, so in some runs its windows keep {miss}."
            )
        }
    }
}

/// How often its gate recurs.
pub(crate) fn gate_period(setup: &Setup, Resonant { resonance, stage }: Resonant) -> Duration {
    let scanner = &stage.of(setup).scanners[resonance.scanner.index()];
    match resonance.gate {
        Gate::Windows => scanner.interval,
        Gate::BurstWindows => scanner.burst.map_or(scanner.interval, |it| it.interval),
        Gate::Pause(place) => scanner.pauses[place].every,
    }
}

/// `1 × 205ms is about 2 × 102.4ms`.
fn equation(beats: u64, period: Duration, cycle: Duration) -> String {
    let cycles = (beats as f64 * period.as_secs_f64() / cycle.as_secs_f64()).round() as u64;
    let nanos = |count: u64, each: Duration| u128::from(count) * u128::from(each.as_nanos());
    let about = if nanos(beats, period) == nanos(cycles, cycle) { "" } else { "about " };
    format!("{beats} × {} is {about}{cycles} × {}", spelled(period), spelled(cycle))
}

/// `1min is 187.5 × 320ms`.
fn ratio(period: Duration, cycle: Duration) -> String {
    let thousandths = 1_000 * u128::from(period.as_nanos());
    let about = if thousandths % u128::from(cycle.as_nanos()) == 0 { "" } else { "about " };
    let ratio = (thousandths as f64 / cycle.as_nanos() as f64).round() / 1_000.0;
    format!("{} is {about}{} × {}", spelled(period), plain(ratio), spelled(cycle))
}

fn predicted(result: &PointResult, Suggestion { adv_interval, mean_s }: Suggestion) -> String {
    let best = format!(
        "the best adv_interval is {}, with a mean of {}",
        quoted_interval(&result.point.setup, adv_interval),
        time(mean_s, 3)
    );
    match result.suggestion {
        Some(_) => format!("Within 10%, {best}."),
        None => format!(
            "Within 10%, for the target alone with that scanner, passive, in range, never busy and with exact clocks, {best}. Simulate it to be sure."
        ),
    }
}

/// With the mean interval too, if that is what the user gave.
fn quoted_interval(setup: &Setup, adv_interval: Duration) -> String {
    let mean = adv_interval + setup.target.mean_delay();
    match setup.target.interval {
        Interval::Adv(_) => format!("\"{}\"", spelled(adv_interval)),
        Interval::Mean(_) => {
            format!("\"{}\" (a mean_interval of \"{}\")", spelled(adv_interval), spelled(mean))
        }
    }
}

/// The value of the field that sets the train's period.
fn value(setup: &Setup, found: Resonance) -> Duration {
    let target = &setup.target;
    match found.train {
        Train::Events | Train::Cycle => target.adv_interval(),
        Train::Burst => target.burst.map(|it| it.adv_interval).unwrap_or_default(),
        Train::Messages => target.messages.and_then(|it| it.every).unwrap_or_default(),
        Train::Windows => setup.scanners[found.scanner.index()].interval,
    }
}

/// The field that sets a resonant train's period.
struct Setting {
    setup: Setup,
    found: Resonance,
    stage: Stage,
}

/// Evenly spaced values.
struct Steps {
    first: Duration,
    step: Duration,
    count: u64,
}

impl Steps {
    /// Multiples of a unit, from one value to at most another.
    fn between(from: Duration, to: Duration, unit: Duration) -> Self {
        let first = from.as_nanos().div_ceil(unit.as_nanos());
        let span = (to.as_nanos() / unit.as_nanos()).saturating_sub(first);
        // An odd stride meets every remainder of a round period.
        let stride = (span / ALTERNATIVES) | 1;
        Self { first: unit * first, step: unit * stride, count: span / stride + 1 }
    }

    fn at(&self, place: u64) -> Duration {
        self.first + self.step * place
    }
}

impl Setting {
    fn resonant(&self) -> Resonant {
        Resonant { resonance: self.found, stage: self.stage }
    }

    fn value(&self) -> Duration {
        value(&self.stage.of(&self.setup), self.found)
    }

    fn alternatives(&self) -> Steps {
        let own = self.value();
        let reach = own / REACH;
        let place = self.found.scanner.index();
        match self.found.train {
            Train::Events | Train::Cycle | Train::Burst => {
                let shortest = own.min(*ADV_INTERVALS.start());
                let longest = (own + reach).min(longest_like(own));
                Steps::between((own - reach).max(shortest), longest, CONTROLLER_UNIT)
            }
            // A shorter period might not hold a message. One cycle more meets every offset.
            Train::Messages => {
                let cycle = gate_period(&self.setup, self.resonant());
                Steps::between(own, own + cycle.min(reach), EVERY_STEP)
            }
            Train::Windows => {
                let shortest = (own - reach).max(self.stage.of(&self.setup).scanners[place].window);
                Steps::between(shortest, own + reach, CONTROLLER_UNIT)
            }
        }
    }

    /// The radios with another value, unless a message would then outlast its period, or no one
    /// value sets the period.
    fn with(&self, value: Duration) -> Option<Setup> {
        let mut setup = self.setup.clone();
        let target = &mut setup.target;
        match self.found.train {
            Train::Events => target.interval = Interval::Adv(value),
            Train::Cycle => return None,
            Train::Burst => target.burst.as_mut()?.adv_interval = value,
            Train::Messages => target.messages.as_mut()?.every = Some(value),
            Train::Windows => {
                let scanner = &mut setup.scanners[self.found.scanner.index()];
                match self.stage {
                    Stage::Scanning => scanner.interval = value,
                    Stage::Initiating => scanner.connect.as_mut()?.interval = value,
                }
            }
        }
        let every = target.messages.and_then(|it| it.every);
        let fits = every.is_none() || target.longest_message(target.adv_interval()) < every;
        fits.then_some(setup)
    }

    /// Names the value nearby that keeps step least, if that does no harm.
    fn harmless(&self) -> Option<String> {
        let own = self.value();
        let steps = self.alternatives();
        let each = (0..steps.count).map(|place| steps.at(place)).filter_map(|value| {
            let worst = resonant::worst_at_any_offset(&self.with(value)?);
            let slowdown = worst.map_or(0.0, |it| it.slowdown);
            let distance = value.as_nanos().abs_diff(own.as_nanos());
            worst.is_none_or(|it| !it.is_harmful()).then_some((slowdown, distance, value))
        });
        let (_, _, best) = each.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)))?;
        let setting = match self.found.train {
            Train::Events => format!("An adv_interval of {}", quoted_interval(&self.setup, best)),
            Train::Cycle => return None,
            Train::Burst => format!("A burst at \"{}\"", spelled(best)),
            Train::Messages => format!("An `every` of \"{}\"", spelled(best)),
            Train::Windows if self.stage == Stage::Initiating => {
                format!("An `interval` of \"{}\"", spelled(best))
            }
            Train::Windows => format!("A scan interval of \"{}\"", spelled(best)),
        };
        Some(format!("{setting} does not resonate."))
    }

    fn tuning(&self, result: &PointResult) -> Option<TuneCommand> {
        let point = &result.point;
        let target = &self.setup.target;
        // A node's scanner has no entry in `scanners`.
        let entry = point.scanner_entries.get(self.found.scanner.index());
        let variable = match self.found.train {
            Train::Events => "target.adv_interval".to_owned(),
            Train::Cycle => return None,
            Train::Burst => "target.burst.adv_interval".to_owned(),
            Train::Messages => "target.messages.every".to_owned(),
            Train::Windows if self.stage == Stage::Initiating => {
                format!("scanners.{}.connect.interval", entry?)
            }
            // An initiator's scan may be written in either of two places.
            Train::Windows if point.setup.connects() => return None,
            Train::Windows => format!("scanners.{}.interval", entry?),
        };
        let steps = self.alternatives();
        let [from, to, step] = [steps.first, steps.at(steps.count - 1), steps.step].map(spelled);
        let mut set = vec![format!("{variable}=(from:{from},to:{to},step:{step})")];
        // A preset's burst is replaced as a whole.
        let burst = target.burst.filter(|_| self.found.train == Train::Burst);
        set.extend(burst.map(|it| format!("target.burst.lasts={}", spelled(it.lasts))));
        let may_not_fit = target.extended.is_some()
            || steps.first < target.event_length_if_scanned()
            || self.with(steps.at(steps.count - 1)).is_none();
        set.extend(may_not_fit.then(|| "skip_impossible=true".to_owned()));
        let (within, share) = goal(point, self.resonant());
        // No value saves the runs whose request fails.
        let runs = result.simulated.as_ref().and_then(|it| it.connection.as_ref());
        let failed = runs.and_then(|it| it.requests_failed).unwrap_or(0.0);
        let share = if failed > 0.0 { in_hundredths(share * (1.0 - failed)) } else { share };
        Some(TuneCommand { set, variable, within, share })
    }
}

/// A deadline and a share that a value which does not resonate should meet. The deadline is one of
/// the point's own if that will do.
fn goal(point: &Point, Resonant { resonance: found, stage }: Resonant) -> (Duration, f64) {
    let setup = &point.setup;
    let as_met = |each: Stage| {
        let mut setup = each.of(setup).into_owned();
        // Where a burst's windows resonate, those are the ones that the runs meet.
        let scanner = &mut setup.scanners[found.scanner.index()];
        let is_met = each == stage && found.gate == Gate::BurstWindows;
        if let Some(burst) = scanner.burst.take_if(|_| is_met) {
            scanner.window = burst.window;
            scanner.interval = burst.interval;
        }
        setup
    };
    let waits: Vec<_> = Stage::all(setup).map(as_met).collect();
    let delay = stages::initiators(setup).map(|it| it.connect.delay).min().unwrap_or_default();
    // The waits share the time equally, and a run is late if any of them is.
    let by_chance = |within: Duration| {
        let each = within.saturating_sub(delay) / waits.len() as u64;
        waits.iter().map(|wait| misses::by_chance(wait, each)).sum::<f64>().min(1.0)
    };
    let mut deadlines = point.deadlines.clone();
    deadlines.sort_unstable();
    let mut times = deadlines.into_iter().chain(round_times()).filter(|it| *it <= setup.horizon);
    match times.find(|&within| by_chance(within) <= MISSED_BY_CHANCE) {
        Some(within) => (within, GOAL),
        None => (setup.horizon, in_hundredths(GOAL * (1.0 - by_chance(setup.horizon)))),
    }
}

/// A share, rounded down to a whole percentage that is not zero.
fn in_hundredths(share: f64) -> f64 {
    (100.0 * share).floor().max(1.0) / 100.0
}
