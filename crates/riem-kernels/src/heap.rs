//! Allocation of matrices that solvers make and drop at every step.

use std::sync::atomic::{AtomicUsize, Ordering};

use faer::Mat;

use crate::dense::Dense;

/// glibc maps and unmaps blocks from this size up.
const SMALLEST_MAPPED: usize = 128 << 10;
/// Larger blocks teach it nothing.
const LARGEST_LESSON: usize = 31 << 20;

/// A matrix of zeros, the first of many temporaries of its size.
///
/// glibc keeps twice the largest block that it has seen freed, and hands the rest of its heap back. A step drops
/// more than two matrices, so each step would fault its pages in again, at half the cost of its arithmetic.
/// Freeing one larger block, never touched, prevents that.
pub(crate) fn zeros<T: Dense>(rows: usize, columns: usize) -> Mat<T> {
    static FREED: AtomicUsize = AtomicUsize::new(0);
    let bytes = rows * columns * size_of::<T>();
    if cfg!(all(target_os = "linux", target_env = "gnu")) && bytes >= SMALLEST_MAPPED / 2 {
        let lesson = bytes.saturating_mul(8).min(LARGEST_LESSON);
        if FREED.fetch_max(lesson, Ordering::Relaxed) < lesson {
            drop(std::hint::black_box(Vec::<u8>::with_capacity(lesson)));
        }
    }
    Mat::zeros(rows, columns)
}
