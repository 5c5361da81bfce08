"""The stages of a run, wired once. The `Recorder` decides whether each is a plain call or a Prefect task.

    read the inputs  ->  make_plan: routes, assemble, explain, verify  ->  publish_plan

`make_plan` touches no database and takes no lock, so any number of plans can be made side by side. `make_run` does all
three steps while it holds the database.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from shopplan.model.errors import ShopplanError
from shopplan.solvers.common.budget import Budget, Cancellation
from shopplan.store import exclusive, load_run
from shopplan.store.access import exists
from shopplan.store.migrations import build_in_background
from shopplan.store.result import PlanResult
from shopplan.tasks.common.problem import PlanningProblem, ReadProblem, RunKind
from shopplan.tasks.common.recorder import Recorder, StageRow
from shopplan.tasks.common.search_options import SearchOptions
from shopplan.tasks.common.stage import RoutePlan
from shopplan.tasks.explain import explain_lateness
from shopplan.tasks.explain.windows import shift_windows
from shopplan.tasks.publishing import yardsticks
from shopplan.tasks.publishing.assemble import assemble, idle_lateness
from shopplan.tasks.publishing.publish import VerifiedPlan, publish, record_failure, records_of
from shopplan.tasks.routes import IN_THIS_PROCESS, RouteSearcher, kernels_of, on_compile, plan_routes
from shopplan.tasks.verify import verify

COST_TERMS = ("material", "machines", "lateness", "span", "tooling")
COMPILING = "Compiling the solvers. This happens once, takes a minute or two, and is not counted in --seconds."
WAITING = "Another run is using the database; waiting for it to end."


class RunCancelledError(ShopplanError):
    """The run's budget was cancelled, so nothing was stored."""


def make_plan(
    problem: PlanningProblem,
    options: SearchOptions,
    run: Recorder,
    searcher: RouteSearcher = IN_THIS_PROCESS,
    cancellation: Cancellation | None = None,
    on_search: Callable[[], None] = lambda: None,
) -> VerifiedPlan:
    """Search every route, join the routes into one plan, explain its lateness and verify it.

    Raises `InputError` if Great Expectations, which works beside the search, refuses the inputs, `VerificationError`
    if the plan breaks a rule, and `RunCancelledError` if its budget is cancelled. The budget shares the caller's
    `cancellation`, so another thread can do that by setting `cancellation.requested`. `on_search` is called as the
    search begins.
    """
    shop = problem.shop
    row = _run_row(options, searcher, problem)
    run(searcher.warm_up, kernels_of(shop))

    # The clock starts only now, so that loading the solvers takes nothing from the search.
    budget = Budget.of(_seconds(options, problem), options.iterations, options.seed)
    budget = replace(budget, cancellation=cancellation or Cancellation())
    run.tell(deadline=budget.deadline if options.iterations is None else None)
    on_search()
    plans = plan_routes(shop, budget, run, searcher)
    _stop_if_cancelled(budget.cancellation)
    if problem.validation:
        problem = replace(problem, validation=problem.validation.confirmed())
    plan = _verified(problem, plans, row, run)
    _stop_if_cancelled(budget.cancellation)
    return plan


def publish_plan(plan: VerifiedPlan, db: Path, run: Recorder) -> PlanResult:
    """Store a plan. Raises `OutdatedPlanError` if its parent is no longer the current run."""
    return run(publish, plan, db)


def make_run(
    read_problem: ReadProblem,
    db: Path,
    options: SearchOptions,
    run: Recorder,
    searcher: RouteSearcher = IN_THIS_PROCESS,
    *,
    unattended: RunKind | None = None,
    cancellation: Cancellation | None = None,
    what_if: bool = False,
) -> PlanResult:
    """Read the inputs, make a plan and publish it, with the database closed to other runs throughout.

    A run that fails on good input is stored as failed. `unattended` is the kind of a run that nobody watches, which is
    stored as failed on bad input too. A cancelled run is not stored at all. A `what_if` publishes nothing, so it
    leaves the database open to other runs, and does not wait for them.
    """
    began = datetime.now(UTC)
    problem = None
    with on_compile(lambda: run.tell(COMPILING)), ExitStack() as lock:
        try:
            read = _read_if_database_is_new(read_problem, db, run)
            if not what_if:
                lock.enter_context(exclusive(db, on_wait=_while_waiting(run, cancellation)))
            began = datetime.now(UTC)
            if read is None or exists(db):  # another run may have made the database while this one waited
                read = read_problem(run)
            if isinstance(read, int):
                stored = load_run(db, read)
                return PlanResult.of(db, stored.run, stored.tables, stored.records)
            problem = read
            plan = make_plan(problem, options, run, searcher, cancellation, on_search=lambda: _prepare_if_new(db))
            # A stored run dates from before its inputs were read, which tells what it can have seen of them.
            return publish_plan(replace(plan, row={**plan.row, "created_at": began}), db, run)
        except RunCancelledError:
            raise
        except Exception as error:
            if problem or unattended:
                row = {"kind": unattended} | _run_row(options, searcher, problem) | {"created_at": began}
                record_failure(db, row, error, run.stages, problem)
            raise


