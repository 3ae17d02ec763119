//! Many means in one call.

use riem_core::Random;
use riem_stats::*;

use crate::METRICS;
use crate::bound::{is_true_or_a_bound, spread_out};
use crate::common::*;

#[test]
fn each_group_gets_its_karcher_mean() {
    let random = &mut Random::new(1);
    for (size, n, spread) in [(1, 3, 1.0), (2, 1, 9.0), (20, 3, 2.0), (3, 3, 11.0), (5, 2, 6.0), (4, 7, 4.0)]
    {
        let all = spread_out(19 * size, n, spread, random);
        let (data, weights) = (flat(&all), all.iter().map(|_| random.uniform(0.1, 1.0)).collect::<Vec<_>>());
        let means =
            group_means(&Stack::new(&data, n).unwrap(), size, &Options::default().weights(&weights)).unwrap();
        assert_eq!(means.len(), 19);
        for (mean, (group, weights)) in means.iter().flatten().zip(all.chunks(size).zip(weights.chunks(size)))
        {
            is_true_or_a_bound(mean, group, weights);
        }
        assert!(means.iter().all(|mean| mean.as_ref().is_some_and(|mean| mean.gradient_norm <= 1e-8)));
    }
}

#[test]
fn a_group_is_as_it_would_be_alone_at_any_scale() {
    let random = &mut Random::new(2);
    let scaled = |(index, a): (usize, Matrix)| 1e40_f64.powi(index as i32 / 4 % 7 - 3) * a;
    let data = flat(&matrices(40, 3, random).into_iter().enumerate().map(scaled).collect::<Vec<_>>());
    for options in METRICS.map(|metric| Options::default().metric(metric)) {
        let means = group_means(&Stack::new(&data, 3).unwrap(), 4, &options).unwrap();
        for (mean, group) in means.into_iter().zip(data.chunks(36)) {
            let alone = mean_with(&Stack::new(group, 3).unwrap(), &options).unwrap();
            near(&unflat(&mean.unwrap().matrix), &unflat(&alone.matrix), 2e-8);
        }
    }
}

#[test]
fn matrices_left_out_shorten_their_own_group() {
    let all = matrices(36, 3, &mut Random::new(3));
    let mut data = flat(&all);
    for index in [3, 4, 5, 7] {
        data[index * 9] = f64::NAN;
    }
    let stack = Validation::default().skip_invalid(true).apply(&data, 3).unwrap();
    let means = group_means(&stack, 3, &Options::default()).unwrap();
    assert!(means[1].is_none());
    is_true_or_a_bound(means[2].as_ref().unwrap(), &all[6..9], &[1.0, 0.0, 1.0]);
    is_true_or_a_bound(means[11].as_ref().unwrap(), &all[33..], &[1.0; 3]);
}

#[test]
fn a_size_that_does_not_divide_the_stack_is_refused() {
    let stack = Stack::new(&[1.0, 2.0, 3.0], 1).unwrap();
    assert!(
        [0, 2]
            .iter()
            .all(|&size| matches!(group_means(&stack, size, &Options::default()), Err(Error::Shape(_))))
    );
}

#[test]
fn each_group_gets_the_median_that_it_has_alone() {
    let random = &mut Random::new(3);
    for (size, n, spread) in [(1, 3, 1.0), (3, 1, 9.0), (20, 3, 2.0), (3, 3, 6.0), (5, 2, 4.0), (6, 7, 1.0)] {
        let mut all = spread_out(11 * size, n, spread, random);
        // The first group's median is a matrix that it has several times.
        (1..size.div_ceil(2)).for_each(|index| all[index] = all[0].clone());
        let (data, weights) = (flat(&all), all.iter().map(|_| random.uniform(0.5, 1.0)).collect::<Vec<_>>());
        let options = |weights| Options::default().weights(weights).tolerance(1e-10);
        let medians = group_medians(&Stack::new(&data, n).unwrap(), size, &options(&weights)).unwrap();
        assert_eq!(medians.len(), 11);
        for (found, (group, weights)) in
            medians.into_iter().zip(data.chunks(size * n * n).zip(weights.chunks(size)))
        {
            let (found, alone) =
                (found.unwrap(), median(&Stack::new(group, n).unwrap(), &options(weights)).unwrap());
            assert!(found.converged());
            near(&unflat(&found.matrix), &unflat(&alone.matrix), 1e-7);
        }
    }
}
