"""A bound for every schedule of a continuous plant: the units' hours, their changeovers, and the material balance.

The tasks that a unit runs are each entered from one that came before, so they are joined by a tree of changeovers.
"""

import math
from itertools import permutations

import numpy as np

from hybrid.continuous.arrays import changeover_table
from hybrid.continuous.problem import ContinuousPlant
from hybrid.plants.balance import Relaxed, balance, name_the_unmet_demand, solve_balanced
from hybrid.plants.network import units_of
from hybrid.plants.recipes import Recipes, heads
from lp_timing.linear import Effort, LinearProgram

MOST_TASKS_IN_A_TREE = 12
MAKESPAN_ROUNDS = 5
REACH = 3  # the trees for makespan hold up to this many times the bound without them


def relax(plant: ContinuousPlant, recipes: Recipes, horizon: float | None, effort: Effort) -> Relaxed:
    """Raises InputError if a demand cannot be met."""
    options, reached = len(recipes.task), horizon or 0.0
    for _ in range(MAKESPAN_ROUNDS if horizon is None else 1):  # each bound brings more maintenance into the count
        program = _hours(plant, recipes, horizon, reached)
        if (loose := solve_balanced(program, Effort())).values is None:
            raise name_the_unmet_demand(plant, recipes, program, "the materials, the storage and the time")
        reached, amounts = horizon or float(loose.values @ program.cost), loose.values[:options]
    ceiling = math.inf if horizon is not None else REACH * reached
    if not plant.changeovers:
        return Relaxed(loose.bound, amounts, reached)
    table = changeover_table(plant, recipes)
    for unit in range(recipes.units):
        own = np.flatnonzero(recipes.unit == unit).tolist()
        if len(own) <= MOST_TASKS_IN_A_TREE and table[own].any():
            _add_tree(program, recipes, table, own, horizon or ceiling)
    tight = solve_balanced(program, effort)
    if tight.bound == math.inf and horizon is not None:
        raise name_the_unmet_demand(plant, recipes, program, "the time and the changeovers")
    bound = max(loose.bound, min(tight.bound, ceiling))
    return Relaxed(bound, amounts if tight.values is None else tight.values[:options], horizon or max(reached, bound))


def _hours(plant: ContinuousPlant, recipes: Recipes, horizon: float | None, reached: float) -> LinearProgram:
    """The amounts come first, then the length of the schedule."""
    rate, program = recipes.column("max_rate"), LinearProgram()
    for worth, can_run in zip(recipes.worth * (horizon is not None), heads(recipes, 0 * rate) < math.inf, strict=True):
        program.variable(-worth, upper=math.inf if can_run else 0)
    length = program.variable(1, reached) if horizon is None else program.variable(upper=horizon)
    tanks = np.array(
        [sum(tank.capacity for tank in plant.tanks if state.name in tank.states) for state in plant.states]
    )
    balance(program, recipes, True, np.minimum(recipes.max_demand, recipes.capacity + tanks))
    for unit, (name,) in enumerate(units_of(plant.tasks)):
        down, covered = 0.0, 0.0
        for _, start, end in sorted(stop for stop in plant.maintenance if stop.unit == name):
            down += max(min(end, reached) - max(start, covered), 0)
            covered = max(covered, end)
        program.row(
            [*((o, 1 / rate[o]) for o in np.flatnonzero(recipes.unit == unit).tolist()), (length, -1)], upper=-down
        )
    return program


def _add_tree(program: LinearProgram, recipes: Recipes, table: np.ndarray, own: list[int], longest: float) -> None:
    """A flow from the first task to each that is used keeps the tree in one piece. Maintenance may hide changeovers."""
    used, first = ({option: program.binary() for option in own} for _ in range(2))
    entered = {pair: program.binary() for pair in permutations(own, 2)}
    flow = {pair: program.variable() for pair in entered}
    hours = [(option, 1 / recipes.options[option].max_rate) for option in own]
    program.row(((each, 1) for each in first.values()), upper=1)
    for pair, link in entered.items():
        program.row([(flow[pair], 1), (link, -len(own))], upper=0)
        program.row([(link, 1), (used[pair[0]], -1)], upper=0)
    for option, per_amount in hours:
        others, filler = [other for other in own if other != option], program.variable()
        program.row([(option, per_amount), (used[option], -longest)], upper=0)
        program.row([(option, per_amount), (filler, 1), (used[option], -recipes.options[option].min_run)], lower=0)
        program.row([(first[option], 1), (used[option], -1), *((entered[other, option], 1) for other in others)], 0, 0)
        arriving = [*((flow[other, option], 1) for other in others), *((flow[option, other], -1) for other in others)]
        program.row([*arriving, (first[option], len(own)), (used[option], -1)], lower=0)
        hours = [*hours, (filler, 1)]
    changes = [(link, table[pair]) for pair, link in entered.items()]
    program.row([*hours, *changes, (len(recipes.task), -1)], upper=0)
