//! Results to CSV, JSON, pictures and the report. Nothing is computed here.

mod figure;
mod report;
mod store;
mod tables;
pub(crate) mod wording;

pub(crate) use figure::Format;
pub use store::WriteError;

use crate::results::{Analysis, Outcome, Results};
use rayon::prelude::*;
use serde_json::Value;
use std::path::Path;
use store::Store;

const RESULTS_FILE: &str = "results.json";
const REPORT_FILE: &str = "report.html";

/// A path relative to the results folder, and its content.
type File = (String, Vec<u8>);

fn data_files(analysis: &Analysis) -> Vec<File> {
    let in_folder = |name: &str, content| (format!("{}/{name}", analysis.name), content);
    match &analysis.outcome {
        Outcome::Equilibria(list) => vec![in_folder("equilibria.csv", tables::equilibria(list))],
        Outcome::Simulation(run) => vec![(run.file.clone(), tables::numbers(&run.trajectory))],
        Outcome::Sweep(sweep) => vec![(sweep.file.clone(), tables::sweep(sweep))],
        Outcome::Diagram(diagram) => {
            let mut files: Vec<File> = diagram
                .branches
                .par_iter()
                .map(|branch| (branch.file.clone(), tables::branch(branch, &diagram.points)))
                .collect();
            files.extend(
                diagram
                    .points
                    .iter()
                    .filter_map(|point| Some((point.file.clone()?, tables::numbers(point.orbit.as_ref()?)))),
            );
            files.push(in_folder("points.csv", tables::points(diagram)));
            files.extend((diagram.vary.len() == 2).then(|| in_folder("regions.csv", tables::regions(diagram))));
            files
        }
    }
}

/// Puts the earlier results of analyses that were not rerun into `document`, in the order of `all`,
/// provided that they are of the same equations. Returns their names.
fn carry_over(document: &mut Value, earlier: Option<Value>, all: &[&str]) -> Vec<String> {
    let Some(earlier) = earlier
        .filter(|earlier| ["format", "equations", "definitions"].iter().all(|key| earlier[key] == document[key]))
    else {
        return Vec::new();
    };
    let find = |document: &Value, name: &str| {
        document["analyses"].as_array()?.iter().find(|analysis| analysis["name"] == name).cloned()
    };
    let kept = all
        .iter()
        .filter(|name| find(document, name).is_none() && find(&earlier, name).is_some())
        .map(|&name| name.to_owned())
        .collect();
    document["analyses"] =
        all.iter().filter_map(|name| find(document, name).or_else(|| find(&earlier, name))).collect();
    kept
}

/// Writes `results` into `folder`, with pictures in `formats` and the report unless there are none.
/// `all` names every analysis of the spec. Returns those whose earlier results were kept.
pub(crate) fn write(
    results: &Results,
    folder: &Path,
    formats: &[Format],
    all: &[&str],
) -> Result<Vec<String>, WriteError> {
    let mut files: Vec<File> = results.analyses.par_iter().flat_map_iter(data_files).collect();
    if !formats.is_empty() {
        let figures: Vec<Vec<figure::Figure>> =
            results.analyses.par_iter().map(|analysis| figure::of(results, analysis)).collect();
        let jobs = results.analyses.iter().zip(&figures).flat_map(|(analysis, figures)| {
            figures.iter().flat_map(move |figure| formats.iter().map(move |&format| (analysis, figure, format)))
        });
        let render = |(analysis, figure, format): (&Analysis, &figure::Figure, Format)| {
            let name = format!("{}/{}.{}", analysis.name, figure.name, format.extension());
            figure
                .export(format)
                .map(|content| (name.clone(), content))
                .map_err(|error| WriteError::at(&folder.join(name))(error))
        };
        files.extend(jobs.collect::<Vec<_>>().into_par_iter().map(render).collect::<Result<Vec<File>, _>>()?);
        files.push((REPORT_FILE.to_owned(), report::html(results, &figures)));
    }
    let store = Store::open(folder)?;
    let as_error = |error: serde_json::Error| WriteError::at(&folder.join(RESULTS_FILE))(error.into());
    let (json, kept) = if all.len() > results.analyses.len() {
        let mut document = serde_json::to_value(results).map_err(as_error)?;
        let kept = carry_over(
            &mut document,
            store.read(RESULTS_FILE).and_then(|bytes| serde_json::from_slice(&bytes).ok()),
            all,
        );
        (serde_json::to_vec_pretty(&document), kept)
    } else {
        (serde_json::to_vec_pretty(results), Vec::new())
    };
    // Last, so that it never names a file that is not there yet.
    files.push((RESULTS_FILE.to_owned(), [json.map_err(as_error)?, b"\n".to_vec()].concat()));
    store.replace(&files, &kept)?;
    Ok(kept)
}
