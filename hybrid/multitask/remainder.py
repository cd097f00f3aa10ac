"""What is left of a laboratory once the runs started before some time are fixed.

Samples that are part of the way along their path carry over, and a running machine is available when it ends.
"""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

from hybrid.family import Remainder, Schedule
from hybrid.files.document import LARGEST, Node
from hybrid.multitask.check import check, loads_of
from hybrid.multitask.problem import Laboratory, Lot, Order
from hybrid.multitask.summary import outcomes
from hybrid.settings import Settings


def remainder(lab: Laboratory, previous: Node, settings: Settings) -> Remainder:
    now, horizon, names = settings.now or 0.0, settings.horizon_for(lab), {order.name for order in lab.orders}
    runs = sorted(map(plain_run, previous["runs"].elements("run")), key=lambda run: run["start"])
    current: list[dict[str, Any]] = [
        run | {"loads": loads} for run in runs if (loads := [load for load in run["loads"] if load["order"] in names])
    ]
    kept = [run for run in current if run["start"] < now]
    so_far = {
        "runs": kept,
        "now": now,
        "horizon": LARGEST if horizon is None else horizon,
        "single_tasking": settings.single_tasking,
    }
    reward = check(lab, Node(so_far, previous.origin), "throughput")

    busy_until: dict[str, float] = defaultdict(lambda: now)
    for run in runs:
        if run["start"] < now:  # a run of cancelled orders still goes on to its end
            busy_until[run["machine"]] = max(busy_until[run["machine"]], run["end"])
    visits: dict[tuple[str, int], list[tuple[float, int]]] = defaultdict(list)
    for run in kept:
        for load in run["loads"]:
            visits[load["order"], load["step"]].append((run["end"], load["samples"]))
    machines = tuple(
        machine._replace(available=max(machine.available, busy_until[machine.name])) for machine in lab.machines
    )
    orders = tuple(rest for order in lab.orders if (rest := _rest_of(order, visits, now)).carried)

    def merge(body: Schedule) -> Schedule:
        rows = kept + body.get("runs", [])
        return {"horizon": horizon, "single_tasking": settings.single_tasking, "runs": rows} | outcomes(
            lab, rows, horizon
        )

    offset, floor = (0.0, max((run["end"] for run in kept), default=0)) if horizon is None else (-reward, -math.inf)
    left = replace(lab, machines=machines, orders=orders) if orders else None
    return Remainder(
        left, offset, floor, merge, {"runs": runs}, merge({"runs": [run for run in current if run["start"] >= now]})
    )


def plain_run(node: Node) -> dict[str, Any]:
    loads = [{"order": order, "step": step, "samples": samples} for order, step, samples in loads_of(node) if samples]
    return {
        "machine": node["machine"].text(),
        "start": node["start"].number(),
        "end": node["end"].number(),
        "loads": loads,
    }


def _rest_of(order: Order, visits: dict[tuple[str, int], list[tuple[float, int]]], now: float) -> Order:
    """The samples that wait for each step are the last to have come, as those that have gone on were there first."""
    lots, supply = [], [(order.release, order.samples)]
    for step in range(1, len(order.path) + 1):
        gone = sum(samples for _, samples in visits[order.name, step])
        for time, samples in supply:
            if samples > gone:
                lots.append(Lot(step, max(time, now), samples - gone))
            gone = max(gone - samples, 0)
        supply = sorted(visits[order.name, step])
    ends = tuple(
        max((end for end, _ in visits[order.name, step]), default=0.0) for step in range(1, len(order.path) + 1)
    )
    return order._replace(carried=tuple(lots), last_ends=ends)
