"""Count each row of `stock` on its own, and return the remnants of cut sheets to it.

Nothing is ever taken off a count. What has been used since follows from the sheets, so that it changes with them.
"""

from collections import Counter

from shopplan.model.frames import frame_of
from shopplan.model.plant import Plant
from shopplan.schemas import INPUTS
from shopplan.tasks.replan.catalog import with_rows
from shopplan.tasks.replan.history import INSTANT_S
from shopplan.tasks.replan.ledger.records import Ledger, Sheet, Source, StockCount

JUST_BEFORE_S = 1.0
"""A sheet that is found to be gone left the rack this long before the run, and so before any count of that run."""


def is_charged(ledger: Ledger, sheet: Sheet) -> bool:
    """Tell whether a sheet has left the rack since its row was last counted."""
    if sheet.taken_at is None or sheet.stock_id not in ledger.stock:
        return False
    return sheet.taken_at >= ledger.stock[sheet.stock_id].counted_at - INSTANT_S


def sheets_used(ledger: Ledger) -> Counter[str]:
    """Return the sheets to take off each row's `on_hand`."""
    used = Counter({stock_id: count.forgotten for stock_id, count in ledger.stock.items() if count.forgotten})
    used.update(sheet.stock_id for sheet in ledger.sheets.values() if is_charged(ledger, sheet))
    return used


def sheets_assumed(ledger: Ledger) -> Counter[str]:
    """Return those of the used sheets that nobody has confirmed."""
    assumed = (sheet for sheet in ledger.sheets.values() if sheet.source == Source.PLAN)
    return Counter(sheet.stock_id for sheet in assumed if is_charged(ledger, sheet))


def take_stock(ledger: Ledger, plant: Plant, now: float) -> None:
    """Take each `on_hand` that is not as it was last read as a new count."""
    used = sheets_used(ledger)
    for stock_id, on_hand in plant.stock.select("stock_id", "on_hand").rows():
        last = ledger.stock.get(stock_id)
        if last is not None and last.on_hand == on_hand:
            last.listed = True
            continue
        ledger.stock[stock_id] = StockCount(on_hand=on_hand, counted_at=now)
        if last is not None and last.on_hand is not None and on_hand is not None:
            _explain_missing(ledger, stock_id, last.on_hand - used[stock_id] - on_hand, now)


def _explain_missing(ledger: Ledger, stock_id: str, missing: int, now: float) -> None:
    """Put sheets that a count misses down to overdue ones, lest they be charged again when they are reported."""
    if missing <= 0:
        return
    overdue = [
        sheet
        for sheet in ledger.sheets.values()
        if sheet.stock_id == stock_id and sheet.is_overdue and sheet.taken_at is None and not sheet.is_reported
    ]
    for sheet in sorted(overdue, key=lambda sheet: sheet.cut_at or 0.0)[:missing]:
        sheet.taken_at = now - JUST_BEFORE_S


def unused_remnants(ledger: Ledger, now: float) -> dict[int, Sheet]:
    """Return the cut sheets whose remnants lie in the rack, unless the plant's files have taken them over."""
    used = sheets_used(ledger)
    remnants = {}
    for number, sheet in ledger.sheets.items():
        if sheet.remnant_id is None or not sheet.is_cut or (sheet.cut_at or 0.0) > now + INSTANT_S:
            continue
        count = ledger.stock.get(sheet.remnant_id)
        if not used[sheet.remnant_id] and not (count and count.listed):
            remnants[number] = sheet
    return remnants


def with_remnants(ledger: Ledger, plant: Plant, now: float) -> Plant:
    """Return the plant with the remnants in its stock, if it keeps them."""
    if plant.settings.replanning.remnants != "kept":
        return plant
    rows = []
    for sheet in unused_remnants(ledger, now).values():
        ledger.stock.setdefault(str(sheet.remnant_id), StockCount(on_hand=1, listed=False))
        row = {
            "stock_id": sheet.remnant_id,
            "material": sheet.material,
            "thickness": sheet.thickness,
            "length": sheet.remnant_length,
            "width": sheet.width,
            "cost": sheet.remnant_cost,
            "on_hand": 1,
        }
        rows.append(row)
    return with_rows(plant, stock=frame_of(INPUTS["stock"], rows))
