//! A scanner's fields.

use ble_des_core::Duration;
use ble_gap::params::{
    Address, Asks, Pause, Ppm, Reports, SCAN_TIMES, ScanBurst, ScanKind, Scanner, Starts,
};
use ble_phy::{Decibels, Locking, Loss};

use super::basic::quote;
use super::place::placed;
use super::{Reader, Record};
use crate::diagnostic::Fault;
use crate::quantity::spelled;
use crate::syntax::{Kind, Node};
use crate::{family, limits};

pub(crate) const SCANNER_FIELDS: [&str; 31] = [
    "preset",
    "count",
    "interval",
    "window",
    "starts",
    "burst",
    "connect",
    "loss",
    "switch_gap",
    "pauses",
    "dead_time",
    "clock_ppm",
    "active",
    "reports",
    "back_off",
    "phy",
    "aux_slots",
    "aux_guard",
    "position",
    "radius",
    "area",
    "grid",
    "positions",
    "speed",
    "tx_power",
    "sensitivity",
    "capture_margin",
    "locks",
    "radio",
    "other_load",
    "bursts_per_day",
];
pub(crate) const SCANNER_PRESET_FIELDS: [&str; 14] = [
    "window",
    "interval",
    "starts",
    "burst",
    "active",
    "reports",
    "back_off",
    "loss",
    "switch_gap",
    "pauses",
    "dead_time",
    "phy",
    "aux_slots",
    "aux_guard",
];

/// A scanner that gives any of these has windows of its own.
pub(super) const OWN_WINDOWS: [&str; 4] = ["preset", "window", "interval", "burst"];

/// How long a window lasts, and how often one opens.
#[derive(Clone, Copy)]
pub(super) struct ScanTimes {
    pub(super) window: Duration,
    pub(super) interval: Duration,
}

/// Whether any device has a place, which changes a scanner's defaults.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Devices {
    Unplaced,
    Placed,
}

/// Where some like scanners are written, and the place of the first among all the scanners.
#[derive(Clone, Copy)]
pub(super) struct ScannerEntry<'a> {
    pub(super) node: &'a Node,
    pub(super) first: usize,
}

impl<'a> Reader<'a> {
    /// The scanners of one entry of `scanners`.
    pub(super) fn scanners(&self, node: &'a Node, devices: Devices) -> Result<Vec<Scanner>, Fault> {
        let record = self.record(node, "a scanner", &SCANNER_FIELDS)?;
        let count = self.members(&record, limits::SCANNERS as u64)?.unwrap_or(1);
        // Each copy takes the memory of a record.
        self.visit(u64::from(count.saturating_sub(1)) * SCANNER_FIELDS.len() as u64, node.span)?;
        let scanner = self.scanner(record, &record, devices)?;
        Ok(placed(scanner, count, self.place(&record)?).collect())
    }

    /// All but its place. `device` has its speed, clock, power and currents.
    pub(super) fn scanner(
        &self,
        mut record: Record<'_, 'a>,
        device: &Record<'_, 'a>,
        devices: Devices,
    ) -> Result<Scanner, Fault> {
        record.preset = record.optional("preset", |node| self.preset(node))?.or(record.preset);
        let connect = record.optional("connect", |node| self.connect_record(node))?;
        let (times, address) = self.first_windows(&record, connect.as_ref())?;
        let mut scanner = self.listening(&record, times)?;
        if let Some(connect) = &connect {
            scanner.connect = Some(self.connect(connect, address, scanner.switch_gap)?);
        }
        if let Some(initiating) = scanner.initiating().filter(|_| address == Address::Known) {
            scanner = initiating;
        }
        if scanner.kind == ScanKind::Passive {
            // So that they cannot set two keys of saved work apart.
            (scanner.reports, scanner.asks) = Default::default();
        }
        device.update(&mut scanner.clock_ppm, "clock_ppm", |node| self.clock(node))?;
        scanner.speed = self.speed_of(device)?;
        scanner.radio = self.radio(device)?;
        let burst = scanner.connect.map_or(scanner.burst, |connect| connect.burst);
        super::radio::check_bursts(device, scanner.radio, burst.map(|it| it.lasts))?;
        device
            .update(&mut scanner.tx_power, "tx_power", |node| self.level(node, "tx_power", -4))?;
        let scanner = self.receiving(
            &record,
            if devices == Devices::Placed { scanner.among_placed() } else { scanner },
        )?;

        check_window(&record, times, scanner.switch_gap)?;
        device.check_clock(scanner.clock_ppm);
        Ok(scanner)
    }

