"""Labels, scores, names and tables, and learning from a stream."""

import numpy as np
import pandas as pd
import pytest
import riem
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.artifact_detection import Potato
from riem.estimators import CSP, MDM, Covariances, FgMDM, Recenter, TangentConnectivity, TangentSpace, TSClassifier
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

y = np.arange(24) % 2


@pytest.fixture
def epochs(rng):
    return (1 + 2 * np.eye(3)[y])[..., None] * rng.normal(size=(24, 3, 60))


@pytest.fixture
def X(epochs):
    return riem.covariances(epochs)


@pytest.mark.parametrize("kind", [MDM, FgMDM, TSClassifier])
def test_frequencies_are_classes(X, kind):
    labels = np.where(y, 8.57, 12.0)
    assert_array_equal(kind().fit_predict(X, labels), labels)
    assert kind().fit(X, labels).score(X, labels) == 1


@pytest.mark.parametrize("missing", [np.nan, None, pd.NA, pd.NaT])
def test_a_missing_label_among_text_is_refused(X, missing):
    labels = ["a", "b", missing] * 8
    for call in (
        lambda: MDM().fit(X, labels),
        lambda: MDM().partial_fit(X, ["a"] * 24, classes=labels[:3]),
        lambda: riem.recenter(X, labels),
        lambda: riem.recenter(X, [(1, label) for label in labels]),
    ):
        with pytest.raises(riem.RiemError, match="label 2 of .* is missing"):
            call()


def test_a_number_is_not_merged_with_its_text(X):
    with pytest.raises(riem.RiemError, match="one type"):
        MDM().fit(X, [1, "1", "2"] * 8)


@pytest.mark.parametrize("classes", [2, 3])
def test_decisions_tell_classes_apart_where_probabilities_cannot(X, classes):
    model = MDM("euclid").fit(1e-12 * X, np.arange(24) % classes)
    decisions = model.decision_function(1e-12 * X)
    assert_array_equal(decisions > 0 if classes == 2 else decisions.argmax(axis=1), model.predict(1e-12 * X))


@pytest.mark.parametrize(
    ("last", "names"),
    [
        (TangentSpace(), ["a*a", "a*b", "a*c", "b*b", "b*c", "c*c"]),
        (MDM(), ["distance_to_0", "distance_to_1"]),
        (CSP(2), ["csp0", "csp1"]),
    ],
)
def test_a_pipeline_names_its_features_and_gives_tables(epochs, last, names):
    model = make_pipeline(Covariances(), last).fit([pd.DataFrame(epoch, list("abc")) for epoch in epochs], y)
    assert model.get_feature_names_out().tolist() == names
    table = clone(model.set_output(transform="pandas")).fit_transform(epochs, y)
    assert isinstance(table, pd.DataFrame) and table.shape == (24, len(names))
    assert_allclose(table, model.transform(epochs), atol=1e-7)


def test_stacks_stay_arrays_where_tables_are_asked_for(epochs, X):
    with sklearn.config_context(transform_output="pandas"):
        for model in (Recenter(), CSP(log=False), TangentConnectivity()):
            assert model.fit(X, y).transform(X).shape == X.shape
        table = TangentConnectivity(True, True).fit_transform(epochs.swapaxes(1, 2))
    assert table.columns.tolist() == ["x1*x0", "x2*x0", "x2*x1"]


def test_real_features_keep_the_norm_and_the_way_back(spectra):
    X, model = spectra(9, n=3), TangentSpace(real_features=True)
    features = model.fit_transform(X)
    assert features.dtype == float and features.shape == (9, 9) == (9, len(model.get_feature_names_out()))
    assert_allclose(np.linalg.norm(features, axis=1), riem.distance(X, model.reference_))
    assert_allclose(model.inverse_transform(features), X, atol=1e-10)


@pytest.mark.filterwarnings("ignore::riem.RiemWarning")
@pytest.mark.parametrize("bad", [[0], [0, 1], [0, 2, 3]])
@pytest.mark.parametrize("fault", ["dead", "unreferenced", "nan"])
def test_a_stream_that_starts_badly_ends_as_fit_does(epochs, bad, fault):
    signals = epochs - epochs.mean(axis=1, keepdims=True)
    for channel, at in enumerate(bad):
        signals[at] = epochs[at] * (np.arange(3) != channel)[:, None] if fault == "dead" else epochs[at]
    X, model = riem.covariances(signals), MDM("logeuclid", project=True, skip_invalid=True)
    X[bad] *= np.nan if fault == "nan" else 1
    for at in range(24):
        model.partial_fit(X[at : at + 1], y[at : at + 1], classes=None if at else [0, 1])
    whole = clone(model).fit(X, y)
    assert_array_equal(model.class_count_, whole.class_count_)
    assert_allclose(model.transform(X[4:]), whole.transform(X[4:]), atol=1e-8)


def test_without_skipping_a_bad_start_is_named(epochs, X):
    with pytest.warns(riem.RiemWarning):
        model = MDM(project=True).partial_fit(riem.covariances(epochs[:2] * [[0], [1], [1]]), y[:2])
    with pytest.raises(riem.InvalidMatricesError, match="first batch.*start again"):
        model.partial_fit(X, y)


def test_pyriemanns_potato_updates_on_riems_functions(X):
    metric = {"mean": riem.mean_riemann, "distance": riem.distance_riemann}
    ours, theirs = (Potato(given).fit(X[:20]).partial_fit(X[20:]).transform(X) for given in (metric, "riemann"))
    assert_allclose(ours, theirs, atol=1e-6)


def test_the_advice_of_mean_riemann_can_be_followed(X):
    with pytest.warns(riem.ConvergenceWarning, match="raise tol or max_iterations"):
        riem.mean_riemann(X, maxiter=0)
    assert_allclose(riem.mean_riemann(X, maxiter=0, max_iterations=50), riem.mean(X))
