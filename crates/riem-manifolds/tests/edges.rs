//! Closed forms at the places where naive formulas lose their digits, and refusals.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

use riem_core::{Error, Random};
use riem_manifolds::faer::{Mat, col, mat};
use riem_manifolds::*;

#[track_caller]
fn close(found: f64, expected: f64, relative: f64) {
    approx::assert_abs_diff_eq!(found, expected, epsilon = relative * expected.abs());
}

#[test]
fn sphere_near_and_opposite_points() {
    close(Sphere::new(2).distance(&col![1.0, 0.0], &col![1.0, 1e-9]).unwrap(), 1e-9, 1e-14);
    let (sphere, north, south) = (Sphere::new(3), col![0.0, 0.0, 1.0], col![0.0, 0.0, -1.0]);
    close(sphere.distance(&north, &south).unwrap(), PI, 1e-15);
    assert!(sphere.log(&north, &south).unwrap_err().to_string().contains("opposite"));
    close(sphere.log(&north, &col![1e-10, 0.0, -1.0]).unwrap()[0], PI - 1e-10, 1e-15);
}

#[test]
fn grassmann_angles() {
    let lines = Grassmann::new(2, 1).unwrap();
    close(lines.distance(&mat![[1.0], [0.0]], &mat![[1.0], [1e-10]]).unwrap(), 1e-10, 1e-14);
    assert!(lines.distance(&mat![[0.6], [0.8]], &mat![[-0.6], [-0.8]]).unwrap() < 1e-15);
    let (lines, first, third) =
        (Grassmann::new(3, 1).unwrap(), mat![[1.0], [0.0], [0.0]], mat![[0.0], [0.0], [1.0]]);
    close(lines.distance(&first, &third).unwrap(), FRAC_PI_2, 1e-15);
    assert!(lines.log(&first, &third).is_err());
}

#[test]
fn hyperboloid_distances_are_never_clamped() {
    let (line, at) = (Hyperbolic::new(1), |t: f64| col![t.cosh(), t.sinh()]);
    for t in [1e-9, 20.0, 200.0] {
        close(line.distance(&at(0.0), &at(t)).unwrap(), t, 1e-14);
        close(line.log(&at(0.0), &at(t)).unwrap()[1], t, 1e-13);
    }
    close(line.distance(&at(20.0), &at(20.5)).unwrap(), 0.5, 1e-13);
    close(line.norm(&at(20.0), &line.log(&at(20.0), &at(0.0)).unwrap()), 20.0, 1e-12);
}

#[test]
fn rotations_by_a_known_angle() {
    let turn = |t: f64| mat![[t.cos(), -t.sin(), 0.0], [t.sin(), t.cos(), 0.0], [0.0, 0.0, 1.0]];
    let rotations = Rotations::new(3);
    for t in [1e-10, 1.0, PI - 1e-7] {
        close(rotations.distance(&turn(0.0), &turn(t)).unwrap(), SQRT_2 * t, 1e-14);
        close(rotations.log(&turn(0.0), &turn(t)).unwrap()[(1, 0)], t, 1e-14);
    }
    assert!(rotations.log(&turn(0.0), &turn(PI)).is_err());
    assert!(rotations.validate(&-turn(1.0)).unwrap_err().to_string().contains("reflection"));
}

#[test]
fn a_cayley_step_turns_by_twice_the_arctangent() {
    // 200 is past the size from which the solves are split into blocks.
    for (n, t) in [(3, 1e-9), (3, 1.0), (4, 1e4), (200, 3.0)] {
        let (rotations, angle) = (Rotations::new(n), 2.0 * f64::atan(t / 2.0));
        let (mut step, mut turn) = (Mat::zeros(n, n), Mat::<f64>::identity(n, n));
        (step[(n - 1, 0)], step[(0, n - 1)]) = (t, -t);
        (turn[(n - 1, 0)], turn[(0, n - 1)]) = (angle.sin(), -angle.sin());
        (turn[(0, 0)], turn[(n - 1, n - 1)]) = (angle.cos(), angle.cos());
        let start = rotations.random_point(&mut Random::new(0));
        assert!((rotations.retract(&start, &step).unwrap() - &start * turn).norm_max() < 1e-14);
    }
}

