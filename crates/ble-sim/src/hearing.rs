//! How well the target is heard, with `until: Horizon`.
//!
//! A *link* is a sender and those who listen to it: the target and all the scanners together, or
//! with no target, each ordered pair of nodes. The counts of all links are summed.

use std::ops::Range;

use ble_des_core::{Duration, Instant, ScannerId};
use ble_gap::params::{Advertiser, Setup};
use ble_phy::Fate;

use crate::buckets::TimeHistogram;
use crate::pooled::{Pooled, Ratio};
use crate::silences::{SilenceCounter, Watch};

/// How well the target was heard in one run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ReceptionCounts {
    /// Its events that start from zero up to the horizon.
    pub events: u64,
    /// Those with a PDU received.
    pub heard: u64,
    /// The longest silence, the run's two ends included.
    pub longest_gap: Duration,
    /// Their PDUs that were missed, by cause, in the order of the fields of `Missed`.
    pub missed: [u64; 3],
    /// The events that were not heard, by cause, in the order of the fields of `MissedEvents`.
    pub missed_events: [u64; CAUSES],
}

/// How many ways there are to miss an event.
pub(crate) const CAUSES: usize = 5;

/// Names a link, and its sender among all that have any.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LinkId {
    pub(crate) sender: usize,
    pub(crate) link: usize,
}

impl LinkId {
    pub(crate) const TARGET: Self = Self { sender: 0, link: 0 };
}

/// How to tell the messages of a sender apart.
#[derive(Debug, Clone, Copy)]
struct MessageTiming {
    longest: Duration,
    next_after: Option<Duration>,
}

impl MessageTiming {
    fn of(settings: &Advertiser, adv_intervals: (Duration, Duration)) -> Option<Self> {
        let longest = settings.longest_message_among(adv_intervals)?;
        Some(Self { longest, next_after: settings.next_message_after() })
    }
}

/// A sender's latest message to begin before the horizon.
#[derive(Debug, Clone, Copy)]
struct Message {
    start: Instant,
    /// The latest that it can be heard, unless it has been.
    awaited_until: Option<Instant>,
}

/// One link in one run.
#[derive(Debug, Clone, Default)]
struct Link {
    /// The start of its latest counted event, and the best fate of its PDUs so far.
    event: Option<(Instant, Fate)>,
    last_reception: Instant,
    /// The latest event that was heard, and when.
    heard: Option<(Instant, Instant)>,
    message: Option<Message>,
    /// When the last event, or else message, that was heard first was.
    last_report: Option<Instant>,
    /// For how long the silence since then can be followed.
    room: Duration,
    /// How many messages have begun.
    messages: u64,
}

impl Link {
    #[inline]
    fn end_silence(&mut self, at: Instant, counts: &mut ReceptionCounts) {
        let silence = at.since(std::mem::replace(&mut self.last_reception, at));
        counts.longest_gap = counts.longest_gap.max(silence);
    }

    #[inline]
    fn end_event(&mut self, counts: &mut ReceptionCounts) {
        let Some((_, best)) = self.event.take() else { return };
        counts.events += 1;
        let [not_listening, busy, too_weak, collided, lost] = &mut counts.missed_events;
        match best {
            Fate::NotListening => *not_listening += 1,
            Fate::Busy => *busy += 1,
            Fate::TooWeak => *too_weak += 1,
            Fate::Collided => *collided += 1,
            Fate::Lost => *lost += 1,
            Fate::Received => counts.heard += 1,
        }
    }
}

/// The sums over the links that start again with each run, but for its lists.
#[derive(Debug, Clone, Default)]
struct RunSums {
    counts: ReceptionCounts,
    messages: u64,
    messages_heard: u64,
    gaps: u64,
}

