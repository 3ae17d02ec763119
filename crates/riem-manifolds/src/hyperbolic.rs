use std::marker::PhantomData;

use faer::Col;
use riem_core::{
    CurvatureBound, Embedded, Error, Exponential, Logarithm, Manifold, ParallelTransport, Random, Result,
    Sample,
};

use crate::Scalar;
use crate::entries::{Entries, entrywise_arithmetic, finite, normal_vector, ratio, slack};

/// Hyperbolic space of dimension `n` and curvature −1, as the hyperboloid `x₀ = √(1 + x₁² + … + xₙ²)`.
///
/// Points and tangent vectors have `n + 1` coordinates, `x₀` first. Coordinates grow as `eʳ` at distance `r` from
/// `(1, 0, …, 0)`, and so does their rounding: keep data near that point.
#[derive(Clone, Copy, Debug)]
pub struct Hyperbolic<T = f64> {
    n: usize,
    scalar: PhantomData<T>,
}

impl Hyperbolic {
    /// The space of dimension `n`, in `f64`.
    pub fn new(n: usize) -> Self {
        Self { n, scalar: PhantomData }
    }

    /// The same manifold in another scalar type.
    pub fn cast<T: Scalar>(self) -> Hyperbolic<T> {
        Hyperbolic { n: self.n, scalar: PhantomData }
    }
}

/// The dot product of all coordinates but the first.
fn spatial<T: Scalar>(u: &Col<T>, v: &Col<T>) -> T {
    u.iter().zip(v.iter()).skip(1).map(|(&x, &y)| x * y).sum()
}

/// Sets the first coordinate from the others, so that rounding cannot drift off the hyperboloid.
fn lift<T: Scalar>(mut p: Col<T>) -> Col<T> {
    p[0] = (T::one() + spatial(&p, &p)).sqrt();
    p
}

fn lift_tangent<T: Scalar>(p: &Col<T>, mut v: Col<T>) -> Col<T> {
    v[0] = spatial(p, &v) / p[0];
    v
}

impl<T: Scalar> Manifold for Hyperbolic<T> {
    type Scalar = T;
    type Point = Col<T>;
    type Tangent = Col<T>;

    fn dimension(&self) -> usize {
        self.n
    }

    fn inner(&self, p: &Col<T>, u: &Col<T>, v: &Col<T>) -> T {
        // Minkowski's product cancels far from the origin. Radial and transverse parts, taken apart, do not.
        let squared_radius = spatial(p, p);
        if squared_radius < T::one() {
            return spatial(u, v) - u[0] * v[0];
        }
        let (a, b) = (spatial(p, u) / squared_radius, spatial(p, v) / squared_radius);
        let transverse: T = (1..=self.n).map(|i| (u[i] - a * p[i]) * (v[i] - b * p[i])).sum();
        transverse + a * b * (squared_radius / (T::one() + squared_radius))
    }

    fn zero(&self, _: &Col<T>) -> Col<T> {
        Col::zeros(self.n + 1)
    }

    entrywise_arithmetic!();

    fn retract(&self, p: &Col<T>, v: &Col<T>) -> Result<Col<T>> {
        p.require_shape("the point", self.n + 1, 1)?;
        self.tangent_defect(p, v)?;
        let d = self.norm(p, v);
        finite(lift(self.scaled(d.cosh(), p).plus(ratio(d.sinh(), d), v)))
    }

    fn transport(&self, from: &Col<T>, step: &Col<T>, to: &Col<T>, vectors: &mut [Col<T>]) -> Result<()> {
        let (d, half) = (self.norm(from, step), T::of(0.5));
        let mut turn = self.scaled(half * ratio((half * d).sinh(), half * d).powi(2), step);
        turn.add_times(ratio(d.sinh(), d), from);
        for v in vectors {
            *v = lift_tangent(to, v.plus(self.inner(from, v, step), &turn));
        }
        Ok(())
    }

