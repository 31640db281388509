//! The fields of the target and of the crowd's groups.

use std::num::NonZeroU32;

use ble_gap::params::{
    Advertiser, ChannelOrder, Connectable, CrowdGroup, Interval, Intervals, Mode, ScanKind,
};
use ble_phy::Channel;
use ble_phy::airtime::Payload;

use super::basic::quote;
use super::intervals::Members;
use super::place::Strength;
use super::{Reader, Record, connect, extended, messages, radio};
use crate::diagnostic::Fault;
use crate::quantity::spelled;
use crate::syntax::Node;
use crate::{family, limits};

/// Those of a group alone, those that the target has too, and those of the target alone.
const FIELDS: [&str; 33] = [
    "count",
    "pick",
    "mode",
    "preset",
    "adv_interval",
    "mean_interval",
    "airtime",
    "payload",
    "extended",
    "gap",
    "max_delay",
    "delay_step",
    "channels",
    "channel_order",
    "clock_ppm",
    "scan_response",
    "rssi",
    "position",
    "distance",
    "radius",
    "area",
    "grid",
    "positions",
    "speed",
    "tx_power",
    "burst",
    "messages",
    "radio",
    "battery",
    "other_load",
    "bursts_per_day",
    "scanned_share",
    "frames",
];
pub(crate) const GROUP_FIELDS: &[&str] = FIELDS.split_at(FIELDS.len() - 1).0;
pub(crate) const TARGET_FIELDS: &[&str] = FIELDS.split_at(2).1;
pub(crate) const DEVICE_PRESET_FIELDS: [&str; 10] = [
    "adv_interval",
    "payload",
    "extended",
    "gap",
    "max_delay",
    "delay_step",
    "scan_response",
    "burst",
    "messages",
    "frames",
];

impl<'a> Reader<'a> {
    /// `scan` is `Active` if any scanner is.
    pub(super) fn target(
        &self,
        node: &'a Node,
        scan: ScanKind,
        connectable: Connectable,
    ) -> Result<Advertiser, Fault> {
        let record = self.device(node, "the target", TARGET_FIELDS)?;
        let (settings, _) =
            self.advertising(&record, &record, Members::One, (scan, connectable))?;
        if let Some(place) = &settings.place
            && let Some(places) = place.fixed_count().filter(|places| *places != 1)
        {
            return Err(record.place(&[place.field()]).impossible(
                format!("the target is one device, but `{}` gives {places} places", place.field()),
                "make them a group of the `crowd`; with `until: All`, no `target` is needed",
            ));
        }
        Ok(settings)
    }

    pub(super) fn group(&self, node: &'a Node, scan: ScanKind) -> Result<CrowdGroup, Fault> {
        let record = self.device(node, "a crowd group", GROUP_FIELDS)?;
        if let Some(count) = record.get("count")?
            && self.finite(count)? > limits::DEVICES as f64
        {
            return Err(super::radios::too_many_devices(count.span));
        }
        let count = self.members(&record, limits::DEVICES)?;
        let count = count.ok_or_else(|| record.lacks("count", "10"))?;
        self.like_advertisers(&record, &record, count, scan)
    }

    /// So many devices with these fields. `device` has their place, clock and currents.
    pub(super) fn like_advertisers(
        &self,
        record: &Record<'_, 'a>,
        device: &Record<'_, 'a>,
        count: u32,
        scan: ScanKind,
    ) -> Result<CrowdGroup, Fault> {
        let (advertiser, intervals) =
            self.advertising(record, device, Members::Several, (scan, Connectable::No))?;
        let group = CrowdGroup { count, advertiser, intervals };
        if matches!(group.intervals, Intervals::Range { .. }) {
            messages::check(record, &group.advertiser, group.adv_intervals())?;
        }
        Ok(group)
    }

    /// The settings of a device or a group, and how its devices come by their intervals.
    fn advertising(
        &self,
        record: &Record<'_, 'a>,
        device: &Record<'_, 'a>,
        members: Members,
        (scan, connectable): (ScanKind, Connectable),
    ) -> Result<(Advertiser, Intervals), Fault> {
        let mode = record.optional("mode", |node| self.mode(node))?.unwrap_or_default();
        let pace = self.intervals(record, &mode, members)?;
        let mut settings = self.advertiser(record, device, Advertiser::new(mode, pace.own))?;
        if members == Members::Several {
            // A preset's frames are all alike to a scanner that does not look for this device's.
            settings.frames = NonZeroU32::MIN;
        }
        if connectable == Connectable::Yes {
            connect::make_connectable(record, &mut settings)?;
        }
        pace.check(record, &settings, scan)?;
        Ok((settings, pace.intervals))
    }

