use faer::Col;
use riem_core::{
    CurvatureBound, Embedded, Error, Exponential, Logarithm, Manifold, ParallelTransport, Projection, Random,
    Result, Sample,
};

use crate::Scalar;
use crate::entries::{Entries, INSIDE, finite, largest_error, ratio, require, require_short};
use crate::shape::{entrywise_vectors, shaped_manifold};

shaped_manifold! {
    /// Hyperbolic space of dimension `n` and curvature −1, as the open unit ball under the metric
    /// `⟨u, v⟩ = 4 uᵀv / (1 − ‖x‖²)²`.
    ///
    /// **Accuracy.** At distance `r` from the centre, rounding moves a point by `ε·eʳ`, so points past `r = 21` (11 in
    /// `f32`) are refused. A step of length `d` errs by `ε·eᵈ` more, and is refused past the same length.
    PoincareBall
}

impl PoincareBall {
    /// The ball of dimension `n`, in `f64`.
    pub fn new(n: usize) -> Self {
        Self::of_shape(n, 1)
    }
}

/// `1 − ‖p‖²`.
fn gap<T: Scalar>(p: &Col<T>) -> T {
    T::one() - p.dot(p)
}

fn is_resolved<T: Scalar>(p: &Col<T>) -> bool {
    gap(p) * largest_error::<T>() >= T::of(4.0) * T::epsilon()
}

/// `v ← v − 2 (v·n) n` for a unit `n`.
fn reflect<T: Scalar>(v: &mut Col<T>, normal: &Col<T>) {
    v.add_times(T::of(-2.0) * v.dot(normal), normal);
}

/// The arc that a step follows.
struct Arc<T> {
    /// Its first direction, of Euclidean length 1.
    heading: Col<T>,
    /// A positive multiple of the line from its start to its end.
    chord: Col<T>,
    length: T,
}

impl<T: Scalar> Arc<T> {
    /// `None` for a step of zero.
    fn new(p: &Col<T>, v: &Col<T>) -> Option<Self> {
        let size = Some(v.length()).filter(|size| *size != T::zero())?;
        let (heading, length) = (Col::from_fn(v.nrows(), |i| v[i] / size), T::of(2.0) * size / gap(p));
        Some(Self { chord: heading.plus((length / T::of(2.0)).tanh(), p), heading, length })
    }
}

impl<T: Scalar> Manifold for PoincareBall<T> {
    entrywise_vectors!(Col<T>, Col<T>);

    fn dimension(&self) -> usize {
        self.shape.rows
    }

    fn inner(&self, p: &Col<T>, u: &Col<T>, v: &Col<T>) -> T {
        u.dot(v) * (T::of(2.0) / gap(p)).powi(2)
    }

    /// Möbius's sum of `p` and `tanh(d/2)` times the heading, arranged so that nothing cancels near the rim.
    fn retract(&self, p: &Col<T>, v: &Col<T>) -> Result<Col<T>> {
        self.shape.require_tangent(p, v).and_then(|()| self.validate(p))?;
        let Some(Arc { chord, length, .. }) = Arc::new(p, v) else { return Ok(p.clone()) };
        require_short(length.cosh())?;
        let end = finite(p.plus(gap(p) * (length / T::of(2.0)).tanh() / chord.dot(&chord), &chord))?;
        require(is_resolved(&end), "the step ends too near the rim for this precision").map(|()| end)
    }

    /// An arc's chord bisects its first and last directions, so two reflections turn the one into the other.
    fn transport(&self, from: &Col<T>, step: &Col<T>, to: &Col<T>, vectors: &mut [Col<T>]) -> Result<()> {
        let Some(Arc { heading, chord, .. }) = Arc::new(from, step) else { return Ok(()) };
        let (chord, stretch) = (self.scaled(chord.length().recip(), &chord), gap(to) / gap(from));
        for v in vectors {
            reflect(v, &heading);
            reflect(v, &chord);
            v.multiply(stretch);
        }
        Ok(())
    }

