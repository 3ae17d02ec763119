"""Automatic derivatives, by each real library that RIEM_AUTODIFF names. `cargo xtask autodiff` names all three."""

import importlib
import os
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import riem
from riem import manifolds as m

MODULES = {"autograd": "autograd.numpy", "jax": "jax.numpy", "torch": "torch"}


@pytest.fixture(params=os.environ.get("RIEM_AUTODIFF", "autograd").split(","))
def library(request):
    xp = importlib.import_module(MODULES[request.param])

    def minimize(fun, manifold, *data, **options):
        data = tuple(xp.from_numpy(array) for array in data) if request.param == "torch" else data
        result = riem.minimize(fun, manifold, args=data, jac=request.param, **{"seed": 1, "tol": 1e-8, **options})
        assert result.success, result
        return result

    return SimpleNamespace(name=request.param, xp=xp, minimize=minimize)


@pytest.mark.parametrize("method", ["lbfgs", "trust-regions"])
def test_the_least_eigenvalue(library, covariances, method):
    a = covariances(n=6)
    result = library.minimize(lambda x, a: x @ a @ x, m.Sphere(6), a, method=method)
    assert result.fun == pytest.approx(np.linalg.eigvalsh(a)[0], rel=1e-12)


def test_hessian_products_are_those_by_hand(library, covariances):
    a, options = covariances(n=5), {"method": "trust-regions", "seed": 1, "tol": 1e-8}
    by_hand = riem.minimize(
        lambda x: (x @ a @ x, 2 * a @ x), m.Sphere(5), jac=True, hessp=lambda x, v: 2 * a @ v, **options
    )
    automatic = library.minimize(lambda x, a: x @ a @ x, m.Sphere(5), a, **options)
    assert (automatic.nit, automatic.nhev) == (by_hand.nit, by_hand.nhev) and automatic.nhev > 0


@pytest.mark.filterwarnings("error")
def test_a_linear_cost_has_a_hessian_too(library):
    target = m.Rotations(3).random_point(7)
    result = library.minimize(lambda x, a: -(a * x).sum(), m.Rotations(3), target, method="newton-cg")
    np.testing.assert_allclose(result.x, target, atol=1e-7)


@pytest.mark.parametrize("method", ["lbfgs", "trust-regions"])
@pytest.mark.parametrize("values", [[3, 2, 0.1, 0.1], [2, 2, 0, 0]])
def test_fixed_rank_gives_the_truncated_svd(library, method, values):
    u, v = m.Stiefel(6, 4).random_point(2), m.Stiefel(5, 4).random_point(3)
    result = library.minimize(
        lambda u, s, vt, a: (((u * s) @ vt - a) ** 2).sum(), m.FixedRank(6, 5, 2), (u * values) @ v.T, method=method
    )
    found_u, found_s, found_vt = result.x
    np.testing.assert_allclose((found_u * found_s) @ found_vt, (u * values)[:, :2] @ v.T[:2], atol=1e-7)


def test_a_cost_may_lean_on_the_factors_being_orthonormal(library, covariances):
    def trace(u, s, vt, a):
        return ((vt @ a @ vt.T) * s**2 * library.xp.eye(2)).sum()

    a = covariances(n=4)
    data = library.xp.from_numpy(a) if library.name == "torch" else a
    riem.check_gradient(trace, m.FixedRank(5, 4, 2), jac=library.name, args=(data,))
    with pytest.raises(riem.RiemError):
        riem.check_gradient(lambda u, s, vt: u[0, 0], m.FixedRank(5, 4, 2), jac=library.name)


@pytest.mark.parametrize("method", ["lbfgs", "trust-regions"])
def test_complex_phases_beside_real_numbers(library, method):
    def misfit(z, r, target):
        error = r * z - target
        return (library.xp.real(error) ** 2 + library.xp.imag(error) ** 2).sum()

    target, manifold = np.array([1 + 2j, -3j, 0.5]), m.Product(m.ComplexCircles(3), m.Orthant(3))
    z, r = library.minimize(misfit, manifold, target, x0=(np.exp([1j, -1j, 0.5j]), np.ones(3)), method=method).x
    np.testing.assert_allclose(r * z, target, atol=1e-7)


def test_residuals_give_the_rotation_between_two_clouds(library, rng):
    cloud, rotation = rng.normal(size=(3, 8)), m.Rotations(3).random_point(4)
    result = library.minimize(
        lambda x, a, b: x @ a - b, m.Rotations(3), cloud, rotation @ cloud, method="levenberg-marquardt"
    )
    np.testing.assert_allclose(result.x, rotation, atol=1e-8)


def test_constraints_are_differentiated_too(library):
    target = np.array([3.0, -1.0, 4.0])
    positive = {"type": "ineq", "fun": lambda x: [x[0], x[1], x[2]]}
    result = library.minimize(lambda x, a: -(a * x).sum(), m.Sphere(3), target, constraints=[positive])
    np.testing.assert_allclose([result.x, result.multipliers[0]], [[0.6, 0, 0.8], [0, 1, 0]], atol=1e-6)


def test_a_cost_may_be_infinite_outside_its_domain(library):
    def barrier(x):
        return np.inf if x[0] <= 0 else 50 * x[0] - library.xp.log(x[0])

    assert library.minimize(barrier, m.Euclidean(1), x0=[0.5]).x == pytest.approx([0.02])


def test_a_cost_that_the_library_cannot_follow_is_refused(library):
    with pytest.raises(riem.RiemError, match="does not depend on the point"):
        library.minimize(lambda x: 1.0, m.Sphere(3))


def test_an_exception_passes_through_the_library(library):
    with pytest.raises(KeyError, match="mine"):
        library.minimize(lambda x: {}["mine"], m.Sphere(3))


def test_the_manuals_examples_run():
    manual = (Path(__file__).parents[3] / "docs" / "minimize.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})
