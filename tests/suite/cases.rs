//! The specs of `tests/cases`, against the independently computed values beside them.

use crate::comparison::faults;
use crate::support::project;
use bifurc::{Branch, BranchKind, Diagram, End, Spec};
use serde_json::Value;

/// The promises of the output reference about rows.
fn check_rows(diagram: &Diagram) {
    for branch in &diagram.branches {
        assert!(
            branch.rows.windows(2).all(|pair| pair[0].point.is_none() || pair[1].point.is_none()),
            "{}: two special rows in a row",
            branch.file
        );
        assert!(branch.ends != [End::Closed; 2] || branch.rows[0].values == branch.rows[branch.rows.len() - 1].values);
    }
    for (index, point) in diagram.points.iter().enumerate() {
        assert!(
            diagram.branches.iter().flat_map(|branch| &branch.rows).any(|row| row.point == Some(index)),
            "{} is on no branch",
            point.label
        );
    }
}

/// The unstable count of every equilibrium branch where it passes a parameter value.
fn slice(diagram: &Diagram, value: f64) -> Vec<usize> {
    let steps = diagram
        .branches
        .iter()
        .filter(|branch| branch.kind == BranchKind::Equilibrium)
        .flat_map(|branch: &Branch| branch.rows.windows(2));
    let passing = steps.filter(|pair| (pair[0].values[0] <= value) != (pair[1].values[0] <= value));
    let mut counts: Vec<usize> =
        passing.map(|pair| pair[usize::from(pair[0].point.is_some())].unstable.unwrap()).collect();
    counts.sort_unstable();
    counts
}

fn check(folder: &str) {
    let paths = std::fs::read_dir(project("tests/cases").join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let specs: Vec<_> = paths.filter(|path| path.extension().is_some_and(|extension| extension == "toml")).collect();
    assert!(!specs.is_empty());
    for path in specs {
        let expected: Value =
            serde_json::from_slice(&std::fs::read(path.with_extension("expected.json")).unwrap()).unwrap();
        let results = Spec::read(&path).unwrap().run();
        let found =
            faults(&std::fs::read_to_string(&path).unwrap(), &serde_json::to_value(&results).unwrap(), &expected);
        assert!(found.is_empty(), "{}: {found:#?}", path.display());
        for (name, diagram) in
            results.analyses.iter().filter_map(|analysis| Some((&analysis.name, analysis.diagram()?)))
        {
            check_rows(diagram);
            for wanted in expected["analyses"][name]["slices"].as_array().into_iter().flatten() {
                let counts = slice(diagram, wanted["at"][&diagram.vary[0].name].as_f64().unwrap());
                assert_eq!(Value::from(counts), wanted["unstable"], "{}: {wanted}", path.display());
            }
        }
    }
}

#[test]
fn equilibria() {
    check("equilibria");
}

#[test]
fn regions() {
    check("regions");
}

#[test]
fn cycles() {
    check("cycles");
}

#[test]
fn simulation() {
    check("simulation");
}

#[test]
fn delay() {
    check("delay");
}
