import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

import shopplan
from shopplan.solvers.common.budget import Cancellation
from shopplan.store import current_run_id, exclusive, load_run
from shopplan.tasks.common.recorder import Recorder
from shopplan.tasks.common.search_options import SearchOptions
from shopplan.tasks.common.stage import RoutePlan
from shopplan.tasks.pipeline import COST_TERMS, RunCancelledError, make_plan, make_run, publish_plan
from shopplan.tasks.publishing import yardsticks
from shopplan.tasks.publishing.publish import OutdatedPlanError
from shopplan.tasks.replan.problems import fresh_problem, rush_problem
from shopplan.tasks.routes import RouteSearcher, on_compile

PLANTS = Path("tests/plants")


class Spoiling(RouteSearcher):
    """A search with a defect."""

    def __init__(self, spoil):
        self.spoil = spoil

    def search(self, *asked):
        return self.spoil(super().search(*asked))


def spoilt_run(db, spoil):
    def prepare(run):
        return fresh_problem(run, PLANTS / "paper-brake", None)

    return make_run(prepare, db, SearchOptions(iterations=20), Recorder(), Spoiling(spoil))


def test_a_run_is_stored_with_all_that_explains_and_repeats_it(tmp_path):
    """On all three routes the searches and the verifier agree on a cost, which lies between the two yardsticks."""
    updates = []
    db = tmp_path / "plans.duckdb"
    result = shopplan.plan(PLANTS / "mixed", db, iterations=60, seed=3, direct=True, progress=updates.append)
    stored = load_run(db)
    run, stages = stored.run, stored.records["stages"]
    assert [notice for notice in result.notices if notice.file == "shopplan"] == []
    assert run["lower_bound"] < run["cost"] < run["conventional_cost"]
    assert sum(run[f"{term}_cost"] for term in COST_TERMS) == pytest.approx(result.cost)
    assert updates[-1].best_cost == pytest.approx(result.cost)
    assert (run["seed"], run["iterations"], run["seconds"], run["version"]) == (3, 60, None, shopplan.__version__)
    assert len(json.loads(run["input_hashes"])["orders"]) == 64
    assert {"ingest", "validate", "split_passes", "allocate_cutters", "group_sheets", "verify"} <= set(stages["stage"])
    assert stages.filter(stage="verify")["cost"].item() == result.cost
    assert stored.records["validation"].height > 50
    assert [name for name, frame in result.tables.items() if not frame.equals(stored.tables[name])] == []


def test_no_orders_give_an_empty_plan(tmp_path):
    """It is published, costs nothing, and has every table."""
    plant = shutil.copytree(PLANTS / "paper-brake", tmp_path / "plant")
    (plant / "orders.csv").write_text("order_id,part_id,quantity\n", encoding="utf-8")
    result = shopplan.plan(plant, tmp_path / "plans.duckdb", direct=True)
    assert (result.run["status"], result.cost, result.tables["operations"].height) == ("published", 0, 0)


def test_a_plan_that_fails_the_verifier_is_never_published(tmp_path):
    """It is stored as failed, with its inputs and the faults, and the plan before it stays current."""
    db = tmp_path / "plans.duckdb"
    spoilt_run(db, lambda plan: plan)

    def pile_up(plan):
        return replace(
            plan, tables={**plan.tables, "placements": plan.tables["placements"].with_columns(x=pl.lit(-5.0))}
        )

    with pytest.raises(shopplan.VerificationError) as raised:
        spoilt_run(db, pile_up)
    failed = """SELECT error, (SELECT count(*) FROM input.orders WHERE run_id = 2),
                       (SELECT count(*) FROM plan.operations WHERE run_id = 2)
                FROM plan.runs WHERE status = 'failed'"""
    assert shopplan.query(failed, db).rows() == [(str(raised.value), 4, 0)]
    assert current_run_id(db) == 1


def test_a_search_that_misprices_its_plan_is_noticed(tmp_path):
    """The sound plan is published at the verifier's cost, with a notice of both figures."""
    result = spoilt_run(tmp_path / "plans.duckdb", lambda plan: replace(plan, cost=plan.cost - 1))
    assert result.cost == pytest.approx(411)
    assert "410.00 and the verifier at 411.00" in str(result.notices[-1])


def test_a_bound_above_the_cost_is_reported_and_not_stored(tmp_path):
    """The sound plan is published, with a notice in place of the bound."""
    result = spoilt_run(tmp_path / "plans.duckdb", lambda plan: replace(plan, bound=plan.cost + 1))
    assert load_run(result.db).run["lower_bound"] is None
    assert "the sheet route, 412.00, lies above its cost of 411.00" in str(result.notices[-1])


