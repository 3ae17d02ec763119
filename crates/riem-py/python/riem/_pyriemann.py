"""Functions with pyRiemann's arguments, to pass wherever it takes a metric."""

from __future__ import annotations

from numpy.typing import ArrayLike

from riem._arrays import Floats
from riem._centers import mean
from riem._geometry import distance


def mean_riemann(
    X: ArrayLike,
    *,
    tol: float = 1e-8,
    maxiter: int = 50,
    init: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
) -> Floats:
    """The affine-invariant mean, as pyRiemann's function of this name."""
    return mean(X, weights=sample_weight, tol=tol, max_iterations=maxiter, init=init)


def distance_riemann(A: ArrayLike, B: ArrayLike, squared: bool = False) -> Floats:
    """The affine-invariant distance, as pyRiemann's function of this name."""
    distances = distance(A, B)
    return distances * distances if squared else distances
