"""The vocabulary in which tables are declared."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "list", "int", "float", "bool", "moment", "date", "clock", "days"]
"""`list` is `A|B`; `moment` a point in time; `clock` a time of day; `days` weekdays such as `Mon-Fri`."""

Unit = Literal[
    "length",
    "area",
    "seconds",
    "length_per_minute",
    "length_per_second",
    "money",
    "power",
    "cutting_speed",
    "roughness",
]


@dataclass(frozen=True)
class Column:
    """One column. An `optional` one may be absent or blank, and then holds `default`."""

    name: str
    kind: Kind
    doc: str
    optional: bool = False
    default: str | float | bool | None = None
    unit: Unit | None = None
    at_least: float | None = None
    above: float | None = None
    choices: tuple[str, ...] = ()
    refers_to: str | None = None
    """`table.column`, in which every value must occur."""
    end_of_day: bool = False
    """A bare date means the end of that day."""
    needed_when: tuple[str, ...] = ()
    """A column and some of its values: rows that hold one of them may not leave this column blank."""
    at_most: float | None = None


@dataclass(frozen=True)
class Table:
    """One table. No two rows share a `key`."""

    name: str
    doc: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    derived: bool = False
    """An input that shopplan works out, and no user writes."""

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)
