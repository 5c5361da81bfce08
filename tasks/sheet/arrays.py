"""Fill the search's records for lines, layouts, stock and machines. `solvers.sheet.problem` explains the fields."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from shopplan.model.calendars import HORIZON_S, Calendar
from shopplan.model.costs import late_rate, machine_rate
from shopplan.model.shop import Line, Shop
from shopplan.solvers.common.arrays import Floats
from shopplan.solvers.common.clock import WINDOW, calendar_windows
from shopplan.solvers.common.graphs import components
from shopplan.solvers.common.kernels import Records, records
from shopplan.solvers.sheet.problem import EMPTY_BED, LAYOUT, LINE, MACHINE, MATERIAL, OPTION, STOCK, UNIT
from shopplan.tasks.sheet.catalog import Catalog, Grade, Row, grade_of

UNLIMITED = 2**30
"""The `on_hand` of stock that has no limit."""
FIRST_LAYOUT = 2
"""The number of the first real layout, after the empty bed and the open end."""
PROMISE_SLACK_S = 0.1
"""Stored times are rounded, so a line is not counted as delayed by less than this."""


class LayoutArrays(NamedTuple):
    """The layouts in the search's numbering."""

    names: list[str]
    """The empty bed and the open end have empty names."""
    layouts: Records
    changeovers: Floats


class StockArrays(NamedTuple):
    """The stock in the search's numbering."""

    rows: list[Row]
    """The row of the `stock` table behind each record. An overflow record has the row whose size it copies."""
    stocks: Records
    materials: Records


def line_arrays(
    catalog: Catalog, lines: list[Line], to_cut: list[int], grades: list[Grade], layout_numbers: dict[str, int]
) -> tuple[Records, Records]:
    """Return the records of the lines and those of their bending options. `to_cut` counts each line's uncut pieces."""
    shop = catalog.shop
    material_numbers = {grade: number for number, grade in enumerate(grades)}
    parts = [catalog.parts[line.part_id] for line in lines]
    sizes = [catalog.piece_size(part) for part in parts]
    usable = [
        [option for option in catalog.options.get(line.part_id, ()) if option.layout in catalog.on_some_brake]
        for line in lines
    ]
    option_counts = np.array([len(own) for own in usable], np.int64)

    result = records(len(lines), LINE)
    result["length"] = [length for length, _ in sizes]
    result["width"] = [width for _, width in sizes]
    result["area"] = result["length"] * result["width"]
    result["least_area"] = result["area"]
    shape_numbers = {name: number for number, name in enumerate(catalog.parts)}
    result["shape"] = [shape_numbers[line.part_id] for line in lines]
    if catalog.shapes is not None:
        result["rotation"] = [catalog.boxes[line.part_id].rotation for line in lines]
        catalog.shapes.describe(result)
    may_rotate = np.array([catalog.may_turn(part) for part in parts], bool)
    result["turns"] = np.where(may_rotate & (result["length"] != result["width"]), 2, 1)
    # A line that is all cut may be of a grade that has no number. Its material is never looked at.
    result["material"] = [material_numbers.get(grade_of(part), 0) for part in parts]
    result["count"] = to_cut
    result["release"] = [line.release for line in lines]
    result["due"] = [line.due for line in lines]
    result["late_rate"] = [late_rate(shop.plant.settings.costs, line.priority) for line in lines]
    result["promised"] = [shop.handover.promised.get(line.key, math.inf) + PROMISE_SLACK_S for line in lines]
    result["penalty_from"] = np.minimum(result["due"], result["promised"])
    result["end_option"] = np.cumsum(option_counts)
    result["first_option"] = result["end_option"] - option_counts

    options = records(int(option_counts.sum()), OPTION)
    options["seconds"] = [option.seconds for own in usable for option in own]
    options["layout"] = [layout_numbers[option.layout] for own in usable for option in own]
    # A line's mask has one bit for each of its layouts. There are only 64 bits, so layouts may share one.
    bits = np.left_shift(np.int64(1), options["layout"] & 63, dtype=np.int64)
    np.bitwise_or.at(result["layout_mask"], np.repeat(np.arange(len(lines)), option_counts), bits)
    return result, options


