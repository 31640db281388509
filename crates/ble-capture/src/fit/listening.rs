//! What a host heard of one device while it scanned.

use ble_des_core::Duration;

use super::{Device, Fit};
use crate::read::ScanSetting;
use crate::read::census::Reporting;

/// A stretch of one scan, between the first and the last that was heard of a device.
#[derive(Debug, Clone)]
pub struct Listening {
    /// How long it lasted.
    pub length: Duration,
    /// When its events were reported, from its start.
    pub events: Vec<Duration>,
}

impl Fit {
    /// The scans that reported every event, among those whose setting is wanted.
    pub fn listening(
        &self,
        device: &Device,
        is_wanted: impl Fn(Option<ScanSetting>) -> bool,
    ) -> Vec<Listening> {
        let mut all = Vec::new();
        for stretch in self.events(device).stretches {
            // The first event opens the stretch, so it is none of its trials.
            let [first, rest @ ..] = &stretch.iter().map(|it| it[0]).collect::<Vec<_>>()[..] else {
                continue;
            };
            let (last, epoch) = (rest.last().unwrap_or(first), self.census.span(first.span).epoch);
            let spans =
                (first.span.0..=last.span.0).zip(&self.census.spans[first.span.0 as usize..]);
            for (id, span) in spans {
                if span.epoch == epoch
                    && span.reporting == Reporting::All
                    && is_wanted(span.setting)
                {
                    let (from, to) = (span.from.max(first.at), span.to.min(last.at));
                    let own = rest[rest.partition_point(|it| it.span.0 < id)..]
                        .iter()
                        .take_while(|it| it.span.0 == id);
                    all.push(Listening {
                        length: to.since(from),
                        events: own.map(|it| it.at.since(from)).collect(),
                    });
                }
            }
        }
        all.retain(|it| !it.length.is_zero());
        all
    }
}
