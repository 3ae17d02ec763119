use riem_passes::Pairing;

use crate::center::require_in_range;
use crate::metric::Pairs;
use crate::{Error, Metric, Result, Stack};

/// The point at `t` on the geodesic between the matrices at each position of two stacks: `from` at 0, `to` at 1,
/// their mean at ½. A stack of one matrix pairs with all.
///
/// A `t` outside 0 to 1 extrapolates, except under the Bures–Wasserstein metric, whose geodesics can end.
pub fn geodesic(from: &Stack<'_>, to: &Stack<'_>, t: f64, metric: Metric) -> Result<Vec<f64>> {
    from.pairs_with(to)?;
    riem_core::Error::require(true, "t", t, "finite")?;
    let pairs = Pairs { rows: from.matrices(), columns: to.matrices(), pairing: Pairing::Matching };
    let points = metric.geometry().geodesic(&pairs, t)?;
    require_in_range(&points)?;
    let n = from.n;
    if !points.chunks_exact(n * n).all(|point| point.iter().step_by(n + 1).all(|&entry| entry > 0.0)) {
        return Err(Error::Range("the result is too small for a 64-bit float; rescale the input".into()));
    }
    from.lift(points)
}
