from datetime import datetime, time, timedelta

import polars as pl
import pytest

from shopplan.model.errors import VerificationError
from shopplan.model.frames import frame_of
from shopplan.schemas import INPUTS
from shopplan.tasks.inputs.horizon import with_deferred
from shopplan.tasks.inputs.work import shop_of, work_to_plan
from shopplan.tasks.replan.stages import carry_night, carry_rush, carry_shift
from tests.builders import START, make_plant
from tests.in_memory import planned, short_horizon  # noqa: F401

pytestmark = pytest.mark.usefixtures("short_horizon")

STEEL = {"material": "steel", "thickness": 2.0}
KINDS = {"L": "laser", "B": "brake", "C": "cnc", "W": "other"}
CATALOG = {
    "machines": [{"machine_id": name, "kind": kind, "calendar": "days"} for name, kind in KINDS.items()],
    "shifts": [{"calendar": "days", "shift": "day", "days": [0, 1, 2, 3, 4], "start": time(8), "end": time(16)}],
    "parts": [
        {"part_id": "P", "length": 300, "width": 200, **STEEL},
        {"part_id": "dipped", "length": 300, "width": 200, **STEEL},
        {"part_id": "shaft", "route": "machined", "run_s": 3600},
        {"part_id": "frame", "route": "steps"},
        {"part_id": "bolt", "route": "bought"},
    ],
    "stock": [{"stock_id": "S", "length": 2000, "width": 1000, "cost": 50, **STEEL}],
    "cutting": [{"speed": 5000, "pierce_s": 1, **STEEL}],
    "layouts": [{"layout_id": "V", "mount_s": 300, "unmount_s": 300}],
    "part_layouts": [{"part_id": "P", "layout_id": "V", "bend_s": 600}],
    "steps": [
        {"part_id": "dipped", "step": 1, "wait_hours": 8 * 24},
        {"part_id": "frame", "step": 1, "work_centre": "W", "run_s": 60, "wait_hours": 8 * 24},
    ],
    "bom": [{"part_id": "frame", "component_id": name, "quantity": 1} for name in ("P", "dipped")],
}


def day(number):
    return START + timedelta(days=number)


def order(name, due, part="P", quantity=4, **more):
    return {"order_id": name, "line": 1, "part_id": part, "quantity": quantity, "due": due and day(due), **more}


def plant_of(*orders, days=14, fill_days=None, **tables):
    return make_plant({"planning": {"horizon_days": days, "fill_days": fill_days}}, orders=orders, **CATALOG | tables)


def deferred(plant):
    return {order_id for order_id, _ in work_to_plan(plant, START).value.deferred}


def statuses(run):
    return dict(run.tables["order_status"].select("order_id", "status").rows())


def test_only_lines_due_after_the_horizon_wait():
    never = order("never", None) | {"due": datetime(9999, 12, 30, tzinfo=START.tzinfo)}
    orders = order("edge", 14), order("far", 14.01), order("undated", None), order("bought", 30, "bolt"), never
    assert deferred(plant_of(*orders, order("unknown", 30, "?"))) == {"far", "never", "unknown"}
    assert deferred(plant_of(*orders, days=None)) == set()


def test_a_begun_line_is_never_deferred():
    orders = [order(name, 60) for name in ("counted", "shipped", "untouched")]
    orders += [order("blanks", 60, already_cut=1), order("assembly", 60, "frame")]
    component = shop_of(plant_of(*orders), START).plant.component_lines["line"][0]
    counts = {"counted": (1, 1), "untouched": (1, 0), "assembly": (component, 1)}
    progress = [{"order_id": name, "line": line, "cut": cut} for name, (line, cut) in counts.items()]
    produced = [{"order_id": "shipped", "line": 1, "pieces": 2}]
    assert deferred(plant_of(*orders, progress=progress, produced=produced)) == {"untouched"}


def test_long_work_and_holidays_bring_a_line_in_early():
    """A hundred hours take two and a half weeks of day shifts, and a frame waits twice eight days."""
    orders = order("long", 20, "shaft", 100), order("short", 20, "shaft", 10), order("dipped", 20, "dipped")
    assert deferred(plant_of(*orders, order("frame", 20, "frame"))) == {"short", "dipped"}
    holiday = [{"starts": day(1), "ends": day(21)}]
    assert deferred(plant_of(order("in it", 20), order("after it", 30), closures=holiday)) == {"after it"}


