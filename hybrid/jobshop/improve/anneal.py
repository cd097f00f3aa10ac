"""Simulated annealing, for every objective and every feature of a shop.

The most that a move may cost is drawn first, so most moves are refused early: on their processing energy alone,
or a few operations into their timing.
"""

from typing import NamedTuple

import numpy as np

from gep_rules.kernel import kernel, part
from hybrid.jobshop.arrays import ShopArrays
from hybrid.jobshop.improve.graph import Graph, forget_changes, machine_node, save_plan, sort_by_time, update_tails
from hybrid.jobshop.improve.moves import Move, make, new_move, propose, take_back
from hybrid.jobshop.improve.retime import Times, backward, forward, keep_times, opening_energy, restore_times
from hybrid.search.chance import below, tolerated, uniform
from lp_timing.jobshop.passes import ENERGY, MAKESPAN

# What is known of a plan. COST adds a penalty for MISSED and a tie-break to VALUE.
COST, MISSED, VALUE, PROCESSING, LENGTH, IDLE = range(6)
STEPS_BETWEEN_SORTS = 8  # for each operation


class Tuning(NamedTuple):
    reassigning: float  # the share of moves that change a machine
    hope: float  # the most that one move is expected to save in gaps
    lateness_price: float  # for each unit of time by which a due date is missed
    crowding_price: float  # for each unit of each machine's end, which breaks ties
    gap_weight: float  # below 1 it favours plans whose gaps the LP may close better than the backward pass
    draws: int  # tries at finding an operation that is critical or beside a gap


class Annealer(NamedTuple):
    move: Move
    times: Times
    now: np.ndarray
    trial: np.ndarray
    best: np.ndarray
    best_plan: np.ndarray


def new_annealer(shop: ShopArrays, plan: np.ndarray, times: Times) -> Annealer:
    times.start[len(plan) : len(plan) + len(shop.due)] = shop.due
    now, trial = np.zeros((2, 6))
    return Annealer(new_move(), times, now, trial, np.full(6, np.inf), plan.copy())


@part
def _price(shop: ShopArrays, graph: Graph, annealer: Annealer, tuning: Tuning, most: float) -> None:
    """Fill in `trial` from the earliest ends. Its cost may be left infinite if it would exceed `most`."""
    now, trial, count = annealer.now, annealer.trial, len(graph.order)
    makespan = missed = tardiness = 0.0
    for job in range(len(shop.release)):
        end = graph.end[graph.job_before[np.uint64(count + job)]]
        makespan = max(makespan, end)
        missed += end - shop.due[job] if end > shop.due[job] + shop.margin else 0.0
        tardiness += shop.weight[job] * max(end - shop.soft_due[job], 0.0)
    surcharge = tuning.lateness_price * missed
    if tuning.crowding_price:
        for machine in range(len(shop.idle_power)):
            surcharge += tuning.crowding_price * graph.end[graph.before[machine_node(shop, graph, machine)]]
    trial[VALUE] = makespan if shop.objective == MAKESPAN else tardiness
    if shop.objective == ENERGY:
        busy = trial[PROCESSING] + shop.facility_power * makespan
        most_gained = (most - busy - surcharge) / tuning.gap_weight - now[IDLE] + min(now[IDLE], tuning.hope)
        trial[IDLE] = now[IDLE] + backward(shop, graph, annealer.times, makespan, most_gained)
        trial[VALUE] = busy + tuning.gap_weight * (trial[IDLE] + opening_energy(shop, graph, annealer.times))
    trial[LENGTH], trial[MISSED], trial[COST] = makespan, missed, trial[VALUE] + surcharge


@part
def _accept(graph: Graph, annealer: Annealer) -> None:
    now, best = annealer.now, annealer.best
    for entry in range(len(now)):
        now[entry] = annealer.trial[entry]
    keep_times(graph, annealer.times)
    update_tails(graph)
    if (now[MISSED], now[VALUE], now[COST]) < (best[MISSED], best[VALUE], best[COST]):
        for entry in range(len(now)):
            best[entry] = now[entry]
        save_plan(graph, annealer.best_plan)


