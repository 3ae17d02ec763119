//! The generic suite, on every manifold and both scalar types.

use riem_core::laws::*;
use riem_core::{CurvatureBound, Error, Logarithm, Manifold, ParallelTransport, Random, Result, Sample};
use riem_manifolds::faer::Col;
use riem_manifolds::*;

const SEEDS: std::ops::Range<u64> = 0..4;

fn with_logarithm<M: Sample + Logarithm + CurvatureBound>(manifold: &M) {
    for seed in SEEDS {
        check_manifold(manifold, seed).unwrap();
        check_exponential(manifold, seed).unwrap();
        check_logarithm(manifold, seed).unwrap();
        check_curvature_bound(manifold, seed).unwrap();
    }
}

fn with_everything<M: Sample + Logarithm + CurvatureBound + ParallelTransport>(manifold: &M) {
    with_logarithm(manifold);
    SEEDS.for_each(|seed| check_parallel_transport(manifold, seed).unwrap());
}

macro_rules! suite {
    ($($name:ident: $check:ident, $manifold:expr, $sizes:expr;)*) => {$(
        #[test]
        fn $name() {
            for size in $sizes {
                $check(&$manifold(size));
                $check(&$manifold(size).cast::<f32>());
            }
        }
    )*};
}

fn without_logarithm<M: Sample + Exponential>(manifold: &M) {
    for seed in SEEDS {
        check_manifold(manifold, seed).unwrap();
        check_exponential(manifold, seed).unwrap();
    }
}

fn without_geodesics<M: Sample>(manifold: &M) {
    SEEDS.for_each(|seed| check_manifold(manifold, seed).unwrap());
}

suite! {
    euclidean: with_everything, Euclidean::new, [1, 11];
    orthant: with_everything, Orthant::new, [1, 11];
    sphere: with_everything, Sphere::new, [1, 2, 3, 20];
    hyperbolic: with_everything, Hyperbolic::new, [1, 2, 9];
    spd: with_everything, Spd::new, [1, 2, 5, 12];
    rotations: with_logarithm, Rotations::new, [1, 2, 3, 6];
    grassmann: with_logarithm, |(n, p)| Grassmann::new(n, p).unwrap(), [(2, 1), (3, 3), (5, 3), (9, 2)];
    matrices: with_everything, |(m, n)| EuclideanMatrices::new(m, n), [(1, 1), (3, 5)];
    poincare_ball: with_logarithm, PoincareBall::new, [1, 2, 9];
    complex_circles: with_everything, ComplexCircles::new, [1, 7];
    oblique: with_logarithm, |(m, n)| Oblique::new(m, n), [(1, 2), (2, 1), (3, 5), (11, 2)];
    simplex: without_logarithm, Simplex::new, [1, 2, 9];
    psd_fixed_rank: without_logarithm, |(n, k)| PsdFixedRank::new(n, k).unwrap(), [(1, 1), (4, 1), (9, 3)];
    elliptope: without_logarithm, |(n, k)| Elliptope::new(n, k).unwrap(), [(3, 1), (4, 2), (9, 3)];
    fixed_rank: without_geodesics, |(m, n, k)| FixedRank::new(m, n, k).unwrap(), [(1, 1, 1), (3, 7, 2), (4, 3, 3), (40, 30, 9)];
    symmetric: with_everything, Symmetric::new, [1, 4];
    skew_symmetric: with_everything, SkewSymmetric::new, [1, 2, 5];
    complex_sphere: with_everything, ComplexSphere::new, [1, 6];
    complex_stiefel: without_logarithm, |(n, p)| ComplexStiefel::new(n, p).unwrap(), [(1, 1), (5, 2)];
    complex_grassmann: with_logarithm, |(n, p)| ComplexGrassmann::new(n, p).unwrap(), [(2, 1), (5, 2)];
    unitary: with_logarithm, Unitary::new, [1, 2, 4];
    hpd: with_everything, Hpd::new, [1, 4];
    stiefel: without_logarithm, |(n, p)| Stiefel::new(n, p).unwrap(), [(2, 1), (3, 3), (9, 4)];
}

#[test]
fn generalized_stiefel() {
    let b = Spd::new(5).random_point(&mut Random::new(0));
    without_logarithm(&GeneralizedStiefel::new(b.matrix().as_ref(), 2).unwrap());
}

