"""The laboratory's Gantt chart: each run is a box as tall as the machine's capacity, filled by order."""

from matplotlib.axes import Axes

from hybrid.family import Schedule
from hybrid.multitask.problem import Laboratory
from hybrid.report.gantt import Bar, Gantt, colour

HEIGHT = 0.86
_UNUSED = {"facecolor": "white", "edgecolor": "#333333", "linewidth": 0.5}


def size(lab: Laboratory, schedule: Schedule) -> tuple[float, float]:
    busiest = max(row["runs"] for row in schedule["machines"])
    return min(max(11, 0.6 * busiest), 24), min(1.9 + 0.65 * len(lab.machines), 24)


def draw(lab: Laboratory, schedule: Schedule, axes: Axes) -> None:
    runs, machines = schedule["runs"], {machine.name: machine for machine in lab.machines}
    rows = {name: f"{name} ({machine.process})" for name, machine in machines.items()}
    gantt = Gantt(axes, list(rows.values()), schedule["horizon"] or max((run["end"] for run in runs), default=0))
    gantt.periods(
        [Bar(rows[run["machine"]], run["start"], run["end"], HEIGHT) for run in runs], "unused capacity", _UNUSED
    )
    colours = {order.name: colour(index) for index, order in enumerate(lab.orders)}
    bars, loads = [], []
    for run in runs:
        floor = HEIGHT / 2
        for load in run["loads"]:
            height = HEIGHT * load["samples"] / machines[run["machine"]].capacity
            bars.append(Bar(rows[run["machine"]], run["start"], run["end"], height, floor - height / 2))
            loads.append(load)
            floor -= height
    labels = [(f"{load['order']}: {load['samples']}", str(load["samples"])) for load in loads]
    gantt.work(bars, [colours[load["order"]] for load in loads], labels)
    gantt.legend(colours)
