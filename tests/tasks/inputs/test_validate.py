"""Rules of the declarations, rules across tables, and warnings."""

import subprocess
import sys

import pytest
from pydantic import v1

from shopplan import plan
from shopplan.model.errors import InputError
from shopplan.store import current_run_id
from shopplan.tasks.inputs.ingest import ingest
from shopplan.tasks.inputs.validate import validate
from shopplan.tasks.inputs.validation import checker, checker_process
from shopplan.tasks.inputs.validation.rules import Rule
from tests.builders import make_plant
from tests.plant_files import PLANTS, accepted, add_settings, copy_of, edit, refused, rows_in


@pytest.fixture
def plant(tmp_path):
    return copy_of("small", tmp_path)


def test_all_faults_at_once(plant):
    """Each kind of rule gives file, row, column, value and expectation, with Great Expectations and without."""
    edit(plant / "orders.csv", 2, quantity="-3")
    edit(plant / "orders.csv", 3, quantity="2.5", order_id="X", line="1")
    edit(plant / "orders.csv", 4, quantity="", order_id="X", line="1")
    edit(plant / "parts.csv", 2, width="", thickness="0")
    edit(plant / "machines.csv", 2, kind="lazer", calendar="nights")
    edit(plant / "layouts.csv", 2, machines="BRAKE-1|B9")
    (plant / "cutting.csv").write_text("material,thickness,speed\n", encoding="utf-8")
    add_settings(plant, "tool_cpy = 1")
    faults = refused(plant, quick=False)
    assert faults == refused(plant)
    expected = [
        "costs.tool_cpy: not a setting; did you mean tool_copy?",
        "cutting.csv, row 1: the column pierce_s is missing",
        "orders.csv, row 2, column quantity: found '-3'; expected a whole number of 0 or more",
        "orders.csv, row 3, column quantity: found '2.5'; expected a whole number",
        "orders.csv, row 4, column quantity: blank; expected a whole number",
        "orders.csv, row 4, column order_id, line: found 'X, 1'; repeats row 3",
        "parts.csv, row 2, column thickness: found '0'; expected a number above 0",
        "parts.csv, row 2, column width: blank; expected a number where route is sheet",
        "row 2, column kind: found 'lazer'; expected one of laser, brake, punch, cnc, other; did you mean laser?",
        "machines.csv, row 2, column calendar: found 'nights'; expected a calendar from shifts",
        "layouts.csv, row 2, column machines: found 'B9'; expected a machine_id from machines",
    ]
    assert len(faults) == len(expected)
    assert [text for text, fault in zip(expected, faults, strict=True) if text not in fault] == []


def test_every_faulty_row_is_found_and_the_list_is_bounded():
    """Great Expectations reports beyond its own sample, and past a thousand the rest are counted."""
    orders = [{"order_id": str(i), "part_id": "P", "quantity": -1} for i in range(1200)]
    with pytest.raises(InputError) as error:
        validate(make_plant(orders=orders))
    assert [fault.row for fault in error.value.faults[:-1]] == list(range(2, 1002))
    assert error.value.faults[-1].message == "and 200 more like it"


def test_results_and_changed_data(tmp_path):
    """A valid plant has a passed row per expectation, and having passed once does not excuse changed data."""
    plant = copy_of("paper-brake", tmp_path)
    results = validate(ingest(plant).value).value.results
    assert results["success"].all()
    assert ("orders", "quantity", "expect_column_values_to_be_between", 4) in results.select(
        "table_name", "column_name", "expectation", "checked"
    ).rows()
    edit(plant / "machines.csv", 2, calendar="days")
    assert ["missing or empty" in fault for fault in refused(plant, quick=False)] == [True]


