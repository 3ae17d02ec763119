//! What one file may cost. Every size that a file claims is checked here before anything is allocated for it.

use std::cell::Cell;

use anyhow::{Result, anyhow, ensure};

pub(super) struct Limits {
    bytes: u64,
    depth: u8,
    held: Cell<u64>,
    inflated: Cell<u64>,
}

impl Limits {
    pub(super) fn new(bytes: u64, depth: u8) -> Self {
        Self { bytes, depth, held: Cell::new(0), inflated: Cell::new(0) }
    }

    pub(super) fn require(&self, bytes: u64) -> Result<()> {
        ensure!(
            bytes <= self.bytes,
            "its data takes at least {bytes} bytes, over the limit of {}; if you trust the file, raise --max-size",
            self.bytes
        );
        Ok(())
    }

    /// Counts memory that is about to be taken.
    pub(super) fn hold(&self, bytes: u64) -> Result<()> {
        self.held.set(self.held.get().saturating_add(bytes));
        self.require(self.held.get())
    }

    /// Counts `bytes` that are about to be inflated from `packed` bytes.
    pub(super) fn inflate(&self, bytes: u64, packed: u64) -> Result<()> {
        // Deflate cannot pack more tightly than this.
        ensure!(
            bytes / 1032 <= packed,
            "{TRUNCATED}: {packed} compressed bytes cannot hold the {bytes} claimed"
        );
        self.inflated.set(self.inflated.get().saturating_add(bytes));
        self.require(self.inflated.get())
    }

    pub(super) fn require_depth(&self, depth: usize) -> Result<()> {
        let limit = self.depth;
        ensure!(depth <= limit.into(), "it nests deeper than the limit of {limit} levels; raise --max-depth");
        Ok(())
    }
}

pub(super) const TRUNCATED: &str = "the file is truncated or damaged, and must be copied or saved again";

/// An empty vector with room for `count` items, or an error where `with_capacity` would abort.
pub(super) fn reserve<T>(count: usize) -> Result<Vec<T>> {
    let mut room = Vec::new();
    room.try_reserve_exact(count).map_err(|_| {
        anyhow!(
            "its data takes {} bytes, over the limit of the memory available",
            count.saturating_mul(size_of::<T>())
        )
    })?;
    Ok(room)
}

/// The number of entries of an array, or the largest `u64` if that overflows.
pub(super) fn entries(shape: &[usize]) -> u64 {
    shape.iter().fold(1, |count, &length| count.saturating_mul(length as u64))
}
