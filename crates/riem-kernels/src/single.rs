//! A "batch" of one large matrix, on faer.

use bytemuck::{Pod, cast_slice};
use faer::dyn_stack::StackReq;
use faer::linalg::evd::tridiag::{tridiag_in_place, tridiag_in_place_scratch};
use faer::linalg::householder::{
    apply_block_householder_sequence_on_the_left_in_place_scratch,
    apply_block_householder_sequence_on_the_left_in_place_with_conj,
};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::qr::no_pivoting::factor::recommended_block_size;
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::{temp_mat_scratch, temp_mat_zeroed};
use faer::mat::AsMatMut;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Conj, MatMut, MatRef, Par};

use crate::dense::{Dense, with_scratch};
use crate::lanes::{
    Arithmetic, Doubles, Floats, InstructionSet, Lanes, Product, Triangle, each_mut, spectrum, transpose,
};

#[derive(Clone, Copy)]
pub(crate) struct Single<S>(pub(crate) S);

/// faer prefers columns, so it is shown every row-major matrix as its transpose.
fn transposed(rows: &[f64], n: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(rows, n, n)
}

fn transposed_mut(rows: &mut [f64], n: usize) -> MatMut<'_, f64> {
    MatMut::from_column_major_slice_mut(rows, n, n)
}

fn structure(triangle: Triangle) -> BlockStructure {
    match triangle {
        Triangle::Full => BlockStructure::Rectangular,
        Triangle::Lower => BlockStructure::TriangularLower,
        Triangle::Upper => BlockStructure::TriangularUpper,
    }
}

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
    const ROOMY: bool = false;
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

    fn product<A: Pod, B: Pod>(self, n: usize, dst: &mut [f64], a: &[A], b: &[B], kind: Product) {
        // The transpose of a·bᵀ is b·aᵀ.
        matmul(
            transposed_mut(dst, n),
            structure(if kind.lower_only { Triangle::Upper } else { Triangle::Full }),
            if kind.accumulate { Accum::Add } else { Accum::Replace },
            transposed(cast_slice(b), n).transpose(),
            structure(kind.b),
            transposed(cast_slice(a), n),
            structure(kind.a).transpose(),
            1.0,
            Par::Seq,
        );
    }

    fn cholesky(self, n: usize, a: &mut [f64], r: &mut [f64]) {
        transpose(n, r, a);
        if f64::cholesky_in_place(transposed_mut(r, n)) {
            (1..n).for_each(|i| r[i * n..][..i].fill(0.0));
        } else {
            r.fill(f64::NAN);
        }
    }

    fn invert(self, n: usize, _: &[f64], r: &[f64], inverse: &mut [f64]) {
        inverse.fill(0.0);
        invert_lower_triangular(transposed_mut(inverse, n), transposed(r, n), Par::Seq);
    }

    fn eigen(
        self,
        n: usize,
        a: &mut [f64],
        values: &mut [f64],
        vectors: Option<&mut [f64]>,
        gap_limit: f64,
        work: &mut [f64],
    ) {
        if !(0..n).all(|i| a[i * n..][..=i].iter().all(|entry| entry.is_finite())) {
            return values.fill(f64::NAN);
        }
        let mut vectors = vectors;
        if n > 2 && by_twisting(self, n, a, values, vectors.as_deref_mut(), gap_limit, work) {
            return;
        }
        if !f64::eigen_into(transposed(a, n).transpose(), values, vectors.map(|rows| transposed_mut(rows, n)))
        {
            values.fill(f64::NAN);
        }
    }
}

/// faer's reflections around the O(n²) tridiagonal solver. It returns false, with `a` untouched, if the
/// eigenvalues are too close for that.
fn by_twisting<S: InstructionSet>(
    l: Single<S>,
    n: usize,
    a: &[f64],
    values: &mut [f64],
    vectors: Option<&mut [f64]>,
    gap_limit: f64,
    work: &mut [f64],
) -> bool {
    let block = recommended_block_size::<f64>(n, n);
    let needed = StackReq::all_of(&[
        temp_mat_scratch::<f64>(n, n),
        temp_mat_scratch::<f64>(block, n),
        tridiag_in_place_scratch::<f64>(n, Par::Seq, Default::default()),
        apply_block_householder_sequence_on_the_left_in_place_scratch::<f64>(n, block, n),
    ]);
    with_scratch(needed, |stack| {
        let (mut reduced, stack) = temp_mat_zeroed::<f64, _, _>(n, n, stack);
        let (mut blocks, stack) = temp_mat_zeroed::<f64, _, _>(block, n - 1, stack);
        let (mut reduced, mut blocks) = (reduced.as_mat_mut(), blocks.as_mat_mut());
        reduced.copy_from_triangular_lower(transposed(a, n).transpose());
        tridiag_in_place(reduced.rb_mut(), blocks.rb_mut(), Par::Seq, stack, Default::default());
        let (d, rest) = work.split_at_mut(n);
        let (e, spare) = rest.split_at_mut(n);
        for i in 0..n {
            (d[i], e[i]) = (reduced[(i, i)], if i + 1 < n { reduced[(i + 1, i)] } else { 0.0 });
        }
        spectrum::eigenvalues(l, d, e, values, spare);
        let Some(rows) = vectors else { return values.iter().all(|value| value.is_finite()) };
        let size = spectrum::size(l, d, e);
        if !spectrum::are_apart(l, values, size, gap_limit) {
            return false;
        }
        eigenvectors(l.0, d, e, values, rows);
        spectrum::orthogonalise_neighbours(l, values, size, gap_limit, rows);
        let (reflections, target) =
            (reduced.rb().submatrix(1, 0, n - 1, n - 1), transposed_mut(rows, n).subrows_mut(1, n - 1));
        apply_block_householder_sequence_on_the_left_in_place_with_conj(
            reflections,
            blocks.rb(),
            Conj::No,
            target,
            Par::Seq,
            stack,
        );
        true
    })
}

/// The eigenvectors of one tridiagonal matrix, with one eigenvalue in each lane.
fn eigenvectors<S: InstructionSet>(simd: S, d: &[f64], e: &[f64], values: &[f64], rows: &mut [f64]) {
    let (l, n, width) = (Doubles::<S, 2>(simd), d.len(), 2 * S::F64_LANES);
    l.run(
        #[inline(always)]
        || {
            let mut storage = vec![l.splat(0.0); 6 * n];
            let (matrix, rest) = storage.split_at_mut(2 * n);
            for (entry, &number) in matrix.iter_mut().zip(d.iter().chain(e)) {
                *entry = l.splat(number);
            }
            let ((d, e), (z, work)) = (matrix.split_at(n), rest.split_at_mut(n));
            for (values, rows) in values.chunks(width).zip(rows.chunks_mut(width * n)) {
                let mut value = l.splat(values[0]);
                each_mut(&mut value)[..values.len()].copy_from_slice(values);
                spectrum::eigenvectors(l, d, e, &[value], z, work);
                l.scatter(
                    z,
                    #[inline(always)]
                    |lane, at, numbers| {
                        if lane < values.len() {
                            rows[lane * n + at..][..numbers.len()].copy_from_slice(numbers);
                        }
                    },
                );
            }
        },
    );
}
