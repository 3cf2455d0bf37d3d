//! `report.html`: one file that needs no network, with every figure and table of a run.

use super::figure::{Figure, escape};
use super::wording::{self, Summary};
use crate::results::{Analysis, Branch, Diagram, Named, Point, Region, RegionState, Results, counted, significant};
use serde_json::{Value, json};

const STYLE: &str = include_str!("report.css");
const SCRIPT: &str = include_str!("report.js");
/// A longer list of equations starts folded.
const MAX_UNFOLDED: usize = 12;

fn formulas(heading: &str, left: impl Fn(&str) -> String, formulas: &Named<String>) -> String {
    let rows: Vec<String> = formulas
        .iter()
        .map(|(name, formula)| format!("<tr><th>{}</th><td>= {}</td></tr>", escape(&left(name)), escape(formula)))
        .collect();
    let open = if rows.len() <= MAX_UNFOLDED { " open" } else { "" };
    if rows.is_empty() {
        String::new()
    } else {
        format!(
            "<details{open}><summary>{heading}</summary><table class=\"formulas\">{}</table></details>\n",
            rows.concat()
        )
    }
}

fn tables(summary: &Summary) -> String {
    let table = |(headings, rows): &(&[&str], Vec<Vec<String>>)| {
        let used: Vec<usize> = (0..headings.len()).filter(|&k| rows.iter().any(|row| !row[k].is_empty())).collect();
        let line = |tag: &str, cell: &dyn Fn(usize) -> String| {
            format!("<tr>{}</tr>\n", used.iter().map(|&k| format!("<{tag}>{}</{tag}>", cell(k))).collect::<String>())
        };
        format!(
            "<table>{}{}</table>\n",
            line("th", &|k| headings[k].to_owned()),
            rows.iter().map(|row| line("td", &|k| escape(&row[k]))).collect::<String>()
        )
    };
    summary
        .tables
        .iter()
        .map(table)
        .chain(summary.remarks.iter().map(|remark| format!("<p>{}</p>\n", escape(remark))))
        .collect()
}

/// What the script shows for a branch's rows, a point and a region.
fn details(diagram: &Diagram) -> Value {
    let branch = |branch: &Branch| {
        let rows: Vec<Value> =
            branch.rows.iter().map(|row| json!([row.values, row.unstable, wording::spectrum(&row.spectrum)])).collect();
        json!({ "kind": branch.name.as_deref().unwrap_or(branch.kind.name()), "columns": branch.columns, "rows": rows })
    };
    let point = |point: &Point| {
        let spectra = [("eigenvalues", &point.eigenvalues), ("multipliers", &point.multipliers)]
            .into_iter()
            .filter(|(_, values)| !values.is_empty());
        let spectra = spectra.map(|(name, values)| format!("{name}: {}", wording::spectrum(values)));
        let coefficients = point
            .l1
            .map(|l1| format!("l1 = {}", significant(l1, 6)))
            .into_iter()
            .chain([point.coefficients.describe(6)]);
        wording::point_row(point)
            .into_iter()
            .chain(coefficients)
            .chain(spectra)
            .chain(point.unproved.clone())
            .filter(|line| !line.is_empty())
            .collect::<Vec<String>>()
    };
    let region = |region: &Region| {
        let stability = |state: &RegionState| match state.unstable {
            _ if state.stable => "stable".to_owned(),
            Some(count) => counted(count, "unstable eigenvalue", "unstable eigenvalues"),
            None => "no Jacobian".to_owned(),
        };
        let states = region.states.iter().map(|state| format!("{}: {}", state.state.describe(6), stability(state)));
        [format!("Region {}: {}. At {}:", region.label, region.description, region.sample.describe(6))]
            .into_iter()
            .chain(states)
            .collect::<Vec<String>>()
    };
    json!({
        "branches": diagram.branches.iter().map(branch).collect::<Vec<_>>(),
        "points": diagram.points.iter().map(point).collect::<Vec<_>>(),
        "regions": diagram.regions.iter().map(region).collect::<Vec<_>>(),
    })
}

fn figure(analysis: &Analysis, figure: &Figure) -> String {
    let Some(diagram) = analysis.diagram().filter(|_| figure.name == "diagram") else {
        return format!("<figure>{}</figure>\n", figure.standalone_svg());
    };
    // An enlargement shows the first panel's data, which is given only once.
    let panel = |panel: &super::figure::Panel| {
        if panel.title.is_some() {
            json!({ "frame": panel.frame, "x": panel.x, "y": panel.y, "shear": panel.shear, "title": panel.title, "has_x_labels": true })
        } else {
            json!(panel)
        }
    };
    let mut scene = details(diagram);
    scene["panels"] = figure.panels.iter().map(panel).collect();
    let hint = if diagram.regions.is_empty() { "" } else { " Click a region for its equilibria." };
    format!(
        "<figure class=\"interactive\">{}<figcaption>Hover for values. Drag to zoom.{hint} <button type=\"button\" hidden>Reset zoom</button></figcaption>\
         <div class=\"region\" aria-live=\"polite\"></div><script type=\"application/json\">{}</script></figure>\n",
        figure.standalone_svg(),
        scene.to_string().replace('<', "\\u003c")
    )
}

fn section(index: usize, analysis: &Analysis, figures: &[Figure]) -> String {
    let summary = wording::summary(analysis);
    let parameters: Vec<String> = analysis
        .parameters
        .iter()
        .map(|(name, &value)| format!("{name}\u{a0}=\u{a0}{}", significant(value, 12)))
        .collect();
    let warnings: String = analysis
        .warnings
        .iter()
        .map(|warning| {
            format!(
                "<p class=\"warning\">{}: {}</p>\n",
                if analysis.complete { "Warning" } else { "Incomplete" },
                escape(warning)
            )
        })
        .collect();
    format!(
        "<section id=\"analysis-{index}\"><h2>{}</h2>\n<p>{}</p>\n<p class=\"parameters\">{}</p>\n{warnings}{}{}</section>\n",
        escape(&analysis.name),
        escape(&summary.heading),
        escape(&parameters.join(", ")),
        figures.iter().map(|own| figure(analysis, own)).collect::<String>(),
        tables(&summary)
    )
}

pub(super) fn html(results: &Results, figures: &[Vec<Figure>]) -> Vec<u8> {
    let title = escape(results.title.as_deref().unwrap_or("bifurc report"));
    let links: String = results
        .analyses
        .iter()
        .enumerate()
        .map(|(index, analysis)| format!("<a href=\"#analysis-{index}\">{}</a>\n", escape(&analysis.name)))
        .collect();
    let sections: String = results
        .analyses
        .iter()
        .zip(figures)
        .enumerate()
        .map(|(index, (analysis, figures))| section(index, analysis, figures))
        .collect();
    let model = formulas("Equations", |name| format!("d{name}/dt"), &results.equations)
        + &formulas("Definitions", str::to_owned, &results.definitions);
    format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title><link rel=\"icon\" href=\"data:,\"><style>\n{STYLE}</style></head>\n<body><h1>{title}</h1>\n<nav>{links}</nav>\n{model}{sections}\
         <div id=\"tooltip\" role=\"tooltip\" hidden></div>\n<script>\n{SCRIPT}</script></body></html>\n"
    )
    .into_bytes()
}
