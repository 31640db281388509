//! The scenarios and commands in the docs are run, and what they are said to print is checked.
//!
//! A `ron` block that begins with `// NAME.ron` is saved under that name. Each `ble-des` line of an
//! `sh` block is run. A `text` block after it must be among what the last line printed.

use std::path::{Path, PathBuf};
use std::process::Command;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn pages() -> Vec<PathBuf> {
    let docs = root().join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().is_some_and(|kind| kind == "md"))
        .chain([root().join("README.md")])
        .collect()
}

/// The folder of the command that `cargo test --workspace` has built.
fn programs() -> PathBuf {
    let folder = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned();
    assert!(
        folder.join("ble-des").with_extension(std::env::consts::EXE_EXTENSION).is_file(),
        "run `cargo test --workspace`"
    );
    folder
}

fn without_times(text: &str) -> String {
    text.lines()
        .map(|line| line.split(" · took ").next().unwrap().trim_end().to_owned() + "\n")
        .collect()
}

#[cfg(unix)]
#[test]
fn the_examples_run_and_print_what_is_shown() {
    let (mut commands, mut outputs) = (0, 0);
    for page in pages() {
        let desk = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(root().join("scenarios"), desk.path().join("scenarios"))
            .unwrap();
        let mut printed = String::new();
        for block in std::fs::read_to_string(&page).unwrap().split("```").skip(1).step_by(2) {
            match block.split_once('\n').unwrap() {
                ("ron", text) => {
                    ble_des_tests::scenario(text);
                    if let Some(name) = text
                        .lines()
                        .next()
                        .unwrap()
                        .strip_prefix("// ")
                        .filter(|name| name.ends_with(".ron"))
                    {
                        std::fs::write(desk.path().join(name), text).unwrap();
                    }
                }
                ("sh", text) => {
                    for line in text
                        .replace("cargo run --release --", "ble-des")
                        .lines()
                        .filter(|line| line.starts_with("ble-des "))
                    {
                        let path =
                            format!("{}:{}", programs().display(), std::env::var("PATH").unwrap());
                        let output = Command::new("sh")
                            .args(["-c", &format!("{line} 2>&1")])
                            .env("PATH", path)
                            .current_dir(desk.path())
                            .output()
                            .unwrap();
                        printed = without_times(&String::from_utf8(output.stdout).unwrap());
                        assert!(output.status.success(), "{}: {line}\n{printed}", page.display());
                        commands += 1;
                    }
                }
                ("text", shown) => {
                    assert!(
                        printed.contains(&without_times(shown)),
                        "{} shows\n{shown}\nand it prints\n{printed}",
                        page.display()
                    );
                    outputs += 1;
                }
                _ => {}
            }
        }
    }
    assert!(commands >= 20 && outputs >= 3, "{commands} commands and {outputs} outputs");
}

#[test]
fn each_piece_of_rust_stands_in_an_example_that_is_run() {
    let words = |text: &str| {
        text.split_whitespace().filter(|word| *word != "///").collect::<Vec<_>>().join(" ")
    };
    let library = root().join("crates/ble-des");
    let examples = ["src/lib.rs", "examples/echo.rs"];
    let examples =
        examples.map(|file| words(&std::fs::read_to_string(library.join(file)).unwrap()));
    let mut pieces = 0;
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        for piece in text.split("```").filter_map(|block| block.strip_prefix("rust\n")) {
            assert!(examples.iter().any(|it| it.contains(&words(piece))), "{}", page.display());
            pieces += 1;
        }
    }
    assert_eq!(pieces, 2);
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        for target in text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap()) {
            assert!(
                target.starts_with("http") || page.with_file_name(target).exists(),
                "{}: {target}",
                page.display()
            );
        }
    }
}

#[test]
fn every_flag_is_in_the_command_reference() {
    let reference = std::fs::read_to_string(root().join("docs/commands.md")).unwrap();
    for command in ["run", "predict", "check", "trace", "compare", "fit", "tune", "merge", "slurm"]
    {
        let help = Command::new(programs().join("ble-des"))
            .args([command, "--help"])
            .output()
            .unwrap()
            .stdout;
        for flag in String::from_utf8(help)
            .unwrap()
            .split_whitespace()
            .filter(|word| word.starts_with("--"))
        {
            assert!(reference.contains(flag.trim_end_matches('.')), "{command} {flag}");
        }
    }
}