    /// The windows with which a scanner begins, and whether it must then find the target in them.
    fn first_windows(
        &self,
        record: &Record<'_, 'a>,
        connect: Option<&Record<'_, 'a>>,
    ) -> Result<(ScanTimes, Address), Fault> {
        let mut has_own = false;
        for name in OWN_WINDOWS {
            has_own |= record.get(name)?.is_some();
        }
        match (connect, connect.map(|it| self.first_scan(it)).transpose()?.flatten()) {
            (Some(_), Some(times)) if !has_own => Ok((times, Address::Sought)),
            (Some(connect), None) if !has_own => Ok((self.scan_times(connect)?, Address::Known)),
            _ => {
                let times = self.scan_times(record)?;
                self.check_scan_times(record, times)?;
                Ok((times, Address::Sought))
            }
        }
    }

    pub(super) fn scan_times(&self, record: &Record<'_, 'a>) -> Result<ScanTimes, Fault> {
        let time = |name: &str| {
            record.optional(name, |node| self.positive(node, name))?.ok_or_else(|| {
                let fix = "give both `interval` and `window`, or a `preset` from `ble-des presets`";
                record.span.fault(format!("{} needs `{name}`", record.what), fix)
            })
        };
        Ok(ScanTimes { window: time("window")?, interval: time("interval")? })
    }

    /// Warns of those that the specification does not allow, unless they are a preset's.
    pub(super) fn check_scan_times(
        &self,
        record: &Record<'_, 'a>,
        times: ScanTimes,
    ) -> Result<(), Fault> {
        for (name, time) in [("window", times.window), ("interval", times.interval)] {
            let usual = record.preset.and_then(|it| it.given(name)).map(|node| self.duration(node));
            if Some(time) != usual.transpose()? {
                record.check_controller_time(name, &format!("a scan {name}"), time, SCAN_TIMES);
            }
        }
        Ok(())
    }

    pub(super) fn clock(&self, node: &Node) -> Result<Ppm, Fault> {
        self.amount(node, "clock_ppm", limits::CLOCK_PPM).map(Ppm)
    }

