"""The checker for job-shop schedules. It shares no code with the solvers."""

import math
from itertools import pairwise
from typing import NamedTuple

from hybrid.errors import InvalidScheduleError
from hybrid.files.document import Node
from hybrid.jobshop.problem import Job, JobShop, Machine, Option
from hybrid.tolerance import before


class Placed(NamedTuple):
    job: str
    step: int
    machine: str
    start: float
    end: float

    def __str__(self) -> str:
        return f"step {self.step} of {self.job!r}"


class Gap(NamedTuple):
    machine: str
    start: float
    end: float
    changeover: float
    off: bool
    energy: float


class Account(NamedTuple):
    """A valid schedule, and what it costs."""

    operations: list[Placed]
    power: dict[tuple[str, int], float]  # by job and step
    gaps: list[Gap]
    makespan: float
    energy: dict[str, float]  # by part
    tardiness: dict[str, float]  # weighted, by late job


def check(shop: JobShop, schedule: Node, objective: str) -> float:
    account = audit(shop, schedule)
    if before(cap := schedule.optional("max_makespan", math.inf), account.makespan):
        raise InvalidScheduleError(f"it ends at {account.makespan:.10g}, after its max_makespan of {cap:.10g}")
    if objective == "makespan":
        return account.makespan
    return math.fsum((account.energy if objective == "energy" else account.tardiness).values())


def audit(shop: JobShop, schedule: Node) -> Account:
    placed = _read_rows(shop, schedule)
    options = {(job.name, step): option for job in shop.jobs for step, option in enumerate(_check_job(job, placed), 1)}
    by_machine: dict[str, list[Placed]] = {machine.name: [] for machine in shop.machines}
    for row in placed.values():
        by_machine[row.machine].append(row)
    products = {(job.name, step): op.product for job in shop.jobs for step, op in enumerate(job.operations, 1)}
    gaps = [
        gap for machine in shop.machines for gap in _check_machine(shop, machine, by_machine[machine.name], products)
    ]
    makespan = max(row.end for row in placed.values())
    energy = {
        "processing": math.fsum(option.power * option.time for option in options.values()),
        "standby": math.fsum(gap.energy for gap in gaps if not gap.off),
        "restarts": math.fsum(gap.energy for gap in gaps if gap.off),
        "facility": shop.facility_power * makespan,
    }
    ends = ((job, placed[job.name, len(job.operations)].end) for job in shop.jobs)
    tardiness = {
        job.name: job.weight * (end - job.soft_due)
        for job, end in ends
        if job.soft_due is not None and end > job.soft_due + 1e-14 * end
    }
    return Account(
        list(placed.values()), {key: option.power for key, option in options.items()}, gaps, makespan, energy, tardiness
    )


def placed_rows(schedule: Node) -> list[Placed]:
    rows = []
    for node in schedule["operations"].elements("row"):
        start, end = (node[field].number(-1e300, 1e300) for field in ("start", "end"))
        rows.append(Placed(node["job"].text(), node["step"].whole(), node["machine"].text(), start, end))
    return rows


def _read_rows(shop: JobShop, schedule: Node) -> dict[tuple[str, int], Placed]:
    steps = {job.name: len(job.operations) for job in shop.jobs}
    placed: dict[tuple[str, int], Placed] = {}
    for row in placed_rows(schedule):
        if not 1 <= row.step <= steps.get(row.job, 0):
            raise InvalidScheduleError(f"the problem has no {row}")
        if placed.setdefault((row.job, row.step), row) is not row:
            raise InvalidScheduleError(f"{row} is scheduled twice")
    return placed


def _check_job(job: Job, placed: dict[tuple[str, int], Placed]) -> list[Option]:
    """Return the options that the job uses."""
    ready, chosen, used = job.release, [], set()
    for step, operation in enumerate(job.operations, 1):
        if (row := placed.get((job.name, step))) is None:
            raise InvalidScheduleError(f"step {step} of {job.name!r} is missing")
        here = [option for option in operation.options if option.machine == row.machine]
        if not here:
            raise InvalidScheduleError(f"{row} cannot run on {row.machine!r}")
        fitting = [o for o in here if not (before(row.end, row.start + o.time) or before(row.start + o.time, row.end))]
        if not fitting:
            raise InvalidScheduleError(
                f"{row} lasts {row.end - row.start:.10g}, but takes {here[0].time:.10g} on {row.machine!r}"
            )
        if before(row.start, ready):
            cause = "the job's release" if step == 1 else f"step {step - 1} ends"
            raise InvalidScheduleError(f"{row} starts at {row.start:.10g}, before {cause} at {ready:.10g}")
        chosen.append(min(fitting, key=lambda option: option.power))
        ready = row.end
        used.add(row.machine)
    if job.due is not None and before(job.due, ready):
        raise InvalidScheduleError(f"{job.name!r} ends at {ready:.10g}, after it is due at {job.due:.10g}")
    if broken := sorted(sorted(pair) for pair in job.forbidden_pairs if pair <= used):
        raise InvalidScheduleError(f"{job.name!r} uses both {broken[0][0]!r} and {broken[0][1]!r}, a forbidden pair")
    return chosen


def _check_machine(
    shop: JobShop, machine: Machine, rows: list[Placed], products: dict[tuple[str, int], str]
) -> list[Gap]:
    rows = sorted(rows, key=lambda row: (row.start, row.end))
    for down, up in machine.downtime:
        for row in rows:
            if before(row.start, up) and before(down, row.end):
                raise InvalidScheduleError(f"{row} runs while {machine.name!r} is down, from {down:.10g} to {up:.10g}")
    gaps = []
    if rows and machine.standby_since is not None:
        gaps.append(_gap(machine, machine.standby_since, rows[0].start, 0))
    for first, second in pairwise(rows):
        if before(second.start, first.end):
            raise InvalidScheduleError(f"{first} and {second} overlap on {machine.name!r} at {second.start:.10g}")
        change = (products[first.job, first.step], products[second.job, second.step])
        for_all = shop.changeovers.get((None, *change), machine.changeover_time)
        changeover = shop.changeovers.get((machine.name, *change), for_all)
        if before(second.start, first.end + changeover):
            raise InvalidScheduleError(
                f"{machine.name!r} needs {changeover:.10g} to change over from {first} to {second},"
                f" but has {second.start - first.end:.10g}"
            )
        gaps.append(_gap(machine, first.end, second.start, changeover))
    return [gap for gap in gaps if gap.end - gap.start > 1e-14 * abs(gap.end)]


def _gap(machine: Machine, start: float, end: float, changeover: float) -> Gap:
    standby, restart = machine.idle_power * max(end - start, 0), machine.restart_energy
    if restart is not None and restart < standby and not before(end, start + machine.min_off_time):
        return Gap(machine.name, start, end, changeover, True, restart)
    return Gap(machine.name, start, end, changeover, False, standby)
