//! The rim of the Poincaré ball, the faces of the simplex, opposite phases, and factors that lose rank.

use approx::assert_abs_diff_eq;
use proptest::prelude::*;
use riem_core::{Random, Real};
use riem_manifolds::faer::{Col, Mat, col};
use riem_manifolds::*;

use crate::{epsilon, in_both_precisions, largest_error, length, round_trip, seeded};

fn ball_is_right_or_refuses<T: Scalar>(radii: [f64; 2], seed: u64) {
    let (ball, random) = (PoincareBall::new(3).cast::<T>(), &mut Random::new(seed));
    let headings = [(); 2].map(|()| Sphere::new(3).random_point(random));
    let [p, q] = [0, 1].map(|k| Col::from_fn(3, |i| T::of((radii[k] / 2.0).tanh() * headings[k][i])));
    // The law of cosines about the centre.
    let spread = (&headings[0] - &headings[1]).squared_norm_l2() / 2.0;
    let right = ((radii[0] - radii[1]).cosh() + spread * radii[0].sinh() * radii[1].sinh()).acosh();
    let is_near = radii[0].max(radii[1]) < -0.25 * epsilon::<T>().ln();
    match ball.log(&p, &q) {
        Ok(v) => assert_abs_diff_eq!(length(&ball, &p, &v), right, epsilon = 2.0 * largest_error::<T>()),
        Err(error) => assert!(!is_near, "{error}"),
    }
    match round_trip(&ball, &p, &q) {
        Ok(error) => assert!(error < 4.0 * largest_error::<T>(), "{error:e}"),
        Err(error) => assert!(!is_near, "{error}"),
    }
}

fn nearly_opposite_points_round_trip<T: Scalar>(short: f64, seed: u64) {
    fn holds<M: Logarithm<Scalar = T> + Sample, T: Real>(manifold: M, short: f64, seed: u64) {
        let random = &mut Random::new(seed);
        let p = manifold.random_point(random);
        let v = manifold.scaled(T::of(std::f64::consts::PI - short), &manifold.random_direction(&p, random));
        match round_trip(&manifold, &p, &manifold.exp(&p, &v).unwrap()) {
            Ok(error) => assert!(error < 64.0 * epsilon::<T>(), "{error:e}"),
            Err(error) => assert!(short < 16.0 * epsilon::<T>(), "{error}"),
        }
    }
    holds(ComplexCircles::new(1).cast::<T>(), short, seed);
    holds(Oblique::new(4, 1).cast::<T>(), short, seed);
}

fn simplex_transport_keeps_lengths<T: Scalar>(step: f64, smallest: f64, seed: u64) {
    let (simplex, random) = (Simplex::new(4).cast::<T>(), &mut Random::new(seed));
    let p = simplex.project_point(&col![smallest, 1.0, 2.0, 3.0].map(|x| T::of(*x))).unwrap();
    let step = simplex.scaled(T::of(step), &simplex.random_direction(&p, random));
    let (q, mut moved) = (simplex.retract(&p, &step).unwrap(), [simplex.random_direction(&p, random)]);
    simplex.validate(&q).unwrap();
    simplex.transport(&p, &step, &q, &mut moved).unwrap();
    assert_abs_diff_eq!(length(&simplex, &q, &moved[0]), 1.0, epsilon = 64.0 * epsilon::<T>());
}

fn a_thin_factor_keeps_its_tangent_vectors<T: Scalar>(thinness: f64, seed: u64) {
    let (manifold, random) = (PsdFixedRank::new(6, 3).unwrap().cast::<T>(), &mut Random::new(seed));
    let thin = Mat::from_fn(6, 3, |_, k| T::of(random.normal() * if k > 0 { thinness } else { 1.0 }));
    let p = manifold.random_equivalent(&thin, 4.0, random).unwrap();
    // S·Y is tangent for every symmetric S.
    let v = Mat::from_fn(6, 3, |i, k| T::of(i as f64) * p[(i, k)]);
    let mut gap = manifold.riemannian_gradient(&p, &v).unwrap();
    manifold.add_scaled(&mut gap, T::of(-1.0), &v);
    assert!(length(&manifold, &p, &gap) < largest_error::<T>() * length(&manifold, &p, &v));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_ball_is_right_or_refuses(first in 0.1..25.0, second in 0.1..25.0, seed: u64) {
        in_both_precisions!(ball_is_right_or_refuses([first, second], seed));
    }

    #[test]
    fn nearly_opposite_phases_and_columns_round_trip(digits in 1..17, seed: u64) {
        in_both_precisions!(nearly_opposite_points_round_trip(0.1_f64.powi(digits), seed));
    }

    #[test]
    fn a_face_of_the_simplex_reflects_vectors_whole(step in 0.0..6.0, digits in 0..20, seed: u64) {
        in_both_precisions!(simplex_transport_keeps_lengths(step, 0.1_f64.powi(digits), seed));
    }

    #[test]
    fn a_factor_that_loses_rank_keeps_its_tangent_vectors(digits in 0..20, seed: u64) {
        in_both_precisions!(a_thin_factor_keeps_its_tangent_vectors(0.1_f64.powi(digits), seed));
    }
}
