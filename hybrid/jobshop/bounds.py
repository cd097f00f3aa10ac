"""Lower bounds that hold for every schedule of a shop, from its jobs and its machines."""

import math
from typing import NamedTuple

import numpy as np

from hybrid.jobshop.arrays import ShopArrays
from hybrid.jobshop.parse import earliest_end
from hybrid.jobshop.problem import JobShop
from lp_timing.jobshop.passes import MAKESPAN, TARDINESS

MOST_GROUPS = 200


class Windows(NamedTuple):
    """By operation: its least time, and the least time that passes before its start and after its end."""

    fastest: np.ndarray
    head: np.ndarray
    tail: np.ndarray


def windows(shop: ShopArrays) -> Windows:
    fastest = np.minimum.reduceat(shop.time, shop.first_option[:-1])
    head, tail = np.empty_like(fastest), np.empty_like(fastest)
    for job, release in enumerate(shop.release):
        steps = slice(shop.first_operation[job], shop.first_operation[job + 1])
        done = np.cumsum(fastest[steps])
        head[steps], tail[steps] = release + done - fastest[steps], done[-1] - done
    return Windows(fastest, head, tail)


def quick_bound(problem: JobShop, shop: ShopArrays, makespan: float) -> float:
    """For the shop's objective, given `makespan_bound`."""
    if shop.objective == TARDINESS:
        return float((shop.weight * np.maximum(_job_ends(problem) - shop.soft_due, 0)).sum())
    if shop.objective == MAKESPAN:
        return makespan
    return float(np.minimum.reduceat(shop.energy, shop.first_option[:-1]).sum() + shop.facility_power * makespan)


def makespan_bound(problem: JobShop, shop: ShopArrays, busiest_span: float) -> float:
    """Given `machine_bound`."""
    return rounded_up(max(float(_job_ends(problem).max()), busiest_span), time_step(shop))


def _job_ends(problem: JobShop) -> np.ndarray:
    machines = {machine.name: machine for machine in problem.machines}
    return np.array([earliest_end(job, machines) for job in problem.jobs], float)


def machine_bound(shop: ShopArrays) -> float:
    """A group of machines must do all the work that can go nowhere else, after some heads and before some tails."""
    fastest, head, tail = windows(shop)
    able = np.zeros((len(fastest), len(shop.idle_power)), bool)
    able[shop.operation, shop.machine] = True
    sets, members, counts = np.unique(able, axis=0, return_inverse=True, return_counts=True)
    commonest = sets[np.argsort(-counts / sets.sum(axis=1), kind="stable")[:MOST_GROUPS]]
    bound = 0.0
    for group in (*commonest, able.any(axis=0)):
        inside = ~np.any(sets[members][:, ~group], axis=1)
        size = min(int(group.sum()), int(inside.sum()))
        # Each machine that is used has a first and a last operation of its own; fewer might be used.
        waits = np.cumsum(np.sort(head[inside])[:size] + np.sort(tail[inside])[:size])
        bound = max(bound, float(((fastest[inside].sum() + waits) / np.arange(1, size + 1)).min()))
        if size == 1:
            bound = max(bound, _one_machine_bound(fastest[inside], head[inside], tail[inside]))
    return bound


def _one_machine_bound(time: np.ndarray, head: np.ndarray, tail: np.ndarray) -> float:
    """The operations with at least some head and at least some tail take all their time in between."""
    order = np.argsort(-head)
    time, head, tail = time[order], head[order], tail[order]
    bound = 0.0
    for least_tail in np.unique(np.quantile(tail, np.linspace(0, 1, 40), method="lower")):
        among = tail >= least_tail
        bound = max(bound, float((head[among] + np.cumsum(time[among])).max() + least_tail))
    return bound


def time_step(shop: ShopArrays) -> float:
    """A step of which every earliest start and end is a multiple, or 0 if there is none."""
    times = np.concatenate((shop.time, shop.release, shop.opening, shop.down_end, np.unique(shop.changeover)))
    for scale in (1, 10, 100, 1000):
        whole = np.round(times * scale)
        if (abs(whole - times * scale) <= 1e-15 * whole).all():
            return int(np.gcd.reduce(whole.astype(np.int64))) / scale
    return 0.0


def rounded_up(bound: float, step: float) -> float:
    return step * math.ceil(bound / step * (1 - 1e-12) - 1e-5) if step and math.isfinite(bound) else bound