def _while_waiting(run: Recorder, cancellation: Cancellation | None) -> Callable[[], None]:
    """Return what a run does while another holds the database: it says so once, and gives up if it is cancelled."""
    untold = [WAITING]

    def wait() -> None:
        if untold:
            run.tell(untold.pop())
        _stop_if_cancelled(cancellation)

    return wait


def _read_if_database_is_new(read_problem: ReadProblem, db: Path, run: Recorder) -> PlanningProblem | int | None:
    """With no database to protect, read the input before taking the lock, so that a refusal leaves no file behind."""
    if exists(db):
        return None
    return read_problem(run)


def _prepare_if_new(db: Path) -> None:
    """Build a new database during the search. Before that, the other core is loading Great Expectations."""
    if not exists(db):
        build_in_background()


def _seconds(options: SearchOptions, problem: PlanningProblem) -> float:
    """Return the search time. By default it follows the number of lines that have work left, on a route or in steps."""
    shop = problem.shop
    lines = {line.key for line in shop.lines} | {job.key for job in shop.jobs if job.steps}
    return options.seconds_for(len(lines), is_rush=problem.kind == "rush")


def _stop_if_cancelled(cancellation: Cancellation | None) -> None:
    if cancellation and cancellation.requested:
        raise RunCancelledError("The run was cancelled. Nothing was stored.")


def _run_row(options: SearchOptions, searcher: RouteSearcher, problem: PlanningProblem | None) -> dict[str, Any]:
    """Return the columns of `plan.runs` that are known before the search."""
    row: dict[str, Any] = {
        "created_at": datetime.now(UTC),
        "iterations": options.iterations,
        "seed": options.seed,
        "searches": searcher.seeds,
    }
    if problem is None:
        return row
    return row | {
        "kind": problem.kind,
        "status": problem.status,
        "parent_run_id": problem.parent_run_id,
        "starts_at": problem.shop.start,
        "as_of": problem.as_of,
        "freeze_minutes": problem.freeze_minutes,
        "seconds": _seconds(options, problem) if options.iterations is None else None,
    }


def _verified(
    problem: PlanningProblem, plans: Mapping[str, RoutePlan], row: Mapping[str, Any], run: Recorder
) -> VerifiedPlan:
    """Run the stages that follow the routes, and check the searches' claims against the verifier's cost."""
    shop = problem.shop
    route_plans = list(plans.values())
    tables = run(assemble, shop, route_plans, problem.tables)
    tables["shift_windows"] = shift_windows(shop, tables["operations"])
    tables["order_status"] = run(explain_lateness, shop, tables)
    costing = run(verify, shop, tables)

    steering = yardsticks.price_of_hurrying(shop, tables["order_status"])
    bound, defects = yardsticks.lower_bound(plans, costing.total, steering)
    stages = _without_wrong_bounds(run.stages) if bound is None else run.stages
    if problem.parent_run_id is None:  # a search does not price the work that it keeps from a parent
        defects += yardsticks.mispricing(route_plans, costing.total - idle_lateness(shop, tables))
    costs = {f"{term}_cost": getattr(costing, term) for term in COST_TERMS}
    costs["cost"] = costing.total
    costs["lower_bound"] = bound
    costs["conventional_cost"] = yardsticks.conventional_cost(route_plans, costing.total)
    records = records_of(problem, stages, costing.figures, defects)
    return VerifiedPlan(problem=problem, row={**row, **costs}, tables=tables, records=records)


def _without_wrong_bounds(stages: Sequence[StageRow]) -> list[StageRow]:
    """Blank the bound of each stage whose own cost refutes it."""

    def is_refuted(stage: StageRow) -> bool:
        if stage.get("bound") is None or stage.get("cost") is None:
            return False
        return yardsticks.exceeds(stage["bound"], stage["cost"])

    return [stage | {"bound": None} if is_refuted(stage) else stage for stage in stages]
