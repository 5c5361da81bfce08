"""A plan and a replan, from their inputs to a stored run. The flows and `--direct` both call these."""

from datetime import datetime
from pathlib import Path

from shopplan.solvers.common.budget import Cancellation
from shopplan.store.result import PlanResult
from shopplan.tasks.common.problem import PlanningProblem
from shopplan.tasks.common.recorder import Recorder
from shopplan.tasks.common.search_options import SearchOptions
from shopplan.tasks.common.stage import Runner
from shopplan.tasks.pipeline import make_run
from shopplan.tasks.replan.problems import fresh_problem, nightly_problem, shift_problem
from shopplan.tasks.routes import IN_THIS_PROCESS, RouteSearcher


def run_plan(
    run: Recorder,
    plant: Path,
    db: Path,
    options: SearchOptions,
    *,
    start: datetime | str | None,
    carry_over: bool,
    searcher: RouteSearcher = IN_THIS_PROCESS,
) -> PlanResult:
    """Plan a plant afresh. With `carry_over`, begin from what the current plan has made by `start`."""

    def read_problem(run: Runner) -> PlanningProblem | int:
        if carry_over:
            return nightly_problem(run, plant, db, start)
        return fresh_problem(run, plant, start, db)

    return make_run(read_problem, db, options, run, searcher)


def run_replan(
    run: Recorder,
    plant: Path,
    db: Path,
    options: SearchOptions,
    *,
    at: datetime | str,
    cancellation: Cancellation | None = None,
) -> PlanResult:
    """Read the plant again, keep what has started by `at`, and replan the rest."""

    def read_problem(run: Runner) -> PlanningProblem | int:
        return shift_problem(run, plant, db, at)

    return make_run(read_problem, db, options, run, cancellation=cancellation)
