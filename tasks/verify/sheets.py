"""Pieces on sheets, sheets within stock, and their cuts."""

import math
from collections import Counter, defaultdict

import numpy as np
import polars as pl
import shapely

from shopplan.model.operations import Operation, OperationKind
from shopplan.model.shop import LineKey
from shopplan.tasks.verify.punching import outline
from shopplan.tasks.verify.review import LENGTH_SLACK, Review, Row, describe, indexed, line_name
from shopplan.tasks.verify.shapes import TrueShapes

THICKNESS_DIGITS = 6


def check_sheets(review: Review) -> None:
    sheets = review.tables["sheets"].join(review.plant.stock, on="stock_id", maintain_order="left")
    boxes = _boxes(review, sheets)
    shapes = None
    if review.settings.nesting.shapes == "outline" and not boxes.is_empty():
        shapes = TrueShapes(review.plant, boxes)
        boxes = boxes.join(shapes.table, on=["part_id", "rotation"], maintain_order="left").with_columns(
            right=pl.col("x") + pl.col("along"), top=pl.col("y") + pl.col("across")
        )
    slack = shapes.slack if shapes else LENGTH_SLACK
    judged = boxes.filter(~pl.col("sheet_no").is_in(review.kept_sheets)) if review.revised else boxes
    _check_pieces(review, judged, slack)
    _check_gaps(review, judged, shapes)
    _check_stock(review, sheets)
    _check_numbers(review)
    reach = dict(boxes.group_by("sheet_no").agg(pl.col("right").max()).rows())
    for sheet in sheets.iter_rows(named=True):
        if review.is_sheet_judged(sheet["sheet_no"]):
            _check_remnant(review, sheet, reach.get(sheet["sheet_no"]), slack)
        share_kept = sheet["remnant_length"] / sheet["length"]
        review.sums["material"] += sheet["cost"] * (1 - review.settings.nesting.remnant_value * share_kept)
        review.sums["sheet_area"] += sheet["length"] * sheet["width"] * (1 - share_kept)
    review.sums["piece_area"] = float(boxes["area"].sum())


def _boxes(review: Review, sheets: pl.DataFrame) -> pl.DataFrame:
    """Each placement with its far corner, its part and its sheet."""
    parts = review.plant.parts.select("part_id", "material", "thickness", "length", "width", "area", "rotate")
    turned = pl.col("rotation") == 90
    return (
        review.tables["placements"]
        .join(review.plant.lines.select("order_id", "line", "part_id"), on=["order_id", "line"])
        .join(parts, on="part_id")
        .join(sheets, on="sheet_no", suffix="_of_sheet")
        .with_columns(
            right=pl.col("x") + pl.when(turned).then("width").otherwise("length"),
            top=pl.col("y") + pl.when(turned).then("length").otherwise("width"),
            area=pl.col("area").fill_null(pl.col("length") * pl.col("width")),
        )
    )


def _check_pieces(review: Review, boxes: pl.DataFrame, slack: float) -> None:
    nesting = review.settings.nesting
    margin = nesting.edge_margin - slack
    room = pl.min_horizontal(
        "x", "y", pl.col("length_of_sheet") - pl.col("right"), pl.col("width_of_sheet") - pl.col("top")
    )
    rotation = pl.col("rotation")
    rules = {
        "is of another material": pl.col("material") != pl.col("material_of_sheet"),
        "is of another thickness": (pl.col("thickness") - pl.col("thickness_of_sheet")).abs() > LENGTH_SLACK,
        "is turned against its grain": ~rotation.is_in([0, 180]) & ~pl.col("rotate"),
        "lies outside the margin": room < margin,
    }
    if nesting.shapes == "outline":
        # A part that keeps its grain may make a half turn, whatever the step.
        step = pl.when("rotate").then(nesting.rotation_step).otherwise(180)
        off_step = (rotation % step != 0) | ~rotation.is_between(0, 360, closed="left")
        rules["is not turned by a whole number of steps below 360 degrees"] = off_step
    else:
        rules["is turned by neither 0 nor 90 degrees"] = ~rotation.is_in([0, 90])
    for fault, broken in rules.items():
        for sheet, order, line in boxes.filter(broken).select("sheet_no", "order_id", "line").unique().rows():
            review.fault(f"sheet {sheet}: a piece of {line_name((order, line))} {fault}")


def _check_gaps(review: Review, boxes: pl.DataFrame, shapes: TrueShapes | None) -> None:
    """Boxes grown by half the gap may not meet, unless the true shapes in them keep the gap.

    The sheets lie in a row, so that one spatial index serves them all.
    """
    if boxes.is_empty():
        return
    grow = (review.settings.nesting.part_gap - LENGTH_SLACK) / 2
    left, bottom, right, top = (boxes[side].to_numpy() for side in ("x", "y", "right", "top"))
    numbers, place = np.unique(boxes["sheet_no"].to_numpy(), return_inverse=True)
    along = place * (right.max() - left.min() + 2 * abs(grow) + 1)
    grown = shapely.box(along + left - grow, bottom - grow, along + right + grow, top + grow)
    one, other = shapely.STRtree(grown).query(grown)
    one, other = one[one < other], other[one < other]
    if shapes and len(one):
        pieces = boxes.select("shape", "x", "y")
        one = one[shapes.too_close(pieces[one], pieces[other])]
    for sheet in numbers[np.unique(place[one])]:
        review.fault(f"sheet {sheet}: pieces overlap or are closer than the gap")


