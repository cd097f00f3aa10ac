"""What the terminal shows while a solve runs. It all goes to standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from hybrid import Progress
from hybrid.report.summary import number

COMPILING = "Compiling the solver for this machine. This happens once, and is not charged to the time limit."


@contextmanager
def showing_progress() -> Iterator[Callable[[Progress], None]]:
    """A bar on a terminal; elsewhere, only word of the one-off compilation."""
    announced = False
    with _bar() if sys.stderr is not None and sys.stderr.isatty() else _no_bar() as (say, update):

        def show(progress: Progress) -> None:
            nonlocal announced
            if progress.stage == "compiling" and not announced:
                announced = True
                say(COMPILING)
            update(progress)

        yield show


_Display = tuple[Callable[[str], None], Callable[[Progress], None]]


@contextmanager
def _no_bar() -> Iterator[_Display]:
    yield lambda text: click.echo(text, err=True), lambda _: None


@contextmanager
def _bar() -> Iterator[_Display]:
    from rich import progress as bars
    from rich.console import Console

    columns = (bars.SpinnerColumn(), "{task.description:<9}", bars.BarColumn(24), "{task.fields[news]}")
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=8) as bar:
        task = bar.add_task("loading", total=1.001, news="")
        first: float | None = None

        def update(progress: Progress) -> None:
            nonlocal first
            news = f"{progress.candidates:,} rules" if progress.candidates else ""
            if progress.value is not None:
                first = progress.value if first is None else first
                news = f"{number(first)} -> [bold]{number(progress.value)}[/]  {news}"
            bar.update(task, description=progress.stage, completed=progress.fraction, news=news)

        yield bar.console.out, update
