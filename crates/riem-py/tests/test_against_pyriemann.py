from functools import partial

import numpy as np
import pytest
import riem
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.classification import MDM
from pyriemann.geometry import distance, geodesic, mean, median, tangentspace

METRICS = ["riemann", "logeuclid", "wasserstein"]


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("n", [2, 17])
def test_weighted_means(covariances, rng, metric, n):
    X, weights = covariances(30, n=n), rng.uniform(size=30)
    expected = mean.gmean(X, metric=metric, sample_weight=weights)
    assert_allclose(riem.mean(X, weights=weights, metric=metric), expected, atol=1e-6 * expected.max())


def test_median(covariances, rng):
    X, weights = covariances(25), rng.uniform(size=25)
    expected = median.median_riemann(X, weights=weights, tol=1e-11, maxiter=500)
    assert riem.distance(riem.median(X, weights=weights), expected) < 1e-7


@pytest.mark.parametrize("metric", METRICS)
def test_distances_and_geodesics(covariances, metric):
    X, Y = covariances(19), covariances(3)
    assert_allclose(riem.pairwise_distances(X, metric=metric), distance.pairwise_distance(X, metric=metric), atol=1e-6)
    table = distance.pairwise_distance(X, Y, metric=metric)
    assert_allclose(riem.pairwise_distances(X, Y, metric=metric), table)
    assert_allclose(riem.pairwise_distances(Y, X, metric=metric), table.T)
    assert_allclose(riem.distance(X[:, None], Y, metric=metric), table)
    assert_allclose(riem.distance(X[0], Y[1], metric=metric), table[0, 1])
    expected = [geodesic.geodesic(matrix, Y[0], 0.3, metric=metric) for matrix in X]
    assert_allclose(riem.geodesic(X, Y[0], 0.3, metric=metric), expected, atol=1e-9)


def test_tangent_vectors_and_the_way_back(covariances):
    X = covariances(2, 11)
    references, vectors = riem.mean(X), riem.tangent_space(X)
    assert_allclose(vectors[1], tangentspace.tangent_space(X[1], references[1]), atol=1e-11)
    assert_allclose(riem.untangent_space(vectors, references), X, atol=1e-10)
    single = riem.tangent_space(X[0, 0], references[0])
    assert_allclose(riem.untangent_space(single, references[0]), X[0, 0], atol=1e-10)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_mdm_predicts_the_same(covariances, rng, n_jobs):
    labels, weights = np.arange(120) % 3, rng.uniform(0.5, 1, size=60)
    X = covariances(120, n=6) * (1 + 0.4 * labels)[:, None, None]
    ours = MDM(metric={"mean": riem.mean_riemann, "distance": riem.distance_riemann}, n_jobs=n_jobs)
    ours, theirs = (model.fit(X[:60], labels[:60], sample_weight=weights) for model in (ours, MDM()))
    assert_array_equal(ours.predict(X[60:]), theirs.predict(X[60:]))
    assert_allclose(ours.transform(X[60:]), theirs.transform(X[60:]), atol=1e-6)
    assert len(set(ours.predict(X[60:]))) == 3


def test_pyriemanns_arguments(covariances):
    X = covariances(9)
    assert_allclose(
        riem.distance_riemann(X, X[0], squared=True), distance.distance_riemann(X, X[0], squared=True), atol=1e-9
    )
    with pytest.warns(riem.ConvergenceWarning):
        assert_allclose(riem.mean_riemann(X, init=X[2], maxiter=0, tol=1e-3), X[2])


@pytest.mark.filterwarnings("ignore::riem.RiemWarning")
def test_pyriemanns_mdm_gets_the_remedies(covariances):
    X, labels, basis = covariances(12, n=3), np.arange(12) % 2, np.linalg.svd(np.ones((1, 4)))[2][1:]
    metric = {
        "mean": partial(riem.mean_riemann, project=True),
        "distance": partial(riem.distance_riemann, project=True),
    }
    found = MDM(metric=metric).fit_transform(basis.T @ X @ basis, labels)
    assert_allclose(found, MDM().fit_transform(X, labels), atol=1e-6)
