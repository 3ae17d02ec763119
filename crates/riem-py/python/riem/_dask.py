"""The mean of a Dask array. The Rust solver drives; each pass is one graph of per-chunk sums."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from dask.base import compute
from dask.delayed import delayed
from numpy.typing import ArrayLike

from riem import _native
from riem._arrays import Floats, Remedies, Shape, flat, matrices, per_stack, require_square
from riem._errors import InvalidMatricesError, RiemError

if TYPE_CHECKING:
    from riem._centers import Settings


@dataclass
class _Answer:
    sums: Floats | None
    """None if the chunk was refused."""
    invalid: list[int]
    warnings: list[str] = field(default_factory=list)
    refusal: str = ""


def _answer(chunk: ArrayLike, first: int, weights: Floats | None, remedies: Remedies, request: Floats) -> _Answer:
    given = matrices(chunk, "X", 3, remedies)
    try:
        sums, warnings, skipped = _native.partial_sums(given, first, weights, flat(request))
    except InvalidMatricesError as error:
        last = first + given.leading[0] - 1
        return _Answer(None, error.args[1], refusal=f"in the chunk of matrices {first} to {last}, {error}")
    return _Answer(sums, skipped, warnings)


def _valid_weights(weights: ArrayLike, count: int) -> Floats:
    """Checked here, where a bad one can be named by its place in the whole stack."""
    values = flat(per_stack(weights, "weights", (), (count,)))
    bad = np.flatnonzero(~(np.isfinite(values) & (values >= 0)))
    if bad.size:
        raise RiemError(f"weight {bad[0]} is negative or not finite ({values[bad[0]]}); each must be zero or positive")
    return values


def mean(
    X: Any, weights: ArrayLike | None, init: ArrayLike | None, settings: Settings, remedies: Remedies
) -> tuple[dict[str, Any], Shape]:
    """The native report of the mean, and the shape of the stack."""
    if np.isnan(X.shape).any():
        raise RiemError("the Dask array's chunk sizes are unknown; call X.compute_chunk_sizes() first")
    require_square(X.shape, "X", 3)
    if X.ndim > 3:
        raise RiemError(f"a Dask array must be one stack, (m, n, n), not {X.shape}; average each stack on its own")
    if remedies.get("project"):
        raise RiemError("`project` needs the whole stack in one place; use `shrink` with a Dask array")
    count, n, _ = X.shape
    all_weights = None if weights is None else _valid_weights(weights, count)
    start = None if init is None else flat(per_stack(init, "init", (), (n, n)))
    X = X.rechunk({1: -1, 2: -1})
    bounds = np.cumsum((0, *X.chunks[0])).tolist()
    chunks = [(chunk, a, b) for chunk, a, b in zip(X.to_delayed().ravel(), bounds, bounds[1:], strict=False) if b > a]
    notes: dict[str, list[Any]] = {}

    def run_pass(request: Floats) -> Floats:
        shared = delayed(request, traverse=False)
        tasks = [
            delayed(_answer)(chunk, a, None if all_weights is None else all_weights[a:b], remedies, shared)
            for chunk, a, b in chunks
        ]
        answers: tuple[_Answer, ...] = compute(*tasks)
        invalid = [index for answer in answers for index in answer.invalid]
        sums = [answer.sums for answer in answers if answer.sums is not None]
        refused = [answer for answer in answers if answer.sums is None]
        if refused and not (sums and remedies.get("skip_invalid")):
            raise InvalidMatricesError(f"{refused[0].refusal} In the whole stack: {len(invalid)} of {count}.", invalid)
        dropped = [f"invalid matrices left out: all of {one.invalid[0]} to {one.invalid[-1]}" for one in refused]
        notes.update(skipped=invalid, warnings=[text for answer in answers for text in answer.warnings] + dropped)
        # In the order of the chunks, so that the result does not depend on the scheduler.
        return sum(sums[1:], sums[0])

    return _native.distributed_mean(n, start, settings, run_pass) | notes, X.shape
