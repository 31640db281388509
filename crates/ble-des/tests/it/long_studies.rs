//! Saved work, precision, shards and Slurm.

use std::io::{BufRead, BufReader};

use serde_json::Value;

use crate::{BEACON, Desk};

const RUN: &str = "run a.ron --no-predict";

fn reused(results: &Value) -> u64 {
    results["meta"]["reused_runs"].as_u64().unwrap()
}

#[test]
fn only_what_is_missing_is_computed() {
    let desk = Desk::with(BEACON);
    let steps = [
        ("", 0),
        (" --engine event", 8_000),
        (" --runs 3000", 8_000),
        (" --runs 3000 --set interval=[100ms,152.5ms,1s]", 12_000),
        (" --runs 1000", 0),
        (" --seed 2", 0),
        (" --runs 3000", 12_000),
    ];
    for (flags, saved) in steps {
        let resumed = desk.json(&format!("{RUN}{flags} --out out"));
        assert_eq!(
            (reused(&resumed), &resumed["points"]),
            (saved, &desk.json(&format!("{RUN}{flags}"))["points"]),
            "{flags}"
        );
    }
}

#[test]
fn an_edit_gets_no_stale_figures_and_destroys_nothing() {
    let desk = Desk::with(BEACON);
    desk.json(&format!("{RUN} --out out"));
    for (from, to, saved) in [
        ("count: 5", "count: 6", 0),
        ("[\"1s\"]", "[\"2s\"]", 0),
        ("A beacon", "Renamed", 8_000),
        ("30ms", "0.03s", 8_000),
    ] {
        desk.write("a.ron", BEACON.replace(from, to));
        let resumed = desk.json(&format!("{RUN} --out out"));
        assert_eq!(
            (reused(&resumed), &resumed["points"]),
            (saved, &desk.json(RUN)["points"]),
            "{to}"
        );
    }
}

#[test]
fn damaged_saved_work_is_made_again() {
    let desk = Desk::with(BEACON);
    let whole = desk.json(&format!("{RUN} --out out"));
    let pieces: Vec<_> =
        desk.list("out/saved").iter().map(|name| format!("out/saved/{name}")).collect();
    desk.write(&pieces[0], &desk.read(&pieces[0])[..200]);
    desk.write(&pieces[1], desk.read(&pieces[1]).replace("\"sum\":", "\"sum\":1"));
    desk.write(&pieces[2], desk.read(&pieces[3]));
    let resumed = desk.json(&format!("{RUN} --out out"));
    assert_eq!((reused(&resumed), &resumed["points"]), (2_000, &whole["points"]));
}

#[test]
fn predictions_are_saved_for_any_seed_and_no_other_settings() {
    let desk = Desk::with(BEACON);
    let reused = |line: &str| {
        let resumed = desk.json(&format!("{line} --out out"));
        assert_eq!(resumed["points"], desk.json(line)["points"], "{line}");
        resumed["meta"]["reused_predictions"].as_u64().unwrap()
    };
    let lines = [
        "predict a.ron",
        "run a.ron --seed 2",
        "predict a.ron --set interval=[100ms,1s]",
        "predict a.ron --set deadlines=[2s]",
    ];
    assert_eq!(lines.map(reused), [0, 4, 2, 0]);
    for name in desk.list("out/saved").iter().filter(|name| name.starts_with("prediction-")) {
        let path = format!("out/saved/{name}");
        desk.write(&path, desk.read(&path).replace("\"mean_s\":", "\"mean_s\":1"));
    }
    assert_eq!(reused("predict a.ron"), 0);
}

#[test]
fn more_shards_than_slurm_allows_are_warned_of() {
    let desk = Desk::with(BEACON);
    let warns = |shards| {
        desk.run(&format!("slurm a.ron --shards {shards} --out out"))
            .ok()
            .err
            .contains("MaxArraySize")
    };
    assert_eq!([1_000, 1_001].map(warns), [false, true]);
}

#[cfg(unix)]
mod stopped {
    use std::process::{Child, Command};

