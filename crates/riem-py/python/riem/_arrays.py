"""Array-likes into the flat float64 arrays that the native functions take."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riem._errors import Index, InvalidMatricesError, RiemError

Floats = NDArray[np.float64]
Shape = tuple[int, ...]


class Remedies(TypedDict, total=False):
    project: bool
    shrink: float
    skip_invalid: bool


@dataclass(frozen=True)
class Matrices:
    """Square matrices and their remedies, as the native side reads them."""

    data: Floats
    leading: Shape
    n: int
    precision: float | None
    project: bool = False
    shrink: float = 0.0
    skip_invalid: bool = False


def real(values: ArrayLike, name: str) -> NDArray[Any]:
    """An array of real numbers, in the type and layout that it came in."""
    if np.ma.is_masked(values):
        values = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise RiemError(f"{name} is not one array; give all its matrices one size") from error
    if array.dtype.kind == "c":
        raise RiemError(f"{name} is complex, and riem works on real matrices; pass its real part if you mean that")
    if array.dtype.kind not in "fiub":
        raise RiemError(f"{name} has the type {array.dtype}, but must hold real numbers")
    return array


def flat(array: NDArray[Any]) -> Floats:
    """Copies only what is not already contiguous, aligned float64."""
    return np.require(array, np.float64, ["C", "A"]).reshape(-1)


def require_square(shape: Shape, name: str, axes: int) -> None:
    if len(shape) < axes or shape[-1] != shape[-2]:
        wanted = "(..., m, n, n)" if axes == 3 else "(..., n, n)"
        raise RiemError(f"{name} has shape {shape}, but must be square matrices, {wanted}")
    if 0 in shape:
        raise RiemError(f"{name} is empty: shape {shape} holds no matrices")


def matrices(values: ArrayLike, name: str, axes: int, remedies: Remedies) -> Matrices:
    """Matrices with at least `axes` axes."""
    if unknown := remedies.keys() - Remedies.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    array = real(values, name)
    require_square(array.shape, name, axes)
    is_coarse = array.dtype.kind == "f" and array.dtype.itemsize < 8
    precision = float(np.finfo(array.dtype).eps) if is_coarse else None
    return Matrices(flat(array), array.shape[:-2], array.shape[-1], precision, **remedies)


def per_stack(values: ArrayLike, name: str, stacks: Shape, each: Shape) -> NDArray[Any]:
    """One value of shape `each` for all stacks, or else one for each of them."""
    array = real(values, name)
    if array.shape == each:
        return array
    try:
        if array.shape[-len(each) :] == each:
            return np.broadcast_to(array, stacks + each)
    except ValueError:
        pass
    wanted = f"{each} or {stacks + each}" if stacks else f"{each}"
    raise RiemError(f"{name} has shape {array.shape}, but must have shape {wanted}")


def position(index: int, leading: Shape) -> Index:
    """The index into the leading axes of the matrix that comes `index` places in."""
    return index if len(leading) < 2 else tuple(int(axis) for axis in np.unravel_index(index, leading))


@contextmanager
def locating(leading: Shape, within: Shape = ()) -> Iterator[None]:
    """Turns an error's running indices into positions in the caller's array, of which `within` selects a part."""
    try:
        yield
    except InvalidMatricesError as error:
        if len(within + leading) < 2:
            raise
        places = [within + tuple(map(int, np.unravel_index(index, leading))) for index in error.args[1]]
        raise InvalidMatricesError(f"at {places[0]}: {error}", places) from None
