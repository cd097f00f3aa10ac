"""Continuous and semi-continuous plants."""

from hybrid.continuous.chart import gantt, panels
from hybrid.continuous.check import check
from hybrid.continuous.parse import parse
from hybrid.continuous.summary import summarise
from hybrid.continuous.tables import TABULAR
from hybrid.family import LP_PRECISION, Family, lazily, on_demand
from hybrid.plants.network import default_objective

FAMILY = Family(
    objectives={"profit": -1, "makespan": 1},
    parse=parse,
    default_objective=default_objective,
    check=check,
    engine=lazily("hybrid.continuous.engine", "ContinuousEngine"),
    exact=on_demand("hybrid.continuous.exact", "EXACT"),
    tabular=TABULAR,
    summarise=summarise,
    gantt=gantt,
    panels=panels,
    terminals=lazily("gep_rules.continuous.rules", "meanings"),
    options=("horizon", "no_bypass"),
    precision=LP_PRECISION,
)
