"""What each part of the method adds to the energy of generated shops, at equal time."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

import hybrid
from experiments import generate
from experiments.runner import Runner, percent_above, table
from experiments.suites.speed import shop_engine
from gep_rules.jobshop.rules import PUBLISHED
from hybrid.jobshop.improve.refiners import Annealing
from hybrid.search.clock import Clock
from hybrid.search.population import evolve_plans
from hybrid.search.state import Search
from hybrid.search.stint import Allowance

SHAPES = ((10, 10, 10), (30, 10, 10), (50, 20, 15), (250, 20, 20))
SECONDS = 10


def _published(problem: Path, timing: str) -> dict:
    results = (
        hybrid.solve(hybrid.read(problem), method="rule", rule=name, timing=timing, time_limit=2) for name in PUBLISHED
    )
    return min(results, key=lambda result: result.value).schedule


def _evolved_without_lp(problem: Path) -> dict:
    """The winner is timed by the LP afterwards, so only the fitness differs from gep-lp."""
    shop = hybrid.read(problem)
    rule = hybrid.solve(shop, method="gep-lp", timing="earliest", time_limit=0.96 * SECONDS, seed=1).rule
    return hybrid.solve(shop, method="rule", rule=rule, time_limit=0.04 * SECONDS).schedule


def _from_random_plans(problem: Path) -> dict:
    """The population and annealing of `auto`, with neither rules nor the relaxation to start from."""
    engine, draw = shop_engine(problem), np.random.default_rng(1)
    with closing(Search(engine.settings, Clock(SECONDS, time.perf_counter()), 1, lambda _: None)) as search:
        search.deadline = SECONDS * (1 - engine.finishing_share)
        starts = [generate.plan(engine.shop, draw) for _ in range(8)]
        evolve_plans(search, Allowance(search), Annealing(engine.shop, search, engine.timer), starts)
        search.deadline = SECONDS
        schedule = {"objective": "energy"} | engine.schedule(search.plan, search)
    return schedule | {"value": hybrid.check(engine.problem, schedule)}


def _method(name: str) -> Callable[[Path], dict]:
    return lambda problem: hybrid.solve(hybrid.read(problem), method=name, time_limit=SECONDS, seed=1).schedule


VARIANTS: dict[str, Callable[[Path], dict]] = {
    "auto": _method("auto"),
    "published rules": lambda problem: _published(problem, "earliest"),
    "published rules with the LP": lambda problem: _published(problem, "lp"),
    "evolution without the LP": _evolved_without_lp,
    "gep-lp": _method("gep-lp"),
    "improvement from random plans": _from_random_plans,
}


def ablation(runner: Runner) -> Iterator[str]:
    problems = [runner.save(generate.shop(*shape)) for shape in SHAPES]

    def value(variant: str, problem: Path) -> float:
        return runner.stored(f"{variant}-{problem.stem}", lambda: runner.referee(problem, VARIANTS[variant](problem)))

    rows = [(name, *(percent_above(value(name, each), value("auto", each)) for each in problems)) for name in VARIANTS]
    yield table(("% above auto, by operations", *(f"{jobs * steps:,}" for jobs, steps, _ in SHAPES)), rows)
