//! The commands, and what a run may and may not do to the results folder.

use crate::support::*;
use serde_json::Value;
use std::fs;
use std::process::{Command, Stdio};
use tempfile::TempDir;

const BLOCKS: &str = "[[diagram]]; name = \"d\"; vary = { b = [1, 8] }; cycles = true; [[equilibria]]; name = \"e\"";

fn workspace(blocks: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("m.toml"),
        spec("x = a - (b + 1)*x + x^2*y; y = b*x - x^2*y", "a = 2, b = 1", "x = [0, 20], y = [0, 20]", blocks),
    )
    .unwrap();
    folder
}

fn results(folder: &TempDir) -> Value {
    serde_json::from_slice(&fs::read(folder.path().join("output/m/results.json")).unwrap()).unwrap()
}

fn status(folder: &TempDir, arguments: &[&str]) -> i32 {
    let output = bifurc(folder.path(), arguments);
    assert!(!text(&output.stderr).contains("panicked"));
    output.status.code().unwrap()
}

#[test]
fn the_same_bytes_whatever_the_threads() {
    let more = "[[diagram]]; name = \"map\"; vary = { a = [0.2, 3], b = [0, 8] }; [[sweep]]; vary = { b = [4, 6] }; steps = 6; time = 60; initial = { x = 1, y = 1 }";
    let folder = workspace(&format!("{BLOCKS}; {more}"));
    let [one, four] = ["1", "4"].map(|threads| {
        assert_eq!(status(&folder, &["run", "m.toml", "--threads", threads, "--out", threads]), 0);
        files(&folder.path().join(threads))
    });
    assert!(one.len() > 10 && one == four);
}

#[test]
fn csv_numbers_read_back_exactly() {
    let folder = workspace(BLOCKS);
    assert!(bifurc(folder.path(), &["run", "m.toml", "--quiet", "--no-plots"]).stdout.is_empty());
    let computed = bifurc::Spec::read(folder.path().join("m.toml")).unwrap().run();
    for (branch, header) in computed.analyses[0]
        .diagram()
        .unwrap()
        .branches
        .iter()
        .zip(["b,x,y,unstable,point,eig1.re", "b,period,x_min,x_max,y_min,y_max,unstable,point,mult1.re"])
    {
        let content = fs::read_to_string(folder.path().join("output/m").join(&branch.file)).unwrap();
        let rows: Vec<Vec<f64>> = content
            .lines()
            .skip(1)
            .map(|line| line.split(',').take(branch.columns.len()).map(|cell| cell.parse().unwrap()).collect())
            .collect();
        assert!(content.starts_with(header) && rows.iter().eq(branch.rows.iter().map(|row| &row.values)));
    }
    assert!(
        files(&folder.path().join("output"))
            .iter()
            .all(|(path, _)| path.extension().is_none_or(|extension| extension == "csv" || extension == "json"))
    );
}

#[test]
fn a_rerun_removes_its_own_stale_files_and_no_others() {
    let folder = workspace(BLOCKS);
    let output = folder.path().join("output/m");
    assert_eq!(status(&folder, &["run", "m.toml"]), 0);
    let own = ["d/branch-77.csv", "e/notes.txt", "../keep"].map(|name| output.join(name));
    own.iter().for_each(|path| fs::write(path, "mine").unwrap());
    let manifest = fs::read_to_string(output.join(".bifurc-files")).unwrap();
    fs::write(output.join(".bifurc-files"), manifest + "../keep\n").unwrap();
    fs::copy(
        workspace("[[diagram]]; name = \"d\"; vary = { b = [1, 2] }").path().join("m.toml"),
        folder.path().join("m.toml"),
    )
    .unwrap();
    assert_eq!(status(&folder, &["run", "m.toml"]), 0);
    assert!(
        own.iter().all(|path| path.exists())
            && !output.join("d/branch-02.csv").exists()
            && !output.join("e/equilibria.csv").exists()
    );
}

#[test]
fn only_keeps_the_other_results_and_set_wins() {
    let folder = workspace(&format!("{BLOCKS}; set = {{ a = 7 }}"));
    assert_eq!(status(&folder, &["run", "m.toml"]), 0);
    let before = results(&folder);
    assert_eq!(status(&folder, &["run", "m.toml", "--only", "e", "--set", "a=1/2"]), 0);
    let after = results(&folder);
    assert_eq!(
        (&after["analyses"][0], &after["analyses"][1]["equilibria"][0]["state"]["x"]),
        (&before["analyses"][0], &Value::from(0.5))
    );
    assert!(folder.path().join("output/m/d/branch-02.csv").exists());
}

