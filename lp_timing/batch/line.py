"""A batch plant's plan as a line of events, and what follows from it for given batch sizes.

A plan is a list of steps. A step from 0 up starts a batch of that option, and `ending(unit)` ends the batch in that
unit, which otherwise ends before the unit's next start. A batch may use whatever has ended earlier in the list, and
waits for all of it. Amounts and times are in the plant's own scale, in which a usual batch has about 1 of each.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lp_timing.kernel import kernel, part

Plant: TypeAlias = Any  # any named tuple with the fields of hybrid's BatchArrays
NONE = -1
FREE = -1.0  # as a size: the LP must choose it
TIE = 1e-9


class Line(NamedTuple):
    batches: np.ndarray  # how many; they are numbered as they start
    events: np.ndarray  # twice the batch, plus 1 for its start
    by_time: np.ndarray  # the same events, sorted
    # By batch.
    option: np.ndarray
    size: np.ndarray
    begin: np.ndarray
    end: np.ndarray
    started: np.ndarray  # the place of its start among the steps
    previous: np.ndarray  # on its unit
    following: np.ndarray
    cause: np.ndarray  # the event that it waits for
    guarded: np.ndarray  # whether it waits for the batches that make room for what its unit holds
    # By unit.
    last: np.ndarray
    ended_at: np.ndarray  # the place of that batch's end
    # By state.
    stock: np.ndarray
    made_by: np.ndarray  # the batch that ends last so far
    drawn_by: np.ndarray  # the batch that starts last so far
    # By state and unit, the last column for no unit: see `worst_overflow`.
    excess: np.ndarray
    since: np.ndarray


def new_line(plant: Plant, batches: int) -> Line:
    states, units = len(plant.initial), plant.units

    def whole(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.int64)

    return Line(
        batches=whole(1),
        events=whole(2 * batches),
        by_time=whole(2 * batches),
        option=whole(batches),
        size=np.zeros(batches),
        begin=np.zeros(batches),
        end=np.zeros(batches),
        started=whole(batches),
        previous=whole(batches),
        following=whole(batches),
        cause=whole(batches),
        guarded=np.zeros(batches, np.bool_),
        last=whole(units),
        ended_at=whole(units),
        stock=np.zeros(states),
        made_by=whole(states),
        drawn_by=whole(states),
        excess=np.zeros((states, units + 1)),
        since=whole(states, units + 1),
    )


@part
def ending(unit: int) -> int:
    return -1 - unit


@kernel
def read_steps(plant: Plant, steps: np.ndarray, sizes: np.ndarray, line: Line) -> None:
    """`sizes` are by step. Batches that do not fit in the line are left out."""
    count = events = 0
    for unit in range(plant.units):
        line.last[unit], line.ended_at[unit] = NONE, 0
    for place in range(len(steps) + plant.units):
        step = steps[place] if place < len(steps) else ending(place - len(steps))
        unit = plant.unit[step] if step >= 0 else ending(step)
        if line.ended_at[unit] == NONE:
            line.events[events], line.ended_at[unit] = 2 * line.last[unit], events
            events += 1
        if step >= 0 and count < len(line.option):
            line.option[count], line.size[count], line.started[count] = step, sizes[place], place
            line.previous[count], line.following[count], line.guarded[count] = line.last[unit], NONE, False
            if line.last[unit] != NONE:
                line.following[line.last[unit]] = count
            line.events[events], line.last[unit], line.ended_at[unit] = 2 * count + 1, count, NONE
            count, events = count + 1, events + 1
    line.batches[0] = count


@kernel
def write_steps(plant: Plant, line: Line, events: np.ndarray, steps: np.ndarray, sizes: np.ndarray) -> int:
    for place in range(2 * line.batches[0]):
        batch = batch_of(events[place])
        steps[place] = line.option[batch] if is_start(events[place]) else ending(plant.unit[line.option[batch]])
        sizes[place] = line.size[batch]
    return 2 * line.batches[0]


@part
def batch_of(event: int) -> int:
    return event >> 1


@part
def is_start(event: int) -> bool:
    return event & 1 == 1


@part
def time_of(line: Line, event: int) -> float:
    return line.begin[batch_of(event)] if is_start(event) else line.end[batch_of(event)]


@kernel
def start_earliest(plant: Plant, line: Line) -> tuple[int, int, int, float]:
    """Time the batches, and leave the final stock.

    Return the batch that ends last; and the place, state and amount of the worst shortage.
    """
    for state in range(len(line.stock)):
        line.stock[state], line.made_by[state], line.drawn_by[state] = plant.initial[state], NONE, NONE
    latest, short_place, short_state, shortage = NONE, NONE, NONE, 0.0
    for place in range(2 * line.batches[0]):
        batch = batch_of(line.events[place])
        option, size = line.option[batch], line.size[batch]
        if not is_start(line.events[place]):
            for flow in range(plant.first_output[option], plant.first_output[option + 1]):
                state = plant.output_state[flow]
                line.stock[state] += plant.output_share[flow] * size
                if line.made_by[state] == NONE or line.end[batch] > line.end[line.made_by[state]]:
                    line.made_by[state] = batch
            continue
        before = line.previous[batch]
        time, cause = (0.0, NONE) if before == NONE else (line.end[before], 2 * before)
        for flow in range(plant.first_input[option], plant.first_input[option + 1]):
            state = plant.input_state[flow]
            line.stock[state] -= plant.input_share[flow] * size
            if -line.stock[state] > shortage:
                short_place, short_state, shortage = place, state, -line.stock[state]
            if line.made_by[state] != NONE and line.end[line.made_by[state]] > time:
                time, cause = line.end[line.made_by[state]], 2 * line.made_by[state]
        if line.guarded[batch] and before != NONE:
            for flow in range(plant.first_output[line.option[before]], plant.first_output[line.option[before] + 1]):
                drawer = line.drawn_by[plant.output_state[flow]]
                if drawer != NONE and line.begin[drawer] > time:
                    time, cause = line.begin[drawer], 2 * drawer + 1
        line.begin[batch], line.cause[batch] = time, cause
        line.end[batch] = time + plant.fixed_time[option] + plant.time_per_amount[option] * size
        if latest == NONE or line.end[batch] > line.end[latest]:
            latest = batch
        for flow in range(plant.first_input[option], plant.first_input[option + 1] if plant.has_limits else 0):
            state = plant.input_state[flow]
            if plant.capacity[state] < np.inf and (
                line.drawn_by[state] == NONE or time > line.begin[line.drawn_by[state]]
            ):
                line.drawn_by[state] = batch
    return latest, short_place, short_state, shortage


@part
def _comes_before(line: Line, event: int, other: int) -> bool:
    """An end comes before a start at the same time, unless its batch takes no time; other ties keep their order."""
    wins_a_tie = (
        not is_start(event) and is_start(other) and line.end[batch_of(event)] > line.begin[batch_of(event)] + 2 * TIE
    )
    return time_of(line, event) < time_of(line, other) + (TIE if wins_a_tie else -TIE)


@kernel
def sort_by_time(line: Line) -> None:
    for place in range(2 * line.batches[0]):
        event, to = line.events[place], place
        while to and _comes_before(line, event, line.by_time[to - 1]):
            line.by_time[to] = line.by_time[to - 1]
            to -= 1
        line.by_time[to] = event


@kernel
def worst_overflow(plant: Plant, line: Line, events: np.ndarray) -> tuple[int, int, int, float]:
    """The first and last place, the state and the amount of the stretch that overfills a tank most.

    What ends within a stretch of events and has to leave its unit within it, less what is drawn within it, must fit
    in the tank. For each unit that holds output, `excess` is the greatest such sum among the stretches that began
    before that output ended, with all drawing so far added back; `since` is where that stretch began.
    """
    excess, since, drawn, overall = line.excess, line.since, line.stock, plant.units
    for state in range(len(drawn)):
        drawn[state], excess[state, overall], since[state, overall] = 0.0, plant.initial[state], NONE
    for unit in range(plant.units):
        line.ended_at[unit] = NONE
    worst = (NONE, NONE, NONE, 0.0)
    for place in range(2 * line.batches[0]):
        batch = batch_of(events[place])
        option, starts = line.option[batch], is_start(events[place])
        unit, maker = plant.unit[option], line.previous[batch] if starts else batch
        for flow in range(plant.first_input[option], plant.first_input[option + 1] if starts else 0):
            drawn[plant.input_state[flow]] += plant.input_share[flow] * line.size[batch]
        if maker == NONE:
            continue
        for flow in range(plant.first_output[line.option[maker]], plant.first_output[line.option[maker] + 1]):
            state, amount = plant.output_state[flow], plant.output_share[flow] * line.size[maker]
            if plant.capacity[state] == np.inf:
                continue
            if not starts:
                is_new = excess[state, overall] < drawn[state]
                excess[state, unit] = drawn[state] if is_new else excess[state, overall]
                since[state, unit] = place if is_new else since[state, overall]
                continue
            level = excess[state, unit] + amount
            if level - drawn[state] - plant.capacity[state] > worst[3]:
                worst = (since[state, unit], place, state, level - drawn[state] - plant.capacity[state])
            for other in range(overall + 1):
                if other < overall and line.ended_at[other] < line.ended_at[unit]:
                    excess[state, other] += amount
                elif level > excess[state, other]:
                    excess[state, other], since[state, other] = level, since[state, unit]
        line.ended_at[unit] = NONE if starts else place
    return worst
