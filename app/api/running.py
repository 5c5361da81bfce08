"""Run a flow for the API. Nothing heavy is imported before Prefect's server has been started."""

from __future__ import annotations

import importlib
import logging
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from shopplan.model.errors import ShopplanError
from shopplan.tasks.common.progress import Progress, Update
from shopplan.tasks.inputs.validation import checker

if TYPE_CHECKING:
    from shopplan.tasks.warm.transcript import Transcript

log = logging.getLogger(__name__)


def run_flow(module: str, name: str, parameters: Mapping[str, object], progress: Progress | None) -> Any:
    """Run the flow `name` of `flows/<module>.py` against a Prefect server, and return the run or study it stored."""
    checker.start()
    from shopplan.flows.server import prefect_api

    if progress is not None:
        progress(Update("start_prefect"))
    import_flow = partial(importlib.import_module, f"shopplan.flows.{module}")
    with prefect_api(meanwhile=import_flow):
        from shopplan.flows.calling import call_flow

        return call_flow(getattr(import_flow(), name), parameters, progress)


def run_then_record(make_run: Callable[[], Transcript], progress: Progress | None) -> Transcript:
    """Make a short run while Prefect's server starts, and then show it there as a flow run."""
    from shopplan.flows.server import prefect_api

    made: list[Transcript] = []

    def meanwhile() -> None:
        made.append(make_run())
        if progress is not None:
            progress(Update("start_prefect"))
        importlib.import_module("shopplan.flows.recording")

    try:
        with prefect_api(meanwhile):
            from shopplan.flows.recording import record_now

            record_now(made[0])
    except ShopplanError as error:
        if not made:
            raise
        log.warning("Prefect could not be told of the run: %s", error)
    return made[0]
