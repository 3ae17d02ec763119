"""Every call that takes Dask arrays, on every kind of array, with workers in processes of their own.

By default each call meets two kinds. With RIEM_DASK=all, as under `cargo xtask dask`, it meets every one.
"""

import asyncio
import contextlib
import os

import dask
import dask.array as da
import numpy as np
import pytest
import riem
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("error::FutureWarning")
IS_THOROUGH = os.environ.get("RIEM_DASK") == "all"


@contextlib.contextmanager
def local_cluster():
    addresses = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, **addresses)
    try:
        with Client(cluster) as client:
            yield client
    finally:
        # On a busy machine, Dask gives up on a lost worker's replacement that is still starting.
        with contextlib.suppress(asyncio.TimeoutError):
            cluster.close()


@pytest.fixture(scope="module", autouse=True)
def client():
    with local_cluster() as client:
        yield client


@pytest.fixture(autouse=True)
def never_fetched(monkeypatch):
    monkeypatch.setattr("riem._dask.maps._FEW_BYTES", 0)


def lazy(X):
    return da.from_array(X, chunks=(3, -1, -1))


def padded(X):
    """With a chunk of NaN after the first, and which of its items are those of X."""
    is_kept = np.insert(np.ones(len(X), bool), [3] * 3, False)
    return lazy(np.insert(X, [3] * 3, np.nan, axis=0)), is_kept


def filtered(X):
    array, is_kept = padded(X)
    return array[da.from_array(is_kept, chunks=3)]


