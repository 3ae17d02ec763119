//! Measuring the gradient's rounding error, so that rounding is blamed only where it is the cause.
//!
//! The gradient is evaluated on either side of the point, at widths that grow 16-fold. What a straight line
//! through each pair misses at the point grows 256-fold if it is curvature, and not at all if it is rounding or a
//! kink. A kink is known by a change that is hardly larger than that miss, or by no miss a little way off.

use riem_core::{Manifold, Objective, Result};

use crate::problem::{Problem, State};

const WIDTHS: usize = 7;
/// The share of a width that lies ahead. Were it a half, the two sides could round alike.
const AHEAD: f64 = 0.381_966;

/// How the gradient behaves over one width.
#[derive(Clone, Copy)]
struct Span {
    width: f64,
    change: f64,
    miss: f64,
}

/// What the gradient is like around a point.
#[derive(Clone, Copy, Default)]
pub(crate) struct Texture {
    /// Its rounding error, or 0 if none showed.
    pub(crate) noise: f64,
    /// Its change for each unit of length, where that error showed.
    pub(crate) curvature: f64,
    pub(crate) has_kink: bool,
    /// Whether the cost's domain left no room to look.
    pub(crate) is_cramped: bool,
}

/// Examines the surroundings of `at` from steps of this `length` up, until it finds a noise of `enough`.
pub(crate) fn texture<M: Manifold, O: Objective<M>>(
    problem: &Problem<'_, M, O>,
    at: &State<M, O>,
    length: f64,
    enough: f64,
) -> Result<Texture> {
    let downhill = problem.downhill(at);
    let mut span = |centre: f64, width: f64| {
        let change = |t: f64| match t {
            0.0 => Ok(Some(problem.manifold.zero(&at.point))),
            t => problem.gradient_change(at, &problem.scaled(t, &downhill)),
        };
        let Some(ahead) = change(centre + AHEAD * width)? else { return Ok(None) };
        let Some((behind, middle)) = change(centre + (AHEAD - 1.0) * width)?.zip(change(centre)?) else {
            return Ok(None);
        };
        let across = problem.plus(&ahead, -1.0, &behind);
        let miss = problem.plus(&problem.plus(&ahead, -1.0, &middle), -AHEAD, &across);
        let size = |v: &M::Tangent| problem.norm(&at.point, v);
        Ok(Some(Span { width, change: size(&across), miss: size(&miss) }))
    };
    // Steps that are long beside the way so far may already span the cost's hills.
    let first_width =
        if length > 1e-4 * problem.history.get().travelled { length / 32.0 } else { 8.0 * length };
    let texture = survey(&mut span, first_width, at.gradient_norm, enough)?;
    // A retraction's own rounding moves the point on any step. On steps far below the coordinates' last digits,
    // whose size the way so far suggests, that looks like a kink or like nothing.
    let last_digits = 1e3 * problem.epsilon() * problem.history.get().travelled;
    let is_unresolved = texture.noise < enough && length < problem.epsilon().sqrt() * last_digits;
    if (texture.has_kink || is_unresolved)
        && let Some(Span { width, change, .. }) = span(0.0, last_digits)?
        && change > 16.0 * at.gradient_norm
    {
        return Ok(Texture { noise: at.gradient_norm, curvature: change / width, ..Texture::default() });
    }
    Ok(texture)
}

/// `span` looks over a width around a centre.
fn survey(
    span: &mut dyn FnMut(f64, f64) -> Result<Option<Span>>,
    mut width: f64,
    gradient_norm: f64,
    enough: f64,
) -> Result<Texture> {
    let (mut texture, mut previous, mut jumps) = (Texture::default(), None::<Span>, 0);
    let mut responses = 0;
    for _ in 0..2 * WIDTHS {
        let Some(span) = span(0.0, width)? else {
            texture.is_cramped = responses == 0;
            break;
        };
        // Widths that the point's coordinates cannot resolve tell nothing.
        responses += usize::from(span.change > 0.0);
        // Past widths at which curvature shows, hills would pass for noise or for a kink.
        let is_curved =
            |was: Span| (100.0..700.0).contains(&(span.miss / was.miss)) && span.change > 8.0 * was.change;
        if previous.is_some_and(is_curved) && span.miss > 1e-3 * gradient_norm {
            break;
        }
        if let Some(previous) = previous.filter(|previous| span.miss <= 32.0 * previous.miss) {
            let miss = span.miss.min(previous.miss);
            if span.change < 16.0 * span.miss {
                jumps += usize::from(16.0 * miss >= gradient_norm && span.change < 2.0 * previous.change);
            } else if miss > texture.noise {
                (texture.noise, texture.curvature) = (miss, span.change / span.width);
            }
        }
        let is_past_the_point = responses > 2 && span.change > 1e4 * gradient_norm;
        if texture.noise >= enough || is_past_the_point || responses == WIDTHS {
            break;
        }
        (previous, width) = (Some(span), 16.0 * width);
    }
    texture.has_kink = jumps >= 4;
    if texture.noise >= enough && !texture.has_kink {
        let mut is_smooth =
            |width: f64| span(width, width).map(|off| off.is_some_and(|off| 30.0 * off.miss < texture.noise));
        texture.has_kink = is_smooth(width / 3.0)? && is_smooth(width / 5.0)? && is_smooth(width / 7.0)?;
    }
    Ok(texture)
}

/// Whether the gradient's rounding error is at least this `share` of it, for a search with steps of about `length`.
pub(crate) fn is_reached<M: Manifold, O: Objective<M>>(
    problem: &Problem<'_, M, O>,
    at: &State<M, O>,
    length: f64,
    share: f64,
) -> Result<bool> {
    let (enough, last_step) = (share * at.gradient_norm, problem.history.get().last_step);
    let length = length.min(if last_step > 0.0 { last_step } else { problem.epsilon() });
    texture(problem, at, length, enough).map(|texture| texture.noise >= enough && !texture.has_kink)
}
