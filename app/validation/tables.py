"""Hold one table to the rules of its declaration."""

from typing import Any

from shopplan.errors import Fault
from shopplan.plant import Plant
from shopplan.schemas.table import Column as C
from shopplan.schemas.table import Table
from shopplan.validation import suites
from shopplan.validation.places import faults, file_of
from shopplan.validation.rules import UNREAD, explained, rules_of

RESULTS = Table(
    "expectations",
    "Each check of the inputs.",
    (
        C("table_name", "text", "The input table."),
        C("column_name", "text", "The column or columns.", True),
        C("expectation", "text", "The kind of check."),
        C("expected", "text", "What it asks, in words."),
        C("success", "bool", "Whether every row passed."),
        C("checked", "int", "Rows checked."),
        C("unexpected", "int", "Rows that failed."),
    ),
)


def check_table(plant: Plant, table: Table, quick: bool) -> tuple[list[dict[str, Any]], list[Fault]]:
    """Rows of `RESULTS`, and the faults. Those of type are already in `Plant.faults`, with the text that was found."""
    rules = list(rules_of(plant, table))
    source = plant.sources.get(table.name)
    results, found = [], []
    for rule, broken in zip(
        rules, [rule.broken() for rule in rules] if quick else suites.broken_rows(table.name, rules), strict=True
    ):
        column = None if rule.columns == (UNREAD,) else ", ".join(rule.columns)
        values = table.name, column, rule.expectation, rule.expected, broken.is_empty(), rule.rows.height, broken.height
        results.append(dict(zip((column.name for column in RESULTS.columns), values, strict=True)))
        if broken.is_empty() or column is None:
            continue
        if source and column not in source.columns and broken.height == rule.rows.height > 1 and len(rule.columns) == 1:
            hints = [
                notice.message.removeprefix("not read")
                for notice in plant.notices
                if notice.file == source.file and f"{column} = " in notice.message
            ]
            found.append(
                Fault(
                    file_of(plant, table.name),
                    f"the column {column} is missing; expected {rule.expected}{''.join(hints[:1])}",
                )
            )
        else:
            rows, message = explained(rule, broken)
            found += faults(plant, table.name, rows, rule.columns, message)
    return results, found
