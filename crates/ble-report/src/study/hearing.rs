//! The figures of runs to the horizon, and of inventories.

use ble_scenario::wording::{percent, time};
use ble_study::results::{MissedEvents, PointResult, Reception, placed_scanner};

use super::figures::{Cells, Figure, Figures, plus_or_minus};
use super::measure::Measure;
use super::{MOST_LISTED, names};

impl Figures<'_> {
    pub(crate) fn events_heard(self) -> Figure {
        let simulated = self.reception(|r| Some(percent(r.events_heard, 2)));
        let predicted = self.predicted(|p| p.events_heard.map(|share| percent(share, 2)));
        Figure {
            error: self.reception(|r| r.events_heard_se.map(plus_or_minus)),
            predicted_error: self.predicted_errors(Measure::EventsHeard),
            ..Figure::new("events heard", simulated, predicted)
        }
    }

    pub(crate) fn silences(self) -> [Figure; 2] {
        [
            // With messages it would mix the gaps inside one with those between two.
            (
                "mean gap",
                self.reception(|r| {
                    Some(time(r.mean_gap_s.filter(|_| r.messages_heard.is_none())?, 3))
                }),
            ),
            (
                "longest gap",
                self.cells(|result| {
                    let reception = result.simulated.as_ref()?.reception?;
                    result
                        .point
                        .setup
                        .silent_after()
                        .is_none()
                        .then(|| time(reception.longest_gap_s, 3))
                }),
            ),
        ]
        .map(|(name, cells)| Figure::new(name, cells, None))
    }

    /// Why events were missed. A rare cause is left out while it is zero everywhere.
    pub(crate) fn missed(self) -> Vec<Figure> {
        let share =
            |reception: &Reception, place: usize| Some(causes(reception.missed_events?)[place].1);
        let receptions = || self.0.points.iter().filter_map(|p| p.simulated.as_ref()?.reception);
        let names = causes(MissedEvents::default()).map(|(name, _)| name).into_iter().enumerate();
        let shown = names.filter(|&(place, name)| {
            !["busy", "too weak"].contains(&name)
                || receptions().any(|it| share(&it, place) > Some(0.0))
        });
        let figure = |(place, name)| {
            let cells = self.reception(|it| Some(percent(share(it, place)?, 2)));
            Figure::new(format!("missed events: {name}"), cells, None)
        };
        shown.map(figure).collect()
    }

    /// A share, with its simulated error.
    pub(crate) fn share(self, measure: Measure) -> Figure {
        let read = |result: &PointResult| measure.read(result).simulated;
        let predicted = self.cells(|result| measure.predicted_text(result));
        let name =
            measure.name(self.0).replacen(" within", ": within", 1).replacen(" by the", ":", 1);
        Figure {
            error: self.cells(|result| Some(plus_or_minus(read(result)?.1))),
            predicted_error: self.predicted_errors(measure),
            ..Figure::new(name, self.cells(|result| Some(percent(read(result)?.0, 2))), predicted)
        }
    }

    /// That share at each deadline.
    pub(crate) fn shares(self, kind: fn(usize) -> Measure) -> impl Iterator<Item = Figure> {
        Measure::deadlines(self.0, kind).into_iter().map(move |measure| self.share(measure))
    }

    pub(crate) fn gap_quantiles(self) -> [Figure; 3] {
        [(0, 50), (1, 90), (2, 99)].map(|(place, rank)| {
            let simulated = self.simulated(|s| {
                s.gaps.as_ref().map(|it| time([it.p50_s, it.p90_s, it.p99_s][place], 3))
            });
            let predicted = self.predicted(|p| Some(time(p.gaps.as_ref()?.quantiles_s[place], 3)));
            Figure::new(format!("gaps: p{rank}"), simulated, predicted)
        })
    }

    /// The events heard by each of a few scanners, or else by the worst.
    pub(crate) fn by_scanner(self) -> Vec<Figure> {
        let setups = self.0.points.iter().map(|p| &p.point.setup);
        let fullest = setups.max_by_key(|setup| setup.scanners.len());
        let Some(setup) = fullest.filter(|it| (2..=MOST_LISTED).contains(&it.scanners.len()))
        else {
            return self.among_many_scanners();
        };
        let figure = |place: usize| Figure {
            error: self.simulated(|s| s.by_scanner_se.as_ref()?.get(place)?.map(plus_or_minus)),
            predicted_error: self
                .predicted(|p| Some(plus_or_minus(p.by_scanner.get(place)?.error))),
            ..Figure::new(
                format!("events heard: {}", placed_scanner(setup, place)),
                self.simulated(|s| Some(percent(*s.by_scanner.as_ref()?.get(place)?, 2))),
                self.predicted(|p| Some(percent(p.by_scanner.get(place)?.share, 2))),
            )
        };
        (0..setup.scanners.len()).map(figure).collect()
    }

    /// What the worst scanner hears, which that is, and what the median and the best hear.
    fn among_many_scanners(self) -> Vec<Figure> {
        let mut worst = self.share(Measure::WorstScanner);
        let Some(name) = self.0.points.first().and_then(worst_scanner) else { return vec![worst] };
        worst.name = format!("{}, {name}", worst.name);
        let at_rank = |name: &str, rank: f64| {
            let cell = |mut shares: Vec<f64>| {
                shares.sort_by(f64::total_cmp);
                let place = rank * shares.len().checked_sub(1)? as f64;
                Some(percent(shares[place as usize], 2))
            };
            Figure::new(
                format!("events heard: {name} scanner"),
                self.simulated(|s| cell(s.by_scanner.clone()?)),
                self.predicted(|p| cell(p.by_scanner.iter().map(|it| it.share).collect())),
            )
        };
        vec![worst, at_rank("median", 0.5), at_rank("best", 1.0)]
    }

    /// The devices or pairs found by each deadline at the first point, each followed by its groups'.
    pub(crate) fn found_by_group(self) -> Vec<Figure> {
        let mut figures = Vec::new();
        for measure in Measure::deadlines(self.0, Measure::Found) {
            figures.push(self.share(measure));
            let (Measure::Found(deadline), Some(first)) = (measure, self.0.points.first()) else {
                continue;
            };
            let mut groups: Vec<_> =
                names::groups(&first.point.setup).into_iter().enumerate().collect();
            // The first may be the target.
            if groups.len() > MOST_LISTED + 1 {
                let worst = worst_group(first, deadline).map(|place| groups.swap_remove(place));
                groups = worst
                    .map(|(place, name)| (place, format!("worst: {name}")))
                    .into_iter()
                    .collect();
            }
            figures.extend(groups.into_iter().map(|(group, name)| {
                let share = self.simulated(|s| {
                    Some(percent((*s.found.as_ref()?.get(deadline)?.by_group.get(group)?)?, 2))
                });
                let predicted = self.predicted(|p| {
                    Some(percent((*p.found.get(deadline)?.by_group.get(group)?)?, 2))
                });
                Figure::new(format!("  {name}"), share, predicted)
            }));
            figures.extend([Measure::Either, Measure::Both].map(|kind| self.share(kind(deadline))));
        }
        figures
    }

    fn reception(self, cell: impl Fn(&Reception) -> Option<String>) -> Cells {
        self.simulated(|simulated| cell(simulated.reception.as_ref()?))
    }
}

