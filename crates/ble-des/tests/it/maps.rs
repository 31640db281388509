//! A site's map, its worst place and its moving groups, on sites whose answer is known.

use ble_des::{
    MapFound, MissCause, Options, Results, Runner, Scenario, SiteMap, Titles, WorstPlace,
};

use crate::outputs::{records, texts};
use crate::{Desk, answer, unwrapped};

const LISTENS: &str = r#"window: "100ms", interval: "100ms""#;
/// These tags are heard to about 30 m.
const SPARSE: &str = r#"count: 60, adv_interval: "1s", tx_power: -8, area: ("30m", "20m")"#;
/// These are heard everywhere.
const LOUD: &str = r#"count: 60, adv_interval: "1s", tx_power: 20, area: ("30m", "20m")"#;

/// An inventory of 3 s.
fn site(settings: &str, scanner: &str, crowd: &str) -> String {
    format!(
        r#"(until: All, horizon: "3s", deadlines: ["3s"], {settings},
        path_loss: (exponent: 3.2, shadowing: 3), scanners: [({scanner})], crowd: [({crowd})])"#
    )
}

fn run(text: &str) -> Results {
    let runner = Runner::new().options(Options::default().without_prediction());
    runner.run(&Scenario::parse(text).unwrap()).unwrap()
}

fn map(results: &Results) -> &SiteMap {
    results.points().next().unwrap().simulated().unwrap().map.as_ref().unwrap()
}

fn found(results: &Results) -> &MapFound {
    &map(results).found[0]
}

fn share(results: &Results) -> f64 {
    results.points().next().unwrap().simulated().unwrap().found.as_ref().unwrap()[0].share
}

/// The share that a map gives for the cells of a place.
fn share_at(map: &SiteMap, place: &WorstPlace) -> f64 {
    let (mut all, mut found) = (0.0, 0.0);
    for (cell, devices) in map.devices.iter().enumerate() {
        let x = map.x_m + map.width_m * ((cell % map.columns) as f64 + 0.5) / map.columns as f64;
        let y = map.y_m + map.depth_m * ((cell / map.columns) as f64 + 0.5) / map.rows as f64;
        if (x - place.x_m).abs() < place.width_m / 2.0
            && (y - place.y_m).abs() < place.depth_m / 2.0
        {
            all += devices;
            found += devices * map.found[0].share[cell].unwrap_or(0.0);
        }
    }
    found / all
}

fn picture(results: &Results, name: &str) -> String {
    results.plots(Titles::Shown).into_iter().find(|it| it.file_name == name).unwrap().svg
}

fn words(svg: &str) -> String {
    unwrapped(&texts(svg).join(" "))
}

/// How light a colour such as `#21908C` is in grey, from 0 to 255.
fn grey(colour: &str) -> f64 {
    let part = |at: usize| f64::from(u8::from_str_radix(&colour[at..at + 2], 16).unwrap());
    0.2126 * part(1) + 0.7152 * part(3) + 0.0722 * part(5)
}

/// The x and the grey of each coloured rectangle: those of the scale, and those of the floor.
fn colours(svg: &str) -> [Vec<(f64, f64)>; 2] {
    let picture = roxmltree::Document::parse(svg).unwrap();
    let number =
        |node: roxmltree::Node, name| node.attribute(name).unwrap().parse::<f64>().unwrap();
    let rectangles = picture.descendants().filter(|it| it.has_tag_name("rect"));
    let is_coloured = |fill: &str| fill != "none" && fill[1..3] != fill[5..7];
    let coloured: Vec<_> =
        rectangles.filter(|it| is_coloured(it.attribute("fill").unwrap())).collect();
    let (scale, floor): (Vec<_>, Vec<_>) =
        coloured.iter().partition(|it| number(**it, "y") == number(coloured[0], "y"));
    let read = |it: roxmltree::Node| (number(it, "x"), grey(it.attribute("fill").unwrap()));
    [scale, floor].map(|all| all.into_iter().map(read).collect())
}

