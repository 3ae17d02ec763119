//! A small least-squares problem in the basis of its singular vectors. This crate builds without a linear algebra
//! library, and the one-sided Jacobi method is short and accurate however the columns are scaled.

use crate::coordinates::length;

/// Jacobi's method converges quadratically, in far fewer sweeps than this.
const MOST_SWEEPS: usize = 40;
/// A singular value is zero if the rounding of its columns, at this many ε, explains it.
const RANK_TOLERANCE: f64 = 16.0;

/// One singular triple `Av = σu`.
pub(super) struct Mode {
    pub(super) value: f64,
    pub(super) direction: Vec<f64>,
    /// `uᵀr`.
    pub(super) residual: f64,
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The modes whose singular values are not zero, for a matrix whose entries are known to `epsilon`.
pub(super) fn modes(mut columns: Vec<Vec<f64>>, residuals: Vec<f64>, epsilon: f64) -> Vec<Mode> {
    let (n, norms) = (columns.len(), columns.iter().map(|column| length(column)).collect::<Vec<_>>());
    columns.push(residuals);
    let mut triangle = triangular_factor(columns);
    let residuals = triangle.pop().unwrap_or_default();
    let mut directions: Vec<Vec<f64>> = (0..n).map(|j| (0..n).map(|i| f64::from(i == j)).collect()).collect();
    for _ in 0..MOST_SWEEPS {
        let pairs = (0..n).flat_map(|j| (0..j).map(move |i| (i, j)));
        if !pairs.fold(false, |so_far, pair| orthogonalise(&mut triangle, &mut directions, pair) | so_far) {
            break;
        }
    }
    let mode = |(column, direction): (Vec<f64>, Vec<f64>)| {
        let (value, summed) =
            (length(&column), direction.iter().zip(&norms).map(|(v, norm)| v.abs() * norm).sum::<f64>());
        (value > RANK_TOLERANCE * epsilon * summed && value.powi(2).is_normal()).then(|| Mode {
            value,
            direction,
            residual: dot(&column, &residuals) / value,
        })
    };
    triangle.into_iter().zip(directions).filter_map(mode).collect()
}

/// The columns of `R` in `A = QR`, and for the last column `Qᵀr`. Modified Gram–Schmidt is stable in this form.
fn triangular_factor(mut columns: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let n = columns.len() - 1;
    let mut triangle = vec![vec![0.0; n]; n + 1];
    for i in 0..n {
        let (mut unit, norm) = (std::mem::take(&mut columns[i]), &mut triangle[i][i]);
        *norm = length(&unit);
        if norm.is_normal() {
            unit.iter_mut().for_each(|entry| *entry /= *norm);
            for j in i + 1..=n {
                let overlap = dot(&unit, &columns[j]);
                columns[j].iter_mut().zip(&unit).for_each(|(entry, unit)| *entry -= overlap * unit);
                triangle[j][i] = overlap;
            }
        }
    }
    triangle
}

/// Rotates a pair of `columns` to be orthogonal, and of `directions` alike. Says whether they needed it.
fn orthogonalise(columns: &mut [Vec<f64>], directions: &mut [Vec<f64>], (i, j): (usize, usize)) -> bool {
    let (a, b, overlap) = (length(&columns[i]), length(&columns[j]), dot(&columns[i], &columns[j]));
    if !overlap.is_normal() || overlap.abs() <= 4.0 * f64::EPSILON * a * b {
        return false;
    }
    let cotangent = (b - a) * (b + a) / (2.0 * overlap);
    let tangent = (cotangent.abs() + cotangent.hypot(1.0)).recip().copysign(cotangent);
    let cosine = tangent.hypot(1.0).recip();
    for vectors in [columns, directions] {
        let (first, second) = vectors.split_at_mut(j);
        for (x, y) in first[i].iter_mut().zip(&mut second[0]) {
            (*x, *y) = (cosine * (*x - tangent * *y), cosine * (*y + tangent * *x));
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use riem_core::Random;

    use super::*;

    fn solution(columns: &[Vec<f64>], b: Vec<f64>) -> Vec<f64> {
        let modes = modes(columns.to_vec(), b, f64::EPSILON);
        (0..columns.len())
            .map(|i| modes.iter().map(|mode| mode.direction[i] * mode.residual / mode.value).sum())
            .collect()
    }

    #[test]
    fn columns_of_any_scale_keep_their_digits() {
        for mut random in (0..50).map(Random::new) {
            let scales: Vec<f64> = (0..5).map(|_| 10_f64.powf(random.uniform(-30.0, 30.0))).collect();
            let columns: Vec<Vec<f64>> =
                scales.iter().map(|s| (0..9).map(|_| s * random.normal()).collect()).collect();
            let b =
                (0..9).map(|i| columns.iter().zip(&scales).map(|(column, s)| column[i] / s).sum()).collect();
            assert!(solution(&columns, b).iter().zip(&scales).all(|(x, s)| (x * s - 1.0).abs() < 1e-12));
        }
    }

    #[test]
    fn equal_columns_share_the_solution() {
        let x = solution(&[vec![0.1, 0.7, 0.3], vec![0.1, 0.7, 0.3]], vec![0.2, 1.4, 0.6]);
        assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-14), "{x:?}");
    }
}
