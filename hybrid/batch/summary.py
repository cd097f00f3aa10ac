"""The batch plant's lines in a summary."""

from hybrid.batch.problem import BatchPlant
from hybrid.family import Schedule
from hybrid.plants.report import summary_lines


def summarise(plant: BatchPlant, schedule: Schedule) -> list[tuple[str, str]]:
    return summary_lines(plant, schedule["batches"], ("batch", "batches"))
