"""Scheduling by evolved dispatching rules and linear programming: `read` a problem, `solve` it, `check` a schedule.

The names in `__all__` are the public interface. All submodules are private, and may change in any release.
"""

from hybrid.converting import convert
from hybrid.errors import InputError, InputWarning, Interrupted, InvalidScheduleError, NoScheduleError
from hybrid.exporting import export, import_solution
from hybrid.family import Problem
from hybrid.front import Front, pareto
from hybrid.reading import check, read
from hybrid.result import Result
from hybrid.solving import Progress, solve
from hybrid.training import train
from hybrid.unrolling import unroll

__version__ = "1.0.0"
__all__ = [
    "Front",
    "InputError",
    "InputWarning",
    "Interrupted",
    "InvalidScheduleError",
    "NoScheduleError",
    "Problem",
    "Progress",
    "Result",
    "check",
    "convert",
    "export",
    "import_solution",
    "pareto",
    "read",
    "solve",
    "train",
    "unroll",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