/// Counts events, messages and gaps.
#[derive(Debug, Clone)]
pub(crate) struct Hearing<'a> {
    horizon: Instant,
    deadlines: &'a [Duration],
    /// For each sender, if it sends messages.
    timings: Vec<Option<MessageTiming>>,
    /// For each sender.
    watches: Vec<Watch>,
    has_messages: bool,
    links: Vec<Link>,
    /// Which of those are real: a node has no link to itself.
    is_link: Vec<bool>,
    run: RunSums,
    /// The target's latest event that each scanner has heard in this run, and how many.
    by_scanner: Vec<(Instant, u64)>,
    gaps_within: Vec<u64>,
    gaps: TimeHistogram,
    silences: SilenceCounter<'a>,
    pooled: Pooled,
}

impl<'a> Hearing<'a> {
    pub(crate) fn new(setup: &Setup, is_link: &[bool], deadlines: &'a [Duration]) -> Self {
        let sender = |settings, adv_intervals| {
            let watch = Watch::of(settings, adv_intervals, setup.horizon);
            (MessageTiming::of(settings, adv_intervals), watch)
        };
        let (timings, watches): (Vec<_>, Vec<_>) = if setup.has_target() {
            let own = setup.target.adv_interval();
            std::iter::once(sender(&setup.target, (own, own))).unzip()
        } else {
            let groups = setup.nodes.iter().filter_map(|nodes| setup.advertisers_of(nodes));
            let each = groups.flat_map(|group| {
                let each = sender(&group.advertiser, group.adv_intervals());
                std::iter::repeat_n(each, group.count as usize)
            });
            each.unzip()
        };
        let scanners = if setup.has_target() { setup.scanners.len() } else { 0 };
        Self {
            horizon: Instant::ZERO + setup.horizon,
            deadlines,
            has_messages: timings.iter().any(Option::is_some),
            timings,
            watches,
            links: vec![Link::default(); is_link.len()],
            is_link: is_link.to_vec(),
            run: RunSums::default(),
            by_scanner: vec![(Instant::MIN, 0); scanners],
            gaps_within: vec![0; deadlines.len()],
            gaps: TimeHistogram::default(),
            silences: SilenceCounter::new(deadlines),
            pooled: Pooled {
                by_scanner: vec![Ratio::default(); scanners],
                gaps_within: vec![Ratio::default(); deadlines.len()],
                ..Pooled::default()
            },
        }
    }

    fn counts(&self, event_start: Instant) -> bool {
        (Instant::ZERO..self.horizon).contains(&event_start)
    }

    pub(crate) fn awaits_message(&self, at: Instant) -> bool {
        let mut awaited = self.links.iter().filter_map(|link| link.message?.awaited_until);
        self.has_messages && awaited.any(|until| at <= until)
    }

    #[inline]
    pub(crate) fn receive(&mut self, by: ScannerId, event_start: Instant) {
        if self.counts(event_start)
            && let Some((latest, heard)) = self.by_scanner.get_mut(by.index())
        {
            *heard += u64::from(std::mem::replace(latest, event_start) != event_start);
        }
    }

    #[inline(always)]
    pub(crate) fn hear(&mut self, id: LinkId, event_start: Instant, end: Instant, mut fate: Fate) {
        let link = &mut self.links[id.link];
        if fate == Fate::Received {
            // Events that share a chain are heard once between them, whichever scanners book it.
            match link.heard {
                Some((event, at)) if at == end && event != event_start => fate = Fate::Busy,
                _ => link.heard = Some((event_start, end)),
            }
        }
        if fate == Fate::Received && end <= self.horizon {
            link.end_silence(end, &mut self.run.counts);
        }
        let timing = if self.has_messages { self.timings[id.sender] } else { None };
        if let Some(timing) = timing {
            self.hear_message(id, timing, event_start, (fate == Fate::Received).then_some(end));
        }
        if !self.counts(event_start) {
            return;
        }
        let link = &mut self.links[id.link];
        let before = link.event.filter(|event| event.0 == event_start).map(|event| event.1);
        if before.is_none() {
            link.end_event(&mut self.run.counts);
        }
        link.event = Some((event_start, before.map_or(fate, |best| best.max(fate))));
        let [not_listening, collided, lost] = &mut self.run.counts.missed;
        match fate {
            Fate::NotListening | Fate::Busy => *not_listening += 1,
            Fate::Collided => *collided += 1,
            Fate::TooWeak | Fate::Lost => *lost += 1,
            // Only an event's first reception is a report, and with messages only a message's.
            Fate::Received if before == Some(fate) || timing.is_some() => {}
            Fate::Received => self.report(id, event_start, end),
        }
    }

