//! Allocations that grow with the input. They fail with an error, where Rust's own would abort.

use crate::{Error, Result};

/// Room for the small allocations that cannot fail gracefully, which must remain after a large one.
const HEADROOM: usize = 4 << 20;

/// Refuses to go on unless `bytes` more could be allocated now.
pub(crate) fn require_room(bytes: usize) -> Result<()> {
    // Freeing a block of up to 32 MB would teach glibc to keep such blocks, so a larger one is tried first.
    const FORGOTTEN: usize = 33 << 20;
    let fits = |bytes| {
        let mut probe = Vec::<u8>::new();
        probe.try_reserve_exact(bytes).is_ok() && std::hint::black_box(probe).capacity() >= bytes
    };
    let needed = bytes.saturating_add(HEADROOM);
    if fits(needed.max(FORGOTTEN)) || fits(needed) {
        Ok(())
    } else {
        Err(Error::OutOfMemory { bytes: needed })
    }
}

/// Makes room in `list` for `more` items.
pub(crate) fn reserve<T>(list: &mut Vec<T>, more: usize) -> Result<()> {
    let (before, bytes) = (list.capacity(), list.len().saturating_add(more).saturating_mul(size_of::<T>()));
    list.try_reserve(more).map_err(|_| Error::OutOfMemory { bytes })?;
    if list.capacity() > before && bytes > HEADROOM / 4 {
        require_room(0).map_err(|_| Error::OutOfMemory { bytes })?;
    }
    Ok(())
}

pub(crate) fn zeros(length: usize) -> Result<Vec<f64>> {
    collect(std::iter::repeat_n(0.0, length))
}

/// Collects items whose number has an upper bound.
pub(crate) fn collect<T>(items: impl Iterator<Item = T>) -> Result<Vec<T>> {
    let mut list = Vec::new();
    reserve(&mut list, items.size_hint().1.unwrap_or(0))?;
    list.extend(items);
    Ok(list)
}

pub(crate) fn concatenate<T>(mut first: Vec<T>, second: Vec<T>) -> Result<Vec<T>> {
    reserve(&mut first, second.len())?;
    first.extend(second);
    Ok(first)
}
