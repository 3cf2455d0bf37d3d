//! The work that both programs do, with the answers that bifurc must give.

use crate::Outcome;
use serde_json::{Value, json};
use std::f64::consts::PI;
use std::fs;
use std::path::{Path, PathBuf};

pub struct Workload {
    pub name: String,
    pub spec: String,
    pub expected: Value,
    /// The folder of AUTO's equations and constants.
    pub model: &'static str,
    /// AUTO's constants files, in the order they run.
    pub runs: &'static [&'static str],
    /// Replaces the dimension in those files.
    pub unknowns: Option<usize>,
    /// The two programs take different numbers of steps, so their times are compared per row written.
    pub is_per_point: bool,
    pub repeats: usize,
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The first diagram of a test case, with one more key.
fn from_case(folder: &str, model: &'static str, key: &str, runs: &'static [&'static str]) -> Outcome<Workload> {
    let read = |extension: &str| fs::read_to_string(project(&format!("tests/cases/{folder}/{model}.{extension}")));
    let spec = read("toml")?.split("[[diagram]]").take(2).collect::<Vec<_>>().join("[[diagram]]") + key;
    let all: Value = serde_json::from_str(&read("expected.json")?)?;
    let (first, expected) = all["analyses"].as_object().and_then(|all| all.iter().next()).ok_or("no analysis")?;
    Ok(Workload {
        name: format!("{folder}-{model}"),
        spec,
        expected: json!({ "analyses": { first: expected } }),
        model,
        runs,
        unknowns: None,
        is_per_point: false,
        repeats: 7,
    })
}

/// The Brusselator on a line of cells. Mode k of the uniform state has its Hopf point at
/// L = 2(cells + 1) sin(kπ / 2(cells + 1)) √((Du + Dv) / (b − 1 − a²)).
fn brusselator(unknowns: usize, repeats: usize) -> Workload {
    let (cells, [a, b, du, dv]) = (unknowns / 2, [2.0_f64, 5.45, 0.008, 0.004]);
    let diffusion = |name: &str, k: usize, edge: &str| {
        let cell = |j: usize| if (1..=cells).contains(&j) { format!("{name}{j}") } else { edge.to_owned() };
        format!("D{name}*{}/L^2*({} - 2*{name}{k} + {})", (cells + 1).pow(2), cell(k - 1), cell(k + 1))
    };
    let each_cell = |lines: &dyn Fn(usize) -> String| (1..=cells).map(lines).collect::<String>();
    let equations = each_cell(&|k| {
        let [u, v] = [diffusion("u", k, "a"), diffusion("v", k, "b/a")];
        format!("u{k} = \"{u} + a - (b + 1)*u{k} + u{k}^2*v{k}\"\nv{k} = \"{v} + b*u{k} - u{k}^2*v{k}\"\n")
    });
    let domain = each_cell(&|k| format!("u{k} = [0, 10]\nv{k} = [0, 10]\n"));
    let initial = each_cell(&|k| format!("u{k} = {a}\nv{k} = {}\n", b / a));
    let span = 2.0 * (cells + 1) as f64;
    let points = [1.0, 2.0, 3.0].map(|mode| {
        let length = span * (mode * PI / span).sin() * ((du + dv) / (b - 1.0 - a * a)).sqrt();
        json!({ "kind": "hopf", "parameters": { "L": length } })
    });
    Workload {
        name: format!("unknowns-{unknowns}"),
        spec: format!(
            "[equations]\n{equations}[parameters]\nL = 0.3\na = {a}\nb = {b}\nDu = {du}\nDv = {dv}\n\
             [domain]\n{domain}[initial]\n{initial}\
             [[diagram]]\nname = \"L\"\nvary = {{ L = [0.3, 1.8] }}\nsearch = false\n"
        ),
        expected: json!({ "analyses": { "L": { "points": points, "exhaustive": ["hopf", "fold"], "proofs": false } } }),
        model: "brusselator",
        runs: &["equilibria"],
        unknowns: Some(unknowns),
        is_per_point: false,
        repeats,
    }
}

pub fn all() -> Outcome<Vec<Workload>> {
    let cycles = |model, runs| from_case("cycles", model, "doublings = 0\n", runs);
    Ok(vec![
        Workload { is_per_point: true, ..from_case("equilibria", "reactor-ab", "max_step = 1e-4\n", &["equilibria"])? },
        cycles("reactor-abc", &["equilibria", "cycles", "cycles-inner"])?,
        cycles("hodgkin-huxley", &["equilibria", "cycles"])?,
        cycles("lorenz", &["equilibria", "cycles", "cycles"])?,
        brusselator(100, 7),
        brusselator(400, 1),
    ])
}
