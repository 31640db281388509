//! What a device sends other than at one steady pace: a burst, messages or frames.

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, Burst, MessageLength, Messages};

use super::{Reader, Record};
use crate::diagnostic::Fault;
use crate::limits;
use crate::quantity::spelled;
use crate::syntax::Node;

impl<'a> Reader<'a> {
    pub(super) fn pace(&self, record: &Record<'_, 'a>, it: &mut Advertiser) -> Result<(), Fault> {
        it.burst = record.optional("burst", |node| self.burst(node))?;
        let inherited = record.preset.and_then(|preset| preset.given("messages"));
        it.messages = record.optional("messages", |node| self.messages(node, inherited))?;
        record.update(&mut it.frames, "frames", |node| self.count(node, "frames", limits::EVENTS))
    }

    fn burst(&self, node: &'a Node) -> Result<Burst, Fault> {
        let record = self.record(node, "a burst", &["adv_interval", "lasts"])?;
        Ok(Burst {
            adv_interval: self
                .positive(record.required("adv_interval", "\"20ms\"")?, "adv_interval")?,
            lasts: self.duration(record.required("lasts", "\"30s\"")?)?,
        })
    }

    /// Beside a preset that has messages, `every` alone is enough.
    fn messages(&self, node: &'a Node, inherited: Option<&'a Node>) -> Result<Messages, Fault> {
        let mut record = self.record(node, "`messages`", &["events", "lasts", "every"])?;
        let every = record.optional("every", |node| self.positive(node, "every"))?;
        record.preset = inherited;
        let length = match (record.get("events")?, record.get("lasts")?) {
            (Some(events), None) => {
                MessageLength::Events(self.count(events, "events", limits::EVENTS)?)
            }
            (None, Some(lasts)) => MessageLength::Lasts(self.positive(lasts, "lasts")?),
            (Some(_), Some(lasts)) => {
                return Err(lasts.span.fault(
                    "`events` and `lasts` both set a message's length",
                    "keep one of the two",
                ));
            }
            (None, None) => {
                return Err(node.span.fault(
                    "`messages` needs `events` or `lasts`",
                    "write it like (events: 6) or (lasts: \"1s\", every: \"10min\")",
                ));
            }
        };
        Ok(Messages { length, every })
    }
}

/// A message must be over before the next begins, and cannot stand beside a burst or frames.
pub(super) fn check(
    record: &Record<'_, '_>,
    settings: &Advertiser,
    adv_intervals: (Duration, Duration),
) -> Result<(), Fault> {
    let Some(Messages { length, every }) = settings.messages else { return Ok(()) };
    let others =
        [(settings.burst.is_some(), "burst", "None"), (settings.frames.get() > 1, "frames", "1")];
    if let Some((_, other, off)) = others.into_iter().find(|other| other.0) {
        let fix = format!(
            "keep one of the two; `{other}: {off}` or `messages: None` turns a preset's off"
        );
        return Err(record
            .place(&[other, "messages"])
            .impossible(format!("`{other}` cannot stand beside `messages`"), fix));
    }
    let Some((every, sent)) = every.zip(settings.longest_message_among(adv_intervals)) else {
        return Ok(());
    };
    let longest = match length {
        MessageLength::Lasts(lasts) if lasts > every => lasts,
        _ => sent + settings.clock_ppm.drift(every),
    };
    if longest > every {
        let cause = format!(
            "a message can last {}, and the next begins after {}",
            spelled(longest),
            spelled(every)
        );
        return Err(record
            .place(&["messages"])
            .impossible(cause, "lengthen `every`, or shorten the message or its interval"));
    }
    Ok(())
}
