//! A crowd in vector lanes, advanced only to the times that matter.

use std::ops::{ControlFlow, Range};

use ble_des_core::draw::Draws;
use ble_des_core::{DeviceId, Duration, Instant};
use ble_gap::{Cursor, Group, IntervalCycle};

use super::air::{AdvEvent, Crowd, Judge, Overlaps};
use super::block::{self, Block, IntervalKind};
use super::entries::Entries;
use super::vector::{InstructionSet, Job, LANES, Vector};
use crate::prepared::PreparedPoint;

struct Device<'a> {
    group: &'a Group<'a>,
    id: DeviceId,
    intervals: IntervalCycle,
}

/// A block, and the devices in its lanes: up to eight, with intervals of one kind.
struct LaneGroup<'a> {
    block: Block,
    kind: IntervalKind,
    devices: Vec<Device<'a>>,
    /// Whether any device's intervals differ from run to run.
    is_redrawn: bool,
}

pub(super) struct Lanes<'a> {
    lane_groups: Vec<LaneGroup<'a>>,
    instructions: InstructionSet,
}

impl<'a> Lanes<'a> {
    /// Takes those of a point's neighbours that lanes can hold.
    pub(super) fn new(
        prepared: &'a PreparedPoint<'a>,
        draws: Draws<'_>,
        instructions: InstructionSet,
    ) -> Self {
        let device = |(id, group): (DeviceId, &'a Group<'a>)| Device {
            group,
            id,
            intervals: group.intervals(draws, id),
        };
        let held = prepared.advertisers.devices().filter(|(id, group)| Self::hold(*id, group));
        let mut devices: Vec<_> = held.map(device).collect();
        // A block is as slow as its busiest lane, so devices of like intervals go together. The
        // busiest go first: they collide most often, and a collision can end a search.
        devices
            .sort_by_key(|device| (IntervalKind::of(&device.intervals), device.intervals.periodic));

        let mut lane_groups: Vec<LaneGroup<'a>> = Vec::new();
        for device in devices {
            let kind = IntervalKind::of(&device.intervals);
            let unfilled =
                lane_groups.pop_if(|lanes| lanes.kind == kind && lanes.devices.len() < LANES);
            let mut lanes = unfilled.unwrap_or_else(|| LaneGroup {
                block: Block::default(),
                kind,
                devices: Vec::with_capacity(LANES),
                is_redrawn: false,
            });
            lanes.is_redrawn |= device.group.is_redrawn();
            // Lanes that stay empty repeat the last device, and are never looked at.
            for lane in lanes.devices.len()..LANES {
                lanes.block.set(lane, device.id, &device.intervals, device.group.layout.length);
            }
            lanes.block.set_pace();
            lanes.devices.push(device);
            lane_groups.push(lanes);
        }
        Self { lane_groups, instructions }
    }

    /// Whether lanes hold this device. They never hold the target.
    pub(super) fn hold(device: DeviceId, group: &Group<'_>) -> bool {
        let (_, longest_interval) = group.adv_intervals(device);
        device != DeviceId::TARGET && block::fits(group.settings, longest_interval)
    }

    /// Goes to time zero of a new run.
    #[inline]
    pub(super) fn reset(&mut self, draws: Draws<'_>) {
        if self.lane_groups.is_empty() {
            return;
        }
        for LaneGroup { block, devices, .. } in
            self.lane_groups.iter_mut().filter(|lanes| lanes.is_redrawn)
        {
            for (lane, device) in (0..LANES).zip(devices) {
                device.intervals = device.group.intervals(draws, device.id);
                block.set(lane, device.id, &device.intervals, device.group.layout.length);
            }
            block.set_pace();
        }
        self.instructions.run(Start { lane_groups: &mut self.lane_groups, draws });
    }

    /// Enters the events that start in a span, which begins no earlier than the last ended.
    #[inline]
    pub(super) fn enter(&mut self, span: Range<Instant>, entries: &mut Entries) {
        if !self.lane_groups.is_empty() {
            self.instructions.run(Enter { lane_groups: &mut self.lane_groups, span, entries });
        }
    }

    /// The first start of an event at or after `end`, where the span last entered ended.
    pub(super) fn next_start(&self, end: Instant) -> Option<Instant> {
        let each = self.lane_groups.iter().flat_map(|lanes| {
            (0..lanes.devices.len()).map(move |lane| lanes.first_from(lane, end).at)
        });
        each.min()
    }
}

/// Draws where time zero falls for every device.
struct Start<'s, 'a, 'd> {
    lane_groups: &'s mut [LaneGroup<'a>],
    draws: Draws<'d>,
}

