"""Scheduling by evolved dispatching rules and linear programming: `read` a problem, `solve` it, `check` a schedule."""

from hybrid.converting import convert
from hybrid.errors import InputError, InputWarning, Interrupted, InvalidScheduleError, NoScheduleError
from hybrid.reading import check, read
from hybrid.result import Result
from hybrid.solving import Progress, solve

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "InputWarning",
    "Interrupted",
    "InvalidScheduleError",
    "NoScheduleError",
    "Progress",
    "Result",
    "check",
    "convert",
    "read",
    "solve",
]
