"""Show in Prefect the runs that were made outside a flow, as flow runs with a task for each stage.

A flow takes longer to start and record than a rush takes to answer, so the answer comes first and Prefect hears after.
"""

import contextvars
import logging
import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from inspect import Parameter, Signature
from typing import Any

from prefect import Flow

from shopplan.flows.calling import call_flow
from shopplan.flows.runner import announce, stages_as_tasks
from shopplan.flows.rush import post_answer
from shopplan.tasks.report.summary import markdown
from shopplan.tasks.warm.planner import WarmPlanner
from shopplan.tasks.warm.transcript import Transcript

LONGEST_STOP_S = 10.0
"""How long a stop waits for runs that Prefect has not been told of."""

log = logging.getLogger(__name__)


@contextmanager
def recording(planner: WarmPlanner) -> Iterator[None]:
    """Tell the Prefect server in use of the planner's runs, for as long as the block lasts."""
    stopping = threading.Event()

    def record_all() -> None:
        while not (stopping.is_set() and planner.transcripts.empty()):
            with suppress(queue.Empty):
                _record(planner.transcripts.get(timeout=0.2), planner.wait_for_answers)

    thread = threading.Thread(target=contextvars.copy_context().run, args=(record_all,), name="recording", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(LONGEST_STOP_S)


def record_now(transcript: Transcript) -> None:
    """Tell the Prefect server in use of one run, and wait until it has heard all of it."""
    with _only_warning(transcript):
        call_flow(_flow_of(transcript), transcript.parameters, progress=None)


def _record(transcript: Transcript, give_way: Callable[[], None]) -> None:
    give_way()
    with _only_warning(transcript):
        _flow_of(transcript, give_way)(**transcript.parameters)


def _flow_of(transcript: Transcript, give_way: Callable[[], None] = lambda: None) -> Flow[..., int]:
    """Make the flow that repeats a transcript. Between its tasks it gives way to anybody who waits for an answer."""

    def recorded(**parameters: Any) -> int:
        """A run that was made at once, and recorded afterwards. Its artifact of stages has their true times."""
        with stages_as_tasks() as run:
            for call in transcript.calls:
                give_way()
                run.replay(call)
            if transcript.result is None:
                raise transcript.error or RuntimeError("the run has no result")
            announce(transcript.result, markdown(transcript.result))
            if transcript.answer:
                post_answer(transcript.result.run_id, transcript.answer)
        return transcript.result.run_id

    # Prefect shows a flow's parameters by the names in its signature.
    named = [Parameter(name, Parameter.KEYWORD_ONLY) for name in transcript.parameters]
    recorded.__signature__ = Signature(named)  # type: ignore[attr-defined]
    return Flow(recorded, name=transcript.flow, persist_result=False, validate_parameters=False, retries=0)


@contextmanager
def _only_warning(transcript: Transcript) -> Iterator[None]:
    """Let no failure of the recording fail the run, which is over."""
    try:
        yield
    except Exception as error:
        if error is not transcript.error:
            log.warning("Prefect could not be told of a %s run: %s", transcript.flow, error)
