import dask
import dask.array as da
import numpy as np
import pytest
import riem
from numpy.testing import assert_allclose, assert_array_equal
from riem.estimators import MDM, Covariances
from sklearn.pipeline import make_pipeline

quiet = pytest.mark.filterwarnings("ignore::riem.RiemWarning")
MAPS = {
    "distance to one": lambda X, Y, **options: riem.distance(X, Y[0], **options),
    "distance of pairs": lambda X, Y, **options: riem.distance(Y, X, **options),
    "distance to a reference": lambda X, Y, **options: riem.distance(X, reference=Y[0], **options),
    "table": lambda X, Y, **options: riem.pairwise_distances(X, **options),
    "table of two": lambda X, Y, **options: riem.pairwise_distances(X, Y[:5], **options),
    "table to a reference": lambda X, Y, **options: riem.pairwise_distances(X, reference=Y[:2], **options),
    "vectors": lambda X, Y, **options: riem.tangent_space(X, Y[0], **options),
}
ALL = MAPS | {
    "vectors at the mean": lambda X, Y, **options: riem.tangent_space(X, weights=np.arange(9), **options),
    "mean": lambda X, Y, **options: riem.mean(X, weights=np.arange(9), **options),
    "median": lambda X, Y, **options: riem.median(X, **options),
}


@pytest.fixture(autouse=True)
def in_one_thread():
    with dask.config.set(scheduler="sync"):
        yield


@pytest.fixture(params=[float, complex])
def signals(request, rng):
    return rng.normal(size=(2, 9, 4, 20)) + (1j * rng.normal(size=(2, 9, 4, 20)) if request.param is complex else 0)


def watched(X, chunks, loads):
    return da.from_array(X, chunks=chunks).map_blocks(lambda block: loads.append(1) or block, meta=X[:0])


@pytest.mark.parametrize("metric", ["riemann", "logchol"])
@pytest.mark.parametrize("name", MAPS)
def test_maps_are_lazy(signals, name, metric):
    (X, Y), loads = riem.covariances(signals), []
    lazy, expected = MAPS[name](watched(X, (4, 2, 3), loads), Y, metric=metric), MAPS[name](X, Y, metric=metric)
    assert not loads and (lazy.shape, lazy.dtype) == (expected.shape, expected.dtype)
    assert_allclose(lazy.compute(), expected, atol=1e-12)


@quiet
@pytest.mark.parametrize("more", [{}, {"skip_invalid": True}, {"shrink": 0.1}])
@pytest.mark.parametrize("name", ALL)
def test_remedies_are_those_of_the_whole_stack(signals, name, more):
    X, Y = riem.covariances(signals - signals.mean(axis=-2, keepdims=True))
    if "skip_invalid" in more:
        X[[1, 8]] = riem.covariances(signals[0, :2])
    found = ALL[name](da.from_array(X, chunks=(4, 4, 4)), Y, project=True, **more)
    assert_allclose(np.asarray(found), ALL[name](X, Y, project=True, **more), atol=1e-7)


@quiet
@pytest.mark.parametrize("name", ALL)
def test_a_stated_rank_is_that_of_the_whole_stack(covariances, monkeypatch, name):
    """The rank cuts off signal, so a sample, a chunk or a reference would each give another subspace."""
    monkeypatch.setattr("riem._dask.passes._MOST_SAMPLED", 4)
    X, Y = covariances(2, 9)
    found = ALL[name](da.from_array(X, chunks=(4, 4, 4)), Y, rank=3)
    assert_allclose(np.asarray(found), ALL[name](X, Y, rank=3), atol=1e-7)


@quiet
def test_a_stated_rank_reaches_each_stack_of_the_leading_axes(covariances):
    X = covariances(2, 5)
    found = riem.tangent_space(da.from_array(X, chunks=(1, 2, 4, 4)), rank=3)
    assert_allclose(found.compute(), riem.tangent_space(X, rank=3), atol=1e-7)


def test_a_warning_says_which_argument_lost_a_matrix(covariances):
    X, Y = covariances(2, 5)
    Y[3] = np.nan
    with pytest.warns(riem.RiemWarning, match="in the second argument, invalid matrices left out .1.: matrix 3"):
        riem.pairwise_distances(da.from_array(X, chunks=(2, 4, 4)), Y, skip_invalid=True)


