"""Stuck channels, references, and advice that works."""

import dask.array as da
import numpy as np
import pytest
import riem
from numpy.testing import assert_allclose

quiet = pytest.mark.filterwarnings("ignore::riem.RiemWarning")


@pytest.fixture
def epochs(rng):
    return rng.normal(size=(20, 4, 250))


def cov(epochs):
    return np.array([np.cov(epoch) for epoch in epochs])


@pytest.mark.parametrize("container", [np.asarray, *(lambda X, k=k: da.from_array(X, (k, 4, 4)) for k in (1, 7))])
@pytest.mark.parametrize("stuck", [[7], list(range(7, 14))])
def test_a_stuck_channel_is_refused_or_skipped(epochs, container, stuck):
    epochs[stuck, 2] = 1 / 3
    X = cov(epochs)
    with pytest.raises(riem.InvalidMatricesError, match="matrix 7 has a stuck .* channel 2") as caught:
        riem.mean(container(X))
    assert caught.value.indices == stuck
    with pytest.warns(riem.RiemWarning, match="left out"):
        found = riem.mean(container(X), skip_invalid=True)
    assert riem.distance(found, riem.mean(np.delete(X, stuck, axis=0))) < 2e-8


@pytest.mark.parametrize("value", [1 / 3, 0.1, 1e3 + 0.1])
def test_a_channel_stuck_throughout_is_projected_away(epochs, value):
    epochs[:, 3] = value
    with pytest.warns(riem.RiemWarning, match="rank 3 of 4"):
        found = riem.mean(cov(epochs), project=True)
    assert_allclose(found, np.pad(riem.mean(cov(epochs[:, :3])), (0, 1)), atol=1e-8)


@quiet
def test_a_reference_is_used_as_it_is():
    X = np.diag([1, 1e-4])[None]
    center = riem.mean(X, shrink=0.01)
    assert_allclose(riem.distance(X, reference=center, shrink=0.01), 0, atol=1e-12)
    assert_allclose(riem.pairwise_distances(X, reference=center, shrink=0.01), [[0]], atol=1e-12)
    assert_allclose(riem.tangent_space(X, center, shrink=0.01), 0, atol=1e-12)
    assert_allclose(riem.geodesic(X, reference=center, t=1, shrink=0.01)[0], center)


def test_a_shrunk_second_argument_points_to_reference():
    with pytest.warns(riem.RiemWarning) as caught:
        riem.distance(np.eye(2), np.eye(2), shrink=0.01)
    assert any("`reference`" in str(warning.message) for warning in caught)


def test_unrelated_singular_matrices_are_advised_to_shrink(rng):
    A, B = cov(rng.normal(size=(2, 12, 5)))
    with pytest.raises(riem.InvalidMatricesError, match="Use `shrink`"):
        riem.distance(A, B)


@quiet
def test_a_pair_that_loses_a_matrix_is_left_out(covariances):
    A, B = covariances(2, 5)
    expected = riem.distance(A, B)[[0, 2, 4]]
    A[1, 0, 0], B[3, 1, 1] = np.nan, np.inf
    assert_allclose(riem.distance(A, B, skip_invalid=True), expected)


@pytest.mark.parametrize("shape", [(), (1,), (3, 1)])
def test_a_single_matrix_at_its_own_mean_warns(covariances, shape):
    with pytest.warns(riem.RiemWarning, match="its own mean"):
        assert_allclose(riem.tangent_space(covariances(*shape)), 0, atol=1e-12)


@quiet
def test_tangent_vectors_load_a_dask_array_once(epochs):
    X, loads = cov(epochs - epochs.mean(axis=1, keepdims=True)).reshape(2, 10, 4, 4), []

    def load(chunk):
        loads.append(chunk.shape)
        return chunk

    chunks = da.from_array(X, chunks=(2, 4, 4, 4)).map_blocks(load, meta=X[:0])
    assert_allclose(riem.tangent_space(chunks, project=True), riem.tangent_space(X, project=True))
    assert len(loads) == 3


def test_tangent_vectors_take_unknown_chunks(covariances):
    X = covariances(9)
    chosen = da.from_array(X, chunks=3)[da.arange(9, chunks=3) % 2 == 0]
    assert_allclose(riem.tangent_space(chosen), riem.tangent_space(X[::2]))


@pytest.mark.parametrize("metric", ["affine-invariant", "log-euclidean", "bures-wasserstein"])
@pytest.mark.parametrize("scale", [1e307, 5e-324])
def test_dask_weights_of_any_size(covariances, metric, scale):
    X, weights = covariances(12), np.arange(1, 13)
    found = riem.mean(da.from_array(X, chunks=5), weights=scale * weights, metric=metric)
    assert riem.distance(found, riem.mean(X, weights=weights, metric=metric)) < 1e-7


@quiet
def test_the_weight_of_a_skipped_matrix_sets_no_scale(covariances):
    X, weights = covariances(6), np.array([1e308, *(1e-20 * np.arange(1, 6))])
    X[0] = np.nan
    found = riem.mean(da.from_array(X, chunks=2), weights=weights, skip_invalid=True)
    assert riem.distance(found, riem.mean(X[1:], weights=weights[1:])) < 2e-8


@pytest.mark.parametrize(("samples", "advice"), [(250, "Use `project` to"), (3, "Use `shrink` with")])
def test_a_dask_array_is_advised_what_works_for_all_its_chunks(epochs, samples, advice):
    X = cov((epochs - epochs.mean(axis=1, keepdims=True))[..., :samples])
    with pytest.raises(riem.InvalidMatricesError, match=advice):
        riem.mean(da.from_array(X, chunks=(1, 4, 4)))
