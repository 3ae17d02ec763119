"""scikit-learn estimators, from signals to predictions, with pyRiemann's and nilearn's names.

Those that learn from matrices take the remedies ``project``, ``shrink`` and ``skip_invalid``. `fit` learns them and
warns of what they did; later calls apply them unchanged. ``skip_invalid`` only keeps a matrix out of the means: a
matrix that needs a prediction or a vector must be valid.
"""

from importlib.util import find_spec

if find_spec("sklearn") is None:
    raise ModuleNotFoundError("riem.estimators needs scikit-learn: pip install scikit-learn", name="sklearn")

from riem.estimators._connectivity import TangentConnectivity
from riem.estimators._covariances import Covariances
from riem.estimators._mdm import MDM
from riem.estimators._recenter import Recenter
from riem.estimators._tangent import TangentSpace

__all__ = ["MDM", "Covariances", "Recenter", "TangentConnectivity", "TangentSpace"]

# A pickle names the class by this module, which outlasts the private ones.
for _name in __all__:
    globals()[_name].__module__ = __name__
