//! One scan request and its response: how long they take, and what can spoil them.

use ble_gap::params::{Advertiser, Scanner};
use ble_phy::Channel;
use ble_phy::airtime::{SCAN_REQ, T_IFS};

use super::Room;
use super::overlaps::Overlaps;
use super::strength::Link;
use crate::chain::micros;

/// From the end of a device's PDU to the end of the request, and then to the end of its response.
pub(super) fn exchange_lengths(device: &Advertiser) -> Option<(f64, f64)> {
    Some((micros(T_IFS + SCAN_REQ), micros(T_IFS + device.scan_response?.airtime())))
}

/// The shares of a scanner's unpaused time in which a device's PDU can start, and no pause cuts
/// short the request, and then the response.
pub(super) fn uncut_shares(scanner: &Scanner, device: &Advertiser) -> [f64; 2] {
    let (request, response) = exchange_lengths(device).unwrap_or_default();
    [request, request + response].map(|length| {
        let free = scanner.pauses.iter().map(|it| micros(it.every - it.lasts));
        free.map(|free| (1.0 - (micros(device.airtime) + length) / free).max(0.0)).product()
    })
}

/// The chance that a lone request reaches a device, and that its response then arrives, in a
/// crowd of this `thickness`.
pub(super) fn exchange_chances(
    (scanner, channel): (&Scanner, Channel),
    device: &Advertiser,
    (overlaps, thickness): (&Overlaps, f64),
    link: Link,
) -> (f64, f64) {
    let Some((request, response)) = exchange_lengths(device) else { return (0.0, 0.0) };
    let (rate, kept) = (overlaps.rates[channel.place()], 1.0 - scanner.loss.on(channel));
    // An overlap that one of the two stood can go on into the next packet, and harm that.
    let lingering =
        (overlaps.loads[channel.place()] - rate * micros(device.airtime + T_IFS)).max(0.0);
    let on_request =
        link.request_harm * rate * request + only(link.request_harm, link.harm) * lingering;
    let on_response = link.harm * rate * response + only(link.harm, link.request_harm) * lingering;
    (
        kept * link.followed * (-thickness * on_request).exp(),
        kept * link.sensed * (-thickness * on_response).exp(),
    )
}

/// The share of the overlaps that harm at one end of a link and not at the `other`. It lies between
/// what the same strengths at both would give, and independent ones.
fn only(harm: f64, other: f64) -> f64 {
    (harm - other).max(0.0).midpoint(harm * (1.0 - other))
}

impl Room<'_> {
    /// The crowd's load on a request to the target and on its response, if a scanner waits for one.
    /// Only the share `request_harm` of the first counts.
    pub(super) fn exchange_load(&self, awaits: bool, request_harm: f64) -> (f64, f64) {
        let rate = self.mean(|channel| self.overlaps.rates[channel]);
        let lengths = exchange_lengths(&self.setup.target).filter(|_| awaits);
        lengths.map_or((0.0, 0.0), |(request, response)| {
            (request_harm * rate * request, rate * response)
        })
    }

    /// Its mean over the scanners, by how much each listens.
    pub(super) fn mean_exchange_load(&self) -> (f64, f64) {
        let (scanners, share) = (self.setup.scanners.iter(), |it| self.listened_share(it));
        let all: f64 = scanners.clone().map(share).sum();
        let awaiting: f64 = scanners.filter(|it| it.awaits_responses()).map(share).sum();
        let (request, response) = self.exchange_load(awaiting > 0.0, self.request_harm);
        let share = awaiting / all.max(f64::MIN_POSITIVE);
        (share * request, share * response)
    }
}
