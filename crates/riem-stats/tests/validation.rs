//! Refusals and remedies.

mod common;

use common::*;
use riem_core::Random;
use riem_stats::*;

const N: usize = 6;

fn refusal(stack: &[Matrix]) -> InvalidMatrices {
    match Stack::new(&flat(stack), N) {
        Err(Error::Invalid(invalid)) => invalid,
        other => panic!("{other:?}"),
    }
}

/// Full-rank matrices of size `N − 1`, and an orthonormal map that gives them an average reference.
fn referenced(count: usize, random: &mut Random) -> (Vec<Matrix>, Matrix) {
    let centring = Mat::from_fn(N, N - 1, |i, j| f64::from(i == j) - 1.0 / N as f64);
    (matrices(count, N - 1, random), centring.qr().compute_thin_Q())
}

#[test]
fn each_defect_is_named_in_any_units() {
    type Spoil = fn(&mut Matrix);
    let cases: [(Spoil, &str); 6] = [
        (|a| a[(4, 1)] = f64::NAN, "NaN in row 4, column 1"),
        (|a| a[(2, 2)] = f64::INFINITY, "inf in row 2"),
        (|a| a[(0, 3)] *= 1.001, "not symmetric: entries (0, 3)"),
        (|a| *a = congruent(&diagonal(N, |i| f64::from(i != 2)), a), "channel 2 is dead"),
        (|a| a[(1, 1)] *= -1.0, "negative eigenvalue"),
        (|a| *a = Mat::from_fn(N, N, |i, j| a[(i.max(1), j.max(1))]), "rank 5 of 6"),
    ];
    for ((spoil, cause), scale) in
        cases.into_iter().flat_map(|case| [1e-90, 1.0, 1e90].map(|scale| (case, scale)))
    {
        let unit = diagonal(N, |i| scale * [1.0, 1e-9][i % 2]);
        let mut stack: Vec<Matrix> =
            matrices(40, N, &mut Random::new(1)).iter().map(|a| congruent(&unit, a)).collect();
        [5, 38].into_iter().for_each(|index| spoil(&mut stack[index]));
        let message = refusal(&stack).to_string();
        assert!(
            [cause, "matrix 5 ", "2 of 40 (5, 38)", "`skip_invalid`"]
                .iter()
                .all(|part| message.contains(part)),
            "{message}"
        );

        let (data, weights) = (flat(&stack), (0..40).map(f64::from).collect::<Vec<_>>());
        let kept = Validation::default().skip_invalid(true).apply(&data, N).unwrap();
        assert_eq!(kept.warnings(), [Warning::Skipped(vec![5, 38])]);
        let (rest, rest_weights): (Vec<Matrix>, Vec<f64>) =
            kept.indices().iter().map(|&i| (stack[i].clone(), weights[i])).unzip();
        let expected =
            mean_with(&Stack::new(&flat(&rest), N).unwrap(), &Options::default().weights(&rest_weights))
                .unwrap();
        assert_eq!(mean_with(&kept, &Options::default().weights(&weights)).unwrap().matrix, expected.matrix);
    }
}

#[test]
fn a_shared_null_space_is_projected_away() {
    for unit in
        [diagonal(N, |_| 1.0), diagonal(N, |i| [1e-5, 1e-14][i % 2]), diagonal(N, |i| f64::from(i != 3))]
    {
        let (small, basis) = referenced(30, &mut Random::new(2));
        let map = &unit * &basis;
        let stack: Vec<Matrix> = small.iter().map(|a| congruent(&map, a)).collect();
        let (invalid, data) = (refusal(&stack), flat(&stack));
        assert_eq!((invalid.defects().len(), invalid.remedy()), (30, Remedy::Project));
        let projected = Validation::default().project(true).apply(&data, N).unwrap();
        let expected =
            congruent(&map, &unflat(&mean(&Stack::new(&flat(&small), N - 1).unwrap()).unwrap().matrix));
        let found = mean(&projected).unwrap().matrix;
        for (i, j) in (0..N).flat_map(|i| (0..N).map(move |j| (i, j))) {
            assert!(
                (found[i * N + j] - expected[(i, j)]).abs()
                    <= 1e-7 * (expected[(i, i)] * expected[(j, j)]).sqrt()
            );
        }
        let length = N * (N + 1) / 2;
        let vector = &tangent_vectors(&projected, &data[..N * N]).unwrap()[length..2 * length];
        assert!(
            (vector.iter().copied().fold(0.0, f64::hypot) - relative_log(&small[1], &small[0]).norm_l2())
                .abs()
                < 1e-8
        );
        let outside = flat(&[diagonal(N, |_| 1.0)]);
        assert!(matches!(
            Validation::default().subspace_of(&projected).apply(&outside, N),
            Err(Error::Shape(_))
        ));
    }
}

