//! How places are read: from fields, flags and tables.

use std::fs;

use ble_des_tests::point;
use ble_scenario::{Assignment, Overrides, Scenario, ScenarioError, Source, with_field};

const SCANNERS: &str = r#"scanners: [(window: "30ms", interval: "30ms")]"#;

fn site(group: &str) -> String {
    format!(r#"(until: All, {SCANNERS}, crowd: [(adv_interval: "1s", {group})])"#)
}

fn parsed(source: &Source, flags: &[(&str, &str)]) -> Result<Scenario, ScenarioError> {
    let set = flags.iter().map(|(name, value)| Assignment::new(name, value)).collect();
    Scenario::parse(source, &Overrides { set, ..Overrides::default() })
}

fn read(text: &str, flags: &[(&str, &str)]) -> Result<Scenario, ScenarioError> {
    parsed(&Source::from_reader("site.ron", text.as_bytes())?, flags)
}

/// Reads a scenario in a folder with these files.
fn beside(
    text: &str,
    files: &[(&str, &[u8])],
    flags: &[(&str, &str)],
) -> Result<Scenario, ScenarioError> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    fs::write(folder.path().join("site.ron"), text).unwrap();
    parsed(&Source::read(&folder.path().join("site.ron"))?, flags)
}

fn with_table(bytes: &[u8]) -> Result<Scenario, ScenarioError> {
    beside(&site(r#"positions: "tags.csv""#), &[("tags.csv", bytes)], &[])
}

fn positions(scenario: &Scenario, point: usize) -> Vec<[f64; 3]> {
    let group = &scenario.points[point].setup.crowd[0];
    let place = group.advertiser.place.as_ref().unwrap();
    (0..group.count).map(|it| place.region(it).origin).map(|it| [it.x.0, it.y.0, it.z.0]).collect()
}

#[track_caller]
fn assert_refused(outcome: Result<Scenario, ScenarioError>, words: &[&str]) {
    let error = outcome.map(|_| ()).expect_err(words[0]).to_string();
    assert!(words.iter().all(|word| error.contains(word)), "{words:?} in:\n{error}");
}

#[test]
fn a_table_is_read_as_people_save_it() {
    let flat = [[1.5, 2.0, 0.0], [-30.0, 4.25, 0.0]];
    let high = [[1.5, 2.0, 6.0], [-30.0, 4.25, 0.5]];
    let tables = [
        ("1.5,2\n-30,4.25", flat),
        ("x,y\r\n1.5,2\r\n\r\n-30,4.25\r\n,\r\n", flat),
        ("x,y\r1.5, 2\r-30, 4.25\r", flat),
        ("\u{feff}1,5;2\n-30;4,25\n", flat),
        ("sep=;\nX;Y;Z\n1,5;2;\n-30;4,25;\n", flat),
        (
            "Hall 2, east wing (x, y)\nexported,2027-01-01,1\n\nname,y,x\nA,2,1.5\nB,4.25,-30\n",
            flat,
        ),
        ("Hall 2\n\ndoor,1.5,2\n\"rack; 1, left\",-30,4.25\n", flat),
        ("Hall 2;;\n;;\nTür;1,5;2\nTor;−30;4,25\n", flat),
        ("1.5,2,door\n-30,4.25,rack", flat),
        ("#1,1.5,2\n#2,-30,4.25", flat),
        ("# x,y\n1.5,2\n# 9,9\n-30,4.25", flat),
        ("\"x\",\"y\"\n\"1,5\",\"2\"\n\"-30\",\"4,25\"", flat),
        ("x,y\n1.5,2\nx,y\n-30,4.25", flat),
        ("x,y\n1.5m,200 cm\n-3e1,+4.25", flat),
        ("1.5\t2\t6\n-30\t4.25\t.5", high),
        ("1,5\t2\t6\n-30\t4,25\t0,5", high),
        ("1.500;2.000;6.000\n-30.000;4.250;0.500", high),
        (",id,pos_x,posY,Height (m),rssi\n0,7,1.5,2,6,-60\n1,8,-30,4.25,0.5,-70", high),
        ("x [mm];y [mm];z [cm]\n1500;2000;600\n-30000;4250;50", high),
        ("x mm;y mm;z mm\n1.500,0;2 000;6 000,0\n-30.000,0;4250;500", high),
        ("name,x,y\n,-,-\na,1.5,2\nb,-30,4.25", flat),
        ("x,y,z\nm,m,cm\n1.5,2,600\n-30,4.25,50", high),
    ];
    for (table, expected) in tables {
        let units = || table.encode_utf16();
        let little: Vec<u8> = units().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = [0xfeff]
            .into_iter()
            .chain(units().filter(|it| *it != 0xfeff))
            .flat_map(u16::to_be_bytes)
            .collect();
        for bytes in [table.as_bytes(), &little, &big] {
            let scenario = with_table(bytes).unwrap_or_else(|error| panic!("{table:?}: {error}"));
            assert_eq!(positions(&scenario, 0), expected, "{table:?}");
        }
    }
    assert_eq!(positions(&with_table(b"T\xfcr;1,5;2\nTor;-30;4,25").unwrap(), 0), flat);
}

#[test]
fn a_table_that_could_be_misread_is_refused_with_its_line() {
    let tables = [
        ("1,5,2,5\n3,5,4,5", "line 1", "which of these 4 numbers"),
        ("1,2\n\n\n3,5,4", "line 4", "other numbers"),
        ("1,2,3\n3,5", "line 2", "z is missing"),
        ("x,y\n1,2\n3,5,4,5", "line 3", "4 cells, and the header 2"),
        ("1,5 2,5\n3,5 4,5", "line 1", "not clear"),
        ("1,10.5,3\n2,4,7\n3,9,9", "line 1", "an id, x and y"),
        ("101,10.5,3\n230,4,70", "line 1", "an id, x and y"),
        ("x;y\n1,5;2\n3.5;4", "line 3", "another decimal mark"),
        ("x;y\n5;2\n1.234;4", "line 3", "between thousands"),
        ("x,y\n\"1,234\",2", "line 2", "between thousands"),
        ("x;y\n1;2\n1.23,5;4", "line 3", "not a number"),
        ("#REF!,2\n3,4", "line 1", "x is `#REF!`"),
        ("1.5,\n3,4", "line 1", "y is missing"),
        ("a,1,2\n#b,3,4", "line 2", "a name or a comment"),
        ("lat,lon\n52.1,4.3", "line 1", "names no x and no y"),
        ("x,old x,y\n1,2,3", "line 1", "could be x"),
        ("x (px),y (px)\n1,2", "line 1", "convert it to metres"),
        ("name,x,y\na,1,2\nb,,\nc,3,4", "line 3", "x is missing"),
        ("a,1.5,n/a\nb,1,2", "line 1", "y is `n/a`"),
        ("x,y\n1,NaN\n1,2", "line 2", "not a number"),
        ("x,y\n1,1e999", "line 2", "past the limit"),
        ("name,x,y\na,1,2\nTotal,1,2", "line 3", "summary"),
        ("1,2\nx,y\n3,4", "line 1", "above the header"),
        ("x,y,name\n1,2,\"a\n3,4,b\n", "line 2", "a quote"),
        ("x,y\n", "line 1", "no row has two numbers"),
        ("", "line 1", "no row has two numbers"),
    ];
    for (table, line, cause) in tables {
        assert_refused(with_table(table.as_bytes()), &[cause, &format!("`tags.csv`, {line}:")]);
    }
    assert_refused(with_table(b"PK\x03\x04\0\0"), &["is not text"]);
    assert_refused(read(&site(r#"positions: "nowhere.csv""#), &[]), &["cannot read nowhere.csv"]);
    assert_refused(read(&site(r#"positions: ".""#), &[]), &["is not a file"]);
}

#[test]
fn the_resolved_scenario_carries_the_positions_and_not_the_file() {
    for count in [2, 2_000, 120_000] {
        let rows: String = (0..count)
            .map(|it| format!("tag,{},{},1.5\n", f64::from(it) / 7.0, it % 977))
            .collect();
        let scenario = with_table(rows.as_bytes()).unwrap();
        assert_eq!(scenario.points[0].setup.neighbours(), count as u64);
        assert!(!scenario.resolved.contains("tags.csv"));
        let again = read(&scenario.resolved, &[]).unwrap();
        assert!(again.points == scenario.points && again.resolved == scenario.resolved);
    }
    assert_refused(
        with_table("1.5,2\n".repeat(200_001).as_bytes()),
        &["limit of 200000 positions", "line 200001"],
    );
}

#[test]
fn a_sweep_over_files_labels_its_points_by_their_names() {
    let files: [(_, &[u8]); 2] = [("a.csv", b"1,2"), ("b.csv", b"3,4\n5,6")];
    let swept = site(r#"positions: "$plan""#).replacen(
        '(',
        r#"(sweep: {"plan, n": [("a.csv", 1), ("b.csv", 2)]}, runs: "$n", "#,
        1,
    );
    let by_flag =
        beside(&site(r#"radius: "5m""#), &files, &[("crowd.positions", "[a.csv, b.csv]")]);
    for scenario in [beside(&swept, &files, &[]).unwrap(), by_flag.unwrap()] {
        assert!(scenario.label(&scenario.points[1]).contains(" = b.csv"));
        assert_eq!(positions(&scenario, 1), [[3.0, 4.0, 0.0], [5.0, 6.0, 0.0]]);
        assert_eq!(read(&scenario.resolved, &[]).unwrap().points, scenario.points);
    }
    let chosen = beside(&swept, &files, &[("plan", "a.csv")]).unwrap();
    assert_eq!((chosen.points.len(), positions(&chosen, 0)), (1, vec![[1.0, 2.0, 0.0]]));
}

#[test]
fn a_place_that_cannot_be_is_refused_by_its_cause() {
    let area = r#"area: ("6m", "4m")"#;
    let groups = [
        (r#"count: 2, area: ("0m", "4m")"#.to_owned(), "has no size"),
        (r#"count: 2, area: ("6m", "-4m")"#.to_owned(), "has no size"),
        (r#"count: 2, area: ("6m", "4m", "3m")"#.to_owned(), "two lengths"),
        (r#"count: 2, area: "24m""#.to_owned(), "two lengths"),
        ("count: 2, area: (6, 4)".to_owned(), "no unit"),
        (area.to_owned(), "needs `count`"),
        (format!("count: 5, {area}, grid: (3, 2)"), "`count` is 5, but `grid` gives 6"),
        (format!("{area}, grid: (0, 2)"), "cannot be zero"),
        (format!("{area}, grid: (1.5, 2)"), "whole number"),
        (format!("{area}, grid: 6"), "columns and rows"),
        (format!("{area}, grid: (1000000, 1000000)"), "past the limit"),
        ("grid: (3, 2)".to_owned(), "needs an `area`"),
        (format!(r#"count: 2, {area}, radius: "3m""#), "`radius` and `area`"),
        (format!("count: 2, {area}, rssi: -50"), "`area` and `rssi`"),
        (
            r#"position: ("1m", "1m"), positions: [("1m", "1m")]"#.to_owned(),
            "`position` and `positions`",
        ),
        (
            r#"count: 2, positions: [("1m", "1m")]"#.to_owned(),
            "`count` is 2, but `positions` gives 1",
        ),
        ("positions: []".to_owned(), "is empty"),
        (r#"positions: [("1m", "1m", "1m", "1m")]"#.to_owned(), "three with the height"),
        (r#"count: 2, speed: "1m/s""#.to_owned(), "needs a place"),
        ("count: 0".to_owned(), "nothing advertises"),
    ];
    for (group, cause) in groups {
        assert_refused(read(&site(&group), &[]), &[cause]);
    }
    let plain = site("count: 2");
    assert_refused(read(&plain, &[("until", "Target")]), &["needs `target`", "until: All"]);
    assert_refused(
        read(&plain, &[("scanners.area", "(9m, 9m)"), ("scanners.grid", "(101, 100)")]),
        &["limit of 10000"],
    );
    let target = format!(r#"(adv_interval: "1s", {area}, grid: (2, 1))"#);
    assert_refused(read(&plain, &[("target", &target)]), &["the target is one device"]);
}

#[test]
fn a_site_of_100_000_tags_and_1_000_gateways_is_within_the_limits() {
    let site = point(
        r#"until: All, scanners: [(preset: "esphome", area: ("900m", "600m"), grid: (50, 40))],
        crowd: [(count: 200_000, adv_interval: "5s", area: ("900m", "600m"))]"#,
    );
    assert_eq!((site.setup.scanners.len(), site.setup.neighbours()), (2_000, 200_000));
    assert!(site.setup.floor().unwrap().cells() < 4_100);
}

#[test]
fn a_flag_or_a_form_takes_away_only_what_cannot_stay() {
    let centre = r#"position: ("1m", "2m", "3m")"#;
    let cases = [
        (
            format!(r#"{centre}, radius: "5m""#),
            ("radius", "9m"),
            format!(r#"{centre}, radius: "9m""#),
        ),
        (centre.to_owned(), ("radius", "9m"), r#"radius: "9m""#.to_owned()),
        (
            format!(r#"{centre}, radius: "5m""#),
            ("area", "(6m, 4m)"),
            format!(r#"{centre}, area: ("6m", "4m")"#),
        ),
        (
            r#"area: ("6m", "4m"), grid: (2, 1)"#.to_owned(),
            ("position", "(1m, 2m, 3m)"),
            format!(r#"{centre}, area: ("6m", "4m"), grid: (2, 1)"#),
        ),
        (
            format!(r#"{centre}, area: ("6m", "4m"), grid: (2, 1)"#),
            ("rssi", "-50"),
            "rssi: -50".to_owned(),
        ),
        (
            format!(r#"{centre}, area: ("6m", "4m")"#),
            ("positions", "[(1m, 2m), (3m, 4m)]"),
            r#"positions: [("1m", "2m"), ("3m", "4m")]"#.to_owned(),
        ),
    ];
    for (before, (field, value), after) in cases {
        let [before, after] = [before, after].map(|place| site(&format!("count: 2, {place}")));
        let expected = read(&after, &[]).unwrap().points;
        let path = format!("crowd.0.{field}");
        assert_eq!(read(&before, &[(&path, value)]).unwrap().points, expected, "{after}");
        let edited = with_field(&before, &path, Some(value)).unwrap();
        assert_eq!(read(&edited, &[]).unwrap().points, expected, "{after}");
    }
}

#[test]
fn a_scanners_place_is_said_to_do_nothing_among_devices_with_none() {
    let flags = [("scanners.area", "(9m, 9m)"), ("scanners.speed", "1m/s")];
    let warnings = read(&site("count: 2"), &flags).unwrap().warnings.join("\n");
    assert!(
        warnings.contains("`area` has no effect") && warnings.contains("`speed` has no effect")
    );
    assert_eq!(read(&site(r#"count: 2, distance: "1m""#), &flags).unwrap().warnings, [""; 0]);
}
