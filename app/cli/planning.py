"""The commands `demo` and `plan`."""

from typing import Annotated

import typer

from shopplan.api import planning
from shopplan.cli.options import DEFAULT_DB, Db, Direct, Iterations, PlantPath, Seconds, Seed
from shopplan.cli.progress import progress_bar
from shopplan.cli.summary import print_summary


def plan(
    plant: PlantPath,
    db: Db = DEFAULT_DB,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the plan begins. Unless given: as in plant.toml, or now.")
    ] = None,
    seconds: Seconds = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    direct: Direct = False,
) -> None:
    """Plan every route of a plant, and publish the plan."""
    with progress_bar() as progress:
        result = planning.plan(
            plant, db, start=start, seconds=seconds, iterations=iterations, seed=seed, direct=direct, progress=progress
        )
    print_summary(result)


def register(app: typer.Typer) -> None:
    app.command()(plan)
