"""A result as a figure."""

from __future__ import annotations

import io
import warnings
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hybrid.family import family_of
from hybrid.report.summary import number, printable

if TYPE_CHECKING:
    from hybrid.result import Result


def plot(result: Result, axes: Axes | None) -> Axes:
    family = family_of(result.problem.kind)
    if axes is None:
        from matplotlib import pyplot

        _, axes = pyplot.subplots(figsize=family.chart_size(result.problem, result.schedule), layout="constrained")
    family.draw(result.problem, result.schedule, axes)
    title = f"{result.problem.name}: {result.objective} {number(result.value)} ({result.status})"
    axes.set_title(printable(title), loc="left", parse_math=False)
    return axes


def chart_bytes(result: Result, file_format: str) -> bytes:
    """Drawn without pyplot, which would pick a backend and keep the figure alive."""
    size = family_of(result.problem.kind).chart_size(result.problem, result.schedule)
    figure = Figure(figsize=size, layout="constrained")
    plot(result, figure.add_subplot())
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(data, format=file_format, dpi=120)
    return data.getvalue()
