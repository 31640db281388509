//! Chooses some of a group's nodes, spread evenly among the others.

use ble_gap::params::Place;
use ble_phy::{Metres, Position, Region};

/// The centres are moved up to this many times, and in all work out no more than so many distances.
const MOST_ROUNDS: usize = 30;
const MOST_DISTANCES: usize = 10_000_000;
/// So many distances take about as long as reading one value.
const DISTANCES_A_VALUE: u64 = 100;

fn rounds(chosen: u32, count: u32) -> usize {
    MOST_ROUNDS.min(MOST_DISTANCES / (chosen as usize * count as usize).max(1))
}

/// How many values could be read in the time that [`evenly`] takes.
pub(crate) fn cost(chosen: u32, count: u32) -> u64 {
    u64::from(chosen) * u64::from(count) * (1 + rounds(chosen, count) as u64) / DISTANCES_A_VALUE
}

/// The numbers within their group of the `chosen`, in order. Where places are drawn, any will do.
///
/// By Lloyd's method: each of so many centres moves to the middle of the nodes that are nearest to
/// it, again and again. Then each takes the nearest node that is left.
pub(crate) fn evenly(chosen: u32, count: u32, place: Option<&Place>) -> Vec<u32> {
    let Some(place) = place.filter(|it| it.fixed_count().is_some() && 0 < chosen && chosen < count)
    else {
        return (0..chosen).collect();
    };
    let mut nodes: Vec<_> = (0..count).map(|member| place.region(member).origin).collect();
    let bounds = place.bounds();
    let start = |[along, across]: [f64; 2]| bounds.size().point_at(bounds.low, along, across);
    let mut centres: Vec<_> = (0..chosen).map(Region::even_fractions).map(start).collect();
    for _ in 0..rounds(chosen, count) {
        let mut near = vec![Vec::new(); centres.len()];
        nodes.iter().for_each(|node| near[nearest(&centres, *node)].push(*node));
        for (centre, near) in centres.iter_mut().zip(near).filter(|(_, near)| !near.is_empty()) {
            *centre = middle(&near);
        }
    }

    let mut left: Vec<_> = (0..count).collect();
    let take = |centre| {
        let place = nearest(&nodes, centre);
        nodes.swap_remove(place);
        left.swap_remove(place)
    };
    let mut members: Vec<_> = centres.into_iter().map(take).collect();
    members.sort_unstable();
    members
}

/// The place in `among` of the one that is nearest to a position.
fn nearest(among: &[Position], to: Position) -> usize {
    let distances = among.iter().map(|it| it.distance(to).0).enumerate();
    distances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(place, _)| place)
}

fn middle(all: &[Position]) -> Position {
    let mean =
        |along: fn(&Position) -> f64| Metres(all.iter().map(along).sum::<f64>() / all.len() as f64);
    Position { x: mean(|it| it.x.0), y: mean(|it| it.y.0), z: mean(|it| it.z.0) }
}
