"""The continuous plant's improvement: annealing, in the form that the population uses."""

import numpy as np

from hybrid.continuous.anneal import BEST, anneal_steps, new_annealer
from hybrid.continuous.plans import Plan, Planner
from hybrid.search.chance import new_chance
from hybrid.search.population import Member
from hybrid.search.state import Search
from hybrid.search.stint import slices
from lp_timing.continuous.periods import EPOCH, NONE
from lp_timing.linear import Effort

HOT, WARM, COLD = 0.003, 0.001, 0.00005  # the whole cost is about 1
STEPS_PER_OPTION = 300
SPARE_PERIODS = 12
TRAITS = 100


class Annealing:
    def __init__(self, planner: Planner, search: Search) -> None:
        self._planner, self._search, self._plant = planner, search, planner.plant
        self.size = len(self._plant.unit)
        self._steps_per_second = 1e9 / (10_000 + 250 * self.size**2)
        self.stint_seconds = STEPS_PER_OPTION * self.size / self._steps_per_second + 0.005

    def refine(self, plan: Plan, seconds: float, fresh: bool, chance: np.ndarray) -> Member:
        planner, search, draw = self._planner, self._search, np.random.default_rng(chance)
        if planner.time(plan := Plan(plan.grid), "auto", Effort(search.left))[0] == np.inf:
            plan = standstill(planner)
        heat = min(seconds / self.stint_seconds, 1.0) ** 0.5 * (HOT if fresh else WARM) * 2 ** draw.uniform(-1.5, 1.5)
        cooling, most = min(COLD / heat, 0.3), len(plan.grid) + SPARE_PERIODS
        annealer, layout = new_annealer(plan.grid, most, heat * draw.uniform(0.1, 0.5)), planner.layout(most)
        for done, steps in slices(search, seconds, self._steps_per_second):
            cooled = cooling**done * min(1, 15 * (1 - done))
            anneal_steps(self._plant, layout, annealer, heat * cooled, steps, chance)
            search.count("lp_solves", steps)
            if annealer.costs[1] == 0 and search.would_prove((annealer.costs[2] - 1e-7) * planner.scale.cost):
                break
        plan = Plan(annealer.grids[BEST, : annealer.periods[BEST]].copy())
        score = planner.time(plan, "auto", Effort(search.left))
        moments = np.searchsorted(_starts(plan), np.linspace(0, 1, TRAITS), "right") - 1
        return Member(score, plan, plan.grid[moments.clip(0), : self._plant.units].ravel())

    def cross(self, first: Plan, second: Plan, draw: np.random.Generator) -> Plan:
        """The first parent up to some time, and the second from the period that holds that time."""
        cut = draw.random()
        head, tail = (max(int(np.searchsorted(_starts(each), cut)), 1) for each in (first, second))
        grid = np.vstack((first.grid[:head], second.grid[tail - 1 :]))
        grid[:, EPOCH] = np.maximum.accumulate(grid[:, EPOCH])
        grid[:, : self._plant.units][self._plant.is_down[grid[:, EPOCH]]] = NONE
        child = Plan(grid)
        return first if self._planner.time(child, "auto", Effort(self._search.left))[0] == np.inf else child

    def compile(self) -> None:
        annealer = new_annealer(standstill(self._planner).grid, 1, 0.0)
        anneal_steps(self._plant, self._planner.layout(1), annealer, 0.0, 0, new_chance(0))


def standstill(planner: Planner) -> Plan:
    """One period in which nothing runs."""
    plant = planner.plant
    holds = np.where(plant.first_holds == NONE, NONE, 2 * plant.first_holds)
    return Plan(np.array([[*[NONE] * plant.units, *[0] * plant.units, *holds, 0]], np.int64))


def _starts(plan: Plan) -> np.ndarray:
    return np.linspace(0, 1, len(plan.grid), endpoint=False) if plan.timing is None else plan.timing.start
