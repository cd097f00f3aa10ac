"""Seeded random problems, as documents that `hybrid.read` takes, and random plans."""

import random
from typing import Any

import numpy as np

from hybrid.jobshop.arrays import ShopArrays


def shop(jobs: int, steps: int, machines: int, seed: int = 0, most_options: int = 3) -> dict[str, Any]:
    """A flexible job shop whose options differ in both time and power."""
    draw = random.Random(seed)
    names = [f"M{number}" for number in range(1, machines + 1)]

    def machine(name: str) -> dict[str, Any]:
        idle_power = round(draw.uniform(0.2, 0.9), 1)
        return {"name": name, "idle_power": idle_power, "restart_energy": round(idle_power * draw.randint(10, 30), 1)}

    def operation() -> dict[str, Any]:
        usual = draw.randint(5, 99)
        options = [
            {"machine": name, "time": round(usual * draw.uniform(0.8, 1.25)), "power": round(draw.uniform(0.15, 0.85), 2)}
            for name in draw.sample(names, draw.randint(1, min(most_options, machines)))
        ]
        return {"options": options}

    return {
        "kind": "jobshop",
        "name": f"shop-{jobs}x{steps}x{machines}-{seed}",
        "source": "generated",
        "facility_power": 1,
        "machines": [machine(name) for name in names],
        "jobs": [{"name": f"J{job + 1}", "operations": [operation() for _ in range(steps)]} for job in range(jobs)],
    }


def plan(arrays: ShopArrays, draw: np.random.Generator) -> np.ndarray:
    """Random machines, with the jobs interleaved at random. Forbidden pairs are ignored."""
    options = arrays.first_option[:-1] + draw.integers(np.diff(arrays.first_option))
    turns = np.argsort(draw.permutation(arrays.job[options]), kind="stable")
    return options[np.argsort(turns)].astype(np.uint32)
