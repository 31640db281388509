//! The errors that a prediction of connecting admits to.
//!
//! As in [`error_terms`](crate::room::error_terms), the factors were chosen to cover the errors that
//! were seen against simulations, and no predicted figure depends on them.

use ble_gap::params::Asks;

use super::Search;
use super::ledger::{Counts, Totals};
use crate::Share;
use crate::room::error_bound::ErrorBound;
use crate::room::exchange::{connect_request_length, lasting_load};
use crate::room::latency::{LEAST_LEVERAGE, LINGERING_ERROR, PROBE};
use crate::room::lattice::Shifts;
use crate::room::occupancy::longest_stretch;
use crate::room::sums::{ERRORS, Errors, GRID_ERROR};
use crate::room::{CHANNELS, Room};
use crate::starts::spells;
use crate::units::micros;

/// For each unit of the crowd's load on a connection request.
const REQUEST_ERROR: f64 = 0.02;
/// What that gains by the chance that a second scanner listens, whose packets the same neighbour
/// can destroy.
const REQUEST_ERROR_BY_SECOND_SCANNER: f64 = 0.22;
/// The whole of it where the target can bear some overlaps. The load then includes those that last on from
/// the PDU, whose strengths at the two ends of the link are related in a way that is not followed.
const REQUEST_ERROR_IF_PLACED: f64 = 0.08;
/// The same with several scanners. A request that survives another has less margin for the crowd.
const REQUEST_ERROR_IF_CONTESTED: f64 = 0.15;
/// For each unit of the harmful load on a PDU, times the chance that a second scanner listens. Its
/// request moves the later PDUs against the neighbours.
const HELD_PDU_ERROR: f64 = 0.03;
/// Of the share of the requests that a scanner which backs off would spoil by always asking.
const SPOILING_ERROR: f64 = 0.05;

/// A change to the paths, which shows how strongly the mean responds to an error.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Probe {
    None,
    /// Scanners with `connect` receive fewer PDUs.
    Reception,
    /// Fewer connection requests arrive.
    Requests,
    /// Every run has the crowd's mean load, and so no lingering neighbours.
    EvenCrowd,
}

impl Probe {
    /// What it multiplies the chances by that the probe `of` them lowers.
    pub(super) fn factor_on(self, of: Self) -> f64 {
        if self == of { 1.0 - PROBE } else { 1.0 }
    }
}

/// The relative errors in the two chances that lead to a connection.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bounds {
    reception: ErrorBound,
    requests: ErrorBound,
}

impl Bounds {
    pub(super) fn of(room: &Room<'_>) -> Self {
        let setup = room.setup;
        let fresh = room.mean(|channel| room.overlaps.rates[channel]) * connect_request_length();
        let lasting = room.mean(|channel| lasting_load(&setup.target, &room.overlaps, channel));
        let second = room.second_scanner_chance();
        let overlapped = match setup.is_placed() && setup.has_capture() {
            true if setup.scanners.len() > 1 => REQUEST_ERROR_IF_CONTESTED * (fresh + lasting),
            true => REQUEST_ERROR_IF_PLACED * (fresh + lasting),
            false => (REQUEST_ERROR + REQUEST_ERROR_BY_SECOND_SCANNER * second) * fresh,
        };
        let spoiled = SPOILING_ERROR * spoiled_if_asking(room);
        let requests = ErrorBound::default()
            .and(overlapped, "crowd", "it overlaps too many connection requests")
            .and(spoiled, "active", "the back-off of other scanners decides too many requests");
        let field = if setup.has_dead_time() { "dead_time" } else { "extended" };
        let why = "the crowd keeps an initiator too unevenly after an attempt begins";
        let held = HELD_PDU_ERROR * room.harmful_load() * second;
        let reception = room.discovery_bound().and(after_restart(room), field, why).and(
            held,
            "scanners",
            "their requests move the target's PDUs against a dense crowd",
        );
        Self { reception, requests }
    }

    pub(super) fn both(self) -> ErrorBound {
        self.reception.plus(self.requests)
    }
}

/// An attempt begins with its initiator free, while the time that the crowd takes from it is an
/// average over its own windows. This is the error of that.
fn after_restart(room: &Room<'_>) -> f64 {
    let each = room.setup.scanners.iter().zip(&room.offers).filter_map(|(scanner, offers)| {
        let timeout = scanner.connect?.timeout.map_or(f64::INFINITY, micros);
        let windows = spells(&scanner.initiating()?).chain(spells(scanner));
        let shortest = windows.map(|it| longest_stretch(&it)).fold(timeout, f64::min);
        Some(room.mean(|channel| {
            let offer = &offers[channel];
            let reach = ((offer.lag.max(0.0) + offer.length) / shortest).min(1.0);
            (1.0 - offer.free_if_never_asking()) * reach
        }))
    });
    each.fold(0.0, f64::max)
}

/// About the share of an initiator's requests that other scanners could spoil, of those whose
/// back-off the crowd drives.
fn spoiled_if_asking(room: &Room<'_>) -> f64 {
    let has_rivals = room.setup.initiators().count() > 1;
    let each = room.setup.scanners.iter().zip(&room.offers).filter(|(scanner, offers)| {
        scanner.asks == Asks::WithBackOff
            && offers.iter().any(|it| it.invitations > 0.0)
            && (scanner.connect.is_none() || has_rivals)
    });
    each.map(|(scanner, _)| room.listened_share(scanner) / CHANNELS as f64).sum()
}

impl Search<'_> {
    /// Follows the first shift again with each probe, to see how far the `bounds` move the mean.
    pub(super) fn errors(self, bounds: Bounds, shifts: &Shifts<Totals>) -> Errors {
        let usual = shifts.each[0].latency.rough_mean();
        let change = |probe| match (Self { probe, ..self }).over(shifts.first) {
            // A probe that leaves no mean to compare shows nothing.
            Ok(totals) => (totals.latency.rough_mean() / usual - 1.0).abs().max(0.0),
            // The work has run out, so the mean cannot be vouched for.
            Err(_) => f64::INFINITY,
        };
        let moved = |bound: ErrorBound, probe| match bound.size {
            0.0 => 0.0,
            size => size * (change(probe) / PROBE).max(LEAST_LEVERAGE),
        };
        let moved =
            moved(bounds.reception, Probe::Reception) + moved(bounds.requests, Probe::Requests);
        let bound = bounds.both();
        let has_lingering = self.plan.room.recurrence.load_factors.len() > 1;
        Errors {
            bound,
            leverage: if bound.size > 0.0 { moved / bound.size } else { 1.0 },
            in_mean: if has_lingering { LINGERING_ERROR * change(Probe::EvenCrowd) } else { 0.0 },
        }
    }
}

/// The share of the requests that fail, if any is sent.
pub(super) fn requests_failed(counts: &Shifts<Counts>, bounds: Bounds) -> Option<Share> {
    let requests = |it: &Counts| it.failed_requests + it.connections;
    let sent = Some(counts.estimate(requests).mean).filter(|&sent| sent > 0.0)?;
    let failed = counts.ratio(|it| it.failed_requests, requests);
    // The shifts can agree by accident, so the error is never less than that of one request.
    let noise = ERRORS * failed.error.max((sent * counts.points).recip());
    Some(Share { share: failed.mean, error: (noise + GRID_ERROR + bounds.both().size).min(1.0) })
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
