"""Annealing and tabu search, set up for one shop, in the form that the population uses."""

from collections.abc import Callable

import numpy as np

from hybrid.jobshop.arrays import ShopArrays
from hybrid.jobshop.bounds import time_step
from hybrid.jobshop.improve.anneal import Annealer, Tuning, anneal_steps, new_annealer
from hybrid.jobshop.improve.balance import anneal_loads, rebalance
from hybrid.jobshop.improve.graph import Graph, new_graph
from hybrid.jobshop.improve.retime import new_times
from hybrid.jobshop.improve.tabu import new_tabu, tabu_steps
from hybrid.search.chance import new_chance
from hybrid.search.population import Member
from hybrid.search.state import Search
from hybrid.search.stint import slices
from lp_timing.jobshop.passes import ENERGY, TARDINESS
from lp_timing.jobshop.timing import Timer

K = dict(hot=0.075, warm=0.04, cold=0.011, hope=0.2, re=0.7, stint=1.0, ts=1.0, ten=(2, 9), thrift=(0.1, 0.8), w=0.4, late=0.25, gap=0.015, bal=0.4, bh=0.04, mix=0.25)


class _ShopRefiner:
    def __init__(self, shop: ShopArrays, search: Search, timer: Callable[[], Timer]) -> None:
        self.shop, self.search, self._timer = shop, search, timer
        self.operations = len(shop.first_option) - 1

    def member(self, plans: list[np.ndarray]) -> Member:
        """The best of some plans, by their LP."""
        shop, timer = self.shop, self._timer()
        solves = timer.solves
        scores = [timer.thorough_score(plan) for plan in plans]
        self.search.count("lp_solves", timer.solves - solves)
        plan = plans[scores.index(min(scores))]
        by_machine = plan[np.argsort(shop.machine[plan], kind="stable")]
        traits = np.empty(len(plan), np.int64)
        traits[shop.operation[by_machine]] = by_machine.astype(np.int64) * len(plan) + np.roll(shop.operation[by_machine], 1)
        return Member(min(scores), plan, traits)

    def cross(self, first: np.ndarray, second: np.ndarray, draw: np.random.Generator) -> np.ndarray:
        """A plan on the way from one parent to the other: it keeps every precedence that they share."""
        shop, share = self.shop, draw.uniform(K["mix"], 0.5)
        first_place, second_place = np.argsort(shop.operation[first]), np.argsort(shop.operation[second])
        # Whole jobs take their machines from one parent, which keeps forbidden pairs apart.
        from_second = (draw.random(len(shop.release)) < share)[shop.job[first[first_place]]]
        options = np.where(from_second, second[second_place], first[first_place])
        return options[np.argsort((1 - share) * first_place + share * second_place, kind="stable")]


