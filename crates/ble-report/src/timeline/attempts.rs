//! The lanes of a picture that show attempts to connect, and the words for where their time went.

use std::collections::BTreeMap;
use std::ops::Range;

use ble_des_core::{Actor, Duration, Instant, ScannerId};
use ble_gap::AttemptStep;
use ble_gap::params::Setup;
use ble_scenario::wording::{counted, grouped, time};
use ble_trace::words::failure_phrase;
use ble_trace::{Attempt, AttemptEnd, AttemptLog, Stage};

/// Of more initiators than this, only the one that connected and the first others have lanes.
pub(super) const MOST_LANES: usize = 4;
/// The stages on the way to a connection, with their classes.
const STAGES: [(Stage, &str); 4] = [
    (Stage::Finding, "finding"),
    (Stage::Delay, "delay"),
    (Stage::Waiting, "waiting"),
    (Stage::Establishing, "establishing"),
];
const FAILED: &str = "failed";
const RETRYING: &str = "retrying";
/// The part of a failed attempt that comes after its request.
const IN_VAIN: &str = "in_vain";

/// A stretch of an initiator's lane.
pub(super) struct Stretch {
    pub class: &'static str,
    pub span: Range<Instant>,
    pub story: String,
}

/// Words that stand in an initiator's lane, if they fit into this time.
pub(super) struct Heading {
    pub span: Range<Instant>,
    /// The longest first.
    pub choices: Vec<String>,
}

/// The attempts of one run.
pub(super) struct AttemptMarks {
    pub log: AttemptLog,
    attempts: Vec<Attempt>,
    /// What the initiators that were between attempts at the end were doing.
    idle: Vec<(ScannerId, Stage, Range<Instant>)>,
}

