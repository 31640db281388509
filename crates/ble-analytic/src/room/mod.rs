//! The march: the general model, for every room that the exact Markov chain does not cover.
//!
//! What a run draws once, such as the scanners' phases, is one point of a lattice. At each point,
//! the density of the next event's start is marched along the time axis, and what is heard is
//! taken out of it. Every figure is an average over the points.
//!
//! Times are in microseconds. These words are used throughout:
//!
//! | word | meaning |
//! |---|---|
//! | mass | A share of the runs |
//! | load | Minus the logarithm of the chance that no neighbour overlaps a packet |
//! | harm | The share of the load that destroys the packet, which is 1 without capture |
//! | clear | Not destroyed by an overlap |
//! | to ask | To send a scan request |
//! | invitation | A received PDU that a scanner may answer with a scan request |
//! | hold | The wait of an event's next PDU for the exchange after the one before |
//! | chain | The AUX packets of an extended event |
//! | to linger | Of a neighbour: to stay near the target in time, and so overlap it again |
//! | pinned | Of the target: it starts at time zero, and so does a scanner |
//! | to wake | Of a neighbour: to send its first event at time zero |

mod askers;
mod backoff;
mod chance;
pub(crate) mod connecting;
mod contest;
mod cost;
mod density;
mod error_bound;
mod error_terms;
mod exchange;
mod found;
mod hearing;
mod histogram;
mod interference;
pub(crate) mod inventory;
pub(crate) mod latency;
mod lattice;
mod layout;
mod link;
mod listening;
mod march;
mod marks;
mod occupancy;
mod overlaps;
mod own_events;
mod pace;
pub(crate) mod pairs;
mod profile;
mod quantiles;
pub(crate) mod rare;
pub(crate) mod reception;
mod recurrence;
pub(crate) mod resonant;
pub(crate) mod site;
mod strength;
mod sums;
mod tail;
mod timing;
mod waking;
mod work;

pub(crate) use work::Work;

use ble_des_core::Duration;
use ble_gap::params::{Scanner, Setup};
use ble_phy::Channel;

use crate::NoPrediction;
use crate::cycle::Cycle;
use crate::decline::{askers, check_room, has_responses};
use crate::intervals::IntervalLaw;
use crate::nodes::OwnAdvertiser;
use crate::starts::{self, for_most_of, is_pinned, spells};
use crate::units::micros;
use density::{Delay, Window};
use lattice::Coordinates;
use link::{Link, Receiver};
use occupancy::OfferedLoad;
use overlaps::{Group, Order, Overlaps};
use pace::{Burst, Event, Pace};
use recurrence::Recurrence;
use strength::levels;
use timing::Timing;
use waking::Waking;

/// The primary advertising channels, 37 to 39. An event has at most one PDU on each.
const CHANNELS: usize = Channel::PRIMARY.len();
/// As good as zero, but still safe to divide by.
const TINY: f64 = 1e-300;
/// Most runs have discovered the target after so many times the mean latency by pure chance.
const USUAL_MEANS: f64 = 2.0;
/// A message of up to so many events is brief.
const BRIEF_MESSAGE: u64 = 2;

/// The target among its scanners and its crowd, as far as that is the same in every run.
pub(crate) struct Room<'a> {
    setup: &'a Setup,
    work: &'a Work,
    intervals: IntervalLaw,
    /// The mean intervals that a run gives the target, all equally likely.
    choices: Vec<f64>,
    delay: Delay,
    overlaps: Overlaps,
    orders: Vec<Order>,
    /// For each scanner, what it makes of the target's strength.
    receivers: Vec<Receiver<'a>>,
    /// For each scanner, the advertiser that shares its radio.
    own_advertisers: Vec<Option<OwnAdvertiser<'a>>>,
    /// For each scanner and channel, the time that the crowd takes from it.
    offers: Vec<[OfferedLoad; CHANNELS]>,
    /// The mean share of the load that harms the target.
    harm: f64,
    /// The same for a request to it.
    request_harm: f64,
    /// For each scanner and each other one, the share of its requests to the crowd that the other
    /// spoils by asking too. Empty unless several ask.
    spoiled: Vec<Vec<f64>>,
    recurrence: Recurrence,
    /// The neighbours that wake at time zero, if any do.
    waking: Option<Waking<'a>>,
    /// Whether a scanner waits for the target's response.
    has_responses: bool,
    /// The time from zero in which most of what is asked about happens.
    span: f64,
    /// The longest cycle of any scanner, pause or message.
    longest_period: f64,
    /// Each chance is raised by this share of itself, to show how far such an error moves a tail.
    chance_boost: f64,
    /// The work of judging one event.
    event_work: usize,
}