/// The place of the least of some shares.
fn least(shares: impl Iterator<Item = Option<f64>>) -> Option<usize> {
    let known = shares.enumerate().filter_map(|(place, share)| Some((place, share?)));
    known.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(place, _)| place)
}

/// The name of the scanner that hears fewest events, among several.
pub(crate) fn worst_scanner(result: &PointResult) -> Option<String> {
    let place = match &result.simulated {
        Some(runs) => least(runs.by_scanner.as_ref()?.iter().copied().map(Some)),
        None => least(result.predicted.as_ref()?.by_scanner.iter().map(|it| Some(it.share))),
    };
    let setup = &result.point.setup;
    (setup.scanners.len() > 1).then_some(placed_scanner(setup, place?))
}

/// The place of the group of which least is found by a deadline.
fn worst_group(result: &PointResult, deadline: usize) -> Option<usize> {
    let shares = match &result.simulated {
        Some(runs) => &runs.found.as_ref()?.get(deadline)?.by_group,
        None => &result.predicted.as_ref()?.found.get(deadline)?.by_group,
    };
    least(shares.iter().copied())
}

/// Each way to miss an event, with its share.
pub(crate) fn causes(missed: MissedEvents) -> [(&'static str, f64); 5] {
    [
        ("not listening", missed.not_listening),
        ("busy", missed.busy),
        ("too weak", missed.too_weak),
        ("collided", missed.collided),
        ("lost", missed.lost),
    ]
}
