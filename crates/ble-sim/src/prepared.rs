//! What both engines work out once for a point.

use ble_des_core::draw::{Draws, Keys};
use ble_des_core::{DeviceId, Instant, Seed};
use ble_gap::params::{Mode, Setup};
use ble_gap::{AdvertiserSet, Group, IntervalCycle};
use ble_phy::Receiver;

/// A point's radios, ready for any of its runs.
#[derive(Debug, Clone)]
pub struct PreparedPoint<'a> {
    pub(crate) setup: &'a Setup,
    pub(crate) advertisers: AdvertiserSet<'a>,
    pub(crate) receivers: Vec<Receiver>,
    pub(crate) keys: Keys,
}

impl<'a> PreparedPoint<'a> {
    /// Prepares a point.
    pub fn new(setup: &'a Setup, seed: Seed) -> Self {
        Self {
            setup,
            advertisers: AdvertiserSet::new(setup),
            receivers: setup
                .scanners
                .iter()
                .map(|s| Receiver::new(s.loss, s.capture_margin))
                .collect(),
            keys: Keys::new(seed),
        }
    }

    pub(crate) fn horizon(&self) -> Instant {
        Instant::ZERO + self.setup.horizon
    }

    /// Whether one other device destroys every PDU of `victim` for ever.
    pub(crate) fn is_blocked(&self, draws: Draws<'_>, victim: DeviceId) -> bool {
        let Some(own) = self.advertisers.group_of(victim).filter(|group| repeats(group)) else {
            return false;
        };
        let intervals = own.intervals(draws, victim);
        let start = own.start(draws, victim, &intervals).at + intervals.periodic;
        let signal = own.power(draws, victim);
        let blocks = |group: &Group<'_>, other: DeviceId| {
            let other_intervals = group.intervals(draws, other);
            other != victim
                && intervals.periodic.as_nanos().is_multiple_of(other_intervals.periodic.as_nanos())
                && covers(draws, (own, victim, start), (group, other, &other_intervals))
                && !self.receivers.iter().any(|r| r.resolves(signal, group.power(draws, other)))
        };
        let mut suspects = self.advertisers.groups().iter().filter(|group| repeats(group));
        suspects.any(|group| group.ids().any(|other| blocks(group, other)))
    }
}

/// Whether all the events of a group's devices are alike and evenly spaced.
pub(crate) fn repeats(group: &Group<'_>) -> bool {
    let settings = group.settings;
    settings.delay_choices() == 1
        && !matches!(settings.mode, Mode::Custom(_))
        && settings.clock_ppm.0 == 0.0
        && settings.burst.is_none()
        && group.layout.is_fixed()
}

/// Whether a periodic device overlaps every PDU of the victim's event that starts at `start`.
fn covers(
    draws: Draws<'_>,
    (own, victim, start): (&Group<'_>, DeviceId, Instant),
    (group, other, other_intervals): (&Group<'_>, DeviceId, &IntervalCycle),
) -> bool {
    let order = group.layout.order(draws, other, 0);
    let mut cursor = group.start(draws, other, other_intervals);
    own.layout.transmissions(start, own.layout.order(draws, victim, 0)).all(|pdu| {
        other_intervals.seek(&mut cursor, pdu.start - group.layout.length);
        // A PDU that outlasts a whole period meets the second of these, if it meets any.
        let events = [cursor.at, cursor.at + other_intervals.periodic];
        events.into_iter().any(|at| group.layout.overlaps(at, order, pdu))
    })
}
