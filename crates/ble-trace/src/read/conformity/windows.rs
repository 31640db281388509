//! The windows of a steady scanner or of an attempt to connect, against their settings.

use std::borrow::Cow;
use std::ops::Range;

use ble_des_core::{Duration, Instant, ScannerId};
use ble_gap::Window;
use ble_gap::params::{ScanPhy, Scanner, Starts};
use ble_phy::{Channel, Phy};
use ble_scenario::spelled;

use super::{Conformity, FALSE_ALARM, ROUNDING, apart, coincide, contrast, moment, tolerance};

/// So many windows in a row, and so many spans, are followed where a node gives its windows up.
/// A longer gap is not checked.
const MOST_YIELDED: usize = 1_000;

/// The windows of one stretch of a scanner's life: its burst, or what follows.
#[derive(Clone, Copy)]
struct Pace {
    listening: Duration,
    interval: Duration,
    /// When it cuts any open window short.
    ends: Instant,
}

/// When a window is to open.
#[derive(Clone, Copy)]
struct Due {
    at: Instant,
    slack: Duration,
    after: After,
}

/// What comes just before a window.
#[derive(Clone, Copy, PartialEq, Eq)]
enum After {
    /// The scanner's start, or the end of its burst.
    Start,
    /// A window that opened then.
    Opened(Instant),
    /// A window that its node gave up for an event of its own.
    Yielded,
}

/// One scanner in one run.
pub(crate) struct WindowWatch<'a> {
    /// Its name, safe to print.
    name: String,
    id: ScannerId,
    settings: Cow<'a, Scanner>,
    /// When it starts to listen, if its windows are an attempt's.
    attempt_from: Option<Instant>,
    /// Its latest window. The end of the run may have cut it, unless another follows.
    latest: Option<Window>,
    /// With `yields: Window`, the spans of its node's own events since that opened.
    spans: Option<Vec<Range<Instant>>>,
}

impl<'a> WindowWatch<'a> {
    pub(crate) fn new(name: String, id: ScannerId, settings: &'a Scanner) -> Self {
        let settings = Cow::Borrowed(settings);
        Self { name, id, settings, attempt_from: None, latest: None, spans: None }
    }

    /// The same for one attempt of a scanner, if that has `connect`.
    pub(crate) fn of_attempt(
        name: String,
        id: ScannerId,
        scanner: &'a Scanner,
        listens_from: Instant,
    ) -> Option<Self> {
        let settings = Cow::Owned(scanner.initiating()?);
        Some(Self { settings, attempt_from: Some(listens_from), ..Self::new(name, id, scanner) })
    }

    /// What its `starts` and its `burst` count from.
    fn origin(&self) -> Instant {
        self.attempt_from.unwrap_or(Instant::ZERO)
    }

    /// The same, for a node with `yields: Window`.
    pub(crate) fn yielding(self) -> Self {
        Self { spans: Some(Vec::new()), ..self }
    }

    fn pace_at(&self, at: Instant) -> Pace {
        let settings = &self.settings;
        match settings.burst.filter(|burst| at < self.origin() + burst.lasts) {
            Some(burst) => Pace {
                listening: settings.listening_in(burst.window, burst.interval),
                interval: burst.interval,
                ends: self.origin() + burst.lasts,
            },
            None => Pace {
                listening: settings.listening(),
                interval: settings.interval,
                ends: Instant::NEVER,
            },
        }
    }

    fn tolerance(&self, nominal: Duration) -> Duration {
        tolerance(nominal, self.settings.clock_ppm)
    }

    /// A tool that starts at zero opens there the window that is under way.
    fn may_be_under_way(&self, window: Window) -> bool {
        window.opens == Instant::ZERO && self.settings.starts == Starts::Earlier
    }

    /// Takes the span of an event of its node's own, which begins now.
    pub(crate) fn is_taken(&mut self, span: Range<Instant>, all: &mut Conformity) {
        let Some(spans) = &mut self.spans else { return };
        if spans.len() < MOST_YIELDED {
            spans.push(span.clone());
        }
        if self.latest.is_some_and(|window| span.start < window.closes) {
            self.refute_overlap(all);
        }
    }

    fn refute_overlap(&self, all: &mut Conformity) {
        all.refute(|| {
            format!(
                "The trace shows {} with a window open during its own event, and the scenario has `yields: Window`.",
                self.name
            )
        });
    }

