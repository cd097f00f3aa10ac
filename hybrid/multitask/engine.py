"""Joins the laboratory's decoder, LP, bounds and improvement for the solve loop."""

import math
import threading
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gep_rules.evolution import Score
from gep_rules.multitask.decoder import Steering, new_desk, no_steering, simulate
from gep_rules.multitask.features import Features, features
from gep_rules.multitask.floor import LOADS, RUNS, Floor, new_floor
from gep_rules.multitask.rules import DEFAULT, SIMPLE, VOCABULARY
from gep_rules.program import Batch, Program, batch
from hybrid.errors import InputError
from hybrid.family import Decoded, Schedule
from hybrid.files.output import plain
from hybrid.multitask import improve
from hybrid.multitask.arrays import LabArrays, fewest_runs, lay_out
from hybrid.multitask.bounds import makespan_bound, reward_bound
from hybrid.multitask.min_loads import stranded
from hybrid.multitask.orders import hand_back
from hybrid.multitask.problem import Laboratory
from hybrid.multitask.summary import outcomes
from hybrid.search.state import Search
from hybrid.settings import Settings
from lp_timing.linear import Effort
from lp_timing.multitask.loading import best_loading, possible_loads
from lp_timing.multitask.runs import Runs, ends, score, started_earliest

MOST_RUNS = 2_000_000
LP_LOADS_PER_SECOND = 1500  # of the limit: an LP with more variables would take too much of it


@dataclass
class Plan:
    runs: Runs
    recipe: Any = None  # how the improvement search made it


class Simulator:
    """Decodes plans one after another, in memory that grows as they need. Each thread has its own."""

    def __init__(self, lab: LabArrays, facts: Features) -> None:
        self._lab, self._features, self._desk = lab, facts, new_desk(lab)
        self.floor = self._floor(2 * fewest_runs(lab), 4 * fewest_runs(lab))

    def _floor(self, runs: int, loads: int) -> Floor:
        return new_floor(self._lab, runs + 100, loads + 100 + len(self._desk.queues))

    def roomy_floor(self, like: Runs) -> Floor:
        return self._floor(4 * len(like.start), 4 * len(like.load_run))

    def plan(self, rule: Batch, steering: Steering) -> tuple[Runs, Score]:
        own_score = np.empty(3)
        while not simulate(self._lab, self._features, self.floor, rule, steering, self._desk, own_score):
            self.floor = self._floor(2 * len(self.floor.run_start), 2 * len(self.floor.load_queue))
        floor = self.floor
        runs, loads = floor.counts[RUNS], floor.counts[LOADS]
        first = floor.first_load
        load_run = np.arange(runs).repeat(first[1 : runs + 1] - first[:runs])
        parts = (floor.run_machine[:runs], floor.run_start[:runs], load_run, floor.load_queue[:loads], floor.load_samples[:loads])
        return Runs(*(part.copy() for part in parts)), tuple(own_score.tolist())


