"""The estimators' own arguments: metrics as pyRiemann spells them, and labels."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import column_or_1d

from riem._arrays import Matrices
from riem._errors import RiemError
from riem._labels import Labels, common
from riem._settings import Settings, text

Metric = str | Mapping[str, Any]


def metrics_of(metric: Metric, other: str) -> dict[str, Any]:
    """The metric of the mean and that of the `other` use, and the exponent of a power mean."""
    given = dict(metric) if isinstance(metric, Mapping) else dict.fromkeys(("mean", other), metric)
    if not {"mean", other} <= given.keys() <= {"mean", "distance", "map", "power"}:
        raise RiemError(f'metric must be a name, or a dictionary of names for "mean" and "{other}", not {metric!r}')
    names = {use: text(given[use], "metric") for use in ("mean", other)}
    return {use: "euclidean" if name == "euclid" else name for use, name in names.items()} | {
        "power": given.get("power")
    }


def mean_settings(metrics: Mapping[str, Any]) -> Settings:
    return Settings.of(metric=metrics["mean"], power=metrics["power"], tol=1e-8, max_iterations=1000)


RIEMANN = metrics_of("riemann", "map")


def labels_for(values: Any, name: str, data: Matrices) -> NDArray[Any]:
    """One for each matrix."""
    if values is None:
        raise RiemError(f"this estimator requires {name} to be passed, but the target {name} is None")
    labels: NDArray[Any] = column_or_1d(values, warn=True)
    if len(labels) != data.leading[0]:
        raise RiemError(f"{name} has {len(labels)} labels for {data.leading[0]} matrices; give one for each")
    if hasattr(getattr(values, "index", None), "tolist"):
        common(data.labels, Labels.of(values.index), f"the labels of {name}", "X")
    if hasattr(values, "isna"):
        missing = np.ravel(values.isna())
    else:
        missing = np.ma.getmaskarray(values).ravel() | [label is None or label != label for label in labels.tolist()]
    if missing.any():
        raise RiemError(f"label {missing.argmax()} of {name} is missing; give each matrix one")
    return labels
