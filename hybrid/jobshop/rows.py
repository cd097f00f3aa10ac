"""Between a shop's plans and the rows of a schedule file."""

from typing import Any

import numpy as np

from hybrid.files.output import plain
from hybrid.jobshop.arrays import ShopArrays
from hybrid.jobshop.problem import JobShop

Row = dict[str, Any]


def to_rows(problem: JobShop, shop: ShopArrays, plan: np.ndarray, starts: np.ndarray) -> list[Row]:
    """In order of time; operations that start together stay in the plan's order."""
    rows = []
    for option in plan.tolist():
        job, operation = shop.job[option], shop.operation[option]
        step = problem.jobs[job].steps_done + int(operation - shop.first_operation[job]) + 1
        times = {"start": plain(starts[operation]), "end": plain(starts[operation] + shop.time[option])}
        names = {"job": problem.jobs[job].name, "step": step, "machine": problem.machines[shop.machine[option]].name}
        rows.append(names | times)
    return sorted(rows, key=lambda row: row["start"])


def plan_like(
    problem: JobShop, shop: ShopArrays, rows: list[Row], fallback: np.ndarray, starts: np.ndarray
) -> np.ndarray:
    """A plan in which operations keep the rows' machines and order in time.

    Those with no usable row take their machine and start from the fallback plan.
    """
    options, starts = np.sort(fallback), starts.copy()
    by_step = {(row["job"], row["step"]): row for row in rows}
    for job, first in zip(problem.jobs, shop.first_operation.tolist(), strict=False):
        span = slice(first, first + len(job.operations))
        old_options, old_starts = options[span].copy(), starts[span].copy()
        for step in range(len(job.operations)):
            row = by_step.get((job.name, job.steps_done + step + 1))
            if row is not None and (option := option_of(problem, shop, first + step, row)) is not None:
                old_options[step], old_starts[step] = option, row["start"]
        used = {problem.machines[machine].name for machine in shop.machine[old_options]}
        if not any(pair <= used for pair in job.forbidden_pairs):
            options[span], starts[span] = old_options, np.maximum.accumulate(old_starts)
    return options[np.argsort(starts, kind="stable")]


def option_of(problem: JobShop, shop: ShopArrays, operation: int, row: Row) -> int | None:
    choices = range(shop.first_option[operation], shop.first_option[operation + 1])
    there = (option for option in choices if problem.machines[shop.machine[option]].name == row["machine"])
    length = row["end"] - row["start"]
    return min(there, key=lambda option: (round(abs(shop.time[option] - length), 5), shop.power[option]), default=None)