#[test]
fn differing_null_spaces_need_shrinking() {
    let mut random = Random::new(3);
    let stack: Vec<Matrix> = (0..10)
        .map(|_| congruent(&rotation(N, &mut random), &diagonal(N, |k| k.saturating_sub(2) as f64)))
        .collect();
    assert!(
        refusal(&stack).remedy() == Remedy::Shrink && refusal(&stack).to_string().contains("rank 3 of 6")
    );
    let (data, shrunk) =
        (flat(&stack), flat(&stack.iter().map(|a| 0.9 * a + diagonal(N, |_| 0.1)).collect::<Vec<_>>()));
    let found = mean(&Validation::default().shrink(0.1).apply(&data, N).unwrap()).unwrap();
    near(&unflat(&found.matrix), &unflat(&mean(&Stack::new(&shrunk, N).unwrap()).unwrap().matrix), 1e-10);
    let check = Validation::default().check(&data, N).unwrap();
    assert!(check.shared_rank == N && check.matrices.iter().all(|matrix| matrix.rank == Some(3)));
}

#[test]
fn tolerances_follow_the_stored_precision() {
    let (small, basis) = referenced(30, &mut Random::new(4));
    let singular: Vec<f64> = flat(&small.iter().map(|a| congruent(&basis, a)).collect::<Vec<_>>());
    let widened = |data: &[f64]| data.iter().map(|&entry| f64::from(entry as f32)).collect::<Vec<_>>();
    let rounded = widened(&singular);
    let message = Stack::new(&rounded, N).unwrap_err().to_string();
    assert!(message.contains("rank 5 of 6") && message.contains("`project`"), "{message}");
    assert!(mean(&Validation::default().project(true).apply(&rounded, N).unwrap()).unwrap().converged());

    let mut lopsided =
        widened(&flat(&[congruent(&rotation(N, &mut Random::new(0)), &diagonal(N, |k| [1.0, 4e-7][k / 5]))]));
    lopsided[1] = f64::from((lopsided[1] as f32).next_up().next_up().next_up());
    assert!(matches!(Stack::new(&lopsided, N).unwrap().warnings(), [Warning::IllConditioned { .. }]));
    assert!(
        Validation::default()
            .precision(f64::EPSILON)
            .apply(&lopsided, N)
            .unwrap_err()
            .to_string()
            .contains("symmetric")
    );
}

#[test]
fn bad_shapes_weights_and_options() {
    assert!(matches!(Stack::new(&[], 2), Err(Error::Empty)));
    for n in [0, 2, usize::MAX] {
        assert!(matches!(Stack::new(&[1.0; 3], n), Err(Error::Shape(_))));
    }
    let stack = Stack::new(&[1.0, 2.0], 1).unwrap();
    for weights in [&[1.0][..], &[1.0, -1.0], &[0.0, 0.0], &[f64::NAN, 1.0]] {
        assert!(matches!(mean_with(&stack, &Options::default().weights(weights)), Err(Error::Weights(_))));
    }
    assert!(
        (mean_with(&stack, &Options::default().weights(&[f64::MAX; 2])).unwrap().matrix[0] - 2_f64.sqrt())
            .abs()
            < 1e-15
    );
    for options in [Options::default().tolerance(-1.0), Options::default().start(&[-1.0])] {
        assert!(matches!(mean_with(&stack, &options), Err(Error::Options(_))));
    }
    assert!(matches!(Validation::default().shrink(2.0).apply(&[1.0], 1), Err(Error::Options(_))));
    assert!(matches!(Validation::default().skip_invalid(true).apply(&[-1.0], 1), Err(Error::Invalid(_))));
    assert!(matches!(Validation::default().monitor(&|_| false).apply(&[1.0], 1), Err(Error::Interrupted)));
}