impl Job for Start<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn with<V: Vector>(self, v: V) {
        for lanes in self.lane_groups {
            lanes.block.start(v, lanes.kind, self.draws);
        }
    }
}

impl Crowd for Lanes<'_> {
    #[inline]
    fn search(&mut self, overlaps: &mut Overlaps<'_, impl Judge>) -> ControlFlow<()> {
        self.instructions.run(Search { lane_groups: &mut self.lane_groups, overlaps })
    }
}

/// Advances every device to a PDU, and hands on the events that may overlap it.
struct Search<'s, 'a, 'o, J> {
    lane_groups: &'s mut [LaneGroup<'a>],
    overlaps: &'s mut Overlaps<'o, J>,
}

impl<J: Judge> Job for Search<'_, '_, '_, J> {
    type Output = ControlFlow<()>;

    #[inline(always)]
    fn with<V: Vector>(self, v: V) -> ControlFlow<()> {
        let pdu = self.overlaps.pdu;
        // Each step has its own pass over the blocks. The processor can then work on the next
        // block while it waits for the draws of the last.
        for LaneGroup { block, .. } in with_delays(self.lane_groups) {
            block.jump(v, pdu.start, block.over_by(v, pdu.start));
        }
        for LaneGroup { block, .. } in with_delays(self.lane_groups) {
            block.step(v, block.over_by(v, pdu.start));
        }
        for lanes in self.lane_groups {
            let limit = lanes.block.over_by(v, pdu.start);
            // Few lanes have an event near the PDU, so those are looked at one by one.
            let near = lanes.block.near(v, lanes.kind, limit, pdu.end) & lanes.filled();
            for lane in each_lane(near) {
                let from = pdu.start - lanes.devices[lane].group.layout.length;
                lanes.visit(lane, from..pdu.end, |event| self.overlaps.add(event))?;
            }
        }
        ControlFlow::Continue(())
    }
}

/// Advances every device through a span, and enters the events that start in it.
struct Enter<'s, 'a> {
    lane_groups: &'s mut [LaneGroup<'a>],
    span: Range<Instant>,
    entries: &'s mut Entries,
}

impl Job for Enter<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with<V: Vector>(self, v: V) {
        let span = self.span.clone();
        let from = v.splat(self.span.start.as_nanos());
        for LaneGroup { block, .. } in with_delays(self.lane_groups) {
            // A span that begins where the last one ended needs no jump.
            if !block.has_reached(span.start) {
                block.jump(v, span.start, from);
                block.step(v, from);
            }
        }
        for lanes in self.lane_groups {
            if lanes.kind == IntervalKind::Random {
                lanes.block.enter(v, lanes.filled(), span.clone(), self.entries);
                continue;
            }
            // Only RDA is entered a row at a time. The other kinds go lane by lane.
            let near = lanes.block.near(v, lanes.kind, from, span.end) & lanes.filled();
            for lane in each_lane(near) {
                let _ = lanes.visit(lane, span.clone(), |event| {
                    self.entries.push(event.into());
                    ControlFlow::Continue(())
                });
            }
        }
        self.entries.list_rows();
    }
}

/// The lane groups whose devices draw delays.
#[inline(always)]
fn with_delays<'s, 'a>(
    all: &'s mut [LaneGroup<'a>],
) -> impl Iterator<Item = &'s mut LaneGroup<'a>> {
    all.iter_mut().filter(|lanes| lanes.kind != IntervalKind::Periodic)
}

/// The lanes whose bits are set, in order.
#[inline(always)]
fn each_lane(mut bits: u8) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(lane)
    })
}

impl<'a> LaneGroup<'a> {
    /// A bit for each lane that holds a device.
    #[inline(always)]
    fn filled(&self) -> u8 {
        ((1_u32 << self.devices.len()) - 1) as u8
    }

    /// A lane's first event at or after `time`. The lane must not have been advanced past it.
    #[inline]
    fn first_from(&self, lane: usize, time: Instant) -> Cursor {
        let mut cursor = self.block.cursor(lane, self.kind);
        self.devices[lane].intervals.seek(&mut cursor, time - Duration::from_nanos(1));
        cursor
    }

    /// Calls `visit` with each event of one lane that starts in a span, until it breaks.
    fn visit(
        &self,
        lane: usize,
        span: Range<Instant>,
        mut visit: impl FnMut(AdvEvent<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let Device { group, id, ref intervals } = self.devices[lane];
        let mut cursor = self.first_from(lane, span.start);
        while cursor.at < span.end {
            visit(AdvEvent {
                group,
                device: id,
                number: intervals.number(&cursor),
                start: cursor.at,
            })?;
            intervals.advance(&mut cursor);
        }
        ControlFlow::Continue(())
    }
}
