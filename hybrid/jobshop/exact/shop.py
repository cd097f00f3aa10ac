"""A shop and its start in the terms that all formulations use, and the parts of a model that they share."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from hybrid.exact.formulation import Request
from hybrid.exact.model import Linear, Model, total
from hybrid.jobshop.arrays import to_arrays
from hybrid.jobshop.bounds import windows
from hybrid.jobshop.problem import JobShop, within
from hybrid.jobshop.rows import option_of


class Choice(NamedTuple):
    """An operation on a machine."""

    number: int
    operation: int
    machine: int
    time: float
    energy: float
    opening: float


class Shop:
    def __init__(self, request: Request) -> None:
        self.problem: JobShop = within(request.problem, request.settings.max_makespan)
        self.objective = request.settings.objective
        self.arrays = arrays = to_arrays(self.problem, self.objective)
        columns = (arrays.operation, arrays.machine, arrays.time, arrays.energy, arrays.opening)
        self.choices = [Choice(k, *row) for k, row in enumerate(zip(*(each.tolist() for each in columns), strict=True))]
        firsts = arrays.first_option.tolist()
        self.operations = range(len(firsts) - 1)
        self.choices_of = [self.choices[firsts[operation] : firsts[operation + 1]] for operation in self.operations]
        self.choices_on: list[list[Choice]] = [[] for _ in self.problem.machines]
        for choice in self.choices:
            self.choices_on[choice.machine].append(choice)
        self.job_of: list[int] = arrays.job[firsts[:-1]].tolist()
        self.steps_of = [range(*arrays.first_operation[job : job + 2].tolist()) for job in range(len(arrays.release))]
        self.fastest, self.head, self.tail = (each.tolist() for each in windows(arrays))
        self._follow(request.start["operations"] if request.start else [])
        self.horizon = self._horizon(request)
        self.latest_end = [
            min(self.horizon, float(arrays.due[job])) - tail for job, tail in zip(self.job_of, self.tail, strict=True)
        ]

    def _follow(self, rows: list[dict]) -> None:
        """Note each operation's choice and start, and each machine's sequence."""
        first = {job.name: steps[0] for job, steps in zip(self.problem.jobs, self.steps_of, strict=True)}
        self.begins: dict[int, float] = {}
        self.sequences: list[list[Choice]] = [[] for _ in self.problem.machines]
        for row in sorted(rows, key=lambda row: (row["start"], row["end"])):
            choice = self.choices[option_of(self.problem, self.arrays, first[row["job"]] + row["step"] - 1, row) or 0]
            self.begins[choice.operation] = row["start"]
            self.sequences[choice.machine].append(choice)
        self.chosen = {choice.operation: choice for sequence in self.sequences for choice in sequence}

    def _horizon(self, request: Request) -> float:
        """A time by which some optimal schedule ends, and the start too: the big M."""
        arrays = self.arrays
        dates = np.concatenate((arrays.release, arrays.opening, arrays.down_end))
        longest_rest = max(arrays.changeover.max(initial=0), arrays.min_off_time.max())
        horizon = float(dates.max() + sum(max(c.time for c in each) + longest_rest for each in self.choices_of))
        horizon = min(horizon, float(arrays.due.max()))
        if request.start is not None and self.objective == "makespan":
            horizon = request.start["value"]
        if request.start is not None and self.objective == "energy" and arrays.facility_power:
            least_processing = sum(min(choice.energy for choice in each) for each in self.choices_of)
            horizon = min(horizon, (request.start["value"] - least_processing) / arrays.facility_power)
        ends = [self.end_in_start(choice) for choice in self.chosen.values()]
        return max([horizon, *ends, *(machine.standby_since or 0 for machine in self.problem.machines)])

    def end_in_start(self, choice: Choice) -> float:
        return self.begins[choice.operation] + choice.time

    def rests_off(self, machine: int, gap: float) -> bool:
        """Whether a gap of the start is best spent switched off."""
        each = self.problem.machines[machine]
        pays = each.restart_energy is not None and each.restart_energy < each.idle_power * gap
        return pays and gap >= each.min_off_time - 1e-6

    def can_switch_off(self, machine: int) -> bool:
        each = self.problem.machines[machine]
        return each.restart_energy is not None and each.restart_energy < each.idle_power * self.longest_gap(machine)

    def longest_gap(self, machine: int) -> float:
        return self.horizon - min(self.problem.machines[machine].standby_since or 0, 0)

    def shortest_off(self, machine: int) -> float:
        """For a machine that can be switched off: the gap from which that pays."""
        each = self.problem.machines[machine]
        return max((each.restart_energy or 0) / each.idle_power, each.min_off_time)

    def longest_standby(self, machine: int) -> float:
        return self.shortest_off(machine) if self.can_switch_off(machine) else self.longest_gap(machine)

    def pays_for_gaps(self, machine: int) -> bool:
        return self.objective == "energy" and self.problem.machines[machine].idle_power > 0

    def product(self, choice: Choice) -> int:
        return int(self.arrays.product[choice.number])

    def changeover(self, product_before: int, after: Choice) -> float:
        table = self.arrays.changeover
        return float(table[after.machine, product_before, self.product(after)]) if len(table) else 0.0

    def read_as(self, model: Model, choice: Choice, when: Linear, start: Linear) -> None:
        job = self.job_of[choice.operation]
        model.reads_as(
            when,
            job=self.problem.jobs[job].name,
            step=choice.operation - self.steps_of[job][0] + 1,
            machine=self.problem.machines[choice.machine].name,
            start=start,
            end=start + choice.time,
        )


class Timed:
    """For the models in which each operation has a start time of its own."""

    def __init__(self, request: Request, model: Model, shop: Shop) -> None:
        self.model, self.shop, self.known = model, shop, request.known
        self.makespan = makespan_variable(model, shop, request)
        self.chosen = {
            c: model.binary("w", c.number, start=self.known(shop.chosen.get(c.operation) == c)) for c in shop.choices
        }
        # 43, 48
        self.begin = [
            model.real(
                "T",
                k,
                low=shop.head[k],
                high=max(shop.latest_end[k] - shop.fastest[k], shop.head[k]),
                start=shop.begins.get(k),
            )
            for k in shop.operations
        ]
        self.end = [self.begin[k] + total(c.time * self.chosen[c] for c in shop.choices_of[k]) for k in shop.operations]
        for choices in shop.choices_of:
            model.require(total(self.chosen[choice] for choice in choices) == 1)  # 32
        for choice in shop.choices:
            shop.read_as(model, choice, self.chosen[choice], self.begin[choice.operation])

    def time_the_jobs(self) -> None:
        for steps in self.shop.steps_of:
            for earlier, later in pairwise(steps):
                self.model.require(self.begin[later] >= self.end[earlier])  # 36
            self.model.require(self.end[steps[-1]] <= self.makespan)  # 41
            self.model.require(self.end[steps[-1]] <= self.shop.latest_end[steps[-1]])  # 44

    def avoid_downtime(self) -> None:
        model, shop = self.model, self.shop
        for choice in shop.choices:
            operation, elsewhere = choice.operation, 1 - self.chosen[choice]
            for window, (down, up) in enumerate(shop.problem.machines[choice.machine].downtime):
                is_after = self.known(shop.begins.get(operation, 0) + choice.time > down + 1e-6)
                after = model.binary("after", choice.number, window, start=is_after)
                model.require(self.begin[operation] >= up * (after - elsewhere))
                model.require(self.end[operation] <= down + shop.horizon * (after + elsewhere))


def keep_forbidden_pairs_apart(model: Model, shop: Shop, chosen: Mapping[Choice, Linear]) -> None:
    """20, 45."""
    names = [machine.name for machine in shop.problem.machines]
    for job, steps in zip(shop.problem.jobs, shop.steps_of, strict=True):
        choices = [choice for operation in steps for choice in shop.choices_of[operation]]
        for one, other in combinations(choices, 2) if job.forbidden_pairs else ():
            if frozenset((names[one.machine], names[other.machine])) in job.forbidden_pairs:
                model.require(chosen[one] + chosen[other] <= 1)


def minimise(
    model: Model, shop: Shop, chosen: Mapping[Choice, Linear], makespan: Linear, ends: Sequence[Linear], gaps: Linear
) -> None:
    """24, 47. `ends` are by job, and `gaps` is the energy spent in them."""
    if shop.objective == "tardiness":
        costs = []
        for index, (job, end) in enumerate(zip(shop.problem.jobs, ends, strict=True)):
            if job.soft_due is not None:
                late = model.real("late", index)
                model.require(late >= end - job.soft_due)
                costs.append(job.weight * late)
        model.minimise(total(costs))
    elif shop.objective == "makespan":
        model.minimise(makespan)
    else:
        processing = total(choice.energy * variable for choice, variable in chosen.items())
        model.minimise(processing + shop.problem.facility_power * makespan + gaps)


def makespan_variable(model: Model, shop: Shop, request: Request) -> Linear:
    least = request.bound if shop.objective == "makespan" and math.isfinite(request.bound) else 0
    return model.real("MS", low=min(least, shop.horizon), high=shop.horizon)
