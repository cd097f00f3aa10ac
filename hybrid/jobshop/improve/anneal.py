"""Simulated annealing, for every objective and every feature of a shop.

A plan is timed by a forward pass for earliest ends and, for energy, a backward pass that closes gaps. The most
that a move may cost is drawn first, so most moves are refused early: on their processing energy alone, or a few
operations into the forward pass, which starts only where the move changed the plan.
"""

from typing import NamedTuple

import numpy as np

from gep_rules.kernel import kernel, part
from hybrid.jobshop.arrays import ShopArrays
from hybrid.jobshop.improve.graph import Graph, forget_changes, machine_node, save_plan, sort_by_time, update_tails
from hybrid.jobshop.improve.moves import Move, make, new_move, propose, take_back
from hybrid.search.chance import uniform
from lp_timing.jobshop.passes import ENERGY, MAKESPAN, gap_energy, switches_off

# What is known of a plan. COST adds a penalty for MISSED and a tie-break to VALUE.
COST, MISSED, VALUE, PROCESSING, LENGTH, IDLE = range(6)


class Tuning(NamedTuple):
    reassigning: float  # the share of moves that change a machine
    hope: float  # the most that one move is expected to save in gaps
    lateness_price: float  # for each unit of time by which a due date is missed
    crowding_price: float  # for each unit of the machines' mean end, which breaks the ties of makespan
    gap_weight: float  # below 1 it favours plans whose gaps the LP may close better than the backward pass
    ends_late: np.ndarray  # by machine: its last operation is delayed too, which makes room on other machines
    keeps_rests: np.ndarray  # by machine: an operation that cannot close a switch-off behind it stays early


class Annealer(NamedTuple):
    move: Move
    now: np.ndarray
    trial: np.ndarray
    best: np.ndarray
    kept_order: np.ndarray  # the order and the ends before the move
    kept_end: np.ndarray
    start: np.ndarray  # by node, with gaps closed
    best_plan: np.ndarray


def new_annealer(graph: Graph, plan: np.ndarray) -> Annealer:
    now, trial, best = np.full((3, 6), np.inf)
    start = np.zeros(len(graph.end))
    return Annealer(new_move(), now, trial, best, graph.order.copy(), graph.end.copy(), start, plan.copy())


@part
def _changeover(shop: ShopArrays, graph: Graph, first: int, second: int) -> float:
    if len(shop.changeover) == 0 or first >= len(graph.order) or second >= len(graph.order):
        return 0.0
    return shop.changeover[graph.machine[first], shop.product[graph.option[first]], shop.product[graph.option[second]]]


@part
def _forward(shop: ShopArrays, graph: Graph, longest: float) -> int:
    """Update the earliest ends. Returns the place at which a path proved longer than `longest`, if one did."""
    end, order, last_changed = graph.end, graph.order, graph.changed[1]
    plain = len(shop.changeover) == 0 and len(shop.down_start) == 0
    for place in range(np.uint64(graph.changed[0]), np.uint64(len(order))):
        node = order[place]
        start = max(end[graph.job_before[node]], end[graph.before[node]])
        if not plain:
            start = max(start, end[graph.before[node]] + _changeover(shop, graph, graph.before[node], node))
            for window in range(shop.first_down[graph.machine[node]], shop.first_down[graph.machine[node] + 1]):
                if start < shop.down_end[window] and start + graph.time[node] > shop.down_start[window] + shop.margin:
                    start = shop.down_end[window]
        end[node] = start + graph.time[node]
        if start + graph.tail[node] > longest and np.int64(place) > last_changed:  # later tails still hold
            return np.int64(place)
    return len(order)


@part
def _latest_end(shop: ShopArrays, graph: Graph, node: int, wanted: float) -> float:
    """The latest end up to `wanted` that stays ahead of the machine's next downtime."""
    for window in range(shop.first_down[graph.machine[node]], shop.first_down[graph.machine[node] + 1]):
        if graph.end[node] <= shop.down_start[window] + shop.margin:
            wanted = min(wanted, shop.down_start[window])
    return max(wanted, graph.end[node])


