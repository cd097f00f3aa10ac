"""The compiled LP's agreement and speed, the gain from a second core, and the limits on time and memory."""

import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import hybrid
from experiments import generate
from experiments.runner import Runner, measured, table
from gep_rules.evolution import Evolution, Outcome
from gep_rules.jobshop.decoder import decode
from gep_rules.program import Program
from hybrid.family import family_of
from hybrid.jobshop.engine import ShopEngine
from hybrid.settings import Settings
from lp_timing.jobshop.model import build, mark_gaps
from lp_timing.jobshop.passes import close_gaps, start_earliest
from lp_timing.jobshop.timing import as_program
from lp_timing.linear import solve_with_scipy
from lp_timing.network import solve_network

PLANS_PER_SHOP = 50


def shop_engine(problem: Path, objective: str = "energy") -> ShopEngine:
    engine = family_of("jobshop").engine(hybrid.read(problem), Settings(objective))
    assert isinstance(engine, ShopEngine)
    return engine


def lp(runner: Runner) -> Iterator[str]:
    problems = [problem for name in ("energy", "meng") for problem, _ in runner.reference(name)]
    errors = runner.stored("lp-agreement", lambda: [error for problem in problems for error in _disagreements(problem)])
    yield f"{len(errors):,} random plans: the compiled optimum and scipy's differ by at most {max(errors):.1e}.\n"


def _disagreements(problem: Path) -> Iterator[float]:
    engine, draw = shop_engine(problem), np.random.default_rng(0)
    shop, model = engine.shop, engine.timer().model
    for _ in range(PLANS_PER_SHOP):
        plan = generate.plan(shop, draw)
        start_earliest(shop, plan, model.line)
        close_gaps(shop, plan, model.line, bool(draw.integers(2)))
        build(shop, plan, model)
        mark_gaps(shop, plan, model)
        times = solve_with_scipy(as_program(model.network, len(plan)))
        solve_network(model.network, model.order, len(plan))
        yield np.inf if times is None else abs(float(model.network.cost @ (model.network.time - times)))


def speed(runner: Runner) -> Iterator[str]:
    la31 = runner.shared / "instances" / "energy" / "e-la31.json"

    def rate(**settings: object) -> float:
        stats = runner.hybrid(la31, method="gep-lp", time_limit=10, seed=1, **settings).stats
        return stats["candidates"] / stats["seconds"]

    two, one, scipy = rate(workers=2), rate(workers=1), rate(workers=2, lp="scipy")
    yield table(
        ("e-la31", "candidates a second", "two workers with --lp auto, as a multiple"),
        [
            (name, round(each), two / each)
            for name, each in (("two workers", two), ("one worker", one), ("--lp scipy", scipy))
        ],
    )
    shops = [la31.with_name("e-ft10.json"), la31, runner.save(generate.shop(150, 20, 20))]
    rows = [runner.stored(f"cost-{problem.stem}", partial(_costs, problem)) for problem in shops]
    yield table(("operations", "breeding, µs", "decoding, µs", "LP, µs", "LPs a plan"), rows)


def _costs(problem: Path) -> list[float]:
    """The median cost of a candidate over twenty generations on one thread, with every LP solved."""
    engine = shop_engine(problem)
    costs: list[np.ndarray] = []

    def evaluate(programs: list[Program], _: object) -> list[Outcome]:
        bred = time.perf_counter()
        plans, keys = decode(engine.shop, engine.features, programs)
        decoded = time.perf_counter()
        scores, solves = engine.score(list(plans))
        seconds = np.diff([began, bred, decoded, time.perf_counter()])
        costs.append(np.append(1e6 * seconds, solves) / len(programs))
        return list(map(Outcome, scores, keys.tolist()))

    evolution = Evolution(engine.vocabulary, engine.terminals, engine.seeds, evaluate, engine.brood, 1)  # type: ignore[arg-type]
    for _ in range(20):
        began = time.perf_counter()
        evolution.step()
    *microseconds, solves = np.median(costs, axis=0).tolist()
    return [engine.operations, *map(round, microseconds), solves]


def limits(runner: Runner) -> Iterator[str]:
    problem, rows = runner.save(generate.shop(250, 20, 20)), []
    for objective in ("energy", "makespan"):
        for method in ("gep-lp", "auto"):
            run = runner.hybrid(problem, objective=objective, method=method, time_limit=10, seed=1)
            rows.append((objective, method, run.value, run.bound, run.wall_seconds, round(run.megabytes or 0)))
    yield table(("5,000 operations", "method", "value", "bound", "process, s", "MB"), rows)
    command = [sys.executable, "-m", "hybrid"]
    seconds = runner.stored("help", lambda: median(measured([*command, "--help"])[0] for _ in range(9)))
    yield f"`hybrid --help`: {seconds:.2f} s.\n"
    firsts = [("workshop", "energy"), ("workshop", "makespan"), ("lab-small", "throughput")]
    yield table(
        ("first solve, with a limit of 1 s", "process, s"),
        [(" ".join(first), _first_solve(runner, *first)) for first in firsts],
    )


def _first_solve(runner: Runner, example: str, objective: str) -> float:
    def measure() -> float:
        with tempfile.TemporaryDirectory() as empty:
            command = [sys.executable, "-m", "hybrid", "solve", example, f"--objective={objective}", "--time-limit=1"]
            return measured(command, NUMBA_CACHE_DIR=empty)[0]

    return runner.stored(f"first-{example}-{objective}", measure)
