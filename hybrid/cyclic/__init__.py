"""Plants that repeat one job for ever, such as screening lines."""

from hybrid.cyclic.chart import gantt, panels
from hybrid.cyclic.check import check
from hybrid.cyclic.parse import parse
from hybrid.cyclic.summary import summarise
from hybrid.cyclic.tables import TABULAR
from hybrid.family import LP_PRECISION, Family

FAMILY = Family(
    kind="cyclic",
    objectives={"cycle": 1},
    parse=parse,
    default_objective=lambda *_: "cycle",
    check=check,
    tabular=TABULAR,
    summarise=summarise,
    gantt=gantt,
    panels=panels,
    precision=LP_PRECISION,
)
