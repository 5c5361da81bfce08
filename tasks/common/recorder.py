"""The runner of a real run: it times each stage, keeps its outcome and tells whoever watches."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, ParamSpec, TypeVar

from shopplan.tasks.common.progress import Progress, Update
from shopplan.tasks.common.stage import Outcome

P = ParamSpec("P")
T = TypeVar("T")

StageRow = dict[str, Any]
"""A row of `plan.stages`."""


@dataclass(frozen=True)
class StageCall:
    """A stage with the arguments that it is about to be called with."""

    stage: Callable[..., Outcome[Any]]
    args: tuple[Any, ...]
    kwargs: Mapping[str, Any]

    @property
    def name(self) -> str:
        return self.stage.__name__

    def directly(self) -> Outcome[Any]:
        """Call the stage as the plain function that it is."""
        return self.stage(*self.args, **self.kwargs)


@dataclass(frozen=True)
class FinishedCall(StageCall):
    """A stage that has run already. Calling it gives what it gave then."""

    ending: Outcome[Any] | Exception
    seconds: float
    began: float
    """By `time.monotonic`, as a budget's deadline is."""

    def directly(self) -> Outcome[Any]:
        if isinstance(self.ending, Exception):
            raise self.ending
        return self.ending


Execute = Callable[[StageCall], Outcome[Any]]
"""Carries out a stage. This is all that differs between a direct run and a Prefect flow."""


class Recorder:
    """A `Runner` that gathers the rows of `plan.stages`."""

    def __init__(self, execute: Execute = StageCall.directly, progress: Progress | None = None) -> None:
        self.stages: list[StageRow] = []
        self._execute = execute
        self._progress = progress
        self._state = Update("start")

    def __call__(self, stage: Callable[P, Outcome[T]], /, *args: P.args, **kwargs: P.kwargs) -> T:
        call = StageCall(stage, args, kwargs)
        self.tell(stage=call.name)
        row: StageRow = {"stage": call.name, "started_at": datetime.now(UTC)}
        began = time.perf_counter()
        try:
            outcome: Outcome[T] = self._execute(call)
        except Exception as error:
            self.record(row | {"status": "failed", "note": str(error), "seconds": time.perf_counter() - began})
            raise
        row |= {"status": outcome.status, "note": outcome.note or None, "cost": outcome.cost, "bound": outcome.bound}
        self.record(row | {"seconds": time.perf_counter() - began})
        return outcome.value

    def replay(self, call: FinishedCall) -> None:
        """Show a stage that has run elsewhere to whatever carries out this run's stages."""
        self._execute(call)

    def record(self, row: StageRow) -> None:
        """Add a stage that has ended, here or on a cluster, and give it the next number."""
        self.stages.append(row | {"stage_no": len(self.stages) + 1})

    def tell(self, message: str | None = None, **changes: Any) -> None:
        """Pass on a message, or a change to any field of `Update`."""
        self._state = replace(self._state, **changes)
        if self._progress is not None:
            self._progress(replace(self._state, message=message))
