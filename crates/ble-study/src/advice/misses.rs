//! Which cause takes most of a point's misses, by arithmetic on chances.
//!
//! A count of missed PDUs would blame the windows of any scanner that rests, even for a device that
//! is out of range. So each cause is taken away in turn, and the one that leaves fewest misses is named.

use std::ops::RangeInclusive;

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, NodeGroup, Scanner, Setup, Starts, Until};
use ble_phy::{Channel, Dbm};

use super::link::{self, Link, Room, Sender};
use crate::spots::{self, Spot};
use crate::{nodes, stages};

/// Of more scanners than this, only so many count: those that hear a device best, or where every
/// one must hear it, worst.
pub(super) const MOST_SCANNERS: usize = 16;
/// Past this many pairs of such a scanner and a kind of device, no cause is worked out.
const MOST_LINKS: usize = 2_000;
/// A device is taken at so many spots, and each group of its neighbours at so many.
const SPOTS: RangeInclusive<usize> = 2..=64;
const NEIGHBOURS: RangeInclusive<usize> = 8..=256;
/// Within those ranges, they are as many as keep the strengths that are worked out below this.
const MOST_STRENGTHS: usize = 1_000_000;
/// The arithmetic must account for this much of the misses that were seen, or something else took them.
const ACCOUNTED: f64 = 0.2;
/// A cause is named if this share of the misses goes with it.
const MOST: f64 = 0.5;
/// Where every scanner must hear, one is named if it misses this much of what the worst does.
const NOTABLE: f64 = 0.25;
/// A cause that saves this much of what the first one saves is as much to blame.
const AS_MUCH: f64 = 0.75;

/// A reason to miss a PDU.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    /// The scanner is on another PHY, always or half of the time, or follows no AUX pointer.
    Phy,
    Range,
    Collisions,
    Pauses,
    Loss,
    /// The scanner is a node's, and gives way to that node's advertiser.
    OwnEvents,
    Windows,
}

const CAUSES: [Cause; 7] = [
    Cause::Phy,
    Cause::Range,
    Cause::Collisions,
    Cause::Pauses,
    Cause::Loss,
    Cause::OwnEvents,
    Cause::Windows,
];

/// A cause of most misses, and where it does its harm.
pub(super) struct Blame<'a> {
    pub(super) cause: Cause,
    /// The scanner's place in the list.
    pub(super) scanner: usize,
    pub(super) device: &'a Advertiser,
    /// The device's place in the crowd, unless it is the target.
    pub(super) group: Option<usize>,
    /// Its median strength at that scanner, when it is nearest, at a spot that is typical of the misses.
    pub(super) level: Dbm,
    /// If the two pass each other, for how many seconds it is strong enough.
    pub(super) in_range_s: Option<f64>,
    /// Whether it can be at other spots too.
    pub(super) is_spread: bool,
}

/// What takes most of the runs that are `missed`, a share of all, by the time `within`.
pub(super) fn blame(setup: &Setup, within: Duration, missed: f64) -> Vec<Blame<'_>> {
    // The settings do not tell how much a protocol sends or listens.
    if setup.has_protocol() {
        return Vec::new();
    }
    let mut blamed = blame_if_steady(setup, within, missed);
    if stages::awaited(setup).any(|(_, scanner)| has_telling_start(setup, scanner, within)) {
        blamed.retain(|it| matches!(it.cause, Cause::Phy | Cause::Range));
    }
    blamed
}

/// Whether it matters how a scanner starts. The arithmetic takes it to have been steady all along.
fn has_telling_start(setup: &Setup, scanner: &Scanner, within: Duration) -> bool {
    let round = scanner.interval * (Channel::PRIMARY.len() * scanner.phy.turns().len()) as u64;
    let is_brief = within < round || setup.sought().any(|device| device.messages.is_some());
    scanner.burst.is_some() || (scanner.starts == Starts::AtZero && is_brief)
}

fn blame_if_steady(setup: &Setup, within: Duration, missed: f64) -> Vec<Blame<'_>> {
    let Some(kind) = Kind::most_missed(setup, within) else { return Vec::new() };
    if kind.devices_missed() < ACCOUNTED * missed {
        return Vec::new();
    }
    if setup.until != Until::AllScanners {
        return kind.blame(&kind.spots.iter().map(Vec::as_slice).collect::<Vec<_>>());
    }
    let alone = |place: usize| kind.spots.iter().map(|links| &links[place..=place]).collect();
    let each: Vec<Vec<_>> = (0..kind.spots[0].len()).map(alone).collect();
    let mut each: Vec<_> = each.iter().map(|spots| (missed_by_all(spots, None), spots)).collect();
    each.sort_by(|a, b| b.0.total_cmp(&a.0));
    let notable = each.iter().filter(|(missed, _)| *missed >= NOTABLE * each[0].0);
    notable.filter_map(|(_, spots)| kind.blame(spots).into_iter().next()).collect()
}

