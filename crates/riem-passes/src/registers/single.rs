//! A "vector" of one lane, for a batch of one large matrix.

use super::{Arithmetic, Floats, InstructionSet, Lanes};

#[derive(Clone, Copy)]
pub(crate) struct Single<S>(pub(crate) S);

macro_rules! scalar {
    ($($name:ident($($argument:ident),*) = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: f64),*) -> f64 {
            $body
        }
    )*};
}

impl<S: InstructionSet> Arithmetic for Single<S> {
    type Number = f64;
    type V = f64;
    type Mask = bool;
    const CAPACITY: usize = 16;
    const SIZE: usize = 0;

    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.vectorize(work)
    }

    scalar! {
        splat(x) = x;
        add(a, b) = a + b;
        sub(a, b) = a - b;
        mul(a, b) = a * b;
        div(a, b) = a / b;
        max(a, b) = if a > b { a } else { b };
        min(a, b) = if a < b { a } else { b };
        mul_add(a, b, c) = c + a * b;
        mul_sub(a, b, c) = c - a * b;
        sqrt(a) = a.sqrt();
        abs(a) = a.abs();
        sum(a) = a;
    }

    #[inline(always)]
    fn less(self, a: f64, b: f64) -> bool {
        a < b
    }

    #[inline(always)]
    fn select(self, mask: bool, if_true: f64, if_false: f64) -> f64 {
        if mask { if_true } else { if_false }
    }

    #[inline(always)]
    fn any(self, mask: bool) -> bool {
        mask
    }
}

impl<S: InstructionSet> Lanes for Single<S> {
    type Set = S;
    type Floats = Floats<S>;

    #[inline(always)]
    fn instruction_set(self) -> S {
        self.0
    }

    #[inline(always)]
    fn floats(self) -> Floats<S> {
        Floats(self.0)
    }

    #[inline(always)]
    fn reciprocal_root(self, a: f64) -> f64 {
        a.sqrt().recip()
    }

    #[inline(always)]
    fn narrow(self, a: f64, _: usize) -> [S::f32s; 1] {
        [self.0.splat_f32s(a as f32)]
    }

    #[inline(always)]
    fn gather(self, dst: &mut [f64], sources: &[f64]) {
        dst.copy_from_slice(sources);
    }

    #[inline(always)]
    fn scatter(self, source: &[f64], mut sink: impl FnMut(usize, usize, &[f64])) {
        sink(0, 0, source);
    }
}
