import pickle
import tracemalloc

import numpy as np
import pytest
import riem
from numpy.testing import assert_allclose, assert_array_equal


def test_every_layout_gives_the_same_bits(covariances, tmp_path):
    X = covariances(12)
    np.save(tmp_path / "stack.npy", X)
    unaligned = np.frombuffer(b"\0" + X.tobytes(), offset=1).reshape(X.shape)
    layouts = [np.asfortranarray(X), np.repeat(X, 2, axis=0)[::2], X.astype(">f8"), X.tolist(), list(X), unaligned]
    for layout in [*layouts, np.load(tmp_path / "stack.npy", mmap_mode="r")]:
        assert_array_equal(riem.mean(layout), riem.mean(X))
    assert_allclose(riem.mean(X.astype(np.float32)), riem.mean(X), atol=1e-5)


def test_contiguous_input_is_not_copied(covariances):
    X = covariances(20_000)
    tracemalloc.start()
    riem.mean(X)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < X.nbytes / 10


def test_leading_axes_are_separate_stacks(covariances, rng):
    X, weights = covariances(2, 3, 7), rng.uniform(size=(2, 3, 7))
    for center in (riem.mean, riem.median):
        report = center(X, weights=weights, report=True)
        assert report.converged.all() and report.gradient_norm.shape == (2, 3)
        assert_array_equal(report.matrix[1, 2], center(X[1, 2], weights=weights[1, 2]))
        assert_array_equal(center(X, weights=weights[0, 0])[1, 1], center(X[1, 1], weights=weights[0, 0]))
    assert_array_equal(riem.pairwise_distances(X)[1, 0], riem.pairwise_distances(X[1, 0]))


def test_an_unconverged_result_warns(covariances):
    with pytest.warns(riem.ConvergenceWarning, match="iteration limit") as caught:
        report = riem.mean(covariances(8), max_iterations=1, report=True)
    assert (report.converged, report.stop_reason, report.iterations) == (False, "max_iterations", 1)
    assert caught[0].filename == __file__


def test_invalid_matrices_are_named(covariances):
    X = covariances(3, 8)
    X[1, 5, 2, 2], X[2, 0] = np.nan, -X[2, 0]
    with pytest.raises(ValueError, match="matrix 5 is not finite") as caught:
        riem.mean(X[1])
    assert pickle.loads(pickle.dumps(caught.value)).indices == [5]
    for call in (riem.mean, lambda X: riem.distance(np.eye(4), X)):
        with pytest.raises(riem.InvalidMatricesError) as caught:
            call(X)
        assert caught.value.indices == [(1, 5), (2, 0)]
    check = riem.check(X)
    assert not check.valid and list(check.defects) == [(1, 5), (2, 0)] and "skip_invalid" in check.remedy
    with pytest.warns(riem.RiemWarning, match="left out"):
        report = riem.mean(X, skip_invalid=True, report=True)
    assert report.skipped == [(1, 5), (2, 0)]
    assert_array_equal(report.matrix[2], riem.mean(X[2, 1:]))


def test_projection_and_shrinking(covariances):
    X, basis = covariances(10, n=3), np.linalg.qr(np.eye(4)[:, :3] - 0.25)[0]
    singular = basis @ X @ basis.T
    with pytest.raises(riem.InvalidMatricesError, match=r"rank 3 of 4.*project"):
        riem.mean(singular)
    with pytest.warns(riem.RiemWarning, match="rank 3 of 4"):
        center = riem.mean(singular, project=True)
        back = riem.untangent_space(riem.tangent_space(singular, project=True), center, project=True)
    assert_allclose(center, basis @ riem.mean(X) @ basis.T, atol=1e-7)
    assert_allclose(back, singular, atol=1e-9)
    shrunk = 0.9 * singular + 0.1 * np.trace(singular, axis1=1, axis2=2)[:, None, None] / 4 * np.eye(4)
    with pytest.warns(riem.RiemWarning, match="shrunk"):
        assert_allclose(riem.mean(singular, shrink=0.1), riem.mean(shrunk), atol=1e-9)


@pytest.mark.parametrize(
    ("X", "options", "cause"),
    [
        (np.eye(3), {}, "shape"),
        (np.ones((2, 3, 4)), {}, "square"),
        (np.ones((0, 3, 3)), {}, "empty"),
        ([np.eye(2), np.eye(3)], {}, "one size"),
        ([1j * np.eye(2)], {}, "not Hermitian"),
        ([np.eye(2)], {"weights": [1, 2]}, "weights has shape"),
        ([np.eye(2)], {"weights": [-1]}, "negative"),
        ([np.eye(2)], {"metric": "euclid"}, "choose from"),
        ([np.eye(2)], {"tol": np.nan}, "tolerance"),
        ([np.eye(2)], {"max_iterations": -1}, "negative"),
        ([np.eye(2)], {"init": -np.eye(2)}, "start"),
    ],
)
def test_refusals(X, options, cause):
    with pytest.raises(riem.RiemError, match=cause):
        riem.mean(X, **options)


@pytest.mark.parametrize("shape", [(7,), (40, 7)])
def test_many_stacks_have_the_means_that_each_has_alone(either, rng, shape):
    X, weights = either(40, 7), rng.uniform(size=shape)
    alone = [riem.mean(stack, weights=own) for stack, own in zip(X, np.broadcast_to(weights, (40, 7)), strict=True)]
    assert riem.distance(riem.mean(X, weights=weights), alone).max() <= 2e-8


def test_an_invalid_matrix_among_many_stacks_is_named_by_its_place(covariances):
    X = covariances(40, 7)
    X[33, 2] = 0
    with pytest.raises(riem.InvalidMatricesError) as refusal:
        riem.mean(X)
    assert refusal.value.indices == [(33, 2)]


def test_a_refusal_counts_the_invalid_matrices_of_all_stacks(covariances):
    X = covariances(40, 7)
    X[0, 0] = X[16, 5] = X[16, 6] = np.nan
    with pytest.raises(riem.InvalidMatricesError, match="2 stacks hold 3 invalid matrices"):
        riem.mean(X)


def test_thousands_of_stacks_keep_their_order_beside_an_invalid_matrix(rng):
    variances = rng.uniform(1, 9, size=(15_001, 9, 2))
    X, logs = variances[..., None] * np.eye(2), np.log(variances)
    X[7000, 4], logs[7000, 4] = np.nan, np.nan
    with pytest.warns(riem.RiemWarning):
        means = riem.mean(X, skip_invalid=True)
    assert np.allclose(np.diagonal(means, axis1=1, axis2=2), np.exp(np.nanmean(logs, axis=1)), rtol=1e-8, atol=0)
