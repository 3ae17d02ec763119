import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import riem
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.geometry.covariance import covariances as theirs

CLOSED_FORMS = ["scm", "cov", "corr", "lwf", "oas"]


@pytest.fixture
def signals(rng):
    def make(*shape, kind=float):
        def draw(*size):
            return rng.standard_t(8, size) + (1j * rng.normal(size=size) if kind is complex else 0)

        return draw(shape[-2], shape[-2]) @ draw(*shape) + 3

    return make


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("shape", [(3, 1, 9), (2, 5, 4), (2, 3, 7, 100), (1, 33, 2100)])
@pytest.mark.parametrize("estimator", CLOSED_FORMS)
def test_estimators_are_pyriemanns(signals, estimator, shape, kind):
    X = signals(*shape, kind=kind)
    expected = theirs(X, estimator)
    assert_allclose(riem.covariances(X, estimator), expected, rtol=0, atol=1e-13 * abs(expected).max())


@pytest.mark.parametrize("kind", [float, complex])
def test_tylers_estimator_is_pyriemanns_limit(signals, kind):
    X = signals(3, 5, 60, kind=kind)
    assert_allclose(riem.covariances(X, "tyl"), theirs(X, "tyl", tol=1e-12, n_iter_max=1000), rtol=0, atol=1e-7)


def test_tylers_estimator_works_in_the_span_of_the_samples(signals):
    X, basis = signals(4, 80), np.linalg.qr(signals(6, 4))[0]
    assert_allclose(riem.covariances(basis @ X, "tyl"), 1.5 * basis @ riem.covariances(X, "tyl") @ basis.T, atol=1e-7)


@pytest.mark.parametrize("dtype", ["f8", "f4", ">f8", "f2", "i2", "c8", "c16"])
def test_types_and_strides_do_not_change_a_result(signals, dtype):
    X = (9 * signals(2, 3, 4, 50, kind=complex if dtype[0] == "c" else float)).astype(dtype)
    expected = riem.covariances(X.astype(np.result_type(X, float)), "lwf")
    for layout in (X, np.asfortranarray(X), X[..., ::-1].copy()[..., ::-1], X.repeat(2, axis=1)[:, ::2], X.tolist()):
        assert_array_equal(riem.covariances(layout, "lwf"), expected)


@pytest.mark.parametrize("layout", [lambda X: X, list, lambda X: X[:, ::2, ::2], lambda X: X.view("c8")])
def test_signals_are_not_copied(layout):
    X = layout(np.ones((20, 4, 20_000), "f4"))
    tracemalloc.start()
    riem.covariances(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000


def test_lengths_may_differ(signals):
    X = [signals(3, 10 + at % 7) for at in range(600)]
    assert_allclose(riem.covariances(X, "cov"), [np.cov(epoch) for epoch in X], atol=1e-12)


def test_windows_add_an_axis(signals):
    X = signals(2, 3, 103)
    cut = np.lib.stride_tricks.sliding_window_view(X, 20, axis=-1).swapaxes(1, 2)
    assert_array_equal(riem.covariances(X, window=20, step=7), riem.covariances(cut[:, ::7]))
    assert_array_equal(riem.covariances(X[0], window=20), riem.covariances(cut[0, ::20]))
    long, short = riem.covariances([X[0], X[1, :, :45]], window=20)
    assert len(long) == 5
    assert_array_equal(short, riem.covariances(cut[1, :21:20]))


@pytest.mark.parametrize(
    ("container", "epoch"),
    [
        (lambda X: X, "550"),
        (list, "550"),
        (lambda X: X.reshape(6, 100, 3, 9), r"\(5, 50\)"),
        (np.ma.masked_invalid, "550"),
        (lambda X: da.from_array(X, chunks=(100, 2, 4)), "550"),
    ],
)
def test_a_bad_sample_is_named(signals, container, epoch):
    X = signals(600, 3, 9)
    X[550, 2, 4] = np.nan
    with pytest.raises(riem.RiemError, match=f"in epoch {epoch}, sample 4 of channel 2 is not finite"):
        np.asarray(riem.covariances(container(X)))


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (np.ones(5), {}, "channels, samples"),
        (np.ones((0, 2, 5)), {}, "empty"),
        ([], {}, "channels, samples"),
        ([np.ones((5, 2)), np.ones((6, 2))], {}, "only the number of samples may differ"),
        (np.eye(3), {"estimator": "mcd"}, "choose from scm"),
        (np.eye(3), {"step": 2}, "window"),
        (np.eye(3), {"window": 2.5}, "whole number"),
        (np.eye(3), {"window": 4}, "too few"),
        (pd.DataFrame(np.ones((9, 2)), columns=["Cz", "Pz"]), {}, "transpose"),
        ([pd.DataFrame(np.eye(2), index=list(names)) for names in ("ab", "ba")], {}, "another order"),
    ],
)
def test_bad_arguments_are_explained(X, options, message):
    with pytest.raises(riem.RiemError, match=message):
        riem.covariances(X, **options)


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("options", [{}, {"window": 30, "step": 7}, {"window": 5, "step": 50}])
@pytest.mark.parametrize("chunks", [(2, 3, 120), (3, 2, 25)])
def test_a_dask_array_is_lazy(signals, chunks, options, kind):
    X, loads = signals(5, 3, 120, kind=kind), []
    chunked = da.from_array(X, chunks=chunks).map_blocks(lambda block: loads.append(1) or block, meta=X[:0])
    lazy, expected = riem.covariances(chunked, "oas", **options), riem.covariances(X, "oas", **options)
    assert not loads and (lazy.shape, lazy.dtype) == (expected.shape, expected.dtype)
    assert_array_equal(lazy.compute(), expected)


def test_a_dask_array_may_have_unknown_epochs(signals):
    X = signals(9, 3, 20)
    chosen = da.from_array(X, chunks=(3, 3, 20))[da.arange(9, chunks=3) > 3]
    assert_array_equal(riem.covariances(chosen).compute(), riem.covariances(X[4:]))
