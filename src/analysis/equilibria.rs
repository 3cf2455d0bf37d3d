//! Every equilibrium at fixed parameters, with its type and its invasion rates.

use super::diagram::{report_continuum, report_partial_search};
use super::{Context, named, place};
use crate::expr::{Id, Interval, Node};
use crate::model::{Model, Setting, System};
use crate::results::{DelayVerdict, Equilibria, Equilibrium, Named};
use crate::search::{Found, Roots, all_roots};
use crate::spectrum::{Depth, Linearization, Quality, Spectrum, delay_verdict};

/// Interval operations for the search of one face: a few tenths of a second.
const SEARCH_WORK: f64 = 2e7;
const MAX_UNDECIDED_LISTED: usize = 8;
/// Undecided boxes nearer than this many scales are listed as one.
const MERGE_DISTANCE: f64 = 0.01;

fn type_of(spectrum: &Spectrum, is_delayed: bool) -> &'static str {
    let roots = &spectrum.roots;
    // Infinitely many stable roots of a delay equation oscillate, so only the rightmost one counts.
    let spirals = roots
        .iter()
        .take(if is_delayed { spectrum.unstable().unwrap_or(0).max(1) } else { roots.len() })
        .any(|root| root.value.im != 0.0);
    let all_unstable = !is_delayed && roots.iter().all(|root| root.is_unstable());
    match (spectrum.quality, spectrum.unstable().unwrap_or(0), spirals) {
        (Quality::NoJacobian, ..) => "singular (no Jacobian)",
        (Quality::Unresolved, ..) => "unknown",
        _ if !roots.is_empty() && roots.iter().all(|root| root.is_neutral() && root.value.im != 0.0) => "linear centre",
        (_, 0, _) if !spectrum.is_stable() => "non-hyperbolic",
        _ if roots.iter().any(|root| root.is_neutral()) => "unstable, non-hyperbolic",
        (_, 0, false) => "stable node",
        (_, 0, true) => "stable focus",
        (.., false) if all_unstable => "unstable node",
        (.., true) if all_unstable => "unstable focus",
        (.., false) => "saddle",
        (.., true) => "saddle-focus",
    }
}

/// Species that can only invade together, like the stages of an infection, share a rate.
fn invasion_rates(linearization: &mut Linearization, found: &Found) -> Named<f64> {
    let system = linearization.system;
    let mut rates = Vec::new();
    for block in system.faces[found.face].blocks.iter().filter(|block| block.is_transverse) {
        let rate = linearization.growth_rate(block);
        rates.extend(block.variables.iter().filter(|&&k| system.is_population(k)).filter_map(|&k| Some((k, rate?))));
    }
    rates.sort_by_key(|&(k, _)| k);
    rates.into_iter().map(|(k, rate)| (system.variables()[k].name.as_str(), rate)).collect()
}

/// For a model with one delay that appears nowhere else: its system with that delay set to 1.
fn margin_system(context: &mut Context, model: &Model) -> Option<System> {
    let mut problem = model.problem(&Setting {
        vary: (0..model.parameters.len()).map(|k| (k, Interval::ENTIRE)).collect(),
        ..Setting::default()
    });
    let delayed = problem.delayed_values();
    let delay = delayed.first().map(|value| value.2).filter(|&delay| delayed.iter().all(|value| value.2 == delay))?;
    let graph = &mut problem.graph;
    let with_unit_delay: Vec<(Id, Id)> = delayed
        .iter()
        .map(|&(node, variable, _)| (node, graph.intern(Node::Delayed { variable, delay: Id::ONE })))
        .collect();
    let field = graph.substitute(&problem.field, with_unit_delay);
    let (used, in_delay) = (graph.reachable(&field), graph.reachable(&[delay]));
    if model.parameters.iter().any(|parameter| in_delay.contains(&parameter.input) && used.contains(&parameter.input)) {
        context.remarks.notes.push("the delay also sets a coefficient, so no delay margin is given; a [[diagram]] that varies it finds every stability switch".into());
        return None;
    }
    problem.field = graph.substitute(&field, context.fixed.iter().copied());
    problem.coordinates.truncate(model.variables.len());
    Some(System::new(problem))
}