def test_quick_does_not_import_great_expectations():
    """A rush order cannot wait for it."""
    code = f"""
from pathlib import Path; import sys
from shopplan.tasks.inputs.ingest import ingest, read_orders
from shopplan.tasks.inputs.validate import validate
plant = ingest(Path({str(PLANTS / "small")!r})).value
validate(plant, quick=True), read_orders(Path({str(PLANTS / "small-rush.csv")!r}), plant)
import psutil
sys.exit(bool({{"great_expectations", "pandas", "sqlalchemy"}} & set(sys.modules) or psutil.Process().children()))"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_quick_copy_of_a_field_keeps_a_model_apart_from_its_subclass(monkeypatch):
    """Great Expectations' rules are such models."""
    monkeypatch.setattr(v1.fields.ModelField, "__deepcopy__", None, raising=False)
    checker_process.copy_fields_quickly()

    class Parent(v1.BaseModel):
        values: list[int]

    class Child(Parent):
        class Config:
            alias_generator = str.upper

        @v1.validator("values")
        def reverse(cls, values):
            return values[::-1]

    class Sibling(Parent):
        pass

    assert Child(VALUES=["1", 2]).values == [2, 1]
    assert Parent(values=["1", 2]).values == Sibling(values=[1, "2"]).values == [1, 2]
    assert Parent.__fields__["values"].field_info.alias is None
    assert not Parent.__fields__["values"].class_validators


def test_great_expectations_has_the_last_word_on_a_plan(tmp_path, monkeypatch):
    """With the quick check made blind, the search goes ahead, but nothing is published. A lost checker is replaced."""
    plant = copy_of("paper-brake", tmp_path)
    edit(plant / "orders.csv", 2, priority="-0.001")
    monkeypatch.setattr(Rule, "broken", lambda rule: rule.rows.clear())
    lost = checker.start()
    lost.kill()
    lost.wait()
    stages = set()
    with pytest.raises(InputError, match="row 2, column priority"):
        plan(plant, tmp_path / "plans.duckdb", iterations=1, direct=True, progress=lambda at: stages.add(at.stage))
    assert "group_sheets" in stages
    assert current_run_id(tmp_path / "plans.duckdb") is None


@pytest.mark.parametrize(
    ("table", "values", "cause"),
    [
        ("orders", {"quantity": "1000000000"}, "limit of 5,000,000 pieces"),
        ("orders", {"quantity": "4999999"}, "pieces in all"),
        ("orders", {"quantity": "1e30"}, "limit"),
        ("orders", {"quantity": "3", "already_cut": "4"}, "at most the quantity, 3"),
        ("closures", {"ends": "2027-03-28"}, "after it starts"),
        ("bends", {"station_id": "S99"}, "expected a station of layout"),
        ("layouts", {"machines": "LASER-1"}, "whose kind is brake"),
        ("machines", {"min_feed": "2", "max_feed": "1"}, "at most max_feed"),
        ("machines", {"kind": "punch", "bar_speed": "1", "index_s": "1"}, "1 or more on a punch press"),
        ("part_layouts", {"part_id": "p1000"}, "did you mean P1000?"),
        ("parts", {"length": "1e12"}, "limit of 1,000,000,000"),
    ],
)
def test_faults_across_columns_and_tables(plant, table, values, cause):
    """Each is one fault, in the file that has it."""
    edit(plant / f"{table}.csv", 2, **values)
    (fault,) = refused(plant)
    assert fault.startswith(f"{table}.csv") and cause in fault


def test_progress(plant):
    """Progress of an unknown line is a warning; progress beside `already_cut` is a fault."""
    order, line = rows_in(plant / "orders.csv")[1][:2]
    (plant / "progress.csv").write_text(f"order_id,line,cut\n{order},{line},1\nGONE,1,1\n", encoding="utf-8")
    assert ["not a line of orders" in warning for warning in accepted(plant)[1]] == [True]
    edit(plant / "orders.csv", 2, already_cut="1")
    assert ["one or the other" in fault for fault in refused(plant)] == [True]


