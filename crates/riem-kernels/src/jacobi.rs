//! The one-sided Jacobi SVD. It is slow, but always converges, and its error in each row is relative to that row.

use faer::Mat;

use crate::dense::{Dense, Svd};

const MOST_SWEEPS: usize = 60;

/// The SVD of a finite matrix near unit scale. The left vector of a zero singular value is zero.
pub(crate) fn svd<T: Dense>(mut a: Mat<T>) -> Svd<T> {
    let (rows, n) = a.shape();
    let mut v = Mat::<T>::identity(n, n);
    let dot = |a: &Mat<T>, p: usize, q: usize| -> T {
        a.col_as_slice(p).iter().zip(a.col_as_slice(q)).map(|(&x, &y)| x * y).sum()
    };
    let tolerance = T::epsilon() * T::of(rows as f64).sqrt();
    for _ in 0..MOST_SWEEPS {
        let mut rotated = false;
        for (p, q) in (0..n).flat_map(|p| (p + 1..n).map(move |q| (p, q))) {
            let (pp, qq, pq) = (dot(&a, p, p), dot(&a, q, q), dot(&a, p, q));
            if pq.abs() <= tolerance * pp.sqrt() * qq.sqrt() {
                continue;
            }
            rotated = true;
            let zeta = (qq - pp) / (pq + pq);
            let tangent = zeta.signum() / (zeta.abs() + zeta.hypot(T::one()));
            let cosine = (T::one() + tangent * tangent).sqrt().recip();
            let sine = cosine * tangent;
            for matrix in [&mut a, &mut v] {
                let (left, right) = matrix.two_cols_mut(p, q);
                for (x, y) in left.iter_mut().zip(right.iter_mut()) {
                    (*x, *y) = (cosine * *x - sine * *y, sine * *x + cosine * *y);
                }
            }
        }
        if !rotated {
            break;
        }
    }
    let mut order: Vec<(T, usize)> = (0..n).map(|j| (dot(&a, j, j).sqrt(), j)).collect();
    order.sort_by(|x, y| y.0.as_f64().total_cmp(&x.0.as_f64()));
    Svd {
        u: Mat::from_fn(rows, n, |i, j| a[(i, order[j].1)] / order[j].0.max(T::min_positive_value())),
        v: Mat::from_fn(n, n, |i, j| v[(i, order[j].1)]),
        values: order.iter().map(|entry| entry.0).collect(),
    }
}
