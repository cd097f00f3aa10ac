"""What is left of a job shop once the work started before some time is fixed."""

import math
from dataclasses import replace

from hybrid.errors import InvalidScheduleError
from hybrid.family import Remainder, Schedule
from hybrid.files.document import Node
from hybrid.jobshop.check import Placed, audit, placed_rows
from hybrid.jobshop.parse import checked_job
from hybrid.jobshop.problem import Job, JobShop, Machine
from hybrid.settings import Settings


def remainder(shop: JobShop, previous: Node, settings: Settings) -> Remainder:
    now, jobs = settings.now or 0.0, {job.name: job for job in shop.jobs}
    rows = sorted(placed_rows(previous), key=lambda row: (row.start, row.end))
    kept = [row for row in rows if row.start < now and row.job in jobs]
    done: dict[str, list[Placed]] = {name: [] for name in jobs}
    for row in kept:
        done[row.job].append(row)
    offset, floor = _cost_so_far(shop, done, kept, settings.objective)

    machines = {machine.name: machine for machine in shop.machines}
    for row in rows:
        if row.start < now and row.machine in machines:  # a cancelled job's operation still runs to its end
            machines[row.machine] = machine_after(machines[row.machine], row, jobs.get(row.job))
    rest = tuple(
        checked_job(
            Node(None, shop.origin, f"job {job.name!r}, from {now:g} on"), _rest_of(job, done[job.name], now), machines
        )
        for job in shop.jobs
        if len(done[job.name]) < len(job.operations)
    )
    kept_rows = [row._asdict() for row in kept]

    def merge(body: Schedule) -> Schedule:
        return {"horizon": None, "operations": kept_rows + body.get("operations", [])}

    left = replace(shop, machines=tuple(machines.values()), jobs=rest) if rest else None
    later = [row._asdict() for row in rows if row.start >= now]
    unchanged = merge({"operations": [row for row in later if row["job"] in jobs]})
    return Remainder(left, offset, floor, merge, {"operations": [row._asdict() for row in rows]}, unchanged)


def _cost_so_far(
    shop: JobShop, done: dict[str, list[Placed]], kept: list[Placed], objective: str
) -> tuple[float, float]:
    """Check the started work against the shop as it is now. Return what it adds to the cost, and the least cost."""
    if not kept:
        return 0.0, -math.inf
    started = []
    for job in shop.jobs:
        steps = max((row.step for row in done[job.name]), default=0)
        if steps:
            started.append(
                job if steps >= len(job.operations) else job._replace(operations=job.operations[:steps], soft_due=None)
            )
    for row in kept:
        if row.machine not in {machine.name for machine in shop.machines}:
            raise InvalidScheduleError(f"{row} ran on {row.machine!r}, which is gone (give it downtime instead)")
    account = audit(
        replace(shop, jobs=tuple(started)), Node({"operations": [row._asdict() for row in kept]}, "schedule")
    )
    if objective == "makespan":
        return 0.0, account.makespan
    if objective == "tardiness":
        return sum(account.tardiness.values()), sum(account.tardiness.values())
    return sum(account.energy.values()) - account.energy["facility"], sum(account.energy.values())


def machine_after(machine: Machine, row: Placed, job: Job | None) -> Machine:
    if job is None:
        return machine._replace(ready=max(machine.ready, row.end))
    product = job.operations[row.step - 1].product
    return machine._replace(ready=max(machine.ready, row.end), standby_since=row.end, last_product=product)


def _rest_of(job: Job, done: list[Placed], now: float) -> Job:
    used = {row.machine for row in done}
    barred = {machine for pair in job.forbidden_pairs if pair & used for machine in pair - used}
    operations = tuple(
        operation._replace(options=tuple(option for option in operation.options if option.machine not in barred))
        for operation in job.operations[len(done) :]
    )
    release = max([job.release, now, *(row.end for row in done)])
    return job._replace(operations=operations, release=release, steps_done=len(done))
