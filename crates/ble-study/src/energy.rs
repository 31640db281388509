//! What the radios draw from their batteries.

use ble_des_core::{Duration, SECONDS_A_DAY};
use ble_gap::params::{
    Advertiser, Connectable, CrowdGroup, Interval, MessageLength, Mode, NodeGroup, Scanner, Setup,
};
use ble_phy::airtime::{SCAN_REQ, T_IFS};
use ble_phy::{Charge, Phy, Radio, Usage};
use ble_sim::Activity;

use crate::audibility::Answers;
use crate::bookings::{self, chains_an_event};
use crate::nodes::{self, Activities, share_in_windows};
use crate::results::{CrowdEnergy, CurrentParts, Energy, NodeEnergy};
use crate::stages::Stage;

/// The bookings of a group of nodes that stand apart are taken from up to this many of them.
const SAMPLED_NODES: usize = 16;
const SYNC: Duration = Phy::Le1M.sync();

/// The currents of a point, if any of its radios has them.
pub(crate) fn of(setup: &Setup, activities: Activities<'_>) -> Option<Energy> {
    // An initiator's scan is soon over, so it is charged for the windows of its `connect`, and the
    // target is not charged for answering it.
    let setup = &*Stage::Initiating.of(setup);
    let senders = Senders { setup, activities, answers: Answers::of(setup) };
    let target = &setup.target;
    let (drain, target_parts) = setup.has_target().then(|| senders.drain(target)).flatten().unzip();
    let current = |scanner: &Scanner| {
        Some(listening_current(
            scanner,
            scanner.radio?,
            1.0,
            bookings::outside_windows(setup, scanner),
        ))
    };
    let scanners: Vec<_> = setup.plain_scanners().iter().map(current).collect();
    let groups = setup.plain_crowd().iter();
    let has_tags = setup.is_site() && groups.clone().any(|it| it.advertiser.radio.is_some());
    let has_radio = drain.is_some()
        || has_tags
        || scanners.iter().any(Option::is_some)
        || setup.nodes.iter().any(|group| group.radio.is_some());
    has_radio.then(|| Energy {
        target_mean_ua: drain.map(|it| it.mean_ua),
        target_parts,
        message_uc: drain.and_then(|it| it.message_uc),
        battery_days: drain.and_then(|it| it.days(target.battery?)),
        scanner_mean_ua: scanners,
        nodes: (0..setup.nodes.len()).map(|place| of_nodes(&senders, place)).collect(),
        crowd: groups.filter(|_| has_tags).map(|group| of_crowd(&senders, group)).collect(),
    })
}

/// The device of a group that sends most often, whose battery is the first to run out.
fn of_crowd(senders: &Senders<'_>, group: &CrowdGroup) -> CrowdEnergy {
    let device = match group.choices() {
        1 => group.advertiser.clone(),
        _ => group.advertiser.at(Interval::Adv(group.adv_intervals().0)),
    };
    let (drain, parts) = senders.drain(&device).filter(|_| group.count > 0).unzip();
    CrowdEnergy {
        parts,
        mean_ua: drain.map(|it| it.mean_ua),
        battery_days: drain.and_then(|it| it.days(device.battery?)),
    }
}

/// What one radio takes from its battery.
#[derive(Debug, Clone, Copy, Default)]
struct Drain {
    mean_ua: f64,
    /// Its current during its burst, and how long that lasts.
    burst_ua: f64,
    burst_s: f64,
    /// The charge of a message, if it sends any.
    message_uc: Option<f64>,
    /// The charge of a message that is sent only once.
    once_uc: f64,
}

impl Drain {
    fn constant(mean_ua: f64) -> Self {
        Self { mean_ua, burst_ua: mean_ua, ..Self::default() }
    }

    /// The mean of those of a group, which is not empty.
    fn mean(each: &[Self]) -> Self {
        let mean = |part: fn(&Self) -> f64| each.iter().map(part).sum::<f64>() / each.len() as f64;
        Self {
            mean_ua: mean(|it| it.mean_ua),
            burst_ua: mean(|it| it.burst_ua),
            burst_s: mean(|it| it.burst_s),
            message_uc: None,
            once_uc: mean(|it| it.once_uc),
        }
    }

