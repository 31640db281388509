//! Groups an address's PDUs into advertising events.

use ble_des_core::Duration;
use ble_gap::params::ChannelOrder;
use ble_phy::Channel;

use super::cycle::densest;
use super::source::Source;
use super::{MILLISECOND, duration, quantile};
use crate::capture::census::{Census, Epoch, Heard, Part, Reporting, Sighting};
use crate::capture::{Recorder, Timer};

/// The specification's most, from one PDU of an event to the next.
const LONGEST_STRIDE: Duration = Duration::from_millis(10);
/// A packet that is seen twice within this is one packet.
const ECHO: Duration = Duration::from_micros(50);

/// The PDUs of one event that were seen, in order.
pub(super) type Event = Vec<Sighting>;

/// One address's events on the interface that heard most of them.
#[derive(Debug)]
pub(super) struct Events {
    /// In stretches of one clock, within which none has been dropped.
    pub(super) stretches: Vec<Vec<Event>>,
    /// As far as the capture shows them, in their usual order.
    pub(super) channels: Vec<Channel>,
    pub(super) order: ChannelOrder,
}

impl Events {
    /// Those whose PDUs are of this part, and last so long.
    pub(super) fn of(
        heard: &Heard,
        (part, airtime): (Part, Duration),
        census: &Census,
        source: &Source,
    ) -> Self {
        let epoch = |it: &Sighting| -> Epoch { census.span(it.span).epoch };
        let is_wanted =
            |it: &&Sighting| it.part == part && census.span(it.span).reporting == Reporting::All;
        let mut counts = [0_u32; 256];
        for sighting in heard.pieces().flatten().filter(is_wanted) {
            counts[usize::from(epoch(sighting).interface)] += 1;
        }
        let interface = (0..=u8::MAX).zip(counts).max_by_key(|it| it.1).map(|it| it.0);
        let mut stretches = Vec::new();
        for piece in heard.pieces() {
            let own =
                piece.iter().filter(is_wanted).filter(|it| Some(epoch(it).interface) == interface);
            let mut own: Vec<_> = own.copied().collect();
            own.sort_by_key(|it| (epoch(it), it.at));
            own.dedup_by(|b, a| {
                a.channel == b.channel && epoch(a) == epoch(b) && b.at.since(a.at) < ECHO
            });
            let most = if part == Part::Aux { 1 } else { Channel::PRIMARY.len() };
            let stride = (LONGEST_STRIDE + airtime).min(shortest_interval(&own) / 2);
            stretches.extend(
                own.chunk_by(|a, b| epoch(a) == epoch(b)).map(|it| grouped(it, stride, most)),
            );
        }
        let mut events =
            Self { stretches, channels: Channel::PRIMARY.to_vec(), order: ChannelOrder::InOrder };
        if part != Part::Aux {
            events.find_channels(source);
        }
        events
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Event> {
        self.stretches.iter().flatten()
    }

    fn pairs(&self) -> impl Iterator<Item = (&Sighting, &Sighting)> {
        self.all().flat_map(|event| event.iter().zip(&event[1..]))
    }

    fn find_channels(&mut self, source: &Source) {
        const ENOUGH: usize = 30;
        let count = |from: Channel, to: Channel| {
            self.pairs().filter(|(a, b)| (a.channel, b.channel) == (Some(from), Some(to))).count()
        };
        let leads = Channel::PRIMARY.map(|from| Channel::PRIMARY.map(|to| count(from, to)));
        let backwards: usize =
            [(0, 1), (0, 2), (1, 2)].map(|(a, b)| leads[a][b].min(leads[b][a])).iter().sum();
        let pairs: usize = leads.as_flattened().iter().sum();
        let is_used =
            |channel: &Channel| self.all().flatten().any(|it| it.channel == Some(*channel));
        let used: Vec<_> = Channel::PRIMARY.into_iter().filter(is_used).collect();
        // An nRF Sniffer's channel follows what it hears, and another may stay on one.
        let is_shown = source.timer != Timer::Nordic
            && self.all().count() >= ENOUGH
            && (source.channels.len() > used.len() || pairs >= ENOUGH);
        if is_shown && !used.is_empty() {
            self.channels = used;
        }
        if backwards >= 4 && backwards * 6 > pairs {
            self.order = ChannelOrder::Random;
        } else if pairs >= ENOUGH && leads[1][0] + leads[2][0] + leads[2][1] > pairs / 4 {
            let place = |it: &Channel| usize::from(it.index() - Channel::PRIMARY[0].index());
            let lead = |own: usize| -> isize {
                (0..3).map(|it| leads[it][own] as isize - leads[own][it] as isize).sum()
            };
            self.channels.sort_by_key(|it| lead(place(it)));
        }
    }

    /// The spacings in seconds, in runs that each keep to one place within their events.
    pub(super) fn series(&self) -> Vec<Vec<f64>> {
        let is_placed =
            self.order == ChannelOrder::InOrder && self.all().all(|it| it[0].channel.is_some());
        // Where a PDU's place is unknown, only a whole event shows its start.
        let count = |pdus| self.all().filter(|it| it.len() >= pdus).count();
        let whole =
            (2..=3).rev().find(|pdus| !is_placed && count(*pdus) * 10 > count(1)).unwrap_or(1);
        let is_aux = |it: &Event| it[0].part == Part::Aux;
        let place = |it: &Event| it[0].channel.filter(|_| is_placed && !is_aux(it));
        let mut series = Vec::new();
        for stretch in &self.stretches {
            for channel in Channel::PRIMARY.map(Some).into_iter().chain([None]) {
                let own = stretch.iter().filter(|it| it.len() >= whole && place(it) == channel);
                let starts: Vec<_> = own.map(|it| it[0].at).collect();
                series.push(starts.windows(2).map(|it| it[1].since(it[0]).as_secs_f64()).collect());
            }
        }
        series.retain(|it: &Vec<f64>| !it.is_empty());
        series
    }

    /// The shortest common silence between two PDUs. A scan request or a lost PDU lengthens it.
    pub(super) fn gap(&self, airtime: Duration, source: &Source) -> Option<Duration> {
        const WIDTH: f64 = 20e-6;
        let place = |it: &Sighting| self.channels.iter().position(|own| Some(*own) == it.channel);
        let is_next = |(a, b): &(&Sighting, &Sighting)| {
            self.order == ChannelOrder::Random || place(a).map(|it| it + 1) == place(b)
        };
        let mut strides: Vec<_> =
            self.pairs().filter(is_next).map(|(a, b)| b.at.since(a.at).as_secs_f64()).collect();
        strides.sort_by(f64::total_cmp);
        let enough = (strides.len() / 6).max(3);
        let first = strides.windows(enough).position(|it| it[enough - 1] - it[0] <= WIDTH)?;
        let near =
            &strides[first..strides.partition_point(|it| *it < strides[first] + 3.0 * WIDTH)];
        let gap = quantile(densest(near, WIDTH), 0.5) - airtime.as_secs_f64();
        let is_shown = source.recorder == Recorder::Sniffer && source.tick() <= MILLISECOND / 10.0;
        (is_shown && gap > -1e-9).then(|| duration((gap * 1e6).round() / 1e6))
    }
}

/// About the shortest time from one PDU to the next on its channel.
fn shortest_interval(sightings: &[Sighting]) -> Duration {
    let (mut last, mut all) = ([None; Channel::COUNT], Vec::new());
    for sighting in sightings {
        let before =
            sighting.channel.and_then(|it| last[usize::from(it.index())].replace(sighting.at));
        all.extend(before.map(|it| sighting.at.since(it)));
    }
    all.sort_unstable();
    all.get(all.len() / 10).copied().unwrap_or(Duration::from_secs(1))
}

fn grouped(sightings: &[Sighting], stride: Duration, most: usize) -> Vec<Event> {
    let mut events: Vec<Event> = Vec::new();
    for &sighting in sightings {
        let is_open = |event: &&mut Event| {
            event.len() < most
                && sighting.at.since(event[event.len() - 1].at) <= stride
                && event.iter().all(|it| it.channel.is_none() || it.channel != sighting.channel)
        };
        match events.last_mut().filter(is_open) {
            Some(event) => event.push(sighting),
            None => events.push(vec![sighting]),
        }
    }
    events
}
