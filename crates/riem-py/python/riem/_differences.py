"""Central differences, for a function that comes without derivatives."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from riem._layout import Factor, Numbers

_EPSILON = float(np.finfo(np.float64).eps)
_SHARE = _EPSILON ** (1 / 3)
"""A step of this share of a number's size balances rounding against curvature."""
_VISIBLE = 1e5 * _EPSILON
"""A change below this share of the value is mostly rounding, and calls for a longer step."""
_RETREAT = 1e-3
"""A step that leaves the function's domain is shortened by this factor."""
TRIES = 3
"""The most steps that are tried for one number."""

_FREE = ("Euclidean", "Symmetric", "SkewSymmetric", "Orthant", "Simplex")
"""Each number of these has its own unit."""


def sizes(factors: Sequence[Factor], flat: Numbers) -> Numbers:
    """The size of each number of a point: about the change over which a function of it bends."""
    found, end = [], 0
    for factor in factors:
        start, end = end, end + factor.copies * factor.numbers
        for piece in np.abs(flat[start:end]).reshape(factor.copies, -1):
            if factor.kind in ("Spd", "Hpd"):
                parts = piece.reshape(factor.rows, factor.rows, -1)
                roots = np.sqrt(parts[..., 0].diagonal())
                found.append(np.outer(roots, roots).repeat(parts.shape[-1]))
            elif factor.kind in _FREE:
                found.append(piece)
            else:
                found.append(np.full(piece.size, 1 - piece @ piece if factor.kind == "PoincareBall" else piece.max()))
    return np.concatenate(found)


def jacobian(function: Callable[[Numbers], Numbers], flat: Numbers, values: Numbers, sizes: Numbers) -> Numbers:
    """The derivatives of each of the `values` that `function` has at `flat`, as rows."""
    columns = np.empty((flat.size, values.size))
    least_change, largest = _VISIBLE * np.abs(values).max(initial=0), max(sizes.max(), 1.0)
    for index, size in enumerate(sizes):
        step, moved = _SHARE * (size or 1.0), flat.copy()
        columns[index] = np.nan
        for _ in range(TRIES):
            sides = []
            for place in (flat[index] + step, flat[index] - step):
                moved[index] = place
                with np.errstate(all="ignore"):
                    sides.append(function(moved) - values)
            if not np.isfinite(sides).all():
                # A longer step that fails leaves the shorter one's answer. At the domain's edge one side must do.
                if np.isfinite(columns[index]).all() and step > _SHARE * (size or 1.0):
                    break
                columns[index] = sides[0] / step if np.isfinite(sides[0]).all() else -sides[1] / step
                step *= _RETREAT
                continue
            columns[index] = (sides[0] - sides[1]) / ((flat[index] + step) - (flat[index] - step))
            change = np.abs(sides).max(initial=0)
            if change >= least_change or step >= _SHARE * largest or step < _SHARE * size:
                break
            # The number may stand for zero, and then says nothing of its own unit.
            step = min(_SHARE * largest, 10 * step * least_change / change if change else np.inf)
    return columns.T