@part
def _idle_energy(shop: ShopArrays, graph: Graph, annealer: Annealer, tuning: Tuning, makespan: float, most: float) -> float:
    """Delay each operation towards the next on its machine, and add up the gaps; give up beyond `most`."""
    start, count = annealer.start, len(graph.order)
    plain = len(shop.changeover) == 0 and len(shop.down_start) == 0
    for job in range(len(shop.release)):
        start[count + job] = max(min(makespan, shop.due[job]), graph.end[graph.job_before[count + job]])
    for machine in range(len(shop.idle_power)):
        node = machine_node(shop, graph, machine)
        start[node] = makespan if tuning.ends_late[machine] else graph.end[graph.before[node]]
    energy = 0.0
    for back in range(count):
        node = graph.order[np.uint64(count - 1 - back)]
        ahead = graph.after[node]
        needed, job_needs = start[ahead], start[graph.job_after[node]]
        end = min(needed, job_needs)
        if not plain:
            end = _latest_end(shop, graph, node, min(needed - _changeover(shop, graph, node, ahead), job_needs))
        if end < needed and ahead < count:
            machine = graph.machine[node]
            if tuning.keeps_rests[machine] and switches_off(shop, machine, needed - graph.end[node]):
                stays = shop.restart_energy[machine] <= shop.idle_power[machine] * (needed - end)
                end = graph.end[node] if stays else end
            energy += gap_energy(shop, machine, needed - end)
            if energy > most:
                return np.inf
        start[node] = end - graph.time[node]
    for index in range(len(shop.idle_power)):
        first = graph.after[machine_node(shop, graph, index)]
        if first < count and shop.standby_since[index] <= 0:
            energy += gap_energy(shop, graph.machine[first], start[first] - shop.standby_since[index])
    return energy


@part
def _price(shop: ShopArrays, graph: Graph, annealer: Annealer, tuning: Tuning, most: float) -> None:
    """Fill in `trial` from the earliest ends."""
    trial, count = annealer.trial, len(graph.order)
    makespan = missed = tardiness = 0.0
    for job in range(len(shop.release)):
        end = graph.end[graph.job_before[count + job]]
        makespan = max(makespan, end)
        missed += end - shop.due[job] if end > shop.due[job] + shop.margin else 0.0
        tardiness += shop.weight[job] * max(end - shop.soft_due[job], 0.0)
    surcharge = tuning.lateness_price * missed
    for machine in range(len(shop.idle_power)):
        surcharge += tuning.crowding_price * graph.end[graph.before[machine_node(shop, graph, machine)]]
    trial[IDLE], trial[VALUE] = 0.0, makespan if shop.objective == MAKESPAN else tardiness
    if shop.objective == ENERGY:
        busy = trial[PROCESSING] + shop.facility_power * makespan
        trial[IDLE] = tuning.gap_weight * _idle_energy(shop, graph, annealer, tuning, makespan, (most - busy - surcharge) / tuning.gap_weight)
        trial[VALUE] = busy + trial[IDLE]
    trial[LENGTH], trial[MISSED], trial[COST] = makespan, missed, trial[VALUE] + surcharge


@part
def _accept(graph: Graph, annealer: Annealer) -> None:
    now, best = annealer.now, annealer.best
    for entry in range(len(now)):
        now[entry] = annealer.trial[entry]
    update_tails(graph, graph.changed[1])
    for place in range(graph.changed[0], len(graph.order)):
        node = annealer.kept_order[place] = graph.order[place]
        annealer.kept_end[node] = graph.end[node]
    if (now[MISSED], now[VALUE], now[COST]) < (best[MISSED], best[VALUE], best[COST]):
        for entry in range(len(now)):
            best[entry] = now[entry]
        save_plan(graph, annealer.best_plan)


