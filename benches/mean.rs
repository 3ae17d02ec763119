use criterion::{Criterion, Throughput};
use riem_bench::generate::covariances;
use riem_core::Random;
use riem_stats::Stack;

/// Validation is included. The pairs of counts show how the time grows with ten times the matrices.
pub(crate) fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("mean");
    for (count, n) in
        [(20, 3), (20_000, 3), (200_000, 3), (5000, 8), (576, 22), (5760, 22), (200, 64), (5, 157)]
    {
        let data = covariances(count, n, &mut Random::new(0));
        let mean = || Stack::new(&data, n).and_then(|stack| riem_stats::mean(&stack));
        group.throughput(Throughput::Elements(count as u64));
        group.bench_function(format!("{count} of {n}x{n}"), |b| {
            b.iter(|| assert!(mean().is_ok_and(|mean| mean.converged())))
        });
    }
}
