//! The bound that ends a mean, on every kernel. Tests of the public API get only the processor's best.

use riem_core::Random;
use riem_kernels::dense::{Dense, cholesky, eigen, exponential, square, to_rows};
use riem_manifolds::faer::Mat;
use riem_passes::{Eigenbases, Kernel, Matrices, Point};

use super::newton::{Ending, Progress};
use crate::Options;

/// A matrix at about this distance from the identity.
fn near_identity(n: usize, distance: f64, random: &mut Random) -> Mat<f64> {
    let entries = Mat::from_fn(n, n, |_, _| random.normal());
    let symmetric = &entries + entries.transpose();
    exponential((distance / symmetric.norm_l2() * symmetric).as_ref()).unwrap()
}

fn gradient_norm(matrices: &[Mat<f64>], point: &Point, n: usize) -> f64 {
    let frame = f64::invert_lower(cholesky(square(&point.matrix(), n)).unwrap().as_ref());
    let logarithm = |matrix: &Mat<f64>| {
        let eigen = eigen((&frame * matrix * frame.transpose()).as_ref()).unwrap();
        Mat::from_fn(n, n, |i, k| eigen.vectors[(i, k)] * eigen.values[k].ln()) * eigen.vectors.transpose()
    };
    matrices.iter().map(logarithm).reduce(|a, b| a + b).unwrap().norm_l2() / matrices.len() as f64
}

#[test]
fn the_bound_holds_on_long_stacks_from_a_start_nearby() {
    // Close matrices leave the bound little but its allowances, and repeated ones round the same way every time.
    let (random, options) = (&mut Random::new(1), Options::default().tolerance(1e-9));
    for n in [2, 3] {
        let distinct: Vec<_> = (0..4).map(|_| near_identity(n, 1e-3, random)).collect();
        let period: Vec<f64> = distinct.iter().flat_map(|matrix| to_rows(matrix.as_ref())).collect();
        let average = 0.25 * distinct.iter().fold(Mat::zeros(n, n), |sum, matrix| sum + matrix);
        for kernel in Kernel::available(n) {
            // Each lane has many times the matrices at which a leaf stops growing.
            let data = period.repeat(10_000 * kernel.width());
            let matrices =
                Matrices { kernel, condition_limit: options.condition_limit(), ..Matrices::new(&data, n) };
            let offset = near_identity(n, 1e-4, random);
            let start = cholesky((&offset * &average * &offset).as_ref()).unwrap();
            let mut progress = Progress::at(Point::new(to_rows(start.as_ref()), n));
            progress.advance(&matrices, None, &mut Eigenbases::default(), &options).unwrap();
            let Ending::Bounded(bound) = progress.ending else { panic!("{kernel} did not end on a bound") };
            let norm = gradient_norm(&distinct, &progress.point, n);
            assert!(norm <= bound, "{kernel}, size {n}: {norm:e} > {bound:e}");
        }
    }
}