    /// The same, if what happens once happens so many `times` a day.
    fn repeated(self, times: f64) -> Self {
        let extra_uc = (self.burst_ua - self.mean_ua) * self.burst_s + self.once_uc;
        let mean_ua = self.mean_ua + extra_uc * times / SECONDS_A_DAY;
        Self { message_uc: self.message_uc, ..Self::constant(mean_ua) }
    }

    fn days(self, battery: Charge) -> Option<f64> {
        let capacity = (battery.microcoulombs - self.once_uc).max(0.0);
        let in_burst = self.burst_ua * self.burst_s;
        let seconds = if capacity < in_burst {
            capacity / self.burst_ua
        } else {
            self.burst_s + (capacity - in_burst) / self.mean_ua
        };
        Some(seconds / SECONDS_A_DAY).filter(|days| days.is_finite())
    }
}

/// What a device with this radio drains, and where that goes. A drain is a sum over the radio's
/// currents, so each part is the drain of a radio that has only that one.
fn with_parts(radio: Radio, drain: impl Fn(Radio) -> Drain) -> (Drain, CurrentParts) {
    let mean_ua = |radio| drain(radio).mean_ua;
    let idle = Usage { scanned_share: 0.0, ..Usage::default() };
    let scanned = Usage { scanned_share: radio.usage.scanned_share, ..idle };
    let bursting = Usage { bursts_per_day: radio.usage.bursts_per_day, ..scanned };
    let [idle_ua, scanned_ua, bursting_ua] =
        [idle, scanned, bursting].map(|usage| mean_ua(Radio { usage, ..radio }));
    let nothing = Radio { usage: idle, ..Radio::default() };
    let parts = CurrentParts {
        sleep_ua: mean_ua(Radio { sleep: radio.sleep, ..nothing }),
        other_load_ua: radio.usage.other_load.microamps,
        wake_ups_ua: mean_ua(Radio { per_event: radio.per_event, ..nothing }),
        sending_ua: mean_ua(Radio { tx: radio.tx, ..nothing }),
        listening_ua: mean_ua(Radio { rx: radio.rx, ..nothing }),
        responses_ua: scanned_ua - idle_ua,
        bursts_ua: bursting_ua - scanned_ua,
    };
    (drain(radio), parts)
}

/// What an advertiser's packets cost, whatever its interval.
struct Sender {
    /// The charge of an event, without its chain.
    event_uc: f64,
    chain_uc: f64,
    /// The share of its PDUs that it answers with a response, over its whole life.
    answered: f64,
    bursts_per_day: Option<f64>,
}

/// What all the advertisers of a point have around them.
struct Senders<'a> {
    setup: &'a Setup,
    activities: Activities<'a>,
    answers: Answers<'a>,
}

impl Senders<'_> {
    /// The share of its PDUs that it answers while the scanners are there. `own` is the place of
    /// its group, if it is a node.
    fn answered(&self, device: &Advertiser, own: Option<usize>) -> f64 {
        device.scan_response.map_or(0.0, |_| {
            self.answers.share(device, nodes::listeners(self.setup, self.activities, own))
        })
    }

    /// The drain of a device that only advertises, if it has a radio.
    fn drain(&self, device: &Advertiser) -> Option<(Drain, CurrentParts)> {
        let radio = device.radio?;
        let answered = self.answered(device, None);
        let drain = |radio| Sender::new(device, radio, answered).steady(device, resting(radio));
        Some(with_parts(radio, drain))
    }
}

impl Sender {
    fn new(device: &Advertiser, radio: Radio, answered_if_scanned: f64) -> Self {
        let answered = answered_if_scanned * radio.usage.scanned_share;
        Self {
            event_uc: event_charge(device, radio, answered),
            chain_uc: chain_charge(device, radio),
            answered,
            bursts_per_day: radio.usage.bursts_per_day,
        }
    }

    /// The charge of an event, with its part of a chain.
    fn whole_event_uc(&self, device: &Advertiser) -> f64 {
        self.event_uc + self.chain_uc * chains_an_event(device, device.adv_interval())
    }

    /// How much longer its responses make an event, on average.
    fn exchanges_s(&self, device: &Advertiser) -> f64 {
        self.answered * (device.event_length_if_scanned() - device.event_length()).as_secs_f64()
    }