impl AttemptMarks {
    pub fn new(setup: &Setup) -> Self {
        Self { log: AttemptLog::new(setup), attempts: Vec::new(), idle: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.attempts.len()
    }

    pub fn add(&mut self, by: ScannerId, at: Instant, step: AttemptStep) {
        self.attempts.extend(self.log.follow(by, at, step));
    }

    /// The run is drawn until `end`.
    pub fn finish(&mut self, end: Instant) {
        self.attempts.extend(self.log.unfinished(end));
        self.idle.extend(self.log.idle(end));
    }

    fn winner(&self) -> Option<ScannerId> {
        self.attempts.iter().find(|it| it.end == AttemptEnd::Connected).map(|it| it.by)
    }

    /// The initiators that have lanes.
    pub fn drawn(&self) -> Vec<ScannerId> {
        let winner = self.winner();
        let others = self.log.initiators().filter(|id| Some(*id) != winner);
        let mut drawn: Vec<_> = winner.into_iter().chain(others).take(MOST_LANES).collect();
        drawn.sort_unstable();
        drawn
    }

    fn of(&self, by: ScannerId) -> impl Iterator<Item = &Attempt> {
        self.attempts.iter().filter(move |attempt| attempt.by == by)
    }

    /// What an initiator did outside its attempts.
    fn between(&self, by: ScannerId) -> impl Iterator<Item = (Stage, Range<Instant>)> {
        let last = self.idle.iter().filter(move |(id, ..)| *id == by);
        let last = last.map(|(_, stage, span)| (*stage, span.clone()));
        self.of(by).map(|it| it.lead.clone()).chain(last).filter(|(_, span)| !span.is_empty())
    }

    /// All that an initiator's lane is filled with.
    pub fn stretches(&self, by: ScannerId) -> Vec<Stretch> {
        let between = self.between(by).map(|(stage, span)| Stretch {
            class: class_of(stage),
            story: lasting(stage.words(), &span),
            span,
        });
        let within = self.of(by).flat_map(|attempt| {
            attempt.stages().map(move |(stage, span)| Stretch {
                class: match (attempt.end, stage) {
                    (AttemptEnd::Failed(_), Stage::Establishing) => IN_VAIN,
                    (AttemptEnd::Failed(_), _) => FAILED,
                    _ => class_of(stage),
                },
                story: format!("{}; {}", attempt.title(), lasting(stage.words(), &span)),
                span,
            })
        });
        between.chain(within).collect()
    }

    /// A failed attempt is headed by its cause, and any other stretch by its stage.
    pub fn headings(&self, by: ScannerId) -> Vec<Heading> {
        let of_stage = |(stage, span): (Stage, Range<Instant>)| Heading {
            choices: vec![lasting(stage.words(), &span), stage.words().to_owned()],
            span,
        };
        let mut headings: Vec<_> = self.between(by).map(of_stage).collect();
        for attempt in self.of(by) {
            let span = attempt.span.clone();
            let cause = match attempt.end {
                AttemptEnd::Failed(cause) => failure_phrase(cause),
                AttemptEnd::CalledOff => "called off",
                AttemptEnd::Connected | AttemptEnd::Unfinished => {
                    headings.extend(attempt.stages().map(of_stage));
                    continue;
                }
            };
            let title = attempt.title();
            let choices = vec![lasting(&title, &span), title, cause.to_owned()];
            headings.push(Heading { span, choices });
        }
        headings
    }

    /// When each of an initiator's attempts was due.
    pub fn starts(&self, by: ScannerId) -> impl Iterator<Item = Instant> {
        self.of(by).map(|attempt| attempt.span.start)
    }

    /// How long it took until the last attempt was over.
    pub fn last_end(&self) -> Duration {
        let ends = self.attempts.iter().map(|attempt| attempt.span.end.since(Instant::ZERO));
        ends.max().unwrap_or_default()
    }

    /// Who connected, and at which attempt, such as `, at attempt 3 of scanner-1`.
    pub fn success(&self, setup: &Setup) -> Option<String> {
        let winner = self.winner()?;
        let number = grouped(self.of(winner).last()?.number);
        Some(match self.log.initiators().nth(1) {
            None => format!(", at attempt {number}"),
            Some(_) => format!(", at attempt {number} of {}", setup.peer(Actor::Scanner(winner))),
        })
    }

    /// The parts of the latency, as `simulated.connection.time` has them, if the run connected.
    pub fn time_spent(&self) -> Option<String> {
        let winner = self.winner()?;
        let last = self.of(winner).last()?;
        let failures = self.of(winner).filter(|it| matches!(it.end, AttemptEnd::Failed(_)));
        let retries = self.between(winner).filter(|(stage, _)| *stage == Stage::Retrying);
        let failed = failures.map(|it| length(&it.span)).chain(retries.map(|it| length(&it.1)));
        let failed = failed.fold(Duration::ZERO, |sum, time| sum + time);
        let finding = last.span.start.since(Instant::ZERO).saturating_sub(failed);
        let parts = [(Stage::Finding.words(), finding), ("failed attempts", failed)]
            .into_iter()
            .chain(last.stages().map(|(stage, span)| (stage.words(), length(&span))))
            .filter(|(_, lasts)| !lasts.is_zero())
            .map(|(words, lasts)| format!("{words} {}", time(lasts.as_secs_f64(), 3)));
        Some(format!("Where the time went: {}.", parts.collect::<Vec<_>>().join(", ")))
    }

    /// The failed attempts of all initiators by cause, if there were any.
    pub fn failures(&self) -> Option<String> {
        let mut causes = BTreeMap::<_, u64>::new();
        for attempt in &self.attempts {
            if let AttemptEnd::Failed(cause) = attempt.end {
                *causes.entry(cause).or_default() += 1;
            }
        }
        let all = counted(causes.values().sum(), "failed attempt");
        let each = causes.iter().map(|(cause, count)| match causes.len() {
            1 => failure_phrase(*cause).to_owned(),
            _ => format!("{} ({})", failure_phrase(*cause), grouped(*count)),
        });
        let each: Vec<_> = each.collect();
        (!each.is_empty()).then(|| format!("{all}: {}.", each.join(", ")))
    }
}

/// The classes of an initiator's lane, with their words.
pub(super) fn legend() -> impl Iterator<Item = (&'static str, &'static str)> {
    let failures = [
        (FAILED, "failed attempt"),
        (IN_VAIN, "its request and anchors"),
        (RETRYING, Stage::Retrying.words()),
    ];
    STAGES.into_iter().map(|(stage, class)| (class, stage.words())).chain(failures)
}

fn class_of(stage: Stage) -> &'static str {
    STAGES.into_iter().find(|(named, _)| *named == stage).map_or(RETRYING, |(_, class)| class)
}

fn length(span: &Range<Instant>) -> Duration {
    span.end.since(span.start)
}

fn lasting(words: &str, span: &Range<Instant>) -> String {
    format!("{words}, {}", time(length(span).as_secs_f64(), 3))
}
