"""Fish stock assessments, and statistical models of your own, fitted by automatic differentiation."""

from . import density
from ._calls import InputError, NotConvergedError, OtolithError, OtolithWarning
from ._model import Model, Objective, observe, report
from ._results import Fit, Report, Results, compare, read
from ._sparse import Sparse
from ._study import Study, build, example, import_model, open
from ._traced import Traced, array, zeros
from .density import Gaussian

__all__ = [
    "Fit",
    "Gaussian",
    "InputError",
    "Model",
    "NotConvergedError",
    "Objective",
    "OtolithError",
    "OtolithWarning",
    "Report",
    "Results",
    "Sparse",
    "Study",
    "Traced",
    "array",
    "build",
    "compare",
    "density",
    "example",
    "import_model",
    "observe",
    "open",
    "read",
    "report",
    "zeros",
]