    /// Takes a window that has just opened.
    pub(crate) fn opens(&mut self, window: Window, all: &mut Conformity) {
        let due = self.due_by(window.opens, all);
        if let Some(last) = self.latest.filter(|last| !self.may_be_under_way(*last)) {
            self.check_length(last, all);
        }
        if let Some(due) = due {
            self.check_opening(window, due, all);
        }
        // With no window due, only a scanner that yields none is known to have skipped none.
        let is_next = due.map_or(self.spans.is_none(), |due| matches!(due.after, After::Opened(_)));
        self.check_phy(window.phy, self.latest.filter(|_| is_next), all);
        let is_first = self.latest.is_none() && self.attempt_from.is_none();
        if is_first && !(window.opens == Instant::ZERO && is_on_37(window)) {
            all.starts.insert(self.id, None);
        }
        if self.spans.iter().flatten().any(|span| window.opens < span.end) {
            self.refute_overlap(all);
        }
        self.spans.iter_mut().for_each(Vec::clear);
        self.latest = Some(window);
    }

    /// The next window that it does not give up before a time, if that is known.
    fn due_by(&self, time: Instant, all: &mut Conformity) -> Option<Due> {
        let start = |at| Due { at, slack: ROUNDING, after: After::Start };
        let (pace, next) = match self.latest {
            Some(last) if self.may_be_under_way(last) => return None,
            Some(last) => {
                let pace = self.pace_at(last.opens);
                let slack = self.tolerance(pace.interval);
                (
                    pace,
                    Due { at: last.opens + pace.interval, slack, after: After::Opened(last.opens) },
                )
            }
            None if self.settings.starts == Starts::Earlier => return None,
            None => (self.pace_at(self.origin()), start(self.origin())),
        };
        let due = self.pass_yielded(next, pace, time.min(pace.ends))?;
        if time < pace.ends {
            return Some(due);
        }
        if due.at + due.slack < pace.ends {
            self.refute_missing(due.at, all);
        }
        self.pass_yielded(start(pace.ends), self.pace_at(pace.ends), time)
    }

    /// Passes over the windows before a time that its node's own events may have taken.
    fn pass_yielded(&self, mut due: Due, pace: Pace, time: Instant) -> Option<Due> {
        let Some(spans) = &self.spans else { return Some(due) };
        for _ in (0..MOST_YIELDED).filter(|_| spans.len() < MOST_YIELDED) {
            let earliest = due.at - due.slack;
            let latest = due.at + due.slack + pace.listening + self.tolerance(pace.listening);
            let is_taken = spans.iter().any(|span| span.start < latest && earliest < span.end);
            if time <= due.at + due.slack || !is_taken {
                return Some(due);
            }
            let slack = due.slack + self.tolerance(pace.interval);
            due = Due { at: due.at + pace.interval, slack, after: After::Yielded };
        }
        None
    }

    fn check_opening(&self, window: Window, due: Due, all: &mut Conformity) {
        let name = &self.name;
        let is_in_time = window.opens.since(due.at).max(due.at.since(window.opens)) <= due.slack;
        match due.after {
            After::Start if !(is_in_time && is_on_37(window)) => all.refute(|| {
                let (seen, channel) = (moment(window.opens), window.channel);
                let field = match (self.attempt_from, self.settings.burst) {
                    (Some(_), _) => "connect",
                    (None, Some(_)) => "burst",
                    (None, None) => "starts",
                };
                format!(
                    "The trace shows {name} opening a window at {seen} on channel {channel}, and by the scenario's `{field}` it starts at {} on channel 37.",
                    moment(due.at)
                )
            }),
            After::Opened(last) if !is_in_time => all.refute(|| {
                let what = format!("{name} with an interval");
                contrast(&what, window.opens.since(last), &spelled(due.at.since(last)))
            }),
            After::Yielded if !is_in_time => self.refute_missing(due.at, all),
            _ => {}
        }
    }

    fn refute_missing(&self, due: Instant, all: &mut Conformity) {
        all.refute(|| {
            let (name, due) = (&self.name, moment(due));
            format!("The trace shows {name} with no window at {due}, and the scenario has one.")
        });
    }

