//! Results as short lines of text, for the terminal and the report alike.

use crate::results::{
    Analysis, Attractor, DelayVerdict, Diagram, Equilibria, Equilibrium, Outcome, Point, PointKind, Simulation,
    counted, significant,
};
use num_complex::Complex64;

const THRESHOLD_DIGITS: usize = 12;
const DETAIL_DIGITS: usize = 6;

/// The rows of a table, and sentences to follow it.
#[derive(Debug, Default)]
pub struct Summary {
    pub heading: String,
    pub tables: Vec<(&'static [&'static str], Vec<Vec<String>>)>,
    pub remarks: Vec<String>,
}

/// Which of a model's variables are not zero.
pub fn present(names: &[String], of: usize) -> String {
    match names.len() {
        0 => "none present".to_owned(),
        count if count == of => "all present".to_owned(),
        count if count > 5 => format!("{count} present"),
        _ => format!("only {}", names.join(", ")),
    }
}

pub fn complex(value: Complex64) -> String {
    let re = significant(value.re, DETAIL_DIGITS);
    if value.im == 0.0 { re } else { format!("{re} ± {}i", significant(value.im.abs(), DETAIL_DIGITS)) }
}

/// The leading values, with each conjugate pair once.
pub fn spectrum(values: &[Complex64]) -> String {
    let shown: Vec<String> = values.iter().filter(|value| value.im >= 0.0).map(|&value| complex(value)).collect();
    if shown.len() > 6 { format!("{}, …", shown[..6].join(", ")) } else { shown.join(", ") }
}

/// The most digits on which both ends of an enclosure agree.
fn supported([lo, hi]: [f64; 2]) -> String {
    let agreed = (1..=THRESHOLD_DIGITS).rev().find(|&digits| significant(lo, digits) == significant(hi, digits));
    agreed.map_or_else(
        || if lo <= 0.0 && hi >= 0.0 { "0".to_owned() } else { format!("[{lo}, {hi}]") },
        |digits| significant(lo, digits),
    )
}

/// The parameters of a point, to the digits that can be trusted.
pub fn threshold(point: &Point) -> String {
    let digits = match point.kind {
        PointKind::Homoclinic | PointKind::Heteroclinic | PointKind::Degenerate => 6,
        kind if kind.is_of_cycles() => 8,
        _ => THRESHOLD_DIGITS,
    };
    let value = |name: &str, value: f64| {
        point
            .digits
            .get(name)
            .cloned()
            .or(point.enclosure.get(name).map(|&bounds| supported(bounds)))
            .unwrap_or_else(|| significant(value, digits))
    };
    point
        .parameters
        .iter()
        .map(|(name, &number)| format!("{name} = {}", value(name, number)))
        .collect::<Vec<_>>()
        .join(", ")
}

pub fn point_row(point: &Point) -> Vec<String> {
    let mut details: Vec<String> = [("ω", point.omega, DETAIL_DIGITS), ("period", point.period, 7)]
        .iter()
        .filter_map(|&(name, value, digits)| Some(format!("{name} = {}", significant(value?, digits))))
        .collect();
    details.extend(point.description.clone());
    details.extend(point.coefficients.get("l2").map(|&l2| format!("l2 = {}", significant(l2, DETAIL_DIGITS))));
    if point.kind == PointKind::Mark {
        details.extend(point.unstable.map(|count| if count == 0 { "stable" } else { "unstable" }.to_owned()));
    }
    let proof = if point.enclosure.is_empty() {
        if point.unproved.is_some()
            && (point.kind <= PointKind::Hopf || matches!(point.kind, PointKind::Cusp | PointKind::BogdanovTakens))
        {
            "not proved"
        } else {
            ""
        }
    } else {
        "proved"
    };
    let state = if point.orbit.is_some() { String::new() } else { point.state.describe(DETAIL_DIGITS) };
    vec![
        point.label.clone(),
        point.kind.name().to_owned(),
        threshold(point),
        details.join("  "),
        proof.to_owned(),
        state,
    ]
}

fn diagram(diagram: &Diagram) -> Summary {
    let ranges: Vec<String> = diagram
        .vary
        .iter()
        .map(|axis| {
            format!("{} from {} to {}", axis.name, significant(axis.range[0], 12), significant(axis.range[1], 12))
        })
        .collect();
    let branches = if diagram.vary.len() == 1 {
        counted(diagram.branches.len(), "branch", "branches")
    } else {
        counted(diagram.branches.len(), "curve", "curves")
    };
    let regions = diagram
        .regions
        .iter()
        .map(|region| vec![region.label.clone(), region.description.clone(), region.sample.describe(DETAIL_DIGITS)]);
    let mut overlays: Vec<(&str, Vec<String>)> = Vec::new();
    for (name, curves) in
        diagram.branches.iter().filter_map(|branch| Some((branch.name.as_deref()?, branch.coincides_with.clone()?)))
    {
        match overlays.iter_mut().find(|(other, _)| *other == name) {
            Some((_, known)) => {
                known.extend(curves.into_iter().filter(|curve| !known.contains(curve)).collect::<Vec<_>>())
            }
            None => overlays.push((name, curves)),
        }
    }
    let verdict = |(name, curves): (&str, Vec<String>)| {
        let kind = |file: &String| {
            diagram
                .branches
                .iter()
                .find(|branch| branch.file == *file)
                .map(|branch| format!("the {} curve ({file})", branch.kind.name()))
        };
        let matches: Vec<String> = curves.iter().filter_map(kind).collect();
        format!(
            "overlay \"{name}\" coincides with {}",
            if matches.is_empty() { "no computed curve".to_owned() } else { matches.join(" and ") }
        )
    };
    Summary {
        heading: format!(
            "{}; {branches}, {}",
            ranges.join(", "),
            counted(diagram.points.len(), "special point", "special points")
        ),
        tables: vec![
            (
                &["point", "kind", "threshold", "details", "proof", "state"],
                diagram.points.iter().map(point_row).collect(),
            ),
            (&["region", "equilibria", "sample"], regions.collect()),
        ],
        remarks: overlays.into_iter().map(verdict).collect(),
    }
}

