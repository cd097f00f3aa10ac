"""How a family of problems joins the product: two protocols and one table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from gep_rules.evolution import Score
    from gep_rules.formula import Expression
    from gep_rules.program import Program
    from gep_rules.vocabulary import Vocabulary
    from hybrid.exact.formulation import Exact
    from hybrid.files.document import Located, Node
    from hybrid.files.records import Columns
    from hybrid.files.sheets import Row
    from hybrid.files.tables import Tables
    from hybrid.report.drawing import Gantt, Panel
    from hybrid.search.state import Search
    from hybrid.settings import Settings

# The `kind` in a file, and the package whose FAMILY handles it.
PACKAGES = {kind: f"hybrid.{kind}" for kind in ("jobshop", "multitask", "batch", "continuous", "cyclic")}
LP_PRECISION = 1e-7  # for a family whose values come out of a general LP

Schedule = dict[str, Any]
Document = Mapping[str, Any]  # a problem in the JSON layout


class Problem(Protocol):
    @property
    def kind(self) -> str: ...

    @property
    def name(self) -> str: ...

    @property
    def origin(self) -> str:
        """The file that it came from, for messages."""

    @property
    def machines(self) -> Sequence[Any]:
        """Each has a `name`."""


class Decoded(NamedTuple):
    plan: Any
    key: int  # equal for equal plans
    bound: Score  # no timing of the plan scores better
    estimate: Score | None = None  # for an engine with a shortlist: the score without the LP


class Engine(Protocol):
    """One problem and one objective, made ready to solve. Scores are minimised, so a gain is a negative cost.

    `decode` and `score` are called from several threads at once, and give the same answer every time.
    """

    vocabulary: Vocabulary
    terminals: Sequence[str]  # those worth evolving over
    seeds: Sequence[Expression]  # the default rule, then the other named ones
    baselines: Sequence[Expression]  # the rules that the summary compares with
    baseline_name: str
    brood: int  # candidates in a generation
    shortlist: int | None  # where LPs are slow: how many of them, the best by estimate, go on to the LP
    evolution_share: float  # of the time, when improvement follows
    finishing_share: float  # of the time, kept for `schedule`
    horizon: float | None

    def decode(self, programs: Sequence[Program]) -> list[Decoded]: ...

    def score(self, plans: Sequence[Any]) -> tuple[list[Score], int]:
        """The plans' scores, and the number of LPs solved."""

    def bound(self) -> float:
        """A quick lower bound on the cost of every schedule."""

    def compile_improvement(self, search: Search) -> None:
        """Call the kernels of `improve` once, so that they do not compile on the clock."""

    def improve(self, search: Search, rules: Sequence[Program], old_plan: Any) -> None:
        """Spend the search's time on better plans and bounds, from the best rules' plans and the old one, if any."""

    def adopt(self, earlier: Schedule) -> Any:
        """A plan that follows an earlier schedule as far as the problem still allows."""

    def schedule(self, plan: Any, search: Search | None) -> Schedule:
        """The family's own part of the schedule file. With a search, its time may go into a last polish."""

    def explain(self, plan: Any) -> str:
        """Why a plan that misses hard limits is no schedule."""


class Tabular(NamedTuple):
    """How a family's problems and schedules look as tables."""

    columns: Mapping[str, Columns]  # by table; the first is the one that tells the family
    read: Callable[[Tables], Located]
    write: Callable[[Document], dict[str, list[Row]]]
    schedule_columns: Columns  # the machine, start and end; for rescheduling then the job, its step, and any amounts
    schedule_rows: Callable[[Schedule], list[dict[str, Any]]]
    schedule_from_rows: Callable[[list[Located]], Schedule]


class Remainder(NamedTuple):
    """What is left to plan when the work that has started stays."""

    problem: Any  # None if nothing is left
    offset: float  # the whole schedule costs at least this much more than the rest of it
    floor: float  # and at least this much
    merge: Callable[[Schedule], Schedule]  # the started work, with a schedule for the rest
    earlier: Schedule
    unchanged: Schedule  # the earlier one without cancelled work, which may or may not still be valid


class Family(NamedTuple):
    """The functions take the family's own problem class."""

    objectives: Mapping[str, int]  # 1 to minimise, -1 to maximise
    parse: Callable[[Node, str], Problem]  # from a document and a default name
    default_objective: Callable[[Any, float | None], str]  # given the horizon that was asked for
    check: Callable[[Any, Node, str], float]  # a schedule's value for an objective; raises if it breaks a rule
    engine: Callable[[Any, Settings], Engine]
    exact: Callable[[], Exact]
    tabular: Tabular
    summarise: Callable[[Any, Schedule], list[tuple[str, str]]]  # labelled lines
    gantt: Callable[[Any, Schedule], Gantt]
    panels: Callable[[Any, Schedule], list[Panel]]
    terminals: Callable[[], Mapping[str, str]]  # their meanings
    options: tuple[str, ...] = ()  # those of FAMILY_OPTIONS in hybrid.settings that apply
    remainder: Callable[[Any, Node, Settings], Remainder] | None = None  # for the option "now"
    precision: float = 1e-12  # a value within this share of the bound is optimal


def family_of(kind: str) -> Family:
    return import_module(PACKAGES[kind]).FAMILY


def lazily(module: str, name: str) -> Callable[..., Any]:
    """A function that is imported when it is first called: reading and checking need no Numba."""
    return lambda *arguments: getattr(import_module(module), name)(*arguments)


def on_demand(module: str, name: str) -> Callable[[], Any]:
    return lambda: getattr(import_module(module), name)
