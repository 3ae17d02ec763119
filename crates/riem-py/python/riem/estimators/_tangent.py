from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin

from riem import _native
from riem._arrays import Matrices, flat
from riem._errors import warn
from riem._fits import mean_and_vectors, one_mean
from riem._geometry import tangent_space, untangent_space
from riem.estimators._arguments import RIEMANN, Metric, mean_settings, metrics_of
from riem.estimators._base import AFTER_FIT, OnMatrices, for_every_matrix, stack

OWN_MEAN = "a single matrix is its own mean, so nothing of it is left in the result. Pass more matrices at a time"


class AtMean(TransformerMixin, OnMatrices):
    """The tangent map at a mean, whatever the layout of its input and output."""

    def _fit(self, data: Matrices, weights: ArrayLike | None, metrics: dict[str, Any]) -> NDArray[Any]:
        """Returns the mean."""
        tangent_space(np.eye(1), np.eye(1), metric=metrics["map"])
        fit = one_mean(data, self._asked(), weights, mean_settings(metrics))
        self.metric_ = metrics
        self._learn(data, fit)
        mean: NDArray[Any] = fit.means[0]
        return mean

    def _fit_vectors(
        self, data: Matrices, weights: ArrayLike | None, metrics: dict[str, Any]
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """Returns the mean, and the vectors there."""
        if data.leading == (1,):
            warn([OWN_MEAN])
        if metrics != RIEMANN or self._asked().skip_invalid:
            mean = for_every_matrix(lambda: self._fit(data, weights, metrics))
            return mean, self._vectors(data, mean)
        fit, vectors = for_every_matrix(lambda: mean_and_vectors(data, self._asked(), weights, mean_settings(metrics)))
        self.metric_ = metrics
        self._learn(data, fit)
        return fit.means[0], vectors

    def _vectors(self, data: Matrices, mean: NDArray[Any]) -> NDArray[Any]:
        found = self._measure(data, mean, _native.tangent_vectors, flat(mean), self.metric_["map"])
        vectors: NDArray[Any] = found.view(mean.dtype).reshape(*data.leading, -1)
        return vectors

    def _matrices(self, vectors: ArrayLike, mean: NDArray[Any]) -> NDArray[Any]:
        learned: Any = self._learned(mean).space
        return untangent_space(vectors, mean, project=learned, metric=self.metric_["map"])


class TangentSpace(AtMean):
    """From matrices (m, n, n) to tangent vectors (m, n(n + 1)/2) at their mean, ``reference_``.

    ``metric`` is a name, or a dictionary with one for "mean" and one for "map". With ``tsupdate``, `transform` takes
    the vectors at the mean of the matrices that it is given.
    """

    def __init__(
        self,
        metric: Metric = "riemann",
        tsupdate: bool = False,
        *,
        project: bool = False,
        shrink: float = 0.0,
        skip_invalid: bool = False,
    ) -> None:
        self.metric = metric
        self.tsupdate = tsupdate
        self.project = project
        self.shrink = shrink
        self.skip_invalid = skip_invalid

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> TangentSpace:
        self.reference_ = self._fit(stack(X), sample_weight, metrics_of(self.metric, "map"))
        return self

    def fit_transform(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> NDArray[Any]:
        self.reference_, vectors = self._fit_vectors(stack(X), sample_weight, metrics_of(self.metric, "map"))
        return vectors

    def transform(self, X: ArrayLike) -> NDArray[Any]:
        data = self._like_fitted(stack(X))
        if not self.tsupdate:
            return self._vectors(data, self.reference_)
        if data.leading == (1,):
            warn([OWN_MEAN])
        learned, settings = self._learned(self.reference_), mean_settings(self.metric_)
        return self._vectors(
            data, for_every_matrix(lambda: one_mean(data, learned, None, settings), AFTER_FIT).means[0]
        )

    def inverse_transform(self, X: ArrayLike) -> NDArray[Any]:
        """The matrices of vectors at ``reference_``, as the remedies left them."""
        self._require_fitted()
        return self._matrices(X, self.reference_)
