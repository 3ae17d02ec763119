use approx::{assert_abs_diff_eq, assert_relative_eq};
use proptest::prelude::*;
use riem_core::{Random, Result};
use riem_manifolds::faer::{Col, Mat, col};
use riem_manifolds::*;

use crate::{epsilon, in_both_precisions, largest_error, length, round_trip, seeded};

/// An error is allowed only past the documented range.
fn right_or_refused<T: Scalar>(found: Result<f64>, right: f64, is_in_range: bool) {
    match found {
        Ok(found) => assert_abs_diff_eq!(found, right, epsilon = 4.0 * largest_error::<T>() * right.max(1.0)),
        Err(error) => assert!(!is_in_range && error.to_string().len() < 140, "{error}"),
    }
}

fn on_hyperboloid<T: Scalar>(radius: f64, direction: &Col<f64>) -> Col<T> {
    Col::from_fn(direction.nrows() + 1, |i| {
        T::of(if i == 0 { radius.cosh() } else { radius.sinh() * direction[i - 1] })
    })
}

fn hyperboloid<T: Scalar>(radii: [f64; 2], seed: u64) {
    let (space, random) = (Hyperbolic::new(3).cast::<T>(), &mut Random::new(seed));
    let directions = [(); 2].map(|()| Sphere::new(3).random_point(random));
    let [p, q] = [0, 1].map(|k| on_hyperboloid::<T>(radii[k], &directions[k]));
    let cosine: f64 = (0..3).map(|i| directions[0][i] * directions[1][i]).sum();
    let distance =
        ((radii[0] - radii[1]).cosh() + (1.0 - cosine) * radii[0].sinh() * radii[1].sinh()).acosh();
    let is_in_range = radii[0].max(radii[1]) < if epsilon::<T>() < 1e-10 { 7.0 } else { 3.5 };
    right_or_refused::<T>(space.distance(&p, &q).map(T::as_f64), distance, is_in_range);
    right_or_refused::<T>(space.log(&p, &q).map(|log| length(&space, &p, &log)), distance, is_in_range);
    right_or_refused::<T>(round_trip(&space, &p, &q), 0.0, is_in_range);
}

/// Scaling the rows and columns of both matrices alike leaves their distance as it is.
fn graded<T: Scalar>(n: usize, decades: f64, seed: u64) {
    let (spd, random) = (Spd::new(n), &mut Random::new(seed));
    let (p, q) = (spd.random_point(random), spd.random_point(random));
    let distance = spd.distance(&p, &q).unwrap();
    let scales: Vec<f64> = (0..n).map(|_| 10_f64.powf(random.uniform(-decades, decades))).collect();
    let [p, q] = [p, q].map(|x| {
        SpdPoint::new(Mat::from_fn(n, n, |i, j| T::of(scales[i] * x.matrix()[(i, j)] * scales[j])).as_ref())
            .unwrap()
    });
    let (spd, rounding) = (spd.cast::<T>(), 100.0 * epsilon::<T>());
    assert_abs_diff_eq!(spd.distance(&p, &q).unwrap().as_f64(), distance, epsilon = rounding);
    assert_abs_diff_eq!(round_trip(&spd, &p, &q).unwrap(), 0.0, epsilon = rounding);
}

/// A geodesic's length is the distance between its ends, and the way back leads to its start.
fn long_geodesic<M: Logarithm<Scalar = T> + Sample, T: Scalar>(manifold: M, reach: f64, seed: u64) {
    let random = &mut Random::new(seed);
    let p = manifold.random_point(random);
    let end = || {
        manifold.exp(&p, &manifold.scaled(T::of(reach), &manifold.random_direction(&p, &mut random.clone())))
    };
    right_or_refused::<T>(end().and_then(|q| manifold.distance(&p, &q)).map(T::as_f64), reach, reach < 3.0);
    right_or_refused::<T>(end().and_then(|q| round_trip(&manifold, &q, &p)), 0.0, reach < 2.0);
}

fn long_geodesics<T: Scalar>(reach: f64, seed: u64) {
    long_geodesic(Spd::new(3).cast::<T>(), reach, seed);
    long_geodesic(Hyperbolic::new(3).cast::<T>(), reach, seed);
    long_geodesic(Orthant::new(3).cast::<T>(), reach, seed);
    long_geodesic(Euclidean::new(3).cast::<T>(), reach, seed);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn pairs_on_the_hyperboloid(radii in prop::array::uniform2(prop_oneof![0.0..8.0, 0.0..80.0]), seed: u64) {
        in_both_precisions!(hyperboloid(radii, seed));
    }

    #[test]
    fn matrices_in_any_units(n in 1..12_usize, seed: u64) {
        graded::<f64>(n, 60.0, seed);
        graded::<f32>(n, 8.0, seed);
    }

    #[test]
    fn geodesics_of_any_length(exponent in -2.0..3.0, seed: u64) {
        in_both_precisions!(long_geodesics(10_f64.powf(exponent), seed));
    }
}

#[test]
fn the_way_back_from_far_out_is_right_or_too_far() {
    let (plane, origin) = (Hyperbolic::new(2), col![1.0, 0.0, 0.0]);
    for (radius, direction) in
        [20.0, 40.0, 400.0].into_iter().flat_map(|r| [(r, col![1.0, 0.0]), (r, col![0.6, 0.8])])
    {
        let y = on_hyperboloid::<f64>(radius, &direction);
        assert_relative_eq!(plane.distance(&origin, &y).unwrap(), radius, max_relative = 1e-14);
        let length = plane.log(&y, &origin).map(|log| plane.norm(&y, &log));
        for (found, right) in [(length, radius), (round_trip(&plane, &y, &origin), 0.0)] {
            assert!(
                found.as_ref().err().is_none_or(|error| error.to_string().contains("too far out")),
                "{found:?}"
            );
            right_or_refused::<f64>(found, right, false);
        }
    }
}

#[test]
fn matrices_graded_in_different_rows_are_equally_far_both_ways() {
    let scaled_at = |k: usize| {
        let scale = |i: usize| if i == k { 1e-18 } else { 1.0 };
        SpdPoint::new(Mat::from_fn(3, 3, |i, j| scale(i) * scale(j) * (1.0 + f64::from(i == j))).as_ref())
            .unwrap()
    };
    for (p, q) in [(0, 1), (1, 0), (2, 0), (1, 2)] {
        assert_abs_diff_eq!(
            Spd::new(3).distance(&scaled_at(p), &scaled_at(q)).unwrap(),
            117.80,
            epsilon = 0.005
        );
    }
}