def _check_stock(review: Review, sheets: pl.DataFrame) -> None:
    taken = Counter(sheets["stock_id"])
    taken.update(dict(review.kept["carried_stock"].select("stock_id", "sheets").rows()))
    new = sheets.filter(~pl.col("sheet_no").is_in(review.kept_sheets))
    for stock, on_hand in new.select("stock_id", "on_hand").unique(maintain_order=True).rows():
        if on_hand is not None and taken[stock] > on_hand:
            review.fault(f"{taken[stock]} sheets of {stock} are taken, with {on_hand} on hand")


def _check_numbers(review: Review) -> None:
    """Check that a number which an earlier run has given means the same nest, and that no sheet is cut twice."""
    earlier = indexed(review.kept["ledger_sheets"].select("sheet_no", "status", "stock_id"), "sheet_no")
    nests: dict[int, dict[LineKey, int]] = defaultdict(dict)
    stacks = review.kept["ledger_pieces"].select("sheet_no", "order_id", "line", "pieces")
    for number, order_id, line, pieces in stacks.iter_rows():
        nests[number][order_id, line] = pieces
    for number, stock_id in review.tables["sheets"].select("sheet_no", "stock_id").rows():
        if number in review.kept_sheets or number not in earlier:
            continue
        if earlier[number]["status"] != "waiting":
            review.fault(f"sheet {number} is {earlier[number]['status']} already, but is cut again")
        elif (stock_id, review.pieces[number]) != (earlier[number]["stock_id"], nests[number]):
            review.fault(f"sheet {number} has the number of another nest")


def _check_remnant(review: Review, sheet: Row, reach: float | None, slack: float) -> None:
    if reach is None:
        review.fault(f"sheet {sheet['sheet_no']} has no pieces")
        return
    nesting = review.settings.nesting
    stated = sheet["remnant_length"]
    offcut = sheet["length"] - reach - nesting.part_gap
    as_remnant = offcut >= nesting.min_remnant - slack and abs(stated - offcut) <= max(slack, 10 * LENGTH_SLACK)
    as_scrap = offcut < nesting.min_remnant + slack and stated == 0
    if not (as_remnant or as_scrap):
        review.fault(f"sheet {sheet['sheet_no']} states a remnant of {stated:g}, but its offcut is {offcut:g}")


def check_cuts(review: Review) -> None:
    times_cut = Counter(operation.sheet_no for operation in review.of_kind(OperationKind.CUT))
    for sheet in review.pieces:
        if times_cut[sheet] != 1:
            review.fault(f"sheet {sheet} is cut {times_cut[sheet]} times")
    lasers = _Lasers(review)
    for sheet, operation in review.cuts.items():
        if review.is_judged(operation):
            pieces = review.pieces[sheet].items()
            work = sum(count * lasers.piece_s(operation, review.part_of(key)) for key, count in pieces)
            review.check_duration(operation, review.machines[operation.machine_id]["sheet_change_s"] + work)


class _Lasers:
    """The time that each laser takes for a piece of each part."""

    def __init__(self, review: Review) -> None:
        self.review = review
        cutting = review.plant.cutting.iter_rows(named=True)
        self.rates = {(row["material"], round(row["thickness"], THICKNESS_DIGITS)): row for row in cutting}
        self.punched = indexed(review.tables["hole_tools"], "machine_id", "part_id", "hole_no")
        self.known: dict[tuple[str, str], float] = {}

    def piece_s(self, operation: Operation, part: Row) -> float:
        key = operation.machine_id, part["part_id"]
        if key not in self.known:
            self.known[key] = self._work_out(operation, part)
        return self.known[key]

    def _work_out(self, operation: Operation, part: Row) -> float:
        laser = self.review.machines[operation.machine_id]
        if part["thickness"] > (laser["max_thickness"] or math.inf) + LENGTH_SLACK:
            self.review.fault(f"{describe(operation)}: {part['part_id']} is too thick for that laser")
        rate = self.rates.get((part["material"], round(part["thickness"], THICKNESS_DIGITS)))
        if rate is None:
            self.review.fault(f"{describe(operation)}: there is no cutting rate for {part['part_id']}")
            return 0.0
        length = 2 * (part["length"] + part["width"]) if part["cut_length"] is None else part["cut_length"]
        pierces = 1 if part["pierces"] is None else part["pierces"]
        hits = 0
        for number, hole in enumerate(self.review.holes.get(part["part_id"], ()), 1):
            if (operation.machine_id, part["part_id"], number) in self.punched:
                hits += hole["count"]
            else:
                length += hole["count"] * outline(hole)
                pierces += hole["count"]
        burning = 60 * length / rate["speed"] + pierces * rate["pierce_s"]
        return float(burning / laser["speed_factor"] + hits * laser["hit_s"])
