//! Requests and their responses: how long they take, and what can spoil them.

use ble_gap::params::{Advertiser, Scanner};
use ble_phy::Channel;
use ble_phy::airtime::{CONNECT_IND, SCAN_REQ, T_IFS};

use super::Room;
use super::link::{ConnectHarm, Link};
use super::overlaps::Overlaps;
use crate::units::micros;

/// A figure for each of the two packets of an exchange.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct PerPacket {
    pub(super) request: f64,
    pub(super) response: f64,
}

impl PerPacket {
    pub(super) fn sum(self) -> f64 {
        self.request + self.response
    }

    pub(super) fn product(self) -> f64 {
        self.request * self.response
    }
}

/// The length of each packet with the gap before it, if the device is scannable.
pub(super) fn exchange_lengths(device: &Advertiser) -> Option<PerPacket> {
    let response = micros(T_IFS + device.scan_response?.airtime());
    Some(PerPacket { request: micros(T_IFS + SCAN_REQ), response })
}

/// The length of a connection request with the gap before it.
pub(super) fn connect_request_length() -> f64 {
    micros(T_IFS + CONNECT_IND)
}

/// The shares of a scanner's unpaused time in which a device's PDU can start, so that no pause
/// comes before the end of each packet.
pub(super) fn uncut_shares(scanner: &Scanner, device: &Advertiser) -> PerPacket {
    let lengths = exchange_lengths(device).unwrap_or_default();
    let uncut = |length: f64| {
        let free = scanner.pauses.iter().map(|it| micros(it.every - it.lasts));
        free.map(|free| (1.0 - (micros(device.airtime) + length) / free).max(0.0)).product()
    };
    PerPacket { request: uncut(lengths.request), response: uncut(lengths.sum()) }
}

/// The chance that a lone request reaches a device, and that its response then arrives, if the
/// crowd's load is `load_factor` times its mean.
pub(super) fn exchange_chances(
    scanner: &Scanner,
    channel: Channel,
    device: &Advertiser,
    overlaps: &Overlaps,
    load_factor: f64,
    link: Link,
) -> PerPacket {
    let Some(PerPacket { request, response }) = exchange_lengths(device) else {
        return PerPacket::default();
    };
    let rate = overlaps.rates[channel.place()];
    let kept = 1.0 - scanner.loss.on(channel);
    let lingering = lasting_load(device, overlaps, channel.place());
    let on_request = link.request_harm * rate * request
        + harm_at_one_end(link.request_harm, link.harm) * lingering;
    let on_response =
        link.harm * rate * response + harm_at_one_end(link.harm, link.request_harm) * lingering;
    PerPacket {
        request: kept * link.followed * (-load_factor * on_request).exp(),
        response: kept * link.sensed * (-load_factor * on_response).exp(),
    }
}

/// The load of the overlaps on a device's PDU that last into the next packet. One that the PDU
/// survived can destroy that.
pub(super) fn lasting_load(device: &Advertiser, overlaps: &Overlaps, channel: usize) -> f64 {
    (overlaps.loads[channel] - overlaps.rates[channel] * micros(device.airtime + T_IFS)).max(0.0)
}

/// The share of the overlaps that harm at one end of a link and not at the `other`. It lies between
/// what the same strengths at both would give, and independent ones.
fn harm_at_one_end(harm: f64, other: f64) -> f64 {
    (harm - other).max(0.0).midpoint(harm * (1.0 - other))
}

impl Room<'_> {
    /// The crowd's load on a request to the target and on its response, if a scanner waits for one.
    /// Only the share `request_harm` of the first counts.
    pub(super) fn exchange_load(&self, awaits: bool, request_harm: f64) -> PerPacket {
        let rate = self.mean(|channel| self.overlaps.rates[channel]);
        let lengths = exchange_lengths(&self.setup.target).filter(|_| awaits);
        lengths.map_or_else(PerPacket::default, |lengths| PerPacket {
            request: request_harm * rate * lengths.request,
            response: rate * lengths.response,
        })
    }

    /// The crowd's harmful load on a connection request, given that the PDU before it arrived.
    pub(super) fn connect_load(&self, channel: usize, harm: ConnectHarm) -> f64 {
        let target = &self.setup.target;
        let ConnectHarm { request, pdu } = harm;
        let rate = self.overlaps.rates[channel];
        let sync = micros(target.primary_phy().sync());
        // A neighbour that begins in this part of the gap can have the target locked.
        let early = micros(T_IFS) - sync;
        let fresh = request.early * early + request.late * (connect_request_length() - early);
        // So can any that lasts on from the PDU. Only a long one can have locked the scanner too.
        let lasting = lasting_load(target, &self.overlaps, channel);
        let during_pdu = lasting.min(rate * (micros(target.airtime) + sync));
        rate * fresh
            + harm_at_one_end(request.early, pdu.late) * during_pdu
            + harm_at_one_end(request.early, pdu.early) * (lasting - during_pdu)
    }

    /// Its mean over the scanners, by how much each listens.
    pub(super) fn mean_exchange_load(&self) -> PerPacket {
        let scanners = self.setup.scanners.iter();
        let share = |it| self.listened_share(it);
        let all: f64 = scanners.clone().map(share).sum();
        let awaiting: f64 = scanners.filter(|it| it.awaits_responses()).map(share).sum();
        let load = self.exchange_load(awaiting > 0.0, self.request_harm);
        let share = awaiting / all.max(f64::MIN_POSITIVE);
        PerPacket { request: share * load.request, response: share * load.response }
    }
}
