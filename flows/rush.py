"""The flow of a rush, a deployment that is started from Prefect with its lines. `recording.py` shows other rushes.

current plan + rush lines → keep what has started → routes → assemble → explain → verify → publish → report
"""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl
from prefect import flow
from prefect.artifacts import create_markdown_artifact

from shopplan.flows.reporting import write_report
from shopplan.flows.runner import announce, stages_as_tasks
from shopplan.model.errors import Fault, InputError
from shopplan.store.access import deliver_what_ifs
from shopplan.tasks.common.refusals import check_freeze, check_present
from shopplan.tasks.common.search_options import SearchOptions
from shopplan.tasks.report.summary import escaped, markdown
from shopplan.tasks.rush import Rush, run_rush

Lines = list[dict[str, Any]] | str


@flow(name="rush", persist_result=False, retries=0)
def rush(
    plant: str,
    lines: Lines | None = None,
    orders: str | None = None,
    db: str = "plans.duckdb",
    at: str | datetime | None = None,
    freeze: float = 0.0,
    what_if: bool = False,
    report: str | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
) -> int:
    """Fit rush lines into the current plan, and return the new run's id.

    Args:
        plant: The plant's folder or workbook.
        lines: The rush lines, with the columns of `orders`: a list such as
            [{"order_id": "R1", "part_id": "P7", "quantity": 5, "due": "2027-03-25"}], or rows pasted from a
            spreadsheet under their header.
        orders: A file of rush lines, in place of `lines`.
        db: The database of plans.
        at: What starts before this time is kept. Blank: now.
        freeze: Also keep what starts this many minutes after `at`.
        what_if: Store the answer without making it the current plan.
        report: The folder in which to write the new plan's report. Blank, or a what-if: none is written.
        seconds: How long to search. Blank: 1 s, and half a second more for every 1,500 lines.
        iterations: Replaces `seconds`, for a repeatable run.
        seed: Another seed makes another search.
    """
    with stages_as_tasks() as run, _order_file(lines, orders) as order_file:
        options = SearchOptions(seconds=seconds, iterations=iterations, seed=seed)
        check_freeze(freeze)
        check_present(db, plant, order_file)
        asked = Rush(Path(plant), order_file, Path(db), at or "now", freeze, what_if, options)
        answer = run_rush(run, asked)
        deliver_what_ifs(asked.db)
        announce(answer.result, markdown(answer.result))
        post_answer(answer.run_id, answer.changes)
        if report and not what_if:
            run(write_report, Path(db), Path(report))
    return answer.run_id


def post_answer(run_id: int, answer: Sequence[tuple[str, str]]) -> None:
    """Post when the rush lines are ready, which other lines move for them, and what that costs."""
    rows = [f"| {label} | {escaped(text)} |" for label, text in answer]
    table = "\n".join((f"| | Run {run_id} |", "|---|---|", *rows))
    create_markdown_artifact(table, key="shopplan-rush", description="When the rush is ready, and what moves")


@contextmanager
def _order_file(lines: Lines | None, orders: str | None) -> Iterator[Path]:
    """Give the rush lines as a file, so that they pass through the same reader and checks however they came."""
    if bool(lines) == bool(orders):
        raise InputError([Fault("lines", "give either the rush lines here, or a file of them as `orders`")])
    if not lines:
        yield Path(str(orders))
        return
    with tempfile.TemporaryDirectory(prefix="shopplan-") as folder:
        # A fault names its file, so the file is named after the parameter. The reader goes by its content.
        path = Path(folder) / "lines"
        if isinstance(lines, str):
            path.write_bytes(lines.encode("utf-8-sig"))  # the mark overrules the encoding of the plant's own files
        else:
            _as_table(lines).write_parquet(path)
        yield path


def _as_table(lines: Sequence[Mapping[str, object]]) -> pl.DataFrame:
    """Return the lines as cells of text, with a column for each name that any of them uses."""
    columns = dict.fromkeys(column for line in lines for column in line)
    cells = {column: [_as_text(line.get(column)) for line in lines] for column in columns}
    return pl.DataFrame(cells, schema=dict.fromkeys(columns, pl.String))


def _as_text(value: object) -> str | None:
    if value is None:
        return None
    if not isinstance(value, float):
        return str(value)
    text = repr(value).removesuffix(".0")
    # With exactly three decimals, a plant that writes decimal commas would take the point for a thousands mark.
    decimals = text.partition(".")[2]
    return f"{text}0" if len(decimals) == 3 and decimals.isdigit() else text
