//! A borrowed stack, and how a pass over it is shared among threads.

use std::ops::Range;

use riem_core::{Error, Result};

use crate::Kernel;

/// Told, from any thread, how many matrices or pairs were just done. Returning false interrupts the pass.
pub type Monitor<'a> = &'a (dyn Fn(usize) -> bool + Sync);

/// A stack of `n × n` matrices, row-major and one after another, with the settings of a pass.
///
/// Passes read the symmetric part of each matrix and keep nothing per matrix unless asked to.
#[derive(Clone, Copy)]
pub struct Matrices<'a> {
    /// The entries.
    pub data: &'a [f64],
    /// The size of each matrix.
    pub n: usize,
    /// One weight a matrix; `None` is `1/count` each.
    pub weights: Option<&'a [f64]>,
    /// The kernel to run.
    pub kernel: Kernel,
    /// The condition number past which a whitened matrix is decomposed through the SVD of its factor. Below it,
    /// the logarithm of an eigenvalue is off by at most about ε times this.
    pub condition_limit: f64,
    /// Progress and interruption.
    pub monitor: Option<Monitor<'a>>,
}

impl<'a> Matrices<'a> {
    /// The stack in `data`, whose length is a multiple of `n² > 0`, with equal weights.
    pub fn new(data: &'a [f64], n: usize) -> Self {
        let kernel = Kernel::choose(n, data.len() / (n * n));
        Self { data, n, weights: None, kernel, condition_limit: 2e5, monitor: None }
    }

    /// The number of matrices.
    pub fn count(&self) -> usize {
        self.data.len() / (self.n * self.n)
    }

    /// The entries of one matrix.
    pub fn matrix(&self, index: usize) -> &'a [f64] {
        &self.data[index * self.n * self.n..][..self.n * self.n]
    }

    pub(crate) fn tick(&self, done: usize) -> Result<()> {
        if self.monitor.is_none_or(|monitor| monitor(done)) { Ok(()) } else { Err(Error::Interrupted) }
    }

    /// Runs `leaf` on short ranges of matrices in parallel, and merges the results.
    ///
    /// The ranges and the order of merging depend on the stack and the kernel alone, so sums have the same bits
    /// on any number of threads. Each leaf gets its part of `out`, at `stride` entries a matrix. `repeats` is
    /// how many decompositions a leaf does for each matrix.
    pub(crate) fn reduce<T: Send>(
        &self,
        (out, stride): (&mut [f64], usize),
        repeats: usize,
        leaf: Leaf<'_, T>,
        merge: fn(T, T) -> T,
    ) -> Result<T> {
        // Some tens of microseconds of work, enough to hide the cost of handing it to a thread.
        let width = self.kernel.width();
        let grain = (100_000 / ((self.n + 3).pow(3) * repeats.max(1) * width)).max(1) * width;
        Tree { grain, stride, leaf, merge }.run(0..self.count(), out)
    }
}

type Leaf<'a, T> = &'a (dyn Fn(Range<usize>, &mut [f64]) -> Result<T> + Sync);

struct Tree<'a, T> {
    grain: usize,
    stride: usize,
    leaf: Leaf<'a, T>,
    merge: fn(T, T) -> T,
}

impl<T: Send> Tree<'_, T> {
    fn run(&self, range: Range<usize>, out: &mut [f64]) -> Result<T> {
        if range.len() <= self.grain {
            return (self.leaf)(range, out);
        }
        let half = range.len().div_ceil(self.grain) / 2 * self.grain;
        let (first, second) = out.split_at_mut((half * self.stride).min(out.len()));
        let middle = range.start + half;
        let (first, second) =
            rayon::join(|| self.run(range.start..middle, first), || self.run(middle..range.end, second));
        Ok((self.merge)(first?, second?))
    }
}
