"""What the shop has for the sheet route, and why it may be unable to make a line."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import polars as pl

from shopplan.model.part_machines import PartMachines
from shopplan.model.shop import Line, Shop
from shopplan.solvers.sheet.problem import UNIT
from shopplan.tasks.sheet.stations import layouts_on_brakes

if TYPE_CHECKING:
    from shopplan.tasks.sheet.shapes import Box, PartShapes

Row = dict[str, Any]
"""A row of an input table, by column."""
MOST_NAMES = 5
"""A reason lists at most this many layouts or stock rows."""


class Grade(NamedTuple):
    """What pieces must have in common to share a sheet. The solver calls it a material."""

    material: str
    thickness: float


class BendOption(NamedTuple):
    """One way to bend a part."""

    seconds: float
    """For one piece."""
    layout: str


def grade_of(row: Row) -> Grade:
    """Return the grade of a row of `parts`, `stock` or `cutting`."""
    return _grade(row["material"], row["thickness"])


@lru_cache(maxsize=1024)
def _grade(material: str, thickness: float) -> Grade:
    """A large order book asks for a few dozen grades tens of thousands of times, and rounding is slow."""
    return Grade(material=material, thickness=round(thickness, 6))


def grade_name(grade: Grade) -> str:
    """Return a grade as a planner would write it, such as `S235 1.5`."""
    return f"{grade.material} {grade.thickness:g}"


def some_names(names: list[str]) -> str:
    """Join the first few names for a message."""
    return ", ".join(names[:MOST_NAMES])


@dataclass(frozen=True)
class Catalog:
    """The rows of the plant that the sheet route needs, arranged for looking up."""

    shop: Shop
    parts: dict[str, Row]
    """The ordered parts, by name."""
    stock: dict[Grade, list[Row]]
    """Their `on_hand` is less what earlier work has used."""
    rated: set[Grade]
    """The grades that have a cutting speed."""
    lasers: list[Row]
    """Only those that are ever open. The same goes for `brakes`."""
    brakes: list[Row]
    options: dict[str, list[BendOption]]
    """The ways to bend each part, fastest first. A flat part has no entry."""
    mountable: dict[str, set[str]]
    """The layouts that each brake can take."""
    on_some_brake: set[str]
    """The layouts that at least one of `brakes` can take."""
    part_machines: PartMachines
    shapes: "PartShapes | None" = None
    """The parts' true shapes, if the plant nests by them."""
    boxes: Mapping[str, "Box"] = field(default_factory=dict)
    """With those, the box by which each part is known where its outline is not looked at."""
    _obstacles: dict[tuple[str, bool], str | None] = field(default_factory=dict, init=False, repr=False)

    def piece_size(self, part: Row) -> tuple[int, int]:
        """Return a piece's length and width with its gap, in `UNIT`s, rounded down so that an exact fit stays one."""
        if box := self.boxes.get(part["part_id"]):
            return box.length, box.width
        gap = self.shop.plant.settings.nesting.part_gap
        length = math.floor((part["length"] + gap) / UNIT + 1e-3)
        width = math.floor((part["width"] + gap) / UNIT + 1e-3)
        return max(1, length), max(1, width)

    def may_turn(self, part: Row) -> bool:
        """Return whether a part's box may be given a quarter turn."""
        return bool(part["rotate"]) and (
            self.shapes is None or 90 % self.shop.plant.settings.nesting.rotation_step == 0
        )

    def usable_size(self, stock: Row) -> tuple[int, int]:
        """Return a sheet's length and width inside its margins, in `UNIT`s, with a gap added for the last piece."""
        nesting = self.shop.plant.settings.nesting
        border = nesting.part_gap - 2 * nesting.edge_margin
        length = math.ceil((stock["length"] + border) / UNIT - 1e-3)
        width = math.ceil((stock["width"] + border) / UNIT - 1e-3)
        return length, width

    def fits(self, part: Row, stock: Row, may_turn: bool) -> bool:
        """Return whether a piece of a part fits on an empty sheet."""
        length, width = self.piece_size(part)
        sheet_length, sheet_width = self.usable_size(stock)
        as_drawn = length <= sheet_length and width <= sheet_width
        turned = width <= sheet_length and length <= sheet_width
        return as_drawn or (may_turn and turned)

    def cuts(self, laser: Row, grade: Grade) -> bool:
        """Return whether a laser can cut a grade's thickness."""
        return laser["max_thickness"] is None or grade.thickness <= laser["max_thickness"] + 1e-9

    def may_cut(self, laser: Row, part: Row) -> bool:
        """Return whether a laser can cut a part's thickness, and `part_machines` lets it."""
        return self.cuts(laser, grade_of(part)) and self.part_machines.allows(part["part_id"], laser["machine_id"])

    def holds(self, laser: Row, stock: Row) -> bool:
        """Return whether a laser can take a sheet: it lies on the bed, and is not too thick."""
        on_bed = all(stock[side] <= (laser[f"bed_{side}"] or math.inf) + 1e-9 for side in ("length", "width"))
        return on_bed and self.cuts(laser, grade_of(stock))

    def suits(self, part: Row, stock: Row) -> bool:
        """Return whether a piece of a part fits on an empty sheet, and some laser can cut it from that."""
        return self.fits(part, stock, self.may_turn(part)) and any(
            self.may_cut(laser, part) and self.holds(laser, stock) for laser in self.lasers
        )

    def may_bend(self, brake: Row, part_id: str) -> bool:
        """Return whether `part_machines` lets a brake bend a part. A flat part needs no leave."""
        return part_id not in self.options or self.part_machines.allows(part_id, brake["machine_id"])

    def brakes_for(self, part_id: str) -> set[str]:
        """Return the brakes that may bend a part, and can take one of its layouts."""
        layouts = [option.layout for option in self.options.get(part_id, ())]
        allowed = (brake["machine_id"] for brake in self.brakes if self.may_bend(brake, part_id))
        return {name for name in allowed if not self.mountable[name].isdisjoint(layouts)}

    def obstacle(self, line: Line, to_cut: int) -> str | None:
        """Return why a line with `to_cut` uncut pieces cannot be made even if it is served first, or None."""
        key = line.part_id, to_cut > 0
        if key not in self._obstacles:  # A large order book has many lines of each part.
            self._obstacles[key] = self._obstacle(*key)
        return self._obstacles[key]

    def _obstacle(self, part_id: str, is_uncut: bool) -> str | None:
        layouts = [option.layout for option in self.options.get(part_id, ())]
        if layouts and not self.brakes:
            return "it must be bent, and no press brake is in machines or ever open"
        if layouts and self.on_some_brake.isdisjoint(layouts):
            names = some_names(layouts)
            return f"no brake can take any of its layouts ({names}): see layouts.machines and machines.bed_length"
        limit = self.part_machines.limit_note(part_id, "brake")
        if limit and layouts and not self.brakes_for(part_id):
            return f"no brake that is ever open can take any of its layouts ({some_names(layouts)}){limit}"
        return self._cutting_obstacle(self.parts[part_id]) if is_uncut else None

    def _cutting_obstacle(self, part: Row) -> str | None:
        grade = grade_of(part)
        name = grade_name(grade)
        stock = self.stock.get(grade, [])
        if not stock:
            return f"no stock of {name}: add a sheet to stock"
        fitting = [row for row in stock if self.fits(part, row, self.may_turn(part))]
        if not fitting:
            largest = max(stock, key=lambda row: row["length"] * row["width"])
            fits_turned = any(self.fits(part, row, may_turn=True) for row in stock)
            hint = "; it would fit if it might rotate" if fits_turned else ""
            return (
                f"at {part['length']:g} x {part['width']:g} plus the edge margin it is larger than every sheet of "
                f"{name} (largest: {largest['length']:g} x {largest['width']:g}){hint}"
            )
        if all(row["on_hand"] == 0 for row in fitting):
            return f"stock used up: none on hand of {some_names([row['stock_id'] for row in fitting])}"
        if not self.lasers:
            return "no laser is in machines or ever open"
        if not any(self.cuts(laser, grade) for laser in self.lasers):
            return f"no laser can cut {name}: see machines.max_thickness"
        if grade not in self.rated:
            return f"no cutting speed for {name}: add it to cutting"
        limit = self.part_machines.limit_note(part["part_id"], "laser")
        if not any(self.may_cut(laser, part) for laser in self.lasers):
            return f"no laser that is ever open can cut {name}{limit}"
        on_hand = [row for row in fitting if row["on_hand"] != 0]
        if not any(self.suits(part, row) for row in on_hand):
            sheets = some_names([row["stock_id"] for row in on_hand])
            return (
                f"every sheet on hand that holds it ({sheets}) is too large for the lasers that can cut it: "
                f"see machines.bed_length and bed_width{limit}"
            )
        return None


