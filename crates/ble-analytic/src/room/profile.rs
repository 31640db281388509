//! The chance of being heard across the cells of one event's density.

use super::backoff::Invitation;
use super::chance::Chance;
use super::density::Density;
use super::hearing::Hearing;
use super::listening::{Edges, Listening};
use super::{Room, cost};

/// Where the waking neighbours vary across a density, they are looked at in so many parts of it.
const PARTS: usize = 24;

#[derive(Debug, Default)]
pub(super) struct Profile {
    edges: Edges,
    /// The mean over each cell.
    pub(super) cells: Vec<Chance>,
    /// What the event would bring each scanner, times the density's mass.
    pub(super) invitations: Vec<Invitation>,
}

impl Profile {
    /// Works it out, with one of `listening` for each layout of the event, and with `bias` changing
    /// each chance. It gives the best chance that the event has, if any scanner listens.
    pub(super) fn compute(
        &mut self,
        room: &Room<'_>,
        listening: &[Listening<'_>],
        hearing: &mut Hearing<'_>,
        density: &Density,
        bias: fn(f64) -> f64,
    ) -> Option<f64> {
        let Self { edges, cells, invitations } = self;
        cells.clear();
        cells.resize(density.masses.len(), Chance::default());
        invitations.clear();
        invitations
            .resize(if room.has_responses { room.offers.len() } else { 0 }, Invitation::default());
        let time = density.middle();
        let (from, to) = density.reach();
        let is_even = room.waking.as_ref().is_none_or(|it| it.is_even(from, to));
        let part = if is_even { f64::INFINITY } else { cells.len().div_ceil(PARTS) as f64 };
        let mut best = None::<f64>;
        for listening in listening {
            let layout = &listening.layout;
            listening.stretches(density.reach(), edges, room.work, |start, end, audience| {
                let start = density.place(start);
                let end = density.place(end);
                // The stretch holds no mass.
                if start >= end {
                    return;
                }
                let chance = hearing.event(layout, audience, time);
                best = Some(best.unwrap_or(0.0).max(chance.heard));
                room.work.add(room.event_work);
                // The stretch is cut into parts, and the waking neighbours are sampled once in
                // each.
                let mut mass = 0.0;
                let mut first = start;
                while first < end {
                    let last = (first + part).floor().min(end);
                    let place = first + hearing.next_sample() * (last - first);
                    let correction = hearing.correction(layout, audience, density.time_at(place));
                    let chance = chance.corrected(correction, bias);
                    let covered = first as usize..last.ceil() as usize;
                    room.work.add(cost::COVERED_CELL * covered.len());
                    for cell in covered {
                        let inside = last.min(cell as f64 + 1.0) - first.max(cell as f64);
                        cells[cell].add(layout.chance * inside, chance);
                        mass += layout.chance * inside * density.masses[cell] * correction.factor;
                    }
                    first = last;
                }
                for (sum, own) in invitations.iter_mut().zip(&hearing.invitations) {
                    *sum += own.scaled(mass);
                }
            });
        }
        room.work.add(cost::PROFILE_PER_CELL * cells.len());
        best
    }
}
