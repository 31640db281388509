//! An advertiser's PDUs and intervals, against its settings.

use std::ops::Range;

use ble_des_core::{Actor, DeviceId, Duration, Instant, Peer};
use ble_gap::params::{Connectable, Mode, Setup, Until};
use ble_gap::{Group, Transmission};
use ble_scenario::spelled;
use ble_scenario::wording::counted;

use super::chains::{ChainWatch, check_phy, extended_if};
use super::delays::{Cycle, Delays};
use super::messages::MessageWatch;
use super::turns::Turns;
use super::{Conformity, ROUNDING, apart, coincide, contrast, moment, slack};

#[derive(Clone, Copy)]
struct Event {
    start: Instant,
    /// The channels that it has used, a bit each.
    used: u64,
    /// The end of its latest PDU.
    end: Instant,
    is_first: bool,
}

/// What an interval has beyond the `adv_interval`.
#[derive(Clone, Copy)]
struct Delay {
    nanos: f64,
    slack: Duration,
    /// When the interval would have ended with the longest delay.
    sure_by: Instant,
}

/// One advertiser in one run.
pub(crate) struct AdvertiserWatch<'a> {
    device: Peer,
    group: &'a Group<'a>,
    setup: &'a Setup,
    adv_intervals: (Duration, Duration),
    event: Option<Event>,
    messages: Option<MessageWatch<'a>>,
    chains: ChainWatch,
    cycle: Cycle,
    /// Only in the mode `Cycle`.
    turns: Option<Turns<'a>>,
    /// The latest, which is not counted yet.
    delay: Option<Delay>,
    /// When it is to go on, while a connection has stopped it.
    resumes: Option<Instant>,
    /// Whether one has stopped it in this run, which leaves its place in a cycle unknown.
    was_stopped: bool,
}

impl<'a> AdvertiserWatch<'a> {
    pub(crate) fn new(device: DeviceId, group: &'a Group<'a>, setup: &'a Setup) -> Self {
        let adv_intervals = group.adv_intervals(device);
        let device = setup.peer(Actor::Device(device));
        let turns = match &group.settings.mode {
            Mode::Cycle(adv_intervals) => Some(Turns::new(adv_intervals)),
            _ => None,
        };
        Self {
            device,
            group,
            setup,
            adv_intervals,
            event: None,
            messages: MessageWatch::new(device, group.settings, adv_intervals.1),
            chains: ChainWatch::default(),
            cycle: Cycle::default(),
            turns,
            delay: None,
            resumes: None,
            was_stopped: false,
        }
    }

    fn what(&self, thing: &str) -> String {
        format!("`{}` with {thing}", self.device)
    }

    /// It has received a CONNECT_IND, and is to send nothing until that link has failed.
    pub(crate) fn stop_until(&mut self, resumes: Instant) {
        self.resumes = Some(resumes);
        self.was_stopped = true;
        self.event = None;
        // A message that is held up may be cut short, or run into the next.
        self.messages = None;
        self.turns.iter_mut().for_each(Turns::forget);
    }

    /// Takes the start of its first PDU after that, or the end of a run in which it has sent none.
    fn check_resumption(&self, resumes: Instant, next: Instant, all: &mut Conformity) {
        // Its message may be over by then.
        let may_stay_silent = next > resumes && self.group.settings.messages.is_some();
        if !coincide(next, resumes) && !may_stay_silent {
            let deed = if next < resumes { "advertising" } else { "still silent" };
            all.refute(|| {
                format!(
                    "The trace shows `{}` {deed} at {}, and by the scenario the CONNECT_IND that it received stops it until {}.",
                    self.device,
                    moment(next),
                    moment(resumes)
                )
            });
        }
    }

