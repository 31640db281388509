//! pcapng: a packet a PDU, with its run and fate as the comment.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration as Timestamp;

use ble_des_core::{Actor, Duration, Instant, RunId};
use ble_gap::AdvertiserSet;
use ble_phy::Channel;
use ble_sim::record::{Happening, Record};
use pcap_file::DataLink;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::{PcapNgWriteError, PcapNgWriter};

use super::{GENERATOR, Sink, TraceHeader, packet};
use crate::TraceError;
use crate::words::fate_phrase;

/// Keeps the title far below the 64 KiB that an option can hold.
const TITLE_COLUMNS: usize = 200;

/// Writes pcapng.
pub struct Capture<'a, W: Write> {
    out: PcapNgWriter<W>,
    advertisers: AdvertiserSet<'a>,
    run: RunId,
    /// Where on the capture's clock this run's time zero lies, once its first PDU has settled it.
    zero: Option<Timestamp>,
    latest: Timestamp,
    /// A packet is stamped with its start but complete only at its end, so it waits here for
    /// those that started before it.
    waiting: BTreeMap<(Instant, Actor, Channel), Option<EnhancedPacketBlock<'static>>>,
    has_far_pointer: bool,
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
            advertisers: AdvertiserSet::new(header.setup),
            run: RunId(header.runs.start),
            zero: None,
            latest: Timestamp::ZERO,
            waiting: BTreeMap::new(),
            has_far_pointer: false,
        })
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
        let data = packet::bytes(&self.advertisers, record, pdu);
        let comment = format!("run {}: {}", self.run, fate_phrase(&delivery));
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
        Ok(self.has_far_pointer.then(|| {
            "An AUX pointer reaches 2.457 s at most, so those that go further have an offset of zero. The other formats hold their times.".to_owned()
        }))
    }
}

fn into_io(error: PcapNgWriteError) -> io::Error {
    match error {
        PcapNgWriteError::Io(error) => error,
        other => io::Error::other(other),
    }
}
