//! A scanner's fields.

use ble_des_core::Duration;
use ble_gap::params::{Ppm, Reports, SCAN_TIMES, ScanKind, Scanner};
use ble_phy::{Decibels, Loss};

use super::basic::quote;
use super::{Reader, Record};
use crate::diagnostic::Fault;
use crate::quantity::{percentage, spelled};
use crate::syntax::Node;
use crate::{family, limits};

pub(crate) const SCANNER_FIELDS: [&str; 10] = [
    "preset",
    "interval",
    "window",
    "loss",
    "switch_gap",
    "clock_ppm",
    "active",
    "reports",
    "capture_margin",
    "radio",
];

impl<'a> Reader<'a> {
    pub(super) fn scanner(&self, node: &'a Node) -> Result<Scanner, Fault> {
        let record = self.record(node, "a scanner", &SCANNER_FIELDS)?;
        let preset = record.optional("preset", |node| self.preset(node))?;
        let mut scanner = self.over_preset(&record, preset)?;
        for (name, time, usual) in [
            ("window", scanner.window, preset.map(|preset| preset.window)),
            ("interval", scanner.interval, preset.map(|preset| preset.interval)),
        ] {
            if Some(time) != usual {
                record.check_controller_time(name, &format!("a scan {name}"), time, SCAN_TIMES);
            }
        }
        if scanner.kind == ScanKind::Passive {
            // So that it cannot set two keys of saved work apart.
            scanner.reports = Reports::default();
        }
        record.update(&mut scanner.loss, "loss", |node| self.loss(node))?;
        record.update(&mut scanner.switch_gap, "switch_gap", |node| self.duration(node))?;
        record.update(&mut scanner.clock_ppm, "clock_ppm", |node| self.clock(node))?;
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
                .impossible(cause, "make the window at most the interval; are the two swapped?"));
        }
        if scanner.switch_gap >= scanner.interval {
            let cause = format!(
                "this `switch_gap` leaves no time to listen in an interval of {}",
                interval()
            );
            return Err(record
                .place(&["switch_gap"])
                .impossible(cause, "make it shorter than the interval"));
        }
        record.check_clock(scanner.clock_ppm);
        Ok(scanner)
    }

    pub(super) fn clock(&self, node: &Node) -> Result<Ppm, Fault> {
        self.amount(node, "clock_ppm", limits::CLOCK_PPM).map(Ppm)
    }

    fn loss(&self, node: &Node) -> Result<Loss, Fault> {
        let written = node.text().and_then(percentage);
        match written.map_or_else(|| self.amount(node, "loss", f64::MAX), Ok)? {
            chance @ ..=1.0 => Ok(Loss(chance)),
            _ => Err(node.span.impossible(
                "`loss` is a chance, from 0 to 1",
                "write a fraction, 0.1 for 10%, or \"10%\" in quotes",
            )),
        }
    }

    fn preset(&self, node: &Node) -> Result<&Scanner, Fault> {
        let name = node.text().unwrap_or_default();
        self.definitions.presets.get(&name.to_ascii_lowercase()).ok_or_else(|| {
            node.span.fault(
                format!("there is no preset {}", quote(node)),
                format!("{} (`ble-des presets` lists them all)", family::of_scanner(name)),
            )
        })
    }

    /// An entry of the scenario's `presets`.
    pub(super) fn preset_values(&self, node: &'a Node) -> Result<Scanner, Fault> {
        let record = self.record(node, "a preset", &["window", "interval", "active", "reports"])?;
        self.over_preset(&record, None)
    }

    /// The fields that a preset can give.
    fn over_preset(
        &self,
        record: &Record<'_, 'a>,
        preset: Option<&Scanner>,
    ) -> Result<Scanner, Fault> {
        let time = |name: &str, usual: Option<Duration>| {
            record.optional(name, |node| self.positive(node, name))?.or(usual).ok_or_else(|| {
                let fix = "give both `interval` and `window`, or a `preset` from `ble-des presets`";
                record.span.fault(format!("{} needs `{name}`", record.what), fix)
            })
        };
        let mut scanner = Scanner::new(
            time("window", preset.map(|preset| preset.window))?,
            time("interval", preset.map(|preset| preset.interval))?,
        );
        if let Some(preset) = preset {
            (scanner.kind, scanner.reports) = (preset.kind, preset.reports);
        }
        let kinds = [("true", ScanKind::Active), ("false", ScanKind::Passive)];
        record.update(&mut scanner.kind, "active", |node| self.choice(node, "active", &kinds))?;
        let reports =
            [("OnResponse", Reports::OnResponse), ("OnAdvertisement", Reports::OnAdvertisement)];
        record.update(&mut scanner.reports, "reports", |node| {
            self.choice(node, "reports", &reports)
        })?;
        Ok(scanner)
    }
}
