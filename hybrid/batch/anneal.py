"""Annealing over a batch plan's steps, with an LP for each. Any list of steps is a plan, so moves just edit it."""

from typing import NamedTuple

import numpy as np

from gep_rules.kernel import kernel, part
from hybrid.batch.arrays import BatchArrays
from hybrid.search.chance import below, uniform
from lp_timing.batch.line import NONE, ending, read_steps, write_steps
from lp_timing.batch.sizing import COST, MISSED, PRICED, Sizer, size_batches

FREE = -1.0  # as a size: the LP must choose it


class Steps(NamedTuple):
    length: np.ndarray
    step: np.ndarray
    size: np.ndarray


class Annealer(NamedTuple):
    current: Steps
    trial: Steps
    best: Steps
    costs: np.ndarray  # the current plan's priced cost; then the best one's unmet demand and cost
    window: int  # the LP frees the batches within so many steps of a move, and as many at the plan's end
    batch_price: float  # keeps idle batches from piling up


def new_annealer(steps: np.ndarray, sizes: np.ndarray, room: int, window: int, batch_price: float) -> Annealer:
    def copy() -> Steps:
        return Steps(
            np.array([len(steps)]), np.pad(steps, (0, room - len(steps))), np.pad(sizes, (0, room - len(steps)))
        )

    return Annealer(copy(), copy(), copy(), np.full(3, np.inf), window, batch_price)


@kernel
def _insert(plan: Steps, place: int, step: int) -> None:
    if plan.length[0] < len(plan.step):
        place = min(max(place, 0), plan.length[0])
        for later in range(plan.length[0], place, -1):
            plan.step[later], plan.size[later] = plan.step[later - 1], plan.size[later - 1]
        plan.step[place], plan.size[place] = step, FREE
        plan.length[0] += 1


@kernel
def _remove(plan: Steps, place: int) -> int:
    step = plan.step[place]
    plan.length[0] -= 1
    for later in range(place, plan.length[0]):
        plan.step[later], plan.size[later] = plan.step[later + 1], plan.size[later + 1]
    return step


@kernel
def _next_on(units: np.ndarray, plan: Steps, place: int, unit: int) -> int:
    """The first step of a unit from a place on, or the number of steps."""
    while (
        place < plan.length[0]
        and (units[plan.step[place]] if plan.step[place] >= 0 else ending(plan.step[place])) != unit
    ):
        place += 1
    return place


@kernel
def _take_batch(units: np.ndarray, plan: Steps, place: int) -> int:
    """Remove the batch that starts at a place; return how many steps it spanned."""
    end = _next_on(units, plan, place + 1, units[plan.step[place]])
    if end < plan.length[0] and plan.step[end] < 0:
        _remove(plan, end)
    _remove(plan, place)
    return end - place


@kernel
def _put_batch(units: np.ndarray, plan: Steps, place: int, option: int, span: int, waits: bool) -> None:
    """If it `waits`, it comes after the batch that its unit is running; otherwise that one ends first."""
    place = min(max(place, 0), plan.length[0])
    end = _next_on(units, plan, place, units[option])
    if end < plan.length[0] and plan.step[end] < 0:
        if waits:
            place = end + 1
        else:
            _remove(plan, end)
    _insert(plan, place, option)
    _insert(plan, min(place + span, _next_on(units, plan, place + 1, units[option])), ending(units[option]))


@part
def _offset(reach: int, chance: np.ndarray) -> int:
    return (1 + int(reach * uniform(chance) ** 2)) * (2 * below(chance, 2) - 1)


@kernel
def _like(groups: np.ndarray, option: int, chance: np.ndarray) -> int:
    """Another option of the same group, if there is one."""
    chosen, seen = option, 0
    for other in range(len(groups)):
        if groups[other] == groups[option] and other != option:
            seen += 1
            chosen = other if below(chance, seen) == 0 else chosen
    return chosen


@part
def _move(plant: BatchArrays, plan: Steps, place: int, chance: np.ndarray) -> None:
    units, reach, kind = plant.unit, 2 * plant.units, uniform(chance)
    place = min(max(place, 0), plan.length[0] - 1)
    if plan.length[0] and kind < 0.25:
        _insert(plan, place + _offset(reach, chance), _remove(plan, place))
        return
    while place > 0 and plan.step[place] < 0:
        place -= 1
    waits = uniform(chance) < 0.5
    if place < 0 or plan.step[place] < 0 or kind < 0.42:
        _put_batch(units, plan, place + below(chance, 3), below(chance, len(units)), 1 + below(chance, reach), waits)
        return
    option = plan.step[place]
    if kind < 0.55:  # it trades its task with a batch nearby, if their units can
        other = place + 1 + below(chance, 2 * reach)
        other = (
            _next_on(units, plan, _next_on(units, plan, place + 1, units[option]) + 1, units[option])
            if waits
            else other
        )
        while other < plan.length[0] and plan.step[other] < 0:
            other += 1
        if other < plan.length[0]:
            rival = plan.step[other]
            for each in range(len(units)):
                if plant.task[each] == plant.task[rival] and units[each] == units[option]:
                    plan.step[place], plan.size[place] = each, FREE
                if plant.task[each] == plant.task[option] and units[each] == units[rival]:
                    plan.step[other], plan.size[other] = each, FREE
        return
    span = _take_batch(units, plan, place)
    if kind < 0.68:
        _put_batch(units, plan, place + _offset(2 * reach, chance), option, span, waits)
    elif kind < 0.78:
        _put_batch(units, plan, place, _like(units, option, chance), span, waits)
    elif kind < 0.88:
        _put_batch(units, plan, place, _like(plant.task, option, chance), span, waits)


@part
def _copy(source: Steps, target: Steps) -> None:
    target.length[0] = source.length[0]
    for place in range(source.length[0]):
        target.step[place], target.size[place] = source.step[place], source.size[place]


@kernel
def anneal_steps(
    plant: BatchArrays, sizer: Sizer, annealer: Annealer, heat: float, steps: int, chance: np.ndarray
) -> None:
    current, trial, line, costs, window = annealer.current, annealer.trial, sizer.line, annealer.costs, annealer.window
    for _ in range(steps):
        _copy(current, trial)
        count = current.length[0]
        place = below(chance, count + 1)
        if count > 3 * window and uniform(chance) < 0.7:  # a long plan is steady but for its two ends
            place = below(chance, window) + below(chance, 2) * (count - window)
        spot = place
        while costs[0] < np.inf:
            _move(plant, trial, spot, chance)
            if uniform(chance) > 0.35:
                break
            spot = place + _offset(3 * plant.units, chance) if uniform(chance) < 0.7 else below(chance, count + 1)
        count = trial.length[0]
        read_steps(plant, trial.step[:count], trial.size, line)
        for batch in range(line.batches[0]):
            is_near = abs(line.started[batch] - place) <= window or line.started[batch] >= count - window
            sizer.variable[batch] = 0 if is_near or count <= 3 * window or line.size[batch] == FREE else NONE
            line.size[batch] = max(line.size[batch], plant.min_batch[line.option[batch]])
        crowding = annealer.batch_price * line.batches[0]
        if size_batches(plant, sizer, costs[0] - crowding - heat * np.log(1 - uniform(chance)) + 1e-9):
            current.length[0] = write_steps(plant, line, line.by_time, current.step, current.size)
            costs[0] = sizer.outcome[PRICED] + crowding
            if (sizer.outcome[MISSED], sizer.outcome[COST]) < (costs[1], costs[2]):
                costs[1], costs[2] = sizer.outcome[MISSED], sizer.outcome[COST]
                _copy(current, annealer.best)
