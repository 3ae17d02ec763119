"""Functions with pyRiemann's arguments, to pass wherever it takes a metric."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from riem._arrays import Floats
from riem._centers import mean
from riem._geometry import distance
from riem._settings import Remedies

if TYPE_CHECKING:
    from typing_extensions import Unpack


def mean_riemann(
    X: ArrayLike,
    *,
    tol: float = 1e-8,
    maxiter: int = 50,
    init: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    **remedies: Unpack[Remedies],
) -> Floats:
    """The affine-invariant mean, as pyRiemann's function of this name. It takes the remedies of `mean`."""
    return mean(X, weights=sample_weight, tol=tol, max_iterations=maxiter, init=init, **remedies)


def distance_riemann(A: ArrayLike, B: ArrayLike, squared: bool = False, **remedies: Unpack[Remedies]) -> Floats:
    """The affine-invariant distance, as pyRiemann's function of this name. The remedies change both arguments."""
    distances = distance(A, B, **remedies)
    return distances * distances if squared else distances
