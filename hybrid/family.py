"""How a family of problems joins the product: two protocols and one table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from gep_rules.evolution import Score
    from gep_rules.formula import Expression
    from gep_rules.program import Program
    from gep_rules.vocabulary import Vocabulary
    from hybrid.files.document import Node
    from hybrid.search.state import Search
    from hybrid.settings import Settings

# The `kind` in a file, and the package whose FAMILY handles it.
PACKAGES = {"jobshop": "hybrid.jobshop", "multitask": "hybrid.multitask"}

Schedule = dict[str, Any]


class Problem(Protocol):
    @property
    def kind(self) -> str: ...

    @property
    def name(self) -> str: ...

    @property
    def origin(self) -> str:
        """The file that it came from, for messages."""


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

    def improve(self, search: Search, rules: Sequence[Program]) -> None:
        """Spend the search's time on better plans and bounds, starting from the best rules' plans."""

    def schedule(self, plan: Any, search: Search) -> Schedule:
        """The family's own part of the schedule file."""

    def explain(self, plan: Any) -> str:
        """Why a plan that misses hard limits is no schedule."""


class Family(NamedTuple):
    """The functions take the family's own problem class."""

    objectives: Mapping[str, int]  # 1 to minimise, -1 to maximise
    parse: Callable[[Node, str], Problem]  # from a document and a default name
    default_objective: Callable[[Any, float | None], str]  # given the horizon that was asked for
    check: Callable[[Any, Node, str], float]  # a schedule's value for an objective; raises if it breaks a rule
    engine: Callable[[Any, Settings], Engine]
    summarise: Callable[[Any, Schedule], list[tuple[str, str]]]  # labelled lines
    draw: Callable[[Any, Schedule, Axes], None]
    chart_size: Callable[[Any, Schedule], tuple[float, float]]  # in inches


def family_of(kind: str) -> Family:
    return import_module(PACKAGES[kind]).FAMILY


def lazily(module: str, name: str) -> Callable[..., Any]:
    """A function that is imported when it is first called: reading and checking need no Numba or matplotlib."""
    return lambda *arguments: getattr(import_module(module), name)(*arguments)
