use std::f64::consts::SQRT_2;
use std::marker::PhantomData;

use faer::Mat;
use riem_core::{CurvatureBound, Embedded, Exponential, Logarithm, Manifold, Random, Result, Sample};
use riem_kernels::dense::{eigen, exponential, scale_columns, symmetric_part};
use riem_kernels::threaded::{divide_by_transpose, minus_product, product};

use crate::entries::{Entries, entrywise_arithmetic, normal_matrix, ratio, require};
use crate::orthonormal::{self, cross, orthonormalise, random_frame};
use crate::{HessianCache, Scalar};

/// The rotations SO(n): orthogonal `n × n` matrices of determinant 1.
///
/// The tangent vector `XΩ` at `X` is stored as the skew-symmetric `Ω`, with the metric `tr(ΩᵀΩ′)`, so a turn by
/// `θ` in one plane has length `√2·θ`. Steps are Cayley retractions, and transport keeps `Ω`.
#[derive(Clone, Copy, Debug)]
pub struct Rotations<T = f64> {
    n: usize,
    scalar: PhantomData<T>,
}

impl Rotations {
    /// The rotations of `n` dimensions, in `f64`.
    pub fn new(n: usize) -> Self {
        Self { n, scalar: PhantomData }
    }

    /// The same manifold in another scalar type.
    pub fn cast<T: Scalar>(self) -> Rotations<T> {
        Rotations { n: self.n, scalar: PhantomData }
    }
}

fn skew_part<T: Scalar>(mut a: Mat<T>) -> Mat<T> {
    for j in 0..a.ncols() {
        let (before, mut rest) = a.split_at_col_mut(j);
        let (mut above, mut diagonal) = rest.as_mut().col_mut(0).split_at_row_mut(j);
        diagonal[0] = T::zero();
        faer::zip!(above.as_mut(), before.row_mut(j).transpose_mut()).for_each(
            |faer::unzip!(entry, mirror)| {
                *entry = (*entry - *mirror) * T::of(0.5);
                *mirror = -*entry;
            },
        );
    }
    a
}

/// Whether rounding has piled up in `x`, or it is not finite. One dense vector shows that at a fraction of the
/// cost of `XᵀX`.
fn has_drifted<T: Scalar>(x: &Mat<T>) -> bool {
    let probe = Mat::from_fn(x.nrows(), 1, |i, _| T::of(1.0 + (i as f64 * SQRT_2).fract()));
    let defect = cross(x, &product(x.as_ref(), probe.as_ref())).plus(-T::one(), &probe).length();
    let is_sound = defect <= T::epsilon() * T::of(8.0 * (x.nrows() as f64).sqrt()) * probe.length();
    !is_sound
}

/// The planes in which one rotation turns into another. Each plane appears twice.
struct Planes<T> {
    angles: Vec<T>,
    /// An orthonormal basis of vectors that each lie in a plane.
    basis: Mat<T>,
    /// Each of them turned by a right angle in its plane, with the length of the sine.
    turned: Mat<T>,
}

impl<T: Scalar> Rotations<T> {
    fn require_shapes(&self, p: &Mat<T>, what: &'static str, v: &Mat<T>) -> Result<()> {
        p.require_shape("the point", self.n, self.n).and(v.require_shape(what, self.n, self.n))
    }

    fn planes(&self, p: &Mat<T>, q: &Mat<T>) -> Result<Planes<T>> {
        self.validate(p).and(self.validate(q))?;
        let relative = cross(p, q);
        let cosines = eigen(symmetric_part(relative.as_ref()).as_ref())?;
        let turned = product(skew_part(relative).as_ref(), cosines.vectors.as_ref());
        let angles = (0..self.n).map(|k| turned.col(k).norm_l2().atan2(cosines.values[k])).collect();
        Ok(Planes { angles, basis: cosines.vectors, turned })
    }
}

impl<T: Scalar> Manifold for Rotations<T> {
    type Scalar = T;
    type Point = Mat<T>;
    type Tangent = Mat<T>;

    fn dimension(&self) -> usize {
        self.n * self.n.saturating_sub(1) / 2
    }

    fn inner(&self, _: &Mat<T>, u: &Mat<T>, v: &Mat<T>) -> T {
        u.dot(v)
    }

    fn zero(&self, _: &Mat<T>) -> Mat<T> {
        Mat::zeros(self.n, self.n)
    }

    entrywise_arithmetic!();

    fn retract(&self, p: &Mat<T>, v: &Mat<T>) -> Result<Mat<T>> {
        self.require_shapes(p, "the tangent vector", v)?;
        // In odd dimensions, a longer step would round away the direction that it leaves fixed.
        require(v.length() * T::epsilon().sqrt() < T::one(), "the step is too long to take")?;
        // X (I + Ω/2) (I − Ω/2)⁻¹ is 2X (I + Ω/2)⁻ᵀ − X.
        let mut divisor = v.clone().times(T::of(0.25));
        (0..self.n).for_each(|i| divisor[(i, i)] += T::of(0.5));
        let mut moved = divide_by_transpose(p, divisor);
        moved.add_times(-T::one(), p);
        if has_drifted(&moved) { orthonormalise(moved) } else { Ok(moved) }
    }

