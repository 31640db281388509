//! What keeps a mesh's message from its nodes, or makes it cost more than it need.

use ble_des_core::Duration;
use ble_gap::params::{Mesh, NodeGroup, Setup};
use ble_scenario::spelled;
use ble_scenario::wording::{counted, number, percent};
use ble_sim::{MeshFigures, MeshMissCauses};

use super::words::round_horizon;
use crate::results::{PointResult, Topic};

/// A cause that takes the message from fewer nodes than this in a run is not worth a word.
const NOTABLE_NODES: f64 = 0.005;
/// Nor is one that explains less than this share of the misses.
const NOTABLE_PART: f64 = 0.05;
/// Relays in step are worth a word if copies collide at this share of the nodes.
const NOTABLE_COLLIDED: f64 = 0.01;
/// Relays whose delays spread over this long seldom overlap.
const PARTING: Duration = Duration::from_millis(5);
/// A horizon that cuts floods short is lengthened by this factor.
const LONGER: f64 = 5.0;

/// A mesh's point, with what its runs gave.
struct Flooded<'a> {
    setup: &'a Setup,
    figures: &'a MeshFigures,
    /// The share of the runs that miss a node.
    undiscovered: f64,
}

pub(super) fn about(result: &PointResult) -> Vec<(Topic, Option<String>)> {
    let setup = &result.point.setup;
    let runs = result.simulated.as_ref().filter(|_| setup.has_mesh());
    let flooded = runs.and_then(|runs| {
        Some(Flooded { setup, figures: runs.mesh.as_ref()?, undiscovered: runs.undiscovered })
    });
    let Some(flooded) = flooded else { return Vec::new() };
    vec![
        (Topic::CutOff, flooded.cut_off()),
        (Topic::Ttl, flooded.short_ttl()),
        (Topic::InStep, flooded.in_step()),
        (Topic::FullQueues, flooded.full_queues()),
        (Topic::SmallCache, flooded.small_cache()),
        (Topic::Horizon, flooded.cut_short()),
    ]
}

