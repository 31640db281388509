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
    /// The fate of each PDU of each device.
    fates: Vec<(u32, Fate)>,
    /// In µs, and the same in both engines.
    latency: Option<u64>,
}

fn timeline(point: &Point, run: u64) -> Timeline {
    let (mut opens, mut fates) = (None, Vec::new());
    let mut tell = |record: &Record<'_>| {
        match (record.what, record.actor) {
            (Happening::WindowOpen, _) if record.channel.index() == 37 => {
                opens = opens.or(Some(record.at.as_nanos() / 1_000))
            }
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
    assert_eq!(fast, Ok(outcome));
    Timeline { opens, fates, latency: outcome.latency.map(|latency| latency.as_nanos() / 1_000) }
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
    let crowd: String =
        crowd.iter().map(|fields| format!("(count: 1, {AT_ZERO}, {fields}),")).collect();
    let point = point(&format!(
        r#"until: Horizon, horizon: "5ms", scanners: [(interval: "1h", window: "1h")], target: ({AT_ZERO}, {target}), crowd: [{crowd}]"#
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
