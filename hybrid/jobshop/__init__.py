"""Flexible job shops with energy."""

from hybrid.family import Family, lazily
from hybrid.jobshop.check import check
from hybrid.jobshop.parse import parse
from hybrid.jobshop.problem import default_objective
from hybrid.jobshop.summary import summarise

FAMILY = Family(
    objectives={"energy": 1, "makespan": 1, "tardiness": 1},
    parse=parse,
    default_objective=default_objective,
    check=check,
    engine=lazily("hybrid.jobshop.engine", "ShopEngine"),
    summarise=summarise,
    draw=lazily("hybrid.jobshop.chart", "draw"),
    chart_size=lazily("hybrid.jobshop.chart", "size"),
)
