"""The best timing of one plan, exactly: a MILP decides each switch-off, and each side of each downtime."""

import numpy as np

from lp_timing.jobshop.passes import NONE, Shop, Timeline, cost, start_earliest
from lp_timing.jobshop.timing import Timer
from lp_timing.linear import Effort, LinearProgram, solve_milp


def settle(timer: Timer, plan: np.ndarray, effort: Effort) -> bool:
    """Improve the energy of the plan that the timer holds; return whether no timing of it uses less."""
    shop, line = timer.shop, timer.model.line
    known_starts, known_cost = line.start.copy(), timer.cost(plan)
    start_earliest(shop, plan, line)
    idle_energy = known_cost - cost(shop, plan, line, False)
    if idle_energy <= 1e-9 * known_cost:
        line.start[:] = known_starts
        return True
    milp = _TimingMilp(shop, plan, line, known_starts, idle_energy)
    result = solve_milp(milp.program, effort, np.array(milp.start))
    if result.values is not None:
        # The solver's times are exact only to its tolerance, so take its decisions and solve the LP again.
        _adopt(shop, plan, line, result.values, milp.off)
        timer.improve(plan)
        on_time = (line.start[: len(plan)] + line.duration <= shop.due[milp.job] + shop.margin).all()
        if on_time and timer.cost(plan) <= known_cost + 1e-9 * known_cost:
            return result.proved and timer.cost(plan) <= result.bound + milp.constant + 1e-6 * known_cost
    start_earliest(shop, plan, line)
    line.start[:] = known_starts
    return False


def _adopt(shop: Shop, plan: np.ndarray, line: Timeline, values: np.ndarray, off: dict[int, int]) -> None:
    """Lay the plan out as early as the solution's switch-offs and sides of downtime allow."""
    for option in plan.tolist():
        operation, machine, job = int(shop.operation[option]), shop.machine[option], shop.job[option]
        duration, previous = line.duration[operation], line.previous[operation]
        first, last = operation == shop.first_operation[job], operation + 1 == shop.first_operation[job + 1]
        line.closes[operation] = shop.due[job] if last else np.inf
        for window in range(shop.first_down[machine], shop.first_down[machine + 1]):
            if values[operation] + duration / 2 > (shop.down_start[window] + shop.down_end[window]) / 2:
                line.opens[operation] = max(line.opens[operation], shop.down_end[window])
            else:
                line.closes[operation] = min(line.closes[operation], shop.down_start[window])
        ready = [line.opens[operation], 0 if first else line.start[operation - 1] + line.duration[operation - 1]]
        rest = shop.min_off_time[machine] if operation in off and values[off[operation]] > 0.5 else 0.0
        if previous != NONE:
            ready.append(line.start[previous] + line.duration[previous] + max(line.changeover[operation], rest))
        elif rest:
            ready.append(shop.standby_since[machine] + rest)
        snapped = round(values[operation], 6)
        line.start[operation] = max(*ready, min(snapped, line.closes[operation] - duration))