    fn validate(&self, p: &Col<T>) -> Result<()> {
        p.require_point(self.n + 1, 1)?;
        let height = (T::one() + spatial(p, p)).sqrt();
        if (p[0] / height - T::one()).abs() <= slack() {
            return Ok(());
        }
        Err(Error::domain(format!(
            "the point is off the hyperboloid: its first coordinate is {}, not {height}",
            p[0]
        )))
    }

    fn tangent_defect(&self, p: &Col<T>, v: &Col<T>) -> Result<T> {
        v.require_shape("the tangent vector", self.n + 1, 1)?;
        Ok((v[0] - spatial(p, v) / p[0]).abs())
    }
}

impl<T: Scalar> Exponential for Hyperbolic<T> {
    fn exp(&self, p: &Col<T>, v: &Col<T>) -> Result<Col<T>> {
        self.retract(p, v)
    }
}

impl<T: Scalar> Logarithm for Hyperbolic<T> {
    fn log(&self, p: &Col<T>, q: &Col<T>) -> Result<Col<T>> {
        let d = self.distance(p, q)?;
        let mut v = q.plus(-T::one(), p);
        v.add_times(T::of(-2.0) * (d / T::of(2.0)).sinh().powi(2), p);
        finite(lift_tangent(p, v.times(ratio(d, d.sinh()))))
    }

    fn distance(&self, p: &Col<T>, q: &Col<T>) -> Result<T> {
        self.validate(p).and(self.validate(q))?;
        // The hyperbolic law of haversines about the origin: two terms that are never negative.
        let (a, b, two) = (spatial(p, p).sqrt(), spatial(q, q).sqrt(), T::of(2.0));
        let radial = ((a.asinh() - b.asinh()) / two).sinh();
        let chord = if a * b > T::zero() {
            (1..=self.n).map(|i| (p[i] / a - q[i] / b).powi(2)).sum()
        } else {
            T::zero()
        };
        Ok(two * radial.hypot(a.sqrt() * b.sqrt() * chord.sqrt() / two).asinh())
    }

    fn squared_distance_hessian(&self, p: &Col<T>, q: &Col<T>, v: &Col<T>) -> Result<Col<T>> {
        let log = self.log(p, q)?;
        let d = self.norm(p, &log);
        let across = ratio(d, d.tanh());
        Ok(self.scaled(across, v).plus(ratio((T::one() - across) * self.inner(p, &log, v), d * d), &log))
    }
}

impl<T: Scalar> ParallelTransport for Hyperbolic<T> {}

impl<T: Scalar> CurvatureBound for Hyperbolic<T> {
    fn curvature_lower_bound(&self) -> T {
        -T::one()
    }
}

impl<T: Scalar> Embedded for Hyperbolic<T> {
    type Ambient = Col<T>;
    type HessianCache = ();

    fn to_ambient(&self, _: &Col<T>, v: &Col<T>) -> Col<T> {
        v.clone()
    }

    fn riemannian_gradient(&self, p: &Col<T>, gradient: &Col<T>) -> Result<Col<T>> {
        gradient.require_shape("the Euclidean gradient", self.n + 1, 1)?;
        Ok(lift_tangent(p, gradient.plus(p.dot(gradient), p)))
    }

    fn riemannian_hessian(
        &self,
        p: &Col<T>,
        gradient: &Col<T>,
        hessian_v: &Col<T>,
        v: &Col<T>,
        (): &mut Self::HessianCache,
    ) -> Result<Col<T>> {
        hessian_v.require_shape("the Hessian product", self.n + 1, 1)?;
        Ok(lift_tangent(p, self.riemannian_gradient(p, hessian_v)?.plus(p.dot(gradient), v)))
    }
}

impl<T: Scalar> Sample for Hyperbolic<T> {
    fn random_point(&self, random: &mut Random) -> Col<T> {
        lift(normal_vector(self.n + 1, random).times(T::of(1.0 / (self.n as f64 + 1.0).sqrt())))
    }

    fn random_tangent(&self, p: &Col<T>, random: &mut Random) -> Col<T> {
        lift_tangent(p, normal_vector(self.n + 1, random))
    }
}
