//! A crowd in vector lanes, advanced only when the target is audible.

use std::ops::ControlFlow;

use ble_des_core::DeviceId;
use ble_des_core::draw::Draws;
use ble_gap::{Cadence, Cursor, Group};

use super::air::{Crowd, Overlaps, Sent};
use super::block::{Block, Gait};
use super::vector::{InstructionSet, Job, LANES, Vector};
use crate::stage::Stage;

struct Member<'a> {
    group: &'a Group<'a>,
    id: DeviceId,
    is_redrawn: bool,
    cadence: Cadence,
    first: Cursor,
}

struct Team<'a> {
    block: Block,
    gait: Gait,
    members: Vec<Member<'a>>,
}

pub(super) struct Lanes<'a> {
    teams: Vec<Team<'a>>,
    instructions: InstructionSet,
}

impl<'a> Lanes<'a> {
    pub(super) fn new(
        stage: &'a Stage<'a>,
        draws: Draws<'_>,
        instructions: InstructionSet,
    ) -> Self {
        let member = |(id, group): (DeviceId, &'a Group<'a>)| {
            let cadence = group.cadence(draws, id);
            Member {
                group,
                id,
                is_redrawn: group.is_redrawn(),
                cadence,
                first: group.start(draws, id, &cadence),
            }
        };
        let mut members: Vec<_> = stage.lineup.devices().skip(1).map(member).collect();
        // A block is as slow as its busiest lane, and the busiest devices collide most often.
        members.sort_by_key(|member| (Gait::of(&member.cadence), member.cadence.periodic));

        let mut teams: Vec<Team<'a>> = Vec::new();
        for member in members {
            let gait = Gait::of(&member.cadence);
            let roomy = teams.pop_if(|team| team.gait == gait && team.members.len() < LANES);
            let mut team = roomy.unwrap_or_else(|| Team {
                block: Block::default(),
                gait,
                members: Vec::with_capacity(LANES),
            });
            team.block.set_cadence(team.members.len(), &member.cadence, member.group.shape.length);
            team.members.push(member);
            teams.push(team);
        }
        Self { teams, instructions }
    }

    pub(super) fn reset(&mut self, draws: Draws<'_>) {
        for Team { block, members, .. } in &mut self.teams {
            for (lane, member) in (0..LANES).zip(members) {
                if member.is_redrawn {
                    member.cadence = member.group.cadence(draws, member.id);
                    block.set_cadence(lane, &member.cadence, member.group.shape.length);
                }
                member.first = member.group.start(draws, member.id, &member.cadence);
                block.set_start(lane, &member.first);
            }
        }
    }
}

impl Crowd for Lanes<'_> {
    #[inline]
    fn search(&mut self, overlaps: &mut Overlaps<'_>) -> ControlFlow<()> {
        self.instructions.run(Search { teams: &mut self.teams, overlaps })
    }
}

struct Search<'s, 'a, 'o> {
    teams: &'s mut [Team<'a>],
    overlaps: &'s mut Overlaps<'o>,
}

impl Job for Search<'_, '_, '_> {
    type Output = ControlFlow<()>;

    #[inline(always)]
    fn with<V: Vector>(self, v: V) -> ControlFlow<()> {
        let pdu = self.overlaps.pdu;
        for team in self.teams {
            let mut near = team.block.near(v, team.gait, pdu.start, pdu.end);
            while near != 0 {
                team.show(near.trailing_zeros() as usize, self.overlaps)?;
                near &= near - 1;
            }
        }
        ControlFlow::Continue(())
    }
}

impl Team<'_> {
    /// Shows the events of one lane that are under way during the PDU.
    fn show(&self, lane: usize, overlaps: &mut Overlaps<'_>) -> ControlFlow<()> {
        let Member { group, id, ref cadence, first, .. } = self.members[lane];
        let mut cursor = self.block.cursor(lane, self.gait, first);
        cadence.seek(&mut cursor, overlaps.pdu.start - group.shape.length);
        while cursor.at < overlaps.pdu.end {
            overlaps.add(Sent {
                group,
                device: id,
                number: cadence.number(&cursor),
                start: cursor.at,
            })?;
            cadence.advance(&mut cursor);
        }
        ControlFlow::Continue(())
    }
}
