//! Files that a release wrote keep opening. These fixtures are never written again.

use std::path::Path;

use serde_json::Value;

use crate::{Desk, unwrapped};

fn version_1() -> Desk {
    fixture("v1")
}

fn fixture(name: &str) -> Desk {
    fn copy(from: &Path, to: &Path) {
        std::fs::create_dir_all(to).unwrap();
        for entry in from.read_dir().unwrap().map(Result::unwrap) {
            let (from, to) = (entry.path(), to.join(entry.file_name()));
            if from.is_dir() {
                copy(&from, &to);
            } else {
                std::fs::copy(from, to).unwrap();
            }
        }
    }
    let desk = Desk::with("");
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name), &desk.path("."));
    desk
}

/// A prediction may appear where there was none, or get better within the old one's tolerance.
fn assert_prediction_holds(new: &Value, old: &Value) {
    let keys = old["predicted"].as_object().into_iter().flat_map(|keys| keys.keys());
    keys.for_each(|key| assert!(new["predicted"].get(key).is_some(), "{key} is gone"));
    if let Some(mean) = old["predicted"]["mean_s"].as_f64() {
        let change = new["predicted"]["mean_s"].as_f64().unwrap() / mean - 1.0;
        assert!(change.abs() <= old["predicted"]["tolerance"].as_f64().unwrap());
    }
    let is_new = old["verdict"] == "no_prediction" && new["verdict"] != "differs";
    assert!(is_new || new["verdict"] == old["verdict"], "{}", new["reason"]);
}

/// Every key of `old` is in `new` with the same value. Sentences may be reworded, and `fast` may
/// have come to cover a point.
fn assert_holds(new: &Value, old: &Value) {
    match old {
        Value::Object(keys) => {
            let mut free = vec![
                "reason",
                "warnings",
                "wall_s",
                "version",
                "reused_runs",
                "reused_predictions",
            ];
            if keys.contains_key("predicted") {
                assert_prediction_holds(new, old);
                free.extend(["predicted", "verdict", "resolution", "runs_needed"]);
            }
            if old["engine"] == "event" && new["engine"] == "fast" {
                free.push("engine");
            }
            let kept = keys.iter().filter(|(key, _)| !free.contains(&key.as_str()));
            kept.for_each(|(key, old)| {
                assert_holds(new.get(key).unwrap_or_else(|| panic!("{key} is gone")), old)
            });
        }
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(place, old)| assert_holds(&new[place], old))
        }
        _ => assert_eq!(new, old),
    }
}

fn results(desk: &Desk) -> Value {
    serde_json::from_str(&desk.read("results.json")).unwrap()
}

#[test]
fn a_version_1_scenario_gives_its_version_1_results() {
    let desk = version_1();
    assert_holds(&desk.json("run scenario.ron"), &results(&desk));
    let header = |text: &str| csv::Reader::from_reader(text.as_bytes()).headers().unwrap().clone();
    let now = header(&desk.run("run scenario.ron --format csv").out);
    assert!(
        header(&desk.read("results.csv"))
            .iter()
            .all(|column| now.iter().any(|name| name == column))
    );
}

#[test]
fn version_1_shards_merge() {
    let desk = version_1();
    let merged = desk.json("merge shards");
    assert_holds(&merged, &results(&desk));
    for key in ["missed_events", "gaps", "by_scanner", "messages_heard"] {
        assert_eq!(merged["points"][0]["simulated"]["reception"].get(key), Some(&Value::Null));
    }
}

#[test]
fn version_1_shards_keep_the_presets_and_radios_that_they_were_made_with() {
    let desk = fixture("v1-presets");
    let (old, merged) = (results(&desk), desk.json("merge shards --out out"));
    assert_holds(&merged, &old);
    assert_eq!(merged["points"][0]["simulated"].get("slowest_device"), Some(&Value::Null));
    assert_holds(&desk.json("run out/resolved.ron"), &old);
    let corrected = desk.json("run scenario.ron");
    for key in ["simulated", "energy"] {
        assert_ne!(corrected["points"][0][key], old["points"][0][key]);
    }
}

#[test]
fn version_2_shards_merge_by_the_values_that_they_hold() {
    let desk = fixture("v2");
    assert_holds(&desk.json("merge shards"), &results(&desk));
    let shard = desk.read("shards/shard-1-of-2.jsonl");
    assert!(shard.contains("182.5ms") && shard.contains("2.736uC"));
}

#[test]
fn version_3_shards_merge_with_their_pairs_and_a_protocols_figures() {
    let desk = fixture("v3-protocol");
    let old = results(&desk);
    assert!(old["points"][0]["simulated"]["custom"]["reports"]["mean"].is_f64());
    assert_holds(&desk.json("merge shards"), &old);
}

