"""What a run did, kept so that Prefect can be told after the answer has been given."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from shopplan.solvers.common.budget import Cancellation
from shopplan.store import StoredRun
from shopplan.store.result import PlanResult
from shopplan.tasks.common.progress import Progress
from shopplan.tasks.common.recorder import FinishedCall, Recorder, StageCall
from shopplan.tasks.common.stage import Outcome
from shopplan.tasks.rush import Rush, RushAnswer, run_rush


@dataclass
class Transcript:
    """Calls a run's stages directly, as a `Recorder`'s `execute`, and keeps each with what came of it."""

    flow: str
    """The name of the flow that would have made the run."""
    parameters: Mapping[str, object]
    calls: list[FinishedCall] = field(default_factory=list)
    result: PlanResult | None = None
    error: Exception | None = None
    answer: list[tuple[str, str]] = field(default_factory=list)
    """For a rush, the labelled lines that say when it is ready and what moves."""

    def __call__(self, call: StageCall) -> Outcome[Any]:
        began = time.monotonic()
        try:
            outcome = call.directly()
        except Exception as error:
            self._keep(call, error, began)
            raise
        self._keep(call, outcome, began)
        return outcome

    def rush(
        self,
        rush: Rush,
        progress: Progress | None,
        current: Callable[[], StoredRun] | None = None,
        cancellation: Cancellation | None = None,
    ) -> RushAnswer:
        """Make a rush as `run_rush` does, and keep its stages and its answer."""
        answer = run_rush(Recorder(self, progress), rush, current, cancellation)
        self.result = answer.result
        self.answer = answer.changes
        return answer

    def _keep(self, call: StageCall, ending: Outcome[Any] | Exception, began: float) -> None:
        seconds = time.monotonic() - began
        self.calls.append(FinishedCall(call.stage, call.args, call.kwargs, ending=ending, seconds=seconds, began=began))
