use rayon::prelude::*;
use riem_core::{Error, Result};

/// An allocation was refused. It travels as an [`Error::External`].
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("out of memory: {:.1} MB more were needed; free some memory, or work on a part of the stack", *.bytes as f64 * 1e-6)]
pub struct OutOfMemory {
    /// The size of the allocation.
    pub bytes: usize,
}

fn refused(bytes: usize) -> Error {
    Error::External(Box::new(OutOfMemory { bytes }))
}

/// `length` zeros.
pub fn zeros(length: usize) -> Result<Vec<f64>> {
    /// From here on, touching fresh pages is worth sharing among threads.
    const MANY: usize = 1 << 17;
    let mut numbers = Vec::new();
    numbers.try_reserve_exact(length).map_err(|_| refused(length.saturating_mul(size_of::<f64>())))?;
    if length >= MANY && rayon::current_thread_index().is_some() {
        numbers.par_extend(rayon::iter::repeat_n(0.0, length));
    } else {
        numbers.resize(length, 0.0);
    }
    Ok(numbers)
}

/// Fails unless `bytes` could be allocated now. It stands before allocations that cannot fail gracefully.
pub fn require_room(bytes: usize) -> Result<()> {
    // Asking costs two system calls, and a process that lacks this little cannot even report it.
    const LITTLE: usize = 1 << 20;
    if bytes > LITTLE && memmap2::MmapMut::map_anon(bytes).is_err() { Err(refused(bytes)) } else { Ok(()) }
}

/// [`require_room`] for `count` temporary matrices of size `n`.
pub fn require_matrices(count: usize, n: usize) -> Result<()> {
    require_room((n * n).saturating_mul(count * size_of::<f64>()))
}