    /// `last` is the window just before, if there is one.
    fn check_phy(&self, phy: Phy, last: Option<Window>, all: &mut Conformity) {
        let expected = self.settings.phy;
        let repeats = expected == ScanPhy::Both && last.is_some_and(|last| last.phy == phy);
        if repeats || !expected.turns().contains(&phy) {
            let windows = if repeats { "two windows in a row" } else { "a window" };
            all.refute(|| {
                format!(
                    "The trace shows {} with {windows} on {phy}, and the scenario has `phy: {expected:?}`.",
                    self.name
                )
            });
        }
    }

    /// How long a window that opens at a time is to last, and how far it may be from that.
    fn length_at(&self, opens: Instant) -> (Duration, Duration) {
        let pace = self.pace_at(opens);
        (pace.listening.min(pace.ends.since(opens)), self.tolerance(pace.listening))
    }

    fn check_length(&self, window: Window, all: &mut Conformity) {
        let seen = window.closes.since(window.opens);
        let (expected, slack) = self.length_at(window.opens);
        if apart(seen, expected) > slack {
            all.refute(|| {
                contrast(&format!("{} with a window", self.name), seen, &spelled(expected))
            });
        }
    }

    /// `may_be_cut` says that the run may have ended here.
    pub(crate) fn closes(&mut self, at: Instant, may_be_cut: bool, all: &mut Conformity) {
        let Some(open) = self.latest else { return };
        let window = *self.latest.insert(Window { closes: at, ..open });
        let seen = at.since(window.opens);
        let (expected, slack) = self.length_at(window.opens);
        let may_be_under_way = self.may_be_under_way(window);
        if seen > expected || !(may_be_cut || may_be_under_way) {
            self.check_length(window, all);
        }
        if may_be_under_way && is_on_37(window) {
            let turns = Channel::PRIMARY.len() * self.settings.phy.turns().len();
            let cycle = self.settings.interval * turns as u64;
            // A window that is under way looks whole if it opened this little before zero.
            let chance = (slack * 2).as_secs_f64() / cycle.as_secs_f64();
            let start = all.starts.entry(self.id).or_insert_with(|| Some(Start::of(&self.name)));
            match start {
                Some(start) if seen + slack >= expected => start.chance *= chance.min(1.0),
                _ if may_be_cut => {}
                _ => *start = None,
            }
        }
    }

    /// Its initiator has taken a step that ends these windows, and cuts any that is open.
    pub(crate) fn stop(&self, at: Instant, all: &mut Conformity) {
        match self.latest {
            Some(last) if last.closes == Instant::MAX => all.refute(|| {
                let (name, at) = (&self.name, moment(at));
                format!("The trace shows {name} with a window that stays open past a step of its attempt at {at}.")
            }),
            Some(last) if !coincide(last.closes, at) && !self.may_be_under_way(last) => {
                self.check_length(last, all);
            }
            _ => {}
        }
        // A node may have given a window up for an event that is yet to come.
        if self.spans.is_none()
            && let Some(due) = self.due_by(at, all).filter(|due| due.at + due.slack < at)
        {
            self.refute_missing(due.at, all);
        }
    }

    /// The run has been shown until `end`.
    pub(crate) fn finish(&self, end: Instant, all: &mut Conformity) {
        if self.latest.is_some() || self.spans.is_some() {
            return;
        }
        let first_by = match self.settings.starts {
            Starts::Earlier => self.settings.interval + self.tolerance(self.settings.interval),
            Starts::AtZero => ROUNDING,
        };
        if self.origin() + first_by < end {
            all.refute(|| {
                let (name, end) = (&self.name, moment(end));
                format!(
                    "The trace shows no window of {name} in {end}, and in the scenario it scans."
                )
            });
        }
    }
}

/// A scanner that has opened a whole window on channel 37 at zero in every run so far, although it
/// is to have started earlier.
pub(super) struct Start {
    name: String,
    /// The chance of that.
    chance: f64,
}

impl Start {
    fn of(name: &str) -> Self {
        Self { name: name.to_owned(), chance: 1.0 }
    }

    /// A sentence on it, if that is no coincidence.
    pub(super) fn verdict(&self) -> Option<String> {
        (self.chance < FALSE_ALARM).then(|| {
            format!(
                "The trace shows {} starting at zero on channel 37 in every run, and the scenario has `starts: Earlier`.",
                self.name
            )
        })
    }
}

fn is_on_37(window: Window) -> bool {
    window.channel == Channel::PRIMARY[0]
}
