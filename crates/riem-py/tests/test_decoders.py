"""The classes for evoked potentials, spatial filters, artefacts and clusters."""

import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import riem
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann import artifact_detection, classification, clustering, estimation, spatialfilters
from riem import estimators
from riem.estimators import (
    CSP,
    MDM,
    BlockCovariances,
    Covariances,
    ERPCovariances,
    FgMDM,
    Kmeans,
    Potato,
    TangentSpace,
    TSClassifier,
    Xdawn,
    XdawnCovariances,
)
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from sklearn.utils import estimator_checks

y = np.array(["left", "right", "feet"] * 16)
TWO = np.where(y == "left", "left", "other")
ON_EPOCHS = [ERPCovariances(), Xdawn(1), XdawnCovariances(1), BlockCovariances(2)]
ON_MATRICES = [CSP(), FgMDM(), TSClassifier(), Potato(), Kmeans(n_init=1, random_state=0)]
quiet = pytest.mark.filterwarnings("ignore::riem.RiemWarning")


def each(models):
    return pytest.mark.parametrize("model", models, ids=lambda model: type(model).__name__)


@pytest.fixture
def epochs(rng):
    """Each class has its own strong source, and its own evoked response."""
    members = np.arange(48) % 3
    sources = (1 + np.eye(6)[members])[..., None] * rng.normal(size=(48, 6, 50))
    return rng.normal(size=(6, 6)) @ (sources + 0.5 * rng.normal(size=(3, 6, 50))[members]) + 1


@pytest.fixture
def X(epochs):
    return riem.covariances(epochs)


def fitted(model, data, **parameters):
    return clone(model).set_params(**parameters).fit(data, None if isinstance(model, Potato) else y[: len(data)])


def answer(model, data):
    return model.decision_function(data) if isinstance(model, TSClassifier) else model.transform(data)


def assert_close_up_to_signs(found, expected):
    """Row by row, as eigenvectors are."""
    assert_allclose(found * np.sign(np.sum(found * expected, axis=1))[:, None], expected, atol=1e-6)


def second_moments(epoch, ridge=0.0):
    return epoch @ epoch.T / epoch.shape[1] + ridge * np.eye(len(epoch))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("Covariances", {"assume_centered": True}),
        ("Covariances", {"estimator": "oas", "assume_centered": True}),
        ("Covariances", {"estimator": "lwf", "assume_centered": True}),
        ("Covariances", {"estimator": second_moments, "ridge": 2.0}),
        ("ERPCovariances", {}),
        ("ERPCovariances", {"classes": ["right", "feet"], "estimator": "oas", "svd": 2}),
        ("ERPCovariances", {"estimator": second_moments, "ridge": 2.0}),
        ("XdawnCovariances", {"nfilter": 2, "estimator": "lwf", "xdawn_estimator": "oas"}),
        ("XdawnCovariances", {"nfilter": 9, "applyfilters": False, "classes": ["left"]}),
        ("XdawnCovariances", {"nfilter": 1, "baseline_cov": np.eye(6) + 1, "assume_centered": True}),
        ("XdawnCovariances", {"nfilter": 1, "xdawn_estimator": second_moments}),
        ("BlockCovariances", {"block_size": 3, "estimator": "oas"}),
        ("BlockCovariances", {"block_size": [1, 3, 2]}),
    ],
)
def test_covariances_are_pyriemanns(epochs, name, options):
    ours, theirs = clone(getattr(estimators, name)(**options)), getattr(estimation, name)(**options)
    found, expected = (model.fit(epochs[:39], y[:39]).transform(epochs[39:]) for model in (ours, theirs))
    assert_allclose(abs(found), abs(expected), atol=1e-8)
    assert_allclose(np.linalg.eigvalsh(found), np.linalg.eigvalsh(expected), atol=1e-8)


def test_complex_epochs_get_complex_prototypes(epochs):
    analytic = epochs + 1j * epochs[:, ::-1, ::-1]
    expected = estimation.ERPCovariances().fit_transform(analytic, y)
    assert_allclose(ERPCovariances().fit_transform(analytic, y), expected, atol=1e-10)


@each(ON_EPOCHS)
@pytest.mark.parametrize("layout", [list, np.asfortranarray, np.float32])
def test_the_layout_of_epochs_plays_no_part(epochs, model, layout):
    given = layout(epochs.astype(np.float32).astype(float))
    plain = np.array(given, float, order="C")
    assert_allclose(fitted(model, given).transform(given), fitted(model, plain).transform(plain), atol=1e-10)


