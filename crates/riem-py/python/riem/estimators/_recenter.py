from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin

from riem import _native
from riem._arrays import Matrices, flat
from riem._errors import RiemError, warn
from riem._fits import class_means
from riem.estimators._arguments import RIEMANN, labels_for, mean_settings
from riem.estimators._base import AFTER_FIT, OnMatrices, for_every_matrix, stack
from riem.estimators._tangent import OWN_MEAN

_AS_NEW = "Their matrices are centred on their own mean"


class Recenter(TransformerMixin, OnMatrices):
    """Moves the mean M of each subject or recording to the identity: each of its matrices C becomes M^-½ C M^-½.

    ``groups`` says whose each matrix is; without it, all are one recording's. `fit` sets ``groups_`` and their
    ``means_``. `transform` uses those for the groups that it knows, and for any other the mean of the matrices that
    it is given, which takes no labels. With ``tsupdate`` it does that for all.
    """

    __metadata_request__fit = __metadata_request__transform = {"groups": True}

    def __init__(
        self, tsupdate: bool = False, *, project: bool = False, shrink: float = 0.0, skip_invalid: bool = False
    ) -> None:
        self.tsupdate = tsupdate
        self.project = project
        self.shrink = shrink
        self.skip_invalid = skip_invalid

    def fit(
        self, X: ArrayLike, y: Any = None, groups: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Recenter:
        return self._fit(stack(X), groups, sample_weight)

    def fit_transform(
        self, X: ArrayLike, y: Any = None, groups: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> NDArray[Any]:
        data = stack(X)
        for_every_matrix(lambda: self._fit(data, groups, sample_weight))
        members = _grouped(groups, data)[1]
        if 1 in np.bincount(members):
            warn([OWN_MEAN])
        return self._recentered(data, self.means_, members)

    def transform(self, X: ArrayLike, groups: ArrayLike | None = None) -> NDArray[Any]:
        data = self._like_fitted(stack(X))
        names, members = _grouped(groups, data)
        known = {} if self.tsupdate else dict(zip(self.groups_.tolist(), self.means_, strict=True))
        is_new = np.array([name not in known for name in names.tolist()])
        if is_new.any():
            if known and groups is None:
                warn(
                    [f"`fit` had groups, but none are given. {_AS_NEW}: give `groups`, or set `tsupdate` to mean that"]
                )
            elif set(map(str, known)) & set(map(str, names[is_new].tolist())):
                warn(
                    [f"some groups are spelled as in `fit`, but have another type. {_AS_NEW}: give them the same type"]
                )
            if 1 in np.bincount(members)[is_new]:
                warn([OWN_MEAN])
            learned, settings = self._learned(self.means_), mean_settings(RIEMANN)
            own = for_every_matrix(
                lambda: class_means(data, learned, members, len(names), is_new[members], settings), AFTER_FIT
            )
            known = dict(zip(names.tolist(), own.means, strict=True)) | known
        return self._recentered(data, np.array([known[name] for name in names.tolist()]), members)

    def _fit(self, data: Matrices, groups: ArrayLike | None, weights: ArrayLike | None) -> Recenter:
        names, members = _grouped(groups, data)
        fit = class_means(data, self._asked(), members, len(names), weights, mean_settings(RIEMANN))
        if not fit.weights.all():
            whose = "X" if groups is None else f"group {names.tolist()[fit.weights.argmin()]!r}"
            raise RiemError(f"{whose} has no valid matrix with a positive weight")
        self.groups_, self.means_ = names, fit.means
        self._learn(data, fit)
        return self

    def _recentered(self, data: Matrices, means: NDArray[Any], members: NDArray[np.intp]) -> NDArray[Any]:
        found = self._measure(data, means, _native.recentered, flat(means), members.astype(np.uintp))
        result: NDArray[Any] = found.view(means.dtype).reshape(data.array.shape)
        return result


def _grouped(groups: ArrayLike | None, data: Matrices) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The groups' names, and for each matrix the position of its own. The one unnamed group is None."""
    if groups is None:
        return np.array([None]), np.zeros(data.leading, np.intp)
    names, members = np.unique(labels_for(groups, "groups", data), return_inverse=True)
    return names, members