/// About what share of the runs pure chance leaves undiscovered at a time.
pub(super) fn by_chance(setup: &Setup, within: Duration) -> f64 {
    Kind::most_missed(setup, within).map_or(0.0, |kind| kind.devices_missed().min(1.0))
}

/// The chance that none of a spot's scanners hears a device, perhaps with one cause taken away.
fn missed_at(links: &[Link], without: Option<Cause>) -> f64 {
    links.iter().map(|link| link.missed(without)).product()
}

/// Its mean over the spots.
fn missed_by_all(spots: &[&[Link]], without: Option<Cause>) -> f64 {
    spots.iter().map(|links| missed_at(links, without)).sum::<f64>() / spots.len() as f64
}

/// A point's room, and how many spots each of so many kinds of device can have in it, among so
/// many scanners. There is none if they are too many.
fn affordable(
    setup: &Setup,
    within: Duration,
    kinds: usize,
    scanners: usize,
) -> Option<(Room<'_>, u32)> {
    let links = kinds * scanners.clamp(1, MOST_SCANNERS);
    if links > MOST_LINKS {
        return None;
    }
    let fitting = |each: usize, range: RangeInclusive<usize>| {
        (MOST_STRENGTHS / each.max(1)).clamp(*range.start(), *range.end())
    };
    let overlaps = links * setup.crowd.len();
    let spots = fitting(kinds * scanners + overlaps * NEIGHBOURS.start(), SPOTS);
    let neighbours = fitting(overlaps * spots, NEIGHBOURS);
    Some((Room::of(setup, within, neighbours as u32), spots as u32))
}

/// The places of the scanners that matter most at some spots, in order.
fn telling_scanners(room: &Room<'_>, spots: &[Spot<'_>]) -> Vec<usize> {
    let all: Vec<_> = stages::awaited(room.setup).map(|(place, _)| place).collect();
    if all.len() <= MOST_SCANNERS {
        return all;
    }
    let sign = if room.setup.until == Until::AllScanners { 1.0 } else { -1.0 };
    let rank = |place| sign * spots.iter().map(|it| link::promise(room, it, place)).sum::<f64>();
    let mut ranked: Vec<_> = all.into_iter().map(|place| (rank(place), place)).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked.into_iter().take(MOST_SCANNERS).map(|(_, place)| place).collect()
}

/// The target, one group of an inventory, or the pairs between two groups of nodes.
struct Kind<'a> {
    device: &'a Advertiser,
    group: Option<usize>,
    count: u64,
    until: Until,
    /// Its links at each of its spots. Where every scanner must hear, all have the same scanners.
    spots: Vec<Vec<Link>>,
}

