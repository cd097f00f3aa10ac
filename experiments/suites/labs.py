"""Laboratories: the published examples, generated ones with no single bottleneck, and a very large one."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

import hybrid
from experiments import generate
from experiments.runner import Record, Runner, percent_above, table
from gep_rules.multitask.rules import DEFAULT, SIMPLE


def _solve(runner: Runner, problem: Path, row: dict[str, str], **settings: Any) -> Record:
    return runner.hybrid(
        problem, objective=row["objective"], horizon=row["horizon"] or None, time_limit=10, seed=1, **settings
    )


def _lead(objective: str, value: float | None, reference: float | str | None) -> float:
    """By how many percent a value is better."""
    return percent_above(value, reference) * (-1 if objective == "makespan" else 1) + 0.0


def published(runner: Runner) -> Iterator[str]:
    runs = [(row, _solve(runner, problem, row)) for problem, row in runner.reference("multitask")]
    leads = [(row, _lead(row["objective"], run.value, row["best_known"])) for row, run in runs]
    short = [f"{row['instance']} {row['objective']} ({lead:.2f}%)" for row, lead in leads if lead < -1e-6]
    proofs = [run.wall_seconds for _, run in runs if run.status == "optimal"]
    figures = [
        ("rows", len(runs)),
        ("at the optimum", len(runs) - len(short)),
        ("short of it", ", ".join(short)),
        ("proved", len(proofs)),
        ("mean process time of those, s", mean(proofs)),
        (
            "bounds that cut off the optimum",
            sum(_lead(row["objective"], run.bound, row["best_known"]) < -1e-6 for row, run in runs),
        ),
    ]
    yield table(("figure", "value"), figures)


def balanced(runner: Runner) -> Iterator[str]:
    rows = [
        (
            row["instance"],
            row["objective"],
            _lead(row["objective"], _solve(runner, problem, row).value, row["best_known"]),
            _lead(row["objective"], _solve(runner, problem, row, method="gep-lp").value, row["best_simple_rule"]),
        )
        for problem, row in runner.reference("labs")
    ]
    means = ("mean", "", mean(row[2] for row in rows), mean(row[3] for row in rows))
    yield table(
        ("laboratory", "objective", "auto, % better than best known", "gep-lp, % better than simple rules"),
        [*rows, means],
    )


def parts(runner: Runner) -> Iterator[str]:
    """What the LP adds to the decoder's own loading of the same runs, and what multitasking gains."""

    def measure(problem: Path, objective: str) -> list[float]:
        lab = hybrid.read(problem)

        def value(rule: str, **settings: Any) -> float:
            return runner.referee(
                problem, hybrid.solve(lab, objective=objective, method="rule", rule=rule, **settings).schedule
            )

        default = DEFAULT[objective]
        gains = [_lead(objective, value(rule), value(rule, timing="earliest")) for rule in (default, SIMPLE["fifo"])]
        return [*gains, _lead(objective, value(default), value(default, single_tasking=True))]

    rows = [
        (
            row["instance"],
            row["objective"],
            *runner.stored(f"parts-{row['instance']}-{row['objective']}", partial(measure, problem, row["objective"])),
        )
        for problem, row in runner.reference("labs")
    ]
    yield table(
        ("laboratory", "objective", "LP adds to the default rule, %", "to fifo, %", "multitasking adds, %"), rows
    )


def limits(runner: Runner) -> Iterator[str]:
    lab = generate.laboratory(2000, 25, 400, days=5)
    rows = []
    for objective in ("throughput", "makespan"):
        run = runner.hybrid(runner.save(lab), objective=objective, time_limit=30, seed=1)
        rows.append(
            (
                objective,
                run.value,
                run.bound,
                run.stats["baseline"]["value"],
                run.wall_seconds,
                round(run.megabytes or 0),
            )
        )
    samples = sum(order["samples"] for order in lab["orders"])
    yield table((f"2,000 orders, {samples:,} samples", "value", "bound", "best simple rule", "process, s", "MB"), rows)

    def seconds(scale: int) -> float:
        lab = generate.laboratory(50, 12, 11)
        for row, field in [(order, "samples") for order in lab["orders"]] + [
            (machine, "capacity") for machine in lab["machines"]
        ]:
            row[field] *= scale
        return hybrid.solve(hybrid.read(lab), method="gep-lp", generations=10).stats["seconds"]

    _, once, thousandfold = runner.stored("lab-scale", lambda: [seconds(scale) for scale in (1, 1, 1000)])
    yield f"Ten generations: {once:.2f} s, and {thousandfold:.2f} s with 1,000 times the samples and capacities.\n"
