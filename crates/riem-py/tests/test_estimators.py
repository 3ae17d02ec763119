import io
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import riem
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann import classification, spatialfilters, tangentspace
from pyriemann.geometry.base import invsqrtm
from riem.estimators import MDM, Covariances, Recenter, TangentConnectivity, TangentSpace
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

HERE = Path(__file__).parent
CLASSES = [Covariances, TangentSpace, MDM, Recenter, TangentConnectivity]
y = np.array(["left", "right", "feet"] * 10)
quiet = pytest.mark.filterwarnings("ignore::riem.RiemWarning")


@pytest.fixture
def epochs(rng):
    """Each class has its own strong source."""
    gains = 1 + 2 * np.eye(4)[np.arange(30) % 3]
    return rng.normal(size=(4, 4)) @ (gains[..., None] * rng.normal(size=(30, 4, 60)))


@pytest.fixture
def X(epochs):
    return riem.covariances(epochs)


@pytest.fixture(params=[float, complex])
def either(request, epochs):
    """Real or Hermitian matrices."""
    return riem.covariances(epochs if request.param is float else epochs + 1j * epochs[::-1, ::-1])


def referenced(epochs):
    return epochs - epochs.mean(axis=1, keepdims=True)


@pytest.mark.parametrize(
    "metric",
    ["riemann", "logeuclid", "euclid", "logchol", "logdet", "wasserstein", {"mean": "harmonic", "distance": "riemann"}],
)
def test_mdm_is_pyriemanns(either, rng, metric):
    weights = rng.uniform(size=20)
    ours, theirs = (kind(metric).fit(either[:20], y[:20], weights) for kind in (MDM, classification.MDM))
    # pyRiemann's iterations for these two end early.
    tolerance = 1e-2 if metric in ("logdet", "wasserstein") else 1e-6
    assert_allclose(ours.covmeans_, theirs.covmeans_, atol=tolerance * abs(either).max())
    assert_allclose(ours.transform(either[20:]), theirs.transform(either[20:]), rtol=tolerance)
    assert_allclose(ours.predict_proba(either[20:]), theirs.predict_proba(either[20:]), atol=tolerance)
    assert_array_equal(ours.predict(either[20:]), theirs.predict(either[20:]))


@pytest.mark.parametrize("tsupdate", [False, True])
@pytest.mark.parametrize("metric", ["riemann", "logeuclid", "euclid", "logchol"])
def test_tangent_space_is_pyriemanns(either, rng, metric, tsupdate):
    ours, theirs = TangentSpace(metric, tsupdate), tangentspace.TangentSpace(metric, tsupdate)
    weights = rng.uniform(size=20)
    vectors = ours.fit_transform(either[:20], sample_weight=weights)
    assert_allclose(vectors, theirs.fit_transform(either[:20], sample_weight=weights), atol=1e-6)
    assert_allclose(ours.transform(either[20:]), theirs.transform(either[20:]), atol=1e-6)
    assert_allclose(ours.inverse_transform(vectors), either[:20], atol=1e-10)


@pytest.mark.parametrize("options", [{}, {"vectorize": True}, {"vectorize": True, "discard_diagonal": True}])
def test_tangent_connectivity_is_nilearns(epochs, options):
    from nilearn.connectome import ConnectivityMeasure

    subjects = [epoch.T[: 30 + at] for at, epoch in enumerate(epochs)]
    ours, theirs = TangentConnectivity(**options), ConnectivityMeasure(kind="tangent", standardize=False, **options)
    found = ours.fit_transform(subjects[:20])
    assert_allclose(found, theirs.fit_transform(subjects[:20]), atol=1e-5)
    assert_allclose(ours.transform(subjects[20:]), theirs.transform(subjects[20:]), atol=1e-5)
    assert_allclose(ours.whitening_, theirs.whitening_, atol=1e-5)
    more = {"diagonal": epochs[:20, :, 0] / 99} if "discard_diagonal" in options else {}
    assert_allclose(ours.inverse_transform(found, **more), theirs.inverse_transform(found, **more), atol=1e-4)


def test_recenter_whitens_by_the_mean_that_it_learned(either):
    root = invsqrtm(riem.mean(either[:20]))
    assert_allclose(Recenter().fit(either[:20]).transform(either[20:]), root @ either[20:] @ root, atol=1e-7)


