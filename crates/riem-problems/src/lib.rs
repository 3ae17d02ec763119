//! Ready-made objectives: the centre of mass, and the test functions of Ferreira, Louzeiro and Prudente.
//! Each has its cost, gradient and Hessian.
//!
//! | objective | manifold |
//! |---|---|
//! | [`CenterOfMass`] | any with a logarithm |
//! | [`Karcher`], the same on batched SIMD kernels | `Spd` |
//! | [`Problem1`], [`Problem2`], [`H1`], [`H2`] | `Orthant` |
//! | [`Problem3`], [`Problem4`] | `Spd` |
//! | [`SphereDistance`] | `Sphere` |
//!
//! ```
//! use riem_manifolds::{Sphere, faer::col};
//! use riem_problems::CenterOfMass;
//! use riem_solvers::Lbfgs;
//!
//! let sphere = Sphere::new(2);
//! let objective = CenterOfMass::new(&sphere, vec![col![1.0, 0.0], col![0.0, 1.0]])?;
//! let report = Lbfgs::default().minimize(&sphere, &objective, col![1.0, 0.0])?;
//! assert!(report.converged() && (report.point[0] - 0.5_f64.sqrt()).abs() < 1e-8);
//! # Ok::<(), riem_core::Error>(())
//! ```

mod center_of_mass;
mod coupled;
mod determinant;
mod karcher;
mod profile;
mod separable;
mod sphere_distance;

pub use center_of_mass::CenterOfMass;
pub use coupled::{H1, H2};
pub use determinant::{Problem3, Problem4};
pub use karcher::{Karcher, KarcherCache};
pub use separable::{Problem1, Problem2};
pub use sphere_distance::SphereDistance;
