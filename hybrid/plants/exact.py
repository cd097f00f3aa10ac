"""What the unit-specific event-based models of both kinds of plant share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid.exact.formulation import Request, Stage, Stages
from hybrid.exact.model import Linear, Model, total
from hybrid.family import Schedule
from hybrid.plants.network import units_of
from hybrid.plants.recipes import recipes_of
from hybrid.settings import Settings

COLD_GROWTH = 1.3  # with no start, the makespan is tried at the bound times a rising power of this
_AMOUNTS = ("initial", "capacity", "demand", "max_demand", "min_batch", "max_batch", "min_rate", "max_rate")
_AMOUNT_POWERS = dict.fromkeys(_AMOUNTS, -1) | {"price": 1, "time_per_amount": 1}


def _amount_unit(problem: Any) -> float:
    """A power of ten that brings batches or rates into the range that solvers' tolerances suit."""
    sizes = [getattr(each, "max_batch", None) or each.max_rate for task in problem.tasks for each in task.units]
    usual = float(np.log10(sizes).mean())
    return 1.0 if -1 <= usual <= 3 else 10.0 ** round(usual - 1)


def _in_units_of(problem: Any, unit: float) -> Any:
    def converted(record: Any) -> Any:
        fields = record._asdict()
        return record._replace(
            **{name: fields[name] * unit**power for name, power in _AMOUNT_POWERS.items() if name in fields}
        )

    tasks = tuple(task._replace(units=tuple(map(converted, task.units))) for task in problem.tasks)
    lists = {
        name: tuple(map(converted, getattr(problem, name))) for name in ("states", "tanks") if hasattr(problem, name)
    }
    return replace(problem, tasks=tasks, **lists)


class Network:
    """A plant by numbers, with each unit's start and finish time at each event point."""

    def __init__(self, request: Request, model: Model) -> None:
        self.request, self.model, self.known = request, model, request.known
        self.amount_unit = unit = _amount_unit(request.problem)
        self.problem = _in_units_of(request.problem, unit)
        self.recipes = recipes = recipes_of(self.problem)
        rows = request.start["runs" if "runs" in request.start else "batches"] if request.start else []
        self.start_rows = [row | {"amount": row["amount"] / unit} for row in rows]
        self.units = [unit.name for unit in units_of(request.problem.tasks)]
        self.names = [
            (self.problem.tasks[t].name, each.unit) for t, each in zip(recipes.task, recipes.options, strict=True)
        ]
        self.number = {name: option for option, name in enumerate(self.names)}
        self.unit_of: list[int] = recipes.unit.tolist()
        self.options_on = [np.flatnonzero(recipes.unit == unit).tolist() for unit in range(recipes.units)]
        self.makers, self.users = (
            list(map(self._by_unit, shares.T)) for shares in (recipes.produces, recipes.consumes)
        )
        horizon = request.settings.horizon_for(request.problem)
        self.for_makespan = horizon is None
        cold = max(request.bound, 1e-6) * COLD_GROWTH ** (request.growth + 1)
        self.horizon: float = horizon if horizon is not None else request.start["value"] if request.start else cold
        model.is_complete = False
        model.ceiling = cold if self.for_makespan and not request.start else math.inf

    def _by_unit(self, shares: np.ndarray) -> dict[int, dict[int, float]]:
        """For one state: each unit's options that have a share of it."""
        found: dict[int, dict[int, float]] = {}
        for option in np.flatnonzero(shares).tolist():
            found.setdefault(self.unit_of[option], {})[option] = float(shares[option])
        return found

    def unit_pairs(self) -> int:
        return sum(len(makers) * len(users) for makers, users in zip(self.makers, self.users, strict=True))

    def lay_out_times(self, begin_in_start: Callable[[int, int], float | None]) -> None:
        model, units = self.model, range(len(self.units))
        self.points = range(model.events or 0)
        self.begin = [[model.real("Ts", j, n, start=begin_in_start(j, n)) for n in self.points] for j in units]
        self.end = [[model.real("Tf", j, n, high=self.horizon) for n in self.points] for j in units]
        least = min(max(self.request.bound, 0), self.horizon)
        self.makespan = model.real("MS", low=least, high=self.horizon) if self.for_makespan else self.horizon
        for begin, end in zip(self.begin, self.end, strict=True):
            for n in self.points[1:]:
                model.require(begin[n] >= end[n - 1])
            model.require(end[-1] <= self.makespan)

    def no_sooner(self, later: Linear, earlier: Linear, *conditions: Linear) -> None:
        """If all the conditions are 1."""
        self.model.require(later >= earlier - self.horizon * total(1 - condition for condition in conditions))

    def minimise(self, amounts: Sequence[Linear], with_demands: bool) -> None:
        """`amounts` are each option's in all."""
        recipes = self.recipes
        for state, net in enumerate((recipes.produces - recipes.consumes).T):
            final = float(recipes.initial[state]) + total(
                float(net[o]) * amounts[o] for o in np.flatnonzero(net).tolist()
            )
            if with_demands and recipes.demand[state]:
                self.model.require(final >= float(recipes.demand[state]))
            if recipes.max_demand[state] < math.inf:
                self.model.require(final <= float(recipes.max_demand[state]))
        # A solver would take tiny prices for none.
        unit = 1.0 if self.for_makespan or not 0 < recipes.worth.max() < 1e-3 else float(recipes.worth.max())
        profit = total(worth / unit * amount for worth, amount in zip(recipes.worth.tolist(), amounts, strict=True))
        self.model.minimise(self.makespan if self.for_makespan else -profit)
        self.model.cost_of = lambda objective: objective * unit


def in_periods(
    problem: Any, settings: Settings, count: int, field: str, shifted: Callable[[Any, float], Any] = lambda p, _: p
) -> Stages:
    """A rolling horizon: each period starts with the last one's stock, and has an even share of what is still due.

    A period that finds no schedule leaves its share to the next. `field` holds a schedule's rows, and `shifted`
    gives the plant as it looks from some time on.
    """
    horizon, tasks = settings.horizon_for(problem), {task.name: task for task in problem.tasks}
    stock, now = {state.name: state.initial for state in problem.states}, 0.0
    whole: Schedule = {"horizon": horizon, "no_bypass": settings.no_bypass, field: []}
    for left in range(count, 0, -1):
        states = []
        for state in problem.states:
            level = stock[state.name]
            room = state.capacity + sum(
                each.capacity for each in getattr(problem, "tanks", ()) if state.name in each.states
            )
            kept, due = min(level, room), max(state.demand - level, 0) / left
            states.append(state._replace(initial=kept, demand=kept + due if due else min(state.demand, kept)))
        length = None if horizon is None else (horizon - now) / left
        part = replace(shifted(problem, now), states=tuple(states), horizon=length)
        body = yield Stage(part, replace(settings, horizon=None), 1 / left)
        for name in (field, "tanks", "transfers") if body else ():
            rows = (body or {}).get(name, [])
            whole[name] = whole.get(name, []) + [r | {"start": r["start"] + now, "end": r["end"] + now} for r in rows]
        for row in body[field] if body else ():
            for sign, shares in ((-1, tasks[row["task"]].consumes), (1, tasks[row["task"]].produces)):
                for name, share in shares.items():
                    stock[name] += sign * share * row["amount"]
        stock = {name: max(level, 0) for name, level in stock.items()}
        now = now + length if length else max((row["end"] for row in whole[field]), default=0)
    return whole
