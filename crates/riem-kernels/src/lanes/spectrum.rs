//! The eigenvalues and eigenvectors of a symmetric tridiagonal matrix in O(n²), where rotations take O(n³).

use super::Lanes;
use super::eigen::LOOKAHEAD;
use super::tridiagonal::NEGLIGIBLE;

/// Stands in for a pivot of exactly zero. It changes a matrix of unit scale by far less than rounding does.
const TINY: f64 = 1e-40;

/// A bound on the norm of the matrix.
#[inline(always)]
pub(crate) fn size<L: Lanes>(l: L, d: &[L::V], e: &[L::V]) -> L::V {
    let mut size = l.splat(0.0);
    for (&d, &e) in d.iter().zip(e) {
        size = l.max(size, l.add(l.abs(d), l.abs(e)));
    }
    size
}

/// Pal, Walker and Kahan's QL iteration, which needs no square root in its inner loop. `squares` is scratch.
/// On failure the values are NaN.
#[inline(always)]
pub(crate) fn eigenvalues<L: Lanes>(l: L, d: &[L::V], e: &[L::V], values: &mut [L::V], squares: &mut [L::V]) {
    let (n, zero) = (d.len(), l.splat(0.0));
    values.copy_from_slice(d);
    for i in 0..n {
        squares[i] = l.mul(e[i], e[i]);
    }
    let threshold = l.mul(size(l, d, e), l.splat(f64::EPSILON));
    let threshold = l.mul(threshold, threshold);
    let mut sweeps = 0;
    for top in 0..n - 1 {
        let (d, squares) = (&mut values[top..n], &mut squares[top..n]);
        while l.any(l.less(threshold, squares[0])) {
            if sweeps > 40 * n {
                return d.fill(l.splat(f64::NAN));
            }
            sweeps += 1;
            let (mut first, mut second, mut coupling) = (d[0], d[0], zero);
            for i in (0..LOOKAHEAD.min(d.len() - 1)).rev() {
                let open = l.less(threshold, squares[i]);
                squares[i] = l.select(open, squares[i], zero);
                first = l.select(open, d[i], first);
                second = l.select(open, d[i + 1], second);
                coupling = l.select(open, squares[i], coupling);
            }
            sweep(l, d, squares, wilkinson_shift(l, first, second, coupling));
        }
    }
}

/// The eigenvalue nearer to `first` of a 2 × 2 block whose off-diagonal entry has this square.
#[inline(always)]
pub(super) fn wilkinson_shift<L: Lanes>(l: L, first: L::V, second: L::V, square: L::V) -> L::V {
    let (zero, half_gap) = (l.splat(0.0), l.mul(l.splat(0.5), l.sub(second, first)));
    let root = l.sqrt(l.mul_add(half_gap, half_gap, l.add(square, l.splat(NEGLIGIBLE))));
    let root = l.select(l.less(half_gap, zero), l.sub(zero, root), root);
    l.sub(first, l.div(square, l.add(half_gap, root)))
}

/// One QL step from the bottom up. `s` is the square of a rotation's sine, and `p / r` that of its cosine.
#[inline(always)]
fn sweep<L: Lanes>(l: L, d: &mut [L::V], squares: &mut [L::V], shift: L::V) {
    let (one, tiny, last) = (l.splat(1.0), l.splat(TINY), d.len() - 1);
    let mut gamma = l.add(l.sub(d[last], shift), tiny);
    let (mut p, mut s) = (l.mul(gamma, gamma), l.splat(0.0));
    for i in (0..last).rev() {
        let r = l.add(p, squares[i]);
        squares[i + 1] = l.mul(s, r);
        let (reciprocal, growth) = (l.div(one, r), l.div(r, p));
        let old = gamma;
        s = l.mul(squares[i], reciprocal);
        let numerator = l.mul_add(p, tiny, l.mul_sub(squares[i], old, l.mul(p, l.sub(d[i], shift))));
        gamma = l.mul(numerator, reciprocal);
        d[i + 1] = l.add(old, l.sub(d[i], gamma));
        p = l.mul(l.mul(gamma, growth), gamma);
    }
    (squares[0], d[0]) = (l.mul(s, p), l.add(shift, gamma));
}

/// Whether, in every lane, no two values are closer than `size / limit`. Eigenvectors found one by one are then
/// orthogonal to about `ε·limit`.
#[inline(always)]
pub(crate) fn are_apart<L: Lanes>(l: L, values: &[L::V], size: L::V, limit: f64) -> bool {
    let (mut least, mut sum) = (size, l.splat(0.0));
    for (i, &value) in values.iter().enumerate() {
        let mut nearest = size;
        for &other in &values[..i] {
            nearest = l.min(nearest, l.abs(l.sub(value, other)));
        }
        (least, sum) = (l.min(least, nearest), l.add(sum, l.sub(value, value)));
    }
    // `sum` is zero, or NaN after a failure.
    let margin = l.add(l.sub(l.mul(least, l.splat(limit)), size), sum);
    super::each(&margin).iter().fold(true, |all, &margin| all & (margin > 0.0))
}

/// The unit eigenvector `z` of `value`, by Parlett and Dhillon's twisted factorisation: eliminate from both ends,
/// and meet where the pivot is smallest. `work` holds `3n` entries.
#[inline(always)]
pub(crate) fn eigenvector<L: Lanes>(
    l: L,
    d: &[L::V],
    e: &[L::V],
    value: L::V,
    z: &mut [L::V],
    work: &mut [L::V],
) {
    let (n, zero, one, tiny) = (d.len(), l.splat(0.0), l.splat(1.0), l.splat(TINY));
    let (down, rest) = work.split_at_mut(n);
    let (up, pivots_below) = rest.split_at_mut(n);
    let (e, z, pivots_below) = (&e[..n], &mut z[..n], &mut pivots_below[..n]);
    // The two eliminations share a loop so that their divisions overlap. `z` holds the pivots from above.
    let (mut above, mut below) = (l.sub(d[0], value), l.sub(d[n - 1], value));
    for i in 0..n - 1 {
        let j = n - 2 - i;
        (z[i], pivots_below[j + 1]) = (above, below);
        (down[i], up[j]) = (l.div(e[i], l.add(above, tiny)), l.div(e[j], l.add(below, tiny)));
        above = l.mul_sub(down[i], e[i], l.sub(d[i + 1], value));
        below = l.mul_sub(up[j], e[j], l.sub(d[j], value));
    }
    (z[n - 1], pivots_below[0]) = (above, below);
    let (mut least, mut twist) = (l.splat(f64::INFINITY), zero);
    for i in 0..n {
        let pivot = l.abs(l.sub(l.add(z[i], pivots_below[i]), l.sub(d[i], value)));
        twist = l.select(l.less(pivot, least), l.splat(i as f64), twist);
        least = l.min(least, pivot);
    }
    let mut entry = one;
    z[n - 1] = one;
    for i in (0..n - 1).rev() {
        entry = l.select(l.less(l.splat(i as f64), twist), l.mul(l.sub(zero, down[i]), entry), one);
        z[i] = entry;
    }
    let mut squared_norm = l.mul(entry, entry);
    for i in 1..n {
        entry = l.select(l.less(twist, l.splat(i as f64)), l.mul(l.sub(zero, up[i - 1]), entry), z[i]);
        (z[i], squared_norm) = (entry, l.mul_add(entry, entry, squared_norm));
    }
    let scale = l.div(one, l.sqrt(squared_norm));
    for entry in z {
        *entry = l.mul(*entry, scale);
    }
}
