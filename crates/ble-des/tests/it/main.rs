//! The command, as a user runs it.

mod advice;
mod battery;
mod bursts;
mod captures;
mod causes;
mod commands;
mod connecting;
mod decisions;
mod extended;
mod formats;
mod fronts;
mod headlines;
mod input;
mod judgements;
mod library;
mod long_studies;
mod maps;
mod mesh;
mod node_studies;
mod outputs;
mod rare_events;
mod refusals;
mod reports;
mod resonances;
mod rooms;
mod samples;
mod sites;
mod writing;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;

const BEACON: &str = r#"Scenario(
    name: "A beacon",
    runs: 2_000,
    deadlines: ["1s"],
    sweep: {"mode": [Rda, Dra(m: 5)], "interval": ["100ms", "152.5ms"]},
    scanners: [(preset: "linux-passive", loss: 0.0)],
    target: (mode: "$mode", adv_interval: "$interval", airtime: "376us"),
    crowd: [(count: 5, adv_interval: "30ms")],
)
"#;

/// An empty folder to work in.
struct Desk(tempfile::TempDir);

struct Finished {
    code: i32,
    out: String,
    err: String,
}

impl Desk {
    /// With `a.ron` in it.
    fn with(scenario: impl AsRef<[u8]>) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("a.ron", scenario);
        desk
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder, sorted.
    fn list(&self, folder: &str) -> Vec<String> {
        let entries = self.path(folder).read_dir().into_iter().flatten();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Arguments are split at spaces, and `~` stands for a space within one.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ble-des"));
        command
            .args(line.split(' ').map(|word| word.replace('~', " ")))
            .current_dir(self.0.path())
            .env_remove("RUST_LOG");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, line: &str) -> Finished {
        self.command(line).output().unwrap().into()
    }

    fn pipe(&self, input: &[u8], line: &str) -> Finished {
        let mut child = self.command(line).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        child.wait_with_output().unwrap().into()
    }

    /// Runs the command that `printed` suggests after `label`, as a shell would.
    #[cfg(unix)]
    fn paste(&self, printed: &str, label: &str) -> Finished {
        let after = printed.split_once(label).unwrap().1;
        let start = after.find("ble-des ").unwrap() + "ble-des".len();
        let is_end = |&(at, _): &(usize, &str)| at > start && !after[..at].ends_with('\\');
        let end = after.match_indices('\n').find(is_end).map_or(after.len(), |(at, _)| at);
        let script = format!("\"$0\"{}", &after[start..end]);
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_ble-des")]).current_dir(self.0.path());
        shell.output().unwrap().into()
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        self.run(&format!("{line} --format json")).json()
    }
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code().unwrap_or(-1),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }
}

/// A point's warnings, as one text.
fn warnings(point: &Value) -> String {
    let each = point["warnings"].as_array().unwrap().iter().map(|it| it.as_str().unwrap());
    each.collect::<Vec<_>>().join(" ")
}

/// The first sentences of a report.
fn answer(page: &str) -> String {
    let answer = page.split_once("<p class=\"answer\">").unwrap().1.split_once("</p>").unwrap().0;
    answer.replace("&#39;", "'")
}

/// Wrapped text as one line.
fn unwrapped(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Finished {
    #[track_caller]
    fn ok(self) -> Self {
        assert_eq!(self.code, 0, "{}", self.err);
        self
    }

    #[track_caller]
    fn json(self) -> Value {
        serde_json::from_str(&self.ok().out).unwrap()
    }

    /// It exited with 2, printed no result, and said each of `words`.
    #[track_caller]
    fn refused(&self, words: &[&str]) {
        assert_eq!((self.code, self.out.as_str()), (2, ""), "{words:?}: {}", self.err);
        assert!(words.iter().all(|word| self.err.contains(word)), "{words:?} in:\n{}", self.err);
    }
}