fn delay_verdict_at(system: &System, state: &[f64]) -> Option<DelayVerdict> {
    let pencil = Linearization::new(system).at(state).pencil(&(0..system.dimension).collect::<Vec<_>>());
    pencil.steady().iter().all(|entry| entry.is_finite()).then(|| delay_verdict(&pencil))
}

fn merged(system: &System, boxes: &[Vec<Interval>]) -> Vec<Named<[f64; 2]>> {
    let mut clusters: Vec<Vec<Interval>> = Vec::new();
    for bounds in boxes {
        let gap = |cluster: &Vec<Interval>| {
            cluster
                .iter()
                .zip(bounds)
                .zip(system.variables())
                .map(|((a, b), variable)| (a.lo - b.hi).max(b.lo - a.hi) / variable.scale)
                .fold(0.0, f64::max)
        };
        match clusters.iter().map(gap).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((k, gap)) if gap < MERGE_DISTANCE || clusters.len() == MAX_UNDECIDED_LISTED => {
                clusters[k].iter_mut().zip(bounds).for_each(|(a, &b)| *a = a.hull(b))
            }
            _ => clusters.push(bounds.clone()),
        }
    }
    clusters
        .iter()
        .map(|cluster| {
            system
                .variables()
                .iter()
                .zip(cluster)
                .map(|(variable, range)| (variable.name.as_str(), [range.lo, range.hi]))
                .collect()
        })
        .collect()
}

fn why_unproved(context: &Context, roots: &Roots) -> Option<&'static str> {
    match () {
        () if !context.system.is_bounded() => Some("the domain is unbounded"),
        () if roots.continuum.is_some() => Some("the equilibria are not isolated"),
        () if roots.ran_out_of_work || !context.system.has_all_faces => Some("the search reached its work limit"),
        () if !roots.undecided.is_empty() => Some(
            "the undecided boxes hold a singularity of the equations, a multiple root, or a root on the domain's edge",
        ),
        () => context.unprovable,
    }
}

pub(super) fn run(context: &mut Context, model: &Model) -> Equilibria {
    let (system, with_margins) = (context.system, margin_system(context, model));
    let mut roots = all_roots(system, SEARCH_WORK);
    roots.sort();
    if let Some(state) = &roots.continuum {
        report_continuum(context, state);
    } else if roots.ran_out_of_work || !system.is_bounded() {
        report_partial_search(context);
    }
    let (mut linearization, mut equilibria) = (Linearization::new(system), Vec::new());
    for (k, found) in roots.found.iter().enumerate() {
        let spectrum = linearization.at(&found.state).spectrum(&system.faces[found.face], Depth::Listing);
        if spectrum.quality == Quality::Unresolved {
            context.remarks.incomplete(format!(
                "the characteristic roots at {} could not be resolved; try a shorter delay",
                place(system, &found.state)
            ));
        }
        let is_multiple = !found.is_proved
            && spectrum.quality == Quality::Whole
            && system.dimension < 100
            && system.is_interior(&found.state);
        equilibria.push(Equilibrium {
            label: format!("E{}", k + 1),
            state: named(system.variables(), &found.state),
            eigenvalues: spectrum.values().map(Iterator::collect),
            unstable: spectrum.unstable(),
            kind: if is_multiple { "non-hyperbolic" } else { type_of(&spectrum, spectrum.floor.is_finite()) }
                .to_owned(),
            invasion_rates: invasion_rates(&mut linearization, found),
            delay: with_margins.as_ref().and_then(|system| delay_verdict_at(system, &found.state)),
        });
    }
    let persistence =
        roots.continuum.is_none().then(|| super::persistence::test(system, &roots.found, &equilibria)).flatten();
    let unproved = why_unproved(context, &roots).map(str::to_owned);
    Equilibria {
        equilibria,
        proved: unproved.is_none(),
        unproved,
        undecided: merged(system, &roots.undecided),
        persistence,
    }
}
