use riem_manifolds::SpdPoint;
use riem_passes::Matrices;

use super::Pairs;
use crate::sums::Sums;
use crate::{Center, Options, Result};

/// What a metric must say for itself. Matrices are validated, and in working coordinates.
pub(crate) trait Geometry: Sync {
    /// The table of the pairs' distances. Equal matrices are at distance 0.
    fn distances(&self, pairs: &Pairs<'_>) -> Result<Vec<f64>>;

    /// The point at `t` between each of the matching pairs.
    fn geodesic(&self, pairs: &Pairs<'_>, t: f64) -> Result<Vec<f64>>;

    /// The mean of a stack that is known only by its sums, as a distributed one is.
    fn mean_of_sums(&self, sums: &dyn Sums, start: Option<SpdPoint>, options: &Options<'_>)
    -> Result<Center>;

    /// The mean of a stack at hand, with weights that sum to 1.
    fn mean(
        &self,
        matrices: &Matrices<'_>,
        start: Option<SpdPoint>,
        options: &Options<'_>,
    ) -> Result<Center> {
        self.mean_of_sums(matrices, start, options)
    }
}