def test_xdawn_is_pyriemanns(epochs):
    ours, theirs = Xdawn(2).fit(epochs, y), spatialfilters.Xdawn(2).fit(epochs, y)
    for name in ("filters_", "patterns_", "evokeds_"):
        assert_close_up_to_signs(getattr(ours, name), getattr(theirs, name))
    assert_allclose(ours.transform(epochs), ours.filters_ @ epochs, atol=1e-12)


@pytest.mark.parametrize("labels", [y, TWO])
@pytest.mark.parametrize("metric", ["euclid", "riemann"])
def test_csp_is_pyriemanns(X, labels, metric):
    ours, theirs = (kind(3, metric).fit(X[:40], labels[:40]) for kind in (CSP, spatialfilters.CSP))
    assert_close_up_to_signs(ours.filters_, theirs.filters_)
    assert_close_up_to_signs(ours.patterns_, theirs.patterns_)
    assert_allclose(ours.transform(X), theirs.transform(X), atol=1e-6)
    assert_allclose(ours.set_params(log=False).transform(X), ours.filters_ @ X @ ours.filters_.T, atol=1e-10)


def test_a_subclass_of_csp_may_set_its_own_filters(X):
    class FirstChannels(CSP):
        def fit(self, X, y):
            self.filters_ = np.eye(2, 6)
            return self

    assert_allclose(FirstChannels().fit_transform(X, y), np.log(X[:, [0, 1], [0, 1]]))


@pytest.mark.parametrize("labels", [y, TWO])
@pytest.mark.parametrize(
    ("metric", "tsupdate", "is_weighted"),
    [("riemann", False, False), ("riemann", True, True), ("logeuclid", False, False), ("euclid", False, True)],
)
def test_fgmdm_is_pyriemanns(X, rng, labels, metric, tsupdate, is_weighted):
    weights = rng.uniform(size=40) if is_weighted else None
    ours, theirs = (kind(metric, tsupdate).fit(X[:40], labels[:40], weights) for kind in (FgMDM, classification.FgMDM))
    assert_allclose(ours.transform(X[40:]), theirs.transform(X[40:]), atol=1e-5)
    assert_allclose(ours.predict_proba(X[40:]), theirs.predict_proba(X[40:]), atol=1e-5)


def test_fgmdm_ignores_the_zeros_of_block_matrices(epochs):
    X = BlockCovariances(3).transform(epochs)
    assert_allclose(FgMDM().fit_transform(X, y), classification.FgMDM().fit_transform(X, y), atol=1e-5)


def test_tsclassifier_is_pyriemanns(X, rng):
    weights = rng.uniform(size=40)
    ours, theirs = (kind().fit(X[:40], y[:40], weights) for kind in (TSClassifier, classification.TSClassifier))
    assert_allclose(ours.predict_proba(X[40:]), theirs.predict_proba(X[40:]), atol=1e-5)


def test_tsclassifier_has_the_methods_and_parameters_of_its_classifier():
    assert not hasattr(TSClassifier(clf=SVC()), "predict_proba")
    assert not hasattr(TSClassifier(clf=KNeighborsClassifier()), "decision_function")
    assert clone(TSClassifier().set_params(clf__C=3.0)).clf.C == 3


@each([FgMDM(), TSClassifier()])
def test_hermitian_matrices_are_told_apart_by_their_phase(rng, model):
    signals = rng.normal(size=(48, 2, 50)) + 1j * rng.normal(size=(48, 2, 50))
    signals[:, 1] += np.where(TWO == "left", 1j, -1j)[:, None] * signals[:, 0]
    X = riem.covariances(signals)
    assert clone(model).fit(X[:30], TWO[:30]).score(X[30:], TWO[30:]) == 1


@pytest.mark.parametrize("metric", ["riemann", "logeuclid"])
def test_the_potato_is_pyriemanns(X, rng, metric):
    X[3] *= 50
    X[7] *= 8
    labels, weights = np.arange(40) % 11 > 0, rng.uniform(size=40)
    ours, theirs = (kind(metric, 2.5).fit(X[:40], labels, weights) for kind in (Potato, artifact_detection.Potato))
    for _ in range(2):
        assert_allclose(ours.covmean_, theirs.covmean_, atol=1e-6)
        assert_allclose(ours.transform(X), theirs.transform(X), atol=1e-5)
        assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)
        assert_array_equal(ours.predict(X), theirs.predict(X))
        for model in (ours, theirs):
            model.partial_fit(X[40:], np.arange(8) > 1, alpha=0.2)
    assert not ours.predict(X)[[3, 7]].any()
    assert_array_equal(ours.decision_function(X) > 0, ours.predict(X))