@quiet
def test_shrunk_matrices_of_rank_one_span_their_subspace_together(rng):
    vectors = rng.normal(size=(12, 5, 1))
    vectors -= vectors.mean(axis=1, keepdims=True)
    X, options = vectors @ vectors.swapaxes(1, 2), {"project": True, "shrink": 0.1}
    assert_allclose(riem.mean(da.from_array(X, chunks=(2, 5, 5)), **options), riem.mean(X, **options), atol=1e-7)


@quiet
@pytest.mark.parametrize("metric", ["logeuclid", "wasserstein", "euclidean", "logchol", "logdet", "harmonic", "power"])
def test_every_mean_is_projected(signals, metric):
    X = riem.covariances(signals[0] - signals[0].mean(axis=-2, keepdims=True))
    options = {"project": True, "metric": metric} | ({"power": 0.3} if metric == "power" else {})
    assert_allclose(riem.mean(da.from_array(X, chunks=(4, 4, 4)), **options), riem.mean(X, **options), atol=1e-7)


@pytest.mark.parametrize(
    "call",
    [
        lambda X, Y: riem.distance(X[:, :, None], Y[0]),
        lambda X, Y: riem.distance(X[0, 0], Y),
        lambda X, Y: riem.pairwise_distances(X),
        lambda X, Y: riem.pairwise_distances(X, Y),
        lambda X, Y: riem.pairwise_distances(X[0], reference=Y[0, 0]),
        lambda X, Y: riem.tangent_space(X),
        lambda X, Y: riem.tangent_space(X, Y[:, 0]),
        lambda X, Y: riem.tangent_space(X[0, 0], Y[0, 0]),
    ],
)
def test_leading_axes_are_as_in_memory(covariances, call):
    X, Y, loads = covariances(3, 5), covariances(3, 5), []
    lazy = call(watched(X, (2, 2, 4, 4), loads), watched(Y, (1, 3, 4, 4), loads))
    assert not loads
    assert_allclose(lazy.compute(), call(X, Y), atol=1e-7)


def test_unknown_chunks_stay_lazy(covariances):
    X, loads = covariances(9), []
    lazy = riem.tangent_space(watched(X, (3, 4, 4), loads)[da.arange(9, chunks=3) > 3], X[0])
    assert not loads
    assert_allclose(lazy.compute(), riem.tangent_space(X[4:], X[0]), atol=1e-12)


def test_a_table_is_symmetric_to_the_bit(covariances):
    table = riem.pairwise_distances(da.from_array(covariances(9), chunks=(4, 4, 4))).compute()
    assert_array_equal(table, table.T)


@pytest.mark.parametrize("name", MAPS)
def test_an_invalid_matrix_keeps_its_index(covariances, name):
    X = np.ma.array(covariances(9))
    X[6, 1, 1] = np.ma.masked
    with pytest.raises(riem.InvalidMatricesError, match="not finite") as caught:
        MAPS[name](da.from_array(X, chunks=(4, 4, 4)), covariances(9)).compute()
    assert caught.value.indices == [6]


@pytest.mark.parametrize("name", MAPS)
def test_a_bad_option_is_refused_at_once(covariances, name):
    with pytest.raises(riem.RiemError, match="no metric"):
        MAPS[name](da.from_array(covariances(9)), covariances(9), metric="far")


def test_a_remedy_warns_once(covariances):
    with pytest.warns(riem.RiemWarning, match="shrunk") as told:
        riem.tangent_space(da.from_array(covariances(9), chunks=(2, 4, 4)), np.eye(4), shrink=0.1).compute()
    assert len(told) == 1


def test_the_median_is_found_without_gathering(covariances, monkeypatch):
    X = covariances(30)
    expected = riem.median(X, weights=np.arange(30))
    monkeypatch.setattr(da.Array, "compute", None)
    assert riem.distance(riem.median(da.from_array(X, chunks=(7, 4, 4)), weights=np.arange(30)), expected) < 1e-7


def test_a_median_that_is_one_of_the_matrices(covariances):
    X = covariances(5)[[0, 1, 2, 2, 2, 2, 2, 3, 4]]
    assert_array_equal(riem.median(da.from_array(X, chunks=(4, 4, 4))), X[2])


def test_a_pipeline_takes_dask_signals(signals):
    y, model = np.arange(9) % 2, make_pipeline(Covariances(), MDM())
    found = model.fit_transform(da.from_array(signals[0], chunks=(4, 4, 20)), y)
    assert_array_equal(found, model.fit_transform(signals[0], y))
