"""Small laboratories for tests, and a time-indexed MILP that shares no code with the product."""

import math
import random

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

EXTRAS = ("min_load", "releases", "revisits", "unlike", "weights")


def simple_lab(machines, orders, **fields):
    """Machines are (process, capacity, time) and orders (samples, path), each with an optional dict of more."""
    return {
        "kind": "multitask",
        "machines": [
            {"name": f"M{number}", "process": process, "capacity": capacity, "time": time} | dict(*more)
            for number, (process, capacity, time, *more) in enumerate(machines, 1)
        ],
        "orders": [
            {"name": f"O{number}", "samples": samples, "path": list(path)} | dict(*more)
            for number, (samples, path, *more) in enumerate(orders, 1)
        ],
    } | fields


def random_lab(seed, extras=(), orders=2, most_samples=6):
    draw = random.Random(seed)
    machines = []
    for process in "AB" + ("AB" if "unlike" in extras else "C"):
        capacity = draw.randint(2, 6)
        more = {"min_load": draw.randint(0, capacity // 2 + 1)} if "min_load" in extras else {}
        more |= {"available": draw.randint(0, 2)} if "releases" in extras else {}
        machines.append((process, capacity, draw.randint(1, 3), more))
    processes, rows = sorted({machine[0] for machine in machines}), []
    for _ in range(orders):
        path = draw.choices(processes, k=3) if "revisits" in extras else draw.sample(processes, 2)
        more = {"release": draw.randint(0, 3)} if "releases" in extras else {}
        more |= {"weight": draw.randint(1, 3)} if "weights" in extras else {}
        rows.append((draw.randint(2, most_samples), path, more))
    return simple_lab(machines, rows, horizon=draw.randint(4, 8))


def optimum(lab, objective, single_tasking=False, longest=24):
    """The best value over all whole start times; infinity if no makespan up to `longest` is possible."""
    horizon = longest if objective == "makespan" else lab["horizon"]
    cost, upper, rows = [], [], []

    def variable(price=0.0, most=math.inf):
        cost.append(price)
        upper.append(most)
        return len(cost) - 1

    makespan = variable(objective == "makespan")
    steps = [(order, step) for order in lab["orders"] for step in range(len(order["path"]))]
    loads = {(order["name"], step): [] for order, step in steps}
    latest = {
        (order["name"], step): variable(order.get("weight", 1) * (0.05 if step + 1 == len(order["path"]) else 0.025))
        for order, step in steps
        if objective == "turnaround"
    }
    for machine in lab["machines"]:
        time, capacity = machine["time"], machine["capacity"]
        starts = {start: variable(most=1) for start in range(machine.get("available", 0), horizon - time + 1)}
        for start, used in starts.items():
            rows.append(({starts[s]: 1 for s in range(start, start + time) if s in starts}, 0, 1))
            rows.append(({makespan: 1, used: -(start + time)}, 0, math.inf))
            here, present = [], {}
            for order, step in steps:
                if order["path"][step] == machine["process"] and start >= order.get("release", 0):
                    reward = order.get("weight", 1) * (5 if step + 1 == len(order["path"]) else 1)
                    here.append(variable(0 if objective == "makespan" else -reward))
                    loads[order["name"], step].append((here[-1], start, start + time))
                    if single_tasking or latest:
                        present[switch := variable(most=1)] = 1
                        rows.append(({switch: capacity, here[-1]: -1}, 0, math.inf))
                    if latest:
                        rows.append(({latest[order["name"], step]: 1, switch: -(start + time)}, 0, math.inf))
            rows.append((dict.fromkeys(here, 1) | {used: -capacity}, -math.inf, 0))
            rows.append((dict.fromkeys(here, 1) | {used: -machine.get("min_load", 0)}, 0, math.inf))
            if single_tasking:
                rows.append((present, 0, 1))
    for order, step in steps:
        own = loads[order["name"], step]
        rows.append(({load: 1 for load, _, _ in own}, order["samples"] * (objective == "makespan"), order["samples"]))
        for now in range(horizon if step else 0):
            made = {load: 1 for load, _, end in loads[order["name"], step - 1] if end <= now}
            rows.append((made | {load: -1 for load, start, _ in own if start <= now}, 0, math.inf))
    matrix = np.zeros((len(rows), len(cost)))
    for index, (terms, _, _) in enumerate(rows):
        matrix[index, list(terms)] = list(terms.values())
    limits = LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows])
    result = milp(cost, constraints=limits, bounds=Bounds(0, upper), integrality=1, options={"mip_rel_gap": 0})
    return round(result.fun if objective == "makespan" else -result.fun, 4) if result.success else math.inf
