"""A batch plant, as read from a file. docs/formats.md gives the meaning of each field."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from hybrid.plants.network import Named, State, Task, units_of


class Option(NamedTuple):
    unit: str
    fixed_time: float
    time_per_amount: float
    min_batch: float
    max_batch: float


@dataclass(frozen=True)
class BatchPlant:
    kind: ClassVar[str] = "batch"
    name: str
    origin: str
    horizon: float | None
    states: tuple[State, ...] = field(repr=False)
    tasks: tuple[Task, ...] = field(repr=False)

    @property
    def machines(self) -> tuple[Named, ...]:
        return units_of(self.tasks)
