"""Laboratories whose machines process several orders at once."""

from hybrid.family import Family, lazily
from hybrid.multitask.check import check
from hybrid.multitask.parse import parse
from hybrid.multitask.problem import default_objective
from hybrid.multitask.summary import summarise

FAMILY = Family(
    objectives={"throughput": -1, "makespan": 1, "turnaround": -1},
    parse=parse,
    default_objective=default_objective,
    check=check,
    engine=lazily("hybrid.multitask.engine", "LabEngine"),
    summarise=summarise,
    draw=lazily("hybrid.multitask.chart", "draw"),
    chart_size=lazily("hybrid.multitask.chart", "size"),
)
