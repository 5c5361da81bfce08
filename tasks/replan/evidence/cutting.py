"""Settle which sheets are cut, from the counts of cut pieces. Stock and remnants follow from that."""

import math
from collections import Counter

from shopplan.model.shop import LineKey
from shopplan.tasks.replan.evidence.books import Books
from shopplan.tasks.replan.evidence.totals import Total, Totals
from shopplan.tasks.replan.evidence.which_sheets import Bounds, Candidate, counted_sheets
from shopplan.tasks.replan.history import cuts_among, is_over
from shopplan.tasks.replan.ledger.assuming import count_cut_pieces
from shopplan.tasks.replan.ledger.records import CUT, FINISH, Sheet, Source, Status


def settle_cutting(books: Books, totals: Totals) -> None:
    """Make the sheets, and each line's count of cut pieces, agree with the evidence."""
    _follow_remnants(books)
    cutting = _Cutting(books, totals)
    cutting.choose_sheets()
    _follow_remnants(books)
    cutting.count_pieces()


def _follow_remnants(books: Books) -> None:
    """A sheet that was cut from a remnant proves the sheet that left it, or else falls with it."""
    sheets = books.ledger.sheets
    left_by = {sheet.remnant_id: number for number, sheet in sheets.items() if sheet.remnant_id}
    pairs = sorted((left_by[sheet.stock_id], number) for number, sheet in sheets.items() if sheet.stock_id in left_by)
    for first, second in reversed(pairs):
        is_proof = sheets[second].status != Status.WAITING and sheets[second].source != Source.PLAN
        if is_proof and not sheets[first].is_reported and sheets[first].source == Source.PLAN:
            books.mark_cut(first, sheets[second].source)
    for first, second in pairs:
        if not sheets[first].is_cut and sheets[second].is_cut and sheets[second].source == Source.PLAN:
            books.mark_not_cut(second, Source.PLAN)


