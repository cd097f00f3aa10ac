"""The parts of a Gantt chart that all families share. Names are drawn as plain text, never as mathtext."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from hybrid.report.summary import printable

LABEL_POINTS = 7
MOST_LABELS = 400  # each takes about a millisecond to draw
MOST_LEGEND_COLOURS = 20
MOST_ROW_LABELS = 120
LONGEST_NAME = 30

Colour = tuple[float, float, float]


class Bar(NamedTuple):
    row: str
    start: float
    end: float
    height: float = 0.72
    offset: float = 0.0  # of its middle from the row's


def colour(index: int) -> Colour:
    """Twenty colours, pale enough for black text."""
    red, green, blue, _ = colormaps["tab20"]((2 * index + index // 10 % 2) % 20)
    return 0.75 * red + 0.25, 0.75 * green + 0.25, 0.75 * blue + 0.25


class Gantt:
    def __init__(self, axes: Axes, rows: Sequence[str], end: float) -> None:
        self._axes, self._rows, self._end = axes, {name: index for index, name in enumerate(rows)}, end or 1.0
        self._keys: list[Patch] = []
        stride = -(-len(rows) // MOST_ROW_LABELS)
        axes.set_yticks(range(0, len(rows), stride), [_short(name) for name in rows[::stride]], parse_math=False)
        axes.set(xlim=(0, self._end * 1.005), ylim=(len(rows) - 0.4, -0.6), xlabel="time", axisbelow=True)
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="x", color="#e8e8e8")
        axes.spines[["top", "right"]].set_visible(False)

    def periods(self, bars: Sequence[Bar], meaning: str, style: Mapping[str, Any]) -> None:
        if bars:
            self._axes.add_collection(PolyCollection(self._corners(bars), label=meaning, **style), autolim=False)
            self._keys.append(Patch(label=meaning, **style))

    def work(self, bars: Sequence[Bar], colours: Sequence[Colour], labels: Sequence[Sequence[str]]) -> None:
        """Each bar shows the first of its labels that fits, across or upright."""
        axes = self._axes
        outline = 0.5 if len(bars) < 1500 else 0.0
        shapes = PolyCollection(self._corners(bars), facecolors=colours, edgecolors="#333333", linewidths=outline)
        axes.add_collection(shapes, autolim=False)
        width, height = self._points()
        across, down = width / self._end, height / len(self._rows)
        fitted = [
            (bar, _fit(texts, (bar.end - bar.start) * across, bar.height * down))
            for bar, texts in zip(bars, labels, strict=True)
        ]
        widest = sorted(((bar, *fit) for bar, fit in fitted if fit), key=lambda item: item[0].start - item[0].end)
        for bar, text, angle in widest[:MOST_LABELS]:
            middle = ((bar.start + bar.end) / 2, self._rows[bar.row] + bar.offset)
            label = axes.text(
                *middle, text, size=LABEL_POINTS, ha="center", va="center", rotation=angle, parse_math=False
            )
            label.set_in_layout(False)

    def legend(self, colours: Mapping[str, Colour]) -> None:
        keys = list(self._keys)
        if len(colours) <= MOST_LEGEND_COLOURS:
            keys += [
                Patch(facecolor=fill, edgecolor="#333333", linewidth=0.5, label=_short(name))
                for name, fill in colours.items()
            ]
        if keys:
            width, height = self._points()
            columns = max(int(width / (42 + 4.5 * max(len(str(key.get_label())) for key in keys))), 1)
            below = -34 / height  # clear of the time axis
            legend = self._axes.legend(
                keys,
                ["-"] * len(keys),
                loc="upper center",
                bbox_to_anchor=(0.5, below),
                ncols=columns,
                frameon=False,
                fontsize=8,
            )
            for text, key in zip(legend.get_texts(), keys, strict=True):  # set afterwards, or "_name" would be dropped
                text.set(text=key.get_label(), parse_math=False)

    def _points(self) -> tuple[float, float]:
        """The size of the axes."""
        box, per_pixel = self._axes.get_window_extent(), 72 / self._axes.figure.dpi
        return box.width * per_pixel, box.height * per_pixel

    def _corners(self, bars: Sequence[Bar]) -> list[list[tuple[float, float]]]:
        corners = []
        for row, start, end, height, offset in bars:
            top, bottom = self._rows[row] + offset - height / 2, self._rows[row] + offset + height / 2
            corners.append([(start, top), (end, top), (end, bottom), (start, bottom)])
        return corners


def _fit(texts: Sequence[str], width: float, height: float) -> tuple[str, int] | None:
    if min(width, height) >= LABEL_POINTS * 0.9:
        for text in map(printable, texts):
            for room, angle in ((width, 0), (height, 90)):
                if 0.52 * LABEL_POINTS * len(text) <= room:
                    return text, angle
    return None


def _short(name: str) -> str:
    return printable(name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…")
