"""The fitness of rules: decode each to a plan and solve the plan's LP, unless the answer is known or not needed."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from gep_rules.evolution import WORST, Outcome, Score
from gep_rules.program import Program
from hybrid.search.engine import Decoded, Engine
from hybrid.search.state import Search

SLICE_SECONDS = 0.05
SLICES_PER_THREAD = 3
MOST_REMEMBERED = 50_000


class _Candidate(NamedTuple):
    decoded: Decoded
    outcome: Outcome | None  # None while its plan has no score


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
        candidates: dict[Program, _Candidate] = {}
        for some, results in zip(slices, search.map(lambda some: self._evaluate(some, cutoff), slices), strict=True):
            candidates.update(zip(some, results, strict=False))
        if self._engine.shortlist is not None:
            self._score_the_shortlist(candidates, self._engine.shortlist)
        for program, (decoded, outcome) in candidates.items():
            if outcome is not None:
                self._by_program[program] = self._by_plan[outcome.key] = outcome
                if outcome.score < search.score:
                    search.offer(outcome.score, decoded.plan)
        search.counts.update(candidates=len(programs) - len(fresh), same_rule=len(programs) - len(fresh))
        return [self._by_program.get(program) for program in programs]

    def _evaluate(self, programs: Sequence[Program], cutoff: Score) -> list[_Candidate]:
        search = self._search
        if search.out_of_time():
            return []
        began = time.perf_counter()
        decoded = self._engine.decode(programs)
        outcomes = [self._by_plan.get(each.key) for each in decoded]
        unseen = [index for index, outcome in enumerate(outcomes) if outcome is None]
        promising = [index for index in unseen if decoded[index].bound <= cutoff]
        if promising and self._engine.shortlist is None:
            for index, outcome in zip(promising, self._score([decoded[index] for index in promising]), strict=True):
                outcomes[index] = outcome
        search.count("candidates", len(programs))
        search.count("same_plan", len(programs) - len(unseen))
        search.count("ruled_out", len(unseen) - len(promising))
        latest = (time.perf_counter() - began) / len(programs)
        self._seconds_each = max(latest, (self._seconds_each + latest) / 2)
        return list(map(_Candidate, decoded, outcomes))

    def _score(self, decoded: Sequence[Decoded]) -> list[Outcome]:
        scores, solves = self._engine.score([each.plan for each in decoded])
        self._search.count("lp_solves", solves)
        return [Outcome(score, each.key) for score, each in zip(scores, decoded, strict=True)]

    def _score_the_shortlist(self, candidates: dict[Program, _Candidate], length: int) -> None:
        """The others get no fitness, and so do not survive."""
        unscored = {decoded.key: program for program, (decoded, outcome) in candidates.items() if outcome is None}
        chosen = sorted(unscored.values(), key=lambda program: candidates[program].decoded.estimate or WORST)[:length]
        self._search.count("screened_out", len(unscored) - len(chosen))

        def scored(program: Program) -> _Candidate:
            decoded = candidates[program].decoded
            return _Candidate(decoded, None if self._search.out_of_time() else self._score([decoded])[0])

        candidates.update(zip(chosen, self._search.map(scored, chosen), strict=True))
