"""The public way in to the solver."""

import os
import time
from collections.abc import Callable
from typing import NamedTuple

from hybrid.family import Problem, family_of
from hybrid.reading import require_problem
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
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find a schedule and check it. Prints nothing; the arguments mean what the flags of `hybrid solve` do.

    `progress` is called from the calling thread as the search goes. Raises InputError for a setting that cannot
    be used, NoScheduleError if no schedule keeps to the hard limits, and Interrupted on Ctrl-C.
    """
    began = time.perf_counter()
    require_problem(problem)
    family = family_of(problem.kind)
    objective = family.default_objective(problem, horizon) if objective is None else objective
    require_one_of("objective", objective, family.objectives)
    settings = Settings(
        objective, method, time_limit, generations, seed, workers, lp, timing, horizon, bool(single_tasking)
    )

    from hybrid.search.loop import run  # Numba takes most of a second to load

    return run(problem, settings, rule, progress or (lambda _: None), began)
