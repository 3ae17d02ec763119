//! Equality of points and of tangent vectors: exact, and by the traits of `approx`.

use std::borrow::Borrow;

use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use faer::Mat;

use crate::{LowRank, LowRankTangent, Scalar, SpdPoint, SpdTangent};

fn all_entries<T: Scalar>(
    a: impl Borrow<Mat<T>>,
    b: impl Borrow<Mat<T>>,
    agree: impl Fn(&T, &T) -> bool,
) -> bool {
    let (a, b) = (a.borrow(), b.borrow());
    let agree_in = |j: usize| a.col_as_slice(j).iter().zip(b.col_as_slice(j)).all(|(x, y)| agree(x, y));
    a.shape() == b.shape() && (0..a.ncols()).all(agree_in)
}

macro_rules! compare_by {
    ($name:ident, $entries:ident, $what:literal) => {
        #[doc = concat!("Entry by entry, of ", $what, ".")]
        impl<T: Scalar> PartialEq for $name<T> {
            fn eq(&self, other: &Self) -> bool {
                all_entries(self.$entries(), other.$entries(), T::eq)
            }
        }

        impl<T: Scalar + AbsDiffEq<Epsilon = T>> AbsDiffEq for $name<T> {
            type Epsilon = T;

            fn default_epsilon() -> T {
                T::default_epsilon()
            }

            fn abs_diff_eq(&self, other: &Self, epsilon: T) -> bool {
                all_entries(self.$entries(), other.$entries(), |x, y| x.abs_diff_eq(y, epsilon))
            }
        }

        impl<T: Scalar + RelativeEq<Epsilon = T>> RelativeEq for $name<T> {
            fn default_relative_epsilon() -> T {
                T::default_relative_epsilon()
            }

            fn default_max_relative() -> T {
                T::default_max_relative()
            }

            fn relative_eq(&self, other: &Self, epsilon: T, max_relative: T) -> bool {
                all_entries(self.$entries(), other.$entries(), |x, y| x.relative_eq(y, epsilon, max_relative))
            }
        }

        impl<T: Scalar + UlpsEq<Epsilon = T>> UlpsEq for $name<T> {
            fn default_max_ulps() -> u32 {
                T::default_max_ulps()
            }

            fn ulps_eq(&self, other: &Self, epsilon: T, max_ulps: u32) -> bool {
                all_entries(self.$entries(), other.$entries(), |x, y| x.ulps_eq(y, epsilon, max_ulps))
            }
        }
    };
}
compare_by!(SpdPoint, matrix, "the matrix");
compare_by!(SpdTangent, whitened, "the whitened matrix");
compare_by!(LowRank, to_dense, "the whole matrix, which this forms");
compare_by!(LowRankTangent, coordinates, "the coordinates in the point's factors");
