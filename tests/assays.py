"""Small assays for tests, and enumerations that share no code with the product."""

import math
import random
from collections import Counter
from itertools import combinations, product

from scipy.optimize import linprog


def random_assay(seed, jobs=1, capacity=1, setups=False):
    """A chain of activities, with a window between each and the next."""
    draw = random.Random(seed)
    resources = ["R", draw.choice("RS"), "S", "R"] if jobs == capacity == 1 else ["R", "S", "R"]
    activities = []
    for number, resource in enumerate(resources):
        least = draw.randint(1, 3) * (capacity if resource == "R" else 1)
        activities.append(
            {"name": f"A{number}", "resource": resource, "min_time": least, "max_time": least + draw.choice((0, 0, 1))}
        )
    windows = [
        {
            "from": f"A{number}.end",
            "to": f"A{number + 1}.start",
            "min": (least := draw.randint(0, 4)),
            "max": least + draw.choice((0, 0, 2)),
        }
        for number in range(len(resources) - 1)
    ]
    assay = {"kind": "cyclic", "max_jobs_per_cycle": jobs, "activities": activities, "windows": windows}
    assay["resources"] = [{"name": "R", "capacity": capacity}]
    last = activities[-1]["name"]
    assay["setups"] = [{"from": last, "to": "A0", "time": 1}, {"from": "A0", "to": "A0", "time": 2}] if setups else []
    return assay


def _steps(assay):
    """The least and most of each duration and window in turn."""
    steps = []
    for activity, window in zip(assay["activities"], [*assay["windows"], None], strict=True):
        steps += [(activity["min_time"], activity["max_time"])] + ([(window["min"], window["max"])] if window else [])
    return steps


def by_interleavings(assay):
    """The exact optimum for one job a cycle on single resources: an LP for each number of cycles between each pair."""
    steps, activities = _steps(assay), assay["activities"]
    setup = {(each["from"], each["to"]): each["time"] for each in assay["setups"]}

    def lag(before, after, cycles):  # end(before) + setup <= start(after) + cycles * T
        row = [(k < 2 * before + 1) - (k < 2 * after) for k in range(len(steps))]
        return [*row, -cycles], -setup.get((f"A{before}", f"A{after}"), 0)

    pairs = [
        (a, b)
        for a, b in combinations(range(len(activities)), 2)
        if activities[a]["resource"] == activities[b]["resource"]
    ]
    best = math.inf
    for turns in product(range(5), repeat=len(pairs)):
        rows = [lag(a, a, 1) for a in range(len(activities))]
        rows += [row for (a, b), z in zip(pairs, turns, strict=True) for row in (lag(a, b, -z), lag(b, a, z + 1))]
        result = linprog([0] * len(steps) + [1], *zip(*rows, strict=True), bounds=[*steps, (0, None)])
        best = min(best, result.fun if result.success else math.inf)
    return best


def in_whole_numbers(assay):
    """The best cycle for each job among the schedules whose times are all whole, by counting what each moment holds."""
    capacity, best = {"R": assay["resources"][0]["capacity"], "S": 1}, math.inf
    for lengths in product(*(range(least, most + 1) for least, most in _steps(assay))):
        held = [
            (activity["resource"], moment)
            for k, activity in enumerate(assay["activities"])
            for moment in range(sum(lengths[: 2 * k]), sum(lengths[: 2 * k + 1]))
        ]
        for jobs, cycle in product(range(1, assay["max_jobs_per_cycle"] + 1), range(1, 40)):
            for offset in range(cycle if cycle / jobs < best else 0):
                counts = Counter((at, (moment + job * offset) % cycle) for at, moment in held for job in range(jobs))
                if all(count <= capacity[at] for (at, _), count in counts.items()):
                    best = cycle / jobs
    return best