class LabEngine:
    vocabulary = VOCABULARY
    baseline_name = "simple rules"

    def __init__(self, problem: Laboratory, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.horizon = _horizon(problem, settings)
        horizon = math.inf if self.horizon is None else self.horizon
        self.layout = lay_out(problem, settings.objective, horizon, settings.single_tasking)
        self.lab = lab = self.layout.arrays
        if (runs := fewest_runs(lab)) > MOST_RUNS:
            raise InputError(f"{problem.origin}: a schedule would need over {runs:,} runs; the limit is {MOST_RUNS:,}")
        self.features = features(lab)
        self.terminals = [name for name in VOCABULARY.terminals if name != "weight" or np.ptp(lab.weight)]
        self.seeds = [VOCABULARY.rule(text) for text in (DEFAULT[settings.objective], *SIMPLE)]
        self.baselines = self.seeds[1:]
        self.brood = int(np.clip(400_000 / (runs + 1), 24, 256))
        self.evolution_share = 0.2
        self._local, self._unsteered = threading.local(), no_steering(lab)

        typical = self.simulator().plan(batch([VOCABULARY.program(self.seeds[0])]), self._unsteered)[0]
        self._seconds = 10.0 if settings.generations else settings.seconds
        self._most_loads = LP_LOADS_PER_SECOND * max(self._seconds, 1)
        loads = self._lp_size(typical)
        self._solver = settings.solver if loads <= self._most_loads else None
        self.shortlist: int | None = int(np.clip(4000 / (loads + 100), 2, 12)) if self._solver else 12
        pieces = len(typical.load_run) + sum(len(order.path) for order in problem.orders)
        self.finishing_share = min(0.01 + 4e-5 * pieces / settings.seconds, 0.5)
        self._handouts = 2 if pieces > 20_000 else 5

    def simulator(self) -> Simulator:
        if not hasattr(self._local, "simulator"):
            self._local.simulator = Simulator(self.lab, self.features)
        return self._local.simulator

    def decode(self, programs: Sequence[Program]) -> list[Decoded]:
        decoded = []
        for program in programs:
            runs, own_score = self.simulator().plan(batch([program]), self._unsteered)
            key = hash((own_score, zlib.crc32(runs.start), zlib.crc32(runs.load_queue), zlib.crc32(runs.load_samples)))
            decoded.append(Decoded(Plan(runs), key, (0.0, -math.inf, 0.0), own_score))
        return decoded

    def score(self, plans: Sequence[Plan]) -> tuple[list[Score], int]:
        """Each plan takes on the loads and times that its score stands for."""
        scores, solves = [], 0
        for plan in plans:
            plan_score, plan.runs, solved = self._load(plan.runs, Effort(self.settings.seconds / 4))
            scores.append(plan_score)
            solves += solved
        return scores, solves

    def load(self, runs: Runs, search: Search) -> tuple[Score, Runs]:
        plan_score, runs, solves = self._load(runs, Effort(search.clock.left))
        search.count("lp_solves", solves)
        return plan_score, runs

    def plan_of(self, runs: Runs, recipe: Any) -> Plan:
        return Plan(runs, recipe)

    def _lp_size(self, runs: Runs) -> int:
        lab = self.lab
        return len(runs.load_run) if lab.single_tasking else int(np.diff(lab.first_queue)[lab.bank_process[lab.bank[runs.machine]]].sum())

    def _load(self, runs: Runs, effort: Effort) -> tuple[Score, Runs, int]:
        """The better of the decoder's own loading and the LP's."""
        lab, solver = self.lab, self._solver
        options = [started_earliest(lab, runs)]
        solves = int(solver is not None and len(runs.start) > 0)
        if solves and (loaded := best_loading(lab, possible_loads(lab, runs), 1 / self.features.per_path, solver, effort)):
            options.append(loaded)
        scores = [score(lab, option) for option in options]
        return min(scores), options[scores.index(min(scores))], solves

    def bound(self) -> float:
        if self.horizon is None:
            return makespan_bound(self.lab)
        return -reward_bound(self.lab, Effort(self.settings.seconds / 10))

    def compile_improvement(self, search: Search) -> None:
        improve.SteeringSearch(self, search).compile()

    def improve(self, search: Search, rules: Sequence[Program]) -> None:
        improve.improve(self, search, rules)

    def schedule(self, plan: Plan, search: Search) -> Schedule:
        runs, orders = plan.runs, self.problem.orders
        pieces = hand_back(self.problem, self.layout, runs, self._handouts)
        rows = [
            {
                "machine": self.layout.machines[machine].name,
                "start": plain(start),
                "end": plain(end),
                "loads": [{"order": orders[order].name, "step": step, "samples": samples} for order, step, samples in sorted(loads)],
            }
            for machine, start, end, loads in zip(runs.machine.tolist(), runs.start.tolist(), ends(self.lab, runs).tolist(), pieces, strict=True)
            if loads
        ]
        return {"single_tasking": self.settings.single_tasking, "runs": rows} | outcomes(self.problem, rows, self.horizon)

    def explain(self, plan: Plan) -> str:
        lab, runs = self.lab, plan.runs
        done = np.bincount(runs.load_queue, runs.load_samples, len(lab.process))
        arrived = np.bincount(lab.arrival_queue, lab.arrival_samples, len(done))
        arrived += np.bincount(lab.following + 1, done, len(done) + 1)[1:]
        stuck = np.bincount(lab.process, arrived - done)
        process = self.layout.machines[lab.first_machine[lab.first_bank[stuck.argmax()]]].process
        return f"in the closest plan {int(stuck.max())} samples wait at {process!r} and never make up a minimum load"


def _horizon(problem: Laboratory, settings: Settings) -> float | None:
    """The horizon that the objective uses. Refuses an objective that the problem cannot have."""
    if settings.objective == "makespan":
        if reasons := stranded(problem, settings.single_tasking):
            raise InputError(f"{problem.origin}: min_load: no schedule finishes every sample: {reasons[0]}")
        return None
    horizon = problem.horizon if settings.horizon is None else settings.horizon
    if horizon is None:
        raise InputError(f"{problem.origin}: the objective {settings.objective!r} needs a horizon; add the field, or give --horizon")
    return plain(horizon)
