//! A file for each metric, over passes that know none.

mod affine_invariant;
mod bures_wasserstein;
mod geometry;
mod log_euclidean;
mod pairs;

pub(crate) use affine_invariant::{exponentials, logarithms};
pub(crate) use geometry::Geometry;
pub(crate) use pairs::Pairs;

impl crate::Metric {
    pub(crate) fn geometry(self) -> &'static dyn Geometry {
        match self {
            Self::AffineInvariant => &affine_invariant::AffineInvariant,
            Self::LogEuclidean => &log_euclidean::LogEuclidean,
            Self::BuresWasserstein => &bures_wasserstein::BuresWasserstein,
        }
    }
}
