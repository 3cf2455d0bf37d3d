//! Times bifurc beside AUTO-07p on the same work: whole processes, one thread each, run in turn.
//!
//! `cargo bench --bench auto [-- WORKLOAD...]` needs Debian's `auto-07p` and `gfortran`. AUTO is given
//! hand-written Jacobians, tuned constants and start points, and its compile step is not counted.
//! A time of bifurc counts only if its answer is right.

#[path = "../../tests/suite/comparison.rs"]
mod comparison;
mod workloads;

use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;
use workloads::{Workload, project};

type Outcome<T> = Result<T, Box<dyn Error>>;

fn seconds(command: &mut Command, folder: &Path) -> Outcome<f64> {
    command.current_dir(folder).envs([("OMP_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")]);
    let start = Instant::now();
    let status = command.stdout(Stdio::null()).stderr(Stdio::null()).status()?;
    if status.success() { Ok(start.elapsed().as_secs_f64()) } else { Err(format!("{command:?}: {status}").into()) }
}

fn compile_auto(workload: &Workload, folder: &Path) -> Outcome<()> {
    let listing = String::from_utf8(Command::new("dpkg").args(["-L", "auto-07p"]).output()?.stdout)?;
    let objects = listing.lines().filter(|file| file.ends_with(".o"));
    let source = project(&format!("benches/auto/{}/model.f90", workload.model));
    seconds(Command::new("gfortran").args(["-O2", "-fopenmp", "-o", "peer"]).arg(source).args(objects), folder)?;
    Ok(())
}

/// Seconds for all of AUTO's runs, and the rows that the last one wrote.
fn run_auto(workload: &Workload, folder: &Path) -> Outcome<(f64, usize)> {
    let mut total = 0.0;
    for &run in workload.runs {
        let mut constants = fs::read_to_string(project(&format!("benches/auto/{}/c.{run}", workload.model)))?;
        if let Some(unknowns) = workload.unknowns {
            constants = constants.replace("NDIM=100", &format!("NDIM={unknowns}"));
        }
        fs::write(folder.join("fort.2"), constants)?;
        total += seconds(&mut Command::new(folder.join("peer")), folder)?;
        if run == "equilibria" {
            fs::copy(folder.join("fort.8"), folder.join("fort.3"))?;
        }
    }
    let table = fs::read_to_string(folder.join("fort.7"))?;
    Ok((total, table.lines().filter(|line| line.split_whitespace().next() != Some("0")).count()))
}

/// Seconds for bifurc's run, and the rows that it wrote.
fn run_bifurc(workload: &Workload, folder: &Path) -> Outcome<(f64, usize)> {
    let arguments = ["run", "case.toml", "--out", ".", "--no-plots", "--threads", "1", "--quiet"];
    let time = seconds(Command::new(env!("CARGO_BIN_EXE_bifurc")).args(arguments), folder)?;
    let read = |file: &str| fs::read_to_string(folder.join("case").join(file));
    let results: serde_json::Value = serde_json::from_str(&read("results.json")?)?;
    if let Some(fault) = comparison::faults(&workload.spec, &results, &workload.expected).first() {
        return Err(format!("wrong answer: {fault}").into());
    }
    let branches = results["analyses"][0]["branches"].as_array().into_iter().flatten();
    let rows = branches.filter_map(|branch| branch["file"].as_str()).map(|file| Ok(read(file)?.lines().count() - 1));
    Ok((time, rows.sum::<Outcome<usize>>()?))
}

/// The medians of AUTO's time, bifurc's time and their ratio.
fn compare(workload: &Workload) -> Outcome<[f64; 3]> {
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("case.toml"), &workload.spec)?;
    compile_auto(workload, folder.path())?;
    let mut samples = Vec::new();
    for _ in 0..workload.repeats {
        let (theirs, their_rows) = run_auto(workload, folder.path())?;
        let (ours, our_rows) = run_bifurc(workload, folder.path())?;
        let work = if workload.is_per_point { our_rows as f64 / their_rows as f64 } else { 1.0 };
        samples.push([theirs, ours, theirs / ours * work]);
    }
    Ok([0, 1, 2].map(|column| {
        samples.sort_by(|a, b| a[column].total_cmp(&b[column]));
        samples[samples.len() / 2][column]
    }))
}

fn main() -> Outcome<ExitCode> {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let mut status = ExitCode::SUCCESS;
    for workload in workloads::all()?.iter().filter(|load| chosen.is_empty() || chosen.contains(&load.name)) {
        match compare(workload) {
            Ok([theirs, ours, ratio]) => println!(
                "{}: AUTO {:.0} ms, bifurc {:.0} ms, {ratio:.1} times as fast{}",
                workload.name,
                1e3 * theirs,
                1e3 * ours,
                if workload.is_per_point { " per point" } else { "" }
            ),
            Err(error) => {
                eprintln!("{}: {error}", workload.name);
                status = ExitCode::FAILURE;
            }
        }
    }
    Ok(status)
}
