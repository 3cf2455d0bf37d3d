use super::Krawczyk;
use crate::expr::{Equations, Graph, Id, Interval};

/// x² − level = 0.
fn square_root(level: f64) -> Krawczyk {
    let mut graph = Graph::default();
    let (x, level) = (graph.input(), graph.number(-level));
    let residual = graph.add_product(level, x, x);
    Krawczyk::new(&Equations::compile(&mut graph, &[residual], &[x], &[]), &[1.0], &[])
}

#[test]
fn a_simple_root_is_enclosed_tightly() {
    let bounds = square_root(2.0).enclose(&[std::f64::consts::SQRT_2], &[]).unwrap()[0];
    // The float is above the true root.
    assert!(bounds.lo < std::f64::consts::SQRT_2 && std::f64::consts::SQRT_2 <= bounds.hi && bounds.width() < 1e-14);
}

#[test]
fn a_box_with_no_root_is_refused() {
    assert!(square_root(-1e-12).enclose(&[1e-7], &[]).is_none());
    let (mut test, bounds) = (square_root(2.0), [Interval::new(1.5, 1.6)]);
    assert!(test.linearize(&bounds) && test.precondition(&[0], &[0]));
    assert!(test.image(&bounds, &[0], &[0])[0].intersect(bounds[0]).is_empty());
}

#[test]
fn a_box_with_two_roots_is_refused() {
    assert!(!square_root(1e-20).is_unique_across(&[Interval::point(-1e-10)], &[Interval::point(1.1e-10)]));
    assert!(square_root(0.0).enclose(&[1e-9], &[]).is_none());
}

#[test]
fn a_jump_is_refused() {
    let mut graph = Graph::default();
    let x = graph.input();
    let step = graph.unary(crate::expr::Unary::Sign, x);
    let residual = graph.add_product(x, Id::ONE, step);
    assert!(
        !Krawczyk::new(&Equations::compile(&mut graph, &[residual], &[x], &[]), &[1.0], &[])
            .linearize(&[Interval::new(-1e-9, 1e-9)])
    );
}
