"""A null space that is blurred by more than rounding."""

import numpy as np
import pytest
import riem
import scipy.linalg
from numpy.testing import assert_allclose
from riem.estimators import MDM, Recenter, TangentSpace

pytestmark = pytest.mark.filterwarnings("ignore::riem.RiemWarning")
BASIS, y = scipy.linalg.null_space(np.ones((1, 5))), np.arange(20) % 2


@pytest.fixture(params=[1e-5, 3e-4])
def blurred(request, rng):
    """An average reference, and then a little noise."""
    return riem.covariances(BASIS @ rng.normal(size=(20, 4, 80)) + request.param * rng.normal(size=(20, 5, 80)))


def test_project_suggests_the_rank(blurred):
    with pytest.warns(riem.RiemWarning, match="changed nothing.*give `rank` as 4"):
        riem.mean(blurred, project=True)


def test_a_stated_rank_gives_the_distances_in_the_subspace(blurred):
    expected = riem.pairwise_distances(BASIS.T @ blurred @ BASIS)
    assert_allclose(riem.pairwise_distances(blurred, rank=4), expected, atol=1e-3)
    assert_allclose(riem.pairwise_distances(blurred[:2], blurred[2:], rank=4), expected[:2, 2:], atol=1e-3)
    mean = riem.mean(blurred, rank=4)
    vectors = riem.tangent_space(blurred, mean, rank=4)
    assert_allclose(riem.untangent_space(vectors, mean, rank=4), blurred, atol=1e-3)


@pytest.mark.parametrize("kind", [MDM, TangentSpace, Recenter])
def test_an_estimator_keeps_the_subspace_of_its_rank(either, kind):
    """Here the rank cuts off signal, which the means know nothing of."""
    X = either(20, n=5)
    model = kind(rank=3).fit(X, y)
    assert model.rank_ == 3
    if kind is MDM:
        assert_allclose(model.transform(X), riem.pairwise_distances(X, reference=model.covmeans_, rank=3), atol=1e-7)
    elif kind is TangentSpace:
        assert_allclose(model.transform(X[:1]), riem.tangent_space(X, rank=3)[:1], atol=1e-7)
    else:
        assert_allclose(np.linalg.eigvalsh(riem.mean(model.transform(X), project=True)), [0, 0, 1, 1, 1], atol=1e-7)


def test_what_reaches_far_outside_is_still_refused(blurred):
    with pytest.raises(riem.InvalidMatricesError, match="outside the subspace of rank 4"):
        MDM(rank=4).fit(blurred, y).predict(blurred[:1] + 1)


@pytest.mark.parametrize("rank", [0, 6, 2.5, True, "4"])
def test_a_rank_out_of_range_is_refused(covariances, rank):
    with pytest.raises(riem.RiemError, match="rank.*must be"):
        riem.mean(covariances(3, n=5), rank=rank)
