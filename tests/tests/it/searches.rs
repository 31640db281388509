//! Random searches over several variables, each against a run of every choice.

use ble_des::{Duration, Format, Goal, Options, Runner, Scenario};
use ble_des_tests::random::Dice;
use serde_json::Value;

const SEARCHES: u64 = 200;
const LISTED: usize = 4;

/// A key, and whether more of it is better.
type Wish = (&'static str, bool);

const LIFE: Wish = ("energy.battery_days", true);
const IN_TIME: Wish = ("simulated.within.0.share", true);
const MEAN: Wish = ("simulated.mean_s", false);
const ANY: [Wish; 3] = [LIFE, ("energy.target_mean_ua", false), ("vars.payload", true)];

/// What ends a run, what the scanner is, and the keys that such a point has.
const KINDS: [(&str, &str, &[Wish]); 5] = [
    (
        "runs: 3_000",
        r#"window: "30ms", interval: "110ms""#,
        &[
            IN_TIME,
            IN_TIME,
            MEAN,
            ("simulated.within.1.share", true),
            ("simulated.within.0.share", false),
            ("simulated.p90_s", false),
            ("simulated.quantiles.0.t_s", false),
            ("simulated.max_s", false),
        ],
    ),
    (
        r#"runs: 600, horizon: "4s""#,
        r#"window: "20ms", interval: "160ms""#,
        &[IN_TIME, MEAN, ("simulated.undiscovered", false), ("simulated.p99_s", false)],
    ),
    (
        "runs: 400, until: Connected",
        r#"connect: (window: "30ms", interval: "60ms", attempts: 2)"#,
        &[
            IN_TIME,
            MEAN,
            ("simulated.connection.gave_up", false),
            ("simulated.connection.requests_failed", false),
        ],
    ),
    (
        r#"runs: 300, until: Horizon, horizon: "20s""#,
        r#"window: "50ms", interval: "130ms""#,
        &[
            ("simulated.reception.events_heard", true),
            ("simulated.reception.gaps.longer.0.per_day", false),
            ("simulated.reception.gaps.within.1.share", true),
            ("simulated.reception.gaps.p99_s", false),
            IN_TIME,
        ],
    ),
    (
        "runs: 400, until: All",
        r#"window: "60ms", interval: "90ms""#,
        &[("simulated.found.0.share", true), IN_TIME, MEAN],
    ),
];

struct Search {
    scenario: Scenario,
    variables: Vec<&'static str>,
    objective: Wish,
    required: Vec<Wish>,
    /// Whether the first requirement is given as a share of an aim.
    is_short: bool,
}

fn search(dice: &mut Dice) -> Search {
    let (ending, scanner, keys) = dice.pick(&KINDS);
    let (first, step) = (dice.scaled(20, 150), dice.scaled(15, 90));
    let last = first + step * dice.scaled(3, 7);
    let losses = dice.pick(&["0.2", "0, 0.4"]);
    let text = format!(
        r#"(seed: {}, {ending}, deadlines: ["700ms", "2s"], quantiles: [0.98],
        sweep: {{"interval": (from: "{first}ms", to: "{last}ms", step: "{step}ms"), "payload": [5, 31],
            "channels": [[37], [37, 38, 39]], "loss": [{losses}]}},
        scanners: [({scanner}, loss: "$loss")],
        target: (mode: {}, adv_interval: "$interval", payload: "$payload", channels: "$channels",
            radio: "nrf52832", battery: "CR2032"),
        crowd: [(count: {}, adv_interval: "60ms")])"#,
        dice.scaled(1, 1_000_000),
        dice.pick(&["Rda", "Rda", "Pda", "Dra(m: 4)"]),
        dice.scaled(1, 6),
    );
    let mut wish =
        |of_runs: f64| if dice.fraction() < of_runs { dice.pick(keys) } else { dice.pick(&ANY) };
    let objective = wish(0.4);
    let mut required = vec![wish(0.9), wish(0.5), wish(0.5)];
    required.truncate(dice.pick(&[0, 1, 1, 1, 2, 2, 3]));
    Search {
        scenario: Scenario::parse(&text).unwrap_or_else(|error| panic!("{error}")),
        variables: ["payload", "interval", "channels"][..dice.pick(&[2, 3, 3])].to_vec(),
        is_short: required.first() == Some(&IN_TIME) && dice.fraction() < 0.5,
        objective,
        required,
    }
}

/// A choice's variables, and its worst case by each wish, turned so that more is better.
struct Choice {
    vars: Value,
    scores: Vec<f64>,
}

fn exhaustive(search: &Search) -> Vec<Choice> {
    let results = search.scenario.run_with(&Options::default().without_prediction()).unwrap();
    let study: Value = serde_json::from_str(&results.to_json()).unwrap();
    let mut choices: Vec<Choice> = Vec::new();
    for point in study["points"].as_array().unwrap() {
        let vars =
            search.variables.iter().map(|&name| (name.to_owned(), point["vars"][name].clone()));
        let vars = Value::Object(vars.collect());
        let score = |(key, is_more): &Wish| {
            let figure =
                point.pointer(&format!("/{}", key.replace('.', "/"))).and_then(Value::as_f64);
            figure.map_or(f64::NEG_INFINITY, |it| if *is_more { it } else { -it })
        };
        let scores = [&search.objective].into_iter().chain(&search.required).map(score);
        match choices.iter_mut().find(|it| it.vars == vars) {
            Some(known) => {
                known.scores.iter_mut().zip(scores).for_each(|(worst, it)| *worst = worst.min(it))
            }
            None => choices.push(Choice { vars, scores: scores.collect() }),
        }
    }
    choices
}

