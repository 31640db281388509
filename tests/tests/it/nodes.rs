//! Nodes: against independent figures, values worked out here, and the rules of one radio.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};

use ble_des::Scenario;
use ble_des_core::{Actor, Duration, Instant, NodeId, Peer, RunId};
use ble_des_tests::nodes::{self, any_nodes};
use ble_des_tests::{point, simulated};
use ble_gap::params::Yields;
use ble_phy::Channel;
use ble_sim::Replay;
use ble_sim::record::{Happening, PduKind, Record};
use proptest::prelude::*;

use crate::sweeps::sweeps;
use crate::{assert_heard, assert_mean, assert_near};

#[test]
#[allow(clippy::approx_constant, reason = "the mean is near log2(10) by chance")]
fn twenty_phones_find_each_other_as_in_an_independent_implementation() {
    let seen = simulated(&point(
        r#"runs: 3000, until: AllPairs, horizon: "30s", deadlines: ["2s"], nodes: [(count: 20, advertiser: (adv_interval: "250ms"), scanner: (window: "182.5ms", interval: "730ms"), guard: "300us")]"#,
    ));
    assert_mean(&seen, 3.32193, 0.011);
    let found = &seen.found.unwrap()[0];
    println!("{:?} ± {:?} s, {} ± {:?}", seen.mean_s, seen.se_s, found.share, found.share_se);
    assert_near(found.share, 0.954149, found.share_se.unwrap().hypot(0.00035));
}

#[test]
fn nodes_hear_each_other_as_in_an_independent_implementation() {
    for (group, expected, error) in [
        (
            r#"count: 2, advertiser: (adv_interval: "20ms"), scanner: (window: "30ms", interval: "30ms"), guard: "300us""#,
            0.862298,
            0.0004,
        ),
        (
            r#"count: 5, advertiser: (adv_interval: "100ms"), scanner: (window: "30ms", interval: "60ms"), guard: "300us", yields: Window"#,
            0.333286,
            0.00063,
        ),
    ] {
        let fields = format!(
            r#"runs: 5000, until: Horizon, horizon: "5s", deadlines: ["1s"], nodes: [({group})]"#
        );
        let seen = simulated(&point(&fields)).reception.unwrap();
        println!("{} ± {:?}", seen.events_heard, seen.events_heard_se);
        assert_near(seen.events_heard, expected, seen.events_heard_se.unwrap().hypot(error));
    }
}

#[test]
fn nodes_hear_each_other_within_1_5_points_of_zephyrs_controller() {
    let continuous = r#"scanner: (window: "29.867ms", interval: "30ms")"#;
    let cycled = r#"scanner: (window: "29.685ms", interval: "60ms"), yields: Window"#;
    for (count, interval, scanner, zephyr) in [
        (2, "100ms", continuous, 0.9631),
        (2, "20ms", continuous, 0.8959),
        (10, "100ms", continuous, 0.9025),
        (2, "100ms", cycled, 0.340),
    ] {
        let fields = format!(
            r#"runs: {}, until: Horizon, horizon: "10s", nodes: [(count: {count}, advertiser: (adv_interval: "{interval}", gap: "47us"), {scanner}, guard: "310us")]"#,
            8_000 / count
        );
        let seen = simulated(&point(&fields)).reception.unwrap();
        println!("{count} at {interval}: {} ± {:?}", seen.events_heard, seen.events_heard_se);
        assert!((seen.events_heard - zephyr).abs() <= 0.015, "{} and {zephyr}", seen.events_heard);
    }
}

