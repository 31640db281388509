//! The chance of being heard across the cells of one event's density.

use super::Room;
use super::backoff::Invitation;
use super::density::Density;
use super::hearing::{Chance, Hearing};
use super::listening::{Edges, Listening};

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
    pub(super) fn paint(
        &mut self,
        room: &Room<'_>,
        (listening, hearing): (&[Listening], &mut Hearing<'_>),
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
        let mut best = None::<f64>;
        for listening in listening {
            let layout = &listening.layout;
            listening.stretches(density.reach(), (edges, room.work), |start, end, audience| {
                let (start, end) = (density.place(start), density.place(end));
                if start >= end {
                    return;
                }
                let chance = hearing.event(layout, audience, time);
                best = Some(best.unwrap_or(0.0).max(chance.heard));
                let factor =
                    if chance.heard > 0.0 { bias(chance.heard) / chance.heard } else { 0.0 };
                let (covered, mut mass) = (start as usize..end.ceil() as usize, 0.0);
                room.work.add(room.event_work + 4 * covered.len());
                for cell in covered {
                    let part =
                        layout.chance * (end.min(cell as f64 + 1.0) - start.max(cell as f64));
                    cells[cell].heard += part * factor * chance.heard;
                    cells[cell].lag += part * factor * chance.lag;
                    mass += part * density.masses[cell];
                }
                for (sum, own) in invitations.iter_mut().zip(&hearing.invitations) {
                    *sum += own.scaled(mass);
                }
            });
        }
        room.work.add(2 * cells.len());
        best
    }
}
