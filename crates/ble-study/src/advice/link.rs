//! The chance that one scanner misses one device, with each cause taken away in turn.

use ble_des_core::{Actor, Duration, ScannerId};
use ble_gap::params::{Advertiser, Scanner, Setup};
use ble_phy::{Channel, Dbm, Decibels, PathLoss, chance_of_keeping};

use super::misses::Cause;
use crate::nodes;
use crate::spots::{self, Spot, Station};

/// A device's strength is taken at this many times of its way, and shadowings.
const TIMES: u32 = 32;
const SHADOWINGS: u32 = 37;
/// A draw this many deviations from the median is too rare to advise on.
pub(super) const RARE: f64 = 4.5;

/// What all the links of a point share.
pub(super) struct Room<'a> {
    pub(super) setup: &'a Setup,
    /// The time by which a device is to be heard.
    pub(super) within: Duration,
    /// The spots of each group of the crowd that has any device.
    neighbours: Vec<Vec<Spot<'a>>>,
    /// The share of its listening that each group of nodes keeps beside its own events.
    kept: Vec<f64>,
}

impl<'a> Room<'a> {
    /// With up to so many spots for each group of neighbours.
    pub(super) fn of(setup: &'a Setup, within: Duration, most_spots: u32) -> Self {
        let groups = setup.groups();
        Self {
            setup,
            within,
            neighbours: groups
                .map(|it| spots::of(setup, &it.advertiser, most_spots, false))
                .collect(),
            kept: setup.nodes.iter().map(|group| nodes::kept_share(setup, group)).collect(),
        }
    }
}

/// What all the links of one kind of device share.
pub(super) struct Sender<'a> {
    pub(super) device: &'a Advertiser,
    /// Its events a second.
    rate: f64,
    overlaps: Vec<f64>,
}

impl<'a> Sender<'a> {
    pub(super) fn of(setup: &Setup, device: &'a Advertiser, rate: f64) -> Self {
        Self { device, rate, overlaps: overlaps(setup, device) }
    }
}

/// For each group of the crowd that has any device, how many of its PDUs overlap one of a device's
/// on average.
pub(super) fn overlaps(setup: &Setup, device: &Advertiser) -> Vec<f64> {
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
        f64::from(group.count) * rate * awake * exposed
    });
    each.collect()
}

/// The chance that a normal draw with this deviation is below `margin`.
fn below(margin: f64, deviation: f64) -> f64 {
    chance_of_keeping(Decibels(margin), Decibels(deviation))
}

/// The middles of so many equal parts of 0 to 1.
fn fractions(parts: u32) -> impl Iterator<Item = f64> + Clone {
    (0..parts).map(move |part| (f64::from(part) + 0.5) / f64::from(parts))
}

/// About the chance that a scanner hears one event, with nothing in its way. It ranks scanners.
pub(super) fn promise(room: &Room<'_>, spot: &Spot<'_>, place: usize) -> f64 {
    /// Blurs the edge of the range, so that of two scanners on one side of it the nearer ranks first.
    const LEAST_DEVIATION: f64 = 10.0;
    let scanner = &room.setup.scanners[place];
    let station = spot.station(scanner, place);
    let level = spot.level(station, spot.nearest_time(station, room.within));
    let sensitivity = scanner.receiver().sensitivity(spot.device.weakest_phy());
    let sensed = sensitivity.map_or(1.0, |least| below(level.0 - least.0, LEAST_DEVIATION));
    let channels = &spot.device.channels;
    let lost = channels.iter().map(|&it| scanner.loss.on(it)).sum::<f64>() / channels.len() as f64;
    sensed * (1.0 - lost) * scanner.audible_share(spot.device)
}

/// One of the strengths that a run may draw.
struct Strength {
    weight: f64,
    /// The chance that a PDU is then above the sensitivity.
    sensed: f64,
}

