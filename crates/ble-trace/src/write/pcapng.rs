//! pcapng: a packet a PDU, with its run and fate as the comment.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration as Timestamp;

use ble_des_core::{Actor, Duration, Instant, RunId};
use ble_gap::AdvertiserSet;
use ble_gap::params::Setup;
use ble_phy::Channel;
use ble_sim::record::{Happening, Pdu, PduKind, Record};
use pcap_file::DataLink;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::{PcapNgWriteError, PcapNgWriter};

use super::connection::{self, Connection, Connections};
use super::{GENERATOR, Sink, TraceHeader, packet};
use crate::TraceError;
use crate::words::{fate_phrase, message_phrase};

/// Keeps the title far below the 64 KiB that an option can hold.
const TITLE_COLUMNS: usize = 200;
const FAR_POINTER: &str = "An AUX pointer reaches 2.457 s at most, so those that go further have an offset of zero. The other formats hold their times.";
const BARE_DATA: &str = "Some of a protocol's data leaves no room in the `payload` for a length and a type, so it stands there bare. Wireshark may call those packets malformed.";
const ODD_INTERVAL: &str = "A CONNECT_IND states its interval in units of 1.25 ms, from 7.5 ms to 4 s, so it has the nearest to the `conn_interval`. The anchors keep their true times.";

/// Writes pcapng.
pub struct Capture<'a, W: Write> {
    out: PcapNgWriter<W>,
    setup: &'a Setup,
    advertisers: AdvertiserSet<'a>,
    run: RunId,
    /// Where on the capture's clock this run's time zero lies, once its first PDU has settled it.
    zero: Option<Timestamp>,
    latest: Timestamp,
    /// A packet is stamped with its start but complete only at its end, so it waits here for
    /// those that started before it.
    waiting: BTreeMap<(Instant, Actor, Channel), Option<EnhancedPacketBlock<'static>>>,
    connections: Connections,
    has_odd_interval: bool,
    has_far_pointer: bool,
    has_bare_data: bool,
}

impl<'a, W: Write> Capture<'a, W> {
    /// Writes the header.
    pub fn new(out: W, header: &TraceHeader<'a>) -> io::Result<Self> {
        let about = format!("{}, seed {}", header.title(TITLE_COLUMNS), header.seed);
        let interface = InterfaceDescriptionBlock {
            linktype: DataLink::BLUETOOTH_LE_LL_WITH_PHDR,
            snaplen: 0,
            options: vec![
                InterfaceDescriptionOption::IfName(GENERATOR.into()),
                InterfaceDescriptionOption::IfDescription(about.into()),
                InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO),
            ],
        };
        let mut out = PcapNgWriter::new(out).map_err(into_io)?;
        out.write_pcapng_block(interface).map_err(into_io)?;
        Ok(Self {
            out,
            setup: header.setup,
            advertisers: AdvertiserSet::new(header.setup),
            run: RunId(header.runs.start),
            zero: None,
            latest: Timestamp::ZERO,
            waiting: BTreeMap::new(),
            connections: Connections::default(),
            has_odd_interval: false,
            has_far_pointer: false,
            has_bare_data: false,
        })
    }

    /// The connection that a packet asks for or belongs to, if any.
    fn connection_of(&mut self, sender: Actor, pdu: Pdu) -> Option<Connection> {
        match pdu.kind {
            PduKind::ConnectRequest { conn_interval, .. } => {
                self.has_odd_interval |= !connection::can_state(conn_interval);
                self.connections.open(sender);
                self.connections.of(sender)
            }
            PduKind::Link { peer, .. } => self.connections.of(sender).or(self.connections.of(peer)),
            _ => None,
        }
    }

    /// A capture's clock cannot be negative or start again, so each run begins on the next whole
    /// second that leaves room for what was under way.
    fn timestamp(&mut self, at: Instant) -> Timestamp {
        let [before, after] = [Instant::ZERO.since(at), at.since(Instant::ZERO)]
            .map(|span| Timestamp::from_nanos(span.as_nanos()));
        let first_free = Timestamp::from_secs((self.latest + before).as_secs() + 1);
        *self.zero.get_or_insert(first_free) + after - before
    }
}

impl<W: Write> Sink for Capture<'_, W> {
    fn begin_run(&mut self, run: RunId) -> Result<(), TraceError> {
        self.run = run;
        self.zero = None;
        Ok(())
    }

    fn record(&mut self, record: &Record<'_>) -> io::Result<()> {
        let (Happening::PduStart(pdu, _) | Happening::PduEnd(pdu, _)) = record.what else {
            return Ok(());
        };
        self.latest = self.timestamp(record.at);
        let key = (pdu.start, record.actor, record.channel);
        let Happening::PduEnd(_, delivery) = record.what else {
            self.waiting.insert(key, None);
            return Ok(());
        };
        self.has_far_pointer |= packet::overreaches(pdu);
        self.has_bare_data |= packet::has_bare_data(&self.advertisers, record);
        let connection = self.connection_of(record.actor, pdu);
        let data = packet::bytes(self.setup, &self.advertisers, record, pdu, connection);
        let message = message_phrase(record, self.setup).map(|it| it + "; ").unwrap_or_default();
        let comment = format!("run {}: {message}{}", self.run, fate_phrase(&delivery, self.setup));
        let block = EnhancedPacketBlock {
            interface_id: 0,
            timestamp: self.timestamp(pdu.start),
            original_len: data.len() as u32,
            data: data.into(),
            options: vec![EnhancedPacketOption::Common(CommonOption::Comment(comment.into()))],
        };
        self.waiting.insert(key, Some(block));
        while let Some(mut first) = self.waiting.first_entry()
            && let Some(block) = first.get_mut().take()
        {
            first.remove();
            self.out.write_pcapng_block(block).map_err(into_io)?;
        }
        Ok(())
    }

    fn end_run(&mut self, _: Option<Duration>) -> io::Result<()> {
        Ok(())
    }

    fn finish(self) -> io::Result<Option<String>> {
        let warnings = [
            (self.has_far_pointer, FAR_POINTER),
            (self.has_bare_data, BARE_DATA),
            (self.has_odd_interval, ODD_INTERVAL),
        ];
        let due: Vec<_> =
            warnings.into_iter().filter_map(|(is_due, it)| is_due.then_some(it)).collect();
        Ok((!due.is_empty()).then(|| due.join(" ")))
    }
}

fn into_io(error: PcapNgWriteError) -> io::Error {
    match error {
        PcapNgWriteError::Io(error) => error,
        other => io::Error::other(other),
    }
}