def test_recenter_moves_each_groups_mean_to_the_identity(either):
    model = Recenter()
    known, new = model.fit_transform(either, groups=y), model.transform(either[:9], groups=["left", "new", "new"] * 3)
    assert_allclose([riem.mean(known[y == name]) for name in model.groups_], [np.eye(4)] * 3, atol=1e-7)
    assert_allclose(new[::3], known[:9:3], atol=1e-12)
    assert_allclose(riem.mean(np.delete(new, [0, 3, 6], axis=0)), np.eye(4), atol=1e-7)
    assert_allclose(riem.mean(Recenter(tsupdate=True).fit(either).transform(either[:5])), np.eye(4), atol=1e-7)


def test_recenter_gets_its_groups_by_routing(X):
    groups = np.arange(30) // 10
    scaled = X * 1e3 ** groups[:, None, None]
    with sklearn.config_context(enable_metadata_routing=True):
        model = make_pipeline(Recenter(), MDM())
        assert cross_val_score(model, scaled, y, cv=LeaveOneGroupOut(), params={"groups": groups}).min() == 1


@pytest.mark.parametrize("model", [TangentSpace(tsupdate=True), Recenter(tsupdate=True)])
def test_one_matrix_at_its_own_mean_warns(X, model):
    with pytest.warns(riem.RiemWarning, match="its own mean"):
        model.fit(X).transform(X[:1])


@pytest.mark.parametrize("metric", ["logeuclid", "euclid"])
def test_partial_fit_is_fit_under_a_flat_metric(either, rng, metric):
    model, weights = MDM(metric), rng.uniform(size=30)
    for part in (slice(1), slice(1, 11), slice(11, 13), slice(13, 30)):
        model.partial_fit(either[part], y[part], classes=y, sample_weight=weights[part])
    assert_allclose(model.covmeans_, MDM(metric).fit(either, y, weights).covmeans_, atol=1e-11)


def test_partial_fit_steps_along_the_geodesic(X):
    first, second = MDM().fit(X[:21], y[:21]).covmeans_, MDM().fit(X[21:], y[21:]).covmeans_
    model = MDM().partial_fit(X[:21], y[:21]).partial_fit(X[21:], y[21:])
    assert_allclose(model.covmeans_, riem.geodesic(first, second, 0.3), atol=1e-6)
    assert_array_equal(model.class_count_, [10, 10, 10])


def test_a_class_without_matrices_is_never_predicted(X):
    model = MDM().partial_fit(X[:2], y[:2], classes=y)
    assert not model.predict_proba(X)[:, 0].any() and "feet" not in model.predict(X)


@pytest.mark.parametrize("dtype", ["f8", "f4", "c16"])
@pytest.mark.parametrize("shrink", [0, 0.1])
def test_projection_is_learned_once(epochs, dtype, shrink):
    signals = referenced(epochs + 1j * epochs[::-1] if dtype == "c16" else epochs).astype(dtype)
    reduced = np.linalg.svd(np.ones((1, 4)))[2][1:] @ signals
    with pytest.warns(riem.RiemWarning) as told:
        model = make_pipeline(Covariances(), MDM(project=True, shrink=shrink)).fit(signals, y)
        expected = make_pipeline(Covariances(), MDM(shrink=shrink)).fit(reduced, y).transform(reduced)
    assert "rank 3 of 4" in str(told[0].message)
    model.set_params(mdm__project=False, mdm__shrink=0.5)
    assert_allclose([model.transform(epoch[None])[0] for epoch in signals], expected, rtol=1e-5)


@quiet
def test_projected_transformers_chain(epochs):
    X = riem.covariances(referenced(epochs))
    centred = Recenter(project=True).fit_transform(X)
    assert_allclose(riem.mean(centred, project=True), np.eye(4) - 0.25, atol=1e-7)
    model = TangentSpace(project=True)
    assert_allclose(model.fit_transform(centred), model.transform(centred), atol=1e-7)
    assert_allclose(model.inverse_transform(model.transform(centred)), centred, atol=1e-10)
    stepwise = MDM("logeuclid", project=True).partial_fit(X[:9], y[:9]).partial_fit(X[9:], y[9:])
    assert_allclose(stepwise.covmeans_, MDM("logeuclid", project=True).fit(X, y).covmeans_, atol=1e-10)


