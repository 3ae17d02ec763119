"""From signals to covariance matrices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from riem._containers import is_dask
from riem._signals import Estimation, Signals


def covariances(
    X: ArrayLike | Sequence[ArrayLike],
    estimator: str = "scm",
    *,
    window: int | None = None,
    step: int | None = None,
    assume_centered: bool = False,
) -> Any:
    """The covariance matrices, (..., n, n), of real or complex signals ``X`` (..., n channels, samples).

    ``X`` may also be a list of (n, samples) arrays whose lengths differ. ``estimator`` is one of pyRiemann's "scm",
    "cov", "corr", "lwf", "oas" and "tyl". Each removes the channels' means, unless ``assume_centered``.

    With a ``window`` of that many samples, the result is (..., windows, n, n). Windows start ``step`` apart, by
    default side by side, and end with the last whole one. A list whose items have different numbers of windows gives
    a list. A Dask array gives a Dask array, and nothing is computed yet.
    """
    estimation = Estimation.of(estimator, window, step, assume_centered)
    if is_dask(X):
        from riem._dask.signals import lazy_covariances

        return lazy_covariances(X, estimation)
    return Signals.of(X).covariances(estimation)
