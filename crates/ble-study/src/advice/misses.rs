//! Which cause takes most of a point's misses, by arithmetic on chances.
//!
//! A count of missed PDUs would blame the windows of any scanner that rests, even for a device that
//! is out of range. So each cause is taken away in turn, and the one that leaves fewest misses is named.

use ble_des_core::{Duration, Instant};
use ble_gap::params::{Advertiser, CrowdGroup, Scanner, Setup, Starts, Until};
use ble_phy::{Channel, Dbm, Decibels, Metres, chance_of_keeping};

use crate::audibility::distance;
use crate::{nodes, stages};

/// A device's strength is taken at this many places or levels, times of its way, and shadowings.
const PLACES: u32 = 8;
const TIMES: u32 = 16;
const SHADOWINGS: u32 = 37;
/// A draw this many deviations from the median is too rare to advise on.
pub(super) const RARE: f64 = 4.5;
/// Past this many pairs of a scanner and a kind of device, no cause is worked out.
const MOST_LINKS: usize = 2_000;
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
        return kind.blame(&kind.links);
    }
    let worst = kind.links.iter().map(|link| link.missed(None)).fold(0.0, f64::max);
    let mut notable: Vec<_> =
        kind.links.iter().filter(|it| it.missed(None) >= NOTABLE * worst).collect();
    notable.sort_by(|a, b| b.missed(None).total_cmp(&a.missed(None)));
    notable
        .into_iter()
        .filter_map(|link| kind.blame(std::slice::from_ref(link)).into_iter().next())
        .collect()
}

/// About what share of the runs pure chance leaves undiscovered at a time.
pub(super) fn by_chance(setup: &Setup, within: Duration) -> f64 {
    Kind::most_missed(setup, within).map_or(0.0, |kind| kind.devices_missed().min(1.0))
}

/// How many of the crowd's PDUs overlap one of a device's on average, each group's weighed by the
/// chance that it does `harm`.
pub(super) fn overlaps(
    setup: &Setup,
    device: &Advertiser,
    harm: impl Fn(&CrowdGroup) -> f64,
) -> f64 {
    let each = setup.groups().map(|group| {
        let other = &group.advertiser;
        let shared = device.channels.iter().filter(|it| other.channels.contains(it)).count();
        let exposed = (device.airtime + other.airtime).as_secs_f64() * shared as f64
            / device.channels.len() as f64;
        let rate = group.mean_rate();
        // Single messages are all sent at time zero.
        let is_single = |it: &Advertiser| it.messages.is_some_and(|it| it.every.is_none());
        let awake =
            if is_single(device) && is_single(other) { 1.0 } else { other.awake_share(rate) };
        f64::from(group.count) * rate * awake * exposed * harm(group)
    });
    each.sum()
}

/// A device's median strength at a scanner, this far from its weakest place or level to its strongest.
pub(super) fn median(
    setup: &Setup,
    device: &Advertiser,
    scanner: &Scanner,
    fraction: f64,
    at: Instant,
) -> Dbm {
    let Some((centre, radius)) = device.place.as_ref().map(|place| place.disc()) else {
        let (weakest, strongest) = device.rssi.bounds();
        return Dbm(weakest.0 + fraction * (strongest.0 - weakest.0));
    };
    let off_centre = distance(centre.moved(device.speed, at), scanner).0;
    // Half of a disc's area lies beyond this root of a half of its radius.
    let distance = off_centre.hypot(radius.0 * (1.0 - fraction).sqrt());
    setup.path_loss.median(device.tx_power, Metres(distance))
}

/// The chance that a normal draw with this deviation is below `margin`.
fn below(margin: f64, deviation: f64) -> f64 {
    chance_of_keeping(Decibels(margin), Decibels(deviation))
}

/// The middles of so many equal parts of 0 to 1.
fn fractions(parts: u32) -> impl Iterator<Item = f64> + Clone {
    (0..parts).map(move |part| (f64::from(part) + 0.5) / f64::from(parts))
}

/// One of the strengths that a run may draw.
struct Strength {
    weight: f64,
    /// The chance that a PDU is then above the sensitivity.
    sensed: f64,
}

fn strengths(
    setup: &Setup,
    device: &Advertiser,
    scanner: &Scanner,
    within: Duration,
) -> Vec<Strength> {
    let Some(sensitivity) = scanner.receiver().sensitivity(device.weakest_phy()) else {
        return vec![Strength { weight: 1.0, sensed: 1.0 }];
    };
    let [shadowing, fading] = [setup.path_loss.shadowing, setup.path_loss.fading]
        .map(|deviation| device.place.as_ref().map_or(0.0, |_| deviation.0));
    let is_drawn = device.place.as_ref().is_none_or(|place| place.disc().1.0 > 0.0);
    let places = if is_drawn { PLACES } else { 1 };
    let times = if device.speed.metres_a_second == 0.0 { 1 } else { TIMES };
    let shadowings = if shadowing == 0.0 { 1 } else { SHADOWINGS };
    let heard_until = device.silent_after(device.adv_interval()).unwrap_or(within).min(within);

    let mut all = Vec::new();
    for place in fractions(places) {
        let at = |time: f64| Instant::from_nanos((time * heard_until.as_nanos() as f64) as i64);
        let margins: Vec<_> = fractions(times)
            .map(|time| median(setup, device, scanner, place, at(time)).0 - sensitivity.0)
            .collect();
        for deviations in fractions(shadowings).map(|it| RARE * (2.0 * it - 1.0)) {
            let half_step = RARE / f64::from(shadowings);
            let weight = below(deviations + half_step, 1.0) - below(deviations - half_step, 1.0);
            let sensed = margins.iter().map(|it| below(it + deviations * shadowing, fading));
            all.push(Strength {
                weight: weight / f64::from(places),
                sensed: sensed.sum::<f64>() / f64::from(times),
            });
        }
    }
    all
}

