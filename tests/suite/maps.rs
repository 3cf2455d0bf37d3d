//! Two-parameter diagrams.

use crate::comparison::encloses;
use crate::support::*;
use bifurc::PointKind::*;
use bifurc::{BranchKind, Diagram, End, Point, Region, Spec};

fn rings(region: &Region) -> Vec<Vec<[f64; 2]>> {
    [&region.outline].into_iter().chain(&region.holes).cloned().collect()
}

fn coefficient(point: &Point, name: &str) -> f64 {
    *point.coefficients.get(name).unwrap()
}

fn square(equations: &str, domain: &str) -> Diagram {
    diagram(equations, "a = 0, b = 0", domain, "a = [-1, 1.1], b = [-1.2, 1]")
}

#[test]
fn each_region_agrees_with_a_direct_count() {
    let models = [
        (
            "x = x*(1 - x) - b*x*y/(a + x); y = 0.1*y*(1 + 10*b*x/(a + x) - y)",
            "x = [0, 1.5], y = [0, 12]",
            [[0.1, 0.26], [0.1, 0.21]],
        ),
        (
            "x = x - x*y/(1 + a*x) - 0.01*x^2; y = x*y/(1 + a*x) - y - b*y^2",
            "x = [0, 110], y = [0, 100]",
            [[0.05, 1.1], [0.001, 0.4]],
        ),
        (
            "x = b*(y - x); y = a*x - y - x*z; z = x*y - 8/3*z",
            "x = [-30, 30], y = [-30, 30], z = [-5, 40]",
            [[0.0, 60.0], [1.0, 30.0]],
        ),
        ("x = a + b*x - x^3", "x = [-0.5, 0.8]", [[-1.0, 1.0], [-1.0, 1.0]]),
        (
            "x = x*(1 - x) - a*x*y/(x + y); y = 0.5*y*(x/(x + y) - b)",
            "x = [0, 2], y = [0, 2]",
            [[0.5, 3.0], [0.1, 1.2]],
        ),
    ];
    let mut random = Random(3);
    for (equations, domain, ranges) in models {
        let map = diagram(equations, "a = 1, b = 1", domain, &format!("a = {:?}, b = {:?}", ranges[0], ranges[1]));
        let mut direct =
            Spec::parse(&spec(equations, "a = 1, b = 1", domain, "[[diagram]]; vary = { a = [1, 2] }")).unwrap();
        for _ in 0..60 {
            let [a, b] = ranges.map(|[lo, hi]| lo + (hi - lo) * random.next());
            let holding: Vec<&Region> = map.regions.iter().filter(|region| encloses(&rings(region), [a, b])).collect();
            // Another route to the equilibria at this point: the ends of the branches of a short diagram.
            direct.set("b", &b.to_string()).unwrap();
            let analysis = direct.diagram(&[("a", [a, a + 1e-3])]).unwrap();
            let here: Vec<_> = analysis
                .diagram()
                .unwrap()
                .branches
                .iter()
                .flat_map(|branch| &branch.rows)
                .filter(|row| row.values[0] == a)
                .collect();
            let counts = (here.len(), here.iter().filter(|row| row.unstable == Some(0)).count());
            assert_eq!(
                holding.iter().map(|region| (region.equilibria, region.stable)).collect::<Vec<_>>(),
                [counts],
                "{equations} at {a}, {b}"
            );
        }
    }
}

#[test]
fn the_cusp_region_has_its_exact_area() {
    let map = diagram(
        "x = a + b*x - x^3",
        "a = 0, b = 0",
        "x = [-3, 3]",
        "a = [-1, 1], b = [-1, 1]; overlay = { right = \"27*a^2 - 4*b^3\", wrong = \"27*a^2 - 4.01*b^3\" }",
    );
    assert_points(&map, &[(Cusp, &[0.0, 0.0])], 1e-13);
    assert_close(coefficient(&map.points[0], "c"), -1.0, 1e-12);
    let area = |ring: &Vec<[f64; 2]>| {
        0.5 * ring.iter().zip(ring.iter().cycle().skip(1)).map(|(p, q)| p[0] * q[1] - p[1] * q[0]).sum::<f64>().abs()
    };
    assert_close(area(&map.regions[1].outline), 1.6 / 27_f64.sqrt(), 4e-5);
    assert_close(map.regions.iter().map(|region| area(&region.outline)).sum(), 4.0, 1e-8);
    for overlay in map.branches.iter().filter(|branch| branch.kind == BranchKind::Overlay) {
        assert_eq!(
            overlay.coincides_with.as_ref().unwrap().len(),
            usize::from(overlay.name.as_deref() == Some("right"))
        );
    }
}

