"""Load what a rush will need before it is asked for."""

import tempfile
from pathlib import Path

import polars as pl

from shopplan.store import StoredRun
from shopplan.tasks.common.recorder import Recorder
from shopplan.tasks.common.search_options import SearchOptions
from shopplan.tasks.pipeline import make_plan
from shopplan.tasks.replan.problems import rush_problem


def solvers_needed(run: StoredRun) -> object:
    """Return a value that differs between two runs if a rush on one may need other solvers than on the other."""
    return set(run.tables["operations"]["kind"]), run.plant.settings.nesting.shapes


def rehearse(run: StoredRun, plant: Path, db: Path) -> None:
    """Plan one more piece of a run's first line, from that run's own moment, so that every route has work.

    Nothing is stored.
    """
    if run.plant.orders.is_empty():
        return
    with tempfile.TemporaryDirectory(prefix="shopplan-") as folder:
        orders = Path(folder, "rehearsal.csv")
        line = run.plant.orders.head(1).select(order_id=pl.lit("rehearsal"), part_id="part_id", quantity=1)
        line.write_csv(orders, include_bom=True)
        at = run.run["as_of"] or run.run["starts_at"]
        problem = rush_problem(Recorder(), plant, orders, db, at, 0.0, what_if=True, parent=run)
    make_plan(problem, SearchOptions(iterations=20), Recorder())