def test_an_assembly_waits_with_its_components_and_costs_nothing():
    run = planned(work_to_plan(plant_of(order("frame", 60, "frame")), START).value)
    assert run.tables["order_status"].select("status", "ready_at", "late_hours", "reason").rows() == [
        ("deferred", None, None, "due more than 14 days ahead; it enters the plan about Mon 8 Feb 2027")
    ]
    assert run.tables["operations"].is_empty()
    assert run.run["cost"] == 0


def test_every_line_enters_a_nightly_run_in_time():
    plant = plant_of(order("plain", 9), order("frame", 30, "frame"), order("long", 28, "shaft", 60), days=3)
    run = planned(work_to_plan(plant, START).value)
    assert set(statuses(run).values()) == {"deferred"}
    for night in range(1, 11):
        run = planned(carry_night(run, plant, day(night)).value)
        assert (statuses(run)["plain"] == "deferred") == (night < 6)
    run = planned(carry_shift(run, plant, day(14)).value)
    assert set(statuses(run).values()) == {"on_time"}


def test_lines_beyond_the_horizon_fill_the_sheets_of_a_material_that_is_cut_anyway():
    """Another material, a later due time, a late release and another route stay out. So does all, if nothing is cut."""
    thick = {"part_id": "thick", "length": 300, "width": 200, "material": "steel", "thickness": 3.0}
    tables = {name: [*CATALOG[name], CATALOG[name][0] | {"thickness": 3.0}] for name in ("stock", "cutting")}
    tables["stock"][1]["stock_id"] = "S3"
    tables |= {"parts": [*CATALOG["parts"], thick], "days": 3, "fill_days": 30}
    staying = [order("thick", 9, "thick"), order("far", 31), order("held", 9, release=day(2)), order("rod", 9, "shaft")]
    later = [order("same", 9), order("frame", 30, "frame"), *staying]
    assert deferred(plant_of(order("near", 2), *later, **tables)) == {line["order_id"] for line in staying}
    assert deferred(plant_of(order("near", 2, already_cut=4), *later, **tables)) == {line["order_id"] for line in later}


def test_a_line_that_fills_stays_while_its_sheet_waits_and_finished_work_brings_none_in():
    orders = [order("near", 2), order("same", 9)]
    run = planned(work_to_plan(plant_of(*orders, days=3, fill_days=10), START).value)
    alone = planned(carry_night(run, plant_of(orders[1], days=3, fill_days=10), day(0.1)).value)
    assert statuses(alone) == {"same": "on_time"}
    later = planned(carry_night(run, plant_of(*orders, order("new", 9), days=3, fill_days=10), day(1)).value)
    assert statuses(later) == {"near": "on_time", "same": "on_time", "new": "deferred"}


def test_a_rush_is_never_deferred_and_lets_no_other_line_in():
    plant = plant_of(order("far", 15))
    run = planned(work_to_plan(plant, START).value)
    rush = frame_of(INPUTS["orders"], [order("rush", 60, release=day(9))])
    run = planned(carry_rush(run, run.plant, rush, day(2), 0).value)
    assert statuses(run) == {"far": "deferred", "rush": "on_time"}
    assert statuses(planned(carry_night(run, plant, day(3)).value)) == {"far": "on_time", "rush": "on_time"}


@pytest.mark.parametrize("carry", [carry_shift, carry_night])
@pytest.mark.parametrize(("hours", "status"), [(7, "deferred"), (8.2, "on_time")])
def test_a_line_that_is_put_back_leaves_the_plan_unless_it_has_begun(carry, hours, status):
    run = planned(work_to_plan(plant_of(order("A", 5), order("B", 5)), START).value)
    run = planned(carry(run, plant_of(order("A", 5), order("B", 50)), day(hours / 24)).value)
    assert statuses(run) == {"A": "on_time", "B": status}
    assert run.tables["placements"].filter(pl.col("order_id") == "B").is_empty() or status == "on_time"


@pytest.mark.parametrize(
    ("line", "fault"), [(order("A", 14), "not due after a horizon"), (order("A", 30, already_cut=1), "has begun")]
)
def test_the_verifier_refuses_a_wrong_deferral(line, fault):
    with pytest.raises(VerificationError, match=fault):
        planned(with_deferred(shop_of(plant_of(line), START), {("A", 1): "later"}))
