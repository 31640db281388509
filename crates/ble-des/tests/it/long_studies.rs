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

#[cfg(unix)]
mod stopped {
    use std::process::{Child, Command};

    use super::*;
    use crate::Finished;

    const ONE: &str = "run a.ron --no-predict --set mode=Rda --set interval=100ms --threads 1";

    /// An endless study that has saved something.
    fn under_way(desk: &Desk) -> Child {
        let mut child =
            desk.command(&format!("{ONE} --runs 1e12 --out out --format json")).spawn().unwrap();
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
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -INT {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        let finished = Finished::from(child.wait_with_output().unwrap());
        let partial: Value = serde_json::from_str(&finished.out).unwrap();
        assert_eq!((finished.code, &partial["meta"]["interrupted"]), (130, &true.into()));
        assert!(!desk.path("out/results.json").exists());
        assert_eq!(partial["points"][0]["simulated"]["runs"], assert_resumes(&desk));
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
fn a_long_study_says_so_with_no_terminal() {
    // Very many runs, and runs that each take minutes.
    for (from, to) in
        [("2_000", "1e12"), ("runs: 2_000", "runs: 50, until: Horizon, horizon: \"10000h\"")]
    {
        let desk = Desk::with(BEACON.replace(from, to));
        let mut child = desk.command(RUN).spawn().unwrap();
        let said = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(said.contains("more than ten minutes"), "{said}");
    }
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
