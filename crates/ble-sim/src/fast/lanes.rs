//! A crowd in vector lanes, advanced only when the target is audible.

use std::ops::ControlFlow;

use ble_des_core::DeviceId;
use ble_des_core::draw::Draws;
use ble_gap::{Cadence, Group};

use super::air::{Crowd, Overlaps, Sent};
use super::block::{Block, Gait};
use super::vector::{InstructionSet, Job, LANES, Vector};
use crate::stage::Stage;

struct Member<'a> {
    group: &'a Group<'a>,
    id: DeviceId,
    cadence: Cadence,
}

struct Team<'a> {
    block: Block,
    gait: Gait,
    members: Vec<Member<'a>>,
    /// Whether any member's cadence differs from run to run.
    is_redrawn: bool,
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
        let member = |(id, group): (DeviceId, &'a Group<'a>)| Member {
            group,
            id,
            cadence: group.cadence(draws, id),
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
                is_redrawn: false,
            });
            team.is_redrawn |= member.group.is_redrawn();
            // Lanes that stay empty repeat the last member, and are never looked at.
            for lane in team.members.len()..LANES {
                team.block.set(lane, member.id, &member.cadence, member.group.shape.length);
            }
            team.members.push(member);
            teams.push(team);
        }
        Self { teams, instructions }
    }

    pub(super) fn reset(&mut self, draws: Draws<'_>) {
        for Team { block, members, .. } in self.teams.iter_mut().filter(|team| team.is_redrawn) {
            for (lane, member) in (0..LANES).zip(members) {
                member.cadence = member.group.cadence(draws, member.id);
                block.set(lane, member.id, &member.cadence, member.group.shape.length);
            }
        }
        self.instructions.run(Start { teams: &mut self.teams, draws });
    }
}

struct Start<'s, 'a, 'd> {
    teams: &'s mut [Team<'a>],
    draws: Draws<'d>,
}

impl Job for Start<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn with<V: Vector>(self, v: V) {
        for team in self.teams {
            team.block.start(v, team.gait, self.draws);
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
        let Some(&Member { group, id, ref cadence }) = self.members.get(lane) else {
            return ControlFlow::Continue(());
        };
        let mut cursor = self.block.cursor(lane, self.gait);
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
