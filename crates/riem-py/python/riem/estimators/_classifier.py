"""What the classifiers share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin

from riem._arrays import Floats, stack, weights_for
from riem._errors import RiemError
from riem.estimators._arguments import labels_for
from riem.estimators._output import Transformer


def accuracy(model: Any, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None) -> float:
    """scikit-learn's would refuse classes that are fractions."""
    data = stack(X)
    model._like_fitted(data)
    weights = None if sample_weight is None else weights_for(sample_weight, data.leading, data.labels)
    if weights is not None and not weights.any():
        raise RiemError("the weights are all zero; at least one must be positive")
    labels, predicted = labels_for(y, len(data.array), data.labels), model.predict(data.array)
    if isinstance(labels[0], str) != isinstance(predicted[0], str):
        raise RiemError("y and the classes of `fit` are a mix of text and numbers; give them one type")
    return float(np.average(predicted == labels, weights=weights))


class Classifier(ClassifierMixin):
    classes_: NDArray[Any]

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The accuracy. Labels and weights are checked as in `fit`."""
        return accuracy(self, X, y, sample_weight)

    def fit_predict(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> NDArray[Any]:
        labels: NDArray[Any] = self.fit(X, y, sample_weight).predict(X)
        return labels


class TransformingClassifier(Classifier, Transformer):
    def fit_transform(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None, **more: Any) -> Any:
        """As in pyRiemann, the weights may be given by position."""
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        return self.fit(X, y, **weights, **more).transform(X)


class NearestMean(TransformingClassifier):
    """A matrix belongs to the class whose mean is nearest."""

    def _distances(self, X: ArrayLike) -> Floats:
        raise NotImplementedError

    def transform(self, X: ArrayLike) -> Any:
        """The distance from each matrix to each class's mean, (m, classes)."""
        return self._output(self._distances(X), X)

    def _names_out(self, channels: list[str]) -> list[str]:
        return [f"distance_to_{label}" for label in self.classes_.tolist()]

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        nearest = self._distances(X).argmin(axis=1)
        labels: NDArray[Any] = self.classes_[nearest]
        return labels

    def decision_function(self, X: ArrayLike) -> Floats:
        """Minus the squared distances, (m, classes). For two classes it is the second's less the first's, (m,)."""
        distances = self._distances(X)
        if len(self.classes_) != 2:
            return -distances * distances
        first, second = distances.T
        difference: Floats = (first - second) * (first + second)
        return difference

    def predict_proba(self, X: ArrayLike) -> Floats:
        """The softmax of minus the squared distances, (m, classes).

        Under a metric whose distances have units, such as the Euclidean one, these depend on the units.
        """
        distances = self._distances(X)
        least = distances.min(axis=1, keepdims=True)
        odds: Floats = np.exp((least - distances) * (least + distances))
        odds /= odds.sum(axis=1, keepdims=True)
        return odds
