use approx::{assert_abs_diff_eq, assert_relative_eq, assert_relative_ne};
use proptest::prelude::*;
use riem_core::Random;
use riem_manifolds::faer::{Col, Mat, col, mat};
use riem_manifolds::*;

use crate::seeded;

/// The projection is a point, and no random point is nearer.
fn is_nearest(
    manifold: impl Projection<Point = Mat<f64>, Ambient = Mat<f64>> + Sample,
    size: f64,
    seed: u64,
) {
    let random = &mut Random::new(seed);
    let (rows, columns) = manifold.random_point(random).shape();
    let rough = Mat::from_fn(rows, columns, |_, _| random.normal());
    let point = manifold.project_point(&Mat::from_fn(rows, columns, |i, j| size * rough[(i, j)])).unwrap();
    manifold.validate(&point).unwrap();
    let away = |point: &Mat<f64>| (point - &rough).norm_l2();
    assert!((0..20).all(|_| away(&point) <= away(&manifold.random_point(random)) + 1e-12));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn frames_are_the_nearest(n in 2..5_usize, exponent in -200..200, seed: u64) {
        is_nearest(Stiefel::new(n, 2).unwrap(), 10_f64.powi(exponent), seed);
        is_nearest(Rotations::new(n), 10_f64.powi(exponent), seed);
    }

    #[test]
    fn rough_vectors_become_points(exponent in -100..100, seed: u64) {
        let random = &mut Random::new(seed);
        let rough = Col::from_fn(4, |_| 10_f64.powi(exponent) * random.normal());
        Sphere::new(4).validate(&Sphere::new(4).project_point(&rough)?)?;
        Orthant::new(4).validate(&Orthant::new(4).project_point(&rough)?)?;
        Hyperbolic::new(3).validate(&Hyperbolic::new(3).project_point(&rough)?)?;
    }
}

#[test]
fn a_definite_matrix_projects_to_itself() {
    let matrix = mat![[2.0, 1.0], [1.0, 3.0]];
    assert_relative_eq!(Spd::new(2).project_point(&matrix).unwrap(), SpdPoint::new(matrix.as_ref()).unwrap());
}

#[test]
fn a_negative_eigenvalue_is_raised() {
    let point = Spd::new(2).project_point(&mat![[2.0, 0.0], [0.0, -1.0]]).unwrap();
    assert_abs_diff_eq!(
        point,
        SpdPoint::new(mat![[2.0, 0.0], [0.0, 2e-3]].as_ref()).unwrap(),
        epsilon = 1e-15
    );
    assert_relative_ne!(point, SpdPoint::identity(2));
}

#[test]
fn what_suggests_no_point_is_refused() {
    assert!(Sphere::new(2).project_point(&col![0.0, 0.0]).is_err());
    assert!(Sphere::new(2).project_point(&col![f64::NAN, 1.0]).is_err());
    assert!(Stiefel::new(2, 2).unwrap().project_point(&mat![[1.0, 2.0], [1.0, 2.0]]).is_err());
}
