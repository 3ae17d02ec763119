"""Inputs that rounding makes hard: channels in very different units, and matrices that are equal or nearly so."""

import numpy as np
import pytest
import riem
from numpy.testing import assert_allclose, assert_array_equal

METRICS = ["affine-invariant", "log-euclidean", "bures-wasserstein"]


def scaled(matrix, units):
    return matrix * np.outer(units, units)


def test_differently_graded_matrices_are_as_far_apart_both_ways():
    A, B = (scaled(np.ones((3, 3)) + np.eye(3), units) for units in ([1e-18, 1, 1], [1, 1e-18, 1]))
    # The eigenvalues of A⁻¹B tend to 1 and to (3/2 × 1e36)^±1.
    expected = np.sqrt(2) * np.log(1.5e36)
    assert_allclose([riem.distance(A, B), riem.distance(B, A)], expected, rtol=1e-12)
    assert_allclose(np.linalg.norm(riem.tangent_space(A, B)), expected, rtol=1e-12)


@pytest.mark.parametrize("unit", [1e-13, 1e-16])
@pytest.mark.parametrize("metric", METRICS)
def test_a_graded_matrix_is_its_own_mean_and_midpoint(covariances, metric, unit):
    plain, units = covariances(n=12), np.tile([1, unit], 6)
    A = scaled(plain, units)
    for found in riem.mean([A, A], metric=metric), riem.geodesic(A, A, metric=metric):
        assert_allclose(scaled(found, 1 / units), plain, atol=1e-9)


@pytest.mark.parametrize("metric", METRICS)
def test_a_matrix_is_at_no_distance_from_itself(covariances, metric):
    X = covariances(9, n=7)
    assert_array_equal(riem.distance(X, X.copy(), metric=metric), 0)


def test_the_median_among_rounded_copies_converges(covariances):
    A, *others = covariances(4, n=20)
    report = riem.median([A] * 3 + [A.astype(np.float32).astype(float)] * 3 + others, report=True)
    assert report.converged and riem.distance(report.matrix, A) < 1e-5
