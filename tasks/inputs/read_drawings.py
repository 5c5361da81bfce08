"""Let each part's flat pattern supply what its row leaves blank."""

import hashlib
import math
from collections import defaultdict
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import polars as pl

from shopplan.model.errors import Fault
from shopplan.model.plant import Plant, Source
from shopplan.model.wording import listed
from shopplan.readers.drawings.blank import UNIT_NAMES, Blank, Typed, blank_of, unit_of
from shopplan.readers.drawings.cache import read_bytes
from shopplan.readers.drawings.errors import DrawingError
from shopplan.readers.drawings.finding import Finder
from shopplan.readers.drawings.helpers import Request, with_help
from shopplan.readers.drawings.pattern import RARE_UNIT_MM, UNIT_MM
from shopplan.readers.drawings.rows import Row, extended
from shopplan.store.staging import staged
from shopplan.tasks.common.stage import Outcome

MEASURES = "length", "width", "area", "cut_length", "pierces"
"""The columns of `parts` that a drawing can supply."""


class _Holes(NamedTuple):
    """Equal holes that have a row in `holes`, and so are left out of their part's `cut_length` and `pierces`."""

    perimeter: float
    number: int


def read_drawings(plant: Plant) -> Outcome[Plant]:
    """Fill in `parts`, and add to `holes`, `part_bends` and `outlines`. A bad drawing stops only its part."""
    parts = plant.parts
    if plant.folder is None:
        return Outcome(plant, "no drawings")
    finder = Finder(plant.folder, plant.settings.drawings.folder, parts["part_id"].drop_nulls().to_list())
    if not finder.files and parts["dxf"].is_null().all():
        return Outcome(plant, "no drawings")
    reading = _Drawings(plant, finder)
    rows = parts.to_dicts()
    sheet_parts = [row for row in rows if row["part_id"] is not None and row["route"] == "sheet"]
    with closing(with_help(sheet_parts, reading.request_of, plant.settings)) as in_turn:
        for row in in_turn:
            reading.read(row)
    filled = parts.with_columns(pl.Series(name, [row[name] for row in rows], parts[name].dtype) for name in MEASURES)
    result = replace(
        plant,
        tables=extended(plant, reading.added) | {"parts": filled},
        sources={**plant.sources, "outlines": Source(finder.label(finder.folder), reading.digest.hexdigest())},
        notices=(*plant.notices, *dict.fromkeys(reading.notices), *reading.unit_notices()),
        unmakeable={**plant.unmakeable, **reading.refused},
    )
    return Outcome(staged(result), f"{len(reading.drawn)} drawings read, {len(reading.refused)} refused")