class _TimingMilp:
    """Variable k is the start of operation k. `start` holds the known timing, as a value for each variable."""

    def __init__(self, shop: Shop, plan: np.ndarray, line: Timeline, known: np.ndarray, idle_energy: float) -> None:
        self.shop, self.line = shop, line
        self.option = np.sort(plan)
        self.job, self.machine = shop.job[self.option], shop.machine[self.option]
        self.constant = float(shop.energy[plan].sum())
        self.earliest = line.start[: len(plan)].copy()
        self.program, self.start = LinearProgram(), known[: len(plan)].tolist()
        self.off: dict[int, int] = {}
        known_makespan = float((known[: len(plan)] + line.duration).max())
        self.latest = self._latest_starts(plan, max(self._horizon(idle_energy), known_makespan))
        for earliest, latest in zip(self.earliest, self.latest, strict=True):
            self.program.variable(0, earliest, latest)
        self.origin = self._started(self.program.variable(upper=0), 0)
        self.makespan = self._started(self.program.variable(float(shop.facility_power)), known_makespan)
        for operation in range(len(plan)):
            self._follow_the_job(operation)
            self._pay_for_the_gap(operation)
            self._avoid_downtime(operation)

    def _started(self, variable: int, value: float) -> int:
        self.start.append(float(value))
        return variable

    def _horizon(self, idle_energy: float) -> float:
        """Some best timing ends by then: running longer costs more than it can save, and gains nothing."""
        shop, line = self.shop, self.line
        rests = np.maximum(line.changeover, shop.min_off_time[self.machine])
        horizon = (
            max(shop.release.max(), shop.opening.max(), shop.down_end.max(initial=0)) + (line.duration + rests).sum()
        )
        if shop.facility_power:
            horizon = min(horizon, (self.earliest + line.duration).max() + idle_energy / shop.facility_power)
        return float(horizon)

    def _latest_starts(self, plan: np.ndarray, horizon: float) -> np.ndarray:
        line = self.line
        latest = np.minimum(self.shop.due[self.job], horizon) - line.duration
        for operation in self.shop.operation[plan[::-1]].tolist():
            latest[operation] = max(latest[operation], self.earliest[operation])
            if operation > self.shop.first_operation[self.job[operation]]:
                latest[operation - 1] = min(latest[operation - 1], latest[operation] - line.duration[operation - 1])
            if (previous := line.previous[operation]) != NONE:
                needed = line.changeover[operation] + line.duration[previous]
                latest[previous] = min(latest[previous], latest[operation] - needed)
        return latest

    def _follow_the_job(self, operation: int) -> None:
        last = operation + 1 == self.shop.first_operation[self.job[operation] + 1]
        following = self.makespan if last else operation + 1
        self.program.row([(following, 1), (operation, -1)], lower=self.line.duration[operation])

    def _pay_for_the_gap(self, operation: int) -> None:
        """A gap is spent either on standby or off, and off only if it is long enough to pay."""
        shop, line, program, machine = self.shop, self.line, self.program, self.machine[operation]
        previous = int(line.previous[operation])
        node, offset = (
            (previous, line.duration[previous]) if previous != NONE else (self.origin, shop.standby_since[machine])
        )
        if offset == np.inf:
            return
        apart = [(operation, 1.0), (node, -1.0)]
        if line.changeover[operation]:
            program.row(apart, lower=offset + line.changeover[operation])
        power, restart = shop.idle_power[machine], shop.restart_energy[machine]
        shortest_off = max(shop.min_off_time[machine], restart / power) if power else np.inf
        longest = self.latest[operation] - program.lower[node] - offset
        gap = max(self.start[operation] - self.start[node] - offset, 0)
        is_off = gap >= shortest_off - shop.margin
        standby = self._started(program.variable(power), 0 if is_off else gap)
        if longest < shortest_off - shop.margin:
            program.row([*apart, (standby, -1)], offset, offset)
            return
        off = self.off[operation] = self._started(program.binary(restart), is_off)
        time_off = self._started(program.variable(), gap if is_off else 0)
        program.row([*apart, (standby, -1), (time_off, -1)], offset, offset)
        program.row([(time_off, 1), (off, -longest)], upper=0)
        program.row([(time_off, 1), (off, -shortest_off)], lower=0)
        program.row([(standby, 1), (off, shortest_off)], upper=shortest_off)

    def _avoid_downtime(self, operation: int) -> None:
        shop, machine = self.shop, self.machine[operation]
        earliest, latest = self.earliest[operation], self.latest[operation]
        for window in range(shop.first_down[machine], shop.first_down[machine + 1]):
            last_before, first_after = shop.down_start[window] - self.line.duration[operation], shop.down_end[window]
            if earliest < first_after and latest > last_before:
                after = self._started(self.program.binary(), self.start[operation] > (last_before + first_after) / 2)
                self.program.row([(operation, 1), (after, last_before - latest)], upper=last_before)
                self.program.row([(operation, 1), (after, earliest - first_after)], lower=earliest)