    /// Takes an advertising PDU with any chain that it points to, and gives the start of its event.
    ///
    /// An event ends when it is whole, when a channel comes again, or when it has had its time.
    pub(crate) fn see(
        &mut self,
        pdu: Transmission,
        chain: Option<Range<Instant>>,
        all: &mut Conformity,
    ) -> Instant {
        let settings = self.group.settings;
        let scanned = self.group.longest_event;
        let longest = if settings.extended.is_some() { self.group.layout.length } else { scanned };
        extended_if(chain.is_some(), self.device, settings, all);
        self.check_pdu(pdu, all);
        if let Some(resumes) = self.resumes.take() {
            self.check_resumption(resumes, pdu.start, all);
        }
        let is_first = self.event.is_none() && !self.was_stopped;
        let bit = 1 << pdu.channel.index();
        let pdus = |event: &Event| event.used.count_ones() as usize;
        let fresh = Event { start: pdu.start, used: bit, end: pdu.end, is_first };
        let event = match self.event {
            None => {
                self.begins_message(pdu.start, Duration::ZERO, all);
                fresh
            }
            Some(last) if pdus(&last) >= settings.channels.len() => {
                let interval = pdu.start.since(last.start);
                if self.begins_message(pdu.start, interval, all) {
                    self.turns.iter_mut().for_each(Turns::forget);
                } else {
                    self.check_interval(last.start, interval, all);
                }
                fresh
            }
            Some(last) if last.used & bit == 0 && pdu.start < last.start + longest + longest => {
                let gap = pdu.start.since(last.end);
                let takes_requests =
                    settings.scan_response.is_some() || settings.connectable == Connectable::Yes;
                let is_held = gap > settings.gap && takes_requests;
                if apart(gap, settings.gap) > ROUNDING * 2 && !is_held {
                    all.refute(|| contrast(&self.what("a gap"), gap, &spelled(settings.gap)));
                }
                Event { used: last.used | bit, end: pdu.end, ..last }
            }
            // The start of a trace may cut its first event.
            Some(last) if last.is_first => fresh,
            Some(last) => {
                all.refute(|| {
                    let seen =
                        self.what(&format!("an event of {}", counted(pdus(&last) as u64, "PDU")));
                    format!(
                        "The trace shows {seen}, and the scenario has {}.",
                        settings.channels.len()
                    )
                });
                fresh
            }
        };
        if let Some(chain) = chain.filter(|_| pdus(&event) == settings.channels.len()) {
            self.chains.see(self.device, settings, pdu.end, chain, all);
        }
        self.event.insert(event).start
    }

    /// Whether an event may begin a message, so long after the last.
    fn begins_message(&mut self, at: Instant, interval: Duration, all: &mut Conformity) -> bool {
        let settings = self.group.settings;
        match (&mut self.messages, settings.messages.and_then(|messages| messages.every)) {
            (Some(watch), _) => watch.see(at, all),
            (None, every) => {
                every.is_some_and(|every| interval <= every + slack(every, settings.clock_ppm))
            }
        }
    }

    fn check_pdu(&self, pdu: Transmission, all: &mut Conformity) {
        let settings = self.group.settings;
        let airtime = pdu.end.since(pdu.start);
        check_phy(format_args!("`{}`", self.device), pdu.phy, settings.primary_phy(), all);
        let may_be_cut = airtime < settings.airtime
            && (pdu.start == Instant::ZERO || pdu.end == Instant::ZERO + self.setup.horizon);
        if apart(airtime, settings.airtime) > ROUNDING && !may_be_cut {
            all.refute(|| contrast(&self.what("an airtime"), airtime, &spelled(settings.airtime)));
        }
        if !settings.channels.contains(&pdu.channel) {
            all.refute(|| {
                format!(
                    "The trace shows `{}` on channel {}, which the scenario does not give it.",
                    self.device, pdu.channel
                )
            });
        }
    }

