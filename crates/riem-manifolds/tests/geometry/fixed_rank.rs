//! Factors and sparse matrices, against the same arithmetic on whole matrices.

use approx::assert_abs_diff_eq;
use proptest::prelude::*;
use riem_core::Random;
use riem_kernels::dense::{product, scale_columns, scaled};
use riem_manifolds::faer::{Col, Mat, col};
use riem_manifolds::*;

use crate::seeded;

fn normal(rows: usize, columns: usize, random: &mut Random) -> Mat<f64> {
    Mat::from_fn(rows, columns, |_, _| random.normal())
}

fn pattern(rows: usize, columns: usize, random: &mut Random) -> (Pattern, Vec<(usize, usize)>) {
    let positions: Vec<_> = (0..12).map(|_| (random.index(rows), random.index(columns))).collect();
    (Pattern::new(rows, columns, &positions).unwrap(), positions)
}

/// Of all three kinds of term.
fn mixed(rows: usize, columns: usize, random: &mut Random) -> ImplicitMatrix {
    let sparse =
        ImplicitMatrix::sparse(&pattern(rows, columns, random).0, Col::from_fn(12, |_| random.normal()));
    let factored = ImplicitMatrix::product(normal(rows, 2, random), normal(columns, 2, random));
    sparse.unwrap().plus(factored.unwrap()).unwrap().plus(normal(rows, columns, random).into()).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, ..seeded() })]

    #[test]
    fn an_implicit_matrix_acts_as_the_whole_one(rows in 2..9_usize, columns in 2..9_usize, seed: u64) {
        let (manifold, random) = (FixedRank::new(rows, columns, 2)?, &mut Random::new(seed));
        let (p, z) = (manifold.random_point(random), mixed(rows, columns, random));
        let ((pattern, positions), dense) = (pattern(rows, columns, random), z.to_dense());
        for (entry, position) in z.entries(&pattern)?.iter().zip(positions) {
            assert_abs_diff_eq!(*entry, dense[position], epsilon = 1e-13);
        }
        let whole = manifold.riemannian_gradient(&p, &dense.into())?;
        assert_abs_diff_eq!(manifold.riemannian_gradient(&p, &z)?, whole, epsilon = 1e-13);
    }

    #[test]
    fn a_step_truncates_the_sum_at_any_scale(
        rows in 3..30_usize, columns in 3..30_usize, size in -100..100, shortness in -2..20, seed: u64,
    ) {
        let (manifold, random, size) = (FixedRank::new(rows, columns, 3)?, &mut Random::new(seed), 10_f64.powi(size));
        let p = manifold.project_point(&scaled(size, normal(rows, columns, random).as_ref()).into())?;
        let v = manifold.scaled(size * 0.1_f64.powi(shortness), &manifold.random_direction(&p, random));
        let sum = manifold.to_ambient(&p, &v).plus(p.to_dense().into())?.to_dense();
        assert_abs_diff_eq!(manifold.retract(&p, &v)?, manifold.project_point(&sum.into())?, epsilon = 1e-11 * size);
    }

    #[test]
    fn derivatives_by_the_factors_give_the_gradient(gap in prop::sample::select(&[0.0, 1e-13, 1e-7, 0.5]), seed: u64) {
        let (manifold, random) = (FixedRank::new(5, 4, 2)?, &mut Random::new(seed));
        let (any, z) = (manifold.random_point(random), normal(5, 4, random));
        let p = LowRank::new(any.u().clone(), col![1.0 + gap, 1.0], any.v().clone())?;
        // Of the cost ⟨Z, U·diag(s)·Vᵀ⟩.
        let (zv, ztu) = (product(z.as_ref(), p.v().as_ref()), product(z.transpose(), p.u().as_ref()));
        let ds = Col::from_fn(2, |k| (0..5).map(|i| p.u()[(i, k)] * zv[(i, k)]).sum());
        let [du, dv] = [zv, ztu].map(|part| scale_columns(part.as_ref(), |k| p.s()[k]));
        let found = manifold.riemannian_gradient(&p, &p.gradient_from_factors(&du, &ds, &dv)?)?;
        assert_abs_diff_eq!(found, manifold.riemannian_gradient(&p, &z.into())?, epsilon = 1e-13);
    }
}

#[test]
fn a_factored_matrix_projects_as_the_whole_one() {
    let (manifold, random) = (FixedRank::new(20, 15, 2).unwrap(), &mut Random::new(0));
    let z = ImplicitMatrix::product(normal(20, 4, random), normal(15, 4, random)).unwrap();
    let whole = manifold.project_point(&z.to_dense().into()).unwrap();
    assert_abs_diff_eq!(manifold.project_point(&z).unwrap(), whole, epsilon = 1e-12);
}

#[test]
fn a_position_outside_the_matrix_is_named() {
    assert!(Pattern::new(2, 3, &[(0, 0), (2, 1)]).unwrap_err().to_string().contains("(2, 1)"));
}

#[test]
fn a_matrix_of_too_low_a_rank_has_no_nearest_point() {
    let error = FixedRank::new(3, 3, 2).unwrap().project_point(&Mat::<f64>::zeros(3, 3).into()).unwrap_err();
    assert!(error.to_string().contains("rank is too low"), "{error}");
}
