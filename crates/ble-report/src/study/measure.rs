//! The quantities that a report answers with, and the one that a study is most about.

use ble_analytic::Share;
use ble_gap::params::{Question, Until};
use ble_scenario::wording::{exact_time, percent};
use ble_sim::noise::share_error;
use ble_study::results::{PointResult, Study};

use super::names::Ending;
use super::{common, names};

/// A smaller error belongs to a share that is given as under one in a trillion, or over the rest.
const LEAST_ERROR: f64 = 1e-11;

/// A quantity that each point may have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Measure {
    Mean,
    /// The share found by the deadline at this place in the list.
    Within(usize),
    EventsHeard,
    MessagesHeard,
    /// The events heard by the one of several scanners that hears fewest.
    WorstScanner,
    /// The share of the gaps that are within a deadline.
    Gaps(usize),
    /// The share of an inventory's devices, or of the ordered pairs, found by a deadline.
    Found(usize),
    /// The share of the unordered pairs found at least one way by a deadline.
    Either(usize),
    /// The share of those found both ways.
    Both(usize),
    Undiscovered,
    /// The share of the runs in which every initiator has used all its attempts.
    GaveUp,
    /// The share of the connection requests that lead to no connection.
    RequestsFailed,
}

/// A measure at one point.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    /// With its standard error.
    pub(crate) simulated: Option<(f64, f64)>,
    pub(crate) predicted: Option<f64>,
    /// The share of the runs that it leaves out.
    pub(crate) left_out: f64,
}

impl Reading {
    pub(crate) fn value(self) -> Option<f64> {
        self.simulated.map(|(value, _)| value).or(self.predicted)
    }
}

impl Measure {
    /// A predicted share whose tail is not known reads as the least that it can be.
    pub(crate) fn read(self, result: &PointResult) -> Reading {
        let reading = self.estimate(result);
        Reading { predicted: self.bound(result).or(reading.predicted), ..reading }
    }

    fn estimate(self, result: &PointResult) -> Reading {
        let (runs, model) = (result.simulated.as_ref(), result.predicted.as_ref());
        let share = |share: f64| Some((share, share_error(share, runs?.runs)));
        let horizon = result.point.setup.horizon.as_secs_f64();
        let deadline = |place: usize| {
            result.point.deadlines.get(place).map_or(f64::MAX, |it| it.as_secs_f64())
        };
        let found = |place: usize| runs?.found.as_ref()?.get(place).filter(|it| it.t_s <= horizon);
        let connection = runs.and_then(|it| it.connection.as_ref());
        let (simulated, predicted) = match self {
            Self::Mean => (
                runs.and_then(|it| Some((it.mean_s?, it.se_s.unwrap_or(0.0)))),
                model.and_then(|it| it.mean_s),
            ),
            // Runs stop at the horizon, so they say nothing of a later deadline.
            Self::Within(place) => (
                runs.and_then(|it| it.within.get(place))
                    .filter(|it| it.t_s <= horizon)
                    .and_then(|it| share(it.share)),
                model.and_then(|it| it.within.get(place).copied()),
            ),
            Self::EventsHeard => (
                runs.and_then(|it| it.reception)
                    .map(|it| (it.events_heard, it.events_heard_se.unwrap_or(0.0))),
                model.and_then(|it| it.events_heard),
            ),
            Self::MessagesHeard => {
                let heard = runs.and_then(|it| it.reception);
                (
                    heard.and_then(|it| {
                        Some((it.messages_heard?, it.messages_heard_se.unwrap_or(0.0)))
                    }),
                    model.and_then(|it| Some(it.messages_heard?.share)),
                )
            }
            Self::WorstScanner => {
                let each =
                    runs.and_then(|it| it.by_scanner.as_ref().zip(it.by_scanner_se.as_ref()));
                let each = each.filter(|(shares, _)| shares.len() > 1).into_iter();
                let each = each.flat_map(|(shares, errors)| {
                    shares.iter().copied().zip(errors.iter().map(|it| it.unwrap_or(0.0)))
                });
                let predicted = model.map(|it| &it.by_scanner).filter(|each| each.len() > 1);
                (
                    each.min_by(|a, b| a.0.total_cmp(&b.0)),
                    predicted.and_then(|each| each.iter().map(|it| it.share).reduce(f64::min)),
                )
            }
            Self::Gaps(place) => {
                let gaps = runs.and_then(|it| it.gaps.as_ref());
                let within = gaps.and_then(|it| it.within.get(place).zip(it.within_se.get(place)));
                (
                    within
                        .filter(|(it, _)| it.t_s < horizon)
                        .map(|(it, error)| (it.share, error.unwrap_or(0.0))),
                    model
                        .and_then(|it| Some(it.gaps.as_ref()?.within.get(place)?.share))
                        .filter(|_| deadline(place) < horizon),
                )
            }
            Self::Found(place) => (
                found(place).map(|it| (it.share, it.share_se.unwrap_or(0.0))),
                model
                    .and_then(|it| Some(it.found.get(place)?.all.share))
                    .filter(|_| deadline(place) <= horizon),
            ),
            // Where no pair can be found both ways, these would only repeat the share found.
            Self::Either(_) | Self::Both(_) if result.point.setup.two_way_pairs() == 0 => {
                (None, None)
            }
            Self::Either(place) => {
                (found(place).and_then(|it| Some((it.either?, it.either_se.unwrap_or(0.0)))), None)
            }
            Self::Both(place) => {
                (found(place).and_then(|it| Some((it.both?, it.both_se.unwrap_or(0.0)))), None)
            }
            Self::Undiscovered => (
                runs.and_then(|it| share(it.undiscovered)),
                model.filter(|it| it.is_whole()).map(|it| it.met_undiscovered()),
            ),
            Self::GaveUp => (
                connection.and_then(|it| share(it.gave_up)),
                model.and_then(|it| Some(it.connection?.gave_up.min(it.met_undiscovered()))),
            ),
            Self::RequestsFailed => (
                connection.and_then(|it| {
                    Some((it.requests_failed?, it.requests_failed_se.unwrap_or(0.0)))
                }),
                model.and_then(|it| it.connection?.requests_failed),
            ),
        };
        let left_out = match self {
            Self::Mean => Self::Undiscovered.read(result).value().unwrap_or(0.0),
            _ => 0.0,
        };
        Reading { simulated, predicted, left_out }
    }

