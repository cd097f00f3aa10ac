"""Timing plans from Python, by the compiled solver or by a general one."""

import numpy as np

from lp_timing.jobshop.model import MOST_ROUNDS, Model, build, empty_model, mark_gaps, optimise, score_plans
from lp_timing.jobshop.passes import ENERGY, Shop, close_gaps, cost, start_earliest
from lp_timing.linear import SOLVERS, LinearProgram
from lp_timing.network import Network, solve_network

_BOUND, _EARLIEST, _LP = range(3)
_MOST_OPERATIONS_FOR_SLOW_SOLVERS = 500  # to be thorough
_FIRST_MARKS = ((True, False), (False, False), (False, True))  # keep rests; all standby


class Timer:
    """Times plans one after another. It holds working memory, so each thread needs its own.

    `solver` is "auto" (compiled), "scipy", "pulp", or None for earliest starts. A score is the time by which due
    dates are missed, the cost, and a tie-break.
    """

    def __init__(self, shop: Shop, solver: str | None = "auto") -> None:
        self.shop, self.solver = shop, solver
        self.model = empty_model(shop)
        self.solves = 0

    def bounds(self, plans: np.ndarray) -> np.ndarray:
        """Scores that no timing of these plans can beat."""
        return self._compiled_scores(plans, _BOUND)

    def scores(self, plans: np.ndarray) -> np.ndarray:
        scores = self._compiled_scores(plans, _LP if self.solver == "auto" else _EARLIEST)
        if self.solver in SOLVERS:
            for plan, score in zip(plans, scores, strict=True):
                self.lay_out(plan, thorough=False)
                score[1] = self.cost(plan)
        return scores

    def thorough_score(self, plan: np.ndarray) -> tuple[float, float, float]:
        missed, _, tie_break = self.bounds(plan[None])[0].tolist()
        self.lay_out(plan)
        return missed, self.cost(plan), tie_break

    def lay_out(self, plan: np.ndarray, thorough: bool = True) -> np.ndarray:
        """Time one plan, and leave it in the model; return the starts by operation.

        A thorough timing tries other first marks too: fewer switch-offs, and none.
        """
        shop, line = self.shop, self.model.line
        if start_earliest(shop, plan, line) > 0 or self.solver is None:
            return line.start[: len(plan)].copy()
        if shop.objective != ENERGY:
            self.improve(plan)
            return line.start[: len(plan)].copy()
        thorough = thorough and (self.solver not in SOLVERS or len(plan) <= _MOST_OPERATIONS_FOR_SLOW_SOLVERS)
        earliest, timings = line.start.copy(), []
        for keep_rests, all_standby in _FIRST_MARKS if thorough else _FIRST_MARKS[:1]:
            line.start[:] = earliest
            close_gaps(shop, plan, line, keep_rests)
            if all_standby:
                build(shop, plan, self.model)
                self._solve(len(plan))
            self.improve(plan)
            timings.append((self.cost(plan), line.start.copy()))
        line.start[:] = min(timings, key=lambda timing: timing[0])[1]
        return line.start[: len(plan)].copy()

    def improve(self, plan: np.ndarray) -> None:
        """Solve the LP from the times that the model holds."""
        shop, model = self.shop, self.model
        if self.solver not in SOLVERS:
            self.solves += optimise(shop, plan, model) if shop.objective == ENERGY else 1
            return
        build(shop, plan, model)
        mark_gaps(shop, plan, model)
        for _ in range(MOST_ROUNDS):
            self._solve(len(plan))
            if not mark_gaps(shop, plan, model):
                return

    def _solve(self, origin: int) -> None:
        network = self.model.network
        self.solves += 1
        if self.solver not in SOLVERS:
            solve_network(network, self.model.order, origin)
        elif (times := SOLVERS[self.solver](as_program(network, origin))) is not None:
            network.time[:] = times  # on numerical trouble the present times stay; they are feasible

    def cost(self, plan: np.ndarray) -> float:
        return cost(self.shop, plan, self.model.line, True)

    def _compiled_scores(self, plans: np.ndarray, depth: int) -> np.ndarray:
        scores = np.empty((len(plans), 3))
        self.solves += score_plans(self.shop, plans, self.model, depth, scores)
        return scores


def as_program(network: Network, origin: int) -> LinearProgram:
    """The network's LP in matrix form: one row, head minus tail, for each arc."""
    nodes, arcs = len(network.time), int(network.arc_count[0])
    upper = [np.inf] * nodes
    upper[origin] = 0.0
    return LinearProgram(
        cost=network.cost.tolist(),
        lower=[0.0] * nodes,
        upper=upper,
        whole=[False] * nodes,
        row_lower=network.length[:arcs].tolist(),
        row_upper=[np.inf] * arcs,
        row_start=list(range(0, 2 * arcs + 1, 2)),
        columns=network.target[: 2 * arcs].tolist(),
        coefficients=[1.0, -1.0] * arcs,
    )


def tidy_starts(shop: Shop, plan: np.ndarray, model: Model) -> np.ndarray:
    """The model's starts, less the rounding errors that could let an operation begin before another ends."""
    line = model.line
    starts = line.start[: len(plan)].copy()
    rounded = starts.round(7)
    starts = np.where(abs(rounded - starts) < shop.margin, rounded, starts)
    for operation, job in zip(shop.operation[plan].tolist(), shop.job[plan].tolist(), strict=True):
        ready = [starts[operation], line.opens[operation]]
        if operation > shop.first_operation[job]:
            ready.append(starts[operation - 1] + line.duration[operation - 1])
        if (previous := line.previous[operation]) >= 0:
            ready.append(starts[previous] + line.duration[previous] + line.changeover[operation])
        starts[operation] = max(ready)
    return starts
