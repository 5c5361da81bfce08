"""The records of the ledger. Times are seconds from the start of the earlier plan.

The tables in `schemas/replanning.py` describe the fields that have the names of their columns.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from shopplan.model.floor_reports import FloorReport
from shopplan.model.operations import Operation, OperationKind
from shopplan.model.shop import LineKey

LONG_AGO = -math.inf


class Source(StrEnum):
    """Who says so. Each but `desk` and `plan` is the name of an input table."""

    SHEET_PROGRESS = "sheet_progress"
    DESK = "desk"
    PROGRESS = "progress"
    STEP_PROGRESS = "step_progress"
    ORDERS = "orders"
    PLAN = "plan"


class Stage(NamedTuple):
    """A point on a line's way through the shop at which its pieces are counted."""

    name: str
    step: int | None = None

    def __str__(self) -> str:
        """Word it to follow a number of pieces."""
        return {"cut": "cut", "finish": "finished", "scrap": "scrapped"}.get(self.name, f"through step {self.step}")


CUT = Stage("cut")
FINISH = Stage("finish")
"""Bending, punching or machining: the end of the line's route."""
SCRAP = Stage("scrap")
"""Not on the way, but counted and reported like the others."""


def stage_of(operation: Operation) -> Stage:
    """Return the stage through which an operation on one line takes its pieces."""
    return Stage("step", operation.step) if operation.kind == OperationKind.STEP else FINISH


@dataclass(slots=True)
class Count:
    """The pieces of one line that have passed one stage. Those cut include scrap; the others are good pieces."""

    done: int = 0
    """Pieces that have passed it, whether that is confirmed or only assumed."""
    under_way: int = 0
    """Further pieces, in operations that have started and not ended."""
    confirmed: int = 0
    """Of both, the pieces that somebody has reported."""
    source: Source = Source.PLAN
    done_at: float = LONG_AGO
    reported: int | None = None
    tapped: int = 0
    tapped_since: int = 0
    unmoved_since: float | None = None
    doubted: int = 0
    """What `done` was before the order file put a sheet in doubt. It holds again if that file was only late."""

    @property
    def total(self) -> int:
        """The pieces that need no new operation."""
        return self.done + self.under_way

    def confirm(self, pieces: int, source: Source) -> None:
        """Note that at least so many pieces are reported."""
        if pieces > self.confirmed:
            self.confirmed = pieces
            self.source = source


@dataclass(slots=True)
class Lot:
    """The cutters of one turning operation, from one piece of a line on."""

    op_id: str
    tool_id: str
    first_piece: int
    pieces_per_tool: int
    counted: int = 0


@dataclass(slots=True, kw_only=True)
class Account:
    """One line, ordered or of a component. Its counts run from the first piece, whatever the order file took off."""

    part_id: str
    quantity: int
    due: datetime | None = None
    priority: float = 1.0
    release: datetime | None = None
    customer: str | None = None
    parent_line: int | None = None
    rush: bool = False
    dropped_at: float | None = None
    ready_at: float | None = None
    booked_off: int = 0
    already_cut: int = 0
    cut_before: int = 0
    cut_unexplained: int = 0
    blank: str | None = None
    next_lot_from: int | None = None
    counts: defaultdict[Stage, Count] = field(default_factory=lambda: defaultdict(Count))
    lots: list[Lot] = field(default_factory=list)
    stages: tuple[Stage, ...] = ()
    """Its way through the shop by today's tables."""
    per_parent: int = 0
    """For a component, the pieces that go into one of its parent."""

    @property
    def wanted(self) -> int:
        """The good pieces that the line needs in all."""
        return self.quantity + self.booked_off

    @property
    def scrapped(self) -> int:
        return self.counts[SCRAP].done

    @property
    def is_bent(self) -> bool:
        return CUT in self.stages and FINISH in self.stages

    def good(self, stage: Stage) -> int:
        """Return the good pieces that have passed a stage, or are passing it."""
        if stage == CUT:
            return max(self.counts[FINISH].total, self.counts[CUT].total - self.scrapped, 0)
        return self.counts[stage].total

    def left(self, stage: Stage) -> int:
        """Return the pieces that need a new operation at a stage."""
        return 0 if self.dropped_at is not None else max(0, self.wanted - self.good(stage))

    @property
    def blanks(self) -> int:
        """The pieces that are cut, or are being cut, and wait to be bent."""
        return self.good(CUT) - self.good(FINISH) if self.is_bent else 0


