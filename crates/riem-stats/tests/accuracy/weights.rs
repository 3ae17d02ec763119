//! Only the ratios of weights matter, also where no one place sees them all.

use riem_core::Random;
use riem_stats::*;

use crate::METRICS;
use crate::common::*;

#[test]
fn a_distributed_mean_takes_weights_of_any_size() {
    let data = flat(&matrices(6, 4, &mut Random::new(1)));
    let parts: Vec<Stack<'_>> = data.chunks(2 * 16).map(|part| Stack::new(part, 4).unwrap()).collect();
    let ratios = [0.0, 0.0, 1.0, 7.0, 5.0, 7.0];
    for (metric, unit) in
        METRICS.into_iter().flat_map(|metric| [5e-324, 1e-200, 1e150, 2e307].map(|unit| (metric, unit)))
    {
        let (options, weights) = (Options::default().metric(metric), ratios.map(|ratio| ratio * unit));
        let found = distributed::mean(4, &options, |request| {
            let answer = |(part, weights)| distributed::partial_sums(part, Some(weights), request).unwrap();
            let add = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
            Ok(parts.iter().zip(weights.chunks(2)).map(answer).reduce(add).unwrap())
        });
        let expected = mean_with(&Stack::new(&data, 4).unwrap(), &options.weights(&ratios)).unwrap();
        near(&unflat(&found.unwrap().matrix), &unflat(&expected.matrix), 1e-7);
    }
}

#[test]
fn the_bound_holds_for_many_weights_from_a_start_in_other_units() {
    // The scale takes one exact step, which is only as good as the sum of the weights.
    let (data, weights) = ([2.0, 8.0].repeat(200_000), [vec![1.0; 2], vec![0.1; 399_998]].concat());
    let options = Options::default().weights(&weights).start(&[1e100]).tolerance(1e-10);
    let mean = mean_with(&Stack::new(&data, 1).unwrap(), &options).unwrap();
    assert!(
        mean.gradient_norm_is_bound && (mean.matrix[0] / 4.0).ln().abs() <= mean.gradient_norm,
        "{mean:?}"
    );
}
