//! Far quantiles, the rates of long silences and the time-outs, in words.

use ble_des_core::{Bounded, Quantile, SilenceRate, Timeout};
use ble_gap::params::Question;
use ble_scenario::wording::{exact_time, how_often, how_often_between, plain, time};
use ble_study::results::{PointResult, Study};

use super::figures::{Figure, Figures, plus_or_minus};
use super::measure::Measure;
use super::notes::{Note, prefix};
use super::sweep::Sweep;
use super::{common, names};
use crate::terminal::Tone;

pub(crate) const NOT_IN_THE_MODEL: &str =
    "Real radios also fail in ways that no model of timing holds.";
const SUCH_AS: &str = "A body in the way, a busy host or a restart can each cause a longer silence than any here. Take a rare rate as the least to expect.";
/// A deadline that fewer than this share of the gaps outlast is asked about as a time-out.
const RARE: f64 = 0.01;
/// A silence that comes this often, in a day, or less needs the note on real radios.
const SELDOM: f64 = 1.0;
/// The place among [`Timeout::PERIODS`] of the one that an answer gives: a month.
const HEADED_PERIOD: usize = 3;
/// Those of a day, a month and a year, which a sweep's table has room for.
const SWEPT_PERIODS: [usize; 3] = [1, HEADED_PERIOD, 4];
const PREDICTED_ONLY: &str = "predicted only";

/// A figure at one point: as simulated, and as predicted.
type Both = [Option<Bounded>; 2];

/// `p99.9`.
pub(crate) fn quantile_name(share: f64) -> String {
    format!("p{}", plain(100.0 * share))
}

fn rate(result: &PointResult, place: usize) -> Both {
    let simulated = result.simulated.as_ref().and_then(|it| it.gaps.as_ref()?.longer.as_ref());
    let predicted = result.predicted.as_ref().and_then(|it| it.gaps.as_ref()?.longer.as_ref());
    [simulated, predicted].map(|rates| rates?.get(place).copied().and_then(SilenceRate::bounded))
}

fn timeout(result: &PointResult, place: usize) -> Both {
    let simulated = result.simulated.as_ref().and_then(|it| it.gaps.as_ref()?.timeouts.as_ref());
    let predicted = result.predicted.as_ref().and_then(|it| it.gaps.as_ref()?.timeouts.as_ref());
    [simulated, predicted].map(|all| all?.get(place).copied().and_then(Timeout::bounded))
}

fn quantile(lists: [Option<&Vec<Quantile>>; 2], place: usize) -> Both {
    lists.map(|all| all?.get(place).copied().and_then(Quantile::bounded))
}

/// Whether a study has a deadline that few gaps outlast, as one that asks for a time-out has.
pub(crate) fn is_asked_about(study: &Study) -> bool {
    let is_rare = |result: &PointResult, place: usize| {
        let share = Measure::Gaps(place).read(result).value();
        rate(result, place).iter().any(Option::is_some) && share.is_none_or(|it| it > 1.0 - RARE)
    };
    let asks = |it: &PointResult| (0..it.point.deadlines.len()).any(|place| is_rare(it, place));
    study.points.iter().any(asks)
}

/// How a kind of figure is written, and how its bounds are.
#[derive(Clone, Copy)]
enum Kind {
    Time,
    Rate,
}

impl Kind {
    fn value(self, value: f64) -> String {
        match self {
            Self::Time => time(value, 3),
            Self::Rate => how_often(value),
        }
    }

    fn bounds(self, Bounded { low, high, .. }: Bounded) -> String {
        match self {
            Self::Time if high.is_finite() => format!("{} to {}", time(low, 3), time(high, 3)),
            Self::Time if low > 0.0 => format!("{} or more", time(low, 3)),
            Self::Time => "not known".to_owned(),
            Self::Rate => how_often_between(low, high),
        }
    }
}

