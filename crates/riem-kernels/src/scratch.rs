//! Each thread's working memory, kept from one pass to the next.

use std::cell::Cell;

use crate::aligned::Aligned;
use crate::lanes::{Arithmetic, WORK};

thread_local!(static SCRATCH: Cell<Aligned> = Cell::default());

/// Lends `length` numbers of this thread's scratch.
#[inline(always)]
pub(crate) fn with_numbers<R>(length: usize, work: impl FnOnce(&mut [f64]) -> R) -> R {
    let mut scratch = SCRATCH.take();
    let result = work(scratch.at_least(length));
    SCRATCH.set(scratch);
    result
}

/// Runs `work`, which should be `#[inline(always)]`, with SIMD enabled, on `n` and this thread's scratch: four
/// matrices and some rows.
#[inline(always)]
pub(crate) fn with_matrices<L: Arithmetic, R>(
    l: L,
    n: usize,
    work: impl FnOnce(usize, [&mut [L::V]; 4], &mut [L::V]) -> R,
) -> R {
    // The gap staggers the matrices in cache when n² is a power of two.
    const GAP: usize = 5;
    let length = (4 * (n * n + GAP) + (WORK + 2) * n).next_multiple_of(2);
    with_numbers(length * size_of::<L::V>() / size_of::<f64>(), |numbers| {
        l.run(
            #[inline(always)]
            || {
                let (n, all) = (l.size(n), bytemuck::cast_slice_mut::<f64, L::V>(numbers));
                let (first, rest) = all.split_at_mut(n * n);
                let (second, rest) = rest[GAP..].split_at_mut(n * n);
                let (third, rest) = rest[GAP..].split_at_mut(n * n);
                let (fourth, rest) = rest[GAP..].split_at_mut(n * n);
                work(n, [first, second, third, fourth], &mut rest[GAP..][..(WORK + 2) * n])
            },
        )
    })
}
