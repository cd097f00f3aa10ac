"""The public way in to the solver."""

import os
import time
from collections.abc import Callable
from typing import NamedTuple

from hybrid.errors import InputError
from hybrid.family import Problem, family_of
from hybrid.reading import Source, require_problem, schedule_document
from hybrid.result import Result
from hybrid.settings import Settings, require_one_of


class Progress(NamedTuple):
    """How a solve is going. `stage` is "compiling", "evolving", "improving" or "finishing"."""

    stage: str
    fraction: float
    value: float | None  # of the best schedule so far
    candidates: int


def solve(
    problem: Problem,
    *,
    objective: str | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    lp: str = "auto",
    timing: str = "lp",
    rule: str | os.PathLike[str] | None = None,
    horizon: float | None = None,
    single_tasking: bool = False,
    previous: Result | Source | None = None,
    now: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find a schedule and check it. Prints nothing; the arguments mean what the flags of `hybrid solve` do.

    `progress` is called from the calling thread as the search goes. Raises InputError for a setting that cannot
    be used, NoScheduleError if no schedule keeps to the hard limits, and Interrupted on Ctrl-C.
    """
    began = time.perf_counter()
    require_problem(problem)
    family = family_of(problem.kind)
    if (previous is None) != (now is None):
        raise InputError("rescheduling needs both the previous schedule and the time now")
    earlier = None if previous is None else schedule_document(problem, previous)
    if objective is None:
        objective = (
            family.default_objective(problem, horizon)
            if earlier is None
            else earlier["objective"].one_of("objective", family.objectives)
        )
    require_one_of("objective", objective, family.objectives)
    settings = Settings(
        objective, method, time_limit, generations, seed, workers, lp, timing, horizon, bool(single_tasking), now
    )

    from hybrid.search.loop import run  # Numba takes most of a second to load

    return run(problem, settings, rule, earlier, progress or (lambda _: None), began)
