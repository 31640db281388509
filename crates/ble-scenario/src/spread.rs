//! Chooses some of a group's nodes, spread evenly among the others.

use ble_gap::params::Place;
use ble_phy::{Bounds, Metres, Position};

/// A node's number within its group, and its position.
type Member = (u32, Position);

/// The numbers of so many `chosen` among `count`, in order. Where places are drawn, any will do.
pub(crate) fn evenly(chosen: u32, count: u32, place: Option<&Place>) -> Vec<u32> {
    let Some(place) = place.filter(|it| it.fixed_count().is_some()) else {
        return (0..chosen).collect();
    };
    let mut all: Vec<_> = (0..count).map(|member| (member, place.region(member).origin)).collect();
    let mut members = Vec::new();
    choose(&mut all, chosen as usize, &mut members);
    members.sort_unstable();
    members
}

/// Cuts the nodes across their longer side, again and again, into parts with equally many for each
/// that is to be chosen. Each part gives the node that is nearest to its middle.
fn choose(nodes: &mut [Member], chosen: usize, members: &mut Vec<u32>) {
    let bounds = nodes.iter().map(|(_, position)| Bounds::of(*position)).reduce(Bounds::joined);
    let Some(Bounds { low, high }) = bounds.filter(|_| chosen > 0) else { return };
    if chosen == 1 {
        let middle = middle(nodes);
        let distance = |node: &&Member| node.1.distance(middle).0;
        let nearest = nodes.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        return members.extend(nearest.map(|(member, _)| *member));
    }
    let axes: [fn(Position) -> f64; 3] = [|it| it.z.0, |it| it.y.0, |it| it.x.0];
    let length = |axis: &fn(Position) -> f64| axis(high) - axis(low);
    let longest = axes.into_iter().max_by(|a, b| length(a).total_cmp(&length(b)));
    if let Some(along) = longest {
        nodes.sort_by(|a, b| along(a.1).total_cmp(&along(b.1)));
    }
    let first = chosen / 2;
    let (before, after) = nodes.split_at_mut(nodes.len() * first / chosen);
    choose(before, first, members);
    choose(after, chosen - first, members);
}

fn middle(nodes: &[Member]) -> Position {
    let mean = |along: fn(Position) -> Metres| {
        Metres(nodes.iter().map(|node| along(node.1).0).sum::<f64>() / nodes.len() as f64)
    };
    Position { x: mean(|it| it.x), y: mean(|it| it.y), z: mean(|it| it.z) }
}
