"""Apply the evidence to the ledger, in falling order of trust."""

from collections.abc import Mapping, Sequence

from shopplan.model.errors import Fault
from shopplan.model.floor_reports import FloorReport
from shopplan.model.plant import Plant
from shopplan.model.shop import LineKey
from shopplan.model.wording import counted, number
from shopplan.tasks.replan.evidence.books import Books
from shopplan.tasks.replan.evidence.cutting import settle_cutting
from shopplan.tasks.replan.evidence.departed import (
    assume_shipped_sheets,
    assume_shipped_turning,
    write_off_cancelled_sheets,
)
from shopplan.tasks.replan.evidence.finishing import settle_finishing
from shopplan.tasks.replan.evidence.notices import line_name
from shopplan.tasks.replan.evidence.sheet_reports import read_sheet_progress, return_unbent_pieces
from shopplan.tasks.replan.evidence.taps import take_reports
from shopplan.tasks.replan.evidence.totals import Totals, read_totals
from shopplan.tasks.replan.history import History
from shopplan.tasks.replan.ledger.accounts import book_off_components
from shopplan.tasks.replan.ledger.records import CUT, FINISH, Ledger, Source


def reconcile(
    ledger: Ledger,
    history: History,
    plant: Plant,
    now: float,
    earlier_quantities: Mapping[LineKey, int],
    reports: Sequence[FloorReport] = (),
) -> list[Fault]:
    """Correct the ledger and the started operations, and return what the planner should know of that.

    `earlier_quantities` has the quantity with which each line was last listed; a line that it lacks is new.
    """
    books = Books(ledger, history, plant, now)
    take_reports(books, reports)
    read_sheet_progress(books)
    assume_shipped_sheets(books)
    assume_shipped_turning(books)
    totals = read_totals(books, earlier_quantities)
    settle_cutting(books, totals)
    write_off_cancelled_sheets(books, counted={key for key, stage in totals.exact if stage == CUT})
    return_unbent_pieces(books, counted={key for key, stage in totals.exact if stage == FINISH})
    settle_finishing(books, totals, is_opening=not earlier_quantities)
    book_off_components(ledger)
    _tell_of_totals(books, totals, earlier_quantities)
    _tell_of_revised_parts(books)
    books.close()
    return books.notices.all()


def _tell_of_totals(books: Books, totals: Totals, earlier_quantities: Mapping[LineKey, int]) -> None:
    """Name the totals that overrule the plan, and those that have stood still while it had work for them."""
    for place, total in totals.exact.items():
        key, stage = place
        account = books.ledger.accounts[key]
        count = account.counts[stage]
        assumed = books.assumed.get(place, 0)
        if key not in earlier_quantities or total.source in (Source.DESK, Source.SHEET_PROGRESS):
            continue
        if count.done != assumed and count.done == total.pieces:
            books.notices.overruled(key, stage, total.source, total.pieces, assumed)
        if place in totals.unmoved and count.done < assumed and count.unmoved_since is None:
            count.unmoved_since = books.history.as_of
        if count.unmoved_since is not None and account.left(stage):
            books.notices.unmoved(key, total.source, books.history.moment(count.unmoved_since))


def _tell_of_revised_parts(books: Books) -> None:
    """Warn for as long as blanks wait that were cut to another size than their part has now."""
    today = blanks_of(books.plant)
    for key, account in books.ledger.accounts.items():
        blank = today.get(account.part_id)
        waiting = min(account.blanks, account.left(FINISH))
        if blank is None or account.dropped_at is not None or blank == account.blank:
            continue
        unshipped = account.good(CUT) - max(0, account.booked_off)
        if account.blank is not None and unshipped > 0:
            pieces = counted(waiting, "waiting blank") if waiting else counted(unshipped, "piece")
            message = (
                f"part {account.part_id} is {blank} now, but {line_name(key)} has {pieces} cut to {account.blank}; "
                "they are taken as good, so report them as scrapped if they are not"
            )
            books.notices.tell("parts", "revised parts", message)
        if account.blank is None or not waiting:
            account.blank = blank


def blanks_of(plant: Plant) -> dict[str, str]:
    """Describe the blank of each sheet part."""
    parts = plant.parts.filter(route="sheet").select("part_id", "length", "width", "thickness", "material")
    return {
        part_id: f"{number(length)} x {number(width)} x {number(thickness)} {material}"
        for part_id, length, width, thickness, material in parts.drop_nulls().rows()
    }
