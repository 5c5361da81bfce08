"""Prints CREATE TABLE statements from the declarations, as the first draft of a migration.

python -m tests.ddl machining
"""

import importlib
import sys

from shopplan.store.catalog import FAMILIES
from shopplan.store.staging import SQL_TYPES

RESERVED = {"end"}


def create(name):
    family = next(family for family in FAMILIES if name in family.tables)
    columns = [f"{family.id.name} INTEGER NOT NULL"]
    for column in family.tables[name].columns:
        columns.append((f'"{column.name}"' if column.name in RESERVED else column.name) + " " + SQL_TYPES[column.kind])
    return f"CREATE TABLE {name} (\n    " + ",\n    ".join(columns) + "\n);\n"


if __name__ == "__main__":
    area = importlib.import_module(f"shopplan.schemas.{sys.argv[1]}")
    for schema, group in (("input", "INPUTS"), ("plan", "OUTPUTS"), ("tooling", "STUDY")):
        for table in getattr(area, group, ()):
            print(create(f"{schema}.{table.name}"))
