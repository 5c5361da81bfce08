"""The ledger and the started operations, which every correction changes together."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property

from shopplan.model.calendars import Calendar, machine_calendars
from shopplan.model.operations import Operation, OperationKind
from shopplan.model.plant import Plant
from shopplan.model.shop import LineKey
from shopplan.tasks.replan.evidence.notices import Notices
from shopplan.tasks.replan.history import History, is_over
from shopplan.tasks.replan.ledger.assuming import stack_of
from shopplan.tasks.replan.ledger.records import CUT, FINISH, Ledger, Source, Stage, Status, stage_of
from shopplan.tasks.replan.ledger.stock import JUST_BEFORE_S


class Books:
    """The corrections that evidence can make. Call `close` after the last."""

    def __init__(self, ledger: Ledger, history: History, plant: Plant, now: float) -> None:
        self.ledger = ledger
        self.history = history
        self.plant = plant
        self.now = now
        self.notices = Notices(plant)
        self.stacks = ledger.stacks_by_line()
        self.assumed = {
            (key, stage): count.done
            for key, account in ledger.accounts.items()
            for stage, count in account.counts.items()
        }
        """Each count as the plan had it."""
        self.unbent: set[int] = set()
        """Sheets that are reported as cut and not yet bent."""
        self.returned: Counter[LineKey] = Counter()
        """Pieces that wait at the brakes after all, though no operation says on which sheet."""
        self.doubted: set[LineKey] = set()
        """Lines on sheets that are taken as uncut only because the order file lacks their pieces."""
        self.found_late: set[LineKey] = set()
        """Lines on sheets that the order file shows to be cut before the last plan has finished cutting them."""
        self._places: dict[tuple[LineKey, Stage], list[int]] = defaultdict(list)
        self._cut_places: dict[int, int] = {}
        self._dropped: set[int] = set()
        for place, operation in enumerate(history.started):
            if operation.kind == OperationKind.CUT and operation.sheet_no is not None:
                self._cut_places[operation.sheet_no] = place
            elif operation.key:
                self._places[operation.key, stage_of(operation)].append(place)

    @cached_property
    def calendars(self) -> dict[str, Calendar]:
        return machine_calendars(self.plant, self.history.start)

    def operations(self, key: LineKey, stage: Stage) -> dict[int, Operation]:
        """Return the started operations of a line's stage, by their places in the history."""
        places = (place for place in self._places.get((key, stage), ()) if place not in self._dropped)
        return {place: self.history.started[place] for place in places}

    def under_way(self, key: LineKey, stage: Stage) -> dict[int, Operation]:
        """Return those of them that have not ended."""
        operations = self.operations(key, stage).items()
        return {place: operation for place, operation in operations if not is_over(operation, self.now)}

    def bends_of(self, number: int) -> dict[int, Operation]:
        """Return the started bends from a sheet, by their places in the history."""
        return {
            place: operation
            for key in self.ledger.sheets[number].stacks
            for place, operation in self.operations(key, FINISH).items()
            if operation.sheet_no == number
        }

    def cut_of(self, number: int) -> Operation | None:
        """Return the started operation that cuts a sheet, if the history has one."""
        place = self._cut_places.get(number)
        return None if place is None or place in self._dropped else self.history.started[place]

    # Work on one line

    def take_back(
        self, key: LineKey, stage: Stage, pieces: int, only: Callable[[Operation], bool] = lambda _: True
    ) -> int:
        """Take pieces out of a line's latest operations. Return how many of them those did not hold."""

        def least_likely_first(entry: tuple[int, Operation]) -> tuple[bool, float]:
            return entry[1].sheet_no not in self.unbent, -entry[1].end

        for place, operation in sorted(self.operations(key, stage).items(), key=least_likely_first):
            stack = stack_of(self.ledger, operation)
            unconfirmed = operation.pieces if stack is None else min(operation.pieces, stack.gone - stack.confirmed)
            taken = min(pieces, unconfirmed)
            if taken > 0 and only(operation):
                self._shorten(key, place, taken)
                pieces -= taken
        return pieces

    def lower(self, key: LineKey, stage: Stage, pieces: int) -> None:
        """Take pieces as not made: out of the latest operations, and then out of those of earlier runs."""
        earlier = self.take_back(key, stage, pieces)
        count = self.ledger.accounts[key].counts[stage]
        count.done -= earlier
        count.confirmed = max(0, min(count.confirmed, count.total))
        if stage == FINISH:
            self.returned[key] += earlier

    def _shorten(self, key: LineKey, place: int, pieces: int) -> None:
        operation = self.history.started[place]
        account = self.ledger.accounts[key]
        count = account.counts[stage_of(operation)]
        if is_over(operation, self.now):
            count.done -= pieces
            # Should the report turn out to be late, this is when the line was ready.
            account.ready_at = max(operation.end, account.ready_at or operation.end)
        else:
            count.under_way -= pieces
        if stack := stack_of(self.ledger, operation):
            stack.gone -= pieces
        self.history.to_come.insert(0, operation._replace(quantity=pieces))
        self.history.started[place] = operation._replace(quantity=operation.pieces - pieces)
        if pieces == operation.pieces:
            self._dropped.add(place)

    def end(self, places: Iterable[int], at: float | None = None) -> None:
        """End operations that are under way: now, or at an earlier moment that the floor has given."""
        for place in places:
            operation = self.history.started[place]
            if is_over(operation, self.now):
                continue
            end = at if at is not None and operation.start < at < self.now else self.now
            self.history.started[place] = operation._replace(end=end)
            if operation.key:
                count = self.ledger.accounts[operation.key].counts[stage_of(operation)]
                count.under_way -= operation.pieces
                count.done += operation.pieces
                count.done_at = max(count.done_at, end)

    # Sheets

    def mark_cut(self, number: int, source: Source, at: float | None = None) -> None:
        """Note that a sheet has been cut, or at least is on the laser."""
        sheet = self.ledger.sheets[number]
        latest = self.now - JUST_BEFORE_S
        if not sheet.is_cut:
            sheet.status = Status.CUT
            sheet.cut_at = min(latest, latest if sheet.cut_at is None else sheet.cut_at)
        if at is not None and not sheet.is_reported:
            sheet.cut_at = min(at, latest)
            sheet.taken_at = min(at, latest)
        sheet.taken_at = min(latest, latest if sheet.taken_at is None else sheet.taken_at)
        sheet.source = source

    def end_cut(self, number: int, at: float | None = None) -> None:
        """Take a sheet off its laser, if the plan still has it there."""
        cut = self.cut_of(number)
        if cut is not None and not is_over(cut, self.now):
            self.end([self._cut_places[number]], at)
            self.ledger.sheets[number].cut_at = self.history.started[self._cut_places[number]].end

    def mark_not_cut(self, number: int, source: Source) -> None:
        """Note that a sheet is still in the rack. Nothing can have been bent from it."""
        sheet = self.ledger.sheets[number]
        for key, stack in sheet.stacks.items():
            stack.confirmed = 0
            self.unbend(number, key)
            count = self.ledger.accounts[key].counts[CUT]
            if sheet.is_cut and sheet.source != Source.PLAN:
                count.confirmed = max(0, count.confirmed - stack.pieces)
        if cut := self.cut_of(number):
            self._dropped.add(self._cut_places[number])
            self.history.to_come.insert(0, cut)
        if sheet.status != Status.WAITING or source != Source.PLAN:
            sheet.taken_at = None
        sheet.status = Status.WAITING
        sheet.source = source

    def mark_spoiled(self, number: int, source: Source, at: float | None = None) -> None:
        """Note that a sheet has left the rack, and has given neither pieces nor a remnant."""
        sheet = self.ledger.sheets[number]
        self.mark_cut(number, sheet.source, at)
        taken_at = sheet.taken_at
        self.mark_not_cut(number, source)
        sheet.status = Status.SPOILED
        sheet.taken_at = taken_at

    def unbend(self, number: int, key: LineKey, most: int | None = None) -> None:
        """Put a line's pieces back on their sheet, all but those that were reported as bent from it."""
        stack = self.ledger.sheets[number].stacks[key]
        pieces = stack.gone - stack.confirmed if most is None else min(most, stack.gone - stack.confirmed)
        if pieces <= 0:
            return
        earlier = self.take_back(key, FINISH, pieces, only=lambda operation: operation.sheet_no == number)
        count = self.ledger.accounts[key].counts[FINISH]
        count.done -= min(earlier, max(0, count.done))
        stack.gone -= earlier

    def close(self) -> None:
        """Remove the operations that have no piece left. A set-up goes too when all the bends after it do."""
        started = self.history.started
        setups: dict[str, int] = {}
        idle: set[int] = set()
        used: set[int] = set()
        for place, operation in enumerate(started):
            if operation.kind == OperationKind.SETUP:
                setups[operation.machine_id] = place
            elif operation.kind == OperationKind.BEND and operation.machine_id in setups:
                (idle if place in self._dropped else used).add(setups[operation.machine_id])
        gone = self._dropped | (idle - used)
        self.history.started = [operation for place, operation in enumerate(started) if place not in gone]
        self.history.to_come.sort(key=lambda operation: operation.start)
