//! The JSON trace events that Perfetto opens: a process a run, and a thread a radio.

use std::fmt;
use std::io::{self, Write};

use ble_des_core::{Actor, DeviceId, Duration, Instant, RunId, ScannerId};
use ble_gap::AdvertiserSet;
use ble_gap::params::{ScanKind, Setup};
use ble_sim::record::{Happening, PduKind, Pointer, Record};
use serde_json::json;

use super::{GENERATOR, Sink, TraceHeader};
use crate::TraceError;
use crate::words::{Name, Version, fate_phrase};

#[derive(Clone, Copy)]
enum Track {
    Windows(ScannerId),
    /// A scanner's requests can outlast its window, so they cannot nest in it on one track.
    Pdus(Actor),
    Pauses(ScannerId),
    Bookings(ScannerId),
    /// A device's AUX packets can overlap its PDUs.
    Aux(DeviceId),
}

/// Writes a timeline for Perfetto.
pub struct Tracks<'a, W> {
    out: W,
    setup: &'a Setup,
    run: RunId,
    /// Counts the runs from 1: ids have 32 bits, and run numbers 64.
    process: u64,
    opened: Vec<Instant>,
    /// Until when each scanner is shown as paused.
    paused: Vec<Instant>,
    version: Version,
    has_range: bool,
    advertisers: AdvertiserSet<'a>,
}

