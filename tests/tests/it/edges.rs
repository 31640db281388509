//! Small fixed timelines at the edges of the rules of reception, in both engines.
//!
//! A device with a burst sends its first event at zero, so its PDUs stand where its fields put
//! them. A scanner's phase is drawn, so each test looks for the runs that have the phase it wants.

use std::ops::ControlFlow;

use ble_des_core::{Actor, DeviceId, RunId};
use ble_des_tests::point;
use ble_phy::Fate;
use ble_scenario::Point;
use ble_sim::record::{Happening, Record};
use ble_sim::{Backend, PreparedPoint, Replay, Simulator, Stop};

const AT_ZERO: &str = r#"mode: Pda, adv_interval: "1s", burst: (adv_interval: "1s", lasts: "1s")"#;

struct Timeline {
    /// When the first window on channel 37 opens, in µs.
    opens: Option<i64>,
    /// When the first pause starts, in µs.
    pauses: Option<i64>,
    /// The fate of each PDU of each device.
    fates: Vec<(u32, Fate)>,
    /// In µs, and the same in both engines.
    latency: Option<u64>,
}

fn timeline(point: &Point, run: u64) -> Timeline {
    let (mut opens, mut pauses, mut fates) = (None, None, Vec::new());
    let mut tell = |record: &Record<'_>| {
        match (record.what, record.actor) {
            (Happening::WindowOpen, _) if record.channel.index() == 37 => {
                opens = opens.or(Some(record.at.as_nanos() / 1_000))
            }
            (Happening::Pause(_), _) => pauses = pauses.or(Some(record.at.as_nanos() / 1_000)),
            (Happening::PduEnd(_, delivery), Actor::Device(DeviceId(device))) => {
                fates.push((device, delivery.fate))
            }
            _ => {}
        }
        ControlFlow::Continue(())
    };
    let outcome =
        Replay::new(&point.setup, point.seed).run(RunId(run), &mut tell).unwrap().unwrap();
    let prepared = PreparedPoint::new(&point.setup, point.seed);
    let fast = Simulator::new(&prepared, Backend::quickest(&point.setup))
        .run(RunId(run), Stop::default().flag());
    assert_eq!(fast.unwrap(), outcome);
    Timeline {
        opens,
        pauses,
        fates,
        latency: outcome.latency.map(|latency| latency.as_nanos() / 1_000),
    }
}

/// The latency of one PDU of 376 µs at zero, when a window opens at `opens`.
fn with_window(opens: i64, window: u64) -> Option<u64> {
    let point = point(&format!(
        r#"horizon: "900us", scanners: [(interval: "1ms", window: "{window}us")], target: ({AT_ZERO}, channels: [37])"#
    ));
    (0..100_000)
        .map(|run| timeline(&point, run))
        .find(|timeline| timeline.opens == Some(opens))
        .unwrap()
        .latency
}

#[test]
fn a_pdu_that_exactly_fills_a_window_is_received() {
    assert_eq!(with_window(0, 376), Some(376));
}

#[test]
fn a_pdu_that_overruns_its_window_by_a_microsecond_is_missed() {
    assert_eq!(with_window(-1, 376), None);
    assert_eq!(with_window(-1, 377), Some(376));
}

#[test]
fn a_pdu_that_is_on_air_when_the_window_opens_is_missed() {
    assert_eq!(with_window(1, 800), None);
}

/// A run in which the scanner listens to channel 37 throughout.
fn on_channel_37(target: &str, crowd: &[&str]) -> Timeline {
    scanning_37("", target, crowd)
}

fn scanning_37(scanner: &str, target: &str, crowd: &[&str]) -> Timeline {
    let crowd: String =
        crowd.iter().map(|fields| format!("(count: 1, {AT_ZERO}, {fields}),")).collect();
    let point = point(&format!(
        r#"until: Horizon, horizon: "5ms", scanners: [(interval: "1h", window: "1h", {scanner})], target: ({AT_ZERO}, {target}), crowd: [{crowd}]"#
    ));
    (0..).map(|run| timeline(&point, run)).find(|timeline| timeline.opens.is_some()).unwrap()
}

fn heard(timeline: &Timeline) -> Vec<(u32, Fate)> {
    timeline.fates.iter().copied().filter(|(_, fate)| *fate != Fate::NotListening).collect()
}

