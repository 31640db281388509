//! Connecting: against independent figures, a real controller, and values worked out here.

use ble_des::{CommandError, Done, Handled, Node, Peer, Protocol, Protocols, Report, TimerId};
use ble_des_tests::connecting::any_room;
use ble_des_tests::{nodes, point, simulated};
use ble_gap::AttemptFailure;
use ble_sim::{Connection, Simulated};
use proptest::prelude::*;

use crate::sweeps::sweeps;
use crate::{assert_mean, assert_near, assert_relative, assert_share};

fn connected(runs: u64, fields: &str) -> (Simulated, Connection) {
    let seen = simulated(&point(&format!("runs: {runs}, until: Connected, {fields}")));
    let connection = seen.connection.clone().unwrap();
    println!("{:?} ± {:?} s, {:?}, {connection:?}", seen.mean_s, seen.se_s, seen.within);
    (seen, connection)
}

#[track_caller]
fn assert_failed(seen: &Connection, expected: f64, reference_error: f64) {
    let error = seen.requests_failed_se.unwrap().hypot(reference_error);
    assert_near(seen.requests_failed.unwrap(), expected, error);
}

#[track_caller]
fn assert_within(seen: &Simulated, expected: f64, reference_error: f64) {
    let error = (expected * (1.0 - expected) / seen.runs as f64).sqrt();
    assert_near(seen.within[0].share, expected, error.hypot(reference_error));
}

#[test]
fn a_lock_among_40_devices_connects_as_in_an_independent_implementation() {
    let (seen, connection) = connected(
        20_000,
        r#"horizon: "60s", deadlines: ["1s"], scanners: [(loss: 0.05, connect: (window: "30ms", interval: "60ms"))], target: (adv_interval: "152.5ms"), crowd: [(count: 40, adv_interval: "250ms")]"#,
    );
    assert_mean(&seen, 0.293358, 0.00089);
    assert_within(&seen, 0.9702, 0.00054);
    assert_failed(&connection, 0.121967, 0.00097);
}

#[test]
fn initiators_with_no_crowd_connect_as_in_an_independent_implementation() {
    let (scans_first, _) = connected(
        100_000,
        r#"horizon: "60s", scanners: [(window: "182.5ms", interval: "730ms", connect: (window: "30ms", interval: "60ms", delay: "30ms"))], target: (adv_interval: "1s")"#,
    );
    assert_mean(&scans_first, 3.1592, 0.0044);

    let (spoiled, connection) = connected(
        100_000,
        r#"horizon: "60s", scanners: [(connect: (window: "60ms", interval: "60ms")), (window: "100ms", interval: "100ms", active: true, back_off: false)], target: (adv_interval: "100ms", scan_response: 31)"#,
    );
    assert_mean(&spoiled, 0.2552, 0.0012);
    assert_failed(&connection, 0.387915, 0.0014);
    let causes: Vec<_> = connection.failures.iter().map(|it| it.cause).collect();
    assert_eq!(causes, [AttemptFailure::ScanRequest]);

    let (slowing, _) = connected(
        50_000,
        r#"horizon: "600s", scanners: [(loss: 0.4, connect: (window: "30ms", interval: "300ms", burst: (window: "30ms", interval: "30ms", lasts: "6s"), conn_interval: "30ms", retry_after: "100ms"))], target: (adv_interval: "2s")"#,
    );
    assert_mean(&slowing, 8.39765, 0.049);
}

