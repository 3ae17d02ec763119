use std::sync::Arc;

use riem_kernels::dense::to_rows;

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

    /// One matrix whose leading subspace is this one, of its rank. The whole space has none.
    pub fn pooled(&self) -> Result<Vec<f64>> {
        let pooled =
            |subspace: &Arc<Subspace>| subspace.field().extract(subspace.pooled.clone(), subspace.size());
        self.subspace.as_ref().map_or(Ok(Vec::new()), pooled)
    }

    /// For real matrices, the rows of an orthonormal basis, and the rows that give a signal's coordinates in it. The
    /// whole space has none.
    pub fn basis_and_coordinates(&self) -> [Vec<f64>; 2] {
        let both =
            |subspace: &Arc<Subspace>| [subspace.basis().transpose(), subspace.coordinates()].map(to_rows);
        self.subspace.as_ref().map(both).unwrap_or_default()
    }

    /// The same space, with the same basis.
    pub fn from_numbers(numbers: &[f64]) -> Result<Self> {
        match Subspace::from_numbers(numbers) {
            None if !numbers.is_empty() => Err(Error::Shape("these numbers describe no subspace".into())),
            subspace => Ok(Self { subspace: subspace.map(Arc::new) }),
        }
    }
}
