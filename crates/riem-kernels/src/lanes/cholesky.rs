use super::{Lanes, dot};

/// The inner products of `shared` with `R` rows, which start `n` apart. Several at once share loads and overlap.
#[inline(always)]
fn dots<L: Lanes, const R: usize>(l: L, n: usize, shared: &[L::V], rows: &[L::V]) -> [L::V; R] {
    let (mut sums, mut each) = ([l.splat(0.0); R], [rows; R]);
    for r in 0..R {
        each[r] = &rows[r * n..][..shared.len()];
    }
    for k in 0..shared.len() {
        for r in 0..R {
            sums[r] = l.mul_add(shared[k], each[r][k], sums[r]);
        }
    }
    sums
}

/// Leaves `rᵀ` in the lower triangle of `a`, with the reciprocals of its diagonal.
#[inline(always)]
pub(super) fn factor<L: Lanes>(l: L, n: usize, a: &mut [L::V], r: &mut [L::V]) {
    for j in 0..n {
        let (above, below) = a.split_at_mut((j + 1) * n);
        let (done, pivot) = above[j * n..].split_at_mut(j);
        let square = l.sub(pivot[0], dot(l, done, done));
        let reciprocal = l.reciprocal_root(square);
        pivot[0] = reciprocal;
        let (zeros, out) = r[j * n..][..n].split_at_mut(j + 1);
        zeros[..j].fill(l.splat(0.0));
        zeros[j] = l.mul(square, reciprocal);
        let (fours, ones) = out.as_chunks_mut::<4>();
        for (index, out) in fours.iter_mut().enumerate() {
            eliminate::<L, 4>(l, n, done, reciprocal, &mut below[4 * index * n..], out);
        }
        for (index, out) in ones.iter_mut().enumerate() {
            let rows = &mut below[(4 * fours.len() + index) * n..];
            eliminate::<L, 1>(l, n, done, reciprocal, rows, std::array::from_mut(out));
        }
    }
}

/// Finishes the column after `done` in `R` rows.
#[inline(always)]
fn eliminate<L: Lanes, const R: usize>(
    l: L,
    n: usize,
    done: &[L::V],
    reciprocal: L::V,
    rows: &mut [L::V],
    out: &mut [L::V; R],
) {
    let sums = dots::<L, R>(l, n, done, rows);
    for r in 0..R {
        let entry = &mut rows[r * n + done.len()];
        *entry = l.mul(l.sub(*entry, sums[r]), reciprocal);
        out[r] = *entry;
    }
}

#[inline(always)]
pub(super) fn invert<L: Lanes>(l: L, n: usize, a: &[L::V], inverse: &mut [L::V]) {
    for i in 0..n {
        let (row, negated) = (&a[i * n..][..=i], l.sub(l.splat(0.0), a[i * n + i]));
        inverse[i * n..][..i].fill(l.splat(0.0));
        inverse[i * n + i] = row[i];
        for j in (0..i / 4).map(|group| 4 * group) {
            let sums = dots::<L, 4>(l, n, &row[j..i], &inverse[j * n + j..]);
            for r in 0..4 {
                inverse[(j + r) * n + i] = l.mul(sums[r], negated);
            }
        }
        for j in i / 4 * 4..i {
            inverse[j * n + i] = l.mul(dot(l, &row[j..i], &inverse[j * n + j..]), negated);
        }
    }
}