class _Drawings:
    """Gathers what the drawings add to a plant."""

    def __init__(self, plant: Plant, finder: Finder) -> None:
        self.settings = plant.settings
        self.finder = finder
        self.with_typed_bends = set(plant.part_bends["part_id"])
        self.typed_holes = plant.holes.rows_by_key("part_id", named=True)
        self.added: dict[str, list[Row]] = defaultdict(list)
        self.notices: list[Fault] = []
        self.without_unit: dict[str, str] = {}
        """The files that state no unit, each with the warning that it would get alone."""
        self.sheets = plant.stock.select("material", "thickness", "length", "width").drop_nulls().to_dicts()
        self.refused: dict[str, str] = {}
        self.drawn: set[str] = set()
        self.digest = hashlib.sha256()

    def request_of(self, row: Row) -> Request | None:
        """Return the drawing of a row of `parts`, if it has one. Raises `DrawingError` if two files may be meant."""
        path, number = self._find(row)
        if path is None:
            return None
        typed = Typed(
            length=_usable(row["length"]),
            width=_usable(row["width"]),
            rotate=row["rotate"] is not False,
            thickness=_usable(row["thickness"]),
            number=number,
        )
        return Request(path, typed)

    def read(self, row: Row) -> None:
        """Read the drawing of a row of `parts`, if it has one, and fill in that row."""
        part = row["part_id"]
        file = f"of {part}"
        try:
            request = self.request_of(row)
            if request is None or part in self.drawn:
                return
            path, typed = request
            file = self.finder.label(path)
            data = read_bytes(path, self.settings.drawings)
            self.digest.update(part.encode() + data)
            if typed.number is not None:
                file += f"#{typed.number}"
            blank = blank_of(data, self.settings, typed)
        except DrawingError as error:
            self.refused[part] = f"the drawing {file} {error}"
            self.notices.append(Fault(f"part {part}", f"cannot be planned: {self.refused[part]}"))
            return
        self.drawn.add(part)
        self.notices += [Fault(file, warning) for warning in blank.warnings]
        if blank.assumed_unit:
            self.without_unit[self.finder.label(path)] = blank.assumed_unit
        if reason := self._too_large_in_its_unit(row, blank):
            self.refused[part] = f"the drawing {file} {reason}"
        self._fill(row, blank)
        if blank.fits:
            for kind, points in blank.outline.rows():
                self.added["outlines"].append({"part_id": part, "kind": kind, "path": points})
        if part not in self.with_typed_bends:
            self.added["part_bends"] += [
                {"part_id": part, "step": step, **stroke._asdict()} for step, stroke in enumerate(blank.strokes, 1)
            ]

    def unit_notices(self) -> list[Fault]:
        """Return one notice for all the files that state no unit."""
        if len(self.without_unit) <= 1:
            return [Fault(file, warning) for file, warning in self.without_unit.items()]
        files = list(self.without_unit)
        message = f"{len(files)} files state no unit, and are read in {unit_of(self.settings)}: {listed(files, most=3)}"
        return [Fault("drawings", f"{message}. Set drawings.units to be sure")]

    def _too_large_in_its_unit(self, row: Row, blank: Blank) -> str | None:
        """Explain a part that fits no sheet, but would if the numbers in its drawing were millimetres."""
        if row["length"] or row["width"] or self.settings.drawings.units:
            return None
        gauge = row["material"], row["thickness"]
        sheets = [sheet for sheet in self.sheets if (sheet["material"], sheet["thickness"]) == gauge] or self.sheets
        short, long = sorted((blank.length, blank.width))

        def fits(shrink: float) -> bool:
            sides = (sorted((sheet["length"], sheet["width"])) for sheet in sheets)
            return any(short / shrink <= width and long / shrink <= length for width, length in sides)

        drawn_in = blank.pattern.unit
        if fits(1) or not fits((UNIT_MM | RARE_UNIT_MM)[drawn_in]):
            return None
        return (
            f"is read in {UNIT_NAMES.get(drawn_in, drawn_in)}, and at {blank.length:g} x {blank.width:g} "
            f"{unit_of(self.settings)} it is larger than every sheet; "
            "if it was drawn in mm, type its length in parts or set drawings.units"
        )

    def _find(self, row: Row) -> tuple[Path | None, int | None]:
        """Find the file that the row names, or else one named after the part, and the number of the part in it.

        A file whose name only begins with the part's is taken when the part has no size of its own.
        """
        if row["dxf"]:
            return self.finder.chosen(row["dxf"], row["part_id"])
        path = self.finder.named(row["part_id"])
        if path is None and row["length"] is None and row["width"] is None:
            path = self.finder.begun(row["part_id"])
        return path, None

    def _fill(self, row: Row, blank: Blank) -> None:
        """Fill the row's blank measures from its drawing."""
        outline = blank.outline
        holes = self._holes_apart(row, blank)
        measured = {
            "length": blank.length,
            "width": blank.width,
            "area": min(round(outline.area, blank.digits), blank.length * blank.width),
            "cut_length": round(outline.cut_length - sum(h.perimeter * h.number for h in holes), blank.digits),
            "pierces": len(outline.contours) - sum(h.number for h in holes),
        }
        row.update({name: value for name, value in measured.items() if row[name] is None})

    def _holes_apart(self, row: Row, blank: Blank) -> list[_Holes]:
        """Return the drawn holes that the table `holes` stands for, adding the round ones to it where that is safe."""
        part = row["part_id"]
        if part in self.typed_holes:
            return _drawn_and_typed(blank, self.typed_holes[part])
        if row["cut_length"] is not None or row["pierces"] is not None:
            return []  # The typed figures count the holes already, so rows of `holes` would count them twice.
        drawings = self.settings.drawings
        tolerance = {"tol_minus": drawings.hole_tol_minus, "tol_plus": drawings.hole_tol_plus}
        holes = []
        for diameter, count in blank.round_holes.items():
            self.added["holes"].append({"part_id": part, "diameter": diameter, "count": count} | tolerance)
            holes.append(_Holes(perimeter=math.pi * diameter, number=count))
        return holes


def _usable(size: float | None) -> float | None:
    """Drop a size that validation is going to refuse, since drawings are read before it."""
    return size if size and 0 < size < math.inf else None


def _drawn_and_typed(blank: Blank, typed: list[Row]) -> list[_Holes]:
    """Match each typed row of `holes` with the drawn holes that are nearest to it in perimeter."""
    unmatched = list(blank.outline.holes)
    matched = []
    for row in typed:
        if row["diameter"] is None:
            continue
        perimeter = _perimeter(row)
        is_round = row["shape"] not in ("slot", "rectangle")
        tolerance = max(0.02 * perimeter, math.pi * max(row["tol_minus"] or 0, row["tol_plus"] or 0))
        same_shape = [hole for hole in unmatched if (hole.circle is not None) == is_round]
        alike = [hole for hole in same_shape if abs(hole.length - perimeter) <= tolerance]
        alike.sort(key=lambda hole: abs(hole.length - perimeter))
        nearest = alike[: max(0, row["count"] or 0)]
        matched += [_Holes(perimeter=hole.length, number=1) for hole in nearest]
        taken = set(map(id, nearest))
        unmatched = [hole for hole in unmatched if id(hole) not in taken]
    return matched


def _perimeter(hole: Row) -> float:
    diameter: float = hole["diameter"]
    length: float = hole["length"] or diameter
    narrow, long = sorted((diameter, length))
    if hole["shape"] == "slot":
        return 2 * (long - narrow) + math.pi * narrow
    if hole["shape"] == "rectangle":
        return 2 * (long + narrow)
    return math.pi * diameter
