//! The choice of instruction set and batch width.

#[cfg(target_arch = "aarch64")]
use pulp::aarch64::Neon;
#[cfg(target_arch = "x86_64")]
use pulp::x86::{V3, V4};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512(V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(V3),
    #[cfg(target_arch = "aarch64")]
    Neon(Neon),
    Scalar,
}

impl Instructions {
    /// Those that this processor has, best first.
    fn available() -> impl Iterator<Item = Self> {
        [
            #[cfg(target_arch = "x86_64")]
            V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            Neon::try_new().map(Self::Neon),
            Some(Self::Scalar),
        ]
        .into_iter()
        .flatten()
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Layout {
    /// One matrix at a time, on faer.
    Single,
    /// One matrix per lane of a register.
    Narrow(Instructions),
    /// One matrix per lane of two registers.
    Wide(Instructions),
}

/// A way to run passes. Results depend on it by rounding only.
#[derive(Clone, Copy, Debug)]
pub struct Kernel(pub(crate) Layout);

/// Evaluates an expression, generic in `$lanes`, with the kernel's implementation of `Lanes`.
macro_rules! with_lanes {
    ($kernel:expr, |$lanes:ident| $work:expr) => {
        match $kernel.0 {
            crate::kernel::Layout::Single => {
                let $lanes = crate::single::Single;
                $work
            }
            crate::kernel::Layout::Narrow(instructions) => with_lanes!(@instructions, 1, $lanes, $work),
            crate::kernel::Layout::Wide(instructions) => with_lanes!(@instructions, 2, $lanes, $work),
        }
    };
    (@$instructions:ident, $registers:literal, $lanes:ident, $work:expr) => {
        match $instructions {
            #[cfg(target_arch = "x86_64")]
            crate::kernel::Instructions::Avx512(simd) => with_lanes!(@@simd, $registers, $lanes, $work),
            #[cfg(target_arch = "x86_64")]
            crate::kernel::Instructions::Avx2(simd) => with_lanes!(@@simd, $registers, $lanes, $work),
            #[cfg(target_arch = "aarch64")]
            crate::kernel::Instructions::Neon(simd) => with_lanes!(@@simd, $registers, $lanes, $work),
            crate::kernel::Instructions::Scalar => with_lanes!(@@pulp::Scalar, 2, $lanes, $work),
        }
    };
    (@@$simd:expr, $registers:literal, $lanes:ident, $work:expr) => {{
        let $lanes = crate::lanes::Wide::<_, $registers>($simd);
        $work
    }};
}
pub(crate) use with_lanes;

impl Kernel {
    /// The fastest kernel for `count` matrices of size `n`. The number of threads plays no part, so that it
    /// cannot change a result.
    pub fn choose(n: usize, count: usize) -> Self {
        let instructions = Instructions::available().next().unwrap_or(Instructions::Scalar);
        let (narrow, wide) = (Self(Layout::Narrow(instructions)), Self(Layout::Wide(instructions)));
        let width = narrow.width();
        let largest = if width >= 4 { 256 } else { 32 };
        // A batch costs the same however few of its lanes are filled.
        let fewest = 1 + (width * n / 128).min(width - 1);
        if n > largest || count < fewest {
            Self(Layout::Single)
        } else if n <= 24 && count >= (n / 2).max(2) * width {
            wide
        } else {
            narrow
        }
    }

    /// Every kernel that this processor can run.
    pub fn available() -> Vec<Self> {
        let lanes = Instructions::available().flat_map(|set| [Layout::Narrow(set), Layout::Wide(set)]);
        lanes.chain([Layout::Single]).map(Self).collect()
    }

    /// The matrices in a batch.
    pub fn width(self) -> usize {
        fn width<L: crate::lanes::Lanes>(_: L) -> usize {
            L::WIDTH
        }
        with_lanes!(self, |lanes| width(lanes))
    }
}

impl std::fmt::Display for Kernel {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (Layout::Narrow(instructions) | Layout::Wide(instructions)) = self.0 else {
            return f.write_str("faer");
        };
        let name = match instructions {
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512(_) => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2(_) => "AVX2",
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon(_) => "NEON",
            Instructions::Scalar => "scalar",
        };
        write!(f, "{name} × {}", self.width())
    }
}