impl Figures<'_> {
    /// A figure with its bounds. `lacks` says why some runs do not give it, if nothing else does.
    fn bounded(
        self,
        name: String,
        kind: Kind,
        read: &dyn Fn(&PointResult) -> Both,
        lacks: &dyn Fn(&PointResult) -> Option<String>,
    ) -> Figure {
        let simulated = self.cells(|result| match (read(result), kind) {
            _ if result.simulated.is_none() => None,
            ([Some(seen), _], Kind::Rate) if seen.value == 0.0 => Some("none seen".to_owned()),
            ([Some(seen), _], _) => Some(kind.value(seen.value)),
            ([None, Some(_)], _) => Some(PREDICTED_ONLY.to_owned()),
            ([None, None], _) => lacks(result),
        });
        let predicted = self.cells(|result| {
            let it = read(result)[1]?;
            // A figure that may be any amount smaller is only a bound.
            let is_bound = matches!(kind, Kind::Rate) && it.low == 0.0 && it.high > 0.0;
            Some(if is_bound { kind.bounds(it) } else { kind.value(it.value) })
        });
        let error = self.cells(|result| Some(kind.bounds(read(result)[0]?)));
        let predicted_error = self.cells(|result| {
            let it = read(result)[1]?;
            match kind {
                Kind::Time => Some(kind.bounds(it)),
                Kind::Rate => (it.low > 0.0).then(|| plus_or_minus(it.high / it.value - 1.0)),
            }
        });
        Figure { error, predicted_error, ..Figure::new(name, simulated, predicted) }
    }

    /// The scenario's `quantiles` of the latency, and then of the gaps.
    pub(crate) fn asked_quantiles(self) -> Vec<Figure> {
        let points = || self.0.points.iter();
        let most = points().map(|it| it.point.quantiles.len()).max().unwrap_or(0);
        let name = |place: usize| {
            let shared = common(points().map(|it| it.point.quantiles.get(place))).flatten();
            shared.map_or(format!("quantile {}", place + 1), |share| quantile_name(*share))
        };
        let too_few = || "too few runs".to_owned();
        let of_latency = |place| {
            let read = |it: &PointResult| {
                let simulated = it.simulated.as_ref().map(|it| &it.quantiles);
                quantile([simulated, it.predicted.as_ref().map(|it| &it.quantiles)], place)
            };
            let lacks = |it: &PointResult| {
                let is_cut =
                    it.simulated.as_ref()?.undiscovered > 1.0 - it.point.quantiles.get(place)?;
                Some(if is_cut { "past the horizon".to_owned() } else { too_few() })
            };
            self.bounded(name(place), Kind::Time, &read, &lacks)
        };
        let of_gaps = |place| {
            let read = |it: &PointResult| {
                let simulated = it.simulated.as_ref().and_then(|it| it.gaps.as_ref());
                let predicted = it.predicted.as_ref().and_then(|it| it.gaps.as_ref());
                quantile(
                    [simulated.map(|it| &it.quantiles), predicted.map(|it| &it.quantiles)],
                    place,
                )
            };
            let lacks = |it: &PointResult| it.simulated.as_ref()?.gaps.as_ref().map(|_| too_few());
            self.bounded(format!("gaps: {}", name(place)), Kind::Time, &read, &lacks)
        };
        (0..most).map(of_latency).chain((0..most).map(of_gaps)).collect()
    }

    /// How often a silence outlasts each deadline.
    pub(crate) fn silence_rates(self) -> Vec<Figure> {
        let points = || self.0.points.iter();
        let most = points().map(|it| it.point.deadlines.len()).max().unwrap_or(0);
        let figure = |place: usize| {
            let shared = common(points().map(|it| it.point.deadlines.get(place))).flatten();
            let time =
                shared.map_or(format!("deadline {}", place + 1), |it| exact_time(it.as_secs_f64()));
            self.bounded(
                format!("silent for over {time}"),
                Kind::Rate,
                &|it| rate(it, place),
                &|_| None,
            )
        };
        (0..most).map(figure).collect()
    }

    /// The silence that is outlasted once in each period.
    pub(crate) fn timeouts(self) -> Vec<Figure> {
        let is_shown = |place: &usize| self.0.points.len() == 1 || SWEPT_PERIODS.contains(place);
        let figure = |place: usize| {
            let name = format!("time-out: once {}", Timeout::PERIODS[place].0);
            self.bounded(name, Kind::Time, &|it| timeout(it, place), &|_| None)
        };
        (0..Timeout::PERIODS.len()).filter(is_shown).map(figure).collect()
    }
}

