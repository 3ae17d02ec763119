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


def only(name):
    names = os.environ.get("RIEM_AUTODIFF", "autograd").split(",")
    return pytest.mark.skipif(name not in names, reason="`cargo xtask autodiff` runs it")


@only("jax")
@pytest.mark.parametrize("wrapping", ["jit", "inner jit", "branch", "scan", "none"])
def test_jax_has_float64_data_whatever_is_called_before_and_after(wrapping):
    import jax

    def plain(x):
        return jax.numpy.dot(x, jax.numpy.dot(a, x)) + ((x - zero) ** 2).sum() - 1

    def step(total, _):
        return total + ((total - zero) * 0).sum(), None

    a, zero, start, compiled = 1e4 * np.array([[1, 1 - 1e-8], [1 - 1e-8, 1]]), np.zeros(2), np.eye(2)[0], jax.jit(plain)
    cost = {
        "jit": compiled,
        "inner jit": lambda x: compiled(x),
        "branch": lambda x: compiled(x) if x[0] < 2 else np.inf,
        "scan": lambda x: plain(jax.lax.scan(step, x, length=2)[0]),
        "none": plain,
    }[wrapping]
    for _ in range(2):
        assert cost(start) == pytest.approx(1e4)
        assert riem.minimize(cost, m.Sphere(2), start, jac="jax").fun == pytest.approx(1e-4, abs=1e-10)
    assert cost(start) == pytest.approx(1e4) and not jax.config.jax_enable_x64


@only("jax")
def test_a_jitted_cost_can_be_called_first_after_the_run():
    import jax

    target = np.array([1.1, 0.1])
    cost = jax.jit(lambda x: ((x - target) ** 2).sum())
    assert cost(riem.minimize(cost, m.Euclidean(2), np.zeros(2), jac="jax").x) < 1e-12


@only("jax")
@pytest.mark.parametrize("is_compiled", [False, True])
def test_jax_data_in_float32_gets_a_warning(is_compiled):
    import jax

    def cost(x):
        return ((x - target) ** 2).sum()

    target = jax.numpy.array([1.1, 0.1])
    with pytest.warns(riem.RiemWarning, match="jax_enable_x64"):
        riem.minimize(jax.jit(cost) if is_compiled else cost, m.Euclidean(2), np.zeros(2), jac="jax")


@only("jax")
def test_jax_keeps_its_compiled_functions_if_none_holds_data(monkeypatch):
    import jax

    monkeypatch.setattr(jax, "clear_caches", None)
    cost = jax.jit(lambda x, target: ((x - target) ** 2).sum())
    result = riem.minimize(cost, m.Euclidean(2), np.zeros(2), jac="jax", args=(np.array([1.1, 0.1]),))
    np.testing.assert_allclose(result.x, [1.1, 0.1], atol=1e-10)


@pytest.fixture
def layer():
    import torch

    module, inputs = torch.nn.Linear(5, 1, bias=False).double(), torch.diag(torch.arange(1.0, 6).double())

    def copied(x):
        torch.nn.utils.vector_to_parameters(x, module.parameters())
        return (module(inputs) ** 2).sum()

    def functional(x):
        return (torch.func.functional_call(module, {"weight": x[None]}, (inputs,)) ** 2).sum()

    return SimpleNamespace(module=module, copied=copied, functional=functional)


@only("torch")
def test_a_cost_that_copies_the_point_into_a_module_is_refused(layer):
    with pytest.raises(riem.RiemError, match="does not depend on the point.*functional_call"):
        riem.minimize(layer.copied, m.Sphere(5), jac="torch", seed=1)
    assert riem.minimize(layer.functional, m.Sphere(5), jac="torch", seed=1).fun == pytest.approx(1)


@only("torch")
def test_a_copy_beside_a_penalty_gets_a_warning(layer):
    with pytest.warns(riem.RiemWarning, match="writes to parameters"):
        riem.minimize(lambda x: layer.copied(x) + x @ x, m.Sphere(5), jac="torch", seed=1)


@only("torch")
def test_the_input_of_a_module_can_be_the_point(layer):
    result = riem.minimize(lambda x: layer.module(x).sum(), m.Sphere(5), jac="torch", seed=1)
    assert result.fun == pytest.approx(-layer.module.weight.norm().item())


def test_the_manuals_examples_run():
    manual = (Path(__file__).parents[3] / "docs" / "minimize.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})
