//! Riemannian manifolds on [`faer`], in `f64` (the default) or `f32`.
//!
//! | manifold | points | a step follows |
//! |---|---|---|
//! | [`Euclidean`], [`EuclideanMatrices`] | vectors, matrices | a straight line |
//! | [`Symmetric`], [`SkewSymmetric`] | square matrices with `Xᵀ = ±X` | a straight line |
//! | [`Orthant`] | positive vectors | the geodesic |
//! | [`Sphere`] | unit vectors | the geodesic |
//! | [`Hyperbolic`] | vectors on the hyperboloid | the geodesic |
//! | [`PoincareBall`] | vectors in the unit ball | a straight chord |
//! | [`Simplex`] | positive vectors that sum to 1 | the geodesic |
//! | [`ComplexCircles`] | complex vectors of phases | the geodesic |
//! | [`Oblique`] | matrices with unit columns | normalising |
//! | [`Spd`] | symmetric positive definite matrices | the geodesic |
//! | [`Stiefel`] | matrices with orthonormal columns | a QR retraction |
//! | [`GeneralizedStiefel`] | matrices with `XᵀBX = I` | a QR retraction |
//! | [`Grassmann`] | subspaces, as orthonormal bases | a QR retraction |
//! | [`Rotations`] | orthogonal matrices of determinant 1 | a Cayley retraction |
//! | [`FixedRank`] | matrices of one rank, as their SVD | truncating the SVD |
//! | [`PsdFixedRank`] | semidefinite matrices of one rank, as factors | the geodesic |
//! | [`Elliptope`] | those with a unit diagonal | normalising |
//! | [`ComplexSphere`], [`ComplexStiefel`], [`ComplexGrassmann`], [`Unitary`], [`Hpd`] | the complex forms of the above | the real form's step |
//! | [`So2`], [`So3`], [`Se2`], [`Se3`] | a [`Rotation`] or a [`Pose`], in plain arrays of `f64` | a Cayley retraction |
//! | [`Vectors`], [`UnitVectors`] | arrays of `f64` of a constant length | a straight line, normalising |
//! | [`Product`], [`Power`] | pairs and lists of the above | each factor's step |
//!
//! Each states where it is accurate, in terms of the scalar's machine epsilon ε. An operation that could err by more
//! than 16√ε (2.4e-7, or 5.5e-3 in `f32`) returns an [`Error::Domain`](riem_core::Error::Domain) instead.
//!
//! ```
//! use riem_manifolds::faer::mat;
//! use riem_manifolds::{Logarithm, Spd, SpdPoint};
//!
//! let a = SpdPoint::new(mat![[2.0, 1.0], [1.0, 2.0]].as_ref())?;
//! let distance = Spd::new(2).distance(&SpdPoint::identity(2), &a)?;
//! assert!((distance - 3.0_f64.ln()).abs() < 1e-14);
//! # Ok::<(), riem_core::Error>(())
//! ```

mod circles;
mod comparison;
mod complex;
mod cut_locus;
mod entries;
mod euclidean;
mod factors;
mod fixed;
mod fixed_rank;
mod frames;
mod generalized_stiefel;
mod grassmann;
mod hessian_cache;
mod hyperbolic;
mod oblique;
mod orthant;
mod orthonormal;
mod poincare;
mod power;
mod product;
mod rotations;
mod semidefinite;
mod shape;
mod simplex;
mod spd;
mod sphere;
mod spheres;
mod stiefel;
mod symmetric;

pub use circles::ComplexCircles;
pub use complex::{ComplexGrassmann, ComplexSphere, ComplexStiefel, Hpd, HpdPoint, Unitary};
pub use euclidean::{Euclidean, EuclideanMatrices};
pub use faer;
pub use fixed::{Pose, Rotation, Se2, Se3, So2, So3, UnitVectors, Vectors};
pub use fixed_rank::{FixedRank, ImplicitMatrix, LowRank, LowRankTangent, Pattern};
pub use generalized_stiefel::GeneralizedStiefel;
pub use grassmann::Grassmann;
pub use hessian_cache::HessianCache;
pub use hyperbolic::Hyperbolic;
pub use oblique::Oblique;
pub use orthant::Orthant;
pub use poincare::PoincareBall;
pub use power::Power;
pub use product::Product;
#[doc(no_inline)]
pub use riem_core::{Embedded, Exponential, Logarithm, Manifold, Projection, Sample};
pub use rotations::Rotations;
pub use semidefinite::{Elliptope, PsdFixedRank};
pub use simplex::Simplex;
pub use spd::{Spd, SpdPoint, SpdTangent};
pub use sphere::Sphere;
pub use stiefel::Stiefel;
pub use symmetric::{SkewSymmetric, Symmetric};

/// The scalars of these manifolds: `f64` and `f32`.
pub trait Scalar: riem_kernels::dense::Dense {}

impl Scalar for f64 {}
impl Scalar for f32 {}