/// About the time by which some `scanners` have discovered the target in most runs, were it alone.
fn usual_latency(setup: &Setup, scanners: &[Scanner]) -> f64 {
    let target = &setup.target;
    let first = target.burst.map_or(target.adv_interval(), |it| it.adv_interval);
    // Only one frame of the target's counts.
    let interval = micros(first + target.mean_delay()) * f64::from(target.frames.get());
    let by_chance = |it: &Scanner| {
        let heard = it.audible_share(target) * (1.0 - it.loss.on(Channel::secondary(0)));
        // The mean wait for an event that is heard, and the longest for a window to open.
        interval / heard + micros(it.interval - it.listening())
    };
    let with_burst = |it: &Scanner| {
        let lasts = it.burst.map_or(0.0, |burst| micros(burst.lasts));
        let in_burst = starts::in_burst(it).map(|it| by_chance(&it));
        in_burst.filter(|wait| *wait < lasts).unwrap_or(lasts + by_chance(it))
    };
    let quickest = scanners.iter().map(with_burst).fold(f64::INFINITY, f64::min);
    let silent = target.silent_after(target.adv_interval()).map_or(f64::INFINITY, micros);
    (USUAL_MEANS * quickest).min(silent)
}

impl<'a> Room<'a> {
    /// The room as runs meet it until they discover the target.
    pub(crate) fn new(setup: &'a Setup, work: &'a Work) -> Result<Self, NoPrediction> {
        Self::waiting_for(&setup.scanners, setup, work)
    }

    /// The same, if the runs wait only for the windows of these scanners.
    fn waiting_for(
        awaited: &[Scanner],
        setup: &'a Setup,
        work: &'a Work,
    ) -> Result<Self, NoPrediction> {
        Self::over(usual_latency(setup, awaited).min(micros(setup.horizon)), awaited, setup, work)
    }

    /// The room as runs meet it all the way to the horizon.
    pub(crate) fn to_horizon(setup: &'a Setup, work: &'a Work) -> Result<Self, NoPrediction> {
        Self::over(micros(setup.horizon), &setup.scanners, setup, work)
    }

    fn over(
        span: f64,
        awaited: &[Scanner],
        setup: &'a Setup,
        work: &'a Work,
    ) -> Result<Self, NoPrediction> {
        check_room(setup)?;
        let target = &setup.target;
        let crowd = Group::all(setup, span);
        let scanners = &setup.scanners;
        let intervals = IntervalLaw::of(target);
        let overlaps = Overlaps::of(target, &crowd);
        let windows = scanners.iter().flat_map(spells).map(|it| Window {
            starts: micros(it.listening()) - micros(target.airtime),
            interval: micros(it.interval),
        });
        let has_responses = has_responses(setup);
        let periods = scanners.iter().flat_map(|scanner| {
            let cycle = scanner.interval * (CHANNELS * scanner.phy.turns().len()) as u64;
            scanner.pauses.iter().map(|pause| pause.every).chain([cycle])
        });
        let are_rivals = setup.has_exchanges() && askers(setup) > 1;
        let spoiled = (0..scanners.len()).filter(|_| are_rivals).map(|own| {
            (0..scanners.len())
                .map(|other| contest::spoiled_share(setup, &crowd, own, other))
                .collect()
        });
        let mut room = Self {
            setup,
            work,
            intervals,
            choices: vec![intervals.interval],
            delay: match is_pinned(setup) {
                true => Delay::pinned(intervals),
                false => Delay::of(intervals, windows.filter(|it| it.starts >= 0.0)),
            },
            orders: overlaps.orders(target, &crowd),
            overlaps,
            receivers: scanners
                .iter()
                .map(|it| Receiver::new(setup, work, it, target, &crowd))
                .collect(),
            own_advertisers: scanners.iter().map(|it| OwnAdvertiser::of(setup, it)).collect(),
            offers: scanners.iter().map(|it| OfferedLoad::to(it, &crowd, setup, work)).collect(),
            harm: 1.0,
            request_harm: 1.0,
            spoiled: spoiled.collect(),
            recurrence: Recurrence::default(),
            waking: Waking::of(setup, &crowd, work),
            has_responses,
            span,
            chance_boost: 0.0,
            longest_period: periods
                .chain(target.messages.and_then(|it| it.every))
                .map(micros)
                .fold(0.0, f64::max),
            event_work: (cost::EVENT + cost::EVENT_PER_SCANNER * scanners.len())
                * if has_responses { cost::RESPONSE_FACTOR } else { 1 },
        };
        work.add(crowd.iter().map(|group| cost::ROOM_PER_KIND * group.kinds.len()).sum());
        work.check()
            .or(NoPrediction::field("crowd", "it has too many groups for these scanners"))?;
        // These need the rest of the room, and the last needs the first two.
        room.harm = room.mean_harm(|_| true, |link| link.harm);
        room.request_harm = room.mean_harm(Scanner::awaits_responses, |link| link.request_harm);
        room.recurrence = recurrence::of(&room, &crowd, awaited);
        Ok(room)
    }

