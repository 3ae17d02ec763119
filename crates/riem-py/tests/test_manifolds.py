"""`riem.manifolds`: the operations, and problems on the complex and generalized manifolds."""

import pickle

import autograd.numpy as anp
import numpy as np
import pytest
import riem
import scipy.linalg
from riem import manifolds as m

B = np.array([[4.0, 1, 0], [1, 3, 1], [0, 1, 2]])
WITH_LOG = [
    *(m.Euclidean(2, 3), m.Orthant(3), m.Sphere(4), m.Hyperbolic(2), m.PoincareBall(2), m.Oblique(3, 2)),
    *(m.Grassmann(4, 2), m.Rotations(3), m.Spd(3), m.Symmetric(3), m.SkewSymmetric(3), m.ComplexCircles(3)),
    *(m.ComplexSphere(3), m.ComplexGrassmann(4, 2), m.Unitary(3), m.Hpd(3), m.Power(m.Hpd(2), 2)),
]
WITHOUT_LOG = [m.Simplex(3), m.Stiefel(4, 2), m.ComplexStiefel(4, 2), m.GeneralizedStiefel(B, 2), m.Elliptope(4, 2)]


def hermitian(rng, *shape):
    z = rng.normal(size=(*shape, 2 * shape[-1])) + 1j * rng.normal(size=(*shape, 2 * shape[-1]))
    return z @ z.conj().swapaxes(-1, -2)


@pytest.mark.parametrize("manifold", WITH_LOG, ids=repr)
def test_log_undoes_exp_and_has_the_distance_as_its_length(manifold):
    x = manifold.random_point(0)
    v = 0.7 * manifold.random_tangent(x, 1)
    np.testing.assert_allclose(manifold.log(x, manifold.exp(x, v)), v, atol=1e-12)
    assert manifold.distance(x, manifold.exp(x, v)) == pytest.approx(0.7) == manifold.inner(x, v, v) ** 0.5


@pytest.mark.parametrize("manifold", WITH_LOG + WITHOUT_LOG, ids=repr)
def test_a_tangent_vector_is_the_rate_of_its_point(manifold):
    x = pickle.loads(pickle.dumps(manifold)).random_point(0)
    v = manifold.random_tangent(x, 1)
    for step in (manifold.retract, manifold.exp):
        np.testing.assert_allclose((step(x, 1e-6 * v) - step(x, -1e-6 * v)) / 2e-6, v, atol=1e-8)


@pytest.mark.parametrize("manifold", WITHOUT_LOG, ids=repr)
def test_a_missing_operation_is_named(manifold):
    with pytest.raises(riem.RiemError, match=f"{type(manifold).__name__} has no distance"):
        manifold.distance(manifold.random_point(0), manifold.random_point(1))


def test_a_vector_that_is_not_tangent_is_refused_until_it_is_projected():
    sphere, x = m.Sphere(2), [1.0, 0]
    with pytest.raises(riem.RiemError, match="not tangent"):
        sphere.exp(x, [1, np.pi / 2])
    np.testing.assert_allclose(sphere.exp(x, sphere.project_tangent(x, [1, np.pi / 2])), [0, 1], atol=1e-15)


def test_on_a_product_with_a_fixed_rank_a_tangent_vector_has_the_whole_matrix():
    manifold = m.Product(m.FixedRank(4, 3, 2), m.Sphere(2))
    x = manifold.random_point(0)
    v = manifold.random_tangent(x, 1)
    (u, s, vt), _ = manifold.retract(x, (1e-7 * v[0], v[1]))
    np.testing.assert_allclose(((u * s) @ vt - (x[0][0] * x[0][1]) @ x[0][2]) / 1e-7, v[0], atol=1e-6)


def test_the_centre_of_mass_on_hpd_is_the_hermitian_mean(rng):
    stack, hpd = hermitian(rng, 6, 3), m.Hpd(3)

    def gradient(x):
        inverse = np.linalg.inv(x)
        return -2 * inverse @ sum(hpd.log(x, a) for a in stack) @ inverse

    result = riem.minimize(lambda x: sum(hpd.distance(x, a) ** 2 for a in stack), hpd, jac=gradient, seed=0)
    assert result.success and riem.distance(result.x, riem.mean(stack)) < 1e-7
    assert hpd.distance(stack[0], stack[1]) == pytest.approx(riem.distance(stack[0], stack[1]), rel=1e-12)


@pytest.mark.parametrize("method", ["lbfgs", "trust-regions"])
@pytest.mark.parametrize("manifold", [m.ComplexGrassmann(6, 2), m.ComplexStiefel(6, 2)], ids=repr)
def test_the_dominant_subspace_of_a_hermitian_matrix(rng, manifold, method):
    a = hermitian(rng, 6)
    result = riem.minimize(
        lambda x: -anp.real(anp.sum(anp.conj(x) * (a @ x))), manifold, jac="autograd", method=method, seed=0
    )
    assert result.success and -result.fun == pytest.approx(np.linalg.eigvalsh(a)[-2:].sum(), rel=1e-13)


def test_canonical_correlations_are_generalized_eigenvalues(rng):
    covariance = np.cov(rng.normal(size=(7, 7)) @ rng.normal(size=(7, 50)))
    first, second, cross = covariance[:4, :4], covariance[4:, 4:], covariance[:4, 4:]
    manifold = m.Product(m.GeneralizedStiefel(first, 2), m.GeneralizedStiefel(second, 2))
    result = riem.minimize(lambda u, v: -anp.sum(u * (cross @ v) * np.array([2, 1])), manifold, jac="autograd", seed=0)
    squares = scipy.linalg.eigh(cross @ np.linalg.solve(second, cross.T), first, eigvals_only=True)
    np.testing.assert_allclose(np.diag(result.x[0].T @ cross @ result.x[1]), np.sqrt(squares[:1:-1]), atol=1e-12)


def test_a_matrix_splits_into_its_symmetric_and_skew_parts(rng):
    a, manifold = rng.normal(size=(3, 3)), m.Product(m.Symmetric(3), m.SkewSymmetric(3))
    result = riem.minimize(lambda s, k: s + k - a, manifold, jac="autograd", method="levenberg-marquardt", seed=0)
    np.testing.assert_allclose(result.x, [(a + a.T) / 2, (a - a.T) / 2], atol=1e-14)


@pytest.mark.parametrize(
    ("b", "cause"), [(-B, "not positive definite"), (np.triu(B), "not symmetric"), (B[:2], "square")]
)
def test_a_bad_metric_is_refused(b, cause):
    with pytest.raises(riem.RiemError, match=cause):
        m.GeneralizedStiefel(b, 1)
