//! A scanner's `connect`, and what it asks of the rest of a scenario.

use ble_des_core::Duration;
use ble_gap::params::{
    Address, Advertiser, CONN_INTERVAL_UNIT, CONN_INTERVALS, Connect, Connectable, Setup,
};
use ble_phy::airtime::Payload;

use super::basic::quote;
use super::scanner::{ScanTimes, check_window};
use super::{Reader, Record};
use crate::diagnostic::Fault;
use crate::quantity::spelled;
use crate::syntax::Node;
use crate::{family, limits};

pub(crate) const CONNECT_FIELDS: [&str; 10] = [
    "preset",
    "scan",
    "window",
    "interval",
    "burst",
    "conn_interval",
    "delay",
    "timeout",
    "retry_after",
    "attempts",
];
/// What a scanner's preset may say that `connect` cannot take from it.
const NOT_TAKEN: [&str; 5] = ["loss", "switch_gap", "pauses", "dead_time", "phy"];
const EXAMPLE: &str =
    "connect: \"android-direct\", or connect: (window: \"30ms\", interval: \"60ms\")";

impl<'a> Reader<'a> {
    /// The fields of a `connect`, which may be just a preset's name.
    pub(super) fn connect_record(&self, node: &'a Node) -> Result<Record<'_, 'a>, Fault> {
        if node.text().is_some() {
            return Ok(self.named(node, "`connect`", self.connect_preset(node)?));
        }
        let mut record = self.record(node, "`connect`", &CONNECT_FIELDS)?;
        record.preset = record.optional("preset", |node| self.connect_preset(node))?;
        Ok(record)
    }

    /// An initiator's preset, or else a scanner's, for its windows.
    fn connect_preset(&self, node: &Node) -> Result<&'a Node, Fault> {
        let name = node.text().unwrap_or_default();
        let key = name.to_ascii_lowercase();
        if let Some(preset) = self.definitions.connect_presets.get(&key) {
            return Ok(preset);
        }
        let preset = self.definitions.presets.get(&key).ok_or_else(|| {
            let cause = format!("there is no preset {} for `connect`", quote(node));
            node.span.fault(cause, family::of_initiator(name))
        })?;
        if let Some(field) = NOT_TAKEN.iter().find(|field| preset.given(field).is_some()) {
            self.warn(node.span, "connect", || {
                format!("`connect` takes only the windows from a scanner's preset: write its `{field}` on the scanner itself.")
            });
        }
        Ok(preset)
    }

    /// The windows with which it first looks for the target, if it has any.
    pub(super) fn first_scan(&self, connect: &Record<'_, 'a>) -> Result<Option<ScanTimes>, Fault> {
        connect.optional("scan", |node| {
            let record = self.record(node, "the `scan` of `connect`", &["window", "interval"])?;
            let times = self.scan_times(&record)?;
            check_window(&record, times, Duration::ZERO)?;
            self.check_scan_times(&record, times)?;
            Ok(times)
        })
    }

    pub(super) fn connect(
        &self,
        record: &Record<'_, 'a>,
        address: Address,
        switch_gap: Duration,
    ) -> Result<Connect, Fault> {
        let times = self.scan_times(record)?;
        check_window(record, times, switch_gap)?;
        self.check_scan_times(record, times)?;
        let mut it = Connect { address, ..Connect::new(times.window, times.interval) };
        let burst = record.optional("burst", |node| self.scan_burst(node, switch_gap))?;
        // A sweep may begin with a burst of no length.
        it.burst = burst.filter(|burst| !burst.lasts.is_zero());
        record.update(&mut it.conn_interval, "conn_interval", |node| self.conn_interval(node))?;
        record.update(&mut it.delay, "delay", |node| self.duration(node))?;
        record.update(&mut it.retry_after, "retry_after", |node| self.duration(node))?;
        it.timeout = record.optional("timeout", |node| self.timeout(node))?;
        it.attempts =
            record.optional("attempts", |node| self.count(node, "attempts", limits::ATTEMPTS))?;
        record.check_in_units(
            ("conn_interval", "a conn_interval"),
            it.conn_interval,
            CONN_INTERVALS,
            CONN_INTERVAL_UNIT,
        );
        Ok(it)
    }

    /// An entry of the scenario's `connect_presets`.
    pub(super) fn check_connect_preset(&self, node: &'a Node) -> Result<(), Fault> {
        let record = self.record(node, "a preset for `connect`", &CONNECT_FIELDS[1..])?;
        self.first_scan(&record)?;
        self.connect(&record, Address::Known, Duration::ZERO).map(drop)
    }

    fn conn_interval(&self, node: &Node) -> Result<Duration, Fault> {
        let time = self.positive(node, "conn_interval")?;
        if !limits::CONN_INTERVALS.contains(&time) {
            let (least, most) = limits::CONN_INTERVALS.into_inner();
            let cause = format!(
                "past the limit on `conn_interval`, {} to {}",
                spelled(least),
                spelled(most)
            );
            return Err(node.span.fault(cause, "a usual one is \"50ms\""));
        }
        Ok(time)
    }

    fn timeout(&self, node: &Node) -> Result<Duration, Fault> {
        let time = self.duration(node)?;
        if time < limits::SHORTEST_TIMEOUT {
            let least = spelled(limits::SHORTEST_TIMEOUT);
            return Err(node.span.impossible(
                format!("past the limit on `timeout`, at least {least}"),
                "write a longer time, or `None` for an attempt that never times out",
            ));
        }
        Ok(time)
    }
}

