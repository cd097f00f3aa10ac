"""One solve, for any family: rules, evolution, improvement, and a checked schedule."""

import os
from collections.abc import Callable
from contextlib import closing

from gep_rules.evolution import Evolution
from gep_rules.formula import Expression, show, simplify
from hybrid.errors import Interrupted, NoScheduleError
from hybrid.family import Engine, Problem, family_of
from hybrid.files.document import FORMAT_VERSION
from hybrid.reading import check, same_value
from hybrid.result import Result
from hybrid.search.clock import Clock
from hybrid.search.fitness import Evaluator
from hybrid.search.rules import load_rule, score_rule, shorten
from hybrid.search.state import Search, meets
from hybrid.settings import Settings
from hybrid.solving import Progress

SHORTENING_SHARE = 0.02
SHORTEST_EVOLUTION = 0.3  # seconds
PLANS_TO_IMPROVE = 8
_COUNTS = ("candidates", "lp_solves", "generations", "same_rule", "same_plan", "ruled_out", "screened_out")


def run(
    problem: Problem,
    settings: Settings,
    rule_source: str | os.PathLike[str] | None,
    progress: Callable[[Progress], None],
    began: float,
) -> Result:
    family = family_of(problem.kind)
    clock = Clock(settings.seconds, began)
    search = Search(settings, clock, family.objectives[settings.objective], progress)
    with (
        closing(search),
        clock.catching_interrupts(),
        clock.excusing_compilation(lambda: progress(Progress("compiling", 0.0, None, 0))),
    ):
        engine = family.engine(problem, settings)
        rule = engine.seeds[0] if rule_source is None else load_rule(rule_source, engine.vocabulary)
        rule = _search(engine, search, rule)
        if not search.feasible:
            if clock.interrupted:
                raise Interrupted
            raise NoScheduleError(f"{problem.origin}: no schedule found: {engine.explain(search.plan)}")
        result = _finish(problem, engine, search, rule)
    if clock.interrupted:
        raise Interrupted(result)
    return result


def _search(engine: Engine, search: Search, rule: Expression) -> Expression:
    """Leave the best plan in `search`, and return the best rule."""
    method, clock = search.settings.method, search.clock
    score, plan, solves = score_rule(rule, engine)  # whatever the limit, there is one plan
    search.offer(score, plan)
    if method == "auto":
        engine.compile_improvement(search)
    search.counts.update(candidates=1, lp_solves=solves)
    search.raise_bound(engine.bound())
    clock.keep_half_for_the_search()
    search.deadline = clock.limit
    last_deadline = clock.elapsed + clock.left * (1 - engine.finishing_share)
    baseline = _best_baseline(engine, search)
    if method == "rule":
        return rule

    if baseline is not None:
        score, plan, solves = score_rule(baseline, engine)
        search.counts.update(candidates=1, lp_solves=solves)
        rule = baseline if score < search.score else rule
        search.offer(score, plan)
    seconds = clock.left * (1 - engine.finishing_share)
    if method == "auto" and not search.repeatable:
        seconds = max(clock.left * engine.evolution_share, min(SHORTEST_EVOLUTION, seconds / 4))
    rules = _evolve(engine, search, rule, seconds)
    if method == "auto" and not search.proved:
        search.stage, search.deadline = "improving", last_deadline
        if not search.out_of_time():
            engine.improve(search, [engine.vocabulary.program(rule) for rule in rules])
    return rules[0]


def _best_baseline(engine: Engine, search: Search) -> Expression | None:
    """Note what the best of the known rules gives, for the summary to compare with."""
    scores = []
    for decoded in engine.decode([engine.vocabulary.program(rule) for rule in engine.baselines]):
        if search.out_of_time():
            return None
        scores.append(decoded.estimate or engine.score([decoded.plan])[0][0])
    missed, cost, _ = best = min(scores)
    if not missed:
        search.notes["baseline"] = {"name": engine.baseline_name, "value": search.value(cost)}
    return engine.baselines[scores.index(best)]


def _evolve(engine: Engine, search: Search, best_so_far: Expression, seconds: float) -> list[Expression]:
    """The best rules with distinct plans, best first."""
    settings, began, score_so_far = search.settings, search.clock.elapsed, search.score
    search.deadline = began + seconds * (1 - SHORTENING_SHARE)
    seeds = list(dict.fromkeys([engine.seeds[0], best_so_far, *engine.seeds]))
    evaluate = Evaluator(engine, search)
    evolution = Evolution(
        engine.vocabulary,
        engine.terminals,
        seeds,
        evaluate,
        engine.brood,
        int(settings.seed),
        engine.shortlist and 3 * engine.shortlist,
    )
    while not (search.out_of_time() or search.proved or evolution.generation == settings.generations):
        evolution.step()
        search.counts["generations"] = evolution.generation
        search.report()
    elite = evolution.elite[:PLANS_TO_IMPROVE]
    rules = [chromosome.expression() for chromosome in elite]
    if not elite or score_so_far <= elite[0].outcome.score:
        rules.insert(0, best_so_far)
    else:
        search.deadline = began + seconds
        rules[0] = shorten(rules[0], engine, search.out_of_time)
    if search.feasible:
        search.notes["rule_value"] = search.value(search.score[1])
    return rules


def _finish(problem: Problem, engine: Engine, search: Search, rule: Expression) -> Result:
    settings, clock = search.settings, search.clock
    search.stage, search.deadline = "finishing", clock.limit
    search.report()
    body = {"horizon": engine.horizon} | search.map(lambda plan: engine.schedule(plan, search), [search.plan])[0]
    head = {
        "format_version": FORMAT_VERSION,
        "kind": problem.kind,
        "problem": problem.name,
        "objective": settings.objective,
    }
    value = check(problem, head | body)
    cost = search.value(value)
    if cost < search.bound and not same_value(cost, search.bound):
        raise AssertionError(f"a schedule worth {value} beats the bound {search.value(search.bound)}")
    proved = meets(cost, search.bound)
    stats = {
        "seconds": clock.elapsed,
        "compile_seconds": clock.compile_seconds,
        "method": settings.method,
        "seed": int(settings.seed),
        "workers": settings.thread_count,
        **dict.fromkeys(_COUNTS, 0),
        **search.counts,
        **search.notes,
        "history": [list(entry) for entry in search.history],
    }
    verdict = {
        "value": value,
        "status": "optimal" if proved else "feasible",
        "bound": value if proved else search.value(search.bound),
        "rule": show(simplify(rule)),
        "stats": stats,
    }
    return Result(problem, head | verdict | body)
