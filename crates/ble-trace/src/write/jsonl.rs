//! JSON Lines: a header, then a line an event.

use std::io::{self, Write};

use ble_des_core::{Actor, Duration, NodeId, Peer, RunId};
use ble_gap::mesh::Message;
use ble_gap::params::{Latency, Setup};
use ble_gap::{AttemptStep, Refusal};
use ble_phy::{Dbm, Fate};
use ble_sim::record::{Delivery, Discovered, Happening, Overlap, Pdu, PduKind, Pointer, Record};
use serde_json::{Map, Value, json};

use super::{GENERATOR, Sink, TraceHeader};
use crate::TraceError;
use crate::words::{Hex, Step, Version, mesh_message};

/// Writes JSON Lines.
pub struct JsonLines<'a, W> {
    out: W,
    setup: &'a Setup,
    version: Version,
    has_strengths: bool,
    has_loss: bool,
    run: RunId,
    /// An event's brace is closed only when it is known whether the event is its run's last.
    line_is_open: bool,
}

impl<'a, W: Write> JsonLines<'a, W> {
    /// Writes the header.
    pub fn new(mut out: W, header: &TraceHeader<'a>) -> io::Result<Self> {
        let setup = header.setup;
        let line = json!({
            "trace": Version::of(setup) as u64,
            "generator": GENERATOR,
            "name": header.name,
            "point": header.label,
            "seed": header.seed,
            "first_run": header.runs.start,
            "runs": header.run_count(),
            "marks_last": true,
            "horizon_ns": setup.horizon,
            "settings": setup,
            "devices": devices(setup),
        });
        writeln!(out, "{line}")?;
        Ok(Self {
            out,
            setup,
            version: Version::of(setup),
            has_strengths: setup.has_capture() || setup.has_range(),
            has_loss: setup.has_loss(),
            run: RunId(header.runs.start),
            line_is_open: false,
        })
    }

