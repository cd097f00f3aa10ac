"""Plants that repeat one job for ever, such as screening lines."""

from hybrid.cyclic.chart import gantt, panels
from hybrid.cyclic.check import check
from hybrid.cyclic.parse import parse
from hybrid.cyclic.summary import summarise
from hybrid.cyclic.tables import TABULAR
from hybrid.family import LP_PRECISION, Family, lazily, on_demand

FAMILY = Family(
    objectives={"cycle": 1},
    parse=parse,
    default_objective=lambda *_: "cycle",
    check=check,
    engine=lazily("hybrid.cyclic.engine", "CyclicEngine"),
    exact=on_demand("hybrid.cyclic.exact", "EXACT"),
    tabular=TABULAR,
    summarise=summarise,
    gantt=gantt,
    panels=panels,
    terminals=lazily("gep_rules.cyclic.rules", "meanings"),
    precision=LP_PRECISION,
)
