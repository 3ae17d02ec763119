//! The manifolds of plain arrays, against the general ones and against the group's laws.

use std::f64::consts::PI;

use riem_core::Random;
use riem_manifolds::faer::Mat;
use riem_manifolds::*;

fn draws() -> impl Iterator<Item = Random> {
    (0..50).map(Random::new)
}

fn gap(a: &Mat<f64>, b: &Mat<f64>) -> f64 {
    (a - b).norm_max()
}

#[test]
fn distances_and_geodesics_are_those_of_the_general_rotations() {
    let general = Rotations::new(3);
    for mut random in draws() {
        let (p, q) = (So3.random_point(&mut random), So3.random_point(&mut random));
        let (a, b) = (p.to_matrix(), q.to_matrix());
        assert!(
            (So3.distance(&p, &q).unwrap() * 2_f64.sqrt() - general.distance(&a, &b).unwrap()).abs() < 1e-13
        );
        let middle = So3.exp(&p, &So3.scaled(0.5, &So3.log(&p, &q).unwrap())).unwrap();
        let expected = general.exp(&a, &general.scaled(0.5, &general.log(&a, &b).unwrap())).unwrap();
        assert!(gap(&middle.to_matrix(), &expected) < 1e-12);
    }
}

#[test]
fn the_logarithm_keeps_its_digits_near_a_half_turn_and_near_none() {
    for mut random in draws() {
        let (p, axis) = (So3.random_point(&mut random), UnitVectors::<3>.random_point(&mut random));
        for angle in [1e-300, 1e-9, PI - 1e-3, PI - 1e-8, PI - 1e-13] {
            let w = axis.map(|entry| angle * entry);
            let found = So3.log(&p, &So3.exp(&p, &w).unwrap()).unwrap();
            assert!((0..3).all(|k| (found[k] - w[k]).abs() < 4e-15), "{angle}: {found:?}");
        }
    }
}

#[test]
fn a_half_turn_has_a_distance_but_no_unique_logarithm() {
    let (still, half) =
        (Rotation::identity(), Rotation([[-1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, -1.0]]));
    assert!(So3.log(&still, &half).is_err() && So3.distance(&still, &half).unwrap() == PI);
    assert_eq!(So3.any_log(&still, &half, &[0.0, -1.0, 0.0]).unwrap(), [0.0, -PI, 0.0]);
    assert!(So2.log(&Rotation::identity(), &Rotation([[-1.0, 0.0], [0.0, -1.0]])).is_err());
}

#[test]
fn a_quaternion_has_its_real_part_last_and_any_length() {
    let quarter_turn_about_z = Rotation::from_quaternion([0.0, 0.0, 3e200, 3e200]).unwrap();
    assert!(
        So3.distance(&quarter_turn_about_z, &Rotation([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]]))
            .unwrap()
            < 1e-15
    );
    assert!(
        Rotation::from_quaternion([0.0; 4]).is_err() && Rotation::from_quaternion([f64::NAN; 4]).is_err()
    );
    for mut random in draws() {
        let p = So3.random_point(&mut random);
        assert!(
            gap(&Rotation::from_quaternion(p.to_quaternion()).unwrap().to_matrix(), &p.to_matrix()) < 2e-15
        );
    }
}

#[test]
fn poses_compose_and_invert_as_their_matrices_do() {
    for mut random in draws() {
        let (a, b) = (Se3.random_point(&mut random), Se3.random_point(&mut random));
        assert!(gap(&(a * b).to_matrix(), &(a.to_matrix() * b.to_matrix())) < 1e-14);
        assert!(gap(&(a.inverse() * a).to_matrix(), &Mat::identity(4, 4)) < 1e-14);
        assert_eq!(Pose::from_matrix(a.to_matrix().as_ref()).unwrap(), a);
    }
}

#[test]
fn a_matrix_that_is_no_pose_is_refused() {
    let pose = Se2.random_point(&mut Random::new(0)).to_matrix();
    let mirrored = Mat::from_fn(3, 3, |i, j| if j == 0 { -pose[(i, j)] } else { pose[(i, j)] });
    let stretched = Mat::from_fn(3, 3, |i, j| if i == 0 { 2.0 * pose[(i, j)] } else { pose[(i, j)] });
    for (matrix, cause) in [
        (pose.transpose(), "last row"),
        (mirrored.as_ref(), "reflection"),
        (stretched.as_ref(), "orthogonal"),
    ] {
        assert!(Pose::<2>::from_matrix(matrix).unwrap_err().to_string().contains(cause));
    }
}

#[test]
fn a_step_moves_a_rigid_body_of_poses_as_one() {
    for mut random in draws() {
        let [a, b] = [(); 2].map(|()| Se3.random_point(&mut random));
        let [u, w]: [[f64; 3]; 2] = [(); 2].map(|()| Vectors.random_point(&mut random));
        let moved = |p: &Pose<3>| {
            let (t, spin) = (p.translation, p.rotation.inverse().apply(w));
            let velocity =
                |i: usize| u[i] + w[(i + 1) % 3] * t[(i + 2) % 3] - w[(i + 2) % 3] * t[(i + 1) % 3];
            Se3.retract(p, &std::array::from_fn(|i| if i < 3 { velocity(i) } else { spin[i - 3] })).unwrap()
        };
        assert!(Se3.distance(&(moved(&a).inverse() * moved(&b)), &(a.inverse() * b)).unwrap() < 1e-14);
    }
}

#[test]
fn the_nearest_rotation_is_the_general_one() {
    for mut random in draws() {
        let rough: [[f64; 3]; 3] = [(); 3].map(|()| [(); 3].map(|()| 1e150 * random.normal()));
        let expected = Rotations::new(3).project_point(&Rotation(rough).to_matrix()).unwrap();
        assert!(gap(&So3.project_point(&rough).unwrap().to_matrix(), &expected) < 1e-12);
    }
}