#[test]
fn fixed_sizes() {
    with_logarithm(&So2);
    with_logarithm(&So3);
    with_logarithm(&Se2);
    with_logarithm(&Power::new(Se3, 2));
    with_logarithm(&Product::new(UnitVectors::<3>, UnitVectors::<2>));
    with_everything(&Vectors::<4>);
}

#[test]
fn to_tangent_undoes_to_ambient() {
    fn check<M: Embedded<Scalar = f64> + Sample>(manifold: M) {
        let mut random = Random::new(0);
        let p = manifold.random_point(&mut random);
        let v = manifold.random_direction(&p, &mut random);
        let mut error = manifold.to_tangent(&p, &manifold.to_ambient(&p, &v)).unwrap();
        manifold.add_scaled(&mut error, -1.0, &v);
        assert!(manifold.norm(&p, &error) < 1e-13, "{}", std::any::type_name::<M>());
    }
    check(Product::new(Orthant::new(3), Power::new(Simplex::new(3), 2)));
    check(Product::new(Hyperbolic::new(3), PoincareBall::new(3)));
    check(Product::new(Spd::new(3), Hpd::new(3)));
    check(Product::new(Rotations::new(3), Se3));
    check(
        GeneralizedStiefel::new(Spd::new(4).random_point(&mut Random::new(0)).matrix().as_ref(), 2).unwrap(),
    );
}

#[test]
fn products_and_powers() {
    with_everything(&Product::new(Sphere::new(3), Spd::new(2)));
    with_everything(&Power::new(Product::new(Hyperbolic::new(2).cast::<f32>(), Orthant::new(2).cast()), 3));
    with_logarithm(&Product::new(Rotations::new(3), Power::new(Grassmann::new(4, 2).unwrap(), 2)));
}

/// Euclidean space whose transport stretches, and which claims a positive curvature.
struct Faulty(Euclidean);

impl Manifold for Faulty {
    type Scalar = f64;
    type Point = Col<f64>;
    type Tangent = Col<f64>;

    fn dimension(&self) -> usize {
        self.0.dimension()
    }
    fn inner(&self, p: &Col<f64>, u: &Col<f64>, v: &Col<f64>) -> f64 {
        self.0.inner(p, u, v)
    }
    fn zero(&self, p: &Col<f64>) -> Col<f64> {
        self.0.zero(p)
    }
    fn scale(&self, v: &mut Col<f64>, a: f64) {
        self.0.scale(v, a);
    }
    fn add_scaled(&self, v: &mut Col<f64>, a: f64, w: &Col<f64>) {
        self.0.add_scaled(v, a, w);
    }
    fn retract(&self, p: &Col<f64>, v: &Col<f64>) -> Result<Col<f64>> {
        Ok(p + v)
    }
    fn transport(&self, _: &Col<f64>, _: &Col<f64>, _: &Col<f64>, vectors: &mut [Col<f64>]) -> Result<()> {
        vectors.iter_mut().for_each(|v| self.scale(v, 1.001));
        Ok(())
    }
}

impl Exponential for Faulty {
    fn exp(&self, p: &Col<f64>, v: &Col<f64>) -> Result<Col<f64>> {
        Ok(p + v)
    }
}

impl Logarithm for Faulty {
    fn log(&self, p: &Col<f64>, q: &Col<f64>) -> Result<Col<f64>> {
        Ok(q - p)
    }
}

impl ParallelTransport for Faulty {}

impl CurvatureBound for Faulty {
    fn curvature_lower_bound(&self) -> f64 {
        0.1
    }
}

impl Sample for Faulty {
    fn random_point(&self, random: &mut Random) -> Col<f64> {
        self.0.random_point(random)
    }
    fn random_tangent(&self, p: &Col<f64>, random: &mut Random) -> Col<f64> {
        self.0.random_tangent(p, random)
    }
}

#[test]
fn the_suite_catches_faults() {
    let faulty = Faulty(Euclidean::new(3));
    check_logarithm(&faulty, 0).unwrap();
    for result in
        [check_manifold(&faulty, 0), check_parallel_transport(&faulty, 0), check_curvature_bound(&faulty, 0)]
    {
        assert!(matches!(result, Err(Error::Check { .. })), "{result:?}");
    }
}
