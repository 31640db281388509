//! What a capture's times can show.

use ble_des_core::Duration;
use ble_phy::Channel;

use super::seconds::MILLISECOND;
use crate::read::census::{Census, Reporting, Sighting};
use crate::read::{Contents, Recorder, ScanSetting, Timer};

/// What holds for all the devices of a capture. Times are in seconds.
#[derive(Debug)]
pub(super) struct Source {
    pub(super) recorder: Recorder,
    pub(super) timer: Timer,
    /// Between the PDUs of different devices, which only the sniffer's own grid can put in step.
    pub(super) lulls: Vec<f64>,
    /// The primary channels on which anything was heard.
    pub(super) channels: Vec<Channel>,
    /// The settings of the longer scans that rest between their windows.
    pub(super) rhythms: Vec<ScanSetting>,
    /// For each span, how long its interface had listened before it.
    listened: Vec<f64>,
}

impl Source {
    pub(super) fn of(contents: &Contents, scans: &[(ScanSetting, Duration)]) -> Self {
        let Census { addresses, spans, .. } = &contents.census;
        let is_heard = |channel: &Channel| {
            let mut sightings = addresses.values().flat_map(|it| it.pieces().flatten());
            sightings.any(|it| it.channel == Some(*channel))
        };
        let (mut totals, mut listened) = ([0.0; 256], Vec::new());
        for span in spans {
            let total = &mut totals[usize::from(span.epoch.interface)];
            listened.push(*total);
            if span.reporting == Reporting::All {
                *total += span.length().as_secs_f64();
            }
        }
        let all: f64 = totals.iter().sum();
        let rests = scans
            .iter()
            .filter(|(it, total)| it.window < it.interval && total.as_secs_f64() > all / 5.0);
        Self {
            recorder: contents.recorder,
            timer: contents.timer,
            lulls: contents.lulls.clone(),
            channels: Channel::PRIMARY.into_iter().filter(is_heard).collect(),
            rhythms: rests.map(|it| it.0).collect(),
            listened,
        }
    }

    /// How long its interface had listened by the time of a sighting.
    pub(super) fn listened(&self, sighting: &Sighting, census: &Census) -> f64 {
        let span = census.span(sighting.span);
        self.listened[sighting.span.0 as usize] + sighting.at.since(span.from).as_secs_f64()
    }

    /// The grid that the times lie on.
    pub(super) fn tick(&self) -> f64 {
        match (self.recorder, self.timer) {
            (Recorder::Host, _) => MILLISECOND,
            (_, Timer::Nordic) => Duration::from_micros(1).as_secs_f64(),
            (_, Timer::Other(tick)) => tick.as_secs_f64(),
        }
    }

    /// The least deviation that the times add to a spacing.
    pub(super) fn noise(&self) -> f64 {
        match self.recorder {
            Recorder::Host => 1.5 * MILLISECOND,
            Recorder::Sniffer => self.tick() / 6_f64.sqrt(),
        }
    }

    /// Whether the times are too rough to show the ends of a delay's range.
    pub(super) fn is_rough(&self) -> bool {
        self.tick() >= MILLISECOND
    }
}
