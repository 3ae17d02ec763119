//! Fits a gate on two qubits to the states that it has made of known ones. Each is seen only up to its own phase.

use riem_core::{EuclideanObjective, Random, Result, Sample};
use riem_manifolds::faer::{Col, Mat, c64};
use riem_manifolds::{ComplexSphere, Unitary};
use riem_solvers::TrustRegions;

const STATES: usize = 4;

fn apply(gate: &Mat<c64>, state: &Col<c64>) -> Col<c64> {
    Col::from_fn(STATES, |i| (0..STATES).map(|j| gate[(i, j)] * state[j]).sum())
}

fn main() -> Result<()> {
    let (unitary, mut random) = (Unitary::new(STATES), Random::new(1));
    let controlled_not = Mat::from_fn(STATES, STATES, |i, j| c64::from(f64::from(i == [0, 1, 3, 2][j])));
    let mut experiment = |_| {
        let (input, phase) =
            (ComplexSphere::new(STATES).random_point(&mut random), c64::cis(random.uniform(0.0, 6.0)));
        let output = apply(&controlled_not, &input);
        (input, Col::from_fn(STATES, |i| phase * output[i]))
    };
    let experiments: Vec<_> = (0..40).map(&mut experiment).collect();

    // The sum of the infidelities 1 − |yᴴUx|².
    let objective = EuclideanObjective::joint(&unitary, |gate| {
        let (mut cost, mut gradient) = (0.0, Mat::<c64>::zeros(STATES, STATES));
        for (x, y) in &experiments {
            let overlap: c64 = apply(gate, x).iter().zip(y.iter()).map(|(made, y)| y.conj() * made).sum();
            cost += 1.0 - overlap.norm_sqr();
            gradient =
                Mat::from_fn(STATES, STATES, |i, j| gradient[(i, j)] - 2.0 * overlap * y[i] * x[j].conj());
        }
        (cost, gradient)
    });
    let report = TrustRegions::default().minimize(&unitary, &objective, unitary.random_point(&mut random))?;

    let trace: c64 = [0, 1, 3, 2].into_iter().enumerate().map(|(j, i)| report.point[(i, j)]).sum();
    let fidelity = trace.norm() / STATES as f64;
    println!("{report}\nthe fidelity with CNOT is {fidelity:.12}");
    assert!(report.converged() && fidelity > 1.0 - 1e-12);
    Ok(())
}
