//! The errors that a prediction of connecting admits to.
//!
//! As in [`error_terms`](crate::room::error_terms), the factors were chosen to cover the errors that
//! were seen against simulations, and no predicted figure depends on them.

use ble_gap::params::Asks;

use super::Search;
use super::ledger::{Counts, Totals};
use crate::Share;
use crate::room::error_bound::ErrorBound;
use crate::room::latency::{LEAST_LEVERAGE, LINGERING_ERROR, PROBE};
use crate::room::lattice::Shifts;
use crate::room::sums::{ERRORS, Errors, GRID_ERROR};
use crate::room::{CHANNELS, Room};

/// For each unit of the crowd's load on a connection request.
const REQUEST_LOAD_ERROR: f64 = 0.03;
/// Of the share of the requests that a scanner which backs off would spoil by always asking.
const SPOILING_ERROR: f64 = 0.05;

impl Room<'_> {
    /// About the share of an initiator's requests that other scanners could spoil, of those whose
    /// back-off the crowd drives.
    fn spoiled_if_asking(&self) -> f64 {
        let scanners = &self.setup.scanners;
        let initiators = scanners.iter().filter(|it| it.connect.is_some()).count();
        let each = scanners.iter().zip(&self.offers).filter(|(scanner, offers)| {
            scanner.asks == Asks::WithBackOff
                && offers.iter().any(|it| it.invitations > 0.0)
                && (scanner.connect.is_none() || initiators > 1)
        });
        each.map(|(scanner, _)| self.listened_share(scanner) / CHANNELS as f64).sum()
    }

    /// The error in the chances that lead to a connection.
    pub(super) fn connecting_bound(&self) -> ErrorBound {
        let request_load = self.connect_load(1.0).request;
        self.discovery_bound()
            .and(REQUEST_LOAD_ERROR * request_load, "crowd", "it overlaps too many requests")
            .and(
                SPOILING_ERROR * self.spoiled_if_asking(),
                "active",
                "the back-off of other scanners decides too many requests",
            )
    }
}

impl Search<'_> {
    /// Follows the first shift again with a change, to see how far the `bound` can move the mean.
    pub(super) fn errors(self, bound: ErrorBound, shifts: &Shifts<Totals>) -> Errors {
        let usual = shifts.each[0].latency.rough_mean();
        let change = |mut search: Self| {
            let mean = search.over(shifts.first).ok()?.latency.rough_mean();
            Some((mean / usual - 1.0).abs()).filter(|it| it.is_finite())
        };
        let probed = (bound.size > 0.0).then(|| change(Self { bias: 1.0 - PROBE, ..self }));
        let has_lingering = self.plan.room.recurrence.load_factors.len() > 1;
        let lingering = has_lingering.then(|| change(Self { is_even: true, ..self }));
        Errors {
            bound,
            leverage: probed.flatten().map_or(1.0, |it| (it / PROBE).max(LEAST_LEVERAGE)),
            in_mean: LINGERING_ERROR * lingering.flatten().unwrap_or(0.0),
        }
    }
}

/// The share of the requests that fail, if any is sent.
pub(super) fn requests_failed(counts: &Shifts<Counts>, bound: ErrorBound) -> Option<Share> {
    let requests = |it: &Counts| it.failed_requests + it.connections;
    let sent = Some(counts.estimate(requests).mean).filter(|&sent| sent > 0.0)?;
    let failed = counts.ratio(|it| it.failed_requests, requests);
    // The shifts can agree by accident, so the error is never less than that of one request.
    let noise = ERRORS * failed.error.max((sent * counts.points).recip());
    Some(Share { share: failed.mean, error: (noise + GRID_ERROR + bound.size).min(1.0) })
}

/// The standard deviation, over the runs, of the failed requests less this `share` of all requests.
pub(super) fn failure_deviation(counts: &Shifts<Counts>, share: f64) -> f64 {
    let rest = 1.0 - share;
    // A run has one connection or none, so that count is its own square.
    let square = |it: &Counts| {
        rest * rest * it.failed_squares - 2.0 * rest * share * it.failed_before_connecting
            + share * share * it.connections
    };
    counts.estimate(square).mean.max(0.0).sqrt()
}
