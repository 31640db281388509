//! Reads other people's captures: a sniffer's packets, or a host's log of its controller.

mod address;
mod btsnoop;
pub(crate) mod census;
mod clock;
mod error;
mod file;
mod hci;
mod link;
mod pcapng;
mod pdu;
mod pointers;
mod scans;
mod sniffer;
mod warnings;

pub use address::{Address, AddressError};
pub use error::CaptureError;
pub use file::{HEAD_BYTES, is_capture};
pub use scans::ScanSetting;

use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration as Timestamp;

use ble_des_core::{Duration, Instant};
use ble_scenario::wording::grouped;
use serde::Serialize;

use census::Census;
use clock::{Clock, Faults, OwnTime};
use error::limits;
use file::{Frame, Link};
use link::Unread;
use scans::{Controller, Log};
use sniffer::{Air, Sniffer};

/// Ubertooth takes the air in blocks of 50 bytes, and times a packet by its block.
pub(crate) const UBERTOOTH_TICK: Duration = Duration::from_micros(400);
const COARSEST_TICK: Duration = Duration::from_millis(10);

/// Who recorded a capture.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Recorder {
    /// A sniffer, which saw the packets on air.
    Sniffer,
    /// A phone or a computer, which logged what its controller reported.
    Host,
}

/// Which clock timed the packets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Timer {
    /// An nRF Sniffer's, to the microsecond.
    Nordic,
    /// One that ticks so often, and may be a sniffer's or a host's.
    Other(Duration),
}

/// All that is kept of a capture.
#[derive(Debug)]
pub(crate) struct Contents {
    pub(crate) recorder: Recorder,
    pub(crate) timer: Timer,
    pub(crate) census: Census,
    pub(crate) packets: u64,
    pub(crate) damaged: u64,
    pub(crate) length: Duration,
    pub(crate) lulls: Vec<f64>,
    pub(crate) warnings: Vec<String>,
}

/// The interfaces of one kind, by their numbers in the file.
struct Interfaces<T> {
    each: Vec<(u32, Clock, T)>,
    census: Census,
    faults: Faults,
    end: Instant,
}

impl<T> Default for Interfaces<T> {
    fn default() -> Self {
        Self {
            each: Vec::new(),
            census: Census::default(),
            faults: Faults::default(),
            end: Instant::ZERO,
        }
    }
}