impl Flooded<'_> {
    /// The share of the other nodes that a cause takes the message from, if that is notable.
    fn missed_by(&self, cause: fn(MeshMissCauses) -> f64) -> Option<String> {
        let part = cause(self.figures.causes?);
        let is_notable = part >= NOTABLE_PART && self.nodes_missed_by(cause) >= NOTABLE_NODES;
        is_notable.then(|| percent(part * (1.0 - self.figures.reached), 1))
    }

    /// How many nodes that is, in a mean run.
    fn nodes_missed_by(&self, cause: fn(MeshMissCauses) -> f64) -> f64 {
        let missed = (1.0 - self.figures.reached) * self.setup.recipients().count() as f64;
        missed * self.figures.causes.map_or(0.0, cause)
    }

    fn relaying(&self) -> impl Iterator<Item = (&NodeGroup, &Mesh)> {
        self.setup.meshes().filter(|(group, _)| group.relays() > 0)
    }

    fn cut_off(&self) -> Option<String> {
        let cut_off = |causes: MeshMissCauses| causes.cut_off;
        let share = self.missed_by(cut_off)?;
        let remedy = match self.setup.is_placed() {
            true => "Put a relay in the gap, let more nodes relay, or raise their `tx_power`.",
            false => "Let more nodes relay, or see their `rssi`, `sensitivity` and `phy`.",
        };
        // It cannot be so in every run if any reaches all, or if it costs less than one node a run.
        let is_always =
            self.undiscovered == 1.0 && self.nodes_missed_by(cut_off) > 1.0 - NOTABLE_NODES;
        let when = if is_always { "" } else { " in some runs" };
        Some(format!(
            "The network is cut in two{when}: no chain of relays leads to {share} of the other nodes, on average. {remedy} More events do little for that."
        ))
    }

    fn short_ttl(&self) -> Option<String> {
        let share = self.missed_by(|causes| causes.ttl)?;
        let ttl = self.setup.meshes().next()?.1.settings.ttl;
        let needed = u64::from(self.figures.hops_needed);
        let remedy = match needed {
            0..=ble_scenario::limits::TTL => format!("Raise `ttl` to {needed} or more."),
            _ => "No TTL is that long: the relays must reach further.".to_owned(),
        };
        Some(format!(
            "The TTL is too short: with a `ttl` of {ttl}, the message is spent before it comes to {share} of the other nodes, on average. The furthest are {} away. {remedy}",
            counted(needed, "hop")
        ))
    }

    fn in_step(&self) -> Option<String> {
        let keeps_step = |(group, mesh): &(&NodeGroup, &Mesh)| {
            // No first event comes sooner than the guard, whatever is drawn.
            let least = mesh.settings.shortest_delay.max(group.guard);
            let spread = mesh.settings.longest_delay.saturating_sub(least);
            self.setup.advertisers_of(group).is_some_and(|it| spread < it.advertiser.airtime)
        };
        let in_step: u32 = self.relaying().filter(keeps_step).map(|(it, _)| it.relays()).sum();
        let hear_together = self.figures.by_hop.iter().any(|hop| hop.nodes > 1.0);
        let collided = self.figures.collided;
        if in_step < 2 || !hear_together || collided < NOTABLE_COLLIDED {
            return None;
        }
        let (group, mesh) = self.relaying().find(keeps_step)?;
        let harm = match mesh.settings.relay_events {
            1 => " With one event each, they give it no second chance.",
            _ => "",
        };
        let least = mesh.settings.shortest_delay.max(group.guard);
        let [from, to] = [least, least + PARTING].map(spelled);
        Some(format!(
            "Relays answer in step: those that hear the same PDU wait the same `delay`, and send together. At {} of the other nodes, a copy collides before one arrives.{harm} A random delay parts them, though it lengthens each hop: compare delay: (from: \"{from}\", to: \"{to}\").",
            percent(collided, 0)
        ))
    }

    fn full_queues(&self) -> Option<String> {
        let rate = self.setup.background_rate();
        // With no other traffic, only a small cache can fill a queue that has any room.
        let is_explained = rate == 0.0 && self.small_cache().is_some();
        let dropped = self.figures.dropped.filter(|it| *it >= NOTABLE_NODES && !is_explained)?;
        let harm = self.missed_by(|causes| causes.queue);
        let harm = harm.map(|share| format!(", which keeps it from {share} of the other nodes"));
        let sending = |(group, mesh): (&NodeGroup, &Mesh)| {
            self.setup.sending_time(group, mesh.settings.relay_events)
        };
        let capacity = 1.0 / self.relaying().map(sending).fold(0.0, f64::max);
        let remedy = match rate >= capacity {
            true => {
                "Lengthen `every`, or send fewer `relay_events`. A longer `queue` would only add to the wait."
            }
            false => "Lengthen `queue` or `every`, or send fewer `relay_events`.",
        };
        Some(format!(
            "Queues are full: on average, {} relays of the message are dropped{}. The nodes send {} other messages a second, and a relay can pass on about {}. {remedy}",
            number(dropped, 2),
            harm.unwrap_or_default(),
            number(rate, 2),
            number(capacity, 2),
        ))
    }

    fn small_cache(&self) -> Option<String> {
        let origin = self.setup.origin()?;
        let first = self.setup.nodes[origin.group].mesh()?.settings.events;
        let relays = self.setup.recipients().filter_map(|node| {
            Some(self.setup.nodes[node.group].mesh()?.of_node(node.id).relay_events)
        });
        let once_each = f64::from(first + relays.sum::<u32>());
        (self.figures.events_sent > once_each).then(|| {
            format!(
                "The caches are too small: nodes forget the message and relay it again. It costs {} events, where {once_each} would let each relay send it once. Lengthen `cache`.",
                number(self.figures.events_sent, 3),
            )
        })
    }

    fn cut_short(&self) -> Option<String> {
        let share = self.missed_by(|causes| causes.horizon)?;
        let horizon = self.setup.horizon;
        Some(format!(
            "The message was still on its way to {share} of the other nodes at the horizon of {}, so its cost is too low, and the mean leaves those runs out. Try a horizon of \"{}\".",
            spelled(horizon),
            round_horizon(LONGER * horizon.as_secs_f64())
        ))
    }
}