#[test]
fn pdus_that_touch_do_not_collide() {
    let touching = on_channel_37("channels: [37]", &[r#"channels: [38, 37], gap: "0us""#]);
    assert_eq!(heard(&touching), [(0, Fate::Received), (1, Fate::Received)]);
    assert_eq!(touching.latency, Some(376));
    assert_eq!(
        on_channel_37(r#"channels: [38, 37], gap: "0us""#, &["channels: [37]"]).latency,
        Some(752)
    );

    let overlapping = on_channel_37(
        "channels: [37]",
        &[r#"channels: [38, 37], gap: "0us", airtime: "375999ns""#],
    );
    assert_eq!(heard(&overlapping), [(0, Fate::Collided), (1, Fate::Collided)]);
    assert_eq!(overlapping.latency, None);
}

#[test]
fn a_three_way_overlap_destroys_all_three() {
    // From 0 to 376, 300 to 600 and 500 to 876: the first and the last do not meet.
    let chain = on_channel_37(
        r#"channels: [38, 37], gap: "124us""#,
        &["channels: [37]", r#"channels: [39, 37], gap: "0us", airtime: "300us""#],
    );
    assert_eq!(heard(&chain), [(1, Fate::Collided), (2, Fate::Collided), (0, Fate::Collided)]);
    assert_eq!(chain.latency, None);

    // A long PDU still destroys the target's after a short one between them has ended.
    let nested = on_channel_37(
        r#"channels: [38, 37], gap: "124us""#,
        &[r#"channels: [37], airtime: "2ms""#, r#"channels: [37], airtime: "128us""#],
    );
    assert_eq!(heard(&nested), [(2, Fate::Collided), (0, Fate::Collided), (1, Fate::Collided)]);
}

#[test]
fn a_latency_that_equals_the_horizon_counts() {
    let latency = |horizon: &str| {
        let scanner = r#"scanners: [(interval: "1h", window: "1h")]"#;
        let point = point(&format!(
            r#"horizon: "{horizon}", {scanner}, target: ({AT_ZERO}, channels: [37])"#
        ));
        (0..20).find_map(|run| timeline(&point, run).latency)
    };
    assert_eq!([latency("376us"), latency("375999ns")], [Some(376), None]);
}

#[test]
fn a_pdu_that_began_before_zero_collides_and_is_not_received() {
    // The neighbour is on air all of the time.
    let always = r#"mode: Pda, adv_interval: "1h", airtime: "1h", channels: [37]"#;
    let scanner = r#"horizon: "5ms", scanners: [(interval: "24h", window: "24h")]"#;
    let jammed = point(&format!(
        "{scanner}, target: ({AT_ZERO}, channels: [37]), crowd: [(count: 1, {always})]"
    ));
    let timelines: Vec<_> = (0..20)
        .map(|run| timeline(&jammed, run))
        .filter(|timeline| timeline.opens.is_some())
        .collect();
    assert!(!timelines.is_empty());
    assert!(
        timelines
            .iter()
            .all(|timeline| timeline.fates == [(0, Fate::Collided), (1, Fate::NotListening)])
    );
}

#[test]
fn a_pdu_may_touch_a_pause_but_not_overlap_it() {
    let point = point(&format!(
        r#"until: Horizon, horizon: "900us", target: ({AT_ZERO}, channels: [38, 37], gap: "24us"),
        scanners: [(interval: "1h", window: "1h", pauses: [(every: "1ms", lasts: "100us")])]"#
    ));
    // The PDU on channel 37 lasts from 400 to 776 µs.
    let with_pause = |starts: i64| {
        let mut all = (0..100_000).map(|run| timeline(&point, run));
        let found = all.find(|it| it.opens.is_some() && it.pauses == Some(starts)).unwrap();
        (heard(&found)[0].1, found.latency)
    };
    let (received, busy) = ((Fate::Received, Some(776)), (Fate::Busy, None));
    assert_eq!([300, 301, 500, 775, 776].map(with_pause), [received, busy, busy, busy, received]);
}

#[test]
fn a_pdu_that_starts_as_dead_time_ends_is_received() {
    // The neighbour's PDU ends at 376 µs, and the target's starts at 476.
    let after = |scanner: &str| {
        scanning_37(scanner, r#"channels: [38, 37], gap: "100us""#, &["channels: [37]"])
    };
    assert_eq!(after(r#"dead_time: "100us""#).latency, Some(852));
    assert_eq!(heard(&after(r#"dead_time: "100001ns""#)), [(1, Fate::Received), (0, Fate::Busy)]);
}

#[test]
fn only_a_reception_starts_dead_time() {
    let (scanner, target) =
        (r#"dead_time: "500us", sensitivity: -80"#, r#"channels: [38, 37], gap: "600us""#);
    // The second neighbour falls in the first's dead time, which is over when the target starts.
    let chain =
        scanning_37(scanner, target, &["channels: [37]", r#"channels: [39, 37], gap: "24us""#]);
    assert_eq!(heard(&chain), [(1, Fate::Received), (2, Fate::Busy), (0, Fate::Received)]);
    let weak =
        scanning_37(scanner, r#"channels: [38, 37], gap: "0us""#, &["channels: [37], rssi: -81"]);
    assert_eq!(heard(&weak), [(1, Fate::TooWeak), (0, Fate::Received)]);
}

#[test]
fn a_strong_pdu_is_captured_40_microseconds_after_a_weak_one_and_not_41() {
    let after = |micros: u32, weak: i32| {
        let target = format!(r#"channels: [38, 37], airtime: "{micros}us", gap: "0us", rssi: -40"#);
        let scanner = "capture_margin: 9, locks: true, sensitivity: -90";
        heard(&scanning_37(scanner, &target, &[&format!("channels: [37], rssi: {weak}")]))[0]
    };
    assert_eq!([after(40, -90), after(41, -90)], [(0, Fate::Received), (0, Fate::Collided)]);
    // One that is below the sensitivity takes no lock.
    assert_eq!(after(41, -91), (0, Fate::Received));
}