/// The chance that a neighbour's overlap destroys a device's PDU at a scanner.
fn harm(setup: &Setup, device: &Advertiser, other: &Advertiser, scanner: &Scanner) -> f64 {
    let Some(margin) = scanner.capture_margin else { return 1.0 };
    let spread = setup.path_loss.shadowing.0.hypot(setup.path_loss.fading.0);
    let placed = [device, other].iter().filter(|it| it.place.is_some()).count();
    let level = |device, place| median(setup, device, scanner, place, Instant::ZERO).0;
    let own = level(device, 0.5);
    let each = fractions(PLACES)
        .map(|place| below(level(other, place) + margin.0 - own, spread * (placed as f64).sqrt()));
    each.sum::<f64>() / f64::from(PLACES)
}

/// Something that is open for part of each period: windows, or the time between pauses.
#[derive(Clone, Copy)]
struct Opening {
    /// The chance that a whole train of events falls between two openings.
    shut: f64,
    /// The share of the events that it lets through otherwise.
    duty: f64,
}

impl Opening {
    fn of(period: f64, open: f64, train: f64) -> Self {
        let shut = ((period - open - train) / period).max(0.0);
        Self { shut, duty: if open > 0.0 { open / period / (1.0 - shut) } else { 0.0 } }
    }
}

/// The chances of a device's events at one scanner.
struct Link {
    scanner: usize,
    /// A run has so many trains of events: messages, or else one.
    trains: f64,
    events_a_train: f64,
    /// The chance of escaping each cause that strikes every event afresh.
    escapes: [(Cause, f64); 4],
    windows: Opening,
    /// The windows if all were on the device's PHY, and if each filled its interval.
    windows_on_phy: Opening,
    full_windows: Opening,
    pauses: Vec<Opening>,
    strengths: Vec<Strength>,
}

impl Link {
    fn of(setup: &Setup, device: &Advertiser, rate: f64, place: usize, within: Duration) -> Self {
        let scanner = &setup.scanners[place];
        let seconds = within.as_secs_f64();
        let in_burst = device.burst.map_or(0.0, |burst| burst.lasts.as_secs_f64().min(seconds));
        let sent = (seconds - in_burst) * rate + in_burst * device.burst_rate().unwrap_or(0.0);
        let sent = sent / f64::from(device.frames.get());
        let (trains, events_a_train, train) = match device.messages {
            None => (1.0, sent, seconds),
            Some(messages) => {
                let events = messages.length.events_at(Duration::from_nanos((1e9 / rate) as u64));
                let events = (events as f64).min(sent.ceil().max(1.0));
                let trains = messages.every.map_or(1.0, |every| seconds / every.as_secs_f64());
                (trains.ceil(), events, (events - 1.0) / rate)
            }
        };

        let room = |time: Duration| time.saturating_sub(device.airtime).as_secs_f64();
        let channels = device.channels.len() as f64;
        let open = room(scanner.listening());
        // From one window on a channel of the device to the next, if all are on one PHY.
        let round = scanner.interval.as_secs_f64() * Channel::PRIMARY.len() as f64 / channels;
        let turns = scanner.phy.turns().len() as f64;
        let pauses = scanner.pauses.iter().map(|pause| {
            Opening::of(pause.every.as_secs_f64(), room(pause.every - pause.lasts), train)
        });
        let on_phy = f64::from(scanner.deafness(device).is_none());
        let loss = device.channels.iter().map(|&it| scanner.loss.on(it)).sum::<f64>() / channels;
        let overlaps = overlaps(setup, device, |it| harm(setup, device, &it.advertiser, scanner));
        let node = nodes::group_of_scanner(setup, place);
        Self {
            scanner: place,
            trains,
            events_a_train,
            escapes: [
                (Cause::Phy, on_phy),
                (Cause::Loss, 1.0 - loss),
                (Cause::Collisions, (-overlaps).exp()),
                (Cause::OwnEvents, node.map_or(1.0, |group| nodes::kept_share(setup, group))),
            ],
            windows: Opening::of(turns * round, open, train),
            windows_on_phy: Opening::of(round, open, train),
            full_windows: Opening::of(turns * round, room(scanner.interval), train),
            pauses: pauses.collect(),
            strengths: strengths(setup, device, scanner, within),
        }
    }

