"""Annealing over a continuous plan's grid, with an LP for each."""

from typing import NamedTuple

import numpy as np

from gep_rules.kernel import kernel, part
from hybrid.continuous.arrays import ContinuousArrays
from hybrid.search.chance import below, uniform
from lp_timing.continuous.periods import EPOCH, MOST_COMPILED, NONE, Layout, build, unmet_demand
from lp_timing.simplex import begin, solve

CURRENT, TRIAL, BEST = range(3)


class Annealer(NamedTuple):
    grids: np.ndarray  # with one spare row each
    periods: np.ndarray  # by grid
    costs: np.ndarray  # the current plan's priced cost; then the best one's unmet demand and cost
    waits: np.ndarray  # by period and state
    period_price: float  # keeps plans short, and so LPs quick


def new_annealer(plant: ContinuousArrays, grid: np.ndarray, most_periods: int, period_price: float) -> Annealer:
    grids = np.zeros((3, most_periods + 1, grid.shape[1]), np.int64)
    grids[:, : len(grid)] = grid
    return Annealer(
        grids,
        np.full(3, len(grid)),
        np.full(3, np.inf),
        np.zeros((most_periods, len(plant.initial)), np.bool_),
        period_price,
    )


@kernel
def _copy_row(source: np.ndarray, target: np.ndarray) -> None:
    for column in range(len(source)):
        target[column] = source[column]


@kernel
def _split(grid: np.ndarray, count: int, period: int) -> int:
    """Repeat a period, if there is room; return the new number of periods."""
    if count + 1 == len(grid):
        return count
    for later in range(count, period, -1):
        _copy_row(grid[later - 1], grid[later])
    return count + 1


@kernel
def _drop(grid: np.ndarray, count: int, period: int) -> int:
    for later in range(period + 1, count):
        _copy_row(grid[later], grid[later - 1])
    return count - 1


@kernel
def _pick(weights: np.ndarray, chance: np.ndarray) -> int:
    """Any index whose weight is not 0, or NONE."""
    chosen, seen = NONE, 0
    for index in range(len(weights)):
        if weights[index] != 0:
            seen += 1
            chosen = index if below(chance, seen) == 0 else chosen
    return chosen


@kernel
def _fill(grid: np.ndarray, first: int, stop: int, column: int, cell: int) -> None:
    for period in range(first, stop):
        grid[period, column] = cell


@part
def _book(plant: ContinuousArrays, grid: np.ndarray, first: int, stop: int, state: int, chance: np.ndarray) -> None:
    vessel = _pick(plant.may_hold[:, state], chance)
    if vessel != NONE:
        _fill(grid, first, stop, 2 * plant.units + vessel, 2 * state + (below(chance, 2) if plant.no_bypass else 0))


@part
def _assign(plant: ContinuousArrays, grid: np.ndarray, count: int, first: int, stop: int, chance: np.ndarray) -> None:
    """Give some periods a task; often with a supplier, and sometimes with a tank for the supply."""
    option = below(chance, len(plant.unit))
    if uniform(chance) < 0.15:
        _fill(grid, first, stop, plant.unit[option], NONE)
        return
    while option != NONE:
        _fill(grid, first, stop, plant.unit[option], option)
        state = _pick(plant.consumes[option], chance)
        if state == NONE or uniform(chance) < 0.4:
            return
        option = _pick(plant.produces[:, state], chance)
        if uniform(chance) < 0.3:
            sooner = max(first - 1 - below(chance, 2), 0)
            _book(plant, grid, sooner, stop, state, chance)
            first, stop = sooner, sooner + 1


@part
def _trade(plant: ContinuousArrays, grid: np.ndarray, count: int, period: int, chance: np.ndarray) -> None:
    """Two of a unit's cells change places, or all its cells of those two kinds."""
    unit, other, everywhere = below(chance, plant.units), below(chance, count), uniform(chance) < 0.4
    one, two = grid[period, unit], grid[other, unit]
    for each in range(count):
        if (everywhere or each in (period, other)) and grid[each, unit] in (one, two):
            grid[each, unit] = one + two - grid[each, unit]


