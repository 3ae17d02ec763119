"""The diagnosis of a stack."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riem import _native
from riem._arrays import Floats, matrices, positions
from riem._errors import Index
from riem._settings import Remedies, Treatment

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True)
class Check:
    """The state of each matrix; true if all are valid.

    Ranks and condition numbers are taken with the diagonal scaled to 1.
    """

    valid: bool
    defects: dict[Index, str]
    """For each invalid matrix, what is wrong with it."""
    remedy: str | None
    ranks: NDArray[np.int64]
    """-1 for a matrix that is not finite and symmetric."""
    conditions: Floats
    """Infinite for an invalid matrix."""
    shared_rank: int
    """The dimension that all the matrices span together."""
    warnings: list[str]

    def __bool__(self) -> bool:
        return self.valid


def check(X: ArrayLike, **remedies: Unpack[Remedies]) -> Check:
    """Diagnose every matrix, after the remedies given. Invalid ones raise no error.

    Parameters
    ----------
    X : array_like, shape (..., n, n)
        Any matrices.
    **remedies
        ``project``, ``rank``, ``shrink`` and ``skip_invalid``; see `riem`.

    Returns
    -------
    Check
        The state of each matrix. It is true if all are valid.

    Examples
    --------
    >>> bool(riem.check([np.eye(2)])), bool(riem.check([np.eye(2), -np.eye(2)]))
    (True, False)
    """
    given = matrices(X, "X", 2)
    found = _native.check(given, Treatment.of(remedies))
    return Check(
        valid=not found["defects"],
        defects=dict(zip(positions(found["defects"], given.leading), found["defects"].values(), strict=True)),
        remedy=found["remedy"],
        ranks=found["ranks"].reshape(given.leading),
        conditions=found["conditions"].reshape(given.leading),
        shared_rank=found["shared_rank"],
        warnings=found["warnings"],
    )
