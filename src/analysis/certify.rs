//! Proves each threshold on its defining system, and refines it in multiple precision on request.

use super::Context;
use super::assemble::Listed;
use crate::curves::{Catalog, Defining, Located, in_symmetric_subspace};
use crate::expr::{Equations, Interval};
use crate::proof::{Krawczyk, refine};
use crate::results::PointKind;
use std::sync::Arc;

/// A proof costs the cube of this. Beyond it, it would take longer than the diagram.
const MAX_UNKNOWNS: usize = 130;
/// No wider than this share of the parameter's range.
const WIDEST_ENCLOSURE: f64 = 1e-10;

fn enclose(equations: &Arc<Equations>, located: &Located) -> Result<Vec<Interval>, &'static str> {
    Krawczyk::new(equations, &located.scales, &located.constants)
        .enclose(&located.y, &[])
        .ok_or("its defining system is too near singular, or not smooth, for the interval test")
}

/// Intervals for the varied parameters, and a remark on what they enclose.
fn prove(
    context: &Context,
    catalog: &Catalog,
    located: &Located,
) -> Result<(Vec<Interval>, Option<&'static str>), &'static str> {
    let system = context.system;
    context.unprovable.map_or(Ok(()), Err)?;
    if located.y.len() > MAX_UNKNOWNS {
        return Err("the model is too large for a proof to be quick");
    }
    let is_crossing = matches!(located.defining, Defining::Crossing { .. });
    let symmetric = is_crossing.then(|| in_symmetric_subspace(catalog, located)).into_iter().flatten();
    let (parameters, remark) =
        match symmetric.into_iter().find_map(|(equations, located)| enclose(&equations, &located).ok()) {
            Some(bounds) => (bounds[..1].to_vec(), None),
            None => {
                let bounds = enclose(&catalog.equations(located.defining), located)?;
                if matches!(located.defining, Defining::Hopf { .. }) && bounds[bounds.len() - 1].lo <= 0.0 {
                    return Err("ω could not be shown to be positive");
                }
                let first = system.faces[located.defining.face()].first_parameter();
                (
                    bounds[first..first + system.parameters().len()].to_vec(),
                    is_crossing.then_some("enclosed on the unfolded system"),
                )
            }
        };
    let is_narrow = parameters
        .iter()
        .zip(system.parameters())
        .all(|(bounds, parameter)| bounds.width() <= WIDEST_ENCLOSURE * parameter.scale);
    if is_narrow {
        Ok((parameters, remark))
    } else {
        Err("rounding leaves its enclosure wider than 1e-10 of the range")
    }
}

pub(super) fn certify(context: &Context, catalog: &Catalog, listed: &mut Listed, digits: Option<usize>) {
    let (parameters, point) = (context.system.parameters(), &mut listed.point);
    let Some(located) = listed.located.as_ref().filter(|_| point.kind != PointKind::Degenerate) else {
        point.unproved = match point.kind {
            PointKind::Mark => None,
            kind if kind.is_of_cycles() => Some("points of cycles are not proved".to_owned()),
            _ => Some("this kind of point has no regular defining system to prove it on".to_owned()),
        };
        return;
    };
    match prove(context, catalog, located) {
        Ok((bounds, remark)) => {
            point.parameters = parameters
                .iter()
                .zip(&bounds)
                .zip(point.parameters.numbers())
                .map(|((parameter, bounds), value)| (parameter.name.as_str(), value.clamp(bounds.lo, bounds.hi)))
                .collect();
            point.enclosure = parameters
                .iter()
                .zip(bounds)
                .map(|(parameter, bounds)| (parameter.name.as_str(), [bounds.lo, bounds.hi]))
                .collect();
            point.description = point
                .description
                .take()
                .into_iter()
                .chain(remark.map(str::to_owned))
                .reduce(|own, remark| format!("{own}; {remark}"));
        }
        Err(reason) => point.unproved = Some(reason.to_owned()),
    }
    if let Some(count) = digits
        && let Some(precise) = refine(catalog.algebraic(located), &located.y, &located.constants)
    {
        let first = context.system.faces[located.defining.face()].first_parameter();
        let text = |k: usize| {
            if precise[first + k].to_f64().abs() < 1e-115 * parameters[k].scale {
                "0".to_owned()
            } else {
                precise[first + k].digits(count)
            }
        };
        point.digits = parameters.iter().enumerate().map(|(k, parameter)| (parameter.name.as_str(), text(k))).collect();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::{Graph, Id};
    use crate::model::{Coordinate, Problem, System};

    /// The proof for x′ = y, y′ = stiffness·x + p·y, offered a Hopf point at p = 0 with κ = −stiffness.
    fn offer_hopf(stiffness: f64) -> Result<Vec<Interval>, &'static str> {
        let mut graph = Graph::default();
        let inputs = graph.inputs(3);
        let spring = graph.scale(stiffness, inputs[0]);
        let field: Vec<Id> = vec![inputs[1], graph.add_product(spring, inputs[2], inputs[1])];
        let coordinates =
            inputs.iter().map(|&input| Coordinate::new("", input, Interval::new(-1.0, 1.0), None)).collect();
        let system = &System::new(Problem { graph, coordinates, field, artificial_rates: Vec::new() });
        let defining = Defining::Hopf { face: system.faces.len() - 1, block: 0 };
        // x, y, p, then u = J·w and w = (0, 1) interleaved, then κ.
        let located = Located {
            defining,
            y: vec![0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, -stiffness],
            constants: vec![1.0, 0.0],
            scales: vec![1.0; 8],
        };
        let context = Context { name: "", system, fixed: Vec::new(), unprovable: None, remarks: Default::default() };
        prove(&context, &Catalog::new(system), &located).map(|(bounds, _)| bounds)
    }

    #[test]
    fn a_neutral_saddle_is_no_hopf_point() {
        assert!(offer_hopf(-4.0).unwrap()[0].contains(0.0));
        assert_eq!(offer_hopf(4.0), Err("ω could not be shown to be positive"));
    }
}
