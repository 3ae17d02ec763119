use std::sync::Arc;

use super::subspace::Subspace;
use crate::{Error, Result};

/// The subspace that a stack was projected on, or by default the whole space, to be applied later or in another
/// process. Internal to riem's crates.
#[derive(Clone, Default)]
pub struct Space {
    pub(crate) subspace: Option<Arc<Subspace>>,
}

impl Space {
    /// Their layout holds only within one version of this crate. The whole space has none.
    pub fn to_numbers(&self) -> Vec<f64> {
        self.subspace.as_ref().map_or_else(Vec::new, |subspace| subspace.to_numbers())
    }

    /// The same space, with the same basis.
    pub fn from_numbers(numbers: &[f64]) -> Result<Self> {
        match Subspace::from_numbers(numbers) {
            None if !numbers.is_empty() => Err(Error::Shape("these numbers describe no subspace".into())),
            subspace => Ok(Self { subspace: subspace.map(Arc::new) }),
        }
    }
}
