"""Plan a plant."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from shopplan.api.running import execute
from shopplan.errors import Fault, InputError
from shopplan.tasks.job import Problem, Progress, Search

if TYPE_CHECKING:
    from shopplan.result import PlanResult
    from shopplan.tasks.stage import Runner


def plan(
    plant: Path | str,
    db: Path | str = "plans.duckdb",
    *,
    start: datetime | str | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    direct: bool = False,
    dask: str | None = None,
    searches: int | None = None,
    progress: Progress | None = None,
) -> PlanResult:
    """Plan every route of a plant, verify the plan, and publish it in `db` as the current one.

    Raises `InputError` for bad input and `ShopplanError` for any other failure that it can explain; in both cases the
    plan that was current stays so.
    """
    path = Path(plant)
    if not path.exists():  # not worth starting a server for
        raise InputError([Fault(str(path), "no such folder or workbook; `shopplan init` writes a template")])

    def prepare(run: Runner) -> Problem:
        from shopplan.tasks.pipeline import fresh_problem

        return fresh_problem(run, path, start)

    return execute(prepare, db, Search(seconds, iterations, seed, dask, searches), direct=direct, progress=progress)