def test_to_a_skipping_potato_an_invalid_matrix_is_an_artefact(X):
    model = Potato(pos_label="clean", neg_label="artefact", skip_invalid=True).fit(X)
    X[1, 2] = X[1, :, 2] = 0
    assert model.transform(X)[1] == np.inf and model.predict(X[:2]).tolist() == ["clean", "artefact"]


@pytest.mark.parametrize("options", [{"random_state": 5, "n_init": 3}, {"init": np.eye(6) * [[[2]], [[5]], [[9]]]}])
def test_kmeans_is_pyriemanns(X, options):
    X *= 3.0 ** (np.arange(48) % 3 - 1)[:, None, None]
    ours, theirs = (kind(3, **options).fit(X) for kind in (Kmeans, clustering.Kmeans))
    assert_array_equal(ours.labels_, theirs.labels_)
    assert_allclose(ours.centroids(), theirs.centroids(), atol=1e-5)
    assert_allclose(ours.transform(X), theirs.transform(X), atol=1e-6)
    assert ours.inertia_ == pytest.approx(theirs.inertia_)


def test_kmeans_says_when_a_cluster_is_empty(X):
    with pytest.warns(riem.RiemWarning, match="only 1 of the 2 clusters"):
        model = Kmeans(init=[1e9 * np.eye(6), X[0]]).fit(X)
    assert set(model.predict(X)) == set(model.labels_) == {1}


@quiet
@pytest.mark.parametrize(
    "steps",
    [
        lambda **remedy: [ERPCovariances(estimator="oas", **remedy), MDM()],
        lambda **remedy: [XdawnCovariances(1, xdawn_estimator="lwf", **remedy), MDM()],
        lambda **remedy: [XdawnCovariances(1, False, **remedy), MDM()],
        lambda **remedy: [BlockCovariances([len(remedy) + 5], "oas", **remedy), MDM()],
        lambda **remedy: [Covariances(), CSP(**remedy)],
        lambda **remedy: [Covariances(), Potato(**remedy)],
        lambda **remedy: [Covariances(), Kmeans(n_init=1, random_state=0, **remedy)],
    ],
)
@pytest.mark.parametrize("remedy", [{"project": True}, {"rank": 5}])
def test_projecting_is_working_in_a_basis_of_the_subspace(epochs, steps, remedy):
    basis, labels = scipy.linalg.null_space(np.ones((1, 6))), (y == "left").astype(int)
    found = make_pipeline(*steps(**remedy)).fit(basis @ basis.T @ epochs, labels).transform(basis @ basis.T @ epochs)
    assert_allclose(found, make_pipeline(*steps()).fit(basis.T @ epochs, labels).transform(basis.T @ epochs), atol=1e-5)


@quiet
@each([CSP(3), FgMDM(), TSClassifier()])
def test_a_dead_channel_is_as_good_as_none(epochs, model):
    dead, without = riem.covariances(epochs * (np.arange(6) != 2)[:, None]), riem.covariances(np.delete(epochs, 2, 1))
    found, expected = answer(fitted(model, dead, project=True), dead), answer(fitted(model, without), without)
    # FgMDM's shrinkage counts the features, and a dead channel's are among them.
    assert_allclose(found, expected, atol=0.1 if isinstance(model, FgMDM) else 1e-2)


@each([Xdawn(), XdawnCovariances(), *ON_MATRICES])
def test_an_average_reference_is_refused_with_advice_that_works(epochs, model):
    data = epochs - epochs.mean(axis=1, keepdims=True)
    data = data if isinstance(model, Xdawn | XdawnCovariances) else riem.covariances(data)
    with pytest.raises(riem.RiemError, match="rank 5 of 6.*Use `project`"):
        fitted(model, data)
    with pytest.warns(riem.RiemWarning, match="rank 5 of 6"):
        assert np.isfinite(answer(fitted(model, data, project=True), data)).all()


@quiet
@each([FgMDM(), TSClassifier()])
def test_an_average_reference_is_decoded_as_in_a_basis_of_its_subspace(epochs, model):
    reduced = scipy.linalg.null_space(np.ones((1, 6))).T @ epochs
    X, referenced = riem.covariances(reduced), riem.covariances(epochs - epochs.mean(axis=1, keepdims=True))
    found = fitted(model, referenced[:36], project=True).predict(referenced[36:])
    assert_array_equal(found, fitted(model, X[:36]).predict(X[36:]))