    /// Whether it is a share of which more is better.
    pub(crate) fn is_success(self) -> bool {
        !matches!(self, Self::Mean | Self::Undiscovered | Self::GaveUp | Self::RequestsFailed)
    }

    /// The least that a predicted share can be, if its tail is not known.
    pub(super) fn bound(self, result: &PointResult) -> Option<f64> {
        let share = self.estimate(result).predicted.filter(|_| self.is_success())?;
        Share { share, error: self.admitted_error(result)? }.bound()
    }

    /// Whether its value is only a predicted bound.
    pub(crate) fn is_bound(self, result: &PointResult) -> bool {
        self.estimate(result).simulated.is_none() && self.bound(result).is_some()
    }

    /// A predicted share, as a table gives it.
    pub(crate) fn predicted_text(self, result: &PointResult) -> Option<String> {
        let sign = if self.bound(result).is_some() { "≥ " } else { "" };
        Some(format!("{sign}{}", percent(self.read(result).predicted?, 2)))
    }

    /// How far from that the true share may be, unless it is a bound or as good as exact.
    pub(crate) fn predicted_error(self, result: &PointResult) -> Option<f64> {
        let error = self.admitted_error(result).filter(|_| self.bound(result).is_none())?;
        (error == 0.0 || error > LEAST_ERROR).then_some(error)
    }

    fn admitted_error(self, result: &PointResult) -> Option<f64> {
        let model =
            result.predicted.as_ref().filter(|_| self.estimate(result).predicted.is_some())?;
        match self {
            Self::Mean | Self::Either(_) | Self::Both(_) | Self::GaveUp => None,
            Self::RequestsFailed => model.connection?.requests_failed_error,
            Self::Within(place) => model.within_errors.get(place).copied(),
            Self::EventsHeard => Some(model.events_heard_error),
            Self::MessagesHeard => Some(model.messages_heard?.error),
            Self::WorstScanner => {
                Some(model.by_scanner.iter().min_by(|a, b| a.share.total_cmp(&b.share))?.error)
            }
            Self::Gaps(place) => Some(model.gaps.as_ref()?.within.get(place)?.error),
            Self::Found(place) => Some(model.found.get(place)?.all.error),
            Self::Undiscovered => {
                model.undiscovered_error.filter(|_| model.met_undiscovered() > 0.0)
            }
        }
    }

    /// Whether a mean that leaves out this share of the runs is of too few to stand for them.
    pub(crate) fn is_minority(left_out: f64) -> bool {
        left_out >= 0.5
    }

    /// Whether some point has a mean that stands for most of its runs.
    pub(crate) fn has_telling_mean(study: &Study) -> bool {
        Self::Mean.values(study).any(|(_, it)| !Self::is_minority(Self::Mean.read(it).left_out))
    }

    /// Whether the time to the last device is worth giving. A site seldom finds every one.
    pub(crate) fn shows_latency(study: &Study) -> bool {
        !names::asks(study, Question::Site) || Self::has_telling_mean(study)
    }

