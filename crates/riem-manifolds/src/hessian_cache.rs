use faer::Mat;

use crate::factors::Vertical;

/// What a matrix manifold keeps between the Hessian products at one point. See
/// [`Embedded::riemannian_hessian`](crate::Embedded::riemannian_hessian).
#[derive(Clone, Debug)]
pub struct HessianCache<T = f64> {
    /// The part of the Euclidean gradient that the connection needs.
    from_gradient: Option<Mat<T>>,
    pub(crate) vertical: Option<Vertical<T>>,
}

impl<T> Default for HessianCache<T> {
    fn default() -> Self {
        Self { from_gradient: None, vertical: None }
    }
}

impl<T> HessianCache<T> {
    pub(crate) fn get_or(&mut self, make: impl FnOnce() -> Mat<T>) -> &Mat<T> {
        self.from_gradient.get_or_insert_with(make)
    }
}
