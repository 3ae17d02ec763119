"""`riem.minimize` with preconditioners, SciPy's bounds and constraints, differences, kinks and batches."""

import autograd.numpy as anp
import numpy as np
import pytest
import riem
import scipy.sparse
from riem import manifolds as m
from scipy import optimize


def bowl(x):
    return np.sum((x - np.array([2.0, -3, 0.5])) ** 2)


@pytest.mark.parametrize("method", ["lbfgs", "conjugate-gradient", "trust-regions", "newton-cg"])
def test_a_preconditioner_is_projected_and_spares_most_evaluations(method):
    d = np.geomspace(1, 1e6, 60)[:, None]
    problem = {"fun": lambda x: (np.sum(d * x * x), 2 * d * x), "manifold": m.Grassmann(60, 2), "jac": True, "seed": 0}
    helped = riem.minimize(**problem, method=method, preconditioner=lambda x, v: v / d)
    assert helped.success and helped.fun == pytest.approx(d[:2].sum(), rel=1e-12)
    assert 5 * helped.nfev < riem.minimize(**problem, method=method, max_evaluations=3000).nfev


@pytest.mark.parametrize(("gain", "cause"), [(-1, "not positive definite"), (np.nan, "not finite")])
def test_a_bad_preconditioner_is_named(gain, cause):
    with pytest.raises(riem.RiemError, match=f"preconditioner.* {cause}"):
        riem.minimize(bowl, m.Sphere(3), preconditioner=lambda x, v: gain * v, seed=0)


def test_a_method_that_ignores_the_preconditioner_says_so():
    with pytest.warns(riem.RiemWarning, match="does not use a preconditioner"):
        riem.minimize(bowl, m.Sphere(3), preconditioner=lambda x, v: v, method="barzilai-borwein", seed=0)


@pytest.mark.parametrize("bounds", [[(None, 1), (-1, 5), (0, None)], optimize.Bounds([-np.inf, -1, 0], [1, 5, np.inf])])
def test_bounds_hold_to_the_bit_and_have_signed_multipliers(bounds):
    result = riem.minimize(bowl, m.Euclidean(3), [0, 0, 0], bounds=bounds)
    assert result.success and result.x[0] <= 1 and result.x[1] >= -1 and result.fun == bowl(result.x)
    np.testing.assert_allclose([result.x, result.multipliers[0]], [[1, -1, 0.5], [-2, 4, 0]], atol=1e-6)


@pytest.mark.parametrize("matrix", [np.array, scipy.sparse.csr_array])
def test_scipys_constraint_classes_give_slsqps_answer(matrix):
    rows = np.array([[1.0, 1, 1], [1, -1, 0], [0, 0, 1]])
    ball = optimize.NonlinearConstraint(lambda x: x @ x, 0, 3)
    ours = [optimize.LinearConstraint(matrix(rows), [1, -np.inf, -9], [1, 2, 9]), ball]
    result = riem.minimize(bowl, m.Euclidean(3), [0, 0, 0], constraints=ours, bounds=optimize.Bounds(-0.7, np.inf))
    theirs = [
        optimize.LinearConstraint(rows[:1], 1, 1),
        optimize.LinearConstraint(rows[1:], [-np.inf, -9], [2, 9]),
        ball,
    ]
    expected = optimize.minimize(bowl, [0, 0, 0], constraints=theirs, bounds=[(-0.7, None)] * 3, tol=1e-14)
    assert result.success and [len(each) for each in result.multipliers] == [3, 1, 3]
    np.testing.assert_allclose(result.x, expected.x, atol=1e-6)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ({"bounds": [(0, 1)] * 2}, "each of 3 entries"),
        ({"bounds": [(1, 0)] * 3}, "no number meets"),
        ({"bounds": optimize.Bounds(0, 1, keep_feasible=True)}, "keep_feasible"),
        ({"bounds": [(0, 1)] * 3, "method": "lbfgs"}, "cannot keep to"),
        ({"constraints": optimize.LinearConstraint(np.eye(2), 0, 1)}, "2 columns"),
        ({"constraints": optimize.NonlinearConstraint(lambda x: x, [0, 0], 1)}, "3 values, but 2 limits"),
        ({"terms": 5}, "adam"),
        ({"method": "adam", "batch_size": 5}, "needs terms"),
    ],
)
def test_options_that_do_not_fit_are_refused(option, cause):
    with pytest.raises(riem.RiemError, match=cause):
        riem.minimize(bowl, m.Euclidean(3), [0, 0, 0], **option)


@pytest.mark.parametrize("units", [[1, 1], [1e-9, 1e-9], [1e-3, 1e2], [1e8, 1e8]])
def test_differences_follow_the_units_of_each_number(units):
    result = riem.minimize(lambda x: optimize.rosen(x / units) + 1, m.Euclidean(2), np.multiply(units, [-1.2, 1]))
    assert result.success
    np.testing.assert_allclose(result.x / units, 1, atol=1e-6)


@pytest.mark.parametrize(
    ("cost", "start", "least"),
    [(lambda x: np.sum((x / 1e12 - 1) ** 2), [0, 1], 1e12), (lambda x: optimize.rosen(x - 1000), [999, 1001], 1001)],
)
def test_differences_work_far_from_the_scale_that_the_start_suggests(cost, start, least):
    result = riem.minimize(cost, m.Euclidean(2), start)
    assert result.success
    np.testing.assert_allclose(result.x, least, rtol=1e-6)


