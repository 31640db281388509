//! All that is known of one choice: a reading for each case and criterion.

use ble_des_core::Bounded;

use super::confidence::runs_needed;
use super::reading::Reading;
use crate::results::{Criterion, Energy, Prefer, Score};

#[derive(Default)]
pub(super) struct Sheet {
    /// For each case, one for each criterion.
    pub(super) readings: Vec<Vec<Reading>>,
    /// The currents of each case, if they took runs.
    pub(super) energies: Vec<Option<Box<Energy>>>,
    /// The largest share of a case's runs that is undiscovered, if whole runs or a prediction show it.
    pub(super) undiscovered: f64,
    /// Whether the quick prediction has been asked.
    pub(super) is_screened: bool,
}

impl Sheet {
    pub(super) fn new(cases: usize, criteria: usize) -> Self {
        let readings = vec![vec![Reading::UNREAD; criteria]; cases];
        Self { readings, energies: vec![None; cases], undiscovered: 0.0, is_screened: false }
    }

    pub(super) fn is_final(&self) -> bool {
        self.readings.iter().flatten().all(|it| it.is_final)
    }

    pub(super) fn is_simulated(&self) -> bool {
        self.readings.iter().flatten().any(|it| it.runs > 0)
    }

    /// Each case's reading of the criterion at this place.
    pub(super) fn of(&self, place: usize) -> impl Iterator<Item = &Reading> + Clone {
        self.readings.iter().map(move |case| &case[place])
    }

    /// The best that each criterion's worst case can still be. That is the figure itself once it is
    /// final, and infinitely bad if it is missing.
    pub(super) fn hopes(&self, criteria: &[Criterion]) -> Vec<f64> {
        self.worst_cases(criteria, hope)
    }

    /// The same by the runs so far, where there are any.
    pub(super) fn guesses(&self, criteria: &[Criterion]) -> Vec<f64> {
        self.worst_cases(criteria, |reading, prefer| {
            reading.value().unwrap_or(hope(reading, prefer))
        })
    }

    fn worst_cases(&self, criteria: &[Criterion], figure: fn(&Reading, Prefer) -> f64) -> Vec<f64> {
        let worst = |(place, criterion): (usize, &Criterion)| {
            let prefer = criterion.prefer;
            let scores = self.of(place).map(|reading| prefer.score(figure(reading, prefer)));
            prefer.score(scores.fold(f64::INFINITY, f64::min))
        };
        criteria.iter().enumerate().map(worst).collect()
    }

    /// How it does by the criterion at this place.
    pub(super) fn score(&self, place: usize, criterion: &Criterion) -> Score {
        let prefer = criterion.prefer;
        let rank = |it: &Reading| it.value().map_or(f64::NEG_INFINITY, |value| prefer.score(value));
        let worst = self.of(place).enumerate().min_by(|a, b| rank(a.1).total_cmp(&rank(b.1)));
        let (case, figure) = worst.map_or((0, None), |(case, reading)| (case, reading.likely));
        let is_sure = |it: &Reading| it.likely.is_some_and(|it| is_sure(it, criterion));
        Score {
            figure,
            case,
            is_met: figure.is_some_and(|it| criterion.is_met_by(it.value)),
            is_sure: self.of(place).all(is_sure),
        }
    }

    /// About how many runs would make it sure, if all that is in doubt is shares and those held.
    pub(super) fn runs_needed(&self, criteria: &[Criterion]) -> Option<u64> {
        let doubts = criteria.iter().enumerate().skip(1).flat_map(|(place, criterion)| {
            let is_doubtful = |it: &&Reading| !it.likely.is_some_and(|it| is_sure(it, criterion));
            let needed = |it: &Reading| runs_needed(it.share?, criterion.bound?, criterion.prefer);
            self.of(place).filter(is_doubtful).map(needed)
        });
        doubts.collect::<Option<Vec<_>>>()?.into_iter().max()
    }

    /// Whether it is sure to meet every requirement.
    pub(super) fn is_sure(&self, criteria: &[Criterion]) -> bool {
        criteria.iter().enumerate().skip(1).all(|(place, it)| self.score(place, it).is_sure)
    }
}

/// Whether both ends of a figure's interval are good enough.
pub(super) fn is_sure(figure: Bounded, criterion: &Criterion) -> bool {
    criterion.is_met_by(figure.low) && criterion.is_met_by(figure.high)
}

fn hope(reading: &Reading, prefer: Prefer) -> f64 {
    if prefer == Prefer::Largest { reading.high } else { reading.low }
}
