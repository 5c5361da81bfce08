"""What lines have used that have left the orders. No count will tell, so stock and cutters err on the safe side."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

from shopplan.model.shop import LineKey
from shopplan.tasks.replan.evidence.books import Books
from shopplan.tasks.replan.history import cuts_among
from shopplan.tasks.replan.ledger.records import CUT, FINISH, Source
from shopplan.tasks.replan.ledger.stock import JUST_BEFORE_S


def assume_shipped_sheets(books: Books) -> None:
    """Believe the plan again for overdue sheets whose lines have left the orders while their counts stood still.

    Such lines were most likely made and shipped, and no report of them will come any more.
    """
    ledger = books.ledger
    gone = {key: account for key, account in ledger.accounts.items() if account.dropped_at is not None}
    stalled = {key for key, account in gone.items() if account.counts[CUT].unmoved_since is not None}
    uncut = Counter({key: account.wanted - account.good(CUT) for key, account in gone.items()})
    overdue = [number for number, sheet in ledger.sheets.items() if sheet.is_overdue and not sheet.is_reported]
    for number in sorted(overdue, key=lambda number: ledger.sheets[number].cut_at or 0.0):
        pieces = Counter({key: stack.pieces for key, stack in ledger.sheets[number].stacks.items()})
        if not stalled.isdisjoint(pieces) and all(count <= uncut[key] for key, count in pieces.items()):
            books.mark_cut(number, Source.PLAN)
            uncut.subtract(pieces)


def assume_shipped_turning(books: Books) -> None:
    """Take such lines as turned too, so that their cutters are gone."""
    for account in books.ledger.accounts.values():
        count = account.counts[FINISH]
        if account.lots and account.dropped_at is not None and count.unmoved_since is not None:
            count.done += max(0, account.wanted - count.total)


def write_off_cancelled_sheets(books: Books, counted: Collection[LineKey]) -> None:
    """Take sheets off the stock that a laser may have cut, ahead of its plan, before their lines were cancelled.

    Such a sheet gives neither pieces nor a remnant. Lines that are `counted` still have a count of cut pieces.
    """
    accounts = books.ledger.accounts
    cancelled = {key for key, line in accounts.items() if line.dropped_at is not None or not line.wanted}
    cancelled.difference_update(counted)
    by_laser = defaultdict(list)
    for number, cut in sorted(cuts_among(books.history.to_come).items(), key=lambda entry: entry[1].start):
        by_laser[cut.machine_id].append(number)
    for laser, numbers in by_laser.items():
        for number in _within_reach(books, numbers, cancelled):
            books.ledger.sheets[number].taken_at = books.now - JUST_BEFORE_S
            before = f"{laser} is ahead of its plan, so the stock is taken to lack the cancelled sheet "
            after = "; if it was not cut, report it as waiting in sheet_progress, or count the stock again"
            books.notices.add_to_list("stock", before, str(number), after)


def _within_reach(books: Books, numbers: list[int], cancelled: set[LineKey]) -> Iterator[int]:
    """Yield the cancelled sheets among a laser's next ones that come before a sheet counted as cut, or right after."""
    passed: list[int] = []
    follows_a_cut = False
    for number in numbers:
        sheet = books.ledger.sheets[number]
        if sheet.is_reported:  # Operators who report sheets by number would have reported the others too.
            return
        if sheet.is_cut:
            yield from passed
            passed.clear()
        elif not cancelled.issuperset(sheet.stacks):
            return
        elif follows_a_cut:
            yield number
        else:
            passed.append(number)
        follows_a_cut = sheet.is_cut