def layout_arrays(shop: Shop, used: set[str]) -> LayoutArrays:
    """Number the layouts that are in `used`, and tabulate the changeovers between them.

    Layouts that are joined by rows of `changeovers` form a family. Each family is numbered together and has a square
    table of its own, because one table for thousands of layouts would be large and almost empty.
    """
    table = shop.plant.layouts.filter(pl.col("layout_id").is_in(list(used)))
    count = FIRST_LAYOUT + table.height
    numbered = table.select("layout_id").with_row_index("number", FIRST_LAYOUT)
    sources = numbered.rename({"layout_id": "from_layout", "number": "old"})
    targets = numbered.rename({"layout_id": "to_layout", "number": "new"})
    listed = shop.plant.changeovers.join(sources, on="from_layout").join(targets, on="to_layout")
    old = listed["old"].to_numpy()
    new = listed["new"].to_numpy()

    family = components(count, old, new)
    by_family = np.argsort(family, kind="stable")
    renumbered = np.argsort(by_family)
    family_sizes = np.bincount(family)
    first_members = np.cumsum(family_sizes) - family_sizes
    table_starts = np.cumsum(family_sizes**2) - family_sizes**2

    layouts = records(count, LAYOUT)
    layouts["family"] = family[by_family]
    layouts["column"] = np.arange(count) - first_members[layouts["family"]]
    layouts["row"] = table_starts[layouts["family"]] + layouts["column"] * family_sizes[layouts["family"]]
    layouts["mount"][renumbered[FIRST_LAYOUT:]] = table["mount_s"].to_numpy()
    layouts["unmount"][renumbered[FIRST_LAYOUT:]] = table["unmount_s"].to_numpy()

    # A pair that is not listed takes an unmounting and a mounting, and keeping a layout takes no time.
    families = np.split(layouts, first_members[1:])
    changeovers = np.concatenate([np.add.outer(members["unmount"], members["mount"]).ravel() for members in families])
    changeovers[layouts["row"][renumbered[old]] + layouts["column"][renumbered[new]]] = listed["setup_s"].to_numpy()
    changeovers[layouts["row"] + layouts["column"]] = 0

    names = [""] * FIRST_LAYOUT + table["layout_id"].to_list()
    return LayoutArrays(names=[names[number] for number in by_family], layouts=layouts, changeovers=changeovers)


def stock_arrays(catalog: Catalog, parts_by_grade: dict[Grade, list[Row]]) -> StockArrays:
    """Return the stock of the grades that are to be cut, and a material record for each of these grades."""
    rows: list[Row] = []
    stocks = [records(0, STOCK)]
    materials = records(max(1, len(parts_by_grade)), MATERIAL)
    for number, (grade, parts) in enumerate(parts_by_grade.items()):
        real = [row for row in catalog.stock[grade] if row["on_hand"] != 0 and min(catalog.usable_size(row)) > 0]
        real = [row for row in real if any(catalog.holds(laser, row) for laser in catalog.lasers)]
        overflow = _overflow_rows(catalog, real, parts)
        real_stocks = _stock_records(catalog, real, number, overflow=False)
        stocks += [real_stocks, _stock_records(catalog, overflow, number, overflow=True)]

        # The typical sheet is the largest that is not a single remnant.
        typical = max(real_stocks, key=lambda stock: (stock["on_hand"] > 1, stock["area"]))
        material = materials[number]
        material["price"] = typical["cost"]
        material["area_price"] = max(typical["cost"], 1e-3) / typical["area"]
        material["side"] = math.sqrt(typical["area"])
        material["first_stock"] = len(rows)
        rows += real + overflow
        material["end_stock"] = len(rows)
    return StockArrays(rows=rows, stocks=np.concatenate(stocks, dtype=STOCK), materials=materials)


