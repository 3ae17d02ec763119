"""What `minimize` returns, and shows to a callback."""

from __future__ import annotations

from collections.abc import Iterator, KeysView
from dataclasses import dataclass
from typing import Any

from riem._layout import Numbers


@dataclass(frozen=True)
class Iterate:
    """A point of a run."""

    x: Any
    fun: float
    gradient_norm: float
    """Of the Riemannian gradient; under constraints, of the Lagrangian's."""
    nit: int

    def keys(self) -> KeysView[str]:
        return vars(self).keys()

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def get(self, name: str, default: Any = None) -> Any:
        return vars(self).get(name, default)


@dataclass(frozen=True)
class OptimizeResult(Iterate):
    """The end of a run. Check `success` before you trust `x`."""

    success: bool
    stop_reason: str
    message: str
    nfev: int
    njev: int
    nhev: int
    violation: float
    """By how much the worst value misses its constraint."""
    multipliers: list[Numbers]
    """For each constraint and then the bounds, the λ of its values in the Lagrangian f − Σ λc."""
    residuals: Numbers | None = None
    """For Levenberg–Marquardt, what `fun` returns at `x`."""
    jac: Any = None
    """For Levenberg–Marquardt on a small problem, the Euclidean Jacobian: the residuals' shape, then the point's.
    For the other methods, `gradient`."""
    gradient: Any = None
    """The Riemannian gradient at `x`, in its shape; under constraints, the Lagrangian's. None on FixedRank."""
