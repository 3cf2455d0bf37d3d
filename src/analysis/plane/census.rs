//! A direct count of the equilibria at one point of the plane.

use super::from_unit;
use crate::analysis::named;
use crate::geometry::Xy;
use crate::model::System;
use crate::results::RegionState;
use crate::search::{Found, all_roots};
use crate::spectrum::{Depth, Linearization};

/// Interval operations for each face.
const SEARCH_WORK: f64 = 3e6;

#[derive(Debug, Clone)]
pub(super) struct Census {
    pub states: Vec<RegionState>,
    pub is_exhaustive: bool,
}

impl Census {
    pub fn at(system: &System, point: Xy) -> Self {
        let ([x, y], first) = (from_unit(system, point), system.dimension);
        let fixed = System::new(system.problem.with_fixed(first + 1, y).with_fixed(first, x));
        let (mut roots, mut linearization) = (all_roots(&fixed, SEARCH_WORK), Linearization::new(&fixed));
        roots.sort();
        let describe = |found: &Found| {
            let spectrum = linearization.at(&found.state).spectrum(&fixed.faces[found.face], Depth::Leading);
            // By the faces of the whole plane: one that exists only at this very point does not count.
            let present = system.faces[system.face_near(&found.state, 0.0)]
                .present
                .iter()
                .map(|&k| fixed.variables()[k].name.clone())
                .collect();
            RegionState {
                state: named(fixed.variables(), &found.state),
                unstable: spectrum.unstable(),
                stable: spectrum.is_stable(),
                interior: fixed.is_interior(&found.state),
                present,
            }
        };
        Self {
            states: roots.found.iter().map(describe).collect(),
            is_exhaustive: !roots.ran_out_of_work && fixed.is_bounded(),
        }
    }

    pub fn count(&self, accept: impl Fn(&RegionState) -> bool) -> usize {
        self.states.iter().filter(|state| accept(state)).count()
    }

    /// Whether both have the same equilibria, by species present and by stability.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let [mine, theirs] = [self, other].map(|census| {
            let mut kinds: Vec<_> = census.states.iter().map(|state| (&state.present, state.unstable)).collect();
            kinds.sort();
            kinds
        });
        mine == theirs
    }

    /// Such as "2 interior equilibria, 1 stable; 3 on the boundary, none stable".
    pub fn describe(&self) -> String {
        let stable = |interior: bool| match (
            self.count(|state| state.interior == interior),
            self.count(|state| state.interior == interior && state.stable),
        ) {
            (1, 1) => "stable".to_owned(),
            (1, _) => "not stable".to_owned(),
            (_, 0) => "none stable".to_owned(),
            (_, count) => format!("{count} stable"),
        };
        let inside = match self.count(|state| state.interior) {
            0 => "no interior equilibrium".to_owned(),
            1 => format!("1 interior equilibrium, {}", stable(true)),
            count => format!("{count} interior equilibria, {}", stable(true)),
        };
        match self.count(|state| !state.interior) {
            0 => inside,
            count => format!("{inside}; {count} on the boundary, {}", stable(false)),
        }
    }
}