class Annealing(_ShopRefiner):
    def __init__(self, shop: ShopArrays, search: Search, timer: Callable[[], Timer]) -> None:
        super().__init__(shop, search, timer)
        mean_time = float(np.minimum.reduceat(shop.time, shop.first_option[:-1]).mean()) or 1.0
        # Where times are a few whole steps, the heat must still let the makespan rise by one.
        mean_time = max(mean_time, min(7 * time_step(shop), 3 * mean_time))
        rate = 1.0  # what a unit of delay costs, roughly
        if shop.objective == ENERGY:
            rate = max(shop.facility_power + shop.idle_power.mean(), 0.2 * shop.power.mean()) or 1.0
        elif shop.objective == TARDINESS:
            rate = 3 * float(shop.weight.mean()) or 1.0
        self.unit = float(rate * mean_time)
        self.rate = float(rate)
        self.can_rebalance = shop.objective == ENERGY and not len(shop.forbidden)
        self.steps_per_second = 1e9 / (150 + 2 * self.operations)
        self.stint_seconds = K["stint"] * 35 * self.operations**2 / self.steps_per_second + 0.005

    def refine(self, plan: np.ndarray, seconds: float, fresh: bool, chance: np.ndarray) -> Member:
        shop, search, draw = self.shop, self.search, np.random.default_rng(chance)
        # With too little time to cool from heat, a good start is better kept.
        haste = min(seconds / self.stint_seconds, 1.0) ** 0.5
        heat = haste * (K["hot"] if fresh else K["warm"] * 2 ** draw.uniform(-1, 1))
        tuning = self.tuning(draw)
        crowded = search.feasible and search.score[1] - search.bound < K["gap"] * search.score[1]
        if not (crowded and self.can_rebalance and haste > 0.9 and draw.random() < K["bal"]):
            return self.member(self._anneal(plan, seconds, heat, tuning, chance))
        plans = self._anneal(plan, seconds / 2, heat, tuning, chance)
        balanced = rebalance(shop, plans[0], self._timer(), K["bh"] * self.unit, chance)
        return self.member(plans + self._anneal(balanced, seconds / 3, K["warm"], tuning._replace(reassigning=0.0), chance))

    def compile(self) -> None:
        shop, plan, chance = self.shop, self.shop.first_option[:-1].copy(), new_chance(0)
        graph = new_graph(shop, plan)
        anneal_steps(shop, graph, self._annealer(graph, plan, chance), self.tuning(np.random.default_rng(0)), 0.0, 0, chance)
        if self.can_rebalance:
            anneal_loads(shop, plan, np.zeros(1, np.int64), np.zeros(1), 0.0, 0, chance, np.zeros((2, 2), np.int64), plan)

    def tuning(self, draw: np.random.Generator) -> Tuning:
        """No one way of timing suits all plans, so each stint draws its own."""
        machines = len(self.shop.idle_power)
        return Tuning(
            reassigning=K["re"],
            hope=K["hope"] * self.unit,
            lateness_price=3 * self.rate,
            crowding_price=0.0 if self.shop.objective == ENERGY else 0.1 * self.rate / machines,
            gap_weight=min(draw.uniform(K["w"], 1.3), 1.0),
            draws=int(draw.choice((1, 1, 3))),
        )

    def _annealer(self, graph: Graph, plan: np.ndarray, chance: np.ndarray) -> Annealer:
        draw, machines = np.random.default_rng(chance), len(self.shop.idle_power)
        ends_late = draw.random(machines) < (K["late"] if draw.random() < 0.3 else 0)
        return new_annealer(self.shop, plan, new_times(graph, ends_late, draw.random(machines) < 0.9))

    def _anneal(self, plan: np.ndarray, seconds: float, heat: float, tuning: Tuning, chance: np.ndarray) -> list[np.ndarray]:
        """The best plan and the last."""
        graph = new_graph(self.shop, plan)
        annealer, cold = self._annealer(graph, plan, chance), min(K["cold"], heat / 2.5)
        for done, steps in slices(self.search, seconds, self.steps_per_second):
            temperature = self.unit * heat * (cold / heat) ** done * min(1.0, 20 * (1 - done))
            anneal_steps(self.shop, graph, annealer, tuning, temperature, steps + 1, chance)
        return [annealer.best_plan, graph.option[graph.order]]


class TabuSearch(_ShopRefiner):
    def __init__(self, shop: ShopArrays, search: Search, timer: Callable[[], Timer]) -> None:
        super().__init__(shop, search, timer)
        self.steps_per_second = 1e9 / (300 + 10 * self.operations + 2 * len(shop.time))
        self.stint_seconds = K["ts"] * 60 * self.operations / self.steps_per_second + 0.005

    def refine(self, plan: np.ndarray, seconds: float, fresh: bool, chance: np.ndarray) -> Member:
        draw = np.random.default_rng(chance)
        # No one setting suits all shops, so each stint draws its own.
        tabu = new_tabu(self.shop, plan, int(draw.integers(*K["ten"])), draw.uniform(*K["thrift"]))
        graph = new_graph(self.shop, plan)
        for _, steps in slices(self.search, seconds, self.steps_per_second):
            tabu_steps(self.shop, graph, tabu, steps, chance)
            if tabu.best[0] <= self.search.bound:
                break
        return self.member([tabu.best_plan])

    def compile(self) -> None:
        plan = self.shop.first_option[:-1].copy()
        tabu_steps(self.shop, new_graph(self.shop, plan), new_tabu(self.shop, plan, 1, 0.0), 0, new_chance(0))
