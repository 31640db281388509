//! The kinds of ordered pair among some nodes, each as a room with one scanner and a target.

use ble_des_core::{DeviceId, Duration, NodeId, ScannerId};
use ble_gap::params::{
    CrowdGroup, Interval, NodeAdvertisers, NodeGroup, Place, Presence, Scanner, Setup, Until,
};
use ble_phy::{Metres, Position, Region, Scatter};

use crate::NoPrediction;
use crate::crowd::{MOST_CHOICES, is_dealt, kinds_of};
use crate::decline::check_places;
use crate::room::quantiles::midpoints;
use crate::units::NANOS_A_MICRO;

/// The most kinds of pair, which is as many as six kinds of node make.
const MOST_KINDS: usize = 36;
/// So many distances from the centre stand for a node's place in a disc.
const DISTANCES: usize = 12;

/// Nodes that are alike before a run's draws.
struct Alike<'a> {
    /// The place of their group among the `nodes`.
    group: usize,
    settings: &'a NodeGroup,
    count: u32,
    scanner: Option<&'a Scanner>,
    /// The place of their advertisers in the crowd of each pair's room.
    advertisers: Option<usize>,
}

/// Ordered pairs that are alike before a run's draws.
pub(crate) struct PairKind {
    /// The place among the `nodes` of the group of the one that advertises.
    pub(crate) group: usize,
    pub(super) count: f64,
    /// About how many events a second that one sends.
    pub(super) rate: f64,
    /// The mean intervals that it can draw, all equally likely.
    pub(super) choices: Vec<f64>,
    /// One pair's room, at each of some equally likely places of the one that scans. They run from
    /// the centre outwards.
    pub(crate) setups: Vec<Setup>,
}

/// A group's advertisers, with a group for each interval that is dealt.
fn by_dealt_interval(group: &CrowdGroup) -> Vec<CrowdGroup> {
    if !is_dealt(group) {
        return vec![group.clone()];
    }
    let devices = u64::from(group.count);
    let each = (0..group.choices().min(devices)).map(|choice| {
        let count = (devices - choice).div_ceil(group.choices()) as u32;
        CrowdGroup::new(count, group.advertiser.at(group.choice(choice)))
    });
    each.collect()
}

/// The nodes by their kind, and all the advertisers as a crowd.
fn sorted(setup: &Setup) -> (Vec<Alike<'_>>, Vec<CrowdGroup>) {
    let mut crowd = setup.plain_crowd().to_vec();
    // A target is no node, so to a pair it is one more neighbour.
    crowd.extend(setup.has_target().then(|| CrowdGroup::new(1, setup.target.clone())));
    let mut all = Vec::new();
    for (group, settings) in setup.nodes.iter().enumerate().filter(|(_, it)| it.count > 0) {
        let scanner = setup.scanner_of(settings);
        let alike = |count, advertisers| Alike { group, settings, count, scanner, advertisers };
        let Some(advertisers) = setup.advertisers_of(settings) else {
            all.push(alike(settings.count, None));
            continue;
        };
        for own in by_dealt_interval(advertisers) {
            all.push(alike(own.count, Some(crowd.len())));
            crowd.push(own);
        }
    }
    (all, crowd)
}

/// A scanner at each of the places that stand for its own.
fn at_each_place(scanner: &Scanner) -> Vec<Scanner> {
    let Some(Scatter::Disc(radius)) = scanner.scatter else { return vec![scanner.clone()] };
    // The square root makes it even over the disc's area.
    let at =
        |quantile: f64| scanner.position.shifted(Metres(radius.0 * quantile.sqrt()), Metres(0.0));
    let placed = |position| Scanner { position, scatter: None, ..scanner.clone() };
    midpoints(DISTANCES).map(at).map(placed).collect()
}