    fn preset(&self, node: &Node) -> Result<&'a Node, Fault> {
        let name = node.text().unwrap_or_default();
        self.definitions.presets.get(&name.to_ascii_lowercase()).copied().ok_or_else(|| {
            node.span.fault(
                format!("there is no preset {}", quote(node)),
                format!("{} (`ble-des presets` lists them all)", family::of_scanner(name)),
            )
        })
    }

    /// An entry of the scenario's `presets`.
    pub(super) fn check_scanner_preset(&self, node: &'a Node) -> Result<(), Fault> {
        let record = self.record(node, "a preset", &SCANNER_PRESET_FIELDS)?;
        self.listening(&record, self.scan_times(&record)?).map(drop)
    }

    /// The fields that a preset can give.
    fn listening(&self, record: &Record<'_, 'a>, times: ScanTimes) -> Result<Scanner, Fault> {
        let mut it = Scanner::new(times.window, times.interval);
        let kinds = [("true", ScanKind::Active), ("false", ScanKind::Passive)];
        record.update(&mut it.kind, "active", |node| self.choice(node, "active", &kinds))?;
        let reports =
            [("OnResponse", Reports::OnResponse), ("OnAdvertisement", Reports::OnAdvertisement)];
        record.update(&mut it.reports, "reports", |node| self.choice(node, "reports", &reports))?;
        let asks = [("true", Asks::WithBackOff), ("false", Asks::Always)];
        record.update(&mut it.asks, "back_off", |node| self.choice(node, "back_off", &asks))?;
        record.update(&mut it.loss, "loss", |node| self.loss(node))?;
        record.update(&mut it.switch_gap, "switch_gap", |node| self.duration(node))?;
        record.update(&mut it.dead_time, "dead_time", |node| self.duration(node))?;
        record.update(&mut it.pauses, "pauses", |node| {
            self.list(node, ("pauses", limits::PAUSES), |item| self.pause(item))
        })?;
        self.extended_scanning(record, &mut it)?;
        self.starting(record, &mut it)?;
        // A sweep may begin with no pause at all.
        it.pauses.retain(|pause| !pause.lasts.is_zero());
        Ok(it)
    }

    /// The fields that decide its first windows.
    fn starting(&self, record: &Record<'_, 'a>, it: &mut Scanner) -> Result<(), Fault> {
        let choices = [("Earlier", Starts::Earlier), ("AtZero", Starts::AtZero)];
        let starts = record.optional("starts", |node| self.choice(node, "starts", &choices))?;
        let burst = record.optional("burst", |node| self.scan_burst(node, it.switch_gap))?;
        it.starts = match (starts, burst) {
            (Some(Starts::Earlier), Some(_)) => {
                return Err(record.place(&["starts"]).impossible(
                    "a scanner with a `burst` starts at zero, and not `Earlier`",
                    "leave `starts` out; `burst: None` turns a preset's burst off",
                ));
            }
            (_, Some(_)) => Starts::AtZero,
            (starts, None) => starts.unwrap_or_default(),
        };
        // A sweep may begin with a burst of no length.
        it.burst = burst.filter(|burst| !burst.lasts.is_zero());
        Ok(())
    }

    pub(super) fn scan_burst(
        &self,
        node: &'a Node,
        switch_gap: Duration,
    ) -> Result<ScanBurst, Fault> {
        let record = self.record(node, "a scanner's burst", &["window", "interval", "lasts"])?;
        let time = |name| self.positive(record.required(name, "\"100ms\"")?, name);
        let burst = ScanBurst {
            window: time("window")?,
            interval: time("interval")?,
            lasts: self.duration(record.required("lasts", "\"6s\"")?)?,
        };
        let times = ScanTimes { window: burst.window, interval: burst.interval };
        check_window(&record, times, switch_gap)?;
        for (name, time) in [("window", burst.window), ("interval", burst.interval)] {
            record.check_controller_time(name, &format!("a burst's {name}"), time, SCAN_TIMES);
        }
        Ok(burst)
    }

    /// The fields that decide what it makes of a strength.
    fn receiving(&self, record: &Record<'_, 'a>, mut it: Scanner) -> Result<Scanner, Fault> {
        if record.written("sensitivity").is_some() {
            it.sensitivity =
                record.optional("sensitivity", |node| self.level(node, "sensitivity", -95))?;
        }
        if it.sensitivity.is_some_and(|level| level.0 > 0.0) {
            return Err(record.place(&["sensitivity"]).impossible(
                "`sensitivity` cannot be above 0 dBm",
                "a usual one is -95; is the minus sign missing?",
            ));
        }
        if record.written("capture_margin").is_some() {
            let margin =
                |node| self.amount(node, "capture_margin", limits::CAPTURE_MARGIN).map(Decibels);
            it.capture_margin = record.optional("capture_margin", margin)?;
        }
        let locks = [("true", Locking::Locks), ("false", Locking::Free)];
        record.update(&mut it.locks, "locks", |node| self.choice(node, "locks", &locks))?;
        Ok(it)
    }

    fn loss(&self, node: &'a Node) -> Result<Loss, Fault> {
        let chance = |node| self.share(node, "loss", "a chance");
        match (&node.kind, node.items()) {
            (_, [a, b, c]) => {
                let [a, b, c] = [a, b, c].map(|item| chance(self.resolve(item)?));
                Ok(Loss([a?, b?, c?]))
            }
            (Kind::List(_) | Kind::Tuple(..), _) => Err(node.span.fault(
                "`loss` is one chance, or three for channels 37, 38 and 39",
                "write it like 0.1 or [0.1, 0.3, 0.1]; to try several, put them in `sweep`",
            )),
            _ => Ok(Loss([chance(node)?; 3])),
        }
    }

    fn pause(&self, node: &'a Node) -> Result<Pause, Fault> {
        let record = self.record(node, "a pause", &["every", "lasts"])?;
        let every = self.positive(record.required("every", "\"102.4ms\"")?, "every")?;
        let lasts = self.duration(record.required("lasts", "\"51.2ms\"")?)?;
        if every < limits::SHORTEST_PAUSE_PERIOD {
            let cause = format!(
                "past the limit on a pause's `every`, at least {}",
                spelled(limits::SHORTEST_PAUSE_PERIOD)
            );
            return Err(record.place(&["every"]).fault(cause, "write a longer time"));
        }
        if lasts >= every {
            let cause = format!(
                "a pause of {} in every {} leaves no time to listen",
                spelled(lasts),
                spelled(every)
            );
            return Err(record
                .place(&["lasts"])
                .impossible(cause, "make `lasts` shorter than `every`; are the two swapped?"));
        }
        Ok(Pause { every, lasts })
    }
}

/// A window must fit its interval, and leave time to listen.
pub(super) fn check_window(
    record: &Record<'_, '_>,
    ScanTimes { window, interval }: ScanTimes,
    switch_gap: Duration,
) -> Result<(), Fault> {
    if window > interval {
        let cause = format!(
            "the window of {} is longer than its interval of {}",
            spelled(window),
            spelled(interval)
        );
        return Err(record
            .place(&["window", "interval"])
            .impossible(cause, "make the window at most the interval; are the two swapped?"));
    }
    if switch_gap >= interval {
        let cause = format!(
            "this `switch_gap` leaves no time to listen in an interval of {}",
            spelled(interval)
        );
        return Err(record
            .place(&["switch_gap"])
            .impossible(cause, "make it shorter than the interval"));
    }
    Ok(())
}
