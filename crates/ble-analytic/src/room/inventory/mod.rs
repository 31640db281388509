//! Inventories: each kind of device is followed as if it were the target.

mod clumps;
mod last;

use ble_des_core::Duration;
use ble_gap::params::{CrowdGroup, Interval, Presence, Setup, Until};

use super::latency;
use super::{Room, Work};
use crate::NoPrediction;
use crate::crowd::{MOST_CHOICES, is_dealt, kinds_of};
use crate::decline::check_places;
use crate::prediction::{FoundShare, Share};
use crate::units::{NANOS_A_MICRO, micros};

/// The most kinds of device, with the target, and the most intervals that one kind may draw from.
const MOST_KINDS: usize = 24;

/// Devices that are alike before a run's draws.
pub(crate) struct Members {
    /// The place of their group, with the target's first.
    group: usize,
    count: f64,
    /// The point with one of them as its target.
    setup: Setup,
    /// The mean intervals that one of them can draw, all equally likely.
    choices: Vec<f64>,
}

/// The target, and the crowd's devices by their interval where that is not drawn.
pub(crate) fn members(setup: &Setup) -> Result<Vec<Members>, NoPrediction> {
    let target = &setup.target;
    if setup.sought().any(|it| !it.speed.is_still()) {
        return NoPrediction::field(
            "speed",
            "this figure is followed only where all devices stand still",
        );
    }
    check_places(setup)?;
    // The target's messages begin at zero and a neighbour's at any time, so the two cannot swap.
    if setup.advertisers().any(|it| it.messages.is_some_and(|it| it.every.is_some())) {
        return NoPrediction::field("messages", "in an inventory, they must not repeat");
    }
    let seeking = Setup { until: Until::Target, presence: Presence::Present, ..setup.clone() };
    let mut all = Vec::new();
    if setup.has_target() {
        let choices = vec![micros(target.mean_interval())];
        all.push(Members { group: 0, count: 1.0, setup: seeking.clone(), choices });
    }
    for (place, group) in setup.crowd.iter().enumerate().filter(|(_, group)| group.count > 0) {
        let kinds = kinds_of(group, MOST_CHOICES);
        for alike in kinds.chunks(if is_dealt(group) { 1 } else { kinds.len() }) {
            if all.len() == MOST_KINDS {
                return NoPrediction::field(
                    "until",
                    "an inventory is predicted for up to 23 groups and dealt intervals",
                );
            }
            let interval = Duration::from_nanos(
                (alike[alike.len() / 2].intervals.interval * NANOS_A_MICRO).round() as u64,
            );
            let mut own =
                Setup { target: group.advertiser.at(Interval::Mean(interval)), ..seeking.clone() };
            // One of the group and the target swap places.
            own.crowd[place].count -= 1;
            own.crowd.extend(setup.has_target().then(|| CrowdGroup::new(1, target.clone())));
            let count = alike.iter().map(|it| it.count).sum();
            let choices = alike.iter().map(|it| it.intervals.interval);
            all.push(Members { group: place + 1, count, setup: own, choices: choices.collect() });
        }
    }
    Ok(all)
}

pub(crate) struct Inventory<'a> {
    setup: &'a Setup,
    members: &'a [Members],
    /// One for each of those.
    rooms: Vec<Room<'a>>,
}

impl<'a> Inventory<'a> {
    pub(crate) fn new(
        setup: &'a Setup,
        members: &'a [Members],
        work: &'a Work,
    ) -> Result<Self, NoPrediction> {
        let room = |it: &'a Members| {
            Ok(Room { choices: it.choices.clone(), ..Room::new(&it.setup, work)? })
        };
        Ok(Self { setup, members, rooms: members.iter().map(room).collect::<Result<_, _>>()? })
    }

    /// The share of the devices that is found by each deadline.
    pub(crate) fn found(&self, deadlines: &[Duration]) -> Result<Vec<FoundShare>, NoPrediction> {
        let sizes: Vec<f64> = [self.setup.has_target().into()]
            .into_iter()
            .chain(self.setup.crowd.iter().map(|it| it.count))
            .map(f64::from)
            .collect();
        let by_group = sizes.iter().map(|size| (*size > 0.0).then_some(0.0)).collect();
        let mut found = vec![FoundShare { all: Share::default(), by_group }; deadlines.len()];
        for (members, room) in self.members.iter().zip(&self.rooms) {
            let shares = latency::shares_by(room, deadlines, self.rooms.len())?;
            for (sum, Share { share, error }) in found.iter_mut().zip(shares) {
                let weight = members.count / sizes.iter().sum::<f64>();
                sum.all.share += weight * share;
                sum.all.error += weight * error;
                sum.by_group[members.group]
                    .iter_mut()
                    .for_each(|it| *it += share * members.count / sizes[members.group]);
            }
        }
        Ok(found)
    }
}
