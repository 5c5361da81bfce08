"""The planner behind the desk: one plant and one database, with the solvers loaded and the current run in memory."""

import gc
import logging
import queue
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from shopplan.model.errors import Fault, InputError, ShopplanError
from shopplan.model.times import plant_time
from shopplan.solvers.common.budget import Cancellation
from shopplan.store import StoredRun, exclusive
from shopplan.store.access import deliver_what_ifs
from shopplan.store.connection import refusal
from shopplan.store.downtime import Downtime, downtime_of, set_down_until
from shopplan.store.result import PlanResult
from shopplan.tasks.common.progress import Progress
from shopplan.tasks.common.recorder import Recorder
from shopplan.tasks.common.refusals import check_freeze
from shopplan.tasks.common.search_options import SearchOptions
from shopplan.tasks.pipeline import RunCancelledError
from shopplan.tasks.replan.accepting import accept_what_if, check_not_stale
from shopplan.tasks.runs import run_replan
from shopplan.tasks.rush import Rush, RushAnswer
from shopplan.tasks.warm.background import BackgroundReplan
from shopplan.tasks.warm.current import CurrentRun
from shopplan.tasks.warm.rehearsal import rehearse, solvers_needed
from shopplan.tasks.warm.transcript import Transcript

OPEN_WHAT_IFS = 20
"""How many answers are kept in memory. Older ones are still in the database."""
UNRECORDED_RUNS = 50
LOOK_EVERY_S = 1.0

log = logging.getLogger(__name__)


class BusyError(ShopplanError):
    """A run is under way, and no other can be published until it has ended."""


def _wall_clock() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


