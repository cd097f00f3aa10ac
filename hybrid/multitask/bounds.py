"""Bottleneck bounds that hold for every schedule of a laboratory.

The samples that cannot reach a process before some head, and need some tail after it, must all fit on its machines
in between.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from hybrid.multitask.arrays import LabArrays
from lp_timing.linear import Effort, LinearProgram, solve_milp

MOST_THRESHOLDS = 12
MOST_STREAMS = 400


class _Visits(NamedTuple):
    """Each step of each stream: the samples that are released into one queue at one time."""

    stream: np.ndarray
    queue: np.ndarray
    samples: np.ndarray
    head: np.ndarray  # the earliest that a sample is ready for the step
    end: np.ndarray  # the earliest that one ends it
    fastest: np.ndarray


def _visits(lab: LabArrays) -> _Visits:
    streams: dict[tuple[float, int], int] = defaultdict(int)
    many = len(lab.arrival_time) > MOST_STREAMS  # then each queue's releases are brought forward to its first
    first_release: dict[int, float] = {}
    for time, queue, samples in zip(
        lab.arrival_time.tolist(), lab.arrival_queue.tolist(), lab.arrival_samples.tolist(), strict=True
    ):
        streams[first_release.setdefault(queue, time) if many else time, queue] += samples
    opens = np.minimum.reduceat(lab.available, lab.first_machine[:-1]).tolist()
    banks = [range(*lab.first_bank[process : process + 2]) for process in range(len(lab.visits))]
    times, rows = lab.time.tolist(), []
    for stream, ((ready, queue), samples) in enumerate(streams.items()):
        while queue >= 0:
            here = banks[lab.process[queue]]
            end = min(max(ready, opens[bank]) + times[bank] for bank in here)
            rows.append((stream, queue, samples, ready, end, min(times[bank] for bank in here)))
            ready, queue = end, lab.following[queue]
    return _Visits(*map(np.array, zip(*rows, strict=True)))


def _slack(lab: LabArrays) -> float:
    """More than rounding can gain a schedule."""
    return 1e-7 + 10 * lab.margin


def _thresholds(values: np.ndarray) -> np.ndarray:
    distinct = np.unique(values)
    return distinct[np.unique(np.linspace(0, len(distinct) - 1, MOST_THRESHOLDS).astype(int))]


def _capacity(lab: LabArrays, process: int, opens: np.ndarray, closes: np.ndarray) -> np.ndarray:
    """The most samples that a process can take in each of some windows."""
    machines = np.flatnonzero(lab.bank_process[lab.bank] == process)
    room = closes[..., None] - np.maximum(opens[..., None], lab.available[machines])
    runs = np.floor(np.maximum(room + _slack(lab), 0) / lab.time[lab.bank[machines]] * (1 + 1e-12))
    return (runs * lab.capacity[lab.bank[machines]]).sum(axis=-1)


def _earliest_finish(lab: LabArrays, process: int, opens: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """For each of some heads and amounts, when the process can have done that many."""
    machines = np.flatnonzero(lab.bank_process[lab.bank] == process)
    begin, time = np.maximum(opens[..., None], lab.available[machines]), lab.time[lab.bank[machines]]
    early, late = opens, (begin + time * np.ceil(samples[..., None] / lab.capacity[lab.bank[machines]])).min(axis=-1)
    for _ in range(45):
        middle = (early + late) / 2
        enough = _capacity(lab, process, opens, middle) >= samples
        early, late = np.where(enough, early, middle), np.where(enough, middle, late)
    # Too few are done by `early`, so it takes at least until the next run of some machine ends.
    done = np.floor(np.maximum(early[..., None] - begin + _slack(lab), 0) / time * (1 + 1e-12))
    return (begin + time * (done + 1)).min(axis=-1)


def makespan_bound(lab: LabArrays) -> float:
    visits = _visits(lab)
    last = np.flatnonzero(np.append(np.diff(visits.stream), 1))
    done = np.cumsum(visits.fastest)
    tail, bound = done[last][visits.stream] - done, float(visits.end.max())
    for process in range(len(lab.visits)):
        here = lab.process[visits.queue] == process
        heads, tails = np.meshgrid(_thresholds(visits.head[here]), _thresholds(tail[here]))
        among = (visits.head[here] >= heads[..., None]) & (tail[here] >= tails[..., None])
        samples = (among * visits.samples[here]).sum(axis=-1)
        some = samples > 0
        bound = max(bound, float((_earliest_finish(lab, process, heads[some], samples[some]) + tails[some]).max()))
    return bound


def reward_bound(lab: LabArrays, effort: Effort) -> float:
    """An LP over how far each stream's samples get: variable k counts those whose last completed step is visit k."""
    visits, program = _visits(lab), LinearProgram()
    in_time = visits.end <= lab.horizon + _slack(lab)
    first = np.searchsorted(visits.stream, visits.stream)
    earned, done = np.cumsum(lab.reward[visits.queue]), np.cumsum(visits.fastest)
    gain = earned - earned[first] + lab.reward[visits.queue[first]]
    plain_bound = float((lab.reward[visits.queue] * visits.samples)[in_time].sum())
    # HiGHS takes a tiny cost for none. So costs are scaled, and those that are tiny even then are counted in full.
    scale = float(gain.max()) or 1.0
    overlooked = float((gain * visits.samples)[in_time & (gain < 1e-5 * scale)].sum())
    for reward, possible in zip((gain / scale).tolist(), in_time.tolist(), strict=True):
        program.variable(-reward, upper=math.inf if possible else 0)
    for start in np.unique(first).tolist():
        program.row(((stop, 1) for stop in np.flatnonzero(first == start).tolist()), upper=visits.samples[start])
    # Every pair of a step and a last step that comes no sooner.
    pairs = [(step, stop) for stop in np.flatnonzero(in_time).tolist() for step in range(first[stop], stop + 1)]
    if not pairs:
        return 0.0
    step, stop = np.array(pairs).T
    head, tail, process = visits.head[step], done[stop] - done[step], lab.process[visits.queue[step]]
    for number in np.unique(process).tolist():
        here = np.flatnonzero(process == number)
        heads, tails = (each.ravel() for each in np.meshgrid(_thresholds(head[here]), _thresholds(tail[here])))
        capacities = _capacity(lab, number, heads, lab.horizon - tails)
        for least_head, least_tail, capacity in zip(heads, tails, capacities, strict=True):
            among = here[(head[here] >= least_head) & (tail[here] >= least_tail)]
            if visits.samples[np.unique(step[among])].sum() > capacity:
                program.row(zip(*np.unique(stop[among], return_counts=True), strict=True), upper=capacity)
    bound = min(overlooked - scale * solve_milp(program, effort).bound, plain_bound)
    if (
        lab.reward.max() < 1e15
        and (lab.reward == lab.reward.round()).all()
        and (unit := int(np.gcd.reduce(lab.reward.astype(np.int64))))
    ):
        return unit * math.floor(bound / unit * (1 + 1e-9) + 1e-6)
    return bound