def test_one_constraints_jacobian_may_be_a_row():
    circle = optimize.NonlinearConstraint(lambda x: x @ x, 1, 1, lambda x: [2 * x])
    result = riem.minimize(lambda x: x[0], m.Euclidean(2), [0.6, 0.8], constraints=circle)
    assert result.success and result.fun == pytest.approx(-1)


def test_differences_find_the_slope_at_a_number_that_stands_for_zero():
    result = riem.minimize(bowl, m.Euclidean(3), [1e-17, 0, 1], max_iterations=0)
    np.testing.assert_allclose(result.gradient, [-4, 6, 1], rtol=1e-5)


@pytest.mark.parametrize("manifold", [m.Spd(3), m.Hpd(3)], ids=repr)
def test_differences_work_for_a_cost_that_reads_one_triangle(manifold):
    a = manifold.random_point(1)
    result = riem.minimize(
        lambda x: np.vdot(a, x).real - 2 * np.log(np.linalg.cholesky(x).diagonal().real).sum(), manifold, seed=0
    )
    assert result.success
    np.testing.assert_allclose(result.x, np.linalg.inv(a), atol=1e-6)


@pytest.mark.parametrize("method", ["lbfgs", "trust-regions", "levenberg-marquardt", "subgradient"])
def test_the_calls_of_differences_count_toward_the_limit(method):
    calls = []
    result = riem.minimize(
        lambda x: calls.append(x) or optimize.rosen(x), m.Euclidean(3), [3, 2, 5], method=method, max_evaluations=90
    )
    assert result.stop_reason == "max_evaluations" and 7 < len(calls) == result.nfev <= 90


@pytest.mark.parametrize("method", ["lbfgs", "subgradient"])
def test_the_result_has_the_riemannian_gradient_at_its_point(method):
    result = riem.minimize(lambda x: x[0], m.Sphere(3), jac="autograd", method=method, max_iterations=3, seed=0)
    np.testing.assert_allclose([result.gradient, result.jac], [[1, 0, 0] - result.x[0] * result.x] * 2, atol=1e-15)


def test_the_subgradient_method_needs_no_settings_and_claims_nothing(rng):
    a, truth = rng.normal(size=(40, 4)), rng.normal(size=4)
    y = a @ truth + 50 * (np.arange(40) < 5)
    result = riem.minimize(
        lambda x: np.abs(a @ x - y).sum(),
        m.Euclidean(4),
        jac=lambda x: np.sign(a @ x - y) @ a,
        method="subgradient",
        seed=0,
    )
    assert (result.success, result.stop_reason) == (False, "max_iterations")
    np.testing.assert_allclose(result.x, truth, atol=1e-7)


def test_adam_gets_batches_and_then_all_terms(rng):
    samples, sizes = rng.normal(size=(256, 3)) * [3, 1, 1], []

    def cost(x, batch, sign):
        sizes.append(len(batch))
        return sign * anp.mean((samples[batch] @ x) ** 2)

    options = {"terms": 256, "batch_size": 64, "learning_rate": 0.05, "max_iterations": 40, "seed": 0, "args": -1}
    result = riem.minimize(cost, m.Sphere(3), jac="autograd", method="adam", **options)
    assert sizes[:6] == [256, 64, 64, 64, 64, 256] and result.nfev == len(sizes)
    assert -result.fun == pytest.approx(np.linalg.eigvalsh(samples.T @ samples / 256)[-1], rel=1e-3)


def test_a_constraint_that_began_steep_does_not_hide_the_way_along_it():
    weights, total = np.array([1.0, 3]), {"type": "eq", "fun": anp.sum}
    result = riem.minimize(lambda x: weights @ anp.exp(x), m.Euclidean(2), [40, 90], jac="autograd", constraints=total)
    assert result.success and result.fun == pytest.approx(2 * 3**0.5, rel=1e-7)


def test_a_saddle_that_the_start_is_symmetric_about_is_left():
    d = np.linspace(1, 10, 19)
    result = riem.minimize(
        lambda x: d @ x[1:] ** 2 - x[0] ** 2 + x[0] ** 4, m.Euclidean(20), np.r_[0, np.ones(19)], jac="autograd"
    )
    assert result.success and result.fun == pytest.approx(-0.25)


@pytest.mark.parametrize("method", ["lbfgs", "trust-regions", "newton-cg"])
@pytest.mark.parametrize("power", [2, 4])
def test_a_valley_without_a_floor_is_no_success_and_no_edge(method, power):
    with np.errstate(all="ignore"):
        result = riem.minimize(
            lambda x: x[0] + (x[0] + x[1]) ** power, m.Euclidean(2), [1, 1], jac="autograd", method=method
        )
    assert result.stop_reason in ("unbounded", "stalled", "max_iterations")


@pytest.mark.parametrize("scale", [1, 1e-9])
def test_a_fit_on_a_huge_baseline_does_not_depend_on_the_residuals_unit(scale):
    t = np.linspace(0.1, 10, 60)
    y = 2.5 * np.exp(-1.3 * t) + 1e9
    result = riem.minimize(
        lambda b: scale * (b[0] * anp.exp(-b[1] * t) + b[2] - y),
        m.Euclidean(3),
        [1, 1, 1e9],
        jac="autograd",
        method="levenberg-marquardt",
    )
    assert result.success and result.x[1] == pytest.approx(1.3, abs=1e-5)
