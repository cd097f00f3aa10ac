"""The `hybrid` command. Heavy imports wait until a command needs them."""

import atexit
import gc

import click

import hybrid
from hybrid.cli import files, models, research, solve
from hybrid.cli.failures import HELP, Commands


@click.group(cls=Commands, context_settings=HELP)
@click.version_option(hybrid.__version__, prog_name="hybrid")
def main() -> None:
    """Schedule factories and laboratories with evolved dispatching rules and linear programming."""
    atexit.register(gc.freeze)  # sweeping Numba's objects on the way out takes a quarter of a second


for command in (
    solve.solve,
    files.check,
    files.convert,
    files.unroll,
    models.export,
    models.import_,
    research.train,
    research.pareto,
):
    main.add_command(command)