fn equilibrium_row(found: &Equilibrium) -> Vec<String> {
    let invasion = (!found.invasion_rates.is_empty())
        .then(|| format!("invasion rates {}", found.invasion_rates.describe(DETAIL_DIGITS)));
    let delay = found.delay.map(|verdict| match verdict {
        DelayVerdict::StableForAllDelays => "stable for all delays".to_owned(),
        DelayVerdict::StableUpToMargin { margin, omega } => {
            format!("stable up to τ* = {}, ω* = {}", significant(margin, THRESHOLD_DIGITS), significant(omega, 10))
        }
        DelayVerdict::UnstableWithoutDelay => "unstable without delay".to_owned(),
        DelayVerdict::Undecided => "delay margin undecided".to_owned(),
    });
    let eigenvalues = found
        .eigenvalues
        .as_deref()
        .filter(|values| !values.is_empty())
        .map_or_else(String::new, |values| format!("λ = {}", spectrum(values)));
    vec![
        found.label.clone(),
        found.state.describe(8),
        found.kind.clone(),
        eigenvalues,
        invasion.into_iter().chain(delay).collect::<Vec<_>>().join("; "),
    ]
}

fn equilibria(list: &Equilibria) -> Summary {
    let proof = list.unproved.as_ref().map_or_else(
        || "proved to be all in the domain".to_owned(),
        |reason| format!("not proved complete, since {reason}"),
    );
    let cycles = list.persistence.iter().flat_map(|test| &test.cycles);
    let cycle_rows = cycles.map(|cycle| {
        vec![
            cycle.label.clone(),
            format!("boundary cycle, period = {}", significant(cycle.period, 8)),
            format!("mean invasion rates {}", cycle.invasion_rates.describe(DETAIL_DIGITS)),
        ]
    });
    let undecided = list.undecided.iter().map(|bounds| {
        let sides: Vec<String> = bounds
            .iter()
            .take(8)
            .map(|(name, [lo, hi])| format!("{name} in [{}, {}]", significant(*lo, 4), significant(*hi, 4)))
            .collect();
        format!("undecided: {}", sides.join(", "))
    });
    Summary {
        heading: format!("{}, {proof}", counted(list.equilibria.len(), "equilibrium", "equilibria")),
        tables: vec![
            (&["", "state", "type", "eigenvalues", ""], list.equilibria.iter().map(equilibrium_row).collect()),
            (&["", "cycle", ""], cycle_rows.collect()),
        ],
        remarks: undecided.chain(list.persistence.iter().map(|test| test.description.clone())).collect(),
    }
}

fn simulation(run: &Simulation) -> Summary {
    let period = run.period.map_or_else(String::new, |period| format!(", period = {}", significant(period, 7)));
    let exponents: Vec<String> = run.lyapunov.iter().take(8).map(|&exponent| significant(exponent, 3)).collect();
    let mut remarks = vec![format!("at t = {}: {}", significant(run.time, 8), run.final_state.describe(DETAIL_DIGITS))];
    remarks.extend((!exponents.is_empty()).then(|| format!("Lyapunov exponents: {}", exponents.join(", "))));
    remarks.extend(run.description.clone());
    Summary { heading: format!("{}{period}", run.attractor.name()), remarks, ..Summary::default() }
}

pub fn summary(analysis: &Analysis) -> Summary {
    let mut summary = match &analysis.outcome {
        Outcome::Equilibria(list) => equilibria(list),
        Outcome::Diagram(found) => diagram(found),
        Outcome::Simulation(run) => simulation(run),
        Outcome::Sweep(sweep) => {
            let count = |kind: &Attractor| {
                Some(sweep.samples.iter().filter(|sample| sample.attractor == *kind).count())
                    .filter(|&count| count > 0)
                    .map(|count| format!("{count} {}", kind.name()))
            };
            let counts: Vec<String> = Attractor::ALL.iter().filter_map(count).collect();
            Summary {
                heading: format!("{} values of {}: {}", sweep.samples.len(), sweep.vary.name, counts.join(", ")),
                ..Summary::default()
            }
        }
    };
    summary.tables.retain(|(_, rows)| !rows.is_empty());
    summary.remarks.extend(analysis.notes.iter().cloned());
    summary
}
