"""Timing an assay's plans, and writing them as schedules."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from gep_rules.evolution import Score
from hybrid.cyclic.arrays import AssayArrays, Layout
from hybrid.cyclic.check import Cycle
from hybrid.cyclic.problem import Assay
from hybrid.family import Schedule
from hybrid.files.output import tidy
from lp_timing.cyclic.interleaving import OFFSET, RATE, TIMES, declare, keep
from lp_timing.linear import Effort, solve_lp
from lp_timing.simplex import Basis, Rows, as_program, begin, new_basis, new_rows, solve


@dataclass
class Plan:
    """A solution stands for its interleaving."""

    jobs: int
    values: np.ndarray | None  # of the LP's variables; None if the rule found no cycle

    @property
    def cycle(self) -> float:
        """For each job, in the arrays' unit."""
        return math.inf if self.values is None else 1 / float(self.jobs * self.values[RATE])


def new_lp(assay: AssayArrays, lags: int) -> tuple[Basis, Rows]:
    rows = len(assay.arc_from) + len(assay.capacity) + len(assay.position) + lags + 1
    return new_basis(TIMES + assay.clusters), new_rows(rows, 4 * rows + 2 * len(assay.position))


class Planner:
    """Safe to share between threads."""

    def __init__(self, problem: Assay, layout: Layout) -> None:
        self.problem, self.layout, self.assay, self._local = problem, layout, layout.arrays, threading.local()

    def score(self, plan: Plan) -> Score:
        """Of equal cycles, one with fewer jobs is better, and then one whose job is shorter."""
        if plan.values is None:
            return 1.0, 0.0, 0.0
        return 0.0, plan.cycle * self.layout.unit, plan.jobs - 1 / (1 + float(np.ptp(plan.values[TIMES:])))

    def time(self, plan: Plan, solver: str | None) -> Score:
        """Give the plan the least cycle time that its interleaving allows."""
        if plan.values is not None and solver is not None:
            if not hasattr(self._local, "lp"):
                pairs = int((np.diff(self.assay.first_activity) ** 2).sum())
                self._local.lp = new_lp(self.assay, 2 * self.problem.max_jobs_per_cycle * pairs)
            basis, rows = self._local.lp
            declare(self.assay, plan.jobs, basis, rows)
            keep(self.assay, plan.jobs, plan.values, np.ones(len(self.assay.position), bool), False, rows)
            if solver != "auto":
                values = solve_lp(as_program(basis, rows), solver, Effort())
            else:
                values = basis.value.copy() if solve(basis, rows, begin(basis), np.inf) < np.inf else None
            plan.values = plan.values if values is None else values
        return self.score(plan)

    def schedule(self, plan: Plan) -> Schedule:
        assay, values, unit = self.assay, plan.values, self.layout.unit
        assert values is not None
        events, times = np.empty((len(assay.position), 2)), _without_needless_cycles(assay, values) / values[RATE]
        events[self.layout.order, 0] = times[assay.start_cluster] + assay.start_shift
        events[self.layout.order, 1] = times[assay.end_cluster] + assay.end_shift
        cycle = unit / values[RATE]
        return schedule_of(
            self.problem, Cycle(cycle, plan.jobs, cycle * values[OFFSET], (unit * events).ravel().tolist())
        )


def _without_needless_cycles(assay: AssayArrays, values: np.ndarray) -> np.ndarray:
    """A cluster that moves by whole cycles meets the same clashes, so each goes as early as the windows allow."""
    times = values[TIMES:]
    slack = times[assay.arc_to] - times[assay.arc_from] - assay.arc_least * values[RATE]
    first = np.concatenate((assay.arc_from, assay.start_cluster, assay.end_cluster))
    second = np.concatenate((assay.arc_to, assay.end_cluster, assay.start_cluster))
    spare = np.append(np.floor(slack + 1e-9).clip(0), np.zeros(2 * len(assay.position)))  # no activity's length changes
    sooner = np.floor(times - times.min() + 1e-9)
    while (sooner[second] > sooner[first] + spare).any():
        np.minimum.at(sooner, second, sooner[first] + spare)
    return times - sooner


def plan_of(layout: Layout, cycle: Cycle) -> Plan:
    assay, rate = layout.arrays, layout.unit / cycle.time
    events, times = np.reshape(cycle.events, (-1, 2))[layout.order] / layout.unit, np.zeros(assay.clusters)
    times[assay.end_cluster] = events[:, 1] - assay.end_shift
    times[assay.start_cluster] = events[:, 0] - assay.start_shift
    offset = cycle.offset / cycle.time % 1
    return Plan(cycle.jobs, np.array([rate, min(offset, 1 - offset), *(times - times.min()) * rate]))


def schedule_of(problem: Assay, cycle: Cycle) -> Schedule:
    first = min(cycle.events)
    rows = [
        {"name": each.name, "resource": each.resource, "start": tidy(start - first), "end": tidy(end - first)}
        for each, start, end in zip(problem.activities, cycle.events[::2], cycle.events[1::2], strict=True)
    ]
    terms = {"cycle_time": tidy(cycle.time), "jobs_per_cycle": cycle.jobs, "inner_offset": tidy(cycle.offset)}
    return {"horizon": None, **terms, "activities": sorted(rows, key=lambda row: row["start"])}