@part
def _is_critical(shop: ShopArrays, graph: Graph, annealer: Annealer, operation: int) -> bool:
    return graph.end[operation] - graph.time[operation] + graph.tail[operation] >= annealer.now[LENGTH] - shop.margin


@part
def _pick(shop: ShopArrays, graph: Graph, annealer: Annealer, draws: int, chance: np.ndarray) -> int:
    operation, gap = below(chance, len(graph.order)), annealer.times.gap
    for _ in range(draws - 1):
        if gap[operation] + gap[graph.before[operation]] == 0 and not _is_critical(shop, graph, annealer, operation):
            operation = below(chance, len(graph.order))
    return operation


@part
def _added_energy(shop: ShopArrays, graph: Graph, annealer: Annealer) -> tuple[float, float]:
    """The processing energy that the wishes add, and the most time they could take off a longest path."""
    move, added, freed = annealer.move, 0.0, 0.0
    for index in range(move.length[0]):
        operation = move.operation[index]
        added += shop.energy[move.option[index]] - shop.energy[graph.option[operation]]
        freed += graph.time[operation] if _is_critical(shop, graph, annealer, operation) else 0.0
    return added, freed


@part
def _make_a_move(
    shop: ShopArrays, graph: Graph, annealer: Annealer, tuning: Tuning, allowed: float, chance: np.ndarray
) -> float:
    """Make a move that may stay within the allowed rise in cost; return the longest makespan at which it can.

    The answer is negative if no such move was made.
    """
    now, move = annealer.now, annealer.move
    price = shop.facility_power if shop.objective == ENERGY else 1.0 if shop.objective == MAKESPAN else 0.0
    forget_changes(graph)
    propose(shop, graph, move, _pick(shop, graph, annealer, tuning.draws, chance), tuning.reassigning, chance)
    spare = allowed + min(now[IDLE], tuning.hope) + tuning.lateness_price * now[MISSED]
    if shop.objective == ENERGY:
        added, freed = _added_energy(shop, graph, annealer)
        if added > spare + price * freed:
            return -1.0
        spare -= added
    if not make(shop, graph, move, chance):
        return -1.0
    annealer.trial[PROCESSING] = now[PROCESSING]
    for index in range(move.length[1]):
        annealer.trial[PROCESSING] += shop.energy[move.option[index]] - shop.energy[move.old_option[index]]
    return now[LENGTH] + spare / price + shop.margin if price else np.inf


@part
def _refresh(shop: ShopArrays, graph: Graph, annealer: Annealer, chance: np.ndarray) -> None:
    """Prepare to price the plan from scratch, in a new order. This also clears rounding errors."""
    sort_by_time(graph, uniform(chance))
    graph.changed[0], graph.changed[1] = 0, len(graph.order) - 1
    annealer.move.length[1] = 0
    annealer.trial[PROCESSING] = annealer.now[IDLE] = 0.0
    for operation in range(len(graph.order)):
        annealer.trial[PROCESSING] += shop.energy[graph.option[operation]]
        annealer.times.gap[operation] = 0.0


@kernel
def anneal_steps(
    shop: ShopArrays,
    graph: Graph,
    annealer: Annealer,
    tuning: Tuning,
    temperature: float,
    steps: int,
    chance: np.ndarray,
) -> None:
    times, until_sort = annealer.times, 0
    for _ in range(steps):
        if until_sort == 0:
            _refresh(shop, graph, annealer, chance)
            allowed, longest, until_sort = np.inf, np.inf, STEPS_BETWEEN_SORTS * len(graph.order)
        else:
            allowed = tolerated(temperature, chance)
            longest = _make_a_move(shop, graph, annealer, tuning, allowed, chance)
        until_sort -= 1
        times.touched[0], times.touched[1] = 0, -1
        if longest >= 0 and forward(shop, graph, times, longest):
            _price(shop, graph, annealer, tuning, annealer.now[COST] + allowed)
            if annealer.trial[COST] <= annealer.now[COST] + allowed:
                _accept(graph, annealer)
                continue
        take_back(shop, graph, annealer.move)
        restore_times(graph, times)
