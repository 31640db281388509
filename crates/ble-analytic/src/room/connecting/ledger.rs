//! What the paths of one lattice add up to.

use super::attempts::Attempts;
use super::link_layer::{Anchors, answer_end};
use super::radio::Radio;
use crate::PredictedConnectionTime;
use crate::room::found::Found;
use crate::room::sums::Sums;
use crate::units::{MICROS_A_SECOND, micros};

/// Sums of mass times a count, over runs that stop at the horizon.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Counts {
    pub(super) attempts: f64,
    pub(super) failed_requests: f64,
    pub(super) connections: f64,
    pub(super) gave_up: f64,
    /// The failed requests squared, and those of the runs that connect.
    pub(super) failed_squares: f64,
    pub(super) failed_before_connecting: f64,
}

impl Counts {
    /// Takes runs that have sent so many requests in vain.
    fn add_failed(&mut self, mass: f64, failed: f64) {
        self.failed_requests += mass * failed;
        self.failed_squares += mass * failed * failed;
    }
}

/// Sums of mass times time, over the runs that connect.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Stages {
    finding: f64,
    delay: f64,
    waiting: f64,
    establishing: f64,
    failed: f64,
}

impl Stages {
    /// The mean of each, given the `mean` of a figure over the runs that connect.
    pub(super) fn means(mean: impl Fn(fn(&Self) -> f64) -> f64) -> PredictedConnectionTime {
        let seconds = |stage| mean(stage) / MICROS_A_SECOND;
        PredictedConnectionTime {
            finding_s: seconds(|it| it.finding),
            delay_s: seconds(|it| it.delay),
            waiting_s: seconds(|it| it.waiting),
            establishing_s: seconds(|it| it.establishing),
            failed_s: seconds(|it| it.failed),
        }
    }
}

/// The same, once all the paths are in.
#[derive(Debug, Clone)]
pub(super) struct Totals {
    pub(super) latency: Sums,
    pub(super) counts: Counts,
    pub(super) stages: Stages,
}

/// A request that reaches the target, and is followed by an answer at one of its anchors.
#[derive(Debug, Clone, Copy)]
pub(super) struct Success<'a> {
    pub(super) mass: f64,
    /// The initiator, and its attempts.
    pub(super) scanner: usize,
    pub(super) attempts: &'a Attempts<'a>,
    /// When the PDU that it answers ends.
    pub(super) pdu_end: f64,
    pub(super) anchors: &'a Anchors,
    /// How many other initiators answer that PDU, and how many of them fail by the horizon.
    pub(super) rivals: f64,
    pub(super) rivals_by_horizon: f64,
}

#[derive(Debug)]
pub(super) struct Ledger {
    pub(super) found: Found,
    counts: Counts,
    stages: Stages,
    horizon: f64,
}

impl Ledger {
    /// For paths that each stand for this share of the runs.
    pub(super) fn new(weight: f64, horizon: f64) -> Self {
        let found = Found::new(weight);
        Self { found, counts: Counts::default(), stages: Stages::default(), horizon }
    }

    pub(super) fn totals(self) -> Totals {
        Totals { latency: self.found.into(), counts: self.counts, stages: self.stages }
    }

    /// Takes runs that connect, spread over the anchors.
    pub(super) fn connect(&mut self, success: Success<'_>, radios: &[Radio<'_>]) {
        let Success { mass, scanner, attempts, pdu_end, anchors, rivals, rivals_by_horizon } =
            success;
        let weight = self.found.weight;
        let mut in_time = 0.0;
        let mut begun = mass * attempts.begun(pdu_end);
        let arrived = mass / anchors.answered();
        for (place, &chance) in (0..).zip(&anchors.0).filter(|(_, chance)| **chance > 0.0) {
            let time = answer_end(pdu_end, attempts.connect, place);
            let answered = arrived * chance;
            self.found.add(time, answered);
            self.stages.establishing += weight * answered * (time - pdu_end);
            in_time += if time <= self.horizon { answered } else { 0.0 };
            // The other initiators go on trying until then.
            let others = radios.iter().enumerate().filter(|&(other, _)| other != scanner);
            let others = others.filter_map(|(_, radio)| radio.attempts());
            begun += answered * others.map(|it| it.begun_by(time.min(self.horizon))).sum::<f64>();
        }
        self.stages.finding += weight * mass * attempts.first_due;
        self.stages.failed += weight * mass * (attempts.due - attempts.first_due);
        self.stages.delay += weight * mass * micros(attempts.connect.delay);
        self.stages.waiting += weight * mass * (pdu_end - attempts.listens_from());
        // Later runs have been counted at the horizon.
        if pdu_end <= self.horizon {
            // A connection beats every other request that still waits for its answer.
            let failed = rivals + sum_over(radios, Attempts::failed_requests);
            self.counts.add_failed(weight * in_time, failed);
            let known = rivals_by_horizon + sum_over(radios, |it| it.known_failures(self.horizon));
            self.counts.add_failed(weight * (mass - in_time).max(0.0), known);
            self.counts.connections += weight * in_time;
            self.counts.failed_before_connecting += weight * in_time * failed;
            self.counts.attempts += weight * begun;
        }
    }

    /// Takes runs that do not connect by the horizon. No request may have come after that.
    pub(super) fn reach_horizon(&mut self, mass: f64, radios: &[Radio<'_>]) {
        let mass = self.found.weight * mass;
        self.counts.add_failed(mass, sum_over(radios, |it| it.known_failures(self.horizon)));
        self.counts.attempts += mass * sum_over(radios, |it| it.begun_by(self.horizon));
        let mut initiators = radios.iter().filter(|it| !it.is_bystander());
        if initiators.all(|it| it.attempts().is_some_and(|it| it.has_given_up_by(self.horizon))) {
            self.counts.gave_up += mass;
        }
    }
}

/// The sum of a count over the scanners that initiate.
fn sum_over<'a>(radios: &[Radio<'a>], count: impl Fn(&Attempts<'a>) -> f64) -> f64 {
    radios.iter().filter_map(Radio::attempts).map(count).sum()
}
