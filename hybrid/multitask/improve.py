"""The laboratory's improvement: annealing over departures from the best rules.

A plan is a rule with its steering: for each period, a bias and a quota for each queue, and a fill that each bank
waits for. A move changes one of these over a stretch of periods, and the decoder simulates the result.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gep_rules.kernel import kernel, part
from gep_rules.multitask.decoder import ASK_THE_RULE, COST, MISSED, TIE_BREAK, Desk, Steering, new_desk, no_steering, simulate
from gep_rules.multitask.features import Features
from gep_rules.multitask.floor import LOADS, RUNS, Floor
from gep_rules.program import Batch, Program, batch
from hybrid.multitask.arrays import LabArrays
from hybrid.search.chance import below, new_chance, uniform
from hybrid.search.population import Member, evolve_plans
from hybrid.search.state import Search
from hybrid.search.stint import Allowance, slices

if TYPE_CHECKING:
    from hybrid.multitask.engine import LabEngine

K = dict(periods=40, hot=0.3, stint=1.0, plain=0.3, tie=0.3, warm=0.5, hotm=0.02)
BIAS, QUOTA, FILL = range(3)
MOST_CHANGES = 4096
MOST_CELLS = 400_000


class Tuning(NamedTuple):
    bias_scale: float
    tie_price: float
    missed_price: float


class Annealer(NamedTuple):
    cells: np.ndarray  # all of the steering, which is a view of it
    best_cells: np.ndarray
    changed: np.ndarray  # the cells of this move; the last entry holds their number
    old: np.ndarray
    trial: np.ndarray  # scores
    best: np.ndarray
    now: np.ndarray  # the present cost, with its penalties


@part
def _change(annealer: Annealer, cell: int, value: float) -> None:
    count = annealer.changed[-1]
    if count < MOST_CHANGES:
        annealer.changed[count], annealer.old[count], annealer.cells[cell] = cell, annealer.cells[cell], value
        annealer.changed[-1] += 1


@part
def _stretch(period: int, periods: int, chance: np.ndarray) -> tuple[int, int]:
    """Some periods around one: most often few, now and then all."""
    length = int((2.0 * periods) ** (uniform(chance) ** 1.5))
    first = period - below(chance, length)
    return max(first, 0), min(first + length, periods)


@part
def _move(lab: LabArrays, floor: Floor, steering: Steering, annealer: Annealer, scale: float, chance: np.ndarray) -> None:
    """Change something about a run of the latest plan, since most other cells are never read."""
    periods, queues = steering.bias.shape
    period, bank = below(chance, periods), below(chance, len(lab.time))
    process = lab.bank_process[bank]
    queue = lab.first_queue[process] + below(chance, lab.first_queue[process + 1] - lab.first_queue[process])
    if floor.counts[RUNS] and uniform(chance) < 0.9:
        run = below(chance, floor.counts[RUNS])
        for _ in range(3):  # processes with many small runs would otherwise get all the moves
            rival = below(chance, floor.counts[RUNS])
            if lab.capacity[lab.bank[floor.run_machine[rival]]] > lab.capacity[lab.bank[floor.run_machine[run]]] and uniform(chance) < 0.3:
                run = rival
        period = min(int(floor.run_start[run] * steering.per_time), periods - 1)
        bank = np.int64(lab.bank[floor.run_machine[run]])
        process = lab.bank_process[bank]
        queue = np.int64(floor.load_queue[floor.first_load[run] + below(chance, floor.first_load[run + 1] - floor.first_load[run])])
    first, last = _stretch(period, periods, chance)
    kind = uniform(chance)
    if kind < 0.35:
        choice = uniform(chance)
        fill = 0.0 if choice < 0.25 else ASK_THE_RULE if choice < 0.3 else 1.0 if choice < 0.5 else 2.0 if choice < 0.55 else uniform(chance)
        for each in range(max(first - below(chance, 3), 0), last):
            _change(annealer, 2 * periods * queues + each * len(lab.time) + bank, fill)
    elif kind < 0.45:
        quota = min(1.4 * uniform(chance) + 1e-9, 1.0)
        if lab.penalty[queue] and uniform(chance) < 0.3:
            quota, last = 0.0, periods
        for each in range(first, last):
            _change(annealer, (periods + each) * queues + queue, quota)
    else:
        shift = scale * 30 ** (uniform(chance) - 0.6)
        if uniform(chance) < 0.5:  # favour any queue of the process, or else hold back the one that was loaded
            queue = lab.first_queue[process] + below(chance, lab.first_queue[process + 1] - lab.first_queue[process])
            shift = -shift
        whole_path = uniform(chance) < 0.3
        while queue >= 0:
            for each in range(first, last):
                _change(annealer, each * queues + queue, steering.bias[each, queue] + shift)
            queue = np.int64(lab.following[queue]) if whole_path else -1
            last = min(last + below(chance, periods // 6 + 1), periods)


@kernel
def steer_steps(
    lab: LabArrays,
    features: Features,
    floor: Floor,
    rule: Batch,
    steering: Steering,
    desk: Desk,
    annealer: Annealer,
    tuning: Tuning,
    temperature: float,
    steps: int,
    chance: np.ndarray,
) -> None:
    trial, best = annealer.trial, annealer.best
    for _ in range(steps):
        annealer.changed[-1] = 0
        more = annealer.now[0] < np.inf
        while more:
            _move(lab, floor, steering, annealer, tuning.bias_scale, chance)
            more = uniform(chance) < 0.25
        fits = simulate(lab, features, floor, rule, steering, desk, trial)
        cost = trial[COST] + tuning.missed_price * trial[MISSED] + tuning.tie_price * trial[TIE_BREAK]
        if fits and cost <= annealer.now[0] - temperature * np.log(1 - uniform(chance)):
            annealer.now[0] = cost
            if (trial[MISSED], trial[COST]) < (best[MISSED], best[COST]):
                best[MISSED], best[COST] = trial[MISSED], trial[COST]
                for cell in range(len(annealer.cells)):
                    annealer.best_cells[cell] = annealer.cells[cell]
        else:
            for change in range(annealer.changed[-1] - 1, -1, -1):
                annealer.cells[annealer.changed[change]] = annealer.old[change]


class Steered(NamedTuple):
    rule: Program
    cells: np.ndarray


class SteeringSearch:
    """Refines steered rules. A member's plan is a (Steered, Runs) pair."""

    def __init__(self, engine: LabEngine, search: Search) -> None:
        self.engine, self.search, lab = engine, search, engine.lab
        self.periods = int(np.clip(MOST_CELLS // len(lab.process), 1, K["periods"]))
        self.span = engine.features.span if lab.horizon < np.inf or not search.feasible else search.score[1]
        self.runs = max(len(search.plan.runs.start), 1)
        self.steps_per_second = 1e9 / (2000 + (300 + 2 * len(lab.process) / len(lab.visits)) * self.runs)
        self.stint_seconds = K["stint"] * 150 * min(self.runs, 2000) / self.steps_per_second + 0.005

    def unsteered(self, rule: Program) -> Steered:
        _, *tables = no_steering(self.engine.lab, self.periods, self.span)
        return Steered(rule, np.concatenate([table.ravel() for table in tables]))

    def _steering(self, cells: np.ndarray) -> Steering:
        size = self.periods * len(self.engine.lab.process)
        return Steering(self.periods / self.span, *(table.reshape(self.periods, -1) for table in np.split(cells, [size, 2 * size])))

    def refine(self, plan: object, seconds: float, fresh: bool, chance: np.ndarray) -> Member:
        engine, lab, draw = self.engine, self.engine.lab, np.random.default_rng(chance)
        start = plan if isinstance(plan, Steered) else plan.recipe
        haste = min(seconds / self.stint_seconds, 1.0)
        if fresh and haste > 0.5 and draw.random() < K["plain"]:
            start = self.unsteered(engine.vocabulary.program(0.0))
        cells = start.cells.copy()
        steering, rule = self._steering(cells), batch([start.rule])
        runs = engine.simulator().plan(rule, steering)[0]
        annealer = Annealer(cells, cells.copy(), np.zeros(MOST_CHANGES + 1, np.int64), np.zeros(MOST_CHANGES), *np.full((3, 3), np.inf))
        floor, desk = engine.simulator().roomy_floor(runs), new_desk(lab)
        samples = float(lab.visits.sum())
        if lab.horizon < np.inf:
            unit, tie_price = K["hot"] * float(lab.reward.mean() or 1) * runs.load_samples.sum() / max(len(runs.start), 1), 0.0
        else:
            unit, tie_price = K["hotm"] * float(lab.time.mean()), draw.uniform(0.1, 2) * K["tie"] / samples
            unit *= 2 ** draw.uniform(-1, 2)
        tuning = Tuning(self._score_scale(start.rule), tie_price, float(lab.time.max()))
        heat = unit * haste**0.5 * (1 if fresh else K["warm"])
        for done, steps in slices(self.search, seconds, self.steps_per_second):
            steer_steps(lab, engine.features, floor, rule, steering, desk, annealer, tuning, heat * 0.1**done, steps, chance)
            if annealer.best[MISSED] == 0 and annealer.best[COST] <= self.search.bound:
                break
        best = Steered(start.rule, annealer.best_cells)
        runs = engine.simulator().plan(rule, self._steering(best.cells))[0]
        score, loaded = engine.load(runs, self.search)
        cells = np.zeros((self.periods, len(lab.process)), np.int64)
        periods = np.minimum((runs.start * steering.per_time).astype(int), self.periods - 1)
        np.add.at(cells, (periods[runs.load_run], runs.load_queue), runs.load_samples)
        return Member(score, engine.plan_of(loaded, best), cells.ravel())

    def _score_scale(self, rule: Program) -> float:
        """The size of the rule's largest weight, since its terminals are all of about size 1."""
        from gep_rules.program import ADD_SCALED, CONSTANT, SCALE
        code = batch([rule])
        weights = abs(code.operand[np.isin(code.opcode, (SCALE, ADD_SCALED, CONSTANT))])
        return float(np.median(weights[weights > 0])) if weights.any() else 1.0

    def cross(self, first: object, second: object, draw: np.random.Generator) -> Steered:
        """The first parent up to some period, and the second from then on, if both steer the same rule."""
        one, other = first.recipe, second.recipe
        cells = one.cells.copy()
        if one.rule == other.rule:
            cut = int(draw.integers(self.periods // 2, self.periods + 1))
            for table, source in zip(self._steering(cells)[1:], self._steering(other.cells)[1:], strict=True):
                table[cut:] = source[cut:]
        return Steered(one.rule, cells)

    def compile(self) -> None:
        engine, start = self.engine, self.unsteered(self.engine.vocabulary.program(0.0))
        annealer = Annealer(start.cells, start.cells, np.zeros(1, np.int64), np.zeros(1), *np.zeros((3, 3)))
        floor, desk = engine.simulator().floor, new_desk(engine.lab)
        steer_steps(engine.lab, engine.features, floor, batch([start.rule]), self._steering(start.cells), desk, annealer, Tuning(0.0, 0.0, 0.0), 0.0, 0, new_chance(0))


def improve(engine: LabEngine, search: Search, rules: Sequence[Program]) -> None:
    refiner = SteeringSearch(engine, search)
    evolve_plans(search, Allowance(search), refiner, [refiner.unsteered(rule) for rule in rules])
