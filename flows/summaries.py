"""A few words on what a stage was given and what it decided, for Prefect's logs and artifacts."""

import inspect
import time
from collections.abc import Sized
from dataclasses import replace
from datetime import datetime
from numbers import Real
from pathlib import Path
from typing import Any

import polars as pl

from shopplan.model.plant import Plant
from shopplan.model.shop import Shop
from shopplan.solvers.common.budget import Budget
from shopplan.store import StoredRun
from shopplan.tasks.common.recorder import FinishedCall, StageCall
from shopplan.tasks.common.stage import Outcome

LONGEST_SUMMARY = 200
"""In characters."""
NAMES_SHOWN = 5
"""A list of more names than this is only counted."""


def given_to(call: StageCall) -> dict[str, str]:
    """Summarise a stage's arguments, by the names of its parameters. Those with nothing to tell are left out."""
    arguments = inspect.signature(call.stage).bind(*call.args, **call.kwargs).arguments
    if isinstance(call, FinishedCall):  # Its budgets have run out since, so they are told as they were.
        since = time.monotonic() - call.began
        budgets = {name: value for name, value in arguments.items() if isinstance(value, Budget)}
        arguments |= {name: replace(budget, deadline=budget.deadline + since) for name, budget in budgets.items()}
    summaries = {name: _summary(value) for name, value in arguments.items()}
    return {name: summary[:LONGEST_SUMMARY] for name, summary in summaries.items() if summary}


def decided_by(outcome: Outcome[Any]) -> str:
    """Summarise a stage's outcome: its note, its cost and bound, and how its search ended."""
    facts = [outcome.note] if outcome.note else []
    if outcome.cost is not None:
        facts.append(f"cost {outcome.cost:,.2f}")
    if outcome.bound is not None:
        facts.append(f"bound {outcome.bound:,.2f}")
    if outcome.status != "done":
        facts.append(outcome.status)
    return "; ".join(facts) or "done"


def _summary(value: object) -> str | None:
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:,.2f}"
        case str() | Path() | Real():
            return str(value)
        case datetime():
            return value.isoformat(" ", "minutes")
        case Budget(iterations=None):
            return f"{value.seconds:.2f} s, seed {value.seed}"
        case Budget():
            return f"{value.iterations:,} iterations, seed {value.seed}"
        case Plant():
            sizes = f"{value.orders.height:,} order lines, {value.parts.height:,} parts"
            return f"{sizes}, {value.machines.height:,} machines"
        case Shop():
            return f"{len(value.lines):,} lines from {_summary(value.start)}"
        case StoredRun():
            return f"run {value.run['run_id']}"
        case pl.DataFrame():
            return f"{value.height:,} rows"
        case list() | tuple() if 0 < len(value) <= NAMES_SHOWN and all(isinstance(item, str) for item in value):
            return ", ".join(value)
        case list() | set() | dict():
            return f"{len(value):,}" if value else None
    return _summary_of_record(value)


def _summary_of_record(record: object) -> str | None:
    """Each route has records of its own. Those worth telling are a plan with a cost, or a model with lines."""
    cost = getattr(record, "cost", None)
    if isinstance(cost, float):
        return f"cost {cost:,.2f}"
    lines = getattr(record, "lines", None)
    if isinstance(lines, Sized):
        return f"{len(lines):,} lines"
    return None
