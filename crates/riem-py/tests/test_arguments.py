"""Keyword arguments, broadcasting, and the positions in errors."""

import pickle

import numpy as np
import pytest
import riem
from numpy.testing import assert_allclose, assert_array_equal


def test_a_check_is_true_only_if_all_is_valid():
    assert riem.check(np.eye(2)) and not riem.check(-np.eye(2))


@pytest.mark.parametrize("t", [None, "half", [], [0.1, np.inf], np.nan, 1j])
def test_t_must_be_finite_real_numbers(t):
    with pytest.raises(riem.RiemError, match=r"^t .*must (be|hold)"):
        riem.geodesic(np.eye(2), 2 * np.eye(2), t)


@pytest.mark.parametrize("limit", [1e3, np.inf, np.int32(50), 10**30])
def test_any_whole_number_limits_the_iterations(covariances, limit):
    assert riem.mean(covariances(5), max_iterations=limit, memory_budget=np.inf, report=True).converged


@pytest.mark.parametrize(
    "option",
    [{"max_iterations": 2.5}, {"tol": None}, {"metric": None}, {"shrink": True}, {"project": "no"}, {"shrink": "a"}],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(riem.RiemError, match=next(iter(option))):
        riem.mean([np.eye(2)], **option)


@pytest.mark.parametrize(
    ("ours", "theirs"), [((3, 1), (1, 4)), ((4,), (3, 1)), ((2, 1, 3), (4, 1)), ((2, 3, 1), (2, 1, 4)), ((2, 3), (3,))]
)
def test_broadcasting_pairs_as_numpy_does(covariances, ours, theirs):
    A, B = covariances(*ours), covariances(*theirs)
    spread = [np.ascontiguousarray(array) for array in np.broadcast_arrays(A, B)]
    assert_allclose(riem.distance(A, B), riem.distance(*spread), rtol=1e-12)
    assert_allclose(riem.geodesic(A, B, 0.3), riem.geodesic(*spread, 0.3), atol=1e-11)


def test_strides_do_not_change_a_result(covariances):
    X = covariances(3, 2, 9).astype(np.float32)[::-1].transpose(1, 0, 2, 4, 3)[:, :, ::2]
    assert_array_equal(riem.mean(X), riem.mean(X.copy()))


@pytest.mark.parametrize(
    ("call", "argument", "indices"),
    [
        (lambda good, bad: riem.distance(bad[:, None], good[None]), "A", [(3, 0)]),
        (lambda good, bad: riem.distance(good[:, None], bad[None]), "B", [(0, 3)]),
        (lambda good, bad: riem.geodesic(good[:, None], bad), "B", [3]),
        (lambda good, bad: riem.pairwise_distances(np.stack([good, good]), bad), "Y", [3]),
        (lambda good, bad: riem.pairwise_distances(np.stack([good[:2]] * 2), np.stack([good, bad])), "Y", [(1, 3)]),
        (lambda good, bad: riem.tangent_space(good[:, None], bad), "reference", [3]),
    ],
)
def test_indices_index_the_argument(covariances, call, argument, indices):
    good, bad = covariances(2, 5)
    bad[3] *= -1
    with pytest.raises(riem.InvalidMatricesError) as caught:
        call(good, bad)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.argument, error.indices) == (argument, indices)


def test_a_warning_names_its_stack(covariances):
    X = covariances(3, 5)
    X[1:, 2] = np.nan
    with pytest.warns(riem.RiemWarning) as caught:
        riem.mean(X, skip_invalid=True)
    assert [str(warning.message)[:10] for warning in caught] == ["in stack 1", "in stack 2"]
