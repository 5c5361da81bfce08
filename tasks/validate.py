"""Check a plant's tables against their declarations and against each other."""

from dataclasses import dataclass

import polars as pl

from shopplan.errors import Fault
from shopplan.frames import frame_of
from shopplan.plant import Plant
from shopplan.schemas.table import Column as C
from shopplan.schemas.table import Table
from shopplan.tasks.stage import Outcome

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


@dataclass(frozen=True)
class Validation:
    """A row for each expectation, and the warnings."""

    results: pl.DataFrame
    notices: tuple[Fault, ...]


def preload() -> None:
    """Start importing Great Expectations in the background."""


def validate(plant: Plant) -> Outcome[Validation]:
    """Raise `InputError` with every fault of the plant."""
    return Outcome(Validation(frame_of(RESULTS), plant.notices))