impl<'a> Kind<'a> {
    /// Of the kinds that a run waits for, the one of which most devices are missed.
    fn most_missed(setup: &'a Setup, within: Duration) -> Option<Self> {
        let all = match setup.measures_pairs() {
            true => Self::of_pairs(setup, within)?,
            false => Self::of_devices(setup, within)?,
        };
        let each = all.into_iter().map(|kind| (kind.devices_missed(), kind));
        each.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, kind)| kind)
    }

    fn of_devices(setup: &'a Setup, within: Duration) -> Option<Vec<Self>> {
        let (room, most_spots) =
            affordable(setup, within, setup.sought().count(), setup.scanners.len())?;
        let scanners_vary = setup.scanners.iter().any(|it| spots::is_sampled(setup, it));
        let kind = |device, group, count, rate| {
            let sender = Sender::of(setup, device, rate);
            let spots = spots::of(setup, device, most_spots, scanners_vary);
            let shared =
                (setup.until == Until::AllScanners).then(|| telling_scanners(&room, &spots));
            let links = |spot: &Spot<'_>| {
                let places = shared.clone().unwrap_or_else(|| telling_scanners(&room, &[*spot]));
                places.into_iter().map(|place| Link::of(&room, &sender, spot, place)).collect()
            };
            Self {
                device,
                group,
                count,
                until: setup.until,
                spots: spots.iter().map(links).collect(),
            }
        };
        let groups = setup.crowd.iter().enumerate();
        let groups = groups.filter(|(_, it)| setup.until == Until::All && it.count > 0);
        let crowd = groups
            .map(|(place, it)| kind(&it.advertiser, Some(place), it.count.into(), it.mean_rate()));
        let rate = setup.target.mean_interval().as_secs_f64().recip();
        Some(crowd.chain(setup.has_target().then(|| kind(&setup.target, None, 1, rate))).collect())
    }

    fn of_pairs(setup: &'a Setup, within: Duration) -> Option<Vec<Self>> {
        let (room, most_spots) = affordable(setup, within, setup.nodes.len().pow(2), 1)?;
        let kind = |(scanning, advertising, count): (&NodeGroup, &NodeGroup, u64)| {
            let senders = setup.advertisers_of(advertising)?;
            let sender = Sender::of(setup, &senders.advertiser, senders.mean_rate());
            let first = scanning.first_scanner?.index();
            let link = |spot: &Spot<'_>| {
                let picked = spot.pick(scanning.count);
                // No node seeks itself.
                let is_own = std::ptr::eq(scanning, advertising) && spot.member == Some(picked);
                let member = (picked + u32::from(is_own)) % scanning.count;
                vec![Link::of(&room, &sender, spot, first + member as usize)]
            };
            let are_apart = nodes::are_apart(setup, nodes::scanners_of(setup, scanning));
            Some(Self {
                device: sender.device,
                group: advertising.advertisers.map(|it| it.group),
                count,
                until: setup.until,
                spots: spots::of(setup, sender.device, most_spots, are_apart)
                    .iter()
                    .map(link)
                    .collect(),
            })
        };
        Some(setup.pairs_of_groups().filter_map(kind).collect())
    }

    /// In a run, on average.
    fn devices_missed(&self) -> f64 {
        let missed = |links: &Vec<Link>| match self.until {
            Until::AllScanners => {
                1.0 - links.iter().map(|it| 1.0 - it.missed(None)).product::<f64>()
            }
            _ => missed_at(links, None),
        };
        self.count as f64 * self.spots.iter().map(missed).sum::<f64>() / self.spots.len() as f64
    }

    /// The causes for which all of these scanners miss it, the greatest first.
    fn blame(&self, spots: &[&[Link]]) -> Vec<Blame<'a>> {
        let all = missed_by_all(spots, None);
        let mut saved = CAUSES.map(|cause| (cause, 1.0 - missed_by_all(spots, Some(cause)) / all));
        saved.sort_by(|a, b| b.1.total_cmp(&a.1));
        // Where several causes are each enough to miss it, no one of them saves much.
        let least = if all > MOST { f64::MIN_POSITIVE } else { MOST };
        let least = least.max(AS_MUCH * saved[0].1);
        let mut causes: Vec<_> = saved.iter().filter(|it| it.1 >= least).map(|it| it.0).collect();
        // More listening makes up for most things, so it is blamed only if nothing else is.
        if causes.len() > 1 {
            causes.retain(|cause| *cause != Cause::Windows);
        }
        let links = typical(spots);
        let blame = |cause| {
            let left = |link: &Link| link.missed(Some(cause)) / link.missed(None);
            let link = match cause {
                // To end the range would save most at the farthest scanner, which is no help.
                Cause::Range => strongest(links.iter().filter(|it| left(it) < 1.0))
                    .or_else(|| strongest(links.iter())),
                _ => links.iter().min_by(|a, b| left(a).total_cmp(&left(b))),
            }?;
            Some(Blame {
                cause,
                scanner: link.scanner,
                device: self.device,
                group: self.group,
                level: link.level,
                in_range_s: link.in_range_s,
                is_spread: spots.len() > 1,
            })
        };
        causes.into_iter().filter_map(blame).collect()
    }
}

fn strongest<'l>(links: impl Iterator<Item = &'l Link>) -> Option<&'l Link> {
    links.max_by(|a, b| a.level.0.total_cmp(&b.level.0))
}

/// The spot that has half of the misses at weaker spots, and half at stronger ones.
fn typical<'l>(spots: &[&'l [Link]]) -> &'l [Link] {
    let level = |links: &[Link]| strongest(links.iter()).map_or(f64::MIN, |it| it.level.0);
    let mut spots = spots.to_vec();
    spots.sort_by(|a, b| level(a).total_cmp(&level(b)));
    let mut left = spots.len() as f64 * missed_by_all(&spots, None) / 2.0;
    let is_middle = |links: &&[Link]| {
        left -= missed_at(links, None);
        left <= 0.0
    };
    spots.into_iter().find(is_middle).unwrap_or_default()
}