@kernel
def _move(plant: ContinuousArrays, grid: np.ndarray, count: int, period: int, chance: np.ndarray) -> int:
    """Return the new number of periods."""
    kind, epochs = uniform(chance), len(plant.is_down)
    stop = min(period + 1 + int(count * uniform(chance) ** 4), count)
    if kind < 0.18:
        count = _split(grid, count, period)
        period = min(period + below(chance, 2), count - 1)
        stop = period + 1
    if kind < 0.48:
        _assign(plant, grid, count, period, stop, chance)
    elif kind < 0.56:  # a neighbour's cell spreads
        column = below(chance, grid.shape[1] - 1)
        _fill(
            grid, period, stop, column, grid[max(period - 1, 0) if below(chance, 2) else min(stop, count - 1), column]
        )
    elif kind < 0.66 and len(plant.vessel_capacity):
        state = _pick(plant.may_hold[below(chance, len(plant.vessel_capacity))], chance)
        if state != NONE:
            _book(plant, grid, period, min(stop + 1, count), state, chance)
    elif kind < 0.77:
        _trade(plant, grid, count, period, chance)
    elif kind < 0.86 and count > 1:
        _copy_row(grid[period], grid[-1])
        count = _drop(grid, count, period)
        period = below(chance, count)
        count = _split(grid, count, period)
        _copy_row(grid[-1, :-1], grid[period + below(chance, 2)])
    elif kind < 0.94 and count > 1:
        count = _drop(grid, count, period)
    elif kind < 0.98 and epochs > 1:
        count = _split(grid, count, period) if below(chance, 2) else count
        grid[period, EPOCH] = min(max(grid[period, EPOCH] + 2 * below(chance, 2) - 1, 0), epochs - 1)
        for other in range(count):
            limit = grid[period, EPOCH]
            grid[other, EPOCH] = min(grid[other, EPOCH], limit) if other < period else max(grid[other, EPOCH], limit)
    else:
        column = plant.units + below(chance, plant.units)
        _fill(grid, period, stop, column, 1 - grid[period, column])
    return count


@part
def _mark_waiting_stock(plant: ContinuousArrays, grid: np.ndarray, waits: np.ndarray) -> None:
    """By period and state: whether it lies between a use that nothing supplies and the last supply before that."""
    for state in range(waits.shape[1]):
        is_awaited = False
        for period in range(len(grid) - 1, -1, -1):
            is_made = is_used = False
            for unit in range(plant.units if plant.capacity[state] < np.inf else 0):
                option = grid[period, unit]
                is_made |= option != NONE and plant.produces[option, state] > 0
                is_used |= option != NONE and plant.consumes[option, state] > 0
            waits[period, state] = is_awaited or (is_used and not is_made)
            is_awaited = waits[period, state] and not is_made


@kernel
def _book_for_waiting_stock(plant: ContinuousArrays, grid: np.ndarray, waits: np.ndarray) -> None:
    """A change of tasks seldom pays without the tanks to match: book those that no other waiting stock needs."""
    _mark_waiting_stock(plant, grid, waits)
    cells = grid[:, 2 * plant.units : 2 * plant.units + plant.tanks]
    for state in range(waits.shape[1]):
        first = 0
        for stop in range(len(grid) + 1):
            if stop < len(grid) and waits[stop, state]:
                continue
            chosen, most = NONE, -1
            for tank in range(plant.tanks if stop > first else 0):
                fit = 0 if plant.may_hold[tank, state] else -len(grid) - 1
                for period in range(first, stop):
                    held = cells[period, tank] >> 1
                    fit += 1 if held == state else -len(grid) if held != NONE and waits[period, held] else 0
                chosen, most = (tank, fit) if fit > most else (chosen, most)
            if chosen != NONE:
                _fill(cells, first, stop, chosen, 2 * state)
            first = stop + 1


@kernel
def anneal_steps(
    plant: ContinuousArrays, layout: Layout, annealer: Annealer, heat: float, steps: int, chance: np.ndarray
) -> None:
    grids, periods, costs = annealer.grids, annealer.periods, annealer.costs
    trial = grids[TRIAL]
    for _ in range(steps):
        count, is_changed = periods[CURRENT], costs[0] == np.inf
        for period in range(count):
            _copy_row(grids[CURRENT, period], trial[period])
        period = below(chance, count)
        while costs[0] < np.inf:
            count = _move(plant, trial, count, period, chance)
            if uniform(chance) > 0.3:
                break
            period = min(max(period + below(chance, 3) - 1, 0), count - 1)
        if plant.tanks and not plant.no_bypass and not is_changed and uniform(chance) < 0.8:
            _book_for_waiting_stock(plant, trial[:count], annealer.waits)
        for period in range(count):
            for column in range(trial.shape[1]):
                if column < plant.units and plant.is_down[trial[period, EPOCH], column]:
                    trial[period, column] = NONE
                is_changed |= trial[period, column] != grids[CURRENT, period, column]
        if not is_changed and count == periods[CURRENT]:
            continue
        fixed, crowding = build(plant, trial[:count], layout), annealer.period_price * count
        if fixed == np.inf or layout.basis.size[0] > MOST_COMPILED:
            continue
        cutoff = costs[0] - crowding - heat * np.log(1 - uniform(chance)) + 1e-7
        cost = solve(layout.basis, layout.rows, fixed + begin(layout.basis), cutoff)
        if cost < np.inf:
            unmet, costs[0] = unmet_demand(plant, layout), cost + crowding
            is_best = (unmet, cost) < (costs[1], costs[2])
            costs[1], costs[2] = (unmet, cost) if is_best else (costs[1], costs[2])
            for target in (CURRENT, BEST if is_best else CURRENT):
                periods[target] = count
                for period in range(count):
                    _copy_row(trial[period], grids[target, period])
