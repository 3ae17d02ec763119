"""The report of a mean or a median."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from riem._arrays import Floats, Shape, Values, positions
from riem._errors import ConvergenceWarning, Index, warn

if TYPE_CHECKING:
    from riem._native import Centers


@dataclass(frozen=True)
class Report:
    """A mean or median, and how it was found. With leading axes, each number is an array of their shape."""

    matrix: Values
    converged: bool | NDArray[np.bool_]
    stop_reason: str | NDArray[np.str_]
    gradient_norm: float | Floats
    """For the affine-invariant mean, it bounds the distance to the true mean."""
    iterations: int | NDArray[np.int64]
    passes: int | NDArray[np.int64]
    """Evaluations of the cost, each of which decomposes every matrix."""
    skipped: list[Index]
    warnings: list[str]
    gradient_norm_is_bound: bool | NDArray[np.bool_] = False
    """Whether `gradient_norm` is an upper bound, proven from the last step, and not the norm itself."""


def report_of(found: Centers, shape: Shape, result_type: type[np.inexact[Any]] = np.float64) -> Report:
    """For an argument of this shape. It warns of all that the report holds."""
    stacks, norms, unfinished = shape[:-3], found["gradient_norm"], found["unfinished"]
    reasons, converged = np.full(len(norms), "gradient_norm", dtype="U16"), np.ones(len(norms), dtype=bool)
    for run in unfinished:
        reasons[run["stack"]], converged[run["stack"]] = run["reason"], False

    def placed(text: str, stack: int | None) -> str:
        return f"in stack {positions([stack], stacks)[0]}, {text}" if stacks and stack is not None else text

    warnings = list(dict.fromkeys(placed(notice["text"], notice["stack"]) for notice in found["warnings"]))
    warn(warnings)
    if unfinished:
        first, why = unfinished[0]["stack"], unfinished[0]["explanation"]
        which = f" for {len(unfinished)} stacks, the first at {positions([first], stacks)[0]}" if stacks else ""
        advice = "raise tol or max_iterations" if reasons[first] == "max_iterations" else "raise tol to accept that"
        warn([f"not converged{which}: {why}, at a gradient norm of {norms[first]:.2e}; {advice}"], ConvergenceWarning)

    def shaped(column: NDArray[Any]) -> Any:
        return column.reshape(stacks) if stacks else column.item()

    return Report(
        matrix=found["matrix"].view(result_type).reshape(stacks + shape[-2:]),
        converged=shaped(converged),
        stop_reason=shaped(reasons),
        gradient_norm=shaped(norms),
        iterations=shaped(found["iterations"]),
        passes=shaped(found["passes"]),
        skipped=positions(found["skipped"].tolist(), shape[:-2]),
        warnings=warnings,
        gradient_norm_is_bound=shaped(found["gradient_norm_is_bound"]),
    )
