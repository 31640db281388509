//! A mesh on its floor: its links, its relays, and how often each node is missed.

use ble_gap::params::Scanner;
use ble_phy::{Bounds, Position};
use ble_scenario::wording::{counted, exact_time, percent};
use ble_sim::{MeshFigures, Network, NetworkNode};
use ble_study::results::PointResult;

use super::floor::{MOST_POINTS, rectangle};
use super::floor_chart::{FloorChart, FloorPanel, NodeMark, NodeRole, Rectangle, Spot};
use super::grouping::spread;
use crate::study::measure::Measure;
use crate::study::sweep::Sweep;
use crate::study::{common, delivery};

/// More links lie hidden under their nodes, and only make the file large.
const MOST_DRAWN: usize = 20_000;

/// One point's network, with what its runs gave.
struct Mapped<'a> {
    result: &'a PointResult,
    figures: &'a MeshFigures,
    network: Network,
}

impl Mapped<'_> {
    fn shows_links(&self) -> bool {
        self.network.links.len() <= MOST_DRAWN
    }

    fn scanners(&self) -> impl Iterator<Item = &Scanner> {
        let setup = &self.result.point.setup;
        setup.carriers().filter_map(|group| setup.scanner_of(group))
    }

    /// Whether each run draws some places anew.
    fn is_scattered(&self) -> bool {
        self.scanners().any(|it| it.scatter.is_some())
    }
}

/// For a single point, one for each mapped time. For a sweep, one with a few of its points.
pub(super) fn charts(sweep: &Sweep) -> Vec<FloorChart> {
    let all = sweep.study.points.iter().filter_map(|it| Some((it, delivery::simulated(it)?)));
    let mut all: Vec<_> = all.collect();
    let times = all.iter().map(|(_, figures)| figures.missed.len()).min().unwrap_or(0);
    let leading = match Measure::leading(sweep.study) {
        Measure::Within(time) | Measure::Found(time) if time < times => time,
        _ => 0,
    };
    all.sort_by(|a, b| missed_share(b.1, leading).total_cmp(&missed_share(a.1, leading)));
    let mapped = spread(&all, MOST_POINTS).into_iter().filter_map(|(result, figures)| {
        let network = Network::of(&result.point.setup, result.point.seed)?;
        Some(Mapped { result, figures, network })
    });
    let mapped: Vec<_> = mapped.collect();
    let is_shown = |time: &usize| sweep.study.points.len() == 1 || *time == leading;
    (0..times).filter(is_shown).filter_map(|time| chart(sweep, &mapped, all.len(), time)).collect()
}

/// The mean share of the nodes that lack the message at a mapped time.
fn missed_share(figures: &MeshFigures, time: usize) -> f64 {
    let shares = || figures.missed.get(time).into_iter().flat_map(|it| &it.by_node).flatten();
    shares().sum::<f64>() / shares().count().max(1) as f64
}

fn spot(position: Position) -> Spot {
    Spot { x: position.x.0, y: position.y.0 }
}

fn extent(network: &Network) -> Option<Rectangle> {
    let each = network.nodes.iter().map(|node| Bounds::of(node.position));
    each.reduce(Bounds::joined).map(rectangle)
}

fn chart(sweep: &Sweep, mapped: &[Mapped], points: usize, time: usize) -> Option<FloorChart> {
    let view = mapped.iter().filter_map(|it| extent(&it.network)).reduce(Rectangle::joined)?;
    if view.width().max(view.depth()) == 0.0 {
        return None;
    }
    let setups = || mapped.iter().map(|it| &it.result.point.setup);
    let moves = mapped.iter().flat_map(Mapped::scanners).any(|it| !it.speed.is_still());
    let shown = format!(
        "{} of {}, from the one that misses most to the one that misses least.",
        mapped.len(),
        counted(points as u64, "point")
    );
    let thinned = format!("Only each node's {} shortest links are drawn.", Network::MOST_LINKS);
    let caption = [
        (mapped.len() < points, shown.as_str()),
        (true, "Simulated. The darker a node, the more often it is missed."),
        (
            setups().any(|it| it.path_loss.shadowing.0 + it.path_loss.fading.0 > 0.0),
            "Links are by the median strength. Shadowing and fading break some, and make others.",
        ),
        (mapped.iter().any(|it| it.shows_links() && it.network.is_thinned), &thinned),
        (!mapped.iter().all(Mapped::shows_links), "The links are too many to draw."),
        (
            mapped.iter().any(Mapped::is_scattered),
            "Each run draws the places anew. These are of run 0, and a node's colour is of all its places.",
        ),
        (moves, "Nodes that move are shown at zero."),
    ];
    let caption: Vec<_> = caption.into_iter().filter(|it| it.0).map(|it| it.1).collect();
    let deadline = common(mapped.iter().map(|it| it.figures.missed[time].t_s));
    Some(FloorChart {
        title: format!("Map: {}", sweep.study.name),
        caption: caption.join(" "),
        measure: match deadline {
            _ if mapped.iter().all(|it| it.result.point.deadlines.is_empty()) => {
                "has the message in the end".to_owned()
            }
            Some(seconds) => format!("has the message within {}", exact_time(seconds)),
            None => "has the message within the deadline".to_owned(),
        },
        view,
        points: mapped.iter().map(|it| vec![panel(sweep, it, view, time)]).collect(),
    })
}

fn panel(sweep: &Sweep, mapped: &Mapped, view: Rectangle, time: usize) -> FloorPanel {
    let Mapped { result, figures, network } = mapped;
    let missed = &figures.missed[time].by_node;
    let mark = |(place, node): (usize, &NetworkNode)| NodeMark {
        spot: spot(node.position),
        role: match node.is_relay {
            _ if place == 0 => NodeRole::Origin,
            true => NodeRole::Relay,
            false => NodeRole::Other,
        },
        share: 1.0 - missed[node.id.index()].unwrap_or(0.0),
    };
    let nodes: Vec<_> = network.nodes.iter().enumerate().map(mark).collect();
    // A node with another place in each run marks no worst place.
    let worst = delivery::most_missed(figures, time).filter(|_| !mapped.is_scattered());
    let reached = format!(
        "{} of the nodes have it.{}",
        percent(1.0 - missed_share(figures, time), 1),
        worst.map_or(String::new(), |(_, share)| {
            format!(" The worst is missed {} of the time.", percent(share, 1))
        }),
    );
    let worst = worst.and_then(|(id, _)| network.nodes.iter().find(|it| it.id.index() == id));
    let links = network.links.iter().filter(|_| mapped.shows_links());
    FloorPanel {
        settings: sweep.describe(&[result]),
        findings: vec![reached],
        label: None,
        floor: view,
        columns: 1,
        shares: Vec::new(),
        scanners: Vec::new(),
        links: links.map(|&(a, b)| [nodes[a].spot, nodes[b].spot]).collect(),
        nodes,
        worst: worst.map(|node| rectangle(Bounds::of(node.position))),
    }
}
