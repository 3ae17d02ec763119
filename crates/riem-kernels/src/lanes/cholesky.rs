use super::{Lanes, dot};

/// Leaves `rᵀ` in the lower triangle of `a`, with the reciprocals of its diagonal.
#[inline(never)]
pub(super) fn factor<L: Lanes>(l: L, n: usize, a: &mut [L::V], r: &mut [L::V]) {
    l.run(
        #[inline(always)]
        || {
            for j in 0..n {
                let (above, below) = a.split_at_mut((j + 1) * n);
                let (done, pivot) = above[j * n..].split_at_mut(j);
                let root = l.sqrt(l.sub(pivot[0], dot(l, done, done)));
                let reciprocal = l.div(l.splat(1.0), root);
                pivot[0] = reciprocal;
                let out = &mut r[j * n..][..n];
                out[..j].fill(l.splat(0.0));
                out[j] = root;
                for i in j + 1..n {
                    let row = &mut below[(i - j - 1) * n..][..=j];
                    row[j] = l.mul(l.sub(row[j], dot(l, done, row)), reciprocal);
                    out[i] = row[j];
                }
            }
        },
    );
}

#[inline(never)]
pub(super) fn invert<L: Lanes>(l: L, n: usize, a: &[L::V], inverse: &mut [L::V]) {
    l.run(
        #[inline(always)]
        || {
            for i in 0..n {
                let row = &a[i * n..][..=i];
                inverse[i * n..][..i].fill(l.splat(0.0));
                inverse[i * n + i] = row[i];
                for j in 0..i {
                    let sum = dot(l, &row[j..i], &inverse[j * n + j..j * n + i]);
                    inverse[j * n + i] = l.mul_sub(sum, row[i], l.splat(0.0));
                }
            }
        },
    );
}
