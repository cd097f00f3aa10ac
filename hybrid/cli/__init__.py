"""The `hybrid` command. Heavy imports wait until a command needs them."""

import atexit
import gc
import io
import os
import sys
import time
from pathlib import Path
from typing import Any, NoReturn

import click

import hybrid
from hybrid.files.output import check_writable
from hybrid.reading import example_names
from hybrid.report.summary import printable
from hybrid.result import CHART_SUFFIXES, SCHEDULE_SUFFIXES
from hybrid.settings import DEFAULT_TIME_LIMIT, LP_SOLVERS, METHODS, MOST_SECONDS, TIMINGS

BROKEN, BAD_INPUT, INTERRUPTED = 1, 2, 130
CHART_SECONDS = 1.0


class _Commands(click.Group):
    """Turns every expected failure into one line and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # a name may not exist in the console's code page
        try:
            return super().invoke(ctx)
        except hybrid.InputError as error:
            _leave(f"error: {error}", BAD_INPUT)
        except hybrid.InvalidScheduleError as error:
            _leave(f"invalid: {error}", BROKEN)
        except hybrid.NoScheduleError as error:
            _leave(f"error: {error}", BROKEN)
        except KeyboardInterrupt:
            _leave("interrupted", INTERRUPTED)


def _leave(message: str, status: int) -> NoReturn:
    click.echo(printable(message), err=True)
    sys.exit(status)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(hybrid.__version__, prog_name="hybrid")
def main() -> None:
    """Schedule factories and laboratories with evolved dispatching rules and linear programming."""
    atexit.register(gc.freeze)  # sweeping Numba's objects on the way out takes a quarter of a second


@main.command(epilog=f"Bundled examples: {', '.join(example_names())}.")
@click.argument("source", metavar="PROBLEM")
@click.option(
    "--objective",
    metavar="NAME",
    help="Job shop: energy, makespan, tardiness. Laboratory: throughput, makespan, turnaround."
    " [default: from the problem]",
)
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True, help="How to search.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="[default: 10, or none with --generations]")
@click.option("--generations", type=int, metavar="N", help="Count the work, for a run that repeats exactly.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="Seed of the search.")
@click.option("--workers", type=int, metavar="N", help="Threads. [default: all cores]")
@click.option("--rule", metavar="NAME|FORMULA|FILE", help="The rule to run, or one more to evolve from.")
@click.option("--lp", type=click.Choice(LP_SOLVERS), default="auto", show_default=True, help="The LP solver.")
@click.option("--timing", type=click.Choice(TIMINGS), default="lp", show_default=True, help="Earliest uses no LP.")
@click.option("--horizon", type=float, metavar="H", help="Laboratory: replaces the problem's horizon.")
@click.option("--single-tasking", is_flag=True, help="Laboratory: only one order in a run.")
@click.option("--out", type=Path, metavar="FILE", help="Write the schedule (.json).")
@click.option("--gantt", type=Path, metavar="FILE", help="Write a Gantt chart (.png, .svg or .pdf).")
def solve(source: str, out: Path | None, gantt: Path | None, **settings: Any) -> None:
    """Find a schedule for PROBLEM, a file or the name of a bundled example."""
    from hybrid.cli.progress import showing_progress

    began = time.perf_counter()
    problem = hybrid.read(source)
    for path, suffixes in ((out, SCHEDULE_SUFFIXES), (gantt, CHART_SUFFIXES)):
        if path is not None:
            check_writable(path, suffixes)
            if path.exists() and os.path.exists(source) and path.samefile(source):
                raise hybrid.InputError(f"{path}: cannot be written: it is the problem's own file")
    spent = time.perf_counter() - began + (CHART_SECONDS if gantt else 0)
    settings["time_limit"] = _less(spent, settings["time_limit"], settings["generations"])
    try:
        with showing_progress() as progress:
            result = hybrid.solve(problem, progress=progress, **settings)
    except hybrid.Interrupted as interrupt:
        if interrupt.result is None:
            _leave("interrupted before any schedule was found", INTERRUPTED)
        _deliver(interrupt.result, out, gantt)
        _leave("interrupted: this is the best schedule so far", INTERRUPTED)
    _deliver(result, out, gantt)


def _less(spent: float, limit: float | None, generations: int | None) -> float | None:
    """The limit is for the whole command, so reading and drawing come out of it. A bad one is left to be refused."""
    limit = DEFAULT_TIME_LIMIT if limit is None and generations is None else limit
    return max(limit - spent, limit / 3) if limit is not None and 0 < limit <= MOST_SECONDS else limit


def _deliver(result: hybrid.Result, out: Path | None, gantt: Path | None) -> None:
    try:
        if out is not None:
            result.write(out)
        if gantt is not None:
            result.write_gantt(gantt)
    finally:  # files first, in case no one is reading; but the summary even if they fail
        click.echo(result)
    if written := [str(path) for path in (out, gantt) if path is not None]:
        click.echo(f"wrote {' and '.join(written)}")


@main.command()
@click.argument("source", metavar="PROBLEM")
@click.argument("schedule", metavar="SCHEDULE")
def check(source: str, schedule: str) -> None:
    """Check SCHEDULE against PROBLEM, and print its value."""
    click.echo(f"valid: {hybrid.check(hybrid.read(source), schedule):.12g}")
