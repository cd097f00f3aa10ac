"""The LP of a batch plan, solved by the compiled simplex method.

Its variables are the batch sizes alone. Times are longest paths, so a pass over the line finds the row that is most
broken: a shortage, an overflow, or a path that is too long. Unmet demand has a price.
"""

from typing import NamedTuple

import numpy as np

from lp_timing.batch.line import (
    NONE,
    Line,
    Plant,
    batch_of,
    is_start,
    new_line,
    sort_by_time,
    start_earliest,
    worst_overflow,
)
from lp_timing.kernel import kernel, part
from lp_timing.simplex import (
    PIVOTS_PER_VARIABLE,
    Basis,
    Rows,
    add_term,
    add_variable,
    begin,
    impose,
    keep_rows,
    new_basis,
    new_rows,
    nudge,
    worst_bound,
)

MOST_FREE = 250  # batches; beyond it a general solver is faster
TOLERANCE = 1e-9
MISSED, COST, PRICED = range(3)


class Sizer(NamedTuple):
    line: Line
    basis: Basis  # the makespan, each demand's shortfall, and the free sizes
    rows: Rows
    variable: np.ndarray  # by batch, or NONE if its size stays as it is
    outcome: np.ndarray  # the unmet demand, the cost, and the cost with the unmet demand priced in


def new_sizer(plant: Plant, batches: int) -> Sizer:
    basis = new_basis(min(batches, MOST_FREE) + len(plant.demanded) + 1)
    return Sizer(
        new_line(plant, batches), basis, new_rows(1, 2 * batches + 2), np.zeros(batches, np.int64), np.zeros(3)
    )


@part
def _add_size(sizer: Sizer, batch: int, factor: float) -> None:
    if sizer.variable[batch] != NONE and factor != 0:
        add_term(sizer.rows, sizer.variable[batch], factor)


@kernel
def _write_stock(plant: Plant, sizer: Sizer, state: int, first: int, last: int, only_emptied: bool) -> None:
    """What a stretch of events adds to a state; if `only_emptied`, without what can stay in its unit."""
    line = sizer.line
    keep_rows(sizer.rows, 0)
    for place in range(max(first, 0), last + 1):
        batch = batch_of(line.events[place])
        if is_start(line.events[place]):
            _add_size(sizer, batch, -plant.consumes[line.option[batch], state])
        elif not only_emptied or NONE < line.following[batch] <= batch_of(line.events[last]):
            _add_size(sizer, batch, plant.produces[line.option[batch], state])


@part
def _write_path(plant: Plant, sizer: Sizer, latest: int) -> None:
    keep_rows(sizer.rows, 0)
    add_term(sizer.rows, 0, 1.0)
    event = 2 * latest
    while event != NONE:
        if not is_start(event):
            _add_size(sizer, batch_of(event), -plant.time_per_amount[sizer.line.option[batch_of(event)]])
        event = sizer.line.cause[batch_of(event)]


@part
def _write_a_broken_row(plant: Plant, sizer: Sizer) -> float:
    """Return the change that its sum needs, or 0 if none is broken."""
    line, value = sizer.line, sizer.basis.value
    for batch in range(line.batches[0]):
        if sizer.variable[batch] != NONE:
            line.size[batch] = value[sizer.variable[batch]]
    latest, place, state, shortage = start_earliest(plant, line)
    overrun = 0.0 if latest == NONE else line.end[latest] - value[0]
    for index in range(len(plant.demanded)):
        wanted = plant.demanded[index]
        unmet = plant.demand[wanted] - line.stock[wanted] - value[1 + index]
        if unmet > max(shortage, overrun, TOLERANCE):
            _write_stock(plant, sizer, wanted, 0, 2 * line.batches[0] - 1, False)
            add_term(sizer.rows, 1 + index, 1.0)
            return unmet
    if shortage > max(overrun, TOLERANCE):
        _write_stock(plant, sizer, state, 0, place, False)
        return shortage
    if overrun > TOLERANCE:
        _write_path(plant, sizer, latest)
        return overrun
    if plant.has_limits:
        first, last, state, overflow = worst_overflow(plant, line, line.events)
        if overflow > TOLERANCE:
            _write_stock(plant, sizer, state, first, last, True)
            return -overflow
    return 0.0


@part
def _guard_an_overflow(plant: Plant, line: Line) -> bool:
    """A unit waits for room only once it is seen to need to, which leaves ample tanks no say in the timing."""
    sort_by_time(line)
    if not plant.has_limits:
        return False
    _, place, _, overflow = worst_overflow(plant, line, line.by_time)
    if overflow <= 10 * TOLERANCE:
        return False
    if not line.guarded[batch_of(line.by_time[place])]:
        line.guarded[batch_of(line.by_time[place])] = True
    else:
        for batch in range(line.batches[0]):
            line.guarded[batch] = True
    return True


@part
def _declare(plant: Plant, sizer: Sizer) -> float:
    """Number the free batches' variables; return the cost of the others."""
    line, basis, cost = sizer.line, sizer.basis, 0.0
    basis.size[0] = 0
    add_variable(basis, 1.0 if plant.horizon == np.inf else -nudge(0), 0.0, plant.horizon)
    for state in plant.demanded:
        add_variable(basis, plant.shortfall_price[state], 0.0, np.inf)
    for batch in range(line.batches[0]):
        option = line.option[batch]
        if sizer.variable[batch] == NONE or basis.size[0] == len(basis.cost):
            sizer.variable[batch] = NONE
            cost -= plant.worth[option] * line.size[batch]
        else:
            gain = plant.worth[option] + nudge(batch)
            sizer.variable[batch] = add_variable(basis, -gain, plant.min_batch[option], plant.max_batch[option])
    return cost


@kernel
def size_batches(plant: Plant, sizer: Sizer, cutoff: float) -> bool:
    """Solve for the batches whose `variable` is not NONE. False if the priced cost cannot stay within the cutoff."""
    line, basis = sizer.line, sizer.basis
    cost = _declare(plant, sizer) + begin(basis)
    for _ in range(PIVOTS_PER_VARIABLE * (basis.size[0] + 2)):
        if cost > cutoff or cost == np.inf:
            return False
        change = worst_bound(basis, sizer.rows)
        if change == 0:
            change = _write_a_broken_row(plant, sizer)
        if change != 0:
            cost += impose(basis, sizer.rows, 0, change)
        elif not _guard_an_overflow(plant, line):
            assess(plant, line, sizer.outcome)
            return True
    return False


@kernel
def assess(plant: Plant, line: Line, outcome: np.ndarray) -> None:
    latest, _, _, _ = start_earliest(plant, line)
    missed = penalty = 0.0
    cost = line.end[latest] if plant.horizon == np.inf and latest != NONE else 0.0
    for batch in range(line.batches[0]):
        cost -= plant.worth[line.option[batch]] * line.size[batch]
    for state in plant.demanded:
        unmet = plant.demand[state] - line.stock[state]
        if unmet > 100 * TOLERANCE:
            missed, penalty = missed + unmet, penalty + unmet * plant.shortfall_price[state]
    outcome[MISSED], outcome[COST], outcome[PRICED] = missed, cost, cost + penalty
