use faer::Mat;

/// What a matrix manifold keeps between the Hessian products at one point. See
/// [`Embedded::riemannian_hessian`](crate::Embedded::riemannian_hessian).
#[derive(Clone, Debug)]
pub struct HessianCache<T = f64>(Option<Mat<T>>);

impl<T> Default for HessianCache<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T> HessianCache<T> {
    pub(crate) fn get_or(&mut self, make: impl FnOnce() -> Mat<T>) -> &Mat<T> {
        self.0.get_or_insert_with(make)
    }
}
