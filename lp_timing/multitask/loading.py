"""The batch-size LP: with the runs fixed in time, the best loads are a multi-commodity flow.

A variable is the load of one queue in one run. Beside each stands the stock that it leaves in the queue, so that
no run takes samples before they come. For a horizon the LP maximises the reward; for makespan it finishes every
sample and empties the latest runs as far as it can. Its loads are then made whole, and the runs start earliest.
"""

from typing import NamedTuple

import numpy as np

from lp_timing.kernel import kernel
from lp_timing.linear import Effort, LinearProgram, solve_lp
from lp_timing.multitask.runs import Lab, Runs, Supply, complete, ends, started_earliest, supply

STEEPNESS = 6.0  # for makespan, a load at the very end costs e^6 times one that is a path's length earlier


def possible_loads(lab: Lab, runs: Runs) -> Runs:
    """The runs with a load, of their present size or 0, for each queue that they could serve."""
    end, bank = ends(lab, runs), lab.bank[runs.machine]
    if lab.single_tasking:
        return runs
    process = lab.bank_process[bank]
    by_process = [np.flatnonzero(process == number) for number in range(len(lab.visits))]
    first_ready = np.full(len(lab.process) + 1, np.inf)
    np.minimum.at(first_ready, lab.arrival_queue, lab.arrival_time)
    # Using a later run than now would raise a turnaround penalty, which no LP can price.
    last_end = np.where(lab.penalty > 0, 0.0, np.inf)
    np.maximum.at(last_end, runs.load_queue, end[runs.load_run])
    chosen = [np.empty(0, np.int64)] * len(lab.process)
    for queue in lab.last_steps_first[::-1].tolist():
        here = by_process[lab.process[queue]]
        chosen[queue] = here = here[
            (runs.start[here] >= first_ready[queue] - lab.margin) & (end[here] <= last_end[queue])
        ]
        first_ready[lab.following[queue]] = min(first_ready[lab.following[queue]], end[here].min(initial=np.inf))
    key = np.sort(np.concatenate([here * len(chosen) + queue for queue, here in enumerate(chosen)]))
    samples = np.zeros(len(key), np.int64)
    samples[np.searchsorted(key, runs.load_run * len(chosen) + runs.load_queue)] = runs.load_samples
    return Runs(runs.machine, runs.start, key // len(chosen), (key % len(chosen)).astype(np.uint32), samples)


def loading_program(lab: Lab, runs: Runs, path_time: float) -> LinearProgram:
    """Variable k is load k of `possible_loads`; the stocks follow."""
    count, end, bank = len(runs.load_run), ends(lab, runs), lab.bank[runs.machine]
    order = np.argsort(runs.load_queue, kind="stable")  # row r is the stock balance at load order[r]
    queue, start = runs.load_queue[order], runs.start[runs.load_run[order]]
    first_row = np.searchsorted(queue, np.arange(len(lab.process) + 1))
    source = supply(lab, runs)
    lot_row = np.full(len(source.time), -1)  # the first load that each lot is in time for
    for number in np.flatnonzero(np.diff(first_row)).tolist():
        lots, rows = slice(*source.first[number : number + 2]), slice(*first_row[number : number + 2])
        row = rows.start + np.searchsorted(start[rows], source.time[lots] - lab.margin)
        lot_row[lots] = np.where(row < rows.stop, row, -1)
    released, made = (lot_row >= 0) & (source.load < 0), (lot_row >= 0) & (source.load >= 0)
    every, carried = np.arange(count), np.flatnonzero(queue[1:] == queue[:-1])
    blocks = [
        (every, order, 1.0),
        (every, count + every, 1.0),
        (carried + 1, count + carried, -1.0),
        (lot_row[made], source.load[made], -1.0),
        (count + runs.load_run, every, 1.0),
    ]
    balance = np.bincount(lot_row[released], source.samples[released], count)
    row_lower, row_upper = np.append(balance, lab.min_load[bank]), np.append(balance, lab.capacity[bank])
    if lab.horizon < np.inf:
        cost = (
            -lab.reward[runs.load_queue] / (lab.reward.max() / 5 or 1) * (1 - 1e-5 * end[runs.load_run] / lab.horizon)
        )  # sooner, if all is equal
    else:
        finishing = np.flatnonzero(lab.following[runs.load_queue] < 0)
        blocks.append((np.full(len(finishing), len(row_lower)), finishing, 1.0))
        row_lower, row_upper = (np.append(bounds, lab.arrival_samples.sum()) for bounds in (row_lower, row_upper))
        cost = np.exp(STEEPNESS * np.maximum((end[runs.load_run] - end.max()) / path_time, -2))
        cost += 1e-3 * end[runs.load_run] / end.max()
    return LinearProgram.from_entries(np.append(cost, np.zeros(count)), blocks, row_lower, row_upper)


def lp_seconds(lab: Lab, runs: Runs) -> float:
    """About how long the LP takes, from its size alone, so that the answer is the same on every machine."""
    queues = np.diff(lab.first_queue)[lab.bank_process[lab.bank[runs.machine]]]
    loads = len(runs.load_run) if lab.single_tasking else int(queues.sum())
    return 0.002 + (3e-5 * loads + 1e-8 * loads**2) * (1 if lab.horizon < np.inf else 2)


def best_loading(lab: Lab, candidates: Runs, path_time: float, solver: str, effort: Effort) -> Runs | None:
    """Whole loads near the LP's optimum, timed earliest; None if the LP fails or a minimum load is lost."""
    values = solve_lp(loading_program(lab, candidates, path_time), solver, effort)
    if values is None:
        return None
    return _whole_loading(lab, candidates, values)


def compile_loading(lab: Lab, runs: Runs) -> None:
    _whole_loading(lab, runs, runs.load_samples.astype(float))
    started_earliest(lab, runs)


def _whole_loading(lab: Lab, candidates: Runs, values: np.ndarray) -> Runs | None:
    runs = candidates._replace(load_samples=np.zeros_like(candidates.load_samples))
    source, queues = supply(lab, runs), len(lab.process)
    ledger = _Ledger(source.first.copy(), np.zeros(queues, np.int64), np.zeros(queues))
    _make_whole(lab, runs, np.searchsorted(runs.load_run, np.arange(len(runs.start) + 1)), values, source, ledger)
    return complete(lab, runs)


class _Ledger(NamedTuple):
    """By queue."""

    drawn: np.ndarray  # its next lot
    waiting: np.ndarray
    owed: np.ndarray  # what the LP has loaded so far, less what whole loads have


@kernel
def _make_whole(
    lab: Lab, runs: Runs, first_load: np.ndarray, wanted: np.ndarray, source: Supply, ledger: _Ledger
) -> None:
    """Run by run, load the whole part of what each queue is owed, then fill it up, largest remainder first."""
    for run in range(len(runs.start)):
        room = lab.capacity[lab.bank[runs.machine[run]]]
        for load in range(first_load[run], first_load[run + 1]):
            queue = runs.load_queue[load]
            while (
                ledger.drawn[queue] < source.first[queue + 1]
                and source.time[ledger.drawn[queue]] <= runs.start[run] + lab.margin
            ):
                maker = source.load[ledger.drawn[queue]]
                ledger.waiting[queue] += source.samples[ledger.drawn[queue]] if maker < 0 else runs.load_samples[maker]
                ledger.drawn[queue] += 1
            ledger.owed[queue] += wanted[load]
            samples = max(min(int(min(ledger.owed[queue], wanted[load]) + 1e-6), ledger.waiting[queue], room), 0)
            runs.load_samples[load], room = samples, room - samples
            ledger.owed[queue] -= samples
            ledger.waiting[queue] -= samples
        while room:
            is_used = room < lab.capacity[lab.bank[runs.machine[run]]]
            neediest, need = -1, -np.inf if is_used and lab.horizon == np.inf else 1e-6
            for load in range(first_load[run], first_load[run + 1]):
                if ledger.waiting[runs.load_queue[load]] and ledger.owed[runs.load_queue[load]] > need:
                    neediest, need = load, ledger.owed[runs.load_queue[load]]
            if neediest < 0:
                break
            queue = runs.load_queue[neediest]
            samples = min(max(int(need), 1) if need > 1e-6 else room, ledger.waiting[queue], room)
            runs.load_samples[neediest], room = runs.load_samples[neediest] + samples, room - samples
            ledger.owed[queue] -= samples
            ledger.waiting[queue] -= samples
