//! The first cycle of a family: beside a Hopf point, from a trajectory, or beside a point of another family.

use super::ends::{BESIDE_HOPF, VANISHED};
use super::family::CycleFamily;
use super::field::Field;
use super::gauss::NODES;
use super::mesh::Mesh;
use super::orbit::Orbit;
use super::row::{CycleRow, CycleSettings, Landmark};
use crate::continuation::{Corrector, Curve, Manifold, Point, start};
use crate::expr::LANES;
use crate::linalg::{add_scaled, scattered};
use crate::normal_form::Expansion;
use crate::spectrum::Linearization;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// The arclength from a special point to the first cycle, unless that moves the parameter too far.
const FIRST_STEP: f64 = 6e-3;

/// A family with its first point, and a length for the step from it.
pub struct Start<'a> {
    pub family: CycleFamily<'a>,
    pub first: Point<CycleRow>,
    pub step: f64,
}

impl<'a> Start<'a> {
    pub fn face(&self) -> usize {
        self.family.collocation.field.chart.face
    }

    /// Leaves `orbit`, where the equations are singular, along `direction`.
    fn beside(settings: &'a CycleSettings<'a>, orbit: &Orbit, mut direction: Vec<f64>) -> Option<Self> {
        let displaced = |step: f64, direction: &[f64]| {
            let mut guess = orbit.clone();
            add_scaled(&mut guess.y, step, direction);
            guess
        };
        CycleFamily::new(settings, orbit).manifold().normalize(&mut direction).then_some(())?;
        let (mut step, mut best) = (FIRST_STEP, None);
        while step > 1e-6 {
            let guess = displaced(step, &direction);
            let mut family = CycleFamily::new(settings, &guess);
            let first = start(&mut family, guess.y.clone(), &direction)
                .filter(|first| family.manifold().distance(&first.y, &guess.y) < 2.0 * step);
            let Some(first) = first else {
                step *= 0.2;
                continue;
            };
            let moved = (first.row.parameter - orbit.parameter()).abs() / settings.parameter_scale();
            let is_near = moved <= 3.0 * BESIDE_HOPF
                && (first.row.period / orbit.period() - 1.0).abs() < 2e-3
                && !family.has_mark_between(first.row.parameter, orbit.parameter());
            best = Some(Self { family, first, step });
            if is_near {
                break;
            }
            step *= (BESIDE_HOPF / moved).sqrt().min(0.4);
        }
        best.filter(|start| settings.system.parameters()[0].holds(start.first.row.parameter))
    }

    /// The family born at a Hopf point, on the smallest face that holds its oscillation.
    pub fn from_hopf(settings: &'a CycleSettings<'a>, hopf: &Landmark, omega: f64) -> Option<Self> {
        let (system, mut linearization) = (settings.system, Linearization::new(settings.system));
        let mut mode_on = |variables: Vec<usize>| {
            let expansion = Expansion::new(&mut linearization, &hopf.z, variables);
            let right = expansion.mode(omega)?.right;
            Some([&right, &(&right * Complex64::I)].map(|part| expansion.direction(part)))
        };
        let [cosine, sine] = mode_on((0..system.dimension).collect())
            .or_else(|| mode_on(system.faces[system.face_near(&hopf.z, 0.0)].present.clone()))?;
        let extent: Vec<f64> =
            (0..system.dimension).map(|k| hopf.z[k].abs() + 1e-3 * cosine[k].hypot(sine[k])).collect();
        let field = Field::new(system, system.face_near(&extent, 1e-14), &hopf.z);
        let orbit = Orbit::sampled(
            field,
            Mesh::uniform(settings.intervals.unwrap_or(LANES)),
            TAU / omega,
            hopf.z[system.dimension],
            |_| hopf.z.clone(),
        );
        let chart = orbit.chart();
        let swing = |time: f64| {
            let unit =
                move |k: usize| if chart.is_logarithmic(k) { hopf.z[chart.variables[k]] } else { chart.scales[k] };
            let (cosine, sine) = (&cosine, &sine);
            chart.variables.iter().enumerate().map(move |(k, &variable)| {
                (cosine[variable] * (TAU * time).cos() + sine[variable] * (TAU * time).sin()) / unit(k)
            })
        };
        Self::beside(settings, &orbit, orbit.mesh.times().flat_map(swing).chain([0.0; 2]).collect())
    }

    /// The cycle near a closed curve `state(s)`, s in [0, 1], at a fixed parameter.
    pub fn from_curve(
        settings: &'a CycleSettings<'a>,
        face: usize,
        period: f64,
        parameter: f64,
        state: impl Fn(f64) -> Vec<f64>,
    ) -> Option<Self> {
        (settings.system.faces[face].present.len() > 1).then_some(())?;
        let field = Field::new(settings.system, face, &state(0.0));
        let sampled = |mesh: Mesh| Orbit::sampled(field.clone(), mesh, period, parameter, &state);
        // The curve need not quite close, and that gap must not draw the mesh to it.
        let closed = |mut orbit: Orbit| {
            let [first, last] = [0.0, 1.0].map(|time| field.chart.coordinates_of(&state(time)));
            for (node, time) in orbit.y.chunks_exact_mut(first.len()).zip(orbit.mesh.times()) {
                node.iter_mut()
                    .zip(first.iter().zip(&last))
                    .for_each(|(value, (first, last))| *value += time * (first - last));
            }
            orbit
        };
        let mut orbit = closed(sampled(Mesh::uniform(8 * LANES)));
        for _ in 0..3 {
            let mesh = CycleFamily::new(settings, &orbit).better_mesh(&orbit.y, true)?;
            let limited = if mesh.intervals() > 400 && settings.intervals.is_none() {
                Mesh(
                    mesh.0
                        .iter()
                        .copied()
                        .step_by(mesh.intervals().div_ceil(400))
                        .filter(|&end| end < 1.0)
                        .chain([1.0])
                        .collect(),
                )
            } else {
                mesh
            };
            orbit = closed(sampled(limited));
        }
        let (mut family, mut y) = (CycleFamily::new(settings, &orbit), orbit.y);
        for round in 0.. {
            let last = y.len() - 1;
            Corrector::default().correct_holding(family.manifold(), &mut y, last, 1.0).then_some(())?;
            match family.better_mesh(&y, false).filter(|_| round < 4) {
                Some(mesh) => family.remesh(mesh, &mut y, &mut []),
                None => break,
            }
        }
        let (tangent, orientation, mut tests) =
            (Corrector::tangent(family.manifold(), y.len())?, family.manifold().orientation(), Vec::new());
        let row = family.examine(&y, &tangent, &mut tests).filter(|row| family.size_of(row) > 1e-6)?;
        Some(Self { family, first: Point { y, tangent, tests, orientation, row }, step: FIRST_STEP })
    }