/// Nodes that send on channel 37, and listen there for the whole of a run.
fn on_one_channel(groups: &str, more: &str) -> ble_scenario::Point {
    let groups = groups
        .replace("SENDS", r#"advertiser: (adv_interval: "45ms", channels: [37])"#)
        .replace("SCANS", r#"scanner: (window: "10s", interval: "10s", starts: AtZero)"#);
    point(&format!("runs: 4000, nodes: [{groups}], {more}"))
}

#[test]
fn an_own_event_hides_the_pdus_that_overlap_its_span() {
    for guard_us in [0.0, 300.0, 4_000.0] {
        let group = format!(r#"(count: 2, SENDS, SCANS, guard: "{guard_us}us")"#);
        let seen = simulated(&on_one_channel(&group, r#"until: Horizon, horizon: "2s""#));
        let reception = seen.reception.unwrap();
        // A PDU is missed if it starts up to its own length before the span, or within that.
        assert_heard(reception, 1.0 - (376.0 + 376.0 + 2.0 * guard_us) / 50_000.0);
        assert_eq!(reception.missed_events.unwrap().busy, 1.0);
        // Each pair hears an event about every 50 ms, whatever the number of pairs.
        assert!((reception.mean_gap_s.unwrap() * reception.events_heard / 0.05 - 1.0).abs() < 0.01);
        assert_eq!(seen.by_scanner, None);
    }
}

#[test]
fn a_window_is_lost_whole_to_any_span_that_touches_it() {
    // A window of 10 ms is lost if an event starts in a stretch of 10 + 0.376 + 0.6 ms. Such a
    // stretch never holds two events, which come every 50 ms on average.
    let kept = 1.0 - 10.976 / 50.0;
    let room = point(
        r#"runs: 3000, until: Horizon, horizon: "5s", target: (adv_interval: "77ms", channels: [38], payload: 0),
        nodes: [(advertiser: (adv_interval: "45ms", channels: [37]), scanner: (window: "10ms", interval: "20ms"), yields: Window)]"#,
    );
    assert_heard(simulated(&room).reception.unwrap(), kept * (10.0 - 0.128) / 60.0);
}

#[test]
fn pairs_are_counted_ordered_and_unordered() {
    // Each direction of a pair is found by 25 ms with this chance, all but independently.
    let one_way = 0.5;
    let tiny = r#"advertiser: (adv_interval: "45ms", channels: [37], airtime: "1us")"#;
    let room = on_one_channel(
        &format!(r#"(count: 4, {tiny}, SCANS, guard: "0us")"#),
        r#"deadlines: ["25ms"]"#,
    );
    let found = &simulated(&room).found.unwrap()[0];
    assert_near(found.share, one_way, found.share_se.unwrap());
    assert_near(found.both.unwrap(), one_way * one_way, found.both_se.unwrap());
    assert_near(
        found.either.unwrap(),
        1.0 - (1.0 - one_way) * (1.0 - one_way),
        found.either_se.unwrap(),
    );
}

#[test]
fn nodes_with_one_role_make_pairs_one_way() {
    // Only the first group is strong enough. Each of its 2 nodes is found by the 4 other scanners,
    // and the 5 nodes of the second group by none of the 5.
    let groups = r#"(count: 2, SENDS, scanner: (window: "1s", interval: "1s", starts: AtZero, sensitivity: -80)),
        (count: 5, SENDS, rssi: -90), (count: 3, scanner: (window: "1s", interval: "1s", starts: AtZero, sensitivity: -80))"#;
    let mut room = on_one_channel(groups, r#"horizon: "900ms", deadlines: ["900ms"]"#);
    room.runs = 50;
    let seen = simulated(&room);
    let found = &seen.found.unwrap()[0];
    assert_eq!(found.by_group, [Some(1.0), Some(0.0), None]);
    assert_eq!(found.share, 8.0 / 33.0);
    // The first group's two ordered pairs are one unordered one.
    assert_eq!((found.either, found.both), (Some(7.0 / 32.0), Some(7.0 / 32.0)));
    assert_eq!(seen.undiscovered, 1.0);
}

#[test]
fn a_node_with_one_role_is_a_plain_scanner_or_advertiser_run_for_run() {
    let scanner = r#"window: "30ms", interval: "70ms", active: true, loss: 0.2"#;
    let device = r#"adv_interval: ["40ms", "90ms"], scan_response: 9"#;
    let shared = r#"runs: 300, until: All, target: (adv_interval: "100ms", distance: "9m"), path_loss: (shadowing: 6, fading: 3)"#;
    let own = r#"clock_ppm: 400, tx_power: -3"#;
    let plain = point(&format!(
        r#"{shared}, scanners: [(count: 2, {scanner}, {own}, position: ("1m", "2m"))], crowd: [(count: 9, {device}, {own}, radius: "30m")]"#
    ));
    let nodes = point(&format!(
        r#"{shared}, nodes: [(count: 2, scanner: ({scanner}), {own}, position: ("1m", "2m")), (count: 9, advertiser: ({device}), {own}, radius: "30m")]"#
    ));
    let [plain, nodes] = [plain, nodes].map(|it| simulated(&it));
    assert_eq!((plain.mean_s, plain.max_s), (nodes.mean_s, nodes.max_s));
    assert!(plain.mean_s.is_some());
}

#[test]
fn two_placed_nodes_hear_each_other_both_ways_or_not_at_all() {
    // One place and one shadowing for both roles make the link the same both ways.
    let room = on_one_channel(
        r#"(count: 2, SENDS, SCANS, radius: "60m")"#,
        r#"horizon: "900ms", deadlines: ["900ms"], path_loss: (exponent: 3.2, shadowing: 8)"#,
    );
    let found = &simulated(&room).found.unwrap()[0];
    assert!((0.2..0.8).contains(&found.share), "{}", found.share);
    assert_eq!(found.either, found.both);
}

#[test]
fn a_nodes_roles_share_one_clock() {
    // With two clocks that are off, its events would drift through its windows. With one, a window
    // that its first event takes is always taken, and one that it leaves is always left.
    let room = point(
        r#"runs: 1, until: Horizon, horizon: "20s", target: (adv_interval: "1s"), nodes: [(clock_ppm: 50000, yields: Window,
        advertiser: (mode: Pda, adv_interval: "100ms"), scanner: (window: "50ms", interval: "100ms"))]"#,
    );
    let counts: Vec<_> = (0..40).map(|run| Story::of(&room, run).windows.len()).collect();
    assert!(counts.iter().all(|count| *count <= 1 || *count >= 190), "{counts:?}");
    assert!(counts.contains(&0) && counts.iter().any(|count| *count >= 190));
}

#[test]
fn a_message_under_way_at_zero_is_not_counted() {
    // Half of the events are lost, and the rest of a message would have fewer than its four.
    let room = point(
        r#"runs: 4000, until: Horizon, horizon: "300ms", nodes: [(scanner: (window: "10s", interval: "10s", starts: AtZero, loss: 0.5)),
        (advertiser: (adv_interval: "40ms", channels: [37], messages: (events: 4, every: "200ms")))]"#,
    );
    let seen = simulated(&room).reception.unwrap();
    assert_near(
        seen.messages_heard.unwrap(),
        1.0 - 0.5_f64.powi(4),
        seen.messages_heard_se.unwrap(),
    );
}

#[test]
fn what_cannot_be_measured_is_refused_with_the_remedy() {
    let both = r#"advertiser: (adv_interval: "1s"), scanner: (preset: "nimble")"#;
    let plain = r#"scanners: [(preset: "nimble")], target: (adv_interval: "1s")"#;
    for (fields, said) in [
        (format!("nodes: [({both})]"), "no pair to measure"),
        (format!("nodes: [(count: 2, {both})], until: Target"), "needs a `target`"),
        (format!("nodes: [({both})], until: All"), "cannot discover its own"),
        (
            format!("nodes: [(count: 2, {both})], latency: EventToEvent"),
            "only with `until: Target`",
        ),
        (format!("{plain}, until: AllPairs"), "needs `nodes`"),
        ("nodes: [(count: 2)]".to_owned(), "an `advertiser`, a `scanner` or both"),
        (r#"nodes: [(scanner: (preset: "nimble"))]"#.to_owned(), "nothing advertises"),
        (r#"nodes: [(advertiser: (adv_interval: "1s"))]"#.to_owned(), "nothing scans"),
        (format!("nodes: [(count: 10001, {both})]"), "limit"),
        (format!("nodes: [(count: 6000, {both}), (count: 6000, {both})]"), "limit of 10000 nodes"),
        (format!("nodes: [(count: 1500, {both})]"), "ordered pairs of nodes are past the limit"),
        (r#"nodes: [(adv_interval: "1s")]"#.to_owned(), "inside its `advertiser`"),
        (
            r#"nodes: [(advertiser: (adv_interval: "1s", rssi: -50))]"#.to_owned(),
            "both roles share it",
        ),
        (format!("nodes: [(count: 2, {both}, yields: All)]"), "`yields` cannot be"),
        (format!(r#"nodes: [(count: 2, {both}, battery: "CR2032")]"#), "needs a `radio`"),
    ] {
        let error = Scenario::parse(&format!("({fields})")).unwrap_err().to_string();
        assert!(error.contains(said), "{fields}: {error}");
    }
}

#[test]
fn a_field_of_a_node_that_changes_nothing_gets_a_warning() {
    let text = r#"(nodes: [(advertiser: (adv_interval: "1s"), yields: Window, guard: "1ms"),
        (scanner: (preset: "nimble"), parameters: {"k": 1}, rssi: -50)])"#;
    let warnings = Scenario::parse(text).unwrap().warnings().join("\n");
    for field in ["yields", "guard", "parameters", "rssi"] {
        assert!(warnings.contains(&format!("`{field}` has no effect")), "{warnings}");
    }
}

/// What the nodes did in one run, from its records of packets and windows alone.
#[derive(Default)]
struct Story {
    /// From the first packet of each event to its last: its requests, responses and chain included.
    /// A chain with a period of its own stands by itself.
    events: Vec<(NodeId, Range<Instant>)>,
    /// The packets that they sent on the primary channels.
    sent: Vec<(NodeId, Range<Instant>)>,
    /// The packets that their scanners received, and the requests that those sent.
    scanned: Vec<(NodeId, Range<Instant>)>,
    windows: Vec<(NodeId, Range<Instant>)>,
}

impl Story {
    fn of(point: &ble_scenario::Point, run: u64) -> Self {
        let setup = &point.setup;
        let node = |role| match setup.peer(role) {
            Peer::Node(id) => Some(id),
            _ => None,
        };
        let has_chain_period = |id| {
            let group = setup.advertisers_of(&setup.nodes[setup.node(id).unwrap().group]);
            group.unwrap().advertiser.extended.is_some_and(|it| it.aux_every.is_some())
        };
        let mut story = Self::default();
        let mut latest_event = HashMap::new();
        let mut opened = HashMap::new();
        let mut now = Instant::MIN;
        let mut tell = |record: &Record<'_>| {
            assert!(std::mem::replace(&mut now, record.at) <= record.at, "time ran backwards");
            match (record.what, node(record.actor)) {
                (Happening::WindowOpen, Some(id)) => assert_eq!(opened.insert(id, record.at), None),
                (Happening::WindowClose, Some(id)) => {
                    story.windows.push((id, opened.remove(&id).unwrap()..record.at))
                }
                (Happening::PduEnd(pdu, delivery), sender) => {
                    let time = pdu.start..pdu.end;
                    let scanners =
                        delivery.received_by.iter().filter(|it| matches!(it, Actor::Scanner(_)));
                    story
                        .scanned
                        .extend(scanners.filter_map(|it| Some((node(*it)?, time.clone()))));
                    story.sent.extend(
                        sender
                            .filter(|_| Channel::is_primary(record.channel))
                            .map(|id| (id, time.clone())),
                    );
                    let owner = match pdu.kind {
                        PduKind::ScanRequest { to } => {
                            story.scanned.extend(sender.map(|id| (id, time.clone())));
                            node(Actor::Device(to))
                        }
                        _ => sender,
                    };
                    let Some(id) = owner else { return ControlFlow::Continue(()) };
                    match pdu.kind {
                        PduKind::Aux { .. }
                            if has_chain_period(id) || !latest_event.contains_key(&id) =>
                        {
                            story.events.push((id, time))
                        }
                        PduKind::Advertising { event_start, .. } if event_start == pdu.start => {
                            latest_event.insert(id, story.events.len());
                            story.events.push((id, time));
                        }
                        _ => story.events[latest_event[&id]].1.end = pdu.end,
                    }
                }
                _ => {}
            }
            ControlFlow::Continue(())
        };
        Replay::new(setup, point.seed).run(RunId(run), &mut tell).unwrap();
        story
    }
}

fn overlap(a: &Range<Instant>, b: &Range<Instant>, guard: Duration) -> bool {
    a.start - guard < b.end && b.start < a.end + guard
}

sweeps! {
    cases: 3_000;

    fn one_radio_does_one_thing_at_a_time(case in 0..1_000_000_u64) {
        let room = nodes::point(&any_nodes(case));
        let story = Story::of(&room, 0);
        let group = |id| &room.setup.nodes[room.setup.node(id).unwrap().group];
        for (id, event) in &story.events {
            let guard = group(*id).guard;
            for (_, packet) in story.scanned.iter().filter(|(other, _)| other == id) {
                prop_assert!(!overlap(event, packet, guard), "{id} scanned {packet:?} in {event:?}");
            }
            let windows = story.windows.iter().filter(|(other, _)| other == id);
            for (_, window) in windows.filter(|_| group(*id).yields == Yields::Window) {
                prop_assert!(!overlap(event, window, guard), "{id} kept {window:?} in {event:?}");
            }
        }
        let mut busy_until = HashMap::new();
        for (id, packet) in &story.sent {
            let last = busy_until.insert(id, packet.end);
            prop_assert!(last <= Some(packet.start), "{id} sent two packets at {packet:?}");
        }
    }

    fn a_resolved_room_of_nodes_has_the_same_settings(case in 0..1_000_000_u64) {
        let fields = any_nodes(case);
        let room = nodes::protocols().parse(&format!("({fields})")).unwrap();
        let resolved = room.resolved().trim().strip_prefix("Scenario(").unwrap().strip_suffix(')');
        let settings = |fields| format!("{:?}", nodes::point(fields).setup);
        prop_assert_eq!(settings(&fields), settings(resolved.unwrap()));
    }
}
