"""Job shops: our schedules against the best known, and against CP-SAT."""

import math
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from experiments.runner import Record, Runner, percent_above, table

LARGE = {"e-ft10", "e-mk03", "e-mk06", "e-mk08", "e-mk09", "e-mk10"} | {f"e-la{number}" for number in range(16, 36)}
SPRINTS = ("e-ft10", "e-la21", "e-la31", "e-mk10")
TIE = 1e-6  # percent


class Row(NamedTuple):
    name: str
    best_known: float
    ours: list[Record]
    peer: list[Record]

    @property
    def peers_best(self) -> float:
        return min((run.value for run in self.peer if run.value is not None), default=math.inf)


def rules(runner: Runner) -> Iterator[str]:
    """Evolved rules alone, one seed."""

    def value(problem: Path) -> float | None:
        return runner.hybrid(problem, method="gep-lp", time_limit=10, seed=1).value

    shops = runner.reference("energy")
    above = [percent_above(value(problem), row["best_known"]) for problem, row in shops]
    below = [-percent_above(value(problem), row["published_rules_lp"]) for problem, row in shops]
    brandimarte = [
        percent_above(value(problem), row["best_known"]) for problem, row in runner.reference("makespan")[:10]
    ]
    yield table(
        ("set", "mean % above best known", "worst", "mean % below the published rules"),
        [("energy", mean(above), max(above), mean(below)), ("mk01-mk10", mean(brandimarte), max(brandimarte), "")],
    )


def energy(runner: Runner) -> Iterator[str]:
    rows = _run(runner, "energy", "energy", with_peer=True)
    yield from _report(rows)
    lead = [-percent_above(run.value, row.peers_best) for row in rows if row.name in LARGE for run in row.ours]
    yield f"On the {len(LARGE)} large shops: {mean(lead):.2f}% below CP-SAT on average.\n"


def meng(runner: Runner) -> Iterator[str]:
    yield from _report(_run(runner, "meng", "energy", with_peer=False))


def makespan(runner: Runner) -> Iterator[str]:
    yield from _report(_run(runner, "makespan", "makespan", with_peer=True))


def sprint(runner: Runner) -> Iterator[str]:
    """Two seconds of ours against a hundred of CP-SAT, which runs once."""
    rows = []
    for problem, row in runner.reference("energy"):
        if row["instance"] in SPRINTS:
            ours = [runner.hybrid(problem, time_limit=2, seed=seed).value or math.inf for seed in runner.seeds]
            peer = runner.cpsat(problem, objective="energy", time_limit=100, seed=1).value
            rows.append((row["instance"], float(max(ours)), peer and float(peer)))
    yield table(("shop", "hybrid, 2 s, worst seed", "CP-SAT, 100 s"), rows)


def _run(runner: Runner, name: str, objective: str, with_peer: bool) -> list[Row]:
    problems = runner.reference(name)
    rows = [Row(reference["instance"], float(reference["best_known"]), [], []) for _, reference in problems]
    for seed in runner.seeds:
        for (problem, _), row in zip(problems, rows, strict=True):
            row.ours.append(runner.hybrid(problem, objective=objective, time_limit=10, seed=seed))
            if with_peer and seed in runner.peer_seeds:
                row.peer.append(runner.cpsat(problem, objective=objective, time_limit=10, seed=seed))
    return rows


def _report(rows: list[Row]) -> Iterator[str]:
    runs = [(row, run) for row in rows for run in row.ours]
    above = [percent_above(run.value, row.best_known) for row, run in runs]
    peer = [percent_above(run.value, row.best_known) for row in rows for run in row.peer if run.value is not None]
    losses = [
        f"{row.name} ({run.value:g} against {row.peers_best:g})"
        for row, run in runs
        if percent_above(run.value, row.peers_best) > TIE
    ]
    misses = [f"{row.name} (+{gap:.2f}%)" for (row, _), gap in zip(runs, above, strict=True) if gap > TIE]
    known = {row.name: min(row.best_known, *(run.value or math.inf for run in row.ours + row.peer)) for row in rows}
    figures = [
        ("runs", len(runs)),
        ("mean % above best known", mean(above)),
        ("runs below best known", sum(gap < -TIE for gap in above)),
        ("runs above best known", f"{len(misses)}: {', '.join(misses)}"),
        ("runs proved optimal", sum(run.status == "optimal" for _, run in runs)),
        ("mean % from value down to bound", mean(-percent_above(run.bound, run.value) for _, run in runs)),
        ("bounds above a known schedule", sum(percent_above(run.bound, known[row.name]) > TIE for row, run in runs)),
        ("longest process, s", max(run.wall_seconds for _, run in runs)),
    ]
    if peer:
        figures += [
            ("CP-SAT runs", sum(len(row.peer) for row in rows)),
            ("CP-SAT runs with no schedule", sum(len(row.peer) for row in rows) - len(peer)),
            ("CP-SAT, mean % above best known", mean(peer)),
            ("runs worse than CP-SAT's best", f"{len(losses)}: {', '.join(losses)}"),
        ]
    yield table(("figure", "value"), figures)