def catalog_of(shop: Shop) -> Catalog:
    """Gather what the shop has for its sheet lines."""
    plant = shop.plant
    is_ordered = pl.col("part_id").is_in(list({line.part_id for line in shop.lines_of("sheet")}))
    stock = defaultdict(list)
    for row in plant.stock.iter_rows(named=True):
        if row["on_hand"] is not None:
            row["on_hand"] = max(0, row["on_hand"] - shop.handover.stock_used.get(row["stock_id"], 0))
        stock[grade_of(row)].append(row)
    options = defaultdict(list)
    fastest_first = plant.part_layouts.filter(is_ordered).sort("bend_s", maintain_order=True)
    for part, seconds, layout in fastest_first.select("part_id", "bend_s", "layout_id").iter_rows():
        options[part].append(BendOption(seconds=seconds, layout=layout))
    brakes = _ever_open(shop, "brake")
    mountable = layouts_on_brakes(shop)
    catalog = Catalog(
        shop=shop,
        parts={row["part_id"]: row for row in plant.parts.filter(is_ordered).iter_rows(named=True)},
        stock=dict(stock),
        rated={grade_of(row) for row in plant.cutting.iter_rows(named=True)},
        lasers=_ever_open(shop, "laser"),
        brakes=brakes,
        options=dict(options),
        mountable=mountable,
        part_machines=PartMachines(plant),
        on_some_brake={layout for brake in brakes for layout in mountable[brake["machine_id"]]},
    )
    return _with_shapes(catalog) if nests_outlines(shop) else catalog


