"""Fast, validated statistics of covariance matrices.

>>> import numpy as np, riem
>>> riem.mean([np.eye(2), 4 * np.eye(2)]).round(8)
array([[2., 0.],
       [0., 2.]])

Functions that take ``**remedies`` accept ``project=True`` (work in the subspace that the matrices span),
``rank=r`` (the same, in their leading subspace of that dimension), ``shrink=a`` (replace C by (1 - a) C + a tr(C)/n I)
and ``skip_invalid=True``. Each warns of what it did. They change data, and never a ``reference``.
"""

# `_threads` notes the environment now, before a cluster can change it.
from riem import _threads, manifolds  # noqa: F401
from riem._centers import mean, median
from riem._check import Check, check
from riem._covariances import covariances
from riem._errors import ConvergenceWarning, InvalidMatricesError, RiemError, RiemWarning
from riem._geometry import distance, geodesic, pairwise_distances, tangent_space, untangent_space
from riem._minimize import check_gradient, check_hessian, minimize
from riem._native import VERSION as __version__
from riem._pyriemann import distance_riemann, mean_riemann
from riem._recentering import recenter
from riem._report import Report
from riem._result import OptimizeResult

__all__ = [
    "Check",
    "ConvergenceWarning",
    "InvalidMatricesError",
    "OptimizeResult",
    "Report",
    "RiemError",
    "RiemWarning",
    "__version__",
    "check",
    "check_gradient",
    "check_hessian",
    "covariances",
    "distance",
    "distance_riemann",
    "geodesic",
    "manifolds",
    "mean",
    "mean_riemann",
    "median",
    "minimize",
    "pairwise_distances",
    "recenter",
    "tangent_space",
    "untangent_space",
]
