//! Bluetooth Mesh: its rules against values that are worked out here, and against references.

use ble_des::{MeshFigures, Protocols, Simulated};
use ble_des_tests::meshes::office;
use ble_des_tests::{point, simulated};
use ble_gap::params::Mesh;

use crate::{assert_mean, assert_near, assert_relative, assert_share};

/// The mesh's own source, which can see only what `ble-des` exports.
#[path = "../../../crates/ble-gap/src/mesh"]
mod as_a_user {
    use ble_des::{Advert, Done, Duration, Handled, Node, NodeId, Protocol, Report, TimerId};

    pub mod flooding;
}

fn figures(fields: &str) -> Simulated {
    simulated(&point(fields))
}

fn mesh(fields: &str) -> MeshFigures {
    figures(fields).mesh.unwrap()
}

/// The roles of the reference rows.
const ROLES: &str = r#"advertiser: (adv_interval: "20ms"), guard: "460us""#;
const LISTENS: &str = r#"window: "30ms", interval: "30ms""#;

/// Two relays between a sender and a lamp, which hear only their neighbours.
fn diamond(roles: &str, mesh: &str) -> String {
    format!(
        r#"horizon: "2s", deadlines: ["1s"], path_loss: (exponent: 10), nodes: [
        (position: ("0m", "0m"), {roles} mesh: ({mesh})),
        (count: 2, position: ("3m", "0m"), {roles} mesh: ({mesh})),
        (position: ("6m", "0m"), {roles} mesh: (relay_events: 0, {mesh}))]"#
    )
}

