"""What is learned from a stack in one validation: its subspace, the means of its classes, its tangent vectors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riem import _native
from riem._arrays import Floats, Matrices, weights_for
from riem._errors import ConvergenceWarning, Refusal, RiemError, warn
from riem._settings import Settings, Space, Treatment

if TYPE_CHECKING:
    from riem._native import Fitted


@dataclass(frozen=True)
class Fit:
    means: NDArray[Any]
    """One for each class; NaN for a class without weight."""
    weights: Floats
    """The total of each class's valid matrices."""
    rank: int | None
    """That of the subspace, if one was learned."""


def space_of(data: Matrices, treatment: Treatment, metric: str = "affine-invariant") -> tuple[Space, list[str]]:
    """The subspace that `project` works in, and what the user should be told of the remedies."""
    found = _native.space_of(data, treatment, metric)
    return Space(found["numbers"].tobytes()), found["notices"]


def class_means(
    data: Matrices,
    treatment: Treatment,
    members: NDArray[np.intp],
    classes: int,
    weights: ArrayLike | None,
    settings: Settings,
) -> Fit:
    """`members` has the class of each matrix, from 0."""
    return _fit(_run(_native.class_means, data, treatment, weights, settings, members.astype(np.uintp), classes), data)


def one_mean(data: Matrices, treatment: Treatment, weights: ArrayLike | None, settings: Settings) -> Fit:
    fit = class_means(data, treatment, np.zeros(data.leading, np.intp), 1, weights, settings)
    if not fit.weights.all():
        raise RiemError("the weights of the matrices to average are all zero; at least one must be positive")
    return fit


def mean_and_vectors(
    data: Matrices, treatment: Treatment, weights: ArrayLike | None, settings: Settings
) -> tuple[Fit, NDArray[Any]]:
    """Under the affine-invariant metric."""
    found = _run(_native.mean_and_vectors, data, treatment, weights, settings)
    return _fit(found, data), found["vectors"].view(data.result_type).reshape(-1, data.n * (data.n + 1) // 2)


def _run(
    native: Callable[..., Fitted],
    data: Matrices,
    treatment: Treatment,
    weights: ArrayLike | None,
    settings: Settings,
    *arguments: Any,
) -> Fitted:
    all_weights = None if weights is None else weights_for(weights, data.leading, data.labels)
    try:
        found = native(data, treatment, all_weights, settings, *arguments)
    except Refusal as refusal:
        raise data.refused(refusal) from None
    warn(found["warnings"])
    warn((f"a mean has not converged: {why}" for why in found["unfinished"]), ConvergenceWarning)
    return found


def _fit(found: Fitted, data: Matrices) -> Fit:
    return Fit(found["means"].view(data.result_type).reshape(-1, data.n, data.n), found["weights"], found["rank"])