    /// The direction in which another family crosses at `orbit`, by inverse iteration.
    fn null_direction(settings: &CycleSettings, orbit: &Orbit, tangent: &[f64]) -> Option<Vec<f64>> {
        let mut family = CycleFamily::new(settings, orbit);
        Corrector::default().linearize(family.manifold(), &orbit.y, tangent).then_some(())?;
        let mut direction: Vec<f64> =
            (0..orbit.y.len()).map(|k| if k + 2 < orbit.y.len() { scattered(k) - 0.5 } else { 0.0 }).collect();
        family.manifold().solve(&mut direction);
        Some(direction)
    }

    /// The family of twice the period that leaves a period doubling.
    pub fn doubled(
        settings: &'a CycleSettings<'a>,
        orbit: &Orbit,
        tangent: &[f64],
        block: Option<usize>,
    ) -> Option<Self> {
        let nodes = orbit.y.len() - 2;
        let twice = |values: &[f64]| [&values[..nodes], values].concat();
        let ends = &orbit.mesh.0[..orbit.mesh.intervals()];
        let mesh =
            Mesh(ends.iter().map(|end| 0.5 * end).chain(orbit.mesh.0.iter().map(|end| 0.5 + 0.5 * end)).collect());
        let mut doubled = Orbit { field: orbit.field.clone(), mesh, y: twice(&orbit.y) };
        doubled.y[2 * nodes] += std::f64::consts::LN_2;
        Self::branching(settings, &doubled, &twice(tangent), block, 1.0)
    }

    /// The family that leaves a branch point, on the side `sign`. If the critical multiplier is of a
    /// transverse `block`, that family lies in a larger face.
    pub fn branching(
        settings: &'a CycleSettings<'a>,
        orbit: &Orbit,
        tangent: &[f64],
        block: Option<usize>,
        sign: f64,
    ) -> Option<Self> {
        let Some(block) = block.map(|index| &orbit.field.transverse[index]) else {
            return Self::beside(
                settings,
                orbit,
                Self::null_direction(settings, orbit, tangent)?.iter().map(|entry| sign * entry).collect(),
            );
        };
        let (system, invader, mut state) = (settings.system, block.variables[0], orbit.state(0.0));
        orbit.chart().variables.iter().zip(&orbit.chart().signs).for_each(|(&k, &sign)| state[k] = sign);
        let mut extent: Vec<f64> =
            (0..system.dimension).map(|k| f64::from(orbit.chart().variables.contains(&k))).collect();
        (state[invader], extent[invader]) = (sign, 1.0);
        let field = Field::new(system, system.face_near(&extent, 0.0), &state);
        let (chart, own) = (&field.chart, field.chart.variables.iter().position(|&k| k == invader)?);
        let embedded = |values: &[f64]| {
            let nodes = values[..values.len() - 2].chunks_exact(orbit.chart().size());
            let widened = nodes.flat_map(|node| {
                chart.variables.iter().map(move |k| orbit.chart().variables.binary_search(k).map_or(0.0, |at| node[at]))
            });
            widened.chain(values[values.len() - 2..].iter().copied()).collect::<Vec<f64>>()
        };
        let mut larger = Orbit { field: field.clone(), mesh: orbit.mesh.clone(), y: embedded(&orbit.y) };
        let (n, nodes) = (chart.size(), larger.y.len() - 2);
        if !chart.is_logarithmic(own) {
            let direction = Self::null_direction(settings, &larger, &embedded(tangent))?;
            let side = sign * direction[own..nodes].iter().step_by(n).sum::<f64>().signum();
            return Self::beside(settings, &larger, direction.iter().map(|entry| side * entry).collect());
        }
        // While it is rare, the invader's logarithm is the integral of its growth rate.
        let growths = CycleFamily::new(settings, orbit).manifold().transverse_steps(&orbit.y, block);
        let logs: Vec<f64> =
            growths.iter().scan(0.0, |sum, growth| Some(std::mem::replace(sum, *sum + growth))).collect();
        let shift = (0.3 * VANISHED).ln() - logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let mut direction = vec![0.0; larger.y.len()];
        for (node, at) in (own..nodes).step_by(n).enumerate() {
            (larger.y[at], direction[at]) =
                (shift + logs[node / NODES] + growths[node / NODES] * super::gauss::GAUSS.nodes[node % NODES], 1.0);
        }
        let mut family = CycleFamily::new(settings, &larger);
        family.manifold().normalize(&mut direction);
        let first = start(&mut family, larger.y, &direction)
            .filter(|first| system.parameters()[0].holds(first.row.parameter))?;
        Some(Self { family, first, step: FIRST_STEP })
    }
}