KINDS = {
    "persisted": lambda X: lazy(X).persist(),
    "lazy": lambda X: lazy(X / 2) * 2,
    "sliced": lambda X: lazy(np.concatenate([X[:1], X[::-1]])).persist()[:0:-1],
    "rechunked": lambda X: lazy(X).persist().rechunk((4, 2, X.shape[-1] // 2)),
    "unknown": filtered,
    "unknown and persisted": lambda X: filtered(X).persist(),
    "with an empty chunk": lambda X: filtered(X).compute_chunk_sizes(),
}
METRICS = ["logeuclid", "wasserstein", "euclidean", "logchol", "logdet", "harmonic", "power"]
WEIGHTS = np.arange(1, 7)
# Each takes a stack of either sort, and some matrices in memory.
CALLS = {
    "mean": lambda X, Y, **options: riem.mean(X, weights=WEIGHTS, init=Y[0], **options),
    "median": lambda X, Y, **options: riem.median(X, **options),
    "vectors at the mean": lambda X, Y, **options: riem.tangent_space(X, weights=WEIGHTS, **options),
    "vectors": lambda X, Y, **options: riem.tangent_space(X, Y[0], **options),
    "distance to one": lambda X, Y, **options: riem.distance(X, reference=Y[0], **options),
    "distance of pairs": lambda X, Y, **options: riem.distance(Y, X, **options),
    "table": lambda X, Y, **options: riem.pairwise_distances(X, **options),
    "table of two": lambda X, Y, **options: riem.pairwise_distances(Y, X, **options),
    "geodesic": lambda X, Y, **options: riem.geodesic(X, Y[0], **options),
}
SIGNALS = {"whole": {}, "windows": {"window": 8, "step": 3, "estimator": "oas"}}


def pairs(calls):
    """Each call with a persisted array, and with the other kinds in turn."""
    first, *others = KINDS
    chosen = [KINDS if IS_THOROUGH else [first, others[at % len(others)]] for at in range(len(calls))]
    return [(call, kind) for call, kinds in zip(calls, chosen, strict=True) for kind in kinds]


@pytest.mark.parametrize(("call", "kind"), pairs(CALLS))
def test_a_call_gives_what_it_does_in_memory(covariances, call, kind):
    X, Y = covariances(2, 6)
    assert_allclose(np.asarray(CALLS[call](KINDS[kind](X), Y)), CALLS[call](X, Y), atol=1e-6)


@pytest.mark.filterwarnings("ignore::riem.RiemWarning")
@pytest.mark.parametrize("kind", KINDS if IS_THOROUGH else ["unknown and persisted"])
@pytest.mark.parametrize("call", CALLS if IS_THOROUGH else ["vectors at the mean", "distance of pairs"])
@pytest.mark.parametrize("remedy", [{"skip_invalid": True}, {"shrink": 0.1}])
def test_remedies_give_what_they_do_in_memory(spectra, call, kind, remedy):
    X, Y = (np.eye(4) - 0.25) @ spectra(2, 6) @ (np.eye(4) - 0.25)
    if "skip_invalid" in remedy:
        X[4] = np.nan
    options = {"project": True, **remedy}
    assert_allclose(np.asarray(CALLS[call](KINDS[kind](X), Y, **options)), CALLS[call](X, Y, **options), atol=1e-6)


@pytest.mark.parametrize("kind", KINDS if IS_THOROUGH else ["persisted", "unknown"])
@pytest.mark.parametrize("call", SIGNALS)
def test_covariances_are_those_in_memory(rng, call, kind):
    X = rng.normal(size=(6, 4, 20))
    found = riem.covariances(KINDS[kind](X).rechunk({2: 10}), **SIGNALS[call])
    assert_allclose(found.compute(), riem.covariances(X, **SIGNALS[call]), atol=1e-12)


@pytest.mark.parametrize("metric", METRICS if IS_THOROUGH else METRICS[:1])
def test_every_mean_takes_a_persisted_array(covariances, metric):
    X, options = covariances(6), {"metric": metric, "power": 0.5 if metric == "power" else None}
    assert_allclose(riem.mean(lazy(X).persist(), **options), riem.mean(X, **options), atol=1e-6)


def test_a_refusal_names_the_matrix_in_the_whole_array(covariances):
    X = covariances(6)
    X[4, 0, 0] = np.nan
    for call in [riem.mean, lambda X: riem.distance(X, np.eye(4)).compute()]:
        with pytest.raises(riem.InvalidMatricesError) as caught:
            call(lazy(X).persist())
        assert caught.value.indices == [4]


def test_the_callers_array_keeps_its_unknown_sizes(covariances):
    X = filtered(covariances(6))
    riem.mean(X, metric="euclidean")
    assert np.isnan(X.shape[0])


def test_a_worker_keeps_to_dasks_limit_on_threads(client):
    def ignored():
        import riem._threads

        return riem._threads.corrections().ignored

    assert list(client.run(ignored).values()) == [[], []]


@pytest.mark.parametrize("call", ["mean", "table", "covariances"])
def test_a_worker_with_another_version_is_refused(client, covariances, call):
    def set_version(version):
        import riem

        riem.__version__ = version

    X = covariances(6)
    client.run(set_version, "0.0.7")
    try:
        with pytest.raises(riem.RiemError, match=f"from riem {riem.__version__} .* runs riem 0.0.7"):
            dask.compute(riem.covariances(lazy(X)) if call == "covariances" else CALLS[call](lazy(X), X))
    finally:
        client.run(set_version, riem.__version__)


@pytest.mark.parametrize("kind", KINDS if IS_THOROUGH else ["persisted"])
@pytest.mark.parametrize("call", ["mean", "vectors at the mean", "table"] if IS_THOROUGH else ["mean"])
def test_a_worker_is_lost_with_its_chunks(client, covariances, tmp_path, call, kind):
    def doom(mark):
        """The worker that starts the third of riem's tasks here goes down, if no other has."""
        import itertools

        import riem._dask.blocks
        import riem._dask.passes

        def fatal(function):
            def run(*arguments, **options):
                # Only the worker that removes the mark dies.
                if next(calls) == 2:
                    with contextlib.suppress(FileNotFoundError):
                        os.remove(mark)
                        os._exit(1)
                return function(*arguments, **options)

            return run

        calls = itertools.count(1 if call == "table" else 0)
        riem._dask.passes._answer = fatal(riem._dask.passes._answer)
        riem._dask.blocks._Task.__call__ = fatal(riem._dask.blocks._Task.__call__)

    (X, Y), mark = covariances(2, 6), tmp_path / "mark"
    mark.touch()
    # Dask does not always replace a lost worker, so a shared cluster serves only one such test, as its last.
    with local_cluster() if IS_THOROUGH else contextlib.nullcontext(client) as doomed:
        doomed.run(doom, str(mark))
        found = np.asarray(CALLS[call](KINDS[kind](X), Y))
    assert not mark.exists()
    assert_allclose(found, CALLS[call](X, Y), atol=1e-6)
