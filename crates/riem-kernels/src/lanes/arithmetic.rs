use bytemuck::Pod;

/// Arithmetic on a vector of lanes. It compiles to SIMD instructions only when inlined into [`run`](Self::run).
pub(crate) trait Arithmetic: Copy + Send + Sync {
    /// What one lane holds.
    type Number: Pod;
    type V: Pod;
    type Mask: Copy;
    const WIDTH: usize = size_of::<Self::V>() / size_of::<Self::Number>();
    /// Whether sixteen accumulators and their operands fit in registers.
    const ROOMY: bool;
    /// The one matrix size that this type is compiled for, with every loop unrolled, or 0 for any size.
    const SIZE: usize;

    /// Runs `work` with this instruction set enabled.
    fn run<R>(self, work: impl FnOnce() -> R) -> R;

    /// Runs one O(n³) step from within [`run`](Self::run), as a function of its own unless the size is fixed.
    #[inline(always)]
    fn step<R>(self, work: impl FnOnce() -> R) -> R {
        #[inline(never)]
        fn apart<L: Arithmetic, R>(l: L, work: impl FnOnce() -> R) -> R {
            l.run(work)
        }
        if Self::SIZE == 0 { apart(self, work) } else { work() }
    }

    /// `n`, as a constant if the size is fixed.
    #[inline(always)]
    fn size(self, n: usize) -> usize {
        if Self::SIZE == 0 { n } else { Self::SIZE }
    }

    /// `entry` if it is a vector, and in every lane if it is a number.
    #[inline(always)]
    fn widen<E: Pod>(self, entry: E) -> Self::V {
        if size_of::<E>() == size_of::<Self::V>() {
            bytemuck::cast(entry)
        } else {
            self.splat(bytemuck::cast(entry))
        }
    }

    fn splat(self, x: Self::Number) -> Self::V;
    fn add(self, a: Self::V, b: Self::V) -> Self::V;
    fn sub(self, a: Self::V, b: Self::V) -> Self::V;
    fn mul(self, a: Self::V, b: Self::V) -> Self::V;
    fn div(self, a: Self::V, b: Self::V) -> Self::V;
    fn max(self, a: Self::V, b: Self::V) -> Self::V;
    fn min(self, a: Self::V, b: Self::V) -> Self::V;
    /// `c + a·b`.
    fn mul_add(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V;
    /// `c − a·b`.
    fn mul_sub(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V;
    fn sqrt(self, a: Self::V) -> Self::V;
    fn abs(self, a: Self::V) -> Self::V;
    /// `a < b`, which is false for a NaN.
    fn less(self, a: Self::V, b: Self::V) -> Self::Mask;
    fn select(self, mask: Self::Mask, if_true: Self::V, if_false: Self::V) -> Self::V;
    fn any(self, mask: Self::Mask) -> bool;
    /// The sum of the lanes.
    fn sum(self, a: Self::V) -> Self::Number;
}