fn strengths(
    setup: &Setup,
    spot: &Spot<'_>,
    scanner: &Scanner,
    station: Station,
    until: Duration,
) -> Vec<Strength> {
    let Some(sensitivity) = scanner.receiver().sensitivity(spot.device.weakest_phy()) else {
        return vec![Strength { weight: 1.0, sensed: 1.0 }];
    };
    let [shadowing, fading] = [setup.path_loss.shadowing, setup.path_loss.fading]
        .map(|deviation| if spot.device.place.is_some() { deviation.0 } else { 0.0 });
    let times = if spot.passes(station) { TIMES } else { 1 };
    let shadowings = if shadowing == 0.0 { 1 } else { SHADOWINGS };
    let margins: Vec<_> = fractions(times)
        .map(|time| spot.level(station, spots::instant(until, time)).0 - sensitivity.0)
        .collect();
    let strength = |deviations: f64| {
        let half_step = RARE / f64::from(shadowings);
        let sensed = margins.iter().map(|it| below(it + deviations * shadowing, fading));
        Strength {
            weight: below(deviations + half_step, 1.0) - below(deviations - half_step, 1.0),
            sensed: sensed.sum::<f64>() / f64::from(times),
        }
    };
    fractions(shadowings).map(|it| strength(RARE * (2.0 * it - 1.0))).collect()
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
pub(super) struct Link {
    pub(super) scanner: usize,
    /// The device's median strength where the two are nearest.
    pub(super) level: Dbm,
    /// If they pass each other, the mean number of seconds for which it is strong enough.
    pub(super) in_range_s: Option<f64>,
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
    /// At one spot of a sender, and the scanner at this place in the list.
    pub(super) fn of(room: &Room<'_>, sender: &Sender<'_>, spot: &Spot<'_>, place: usize) -> Self {
        let Room { setup, within, .. } = *room;
        let Sender { device, rate, .. } = *sender;
        let scanner = &setup.scanners[place];
        let station = spot.station(scanner, place);
        let heard_until = device.silent_after(device.adv_interval()).unwrap_or(within).min(within);
        let nearest = spot.nearest_time(station, heard_until);
        let level = spot.level(station, nearest);
        let strengths = strengths(setup, spot, scanner, station, heard_until);
        let sensed: f64 = strengths.iter().map(|it| it.weight * it.sensed).sum();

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

        let starts = |time: Duration| time.saturating_sub(device.airtime).as_secs_f64();
        let channels = device.channels.len() as f64;
        let open = starts(scanner.listening());
        // From one window on a channel of the device to the next, if all are on one PHY.
        let round = scanner.interval.as_secs_f64() * Channel::PRIMARY.len() as f64 / channels;
        let turns = scanner.phy.turns().len() as f64;
        let pauses = scanner.pauses.iter().map(|pause| {
            Opening::of(pause.every.as_secs_f64(), starts(pause.every - pause.lasts), train)
        });
        let on_phy = f64::from(scanner.deafness(device).is_none());
        let loss = device.channels.iter().map(|&it| scanner.loss.on(it)).sum::<f64>() / channels;
        let harm = |others: &[Spot<'_>]| {
            let Some(margin) = scanner.capture_margin else { return 1.0 };
            let placed = [device, others[0].device].iter().filter(|it| it.place.is_some()).count();
            let PathLoss { shadowing, fading, .. } = setup.path_loss;
            let deviation = shadowing.0.hypot(fading.0) * (placed as f64).sqrt();
            let excess = |other: &Spot<'_>| other.level(station, nearest).0 + margin.0 - level.0;
            others.iter().map(|it| below(excess(it), deviation)).sum::<f64>() / others.len() as f64
        };
        let groups = sender.overlaps.iter().zip(&room.neighbours);
        let overlaps: f64 = groups.map(|(overlaps, others)| overlaps * harm(others)).sum();
        let node = setup.node_of(Actor::Scanner(ScannerId(place as u32)));
        Self {
            scanner: place,
            level,
            in_range_s: spot.passes(station).then(|| sensed * heard_until.as_secs_f64()),
            trains,
            events_a_train,
            escapes: [
                (Cause::Phy, on_phy),
                (Cause::Loss, 1.0 - loss),
                (Cause::Collisions, (-overlaps).exp()),
                (Cause::OwnEvents, node.map_or(1.0, |node| room.kept[node.group])),
            ],
            windows: Opening::of(turns * round, open, train),
            windows_on_phy: Opening::of(round, open, train),
            full_windows: Opening::of(turns * round, starts(scanner.interval), train),
            pauses: pauses.collect(),
            strengths,
        }
    }

    /// The chance that the scanner hears nothing, perhaps with one cause taken away.
    pub(super) fn missed(&self, without: Option<Cause>) -> f64 {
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
