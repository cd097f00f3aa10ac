"""The fitness of rules: decode each to a plan and solve the plan's LP, unless the answer is known or not needed."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from gep_rules.evolution import WORST, Outcome, Score
from gep_rules.program import Program
from hybrid.family import Engine
from hybrid.search.state import Search

SLICE_SECONDS = 0.05
SLICES_PER_THREAD = 3
MOST_REMEMBERED = 50_000


class _Evaluated(NamedTuple):
    outcome: Outcome | None  # None if the plan's bound cannot beat the cutoff
    plan: Any  # None unless it was scored just now


class Evaluator:
    """Memory changes only between calls, so the results do not depend on how the work is shared out."""

    def __init__(self, engine: Engine, search: Search) -> None:
        self._engine, self._search = engine, search
        self._by_program: dict[Program, Outcome] = {}
        self._by_plan: dict[int, Outcome] = {}
        self._seconds_each = SLICE_SECONDS

    def __call__(self, programs: Sequence[Program], cutoff: Score = WORST) -> list[Outcome | None]:
        search = self._search
        if len(self._by_program) > MOST_REMEMBERED:
            self._by_program.clear()
            self._by_plan.clear()
        fresh = [program for program in dict.fromkeys(programs) if program not in self._by_program]
        even_share = -(-len(fresh) // (SLICES_PER_THREAD * search.settings.thread_count))
        length = max(min(even_share, int(SLICE_SECONDS / self._seconds_each)), 1)
        slices = [fresh[first : first + length] for first in range(0, len(fresh), length)]
        for some, results in zip(slices, search.map(lambda some: self._evaluate(some, cutoff), slices), strict=True):
            for program, (outcome, plan) in zip(some, results, strict=False):
                if outcome is not None:
                    self._by_program[program] = self._by_plan[outcome.key] = outcome
                    if plan is not None and outcome.score < search.score:
                        search.offer(outcome.score, plan)
        search.counts.update(candidates=len(programs) - len(fresh), same_rule=len(programs) - len(fresh))
        return [self._by_program.get(program) for program in programs]

    def _evaluate(self, programs: Sequence[Program], cutoff: Score) -> list[_Evaluated]:
        search = self._search
        if search.out_of_time():
            return []
        began = time.perf_counter()
        decoded = self._engine.decode(programs)
        results = [_Evaluated(self._by_plan.get(key), None) for _, key, _ in decoded]
        unseen = [index for index, result in enumerate(results) if result.outcome is None]
        promising = [index for index in unseen if decoded[index].bound <= cutoff]
        if promising:
            scores, solves = self._engine.score([decoded[index].plan for index in promising])
            search.count("lp_solves", solves)
            for index, score in zip(promising, scores, strict=True):
                results[index] = _Evaluated(Outcome(score, decoded[index].key), decoded[index].plan)
        search.count("candidates", len(programs))
        search.count("same_plan", len(programs) - len(unseen))
        search.count("ruled_out", len(unseen) - len(promising))
        latest = (time.perf_counter() - began) / len(programs)
        self._seconds_each = max(latest, (self._seconds_each + latest) / 2)
        return results
