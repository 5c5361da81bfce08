"""How hard the search tries to have a rush line on time, and that this leaves the plan's own figures alone."""

import pytest

from shopplan.model.frames import frame_of
from shopplan.schemas import INPUTS
from shopplan.tasks.common.problem import PlanningProblem
from shopplan.tasks.common.recorder import Recorder
from shopplan.tasks.common.search_options import SearchOptions
from shopplan.tasks.pipeline import make_plan
from shopplan.tasks.replan.stages import carry_rush
from tests.in_memory import planned, short_horizon  # noqa: F401
from tests.tasks.replan.test_stages import parent, plant_with
from tests.tasks.sheet.shops import bending, sheet, sheet_shop
from tests.tasks.verify.worked_plan import at

pytestmark = pytest.mark.usefixtures("short_horizon")


def rushed(run, part_id, due):
    lines = [{"order_id": "R", "line": 1, "part_id": part_id, "quantity": 1, "due": at(due), "priority": 20}]
    shop = carry_rush(run, run.plant, frame_of(INPUTS["orders"], lines), at(0), 0).value
    plan = make_plan(PlanningProblem(shop, "rush", parent_run_id=1), SearchOptions(iterations=20), Recorder())
    return plan, plan.tables["order_status"].filter(order_id="R").row(0, named=True)


@pytest.mark.parametrize("has_steps", [False, True])
def test_a_rush_line_is_not_left_a_second_late_to_save_a_little(has_steps):
    """The mounted layout bends A for an hour. Bending the rush first takes one more set-up, of five seconds."""
    tables = bending({"A": {"a": 3600}, "B": {"b": 10}}, {"a": (5, 0), "b": (5, 0)})
    tables["machines"] = [tables["machines"][0], tables["machines"][1] | {"mounted_layout": "a"}]
    if has_steps:
        tables["steps"] = [{"part_id": "B", "step": 10, "wait_hours": 0.001}]
    shop = sheet_shop({"A": (100, 100, 1), "B": (100, 100, 0)}, [sheet(100, 100)], **tables)
    first = planned(shop)
    _, unhurried = rushed(first, "B", due=86400)
    ready_s = shop.seconds(unhurried["ready_at"])
    assert ready_s > 3600
    _, line = rushed(first, "B", due=ready_s - 1)
    assert line["status"] == "on_time"


@pytest.mark.parametrize("part_id", ["flat", "bar", "shaft"])
def test_the_weight_of_a_rush_line_that_must_be_late_is_no_part_of_the_bound(part_id):
    plan, line = rushed(parent(plant=plant_with()), part_id, due=-86400)
    assert line["status"] == "late"
    assert plan.row["lower_bound"] is not None
    assert plan.row["lower_bound"] <= plan.row["cost"]
