//! The symmetric eigenproblem by the QL iteration with explicit shifts.
//!
//! Lanes split into blocks at different places. An implicit shift would die at such a split, where an explicit
//! one passes through it, so all lanes can sweep the same range. The error is a few ε times the largest
//! eigenvalue.

use super::Lanes;
use super::tridiagonal::{self, NEGLIGIBLE};

/// How many eigenvalues a lane may work ahead of the slowest lane.
const LOOKAHEAD: usize = 4;

#[inline(never)]
pub(super) fn decompose<L: Lanes>(
    l: L,
    n: usize,
    a: &mut [L::V],
    values: &mut [L::V],
    mut vectors: Option<&mut [L::V]>,
    work: &mut [L::V],
) {
    l.run(
        #[inline(always)]
        || {
            let (off, spare) = work.split_at_mut(n);
            let (d, e) = (&mut values[..n], &mut off[..n]);
            e[n - 1] = l.splat(0.0);
            tridiagonal::reduce(l, n, a, d, e, spare);
            if let Some(u) = &mut vectors {
                tridiagonal::basis(l, n, a, u);
            }
            let mut size = l.splat(0.0);
            for i in 0..n {
                size = l.max(size, l.add(l.abs(d[i]), l.abs(e[i])));
            }
            let threshold = l.mul(size, l.splat(f64::EPSILON));
            let mut sweeps = 0;
            for top in 0..n - 1 {
                while l.any(l.less(threshold, l.abs(e[top]))) {
                    if sweeps > 40 * n {
                        return d.fill(l.splat(f64::NAN));
                    }
                    sweeps += 1;
                    let shift = shift(l, &d[top..], &mut e[top..], threshold);
                    let rows = vectors.as_mut().map(|u| &mut u[top * n..]);
                    sweep(l, n, &mut d[top..], &mut e[top..], shift, rows);
                }
            }
        },
    );
}

/// Wilkinson's shift, for the first eigenvalue that each lane has not found yet.
#[inline(always)]
fn shift<L: Lanes>(l: L, d: &[L::V], e: &mut [L::V], threshold: L::V) -> L::V {
    let zero = l.splat(0.0);
    let (mut first, mut second, mut coupling) = (d[0], d[0], zero);
    for i in (0..LOOKAHEAD.min(d.len() - 1)).rev() {
        let open = l.less(threshold, l.abs(e[i]));
        // Left to shrink on, a converged entry would become subnormal, which is slow.
        e[i] = l.select(open, e[i], zero);
        first = l.select(open, d[i], first);
        second = l.select(open, d[i + 1], second);
        coupling = l.select(open, e[i], coupling);
    }
    let (half_gap, squared) = (l.mul(l.splat(0.5), l.sub(second, first)), l.mul(coupling, coupling));
    let root = l.sqrt(l.mul_add(half_gap, half_gap, l.add(squared, l.splat(NEGLIGIBLE))));
    let root = l.select(l.less(half_gap, zero), l.sub(zero, root), root);
    l.sub(first, l.div(squared, l.add(half_gap, root)))
}

/// One QL step from the bottom up, with its rotations applied to `rows`, each `n` long.
#[inline(always)]
fn sweep<L: Lanes>(
    l: L,
    n: usize,
    d: &mut [L::V],
    e: &mut [L::V],
    shift: L::V,
    mut rows: Option<&mut [L::V]>,
) {
    let (zero, one, last) = (l.splat(0.0), l.splat(1.0), d.len() - 1);
    let (mut p, mut c, mut s) = (l.sub(d[last], shift), one, zero);
    for i in (0..last).rev() {
        let (g, h, shifted) = (l.mul(c, e[i]), l.mul(c, p), l.sub(d[i], shift));
        let squared = l.mul_add(p, p, l.mul(e[i], e[i]));
        let rotates = l.less(l.splat(NEGLIGIBLE), squared);
        let r = l.sqrt(squared);
        let reciprocal = l.select(rotates, l.div(one, r), zero);
        e[i + 1] = l.mul(s, r);
        s = l.mul(e[i], reciprocal);
        c = l.select(rotates, l.mul(p, reciprocal), one);
        p = l.mul_sub(s, g, l.mul(c, shifted));
        d[i + 1] = l.add(shift, l.mul_add(s, l.mul_add(c, g, l.mul(s, shifted)), h));
        if let Some(rows) = &mut rows {
            let (upper, lower) = rows[i * n..][..2 * n].split_at_mut(n);
            for (x, y) in upper.iter_mut().zip(lower) {
                (*x, *y) = (l.mul_sub(s, *y, l.mul(c, *x)), l.mul_add(s, *x, l.mul(c, *y)));
            }
        }
    }
    (e[0], d[0]) = (l.mul(s, p), l.mul_add(c, p, shift));
}
