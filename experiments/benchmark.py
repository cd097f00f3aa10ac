"""python -m experiments.benchmark SHARED SUITE...: measure the figures of docs/benchmarks.md."""

from pathlib import Path

import click

from experiments.runner import Runner
from experiments.suites import ablation, files, labs, shops, speed

SUITES = {
    "rules": shops.rules,
    "energy": shops.energy,
    "meng": shops.meng,
    "makespan": shops.makespan,
    "sprint": shops.sprint,
    "ablation": ablation.ablation,
    "lp": speed.lp,
    "speed": speed.speed,
    "limits": speed.limits,
    "multitask": labs.published,
    "labs": labs.balanced,
    "lab-parts": labs.parts,
    "lab-limits": labs.limits,
    "reading": files.reading,
}


@click.command()
@click.argument("shared", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("suites", nargs=-1, type=click.Choice(list(SUITES)))
@click.option("--seeds", type=click.IntRange(1), default=3, show_default=True, help="Runs of each comparison.")
@click.option("--peer-seeds", type=click.IntRange(1), help="Fewer runs of CP-SAT, to save time.")
@click.option("--out", type=Path, default="results", show_default=True, help="Runs found here are not repeated.")
def main(shared: Path, suites: tuple[str, ...], seeds: int, peer_seeds: int | None, out: Path) -> None:
    """Run SUITES (by default all) with the instances, referee and peer in the folder SHARED."""
    if not (shared / "referee" / "score").is_file():
        raise click.UsageError(f"{shared}: has no referee/score, so it is not the shared folder")
    out.mkdir(parents=True, exist_ok=True)
    runner = Runner(shared, out, range(1, seeds + 1), range(1, (peer_seeds or seeds) + 1))
    for name in suites or SUITES:
        click.echo(f"## {name}\n")
        for text in SUITES[name](runner):
            click.echo(text)


if __name__ == "__main__":
    main()
