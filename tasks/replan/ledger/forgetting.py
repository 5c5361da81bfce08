"""Keep the ledger small: what is long over lives on only in the totals."""

from collections.abc import Collection

from shopplan.model.plant import Plant
from shopplan.tasks.replan.history import History
from shopplan.tasks.replan.ledger.cutters import cutters_of, turned
from shopplan.tasks.replan.ledger.records import Account, Ledger, Sheet, Status
from shopplan.tasks.replan.ledger.stock import is_charged, unused_remnants

DAY_S = 86400
CARD_DAYS = 7
"""For so long after its sheet has left the plan, somebody may still cut from a card."""


def oldest_remembered(plant: Plant, now: float) -> float:
    """Return the moment before which the ledger need not remember."""
    return now - DAY_S * min(plant.settings.replanning.remember_days, 36500)


def forget_old(ledger: Ledger, history: History, plant: Plant, now: float, in_journal: Collection[str]) -> None:
    """Drop the sheets, lines, counts and reports that no late evidence is expected for."""
    oldest = oldest_remembered(plant, now)
    _forget_sheets(ledger, history, plant, now, oldest)
    _forget_accounts(ledger, history, oldest)
    in_use = {*plant.stock["stock_id"]}
    for sheet in ledger.sheets.values():
        in_use.update((sheet.stock_id, sheet.remnant_id))
    ledger.stock = {stock_id: count for stock_id, count in ledger.stock.items() if stock_id in in_use}
    # A report that is still in the journal must be known here, or it would be taken in again.
    ledger.reports = {
        name: taken for name, taken in ledger.reports.items() if taken.taken_at >= oldest or name in in_journal
    }


def _forget_sheets(ledger: Ledger, history: History, plant: Plant, now: float, oldest: float) -> None:
    named = {operation.sheet_no for operation in history.started}
    remnants = unused_remnants(ledger, now) if plant.settings.replanning.remnants == "kept" else {}
    for number, sheet in list(ledger.sheets.items()):
        if number in named:
            continue
        if sheet.status == Status.WAITING:
            if sheet.planned_at < max(oldest, now - CARD_DAYS * DAY_S):
                _forget_sheet(ledger, number)
        elif max(sheet.planned_at, sheet.cut_at or oldest) < oldest and not _has_blanks(ledger, sheet):
            if sheet.is_cut:
                for key, stack in sheet.stacks.items():
                    ledger.accounts[key].cut_before += stack.pieces
            sheet.stacks = {}
            if number not in remnants:
                _forget_sheet(ledger, number)


def _forget_sheet(ledger: Ledger, number: int) -> None:
    sheet = ledger.sheets.pop(number)
    if is_charged(ledger, sheet):
        ledger.stock[sheet.stock_id].forgotten += 1


def _has_blanks(ledger: Ledger, sheet: Sheet) -> bool:
    """Tell whether pieces that some line needs still wait on a sheet."""
    accounts = ledger.accounts
    return sheet.is_cut and any(
        stack.gone < stack.pieces and accounts[key].is_bent and accounts[key].dropped_at is None
        for key, stack in sheet.stacks.items()
    )


def _forget_accounts(ledger: Ledger, history: History, oldest: float) -> None:
    staying = history.lines_begun()
    staying.update(key for sheet in ledger.sheets.values() if sheet.status == Status.WAITING for key in sheet.stacks)
    staying.update(key for key, account in ledger.accounts.items() if _is_worth_keeping(account, oldest))
    for key in list(staying):  # A component is found again through its parents.
        while (parent_line := ledger.accounts[key].parent_line) is not None:
            key = key[0], parent_line
            staying.add(key)
    gone = ledger.accounts.keys() - staying
    for key in gone:
        account = ledger.accounts.pop(key)
        for lot, cutters in cutters_of(account, turned(account)):
            if lot.tool_id in ledger.cutters:
                ledger.cutters[lot.tool_id].forgotten += max(0, cutters - lot.counted)
    for sheet in ledger.sheets.values() if gone else ():
        sheet.stacks = {key: stack for key, stack in sheet.stacks.items() if key not in gone}


def _is_worth_keeping(account: Account, oldest: float) -> bool:
    if account.dropped_at is None:
        return True
    return account.dropped_at >= oldest and any(count.total for count in account.counts.values())
