"""The `hybrid` command. Heavy imports wait until a command needs them."""

import atexit
import gc
import io
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import click

import hybrid
from hybrid.files.output import check_writable, refuse_overwriting
from hybrid.reading import example_names, schedule_document
from hybrid.report.summary import printable
from hybrid.result import CHART_SUFFIXES, REPORT_SUFFIXES, SCHEDULE_SUFFIXES
from hybrid.settings import DEFAULT_TIME_LIMIT, LP_SOLVERS, METHODS, MOST_SECONDS, TIMINGS

BROKEN, BAD_INPUT, INTERRUPTED = 1, 2, 130


class _Output(NamedTuple):
    suffixes: Sequence[str]
    write: Callable[[hybrid.Result, Path], None]
    seconds: float  # kept back from the time limit


_OUTPUTS = {
    "out": _Output(SCHEDULE_SUFFIXES, hybrid.Result.write, 0.0),
    "gantt": _Output(CHART_SUFFIXES, hybrid.Result.write_gantt, 1.0),
    "report": _Output(REPORT_SUFFIXES, hybrid.Result.write_report, 0.3),
}
_encoding = click.option("--encoding", metavar="NAME", help="Of text files that are not UTF-8, such as cp1251.")


class _Commands(click.Group):
    """Turns every expected failure into one line and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # a name may not exist in the console's code page
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", hybrid.InputWarning)
                warnings.showwarning = lambda message, *_: click.echo(printable(f"note: {message}"), err=True)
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
@click.option("--previous", metavar="SCHEDULE", help="Reschedule: keep what this had started before --now.")
@click.option("--now", type=float, metavar="T", help="The time from which to reschedule.")
@click.option("--out", type=Path, metavar="FILE", help="Write the schedule (.json, .xlsx or .csv).")
@click.option("--gantt", type=Path, metavar="FILE", help="Write a Gantt chart (.png, .svg or .pdf).")
@click.option("--report", type=Path, metavar="FILE", help="Write a page with interactive charts (.html).")
@_encoding
def solve(source: str, encoding: str | None, **settings: Any) -> None:
    """Find a schedule for PROBLEM: a file, a folder of .csv files, or the name of a bundled example."""
    from hybrid.cli.progress import showing_progress

    began = time.perf_counter()
    problem = hybrid.read(source, encoding=encoding)
    outputs = [(path, output) for flag, output in _OUTPUTS.items() if (path := settings.pop(flag)) is not None]
    for path, output in outputs:
        check_writable(path, output.suffixes)
        refuse_overwriting(path, source)
    if settings["previous"] is not None:
        settings["previous"] = schedule_document(problem, settings["previous"], encoding)
    spent = time.perf_counter() - began + sum(output.seconds for _, output in outputs)
    settings["time_limit"] = _less(spent, settings["time_limit"], settings["generations"])
    try:
        with showing_progress() as progress:
            result = hybrid.solve(problem, progress=progress, **settings)
    except hybrid.Interrupted as interrupt:
        if interrupt.result is None:
            _leave("interrupted before any schedule was found", INTERRUPTED)
        _deliver(interrupt.result, outputs)
        _leave("interrupted: this is the best schedule so far", INTERRUPTED)
    _deliver(result, outputs)


def _less(spent: float, limit: float | None, generations: int | None) -> float | None:
    """The limit is for the whole command, so reading and drawing come out of it. A bad one is left to be refused."""
    limit = DEFAULT_TIME_LIMIT if limit is None and generations is None else limit
    return max(limit - spent, limit / 3) if limit is not None and 0 < limit <= MOST_SECONDS else limit


def _deliver(result: hybrid.Result, outputs: list[tuple[Path, _Output]]) -> None:
    try:
        for path, output in outputs:
            output.write(result, path)
    finally:  # files first, in case no one is reading; but the summary even if they fail
        click.echo(result)
    if outputs:
        click.echo(printable(f"wrote {' and '.join(str(path) for path, _ in outputs)}"))


@main.command()
@click.argument("source", metavar="PROBLEM")
@click.argument("schedule", metavar="SCHEDULE")
@_encoding
def check(source: str, schedule: str, encoding: str | None) -> None:
    """Check SCHEDULE (.json, .xlsx or .csv) against PROBLEM, and print its value."""
    click.echo(f"valid: {hybrid.check(hybrid.read(source, encoding=encoding), schedule, encoding=encoding):.12g}")


@main.command()
@click.argument("source", metavar="PROBLEM")
@click.argument("out", metavar="OUT")
@_encoding
def convert(source: str, out: str, encoding: str | None) -> None:
    """Write PROBLEM as .json, .xlsx, .csv, .fjs or, with no suffix, a folder of .csv files.

    For a template to fill in, convert an example: hybrid convert workshop shop.xlsx
    """
    hybrid.convert(source, out, encoding=encoding)
    click.echo(printable(f"wrote {out}"))
