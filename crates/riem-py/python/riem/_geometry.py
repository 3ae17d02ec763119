"""Distances, geodesics and tangent vectors."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from riem import _native
from riem._arrays import Floats, Matrices, Remedies, Shape, flat, locating, matrices, per_stack, real
from riem._centers import mean
from riem._errors import InvalidMatricesError, RiemError, warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


def distance(A: ArrayLike, B: ArrayLike, *, metric: str = "affine-invariant", **remedies: Unpack[Remedies]) -> Floats:
    """The distance between the matrices of ``A`` and ``B``, whose leading axes broadcast."""
    return _compare(A, B, metric, None, remedies)[()]


def geodesic(
    A: ArrayLike, B: ArrayLike, t: float = 0.5, *, metric: str = "affine-invariant", **remedies: Unpack[Remedies]
) -> Floats:
    """The point at ``t`` on the geodesic from ``A`` (at 0) to ``B`` (at 1), whose leading axes broadcast."""
    return _compare(A, B, metric, t, remedies)


def pairwise_distances(
    X: ArrayLike, Y: ArrayLike | None = None, *, metric: str = "affine-invariant", **remedies: Unpack[Remedies]
) -> Floats:
    """The distances from each matrix of ``X`` (..., m, n, n) to each of ``Y`` (..., k, n, n), or of ``X`` itself."""
    rows = matrices(X, "X", 3, remedies)
    columns = None if Y is None else matrices(Y, "Y", 3, remedies)
    stacks = rows.leading[:-1]
    if columns is not None and columns.leading[:-1] not in ((), stacks):
        raise RiemError(f"Y has the leading axes {columns.leading[:-1]}, but X has {stacks}")
    tables = []
    for place in np.ndindex(stacks):
        other = columns if columns is None or len(columns.leading) == 1 else _part(columns, place)
        with locating((max(rows.leading[-1], columns.leading[-1] if columns else 0),), place):
            table, warnings, height = _native.pairwise_distances(_part(rows, place), other, metric)
        warn(warnings)
        tables.append(table.reshape(height, -1))
    return _stacked(tables, stacks)


def tangent_space(
    X: ArrayLike, reference: ArrayLike | None = None, *, weights: ArrayLike | None = None, **remedies: Unpack[Remedies]
) -> Floats:
    """The tangent vectors of ``X`` (..., m, n, n), with shape (..., m, n(n + 1)/2), in pyRiemann's layout.

    They are taken at ``reference``, of shape (n, n) or (..., n, n), or else at the mean with these ``weights``.
    """
    if reference is not None and weights is not None:
        raise RiemError("weights choose the mean to use as the reference; give one or the other")
    given = matrices(X, "X", 2, remedies)
    stacks, n = given.leading[:-1], given.n
    at = mean(X, weights=weights, **remedies) if reference is None else reference
    references = np.broadcast_to(per_stack(at, "reference", stacks, (n, n)), (*stacks, n, n))
    parts = []
    for place in np.ndindex(stacks):
        with locating(given.leading[-1:], place):
            vectors, warnings = _native.tangent_vectors(_part(given, place), flat(references[place]))
        warn(warnings if reference is not None else ())
        parts.append(vectors.reshape(-1, n * (n + 1) // 2) if given.leading else vectors)
    return _stacked(parts, stacks)


def untangent_space(T: ArrayLike, reference: ArrayLike, *, project: bool = False) -> Floats:
    """The inverse of `tangent_space`. Pass ``project=True`` for the singular mean of a projected stack."""
    vectors, n = real(T, "T"), matrices(reference, "reference", 2, {}).n
    if vectors.shape[-1:] != (n * (n + 1) // 2,):
        raise RiemError(f"T has shape {vectors.shape}, but its last axis must have length {n * (n + 1) // 2}")
    references = per_stack(reference, "reference", vectors.shape[:-2], (n, n))
    parts = []
    for place in np.ndindex(references.shape[:-2]):
        at = matrices(references[place], "reference", 2, {"project": project})
        entries, warnings = _native.untangent_vectors(flat(vectors[place]), at)
        warn(warnings)
        parts.append(entries)
    return _stacked(parts, references.shape[:-2]).reshape(*vectors.shape[:-1], n, n)


def _part(given: Matrices, place: Shape) -> Matrices:
    """The stack at one place of the leading axes."""
    return replace(given, data=given.data.reshape(*given.leading[:-1], -1)[place], leading=given.leading[-1:])


def _stacked(parts: list[Floats], stacks: Shape) -> Floats:
    if any(part.shape != parts[0].shape for part in parts):
        raise RiemError("`skip_invalid` left stacks of different lengths; pass each stack on its own")
    return np.stack(parts).reshape(stacks + parts[0].shape) if stacks else parts[0]


def _compare(A: ArrayLike, B: ArrayLike, metric: str, t: float | None, remedies: Remedies) -> Floats:
    first, second = matrices(A, "A", 2, remedies), matrices(B, "B", 2, remedies)
    try:
        leading = np.broadcast_shapes(first.leading, second.leading)
    except ValueError:
        raise RiemError(f"the leading axes {first.leading} and {second.leading} do not broadcast") from None

    def spread(given: Matrices) -> Matrices:
        if math.prod(given.leading) in (1, math.prod(leading)):
            return given
        entries = np.broadcast_to(given.data.reshape(*given.leading, -1), (*leading, given.n**2))
        return replace(given, data=flat(entries), leading=leading)

    pair = spread(first), spread(second)
    try:
        numbers, warnings = _native.compare(*pair, metric, t)
    except InvalidMatricesError as error:
        with locating(pair[str(error).startswith("in the second")].leading):
            raise
    warn(warnings)
    each = () if t is None else (first.n, first.n)
    if len(leading) > 1 and numbers.size != math.prod(leading + each):
        raise RiemError("`skip_invalid` left gaps in the leading axes; pass each stack on its own")
    return numbers.reshape(((-1,) if len(leading) == 1 else leading) + each)