def shrunk(X):
    return 0.8 * X + 0.2 * np.trace(X, axis1=1, axis2=2)[:, None, None] * np.eye(X.shape[1]) / X.shape[1]


@each(ON_MATRICES)
def test_matrices_are_shrunk_once(X, model):
    with pytest.warns(riem.RiemWarning, match="shrunk by 0.2"):
        ours, by_hand = fitted(model, X, shrink=0.2), fitted(model, shrunk(X))
    if isinstance(model, Potato):
        ours, by_hand = ours.partial_fit(X[:5]), by_hand.partial_fit(shrunk(X[:5]))
    assert_allclose(answer(ours, X), answer(by_hand, shrunk(X)), atol=1e-5)


@each([ERPCovariances(), BlockCovariances(6)])
def test_estimates_are_shrunk(epochs, model):
    with pytest.warns(riem.RiemWarning, match="shrunk by 0.2"):
        found = fitted(model, epochs, shrink=0.2).transform(epochs)
    assert_allclose(found, shrunk(fitted(model, epochs).transform(epochs)))


@each(ON_EPOCHS + ON_MATRICES)
def test_skipping_keeps_the_invalid_out_of_the_fit(epochs, X, model):
    data = epochs if model in ON_EPOCHS else X
    data[-1, 1, 2] = np.nan
    with pytest.warns(riem.RiemWarning, match="left out.* 47"):
        ours = fitted(model, data, skip_invalid=True)
    assert_allclose(answer(ours, data[:-1]), answer(fitted(model, data[:-1]), data[:-1]), atol=1e-5)


@each(ON_EPOCHS)
def test_a_bad_sample_is_named(epochs, model):
    good = fitted(model, epochs)
    epochs[5, 1, 7] = np.inf
    for call in (lambda: good.transform(epochs), lambda: clone(model).fit_transform(epochs, y)):
        with pytest.raises(riem.RiemError, match="epoch 5, sample 7 of channel 1 is not finite"):
            call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda E, X: ERPCovariances().fit(E, y).transform(E[..., 1:]), "49 samples, but those of `fit` had 50"),
        (lambda E, X: ERPCovariances().fit([E[0], E[1, :, 1:]], y[:2]), "epoch 1 has 49 samples"),
        (lambda E, X: ERPCovariances(["up"]).fit(E, y), "class 'up' has no valid epoch"),
        (lambda E, X: ERPCovariances(svd=1.5).fit(E, y), "svd must be a whole number"),
        (lambda E, X: Xdawn().fit(E, y[1:]), "47 labels for 48 epochs"),
        (lambda E, X: Xdawn().fit(E, y).transform(E[:, 1:]), "5 channels, but Xdawn was fitted on 6"),
        (lambda E, X: Xdawn(0).fit(E, y), "nfilter must be a whole number, at least 1"),
        (lambda E, X: Xdawn(baseline_cov=-np.eye(6)).fit(E, y), "baseline_cov is not positive definite"),
        (lambda E, X: Xdawn().fit(E + 0j, y), "take real signals"),
        (lambda E, X: BlockCovariances(4).transform(E), "do not make up the 6"),
        (lambda E, X: Covariances(lambda epoch: epoch).transform(E), "epoch 0, the estimator gave.*one 6 × 6"),
        (lambda E, X: Covariances("cov", assume_centered=True).fit(E), "always removes the means"),
        (lambda E, X: CSP().fit(X, np.zeros(48)), "only one class"),
        (lambda E, X: CSP().fit(X + 0j, y), "take real matrices"),
        (lambda E, X: FgMDM().fit(X[:3], y[:3]), "several matrices that differ"),
        (lambda E, X: TSClassifier(clf=TangentSpace()).fit(X, y), "must be a scikit-learn classifier"),
        (lambda E, X: Potato().fit(X[:2]), "give no z-score"),
        (lambda E, X: Potato(threshold=-9).fit(X), "every matrix was left out"),
        (lambda E, X: Potato().fit(X).partial_fit(X, alpha=1), "alpha below 1"),
        (lambda E, X: Kmeans(49).fit(X), "cannot make 49 clusters"),
        (lambda E, X: Covariances("mcd").fit(E), "riem lacks pyRiemann's estimator"),
        (lambda E, X: Covariances("tyl", tol=0.1).fit(E), "riem lacks pyRiemann's argument 'tol'"),
        (lambda E, X: Covariances(projekt=True).fit(E), "there is no argument 'projekt'"),
        (lambda E, X: CSP(ajd_method="rjd").fit(X, y), "riem lacks pyRiemann's ajd_method"),
        (lambda E, X: MDM(riem.mean_riemann).fit(X, y), "riem lacks pyRiemann's functions"),
    ],
)
def test_bad_arguments_are_explained(epochs, X, call, message):
    with pytest.raises(riem.RiemError, match=message):
        call(epochs, X)


