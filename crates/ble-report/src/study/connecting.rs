//! The figures of runs that end with a connection: where their time goes, and what fails.

use ble_scenario::wording::{listed, percent, time};
use ble_study::results::{AttemptFailure, Connection, PointResult, Study};

use super::figures::{Figure, Figures};
use super::measure::Measure;
use super::sweep::Sweep;

/// Goes with every answer, since users who time a connection include these.
pub(crate) const ON_TOP: &str = "Pairing and service discovery come on top.";

/// An answer names up to so many parts of the time, each of which takes at least this share of it.
const MOST_NAMED: usize = 3;
const NOTABLE: f64 = 0.1;

/// No run takes less than a nanosecond for anything, so a shorter part is a prediction's rounding.
const SHORTEST_S: f64 = 1e-9;

pub(crate) fn cause_name(cause: AttemptFailure) -> &'static str {
    match cause {
        AttemptFailure::TimedOut => "timed out",
        AttemptFailure::ScanRequest => "met a scan request",
        AttemptFailure::OtherInitiator => "met another initiator",
        AttemptFailure::Collided => "collided",
        AttemptFailure::Lost => "were lost",
        AttemptFailure::TooWeak => "were too weak",
        AttemptFailure::NoAnswer => "got no answer",
        _ => "failed otherwise",
    }
}

/// A part of the time to connect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Finding,
    Delay,
    Waiting,
    Establishing,
    /// All the attempts that failed.
    Failed,
    /// Those that failed for one cause, which only runs tell.
    FailedBy(AttemptFailure),
}

impl Part {
    const OF_SUCCESS: [Self; 4] = [Self::Finding, Self::Delay, Self::Waiting, Self::Establishing];

    /// The finest parts that make up the whole: those of the attempt that succeeds, and then the
    /// failures.
    pub(crate) fn finest(is_simulated: bool) -> Vec<Self> {
        let failures = if is_simulated {
            &AttemptFailure::ALL.map(Self::FailedBy)[..]
        } else {
            &[Self::Failed]
        };
        [&Self::OF_SUCCESS, failures].concat()
    }

    pub(crate) fn name(self) -> String {
        match self {
            Self::Finding => "finding the device".to_owned(),
            Self::Delay => "the host's delay".to_owned(),
            Self::Waiting => "waiting for the next event".to_owned(),
            Self::Establishing => "setting the link up".to_owned(),
            Self::Failed => "failed attempts".to_owned(),
            Self::FailedBy(cause) => format!("attempts that {}", cause_name(cause)),
        }
    }

    /// Its mean over the runs that connect: from the runs if there are any, or else as predicted.
    pub(crate) fn seconds(self, result: &PointResult) -> Option<f64> {
        if result.simulated.is_some() { self.simulated(result) } else { self.predicted(result) }
    }

    fn simulated(self, result: &PointResult) -> Option<f64> {
        let connection = simulated(result)?;
        let time = connection.time.as_ref()?;
        Some(match self {
            Self::Finding => time.finding_s,
            Self::Delay => time.delay_s,
            Self::Waiting => time.waiting_s,
            Self::Establishing => time.establishing_s,
            Self::Failed => time.failed_s,
            Self::FailedBy(cause) => {
                let own = connection.failures.iter().find(|it| it.cause == cause);
                own.and_then(|it| it.time_s).unwrap_or(0.0)
            }
        })
    }

    fn predicted(self, result: &PointResult) -> Option<f64> {
        let time = result.predicted.as_ref()?.connection?.time?;
        match self {
            Self::Finding => Some(time.finding_s),
            Self::Delay => Some(time.delay_s),
            Self::Waiting => Some(time.waiting_s),
            Self::Establishing => Some(time.establishing_s),
            Self::Failed => Some(time.failed_s),
            Self::FailedBy(_) => None,
        }
    }

    /// Whether it takes any time at some point.
    pub(crate) fn occurs(self, study: &Study) -> bool {
        study.points.iter().any(|result| self.seconds(result) >= Some(SHORTEST_S))
    }
}

/// How many attempts of a run fail for a cause, on average.
pub(crate) fn failures(connection: &Connection, cause: AttemptFailure) -> f64 {
    let own = connection.failures.iter().find(|it| it.cause == cause);
    own.map_or(0.0, |it| it.mean_attempts)
}

pub(crate) fn simulated(result: &PointResult) -> Option<&Connection> {
    result.simulated.as_ref()?.connection.as_ref()
}

fn connections(study: &Study) -> impl Iterator<Item = &Connection> {
    study.points.iter().filter_map(simulated)
}