@dataclass(slots=True)
class Stack:
    """The pieces of one line on one sheet."""

    pieces: int
    gone: int = 0
    """Those that no longer wait to be bent."""
    confirmed: int = 0
    """Those that were reported as bent from this very sheet."""


class Status(StrEnum):
    """What has become of a sheet."""

    WAITING = "waiting"
    CUT = "cut"
    BENT = "bent"
    SPOILED = "spoiled"


@dataclass(slots=True, kw_only=True)
class Sheet:
    """One numbered nest."""

    stock_id: str
    status: Status = Status.WAITING
    source: Source = Source.PLAN
    planned_at: float
    taken_at: float | None = None
    cut_at: float | None = None
    material: str
    thickness: float
    width: float
    remnant_id: str | None
    remnant_length: float
    remnant_cost: float
    stacks: dict[LineKey, Stack] = field(default_factory=dict)

    @property
    def is_overdue(self) -> bool:
        """Whether it waits, though some plan has had it cut."""
        return self.status == Status.WAITING and self.cut_at is not None

    @property
    def is_cut(self) -> bool:
        """Whether it has given pieces, or is on the laser."""
        return self.status in (Status.CUT, Status.BENT)

    @property
    def is_reported(self) -> bool:
        """Whether somebody has spoken of this very sheet, which no count of pieces overrules."""
        return self.source in (Source.SHEET_PROGRESS, Source.DESK)


@dataclass(slots=True, kw_only=True)
class StockCount:
    """The last count of one row of `stock` or `cutters`."""

    on_hand: int | None
    counted_at: float = LONG_AGO
    listed: bool = True
    forgotten: int = 0


@dataclass(slots=True)
class TakenReport:
    """A report from the desk that has entered the ledger."""

    report: FloorReport
    taken_at: float
    added: int = 0


@dataclass
class Ledger:
    """Everything that a chain of runs knows of the floor."""

    accounts: dict[LineKey, Account] = field(default_factory=dict)
    sheets: dict[int, Sheet] = field(default_factory=dict)
    stock: dict[str, StockCount] = field(default_factory=dict)
    cutters: dict[str, StockCount] = field(default_factory=dict)
    reports: dict[str, TakenReport] = field(default_factory=dict)
    next_sheet_no: int = 1
    chain_since: datetime | None = None

    def stacks_by_line(self) -> dict[LineKey, dict[int, Stack]]:
        """Return each line's stacks under the numbers of their sheets, cut or not."""
        stacks: dict[LineKey, dict[int, Stack]] = defaultdict(dict)
        for number, sheet in self.sheets.items():
            for key, stack in sheet.stacks.items():
                stacks[key][number] = stack
        return stacks

    def pieces_on_cut_sheets(self) -> Counter[LineKey]:
        pieces: Counter[LineKey] = Counter()
        for sheet in self.sheets.values():
            if sheet.is_cut:
                for key, stack in sheet.stacks.items():
                    pieces[key] += stack.pieces
        return pieces

    def components(self) -> dict[LineKey, list[LineKey]]:
        """Return the component lines of each line that has any."""
        components: dict[LineKey, list[LineKey]] = defaultdict(list)
        for key, account in self.accounts.items():
            if account.parent_line is not None and account.dropped_at is None:
                components[key[0], account.parent_line].append(key)
        return components

    def parents_first(self) -> list[LineKey]:
        """Return every line, each before its components."""
        components = self.components()
        below = {key for keys in components.values() for key in keys}
        lines = [key for key in self.accounts if key not in below]
        for key in lines:  # The list grows as it is walked.
            lines += components.get(key, ())
        return lines

    def renumber(self, numbers: Mapping[LineKey, int]) -> None:
        """Give lines their new numbers."""
        if not numbers:
            return
        for (order_id, _), account in self.accounts.items():
            if account.parent_line is not None:
                account.parent_line = numbers.get((order_id, account.parent_line), account.parent_line)
        self.accounts = {(key[0], numbers.get(key, key[1])): account for key, account in self.accounts.items()}
        for sheet in self.sheets.values():
            sheet.stacks = {(key[0], numbers.get(key, key[1])): stack for key, stack in sheet.stacks.items()}
