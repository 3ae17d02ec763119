use rayon::prelude::*;
use riem_kernels::Matrices;
use riem_kernels::dense::{gram, product, svd, to_rows};
use riem_manifolds::faer::Mat;
use riem_manifolds::{Exponential, Logarithm, Manifold, Spd};

use crate::center::require_in_range;
use crate::sums::identity;
use crate::{Metric, Result, Stack};

/// The point at `t` on the geodesic between the matrices at each position of two stacks: `from` at 0, `to` at 1,
/// their mean at ½. A stack of one matrix pairs with all.
///
/// A `t` outside 0 to 1 extrapolates, except under the Bures–Wasserstein metric, whose geodesics can end.
pub fn geodesic(from: &Stack<'_>, to: &Stack<'_>, t: f64, metric: Metric) -> Result<Vec<f64>> {
    let (count, n) = (from.pairs_with(to)?, from.n);
    riem_core::Error::require(true, "t", t, "finite")?;
    if metric == Metric::BuresWasserstein {
        riem_core::Error::require((0.0..=1.0).contains(&t), "t", t, "from 0 to 1 under this metric")?;
    }
    let points = if metric == Metric::LogEuclidean {
        let frame = identity(n);
        let (a, b) = (from.matrices().logarithms(&frame)?, to.matrices().logarithms(&frame)?);
        let between: Vec<f64> =
            (0..a.len().max(b.len())).map(|at| (1.0 - t) * a[at % a.len()] + t * b[at % b.len()]).collect();
        require_in_range(&between)?;
        Matrices::new(&Matrices::unpack(&between, n), n).exponentials(&frame)?
    } else {
        let one = |index: usize| {
            from.tick(1)?;
            let (a, b, spd) = (from.point(index % from.count())?, to.point(index % to.count())?, Spd::new(n));
            if metric == Metric::AffineInvariant {
                return Ok(to_rows(spd.exp(&a, &spd.scaled(t, &spd.log(&a, &b)?))?.matrix().as_ref()));
            }
            // The straight line between the two factors, once they are turned as close as they can be.
            let turn = svd(product(a.factor().transpose(), b.factor().as_ref()).as_ref())?;
            let (a, b) = (
                product(a.factor().as_ref(), turn.u.as_ref()),
                product(b.factor().as_ref(), turn.v.as_ref()),
            );
            Ok(to_rows(
                gram(Mat::from_fn(n, n, |i, j| (1.0 - t) * a[(i, j)] + t * b[(i, j)]).as_ref()).as_ref(),
            ))
        };
        (0..count).into_par_iter().map(one).collect::<Result<Vec<_>>>()?.concat()
    };
    require_in_range(&points).map(|()| from.lift(points))
}
