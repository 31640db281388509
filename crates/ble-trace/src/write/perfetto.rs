//! The JSON trace events that Perfetto opens: a process a run, and a thread a radio.

use std::fmt;
use std::io::{self, Write};
use std::ops::Range;

use ble_des_core::{Actor, DeviceId, Duration, Instant, RunId, ScannerId};
use ble_gap::params::{ScanKind, Setup};
use ble_gap::{AdvertiserSet, AttemptStep};
use ble_sim::record::{Happening, PduKind, Pointer, Record};
use serde_json::json;

use super::{Attempt, AttemptLog, GENERATOR, Sink, TraceHeader};
use crate::TraceError;
use crate::words::{Hex, Version, discovery_phrase, fate_phrase, message_phrase};

#[derive(Clone, Copy)]
enum Track {
    Windows(ScannerId),
    /// A scanner's requests can outlast its window, so they cannot nest in it on one track.
    Pdus(Actor),
    Pauses(ScannerId),
    Bookings(ScannerId),
    /// A device's AUX packets can overlap its PDUs.
    Aux(DeviceId),
    OwnEvents(ScannerId),
    Attempts(ScannerId),
    /// Both ends' data packets, since a protocol may send scan requests meanwhile.
    Anchors(ScannerId),
}

/// How many tracks a node can have, apart from those of connecting.
const TRACKS_A_NODE: u64 = 7;
/// How many more an initiator has.
const TRACKS_AN_INITIATOR: u64 = 2;