def test_each_of_pyriemanns_metrics_works_or_is_said_to_be_lacking(X):
    from pyriemann.geometry import distance, mean

    for name in (mean.mean_functions.keys() | distance.distance_functions.keys()) - {"power"}:
        try:
            assert MDM(name).fit(X[:6], y[:6]).score(X[:6], y[:6]) > 0.5
        except riem.RiemError as error:
            assert f'riem lacks pyRiemann\'s metric "{name}"' in str(error)


@each(ON_EPOCHS[:3] + ON_MATRICES)
def test_an_unfitted_estimator_says_so(X, model):
    with pytest.raises(NotFittedError):
        answer(clone(model), X)


@each(ON_EPOCHS + ON_MATRICES)
def test_channel_names_are_checked(epochs, X, model):
    data = epochs if model in ON_EPOCHS else X
    ours = fitted(model, [pd.DataFrame(item, index=list("abcdef")) for item in data[:9]])
    with pytest.raises(riem.RiemError, match="another order"):
        answer(ours, [pd.DataFrame(data[0], index=list("abcdfe"))])


@quiet
@each([model for model in ON_EPOCHS + ON_MATRICES if not isinstance(model, TSClassifier)])
def test_a_pickle_names_only_numpy_and_public_classes(epochs, X, model):
    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            assert module == "riem.estimators" or module.startswith("numpy")
            return super().find_class(module, name)

    data = epochs if model in ON_EPOCHS else X
    ours = fitted(model, data, rank=2)
    assert_array_equal(Strict(io.BytesIO(pickle.dumps(ours))).load().transform(data), ours.transform(data))
    assert len(ours.get_feature_names_out()) == np.atleast_2d(ours.transform(data).T).T.shape[1]


CHECKS = """estimator_cloneable estimator_repr estimator_tags_renamed valid_tag_types mixin_order
no_attributes_set_in_init do_not_raise_errors_in_init_or_set_params parameters_default_constructible
get_params_invariance set_params fit_score_takes_y estimators_overwrite_params dont_overwrite_parameters
estimators_fit_returns_self readonly_memmap_input dict_unchanged fit_idempotent fit_check_is_fitted
pipeline_consistency estimators_pickle methods_sample_order_invariance"""


@each(ON_EPOCHS + ON_MATRICES)
def test_scikit_learns_checks(monkeypatch, model):
    """Each row of the checks' own tables becomes a matrix, which serves as an epoch too."""

    def matrices(estimator, X, *args, **kwargs):
        X = X[:, [0, -1, 0, -1]]
        return X[:, :, None] * X[:, None, :] + np.diag([1, 2, 3, 4])

    def labels(_, y):
        y = y.reshape(len(y), -1)[:, 0]
        return np.minimum(y, 1) if isinstance(model, Potato) else y

    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_y", labels)
    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_X", matrices)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", riem.RiemWarning)
        for check in CHECKS.split():
            getattr(estimator_checks, f"check_{check}")(type(model).__name__, clone(model))


@each([MDM(), FgMDM(), Potato()])
def test_fit_transform_takes_weights_by_position(covariances, model):
    X, weights, labels = covariances(len(y)), np.arange(1, 1 + len(y)), None if isinstance(model, Potato) else y
    assert_allclose(clone(model).fit_transform(X, labels, weights), clone(model).fit(X, labels, weights).transform(X))


@pytest.mark.parametrize("metric", ["logeuclid", "logchol", "wasserstein"])
def test_fgmdm_blames_its_filter_and_advises_a_map_that_works(covariances, metric):
    # As in EEG, the channels are strongly correlated. These maps then give a filtered vector a huge logarithm.
    mixing = scipy.linalg.hadamard(8) * np.geomspace(1, 1e-3, 8)
    X = mixing @ covariances(len(y), n=8) @ mixing.T
    with pytest.raises(riem.RiemError, match='are valid, but after geodesic filtering.*"map": "riemann"') as caught:
        FgMDM(metric).fit(X, y)
    assert "shrink" not in str(caught.value) and "shorten" not in str(caught.value)
    assert FgMDM({"mean": metric, "distance": metric, "map": "riemann"}).fit(X, y).predict(X).shape == y.shape