/// What some choice just reaches, or now and then what none does.
fn bound(dice: &mut Dice, choices: &[Choice], place: usize, key: &str) -> f64 {
    let mut scores: Vec<_> =
        choices.iter().map(|it| it.scores[place]).filter(|it| it.is_finite()).collect();
    scores.sort_by(f64::total_cmp);
    let Some(&best) = scores.last() else { return -1.0 };
    let beyond = best + 0.01 * best.abs();
    let is_possible = beyond <= 1.0 || !(key.ends_with("share") || key.ends_with("heard"));
    if dice.fraction() < 0.12 && is_possible { beyond } else { dice.pick(&scores) }
}

fn goal(search: &Search, bounds: &[f64]) -> Goal {
    let goal = Goal::choose(&search.variables).with_front();
    let (key, is_more) = search.objective;
    let mut goal = if is_more { goal.maximize(key) } else { goal.minimize(key) };
    for (place, ((key, is_more), bound)) in search.required.iter().zip(bounds).enumerate() {
        goal = match is_more {
            _ if place == 0 && search.is_short && *bound > 0.0 => {
                goal.require_share(*bound, ble_des::Aim::Within(Duration::from_millis(700)))
            }
            true => goal.require(&format!("{key}>={bound:e}")),
            false => goal.require(&format!("{key}<={:e}", 0.0 - bound)),
        };
    }
    goal
}

/// Checks one search, and tells whether anything was feasible.
fn check(case: u64) -> bool {
    let mut dice = Dice::new(case);
    let search = search(&mut dice);
    let all = exhaustive(&search);
    let each = search.required.iter().enumerate();
    let bounds: Vec<_> =
        each.map(|(place, (key, _))| bound(&mut dice, &all, place + 1, key)).collect();
    let goal = goal(&search, &bounds);
    let tuning = Runner::new()
        .tune(&search.scenario, &goal)
        .unwrap_or_else(|error| panic!("{case}: {error}"));
    let tuning: Value = serde_json::from_str(&tuning.render(Format::Json)).unwrap();
    let context = format!("search {case}: {goal:?}");

    let meets_from = |first: usize, it: &Choice| {
        let is_known = it.scores.iter().all(|score| score.is_finite());
        is_known
            && it.scores[1..].iter().zip(&bounds).skip(first).all(|(score, bound)| score >= bound)
    };
    let pair = |it: &Choice| (it.scores[0], it.scores.get(1).copied().unwrap_or(0.0));
    let mut feasible: Vec<_> = all.iter().filter(|it| meets_from(0, it)).collect();
    feasible.sort_by(|a, b| pair(b).partial_cmp(&pair(a)).unwrap());
    let expected: Vec<_> = feasible.iter().take(LISTED).map(|it| &it.vars).collect();
    let listed = [&tuning["winner"]].into_iter().chain(tuning["runners_up"].as_array().unwrap());
    let listed: Vec<_> = listed.filter(|it| !it.is_null()).map(|it| &it["vars"]).collect();
    assert_eq!(listed, expected, "{context}");

    let rivals: Vec<_> = all.iter().filter(|it| meets_from(1, it)).collect();
    let beats = |a: (f64, f64), b: (f64, f64)| a.0 >= b.0 && a.1 >= b.1 && a != b;
    let mut front: Vec<_> = rivals
        .iter()
        .filter(|it| !rivals.iter().any(|other| beats(pair(other), pair(it))))
        .collect();
    front.sort_by(|a, b| b.scores[0].total_cmp(&a.scores[0]));
    let seen: Vec<_> = tuning["front"].as_array().unwrap().iter().map(|it| &it["vars"]).collect();
    assert_eq!(seen, front.iter().map(|it| &it.vars).collect::<Vec<_>>(), "{context}");

    match feasible.first() {
        Some(best) => {
            assert_eq!(tuning["best_vars"], best.vars, "{context}");
            assert_eq!(
                tuning["winner"]["objective"].as_f64(),
                Some(best.scores[0].abs()),
                "{context}"
            );
        }
        None => {
            let shortfall = |it: &Choice| {
                let each = it.scores[1..].iter().zip(&bounds);
                let relative = |(score, bound): (&f64, &f64)| {
                    (bound - score) / if *bound == 0.0 { 1.0 } else { bound.abs() }
                };
                each.map(relative).fold(0.0, f64::max)
            };
            let nearest = all.iter().find(|it| it.vars == tuning["nearest_miss"]["vars"]).unwrap();
            let least = all.iter().map(shortfall).fold(f64::INFINITY, f64::min);
            assert_eq!(shortfall(nearest), least, "{context}");
        }
    }
    !feasible.is_empty()
}

fn check_all(searches: u64) {
    let feasible = (0..searches).filter(|&case| check(case)).count() as u64;
    println!("{feasible} of {searches} searches have a feasible choice");
    assert!(feasible > searches / 2 && feasible < searches, "{feasible}");
}

#[test]
fn the_first_searches_give_the_exhaustive_answer() {
    check_all(SEARCHES / u64::from(crate::sweeps::QUICK_ONE_IN));
}

#[test]
#[ignore = "slow"]
fn all_searches_give_the_exhaustive_answer() {
    check_all(SEARCHES);
}
