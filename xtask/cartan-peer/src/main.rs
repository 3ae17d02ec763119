//! `cartan-peer N FILE` reads raw `f64` matrices of size `N`, and prints the best seconds of three means and then
//! the mean's entries. It prints nothing for a size that it was not compiled for.

use std::time::Instant;

use cartan::manifolds::Spd;
use cartan::optim::{FrechetConfig, frechet_mean};
use nalgebra::SMatrix;

fn time<const N: usize>(numbers: &[f64]) {
    let points: Vec<SMatrix<f64, N, N>> = numbers.chunks_exact(N * N).map(SMatrix::from_row_slice).collect();
    let run = |_| {
        let began = Instant::now();
        let mean = frechet_mean(&Spd::<N>, &points, None, &FrechetConfig::default()).point;
        (began.elapsed().as_secs_f64(), mean)
    };
    if let Some((seconds, mean)) = (0..3).map(run).min_by(|a, b| a.0.total_cmp(&b.0)) {
        std::iter::once(&seconds).chain(mean.iter()).for_each(|number| println!("{number:e}"));
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().collect();
    let [_, n, path] = &arguments[..] else { return Err("usage: cartan-peer N FILE".into()) };
    let numbers: Vec<f64> =
        std::fs::read(path)?.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
    match n.parse()? {
        3 => time::<3>(&numbers),
        8 => time::<8>(&numbers),
        22 => time::<22>(&numbers),
        _ => {}
    }
    Ok(())
}
