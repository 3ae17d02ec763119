import dask.array as da
import numpy as np
import pytest
import riem


@pytest.mark.parametrize("metric", ["affine-invariant", "log-euclidean", "bures-wasserstein"])
def test_chunks_give_the_local_mean(covariances, rng, metric):
    X, weights = covariances(50), rng.uniform(size=50)
    weights[:7] = 0
    chunked = riem.mean(da.from_array(X, chunks=(7, 2, 3)), weights=weights, metric=metric)
    assert riem.distance(chunked, riem.mean(X, weights=weights, metric=metric)) < 1e-7


def test_errors_count_from_the_whole_stack(covariances):
    X = covariances(30)
    X[[13, *range(20, 30)], 0, 0] = np.nan
    with pytest.raises(riem.InvalidMatricesError, match="matrix 13 is not finite") as caught:
        riem.mean(da.from_array(X, chunks=10))
    assert caught.value.indices == [13, *range(20, 30)]
    with pytest.warns(riem.RiemWarning, match="left out"):
        report = riem.mean(da.from_array(X, chunks=10), skip_invalid=True, report=True)
    assert report.skipped == caught.value.indices
    assert riem.distance(report.matrix, riem.mean(np.delete(X, report.skipped, axis=0))) < 2e-8
    with pytest.raises(riem.RiemError, match="weight 29 is negative"):
        riem.mean(da.from_array(X, chunks=10), weights=[1] * 29 + [-1])
