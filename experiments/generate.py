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
            {
                "machine": name,
                "time": round(usual * draw.uniform(0.8, 1.25)),
                "power": round(draw.uniform(0.15, 0.85), 2),
            }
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


def laboratory(orders: int, processes: int, paths: int, seed: int = 0, days: int = 1) -> dict[str, Any]:
    """A laboratory with a little over `days` of work for each process, so that all are about as busy as each other."""
    draw = random.Random(seed)
    names = [f"P{number}" for number in range(1, processes + 1)]
    routes = [draw.sample(names, draw.randint(min(4, processes), min(9, processes))) for _ in range(paths)]
    rows = [(f"O{number}", draw.randint(50, 80), draw.choice(routes)) for number in range(1, orders + 1)]
    machines: list[dict[str, Any]] = []
    for process in names:
        count, time = draw.randint(1, 3) * max(orders // 500, 1), draw.randint(20, 220)
        visits = sum(samples for _, samples, path in rows if process in path)
        capacity = max(round(visits * time / count / days / draw.uniform(1500, 2000)), 1)
        for _ in range(count):
            machines.append({"name": f"J{len(machines) + 1}", "process": process, "capacity": capacity, "time": time})
    return {
        "kind": "multitask",
        "name": f"lab-{orders}x{processes}x{paths}-{seed}",
        "source": "generated",
        "horizon": 1440,
        "machines": machines,
        "orders": [{"name": name, "samples": samples, "path": path} for name, samples, path in rows],
    }


def plan(arrays: ShopArrays, draw: np.random.Generator) -> np.ndarray:
    """Random machines, with the jobs interleaved at random. Forbidden pairs are ignored."""
    options = arrays.first_option[:-1] + draw.integers(np.diff(arrays.first_option))
    turns = np.argsort(draw.permutation(arrays.job[options]), kind="stable")
    return options[np.argsort(turns)].astype(np.uint32)