    pub(crate) fn is_simulated(self, study: &Study) -> bool {
        study.points.iter().any(|result| self.read(result).simulated.is_some())
    }

    /// Each point that has a value, with that value.
    pub(crate) fn values(self, study: &Study) -> impl Iterator<Item = (f64, &PointResult)> {
        study.points.iter().filter_map(move |result| Some((self.read(result).value()?, result)))
    }

    /// The deadlines at which some point has a share of this kind.
    pub(crate) fn deadlines(study: &Study, kind: fn(usize) -> Self) -> Vec<Self> {
        let most = study.points.iter().map(|result| result.point.deadlines.len()).max();
        (0..most.unwrap_or(0)).map(kind).filter(|it| it.values(study).next().is_some()).collect()
    }

    /// What a sweep asks about: the messages or events heard, else the deadline that tells its points apart
    /// best, else the mean.
    pub(crate) fn leading(study: &Study) -> Self {
        let is_horizon =
            study.points.iter().all(|result| result.point.setup.until == Until::Horizon);
        let is_positive = |measure: Self| measure.values(study).any(|(value, _)| value > 0.0);
        let spread = |measure: &Self| {
            let values = || measure.values(study).map(|(value, _)| value);
            values().fold(0.0, f64::max) - values().fold(1.0, f64::min)
        };
        let most_telling = |kind| {
            Self::deadlines(study, kind).into_iter().min_by(|a, b| spread(b).total_cmp(&spread(a)))
        };
        let own = match names::question(study) {
            // A site answers with its share found, even where that is the same at every point.
            Some(Question::Site) => most_telling(Self::Found),
            // A message must come to every node.
            Some(Question::Delivery) => most_telling(Self::Within).filter(|it| spread(it) > 0.0),
            _ => None,
        };
        if let Some(own) = own {
            return own;
        }
        // Among many pairs, that a run has found every one says less than how many it has.
        let kinds: &[fn(usize) -> Self] = if names::asks(study, Question::Pairs) {
            &[Self::Found]
        } else {
            &[Self::Found, Self::Within]
        };
        let deadline = kinds
            .iter()
            .flat_map(|&kind| Self::deadlines(study, kind))
            .max_by(|a, b| spread(a).total_cmp(&spread(b)));
        match deadline.filter(|deadline| spread(deadline) > 0.0) {
            _ if is_horizon && is_positive(Self::MessagesHeard) => Self::MessagesHeard,
            _ if is_horizon && is_positive(Self::EventsHeard) => Self::EventsHeard,
            Some(deadline) => deadline,
            None if Self::has_telling_mean(study) => Self::Mean,
            None => Self::Undiscovered,
        }
    }

    /// As an axis calls it.
    pub(crate) fn name(self, study: &Study) -> String {
        let deadline = |place: usize| {
            let each = study.points.iter().map(|result| result.point.deadlines.get(place));
            common(each)
                .flatten()
                .map_or("the deadline".to_owned(), |time| exact_time(time.as_secs_f64()))
        };
        match self {
            Self::Mean => format!("mean {}", Ending::of(study).latency),
            Self::Within(place) => format!("{} within {}", subject(study).1, deadline(place)),
            Self::EventsHeard => "events heard".to_owned(),
            Self::MessagesHeard => "messages heard".to_owned(),
            Self::WorstScanner => "events heard by the worst scanner".to_owned(),
            Self::Gaps(place) => format!("gaps within {}", deadline(place)),
            Self::Found(place) => {
                format!(
                    "{} {} within {}",
                    names::sought(study),
                    names::found(study),
                    deadline(place)
                )
            }
            Self::Either(place) => format!("found either way within {}", deadline(place)),
            Self::Both(place) => format!("found both ways within {}", deadline(place)),
            Self::Undiscovered => Ending::of(study).unmet.to_owned(),
            Self::GaveUp => "gave up".to_owned(),
            Self::RequestsFailed => "requests failed".to_owned(),
        }
    }
}

/// What follows a share of the runs: who they are, and what they are once discovered.
pub(crate) fn subject(study: &Study) -> (&'static str, &'static str) {
    match common(study.points.iter().map(|result| result.point.setup.until)) {
        _ if names::asks(study, Question::Pairs) => ("of the runs have", "every pair found"),
        _ if names::asks(study, Question::Site) => ("of the runs have", "every device found"),
        Some(Until::Delivered) => ("of the runs have", "every node reached"),
        Some(Until::All) => ("of the inventories are", "complete"),
        Some(Until::AllScanners) => ("are", "found by every scanner"),
        Some(Until::Connected) => ("are", "connected"),
        _ => ("are", "found"),
    }
}
