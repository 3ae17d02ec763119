use std::fmt::{Debug, Display, LowerExp};
use std::iter::Sum;

use num_traits::{Float, FloatConst, NumAssign};

/// The floating-point type of a manifold: `f64` or `f32`.
pub trait Real:
    Float + FloatConst + NumAssign + Sum + Debug + Display + LowerExp + Send + Sync + 'static
{
    /// The nearest value to `value`.
    fn of(value: f64) -> Self;

    /// This value as an `f64`.
    fn as_f64(self) -> f64;
}

impl Real for f64 {
    #[inline]
    fn of(value: f64) -> Self {
        value
    }

    #[inline]
    fn as_f64(self) -> f64 {
        self
    }
}

impl Real for f32 {
    #[inline]
    fn of(value: f64) -> Self {
        value as f32
    }

    #[inline]
    fn as_f64(self) -> f64 {
        f64::from(self)
    }
}
