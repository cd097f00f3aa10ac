"""The job shop's Gantt chart: operations, and how each gap is spent."""

from matplotlib.axes import Axes

from hybrid.family import Schedule
from hybrid.files.document import Node
from hybrid.jobshop.check import audit
from hybrid.jobshop.problem import JobShop
from hybrid.report.gantt import Bar, Gantt, colour

_STANDBY = {"facecolor": "#f2a900", "edgecolor": "none"}
_OFF = {"facecolor": "white", "edgecolor": "#777777", "hatch": "/////", "linewidth": 0.3}
_CHANGEOVER = {"facecolor": "#6a4c93", "edgecolor": "none"}
_DOWNTIME = {"facecolor": "#d5d5d5", "edgecolor": "#999999", "hatch": "xx", "linewidth": 0}


def size(shop: JobShop, schedule: Schedule) -> tuple[float, float]:
    busiest = len(schedule["operations"]) / len({row["machine"] for row in schedule["operations"]})
    return min(max(11, 0.55 * busiest), 24), min(1.7 + 0.42 * len(shop.machines), 24)


def draw(shop: JobShop, schedule: Schedule, axes: Axes) -> None:
    account = audit(shop, Node(schedule, "schedule"))
    gantt = Gantt(axes, [machine.name for machine in shop.machines], account.makespan)
    downtime = [Bar(machine.name, start, end, 0.9) for machine in shop.machines for start, end in machine.downtime]
    gantt.periods(downtime, "downtime", _DOWNTIME)
    powered = {machine.name for machine in shop.machines if machine.idle_power}
    gaps = [gap for gap in account.gaps if gap.machine in powered]
    gantt.periods([Bar(gap.machine, gap.start, gap.end, 0.3) for gap in gaps if not gap.off], "standby", _STANDBY)
    gantt.periods([Bar(gap.machine, gap.start, gap.end, 0.3) for gap in gaps if gap.off], "switched off", _OFF)
    changes = [Bar(gap.machine, gap.end - gap.changeover, gap.end, 0.5) for gap in account.gaps if gap.changeover]
    gantt.periods(changes, "changeover", _CHANGEOVER)
    colours = {job.name: colour(index) for index, job in enumerate(shop.jobs)}
    gantt.work(
        [Bar(row.machine, row.start, row.end) for row in account.operations],
        [colours[row.job] for row in account.operations],
        [(f"{row.job}·{row.step}", row.job) for row in account.operations],
    )
    gantt.legend(colours)