class WarmPlanner:
    """Answers rushes and makes replans for one plant and database. Any number of threads may call it at once."""

    def __init__(
        self,
        plant: Path,
        db: Path,
        *,
        clock: Callable[[], datetime] = _wall_clock,
        rush_options: SearchOptions | None = None,
        replan_options: SearchOptions | None = None,
    ) -> None:
        """Make a planner. The `clock` says what time it is, and the options replace the default budgets."""
        self.plant = plant.resolve()
        self.db = db.resolve()
        self.now = clock
        self.replanning: BackgroundReplan | None = None
        """The replan that is under way, or else the last one."""
        self.transcripts: queue.Queue[Transcript] = queue.Queue(UNRECORDED_RUNS)
        """The runs that Prefect has not been told of."""
        self._waiting = 0
        self._answered = threading.Condition()
        self._rush_options = rush_options or SearchOptions()
        self._replan_options = replan_options
        self._current = CurrentRun(self.db)
        self._open: dict[int, RushAnswer] = {}
        self._lock = threading.Lock()

    def current(self) -> StoredRun | None:
        """Return the current run, if there is one."""
        return self._current.get()

    @contextmanager
    def kept_warm(self) -> Iterator[None]:
        """While the block lasts, load each new current run, and the solvers for it, before anybody asks."""
        stopping = threading.Event()
        threading.Thread(target=self._keep_warm, args=(stopping,), name="keep-warm", daemon=True).start()
        try:
            yield
        finally:
            stopping.set()
            if self.replanning:
                self.replanning.cancel()
            self.deliver()

    def rush(
        self,
        rush: Rush,
        *,
        progress: Progress | None = None,
        cancellation: Cancellation | None = None,
        recorded: bool = True,
    ) -> RushAnswer:
        """Fit the lines of an order file into the current plan. A what-if reaches SQL clients after `deliver`."""
        check_freeze(rush.freeze)
        with self._transcribed("rush", rush.parameters(), recorded) as transcript, self._answering():
            return transcript.rush(rush, progress, self._parent, cancellation)

    def deliver(self) -> None:
        """Put the what-ifs that have been stored into the database's file."""
        deliver_what_ifs(self.db)

    def wait_for_answers(self) -> None:
        """Wait until nobody is waiting for a rush, but not for long."""
        with self._answered:
            self._answered.wait_for(lambda: not self._waiting, timeout=10.0)

    def what_if(self, orders: Path, *, at: datetime | str | None = None, freeze: float = 0.0) -> RushAnswer:
        """Answer a rush from the desk, and keep it open to be accepted or discarded."""
        at = at or self.now()
        answer = self.rush(Rush(self.plant, orders, self.db, at, freeze, what_if=True, options=self._rush_options))
        threading.Thread(target=self.deliver, name="deliver").start()
        with self._lock:
            self._open[answer.run_id] = answer
            for oldest in list(self._open)[:-OPEN_WHAT_IFS]:
                del self._open[oldest]
        return answer

    def open_what_if(self, run_id: int) -> RushAnswer | None:
        """Return a recent answer of `what_if`, unless it has been accepted or discarded."""
        return self._open.get(run_id)

    def discard(self, run_id: int) -> None:
        """Close a what-if. It stays in the database, as every run does until it is pruned."""
        with self._lock:
            self._open.pop(run_id, None)

    def accept(self, run_id: int) -> StoredRun:
        """Make a what-if the current plan, and return that. Accepting it twice does no harm.

        Raises `StaleWhatIfError` if another plan has been published since, and `BusyError` while a run is under way.
        """
        if (answer := self.open_what_if(run_id)) and (current := self._parent().run["run_id"]) != run_id:
            check_not_stale(self.db, run_id, answer.diff.before, current)

        def give_up() -> None:
            raise BusyError("Another run is making a new plan. When it has ended, try the rush again on that plan.")

        with exclusive(self.db, on_wait=give_up, patience_s=5.0):
            accept_what_if(self.db, run_id)
        self.discard(run_id)
        return self._parent()

    def replan_now(self) -> BackgroundReplan:
        """Start a shift replan in the background, or return the one that is under way."""
        with self._lock:
            if self.replanning is None or self.replanning.state != "running":
                self.replanning = BackgroundReplan(self._replan)
            return self.replanning

    def mark_down(self, machine_id: str, until: datetime | str) -> None:
        """Close a machine from now until a time, for every later plan and replan. Text is read as plant time."""
        plant = self._parent().plant
        if machine_id not in plant.machines["machine_id"]:
            raise InputError([Fault("machine", "no such machine", value=machine_id)])
        now = self.now()
        ends = plant_time(until, plant.zone, "until")
        if ends <= now:
            raise InputError([Fault("until", "expected a time that is still to come", value=str(until))])
        set_down_until(self.db, machine_id, now, ends)

    def mark_up(self, machine_id: str) -> None:
        """End a machine's downtime now."""
        now = self.now()
        set_down_until(self.db, machine_id, now, now)

    def machines_down(self) -> dict[str, Downtime]:
        """Return the machines that are marked as down at present."""
        return {down.machine_id: down for down in downtime_of(self.db, self.now())}

    def _parent(self) -> StoredRun:
        if (run := self.current()) is None:
            raise refusal(self.db, "holds no published plan yet; make one with `shopplan plan`")
        return run

    def _replan(self, progress: Progress, cancellation: Cancellation) -> PlanResult:
        options = self._replan_options or SearchOptions(seconds=self._parent().plant.settings.schedule.shift_seconds)
        at = self.now()
        search = {"seconds": options.seconds, "iterations": options.iterations, "seed": options.seed}
        parameters = {"plant": str(self.plant), "db": str(self.db), "at": at, **search}
        with self._transcribed("shift", parameters, recorded=True) as transcript:
            run = Recorder(transcript, progress)
            transcript.result = run_replan(run, self.plant, self.db, options, at=at, cancellation=cancellation)
            return transcript.result

    @contextmanager
    def _transcribed(self, flow: str, parameters: Mapping[str, object], recorded: bool) -> Iterator[Transcript]:
        """Give a run its transcript, and queue that when the run has ended. A cancelled run leaves none."""
        transcript = Transcript(flow, parameters)
        try:
            yield transcript
        except Exception as error:
            transcript.error = error
            raise
        finally:
            if recorded and not isinstance(transcript.error, RunCancelledError):
                with suppress(queue.Full):
                    self.transcripts.put_nowait(transcript)

    @contextmanager
    def _answering(self) -> Iterator[None]:
        """Have Prefect's recording and Python's garbage collector give way while anybody waits for an answer."""
        with self._answered:
            self._waiting += 1
            gc.disable()
        try:
            yield
        finally:
            with self._answered:
                self._waiting -= 1
                if not self._waiting:
                    gc.enable()
                self._answered.notify_all()

    def _keep_warm(self, stopping: threading.Event) -> None:
        rehearsed = None
        while not stopping.is_set():
            try:
                if (run := self.current()) and (needed := solvers_needed(run)) != rehearsed:
                    rehearsed = needed
                    self.deliver()  # An earlier process may have been killed before it could.
                    rehearse(run, self.plant, self.db)
                    gc.freeze()  # Or a collection in the middle of a rush would walk all the libraries' objects.
            except Exception as error:
                log.debug("Could not warm up; whoever asks next is told why: %r", error)
            stopping.wait(LOOK_EVERY_S)
