//! An advertiser's messages, against its settings.

use ble_des_core::{Duration, Instant, Peer};
use ble_gap::params::{Advertiser, MessageLength, Messages};
use ble_scenario::spelled;
use ble_scenario::wording::counted;

use super::{Conformity, apart, contrast, slack};

#[derive(Clone, Copy)]
struct Train {
    start: Instant,
    last: Instant,
    events: u64,
}

/// The messages of a device whose first begins with the run.
pub(super) struct MessageWatch<'a> {
    device: Peer,
    settings: &'a Advertiser,
    messages: Messages,
    /// The most that its `adv_interval` can be.
    adv_interval: Duration,
    train: Option<Train>,
}

impl<'a> MessageWatch<'a> {
    /// A neighbour's repeated messages begin at no known time, so they have no watch.
    pub(super) fn new(
        device: Peer,
        settings: &'a Advertiser,
        adv_interval: Duration,
    ) -> Option<Self> {
        let messages =
            settings.messages.filter(|it| device == Peer::Target || it.every.is_none())?;
        Some(Self { device, settings, messages, adv_interval, train: None })
    }

    /// Takes the start of an event, and tells whether that begins a message.
    pub(super) fn see(&mut self, at: Instant, all: &mut Conformity) -> bool {
        let after = self.settings.next_message_after();
        let Some(train) =
            self.train.as_mut().filter(|it| after.is_none_or(|after| at < it.start + after))
        else {
            if let Some((last, every)) = self.train.zip(self.messages.every) {
                self.check_whole(last, all);
                let seen = at.since(last.start);
                if apart(seen, every) > slack(every, self.settings.clock_ppm) {
                    all.refute(|| {
                        contrast(
                            &format!("`{}` with messages at an interval", self.device),
                            seen,
                            &spelled(every),
                        )
                    });
                }
            }
            self.train = Some(Train { start: at, last: at, events: 1 });
            return true;
        };
        train.last = at;
        train.events += 1;
        let train = *train;
        let is_long = match self.messages.length {
            MessageLength::Events(events) => train.events > events.get().into(),
            MessageLength::Lasts(lasts) => {
                at > train.start + lasts + slack(lasts, self.settings.clock_ppm)
            }
        };
        if is_long {
            self.refute(train, "shorter", all);
        }
        false
    }

    /// The run has been shown until `end`.
    pub(super) fn finish(&self, end: Instant, all: &mut Conformity) {
        let longest = self.settings.longest_message(self.adv_interval).unwrap_or_default();
        if let Some(train) = self.train.filter(|train| train.start + longest <= end) {
            self.check_whole(train, all);
        }
    }

    fn check_whole(&self, train: Train, all: &mut Conformity) {
        let is_short = match self.messages.length {
            MessageLength::Events(events) => train.events < events.get().into(),
            MessageLength::Lasts(lasts) => {
                let longest = self.settings.longest_interval(self.adv_interval).min(lasts);
                train.last + longest + slack(lasts + longest, self.settings.clock_ppm)
                    < train.start + lasts
            }
        };
        if is_short {
            self.refute(train, "longer", all);
        }
    }

    fn refute(&self, train: Train, expected: &str, all: &mut Conformity) {
        all.refute(|| {
            let events = counted(train.events, "event");
            let time = spelled(train.last.since(train.start));
            format!("The trace shows `{}` with a message of {events} in {time}, and the scenario's `messages` are {expected}.", self.device)
        });
    }
}
