//! A scanner's fields.

use ble_des_core::Duration;
use ble_gap::params::{Ppm, SCAN_TIMES, ScanKind, Scanner};
use ble_phy::{Decibels, Loss};

use super::basic::quote;
use super::{Reader, Record};
use crate::catalogue::{Preset, preset_named, presets};
use crate::diagnostic::{Fault, suggestion};
use crate::limits;
use crate::quantity::spelled;
use crate::syntax::Node;

pub(crate) const SCANNER_FIELDS: [&str; 9] = [
    "preset",
    "interval",
    "window",
    "loss",
    "switch_gap",
    "clock_ppm",
    "active",
    "capture_margin",
    "radio",
];

impl<'a> Reader<'a> {
    pub(super) fn scanner(&self, node: &'a Node) -> Result<Scanner, Fault> {
        let record = self.record(node, "a scanner", &SCANNER_FIELDS)?;
        let preset = record.optional("preset", preset)?;
        let mut scanner = Scanner::new(
            self.scan_time(&record, "window", preset.map(|preset| preset.window))?,
            self.scan_time(&record, "interval", preset.map(|preset| preset.interval))?,
        );
        record.update(&mut scanner.loss, "loss", |node| {
            match self.amount(node, "loss", f64::MAX)? {
                chance @ ..=1.0 => Ok(Loss(chance)),
                _ => Err(node
                    .span
                    .fault("`loss` is a chance, from 0 to 1", "write a fraction: 0.1 for 10%")),
            }
        })?;
        record.update(&mut scanner.switch_gap, "switch_gap", |node| self.duration(node))?;
        record.update(&mut scanner.clock_ppm, "clock_ppm", |node| self.clock(node))?;
        let kinds = [("true", ScanKind::Active), ("false", ScanKind::Passive)];
        record.update(&mut scanner.kind, "active", |node| self.choice(node, "active", &kinds))?;
        let margin =
            |node| self.amount(node, "capture_margin", limits::CAPTURE_MARGIN).map(Decibels);
        scanner.capture_margin = record.optional("capture_margin", margin)?;
        scanner.radio = record.optional("radio", |node| self.radio(node))?;

        let interval = || spelled(scanner.interval);
        if scanner.window > scanner.interval {
            let cause = format!(
                "the window of {} is longer than its interval of {}",
                spelled(scanner.window),
                interval()
            );
            return Err(record
                .place(&["window", "interval"])
                .fault(cause, "make the window at most the interval; are the two swapped?"));
        }
        if scanner.switch_gap >= scanner.interval {
            let cause = format!(
                "this `switch_gap` leaves no time to listen in an interval of {}",
                interval()
            );
            return Err(record
                .place(&["switch_gap"])
                .fault(cause, "make it shorter than the interval"));
        }
        record.check_clock(scanner.clock_ppm);
        Ok(scanner)
    }

    pub(super) fn clock(&self, node: &Node) -> Result<Ppm, Fault> {
        self.amount(node, "clock_ppm", limits::CLOCK_PPM).map(Ppm)
    }

    fn scan_time(
        &self,
        record: &Record<'_, 'a>,
        name: &str,
        preset: Option<Duration>,
    ) -> Result<Duration, Fault> {
        let Some(time) = record.optional(name, |node| self.positive(node, name))?.or(preset) else {
            let fix = "give both `interval` and `window`, or a `preset` from `ble-des presets`";
            return Err(record.span.fault(format!("a scanner needs `{name}`"), fix));
        };
        if Some(time) != preset {
            record.check_controller_time(name, &format!("a scan {name}"), time, SCAN_TIMES);
        }
        Ok(time)
    }
}

fn preset(node: &Node) -> Result<&'static Preset, Fault> {
    let name = node.text().unwrap_or_default();
    preset_named(name).ok_or_else(|| {
        let nearest = suggestion(name, presets().iter().map(|preset| preset.name.as_str()));
        node.span.fault(
            format!("there is no preset {}", quote(node)),
            format!("{nearest} (`ble-des presets` lists them all)"),
        )
    })
}