impl Track {
    /// The role that it shows, and its place among a node's tracks.
    fn role(self) -> (Actor, u64) {
        match self {
            Self::Pdus(role @ Actor::Device(_)) => (role, 0),
            Self::Aux(device) => (Actor::Device(device), 1),
            Self::OwnEvents(scanner) => (Actor::Scanner(scanner), 2),
            Self::Windows(scanner) => (Actor::Scanner(scanner), 3),
            Self::Pdus(role @ Actor::Scanner(_)) => (role, 4),
            Self::Pauses(scanner) => (Actor::Scanner(scanner), 5),
            Self::Bookings(scanner) => (Actor::Scanner(scanner), 6),
            Self::Attempts(scanner) => (Actor::Scanner(scanner), 7),
            Self::Anchors(scanner) => (Actor::Scanner(scanner), 8),
        }
    }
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
    /// The same for its own events.
    taken: Vec<Instant>,
    version: Version,
    has_range: bool,
    advertisers: AdvertiserSet<'a>,
    attempts: AttemptLog,
    /// The time of the run's latest event.
    latest: Instant,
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
            taken: Vec::new(),
            version: Version::of(header.setup),
            has_range: header.setup.has_range(),
            advertisers: AdvertiserSet::new(header.setup),
            attempts: AttemptLog::new(header.setup),
            latest: Instant::ZERO,
            opened: vec![Instant::ZERO; header.setup.scanners.len()],
        })
    }

    /// Attempts and their anchors come first, then scanners, the target and the crowd, and then
    /// pauses, bookings and AUX packets. The nodes come last, each with its tracks together.
    fn thread(&self, track: Track) -> u64 {
        let scanners = self.opened.len() as u64;
        let devices = self.advertisers.count() as u64;
        let of_initiator = if self.setup.connects() { TRACKS_AN_INITIATOR } else { 0 };
        let first = 1 + of_initiator * scanners;
        let (role, place) = track.role();
        if let Some(node) = self.setup.node_of(role) {
            let each = TRACKS_A_NODE + of_initiator;
            return first + 4 * scanners + 2 * devices + each * u64::from(node.id.0) + place;
        }
        first
            + match track {
                Track::Attempts(scanner) => return 1 + of_initiator * u64::from(scanner.0),
                Track::Anchors(scanner) => return 2 + of_initiator * u64::from(scanner.0),
                Track::Windows(scanner) => 2 * u64::from(scanner.0),
                Track::Pdus(Actor::Scanner(scanner)) => 2 * u64::from(scanner.0) + 1,
                Track::Pdus(Actor::Device(device)) => 2 * scanners + u64::from(device.0),
                Track::Pauses(scanner) | Track::OwnEvents(scanner) => {
                    2 * scanners + devices + u64::from(scanner.0)
                }
                Track::Bookings(scanner) => 3 * scanners + devices + u64::from(scanner.0),
                Track::Aux(device) => 4 * scanners + devices + u64::from(device.0),
            }
    }

    /// Writes an event as far as its name, leaving the object open.
    fn open(&mut self, phase: char, track: Track, name: impl fmt::Display) -> io::Result<()> {
        let (pid, tid) = (self.process, self.thread(track));
        write!(self.out, ",\n{{\"ph\":\"{phase}\",\"pid\":{pid},\"tid\":{tid},\"name\":\"{name}\"")
    }

    /// Names a track after its radio, and what it shows of that.
    fn name_track(&mut self, track: Track, shown: &str) -> io::Result<()> {
        let radio = self.setup.peer(track.role().0);
        self.open('M', track, "thread_name")?;
        write!(self.out, r#","args":{{"name":"{radio}{shown}"}}}}"#)
    }

    /// Writes a stretch of time that is on no channel, unless it is empty.
    fn stretch(&mut self, track: Track, name: &str, time: Range<Instant>) -> io::Result<()> {
        if time.is_empty() {
            return Ok(());
        }
        self.open('X', track, name)?;
        let from = Micros(time.start.since(Instant::ZERO));
        write!(self.out, r#","ts":{from},"dur":{}}}"#, Micros(time.end.since(time.start)))
    }

    /// Writes an attempt, with its stages nested in it, after what led up to it.
    fn attempt(&mut self, attempt: &Attempt) -> io::Result<()> {
        let track = Track::Attempts(attempt.by);
        let (lead, time) = attempt.lead.clone();
        self.stretch(track, lead.words(), time)?;
        self.stretch(track, &attempt.title(), attempt.span.clone())?;
        attempt.stages().try_for_each(|(stage, time)| self.stretch(track, stage.words(), time))
    }

    fn step(&mut self, by: ScannerId, at: Instant, step: AttemptStep) -> io::Result<()> {
        if step == AttemptStep::GaveUp {
            self.open('i', Track::Attempts(by), "gives up")?;
            write!(self.out, r#","s":"t","ts":{}}}"#, Micros(at.since(Instant::ZERO)))?;
        }
        self.attempts.follow(by, at, step).map_or(Ok(()), |attempt| self.attempt(&attempt))
    }

    /// Writes what the initiators are in the middle of when the run ends.
    fn end_attempts(&mut self) -> io::Result<()> {
        let log = std::mem::replace(&mut self.attempts, AttemptLog::new(self.setup));
        let end = std::mem::replace(&mut self.latest, Instant::ZERO);
        log.unfinished(end).try_for_each(|attempt| self.attempt(&attempt))?;
        log.idle(end).try_for_each(|(by, stage, time)| {
            self.stretch(Track::Attempts(by), stage.words(), time)
        })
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
    const HOLDS_WARM_UP: bool = false;

    fn begin_run(&mut self, run: RunId) -> Result<(), TraceError> {
        let comma = if self.process > 0 { "," } else { "" };
        self.run = run;
        self.process += 1;
        self.paused = vec![Instant::ZERO; self.opened.len()];
        self.taken = self.paused.clone();
        let name = json!({
            "ph": "M",
            "pid": self.process,
            "name": "process_name",
            "args": {"name": format!("run {run}")},
        });
        write!(self.out, "{comma}\n{name}")?;
        for (scanner, settings) in (0..).map(ScannerId).zip(&self.setup.scanners) {
            let radio = Actor::Scanner(scanner);
            // A node that advertises has its bare name on the track of its PDUs.
            let is_shared = settings.shares.is_some();
            self.name_track(Track::Windows(scanner), if is_shared { " windows" } else { "" })?;
            if is_shared {
                self.name_track(Track::OwnEvents(scanner), " own events")?;
            }
            if !settings.pauses.is_empty() {
                self.name_track(Track::Pauses(scanner), " pauses")?;
            }
            if self.setup.has_extended() {
                self.name_track(Track::Bookings(scanner), " bookings")?;
            }
            if settings.connect.is_some() {
                self.name_track(Track::Attempts(scanner), " attempts")?;
                self.name_track(Track::Anchors(scanner), " anchors")?;
            }
            if settings.kind == ScanKind::Active || settings.connect.is_some() {
                self.name_track(Track::Pdus(radio), " requests")?;
            }
        }
        let first = u32::from(!self.setup.has_target());
        for device in (first..self.advertisers.count() as u32).map(DeviceId) {
            self.name_track(Track::Pdus(Actor::Device(device)), "")?;
            if self.advertisers.group_of(device).is_some_and(|group| group.chains.is_some()) {
                self.name_track(Track::Aux(device), " AUX")?;
            }
        }
        Ok(())
    }

    fn record(&mut self, record: &Record<'_>) -> io::Result<()> {
        self.latest = self.latest.max(record.at);
        match (record.what, record.actor) {
            (Happening::Attempt(step), Actor::Scanner(scanner)) => {
                self.step(scanner, record.at, step)
            }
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
                let time =
                    uncovered(record.at..record.at + lasts, &mut self.paused[scanner.index()]);
                self.stretch(Track::Pauses(scanner), "pause", time)
            }
            (Happening::OwnEvent(lasts), Actor::Scanner(scanner)) => {
                let time =
                    uncovered(record.at..record.at + lasts, &mut self.taken[scanner.index()]);
                self.stretch(Track::OwnEvents(scanner), "own event", time)
            }
            (Happening::Discovery(found), Actor::Scanner(scanner)) => {
                self.open('i', Track::Windows(scanner), discovery_phrase(found, self.setup))?;
                write!(self.out, r#","s":"t","ts":{}}}"#, Micros(record.at.since(Instant::ZERO)))
            }
            (Happening::Booking(booked), Actor::Scanner(scanner)) => {
                let from = booked.from.max(Instant::ZERO);
                self.open(
                    'X',
                    Track::Bookings(scanner),
                    self.setup.peer(Actor::Device(booked.device)),
                )?;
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
                    (PduKind::Link { peer: Actor::Scanner(initiator), .. }, _)
                    | (PduKind::Link { .. }, Actor::Scanner(initiator)) => {
                        Track::Anchors(initiator)
                    }
                    _ => Track::Pdus(sender),
                };
                let kind = match pdu.kind {
                    PduKind::Advertising { pointer: Some(_), .. } => "ADV_EXT_IND",
                    PduKind::Aux { index: 0, .. } => "AUX_ADV_IND",
                    PduKind::Aux { .. } => "AUX_CHAIN_IND",
                    PduKind::Advertising { .. } => "ADV",
                    PduKind::ScanRequest { .. } => "SCAN_REQ",
                    PduKind::ScanResponse { .. } => "SCAN_RSP",
                    PduKind::ConnectRequest { .. } => "CONNECT_IND",
                    PduKind::Link { peer: Actor::Device(_), .. } => "anchor",
                    PduKind::Link { .. } => "answer",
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
                if !record.data.is_empty() {
                    write!(self.out, r#","data":"{}""#, Hex(record.data))?;
                }
                if let Some(message) = message_phrase(record, self.setup) {
                    write!(self.out, r#","message":"{message}""#)?;
                }
                let detail = fate_phrase(&delivery, self.setup);
                write!(self.out, r#","fate":"{fate}","detail":"{detail}"}}}}"#)
            }
            _ => Ok(()),
        }
    }

    fn end_run(&mut self, latency: Option<Duration>) -> io::Result<()> {
        self.end_attempts()?;
        let Some(latency) = latency else {
            return Ok(());
        };
        // It marks the whole run, and needs only a track that is there.
        let track = match self.setup.has_target() {
            true => Track::Pdus(Actor::Device(DeviceId::TARGET)),
            false => Track::Windows(ScannerId(0)),
        };
        self.open('i', track, "latency")?;
        write!(self.out, r#","s":"p","ts":{},"args":{{"run":{}}}}}"#, Micros(latency), self.run)
    }

    fn finish(mut self) -> io::Result<Option<String>> {
        self.out.write_all(b"\n]}\n").map(|()| None)
    }
}

/// Slices on one track cannot cross, so only the part of a time that is not yet shown can be.
fn uncovered(time: Range<Instant>, shown_until: &mut Instant) -> Range<Instant> {
    let from = time.start.max(*shown_until);
    *shown_until = time.end.max(*shown_until);
    from..time.end
}

/// Displays a duration exactly, in microseconds.
struct Micros(Duration);

impl fmt::Display for Micros {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nanos = self.0.as_nanos();
        write!(f, "{}.{:03}", nanos / 1_000, nanos % 1_000)
    }
}
