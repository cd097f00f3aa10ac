"""How the time to read a table grows with its rows."""

import gc
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import hybrid
from experiments import generate
from experiments.runner import Runner, table

TARGETS = {"CSV": "shop", "xlsx": "shop.xlsx"}


def reading(runner: Runner) -> Iterator[str]:
    rows = []
    for name, target in TARGETS.items():
        small, large = (
            runner.stored(f"read-{name}-{count}", partial(_seconds, target, count)) for count in (10_000, 100_000)
        )
        rows.append((name, small, large, large / small))
    yield table(("format", "10,000 rows, s", "100,000 rows, s", "ratio"), rows)


def _seconds(target: str, rows: int) -> float:
    """The faster of two readings."""
    with tempfile.TemporaryDirectory() as scratch:
        path, seconds = Path(scratch) / target, []
        hybrid.convert(generate.shop(rows // 20, 20, 20, most_options=1), path)
        for _ in range(2):
            gc.collect()
            began = time.perf_counter()
            hybrid.read(path)
            seconds.append(time.perf_counter() - began)
    return min(seconds)