@part
def _refuse(shop: ShopArrays, graph: Graph, annealer: Annealer, timed_up_to: int) -> None:
    take_back(shop, graph, annealer.move)
    for node in graph.order[graph.changed[0] : timed_up_to + 1]:
        graph.end[node] = annealer.kept_end[node]
    for place in range(graph.changed[0], graph.changed[1] + 1):
        node = graph.order[place] = annealer.kept_order[place]
        graph.place[node] = place


@part
def _added_energy(shop: ShopArrays, graph: Graph, annealer: Annealer) -> tuple[float, float]:
    """The processing energy that the wishes add, and the most time they could take off a longest path."""
    move, added, freed = annealer.move, 0.0, 0.0
    for index in range(move.length[0]):
        operation = move.operation[index]
        added += shop.energy[move.option[index]] - shop.energy[graph.option[operation]]
        if graph.end[operation] - graph.time[operation] + graph.tail[operation] >= annealer.now[LENGTH] - shop.margin:
            freed += graph.time[operation]
    return added, freed


@part
def _processing_after(shop: ShopArrays, annealer: Annealer, graph: Graph) -> float:
    move, energy = annealer.move, annealer.now[PROCESSING]
    for index in range(move.length[1]):
        is_first = True  # one move may touch an operation twice
        for earlier in range(index):
            is_first &= move.operation[earlier] != move.operation[index]
        if is_first:
            energy += shop.energy[graph.option[move.operation[index]]] - shop.energy[move.old_option[index]]
    return energy


@part
def _length_price(shop: ShopArrays) -> float:
    return shop.facility_power if shop.objective == ENERGY else 1.0 if shop.objective == MAKESPAN else 0.0


@part
def _make_a_move(
    shop: ShopArrays, graph: Graph, annealer: Annealer, tuning: Tuning, allowed: float, chance: np.ndarray
) -> float:
    """Make a move that may stay within the allowed rise in cost; return the longest makespan at which it can.

    The answer is negative if no such move was made.
    """
    now, price = annealer.now, _length_price(shop)
    forget_changes(graph)
    propose(shop, graph, annealer.move, tuning.reassigning, chance)
    spare = allowed + min(now[IDLE], tuning.hope) + tuning.lateness_price * now[MISSED]
    if shop.objective == ENERGY:
        added, freed = _added_energy(shop, graph, annealer)
        if added > spare + price * freed:
            return -1.0
        spare -= added
    if not make(shop, graph, annealer.move, chance):
        return -1.0
    annealer.trial[PROCESSING] = _processing_after(shop, annealer, graph)
    return now[LENGTH] + spare / price + shop.margin if price else np.inf


@part
def _refresh(shop: ShopArrays, graph: Graph, annealer: Annealer, chance: np.ndarray) -> None:
    """Prepare to price the plan from scratch, in a new order. This also clears rounding errors."""
    sort_by_time(graph, uniform(chance))
    graph.changed[0], graph.changed[1] = 0, len(graph.order) - 1
    annealer.move.length[1] = 0
    annealer.trial[PROCESSING] = 0.0
    for option in graph.option:
        annealer.trial[PROCESSING] += shop.energy[option]


@kernel
def anneal_steps(
    shop: ShopArrays, graph: Graph, annealer: Annealer, tuning: Tuning, temperature: float, steps: int, chance: np.ndarray
) -> None:
    count = len(graph.order)
    for step in range(steps):
        if step % (8 * count) == 0:
            _refresh(shop, graph, annealer, chance)
            allowed = longest = np.inf
        else:
            allowed = -temperature * np.log(1 - uniform(chance))
            longest = _make_a_move(shop, graph, annealer, tuning, allowed, chance)
        timed_up_to = _forward(shop, graph, longest) if longest >= 0 else -1
        if timed_up_to == count:
            _price(shop, graph, annealer, tuning, annealer.now[COST] + allowed)
            if annealer.trial[COST] <= annealer.now[COST] + allowed:
                _accept(graph, annealer)
                continue
        _refuse(shop, graph, annealer, timed_up_to)