/// A planar field in the coordinates (x, v + x²), which hides its normal form and keeps its linear part.
fn disguised(x_rate: &str, v_rate: &str) -> String {
    let [x_rate, v_rate] = [x_rate, v_rate].map(|rate| rate.replace('v', "(y - x^2)"));
    format!("x = {x_rate}; y = {v_rate} + 2*x*({x_rate})")
}

#[test]
fn a_hopf_curve_ends_at_its_bogdanov_takens_point() {
    let map = square(&disguised("v", "a + b*x + 2*x^2 - 3*x*v"), "x = [-3, 3], y = [-3, 9]");
    assert_points(&map, &[(BogdanovTakens, &[0.0, 0.0])], 1e-13);
    assert_close(coefficient(&map.points[0], "a"), 2.0, 1e-10);
    assert_close(coefficient(&map.points[0], "b"), -3.0, 1e-10);
    let hopf = map.branches.iter().find(|branch| branch.kind == BranchKind::Hopf).unwrap();
    assert!(hopf.ends.contains(&End::Joins) && hopf.rows.iter().all(|row| row.values[1] < 1e-13));
}

#[test]
fn the_second_lyapunov_coefficient() {
    let growth = "(a + b*(x^2 + v^2) - (x^2 + v^2)^2)";
    let turn = "(1 + 0.7*(x^2 + v^2))";
    let map = square(
        &disguised(&format!("{growth}*x - {turn}*v"), &format!("{turn}*x + {growth}*v")),
        "x = [-2, 2], y = [-2, 2]",
    );
    assert_points(&map, &[(GeneralizedHopf, &[0.0, 0.0])], 1e-11);
    assert_close(coefficient(&map.points[0], "l2"), -4.0, 1e-9);
}

#[test]
fn zero_hopf_and_double_hopf_coefficients() {
    let map = square(
        "z = a + 2*z^2 - x^2 - y^2; x = (b + 3*z)*x - y; y = x + (b + 3*z)*y",
        "x = [-1, 1], y = [-1, 1], z = [-2, 2]",
    );
    let point = of_kind(&map, ZeroHopf)[0];
    assert_eq!((of_kind(&map, ZeroHopf).len(), coefficient(point, "s")), (1, -1.0));
    assert_close(coefficient(point, "theta"), 1.5, 1e-10);
    let (first, second) = ("(a - x^2 - y^2 - 2*(u^2 + v^2))", "(b - 3*(x^2 + y^2) - 4*(u^2 + v^2))");
    let map = square(
        &format!("x = {first}*x - 1.7*y; y = 1.7*x + {first}*y; u = {second}*u - v; v = u + {second}*v"),
        "x = [-1, 1], y = [-1, 1], u = [-1, 1], v = [-1, 1]",
    );
    assert_points(&map, &[(DoubleHopf, &[0.0, 0.0])], 1e-11);
    ["p11", "p12", "p21", "p22"]
        .iter()
        .zip([-2.0, -4.0, -6.0, -8.0])
        .for_each(|(name, value)| assert_close(coefficient(&map.points[0], name), value, 1e-9));
}

#[test]
fn a_pitchfork_curve_under_a_symmetry() {
    let map = diagram(
        "u = a/(1 + v^n) - u; v = a/(1 + u^n) - v",
        "a = 1, n = 2",
        "u = [0, 10], v = [0, 10]",
        "a = [0.5, 6], n = [1.2, 4]",
    );
    assert_eq!((map.branches.len(), map.branches[0].kind), (1, BranchKind::Pitchfork));
    map.branches[0]
        .rows
        .iter()
        .map(|row| (row.values[0], row.values[1]))
        .for_each(|(a, n)| assert_close(a, n / (n - 1.0).powf(1.0 + 1.0 / n), 1e-10));
}

