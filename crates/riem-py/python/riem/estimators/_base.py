"""What the estimators share: their input's shape and names, and remedies that are learned once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from riem._arrays import Matrices, flat, matrices
from riem._errors import InvalidMatricesError, RiemError
from riem._fits import Fit, space_of
from riem._labels import Labels, common
from riem._operands import Operands
from riem._settings import WHOLE_SPACE, Space, Treatment

T = TypeVar("T")

_REMOVE = "Each matrix needs a result, so none can be skipped here: mend these at their source, or remove them from X"
_ADVICE = {
    "skip": f"{_REMOVE}.",
    "skip_or_shrink": f"{_REMOVE}, or fit with `shrink` at a small amount, such as 0.01.",
    "symmetrize": "If the difference is noise, replace each matrix C by (C + Cᵀ)/2.",
    "make_hermitian": "If the difference is noise, replace each matrix C by (C + Cᴴ)/2.",
    "project_and_skip": "Most of the matrices share a null space: fit with `project`, and remove the others from X.",
    "shrink_and_skip": "Fit with `shrink` at a small amount, such as 0.01, and remove from X what it does not mend.",
}
_UNLIKE = "The remedies are those that `fit` learned. Preprocess these data like its own, or fit on data like these"
AFTER_FIT = _ADVICE | {
    "recompute": f"{_UNLIKE}.",
    "shrink": f"{_UNLIKE}, or with `shrink` at a small amount, such as 0.01.",
}


class OnEpochs(BaseEstimator):
    """Its input has three axes, and may name its channels."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _learn_names(self, channels: Labels | None) -> None:
        self.channel_names_ = None if channels is None else channels.names

    def _require_names(self, channels: Labels | None) -> None:
        if channels is not None and getattr(self, "channel_names_", None):
            common(Labels(self.channel_names_ or ()), channels, "the channel names of X", "the data of `fit`")


class OnMatrices(OnEpochs):
    """It learns means, and with them the remedies. The range of the means is the subspace that was learned."""

    project: bool
    shrink: float
    skip_invalid: bool
    remedies_: dict[str, Any]

    def __sklearn_is_fitted__(self) -> bool:
        return "remedies_" in self.__dict__

    def _asked(self) -> Treatment:
        return Treatment.of({"project": self.project, "shrink": self.shrink, "skip_invalid": self.skip_invalid})

    def _learn(self, data: Matrices, fit: Fit) -> None:
        asked = self._asked()
        self._learn_names(data.channels)
        self.n_features_in_, self.rank_, self.is_complex_ = data.n, fit.rank or data.n, data.is_complex
        self.remedies_ = {"project": asked.project, "shrink": asked.shrink, "skip_invalid": asked.skip_invalid}

    def _require_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)

    def _like_fitted(self, data: Matrices) -> Matrices:
        self._require_fitted()
        if data.n != self.n_features_in_:
            name, n = type(self).__name__, self.n_features_in_
            raise RiemError(f"X has {data.n} channels, but {name} was fitted on {n}; give it the same channels")
        if data.is_complex != self.is_complex_:
            if data.is_complex:
                raise RiemError(f"X is complex, but {type(self).__name__} was fitted on real matrices; fit it again")
            data = replace(data, array=data.array.astype(np.result_type(data.array, np.complex64)))
        self._require_names(data.channels)
        return data

    def _learned(self, means: NDArray[Any]) -> Treatment:
        n = self.n_features_in_
        space = _range(means.tobytes(), means.dtype, n) if self.rank_ < n else WHOLE_SPACE
        # Beside the means, a stuck channel shows in a single matrix too.
        peers = flat(means).reshape(-1, n, 2 * n if self.is_complex_ else n)
        return Treatment(shrink=self.remedies_["shrink"], space=space, peers=peers)

    def _measure(self, data: Matrices, means: NDArray[Any], native: Callable[..., Any], *arguments: Any) -> Any:
        """The numbers that a native function gives for the data and, as its reference, some means."""
        operands = Operands(data, self._learned(means), matrices(means, "reference", 2), second_is_reference=True)
        return for_every_matrix(lambda: operands.run(native, *arguments), AFTER_FIT)["numbers"]


def stack(X: Any) -> Matrices:
    data = matrices(X, "X", 2)
    if len(data.leading) != 1:
        hint = "" if data.leading else "; for one matrix, pass X[None]"
        raise RiemError(f"X has shape {data.array.shape}, but must be a stack of matrices, (m, n, n){hint}")
    return data


def for_every_matrix(work: Callable[[], T], advice: Mapping[str, str] = _ADVICE) -> T:
    """Does work that can leave out no matrix, and whose refusal must not advise that."""
    try:
        return work()
    except InvalidMatricesError as error:
        if error._remedy not in advice:
            raise
        raise InvalidMatricesError(f"{error._findings} {advice[error._remedy]}", error.indices) from None


@lru_cache(maxsize=8)
def _range(means: bytes, dtype: np.dtype[Any], n: int) -> Space:
    """Kept here, so that an estimator holds plain arrays alone and predicting changes none of them."""
    return space_of(Matrices("reference", np.frombuffer(means, dtype).reshape(-1, n, n)), Treatment(project=True))[0]
