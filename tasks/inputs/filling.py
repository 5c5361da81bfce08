"""Let lines from beyond the horizon fill the sheets of a material that is being cut anyway.

A material is then cut on fewer days, with more pieces to combine and fewer part-filled sheets.
"""

from collections import defaultdict
from collections.abc import Collection

from shopplan.model.calendars import DAY_S
from shopplan.model.shop import LineKey, Shop


def coming_along(
    shop: Shop, beyond: Collection[LineKey], now: float, days: float, to_cut: Collection[LineKey]
) -> set[LineKey]:
    """Return those of the ordered lines `beyond` the horizon that are to be planned with the lines `to_cut`.

    They are due within so many `days`. An assembly comes only if all its materials are being cut. A line that is
    released after the next run waits.
    """
    plant = shop.plant
    material_of = {part: tuple(grade) for part, *grade in plant.parts["part_id", "material", "thickness"].rows()}
    tops = plant.lines["order_id", "line", "ordered_line"].rows()
    ordered_line = {(order_id, line): (order_id, top) for order_id, line, top in tops}
    sheet_lines = shop.lines_of("sheet")
    being_cut = {material_of[line.part_id] for line in sheet_lines if line.key in to_cut}

    needs = defaultdict(set)
    for line in sheet_lines:
        if line.release <= now + DAY_S:
            needs[ordered_line[line.key]].add(material_of[line.part_id])
    dues = {(order_id, line): due for order_id, line, due in plant.orders["order_id", "line", "due"].rows()}
    near = (key for key in beyond if shop.seconds(dues[key]) <= now + days * DAY_S)
    return {key for key in near if needs[key] and needs[key] <= being_cut}
