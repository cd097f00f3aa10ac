"""The job shop's improvement: the assignment relaxation, then a population of refined plans."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gep_rules.jobshop.decoder import decode
from gep_rules.jobshop.features import features
from gep_rules.program import Program
from hybrid.jobshop.arrays import ShopArrays, restricted
from hybrid.jobshop.bounds import makespan_bound
from hybrid.jobshop.improve.anneal import Tuning, anneal_steps, new_annealer
from hybrid.jobshop.improve.graph import new_graph
from hybrid.jobshop.improve.refiners import Annealing, TabuSearch, K
from hybrid.jobshop.improve.tabu import new_tabu, tabu_steps
from hybrid.jobshop.relaxation import relax
from hybrid.search.chance import new_chance
from hybrid.search.population import Member, evolve_plans
from hybrid.search.state import Search
from hybrid.search.stint import Allowance
from lp_timing.jobshop.passes import ENERGY, MAKESPAN, TARDINESS
from lp_timing.jobshop.timing import Timer
from lp_timing.linear import Effort

if TYPE_CHECKING:
    from hybrid.jobshop.engine import ShopEngine

RELAXATION_SHARE = 0.12
OPTIONS_PER_MILP_SECOND = 3000  # with more, HiGHS overruns its limit, so only the LP is solved
OPTIONS_PER_LP_SECOND = 30_000
REPEATABLE_NODES = 50


def compile_kernels(engine: ShopEngine, search: Search) -> None:
    _refiner(engine.shop, search, engine.timer).compile()


def _refiner(shop: ShopArrays, search: Search, timer: Callable[[], Timer]) -> Annealing | TabuSearch:
    special = len(shop.changeover) or len(shop.down_start) or len(shop.forbidden) or np.isfinite(shop.due).any()
    return (TabuSearch if shop.objective == MAKESPAN and not special else Annealing)(shop, search, timer)


def improve(engine: ShopEngine, search: Search, rules: Sequence[Program]) -> None:
    shop, allowance = engine.shop, Allowance(search)
    refiner = _refiner(shop, search, engine.timer)
    starts = [each.plan for each in engine.decode(rules)]
    founders: list[Member] = []
    if shop.objective != TARDINESS:
        seconds = allowance.take(RELAXATION_SHARE * allowance.total)

        def first_round(lane: int) -> Member | None:
            chance = new_chance(int(search.settings.seed), lane)
            if lane == 0:
                return _follow_the_relaxation(engine, search, refiner, rules, seconds, chance)
            return refiner.refine(starts[(lane - 1) % len(starts)], seconds, True, chance)

        founders = [member for member in search.map(first_round, range(allowance.lanes)) if member is not None]
        for member in founders:
            search.offer(member.score, member.plan)
    evolve_plans(search, allowance, refiner, starts, founders)


def _follow_the_relaxation(
    engine: ShopEngine,
    search: Search,
    refiner: Annealing | TabuSearch,
    rules: Sequence[Program],
    seconds: float,
    chance: np.ndarray,
) -> Member | None:
    """Raise the bound; then let the rules, and a search, sequence the machines that the relaxation chose."""
    shop, began = engine.shop, search.clock.elapsed
    if len(shop.time) > OPTIONS_PER_LP_SECOND * seconds:
        return None
    effort = Effort(search.clock.left, REPEATABLE_NODES) if search.repeatable else Effort(0.75 * seconds)
    relaxed = relax(
        shop,
        search.score[1] if search.feasible else math.inf,
        makespan_bound(engine.problem, shop),
        effort._replace(stop=search.out_of_time),
        whole=len(shop.time) <= OPTIONS_PER_MILP_SECOND * seconds,
    )
    search.raise_bound(relaxed.bound)
    search.notes["relax"] = (relaxed.bound, search.clock.elapsed - began)
    if relaxed.options is None or len(shop.forbidden) or search.proved:
        return None
    fixed = restricted(shop, relaxed.options)
    plans, _ = decode(fixed, features(fixed, shop.objective == ENERGY), rules)
    start = refiner.member(list(relaxed.options[plans])).plan
    seconds = 0.25 * seconds if search.repeatable else max(began + seconds - search.clock.elapsed, 0.25 * seconds)
    sequencer = type(refiner)(fixed, search, lambda: engine.new_timer(fixed))
    sequenced = sequencer.refine(shop.operation[start], seconds, False, chance)
    member = refiner.member([relaxed.options[sequenced.plan]])
    search.notes["relax"] += (member.score[1],)
    if not search.repeatable:  # a proof then stops the other lanes at once
        search.offer(member.score, member.plan)
    return member