fn assert_matches_the_reference(divisor: u64) {
    let assert_within = |seen: &Simulated, share: f64, error: f64| {
        let own_error = (share * (1.0 - share) / seen.runs as f64).sqrt();
        assert_near(seen.within[0].share, share, own_error.hypot(error));
    };
    let lamps = format!(
        r#"{ROLES}, scanner: ({LISTENS}, loss: 0.1), mesh: (delay: (from: "0us", to: "10ms"))"#
    );
    let lamps = office((6, 5), &lamps);
    let seen = figures(&format!(
        r#"runs: {}, horizon: "2s", deadlines: ["30ms"], {lamps}"#,
        20_000 / divisor
    ));
    assert_within(&seen, 0.91385, 0.002);
    assert_mean(&seen, 0.0213076, 4.7e-5);

    let runs = 100_000 / divisor;
    let roles = format!("{ROLES}, scanner: ({LISTENS}),");
    for (delay, share, error) in
        [(r#""2.4ms""#, 0.67489, 0.0015), (r#"(from: "3ms", to: "13ms")"#, 0.9297, 0.00081)]
    {
        let room = diamond(&roles, &format!("events: 1, delay: {delay}"));
        assert_within(&figures(&format!("runs: {runs}, {room}")), share, error);
    }

    let seen = figures(&format!(
        r#"runs: {runs}, horizon: "2s", deadlines: ["1s"], path_loss: (exponent: 10),
        nodes: [(area: ("30m", "1m"), grid: (10, 1), {ROLES}, scanner: ({LISTENS}, loss: 0.2),
            mesh: (ttl: 5, relay_events: 1, delay: (from: "0us", to: "10ms")))]"#
    ));
    let found = &seen.found.unwrap()[0];
    assert_near(found.share, 0.35896, found.share_se.unwrap().hypot(0.00081));
}

#[test]
fn floods_match_an_independent_implementation() {
    assert_matches_the_reference(10);
}

#[test]
#[ignore = "slow"]
fn floods_match_it_over_as_many_runs_as_it_made() {
    assert_matches_the_reference(1);
}

#[test]
fn the_zephyr_preset_comes_within_5_percent_or_2_5_points_of_zephyrs_own_mesh() {
    let chain = r#"path_loss: (exponent: 10), nodes: [(area: ("18m", "1m"), grid: (6, 1), mesh: "zephyr")]"#;
    let relays = |mesh: &str| diamond("", &format!(r#"preset: "zephyr", {mesh}"#));
    for (room, zephyr) in [(chain.to_owned(), 0.01775), (relays(""), 0.01436)] {
        let seen = figures(&format!("runs: 20_000, {room}"));
        println!("{:?} ± {:?}", seen.mean_s, seen.se_s);
        assert_relative(seen.mean_s.unwrap(), zephyr, 0.05);
    }
    let share = figures(&format!("runs: 20_000, {}", relays("events: 1"))).within[0].share;
    println!("{share}");
    assert!((share - 0.678).abs() <= 0.025, "{share}");
}

/// How long a PDU of [`SIMPLE`] lasts, in ms.
const AIRTIME: f64 = 0.184;
/// Sends on channel 37 alone, with no guard and exactly 20 ms between events.
const SIMPLE: &str =
    r#"advertiser: (mode: Pda, adv_interval: "20ms", payload: 7, channels: [37]), guard: "0us""#;
/// Listens there from zero on.
const ON_37: &str = r#"scanner: (window: "1000s", interval: "1000s", starts: AtZero)"#;

/// Groups of such nodes along a line, each at so many metres. One hears another at 3 m, but not at 6.
fn line(groups: &[(i32, &str)]) -> String {
    let group = |(metres, mesh): &(i32, &str)| {
        format!(r#"(position: ("{metres}m", "0m"), {SIMPLE}, {ON_37}, mesh: ({mesh}))"#)
    };
    let groups: Vec<_> = groups.iter().map(group).collect();
    format!("path_loss: (exponent: 10), nodes: [{}]", groups.join(", "))
}

#[test]
fn each_hop_takes_its_delay_and_a_pdu_until_the_ttl_is_spent() {
    for (ttl, hops) in [(0, 1), (1, 1), (2, 2), (4, 4), (127, 5)] {
        let settings = format!(r#"events: 2, relay_events: 1, delay: "5ms", ttl: {ttl}"#);
        let nodes = [0, 3, 6, 9, 12, 15].map(|metres| (metres, settings.as_str()));
        let seen = figures(&format!(r#"runs: 2, deadlines: ["1s"], {}"#, line(&nodes)));
        assert_eq!(seen.found.unwrap()[0].share, f64::from(hops) / 5.0);
        assert_eq!(seen.mean_s, (hops == 5).then_some(0.02592));
        let seen = seen.mesh.unwrap();
        assert_eq!(seen.by_hop.len(), hops as usize);
        for hop in &seen.by_hop {
            assert_relative(1e3 * hop.mean_s, f64::from(hop.hop) * (5.0 + AIRTIME), 1e-9);
            assert_eq!(hop.nodes, 1.0);
        }
        // The last node relays too, after the latency has ended, unless the TTL is spent.
        let relays = if hops == 5 { 5 } else { hops - 1 };
        assert_eq!(seen.events_sent, f64::from(2 + relays));
        assert_eq!(seen.causes.map(|it| it.ttl), (hops < 5).then_some(1.0));
        let missed = (0..6).map(|node| (node > 0).then_some(f64::from(node > hops)));
        assert_eq!(seen.missed[0].by_node, missed.collect::<Vec<_>>());
    }
}

#[test]
fn a_delay_is_uniform_and_no_shorter_than_the_guard() {
    let room = line(&[(0, r#"delay: (from: "0ms", to: "10ms")"#), (3, "")]);
    let seen = figures(&format!("runs: 20_000, {}", room.replace("0us", "4ms")));
    // It is 4 ms for four draws in ten, and 7 ms on average for the others.
    assert_mean(&seen, 1e-3 * (0.4 * 4.0 + 0.6 * 7.0 + AIRTIME), 0.0);
}

#[test]
fn with_no_cache_two_nodes_pass_a_message_to_and_fro_until_its_ttl_is_spent() {
    let events = |cache: u32| {
        let settings = format!(r#"events: 1, delay: "25ms", cache: {cache}"#);
        mesh(&format!("runs: 1, {}", line(&[(0, &settings), (3, &settings)]))).events_sent
    };
    assert_eq!([0, 1].map(events), [7.0, 2.0]);
}

#[test]
fn a_cache_holds_the_nodes_own_message_until_so_many_others_have_come() {
    // The sender's message comes back after 100 ms. Meanwhile it hears a neighbour every 40 ms,
    // and if it has forgotten its own message, it relays that.
    let assert_cost = |cache: u32, expected: f64| {
        let sender = format!("events: 1, cache: {cache}");
        let echo = r#"events: 1, delay: "100ms""#;
        let neighbour = r#"events: 1, relay_events: 0, ttl: 0, every: "40ms""#;
        let room = line(&[(0, &sender), (3, echo), (-3, neighbour)]);
        let seen = mesh(&format!("runs: 20_000, {room}"));
        assert_near(seen.events_sent, expected, seen.events_sent_se.unwrap());
    };
    // Two always come, and the echo is lost only if one of them overlaps it.
    assert_cost(2, 3.0 - 2.0 * AIRTIME / 40.0);
    // Three come if the first that it can hear starts in the first 20 ms.
    assert_cost(3, 2.0 + (20.0 - AIRTIME) / 40.0);
    assert_cost(4, 2.0);
}

#[test]
fn a_relay_is_dropped_if_it_finds_so_many_waiting() {
    // The relay keeps each message for 100 ms, and is given one every 40 ms. So it has three, of
    // which two wait, if the last came within 20 ms.
    let dropped = |queue: u32| {
        let relay = format!(r#"events: 1, delay: "100ms", queue: {queue}"#);
        let neighbour = r#"events: 1, relay_events: 0, every: "40ms""#;
        let room = line(&[(0, "events: 1, relay_events: 0"), (3, &relay), (6, neighbour)]);
        mesh(&format!("runs: 20_000, {}", room.replace(", starts: AtZero", "")))
    };
    // A scanner that started earlier is on channel 37 in one run of three.
    let seen = dropped(2);
    assert_near(seen.dropped.unwrap(), (20.0 - AIRTIME) / 40.0 / 3.0, seen.dropped_se.unwrap());
    assert!(seen.causes.unwrap().queue > 0.0);
    assert_eq!(dropped(3).dropped, Some(0.0));
}

#[test]
fn a_message_waits_behind_background_traffic_that_is_under_way_at_zero() {
    let room = line(&[(0, r#"events: 2, every: "100ms""#), (3, "relay_events: 0")]);
    // A message that began in the last 40 ms holds the next up until those are over.
    let wait = 40.0 * 40.0 / 2.0 / 100.0;
    assert_mean(&figures(&format!("runs: 20_000, {room}")), 1e-3 * (wait + AIRTIME), 0.0);
    let cold = room.replace("mesh:", r#"warm_up: "0s", mesh:"#);
    assert_eq!(figures(&format!("runs: 200, {cold}")).max_s, Some(184e-6));
}

#[test]
fn background_traffic_collides_with_the_message() {
    let room = format!(
        r#"runs: 20_000, nodes: [(count: 2, {SIMPLE}, {ON_37}, mesh: (events: 1, relay_events: 0)),
        (count: 10, {SIMPLE}, {ON_37}, mesh: (events: 1, relay_events: 0, every: "25ms"))]"#
    );
    let missed = mesh(&room).missed[0].by_node[1].unwrap();
    assert_share(missed, 1.0 - (1.0 - 2.0 * AIRTIME / 25.0).powi(10), 20_000);
}

#[test]
#[ignore = "slow"]
fn a_longer_warm_up_than_the_usual_one_changes_nothing() {
    // The relays are busy for about half, nine tenths and all of the time.
    for every in ["1350ms", "750ms", "400ms"] {
        let run = |warm_up: &str| {
            let group =
                format!(r#"mesh: (preset: "zephyr-nordic", every: "{every}"), warm_up: {warm_up}"#);
            figures(&format!("runs: 1_000, {}", office((3, 3), &group)))
        };
        let [usual, long] = ["None", r#""20s""#].map(run);
        println!("{every}: {:?} and {:?} ± {:?}", usual.mean_s, long.mean_s, long.se_s);
        assert_mean(&usual, long.mean_s.unwrap(), long.se_s.unwrap());
    }
}

#[test]
fn misses_are_put_down_to_the_place_where_the_message_stopped() {
    let causes = |room: &str| mesh(&format!("runs: 50, {room}")).causes.unwrap();
    assert_eq!(causes(&line(&[(0, ""), (3, ""), (9, ""), (12, "")])).cut_off, 1.0);
    assert_eq!(causes(&line(&[(0, ""), (3, "relay_events: 0"), (6, "")])).cut_off, 1.0);
    assert_eq!(causes(&line(&[(0, ""), (3, "queue: 0"), (6, ""), (9, "")])).queue, 1.0);
    let once = "events: 1";
    let in_step = line(&[(0, once), (3, once), (3, once), (6, once), (9, once)]);
    assert_eq!(causes(&in_step).collided, 1.0);
    let pair = line(&[(0, ""), (3, r#"delay: "1s""#), (6, "")]);
    assert_eq!(causes(&pair.replace("AtZero", "AtZero, loss: 1")).unheard, 1.0);
    assert_eq!(causes(&format!(r#"horizon: "500ms", {pair}"#)).horizon, 1.0);
}

#[test]
fn so_many_relays_are_spread_evenly_over_a_grid() {
    let setup = point(&office((6, 6), r#"mesh: (preset: "zephyr", relays: 4)"#)).setup;
    let relays = setup.nodes[0].mesh().unwrap().relays.clone().unwrap();
    let cells: Vec<_> = relays.iter().map(|node| (node.0 % 6, node.0 / 6)).collect();
    assert_eq!(cells, [(1, 1), (4, 1), (1, 4), (4, 4)]);
    for chosen in 0..=35 {
        let group = format!(r#"mesh: (preset: "zephyr", relays: {chosen})"#);
        let setup = point(&office((7, 5), &group)).setup;
        let mesh = setup.nodes[0].mesh().unwrap();
        assert_eq!(setup.nodes[0].ids().filter(|id| mesh.is_relay(*id)).count(), chosen);
    }
}

#[test]
fn the_meshs_source_gives_the_same_runs_as_a_users_protocol() {
    use as_a_user::flooding::{Flooding, MeshSettings};
    let every = Some(ble_des::Duration::from_millis(900));
    let ble_gap::mesh::MeshSettings { events, relay_events, ttl, cache, .. } = Mesh::USUAL;
    let settings = MeshSettings {
        events,
        relay_events,
        shortest_delay: ble_des::Duration::ZERO,
        longest_delay: ble_des::Duration::from_millis(9),
        ttl,
        queue: 1,
        cache,
        every,
    };
    let run = |host: &str| {
        let group = format!(r#"{ROLES}, scanner: ({LISTENS}), warm_up: "500ms", {host}"#);
        let text = format!("(runs: 40, until: Delivered, {})", office((5, 4), &group));
        let protocols = Protocols::new().with("mine", move || Flooding::new(settings));
        let results = protocols.parse(&text).unwrap().run().unwrap();
        results.points().next().unwrap().simulated().unwrap().clone()
    };
    let ours = run(r#"mesh: (delay: (from: "0ms", to: "9ms"), queue: 1, every: "900ms")"#);
    let theirs = run(r#"protocol: Custom("mine")"#);
    assert_eq!((&theirs.curve, &theirs.found_curve), (&ours.curve, &ours.found_curve));
    let dropped = theirs.custom.unwrap()[MeshSettings::DROPPED].mean;
    let [theirs, ours] = [theirs.mesh, ours.mesh].map(Option::unwrap);
    assert_eq!((theirs.by_hop, theirs.events_sent), (ours.by_hop, ours.events_sent));
    assert!(dropped > 0.0 && Some(dropped) == ours.dropped);
}
