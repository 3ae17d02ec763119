"""The mean of a Dask array. The Rust solver drives; each pass is one graph of per-chunk sums."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from dask.base import compute
from dask.delayed import delayed
from numpy.typing import ArrayLike, NDArray

from riem import _native
from riem._arrays import Floats, Matrices, flat, matrices, per_stack, require_square, weights_for
from riem._errors import InvalidMatricesError, Refusal, RiemError
from riem._report import Report, report_of
from riem._settings import Settings, Treatment

_MOST_PEERS = 64
_ADVISED_SHRINK = 0.01


@dataclass(frozen=True)
class Part:
    """What a chunk must know besides its matrices."""

    first_index: int
    weights: Floats | None
    peers: Matrices | None
    treatment: Treatment


@dataclass
class _Answer:
    sums: Floats | None
    """None if the chunk was refused."""
    invalid: list[int]
    warnings: list[str] = field(default_factory=list)
    findings: str = ""
    invalid_if_shrunk: int = 0
    ends: NDArray[Any] | None = None
    """Its first and last matrices, if they were asked for."""


def _sums(given: Matrices, part: Part, request: Floats) -> _Answer:
    try:
        found = _native.partial_sums(given, part, request)
    except Refusal as refusal:
        place = f"in the chunk of matrices {part.first_index} to {part.first_index + given.leading[0] - 1}"
        return _Answer(None, refusal.indices, findings=f"{place}, {refusal.findings}")
    return _Answer(found["sums"], found["skipped"], found["warnings"])


def _answer(chunk: ArrayLike, part: Part, request: Floats, *, with_ends: bool) -> _Answer:
    given = matrices(chunk, "X", 3)
    answer = _sums(given, part, flat(request))
    answer.invalid_if_shrunk = len(answer.invalid)
    if answer.sums is None and part.treatment.shrink < _ADVISED_SHRINK:
        shrunk = replace(part, treatment=Treatment(shrink=_ADVISED_SHRINK))
        answer.invalid_if_shrunk = len(_sums(given, shrunk, flat(request)).invalid)
    if with_ends:
        answer.ends = given.array[sorted({0, given.leading[0] - 1})]
    return answer


class _Passes:
    """Runs the passes over one array, and remembers what the first one learns of the whole stack."""

    def __init__(self, X: Any, weights: Floats | None, treatment: Treatment) -> None:
        bounds = np.cumsum((0, *X.chunks[0])).tolist()
        blocks = zip(X.rechunk({1: -1, 2: -1}).to_delayed().ravel(), bounds, bounds[1:], strict=False)
        self.chunks = [(chunk, start, stop) for chunk, start, stop in blocks if stop > start]
        self.count, self.treatment, self.given_weights = bounds[-1], treatment, weights
        self.peers: Matrices | None = None
        self.answers: tuple[_Answer, ...] = ()
        self.weights = self._scaled_weights()

    def __call__(self, request: Floats) -> Floats:
        is_first = not self.answers
        self._ask(request, with_ends=is_first)
        if is_first and self._learn_peers():
            self._ask(request, with_ends=False)
        sums = [answer.sums for answer in self.answers if answer.sums is not None]
        if len(sums) < len(self.answers) and not (sums and self.treatment.skip_invalid):
            raise self._refusal()
        if is_first and self._rescale_weights():
            return self(request)
        # In the order of the chunks, so that the result does not depend on the scheduler.
        return sum(sums[1:], sums[0])

    def invalid(self) -> list[int]:
        return [index for answer in self.answers for index in answer.invalid]

    def warnings(self) -> list[str]:
        invalid = self.invalid()
        listed = ", ".join(map(str, invalid[:20])) + (", …" if len(invalid) > 20 else "")
        dropped = [f"invalid matrices left out ({len(invalid)}): matrix {listed}"] if invalid else []
        return [text for answer in self.answers for text in answer.warnings] + dropped

    def _ask(self, request: Floats, *, with_ends: bool) -> None:
        shared = delayed(request, traverse=False)
        tasks = []
        for chunk, start, stop in self.chunks:
            part = Part(start, None if self.weights is None else self.weights[start:stop], self.peers, self.treatment)
            tasks.append(delayed(_answer)(chunk, delayed(part, traverse=False), shared, with_ends=with_ends))
        self.answers = compute(*tasks)

    def _learn_peers(self) -> bool:
        """A chunk cannot see that a channel is stuck in all its matrices, but a sample of all the chunks can."""
        if len(self.chunks) == 1 or self.treatment.shrink > 0:
            return False
        ends = matrices(np.concatenate([answer.ends for answer in self.answers if answer.ends is not None]), "X", 3)
        if _native.has_stuck_channel(ends):
            spread = np.unique(np.linspace(0, ends.leading[0] - 1, _MOST_PEERS).astype(int))
            self.peers = replace(ends, array=ends.array[spread])
        return self.peers is not None

    def _scaled_weights(self) -> Floats | None:
        """With the largest of those kept at 1, their sums neither overflow nor lose digits."""
        if self.given_weights is None:
            return None
        weights = self.given_weights.copy()
        weights[self.invalid()] = 0
        return weights / (weights.max() or 1.0)

    def _rescale_weights(self) -> bool:
        """Whether the matrices left out held the largest weight, so that the pass must be run again."""
        if self.weights is None or np.delete(self.weights, self.invalid()).max() == self.weights.max():
            return False
        self.weights = self._scaled_weights()
        return True

    def _refusal(self) -> InvalidMatricesError:
        """A chunk's own advice may not suit the others, so the advice is made here."""
        invalid, if_shrunk = self.invalid(), sum(answer.invalid_if_shrunk for answer in self.answers)
        shrink = f"`shrink` with a small amount, such as {_ADVISED_SHRINK}"
        if 2 * len(invalid) <= self.count or if_shrunk >= len(invalid) < self.count:
            advice = "Mend such matrices at their source, or use `skip_invalid` to leave them out."
        elif if_shrunk == 0:
            advice = f"Use {shrink}. If the matrices share a null space, `riem.check(X)` tells of a better remedy."
        elif if_shrunk < self.count:
            advice = f"Use {shrink}, with `skip_invalid` to leave out the matrices that it does not mend."
        else:
            advice = "Check that these are covariance matrices, and compute them again."
        findings = next(answer.findings for answer in self.answers if answer.sums is None)
        return InvalidMatricesError(f"{findings} In the whole stack: {len(invalid)} of {self.count}. {advice}", invalid)


def mean(X: Any, weights: ArrayLike | None, init: ArrayLike | None, settings: Settings, treatment: Treatment) -> Report:
    if np.isnan(X.shape).any():
        raise RiemError("the Dask array's chunk sizes are unknown; call X.compute_chunk_sizes() first")
    require_square(X.shape, "X", 3)
    if X.ndim > 3:
        raise RiemError(f"a Dask array must be one stack, (m, n, n), not {X.shape}; average each stack on its own")
    if treatment.project:
        raise RiemError("`project` needs the whole stack in one place; pass X.compute(), or use `shrink`")
    count, n, _ = X.shape
    start = None if init is None else flat(per_stack(matrices(init, "init", 2).array, "init", (), (n, n)))
    passes = _Passes(X, None if weights is None else weights_for(weights, (count,), None), treatment)
    found = _native.distributed_mean(n, start, settings, passes)
    found["skipped"] = np.array(passes.invalid(), dtype=np.uintp)
    found["warnings"] = [{"stack": None, "text": text} for text in passes.warnings()]
    return report_of(found, X.shape)