/// Makes the target connectable. That makes it scannable too, unless `scan_response: None` says
/// that its advertising is directed.
pub(super) fn make_connectable(record: &Record<'_, '_>, it: &mut Advertiser) -> Result<(), Fault> {
    if it.extended.is_some() {
        return Err(record.place(&["extended", "preset"]).impossible(
            "connecting to an `extended` target is not modelled",
            "leave `extended` out, or leave out `connect` and `until` to ask when it is found",
        ));
    }
    it.connectable = Connectable::Yes;
    let in_preset = record.preset.and_then(|preset| preset.field("scan_response"));
    if record.written("scan_response").is_none() && in_preset.is_none() {
        it.scan_response = Payload::new(0);
    }
    Ok(())
}

/// `connect` and `until: Connected` go together.
pub(super) fn check_until(scenario: &Record<'_, '_>, setup: &Setup) -> Result<(), Fault> {
    let place = scenario.place(&["until", "scanners", "nodes"]);
    match (setup.connects(), setup.initiators().next()) {
        (true, None) => Err(place.impossible(
            "`until: Connected` needs a scanner with `connect`",
            format!("give one {EXAMPLE}"),
        )),
        (false, Some(_)) => Err(place.impossible(
            format!(
                "a scanner has `connect`, and `until: {:?}` does not wait for that",
                setup.until
            ),
            "write `until: Connected`, or leave `connect` out",
        )),
        (true, Some(_)) if !setup.has_target() => Err(place.impossible(
            "`until: Connected` needs a `target`, since only that is connectable",
            "add one, as in target: (adv_interval: \"100ms\")",
        )),
        _ => Ok(()),
    }
}

/// A warning, if the target wakes just as an initiator that mostly rests opens its first window.
pub(super) fn lucky_start(setup: &Setup) -> Option<String> {
    let wakes_at_zero = setup.target.burst.is_some() || setup.target.messages.is_some();
    let is_lucky = |it: &Connect| {
        it.address == Address::Known && it.delay.is_zero() && it.window < it.interval
    };
    let connect = setup.initiators().filter_map(|it| it.connect).find(is_lucky)?;
    let [window, interval] = [connect.window, connect.interval].map(spelled);
    wakes_at_zero.then(|| {
        format!("the target wakes just as the initiator opens its first window, which is the best case. If the initiator has long been waiting, give `connect` a scan: (window: \"{window}\", interval: \"{interval}\"), which is at any phase, and costs one more event.")
    })
}
