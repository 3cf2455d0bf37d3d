//! Trajectories, attractors and sweeps.

use crate::support::*;
use bifurc::Attractor;
use std::f64::consts::{FRAC_PI_2, TAU};

fn oscillator(x: &str, y: &str, growth: f64, omega: f64) -> String {
    let rate = format!("({growth} - {x}^2 - {y}^2)");
    format!("{x} = {rate}*{x} - {omega}*{y}; {y} = {omega}*{x} + {rate}*{y}")
}

#[test]
fn a_cycle_has_its_period_and_its_exponents() {
    let run = simulate(&oscillator("x", "y", 0.5, 2.0), "x = 0.1, y = 0", 200.0);
    assert_eq!(run.attractor, Attractor::Periodic);
    assert_close(run.period.unwrap(), TAU / 2.0, 1e-8);
    run.lyapunov.iter().zip([0.0, -1.0]).for_each(|(&found, rate)| assert_close(found, rate, 1e-3));
}

#[test]
fn two_frequencies_make_a_torus() {
    let run = simulate(
        &format!("{}; {}", oscillator("a", "b", 1.0, 1.0), oscillator("c", "d", 1.0, 2_f64.sqrt())),
        "a = 1, b = 0, c = 0.5, d = 0",
        1500.0,
    );
    assert_eq!(run.attractor, Attractor::QuasiPeriodic);
}

#[test]
fn slow_convergence_is_undecided() {
    for (growth, start) in [(0.0, 0.5), (-1e-3, 0.5), (1e-3, 0.01)] {
        let run =
            simulate(&(oscillator("x", "y", growth, 1.0) + "; z = -z"), &format!("x = {start}, y = 0, z = 1"), 1000.0);
        assert!(run.attractor == Attractor::Undecided && run.description.unwrap().contains("raise `time`"));
    }
}

#[test]
fn a_blow_up_gives_its_time() {
    let run = simulate("x = 1 + x^2", "x = 0", 5.0);
    assert_eq!(run.attractor, Attractor::Unbounded);
    assert_close(run.time, FRAC_PI_2, 1e-7);
}

#[test]
fn stiff_models_need_no_setting() {
    let run = simulate("x = -1e8*(x - cos(s)) - sin(s); s = 1", "x = 5, s = 0", 30.0);
    assert_close(*run.final_state.get("x").unwrap(), 30_f64.cos(), 1e-8);
    assert!(run.trajectory.rows().len() < 20_000);
}

#[test]
fn a_sweep_gives_peaks_and_exponents() {
    let folder = tempfile::tempdir().unwrap();
    let model = spec(
        "x = (m - x^2 - y^2)*x - y; y = x + (m - x^2 - y^2)*y",
        "m = 0",
        "",
        "[[sweep]]; vary = { m = [-1, 1] }; steps = 4; time = 200; initial = { x = 0.5, y = 0 }",
    );
    std::fs::write(folder.path().join("m.toml"), model).unwrap();
    assert!(bifurc(folder.path(), &["run", "m.toml"]).status.success());
    let rows: Vec<(f64, f64, f64, f64, String)> =
        csv::Reader::from_path(folder.path().join("output/m/sweep/sweep.csv"))
            .unwrap()
            .deserialize()
            .map(Result::unwrap)
            .collect();
    assert_eq!(rows.len(), 4);
    for (m, peak, _, exponent, attractor) in rows {
        assert_close(peak, m.max(0.0).sqrt(), 1e-6);
        assert_close(exponent, m.min(0.0), 1e-3);
        assert_eq!(attractor, if m < 0.0 { "equilibrium" } else { "periodic" });
    }
}