class _Cutting:
    """The counts of cut pieces, and the sheets that could explain them."""

    def __init__(self, books: Books, totals: Totals) -> None:
        self.books = books
        self.ledger = books.ledger
        self.totals = totals
        self.exact = {
            key: self._without_spoiled(key, total) for (key, stage), total in totals.exact.items() if stage == CUT
        }
        self.least = {key: total for (key, stage), total in totals.least.items() if stage == CUT}
        self.on_laser = {number for number, sheet in self.ledger.sheets.items() if self._is_on_laser(number, sheet)}
        """Sheets that the plan has on a laser, and that no count is known to include."""
        self.reported: Counter[LineKey] = Counter()
        """Pieces on the sheets that were reported as cut."""
        self.denied: Counter[LineKey] = Counter()
        """Pieces on the sheets that were reported as waiting or spoiled, which a count may include by mistake."""
        for sheet in self.ledger.sheets.values():
            for key, stack in sheet.stacks.items() if sheet.is_reported else ():
                (self.reported if sheet.is_cut else self.denied)[key] += stack.pieces
        for key in self.exact:
            self.denied[key] -= totals.spoiled[key]

    def _is_on_laser(self, number: int, sheet: Sheet) -> bool:
        cut = self.books.cut_of(number)
        return cut is not None and sheet.source == Source.PLAN and not is_over(cut, self.books.now)

    def _without_spoiled(self, key: LineKey, total: Total) -> Total:
        return Total(total.source, max(0, total.pieces - self.totals.spoiled[key]))

    # Which sheets

    def choose_sheets(self) -> None:
        bounds = self._bounds()
        if not bounds:
            return
        candidates = self._candidates(bounds)
        counted = counted_sheets(candidates, bounds)
        held: Counter[LineKey] = Counter()
        for candidate in candidates:
            if candidate.number in counted:
                held.update(candidate.pieces)
        behind = set()
        for candidate in candidates:
            number = candidate.number
            if number in counted:
                self._confirm_if_needed(candidate, bounds, held)
            elif candidate.is_counted:
                if cut := self.books.cut_of(number):
                    behind.add(cut.machine_id)
                self._take_back(candidate)
        self.on_laser -= counted
        for number in sorted(self.on_laser):
            self._settle_laser(number, bounds, held, behind)

    def _bounds(self) -> dict[LineKey, Bounds]:
        bounds = {}
        for key, total in (self.least | self.exact).items():
            account = self.ledger.accounts[key]
            on_sheets = total.pieces - account.cut_before - self.reported[key]
            if key in self.exact:
                bounds[key] = Bounds(low=on_sheets - self.denied[key], high=on_sheets)
            else:
                bounds[key] = Bounds(low=on_sheets - self.denied[key] - account.cut_unexplained, high=math.inf)
        return bounds

    def _candidates(self, bounds: dict[LineKey, Bounds]) -> list[Candidate]:
        """The likelier a change, the lower its price: the floor is most often a little ahead of the plan or behind."""
        to_come = cuts_among(self.books.history.to_come)
        in_doubt = {
            number: sheet
            for number, sheet in self.ledger.sheets.items()
            if not sheet.is_reported and sheet.status != Status.SPOILED and not bounds.keys().isdisjoint(sheet.stacks)
        }

        def distance(number: int) -> float:
            sheet = in_doubt[number]
            if sheet.cut_at is not None:
                return self.books.now - sheet.cut_at if sheet.is_cut else sheet.cut_at - self.books.now
            return to_come[number].start - self.books.now if number in to_come else self.books.now - sheet.planned_at

        candidates = []
        for rank, number in enumerate(sorted(in_doubt, key=distance)):
            sheet = in_doubt[number]
            price = 1 + rank / len(in_doubt)
            if number in self.on_laser:
                price = 0.1
            elif sheet.is_cut and sheet.source != Source.PLAN:
                price += 4  # An earlier count has confirmed it.
            elif not sheet.is_cut and number not in to_come:
                # Its card has been withdrawn. If that was before its time, many current cards are a likelier cause.
                price += 1 if sheet.is_overdue else 10
            candidate = Candidate(
                number=number,
                pieces={key: stack.pieces for key, stack in sheet.stacks.items()},
                is_counted=sheet.is_cut and number not in self.on_laser,
                price=price,
                is_on_laser=number in self.on_laser,
            )
            candidates.append(candidate)
        return candidates

    def _take_back(self, sheet: Candidate) -> None:
        sources = {self.exact[key].source for key in sheet.pieces if key in self.exact}
        if sources == {Source.ORDERS}:
            self.books.doubted.update(sheet.pieces)
        self.books.mark_not_cut(sheet.number, Source.PLAN)

    def _end_doubt(self, sheet: Candidate) -> None:
        """A doubted sheet that is counted before its new cut has ended was cut in time, and booked late."""
        counts = (count for key in sheet.pieces for count in self.ledger.accounts[key].counts.values())
        is_early = sheet.is_on_laser or self.ledger.sheets[sheet.number].is_overdue
        if is_early and any(count.doubted for count in counts):
            self.books.found_late.update(sheet.pieces)
            self.books.end_cut(sheet.number)

    def _confirm_if_needed(self, sheet: Candidate, bounds: dict[LineKey, Bounds], held: Counter[LineKey]) -> None:
        """Confirm a sheet if some count cannot be met without it."""
        for key, pieces in sheet.pieces.items():
            if key in bounds and held[key] - pieces < bounds[key].low + self.denied[key]:
                source = (self.exact.get(key) or self.least[key]).source
                if source == Source.ORDERS:
                    self._end_doubt(sheet)
                # The count of a line vouches for the sheet, but says nothing of it by its number.
                by_number = source in (Source.DESK, Source.SHEET_PROGRESS)
                self.books.mark_cut(sheet.number, Source.PROGRESS if by_number else source)
                return
        if not sheet.is_counted:
            self.books.mark_cut(sheet.number, Source.PLAN)

    def _settle_laser(
        self, number: int, bounds: dict[LineKey, Bounds], held: Counter[LineKey], behind: set[str]
    ) -> None:
        """A sheet that no count includes stays on its laser, unless that laser has yet to cut the ones before it."""
        sheet = self.ledger.sheets[number]
        cut = self.books.cut_of(number)
        if cut is None or any(key in bounds and held[key] < bounds[key].low for key in sheet.stacks):
            return
        if cut.machine_id in behind:
            self.books.mark_not_cut(number, Source.PLAN)
            sheet.cut_at = None
            self.on_laser.remove(number)
        elif not self.exact.keys().isdisjoint(sheet.stacks):
            sheet.taken_at = cut.end  # It may not be loaded yet, so a count of the rack may still include it.

    # How many pieces

    def count_pieces(self) -> None:
        books = self.books
        on_sheets = self.ledger.pieces_on_cut_sheets()
        on_laser: Counter[LineKey] = Counter()
        confirmed: Counter[LineKey] = Counter()
        for number, sheet in self.ledger.sheets.items():
            for key, stack in sheet.stacks.items() if sheet.is_cut else ():
                if number in self.on_laser:
                    on_laser[key] += stack.pieces
                elif sheet.source != Source.PLAN:
                    confirmed[key] += stack.pieces
        for key, account in self.ledger.accounts.items():
            if key in self.exact:
                self._meet_count(key, on_sheets[key] - on_laser[key], on_laser[key])
            elif CUT in account.stages:
                self._meet_least(key, on_sheets[key], confirmed[key])
        count_cut_pieces(self.ledger, filter(None, map(books.cut_of, self.ledger.sheets)), books.now)
        for account in self.ledger.accounts.values():
            count = account.counts[CUT]
            count.confirmed = max(0, min(count.confirmed, count.total))

    def _meet_count(self, key: LineKey, on_sheets: int, on_laser: int) -> None:
        account = self.ledger.accounts[key]
        count = account.counts[CUT]
        stated = self.exact[key]
        account.cut_before = min(account.cut_before, stated.pieces)
        explained = account.cut_before + on_sheets
        if stated.pieces > explained:
            denied = min(self.denied[key], max(0, stated.pieces - explained - on_laser))
            believed = stated.pieces - denied
            self._set_unexplained(key, max(0, believed - explained - on_laser))
        else:
            believed = max(stated.pieces, account.cut_before + self.reported[key] if self.reported[key] else 0)
            self._set_unexplained(key, believed - explained)
        count.confirmed = believed
        count.source = stated.source if believed == stated.pieces else self._reporter(key)
        if believed != stated.pieces:
            self.books.notices.disagree(key, CUT, stated, Total(count.source, believed))

    def _meet_least(self, key: LineKey, on_sheets: int, confirmed: int) -> None:
        account = self.ledger.accounts[key]
        count = account.counts[CUT]
        self._withdraw_implied(key)
        if least := self.least.get(key):
            explained = account.cut_before + account.cut_unexplained + on_sheets
            unexplained = max(0, least.pieces - explained - self.denied[key])
            self._set_unexplained(key, account.cut_unexplained + unexplained)
            count.confirm(least.pieces, least.source)
        if self.reported[key]:
            count.confirm(account.cut_before + confirmed, self._reporter(key))
        elif confirmed:
            count.confirm(account.cut_before + confirmed, self._voucher(key))

    def _withdraw_implied(self, key: LineKey) -> None:
        """Blanks that were known only from the finished pieces go when that count is corrected."""
        account = self.ledger.accounts[key]
        finished = self.totals.exact.get((key, FINISH))
        if finished is None or account.already_cut:
            return
        fall = account.counts[FINISH].confirmed - finished.pieces - max(0, self.totals.lost.get(key, 0))
        if fall > 0:
            unexplained = min(fall, max(0, account.cut_unexplained))
            account.cut_unexplained -= unexplained
            account.cut_before -= min(fall - unexplained, max(0, account.cut_before))

    def _set_unexplained(self, key: LineKey, pieces: int) -> None:
        """Pieces of a line that has had no sheet can only have been cut before the ledger began."""
        account = self.ledger.accounts[key]
        if self.books.stacks[key]:
            account.cut_unexplained = pieces
        else:
            account.cut_before += pieces
            account.cut_unexplained = 0

    def _voucher(self, key: LineKey) -> Source:
        """Return whose counts, of this line or of others, have confirmed the line's sheets."""
        sheets = (self.ledger.sheets[number] for number in self.books.stacks[key])
        return next(sheet.source for sheet in sheets if sheet.is_cut and sheet.source != Source.PLAN)

    def _reporter(self, key: LineKey) -> Source:
        """Return who has reported the line's sheets by their numbers."""
        sheets = (self.ledger.sheets[number] for number in self.books.stacks[key])
        return next((sheet.source for sheet in sheets if sheet.is_reported), Source.SHEET_PROGRESS)