    fn validate(&self, p: &Col<T>) -> Result<()> {
        self.shape.require_point(p)?;
        if is_resolved(p) {
            return Ok(());
        }
        Err(Error::domain(format!(
            "the point has norm {:?}, which is outside the ball or too near its rim for this precision; call project_point",
            p.length()
        )))
    }

    fn tangent_defect(&self, p: &Col<T>, v: &Col<T>) -> Result<T> {
        self.shape.require_tangent(p, v).map(|()| T::zero())
    }
}

impl<T: Scalar> Exponential for PoincareBall<T> {
    fn exp(&self, p: &Col<T>, v: &Col<T>) -> Result<Col<T>> {
        self.retract(p, v)
    }
}

impl<T: Scalar> Logarithm for PoincareBall<T> {
    fn log(&self, p: &Col<T>, q: &Col<T>) -> Result<Col<T>> {
        let distance = self.distance(p, q)?;
        let line = q.plus(-T::one(), p);
        let heading = line.plus(-line.dot(&line) / gap(p), p);
        Ok(self.scaled(ratio(distance * gap(p) / T::of(2.0), heading.length()), &heading))
    }

    fn distance(&self, p: &Col<T>, q: &Col<T>) -> Result<T> {
        self.validate(p).and(self.validate(q))?;
        Ok(T::of(2.0) * (q.plus(-T::one(), p).length() / (gap(p) * gap(q)).sqrt()).asinh())
    }

    fn squared_distance_hessian(&self, p: &Col<T>, q: &Col<T>, v: &Col<T>) -> Result<Col<T>> {
        crate::hyperbolic::squared_distance_hessian(self, p, q, v)
    }
}

impl<T: Scalar> ParallelTransport for PoincareBall<T> {}

impl<T: Scalar> CurvatureBound for PoincareBall<T> {
    fn curvature_lower_bound(&self) -> T {
        -T::one()
    }
}

impl<T: Scalar> Embedded for PoincareBall<T> {
    type Ambient = Col<T>;
    type HessianCache = ();

    fn to_ambient(&self, _: &Col<T>, v: &Col<T>) -> Col<T> {
        v.clone()
    }

    fn riemannian_gradient(&self, p: &Col<T>, gradient: &Col<T>) -> Result<Col<T>> {
        self.shape
            .require_gradient(p, gradient)
            .map(|()| self.scaled((gap(p) / T::of(2.0)).powi(2), gradient))
    }

    fn riemannian_hessian(
        &self,
        p: &Col<T>,
        gradient: &Col<T>,
        hessian_v: &Col<T>,
        v: &Col<T>,
        (): &mut (),
    ) -> Result<Col<T>> {
        self.shape.require_hessian(p, gradient, hessian_v)?;
        let stretch = T::of(2.0) / gap(p);
        let mut product = hessian_v.plus(stretch * p.dot(gradient), v);
        product.add_times(-stretch * p.dot(v), gradient);
        product.add_times(-stretch * gradient.dot(v), p);
        self.riemannian_gradient(p, &product)
    }
}

/// No point is nearest to a vector outside the ball or on its rim. It is scaled to a norm of 0.999.
impl<T: Scalar> Projection for PoincareBall<T> {
    fn project_point(&self, rough: &Col<T>) -> Result<Col<T>> {
        self.shape.require_point(rough)?;
        let factor = if is_resolved(rough) { T::one() } else { T::of(1.0 - INSIDE) / rough.length() };
        Ok(self.scaled(factor, rough))
    }
}

impl<T: Scalar> Sample for PoincareBall<T> {
    fn random_point(&self, random: &mut Random) -> Col<T> {
        let any: Col<T> = self.shape.normal(random);
        let root = T::of(self.shape.rows as f64).sqrt();
        self.scaled((root + root.hypot(any.length())).recip(), &any)
    }

    fn random_tangent(&self, _: &Col<T>, random: &mut Random) -> Col<T> {
        self.shape.normal(random)
    }
}
