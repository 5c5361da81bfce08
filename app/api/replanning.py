"""Rush orders and shift replans, and the runs that they leave."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from shopplan.api.running import run_flow, run_then_record
from shopplan.model.errors import Fault, InputError
from shopplan.tasks.common.progress import Progress
from shopplan.tasks.common.refusals import check_freeze, check_present
from shopplan.tasks.common.search_options import SearchOptions

if TYPE_CHECKING:
    import polars as pl

    from shopplan.store.result import PlanResult
    from shopplan.tasks.replan.diff import Diff
    from shopplan.tasks.rush import RushAnswer
    from shopplan.tasks.warm.transcript import Transcript

_RUNS = """
    SELECT run_id, kind, status, coalesce(run_id = ?, false) AS current, parent_run_id, created_at, starts_at, as_of,
           cost, on_time, late, unplanned, error, deferred
    FROM plan.runs LEFT JOIN (
        SELECT run_id, count() FILTER (status = 'on_time') AS on_time, count() FILTER (status = 'late') AS late,
               count() FILTER (status = 'unplanned') AS unplanned, count() FILTER (status = 'deferred') AS deferred
        FROM plan.order_status GROUP BY run_id
    ) USING (run_id)
    ORDER BY run_id"""


def rush(
    plant: Path | str,
    orders: Path | str,
    db: Path | str = "plans.duckdb",
    *,
    at: datetime | str,
    freeze: float = 0.0,
    what_if: bool = False,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    direct: bool = False,
    progress: Progress | None = None,
) -> PlanResult:
    """Add the lines in the file `orders` to the current plan, keeping what starts before `at` plus `freeze` minutes.

    A what-if is stored without becoming current, until `accept`. `diff(db, after=result.run_id)` says what has moved.
    """
    options = SearchOptions(seconds=seconds, iterations=iterations, seed=seed)
    return answer_rush(Path(plant), Path(orders), Path(db), at, freeze, what_if, options, direct, progress).result


def answer_rush(
    plant: Path,
    orders: Path,
    db: Path,
    at: datetime | str,
    freeze: float,
    what_if: bool,
    options: SearchOptions,
    direct: bool,
    progress: Progress | None,
) -> RushAnswer:
    """Make a rush in this process, and return it with what has moved. `rush` explains the arguments."""
    check_freeze(freeze)
    check_present(db, plant, orders)
    answers: list[RushAnswer] = []

    def make_rush() -> Transcript:
        from shopplan.store.access import deliver_what_ifs
        from shopplan.tasks.rush import Rush
        from shopplan.tasks.warm.transcript import Transcript

        asked = Rush(plant, orders, db, at, freeze, what_if, options)
        transcript = Transcript("rush", asked.parameters())
        try:
            answers.append(transcript.rush(asked, progress))
        except Exception as error:
            transcript.error = error
        else:
            deliver_what_ifs(db)
        return transcript

    transcript = make_rush() if direct else run_then_record(make_rush, progress)
    if transcript.error:
        raise transcript.error
    return answers[0]


def replan(
    plant: Path | str,
    db: Path | str = "plans.duckdb",
    *,
    at: datetime | str,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    direct: bool = False,
    progress: Progress | None = None,
) -> PlanResult:
    """Read the plant again, keep what has started by `at`, and replan the rest.

    If the current run is this very replan, it is returned and nothing is written.
    """
    check_present(db, plant)
    options = SearchOptions(seconds=seconds, iterations=iterations, seed=seed)
    if not direct:
        request = {"plant": str(plant), "db": str(db), "at": at}
        search = {"seconds": seconds, "iterations": iterations, "seed": seed}
        result: PlanResult = run_flow("shift", "replan", {**request, **search}, progress)
        return result
    from shopplan.tasks.common.recorder import Recorder
    from shopplan.tasks.runs import run_replan

    return run_replan(Recorder(progress=progress), Path(plant), Path(db), options, at=at)


def accept(db: Path | str = "plans.duckdb", run: int | None = None) -> PlanResult:
    """Make a what-if the current plan; by default the latest. Refused when another plan has been published since."""
    from shopplan.store import load_run
    from shopplan.store.result import PlanResult
    from shopplan.tasks.replan.accepting import accept_what_if

    check_present(db)
    if run is None:
        run = max(runs(db).filter(status="what_if")["run_id"], default=None)
    if run is None:
        raise InputError([Fault(str(db), "holds no what-if; `shopplan rush --what-if` makes one")])
    accept_what_if(Path(db), run)
    stored = load_run(db, run)
    return PlanResult.of(Path(db), stored.run, stored.tables, stored.records)


def diff(db: Path | str = "plans.duckdb", before: int | None = None, after: int | None = None) -> Diff:
    """Compare two runs. `after` is by default the current one, and `before` its parent, or else the plan before it."""
    from shopplan.store import load_run
    from shopplan.tasks.replan.diff import compare

    later = load_run(db, after)
    if before is None:
        run_id = later.run["run_id"]
        earlier = (other for other in runs(db).filter(status="published")["run_id"] if other < run_id)
        before = later.run["parent_run_id"] or max(earlier, default=None)
        if before is None:
            raise InputError([Fault(str(db), f"there is no plan before run {run_id} to compare it with")])
    return compare(load_run(db, before), later)


def runs(db: Path | str = "plans.duckdb") -> pl.DataFrame:
    """Every run, oldest first, with times in the plant time of the latest."""

    from shopplan.model.wall_clock import in_plant_time
    from shopplan.model.zones import zone_of
    from shopplan.store import current_run_id, reading

    current = current_run_id(db)
    with reading(db) as connection:
        listing: pl.DataFrame = connection.sql(_RUNS, params=[current]).pl()
        ((zone,),) = connection.execute("SELECT coalesce(max_by(timezone, run_id), 'UTC') FROM plan.runs").fetchall()
    return in_plant_time(listing, zone_of(zone))