def _overflow_rows(catalog: Catalog, real: list[Row], parts: list[Row]) -> list[Row]:
    """Return a row for each of a grade's largest sheet sizes, or none if the grade cannot run out."""
    unlimited = [row for row in real if row["on_hand"] is None]
    if all(any(catalog.suits(part, row) for row in unlimited) for part in parts):
        return []
    by_size = {catalog.usable_size(row): row for row in real}

    lasers = {size: [catalog.holds(laser, row) for laser in catalog.lasers] for size, row in by_size.items()}

    def fits_in_another(size: tuple[int, int]) -> bool:
        """Say whether a larger size serves as well, because the same lasers can take it."""
        larger = (other for other in by_size if other != size and other[0] >= size[0] and other[1] >= size[1])
        return any(lasers[other] == lasers[size] for other in larger)

    return [row for size, row in by_size.items() if not fits_in_another(size)]


def _stock_records(catalog: Catalog, rows: list[Row], material: int, overflow: bool) -> Records:
    sizes = [catalog.usable_size(row) for row in rows]
    stocks = records(len(rows), STOCK)
    stocks["length"] = [length for length, _ in sizes]
    stocks["width"] = [width for _, width in sizes]
    stocks["area"] = stocks["length"] * stocks["width"]
    stocks["full_length"] = [row["length"] / UNIT for row in rows]
    stocks["cost"] = [row["cost"] for row in rows]
    deliveries = [row["available_from"] or catalog.shop.start for row in rows]
    stocks["release"] = [max(0.0, catalog.shop.seconds(delivery)) for delivery in deliveries]
    stocks["material"] = material
    stocks["overflow"] = overflow
    stocks["on_hand"] = [
        UNLIMITED if overflow or row["on_hand"] is None else min(row["on_hand"], UNLIMITED) for row in rows
    ]
    return stocks


class Windows:
    """Collects the working windows of the machines' calendars in one array. A shared calendar is stored once."""

    def __init__(self) -> None:
        self._first_windows: dict[int, int] = {}
        self._calendars: list[Records] = []

    def first_of(self, calendar: Calendar | None) -> int:
        """Add a calendar if it is new, and return the index of its first window. None is always open."""
        if id(calendar) not in self._first_windows:
            self._first_windows[id(calendar)] = sum(map(len, self._calendars))
            self._calendars.append(_window_records(calendar))
        return self._first_windows[id(calendar)]

    def array(self) -> Records:
        """Return the windows of all the calendars that have been added."""
        return np.concatenate(self._calendars, dtype=WINDOW)


def _window_records(calendar: Calendar | None) -> Records:
    """Return a calendar's windows, followed by one that never closes and holds whatever work does not fit."""
    opens = [window[0] for window in calendar.windows] if calendar else [0.0]
    closes = [window[1] for window in calendar.windows] if calendar else [HORIZON_S]
    return calendar_windows(opens, closes, reopens=max(HORIZON_S, closes[-1]))


def mounted_on(shop: Shop, brake: Row) -> str | None:
    """Return the layout that a brake holds when its new work begins."""
    layout: str | None = shop.handover.mounted.get(brake["machine_id"], brake["mounted_layout"])
    return layout


def machine_array(shop: Shop, rows: Sequence[Row], windows: Windows, layout_numbers: dict[str, int]) -> Records:
    """Return the records of the lasers, or those of the brakes.

    Every sheet names a laser and a brake, so a shop with none of the kind gets one that is never given work.
    """
    handover = shop.handover
    with_kept_work = set(handover.kept["operations"]["machine_id"])
    machines = records(max(1, len(rows)), MACHINE)
    if not rows:
        machines["first_window"] = windows.first_of(None)
    for machine, row in zip(machines, rows, strict=False):
        name = row["machine_id"]
        machine["rate"] = machine_rate(row["hourly_cost"])
        machine["change_s"] = row["sheet_change_s"]
        machine["free"] = handover.free(name)
        machine["first_window"] = windows.first_of(shop.calendars[name])
        machine["mounted"] = layout_numbers.get(mounted_on(shop, row) or "", EMPTY_BED)
        machine["must_use"] = name in handover.unused_setups
        machine["has_worked"] = name in with_kept_work
    return machines