#[test]
fn predictions_saved_by_an_older_model_are_made_again() {
    let desk = fixture("v2");
    let (old, resumed) = (results(&desk), desk.json("run scenario.ron --out ."));
    assert_eq!(resumed["meta"]["reused_predictions"], 0);
    assert_holds(&resumed, &old);
    assert_eq!(desk.json("run scenario.ron --out .")["meta"]["reused_predictions"], 1);
}

#[test]
fn version_1_saved_runs_are_reused() {
    let desk = version_1();
    let (old, resumed) = (results(&desk), desk.json("run scenario.ron --out ."));
    assert_eq!(resumed["meta"]["reused_runs"], 24);
    assert_holds(&resumed, &old);
}

#[test]
fn a_version_1_trace_opens() {
    let compared = version_1().json("compare scenario.ron trace.jsonl");
    assert_eq!(
        (&compared["trace"]["events"], &compared["trace"]["contradictions"]),
        (&102.into(), &0.into())
    );
    assert_eq!(compared["points"][0]["simulated"]["mean_s"], 0.000948);
}

#[test]
fn figures_that_old_saved_runs_lack_are_null_and_not_of_the_new_runs_alone() {
    let desk = version_1();
    let by_scanner = |flags: &str| {
        let results = desk.json(&format!("run scenario.ron --runs 30{flags}"));
        results["points"][0]["simulated"]["reception"]["by_scanner"].clone()
    };
    assert!(by_scanner("").is_array() && by_scanner(" --out .").is_null());
}

#[test]
fn traces_of_versions_2_and_3_and_pooled_figures_open() {
    // The first has places and scan requests, so its saved runs are made again.
    for (name, reused) in [("v2-room", 0), ("v3-extended", 2)] {
        let desk = fixture(name);
        let (old, compared) = (results(&desk), desk.json("compare scenario.ron trace.jsonl"));
        assert_eq!(compared["trace"]["contradictions"], 0);
        assert_holds(
            &compared["points"][0]["simulated"]["reception"],
            &old["points"][0]["simulated"]["reception"],
        );
        assert_holds(&desk.json("merge shards"), &old);
        assert_holds(&desk.json("run scenario.ron"), &old);
        let resumed = desk.json("run scenario.ron --out .");
        assert_eq!(resumed["meta"]["reused_runs"], reused);
        assert_holds(&resumed, &old);
    }
}

#[test]
fn runs_in_which_any_overlap_destroyed_a_request_are_made_again() {
    let desk = fixture("v2-requests");
    let line = "run scenario.ron --no-predict --out .";
    let old = results(&desk);
    let resumed = desk.json(line);
    assert_eq!(resumed["meta"]["reused_runs"], 0);
    assert_ne!(resumed["points"][0]["simulated"], old["points"][0]["simulated"]);
    assert_eq!(desk.json(line)["meta"]["reused_runs"], 2);
}

#[test]
fn their_shards_merge_with_a_warning_and_never_with_new_ones() {
    let desk = fixture("v2-requests");
    let merged = desk.run("merge shards --no-predict --format json");
    assert!(unwrapped(&merged.err).contains("from an earlier release"), "{}", merged.err);
    assert_holds(&merged.json(), &results(&desk));
    let merged = ble_des::Runner::new().merge(desk.path("shards")).unwrap();
    let refusal = merged.points().next().unwrap().latencies().unwrap_err();
    assert!(refusal.to_string().contains("earlier release"));

    std::fs::remove_file(desk.path("shards/shard-2-of-2.jsonl")).unwrap();
    desk.run("run scenario.ron --shard 2/2 --out shards").ok();
    desk.run("merge shards").refused(&["shard-1-of-2.jsonl is from another release"]);
    std::fs::remove_file(desk.path("shards/shard-1-of-2.jsonl")).unwrap();
    desk.run("run scenario.ron --shard 1/2 --out shards").ok();
    assert!(!desk.run("merge shards").ok().err.contains("release"));
}

#[test]
fn a_trace_is_judged_by_its_own_versions_rule_for_requests() {
    let desk = fixture("v2-requests");
    for (trace, is_outdated) in [("trace.jsonl", true), ("trace-v4.jsonl", false)] {
        let compared = desk.run(&format!("compare scenario.ron {trace} --format json"));
        assert_eq!(unwrapped(&compared.err).contains("any overlap destroys"), is_outdated);
        assert_eq!(compared.json()["trace"]["contradictions"], 0);
    }
}