impl<'a, W: Write> Tracks<'a, W> {
    /// Writes the header.
    pub fn new(mut out: W, header: &TraceHeader<'a>) -> io::Result<Self> {
        let about = json!({
            "generator": GENERATOR,
            "name": header.name,
            "point": header.label,
            "seed": header.seed,
        });
        write!(out, r#"{{"displayTimeUnit":"ns","otherData":{about},"traceEvents":["#)?;
        Ok(Self {
            out,
            setup: header.setup,
            run: RunId(header.runs.start),
            process: 0,
            paused: Vec::new(),
            version: Version::of(header.setup),
            has_range: header.setup.has_range(),
            advertisers: AdvertiserSet::new(header.setup),
            opened: vec![Instant::ZERO; header.setup.scanners.len()],
        })
    }

    /// Scanners come first, then the target and the crowd, and then pauses, bookings and AUX packets.
    fn thread(&self, track: Track) -> u64 {
        let (scanners, devices) = (self.opened.len() as u64, self.advertisers.count() as u64);
        1 + match track {
            Track::Windows(scanner) => 2 * u64::from(scanner.0),
            Track::Pdus(Actor::Scanner(scanner)) => 2 * u64::from(scanner.0) + 1,
            Track::Pdus(Actor::Device(device)) => 2 * scanners + u64::from(device.0),
            Track::Pauses(scanner) => 2 * scanners + devices + u64::from(scanner.0),
            Track::Bookings(scanner) => 3 * scanners + devices + u64::from(scanner.0),
            Track::Aux(device) => 4 * scanners + devices + u64::from(device.0),
        }
    }

    /// Writes an event as far as its name, leaving the object open.
    fn open(&mut self, phase: char, track: Track, name: impl fmt::Display) -> io::Result<()> {
        let (pid, tid) = (self.process, self.thread(track));
        write!(self.out, ",\n{{\"ph\":\"{phase}\",\"pid\":{pid},\"tid\":{tid},\"name\":\"{name}\"")
    }

    fn name_track(&mut self, track: Track, name: impl fmt::Display) -> io::Result<()> {
        self.open('M', track, "thread_name")?;
        write!(self.out, r#","args":{{"name":"{name}"}}}}"#)
    }

    /// Writes a slice that `record` ends, leaving its arguments open.
    fn slice(
        &mut self,
        track: Track,
        name: &str,
        start: Instant,
        record: &Record<'_>,
    ) -> io::Result<()> {
        let channel = record.channel;
        self.open('X', track, format_args!("{name} {channel}"))?;
        // Perfetto drops a slice with a negative time, so what came before zero is clipped.
        let shown = start.max(Instant::ZERO);
        write!(
            self.out,
            r#","ts":{},"dur":{},"args":{{"channel":{channel},"start_ns":{}"#,
            Micros(shown.since(Instant::ZERO)),
            Micros(record.at.since(shown)),
            start.as_nanos(),
        )?;
        match self.version >= Version::Extended {
            true => write!(self.out, r#","phy":"{}""#, record.phy),
            false => Ok(()),
        }
    }
}

impl<W: Write> Sink for Tracks<'_, W> {
    fn begin_run(&mut self, run: RunId) -> Result<(), TraceError> {
        let comma = if self.process > 0 { "," } else { "" };
        self.run = run;
        self.process += 1;
        self.paused = vec![Instant::ZERO; self.opened.len()];
        let name = json!({
            "ph": "M",
            "pid": self.process,
            "name": "process_name",
            "args": {"name": format!("run {run}")},
        });
        write!(self.out, "{comma}\n{name}")?;
        for (scanner, settings) in (0..).map(ScannerId).zip(&self.setup.scanners) {
            let radio = Actor::Scanner(scanner);
            self.name_track(Track::Windows(scanner), Name(radio))?;
            if !settings.pauses.is_empty() {
                self.name_track(Track::Pauses(scanner), format_args!("{} pauses", Name(radio)))?;
            }
            if self.setup.has_extended() {
                self.name_track(
                    Track::Bookings(scanner),
                    format_args!("{} bookings", Name(radio)),
                )?;
            }
            if settings.kind == ScanKind::Active {
                self.name_track(Track::Pdus(radio), format_args!("{} requests", Name(radio)))?;
            }
        }
        for device in (0..self.advertisers.count() as u32).map(DeviceId) {
            self.name_track(Track::Pdus(Actor::Device(device)), device)?;
            if self.advertisers.group_of(device).is_some_and(|group| group.chains.is_some()) {
                self.name_track(Track::Aux(device), format_args!("{device} AUX"))?;
            }
        }
        Ok(())
    }

    fn record(&mut self, record: &Record<'_>) -> io::Result<()> {
        match (record.what, record.actor) {
            (Happening::WindowOpen, Actor::Scanner(scanner)) => {
                self.opened[scanner.index()] = record.at;
                Ok(())
            }
            (Happening::WindowClose, Actor::Scanner(scanner)) => {
                let opened = self.opened[scanner.index()];
                let name = if record.phy.is_coded() { "coded window" } else { "window" };
                self.slice(Track::Windows(scanner), name, opened, record)?;
                self.out.write_all(b"}}")
            }
            (Happening::Pause(lasts), Actor::Scanner(scanner)) => {
                // Slices on one track cannot cross, so only what no earlier pause covers is shown.
                let (from, to) = (record.at.max(self.paused[scanner.index()]), record.at + lasts);
                if to <= from {
                    return Ok(());
                }
                self.paused[scanner.index()] = to;
                self.open('X', Track::Pauses(scanner), "pause")?;
                write!(
                    self.out,
                    r#","ts":{},"dur":{}}}"#,
                    Micros(from.since(Instant::ZERO)),
                    Micros(to.since(from))
                )
            }
            (Happening::Booking(booked), Actor::Scanner(scanner)) => {
                let from = booked.from.max(Instant::ZERO);
                self.open('X', Track::Bookings(scanner), booked.device)?;
                write!(
                    self.out,
                    r#","ts":{},"dur":{},"args":{{"booked_at_ns":{}}}}}"#,
                    Micros(from.since(Instant::ZERO)),
                    Micros(booked.until.since(from)),
                    record.at.as_nanos()
                )
            }
            (Happening::PduEnd(pdu, delivery), sender) => {
                let track = match (pdu.kind, sender) {
                    (PduKind::Aux { .. }, Actor::Device(device)) => Track::Aux(device),
                    _ => Track::Pdus(sender),
                };
                let kind = match pdu.kind {
                    PduKind::Advertising { pointer: Some(_), .. } => "ADV_EXT_IND",
                    PduKind::Aux { index: 0, .. } => "AUX_ADV_IND",
                    PduKind::Aux { .. } => "AUX_CHAIN_IND",
                    PduKind::Advertising { .. } => "ADV",
                    PduKind::ScanRequest { .. } => "SCAN_REQ",
                    PduKind::ScanResponse { .. } => "SCAN_RSP",
                };
                let fate = self.version.word(delivery.fate);
                // Perfetto colours a slice by its name.
                self.slice(track, &format!("{kind} {fate}"), pdu.start, record)?;
                if self.has_range {
                    write!(self.out, r#","strongest_rssi":{:.1}"#, pdu.rssi.0)?;
                }
                if let PduKind::Advertising { frame: Some(frame), .. } = pdu.kind {
                    write!(self.out, r#","frame":{frame}"#)?;
                }
                if let Some(Pointer { to, .. }) = pdu.kind.pointer() {
                    write!(
                        self.out,
                        r#","aux_channel":{},"aux_start_ns":{}"#,
                        to.channel,
                        to.start.as_nanos()
                    )?;
                }
                let detail = fate_phrase(&delivery);
                write!(self.out, r#","fate":"{fate}","detail":"{detail}"}}}}"#)
            }
            _ => Ok(()),
        }
    }

    fn end_run(&mut self, latency: Option<Duration>) -> io::Result<()> {
        let Some(latency) = latency else {
            return Ok(());
        };
        self.open('i', Track::Pdus(Actor::Device(DeviceId::TARGET)), "latency")?;
        write!(self.out, r#","s":"p","ts":{},"args":{{"run":{}}}}}"#, Micros(latency), self.run)
    }

    fn finish(mut self) -> io::Result<Option<String>> {
        self.out.write_all(b"\n]}\n").map(|()| None)
    }
}

/// Displays a duration exactly, in microseconds.
struct Micros(Duration);

impl fmt::Display for Micros {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nanos = self.0.as_nanos();
        write!(f, "{}.{:03}", nanos / 1_000, nanos % 1_000)
    }
}