    /// Has some links pass over a message that began before zero.
    pub(crate) fn pass_over_message(&mut self, links: Range<usize>, start: Instant) {
        for link in &mut self.links[links] {
            link.message = Some(Message { start, awaited_until: None });
        }
    }

    /// A message that began before the horizon counts whole, or the last would seem harder to hear.
    #[inline(never)]
    fn hear_message(
        &mut self,
        id: LinkId,
        timing: MessageTiming,
        event_start: Instant,
        received: Option<Instant>,
    ) {
        let is_next =
            |last: Message| timing.next_after.is_some_and(|it| event_start >= last.start + it);
        let counts = self.counts(event_start);
        let Link { message: latest, messages, .. } = &mut self.links[id.link];
        if latest.is_none_or(is_next) {
            if !counts {
                return;
            }
            let awaited_until = Some(event_start + timing.longest);
            *latest = Some(Message { start: event_start, awaited_until });
            *messages += 1;
            self.run.messages += 1;
        }
        if let Some((message, at)) = latest.as_mut().zip(received)
            && message.awaited_until.take().is_some()
        {
            self.run.messages_heard += 1;
            self.report(id, event_start, at);
        }
    }

    /// Counts the first reception of an event, or of a message.
    #[inline(never)]
    fn report(&mut self, id: LinkId, event_start: Instant, at: Instant) {
        let link = &mut self.links[id.link];
        let next_room = self.watches[id.sender].room(event_start, link.messages);
        let room = std::mem::replace(&mut link.room, next_room);
        let Some(last) = link.last_report.replace(at) else { return };
        let gap = at.since(last);
        self.silences.count(gap.min(room));
        self.run.gaps += 1;
        self.gaps.record(gap);
        for (count, deadline) in self.gaps_within.iter_mut().zip(self.deadlines) {
            *count += u64::from(gap <= *deadline);
        }
    }

    /// Ends a run, and is ready for the next.
    pub(crate) fn finish(&mut self) -> ReceptionCounts {
        let mut run = std::mem::take(&mut self.run);
        for (link, _) in self.links.iter_mut().zip(&self.is_link).filter(|(_, is_link)| **is_link) {
            let mut link = std::mem::take(link);
            link.end_event(&mut run.counts);
            link.end_silence(self.horizon, &mut run.counts);
            self.silences.count(link.room);
        }
        self.silences.finish();
        let pooled = &mut self.pooled;
        pooled.runs += 1;
        pooled.messages.add(&Ratio::of(run.messages_heard, run.messages));
        for (sum, own) in pooled.by_scanner.iter_mut().zip(&mut self.by_scanner) {
            sum.add(&Ratio::of(std::mem::replace(own, (Instant::MIN, 0)).1, run.counts.events));
        }
        for (sum, within) in pooled.gaps_within.iter_mut().zip(&mut self.gaps_within) {
            sum.add(&Ratio::of(std::mem::take(within), run.gaps));
        }
        run.counts
    }

    /// The sums so far, without the histograms.
    pub(crate) fn ratios(&self) -> &Pooled {
        &self.pooled
    }

    pub(crate) fn pooled(&self) -> Pooled {
        Pooled {
            gaps: self.gaps.buckets(),
            silences: Some(self.silences.sums()),
            ..self.pooled.clone()
        }
    }
}