@quiet
@pytest.mark.parametrize("kind", [MDM, TangentSpace, Recenter])
def test_data_outside_the_learned_subspace_is_refused(epochs, X, kind):
    model = kind(project=True).fit(riem.covariances(referenced(epochs)), y)
    with pytest.raises(riem.InvalidMatricesError, match="outside.*Preprocess these data like its own"):
        model.transform(X)


@pytest.mark.parametrize("kind", [MDM, TangentSpace, Recenter])
def test_skipping_keeps_a_matrix_out_of_the_means_alone(X, kind):
    X[4] = np.nan
    with pytest.warns(riem.RiemWarning, match="left out"):
        model = kind(skip_invalid=True).fit(X, y)
    assert_allclose(model.transform(X[5:]), kind().fit(np.delete(X, 4, 0), np.delete(y, 4)).transform(X[5:]), atol=1e-7)
    with pytest.raises(riem.InvalidMatricesError, match="matrix 4 is not finite.*remove them from X") as caught:
        model.transform(X)
    assert caught.value.indices == [4] and "skip_invalid" not in str(caught.value)


def test_singular_data_after_fit_is_advised_on_fit(epochs, X):
    with pytest.raises(riem.InvalidMatricesError, match="rank 3 of 4.*fit on data like these"):
        MDM().fit(X, y).predict(riem.covariances(referenced(epochs)))


@pytest.fixture
def stuck(epochs, rng):
    epochs[3, 2] = 3.3 + 1e-15 * rng.normal(size=60)
    return riem.covariances(epochs[3:4])


@pytest.mark.parametrize("kind", [MDM, TangentSpace, Recenter])
def test_a_stuck_channel_shows_in_a_single_epoch(X, stuck, kind):
    with pytest.warns(riem.RiemWarning, match="may be stuck.*channel 2"):
        kind().fit(X, y).transform(stuck)


def test_partial_fit_skips_a_single_stuck_epoch(X, stuck):
    with pytest.warns(riem.RiemWarning, match="left out"):
        model = MDM(skip_invalid=True).fit(X, y).partial_fit(stuck, y[:1])
    assert_array_equal(model.covmeans_, MDM().fit(X, y).covmeans_)


@pytest.mark.parametrize("groups", [None, ["0"] * 3])
def test_groups_that_may_be_a_slip_warn(X, groups):
    with pytest.warns(riem.RiemWarning, match="centred on their own mean"):
        Recenter().fit(X, groups=np.arange(30) // 15).transform(X[:3], groups)


def test_channel_names_are_checked_against_those_of_fit(epochs, X):
    for model, data in ((MDM(), X), (Covariances(), epochs)):
        model.fit([pd.DataFrame(item, index=list("abcd")) for item in data], y)
        with pytest.raises(riem.RiemError, match="another order"):
            model.transform([pd.DataFrame(data[0], index=list("abdc"))])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X: MDM().fit(X, y[1:]), "29 labels for 30"),
        (lambda X: MDM().fit(X, np.ma.masked_equal(y, "feet")), "label 2 of y is missing"),
        (lambda X: MDM().fit(X, pd.Series([*y[1:], None], dtype="string")), "label 29 of y is missing"),
        (lambda X: MDM().fit(X, y).score(X, y, np.ma.masked_less(np.arange(30), 1)), "weight 0 is not finite"),
        (lambda X: MDM().fit(X, X[:, 0, 0]), "Unknown label type"),
        (lambda X: MDM().fit(X, y, y != "left"), "class 'left' has no valid matrix"),
        (lambda X: MDM({"mean": "riemann"}).fit(X, y), '"distance"'),
        (lambda X: MDM({"mean": "riemann", "distance": "far"}).fit(X, y), "no metric"),
        (lambda X: MDM().fit(X, y).predict(X[0]), r"X\[None\]"),
        (lambda X: MDM().fit(X, y).predict(X[:, :3, :3]), "3 channels, but MDM was fitted on 4"),
        (lambda X: MDM().fit(X, y).predict(X + 0j), "fitted on real"),
        (lambda X: MDM().partial_fit(X[:2], y[:2]).partial_fit(X, y), "'feet'.*all the `classes`"),
        (lambda X: TangentSpace().fit(X, sample_weight=np.zeros(30)), "all zero"),
        (lambda X: Covariances("mcd").fit(X), "choose from"),
        (lambda X: Covariances().transform(X[0]), r"X\[None\]"),
    ],
)
def test_bad_arguments_are_explained(X, call, message):
    with pytest.raises(ValueError, match=message):
        call(X)


