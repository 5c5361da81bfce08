"""Hold one table to the rules of its declaration."""

from typing import Any

from shopplan.errors import Fault
from shopplan.plant import Plant
from shopplan.schemas.run import VALIDATION
from shopplan.schemas.table import Table
from shopplan.validation import suites
from shopplan.validation.places import faults, file_of
from shopplan.validation.rules import UNREAD, explained, rules_of


def check_table(plant: Plant, table: Table, quick: bool) -> tuple[list[dict[str, Any]], list[Fault]]:
    """Rows of `VALIDATION`, and the faults. Those of type are already in `Plant.faults`."""
    rules = list(rules_of(plant, table))
    source = plant.sources.get(table.name)
    results, found = [], []
    for rule, broken in zip(
        rules, [rule.broken() for rule in rules] if quick else suites.broken_rows(table.name, rules), strict=True
    ):
        column = None if rule.columns == (UNREAD,) else ", ".join(rule.columns)
        values = table.name, column, rule.expectation, rule.expected, broken.is_empty(), rule.rows.height, broken.height
        results.append(dict(zip((column.name for column in VALIDATION.columns), values, strict=True)))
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
