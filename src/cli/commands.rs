//! What each command does.

use super::arguments::{Arguments, Locate, Run};
use super::terminal::{self, Progress};
use super::{Failure, Status};
use crate::analysis::DiagramOptions;
use crate::output::{self, Format, wording};
use crate::results::{Analysis, Outcome};
use crate::spec::{Spec, SpecError, did_you_mean, read_text};
use clap::CommandFactory;
use std::path::{Path, PathBuf};

fn read(path: &Path) -> Result<String, SpecError> {
    let decoded = read_text(path)?;
    decoded.doubt.iter().for_each(|doubt| terminal::warn(&format!("warning: {doubt}")));
    Ok(decoded.text)
}

fn load(path: &Path, assignments: &[(String, String)]) -> Result<Spec, SpecError> {
    let mut spec = Spec::from_source(&path.display().to_string(), &read(path)?)?;
    assignments.iter().try_for_each(|(name, value)| spec.set(name, value))?;
    Ok(spec)
}

fn report_warnings(analysis: &Analysis) -> Status {
    let state = if analysis.complete { "" } else { " is incomplete" };
    analysis
        .warnings
        .iter()
        .for_each(|warning| terminal::warn(&format!("warning: {}{state}: {warning}", analysis.name)));
    if analysis.complete { Status::Done } else { Status::Incomplete }
}

/// Every spec with its results folder. All are checked before any is run, so bad input writes nothing.
fn plan(run: &Run) -> Result<Vec<(Spec, PathBuf)>, Failure> {
    let mut jobs: Vec<(Spec, PathBuf)> = Vec::new();
    for path in &run.specs {
        let spec = load(path, &run.set)?;
        let stem = path
            .file_stem()
            .filter(|stem| *stem != "." && *stem != "..")
            .ok_or_else(|| Failure::Usage(format!("{} gives no name for a results folder", path.display())))?;
        let folder = run.out.join(stem);
        if jobs.iter().any(|(_, other)| *other == folder) {
            return Err(Failure::Usage(format!(
                "two specs would both write to {}; rename one, or run them with different --out",
                folder.display()
            )));
        }
        if spec.analysis_names().next().is_none() {
            return Err(Failure::Usage(format!(
                "{} has nothing to run; add an [[equilibria]], [[diagram]], [[simulation]] or [[sweep]] block",
                path.display()
            )));
        }
        jobs.push((spec, folder));
    }
    let names: Vec<&str> = jobs.iter().flat_map(|(spec, _)| spec.analysis_names()).collect();
    if let Some(unknown) = run.only.iter().find(|wanted| !names.contains(&wanted.as_str())) {
        let hint =
            did_you_mean(unknown, names.iter().copied()).unwrap_or_else(|| format!("there are {}", names.join(", ")));
        return Err(Failure::Usage(format!("no analysis is named `{unknown}`; {hint}")));
    }
    Ok(jobs)
}

pub(super) fn run(run: &Run) -> Result<Status, Failure> {
    let is_wanted = |name: &str| run.only.is_empty() || run.only.iter().any(|wanted| wanted == name);
    let formats: Vec<Format> =
        Format::ALL.into_iter().filter(|format| !run.no_plots && run.format.contains(format)).collect();
    let mut status = Status::Done;
    for (spec, folder) in plan(run)?.iter().filter(|(spec, _)| spec.analysis_names().any(is_wanted)) {
        let progress = Progress::start(spec.analysis_names().filter(|name| is_wanted(name)).count(), run.quiet);
        let results = spec.run_selected(is_wanted, || progress.advance());
        let kept = output::write(&results, folder, &formats, &spec.analysis_names().collect::<Vec<_>>())?;
        drop(progress);
        if !run.quiet {
            let mut text: String = results.title.iter().map(|title| format!("{title}\n\n")).collect();
            text.extend(
                results
                    .analyses
                    .iter()
                    .map(|analysis| terminal::section(&analysis.name, &wording::summary(analysis)) + "\n"),
            );
            let earlier = if kept.is_empty() {
                String::new()
            } else {
                format!(", beside the earlier results of {}", kept.join(", "))
            };
            terminal::print(&format!("{text}Results are in {}{earlier}\n", folder.display()))?;
        }
        status = results.analyses.iter().map(report_warnings).fold(status, Status::max);
        if run.specs.len() == 1 {
            // The process ends next, which frees many rows faster than dropping them.
            std::mem::forget(results);
        }
    }
    Ok(status)
}

pub(super) fn locate(locate: &Locate) -> Result<Status, Failure> {
    let spec = load(&locate.spec, &locate.set)?;
    let vary: Vec<(&str, [f64; 2])> = locate.vary.iter().map(|(name, range)| (name.as_str(), *range)).collect();
    let cycles = locate.cycles || locate.kind.iter().any(|kind| kind.is_of_cycles());
    let progress = Progress::start(1, false);
    let mut analysis = spec.diagram_with(
        &vary,
        DiagramOptions { cycles, digits: locate.digits.map(usize::from), ..DiagramOptions::default() },
    )?;
    drop(progress);
    let mut points = Vec::new();
    if let Outcome::Diagram(diagram) = &mut analysis.outcome {
        diagram.points.retain(|point| locate.kind.is_empty() || locate.kind.contains(&point.kind));
        diagram.points.iter_mut().for_each(|point| point.file = None);
        diagram.regions.clear();
        points.clone_from(&diagram.points);
    }
    let text = if locate.json {
        let document = serde_json::json!({ "complete": analysis.complete, "warnings": analysis.warnings, "notes": analysis.notes, "points": points });
        format!("{document:#}\n")
    } else {
        let summary = wording::summary(&analysis);
        let none = points.is_empty().then(|| "no threshold found in this range".to_owned());
        summary
            .tables
            .iter()
            .flat_map(|(_, rows)| terminal::aligned(rows))
            .chain(none)
            .chain(summary.remarks)
            .map(|line| line + "\n")
            .collect()
    };
    terminal::print(&text)?;
    Ok(report_warnings(&analysis))
}

pub(super) fn check(paths: &[PathBuf]) -> Result<Status, Failure> {
    let mut status = Status::Done;
    for path in paths {
        match load(path, &[]) {
            Ok(spec) => terminal::print(&format!("{}: ok ({})\n", path.display(), spec.summary()))?,
            Err(error) => {
                terminal::warn(&error.to_string());
                status = Status::BadInput;
            }
        }
    }
    Ok(status)
}

pub(super) fn import(path: &Path) -> Result<Status, Failure> {
    let title = path.file_stem().unwrap_or_default().to_string_lossy();
    let imported = crate::xpp::import(&path.display().to_string(), &title, read(path)?)?;
    terminal::print(&imported.spec)?;
    imported.notes.iter().for_each(|note| terminal::warn(&format!("note: {note}")));
    Ok(Status::Done)
}

pub(super) fn completions(shell: clap_complete::Shell) -> Result<Status, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "bifurc", &mut script);
    terminal::print(&String::from_utf8_lossy(&script))?;
    Ok(Status::Done)
}
