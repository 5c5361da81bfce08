"""The commands `rush`, `replan`, `accept`, `diff` and `runs`."""

from __future__ import annotations

import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

from shopplan.api import replanning
from shopplan.cli.options import DEFAULT_DB, Db, Direct, Iterations, PlantPath, Seconds, Seed
from shopplan.cli.progress import progress_bar
from shopplan.cli.summary import print_rows, print_summary
from shopplan.service.hand_over import RushReply, RushRequest, hand_over
from shopplan.tasks.common.progress import Progress
from shopplan.tasks.common.search_options import SearchOptions

if TYPE_CHECKING:
    import polars as pl

    from shopplan.store.result import PlanResult

Rows = list[tuple[str, str]]
At = Annotated[str, Option("--at", metavar="TIME", help="What starts before this time is kept. It may be `now`.")]
Format = Annotated[Literal["table", "csv", "json"], Option("--format", help="How to print the answer.")]


def rush(
    plant: PlantPath,
    orders: Annotated[Path, Argument(metavar="ORDERS", help="A file of order lines to add.", show_default=False)],
    at: At,
    db: Db = DEFAULT_DB,
    freeze: Annotated[float, Option(metavar="MINUTES", help="Also keep what starts this long after --at.")] = 0,
    what_if: Annotated[bool, Option("--what-if", help="Store the answer without making it the current plan.")] = False,
    seconds: Annotated[float | None, Option(metavar="N", help="How long to search. Unless given: from 0.75 s.")] = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    direct: Direct = False,
) -> None:
    """Fit rush orders into the current plan: when are they ready, what moves, and what does it cost?"""
    request = RushRequest(
        plant=str(plant),
        orders=str(orders),
        db=str(db),
        at=at,
        freeze=freeze,
        what_if=what_if,
        seconds=seconds,
        iterations=iterations,
        seed=seed,
        direct=direct,
        folder=str(Path.cwd()),
    )
    with progress_bar() as progress:
        reply = hand_over(request, progress) or _rush_alone(request, progress)
    _print_answer(reply.changes, reply.summary)
    if what_if:
        where = "" if db == DEFAULT_DB else f' --db "{db}"'
        print_rows([("", f"To make it the current plan: shopplan accept {reply.run_id}{where}")])


def _rush_alone(request: RushRequest, progress: Progress) -> RushReply:
    options = SearchOptions(seconds=request.seconds, iterations=request.iterations, seed=request.seed)
    files = Path(request.plant), Path(request.orders), Path(request.db)
    answer = replanning.answer_rush(
        *files, request.at, request.freeze, request.what_if, options, request.direct, progress
    )
    from shopplan.tasks.report.summary import facts

    return RushReply(run_id=answer.run_id, changes=answer.changes, summary=facts(answer.result))


def replan(
    plant: PlantPath,
    at: At,
    db: Db = DEFAULT_DB,
    seconds: Seconds = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    direct: Direct = False,
) -> None:
    """Read the plant again, keep what has started, and replan the rest."""
    from shopplan.store import current_run_id

    before = current_run_id(db)
    with progress_bar() as progress:
        result = replanning.replan(
            plant, db, at=at, seconds=seconds, iterations=iterations, seed=seed, direct=direct, progress=progress
        )
    if result.run_id == before:
        typer.echo(f"Nothing has changed since run {before}, which stays the current plan.\n")
        print_summary(result)
    else:
        _print_answer(*_answer(result))


def accept(
    run: Annotated[int | None, Argument(metavar="[RUN]", help="The what-if. Unless given: the latest.")] = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Make a what-if the current plan."""
    result = replanning.accept(db, run)
    typer.echo(f"Run {result.run_id} is the current plan.\n")
    print_summary(result)


def diff(
    before: Annotated[int | None, Argument(metavar="[BEFORE]", help="Unless given: the run before AFTER.")] = None,
    after: Annotated[int | None, Argument(metavar="[AFTER]", help="Unless given: the current plan.")] = None,
    db: Db = DEFAULT_DB,
    format: Format = "table",
) -> None:
    """Compare two runs. As csv or json, it gives a row for each line that differs."""
    from shopplan.store import load_run
    from shopplan.tasks.report.diff_summary import changes

    difference = replanning.diff(db, before, after)
    if format == "table":
        print_rows(changes(difference, load_run(db, difference.after).plant.settings, most=None))
    else:
        _print_frame(difference.lines, format)


def runs(db: Db = DEFAULT_DB, format: Format = "table") -> None:
    """List the runs in a database, oldest first."""
    import polars as pl

    listing = replanning.runs(db)
    if format == "table":
        first_line_of_error = pl.col("error").str.split("\n").list.first()
        error_column = [first_line_of_error] if listing["error"].count() else []
        listing = listing.select(
            pl.col("run_id").alias("run"),
            "kind",
            pl.when("current").then(pl.lit("current")).otherwise("status").alias("status"),
            pl.col("parent_run_id").alias("parent"),
            pl.col("created_at").dt.strftime("%Y-%m-%d %H:%M").alias("made"),
            pl.coalesce("as_of", "starts_at").dt.strftime("%Y-%m-%d %H:%M").alias("from"),
            pl.col("cost").round(2),
            "on_time",
            "late",
            "unplanned",
            *(["deferred"] if listing["deferred"].sum() else []),
            *error_column,
        )
    _print_frame(listing, format)


def _answer(result: PlanResult) -> tuple[Rows, Rows]:
    """Return what a replan has changed, and the run's summary."""
    from shopplan.schemas.settings import Settings
    from shopplan.tasks.report.diff_summary import changes
    from shopplan.tasks.report.summary import facts

    settings = Settings.model_validate_json(result.run["settings"])
    difference = replanning.diff(result.db, after=result.run_id)
    return changes(difference, settings), facts(result)


def _print_answer(changes: Rows, summary: Rows) -> None:
    print_rows(changes)
    typer.echo()
    print_rows(summary)


def _print_frame(frame: pl.DataFrame, format: str) -> None:
    from shopplan.tasks.report.query import WRITERS

    if format != "table" and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # a file for a program to read, whatever the console's code page
    WRITERS[format](frame.columns, frame.rows(), sys.stdout)


def register(app: typer.Typer) -> None:
    for command in (rush, replan, accept, diff, runs):
        app.command()(command)
