//! The fields of the target and of the crowd's groups.

use std::num::NonZeroU32;

use ble_des_core::Duration;
use ble_gap::params::{
    ADV_INTERVALS, Advertiser, ChannelOrder, CrowdGroup, Extended, Interval, Intervals, Mode,
    ScanKind,
};
use ble_phy::Channel;
use ble_phy::airtime::Payload;

use super::basic::quote;
use super::{Reader, Record, extended, messages};
use crate::diagnostic::{Fault, suggestion};
use crate::quantity::spelled;
use crate::syntax::{Kind, Node};
use crate::value::{keyword, mode_in_text};
use crate::{family, limits};

/// Those of a group alone, those that the target has too, and those of the target alone.
const FIELDS: [&str; 27] = [
    "count",
    "pick",
    "radius",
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
    "tx_power",
    "burst",
    "messages",
    "radio",
    "battery",
    "frames",
    "speed",
];
pub(crate) const GROUP_FIELDS: &[&str] = FIELDS.split_at(FIELDS.len() - 2).0;
pub(crate) const TARGET_FIELDS: &[&str] = FIELDS.split_at(3).1;
pub(crate) const DEVICE_PRESET_FIELDS: [&str; 9] = [
    "adv_interval",
    "payload",
    "extended",
    "gap",
    "delay_step",
    "scan_response",
    "burst",
    "messages",
    "frames",
];
const INTERVAL_FIELDS: [&str; 2] = ["adv_interval", "mean_interval"];

#[derive(Clone, Copy, PartialEq)]
enum Pick {
    InTurn,
    Random,
}

impl<'a> Reader<'a> {
    /// `scan` is `Active` if any scanner is.
    pub(super) fn target(&self, node: &'a Node, scan: ScanKind) -> Result<Advertiser, Fault> {
        let record = self.device(node, "the target", TARGET_FIELDS)?;
        let (field, interval, kind) = interval_field(&record)?;
        if matches!(interval.kind, Kind::List(_) | Kind::Record(..)) {
            return Err(interval.span.fault(
                "the target has one interval",
                "to try several, put them in `sweep` and write \"$interval\" here",
            ));
        }
        let time = self.positive(interval, field)?;
        let settings = self.advertiser(&record, kind(time))?;
        check_intervals(&record, field, &settings, &[time], scan)?;
        if settings.tx_power.0 != 0.0
            && record.get("radio")?.is_some_and(|radio| radio.text().is_some())
        {
            record.warn("radio", || "a named radio's currents are those at 0 dBm, whatever the `tx_power`: give its own for another.".to_owned());
        }
        Ok(settings)
    }

    pub(super) fn group(&self, node: &'a Node, scan: ScanKind) -> Result<CrowdGroup, Fault> {
        let record = self.device(node, "a crowd group", GROUP_FIELDS)?;
        let count = record.required("count", "10")?;
        if self.finite(count)? > limits::DEVICES as f64 {
            return Err(super::point::too_many_devices(count.span));
        }
        let count = self.whole(count, "count", 0..=limits::DEVICES)? as u32;
        let picks = [("InTurn", Pick::InTurn), ("Random", Pick::Random)];
        let pick = record.optional("pick", |node| self.choice(node, "pick", &picks))?;
        let (field, interval, kind) = interval_field(&record)?;
        let time = |node| self.positive(node, field);
        let (times, intervals) = match interval.kind {
            Kind::List(_) => {
                let list = self.list(interval, ("intervals", limits::DEVICES as usize), time)?;
                (
                    list.clone(),
                    if pick == Some(Pick::Random) {
                        Intervals::Random(list)
                    } else {
                        Intervals::InTurn(list)
                    },
                )
            }
            Kind::Record(..) if pick == Some(Pick::InTurn) => {
                return Err(record.place(&["pick"]).fault(
                    "a range is drawn from, and cannot be dealt in turn",
                    "leave `pick` out, or list the intervals",
                ));
            }
            Kind::Record(..) => {
                let (from, to) = self.ends(interval, time)?;
                (vec![from, to], Intervals::Range { from, to })
            }
            _ => (vec![time(interval)?], Intervals::Same),
        };
        let first = times
            .first()
            .ok_or_else(|| interval.span.fault("this list has no interval", "list at least one"))?;
        // A preset's frames are all alike to a scanner that does not look for this device's.
        let advertiser =
            Advertiser { frames: NonZeroU32::MIN, ..self.advertiser(&record, kind(*first))? };
        check_intervals(&record, field, &advertiser, &times, scan)?;
        let group = CrowdGroup { count, advertiser, intervals };
        if matches!(group.intervals, Intervals::Range { .. }) {
            messages::check(&record, &group.advertiser, group.adv_intervals())?;
        }
        Ok(group)
    }

