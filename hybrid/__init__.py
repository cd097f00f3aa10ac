"""Scheduling by evolved dispatching rules and linear programming: `read` a problem, `solve` it, `check` a schedule."""

from hybrid.errors import InputError, Interrupted, InvalidScheduleError, NoScheduleError
from hybrid.reading import check, read
from hybrid.result import Result
from hybrid.solving import Progress, solve

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Interrupted",
    "InvalidScheduleError",
    "NoScheduleError",
    "Progress",
    "Result",
    "check",
    "read",
    "solve",
]
