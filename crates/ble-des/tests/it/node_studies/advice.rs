use super::*;

fn about(fields: &str) -> String {
    warnings(&run(&format!("(runs: 100, {fields})")))
}

#[test]
fn missed_pairs_get_their_share_their_cause_and_a_remedy() {
    let short = about(&format!(r#"horizon: "300ms", nodes: [(count: 5, {ROLES})]"#));
    assert_says(&short, &["still lacked a pair", "of the pairs were found", "Try a horizon"]);

    let far = about(&format!(
        r#"horizon: "5s", nodes: [(count: 2, {ROLES}, distance: "1m"), ({ROLES}, distance: "5000m")]"#
    ));
    assert_says(&far, &["33.3% of the pairs", "cause is range", "a node of group 0"]);
    assert!(!far.contains("Try a horizon"), "{far}");

    let in_step = about(
        r#"horizon: "10s", nodes: [(count: 3, advertiser: (mode: Pda, adv_interval: "60ms"),
        scanner: (window: "20ms", interval: "60ms"))]"#,
    );
    assert_says(&in_step, &["No pair was found after", "mode: Rda"]);
}

#[test]
fn windows_that_own_events_take_are_warned_of() {
    let with = |yields: &str, window: &str| {
        about(&format!(
            r#"horizon: "2s", nodes: [(count: 2, yields: {yields}, advertiser: (adv_interval: "100ms"),
            scanner: (window: "{window}", interval: "200ms"))]"#
        ))
    };
    // Of a mean interval of 105 ms, a window of 80 ms and a span of 2.6 ms leave 21%.
    assert_says(&with("Window", "80ms"), &["lose 79% of their windows", "Shorten the window"]);
    assert_says(&with("Window", "200ms"), &["lose 100% of their windows", "cause is own events"]);
    assert!(!with("Window", "200ms").contains("Try a horizon"));
    assert!(!(with("Window", "20ms") + &with("Span", "200ms")).contains("their windows"));
}

#[test]
fn a_protocol_that_never_sends_or_listens_is_told_so_and_not_to_wait() {
    let with = |name: &str| {
        about(&format!(
            r#"horizon: "5s", nodes: [(count: 2, {ROLES}, protocol: Custom("{name}"))]"#
        ))
    };
    assert_says(&with("mute"), &["\"mute\", the nodes never sent", "`advertise`"]);
    assert_says(&with("deaf"), &["\"deaf\", the nodes never listened", "`scan`"]);
    assert!(!with("mute").contains("horizon"));
    assert_eq!(with("steady"), "");
}

#[test]
fn settings_that_a_protocol_does_not_use_are_not_blamed() {
    // As they are written, these nodes would saturate the channels, and no window would hold a PDU.
    let roles =
        r#"advertiser: (adv_interval: "20ms"), scanner: (window: "300us", interval: "60ms")"#;
    let with = |protocol: &str| {
        warnings(&run(&format!(
            r#"(runs: 2, horizon: "100ms", target: (adv_interval: "100ms"),
            nodes: [(count: 60, {roles}, protocol: {protocol}, parameters: {{"period": "10s"}})])"#
        )))
    };
    assert_says(&with("None"), &["saturated", "never be heard"]);
    let steered = with(r#"Custom("beacon")"#);
    assert!(!steered.contains("saturated") && !steered.contains("never be heard"), "{steered}");
}

#[test]
fn a_scanners_own_windows_are_not_blamed_during_its_burst() {
    let with = |burst: &str| {
        about(&format!(
            r#"horizon: "500ms", target: (adv_interval: "400ms"),
            scanners: [(window: "10ms", interval: "310ms", burst: {burst})]"#
        ))
    };
    assert_says(&with("None"), &["listens for only 10ms"]);
    let in_burst = with(r#"(window: "50ms", interval: "100ms", lasts: "1s")"#);
    assert!(in_burst.contains("undiscovered") && !in_burst.contains("10ms"), "{in_burst}");
}
