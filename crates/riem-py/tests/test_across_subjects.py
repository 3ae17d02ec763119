"""Centring each group, and what is said when the groups do not arrive."""

import numpy as np
import pandas as pd
import pytest
import riem
import sklearn
from numpy.testing import assert_allclose
from pyriemann.geometry.base import invsqrtm
from riem.estimators import MDM, Recenter
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

groups, y = np.repeat(np.arange(4), 20), np.arange(80) % 2
quiet = pytest.mark.filterwarnings("ignore::riem.RiemWarning")


@pytest.fixture
def epochs(rng):
    """Each subject has its own gains."""
    sources = rng.normal(size=(80, 6, 200))
    sources[y == 1, 0] *= 2
    return sources * np.exp(rng.normal(size=(4, 6, 1)))[groups]


@pytest.fixture
def X(epochs):
    return riem.covariances(epochs)


@pytest.fixture
def cleaned(epochs, rng):
    """Each subject has lost its own direction."""
    lost = rng.normal(size=(4, 6, 1)) * (np.arange(6) > 0)[:, None]
    lost /= np.linalg.norm(lost, axis=1, keepdims=True)
    return riem.covariances(epochs - lost[groups] @ lost[groups].swapaxes(1, 2) @ epochs)


def routed(model, X, cv, scoring):
    with sklearn.config_context(enable_metadata_routing=True):
        return cross_val_score(model, X, y, cv=cv, params={"groups": groups}, scoring=scoring, error_score="raise")


def test_each_group_is_whitened_by_its_own_mean(X):
    roots = invsqrtm(riem.mean(X.reshape(4, 20, 6, 6)))[groups]
    assert_allclose(riem.recenter(X, groups), roots @ X @ roots, atol=1e-6)


@pytest.mark.parametrize("scoring", [None, "accuracy", "roc_auc"])
def test_centring_first_is_right_under_any_scorer(X, scoring):
    centred = riem.recenter(X, groups)
    assert cross_val_score(MDM(), centred, y, groups=groups, cv=GroupKFold(2), scoring=scoring).min() == 1
    assert routed(MDM(), centred, GroupKFold(2), scoring).min() == 1


def test_a_pipeline_that_gets_no_groups_says_so(X):
    with pytest.warns(riem.RiemWarning, match=r"no subject is centred.*riem\.recenter"):
        make_pipeline(Recenter(), MDM()).fit(X, y)


@pytest.mark.parametrize("tsupdate", [False, True])
def test_subjects_that_a_scorer_pools_are_warned_of(X, tsupdate):
    with pytest.warns(riem.RiemWarning, match=r"there are 40.*riem\.recenter"):
        routed(make_pipeline(Recenter(tsupdate), MDM()), X, GroupKFold(2), "accuracy")


def test_a_few_matrices_of_several_subjects_are_warned_of(X):
    with pytest.warns(riem.RiemWarning, match="median distance"):
        Recenter().fit(X[:40], groups=groups[:40]).transform(X[50:70])


def test_one_subject_without_its_group_is_right_and_quiet(X):
    assert routed(make_pipeline(Recenter(), MDM()), X, LeaveOneGroupOut(), "roc_auc").min() == 1


def test_moabbs_name_for_groups_is_routed(X):
    with sklearn.config_context(enable_metadata_routing=True):
        assert make_pipeline(Recenter(), MDM()).fit(X[:60], y[:60], subjects=groups[:60]).score(X[60:], y[60:]) == 1


@pytest.mark.parametrize("container", [list, pd.Series, np.array, pd.DataFrame, pd.MultiIndex.from_tuples])
def test_pairs_name_groups(X, container):
    pairs = container([(f"subject {group // 2}", group % 2) for group in groups.tolist()])
    model = Recenter().fit(X, groups=pairs)
    assert_allclose(model.transform(X, groups=pairs), riem.recenter(X, groups), atol=1e-7)


@quiet
@pytest.mark.parametrize("remedy", [{"project": True}, {"rank": 5}])
@pytest.mark.parametrize("is_complex", [False, True])
def test_groups_keep_their_own_null_spaces(cleaned, remedy, is_complex):
    phases = np.exp(1j * np.arange(6)) if is_complex else np.ones(6)
    X = phases[:, None] * cleaned * phases.conj()
    centred = riem.recenter(X, groups, **remedy)
    assert_allclose(riem.mean(centred.reshape(4, 20, 6, 6)), [np.eye(6)] * 4, atol=1e-6)
    assert_allclose(riem.pairwise_distances(centred[:20]), riem.pairwise_distances(X[:20], project=True), atol=1e-6)
    assert_allclose(Recenter(**remedy).fit(X[:60], groups=groups[:60]).transform(X, groups), centred, atol=1e-6)


@quiet
def test_a_new_group_may_lose_more_than_the_shared_null_space(epochs):
    epochs[:, 5] = epochs[60:, 4] = 0
    X = riem.covariances(epochs)
    centred = Recenter(project=True).fit(X[:60], groups=groups[:60]).transform(X[60:], groups[60:])
    assert_allclose(riem.mean(centred, project=True), np.diag([1, 1, 1, 1, 1, 0]), atol=1e-6)


@quiet
def test_a_refusal_in_a_group_has_the_indices_of_all(cleaned):
    cleaned[43, 0, 0] = np.nan
    with pytest.raises(riem.InvalidMatricesError, match="in group 2.*matrix 3 is not finite") as caught:
        riem.recenter(cleaned, groups, project=True)
    assert caught.value.indices == [43] and "skip_invalid" not in str(caught.value)