#[test]
fn rotations_do_not_drift() {
    fn walk<T: Scalar>(rotations: Rotations<T>, n: usize) {
        let mut random = Random::new(n as u64);
        let mut x = rotations.random_point(&mut random);
        // A start may be this far off, and one step repeated rounds the same way each time.
        x[(0, 0)] += T::epsilon().sqrt() * T::of(0.1);
        let step = rotations.random_direction(&x, &mut random);
        for count in 0..5000 {
            x = rotations
                .retract(&x, &rotations.scaled(T::of([0.01, 1.0, 300.0][count / 2000]), &step))
                .unwrap();
            let defect = (x.transpose() * &x - Mat::<T>::identity(n, n)).norm_max();
            assert!(defect < T::epsilon() * T::of(200.0), "{defect:e} after {count} steps at size {n}");
        }
        rotations.validate(&x).unwrap();
    }
    for n in [2, 3, 8] {
        walk(Rotations::new(n), n);
        walk(Rotations::new(n).cast::<f32>(), n);
    }
}

#[test]
fn stiefel_with_one_column_is_the_sphere() {
    let (sphere, mut random) = (Sphere::new(5), Random::new(3));
    let p = sphere.random_point(&mut random);
    let v = sphere.random_tangent(&p, &mut random);
    let end = Stiefel::new(5, 1).unwrap().exp(&p.as_mat().to_owned(), &v.as_mat().to_owned()).unwrap();
    assert!((end.col(0) - sphere.exp(&p, &v).unwrap()).norm_l2() < 1e-13);
}

#[test]
fn spd_norm_uses_the_metric() {
    let p = SpdPoint::new(mat![[1.0, 0.0], [0.0, 4.0]].as_ref()).unwrap();
    let v = p.tangent(mat![[0.0, 1.0], [1.0, 0.0]].as_ref()).unwrap();
    close(Spd::new(2).inner(&p, &v, &v), 0.5, 1e-15);
}

#[test]
fn spd_long_steps_keep_their_length_and_transport() {
    let (spd, mut random) = (Spd::new(4), Random::new(5));
    for length in [2.9, 3.5, 8.0, 25.0] {
        let p = spd.random_point(&mut random);
        let step = spd.scaled(length, &spd.random_direction(&p, &mut random));
        let q = spd.exp(&p, &step).unwrap();
        close(spd.distance(&p, &q).unwrap(), length, 1e-9);
        let mut velocity = [step.clone()];
        spd.transport(&p, &step, &q, &mut velocity).unwrap();
        assert!((velocity[0].whitened() + spd.log(&q, &p).unwrap().whitened()).norm_l2() < 1e-7);
    }
}

#[test]
fn spd_distance_far_from_unit_scale_above_size_128() {
    let n = 130;
    let second_difference = Mat::from_fn(n, n, |i, j| [2.0, -1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0));
    for scale in [1e-26, 1e26] {
        let log = |k: usize| (scale * 4.0 * (k as f64 * PI / (2.0 * (n + 1) as f64)).sin().powi(2)).ln();
        let point = SpdPoint::new((scale * &second_difference).as_ref()).unwrap();
        let distance = Spd::new(n).distance(&SpdPoint::identity(n), &point).unwrap();
        close(distance, (1..=n).map(log).fold(0.0, f64::hypot), 1e-13);
    }
}

#[test]
fn bad_points_and_steps_are_refused() {
    assert!(matches!(Stiefel::new(2, 3), Err(Error::Parameter { .. })));
    assert!(matches!(Grassmann::new(2, 0), Err(Error::Parameter { .. })));
    assert!(matches!(Sphere::new(3).validate(&col![1.0, 0.0]), Err(Error::Shape { .. })));
    assert!(Orthant::new(2).validate(&col![1.0, 0.0]).unwrap_err().to_string().contains("entry 1"));
    assert!(matches!(Orthant::new(1).exp(&col![1.0], &col![-800.0]), Err(Error::Domain(_))));
    for (matrix, cause) in [
        (mat![[1.0, 2.0], [2.0, 1.0]], "positive definite"),
        (mat![[1e-30, 1e-31], [0.0, 1e-30]], "symmetric"),
        (mat![[1.0, f64::NAN], [f64::NAN, 1.0]], "finite"),
        (mat![[1.0, 0.0]], "shape"),
    ] {
        assert!(SpdPoint::new(matrix.as_ref()).unwrap_err().to_string().contains(cause), "{cause}");
    }
    let (spd, identity) = (Spd::new(2), SpdPoint::identity(2));
    for step in
        [mat![[-999.0, 0.0], [0.0, 0.0]], mat![[800.0, 0.0], [0.0, 800.0]], mat![[f64::NAN, 0.0], [0.0, 0.0]]]
    {
        assert!(matches!(
            spd.exp(&identity, &identity.tangent(step.as_ref()).unwrap()),
            Err(Error::Domain(_))
        ));
    }
}
