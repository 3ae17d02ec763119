from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import TransformerMixin

from riem._containers import is_dask
from riem._covariances import covariances
from riem._errors import RiemError
from riem._signals import Estimation, Signals
from riem.estimators._base import OnEpochs


# Its result is no table, and the wrapper that makes one would cost an online decoder as much as the estimate.
class Covariances(TransformerMixin, OnEpochs, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """From epochs (m, channels, samples), or a list of differing lengths, to their matrices (m, channels, channels).

    ``estimator`` is one of those of `riem.covariances`. It needs no fitting.
    """

    def __init__(self, estimator: str = "scm") -> None:
        self.estimator = estimator

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def fit(self, X: Any, y: Any = None) -> Covariances:
        """Remembers the names of the channels, if they have any."""
        covariances(np.eye(2), self.estimator)
        self._learn_names(None if is_dask(X) else _epochs(X).channels)
        return self

    def transform(self, X: Any) -> Any:
        if is_dask(X):
            return covariances(X, self.estimator)
        signals = _epochs(X)
        self._require_names(signals.channels)
        return signals.covariances(Estimation.of(self.estimator))


def _epochs(X: Any) -> Signals:
    signals = Signals.of(X)
    if not signals.is_list and signals.arrays[0].ndim == 2:
        shape = signals.arrays[0].shape
        raise RiemError(f"X has shape {shape}, but must be (epochs, channels, samples); for one epoch, pass X[None]")
    return signals