#[test]
fn a_version_5_trace_of_nodes_gives_the_figures_of_its_runs() {
    let desk = fixture("v5-nodes");
    let compared = desk.run("compare scenario.ron trace.jsonl --format json").json();
    assert_eq!(compared["trace"]["contradictions"], 0);
    assert_ne!(compared["points"][0]["verdict"], "differs");
    let simulated = &desk.json("run scenario.ron")["points"][0]["simulated"];
    for key in ["found", "reception"] {
        assert!(!simulated[key].is_null());
        assert_eq!(compared["points"][0]["simulated"][key], simulated[key]);
    }
    desk.run("compare scenario.ron trace.jsonl --target node-1").refused(&["no `target`"]);
}

#[test]
fn version_4_shards_and_saved_runs_keep_the_figures_of_connecting() {
    let desk = fixture("v4-connect");
    let old = results(&desk);
    assert!(old["points"][0]["simulated"]["connection"]["time"]["failed_s"].as_f64() > Some(0.0));
    assert!(desk.read("shards/shard-1-of-2.jsonl").starts_with(r#"{"shard":4,"#));
    assert_holds(&desk.json("merge shards --no-predict"), &old);
    let resumed = desk.json("run scenario.ron --no-predict --out .");
    assert_eq!(resumed["meta"]["reused_runs"], 20);
    assert_holds(&resumed, &old);
}

#[test]
fn a_version_5_trace_of_connecting_gives_the_figures_of_its_runs() {
    let desk = fixture("v5-connect");
    let compared = desk.run("compare scenario.ron trace.jsonl --format json").json();
    assert_eq!(compared["trace"]["contradictions"], 0);
    assert_ne!(compared["points"][0]["verdict"], "differs");
    let simulated = &desk.json("run scenario.ron")["points"][0]["simulated"];
    for key in ["mean_s", "connection"] {
        assert!(!simulated[key].is_null());
        assert_eq!(compared["points"][0]["simulated"][key], simulated[key]);
    }
}

#[test]
fn version_6_shards_saved_runs_and_traces_keep_the_figures_of_a_mesh() {
    let desk = fixture("v6-mesh");
    let old = results(&desk);
    assert!(old["points"][0]["simulated"]["mesh"]["causes"].is_object());
    assert!(desk.read("shards/shard-1-of-2.jsonl").starts_with(r#"{"shard":6,"#));
    assert_holds(&desk.json("merge shards --no-predict"), &old);
    let resumed = desk.json("run scenario.ron --no-predict --out .");
    assert_eq!(resumed["meta"]["reused_runs"], 20);
    assert_holds(&resumed, &old);

    let compared = desk.run("compare scenario.ron trace.jsonl --format json").json();
    assert_eq!(compared["trace"]["contradictions"], 0);
    let simulated = &desk.json("run scenario.ron --runs 1")["points"][0]["simulated"]["mesh"];
    for key in ["by_hop", "events_sent", "missed"] {
        assert!(!simulated[key].is_null());
        assert_eq!(compared["points"][0]["simulated"]["mesh"][key], simulated[key]);
    }
}

#[test]
fn version_7_shards_and_saved_runs_keep_silences_quantiles_and_a_whole_battery() {
    let desk = fixture("v7-silences");
    let old = results(&desk);
    let gaps = &old["points"][0]["simulated"]["reception"]["gaps"];
    assert!(
        gaps["longer"][0]["per_day"].as_f64() > Some(0.0) && gaps["quantiles"][0]["t_s"].is_f64()
    );
    assert!(desk.read("shards/shard-1-of-2.jsonl").starts_with(r#"{"shard":7,"#));
    assert_holds(&desk.json("merge shards --no-predict"), &old);
    let resumed = desk.json("run scenario.ron --no-predict --out .");
    assert_eq!(resumed["meta"]["reused_runs"], 20);
    assert_holds(&resumed, &old);
}

#[test]
fn runs_that_counted_no_silences_give_no_rate_even_among_new_ones() {
    let desk = fixture("v3-extended");
    for line in ["merge shards", "run scenario.ron --runs 60 --out ."] {
        let study = desk.json(&format!("{line} --no-predict"));
        let gaps = &study["points"][0]["simulated"]["reception"]["gaps"];
        assert!(gaps["p50_s"].is_f64(), "{line}");
        assert_eq!([gaps.get("longer"), gaps.get("timeouts")], [Some(&Value::Null); 2], "{line}");
    }
}

#[test]
fn version_5_shards_and_saved_runs_keep_a_sites_map() {
    let desk = fixture("v5-site");
    let old = results(&desk);
    assert!(old["points"][0]["simulated"]["map"]["found"][0]["worst"].is_object());
    assert!(desk.read("shards/shard-1-of-2.jsonl").starts_with(r#"{"shard":5,"#));
    assert_holds(&desk.json("merge shards --no-predict"), &old);
    let resumed = desk.json("run scenario.ron --no-predict --out .");
    assert_eq!(resumed["meta"]["reused_runs"], 20);
    assert_holds(&resumed, &old);
}
