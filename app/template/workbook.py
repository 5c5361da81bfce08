"""The template as one workbook, with a note on each column."""

from pathlib import Path
from typing import Any

import xlsxwriter

from shopplan.schemas import WRITTEN
from shopplan.schemas.table import Table
from shopplan.template.words import GUIDE, column_note, plain

FORMATS = {"text": "@", "list": "@", "days": "@", "clock": "hh:mm"}
"""`@` is text, so that Excel leaves `007` alone."""
LAST_ROW = 1_048_575


def write_workbook(path: Path, imperial: bool) -> None:
    with path.open("xb") as file, xlsxwriter.Workbook(file) as book:
        guide = book.add_worksheet("Read me")
        guide.set_column(0, 0, 18)
        guide.write_column(0, 0, [*map(plain, GUIDE), "Bold headers are needed. Point at a header to see its note."])
        for row, table in enumerate(WRITTEN.values(), len(GUIDE) + 2):
            guide.write_url(row, 0, f"internal:'{table.name}'!A2", string=table.name)
            guide.write_string(row, 1, plain(table.doc))
            _write_sheet(book, table, imperial)


def _write_sheet(book: Any, table: Table, imperial: bool) -> None:
    sheet = book.add_worksheet(table.name)
    sheet.freeze_panes(1, 0)
    for at, column in enumerate(table.columns):
        width = max(len(column.name) + 3, 10 if column.kind in ("int", "float") else 17)
        sheet.set_column(at, at, width, book.add_format({"num_format": FORMATS.get(column.kind, "General")}))
        heading = book.add_format({"bold": not column.optional, "bg_color": "#DDE6F0", "bottom": 1})
        sheet.write_string(0, at, column.name, heading)
        sheet.write_comment(0, at, column_note(column, imperial), {"width": 300, "height": 90})
        if choices := ["yes", "no"] if column.kind == "bool" else list(column.choices):
            sheet.data_validation(1, at, LAST_ROW, at, {"validate": "list", "source": choices})