@pytest.mark.parametrize("kind", CLASSES[1:])
def test_an_unfitted_estimator_says_so(X, kind):
    with pytest.raises(NotFittedError):
        kind().transform(X)


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize(
    "check",
    [
        "estimator_cloneable",
        "estimator_repr",
        "estimator_tags_renamed",
        "valid_tag_types",
        "mixin_order",
        "no_attributes_set_in_init",
        "do_not_raise_errors_in_init_or_set_params",
        "parameters_default_constructible",
        "get_params_invariance",
        "set_params",
    ],
)
def test_scikit_learns_checks_that_need_no_data(kind, check):
    getattr(estimator_checks, f"check_{check}")(kind.__name__, kind())


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize(
    "check",
    [
        "fit_score_takes_y",
        "estimators_overwrite_params",
        "dont_overwrite_parameters",
        "estimators_fit_returns_self",
        "readonly_memmap_input",
        "dict_unchanged",
        "fit_idempotent",
        "fit_check_is_fitted",
        "pipeline_consistency",
        "estimators_pickle",
        "methods_sample_order_invariance",
    ],
)
def test_scikit_learns_checks_on_matrices(monkeypatch, kind, check):
    """Each row of the checks' own tables becomes a matrix, which serves as an epoch too."""

    def matrices(estimator, X, *args, **kwargs):
        X = X[:, [0, -1, 0, -1]]
        return X[:, :, None] * X[:, None, :] + np.diag([1, 2, 3, 4])

    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_y", lambda _, y: y.reshape(len(y), -1)[:, 0])
    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_X", matrices)
    getattr(estimator_checks, f"check_{check}")(kind.__name__, kind())


def test_a_grid_search_in_two_processes(epochs):
    grid = {"covariances__estimator": ["scm", "oas"], "mdm__metric": ["riemann", "logeuclid"]}
    search = GridSearchCV(make_pipeline(Covariances(), MDM()), grid, cv=2, n_jobs=2, error_score="raise")
    assert search.fit(epochs, y).best_score_ == 1


@pytest.mark.parametrize(
    "steps",
    [
        lambda covariances: [spatialfilters.Xdawn(nfilter=1), covariances],
        lambda covariances: [covariances, spatialfilters.CSP(nfilter=2, log=False)],
    ],
)
def test_pyriemanns_filters_fit_in(epochs, steps):
    ours = make_pipeline(*steps(Covariances("oas")), TangentSpace())
    theirs = make_pipeline(*clone(ours[:-1]).named_steps.values(), tangentspace.TangentSpace())
    assert_allclose(ours.fit_transform(epochs, y), theirs.fit_transform(epochs, y), atol=1e-6)


@quiet
@pytest.mark.parametrize("kind", CLASSES)
def test_a_pickle_names_only_numpy_and_the_public_class(X, kind):
    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            assert module == "riem.estimators" or module.startswith("numpy")
            return super().find_class(module, name)

    model = kind().set_params(**({} if kind is Covariances else {"project": True})).fit(X, y)
    assert_array_equal(Strict(io.BytesIO(pickle.dumps(model))).load().transform(X), model.transform(X))


def test_models_that_were_saved_still_work():
    """Never write this file again: it stands for users' models. Add another for new estimators."""
    saved = pickle.loads((HERE / "saved_models.pickle").read_bytes())
    assert {type(model) for model, _, _ in saved} == set(CLASSES)
    for model, given, expected in saved:
        assert_allclose(model.transform(given), expected, atol=1e-7)
        assert clone(model).get_params() == model.get_params()


def test_riem_does_not_need_scikit_learn():
    script = "import sys; sys.modules['sklearn'] = None; import riem; print('ok'); import riem.estimators"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout == "ok\n" and "pip install scikit-learn" in run.stderr


@quiet
@pytest.mark.parametrize("page", ["README.md", "docs/estimators.md"])
def test_the_pipelines_in_the_docs_run(epochs, page):
    blocks = re.findall(r"```python\n(.*?)```", (HERE.parents[2] / page).read_text(encoding="utf-8"), re.S)
    names = {"epochs": referenced(epochs), "labels": y, "subjects": np.arange(30) // 10, "riem": riem}
    for block in blocks:
        if page != "README.md" or "riem.estimators" in block:
            exec(block, names)
    assert names["scores"].mean() > 0.8
