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
    // Fresh pages are zero already, so whichever thread fills them is the first to touch them.
    bytemuck::try_zeroed_vec(length).map_err(|()| refused(length.saturating_mul(size_of::<f64>())))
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
