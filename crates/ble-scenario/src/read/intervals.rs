//! An advertiser's mode and intervals.

use ble_des_core::Duration;
use ble_gap::params::{ADV_INTERVALS, Advertiser, Extended, Interval, Intervals, Mode, ScanKind};

use super::basic::quote;
use super::{Reader, Record, extended, messages, spec};
use crate::diagnostic::{Fault, suggestion};
use crate::limits;
use crate::quantity::spelled;
use crate::syntax::{Kind, Node};
use crate::value::{keyword, mode_in_text};

const MODES: [&str; 4] = ["Pda", "Rda", "Dra(m: 10)", "Cycle([\"100ms\", \"170ms\"])"];

/// How many devices some fields are for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Members {
    /// The target.
    One,
    /// A group, whose devices may have different intervals.
    Several,
}

#[derive(Clone, Copy, PartialEq)]
enum Pick {
    InTurn,
    Random,
}

/// The intervals that a device or a group is given.
pub(super) struct GivenIntervals {
    /// The field that gives them.
    field: &'static str,
    /// Each one that is written, as it is written.
    times: Vec<Duration>,
    /// The one that stands in the settings.
    pub(super) own: Interval,
    pub(super) intervals: Intervals,
}

impl<'a> Reader<'a> {
    pub(super) fn mode(&self, node: &'a Node) -> Result<Mode, Fault> {
        let dra = |m: &Node| Ok(Mode::Dra { m: self.count(m, "m", limits::DRA_CYCLE)? });
        let unknown = |word: &str| {
            node.span.fault(format!("`mode` cannot be {}", quote(node)), suggestion(word, MODES))
        };
        let no_list = || {
            let fix = "write it like Cycle([\"100ms\", \"170ms\"])";
            node.span.fault("`Cycle` needs one list of its intervals", fix)
        };
        match &node.kind {
            Kind::Record(name, _) if keyword(name) == Some("Dra") => {
                dra(self.record(node, "`Dra`", &["m"])?.required("m", "10")?)
            }
            Kind::Tuple(name, items) => match (keyword(name), &items[..]) {
                (Some("Dra"), [m]) => dra(self.resolve(m)?),
                (Some("Cycle"), [list]) => self.cycle(self.resolve(list)?),
                (Some("Cycle"), _) => Err(no_list()),
                (Some("Custom"), [name]) => self.custom(self.resolve(name)?),
                _ => Err(unknown(name)),
            },
            Kind::Record(name, _) if keyword(name) == Some("Cycle") => Err(no_list()),
            Kind::Record(name, _) => Err(unknown(name)),
            _ => match (node.text().and_then(keyword), mode_in_text(node)) {
                (Some("Pda"), _) => Ok(Mode::Pda),
                (Some("Rda"), _) => Ok(Mode::Rda),
                (Some("Dra"), _) => Err(node
                    .span
                    .fault("`Dra` needs the length of its cycle", "write it like Dra(m: 10)")),
                (Some("Cycle"), _) => Err(no_list()),
                (_, Some(spelt)) => {
                    Reader::without_variables().mode(&spelt).map_err(|_| unknown(""))
                }
                _ => Err(unknown(node.text().unwrap_or_default())),
            },
        }
    }

    fn cycle(&self, list: &'a Node) -> Result<Mode, Fault> {
        let time = |item| self.positive(item, "adv_interval");
        let times = self.list(list, ("intervals of a cycle", limits::CYCLE), time)?;
        if times.is_empty() {
            return Err(list.span.fault("this `Cycle` has no interval", "list at least one"));
        }
        Ok(Mode::Cycle(times))
    }

    fn custom(&self, node: &Node) -> Result<Mode, Fault> {
        let name = node.text().unwrap_or_default();
        let schedule = self.code.schedules.iter().find(|schedule| schedule.name() == name);
        schedule.cloned().map(Mode::Custom).ok_or_else(|| {
            let fix = match &self.code.schedules[..] {
                [] => "a program defines its own schedules through the ble-des library or the Python package".to_owned(),
                known => suggestion(name, known.iter().map(|schedule| schedule.name())),
            };
            node.span.fault(format!("there is no schedule {}", quote(node)), fix)
        })
    }

    pub(super) fn intervals(
        &self,
        record: &Record<'_, 'a>,
        mode: &Mode,
        members: Members,
    ) -> Result<GivenIntervals, Fault> {
        let picks = [("InTurn", Pick::InTurn), ("Random", Pick::Random)];
        let pick = record.optional("pick", |node| self.choice(node, "pick", &picks))?;
        // An interval may stand beside a cycle, for the other modes of a sweep.
        if let Mode::Cycle(times) = mode {
            let sum = times.iter().fold(Duration::ZERO, |sum, time| sum + *time);
            let own = Interval::Adv(sum / times.len() as u64);
            let times = times.clone();
            return Ok(GivenIntervals { field: "mode", times, own, intervals: Intervals::Same });
        }
        let (field, given, kind) = interval_field(record)?;
        let time = |node| self.positive(node, field);
        let (times, intervals) = match given.kind {
            Kind::List(_) | Kind::Record(..) if members == Members::One => {
                return Err(given.span.fault(
                    "the target has one interval",
                    "to try several, put them in `sweep` and write \"$interval\" here",
                ));
            }
            Kind::List(_) => {
                let list = self.list(given, ("intervals", limits::DEVICES as usize), time)?;
                match pick {
                    Some(Pick::Random) => (list.clone(), Intervals::Random(list)),
                    _ => (list.clone(), Intervals::InTurn(list)),
                }
            }
            Kind::Record(..) if pick == Some(Pick::InTurn) => {
                return Err(record.place(&["pick"]).fault(
                    "a range is drawn from, and cannot be dealt in turn",
                    "leave `pick` out, or list the intervals",
                ));
            }
            Kind::Record(..) => {
                let (from, to) = self.ends(given, time)?;
                (vec![from, to], Intervals::Range { from, to })
            }
            _ => (vec![time(given)?], Intervals::Same),
        };
        let first = times
            .first()
            .ok_or_else(|| given.span.fault("this list has no interval", "list at least one"))?;
        Ok(GivenIntervals { field, own: kind(*first), times, intervals })
    }
}

type IntervalField<'a> = (&'static str, &'a Node, fn(Duration) -> Interval);

fn interval_field<'a>(record: &Record<'_, 'a>) -> Result<IntervalField<'a>, Fault> {
    let adv = "adv_interval";
    let mean = "mean_interval";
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

impl GivenIntervals {
    /// Each event must be over before the next can start, on the fastest clock that may be drawn.
    pub(super) fn check(
        &self,
        record: &Record<'_, '_>,
        settings: &Advertiser,
        scan: ScanKind,
    ) -> Result<(), Fault> {
        let event = settings.longest_event(scan);
        let own = self.times.iter().map(|&time| settings.before_delay(self.own.with(time)));
        let in_burst = settings.burst.map(|burst| ("burst", burst.adv_interval));
        for (field, adv_interval) in own.map(|time| (self.field, time)).chain(in_burst) {
            let shortest = settings.shortest_interval(adv_interval);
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
            }
            if field != "burst" && !spec::is_high_duty(settings, adv_interval) {
                record.check_controller_time(field, "an adv_interval", adv_interval, ADV_INTERVALS);
            }
        }
        Ok(())
    }
}
