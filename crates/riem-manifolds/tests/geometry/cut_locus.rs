use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

use approx::assert_abs_diff_eq;
use proptest::prelude::*;
use riem_core::Random;
use riem_kernels::dense::product;
use riem_manifolds::faer::{Col, Mat};
use riem_manifolds::*;

use crate::{epsilon, in_both_precisions, length, round_trip, seeded};

fn rounded<T: Scalar>(a: Mat<f64>) -> Mat<T> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| T::of(a[(i, j)]))
}

/// The logarithm is right to rounding, or `q` is within rounding of the cut locus, which is `gap` away.
fn right_or_undetermined<M: Logarithm>(manifold: &M, p: &M::Point, q: &M::Point, distance: f64, gap: f64) {
    use riem_core::Real;
    let rounding = 100.0 * epsilon::<M::Scalar>();
    assert_abs_diff_eq!(manifold.distance(p, q).unwrap().as_f64(), distance, epsilon = rounding);
    match manifold.log(p, q) {
        Ok(log) => {
            assert_abs_diff_eq!(length(manifold, p, &log), distance, epsilon = rounding);
            assert_abs_diff_eq!(round_trip(manifold, p, q).unwrap(), 0.0, epsilon = rounding);
        }
        Err(error) => assert!(gap < rounding, "{error}"),
    }
}

/// Turns by `angles` in planes of a random basis.
fn turns<T: Scalar>(n: usize, angles: &[f64], seed: u64) {
    let (rotations, random) = (Rotations::new(n), &mut Random::new(seed));
    let (p, basis) = (rotations.random_point(random), rotations.random_point(random));
    let mut blocks = Mat::<f64>::identity(n, n);
    for (k, angle) in angles.iter().enumerate() {
        let (i, (sine, cosine)) = (2 * k, angle.sin_cos());
        (blocks[(i, i)], blocks[(i + 1, i + 1)], blocks[(i + 1, i)], blocks[(i, i + 1)]) =
            (cosine, cosine, sine, -sine);
    }
    let turn = product(product(basis.as_ref(), blocks.as_ref()).as_ref(), basis.transpose());
    let q = product(p.as_ref(), turn.as_ref());
    let distance = SQRT_2 * angles.iter().fold(0.0, |sum, angle| angle.hypot(sum));
    let gap = angles.iter().fold(PI, |gap, angle| gap.min(PI - angle));
    right_or_undetermined(&rotations.cast::<T>(), &rounded(p), &rounded(q), distance, gap);
}

fn nearly_opposite<T: Scalar>(n: usize, gap: f64, seed: u64) {
    let frame = Stiefel::new(n, 2).unwrap().random_point(&mut Random::new(seed));
    let at =
        |angle: f64| Col::from_fn(n, |i| T::of(angle.cos() * frame[(i, 0)] + angle.sin() * frame[(i, 1)]));
    right_or_undetermined(&Sphere::new(n).cast::<T>(), &at(0.0), &at(PI - gap), PI - gap, gap);
}

fn principal_angles<T: Scalar>(angles: &[f64], seed: u64) {
    let (k, random) = (angles.len(), &mut Random::new(seed));
    let frame = Stiefel::new(2 * k + 1, 2 * k).unwrap().random_point(random);
    let mut at = |share: f64| {
        let basis = Mat::from_fn(2 * k + 1, k, |i, j| {
            (share * angles[j]).cos() * frame[(i, j)] + (share * angles[j]).sin() * frame[(i, k + j)]
        });
        rounded::<T>(product(basis.as_ref(), Rotations::new(k).random_point(random).as_ref()))
    };
    let distance = angles.iter().fold(0.0, |sum, angle| angle.hypot(sum));
    let gap = angles.iter().fold(PI, |gap, angle| gap.min(FRAC_PI_2 - angle));
    right_or_undetermined(&Grassmann::new(2 * k + 1, k).unwrap().cast(), &at(0.0), &at(1.0), distance, gap);
}

fn gap() -> impl Strategy<Value = f64> {
    (-17.0..0.0).prop_map(|exponent| 10_f64.powf(exponent))
}

/// One to four angles, each near `limit`, near 0, or anywhere between.
fn angles(limit: f64) -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(
        prop_oneof![3 => gap().prop_map(move |gap| limit - gap), 1 => gap(), 1 => 0.0..limit],
        1..5,
    )
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn rotations_near_half_a_turn(angles in angles(PI), spare in 0..3_usize, seed: u64) {
        in_both_precisions!(turns(2 * angles.len() + spare, &angles, seed));
    }

    #[test]
    fn spheres_near_the_antipode(n in 2..9_usize, gap in gap(), seed: u64) {
        in_both_precisions!(nearly_opposite(n, gap, seed));
    }

    #[test]
    fn subspaces_near_a_right_angle(angles in angles(FRAC_PI_2), seed: u64) {
        in_both_precisions!(principal_angles(&angles, seed));
    }
}

#[test]
fn two_planes_near_half_a_turn_are_told_apart() {
    for (seed, gap) in (0..30).zip([1e-3, 1e-6, 1e-8].into_iter().cycle()) {
        in_both_precisions!(turns(4, &[PI - gap, PI - 3.0 * gap], seed));
    }
}
