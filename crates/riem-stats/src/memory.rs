//! Allocations that grow with the input. They fail with an error, where Rust's own would abort. Internal to
//! riem's crates.

use crate::{Error, Result};

/// Room for the small allocations that cannot fail gracefully, which must remain after a large one.
const HEADROOM: usize = 4 << 20;

/// Refuses to go on unless `bytes` more could be allocated now.
pub fn require_room(bytes: usize) -> Result<()> {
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
pub fn reserve<T>(list: &mut Vec<T>, more: usize) -> Result<()> {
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

/// Adds items whose number has an upper bound.
pub fn extend<T>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Result<()> {
    let items = items.into_iter();
    reserve(list, items.size_hint().1.unwrap_or(0))?;
    list.extend(items);
    Ok(())
}

/// Collects items whose number has an upper bound.
pub fn collect<T>(items: impl Iterator<Item = T>) -> Result<Vec<T>> {
    let mut list = Vec::new();
    extend(&mut list, items).map(|()| list)
}

pub(crate) fn concatenate<T>(mut first: Vec<T>, second: Vec<T>) -> Result<Vec<T>> {
    extend(&mut first, second).map(|()| first)
}