#[test]
fn small_closed_curves_between_the_cuts() {
    let rate = "(0.0009 - (a + 0.52)^2 - (b - 0.3)^2 - x^2 - y^2)";
    let hopf = square(&format!("x = {rate}*x - y; y = x + {rate}*y"), "x = [-2, 2], y = [-2, 2]");
    for map in [hopf, square("x = (3 - x)*(0.0009 - (x - 1)^2 - (a + 0.52)^2 - (b - 0.3)^2)", "x = [-1, 4]")] {
        assert_eq!(
            (map.branches.len(), map.branches[0].ends, map.regions.len(), map.regions[0].holes.len()),
            (1, [End::Closed; 2], 2, 1)
        );
        map.branches[0]
            .rows
            .iter()
            .for_each(|row| assert_close((row.values[0] + 0.52).hypot(row.values[1] - 0.3), 0.03, 1e-11));
    }
}

#[test]
fn a_line_of_equilibria_at_one_point_is_no_curve() {
    let map = diagram(
        "x = x*(1 - x - a*y); y = y*(1 - y - b*x)",
        "a = 1, b = 1",
        "x = [0, 2], y = [0, 2]",
        "a = [0, 2], b = [0, 2]",
    );
    assert_points(&map, &[(Degenerate, &[1.0, 1.0]), (Degenerate, &[1.0, 1.0])], 1e-9);
    assert_eq!((map.branches.len(), map.regions.len()), (2, 4));
}

#[test]
fn a_boundary_without_a_curve_is_reported() {
    // At a = b the equilibrium reaches the edge of the square root's own domain.
    let text = spec(
        "x = a - b - sqrt(x - 1)",
        "a = 1, b = 0",
        "x = [0, 9]",
        "[[diagram]]; vary = { a = [0, 2], b = [0.1, 1] }",
    );
    let analysis = Spec::parse(&text).unwrap().run().analyses.remove(0);
    assert!(
        !analysis.complete
            && analysis.warnings.iter().any(|warning| warning.contains("region I has different equilibria"))
    );
}

#[test]
fn equilibria_that_meet_on_a_kink_bound_a_region() {
    // Stommel's two boxes. On the kink T = S, the equations give a = T and b = 0.3·T.
    let map = diagram(
        "T = a - T*(1 + abs(T - S)); S = b - S*(0.3 + abs(T - S))",
        "a = 3, b = 1",
        "T = [0, 5], S = [0, 5]",
        "a = [0.1, 4], b = [0.1, 2]",
    );
    let kink = map.branches.iter().find(|branch| branch.kind == BranchKind::Kink).unwrap();
    kink.rows.iter().for_each(|row| assert_close(row.values[1], 0.3 * row.values[0], 1e-12));
    assert!(kink.rows.iter().all(|row| row.unstable.is_none()));
    let counts = |at: [f64; 2]| {
        map.regions.iter().find(|region| encloses(&rings(region), at)).map(|region| (region.equilibria, region.stable))
    };
    assert_eq!([[3.0, 0.89], [3.0, 0.91], [3.0, 1.5]].map(counts), [(1, 1), (3, 2), (1, 1)].map(Some));
}

#[test]
fn each_side_of_a_jump_has_its_own_curve() {
    // The low state x = a exists for a < 1, and the high state x = a + b for a + b ≥ 1.
    let map = diagram("x = a - x + b*heav(x - 1)", "a = 0.5, b = 1", "x = [-1, 5]", "a = [0, 2], b = [0.1, 2]");
    assert_eq!(map.branches.iter().map(|branch| branch.kind).collect::<Vec<_>>(), [BranchKind::Kink; 2]);
    assert_eq!(map.regions.len(), 3);
    for region in &map.regions {
        let [a, b] = ["a", "b"].map(|name| *region.sample.get(name).unwrap());
        assert_eq!(region.stable, usize::from(a < 1.0) + usize::from(a + b >= 1.0));
    }
}

#[test]
fn a_map_needs_no_domain() {
    let map = diagram("x = a - (b + 1)*x + x^2*y; y = b*x - x^2*y", "a = 2, b = 1", "", "a = [0.2, 3], b = [0, 8]");
    assert_eq!((map.branches.len(), map.regions.len(), map.exhaustive), (1, 2, false));
    map.branches[0].rows.iter().for_each(|row| assert_close(row.values[1], 1.0 + row.values[0].powi(2), 1e-10));
}
