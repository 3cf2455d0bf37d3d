//! A diagram in one parameter.

use super::assemble::Assembly;
use super::branches::{MAX_BRANCHES, Network, Plan, network};
use super::request::DiagramOptions;
use super::{Context, place};
use crate::continuation::StepControl;
use crate::curves::Catalog;
use crate::results::{BranchKind, Diagram};

/// Interval operations for the search of one face: about a tenth of a second.
const SEARCH_WORK: f64 = 1.2e7;

pub(super) fn report_continuum(context: &mut Context, z: &[f64]) {
    context.remarks.incomplete(format!(
        "the equilibria are not isolated: a continuum of them passes through {}, and it is not listed; remove the redundant equation or exclude it from [domain]",
        place(context.system, z)
    ));
}

pub(super) fn report_partial_search(context: &mut Context) {
    let reason = if context.system.is_bounded() {
        "the model is too large or too stiff for intervals to cover the domain"
    } else {
        "the domain is unbounded"
    };
    context.remarks.doubt(format!("the search was not exhaustive, since {reason}; it started from [initial] and from spread-out guesses, and a smaller [domain] helps"));
}

fn report_gaps(context: &mut Context, network: &Network) {
    if let Some(z) = &network.continuum {
        report_continuum(context, z);
    } else if let Some(z) = network.stranded.first() {
        context.remarks.incomplete(format!(
            "no branch could be started from the equilibrium at {}, where the equations are singular",
            place(context.system, z)
        ));
    }
    if network.is_truncated {
        context.remarks.incomplete(format!(
            "there are more than {MAX_BRANCHES} branches, and the rest were not followed; narrow the domain"
        ));
    }
}

pub(super) fn run(context: &mut Context, options: &DiagramOptions) -> Diagram {
    let catalog = &Catalog::new(context.system);
    let marks: Vec<f64> = options.marks.iter().map(|&(_, value)| value).collect();
    let control = StepControl::default().overridden(options.max_step, options.max_steps);
    let network = network(
        catalog,
        &Plan { control, marks: &marks, search_work: options.search.then_some(SEARCH_WORK), is_plain: false },
    );
    report_gaps(context, &network);
    if !options.search && network.branches.is_empty() {
        context
            .remarks
            .incomplete("no equilibrium was found from [initial]; give a better guess, or leave out `search = false`");
    } else if options.search && !network.is_exhaustive && network.continuum.is_none() {
        report_partial_search(context);
    } else if network.branches.is_empty() && network.continuum.is_none() {
        context.remarks.notes.push("the domain holds no equilibrium in this range".into());
    }
    let mut assembly = Assembly::default();
    for branch in network.branches {
        assembly.add(context, BranchKind::Equilibrium, branch.face, branch.trace);
    }
    if options.cycles {
        super::cycles::add(context, options, &marks, &mut assembly);
    }
    assembly.finish(context, catalog, options, network.is_exhaustive)
}