def nests_outlines(shop: Shop) -> bool:
    """Return whether a shop's pieces can lie in any way that boxes at 0 and 90 degrees cannot, or the reverse."""
    nesting = shop.plant.settings.nesting
    return nesting.shapes == "outline" and (shop.plant.outlines.height > 0 or nesting.rotation_step != 90)


def _with_shapes(catalog: Catalog) -> Catalog:
    """Return the catalog with its parts' true shapes, and for each part a box that fits the stock if any does."""
    from shopplan.tasks.sheet.shapes import PartShapes  # Plants that nest boxes do not wait for the geometry.

    shapes = PartShapes(catalog.shop.plant, catalog.parts)
    catalog = replace(catalog, shapes=shapes)
    sizes = {row["stock_id"]: catalog.usable_size(row) for rows in catalog.stock.values() for row in rows}

    def usefulness(part: Row, stock: list[Row], box: "Box") -> tuple[bool, int]:
        """Return whether a box fits on stock that has no limit, and on how many sheets of the other stock."""
        ways = [(box.length, box.width), (box.width, box.length)][: 1 + catalog.may_turn(part)]
        on_hand = [
            row["on_hand"]
            for row in stock
            if any(x <= sizes[row["stock_id"]][0] and y <= sizes[row["stock_id"]][1] for x, y in ways)
        ]
        return (True, 0) if None in on_hand else (False, sum(on_hand) + len(on_hand))

    boxes = {}
    for shape, (name, part) in enumerate(catalog.parts.items()):
        lasers = [laser for laser in catalog.lasers if catalog.may_cut(laser, part)]
        stock = catalog.stock.get(grade_of(part), [])
        on_a_bed = [row for row in stock if any(catalog.holds(laser, row) for laser in lasers)]
        boxes[name] = shapes.best_box(shape, partial(usefulness, part, on_a_bed or stock))
    return replace(catalog, boxes=boxes)


def _ever_open(shop: Shop, kind: str) -> list[Row]:
    """Return the machines of a kind that have any working time."""
    rows = shop.plant.machines.filter(pl.col("kind") == kind).iter_rows(named=True)
    return [row for row in rows if shop.calendars[row["machine_id"]].windows]