    fn advertiser(&self, record: &Record<'_, 'a>, interval: Interval) -> Result<Advertiser, Fault> {
        let mut it = Advertiser::new(Mode::default(), interval);
        record.update(&mut it.mode, "mode", |node| self.mode(node))?;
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
        record.update(&mut it.clock_ppm, "clock_ppm", |node| self.clock(node))?;
        match record.get("extended")? {
            Some(node) => self.extend(record, node, &mut it)?,
            None => {
                record.update(&mut it.airtime, "airtime", |node| self.positive(node, "airtime"))?;
                record.update(&mut it.airtime, "payload", |node| {
                    Ok(self.payload(node, "payload")?.airtime())
                })?;
            }
        }
        self.strength(record, &mut it)?;
        it.scan_response =
            record.optional("scan_response", |node| self.payload(node, "scan_response"))?;
        self.pace(record, &mut it)?;
        it.radio = record.optional("radio", |node| self.radio(node))?;
        it.battery = record.optional("battery", |node| self.battery(node))?;
        if it.battery.is_some() && it.radio.is_none() {
            return Err(record.place(&["battery"]).fault(
                "a battery needs a `radio` to draw on it",
                "add one, as in radio: \"nrf52832\"",
            ));
        }
        check_delays(record, &it)?;
        record.check_advertiser(&it);
        Ok(it)
    }

    fn mode(&self, node: &'a Node) -> Result<Mode, Fault> {
        const MODES: [&str; 3] = ["Pda", "Rda", "Dra(m: 10)"];
        let dra = |m: &Node| Ok(Mode::Dra { m: self.count(m, "m", limits::DRA_CYCLE)? });
        let unknown = |word: &str| {
            node.span.fault(format!("`mode` cannot be {}", quote(node)), suggestion(word, MODES))
        };
        match &node.kind {
            Kind::Record(name, _) if keyword(name) == Some("Dra") => {
                dra(self.record(node, "`Dra`", &["m"])?.required("m", "10")?)
            }
            Kind::Tuple(name, items) => match (keyword(name), &items[..]) {
                (Some("Dra"), [m]) => dra(self.resolve(m)?),
                (Some("Custom"), [name]) => self.custom(self.resolve(name)?),
                _ => Err(unknown(name)),
            },
            Kind::Record(name, _) => Err(unknown(name)),
            _ => match (node.text().and_then(keyword), mode_in_text(node)) {
                (Some("Pda"), _) => Ok(Mode::Pda),
                (Some("Rda"), _) => Ok(Mode::Rda),
                (Some("Dra"), _) => Err(node
                    .span
                    .fault("`Dra` needs the length of its cycle", "write it like Dra(m: 10)")),
                (_, Some(spelt)) => {
                    Reader::without_variables().mode(&spelt).map_err(|_| unknown(""))
                }
                _ => Err(unknown(node.text().unwrap_or_default())),
            },
        }
    }

    fn custom(&self, node: &Node) -> Result<Mode, Fault> {
        let name = node.text().unwrap_or_default();
        let schedule = self.schedules.iter().find(|schedule| schedule.name() == name);
        schedule.cloned().map(Mode::Custom).ok_or_else(|| {
            let fix = match self.schedules {
                [] => "a program defines its own schedules through the ble-des library".to_owned(),
                known => suggestion(name, known.iter().map(|schedule| schedule.name())),
            };
            node.span.fault(format!("there is no schedule {}", quote(node)), fix)
        })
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
    fn device<'r>(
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
        self.advertiser(&record, Interval::Adv(interval)).map(drop)
    }
}

type IntervalField<'a> = (&'static str, &'a Node, fn(Duration) -> Interval);

fn interval_field<'a>(record: &Record<'_, 'a>) -> Result<IntervalField<'a>, Fault> {
    let [adv, mean] = INTERVAL_FIELDS;
    match (record.get(adv)?, record.get(mean)?) {
        (Some(node), None) => Ok((adv, node, Interval::Adv)),
        (None, Some(node)) => Ok((mean, node, Interval::Mean)),
        (Some(_), Some(_)) => Err(record.place(&[mean]).fault(
            "`adv_interval` and `mean_interval` both set the interval",
            "keep one of the two",
        )),
        (None, None) => Err(record.span.fault(
            format!("{} needs `adv_interval` or `mean_interval`", record.what),
            "add one, as in adv_interval: \"100ms\"",
        )),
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

/// Each event must be over before the next can start, on the fastest clock that may be drawn.
fn check_intervals(
    record: &Record<'_, '_>,
    field: &str,
    settings: &Advertiser,
    times: &[Duration],
    scan: ScanKind,
) -> Result<(), Fault> {
    let event = settings.longest_event(scan);
    let own =
        times.iter().map(|&time| (field, settings.before_delay(settings.interval.with(time))));
    for (field, adv_interval) in
        own.chain(settings.burst.map(|burst| ("burst", burst.adv_interval)))
    {
        let drift = settings.clock_ppm.drift(adv_interval + settings.mean_delay());
        let shortest = adv_interval.saturating_sub(drift);
        if event > shortest {
            let cause = format!(
                "an event of {} is longer than its interval, which can be as short as {}",
                spelled(event),
                spelled(shortest)
            );
            let by = match settings.extended {
                Some(Extended { aux_every: None, .. }) => {
                    "`payload`, `aux_delay` or a faster `secondary`"
                }
                Some(_) => "`gap` or `channels`",
                None => "`airtime`, `gap` or `channels`",
            };
            let fix = format!("lengthen the interval, or shorten the event with {by}");
            return Err(record.place(&[field]).impossible(cause, fix));
        }
        extended::check_wait(record, settings, adv_interval)?;
        if field != "burst" {
            messages::check(record, settings, (adv_interval, adv_interval))?;
            record.check_controller_time(field, "an adv_interval", adv_interval, ADV_INTERVALS);
        }
    }
    Ok(())
}
