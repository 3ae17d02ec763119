use pulp::Simd;

use super::Lanes;

/// `K` registers of the instruction set `S` as one vector. With `K > 1`, independent square roots and divisions
/// overlap, which pays while the batch still fits in cache.
#[derive(Clone, Copy)]
pub(crate) struct Wide<S, const K: usize>(pub(crate) S);

macro_rules! per_register {
    ($name:ident, $operation:ident, $first:ident $(, $rest:ident)*) => {
        #[inline(always)]
        fn $name(self, mut $first: Self::V $(, $rest: Self::V)*) -> Self::V {
            for k in 0..K {
                $first[k] = self.0.$operation($first[k] $(, $rest[k])*);
            }
            $first
        }
    };
}

impl<S: Simd, const K: usize> Lanes for Wide<S, K> {
    type V = [S::f64s; K];
    type Mask = [S::m64s; K];
    const ROOMY: bool = S::REGISTER_COUNT / K >= 32;

    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.vectorize(work)
    }

    #[inline(always)]
    fn across<W: pulp::WithSimd>(self, work: W) -> W::Output {
        self.0.vectorize(work)
    }

    #[inline(always)]
    fn splat(self, x: f64) -> Self::V {
        [self.0.splat_f64s(x); K]
    }

    per_register!(add, add_f64s, a, b);
    per_register!(sub, sub_f64s, a, b);
    per_register!(mul, mul_f64s, a, b);
    per_register!(div, div_f64s, a, b);
    per_register!(max, max_f64s, a, b);
    per_register!(min, min_f64s, a, b);
    per_register!(mul_add, mul_add_e_f64s, a, b, c);
    per_register!(mul_sub, negate_mul_add_e_f64s, a, b, c);
    per_register!(sqrt, sqrt_f64s, a);
    per_register!(abs, abs_f64s, a);

    #[inline(always)]
    fn less(self, a: Self::V, b: Self::V) -> Self::Mask {
        let mut mask = [self.0.less_than_f64s(a[0], b[0]); K];
        for k in 1..K {
            mask[k] = self.0.less_than_f64s(a[k], b[k]);
        }
        mask
    }

    #[inline(always)]
    fn select(self, mask: Self::Mask, mut if_true: Self::V, if_false: Self::V) -> Self::V {
        for k in 0..K {
            if_true[k] = self.0.select_f64s(mask[k], if_true[k], if_false[k]);
        }
        if_true
    }

    #[inline(always)]
    fn any(self, mask: Self::Mask) -> bool {
        let mut union = mask[0];
        for k in 1..K {
            union = self.0.or_m64s(union, mask[k]);
        }
        self.0.first_true_m64s(union) < S::F64_LANES
    }
}