/// Refuses what cannot be put into the room of a pair.
fn check(setup: &Setup) -> Result<(), NoPrediction> {
    let target = setup.has_target().then_some(&setup.target);
    check_places(setup)?;
    let mut listening = setup.nodes.iter().filter_map(|it| Some((it, setup.scanner_of(it)?)));
    let has_area = listening.clone().any(|(_, it)| matches!(it.scatter, Some(Scatter::Area(_))));
    // Only the distance from a disc's centre is followed, and not the direction.
    let is_centred = |centre: Position, place: &Place| {
        let Region { origin, scatter } = place.region(0);
        let is_round = !matches!(scatter, Some(Scatter::Area(_))) && place.fixed_count().is_none();
        is_round && origin.x == centre.x && origin.y == centre.y
    };
    let places = || setup.advertisers().filter_map(|it| it.place.as_ref());
    let is_lopsided = listening.clone().any(|(_, scanner)| {
        scanner.scatter.is_some() && !places().all(|it| is_centred(scanner.position, it))
    });
    let apart = listening.find(|(group, first)| {
        let from = group.first_scanner.map_or(0, |it| it.index());
        let own = setup.scanners.iter().skip(from).take(group.count as usize);
        own.map(|it| it.position).any(|it| it != first.position)
    });
    let place = apart.and_then(|(group, _)| setup.advertisers_of(group)?.advertiser.place.as_ref());
    NoPrediction::first_of([
        (has_area, "area", "a node that scans for other nodes must have one place, or a disc"),
        (
            apart.is_some() && setup.is_placed(),
            place.map_or("positions", Place::field),
            "the nodes of a group that scan for other nodes must have one place, or a disc",
        ),
        (
            is_lopsided,
            "radius",
            "a node that scans from anywhere in a disc needs every advertiser centred on it",
        ),
        (
            target.is_some_and(|it| it.speed.metres_a_second != 0.0),
            "speed",
            "a target beside pairs of nodes must stand still",
        ),
        (
            target.is_some_and(|it| it.messages.is_some_and(|it| it.every.is_some())),
            "messages",
            "those of a target beside pairs of nodes must not repeat",
        ),
    ])
}

/// Every kind of pair that the nodes make.
pub(crate) fn kinds(setup: &Setup) -> Result<Vec<PairKind>, NoPrediction> {
    check(setup)?;
    let (nodes, crowd) = sorted(setup);
    let mut all = Vec::new();
    for (place, listener) in nodes.iter().enumerate() {
        let Some(scanner) = listener.scanner else { continue };
        for (other, sender) in nodes.iter().enumerate() {
            let senders = sender.count - u32::from(other == place);
            let Some(sending) = sender.advertisers.filter(|_| senders > 0) else { continue };
            if all.len() == MOST_KINDS {
                let why = "the model follows up to 36 kinds of pair, by group and dealt interval";
                return NoPrediction::field("nodes", why);
            }
            let kinds = kinds_of(&crowd[sending], MOST_CHOICES);
            let choices: Vec<_> = kinds.iter().map(|it| it.intervals.interval).collect();
            let usual = (choices[choices.len() / 2] * NANOS_A_MICRO).round() as u64;
            let mut room = Setup {
                latency: setup.latency,
                until: Until::Target,
                horizon: setup.horizon,
                scanners: Vec::new(),
                target: crowd[sending].advertiser.at(Interval::Mean(Duration::from_nanos(usual))),
                presence: Presence::Present,
                crowd: crowd.clone(),
                nodes: Vec::new(),
                path_loss: setup.path_loss,
            };
            room.crowd[sending].count -= 1;
            let shares =
                listener.advertisers.map(|own| take_out(&mut room, own, listener.settings));
            let with =
                |scanner| Setup { scanners: vec![Scanner { shares, ..scanner }], ..room.clone() };
            all.push(PairKind {
                group: sender.group,
                count: f64::from(listener.count) * f64::from(senders),
                rate: crowd[sending].mean_rate(),
                choices,
                setups: at_each_place(scanner).into_iter().map(with).collect(),
            });
        }
    }
    Ok(all)
}

/// Takes one advertiser out of the crowd's group at this `place`, and makes it that of the room's
/// only node. It gives the device that the node's scanner then shares its radio with.
fn take_out(room: &mut Setup, place: usize, settings: &NodeGroup) -> DeviceId {
    room.crowd[place].count -= 1;
    let first = DeviceId(room.neighbours() as u32 + 1);
    let advertisers = NodeAdvertisers { group: room.crowd.len(), first };
    // It takes the radio and overlaps nothing else that the node could hear, so its group is empty.
    room.crowd.push(CrowdGroup { count: 0, ..room.crowd[place].clone() });
    room.nodes.push(NodeGroup {
        first: NodeId(0),
        count: 1,
        advertisers: Some(advertisers),
        first_scanner: Some(ScannerId(0)),
        ..settings.clone()
    });
    first
}
