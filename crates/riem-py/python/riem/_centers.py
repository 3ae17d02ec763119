"""The mean and the median."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypedDict, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riem import _native
from riem._arrays import Floats, Remedies, Shape, flat, locating, matrices, per_stack, position
from riem._errors import ConvergenceWarning, Index, RiemError, warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True)
class Report:
    """A mean or median, and how it was found. With leading axes, each number is an array of their shape."""

    matrix: Floats
    converged: bool | NDArray[np.bool_]
    stop_reason: str | NDArray[np.str_]
    gradient_norm: float | Floats
    """For the affine-invariant mean, it bounds the distance to the true mean."""
    iterations: int | NDArray[np.int64]
    passes: int | NDArray[np.int64]
    """Evaluations of the cost, each of which decomposes every matrix."""
    skipped: list[Index]
    warnings: list[str]


@dataclass(frozen=True)
class Settings:
    metric: str
    solver: str
    tol: float
    max_iterations: int
    memory_budget: int | None

    def __post_init__(self) -> None:
        if self.max_iterations < 0 or (self.memory_budget or 0) < 0:
            raise RiemError("max_iterations and memory_budget must not be negative")


class _Iteration(Remedies, TypedDict, total=False):
    weights: ArrayLike | None
    tol: float
    max_iterations: int
    init: ArrayLike | None


class _MeanOptions(_Iteration, total=False):
    metric: str
    solver: str
    memory_budget: float | None


@overload
def mean(X: ArrayLike, *, report: Literal[False] = False, **options: Unpack[_MeanOptions]) -> Floats: ...
@overload
def mean(X: ArrayLike, *, report: Literal[True], **options: Unpack[_MeanOptions]) -> Report: ...
def mean(
    X: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    metric: str = "affine-invariant",
    tol: float = 1e-8,
    max_iterations: int = 1000,
    init: ArrayLike | None = None,
    solver: str = "auto",
    memory_budget: float | None = None,
    report: bool = False,
    **remedies: Unpack[Remedies],
) -> Floats | Report:
    """The mean of the matrices ``X`` of shape (..., m, n, n), with shape (..., n, n).

    ``weights`` has shape (m,) or (..., m). ``metric`` is "affine-invariant", "log-euclidean" or
    "bures-wasserstein". Past ``memory_budget`` bytes (2 GB by default) nothing is cached per matrix.
    ``report=True`` returns a `Report`. A result that did not converge comes with a `ConvergenceWarning`.

    A Dask array of shape (m, n, n) is averaged chunk by chunk on the active scheduler.
    """
    settings = Settings(metric, solver, tol, max_iterations, None if memory_budget is None else int(memory_budget))
    if _is_dask(X):
        from riem import _dask

        found = _report(*_dask.mean(X, weights, init, settings, remedies))
    else:
        found = _centers(X, weights, init, settings, remedies, is_median=False)
    return found if report else found.matrix


@overload
def median(X: ArrayLike, *, report: Literal[False] = False, **options: Unpack[_Iteration]) -> Floats: ...
@overload
def median(X: ArrayLike, *, report: Literal[True], **options: Unpack[_Iteration]) -> Report: ...
def median(
    X: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    tol: float = 1e-8,
    max_iterations: int = 1000,
    init: ArrayLike | None = None,
    report: bool = False,
    **remedies: Unpack[Remedies],
) -> Floats | Report:
    """The geometric median under the affine-invariant metric. The arguments are those of `mean`."""
    settings = Settings("affine-invariant", "auto", tol, max_iterations, None)
    found = _centers(X, weights, init, settings, remedies, is_median=True)
    return found if report else found.matrix


def _is_dask(X: object) -> bool:
    # Whoever holds a Dask array has imported its module.
    return isinstance(X, getattr(sys.modules.get("dask.array"), "Array", ()))


def _centers(
    X: ArrayLike,
    weights: ArrayLike | None,
    init: ArrayLike | None,
    settings: Settings,
    remedies: Remedies,
    is_median: bool,
) -> Report:
    given = matrices(X, "X", 3, remedies)
    stacks, each = given.leading[:-1], given.leading[-1:]
    extras = (
        None if weights is None else flat(per_stack(weights, "weights", stacks, each)),
        None if init is None else flat(per_stack(init, "init", stacks, (given.n, given.n))),
    )
    with locating(given.leading):
        found = _native.centers(given, math.prod(stacks), *extras, settings, is_median)
    return _report(found, (*given.leading, given.n, given.n))


def _report(found: dict[str, Any], shape: Shape) -> Report:
    stacks, norms = shape[:-3], found["gradient_norm"]
    reasons, converged = np.full(len(norms), "gradient_norm", dtype="U16"), np.ones(len(norms), dtype=bool)
    for stack, (name, _) in found["unfinished"]:
        reasons[stack], converged[stack] = name, False
    warn(found["warnings"])
    if found["unfinished"]:
        first, (_, why) = found["unfinished"][0]
        which = f" for {len(found['unfinished'])} stacks, the first at {position(first, stacks)}" if stacks else ""
        message = f"not converged{which}: {why}, at a gradient norm of {norms[first]:.2e}; raise tol or max_iterations"
        warn([message], ConvergenceWarning)
    columns = (converged, reasons, norms, found["iterations"], found["passes"])
    numbers: list[Any] = [column.reshape(stacks) if stacks else column.item() for column in columns]
    return Report(
        found["matrix"].reshape(stacks + shape[-2:]),
        numbers[0],
        numbers[1],
        numbers[2],
        numbers[3],
        numbers[4],
        skipped=[position(index, shape[:-2]) for index in found["skipped"]],
        warnings=list(dict.fromkeys(found["warnings"])),
    )
