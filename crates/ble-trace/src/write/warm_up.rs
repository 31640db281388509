//! Leaves a warm-up out of the formats whose clock starts at zero.

use std::collections::BTreeMap;
use std::io;

use ble_des_core::{Actor, Instant};
use ble_sim::record::{Happening, Record};

use super::Sink;

/// Passes on only what lasts until zero.
#[derive(Default)]
pub(super) struct FromZero {
    /// The windows that opened before zero. Only their ends show whether they last until then.
    open: BTreeMap<Actor, Record<'static>>,
}

impl FromZero {
    pub(super) fn pass(&mut self, record: &Record<'_>, sink: &mut impl Sink) -> io::Result<()> {
        let Record { at, actor, channel, phy, what, .. } = *record;
        if at >= Instant::ZERO {
            std::mem::take(&mut self.open).values().try_for_each(|open| sink.record(open))?;
            return sink.record(record);
        }
        let end = match what {
            Happening::WindowOpen => {
                let what = Happening::WindowOpen;
                self.open.insert(actor, Record { at, actor, channel, phy, what, data: &[] });
                at
            }
            Happening::WindowClose => {
                self.open.remove(&actor);
                at
            }
            Happening::Pause(lasts) | Happening::OwnEvent(lasts) => at + lasts,
            Happening::Booking(booked) => booked.until,
            _ => at,
        };
        if end > Instant::ZERO { sink.record(record) } else { Ok(()) }
    }
}
