"""The overall material balance, on which each kind of plant builds its relaxation."""

import math
from typing import NamedTuple

import numpy as np

from hybrid.errors import InputError
from hybrid.plants.network import Plant
from hybrid.plants.recipes import Recipes
from hybrid.settings import Settings
from lp_timing.linear import Effort, LinearProgram, solve_milp

RELAXATION_NODES = 500
LEAN_SECONDS = 0.3  # for the last LP, which makes nothing that is not needed, even when time is up


class Relaxed(NamedTuple):
    bound: float  # as a cost
    amounts: np.ndarray  # by option


def balance(program: LinearProgram, recipes: Recipes, with_demands: bool, most: np.ndarray) -> None:
    """The program's first variables are the options' amounts. `most` limits each state's final stock."""
    net = recipes.produces - recipes.consumes
    for state, initial in enumerate(recipes.initial):
        least = recipes.demand[state] if with_demands else 0
        program.row(enumerate(net[:, state]), least - initial, most[state] - initial)


def name_the_unmet_demand(plant: Plant, recipes: Recipes, program: LinearProgram, cause: str) -> InputError:
    """For a program that has no solution, and whose first rows are the balance."""
    from scipy.sparse import csr_array, eye_array, hstack

    states, size = len(recipes.initial), len(program.cost)
    shape = (len(program.row_lower), size)
    matrix = csr_array((program.coefficients, program.columns, program.row_start), shape=shape)
    elastic = hstack([matrix, eye_array(shape[0], states)]).tocsr()
    loose = LinearProgram(
        [0.0] * size + (1 / np.where(recipes.demand > 0, recipes.demand, 1)).tolist(),
        program.lower + [0.0] * states,
        program.upper + recipes.demand.tolist(),
        program.whole + [False] * states,
        program.row_lower,
        program.row_upper,
        *(part.tolist() for part in (elastic.indptr, elastic.indices, elastic.data)),
    )
    values = solve_milp(loose, Effort(5, 200)).values
    if values is None or not values[size:].max() > 0:
        return InputError(f"{plant.origin}: no schedule keeps every final stock within its max_demand and its storage")
    worst = int((values[size:] * loose.cost[size:]).argmax())
    state, reached = plant.states[worst], recipes.demand[worst] - values[size + worst]
    return InputError(
        f"{plant.origin}: state {state.name!r}: the demand of {state.demand:g} cannot be met: beside the other"
        f" demands, {cause} allow only {max(reached, 0):.6g}"
    )


def relaxation_effort(settings: Settings) -> Effort:
    return Effort(settings.seconds / 20 if settings.generations is None else math.inf, RELAXATION_NODES)


def proven_bound(bound: float, proved: bool) -> float:
    return bound if proved or not math.isfinite(bound) else bound - 1e-7 * abs(bound)
