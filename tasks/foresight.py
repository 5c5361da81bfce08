"""The order lines that a plan will leave out, as far as that can be told without searching."""

from collections import defaultdict
from collections.abc import Iterator

from shopplan.model.shop import LineKey, Shop
from shopplan.solvers.common.budget import Budget
from shopplan.tasks.sheet.catalog import Catalog, Grade, catalog_of, grade_name, grade_of

CUTTER_SECONDS = 2.0
"""The longest that sharing out scarce cutters may take."""


def foreseen_unplanned(shop: Shop) -> dict[LineKey, str]:
    """Return the reason for each ordered line that cannot be made, or that has a component which cannot."""
    reasons = dict(shop.unplanned)
    routes = {line.route for line in shop.lines}
    # A route's solvers are slow to import, so only those in use are.
    if "sheet" in routes:
        reasons.update(_sheet_obstacles(shop))
    if "bar" in routes:
        from shopplan.tasks.bar.model import bars_of

        reasons.update(bars_of(shop).unplanned)
    if "machined" in routes:
        from shopplan.tasks.machined.stages import allocate_cutters

        reasons.update(allocate_cutters(shop, Budget.of(CUTTER_SECONDS, None, 0)).value.admitted.unplanned)

    ordered: dict[LineKey, str] = {}
    # The ordered lines come first, so a line's own reason beats that of a component.
    for order_id, line, top, part in shop.plant.lines.select("order_id", "line", "ordered_line", "part_id").iter_rows():
        if reason := reasons.get((order_id, line)):
            ordered.setdefault((order_id, top), reason if line == top else f"its component {part}: {reason}")
    return ordered


def _sheet_obstacles(shop: Shop) -> Iterator[tuple[LineKey, str]]:
    """Yield the sheet lines that cannot be made alone, and those for which not even the area of the stock suffices."""
    catalog = catalog_of(shop)
    by_outline = shop.plant.settings.nesting.shapes == "outline"
    taken: dict[Grade, float] = defaultdict(float)
    on_hand = {grade: _area_on_hand(catalog, grade) for grade in catalog.stock}
    for line in shop.lines_of("sheet"):
        to_cut = max(0, line.quantity - line.already_cut)
        if reason := catalog.obstacle(line, to_cut):
            yield line.key, reason
            continue
        part = catalog.parts[line.part_id]
        grade = grade_of(part)
        area = to_cut * ((by_outline and part["area"]) or part["length"] * part["width"])
        if to_cut and taken[grade] + area > on_hand[grade] * (1 + 1e-9):
            yield line.key, f"too few sheets of {grade_name(grade)} for it and the lines served before it"
        else:
            taken[grade] += area


def _area_on_hand(catalog: Catalog, grade: Grade) -> float:
    rows = catalog.stock[grade]
    if any(row["on_hand"] is None for row in rows):
        return float("inf")
    return float(sum(row["on_hand"] * row["length"] * row["width"] for row in rows))