#[test]
fn a_far_corner_is_named_and_range_limits_it() {
    for (scanner, x, y) in [(r#"("2m", "2m")"#, 30.0, 20.0), (r#"("28m", "2m")"#, 0.0, 20.0)] {
        let text = site("runs: 3_000", &format!("{LISTENS}, position: {scanner}"), SPARSE);
        let results = run(&text);
        let worst = found(&results).worst.unwrap();
        assert!((worst.x_m - x).hypot(worst.y_m - y) < 3.0, "{worst:?}");
        assert_eq!(worst.limited_by, Some(MissCause::Range));

        let said = answer(&results.to_html());
        let place = format!("is around ({:.1} m, {:.1} m), where", worst.x_m, worst.y_m);
        let place = [
            place.replace(".0 m", " m"),
            format!("is around ({:.0} m, {:.0} m)", worst.x_m, worst.y_m),
        ];
        assert!(place.iter().any(|it| said.contains(it)), "{said}");
        assert!(said.contains("Range limits it") && said.contains("more `tx_power`"), "{said}");
        assert!(unwrapped(&results.to_string()).contains("Range limits it"));
        assert_eq!(results.plots(Titles::Shown)[0].file_name, "map.svg");
    }
}

#[test]
fn like_corners_are_tied_and_a_listed_tag_is_named_by_its_position() {
    let tags = |last: &str| {
        format!(
            r#"adv_interval: "1s", tx_power: -8, positions: [("1m", "1m"), ("-29.37m", "4m"), {last}]"#
        )
    };
    let alone = run(&site("runs: 500", LISTENS, &tags(r#"("3m", "9m")"#)));
    let said = answer(&alone.to_html());
    assert!(said.contains("The worst place is at (-29.37 m, 4 m)"), "{said}");
    // Only the three cells that hold a tag have a colour.
    assert_eq!(colours(&picture(&alone, "map.svg"))[1].len(), 3);

    let tied = run(&site("runs: 500", LISTENS, &tags(r#"("29.37m", "-4m")"#)));
    assert!(answer(&tied.to_html()).contains("One of the worst places is at ("));
    assert!(words(&picture(&tied, "map.svg")).contains("Tied for worst"));
    assert!(words(&picture(&alone, "map.svg")).contains("Worst place"));
}

#[test]
fn each_cause_is_named_and_what_is_said_to_help_does() {
    let dense = r#"count: 1500, adv_interval: "1s", payload: 31, area: ("4m", "4m")"#;
    let short = r#"window: "10ms", interval: "100ms""#;
    let lossy = format!("{LISTENS}, loss: 0.7");
    let slow = LOUD.replace("1s", "6s");
    let cases = [
        (LISTENS, SPARSE, "Range limits", "more `tx_power`", ("tx_power: -8", "tx_power: 0")),
        (LISTENS, dense, "Collisions limit", "shorter PDUs", ("payload: 31", "payload: 3")),
        (short, LOUD, "Timing limits", "a longer `window`", ("10ms", "50ms")),
        (LISTENS, &slow, "Timing limits", "so a shorter `adv_interval`", ("6s", "2s")),
        (&lossy, LOUD, "Loss limits", "a shorter `adv_interval`", ("1s", "300ms")),
    ];
    for (scanner, crowd, cause, remedy, (from, to)) in cases {
        let text = site("runs: 20", scanner, crowd);
        let results = run(&text);
        let said = answer(&results.to_html());
        assert!(said.contains(cause) && said.contains(remedy), "{text}\n{said}");
        let missed = 1.0 - share(&results);
        assert!(1.0 - share(&run(&text.replace(from, to))) < missed / 2.0, "{text}");
    }
}

#[test]
fn no_place_is_named_on_a_floor_that_is_the_same_everywhere() {
    let lossy = format!("{LISTENS}, loss: 0.7");
    // With one rare window, all the tags of a run are found or missed together.
    for scanner in [&lossy, r#"window: "2s", interval: "10s""#] {
        let crowd = LOUD.replace("tx_power: 20", r#"tx_power: 20, airtime: "1us""#);
        let sites = (1..=10).flat_map(|seed| [1, 2, 10, 100].map(|runs| (seed, runs)));
        let named = sites.filter(|(seed, runs)| {
            let results = run(&site(&format!("seed: {seed}, runs: {runs}"), scanner, &crowd));
            found(&results).worst.is_some()
        });
        // At most one in a hundred may be, so two of forty would be a surprise.
        assert!(named.count() <= 1, "{scanner}");
    }
    let said = answer(&run(&site("runs: 10", &lossy, LOUD)).to_html());
    assert!(said.contains("No place stands out from the noise of 10 runs. Loss limits the floor"));
}

#[test]
#[ignore = "slow"]
fn the_worst_place_of_a_few_runs_is_about_as_bad_as_it_is_said_to_be() {
    const SEEDS: u32 = 30;
    let scanners = [
        format!(r#"{LISTENS}, position: ("2m", "2m")"#),
        format!(r#"{LISTENS}, loss: 0.3, position: ("15m", "10m"), sensitivity: -87"#),
        r#"window: "1s", interval: "5s", area: ("30m", "20m"), grid: (2, 1), sensitivity: -80"#
            .to_owned(),
        format!(r#"{LISTENS}, area: ("30m", "20m"), sensitivity: -85"#),
    ];
    for scanner in scanners {
        let truth = run(&site("seed: 1000, runs: 30_000", &scanner, SPARSE));
        for runs in [3, 30, 300] {
            let places = (1..=SEEDS).filter_map(|seed| {
                found(&run(&site(&format!("seed: {seed}, runs: {runs}"), &scanner, SPARSE))).worst
            });
            let mut errors = Vec::new();
            for place in places {
                let real = share_at(map(&truth), &place);
                assert!(real < share(&truth), "{scanner}, {runs} runs: {place:?}");
                errors.push((real - place.share, place.share_se));
            }
            let count = errors.len() as f64;
            let bias = errors.iter().map(|it| it.0).sum::<f64>() / count;
            let error = errors.iter().map(|it| it.1).sum::<f64>() / count;
            println!("{scanner}, {runs} runs: {count} named, too low by {bias:.3} ± {error:.3}");
            assert!(runs < 300 || count > 0.0, "{scanner}");
            // The least of 400 single cells would be about three standard errors too low.
            assert!(count < 10.0 || bias < 2.0 * error, "{scanner}, {runs} runs");
        }
    }
}

#[test]
fn the_colours_read_in_grey_and_chance_makes_no_hole() {
    let holed = picture(&run(&site("runs: 300", LISTENS, SPARSE)), "map.svg");
    let [scale, floor] = colours(&holed);
    assert!(scale.windows(2).all(|pair| pair[0].1 <= pair[1].1 + 0.5), "{scale:?}");
    let range = |cells: &[(f64, f64)]| {
        let greys = || cells.iter().map(|it| it.1);
        (greys().fold(255.0, f64::min), greys().fold(0.0, f64::max))
    };
    let (black, white) = range(&scale);
    let (darkest, lightest) = range(&floor);
    assert!(white - black > 180.0 && lightest - darkest > 140.0);

    // One tag in a thousand is missed, anywhere. Unpooled, its cell would be at about 98%.
    let nearly = run(&site("runs: 300", &format!("{LISTENS}, loss: 0.04"), LOUD));
    assert!((0.998..0.9999).contains(&share(&nearly)), "{}", share(&nearly));
    let [same_scale, floor] = colours(&picture(&nearly, "map.svg"));
    assert_eq!(same_scale.len(), scale.len());
    assert!(white - range(&floor).0 < 0.15 * (white - black), "{:?}", range(&floor));

    // Two runs leave most cells without a tag, but the floor has no gaps.
    let few = run(&site("runs: 2", LISTENS, &LOUD.replace("1s", "100ms")));
    assert!(found(&few).share.iter().filter(|it| it.is_none()).count() > 200);
    assert_eq!(colours(&picture(&few, "map.svg"))[1].len(), map(&few).rows);
}

#[test]
fn only_a_scanner_that_stands_still_is_marked_at_a_spot() {
    let keys = ["scanner ", "somewhere in here", "a scanner's way", "further out"];
    let places = [
        (r#"position: ("-10m", "25m")"#, [true, false, false, false]),
        (r#"position: ("5m", "5m"), radius: "3m""#, [false, true, false, false]),
        (r#"area: ("5m", "5m"), speed: "1m/s""#, [false, true, true, false]),
        (r#"position: ("-500m", "5m"), speed: "200m/s""#, [false, false, true, false]),
        (r#"position: ("500m", "5m")"#, [false, false, false, true]),
    ];
    for (place, expected) in places {
        let results = run(&site("runs: 2", &format!("{LISTENS}, {place}"), SPARSE));
        let said = words(&picture(&results, "map.svg"));
        assert_eq!(keys.map(|key| said.contains(key)), expected, "{place}: {said}");
    }
}

#[test]
fn a_sweep_shows_its_worst_and_its_best_and_keeps_cells_out_of_the_csv() {
    let crowd = SPARSE.replace("-8", r#""$power""#);
    let desk = Desk::with(site(
        r#"runs: 100, sweep: {"power": [-12, -20, -4, -16, -8, -14]}"#,
        LISTENS,
        &crowd,
    ));
    let printed = unwrapped(&desk.run("run a.ron --no-predict --out out").ok().out);
    assert!(printed.contains("map: At power = -20, ") && printed.contains("map: At power = -4, "));
    let said = words(&desk.read("out/map.svg"));
    assert!(said.contains("4 of 6 points"), "{said}");
    assert!(said.find("power = -20").unwrap() < said.find("power = -4").unwrap(), "{said}");

    let header = &records(&desk.read("out/results.csv"))[0];
    let of_map: Vec<_> = header.iter().filter(|it| it.contains(".map")).collect();
    assert!(
        of_map.len() < 20 && of_map.contains(&"simulated.map.found.0.worst.limited_by"),
        "{of_map:?}"
    );

    let json = desk.read("out/results.json");
    let parsed: serde_json::Value = serde_json::from_str(&json).unwrap();
    let map = &parsed["points"][0]["simulated"]["map"];
    let cells = map["columns"].as_u64().unwrap() * map["rows"].as_u64().unwrap();
    assert_eq!(map["found"][0]["share"].as_array().unwrap().len() as u64, cells);
    assert!((json.len() as u64) < 6 * 40 * cells, "{}", json.len());
}

#[test]
fn a_pallet_is_found_within_an_interval_of_coming_into_range() {
    for way in [1.0, -1.0] {
        // 30 dB are left for the way beyond the first metre, which is 10 m at this exponent.
        let results = run(&format!(
            r#"(until: All, horizon: "10s", runs: 200, path_loss: (exponent: 3, at_1m: 40),
            scanners: [({LISTENS}, sensitivity: -70)],
            crowd: [(count: 10, adv_interval: "1s", tx_power: 0, position: ("{}m", "0m"), speed: "{}m/s")])"#,
            -20.0 * way,
            5.0 * way,
        ));
        let json: serde_json::Value = serde_json::from_str(&results.to_json()).unwrap();
        let pass = &json["points"][0]["simulated"]["passes"][0];
        assert_eq!((&pass["group"], &pass["share"]), (&1.into(), &1.0.into()));
        for (key, seconds) in [("p10_s", 2.1), ("p50_s", 2.5), ("p90_s", 2.9)] {
            // Four standard errors of a median of 2,000, and the mean delay.
            assert!((pass[key].as_f64().unwrap() - seconds).abs() < 0.05, "{pass}");
        }
        let said = answer(&results.to_html());
        let places = said.split_once("between x = ").unwrap().1.split_once(" m, from").unwrap().0;
        let (first, last) = places.split_once(" m and ").unwrap();
        for (place, expected) in [(first, -9.5), (last, -5.5)] {
            assert!((place.parse::<f64>().unwrap() - way * expected).abs() < 0.3, "{said}");
        }
        assert_eq!(results.plots(Titles::Shown)[0].file_name, "pass.svg");
        let shown = words(&picture(&results, "pass.svg"));
        assert!(shown.contains("time (s)") && shown.contains("centre (m)"), "{shown}");
        assert_eq!(shown.contains("from right to left"), way < 0.0);
        assert!(!results.to_csv().contains("curve"));
    }
}