    /// Reads all but the mode and the interval.
    fn advertiser(
        &self,
        record: &Record<'_, 'a>,
        device: &Record<'_, 'a>,
        mut it: Advertiser,
    ) -> Result<Advertiser, Fault> {
        if record.get("airtime")?.and(record.get("payload")?).is_some() {
            return Err(record.place(&["payload"]).fault(
                "`airtime` and `payload` both set the PDU's length",
                "keep one of the two",
            ));
        }
        record.update(&mut it.gap, "gap", |node| self.duration(node))?;
        record.update(&mut it.max_delay, "max_delay", |node| self.duration(node))?;
        record
            .update(&mut it.delay_step, "delay_step", |node| self.positive(node, "delay_step"))?;
        record.update(&mut it.channels, "channels", |node| self.channels(node))?;
        let orders = [("InOrder", ChannelOrder::InOrder), ("Random", ChannelOrder::Random)];
        record.update(&mut it.channel_order, "channel_order", |node| {
            self.choice(node, "channel_order", &orders)
        })?;
        device.update(&mut it.clock_ppm, "clock_ppm", |node| self.clock(node))?;
        match record.get("extended")? {
            Some(node) => self.extend(record, node, &mut it)?,
            None => {
                record.update(&mut it.airtime, "airtime", |node| self.positive(node, "airtime"))?;
                record.update(&mut it.airtime, "payload", |node| {
                    Ok(self.payload(node, "payload")?.airtime())
                })?;
            }
        }
        Strength { place: it.place, rssi: it.rssi, tx_power: it.tx_power, speed: it.speed } =
            self.strength(device)?;
        it.scan_response =
            record.optional("scan_response", |node| self.payload(node, "scan_response"))?;
        self.pace(record, &mut it)?;
        (it.radio, it.battery) = self.supply(device)?;
        let one_off = it.burst.map(|burst| burst.lasts).or(it.silent_after(it.adv_interval()));
        radio::check_bursts(device, it.radio, one_off)?;
        check_delays(record, &it)?;
        record.check_advertiser(&it);
        device.check_clock(it.clock_ppm);
        Ok(it)
    }

    fn payload(&self, node: &Node, name: &str) -> Result<Payload, Fault> {
        let bytes = u8::try_from(self.whole(node, name, 0..=u64::MAX)?).ok();
        bytes.and_then(Payload::new).ok_or_else(|| {
            let more = format!(", or for up to 1650, add {}", extended::EXAMPLE);
            node.span.impossible(
                format!("`{name}` is more than a legacy PDU holds"),
                format!("write 0 to 31 bytes{}", if name == "payload" { &more } else { "" }),
            )
        })
    }

    fn channels(&self, node: &'a Node) -> Result<Vec<Channel>, Fault> {
        let mut unused = Channel::PRIMARY.to_vec();
        let channels = self.list(node, ("channels", Channel::COUNT), |item| {
            let index = self.finite(item)?;
            let place = unused.iter().position(|channel| f64::from(channel.index()) == index);
            place.map(|place| unused.remove(place)).ok_or_else(|| {
                item.span.fault(
                    format!("channel {index} cannot stand here"),
                    "use each of the advertising channels 37, 38 and 39 at most once",
                )
            })
        })?;
        if channels.is_empty() {
            return Err(node
                .span
                .fault("an advertiser needs a channel", "list at least one of 37, 38 and 39"));
        }
        Ok(channels)
    }

    /// A device's fields, with its preset behind them.
    pub(super) fn device<'r>(
        &'r self,
        node: &'a Node,
        what: &'static str,
        known: &[&str],
    ) -> Result<Record<'r, 'a>, Fault> {
        let mut record = self.record(node, what, known)?;
        record.preset = record.optional("preset", |node| {
            let name = node.text().unwrap_or_default();
            self.definitions.device_presets.get(&name.to_ascii_lowercase()).copied().ok_or_else(
                || {
                    node.span.fault(
                        format!("there is no device preset {}", quote(node)),
                        family::of_device(name),
                    )
                },
            )
        })?;
        Ok(record)
    }

    /// An entry of the scenario's `device_presets`.
    pub(super) fn check_device_preset(&self, node: &'a Node) -> Result<(), Fault> {
        let record = self.record(node, "a device preset", &DEVICE_PRESET_FIELDS)?;
        let interval =
            self.positive(record.required("adv_interval", "\"100ms\"")?, "adv_interval")?;
        let settings = Advertiser::new(Mode::default(), Interval::Adv(interval));
        self.advertiser(&record, &record, settings).map(drop)
    }
}

fn check_delays(record: &Record<'_, '_>, settings: &Advertiser) -> Result<(), Fault> {
    let (most, step) = (settings.max_delay, settings.delay_step);
    let place = record.place(&["delay_step", "max_delay"]);
    if settings.mode == Mode::Pda {
        Ok(())
    } else if !most.as_nanos().is_multiple_of(step.as_nanos()) {
        let cause = format!(
            "a `max_delay` of {} is no multiple of a `delay_step` of {}",
            spelled(most),
            spelled(step)
        );
        Err(place.impossible(cause, "change one so that the steps end on `max_delay`"))
    } else if most.as_nanos() / step.as_nanos() > limits::DELAY_CHOICES {
        Err(place.fault(
            format!("past the limit of {} steps of delay", limits::DELAY_CHOICES),
            "write a longer `delay_step`",
        ))
    } else {
        Ok(())
    }
}
