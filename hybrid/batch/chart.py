"""What to draw of a batch schedule."""

from hybrid.batch.problem import BatchPlant
from hybrid.family import Schedule
from hybrid.plants.report import plant_gantt, plant_panels
from hybrid.report.drawing import Gantt, Panel


def gantt(plant: BatchPlant, schedule: Schedule) -> Gantt:
    return plant_gantt(plant, schedule["batches"], schedule["horizon"], is_steady=False)


def panels(plant: BatchPlant, schedule: Schedule) -> list[Panel]:
    return plant_panels(plant, schedule["batches"], schedule["horizon"])
