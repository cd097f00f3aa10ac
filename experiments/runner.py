"""Runs for the benchmarks: each in a process of its own, judged by the referee, and stored as soon as it ends."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from hybrid.files.output import write_atomically


class Record(NamedTuple):
    value: float | None  # None if no schedule was found
    status: str | None
    bound: float | None
    stats: dict[str, Any]
    wall_seconds: float  # of the whole process
    megabytes: float | None  # its peak memory, where the system tells


@dataclass
class Runner:
    shared: Path
    folder: Path
    seeds: Sequence[int]
    peer_seeds: Sequence[int]

    def reference(self, name: str) -> list[tuple[Path, dict[str, str]]]:
        """The problems of one of the shared sets, each with its row of reference values."""
        folder = self.shared / "instances" / name
        with (folder / "reference.csv").open(newline="", encoding="utf-8") as file:
            return [(next(folder.glob(f"{row['instance']}.*")), row) for row in csv.DictReader(file)]

    def save(self, problem: dict[str, Any]) -> Path:
        path = self.folder / f"{problem['name']}.json"
        write_atomically(path, json.dumps(problem).encode())
        return path

    def hybrid(self, problem: Path, **settings: Any) -> Record:
        return self._process("hybrid", [sys.executable, "-m", "hybrid", "solve"], problem, settings)

    def cpsat(self, problem: Path, **settings: Any) -> Record:
        return self._process("cpsat", [sys.executable, str(self.shared / "peers" / "cpsat.py")], problem, settings)

    def stored(self, name: str, measure: Callable[[], Any]) -> Any:
        """Measure once; a benchmark that was cut short goes on where it stopped."""
        path = self.folder / f"{name}.result.json"
        if not path.exists():
            write_atomically(path, json.dumps(measure()).encode())
        return json.loads(path.read_text(encoding="utf-8"))

    def referee(self, problem: Path, schedule: dict[str, Any]) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "schedule.json"
            path.write_text(json.dumps(schedule), encoding="utf-8")
            command = [sys.executable, str(self.shared / "referee" / "score"), str(problem), str(path)]
            verdict = subprocess.run(command, capture_output=True, text=True, check=False)
        if verdict.returncode:
            raise RuntimeError(f"the referee refuses a schedule of {problem.name}: {verdict.stderr.strip()}")
        return schedule["value"]

    def _process(self, solver: str, command: list[str], problem: Path, settings: dict[str, Any]) -> Record:
        given = {name.replace("_", "-"): value for name, value in sorted(settings.items()) if value is not None}
        flags = [f"--{name}" if value is True else f"--{name}={value}" for name, value in given.items()]

        def measure() -> Record:
            with tempfile.TemporaryDirectory() as scratch:
                out = Path(scratch) / "schedule.json"
                seconds, megabytes, errors = measured([*command, str(problem), *flags, f"--out={out}"])
                if not out.exists():
                    if "no schedule found" not in errors:
                        raise RuntimeError(f"{solver} failed on {problem.name}: {errors}")
                    return Record(None, None, None, {}, seconds, megabytes)
                schedule = json.loads(out.read_text(encoding="utf-8"))
            value = self.referee(problem, schedule)
            return Record(value, schedule["status"], schedule["bound"], schedule.get("stats", {}), seconds, megabytes)

        return Record(*self.stored("".join((solver, "-", problem.stem, *flags)), measure))


def measured(command: list[str], **environment: str) -> tuple[float, float | None, str]:
    """Run a command; return its seconds, its peak megabytes and its error output."""
    began, megabytes = time.perf_counter(), None
    streams: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=os.environ | environment, **streams) as process:
        errors = process.stderr.read() if process.stderr else ""
        if sys.platform == "linux":
            megabytes = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
    return time.perf_counter() - began, megabytes, errors


def percent_above(value: float | None, reference: float | str | None) -> float:
    if value is None or reference is None:
        raise RuntimeError("a schedule that the benchmark needs was not found")
    return 100 * (value / float(reference) - 1)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Markdown, with fractions to two decimals."""
    cells = [[f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    return "\n".join("| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *cells)) + "\n"
