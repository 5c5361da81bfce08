"""Turn the ledger into the tables that a run stores."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from datetime import datetime
from typing import Any

import polars as pl

from shopplan.model.frames import frame_of
from shopplan.model.operations import OperationKind
from shopplan.model.shop import LineKey
from shopplan.schemas import OUTPUTS
from shopplan.tasks.replan.history import History
from shopplan.tasks.replan.ledger.cutters import cutters_used, turned_for_sure
from shopplan.tasks.replan.ledger.records import CUT, FINISH, Count, Ledger, Stage, stage_of
from shopplan.tasks.replan.ledger.stock import sheets_assumed, sheets_used

Row = dict[str, Any]
UNTOUCHED = Count()


def ledger_tables(
    ledger: Ledger, history: History, now: float, until: float, carried_cutters: Mapping[str, int]
) -> dict[str, pl.DataFrame]:
    """Return the tables of `schemas/replanning.py` for a run that keeps the history's started operations."""
    writer = _Writer(ledger, history)
    replan = {
        "as_of": history.moment(now),
        "frozen_until": history.moment(until),
        "revised": history.revised,
        "next_sheet_no": ledger.next_sheet_no,
        "chain_since": ledger.chain_since,
    }
    rows = {
        "replans": [replan],
        "carried_lines": writer.carried_lines(),
        "carried_stock": writer.carried_stock(),
        "carried_layouts": writer.carried_layouts(),
        "carried_cutters": [{"tool_id": tool, "cutters": count} for tool, count in carried_cutters.items() if count],
        "ledger_lines": writer.lines(),
        "ledger_counts": writer.counts(),
        "ledger_sheets": writer.sheets(),
        "ledger_pieces": writer.pieces(),
        "ledger_stock": writer.stock(),
        "ledger_lots": writer.lots(),
        "floor_reports": writer.reports(),
    }
    return {name: frame_of(OUTPUTS[name], table) for name, table in rows.items()}


class _Writer:
    """Yields the rows of each table."""

    def __init__(self, ledger: Ledger, history: History) -> None:
        self.ledger = ledger
        self.history = history
        self.shown: Counter[tuple[LineKey, Stage]] = Counter()
        """By line and stage, the pieces that the kept operations show."""
        self.bent: Counter[tuple[int | None, LineKey]] = Counter()
        """By sheet and line, the pieces of the kept bends."""
        self._fields: dict[str, list[str]] = {}
        """By table, the columns that are fields of its records."""
        for operation in history.started:
            if operation.kind == OperationKind.CUT and operation.sheet_no is not None:
                for key, pieces in history.pieces[operation.sheet_no].items():
                    self.shown[key, CUT] += pieces
            elif operation.key:
                self.shown[operation.key, stage_of(operation)] += operation.pieces
                self.bent[operation.sheet_no, operation.key] += operation.pieces

    def _moment(self, seconds: float | None) -> datetime | None:
        return None if seconds is None or math.isinf(seconds) else self.history.moment(seconds)

    def _row(self, table: str, record: object, *times: str) -> Row:
        """Return the fields of a record that are columns of a table, with `times` as moments."""
        if table not in self._fields:
            self._fields[table] = [column.name for column in OUTPUTS[table].columns if hasattr(record, column.name)]
        row = {name: getattr(record, name) for name in self._fields[table]}
        for name in times:
            row[name] = self._moment(row[name])
        return row

    def lines(self) -> Iterator[Row]:
        for (order_id, line), account in self.ledger.accounts.items():
            yield self._row("ledger_lines", account, "dropped_at", "ready_at") | {"order_id": order_id, "line": line}

    def carried_lines(self) -> Iterator[Row]:
        """These counts go with `quantity`, so they leave out what the order file has taken off."""
        for key, account in self.ledger.accounts.items():
            cut = (
                account.counts[CUT].total - self.shown[key, CUT] - (account.booked_off if CUT in account.stages else 0)
            )
            finished = account.counts[FINISH].total - self.shown[key, FINISH] - account.booked_off
            carried = {
                "cut": cut,
                "finished": finished,
                "scrapped": account.scrapped,
                "ready_at": self._moment(account.ready_at),
                "rush": account.rush,
                "dropped_at": self._moment(account.dropped_at),
            }
            if any(carried.values()):
                line = {"order_id": key[0], "line": key[1], "part_id": account.part_id}
                yield line | {"quantity": account.quantity, "due": account.due} | carried

    def counts(self) -> Iterator[Row]:
        for key, account in self.ledger.accounts.items():
            for stage, count in account.counts.items():
                if count == UNTOUCHED and not self.shown[key, stage]:
                    continue
                assumed = max(0, count.done - count.confirmed)
                yield self._row("ledger_counts", count, "done_at", "unmoved_since") | {
                    "order_id": key[0],
                    "line": key[1],
                    "stage": stage.name,
                    "step": stage.step,
                    "source": str(count.source),
                    "assumed": assumed,
                    "under_way": count.total - count.confirmed - assumed,
                    "carried": count.total - self.shown[key, stage],
                }

    def sheets(self) -> Iterator[Row]:
        for number, sheet in self.ledger.sheets.items():
            row = self._row("ledger_sheets", sheet, "planned_at", "taken_at", "cut_at")
            yield row | {"sheet_no": number, "status": str(sheet.status), "source": str(sheet.source)}

    def pieces(self) -> Iterator[Row]:
        for number, sheet in self.ledger.sheets.items():
            for key, stack in sheet.stacks.items():
                yield {
                    "sheet_no": number,
                    "order_id": key[0],
                    "line": key[1],
                    "pieces": stack.pieces,
                    "gone": stack.gone - self.bent[number, key],
                    "confirmed": stack.confirmed,
                }

    def stock(self) -> Iterator[Row]:
        ledger = self.ledger
        cutters = cutters_used(ledger)
        kinds = (
            ("sheet", ledger.stock, sheets_used(ledger), sheets_assumed(ledger)),
            ("cutter", ledger.cutters, cutters, cutters - cutters_used(ledger, turned_for_sure)),
        )
        for kind, counts, used, assumed in kinds:
            for item, count in counts.items():
                use = {"confirmed": used[item] - assumed[item], "assumed": assumed[item]}
                yield self._row("ledger_stock", count, "counted_at") | {"kind": kind, "item_id": item} | use

    def carried_stock(self) -> Iterator[Row]:
        used = sheets_used(self.ledger)
        used.subtract(self.ledger.sheets[number].stock_id for number in self.history.cuts())
        for stock_id, sheets in sorted(used.items()):
            if sheets:
                yield {"stock_id": stock_id, "sheets": sheets}

    def carried_layouts(self) -> Iterator[Row]:
        for brake, mounted in self.history.mounted.items() if self.history.revised else ():
            yield {"machine_id": brake, "layout_id": mounted.layout, "mounted_at": self._moment(mounted.since)}

    def lots(self) -> Iterator[Row]:
        for (order_id, line), account in self.ledger.accounts.items():
            for lot in account.lots:
                yield {"order_id": order_id, "line": line} | asdict(lot)

    def reports(self) -> Iterator[Row]:
        for taken in self.ledger.reports.values():
            yield asdict(taken.report) | {"taken_at": self._moment(taken.taken_at), "added": taken.added}