    fn check_interval(&mut self, from: Instant, seen: Duration, all: &mut Conformity) {
        let settings = self.group.settings;
        // A user's code may choose any interval.
        let has_protocol = self.group.node.is_some_and(|node| node.host.is_some());
        if has_protocol || matches!(settings.mode, Mode::Custom(_)) {
            return;
        }
        // A message cuts its delays off, so they are no fair sample of its mode.
        let is_steady = settings.messages.is_none();
        all.has_intervals |= is_steady && self.device == Peer::Target;
        let burst = settings.burst.filter(|burst| from < Instant::ZERO + burst.lasts);
        let turns = self.turns.as_mut().filter(|_| burst.is_none());
        // In a cycle, a delay is sampled only if earlier intervals have shown which one is due.
        let (least, most) = match (burst, &turns) {
            (Some(burst), _) => (burst.adv_interval, burst.adv_interval),
            (_, Some(turns)) => turns.next(),
            _ => self.adv_intervals,
        };
        // Twice the mean is the longest delay, and zero in PDA.
        let longest_delay = settings.mean_delay() * 2;
        let longest = most + longest_delay;
        let slack = slack(longest, settings.clock_ppm);
        let fits = |due: Duration| due <= seen + slack && seen <= due + longest_delay + slack;
        let is_out_of_turn = turns.is_some_and(|turns| !turns.advance(fits));
        if seen + slack < least || seen > longest + slack {
            all.refute(|| {
                let range = if least == longest {
                    String::new()
                } else {
                    format!(" to {}", spelled(longest))
                };
                contrast(
                    &self.what("an interval"),
                    seen,
                    &format!("{}{range}, in {}", spelled(least), settings.mode),
                )
            });
        } else if is_out_of_turn {
            all.refute(|| {
                let expected = format!("none such at that place in {}", settings.mode);
                contrast(&self.what("an interval"), seen, &expected)
            });
        } else if is_steady && !self.was_stopped && least == most && settings.delay_choices() > 1 {
            let delay = seen.as_nanos() as f64 - least.as_nanos() as f64;
            let latest = Delay { nanos: delay, slack, sure_by: from + longest + slack };
            if let Some(earlier) = self.delay.replace(latest) {
                self.count(earlier, all);
            }
        }
    }

    /// A run that ends at `end` shows its last delay only if that is short, which would bias them.
    /// The target's own discovery does not, since it comes after the delay.
    pub(crate) fn finish(mut self, end: Instant, all: &mut Conformity) {
        self.messages.iter().for_each(|watch| watch.finish(end, all));
        if let Some(resumes) = self.resumes.filter(|resumes| *resumes < end) {
            self.check_resumption(resumes, end, all);
        }
        let end = if self.ends_run() { Instant::ZERO + self.setup.horizon } else { end };
        if let Some(last) = self.delay.filter(|last| last.sure_by <= end) {
            self.count(last, all);
        }
    }

    fn ends_run(&self) -> bool {
        let waits_for_others = matches!(self.setup.until, Until::All | Until::AllPairs);
        // A protocol can count a discovery at any time, and initiators can give up at any.
        let may_give_up = self.setup.connects()
            && self.setup.initiators().all(|it| it.connect.is_some_and(|it| it.attempts.is_some()));
        self.device == Peer::Target
            && !waits_for_others
            && !self.setup.has_protocol()
            && !may_give_up
    }

    fn count(&mut self, delay: Delay, all: &mut Conformity) {
        let settings = self.group.settings;
        let is_fair = self.ends_run();
        let first = self.group.ids().next().unwrap_or(DeviceId::TARGET);
        let fresh = || Delays::new(self.setup.peer(Actor::Device(first)), settings);
        let delays = all.delays.entry(first).or_insert_with(fresh);
        if !delays.add(&mut self.cycle, delay.nanos, delay.slack.as_nanos() as f64, is_fair) {
            all.refute(|| {
                format!("The trace shows `{}` with random intervals at other places than one in each cycle of {}.", self.device, settings.mode)
            });
        }
    }
}