    use super::*;
    use crate::Finished;

    const ONE: &str = "run a.ron --no-predict --set mode=Rda --set interval=100ms --threads 1";

    /// An endless study that has saved something.
    fn under_way(desk: &Desk) -> Child {
        saving(desk, desk.command(&format!("{ONE} --runs 1e12 --out out --format json")))
    }

    fn signal(child: &Child, name: &str) {
        let sent =
            Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status();
        assert!(sent.unwrap().success());
    }

    fn saving(desk: &Desk, mut command: Command) -> Child {
        let mut child = command.spawn().unwrap();
        while !desk.list("out/saved").iter().any(|name| name.ends_with(".jsonl")) {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        child
    }

    /// The study goes on from what was saved, to the figures of one that was never stopped.
    fn assert_resumes(desk: &Desk) -> u64 {
        let end =
            |name: &String| name.strip_suffix(".jsonl")?.rsplit('-').next()?.parse::<u64>().ok();
        let saved = desk.list("out/saved").iter().filter_map(end).max().unwrap();
        let line = format!("{ONE} --runs {}", saved + 1_000);
        let resumed = desk.json(&format!("{line} --out out"));
        assert_eq!((reused(&resumed), &resumed["points"]), (saved, &desk.json(&line)["points"]));
        saved
    }

    #[test]
    fn ctrl_c_prints_what_is_known_and_loses_nothing() {
        let desk = Desk::with(BEACON);
        let child = under_way(&desk);
        signal(&child, "INT");
        let finished = Finished::from(child.wait_with_output().unwrap());
        let partial: Value = serde_json::from_str(&finished.out).unwrap();
        assert_eq!((finished.code, &partial["meta"]["interrupted"]), (130, &true.into()));
        assert!(!desk.path("out/results.json").exists());
        assert_eq!(partial["points"][0]["simulated"]["runs"], assert_resumes(&desk));
    }

    #[test]
    fn a_hang_up_that_is_ignored_stays_ignored() {
        let desk = Desk::with(BEACON);
        let mut nohup = Command::new("sh");
        let script = format!("trap '' HUP; exec \"$0\" {ONE} --runs 1e12 --out out >log 2>&1");
        nohup.args(["-c", &script, env!("CARGO_BIN_EXE_ble-des")]).current_dir(desk.path("."));
        let mut child = saving(&desk, nohup);
        signal(&child, "HUP");
        // A study that is stopped saves once more, and one that goes on does so again and again.
        let mut seen = std::collections::HashSet::new();
        while seen.len() < 4 {
            assert!(child.try_wait().unwrap().is_none());
            seen.extend(desk.list("out/saved").into_iter().filter(|name| name.ends_with(".jsonl")));
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        signal(&child, "TERM");
        assert_eq!(child.wait().unwrap().code(), Some(130));
    }

    #[test]
    fn an_interrupted_table_has_no_empty_rows() {
        let desk = Desk::with(BEACON);
        let child =
            saving(&desk, desk.command(&format!("{RUN} --threads 1 --runs 1e12 --out out")));
        signal(&child, "TERM");
        let table = Finished::from(child.wait_with_output().unwrap()).out;
        assert!(table.contains("at 1 of 4 points") && table.contains("100 ms"), "{table}");
        assert!(!table.contains("152.5 ms") && !table.contains("Dra"), "{table}");
    }

    #[test]
    fn the_merge_gets_only_the_arguments_that_suit_it() {
        use std::os::unix::fs::PermissionsExt;
        let desk = Desk::with(BEACON);
        desk.run("slurm a.ron --shards 64 --out out").ok();
        desk.write("sbatch", "#!/bin/sh\necho \"$SBATCH_ARRAY_INX $*\" >>calls\necho '77;b'\n");
        std::fs::set_permissions(desk.path("sbatch"), PermissionsExt::from_mode(0o755)).unwrap();
        let arguments =
            "--array=1-64%8 -A lab --dependency afterany:5 -M a,b -t10 -a 1-3 --mem=1G -J x";
        let submit = Command::new("sh")
            .arg(desk.path("out/submit.sh"))
            .args(arguments.split(' '))
            .env("PATH", format!("{}:/usr/bin:/bin", desk.path(".").display()))
            .env("SBATCH_ARRAY_INX", "1-2")
            .output();
        Finished::from(submit.unwrap()).ok();
        let merge =
            "-A lab -t10 --mem=1G --clusters=b --dependency=afterok:77 --kill-on-invalid-dep=yes";
        assert_eq!(
            desk.read("out/calls"),
            format!("1-2 --parsable {arguments} array.sbatch\n --parsable {merge} merge.sbatch\n")
        );
    }

    #[test]
    fn a_killed_study_goes_on() {
        let desk = Desk::with(BEACON);
        let mut child = under_way(&desk);
        child.kill().unwrap();
        child.wait().unwrap();
        assert_resumes(&desk);
    }

    #[test]
    fn a_full_disk_is_an_error_and_harms_nothing() {
        let desk = Desk::with(BEACON);
        desk.json(&format!("{ONE} --out out"));
        let before = (desk.list("out/saved"), desk.read("out/results.json"));
        // A limit on the size of files fails a write half way, as a full disk does.
        let script = format!("trap '' XFSZ; ulimit -f 2; exec \"$0\" {ONE} --runs 9000 --out out");
        let full = Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_ble-des")])
            .current_dir(desk.path("."))
            .output();
        Finished::from(full.unwrap()).refused(&["cannot write out/saved"]);
        assert_eq!((desk.list("out/saved"), desk.read("out/results.json")), before);
        assert_resumes(&desk);
    }

    #[test]
    fn slurm_scripts_give_the_figures_of_one_run_in_any_folder() {
        let desk = Desk::with(BEACON);
        let folder = "it's $(here)\n#SBATCH `now` 100%";
        desk.run(&format!(
            "slurm a.ron --shards 3 --runs 500 --seed 4 --out {}",
            folder.replace(' ', "~")
        ))
        .ok();
        std::fs::remove_file(desk.path("a.ron")).unwrap();
        assert!(desk.read(&format!("{folder}/array.sbatch")).contains("#SBATCH --array=1-3\n"));
        assert!(desk.read(&format!("{folder}/submit.sh")).contains("afterok:$array"));
        for (script, task) in
            [("array", "3"), ("array", "1"), ("array", "2"), ("array", "1"), ("merge", "")]
        {
            let job = Command::new("sh")
                .arg(desk.path(format!("{folder}/{script}.sbatch")))
                .env("SLURM_ARRAY_TASK_ID", task)
                .output();
            Finished::from(job.unwrap()).ok();
        }
        let merged: Value =
            serde_json::from_str(&desk.read(&format!("{folder}/results.json"))).unwrap();
        assert_eq!(
            merged["points"],
            Desk::with(BEACON).json("run a.ron --runs 500 --seed 4")["points"]
        );
    }
}

#[test]
fn precision_is_reached_alike_on_any_number_of_threads() {
    let desk = Desk::with(BEACON);
    let results = desk.json(&format!("{RUN} --precision 1% --threads 1 --out out"));
    for point in results["points"].as_array().unwrap() {
        let half = 1.96 * point["simulated"]["se_s"].as_f64().unwrap()
            / point["simulated"]["mean_s"].as_f64().unwrap();
        assert!((0.009..=0.01).contains(&half), "{half}");
    }
    for flags in ["--threads 3", "--threads 2 --out out"] {
        assert_eq!(
            desk.json(&format!("{RUN} --precision 0.01 {flags}"))["points"],
            results["points"]
        );
    }
    assert!(
        desk.run(&format!("{RUN} --precision 0.1% --runs 3000"))
            .ok()
            .err
            .contains("not reached in 3000 runs")
    );
    desk.write("a.ron", BEACON.replace("loss: 0.0", "loss: 1"));
    assert!(
        desk.run(&format!("{RUN} --precision 1%")).ok().err.contains("too few were discovered")
    );
}

#[test]
#[ignore = "slow"]
fn a_long_study_says_so_with_no_terminal() {
    // Very many runs, and runs that each take minutes.
    // A precision would only add to those few.
    for (from, to, names_precision) in [
        ("2_000", "1e12", true),
        ("runs: 2_000", "runs: 50, until: Horizon, horizon: \"10000h\"", false),
    ] {
        let desk = Desk::with(BEACON.replace(from, to));
        let mut child = desk.command(RUN).spawn().unwrap();
        let said = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(said.contains("more than ten minutes"), "{said}");
        assert_eq!(said.contains("--precision"), names_precision, "{said}");
    }
}

/// Ten thousand hours in which a target is never discovered.
const ENDLESS: &str = r#"(horizon: "10000h", scanners: [(window: "30ms", interval: "60ms")],
    target: (adv_interval: "100ms", distance: "1km"), crowd: [(count: 100, adv_interval: "100ms")])"#;

/// The first lines that a command says, after which it is ended.
fn first_lines(desk: &Desk, line: &str, count: usize) -> Vec<String> {
    let mut child = desk.command(line).spawn().unwrap();
    let said = BufReader::new(child.stderr.take().unwrap()).lines();
    let said = said.take(count).map(Result::unwrap).collect();
    child.kill().unwrap();
    child.wait().unwrap();
    said
}

#[test]
#[ignore = "slow"]
fn a_long_tuning_says_so_with_no_terminal() {
    let tune = "tune a.ron --var interval --within 1s --share 0.5 --runs 1e12 --threads 1";
    let said = first_lines(&Desk::with(BEACON), tune, 1);
    assert!(said[0].contains("this tuning may take more than ten minutes"), "{said:?}");
}

#[cfg(unix)]
#[test]
#[ignore = "slow"]
fn a_long_trace_says_so_and_shows_its_progress_with_no_terminal() {
    let desk = Desk::with(ENDLESS);
    std::os::unix::fs::symlink("/dev/null", desk.path("t.jsonl")).unwrap();
    let said = first_lines(&desk, "trace a.ron --out t.jsonl", 2).join("\n");
    assert!(said.contains("this trace will take more than ten minutes"), "{said}");
    assert!(said.contains("progress: 0%, "), "{said}");
}

#[test]
fn a_trace_that_is_too_large_is_refused_and_harms_nothing() {
    let desk = Desk::with(ENDLESS);
    for file in ["t.jsonl", "t.pcapng", "t.json"] {
        desk.write(file, "earlier");
        let before = desk.list(".");
        let trace = |flags: &str| desk.run(&format!("trace a.ron --out {file} {flags}"));
        trace("--run 0").refused(&["would take about", "TB", "limit of 2 GB", "--max-size"]);
        trace("--set horizon=1s --runs 1e6").refused(&["would take about", "GB"]);
        trace("--set horizon=1s --max-size 20kB").refused(&["larger than the limit of 20 kB"]);
        assert_eq!((desk.read(file).as_str(), desk.list(".")), ("earlier", before));
        trace("--set horizon=1s --max-size none").ok();
    }
    for size in ["0B", "5", "-1GB", "nanGB", "1e30TB"] {
        desk.run(&format!("trace a.ron --out t.json --max-size {size}")).refused(&["500MB"]);
    }
}

#[test]
fn a_traces_size_is_foreseen_and_one_that_fits_is_not_refused() {
    // Short runs with a long horizon, and a crowd that is far busier at first than later.
    let bursting = r#"horizon: "100s", target: (adv_interval: "1s", distance: "1km"),
        crowd: [(count: 100, adv_interval: "10s", burst: (adv_interval: "20ms", lasts: "4s"))]"#;
    let found = r#"horizon: "10000h", target: (adv_interval: "100ms"), crowd: [(count: 50, adv_interval: "100ms")]"#;
    for (fields, runs) in [(bursting, 1), (found, 300)] {
        let text = format!(r#"(scanners: [(window: "30ms", interval: "60ms")], {fields})"#);
        let scenario = ble_des::Scenario::parse(&text).unwrap();
        let trace = |limit: usize, out: &mut Vec<u8>| {
            let runner = ble_des::Runner::new().trace_limit(limit as u64);
            runner.trace(&scenario, 0..runs, ble_des::TraceFormat::JsonLines, out)
        };
        let mut whole = Vec::new();
        trace(usize::MAX, &mut whole).unwrap();
        trace(whole.len(), &mut Vec::new()).unwrap();
        match trace(whole.len() / 2, &mut Vec::new()) {
            Err(ble_des::StudyError::TraceSize { estimate: Some(bytes), .. }) => {
                assert!((0.8..1.25).contains(&(bytes as f64 / whole.len() as f64)), "{bytes}");
            }
            other => panic!("{other:?} of {} bytes", whole.len()),
        }
    }
}

#[test]
fn a_picture_stops_when_it_is_full_and_says_what_it_knows() {
    // Replayed to their ends, these would take days.
    let desk = Desk::with(ENDLESS.replace("count: 100", "count: 2"));
    for until in ["Target", "All", "Horizon"] {
        let said = desk.run(&format!("trace a.ron --set until={until} --out t.svg")).ok().err;
        assert!(said.contains("was not discovered in its first"), "{said}");
        assert!(desk.read("t.svg").contains("discovered within its first"));
    }
    // This one comes into range after 24 minutes, when its picture has long been full.
    let nearing = "a.ron --set target.distance=2km --set target.speed=-1m/s";
    let simulated = desk.json(&format!("run {nearing} --runs 1 --no-predict"));
    let latency = simulated["points"][0]["simulated"]["max_s"].as_f64().unwrap();
    let said = desk.run(&format!("trace {nearing} --out t.svg")).ok().err;
    assert!(said.contains(&format!("took {}", ble_des::text::time(latency, 6))), "{said}");
    assert!(desk.read("t.svg").contains("Only the first"));
}

fn sharded(desk: &Desk, flags: &str, count: u32) -> Vec<String> {
    let start = |index| {
        desk.command(&format!("run a.ron {flags} --shard {index}/{count} --out out"))
            .spawn()
            .unwrap()
    };
    for child in (1..=count).map(start).collect::<Vec<_>>() {
        assert!(child.wait_with_output().unwrap().status.success());
    }
    desk.list("out").into_iter().filter(|name| name.starts_with("shard-")).collect()
}

#[test]
fn shards_written_at_once_merge_to_the_figures_of_one_run() {
    for (flags, count) in [("--runs 1001", 4), ("--runs 2", 3)] {
        let desk = Desk::with(BEACON);
        sharded(&desk, flags, count);
        assert_eq!(
            desk.json("merge out")["points"],
            desk.json(&format!("run a.ron {flags}"))["points"]
        );
    }
}

#[test]
fn merge_names_every_shard_that_is_wrong() {
    let desk = Desk::with(BEACON);
    let own: Vec<_> = sharded(&desk, "--runs 100", 5);
    let path = |place: usize| format!("out/{}", own[place]);
    std::fs::remove_file(desk.path(path(0))).unwrap();
    desk.write("out/a copy", desk.read(&path(1)));
    desk.write(&path(2), desk.read(&path(2)).replace("\"sum\":", "\"sum\":1"));
    desk.run("run a.ron --runs 100 --seed 2 --shard 4/5 --out out").ok();
    let stranger = desk
        .list("out")
        .into_iter()
        .find(|name| name.starts_with("shard-4") && !own.contains(name))
        .unwrap();
    desk.run("merge out").refused(&[
        "shard 1/5 is missing",
        &format!("shard 2/5 is doubled, in a copy and {}", own[1]),
        &format!("{} is damaged", own[2]),
        &format!("{stranger} is from another study"),
    ]);
}