#[test]
fn bad_input_writes_nothing() {
    let folder = workspace(BLOCKS);
    fs::write(folder.path().join("bad.toml"), "[equations]\nx = \"2x\"").unwrap();
    let mistakes: [&[&str]; 7] = [
        &["run", "m.toml", "bad.toml"],
        &["run", "m.toml", "missing.toml"],
        &["run", "m.toml", "m.toml"],
        &["run", "m.toml", "--set", "c=1"],
        &["run", "m.toml", "--only", "f"],
        &["locate", "m.toml", "--vary", "b=8:1"],
        &["check", "m.toml", "bad.toml"],
    ];
    mistakes.iter().for_each(|arguments| assert_eq!(status(&folder, arguments), 2, "{arguments:?}"));
    assert!(!folder.path().join("output").exists());
    assert!(text(&bifurc(folder.path(), &["check", "bad.toml"]).stderr).contains("bad.toml:2:7"));
}

#[test]
fn an_incomplete_analysis_is_written_with_status_one() {
    let folder = workspace("[[diagram]]; vary = { b = [1, 8] }; max_steps = 3");
    let output = bifurc(folder.path(), &["run", "m.toml", "--quiet"]);
    assert!(output.status.code() == Some(1) && text(&output.stderr).contains("raise `max_steps`"));
    assert_eq!(results(&folder)["analyses"][0]["complete"], false);
}

#[cfg(unix)]
#[test]
fn a_failed_or_interrupted_run_leaves_earlier_results_whole() {
    let folder = workspace(BLOCKS);
    assert_eq!(status(&folder, &["run", "m.toml"]), 0);
    let shell = |script: &str| {
        Command::new("sh")
            .current_dir(folder.path())
            .args(["-c", script, env!("CARGO_BIN_EXE_bifurc")])
            .output()
            .unwrap()
    };
    // A folder in the way of the last file makes the swap fail after the others are in place.
    fs::remove_file(folder.path().join("output/m/report.html")).unwrap();
    fs::create_dir_all(folder.path().join("output/m/report.html/inner")).unwrap();
    let before = files(&folder.path().join("output"));
    for script in [
        "\"$0\" run m.toml --set a=1",
        "ulimit -f 4; \"$0\" run m.toml --set a=1 --no-plots",
        "\"$0\" run m.toml --out m.toml",
    ] {
        let output = shell(script);
        assert!(output.status.code() == Some(2) && text(&output.stderr).contains("cannot write"), "{script}");
    }
    fs::copy(
        workspace("[[simulation]]; set = { b = 6 }; time = 1e7; initial = { x = 1, y = 1 }").path().join("m.toml"),
        folder.path().join("m.toml"),
    )
    .unwrap();
    assert!(!shell("\"$0\" run m.toml & sleep 0.3; kill $!; wait $!").status.success());
    assert!(files(&folder.path().join("output")) == before);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (folder, (reader, writer)) = (workspace(BLOCKS), std::io::pipe().unwrap());
    drop(reader);
    let output = Command::new(env!("CARGO_BIN_EXE_bifurc"))
        .current_dir(folder.path())
        .args(["run", "m.toml"])
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert!(output.status.success() && output.stderr.is_empty() && results(&folder)["format"] == 1);
}

#[test]
fn locate_prints_thresholds_and_writes_nothing() {
    let folder = workspace("");
    let locate =
        |more: &[&str]| text(&bifurc(folder.path(), &[&["locate", "m.toml", "--vary", "b=1:8"], more].concat()).stdout);
    assert!(locate(&[]).starts_with("H1  hopf  b = 5  ω = 2  supercritical  proved"));
    assert!(locate(&["--kind", "fold"]).starts_with("no threshold"));
    let json: Value = serde_json::from_str(&locate(&["--json", "--set", "a=1"])).unwrap();
    assert_close(json["points"][0]["parameters"]["b"].as_f64().unwrap(), 2.0, 1e-14);
    // 1 + (4/3)² = 2.777…, and 1 + π²/4 has these digits.
    assert!(locate(&["--set", "a=4/3", "--digits", "100"]).contains(&format!("b = 2.{}8 ", "7".repeat(98))));
    assert!(locate(&["--set", "a=pi/2", "--digits", "40"]).contains("b = 3.467401100272339654708622749969037783828 "));
    assert_eq!(files(folder.path()).len(), 1);
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(text(&bifurc(&project(""), &["completions", shell]).stdout).contains("no-plots"));
    }
}
