use super::*;
use crate::Desk;

const TOO_SHORT: &str = "is too short for the target's interval";
const SLOW: &str = r#"adv_interval: "10s""#;
const QUICK: &str = r#"adv_interval: "100ms""#;

/// The value in quotes that follows some words.
fn quoted_after<'a>(text: &'a str, words: &str) -> &'a str {
    text.split_once(words).unwrap().1.split('"').nth(1).unwrap()
}

fn impatient(scan: &str, timeout: &str) -> String {
    format!(r#"({scan} connect: ({EAGER}, timeout: "{timeout}", attempts: 1))"#)
}

#[test]
fn a_time_out_is_held_against_the_interval_and_its_remedies_work() {
    for (scan, how, gave_up) in [
        (String::new(), "60% of its first attempts hold none", 0.6),
        (format!("{EAGER},"), "just after it has heard one event", 1.0),
    ] {
        let text = room(&impatient(&scan, "4s"), SLOW, "");
        let results = simulate(&text);
        let said = warnings(&results);
        assert_says(&said, &[TOO_SHORT, how, "It makes no other", "100% timed out"]);
        assert_silent_on(&said, &["Try a horizon", "still trying", "event engine"]);
        let noise = 4.0 * f64::sqrt(gave_up * (1.0 - gave_up) / 400.0);
        assert!((figure(&results, "/connection/gave_up") - gave_up).abs() <= noise);
        let predicted = warnings(&scenario(&text).predict().unwrap());
        assert_says(&predicted, &[TOO_SHORT, how, "runs give up", "Lengthen the `timeout`"]);

        let longer = room(&impatient(&scan, quoted_after(&said, "A `timeout` of")), SLOW, "");
        let shorter = text.replace("10s", quoted_after(&said, "an adv_interval of"));
        for mended in [longer, shorter] {
            let results = simulate(&mended);
            assert_eq!((figure(&results, "/undiscovered"), warnings(&results).as_str()), (0.0, ""));
        }
    }
}

#[test]
fn a_time_out_on_the_edge_of_the_random_delay_is_given_its_share() {
    let results =
        simulate(&room(&impatient(&format!("{EAGER},"), "1002ms"), r#"adv_interval: "1s""#, ""));
    let said = warnings(&results);
    let share: f64 =
        said.split_once("So about ").unwrap().1.split('%').next().unwrap().parse().unwrap();
    // The channel of the PDU that counts moves it by up to a tenth of the delay's range.
    assert!((share / 100.0 - figure(&results, "/connection/gave_up")).abs() < 0.1, "{said}");
}

#[test]
fn a_time_out_that_does_no_harm_has_no_warning() {
    let for_ever = format!(r#"(connect: ({EAGER}, timeout: "4s"))"#);
    let beside_a_patient_one =
        format!(r#"{}, (connect: ({SCAN}, delay: "1s"))"#, impatient("", "1s"));
    for scanners in [for_ever, beside_a_patient_one, impatient("", "11s")] {
        assert_silent_on(&warnings(&simulate(&room(&scanners, SLOW, ""))), &[TOO_SHORT]);
    }
}

#[test]
fn attempts_that_keep_missing_the_events_are_offered_no_longer_horizon() {
    let initiator = format!(r#"(connect: ({EAGER}, timeout: "4s", retry_after: "6s"))"#);
    let said = warnings(&simulate(&room(&initiator, SLOW, "")));
    assert_says(&said, &[TOO_SHORT, "deaf for 6s each time", "mend that first"]);
    assert_silent_on(&said, &["Try a horizon"]);
}

#[test]
fn a_burst_hides_a_time_out_only_while_it_lasts() {
    let target = format!(r#"{SLOW}, burst: (adv_interval: "20ms", lasts: "30s")"#);
    let results = simulate(&room(&impatient(&format!("{EAGER},"), "4s"), &target, ""));
    assert_eq!(figure(&results, "/undiscovered"), 0.0);
    assert_says(
        &warnings(&results),
        &["After the burst, the `timeout`", "0% are connected within 1s, and 100% do not connect"],
    );
}

#[test]
fn the_scanner_that_spoils_requests_is_named_with_its_share() {
    let idle = r#"(window: "10ms", interval: "1s", active: true)"#;
    let text = room(&format!("(connect: ({EAGER})), {idle}, {GATEWAY}"), QUICK, "");
    let results = simulate(&text);
    let share = (100.0 * figure(&results, "/connection/requests_failed")).round();
    assert_says(
        &warnings(&results),
        &["scan requests of scanner 2", &format!("spoil {share}% of the"), "`active: false`"],
    );
    assert_says(&warnings(&scenario(&text).predict().unwrap()), &["scan requests of scanner 2"]);

    let passive = text.replace("active: true, back_off: false", "active: false");
    let directed = text.replace(QUICK, &format!("{QUICK}, scan_response: None"));
    // A scanner's own scan is over before its request.
    let own_scan = room(&format!("({EAGER}, active: true, connect: ({EAGER}))"), QUICK, "");
    for harmless in [passive, directed, own_scan] {
        assert_eq!(warnings(&simulate(&harmless)), "");
        assert_eq!(warnings(&scenario(&harmless).predict().unwrap()), "");
    }
}

#[test]
fn initiators_in_step_are_given_a_delay_and_no_longer_horizon() {
    let pair = |delay: &str| {
        let scanners = format!(r#"(connect: ({EAGER})), (connect: ({EAGER}, delay: "{delay}"))"#);
        room(&scanners, QUICK, "").replace(r#""60s""#, r#""3s""#)
    };
    let results = simulate(&pair("0ms"));
    let said = warnings(&results);
    assert!(figure(&results, "/undiscovered") > 0.9);
    assert_says(&said, &["scanner 0 and scanner 1 stay in step", "waiting does little"]);
    assert_silent_on(&said, &["Try a horizon"]);
    assert_says(&warnings(&scenario(&pair("0ms")).predict().unwrap()), &["stay in step"]);

    let once = warnings(&simulate(&room(r#"(count: 2, connect: "zephyr")"#, QUICK, "")));
    assert_says(&once, &["100% of the runs gave up", "only one of them"]);
    assert_silent_on(&once, &["Allow more"]);

    let mended = simulate(&pair(quoted_after(&said, "a `delay` of")));
    assert_eq!((figure(&mended, "/undiscovered"), warnings(&mended).as_str()), (0.0, ""));
}

#[test]
fn a_resonance_is_found_in_either_wait_and_its_suggestion_is_quicker() {
    let sparse = r#"window: "30ms", interval: "320ms""#;
    let of_connect = "resonates with the `interval` of scanner 0's `connect`";
    for (initiator, gate) in [
        (format!("(connect: ({sparse}))"), of_connect),
        (format!(r#"({EAGER}, connect: ({sparse}, delay: "150ms"))"#), of_connect),
        (format!("({sparse}, connect: ({EAGER}))"), "resonates with scanner 0's scan interval"),
    ] {
        // What the second scanner hears saves no run.
        let text = room(&format!("{initiator}, ({EAGER})"), r#"adv_interval: "315ms""#, "");
        let text = text.replace(r#""60s""#, r#""1h""#).replace("runs: 400", "runs: 100");
        let results = simulate(&text);
        let said = warnings(&results);
        assert_says(&said, &[gate]);
        let there = simulate(&text.replace("315ms", quoted_after(&said, "An adv_interval of")));
        assert!(5.0 * figure(&there, "/mean_s") < figure(&results, "/mean_s"), "{said}");
        assert_eq!(warnings(&there).find("resonates"), None);
    }
}

#[test]
#[ignore = "slow"]
fn a_suggested_interval_has_the_time_to_connect_that_is_promised() {
    let initiator = format!(r#"({EAGER}, connect: ({SCAN}, delay: "30ms"))"#);
    let text = room(&initiator, r#"adv_interval: "117.5ms""#, "");
    let results = scenario(&text).predict().unwrap();
    let point = results.points().next().unwrap();
    let suggestion = point.suggestion().unwrap();
    assert!(2.0 * suggestion.mean_s < point.predicted().unwrap().mean_s.unwrap());

    let there = simulate(
        &text.replace("117.5ms", quoted_after(&warnings(&results), "the best adv_interval")),
    );
    assert!((figure(&there, "/mean_s") - suggestion.mean_s).abs() < 4.0 * figure(&there, "/se_s"));
}

#[cfg(unix)]
#[test]
fn the_command_that_a_resonance_offers_finds_a_value() {
    let initiator = format!(
        r#"({SCAN}, loss: 0.1, connect: (window: "30ms", interval: "160ms", delay: "70ms"))"#
    );
    let text = room(&initiator, r#"adv_interval: "155ms""#, "").replace("runs: 400", "runs: 100");
    let desk = Desk::with(text);
    let printed = desk.run("run a.ron --no-predict").ok().err;
    assert_says(&desk.paste(&printed, "resonates").ok().out, &["are connected within", "best:"]);
}

#[test]
fn after_a_scan_the_delay_decides_whether_keeping_step_does_harm() {
    let with = |delay: &str| {
        let initiator = format!(r#"({EAGER}, connect: ({SCAN}, delay: "{delay}"))"#);
        let text = room(&initiator, r#"adv_interval: "120ms", mode: Pda"#, "");
        simulate(&text.replace(r#""60s""#, r#""5s""#))
    };
    // The next event comes 75 ms into the attempt, in its second window, or at 105 ms, after it.
    let [inside, outside] = ["45ms", "15ms"].map(with);
    assert_eq!((figure(&inside, "/undiscovered"), warnings(&inside).as_str()), (0.0, ""));
    assert_eq!(figure(&outside, "/undiscovered"), 1.0);
    assert_says(&warnings(&outside), &["resonates", "still trying to connect", "no remedy"]);
}

#[test]
fn only_initiators_count_for_whether_the_target_can_be_heard() {
    let pauses = r#"pauses: [(every: "10ms", lasts: "9.4ms")]"#;
    for (initiator, why) in [
        (format!("(loss: 1.0, connect: ({EAGER}))"), "never be heard by an initiator"),
        (format!("(sensitivity: -30, connect: ({EAGER}))"), "out of range of scanner 0"),
        (format!("({pauses}, connect: ({EAGER}))"), "No connection request can ever be sent"),
    ] {
        let text = room(&format!("{initiator}, ({EAGER})"), QUICK, "");
        let results =
            simulate(&text.replace(r#""60s""#, r#""2s""#).replace("runs: 400", "runs: 20"));
        assert_eq!(figure(&results, "/undiscovered"), 1.0);
        assert_says(&warnings(&results), &[why]);
        assert_silent_on(&warnings(&results), &["Try a horizon"]);
    }
}

#[test]
fn the_cause_of_late_runs_is_sought_at_the_initiator() {
    let scanners = format!("({EAGER}), (loss: 0.9, connect: ({EAGER}))");
    let said = warnings(&simulate(&room(&scanners, r#"adv_interval: "500ms""#, "")));
    assert_says(&said, &["still trying to connect", "Try a horizon"]);

    let sparse = format!(r#"({EAGER}), (connect: (window: "10ms", interval: "1010ms"))"#);
    let said = warnings(&simulate(&room(&sparse, QUICK, "").replace(r#""60s""#, r#""5s""#)));
    assert_says(&said, &["scanner 1 listens for only 10ms in 1010ms"]);
}

#[test]
fn each_end_is_charged_for_the_time_before_the_link() {
    let radio = r#"radio: (tx: "10mA", rx: "5mA", sleep: "0uA", per_event: "0uC")"#;
    let energy = |scanner: &str, target: &str| {
        let scanner =
            format!(r#"({scanner} {radio}, connect: (window: "10ms", interval: "100ms"))"#);
        let target = format!(r#"mean_interval: "1s", airtime: "200us", {radio}, {target}"#);
        let results = simulate(&room(&scanner, &target, "").replace("runs: 400", "runs: 1"));
        let energy = results.points().next().unwrap().energy().unwrap().clone();
        [energy.target_mean_ua.unwrap(), energy.scanner_mean_ua[0].unwrap()]
    };
    // Three PDUs of 200 µs at 10 mA, each with 190 µs at 5 mA; and a tenth of 5 mA.
    let expected = [3.0 * (2.0 + 0.95), 500.0];
    let scans_first = format!("{EAGER}, active: true,");
    for (scanner, target) in [("", ""), (&scans_first, ""), ("", "scan_response: None")] {
        let seen = energy(scanner, target);
        assert!(seen.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{seen:?}");
    }
}