impl<T: Default> Interfaces<T> {
    /// Moves an interface's clock on to a frame, and has `see` take it.
    fn take(
        &mut self,
        (number, frame, own): (u32, &Frame<'_>, OwnTime),
        origin: Timestamp,
        see: impl FnOnce(&mut T, (&Clock, clock::Between), &mut Census),
    ) -> Result<(), CaptureError> {
        let place = self.each.iter().position(|it| it.0 == number).unwrap_or(self.each.len());
        if place == limits::INTERFACES {
            return Err(CaptureError::Limit(format!("{} interfaces", limits::INTERFACES)));
        }
        if self.census.spans.len() > limits::SPANS {
            return Err(CaptureError::Limit(format!(
                "{} scans or breaks",
                grouped(limits::SPANS as u64)
            )));
        }
        if place == self.each.len() {
            self.each.push((number, Clock::new(place as u8, frame.stamp, origin), T::default()));
        }
        let (_, clock, state) = &mut self.each[place];
        let between = clock.advance(frame.stamp, own, frame.run, &mut self.faults);
        if clock.now.as_nanos().unsigned_abs() > ble_scenario::limits::HORIZON.as_nanos() {
            return Err(CaptureError::Limit("10,000 hours".to_owned()));
        }
        self.end = self.end.max(clock.now);
        see(state, (clock, between), &mut self.census);
        Ok(())
    }
}

struct Reader {
    origin: Option<Timestamp>,
    sniffers: Interfaces<Sniffer>,
    air: Air,
    controllers: Interfaces<Controller>,
    log: Log,
    timer: Timer,
    /// How many frames were of another kind, and the first one's.
    foreign: (u64, Option<Unread>),
}

impl Reader {
    fn take(&mut self, frame: &Frame<'_>) -> Result<(), CaptureError> {
        let origin = *self.origin.get_or_insert(frame.stamp);
        if let Some((controller, message)) = hci::message(frame) {
            return self.controllers.take(
                (controller, frame, OwnTime::None),
                origin,
                |it, time, census| {
                    it.see(message, time, census, &mut self.log);
                },
            );
        }
        let Link::Numbered(link) = frame.link else { return Ok(()) };
        match link::packet(link, frame.data) {
            Ok(packet) => {
                self.timer = match (packet.time, self.timer) {
                    (OwnTime::Ubertooth(_), _) => Timer::Other(UBERTOOTH_TICK),
                    (OwnTime::None, Timer::Other(tick)) => Timer::Other(finer(tick, frame.stamp)),
                    _ => Timer::Nordic,
                };
                self.sniffers.take(
                    (frame.interface, frame, packet.time),
                    origin,
                    |it, time, census| {
                        it.see(&packet, time, census, &mut self.air);
                    },
                )
            }
            Err(Unread::Nothing) => Ok(()),
            Err(kind) => {
                self.foreign = (self.foreign.0 + 1, self.foreign.1.or(Some(kind)));
                Ok(())
            }
        }
    }
}

/// The longest power of ten, up to `tick`, that a time is a multiple of.
fn finer(mut tick: Duration, stamp: Timestamp) -> Duration {
    while tick.as_nanos() > 1 && !stamp.subsec_nanos().is_multiple_of(tick.as_nanos() as u32) {
        tick = Duration::from_nanos(10_u64.pow((tick.as_nanos() - 1).ilog10()));
    }
    tick
}

/// Reads a capture to its end, or to its first fault if something came before that.
pub(crate) fn contents(input: &mut dyn Read, stop: &AtomicBool) -> Result<Contents, CaptureError> {
    let mut reader = Reader {
        origin: None,
        sniffers: Interfaces::default(),
        air: Air::default(),
        controllers: Interfaces::default(),
        log: Log::default(),
        timer: Timer::Other(COARSEST_TICK),
        foreign: (0, None),
    };
    let fault = file::read(input, &mut |frame| match stop.load(Relaxed) {
        true => Err(CaptureError::Interrupted),
        false => reader.take(&frame),
    });
    let Interfaces { each, census, .. } = &mut reader.controllers;
    each.iter_mut().for_each(|(_, clock, it)| it.finish(clock.now, census, &mut reader.log));

    let pdus = |census: &Census| census.addresses.values().map(|it| it.pdus).sum::<u64>();
    let (on_air, reported) = (pdus(&reader.sniffers.census), pdus(&reader.controllers.census));
    let fault = match fault {
        Err(fault @ (CaptureError::Io(_) | CaptureError::Interrupted)) => return Err(fault),
        Err(fault) if on_air + reported == 0 => return Err(fault),
        _ if on_air + reported == 0 => return Err(warnings::why_empty(&reader)),
        fault => fault.err(),
    };
    let recorder = if on_air >= reported { Recorder::Sniffer } else { Recorder::Host };
    let warnings = warnings::about(&reader, recorder, fault);
    // A file that was filtered has lost the sniffer's own times.
    let is_bridged = reader.sniffers.faults.bridged > reader.air.packets / 50;
    let (census, end, packets) = match recorder {
        Recorder::Sniffer => (reader.sniffers.census, reader.sniffers.end, reader.air.packets),
        Recorder::Host => (reader.controllers.census, reader.controllers.end, reader.log.packets),
    };
    Ok(Contents {
        recorder,
        timer: if is_bridged { Timer::Other(Duration::from_millis(1)) } else { reader.timer },
        census,
        packets,
        damaged: reader.air.damaged + reader.air.cut,
        length: end.since(Instant::ZERO),
        lulls: reader.air.lulls,
        warnings,
    })
}