/// The figure to give in a sentence, and what to add if no run has shown it. Of two that agree,
/// that is the one with the closer bounds.
fn headed(result: &PointResult, [simulated, predicted]: Both) -> Option<(f64, &'static str)> {
    let only = if result.simulated.is_some() { ", by the prediction only" } else { "" };
    let predicted = predicted.filter(|it| it.low > 0.0 || it.high == 0.0);
    let Some(seen) = simulated.filter(|it| it.value > 0.0) else {
        return predicted.map(|it| (it.value, only));
    };
    let closer = predicted.filter(|it| seen.low <= it.low && it.high <= seen.high);
    Some((closer.unwrap_or(seen).value, ""))
}

/// How often one point's silences outlast its first rare deadline, and the time-out for a month.
pub(crate) fn answer(study: &Study) -> Option<String> {
    let [only] = &study.points[..] else { return None };
    let deadlines = only.point.deadlines.iter().enumerate();
    let mut rates = deadlines.filter_map(|(place, time)| {
        let (per_day, source) = headed(only, rate(only, place))?;
        let time = exact_time(time.as_secs_f64());
        Some(match per_day {
            0.0 => format!("No silence can outlast {time}."),
            _ => format!("A silence of over {time} comes {}{source}.", how_often(per_day)),
        })
    });
    let period = Timeout::PERIODS[HEADED_PERIOD].0;
    let timeout = headed(only, timeout(only, HEADED_PERIOD)).map(|(seconds, source)| {
        format!("A time-out of {} runs out by chance once {period}{source}.", time(seconds, 3))
    });
    let said: Vec<_> = rates.next().into_iter().chain(timeout).collect();
    (is_asked_about(study) && !said.is_empty()).then(|| said.join(" "))
}

/// What a reader must know before trusting those figures.
pub(crate) fn notes(sweep: &Sweep<'_>) -> Vec<Note> {
    let study = sweep.study;
    let note =
        |label: &str, text: String| Note { tone: Tone::Caution, label: label.to_owned(), text };
    let has_timeouts = |it: &&PointResult| timeout(it, 0).iter().any(Option::is_some);
    let rates = |it: &PointResult| {
        let each = (0..it.point.deadlines.len()).flat_map(|place| rate(it, place));
        each.flatten().map(|rate| rate.value).collect::<Vec<_>>()
    };
    let timed: Vec<_> =
        study.points.iter().filter(|it| has_timeouts(it) || !rates(it).is_empty()).collect();
    let mut notes = Vec::new();

    // A device that is never heard never falls silent, so its rate looks good.
    let is_unheard =
        |it: &&&PointResult| it.simulated.as_ref().is_some_and(|it| it.undiscovered > 0.0);
    let unheard: Vec<_> = timed.iter().filter(is_unheard).copied().collect();
    if !unheard.is_empty() {
        let text = "A silence is counted only once the sender has been heard, and in some runs it never is.";
        notes.push(note("silences", prefix(sweep, &unheard) + text));
    }
    let is_rare =
        |it: &&PointResult| has_timeouts(it) || rates(it).iter().any(|rate| *rate <= SELDOM);
    let has_quantiles = study.points.iter().any(|it| !it.point.quantiles.is_empty());
    if timed.iter().any(is_rare) || has_quantiles {
        let of_pairs = names::asks(study, Question::Pairs) && !timed.is_empty();
        let whose = if of_pairs { "Silences are those of one ordered pair. " } else { "" };
        let such_as =
            if timed.is_empty() { "Take a far quantile as the least to expect." } else { SUCH_AS };
        notes.push(note("rare events", format!("{whose}{NOT_IN_THE_MODEL} {such_as}")));
    }
    notes
}