    /// The chance that the scanner hears nothing, perhaps with one cause taken away.
    fn missed(&self, without: Option<Cause>) -> f64 {
        let windows = match without {
            Some(Cause::Phy) => &self.windows_on_phy,
            Some(Cause::Windows) => &self.full_windows,
            _ => &self.windows,
        };
        let pauses = self.pauses.iter().filter(|_| without != Some(Cause::Pauses));
        let openings = || pauses.clone().chain([windows]);
        let escapes = self.escapes.iter().filter(|it| Some(it.0) != without).map(|it| it.1);
        let passes: f64 = escapes.chain(openings().map(|it| it.duty)).product();
        let met: f64 = openings().map(|it| 1.0 - it.shut).product();
        let missed_at = |sensed: f64| {
            let chance = (passes * sensed).min(1.0);
            // A run may be too short for a whole event.
            let heard =
                (1.0 - (1.0 - chance).powf(self.events_a_train)).min(chance * self.events_a_train);
            (1.0 - met * heard).powf(self.trains)
        };
        match without {
            Some(Cause::Range) => missed_at(1.0),
            _ => self.strengths.iter().map(|it| it.weight * missed_at(it.sensed)).sum(),
        }
    }
}

/// The target, one group of an inventory, or the pairs between two groups of nodes.
struct Kind<'a> {
    device: &'a Advertiser,
    group: Option<usize>,
    count: u64,
    until: Until,
    links: Vec<Link>,
}

impl<'a> Kind<'a> {
    /// Of the kinds that a run waits for, the one of which most devices are missed.
    fn most_missed(setup: &'a Setup, within: Duration) -> Option<Self> {
        if setup.measures_pairs() {
            return Self::most_missed_pairs(setup, within);
        }
        if (1 + setup.crowd.len()) * setup.scanners.len() > MOST_LINKS {
            return None;
        }
        let kind = |device, group, count, rate| Self {
            device,
            group,
            count,
            until: setup.until,
            links: stages::awaited(setup)
                .map(|(place, _)| Link::of(setup, device, rate, place, within))
                .collect(),
        };
        let target = &setup.target;
        let groups = setup.crowd.iter().enumerate().filter(|_| setup.until == Until::All);
        groups
            .map(|(place, it)| kind(&it.advertiser, Some(place), it.count.into(), it.mean_rate()))
            .chain(
                setup
                    .has_target()
                    .then(|| kind(target, None, 1, target.mean_interval().as_secs_f64().recip())),
            )
            .max_by(|a, b| a.devices_missed().total_cmp(&b.devices_missed()))
    }

    fn most_missed_pairs(setup: &'a Setup, within: Duration) -> Option<Self> {
        if setup.nodes.len().pow(2) > MOST_LINKS {
            return None;
        }
        let each = setup.pairs_of_groups().filter_map(|(scanning, advertising, count)| {
            let senders = setup.advertisers_of(advertising)?;
            let device = &senders.advertiser;
            let scanner = scanning.first_scanner?.index();
            Some(Self {
                device,
                group: advertising.advertisers.map(|it| it.group),
                count,
                until: setup.until,
                links: vec![Link::of(setup, device, senders.mean_rate(), scanner, within)],
            })
        });
        each.max_by(|a, b| a.devices_missed().total_cmp(&b.devices_missed()))
    }

    /// In a run, on average.
    fn devices_missed(&self) -> f64 {
        let each = self.links.iter().map(|link| link.missed(None));
        let missed = match self.until {
            Until::AllScanners => 1.0 - each.map(|missed| 1.0 - missed).product::<f64>(),
            _ => each.product(),
        };
        self.count as f64 * missed
    }

    /// The causes for which all of these scanners miss it, the greatest first.
    fn blame(&self, links: &[Link]) -> Vec<Blame<'a>> {
        let missed = |without| links.iter().map(|link| link.missed(without)).product::<f64>();
        let all = missed(None);
        let mut saved = CAUSES.map(|cause| (cause, 1.0 - missed(Some(cause)) / all));
        saved.sort_by(|a, b| b.1.total_cmp(&a.1));
        // Where several causes are each enough to miss it, no one of them saves much.
        let least = if all > MOST { f64::MIN_POSITIVE } else { MOST };
        let least = least.max(AS_MUCH * saved[0].1);
        let mut causes: Vec<_> = saved.iter().filter(|it| it.1 >= least).map(|it| it.0).collect();
        // More listening makes up for most things, so it is blamed only if nothing else is.
        if causes.len() > 1 {
            causes.retain(|cause| *cause != Cause::Windows);
        }
        let blame = |cause| {
            let left = |link: &Link| link.missed(Some(cause)) / link.missed(None);
            let scanner = links.iter().min_by(|a, b| left(a).total_cmp(&left(b)))?.scanner;
            Some(Blame { cause, scanner, device: self.device, group: self.group })
        };
        causes.into_iter().filter_map(blame).collect()
    }
}
