//! Householder reduction of a symmetric matrix to tridiagonal form.

use super::{Lanes, dot};

/// Below this squared norm, a row of a matrix of unit scale counts as zero.
pub(super) const NEGLIGIBLE: f64 = 1e-200;

/// Reduces the lower triangle of `a`. `off[i]` couples `i` and `i + 1`. Row `i` of `a` is left holding the
/// vector `v` of the reflection `I − v vᵀ` that acts on the first `i` coordinates.
#[inline(always)]
pub(super) fn reduce<L: Lanes>(
    l: L,
    n: usize,
    a: &mut [L::V],
    diagonal: &mut [L::V],
    off: &mut [L::V],
    p: &mut [L::V],
) {
    let zero = l.splat(0.0);
    for i in (2..n).rev() {
        let (block, row) = a.split_at_mut(i * n);
        diagonal[i] = row[i];
        let (v, p) = (&mut row[..i], &mut p[..i]);
        let squared_norm = dot(l, v, v);
        let (last, norm) = (v[i - 1], l.sqrt(squared_norm));
        let image = l.select(l.less(last, zero), norm, l.sub(zero, norm));
        let scale = l.div(l.splat(1.0), l.sqrt(l.mul_sub(last, image, squared_norm)));
        let scale = l.select(l.less(l.splat(NEGLIGIBLE), squared_norm), scale, zero);
        off[i - 1] = image;
        v[i - 1] = l.sub(last, image);
        for entry in v.iter_mut() {
            *entry = l.mul(*entry, scale);
        }
        symmetric_times(l, n, block, v, p);
        let half = l.mul(l.splat(0.5), dot(l, v, p));
        for (p, &v) in p.iter_mut().zip(v.iter()) {
            *p = l.mul_sub(half, v, *p);
        }
        subtract_rank_two(l, n, block, v, p);
    }
    diagonal[0] = a[0];
    if n > 1 {
        (diagonal[1], off[0]) = (a[n + 1], a[n]);
    }
}

/// `p ← a·v`, two rows at a time, which halves the traffic on `p` and `v`.
#[inline(always)]
fn symmetric_times<L: Lanes>(l: L, n: usize, a: &[L::V], v: &[L::V], p: &mut [L::V]) {
    let mut j = v.len() % 2;
    p[0] = l.mul(a[0], v[0]);
    while j < v.len() {
        let (first, second) = (&a[j * n..][..j + 1], &a[(j + 1) * n..][..j + 2]);
        let (v0, v1) = (v[j], v[j + 1]);
        let mut sum0 = l.mul_add(first[j], v0, l.mul(second[j], v1));
        let mut sum1 = l.mul_add(second[j], v0, l.mul(second[j + 1], v1));
        let (v, head) = (&v[..j], &mut p[..j]);
        for k in 0..j {
            sum0 = l.mul_add(first[k], v[k], sum0);
            sum1 = l.mul_add(second[k], v[k], sum1);
            head[k] = l.mul_add(first[k], v0, l.mul_add(second[k], v1, head[k]));
        }
        (p[j], p[j + 1]) = (sum0, sum1);
        j += 2;
    }
}

/// `a ← a − v pᵀ − p vᵀ` on the lower triangle, and on one entry above it in every second row.
#[inline(always)]
fn subtract_rank_two<L: Lanes>(l: L, n: usize, a: &mut [L::V], v: &[L::V], p: &[L::V]) {
    let mut j = v.len() % 2;
    if j == 1 {
        a[0] = l.mul_sub(l.add(v[0], v[0]), p[0], a[0]);
    }
    while j < v.len() {
        let (first, second) = a[j * n..].split_at_mut(n);
        let (first, second) = (&mut first[..j + 2], &mut second[..j + 2]);
        let (v, p) = (&v[..j + 2], &p[..j + 2]);
        let (v0, v1, p0, p1) = (v[j], v[j + 1], p[j], p[j + 1]);
        for k in 0..j + 2 {
            first[k] = l.mul_sub(v0, p[k], l.mul_sub(p0, v[k], first[k]));
            second[k] = l.mul_sub(v1, p[k], l.mul_sub(p1, v[k], second[k]));
        }
        j += 2;
    }
}

/// Applies the reflections that [`reduce`] left in `a` to the rows of `u`, which turns eigenvectors of the
/// tridiagonal matrix into those of the original. The identity's zeros save a third of the work.
#[inline(always)]
pub(super) fn reflect<L: Lanes>(l: L, n: usize, a: &[L::V], u: &mut [L::V], is_identity: bool) {
    let mut row = 0;
    while row < n {
        let (first, rows) = (if is_identity { row } else { 0 }, &mut u[row * n..]);
        row += match n - row {
            4.. => reflect_rows::<L, 4>(l, n, a, first, rows),
            2.. => reflect_rows::<L, 2>(l, n, a, first, rows),
            _ => reflect_rows::<L, 1>(l, n, a, first, rows),
        };
    }
}

/// Applies the reflections past `first` to `R` rows, which stay in cache meanwhile, and returns `R`.
#[inline(always)]
fn reflect_rows<L: Lanes, const R: usize>(
    l: L,
    n: usize,
    a: &[L::V],
    first: usize,
    rows: &mut [L::V],
) -> usize {
    let mut i = (first + 1).max(2);
    // Two reflections at a time, which halves the stores.
    while i + 1 < n {
        let (v, w) = (&a[i * n..][..i], &a[(i + 1) * n..][..i + 1]);
        let (mut along_v, mut along_w, mut overlap) = ([l.splat(0.0); R], [l.splat(0.0); R], l.splat(0.0));
        for k in 0..i {
            overlap = l.mul_add(v[k], w[k], overlap);
            for r in 0..R {
                let entry = rows[r * n..][..i][k];
                (along_v[r], along_w[r]) =
                    (l.mul_add(entry, v[k], along_v[r]), l.mul_add(entry, w[k], along_w[r]));
            }
        }
        for r in 0..R {
            let last = &mut rows[r * n + i];
            along_w[r] = l.mul_sub(along_v[r], overlap, l.mul_add(*last, w[i], along_w[r]));
            *last = l.mul_sub(along_w[r], w[i], *last);
        }
        for k in 0..i {
            for r in 0..R {
                let entry = &mut rows[r * n..][..i][k];
                *entry = l.mul_sub(along_w[r], w[k], l.mul_sub(along_v[r], v[k], *entry));
            }
        }
        i += 2;
    }
    if i < n {
        let v = &a[i * n..][..i];
        let mut sums = [l.splat(0.0); R];
        for k in 0..i {
            for r in 0..R {
                sums[r] = l.mul_add(rows[r * n..][..i][k], v[k], sums[r]);
            }
        }
        for k in 0..i {
            for r in 0..R {
                let entry = &mut rows[r * n..][..i][k];
                *entry = l.mul_sub(sums[r], v[k], *entry);
            }
        }
    }
    R
}
