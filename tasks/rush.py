"""A rush, from its order file to a stored plan and the answer that the planner reads."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from shopplan.solvers.common.budget import Cancellation
from shopplan.store import StoredRun, load_run
from shopplan.store.result import PlanResult
from shopplan.tasks.common.problem import PlanningProblem
from shopplan.tasks.common.recorder import Recorder
from shopplan.tasks.common.search_options import SearchOptions
from shopplan.tasks.common.stage import Runner
from shopplan.tasks.pipeline import make_run
from shopplan.tasks.replan.diff import Diff, compare
from shopplan.tasks.replan.news import DESK
from shopplan.tasks.replan.problems import rush_problem
from shopplan.tasks.report.diff_summary import changes


@dataclass(frozen=True)
class Rush:
    """What is asked: the lines of an order file, to be fitted into the current plan of a database."""

    plant: Path
    orders: Path
    db: Path
    at: datetime | str
    freeze: float
    """What starts before `at` plus so many minutes is kept."""
    what_if: bool
    options: SearchOptions

    def parameters(self) -> dict[str, object]:
        """Return the request as the parameters of the flow `rush`."""
        files = {"plant": str(self.plant), "orders": str(self.orders), "db": str(self.db)}
        search = {"seconds": self.options.seconds, "iterations": self.options.iterations, "seed": self.options.seed}
        return {**files, "at": self.at, "freeze": self.freeze, "what_if": self.what_if, **search}


@dataclass(frozen=True)
class RushAnswer:
    """A stored rush, with how it differs from the plan that it builds on."""

    result: PlanResult
    diff: Diff
    changes: list[tuple[str, str]]
    """The difference in words, as labelled lines."""

    @property
    def run_id(self) -> int:
        return self.result.run_id

    @property
    def news(self) -> tuple[str, ...]:
        """What the desk has heard since the parent was made, and this answer therefore lacks."""
        return tuple(notice.message for notice in self.result.notices if notice.file == DESK)


def run_rush(
    run: Recorder,
    rush: Rush,
    current: Callable[[], StoredRun] | None = None,
    cancellation: Cancellation | None = None,
) -> RushAnswer:
    """Make a rush and store it. A what-if reaches SQL clients only after `deliver_what_ifs`.

    A caller that has the current run in memory gives it through `current`.
    """
    read: list[tuple[StoredRun, PlanningProblem]] = []

    def read_problem(run: Runner) -> PlanningProblem:
        parent = current() if current else load_run(rush.db)
        problem = rush_problem(run, rush.plant, rush.orders, rush.db, rush.at, rush.freeze, rush.what_if, parent)
        read.append((parent, problem))
        return problem

    result = make_run(read_problem, rush.db, rush.options, run, cancellation=cancellation, what_if=rush.what_if)
    parent, problem = read[-1]
    difference = compare(parent, StoredRun(result.run, problem.shop.plant, result.tables, records={}))
    return RushAnswer(result=result, diff=difference, changes=changes(difference, parent.plant.settings, is_rush=True))
