//! Short ways to write a spec, run it and look at its results.

use bifurc::{Analysis, Diagram, Equilibria, Outcome, Point, PointKind, Simulation, Spec};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A spec from `x = formula; ...`, inline tables of parameters and bounds, and any further lines.
pub fn spec(equations: &str, parameters: &str, domain: &str, rest: &str) -> String {
    let quoted = equations
        .split(';')
        .map(|line| line.split_once('=').unwrap())
        .map(|(name, formula)| format!("{name} = \"{formula}\""));
    format!(
        "equations = {{ {} }}\nparameters = {{ {parameters} }}\ndomain = {{ {domain} }}\n{}\n",
        quoted.collect::<Vec<_>>().join(", "),
        rest.replace("; ", "\n")
    )
}

/// The first analysis, which must be complete.
pub fn run(text: &str) -> Analysis {
    let analysis = Spec::parse(text).unwrap_or_else(|error| panic!("{error}")).run().analyses.remove(0);
    assert!(analysis.complete, "{:?}", analysis.warnings);
    analysis
}

/// `options` starts with the varied ranges, and goes on with further keys after `; `.
pub fn diagram(equations: &str, parameters: &str, domain: &str, options: &str) -> Diagram {
    let (vary, rest) = options.split_once("; ").unwrap_or((options, ""));
    run(&spec(equations, parameters, domain, &format!("[[diagram]]; vary = {{ {vary} }}; {rest}")))
        .diagram()
        .unwrap()
        .clone()
}

pub fn as_equilibria(analysis: &Analysis) -> &Equilibria {
    let Outcome::Equilibria(list) = &analysis.outcome else { panic!("{} is no list of equilibria", analysis.name) };
    list
}

pub fn as_simulation(analysis: &Analysis) -> &Simulation {
    let Outcome::Simulation(run) = &analysis.outcome else { panic!("{} is no simulation", analysis.name) };
    run
}

pub fn equilibria(equations: &str, parameters: &str, domain: &str) -> Equilibria {
    as_equilibria(&run(&spec(equations, parameters, domain, "[[equilibria]]"))).clone()
}

pub fn simulate(equations: &str, initial: &str, time: f64) -> Simulation {
    as_simulation(&run(&spec(equations, "", "", &format!("[[simulation]]; initial = {{ {initial} }}; time = {time}"))))
        .clone()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance:e} of {expected}");
}

pub fn parameters(point: &Point) -> Vec<f64> {
    point.parameters.iter().map(|(_, &value)| value).collect()
}

pub fn of_kind(diagram: &Diagram, kind: PointKind) -> Vec<&Point> {
    diagram.points.iter().filter(|point| point.kind == kind).collect()
}

/// The diagram has exactly these points besides its marks, in order. An enclosure must hold the true value.
#[track_caller]
pub fn assert_points(diagram: &Diagram, expected: &[(PointKind, &[f64])], tolerance: f64) {
    let found: Vec<&Point> = diagram.points.iter().filter(|point| point.kind != PointKind::Mark).collect();
    assert_eq!(
        found.iter().map(|point| point.kind).collect::<Vec<_>>(),
        expected.iter().map(|point| point.0).collect::<Vec<_>>()
    );
    for (point, (_, values)) in found.iter().zip(expected) {
        parameters(point).iter().zip(*values).for_each(|(&found, &value)| assert_close(found, value, tolerance));
        assert!(
            point
                .enclosure
                .iter()
                .zip(*values)
                .all(|((_, [lo, hi]), value)| lo - 1e-15 * lo.abs() <= *value && *value <= hi + 1e-15 * hi.abs()),
            "{point:?}"
        );
    }
}

/// Runs the program in `folder`.
pub fn bifurc(folder: &Path, arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_bifurc")).current_dir(folder).args(arguments).output().unwrap()
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// Every file below `folder` with its content, in order.
pub fn files(folder: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let mut found = Vec::new();
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = Path::new(path.file_name().unwrap());
        if path.is_dir() {
            found.extend(files(&path).into_iter().map(|(inner, content)| (name.join(inner), content)));
        } else {
            found.push((name.to_owned(), std::fs::read(&path).unwrap()));
        }
    }
    found.sort();
    found
}

/// A fixed sequence of numbers in [0, 1).
pub struct Random(pub u64);

impl Random {
    pub fn next(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.next() * count as f64) as usize
    }
}