impl Figures<'_> {
    /// The parts of the mean time to connect, but for those that are zero everywhere.
    pub(crate) fn time_parts(self) -> Vec<Figure> {
        self.parts(Part::finest(false))
    }

    /// The same for the time in failed attempts.
    pub(crate) fn failed_time_parts(self) -> Vec<Figure> {
        self.parts(AttemptFailure::ALL.map(Part::FailedBy).into())
    }

    pub(crate) fn parts(self, parts: Vec<Part>) -> Vec<Figure> {
        let figure = |part: Part| {
            let simulated = self.cells(|result| Some(time(part.simulated(result)?, 3)));
            let predicted = self.cells(|result| Some(time(part.predicted(result)?, 3)));
            Figure::new(part.name(), simulated, predicted)
        };
        parts.into_iter().filter(|part| part.occurs(self.0)).map(figure).collect()
    }

    /// The runs that gave up, unless none does.
    pub(crate) fn gave_up(self) -> Option<Figure> {
        let occurs = |result| {
            let reading = Measure::GaveUp.read(result);
            reading.value() > Some(0.0) || reading.predicted > Some(0.0)
        };
        self.0.points.iter().any(occurs).then(|| self.share(Measure::GaveUp))
    }

    pub(crate) fn attempts(self) -> Figure {
        let runs = |cell: fn(&Connection) -> Option<String>| self.cells(|it| cell(simulated(it)?));
        let predicted = self.predicted(|it| Some(attempts(it.connection?.mean_attempts)));
        Figure {
            error: runs(|it| Some(format!("± {:.3}", it.mean_attempts_se?))),
            ..Figure::new("attempts a run", runs(|it| Some(attempts(it.mean_attempts))), predicted)
        }
    }

    /// Those that fail, by each cause that occurs.
    pub(crate) fn failed_attempts(self) -> Vec<Figure> {
        let occurs = |cause: &_| connections(self.0).any(|it| failures(it, *cause) > 0.0);
        let figure = |cause| {
            let cells = self.cells(|result| Some(attempts(failures(simulated(result)?, cause))));
            Figure::new(format!("that {}", cause_name(cause)), cells, None)
        };
        AttemptFailure::ALL.into_iter().filter(occurs).map(figure).collect()
    }
}

/// A mean number of attempts. One that is rare does not read as none.
fn attempts(mean: f64) -> String {
    const LEAST_SHOWN: f64 = 0.001;
    if mean > 0.0 && mean < LEAST_SHOWN { format!("< {LEAST_SHOWN}") } else { format!("{mean:.3}") }
}

/// A sentence on the mean time to connect at one point, and where most of it goes.
pub(super) fn where_time_goes(result: &PointResult) -> Option<String> {
    let reading = Measure::Mean.read(result);
    let mean = reading.value()?;
    let lead = match reading.left_out {
        0.0 => "connecting takes".to_owned(),
        left_out => format!("the {} that connect take", percent(1.0 - left_out, 0)),
    };
    let parts = largest_parts(result, mean).map(|parts| format!(", with {parts}"));
    Some(format!("{lead} {} on average{}.", time(mean, 3), parts.unwrap_or_default()))
}

/// The same for the point of a sweep that has the longest mean, among those that most runs have.
pub(super) fn at_slowest(sweep: &Sweep<'_>) -> Option<String> {
    let is_telling = |result| !Measure::is_minority(Measure::Mean.read(result).left_out);
    let means = Measure::Mean.values(sweep.study).filter(|(_, result)| is_telling(result));
    let (_, slowest) = means.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let place = sweep.settings(&sweep.varying, slowest);
    Some(format!("At {place}, {}", where_time_goes(slowest)?))
}

/// `257 ms finding the device and 130 ms waiting for the next event`.
fn largest_parts(result: &PointResult, mean_s: f64) -> Option<String> {
    let parts = Part::finest(result.simulated.is_some()).into_iter();
    let mut parts: Vec<_> = parts.filter_map(|part| Some((part.seconds(result)?, part))).collect();
    parts.retain(|(seconds, _)| *seconds >= NOTABLE * mean_s);
    parts.sort_by(|a, b| b.0.total_cmp(&a.0));
    let words = |(seconds, part): &(f64, Part)| {
        let is_noun = matches!(part, Part::Delay | Part::Failed | Part::FailedBy(_));
        format!("{}{} {}", time(*seconds, 3), if is_noun { " in" } else { "" }, part.name())
    };
    let named: Vec<_> = parts.iter().take(MOST_NAMED).map(words).collect();
    (!named.is_empty()).then(|| listed(&named))
}

/// A sentence on the requests that fail at one point, if any does.
pub(super) fn failed_requests(result: &PointResult) -> Option<String> {
    let share = Measure::RequestsFailed.read(result).value().filter(|share| *share > 0.0)?;
    Some(format!("{} of the connection requests fail.", percent(share, 0)))
}