    fn transport(&self, _: &Mat<T>, _: &Mat<T>, _: &Mat<T>, _: &mut [Mat<T>]) -> Result<()> {
        Ok(())
    }

    fn validate(&self, p: &Mat<T>) -> Result<()> {
        orthonormal::validate(p, self.n, self.n)?;
        require(
            self.n == 0 || p.determinant() > T::zero(),
            "the point is a reflection; negate one of its columns",
        )
    }

    fn tangent_defect(&self, p: &Mat<T>, v: &Mat<T>) -> Result<T> {
        self.require_shapes(p, "the tangent vector", v).map(|()| symmetric_part(v.as_ref()).length())
    }
}

impl<T: Scalar> Exponential for Rotations<T> {
    fn exp(&self, p: &Mat<T>, v: &Mat<T>) -> Result<Mat<T>> {
        self.require_shapes(p, "the tangent vector", v)?;
        orthonormalise(product(p.as_ref(), exponential(v.as_ref())?.as_ref()))
    }
}

impl<T: Scalar> Logarithm for Rotations<T> {
    fn log(&self, p: &Mat<T>, q: &Mat<T>) -> Result<Mat<T>> {
        let Planes { angles, basis, turned } = self.planes(p, q)?;
        let unique = angles.iter().all(|&angle| angle < T::PI() - T::epsilon() * T::of(8.0 * self.n as f64));
        require(unique, "rotations that differ by half a turn have no unique logarithm")?;
        let stretched = scale_columns(turned.as_ref(), |k| ratio(angles[k], turned.col(k).norm_l2()));
        Ok(skew_part(product(stretched.as_ref(), basis.transpose())))
    }

    fn distance(&self, p: &Mat<T>, q: &Mat<T>) -> Result<T> {
        Ok(self.planes(p, q)?.angles.into_iter().fold(T::zero(), T::hypot))
    }

    /// A central difference of the gradient `G = −log`, plus the connection's term `½ [V, G]`, which this
    /// manifold's transport leaves out.
    fn squared_distance_hessian(&self, p: &Mat<T>, q: &Mat<T>, v: &Mat<T>) -> Result<Mat<T>> {
        self.require_shapes(p, "the tangent vector", v)?;
        let h = ratio(T::epsilon().cbrt(), v.length());
        let log_after = |t: T| self.log(&self.exp(p, &self.scaled(t, v))?, q);
        let difference = log_after(-h)?.plus(-T::one(), &log_after(h)?).times((h + h).recip());
        Ok(difference.plus(-T::one(), &skew_part(product(v.as_ref(), self.log(p, q)?.as_ref()))))
    }
}

impl<T: Scalar> CurvatureBound for Rotations<T> {
    fn curvature_lower_bound(&self) -> T {
        T::zero()
    }
}

impl<T: Scalar> Embedded for Rotations<T> {
    type Ambient = Mat<T>;
    type HessianCache = HessianCache<T>;

    fn to_ambient(&self, p: &Mat<T>, v: &Mat<T>) -> Mat<T> {
        product(p.as_ref(), v.as_ref())
    }

    fn riemannian_gradient(&self, p: &Mat<T>, gradient: &Mat<T>) -> Result<Mat<T>> {
        self.require_shapes(p, "the Euclidean gradient", gradient)?;
        Ok(skew_part(cross(p, gradient)))
    }

    fn riemannian_hessian(
        &self,
        p: &Mat<T>,
        gradient: &Mat<T>,
        hessian_v: &Mat<T>,
        v: &Mat<T>,
        cache: &mut Self::HessianCache,
    ) -> Result<Mat<T>> {
        self.require_shapes(p, "the Euclidean gradient", gradient)?;
        self.require_shapes(v, "the Hessian product", hessian_v)?;
        let normal = cache.get_or(|| symmetric_part(cross(p, gradient).as_ref()));
        Ok(skew_part(minus_product(cross(p, hessian_v), v, normal)))
    }
}

impl<T: Scalar> Sample for Rotations<T> {
    fn random_point(&self, random: &mut Random) -> Mat<T> {
        let mut q = random_frame::<T>(self.n, self.n, random);
        if self.n > 0 && q.determinant() < T::zero() {
            q.col_as_slice_mut(0).iter_mut().for_each(|x| *x = -*x);
        }
        q
    }

    fn random_tangent(&self, _: &Mat<T>, random: &mut Random) -> Mat<T> {
        skew_part(normal_matrix(self.n, self.n, random))
    }
}