@pytest.mark.parametrize(
    ("bar_bound", "verified", "expected"), [(9, 110, 59), (11, 110, None), (10, 59, None), (10.001, 60, 60)]
)
def test_a_bound_is_held_against_its_own_route_and_against_the_whole(bar_bound, verified, expected):
    """The gap of one route does not excuse the bound of another, and rounding is no defect."""
    plans = {"bar": RoutePlan(cost=10, bound=bar_bound), "sheet": RoutePlan(cost=100, bound=50)}
    bound, defects = yardsticks.lower_bound(plans, verified)
    assert bound == expected
    assert bool(defects) == (expected is None)


def test_a_plan_is_made_while_the_database_is_held_and_refused_once_outdated(tmp_path):
    """Two rushes are made from run 1. The first is published, and the second would undo it."""
    plant = PLANTS / "paper-brake"
    db = tmp_path / "plans.duckdb"
    orders = tmp_path / "rush.csv"
    orders.write_text("order_id,part_id,quantity\nR,job1,1\n", encoding="utf-8")
    start = shopplan.plan(plant, db, iterations=10, direct=True).run["starts_at"]
    problem = rush_problem(Recorder(), plant, orders, db, start, 0, False)
    with ThreadPoolExecutor(2) as pool, exclusive(db):
        making = [pool.submit(make_plan, problem, SearchOptions(iterations=10), Recorder()) for _ in range(2)]
        first, second = (future.result(timeout=300) for future in making)
    assert shopplan.runs(db).height == 1
    assert publish_plan(first, db, Recorder()).cost == first.cost
    with pytest.raises(OutdatedPlanError, match="run 2 is current"):
        publish_plan(second, db, Recorder())
    assert shopplan.runs(db)["run_id"].to_list() == [1, 2]


def test_a_cancelled_run_stores_nothing(tmp_path):
    """The search sees the cancellation in its budget, and not even a failed run is left."""
    db = tmp_path / "plans.duckdb"
    spoilt_run(db, lambda plan: plan)
    cancellation = Cancellation()
    seen = []

    class Cancelling(RouteSearcher):
        def search(self, route, shop, budget, run):
            cancellation.requested = True
            seen.append(budget.cancelled)
            return super().search(route, shop, budget, run)

    def read_problem(run):
        return fresh_problem(run, PLANTS / "paper-brake", None)

    with pytest.raises(RunCancelledError):
        make_run(read_problem, db, SearchOptions(iterations=20), Recorder(), Cancelling(), cancellation=cancellation)
    assert seen == [True]
    assert shopplan.runs(db).height == 1


def test_an_overdue_line_with_no_work_left_is_no_disagreement(tmp_path):
    """Its lateness is in the verifier's cost, though no route has seen the line."""
    plant = shutil.copytree(PLANTS / "paper-brake", tmp_path / "plant")
    (plant / "orders.csv").write_text("order_id,part_id,quantity,due\n1,job1,1,2027-01-02\n", encoding="utf-8")
    (plant / "progress.csv").write_text("order_id,line,finished\n1,1,1\n", encoding="utf-8")
    result = shopplan.plan(plant, tmp_path / "plans.duckdb", iterations=10, direct=True)
    assert result.cost == pytest.approx(24 * 2.0)
    assert [notice for notice in result.notices if notice.file == "shopplan"] == []


def test_two_runs_on_one_database_take_turns(tmp_path):
    """Though both begin before the file exists, one searches only when the other has published."""
    db = tmp_path / "plans.duckdb"
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: shopplan.plan(PLANTS / "paper-brake", db, iterations=50, direct=True), "ab"))
    first, second = load_run(db, 1), load_run(db, 2)
    searching = second.records["stages"].filter(stage="warm_up")["started_at"].item()
    assert first.run["published_at"] < second.run["created_at"] < searching


def test_compiling_is_announced_once():
    """A kernel that is compiled calls back, and one that is ready does not."""
    import numba

    said = []
    kernel = numba.njit(lambda x: x + 1)
    with on_compile(lambda: said.append("first")):
        kernel(1), kernel(1.0)
    with on_compile(lambda: said.append("second")):
        kernel(1)
    assert said == ["first"]


@pytest.mark.parametrize(("lines", "seconds"), [(0, 0.75), (200, 0.75), (3000, 1.5), (20_000, 10.0)])
def test_a_rush_searches_longer_only_in_a_large_plan(lines, seconds):
    assert SearchOptions().seconds_for(lines, is_rush=True) == seconds
    assert SearchOptions(seconds=7).seconds_for(lines, is_rush=True) == 7
