//! Histories that each follow a device at one place, which may move.

use ble_gap::params::Scanner;
use ble_phy::Position;

use super::Site;
use super::history::{History, Pdu};
use super::kind::Kind;
use super::normal::{REACH, TIE};
use super::threshold::{Meeting, moved};
use crate::NoPrediction;
use crate::room::lattice::Coordinates;
use crate::room::strength::Spot;
use crate::room::timing::Timing;
use crate::room::{Work, cost};
use crate::units::MICROS_A_SECOND;

/// So many equally likely values stand for the device's shadowing at one scanner.
const SHADOWS: usize = 8;
/// Once less than this is missing, histories end at random and the others stand in for them.
const LITTLE: f64 = 1e-3;

/// One scanner in one history.
struct Listener<'a> {
    index: usize,
    settings: &'a Scanner,
    timing: Timing<'a>,
    /// Where it is at time zero.
    position: Position,
    /// The device's median strength there, unless that changes.
    level: Option<f64>,
    /// In dB, in rising order.
    shadows: [f64; SHADOWS],
    /// For each of those, the chance that it has missed the device so far.
    missing: [f64; SHADOWS],
}

/// The device of one history.
struct Device<'a> {
    site: &'a Site<'a>,
    kind: &'a Kind<'a>,
    spot: Spot,
    fading: f64,
}

impl Device<'_> {
    /// Its median strength at a time, at a scanner that is `at` a position.
    fn level(&self, at: Position, time: f64) -> f64 {
        let settings = self.kind.sender.settings();
        let moved = settings.speed.metres_a_second * time / MICROS_A_SECOND;
        self.spot.level(settings, moved, at, &self.site.setup.path_loss)
    }

    /// Whether any shadowing and fading bring a median `level` up to a scanner's sensitivity.
    fn is_in_reach(&self, listener: &Listener<'_>, level: f64) -> bool {
        let strongest = level + listener.shadows[SHADOWS - 1] + REACH * self.fading;
        strongest + TIE >= self.site.thresholds.sensitivity(listener.index)
    }

    /// Sends a PDU to a scanner, and gives what that multiplies the chance of being missed by.
    fn send(&self, pdu: Pdu, meetings: &[Meeting], to: &mut Listener<'_>, work: &Work) -> f64 {
        if !to.timing.holds(pdu.channel, pdu.start, pdu.end) {
            return 1.0;
        }
        let at = moved(to.position, to.settings.speed, pdu.start);
        let level = to.level.unwrap_or_else(|| self.level(at, pdu.start));
        work.add(cost::SITE_LEVEL);
        if !self.is_in_reach(to, level) {
            return 1.0;
        }
        work.add(cost::SITE_SHADOWS + cost::SITE_MEETING * meetings.len());
        let threshold = self.site.thresholds.of(to.index, at, pdu, meetings);
        let loss = to.settings.loss.on(pdu.channel);
        let before: f64 = to.missing.iter().sum();
        for (missing, shadow) in to.missing.iter_mut().zip(to.shadows) {
            let weak = self.site.normal.below(threshold - level - shadow, self.fading);
            *missing *= loss + (1.0 - loss) * weak;
        }
        to.missing.iter().sum::<f64>() / before.max(f64::MIN_POSITIVE)
    }
}

impl Site<'_> {
    /// Follows one history up to `last`. It calls `found` with the end of each PDU that finds any
    /// of the device, and how much. It gives what is still missing.
    pub(super) fn follow_single(
        &self,
        kind: &Kind<'_>,
        mut point: Coordinates,
        last: f64,
        work: &Work,
        mut found: impl FnMut(f64, f64),
    ) -> Result<f64, NoPrediction> {
        let settings = kind.sender.settings();
        let member = kind.member(|| point.major());
        let mut history = History::at(self, kind.sender, &kind.exposure, member, &mut point);
        let spot = Spot::of_member(settings, member, || point.major());
        let fading = settings.place.as_ref().map_or(0.0, |_| self.setup.path_loss.fading.0);
        let device = Device { site: self, kind, spot, fading };
        let ends_below = LITTLE * point.minor();
        let mut listeners = self.listeners(&device, &mut point);
        work.add(cost::SITE_HISTORY + cost::SITE_SCANNER * self.setup.scanners.len());
        if listeners.is_empty() {
            return Ok(1.0);
        }
        let mut meetings = Vec::new();
        let mut missing = 1.0;
        // What is missing, unless it is little. Its mean over `ends_below` is always what is missing.
        let mut counted = 1.0;
        while let Some(event) = history.next_event(last, &mut meetings, work) {
            for pdu in event.pdus(kind.sender).filter(|it| it.start >= 0.0 && it.end <= last) {
                work.add(cost::SITE_WINDOW * listeners.len());
                for listener in &mut listeners {
                    missing *= device.send(pdu, &meetings, listener, work);
                }
                let left = if missing <= ends_below { 0.0 } else { LITTLE.max(missing) };
                if left < counted {
                    found(pdu.end, counted - left);
                    counted = left;
                }
                if counted == 0.0 {
                    return Ok(0.0);
                }
            }
            meetings.clear();
            work.check()?;
        }
        Ok(counted)
    }

    /// The scanners that may ever hear the device.
    fn listeners(&self, device: &Device<'_>, point: &mut Coordinates) -> Vec<Listener<'_>> {
        let own = device.kind.sender.settings();
        let shadowing = own.place.as_ref().map_or(0.0, |_| self.setup.path_loss.shadowing.0);
        let each = self.setup.scanners.iter().enumerate().filter_map(|(index, settings)| {
            let position = drawn_position(settings, point);
            let is_still = own.speed.relative_to(settings.speed).is_still();
            let mut shadows = [0.0; SHADOWS];
            if shadowing > 0.0 {
                let offset = point.minor();
                let quantile = |place: usize| (place as f64 + offset) / SHADOWS as f64;
                shadows = std::array::from_fn(|it| shadowing * self.normal.quantile(quantile(it)));
            }
            let listener = Listener {
                index,
                settings,
                timing: Timing::at(settings, None, point),
                position,
                level: is_still.then(|| device.level(position, 0.0)),
                shadows,
                missing: [1.0; SHADOWS],
            };
            listener.level.is_none_or(|it| device.is_in_reach(&listener, it)).then_some(listener)
        });
        each.collect()
    }
}

/// Where a scanner is at time zero, at one point of the lattice.
pub(super) fn drawn_position(scanner: &Scanner, point: &mut Coordinates) -> Position {
    match scanner.scatter {
        Some(_) => scanner.region().point_at(point.major(), point.major()),
        None => scanner.position,
    }
}
