"""Masks, names and weights, in whatever they arrive."""

from collections import deque
from types import SimpleNamespace

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import riem
from numpy.testing import assert_allclose, assert_array_equal

NAMES = ["Fz", "Cz", "Pz", "Oz"]
ORDER = [2, 0, 1, 3]


def frame(matrix, names=NAMES):
    return pd.DataFrame(matrix, index=names, columns=names)


def series(matrices, index=None):
    return pd.Series(list(matrices), index=index, dtype=object)


def data_array(data, **coords):
    """What riem reads of an xarray.DataArray."""
    return SimpleNamespace(data=data, dims=("epoch", "row", "column")[-data.ndim :], coords=coords)


class Variable:
    """Reads as a masked array, as netCDF4's do."""

    def __init__(self, masked):
        self.masked = masked

    def __array__(self, dtype=None, copy=None):
        return self.masked


def nullable(X, dtype):
    return [frame(matrix.data).astype(dtype).mask(np.ma.getmaskarray(matrix)) for matrix in X]


MASKED = {
    "array": lambda X: X,
    "list": list,
    "tuple": tuple,
    "deque": deque,
    "rows": lambda X: [list(matrix) for matrix in X],
    "scalars": lambda X: [[list(row) for row in matrix] for matrix in X],
    "nones": lambda X: X.tolist(),
    "series": series,
    "dask": lambda X: da.from_array(X, chunks=(3, 2, 4)),
    "list of dask": lambda X: list(da.from_array(X, chunks=3)),
    "data array": data_array,
    "variable": Variable,
    "nullable": lambda X: nullable(X, "Float64"),
    "objects": lambda X: [matrix.astype(object) for matrix in nullable(X, "Float64")],
}


@pytest.fixture
def masked(covariances):
    X = np.ma.masked_array(covariances(8), mask=False)
    X[5, 1, 2] = np.ma.masked
    return X


@pytest.mark.parametrize("container", MASKED.values(), ids=MASKED)
def test_a_masked_matrix_is_invalid(masked, container):
    for call in (riem.mean, riem.median, riem.pairwise_distances, riem.tangent_space):
        with pytest.raises(riem.InvalidMatricesError) as caught:
            np.asarray(call(container(masked)))
        assert caught.value.indices == [5]
    assert list(riem.check(container(masked)).defects) == [5]


@pytest.mark.parametrize("container", MASKED.values(), ids=MASKED)
def test_a_masked_matrix_can_be_skipped(masked, container):
    with pytest.warns(riem.RiemWarning, match="left out"):
        found = riem.mean(container(masked), skip_invalid=True)
    assert riem.distance(found, riem.mean(np.delete(masked.data, 5, axis=0))) < 2e-8


def test_a_mask_on_a_reference_or_a_vector_is_refused(masked):
    X = masked.data
    for call in (lambda M: riem.tangent_space(X, list(M)), lambda M: riem.mean(X, init=M)):
        with pytest.raises(riem.RiemError, match="not finite"):
            call(masked[5])
    with pytest.raises(riem.RiemError, match="finite"):
        riem.untangent_space(list(np.ma.masked_equal(np.eye(10), 1)), X[0])


@pytest.mark.parametrize("container", [lambda w: w, list, lambda w: pd.Series(w, dtype="Float64"), da.from_array])
def test_a_masked_weight_is_refused(covariances, container):
    with pytest.raises(riem.RiemError, match="weight 1 .* masked"):
        riem.mean(covariances(3), weights=container(np.ma.masked_equal([1.0, 2.0, 3.0], 2)))


@pytest.mark.parametrize("container", [pd.Series, lambda w: pd.Series(w, dtype="Int64"), np.ma.array, da.from_array])
def test_weights_count_in_any_container(covariances, container):
    X, weights = covariances(3), np.array([1, 5, 2])
    assert_array_equal(riem.mean(X, weights=container(weights)), riem.mean(X, weights=weights))


def test_weights_must_be_labelled_as_the_matrices(covariances):
    X, weights = series(covariances(3), list("abc")), pd.Series([1, 5, 2], list("abc"))
    assert_array_equal(riem.mean(X, weights=weights), riem.mean(list(X), weights=[1, 5, 2]))
    with pytest.raises(riem.RiemError, match="weights are in another order"):
        riem.mean(X, weights=weights.sort_values())


CALLS = {
    "distance": riem.distance,
    "reference": lambda A, B: riem.distance(A, reference=B),
    "geodesic": riem.geodesic,
    "table": lambda A, B: riem.pairwise_distances([A], [B]),
    "stack": lambda A, B: riem.mean([A, np.asarray(getattr(A, "data", A)), B]),
    "series": lambda A, B: riem.check(series([A, B])),
    "init": lambda A, B: riem.mean([A], init=B),
    "tangent": lambda A, B: riem.tangent_space([A], B),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize("names", [NAMES, range(4)])
def test_channels_in_another_order_are_refused(covariances, call, names):
    A = frame(covariances(), names)
    call(A, A.copy())
    with pytest.raises(riem.RiemError, match="another order"):
        call(A, A.iloc[ORDER, ORDER])


def test_other_channels_are_refused(covariances):
    with pytest.raises(riem.RiemError, match="differ: position 3 is 'T7' here but 'Oz'"):
        riem.distance(frame(covariances()), frame(covariances(), [*NAMES[:3], "T7"]))


def test_coordinates_are_channel_names(covariances):
    A = covariances()
    with pytest.raises(riem.RiemError, match="another order"):
        riem.distance(frame(A), data_array(A, row=NAMES[::-1], column=NAMES[::-1]))


def test_rows_and_columns_must_be_in_one_order(covariances):
    with pytest.raises(riem.RiemError, match="another order than its rows"):
        riem.check(frame(covariances()).iloc[ORDER])


def test_what_has_no_names_goes_by_position(covariances):
    A, B = covariances(2)
    for unnamed in (B, pd.DataFrame(B), pd.DataFrame(B, columns=NAMES)):
        assert riem.distance(frame(A), unnamed) == riem.distance(A, B)


def test_grouped_covariances_are_a_stack(rng):
    samples = pd.DataFrame(rng.normal(size=(60, 4)), columns=NAMES)
    groups = samples.groupby(np.arange(60) // 20)
    assert_allclose(riem.mean(groups.cov()), riem.mean([group.cov() for _, group in groups]))


def test_nullable_float32_keeps_its_precision(covariances):
    X = covariances(5).astype(np.float32)
    assert_array_equal(riem.mean([frame(matrix).astype("Float32") for matrix in X]), riem.mean(X))


@pytest.mark.parametrize("X", [{"a": np.eye(2)}, "text", [[["1"]]], iter([np.eye(2)])])
def test_what_holds_no_numbers_is_refused(X):
    with pytest.raises(riem.RiemError, match="real numbers"):
        riem.mean(X)
