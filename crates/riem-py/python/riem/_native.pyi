from collections.abc import Callable
from typing import Any

from riem._arrays import Floats, Matrices
from riem._centers import Settings

VERSION: str

def centers(
    given: Matrices,
    stacks: int,
    weights: Floats | None,
    start: Floats | None,
    settings: Settings,
    median: bool,
    /,
) -> dict[str, Any]: ...
def partial_sums(
    given: Matrices, first_index: int, weights: Floats | None, request: Floats, /
) -> tuple[Floats, list[str], list[int]]: ...
def distributed_mean(
    n: int, start: Floats | None, settings: Settings, run_pass: Callable[[Floats], Floats], /
) -> dict[str, Any]: ...
def compare(first: Matrices, second: Matrices, metric: str, t: float | None, /) -> tuple[Floats, list[str]]: ...
def pairwise_distances(rows: Matrices, columns: Matrices | None, metric: str, /) -> tuple[Floats, list[str], int]: ...
def tangent_vectors(given: Matrices, reference: Floats, /) -> tuple[Floats, list[str]]: ...
def untangent_vectors(vectors: Floats, reference: Matrices, /) -> tuple[Floats, list[str]]: ...
def check(given: Matrices, /) -> dict[str, Any]: ...
