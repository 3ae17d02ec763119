//! The pairs that NumPy's broadcasting makes of two stacks, worked through in blocks so that neither is repeated
//! in memory.

use riem_stats::memory::{extend, reserve};
use riem_stats::{Result, Stack};

/// A stack, and the shape of the leading axes that it was given with.
pub(crate) struct Side<'s, 'a> {
    pub(crate) stack: &'s Stack<'a>,
    pub(crate) leading: &'s [usize],
}

impl Side<'_, '_> {
    fn is_whole(&self) -> bool {
        self.stack.count() == self.leading.iter().product::<usize>()
    }

    /// The length of an axis, counted from the last. Missing axes have length 1.
    fn length(&self, axis: usize) -> usize {
        self.leading.iter().rev().nth(axis).copied().unwrap_or(1)
    }

    /// The running index of its matrix in the pair at `place`. `lengths` are the pairs' axes, from the last.
    fn index(&self, mut place: usize, lengths: &[usize]) -> usize {
        let (mut index, mut stride) = (0, 1);
        for (axis, length) in lengths.iter().enumerate() {
            index += place % length % self.length(axis) * stride;
            (place, stride) = (place / length, stride * self.length(axis));
        }
        index
    }
}

/// The results of `each`, `width` numbers a pair, in row-major order. A pair that lost a matrix is left out.
pub(crate) fn pairs(
    first: &Side<'_, '_>,
    second: &Side<'_, '_>,
    width: usize,
    each: impl Fn(&Stack<'_>, &Stack<'_>) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let axes = first.leading.len().max(second.leading.len());
    let lengths: Vec<usize> = (0..axes).map(|axis| first.length(axis).max(second.length(axis))).collect();
    let count = lengths.iter().fold(1_usize, |count, &length| count.saturating_mul(length));
    let is_aligned = |side: &Side<'_, '_>| side.is_whole() && [1, count].contains(&side.stack.count());
    if is_aligned(first) && is_aligned(second) {
        return each(first.stack, second.stack);
    }
    let (kept_first, kept_second) = (first.stack.indices(), second.stack.indices());
    let positions = |place| {
        let position =
            |side: &Side<'_, '_>, kept: &[usize]| kept.binary_search(&side.index(place, &lengths)).ok();
        position(first, &kept_first).zip(position(second, &kept_second))
    };
    let mut results = Vec::new();
    reserve(&mut results, count.saturating_mul(width))?;
    let block = ((1 << 17) / first.stack.size().pow(2)).max(4 * rayon::current_num_threads());
    for start in (0..count).step_by(block) {
        let (left, right): (Vec<_>, Vec<_>) = (start..count.min(start + block)).filter_map(positions).unzip();
        if !left.is_empty() {
            extend(&mut results, each(&first.stack.select(&left)?, &second.stack.select(&right)?)?)?;
        }
    }
    Ok(results)
}
