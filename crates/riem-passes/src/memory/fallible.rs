use bytemuck::Pod;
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
    zeros_of(length)
}

pub(crate) fn zeros_of<T: Pod>(length: usize) -> Result<Vec<T>> {
    // Fresh pages are zero already, so whichever thread fills them is the first to touch them.
    let mut numbers =
        bytemuck::try_zeroed_vec(length).map_err(|()| refused(length.saturating_mul(size_of::<T>())))?;
    prefer_huge_pages(bytemuck::cast_slice_mut(&mut numbers));
    Ok(numbers)
}

/// Asks for huge pages where whole ones fit. Faulting in small ones takes as long as filling a table of distances.
#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "results are vectors, and no safe call advises on a vector's pages")]
fn prefer_huge_pages(bytes: &mut [u8]) {
    use super::aligned::HUGE_PAGE;
    let Some(pages) = bytes.get_mut(bytes.as_ptr().addr().wrapping_neg() % HUGE_PAGE..) else { return };
    let length = pages.len() / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies within `bytes`, and this advice changes neither its contents nor its validity.
        let _ = unsafe {
            rustix::mm::madvise(pages.as_mut_ptr().cast(), length, rustix::mm::Advice::LinuxHugepage)
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(_: &mut [u8]) {}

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
