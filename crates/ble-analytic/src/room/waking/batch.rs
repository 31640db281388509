//! How many events a group that wakes has started between two times.

use ble_gap::params::{CrowdGroup, Intervals};

use super::starts::Starts;
use crate::crowd::{Kind, is_dealt, kinds_of};
use crate::intervals::IntervalLaw;
use crate::room::overlaps::MOST_INTERVALS;
use crate::room::quantiles::midpoints;
use crate::units::micros;

/// So many times show the usual rate.
const SAMPLES: usize = 61;

/// Devices whose events follow one law, which is the mean of these.
#[derive(Debug, Clone)]
pub(super) struct Batch {
    pub(super) count: f64,
    pub(super) starts: Vec<Starts>,
}

impl Batch {
    pub(super) fn all(group: &CrowdGroup) -> Vec<Self> {
        let settings = &group.advertiser;
        let kinds = kinds_of(group, MOST_INTERVALS);
        let starts = |kind: &Kind<'_>| Starts::of(settings, kind.intervals, 0.0);
        if is_dealt(group) {
            return kinds
                .iter()
                .map(|it| Self { count: it.count, starts: vec![starts(it)] })
                .collect();
        }
        let starts = if matches!(group.intervals, Intervals::Range { .. }) {
            let (least, most) = group.adv_intervals();
            let interval = micros(least).midpoint(micros(most)) + micros(settings.mean_delay());
            let intervals = IntervalLaw { interval, ..IntervalLaw::of(settings) };
            vec![Starts::of(settings, intervals, micros(most - least) / 2.0)]
        } else {
            kinds.iter().map(starts).collect()
        };
        vec![Self { count: group.count.into(), starts }]
    }

    /// The mean number of one device's events that start between two times.
    pub(super) fn within(&self, from: f64, to: f64, looked_at: &mut usize) -> f64 {
        let each = self.starts.iter().map(|it| it.within(from, to, looked_at));
        each.sum::<f64>() / self.starts.len() as f64
    }
}

/// The rate of a waking group's events that the target usually meets before `span`.
///
/// It is the median. While the peaks are apart, most events meet none of them.
pub(in crate::room) fn usual_rate(group: &CrowdGroup, span: f64) -> f64 {
    let batches = Batch::all(group);
    let width = 2.0 * micros(group.advertiser.airtime);
    let rate = |time: f64| {
        let each = batches.iter().map(|it| it.count * it.within(time, time + width, &mut 0));
        each.sum::<f64>() / width
    };
    // The square keeps the samples out of step with the intervals, and favours the early times.
    let mut rates: Vec<_> = midpoints(SAMPLES).map(|it| rate(it * it * span)).collect();
    rates.sort_by(f64::total_cmp);
    rates[SAMPLES / 2]
}