    /// The drain of a device that follows its settings, and draws `rest_ua` besides.
    fn steady(&self, device: &Advertiser, rest_ua: f64) -> Drain {
        let chains = chains_an_event(device, device.adv_interval());
        let event = self.whole_event_uc(device);
        let in_message = device.messages.map(|messages| events_in_message(device, messages.length));
        let every = device.messages.and_then(|messages| messages.every);
        let rate = match (in_message, every) {
            (None, _) => 1.0 / device.mean_interval().as_secs_f64(),
            (Some(events), Some(every)) => events / every.as_secs_f64(),
            (Some(_), None) => 0.0,
        };
        // A message's first event shares its chain with no earlier one.
        let first = self.chain_uc * (1.0 - chains);
        let message_uc = in_message.map(|events| event * events + first);
        let firsts = every.map_or(0.0, |every| first / every.as_secs_f64());
        let mean_ua = event * rate + firsts + rest_ua;
        let burst = device.burst.zip(device.burst_rate());
        let burst_ua = burst.map_or(mean_ua, |(burst, burst_rate)| {
            let more_chains = chains_an_event(device, burst.adv_interval) - chains;
            mean_ua + event * (burst_rate - rate) + self.chain_uc * more_chains * burst_rate
        });
        let once = Drain {
            mean_ua,
            burst_ua,
            burst_s: device.burst.map_or(0.0, |burst| burst.lasts.as_secs_f64()),
            message_uc,
            once_uc: message_uc.filter(|_| every.is_none()).unwrap_or(0.0),
        };
        self.bursts_per_day.map_or(once, |times| once.repeated(times))
    }
}

/// The mean node of the group at this place.
fn of_nodes(senders: &Senders<'_>, place: usize) -> NodeEnergy {
    let Senders { setup, activities, .. } = *senders;
    let group = &setup.nodes[place];
    let drain = group.radio.filter(|_| group.count > 0).and_then(|radio| {
        let activity = match group.host {
            Some(_) => Some((*activities.get(place)?)?),
            None => None,
        };
        let for_chains = for_chains(setup, group);
        let device = setup.advertisers_of(group).map(|it| &it.advertiser);
        let answered = device.map_or(0.0, |device| senders.answered(device, Some(place)));
        Some(with_parts(radio, |radio| {
            let node = NodeRadio { setup, group, radio, for_chains };
            let sender = device.map(|device| Sender::new(device, radio, answered));
            match activity {
                Some(activity) => node.as_simulated(sender, activity),
                None => node.steady(sender),
            }
        }))
    });
    let (drain, parts) = drain.unzip();
    NodeEnergy {
        parts,
        mean_ua: drain.map(|it| it.mean_ua),
        battery_days: drain.and_then(|it| it.days(group.battery?)),
        is_simulated: group.host.is_some(),
    }
}

/// The share of its time that the mean node of a group would spend on bookings between its windows.
fn for_chains(setup: &Setup, group: &NodeGroup) -> f64 {
    let all = nodes::scanners_of(setup, group);
    let samples = if nodes::are_apart(setup, all) { SAMPLED_NODES } else { 1 };
    let sampled = all.iter().step_by(all.len().div_ceil(samples).max(1));
    let count = sampled.len().max(1);
    sampled.map(|scanner| bookings::outside_windows(setup, scanner)).sum::<f64>() / count as f64
}

/// The one radio that both roles of a node draw on.
struct NodeRadio<'a> {
    setup: &'a Setup,
    group: &'a NodeGroup,
    radio: Radio,
    /// The share of its time that bookings would take between its windows.
    for_chains: f64,
}

impl NodeRadio<'_> {
    /// What it draws beside its events, if it listens `pace` times as much as its settings say.
    fn rest_ua(&self, pace: f64) -> f64 {
        let Some(scanner) = self.setup.scanner_of(self.group) else { return resting(self.radio) };
        // The runs have counted the bursts of a protocol's scans.
        let bursts_per_day = self.radio.usage.bursts_per_day.filter(|_| self.group.host.is_none());
        let radio = Radio { usage: Usage { bursts_per_day, ..self.radio.usage }, ..self.radio };
        listening_current(scanner, radio, pace, self.for_chains)
    }

    fn steady(&self, sender: Option<Sender>) -> Drain {
        let Some((sender, advertisers)) = sender.zip(self.setup.advertisers_of(self.group)) else {
            return Drain::constant(self.rest_ua(1.0));
        };
        let each = nodes::members(advertisers).map(|device| {
            let exchanges_s = sender.exchanges_s(&device);
            let kept = nodes::kept_beside(self.setup, self.group, &device, exchanges_s);
            sender.steady(&device, self.rest_ua(kept))
        });
        Drain::mean(&each.collect::<Vec<_>>())
    }

    fn as_simulated(&self, sender: Option<Sender>, activity: Activity) -> Drain {
        let event_uc = sender
            .zip(self.setup.advertisers_of(self.group))
            .map_or(0.0, |(sender, advertisers)| sender.whole_event_uc(&advertisers.advertiser));
        let pace = self
            .setup
            .scanner_of(self.group)
            .map_or(0.0, |scanner| activity.listening_share / share_in_windows(scanner));
        Drain::constant(event_uc * activity.events_a_second + self.rest_ua(pace))
    }
}