def test_calendar_that_never_opens(plant):
    """A machine that closures shut for good is a fault, but a long closure is not."""
    edit(plant / "closures.csv", 2, machine_id="LASER-1", starts="2027-01-01", ends="9999-12-31")
    assert ["'LASER-1'; its calendar never opens" in fault for fault in refused(plant)] == [True]
    edit(plant / "closures.csv", 2, starts="2027-06-01")
    assert accepted(plant)[1] == []


def test_missing_column_is_one_fault(plant):
    """A column that every row needs is reported once, with the header that may be it."""
    text = (plant / "parts.csv").read_text(encoding="utf-8")
    (plant / "parts.csv").write_text(text.replace("width", "Widht"), encoding="utf-8")
    (fault,) = refused(plant)
    assert "the column width is missing" in fault and "Widht" in fault


@pytest.mark.parametrize(
    ("table", "row", "values", "cause"),
    [
        ("orders", 2, {"quantity": "0"}, "the line is skipped"),
        ("orders", 2, {"due": "2072-03-24"}, "years away"),
        ("orders", 2, {"due": "2017-03-24"}, "years away"),
        ("orders", 2, {"release": "2027-09-01"}, "will be late"),
        ("orders", 2, {"part_id": "p1000"}, "will be unplanned; did you mean P1000?"),
        ("orders", 2, {"order_id": "1.23457E+11"}, "Excel has rounded"),
        ("holes", 2, {"part_id": "OLD"}, "not in parts"),
        ("shifts", 3, {"start": "09:00"}, "overlaps row 2"),
        ("shifts", 3, {"calendar": "works."}, "no machine has this calendar"),
    ],
)
def test_warnings(plant, table, row, values, cause):
    """What is allowed but odd is one warning at its row, and no fault."""
    edit(plant / f"{table}.csv", row, **values)
    (warning,) = accepted(plant)[1]
    assert warning.startswith(f"{table}.csv, row {row}") and cause in warning


def test_duplicate_lines(plant):
    """The same order, part, quantity and due date twice is a warning that names both rows."""
    edit(plant / "orders.csv", 9, **dict(zip(*rows_in(plant / "orders.csv")[:2], strict=True)) | {"line": "99"})
    assert ["row 9" in warning and "duplicate of row 2" in warning for warning in accepted(plant)[1]] == [True]


def test_calendar_in_another_case(plant):
    """A shift row does not drop out of its calendar, or become another shift, for its capitals."""
    edit(plant / "shifts.csv", 3, calendar="WORKS", shift="Day")
    shifts = accepted(plant)[0]["shifts"]
    assert shifts.select("calendar", "shift").row(1) == shifts.select("calendar", "shift").row(0)


@pytest.mark.parametrize("scale", [25.4, 1 / 25.4])
@pytest.mark.parametrize("columns", [("length", "width"), ("thickness",)])
def test_part_25_times_off(plant, scale, columns):
    """A size in the wrong unit draws a warning, whichever way round and however large the part."""
    header, *rows = rows_in(plant / "parts.csv")
    parts = [dict(zip(header, row, strict=True)) for row in rows]
    ordered = {row[2] for row in rows_in(plant / "orders.csv")}
    by_size = sorted((float(part["length"]), row) for row, part in enumerate(parts, 2) if part["part_id"] in ordered)
    for _, row in (by_size[0], by_size[-1]):
        edit(plant / "parts.csv", row, **{name: float(parts[row - 2][name]) * scale for name in columns})
        assert any(f"row {row}," in warning and "25.4" in warning for warning in accepted(plant)[1])
        edit(plant / "parts.csv", row, **parts[row - 2])


def test_whole_plant_in_the_wrong_unit(plant):
    """Millimetres in an imperial plant draw one warning."""
    (plant / "plant.toml").write_text('units = "imperial"\nstart = 2027-03-24', encoding="utf-8")
    assert ["25.4 times off" in warning for warning in accepted(plant)[1]] == [True]