    fn close_line(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.line_is_open) {
            self.out.write_all(b"}\n")?;
        }
        Ok(())
    }

    fn kind(&mut self, pdu: Pdu) -> io::Result<()> {
        let (kind, to) = match pdu.kind {
            PduKind::Advertising { frame, pointer, .. } => {
                if pointer.is_some() {
                    self.out.write_all(br#","pdu":"adv_ext""#)?;
                }
                return frame.map_or(Ok(()), |frame| write!(self.out, r#","frame":{frame}"#));
            }
            PduKind::Aux { index: 0, .. } => return self.out.write_all(br#","pdu":"aux_adv""#),
            PduKind::Aux { .. } => return self.out.write_all(br#","pdu":"aux_chain""#),
            PduKind::ScanRequest { to } => ("scan_req", Actor::Device(to)),
            PduKind::ScanResponse { to } => ("scan_rsp", Actor::Scanner(to)),
            PduKind::ConnectRequest { to, .. } => ("connect_ind", Actor::Device(to)),
            PduKind::Link { peer, .. } => ("data", peer),
        };
        write!(self.out, r#","pdu":"{kind}","to":"{}""#, self.setup.peer(to))
    }

    fn contents(&mut self, pdu: Pdu, record: &Record<'_>) -> io::Result<()> {
        if let PduKind::Advertising { message_start: Some(start), .. } = pdu.kind {
            write!(self.out, r#","message_ns":{}"#, start.as_nanos())?;
        }
        if !record.data.is_empty() {
            write!(self.out, r#","data":"{}""#, Hex(record.data))?;
        }
        if let Some(Message { source, sequence, ttl }) = mesh_message(record, self.setup) {
            write!(
                self.out,
                r#","mesh":{{"source":"{source}","sequence":{sequence},"ttl":{ttl}}}"#
            )?;
        }
        if let PduKind::Advertising { is_measured: true, .. } = pdu.kind {
            self.out.write_all(br#","measured":true"#)?;
        }
        Ok(())
    }

    fn discovery(&mut self, found: Discovered) -> io::Result<()> {
        let key = if self.setup.delivers() { "sent_by" } else { "of" };
        write!(self.out, r#","{key}":"{}""#, self.setup.peer(Actor::Device(found.device)))?;
        if self.setup.latency == Latency::EventToEvent {
            write!(self.out, r#","event_ns":{}"#, found.event_start.as_nanos())?;
        }
        Ok(())
    }

    fn step(&mut self, step: AttemptStep) -> io::Result<()> {
        write!(self.out, r#","step":"{}""#, Step::from(step))?;
        match step {
            AttemptStep::Due { listens_from } => {
                write!(self.out, r#","listens_from_ns":{}"#, listens_from.as_nanos())
            }
            AttemptStep::Failed(cause) => write!(self.out, r#","cause":"{cause}""#),
            _ => Ok(()),
        }
    }

    fn pointer(&mut self, Pointer { to, chain_end }: Pointer) -> io::Result<()> {
        write!(
            self.out,
            r#","aux_channel":{},"aux_start_ns":{},"aux_end_ns":{}"#,
            to.channel,
            to.start.as_nanos(),
            chain_end.as_nanos()
        )
    }

    fn strengths(&mut self, pdu: Pdu, levels: &[(Actor, Dbm)]) -> io::Result<()> {
        if self.has_strengths {
            write!(self.out, r#","rssi":{}"#, pdu.rssi.0)?;
        }
        if levels.len() > 1 || matches!(levels, [(Actor::Device(_), _)]) {
            // A node that is asked has one name for two roles, of which only the advertiser listens.
            let asked = match pdu.kind {
                PduKind::ScanRequest { to } => Some(to),
                _ => None,
            };
            let is_deaf = |radio| match radio {
                Actor::Scanner(id) => {
                    asked.is_some() && self.setup.scanners[id.index()].shares == asked
                }
                Actor::Device(_) => false,
            };
            let each: Map<_, _> = levels
                .iter()
                .filter(|(radio, _)| !is_deaf(*radio))
                .map(|&(radio, level)| (self.setup.peer(radio).to_string(), json!(level)))
                .collect();
            write!(self.out, r#","rssi_at":{}"#, Value::Object(each))?;
        }
        Ok(())
    }

    fn delivery(&mut self, delivery: Delivery<'_>) -> io::Result<()> {
        write!(self.out, r#","fate":"{}""#, self.version.word(delivery.fate))?;
        match delivery.refusal {
            Some(Refusal::NoSlot) => self.out.write_all(br#","unbooked":"no_slot""#)?,
            Some(Refusal::Overlap) => self.out.write_all(br#","unbooked":"overlap""#)?,
            Some(Refusal::OwnEvent) => self.out.write_all(br#","unbooked":"own_event""#)?,
            None => {}
        }
        if !delivery.overlapped_by.is_empty() {
            self.names("overlapped_by", delivery.overlapped_by)?;
        }
        if self.version >= Version::CapturedRequests && !delivery.overlaps.is_empty() {
            self.overlaps(delivery.overlaps)?;
        }
        if self.setup.scanners.len() > 1 && !delivery.received_by.is_empty() {
            self.names("received_by", delivery.received_by)?;
        }
        if self.version >= Version::NodesAndConnections {
            let busy = delivery.fates.iter().filter(|(_, fate)| *fate == Fate::Busy);
            let busy: Vec<_> = busy.map(|(radio, _)| *radio).collect();
            if !busy.is_empty() {
                self.names("busy_at", &busy)?;
            }
        }
        // Even an empty list, so that a reader never has to learn of loss from the fate.
        if self.has_loss {
            self.names("lost_at", delivery.lost_at)?;
        }
        Ok(())
    }

    fn overlaps(&mut self, overlaps: &[Overlap]) -> io::Result<()> {
        let each = overlaps.iter().map(|other| {
            let device = self.setup.peer(other.sender).to_string();
            json!({"device": device, "t_ns": other.start.as_nanos(), "rssi": other.level})
        });
        write!(self.out, r#","overlaps":{}"#, each.collect::<Value>())
    }

    fn names(&mut self, key: &str, radios: &[Actor]) -> io::Result<()> {
        write!(self.out, r#","{key}":["#)?;
        for (place, &radio) in radios.iter().enumerate() {
            let comma = if place > 0 { "," } else { "" };
            write!(self.out, r#"{comma}"{}""#, self.setup.peer(radio))?;
        }
        self.out.write_all(b"]")
    }
}

impl<W: Write> Sink for JsonLines<'_, W> {
    fn begin_run(&mut self, run: RunId) -> Result<(), TraceError> {
        self.run = run;
        Ok(())
    }

    fn record(&mut self, record: &Record<'_>) -> io::Result<()> {
        self.close_line()?;
        self.line_is_open = true;
        let kind = match record.what {
            Happening::WindowOpen => "window_open",
            Happening::WindowClose => "window_close",
            Happening::Pause(_) => "pause",
            Happening::OwnEvent(_) => "own_event",
            Happening::Discovery(_) if self.setup.delivers() => "delivery",
            Happening::Discovery(_) => "discovery",
            Happening::Booking(_) => "booking",
            Happening::PduStart(..) => "pdu_start",
            Happening::PduEnd(..) => "pdu_end",
            Happening::Attempt(_) => "attempt",
        };
        write!(
            self.out,
            r#"{{"run":{},"t_ns":{},"kind":"{kind}","device":"{}""#,
            self.run,
            record.at.as_nanos(),
            self.setup.peer(record.actor),
        )?;
        let has_channel = !matches!(
            record.what,
            Happening::OwnEvent(_) | Happening::Discovery(_) | Happening::Attempt(_)
        );
        if has_channel {
            write!(self.out, r#","channel":{}"#, record.channel)?;
        }
        let has_phy =
            has_channel && !matches!(record.what, Happening::Pause(_) | Happening::Booking(_));
        if has_phy && self.version >= Version::Extended {
            write!(self.out, r#","phy":"{}""#, record.phy)?;
        }
        match record.what {
            Happening::Attempt(step) => self.step(step)?,
            Happening::WindowOpen | Happening::WindowClose => {}
            Happening::Booking(booked) => write!(
                self.out,
                r#","to":"{}","from_ns":{},"until_ns":{}"#,
                self.setup.peer(Actor::Device(booked.device)),
                booked.from.as_nanos(),
                booked.until.as_nanos()
            )?,
            Happening::Discovery(found) => self.discovery(found)?,
            Happening::Pause(lasts) | Happening::OwnEvent(lasts) => {
                write!(self.out, r#","lasts_ns":{}"#, lasts.as_nanos())?
            }
            Happening::PduStart(pdu, levels) => {
                self.kind(pdu)?;
                pdu.kind.pointer().map_or(Ok(()), |pointer| self.pointer(pointer))?;
                self.strengths(pdu, levels)?;
                self.contents(pdu, record)?;
            }
            Happening::PduEnd(pdu, delivery) => {
                self.kind(pdu)?;
                self.delivery(delivery)?;
            }
        }
        Ok(())
    }

    fn end_run(&mut self, _: Option<Duration>) -> io::Result<()> {
        if !std::mem::take(&mut self.line_is_open) {
            write!(self.out, r#"{{"run":{}"#, self.run)?;
        }
        self.out.write_all(b",\"last\":true}\n")
    }

    fn finish(mut self) -> io::Result<Option<String>> {
        self.close_line().map(|()| None)
    }
}

/// The radios by group, so that the header does not grow with the crowd.
fn devices(setup: &Setup) -> Vec<Value> {
    let group = |role: &str, peer: fn(u32) -> Peer, first: u32, count: u32| {
        let [from, to] = [first, first + count.checked_sub(1)?].map(|it| peer(it).to_string());
        Some(json!({"role": role, "count": count, "from": from, "to": to}))
    };
    let mut groups = vec![
        group("scanner", Peer::Scanner, 0, setup.plain_scanners().len() as u32),
        group("target", |_| Peer::Target, 0, setup.has_target().into()),
    ];
    let mut first = 1;
    for crowd in setup.plain_crowd() {
        groups.push(group("crowd", Peer::Neighbour, first, crowd.count));
        first += crowd.count;
    }
    let node = |number| Peer::Node(NodeId(number));
    groups.extend(setup.nodes.iter().map(|nodes| group("node", node, nodes.first.0, nodes.count)));
    groups.into_iter().flatten().collect()
}
