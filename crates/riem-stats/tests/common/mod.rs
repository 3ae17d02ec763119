//! Seeded matrices, and matrix functions from faer alone.

use riem_core::Random;
pub(crate) use riem_manifolds::faer::Mat;
use riem_manifolds::faer::{MatRef, Side};

pub(crate) type Matrix = Mat<f64>;

pub(crate) fn rotation(n: usize, random: &mut Random) -> Matrix {
    Mat::from_fn(n, n, |_, _| random.normal()).qr().compute_Q()
}

pub(crate) fn congruent(g: &Matrix, a: &Matrix) -> Matrix {
    let product = g * a * g.transpose();
    0.5 * (&product + product.transpose())
}

pub(crate) fn diagonal(n: usize, mut entry: impl FnMut(usize) -> f64) -> Matrix {
    Mat::from_fn(n, n, |i, j| if i == j { entry(i) } else { 0.0 })
}

pub(crate) fn matrices(count: usize, n: usize, random: &mut Random) -> Vec<Matrix> {
    (0..count)
        .map(|_| congruent(&rotation(n, random), &diagonal(n, |_| random.uniform(-1.5, 1.5).exp())))
        .collect()
}

pub(crate) fn function(a: &Matrix, f: impl Fn(f64) -> f64) -> Matrix {
    let eigen = a.self_adjoint_eigen(Side::Lower).unwrap();
    congruent(&eigen.U().to_owned(), &diagonal(a.nrows(), |k| f(eigen.S()[k])))
}

pub(crate) fn flat(matrices: &[Matrix]) -> Vec<f64> {
    matrices.iter().flat_map(|a| a.row_iter().flat_map(|row| row.iter().copied())).collect()
}

pub(crate) fn unflat(entries: &[f64]) -> Matrix {
    MatRef::from_row_major_slice(entries, entries.len().isqrt(), entries.len().isqrt()).to_owned()
}

/// `log(B^-½ A B^-½)`.
pub(crate) fn relative_log(a: &Matrix, b: &Matrix) -> Matrix {
    function(&congruent(&function(b, |x| x.sqrt().recip()), a), f64::ln)
}

/// The affine-invariant distance is within `tolerance`, in any units.
#[track_caller]
pub(crate) fn near(found: &Matrix, expected: &Matrix, tolerance: f64) {
    let unit = diagonal(expected.nrows(), |i| expected[(i, i)].sqrt().recip());
    let distance = relative_log(&congruent(&unit, found), &congruent(&unit, expected)).norm_l2();
    assert!(distance <= tolerance, "off by {distance:e} at size {}", found.nrows());
}
