//! How well the target is heard, with `until: Horizon`.

use ble_des_core::{Duration, Instant, ScannerId};
use ble_gap::params::Setup;
use ble_phy::Fate;

use crate::buckets::TimeHistogram;
use crate::pooled::{Pooled, Ratio};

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

/// The target's latest message to begin before the horizon.
#[derive(Debug, Clone, Copy)]
struct Message {
    start: Instant,
    is_heard: bool,
}

/// All that starts again with each run, but for its lists.
#[derive(Debug, Clone, Default)]
struct RunState {
    counts: ReceptionCounts,
    /// The start of the target's latest counted event, and the best fate of its PDUs so far.
    event: Option<(Instant, Fate)>,
    last_reception: Instant,
    /// The latest event that was heard, and when.
    heard: Option<(Instant, Instant)>,
    message: Option<Message>,
    messages: u64,
    /// How many events, or else messages, were heard, and when the last of them first was.
    reports: u64,
    last_report: Instant,
}

/// Counts the target's events, messages and gaps.
#[derive(Debug, Clone)]
pub(crate) struct Hearing<'a> {
    horizon: Instant,
    deadlines: &'a [Duration],
    longest_message: Option<Duration>,
    next_message_after: Option<Duration>,
    run: RunState,
    /// The latest event that each scanner has heard in this run, and how many.
    by_scanner: Vec<(Instant, u64)>,
    gaps_within: Vec<u64>,
    gaps: TimeHistogram,
    pooled: Pooled,
}

impl<'a> Hearing<'a> {
    pub(crate) fn new(setup: &Setup, deadlines: &'a [Duration]) -> Self {
        let target = &setup.target;
        let scanners = setup.scanners.len();
        Self {
            horizon: Instant::ZERO + setup.horizon,
            deadlines,
            longest_message: target.longest_message(target.adv_interval()),
            next_message_after: target.next_message_after(),
            run: RunState::default(),
            by_scanner: vec![(Instant::MIN, 0); scanners],
            gaps_within: vec![0; deadlines.len()],
            gaps: TimeHistogram::default(),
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
        let message = self.run.message.zip(self.longest_message);
        message.is_some_and(|(message, longest)| !message.is_heard && at <= message.start + longest)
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
    pub(crate) fn hear(&mut self, event_start: Instant, end: Instant, mut fate: Fate) {
        if fate == Fate::Received {
            // Events that share a chain are heard once between them, whichever scanners book it.
            match self.run.heard {
                Some((event, at)) if at == end && event != event_start => fate = Fate::Busy,
                _ => self.run.heard = Some((event_start, end)),
            }
        }
        if fate == Fate::Received && end <= self.horizon {
            self.end_silence(end);
        }
        if self.longest_message.is_some() {
            self.hear_message(event_start, end, fate);
        }
        if !self.counts(event_start) {
            return;
        }
        let before = self.run.event.filter(|event| event.0 == event_start).map(|event| event.1);
        if before.is_none() {
            self.end_event();
        }
        self.run.event = Some((event_start, before.map_or(fate, |best| best.max(fate))));
        let [not_listening, collided, lost] = &mut self.run.counts.missed;
        match fate {
            Fate::NotListening | Fate::Busy => *not_listening += 1,
            Fate::Collided => *collided += 1,
            Fate::TooWeak | Fate::Lost => *lost += 1,
            // Only an event's first reception is a report, and with messages only a message's.
            Fate::Received if before == Some(fate) || self.longest_message.is_some() => {}
            Fate::Received => self.report(end),
        }
    }

    /// A message that began before the horizon counts whole, or the last would seem harder to hear.
    #[inline(never)]
    fn hear_message(&mut self, event_start: Instant, end: Instant, fate: Fate) {
        let is_next = |last: Message| {
            self.next_message_after.is_some_and(|it| event_start >= last.start + it)
        };
        if self.run.message.is_none_or(is_next) {
            if !self.counts(event_start) {
                return;
            }
            self.run.message = Some(Message { start: event_start, is_heard: false });
            self.run.messages += 1;
        }
        if let Some(message) =
            self.run.message.as_mut().filter(|it| !it.is_heard && fate == Fate::Received)
        {
            message.is_heard = true;
            self.report(end);
        }
    }

    /// Counts the first reception of an event, or of a message.
    #[inline(never)]
    fn report(&mut self, at: Instant) {
        let gap = at.since(std::mem::replace(&mut self.run.last_report, at));
        self.run.reports += 1;
        if self.run.reports > 1 {
            self.gaps.record(gap);
            for (count, deadline) in self.gaps_within.iter_mut().zip(self.deadlines) {
                *count += u64::from(gap <= *deadline);
            }
        }
    }

    #[inline]
    fn end_silence(&mut self, at: Instant) {
        let silence = at.since(std::mem::replace(&mut self.run.last_reception, at));
        self.run.counts.longest_gap = self.run.counts.longest_gap.max(silence);
    }

    #[inline]
    fn end_event(&mut self) {
        let Some((_, best)) = self.run.event.take() else { return };
        let counts = &mut self.run.counts;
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

    /// Ends a run, and is ready for the next.
    pub(crate) fn finish(&mut self) -> ReceptionCounts {
        self.end_event();
        self.end_silence(self.horizon);
        let run = std::mem::take(&mut self.run);
        let pooled = &mut self.pooled;
        pooled.runs += 1;
        pooled.messages.add(&Ratio::of(run.reports.min(run.messages), run.messages));
        for (sum, own) in pooled.by_scanner.iter_mut().zip(&mut self.by_scanner) {
            sum.add(&Ratio::of(std::mem::replace(own, (Instant::MIN, 0)).1, run.counts.events));
        }
        for (sum, within) in pooled.gaps_within.iter_mut().zip(&mut self.gaps_within) {
            sum.add(&Ratio::of(std::mem::take(within), run.reports.saturating_sub(1)));
        }
        run.counts
    }

    pub(crate) fn pooled(&self) -> Pooled {
        Pooled { gaps: self.gaps.buckets(), ..self.pooled.clone() }
    }
}