/// On average. The sum of the delays before an event is taken as uniform, with its true variance.
pub(crate) fn events_in_message(device: &Advertiser, length: MessageLength) -> f64 {
    let lasts = match length {
        MessageLength::Lasts(lasts) if !device.mean_delay().is_zero() => lasts.as_secs_f64(),
        _ => return length.events_at(device.mean_interval()) as f64,
    };
    let cycle = if let Mode::Dra { m } = device.mode { f64::from(m.get()) } else { 1.0 };
    let (mean, usual) =
        (device.mean_interval().as_secs_f64(), length.events_at(device.mean_interval()));
    let spread = |event: u64| device.mean_delay().as_secs_f64() * (event as f64 / cycle).sqrt();
    let doubtful = 2 + (2.0 * spread(usual) / mean) as u64;
    let sure = usual.saturating_sub(doubtful).max(1);
    let is_sent =
        |event: u64| (0.5 + (lasts - event as f64 * mean) / (2.0 * spread(event))).clamp(0.0, 1.0);
    sure as f64 + (sure..usual + doubtful).map(is_sent).sum::<f64>()
}

/// In µC.
fn chain_charge(device: &Advertiser, radio: Radio) -> f64 {
    let airtimes = device.extended.iter().flat_map(|extended| extended.airtimes());
    radio.tx.during(airtimes.fold(Duration::ZERO, |a, b| a + b)).microcoulombs
}

/// In µC, without its chain, if it answers this share of its PDUs.
fn event_charge(device: &Advertiser, radio: Radio, answered: f64) -> f64 {
    let sending = |time| radio.tx.during(time).microcoulombs;
    let listening = |time| radio.rx.during(time).microcoulombs;
    let pdus = device.channels.len() as f64;
    let answer = device
        .scan_response
        .map_or(0.0, |response| listening(SCAN_REQ - SYNC) + sending(T_IFS + response.airtime()));
    let scanned = match device.scan_response.is_some() || device.connectable == Connectable::Yes {
        // It listens until a request's preamble and access address would have come.
        true => pdus * (listening(T_IFS + SYNC) + answered * answer),
        false => 0.0,
    };
    radio.per_event.microcoulombs + pdus * sending(device.airtime) + scanned
}

/// In µA, while its radio is off.
fn resting(radio: Radio) -> f64 {
    radio.sleep.microamps + radio.usage.other_load.microamps
}

/// The share of its time for which a scanner's windows are open, with any bursts that recur.
fn open_share(scanner: &Scanner, usage: Usage) -> f64 {
    let own = share_in_windows(scanner);
    let Some((burst, times)) = scanner.burst.zip(usage.bursts_per_day) else { return own };
    let in_burst = Scanner { window: burst.window, interval: burst.interval, ..scanner.clone() };
    let bursting = times * burst.lasts.as_secs_f64() / SECONDS_A_DAY;
    own + bursting * (share_in_windows(&in_burst) - own)
}

/// In µA with its sleep and its other load, if it listens `pace` times as much as its settings say. Its
/// bookings would take the share `for_chains` of its time between its windows.
fn listening_current(scanner: &Scanner, radio: Radio, pace: f64, for_chains: f64) -> f64 {
    let unpaused = scanner.unpaused_share();
    let in_windows = pace * open_share(scanner, radio.usage);
    let for_chains = pace * unpaused * for_chains;
    let duty = in_windows + for_chains.min(unpaused - in_windows).max(0.0);
    duty * radio.rx.microamps
        + (1.0 - duty) * radio.sleep.microamps
        + radio.usage.other_load.microamps
}
