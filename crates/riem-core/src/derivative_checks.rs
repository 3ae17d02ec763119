//! Derivatives against finite differences.

use crate::{Error, Exponential, Need, Objective, Random, Real, Result, Sample};

const DIRECTIONS: usize = 4;

/// Checks that the gradient at `p` is tangent and matches central differences of the cost along seeded
/// random directions. Use a point that is not a minimiser: there every gradient formula gives zero.
pub fn check_gradient<M: Sample, O: Objective<M>>(
    manifold: &M,
    objective: &O,
    p: &M::Point,
    seed: u64,
) -> Result<()> {
    manifold.validate(p)?;
    let (_, mut cache) = objective.evaluate(manifold, p, Need::Gradient)?;
    let gradient = objective.gradient(manifold, p, &mut cache)?;
    let defect = manifold.tangent_defect(p, &gradient)?.as_f64();
    let size = manifold.norm(p, &gradient).as_f64();
    let tolerance = tolerance::<M::Scalar>() * size;
    Error::check(
        "the gradient is not tangent (if it is the Euclidean gradient, use EuclideanObjective)",
        defect,
        tolerance,
    )?;
    let mut random = Random::new(seed);
    for _ in 0..DIRECTIONS {
        let v = manifold.random_direction(p, &mut random);
        let slope = manifold.inner(p, &gradient, &v).as_f64();
        let cost = |t: f64| -> Result<f64> {
            let q = manifold.retract(p, &manifold.scaled(M::Scalar::of(t), &v))?;
            Ok(objective.evaluate(manifold, &q, Need::Cost)?.0.as_f64())
        };
        let defect = smallest_defect(slope, |h| Ok((cost(h)? - cost(-h)?) / (2.0 * h)))?;
        Error::check("the gradient does not match finite differences of the cost", defect, tolerance)?;
    }
    Ok(())
}

/// Checks that the Hessian at `p` is tangent, symmetric, and matches second differences of the cost along
/// seeded random geodesics. An objective without a Hessian fails.
pub fn check_hessian<M: Sample + Exponential, O: Objective<M>>(
    manifold: &M,
    objective: &O,
    p: &M::Point,
    seed: u64,
) -> Result<()> {
    manifold.validate(p)?;
    let (centre, mut cache) = objective.evaluate(manifold, p, Need::Hessian)?;
    let gradient_norm = manifold.norm(p, &objective.gradient(manifold, p, &mut cache)?);
    let mut apply = |v: &M::Tangent| {
        objective
            .hessian(manifold, p, &mut cache, v)?
            .ok_or_else(|| Error::domain("the objective has no Hessian"))
    };
    let mut random = Random::new(seed);
    for _ in 0..DIRECTIONS {
        let (u, v) = (manifold.random_direction(p, &mut random), manifold.random_direction(p, &mut random));
        let (hu, hv) = (apply(&u)?, apply(&v)?);
        // The gradient sets the scale where the Hessian vanishes.
        let size = manifold.norm(p, &hu) + manifold.norm(p, &hv) + gradient_norm;
        let tolerance = tolerance::<M::Scalar>() * size.as_f64();
        Error::check("the Hessian is not tangent", manifold.tangent_defect(p, &hv)?.as_f64(), tolerance)?;
        let asymmetry = manifold.inner(p, &u, &hv) - manifold.inner(p, &hu, &v);
        Error::check("the Hessian is not symmetric", asymmetry.as_f64(), tolerance)?;
        let cost = |t: f64| -> Result<f64> {
            let q = manifold.exp(p, &manifold.scaled(M::Scalar::of(t), &v))?;
            Ok(objective.evaluate(manifold, &q, Need::Cost)?.0.as_f64())
        };
        let curvature = manifold.inner(p, &v, &hv).as_f64();
        let defect =
            smallest_defect(curvature, |h| Ok((cost(h)? + cost(-h)? - 2.0 * centre.as_f64()) / (h * h)))?;
        Error::check("the Hessian does not match second differences of the cost", defect, tolerance)?;
    }
    Ok(())
}

fn tolerance<T: Real>() -> f64 {
    T::epsilon().as_f64().cbrt()
}

/// The best step of a difference depends on the function's scale, so many are tried. Two neighbouring steps
/// must both agree, or noise could pass a wrong value.
fn smallest_defect(claimed: f64, difference: impl Fn(f64) -> Result<f64>) -> Result<f64> {
    let (mut best, mut previous) = (f64::INFINITY, f64::INFINITY);
    for power in 0..30 {
        let defect = match difference(0.5_f64.powi(power)) {
            // A step lost in rounding gives an exact zero, which would pass a derivative that is wrongly zero.
            Ok(value) if value == 0.0 && power > 8 => break,
            Ok(value) if value.is_finite() => (value - claimed).abs(),
            Ok(_) | Err(Error::Domain(_)) => f64::INFINITY,
            Err(error) => return Err(error),
        };
        best = best.min(defect.max(previous));
        previous = defect;
    }
    Ok(best)
}