    /// The mean of a `harm` over the target's PDUs that are sensed by a scanner that `counts`.
    fn mean_harm(&self, counts: fn(&Scanner) -> bool, harm: fn(Link) -> f64) -> f64 {
        let target = &self.setup.target;
        let loss = &self.setup.path_loss;
        let mut harms = 0.0;
        let mut shares = 0.0;
        for (scanner, receiver) in
            self.setup.scanners.iter().zip(&self.receivers).filter(|(scanner, _)| counts(scanner))
        {
            let levels = levels(target, scanner.position, loss, loss.shadowing.0);
            self.work.add(cost::LEVEL * levels.len());
            let share = self.listened_share(scanner) / levels.len() as f64;
            for link in levels.into_iter().map(|level| receiver.link(level)) {
                harms += share * link.sensed * harm(link);
                shares += share * link.sensed;
            }
        }
        if shares > 0.0 { harms / shares } else { 1.0 }
    }

    /// About the share of the target's events that a scanner would hear with nothing but `loss`.
    fn listened_share(&self, scanner: &Scanner) -> f64 {
        for_most_of(self.span, scanner).audible_share(&self.setup.target) * self.kept_share(scanner)
    }

    /// About the share of the target's events that no scanner would hear, with nothing but `loss`.
    fn unheard_share(&self) -> f64 {
        self.setup.scanners.iter().map(|it| 1.0 - self.listened_share(it)).product()
    }

    /// The share of the three channels' PDUs that the target sends and a scanner does not lose.
    fn kept_share(&self, scanner: &Scanner) -> f64 {
        let channels = self.setup.target.channels.iter();
        channels.map(|&channel| 1.0 - scanner.loss.on(channel)).sum::<f64>() / CHANNELS as f64
    }

    /// The share of the events that start in the one microsecond at the edge of a window.
    fn edge_share(&self) -> f64 {
        let all = self.setup.scanners.iter().flat_map(spells);
        let wide = all.filter(|it| !it.is_too_brief_for(&self.setup.target));
        wide.map(|it| self.kept_share(&it) / micros(it.interval)).sum()
    }

    /// The mean of something over the target's channels, which it is given as 0 to 2.
    fn mean(&self, of: impl Fn(usize) -> f64) -> f64 {
        let channels = &self.setup.target.channels;
        channels.iter().map(|&channel| of(channel.place())).sum::<f64>() / channels.len() as f64
    }

    /// The crowd's load on the target's PDUs.
    fn load(&self) -> f64 {
        self.mean(|channel| self.overlaps.loads[channel])
    }

    fn harmful_load(&self) -> f64 {
        self.harm * self.load()
    }

    /// The share of its time that some `offers` leave free to a scanner that never asks.
    fn free(&self, offers: &[OfferedLoad; CHANNELS]) -> f64 {
        self.mean(|channel| offers[channel].free_if_never_asking()).max(f64::MIN_POSITIVE)
    }

    /// The scanner that the crowd leaves freest, of those that can hear the target, and how free.
    fn freest(&self) -> (Option<&Scanner>, f64) {
        let each = self.setup.scanners.iter().zip(&self.offers);
        let each = each.filter(|(scanner, _)| scanner.deafness(&self.setup.target).is_none());
        let each = each.map(|(scanner, offers)| (Some(scanner), self.free(offers)));
        each.max_by(|(_, a), (_, b)| a.total_cmp(b)).unwrap_or((None, 1.0))
    }

    /// The target's shortest advertising interval.
    fn quickest(&self) -> Duration {
        let target = &self.setup.target;
        target.burst.iter().map(|it| it.adv_interval).fold(Cycle::of(target).shortest(), Ord::min)
    }

    /// The period of the target's messages, if each has at most so many events.
    fn messages_every(&self, events: u64) -> Option<Duration> {
        let target = &self.setup.target;
        let messages = target.messages?;
        messages.every.filter(|_| messages.length.events_at(target.mean_interval()) <= events)
    }

    fn burst(&self) -> Option<Burst> {
        let target = &self.setup.target;
        target.burst.map(|it| Burst {
            interval: micros(it.adv_interval + target.mean_delay()),
            lasts: micros(it.lasts),
        })
    }

    fn is_moving(&self) -> bool {
        self.setup.target.speed.metres_a_second != 0.0
    }

    /// From the start of the target's event to that of its last PDU.
    fn last_offset(&self) -> f64 {
        micros(self.setup.target.event_length() - self.setup.target.airtime)
    }

    fn timings(&self, point: &mut Coordinates) -> Vec<Timing<'a>> {
        let each = self.setup.scanners.iter().zip(&self.own_advertisers);
        each.map(|(scanner, &own)| Timing::at(scanner, own, point)).collect()
    }

    fn pace(&self, point: &mut Coordinates) -> Pace<'a> {
        let choice = if self.choices.len() > 1 { point.major() } else { 0.0 };
        Pace::at(self, self.choices[(choice * self.choices.len() as f64) as usize], point)
    }

    /// The start of a run. The phases are counted from its first event, so that the wait for that
    /// changes nothing else.
    fn start(&self, point: &mut Coordinates) -> (Vec<Timing<'a>>, Pace<'a>, Event) {
        let mut timings = self.timings(point);
        let pace = self.pace(point);
        let first = pace.first(self, point);
        timings.iter_mut().for_each(|timing| timing.delay(first.density.middle()));
        (timings, pace, first)
    }
}
