from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin, TransformerMixin
from sklearn.utils.multiclass import check_classification_targets

from riem import _native
from riem._arrays import Floats, Matrices, weights_for
from riem._errors import InvalidMatricesError, RiemError, warn
from riem._fits import class_means
from riem._geometry import distance
from riem.estimators._arguments import Metric, labels_for, mean_settings, metrics_of
from riem.estimators._base import OnMatrices, stack


class MDM(ClassifierMixin, TransformerMixin, OnMatrices):
    """Minimum distance to mean: a matrix belongs to the class whose mean is nearest.

    ``metric`` is a name, or a dictionary with one for "mean" and one for "distance". ``n_jobs`` is there for programs
    written for pyRiemann, and has no effect. Fitting sets ``classes_``, their means ``covmeans_``, and the weight that
    each has had, ``class_count_``.
    """

    covmeans_: NDArray[Any]
    class_count_: Floats

    def __init__(
        self,
        metric: Metric = "riemann",
        n_jobs: int | None = 1,
        *,
        project: bool = False,
        shrink: float = 0.0,
        skip_invalid: bool = False,
    ) -> None:
        self.metric = metric
        self.n_jobs = n_jobs
        self.project = project
        self.shrink = shrink
        self.skip_invalid = skip_invalid

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> MDM:
        return self._start(stack(X), y, None, sample_weight)

    def partial_fit(
        self, X: ArrayLike, y: ArrayLike, classes: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> MDM:
        """Replaces each class's mean by the weighted mean of it and this batch's. No earlier matrix is kept.

        The first call learns the remedies, and needs ``classes`` unless its batch has them all. A class that has had
        no matrix yet has a mean of NaN, and is infinitely far from every matrix.
        """
        if not self.__sklearn_is_fitted__():
            data = stack(X)
            return self._start(data, y, labels_for(y, "y", data) if classes is None else classes, sample_weight)
        data, seen = self._like_fitted(stack(X)), self.class_count_ > 0
        if classes is not None and not np.array_equal(np.unique(classes), self.classes_):
            raise RiemError(f"classes must stay {self.classes_.tolist()}, as they were in the first call")
        learned, settings = self._learned(self.covmeans_[seen]), mean_settings(self.metric_)
        members, count = _positions(labels_for(y, "y", data), self.classes_), len(self.classes_)
        treatment = replace(learned, skip_invalid=self.remedies_["skip_invalid"])
        try:
            batch = class_means(data, treatment, members, count, sample_weight, settings)
        except InvalidMatricesError as error:
            if not treatment.skip_invalid:
                raise
            warn([f"the whole batch was left out: {error._findings}"])
            return self
        weights = np.concatenate([self.class_count_, batch.weights])
        known = np.flatnonzero(weights)
        both = Matrices("X", np.concatenate([self.covmeans_, batch.means])[known])
        merged = class_means(
            both, replace(learned, shrink=0.0, peers=None), known % count, count, weights[known], settings
        )
        self.covmeans_, self.class_count_ = merged.means, merged.weights
        return self

    def _start(self, data: Matrices, y: ArrayLike, expected: ArrayLike | None, weights: ArrayLike | None) -> MDM:
        """Classes may stay empty if they are among the `expected` ones."""
        metrics, labels = metrics_of(self.metric, "distance"), labels_for(y, "y", data)
        distance(np.eye(1), np.eye(1), metric=metrics["distance"])
        check_classification_targets(labels)
        classes = np.unique(labels if expected is None else expected)
        fit = class_means(
            data, self._asked(), _positions(labels, classes), len(classes), weights, mean_settings(metrics)
        )
        if not (fit.weights.all() if expected is None else fit.weights.any()):
            empty = classes.tolist()[fit.weights.argmin()]
            raise RiemError(f"class {empty!r} has no valid matrix with a positive weight; remove that class")
        self.classes_, self.metric_ = classes, metrics
        self.covmeans_, self.class_count_ = fit.means, fit.weights
        self._learn(data, fit)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """The distance from each matrix to each class's mean, (m, classes)."""
        return self._distances(X)

    def _distances(self, X: ArrayLike) -> Floats:
        data, seen = self._like_fitted(stack(X)), self.class_count_.nonzero()[0]
        means = self.covmeans_ if len(seen) == len(self.classes_) else self.covmeans_[seen]
        found: Floats = self._measure(data, means, _native.distance_table, self.metric_["distance"])
        if means is self.covmeans_:
            return found.reshape(-1, len(seen))
        distances = np.full((*data.leading, len(self.classes_)), np.inf)
        distances[:, seen] = found.reshape(-1, len(seen))
        return distances

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        nearest = self._distances(X).argmin(axis=1)
        labels: NDArray[Any] = self.classes_[nearest]
        return labels

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The accuracy. Labels and weights are checked as in `fit`."""
        data = stack(X)
        self._like_fitted(data)
        weights = None if sample_weight is None else weights_for(sample_weight, data.leading, data.labels)
        return float(super().score(data.array, labels_for(y, "y", data), weights))

    def predict_proba(self, X: ArrayLike) -> Floats:
        """The softmax of minus the squared distances, (m, classes)."""
        distances = self._distances(X)
        least = distances.min(axis=1, keepdims=True)
        odds: Floats = np.exp((least - distances) * (least + distances))
        odds /= odds.sum(axis=1, keepdims=True)
        return odds


def _positions(labels: NDArray[Any], classes: NDArray[Any]) -> NDArray[np.intp]:
    if not (is_known := np.isin(labels, classes)).all():
        raise RiemError(
            f"y has the label {labels.tolist()[is_known.argmin()]!r}, which is not among {classes.tolist()}. "
            "Give the first call of partial_fit all the `classes`"
        )
    return np.searchsorted(classes, labels)
