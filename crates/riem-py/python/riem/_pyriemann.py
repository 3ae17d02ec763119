"""Functions with pyRiemann's arguments, to pass wherever it takes a metric."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from riem._arrays import Floats
from riem._centers import mean
from riem._errors import RiemError
from riem._geometry import distance, geodesic
from riem._settings import Remedies

if TYPE_CHECKING:
    from typing_extensions import Unpack


def mean_riemann(
    X: ArrayLike,
    other: ArrayLike | None = None,
    alpha: float | None = None,
    *,
    tol: float = 1e-8,
    maxiter: int = 50,
    init: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    max_iterations: int | None = None,
    **remedies: Unpack[Remedies],
) -> Floats:
    """The affine-invariant mean, as pyRiemann's function of this name. It takes the remedies of `mean`.

    ``max_iterations`` is riem's name for ``maxiter``, which its warnings use. With an ``other`` matrix, it gives the
    mean of the two with the weights 1 - ``alpha`` and ``alpha``, which pyRiemann's `Potato.partial_fit` asks for.
    """
    if other is not None or alpha is not None:
        if other is None or alpha is None or sample_weight is not None:
            raise RiemError("the mean of two matrices takes `other` and its weight `alpha`; name any other argument")
        return geodesic(X, other, alpha, **remedies)
    limit = maxiter if max_iterations is None else max_iterations
    return mean(X, weights=sample_weight, tol=tol, max_iterations=limit, init=init, **remedies)


def distance_riemann(A: ArrayLike, B: ArrayLike, squared: bool = False, **remedies: Unpack[Remedies]) -> Floats:
    """The affine-invariant distance, as pyRiemann's function of this name. The remedies change both arguments."""
    distances = distance(A, B, **remedies)
    return distances * distances if squared else distances