#[test]
fn hosts_give_up_as_in_an_independent_implementation() {
    let connect = r#"connect: (window: "60ms", interval: "60ms", timeout: "4s", attempts: 1)"#;
    for (own, interval, share) in
        [("", "10s", 0.39355), (r#"window: "30ms", interval: "60ms", loss: 0.2,"#, "3s", 0.62718)]
    {
        let (seen, connection) = connected(
            50_000,
            &format!(
                r#"horizon: "60s", deadlines: ["30s"], scanners: [({own} {connect})], target: (adv_interval: "{interval}")"#
            ),
        );
        assert_within(&seen, share, 0.0015);
        // A few runs of the second have not even found the target by the horizon.
        assert!((0.0..0.001).contains(&(seen.undiscovered - connection.gave_up)));
    }
}

#[test]
fn connecting_is_within_6_percent_or_1_5_points_of_zephyrs_controller() {
    let device = r#"adv_interval: "100ms", gap: "244us""#;
    let among_10 = format!("crowd: [(count: 10, {device})]");
    let gateway = r#"(window: "100ms", interval: "100ms", active: true, back_off: false)"#;
    for (window, other, crowd, mean_s, failed) in [
        ("59.867ms", "", "", 0.0573, None),
        ("29.682ms", "", "", 0.1289, None),
        ("59.867ms", "", &among_10[..], 0.0854, Some(0.055)),
        ("59.867ms", gateway, "", 0.2530, Some(0.381)),
    ] {
        let (seen, connection) = connected(
            100_000,
            &format!(
                r#"scanners: [(connect: (window: "{window}", interval: "60ms", delay: "2.32ms")), {other}], target: ({device}, scan_response: 31), {crowd}"#
            ),
        );
        assert_relative(seen.mean_s.unwrap(), mean_s, 0.06);
        let seen = connection.requests_failed.unwrap();
        assert!((seen - failed.unwrap_or(0.0)).abs() <= 0.015, "{seen} and {failed:?}");
    }
}

#[test]
fn loss_takes_the_request_and_each_packet_of_the_link() {
    let (_, seen) = connected(
        40_000,
        r#"scanners: [(loss: 0.6, connect: (window: "60ms", interval: "60ms"))], target: (adv_interval: "30ms")"#,
    );
    let no_answer = (1.0 - 0.4 * 0.4_f64).powi(6);
    let succeeds = 0.4 * (1.0 - no_answer);
    assert_failed(&seen, 1.0 - succeeds, 0.0);
    assert_near(seen.mean_attempts, 1.0 / succeeds, seen.mean_attempts_se.unwrap());
    let [lost, unanswered] = seen.failures[..] else { panic!("{:?}", seen.failures) };
    assert_eq!((lost.cause, unanswered.cause), (AttemptFailure::Lost, AttemptFailure::NoAnswer));
    let failures = lost.mean_attempts + unanswered.mean_attempts;
    let share = 0.6 / (1.0 - succeeds);
    assert_share(lost.mean_attempts / failures, share, (failures * 40_000.0) as u64);
}

#[test]
fn the_old_linux_host_hears_a_slow_sensor_once_and_gives_up() {
    let sensor = r#"target: (adv_interval: "10s")"#;
    let (_, old) = connected(500, &format!(r#"scanners: [(connect: "linux-old")], {sensor}"#));
    assert!(old.gave_up > 0.99 && old.time.is_none());
    let (new, _) = connected(500, &format!(r#"scanners: [(connect: "linux")], {sensor}"#));
    assert!(new.undiscovered < 0.05);
}

#[test]
fn two_initiators_that_collide_once_stay_in_step() {
    let (seen, connection) = connected(
        200,
        r#"horizon: "5s", scanners: [(count: 2, connect: (window: "60ms", interval: "60ms"))], target: (adv_interval: "100ms")"#,
    );
    assert_eq!((seen.undiscovered, connection.requests_failed), (1.0, Some(1.0)));
    assert_eq!(connection.failures[0].cause, AttemptFailure::OtherInitiator);
}

/// Connects to the first device that it hears, and tries once more if that fails.
struct Eager;

impl Protocol for Eager {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        let refusal = CommandError::NotConnectable(Peer::Neighbour(1));
        assert_eq!(node.connect(Peer::Neighbour(1)), Err(refusal));
        Ok(node.scan()?)
    }

    fn report(&mut self, node: &mut Node<'_>, report: Report<'_>) -> Handled {
        Ok(node.connect(report.sender)?)
    }

    fn done(&mut self, node: &mut Node<'_>, done: Done) -> Handled {
        node.add(&format!("{done:?}"), node.now().as_secs_f64())?;
        Ok(())
    }
}

#[test]
fn a_protocol_that_connects_on_its_first_report_is_a_scanner_that_scans_first() {
    let scanner = r#"(window: "20ms", interval: "50ms", loss: 0.3, connect: (window: "30ms", interval: "60ms", delay: "3ms", timeout: "200ms", attempts: 2))"#;
    let figures = |radios: String| {
        let text = format!(
            r#"(runs: 2000, until: Connected, horizon: "30s", {radios}, target: (adv_interval: "100ms"))"#
        );
        let protocols = Protocols::new().with("eager", || Eager);
        let scenario = protocols.parse(&text).unwrap();
        let results = scenario.run_with(&ble_des::Options::default().without_prediction());
        results.unwrap().points().next().unwrap().simulated().unwrap().clone()
    };
    let plain = figures(format!("scanners: [{scanner}]"));
    let hosted = figures(format!(r#"nodes: [(scanner: {scanner}, protocol: Custom("eager"))]"#));
    assert_eq!((plain.mean_s, &plain.connection), (hosted.mean_s, &hosted.connection));

    let told = hosted.custom.unwrap();
    assert!(plain.undiscovered > 0.1 && told["GaveUp"].mean > 0.0);
    assert_relative(
        told["Connected"].mean,
        plain.mean_s.unwrap() * (1.0 - plain.undiscovered),
        1e-9,
    );
}

/// Asks to connect at zero, and calls that off `after` a time.
struct Impatient;

impl Protocol for Impatient {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        node.connect(Peer::Target)?;
        Ok(node.set_timer(TimerId(0), node.parameters().duration("after")?)?)
    }

    fn timer(&mut self, node: &mut Node<'_>, _: TimerId) -> Handled {
        Ok(node.stop_scanning()?)
    }
}

#[test]
fn an_attempt_can_be_called_off_only_until_it_has_answered() {
    let run = |until: &str, scanner: &str, after: &str| {
        // The target's first PDU lasts from zero to 376 µs.
        let text = format!(
            r#"(runs: 1, until: {until}, horizon: "1s", target: (preset: "apple-accessory"), nodes: [(scanner: ({scanner}), protocol: Custom("it"), parameters: {{"after": "{after}"}})])"#
        );
        let scenario = Protocols::new().with("it", || Impatient).parse(&text).unwrap();
        let results = scenario.run_with(&ble_des::Options::default().without_prediction());
        results.map(|it| it.points().next().unwrap().simulated().unwrap().clone())
    };
    let in_time = run("Connected", r#"connect: "zephyr""#, "375us").unwrap();
    assert_eq!((in_time.undiscovered, in_time.connection.unwrap().gave_up), (1.0, 0.0));
    let too_late = run("Connected", r#"connect: "zephyr""#, "376us").unwrap();
    assert_eq!(too_late.mean_s, Some(0.002438));

    let error = run("Target", r#"preset: "nimble""#, "1s").unwrap_err().to_string();
    assert!(error.contains("give its `scanner` a `connect`"), "{error}");
}

#[test]
fn a_run_ends_once_its_target_is_silent_for_good_and_no_attempt_is_left_to_fail() {
    // Neither would end in a test's time if it went on to the horizon.
    let room = |timeout: &str| {
        let fields = format!(
            r#"horizon: "10000h", scanners: [(connect: (window: "30ms", interval: "60ms", delay: "2s", {timeout}))], target: (preset: "directed-high-duty")"#
        );
        connected(10, &fields).1
    };
    assert_eq!((room("").gave_up, room("").mean_attempts), (0.0, 1.0));
    let limited = room(r#"timeout: "1s", attempts: 4"#);
    assert_eq!((limited.gave_up, limited.mean_attempts), (1.0, 4.0));
    assert_eq!(limited.requests_failed, None);
}

sweeps! {
    cases: 1_500;

    fn the_parts_of_the_time_add_up_and_check_writes_every_field_back(case in 0..1_000_000_u64) {
        let fields = format!("runs: 8, {}", any_room(case));
        let room = nodes::point(&fields);
        let seen = simulated(&room);
        let connection = seen.connection.unwrap();
        let sum = connection.time.map(|it| {
            it.finding_s + it.delay_s + it.waiting_s + it.establishing_s + it.failed_s
        });
        prop_assert!((sum.unwrap_or(0.0) - seen.mean_s.unwrap_or(0.0)).abs() < 1e-12, "{fields}");
        prop_assert!(connection.gave_up <= seen.undiscovered, "{fields}");
        let ended: f64 = connection.failures.iter().map(|it| it.mean_attempts).sum();
        prop_assert!(ended + 1.0 - seen.undiscovered <= connection.mean_attempts, "{fields}");

        if !room.setup.has_protocol() {
            let resolved = ble_des_tests::scenario(&format!("({fields})")).resolved.clone();
            prop_assert_eq!(&ble_des_tests::scenario(&resolved).points[0].setup, &room.setup);
        }
    }
}
