"""Where a line waited, and behind which orders."""

from typing import NamedTuple

import numpy as np

from shopplan.model.calendars import Calendar
from shopplan.model.operations import Operation, OperationKind
from shopplan.model.shop import LineKey
from shopplan.tasks.explain.timeline import TINY, Work
from shopplan.tasks.explain.trees import Trees, Turn

ORDERS_NAMED = 3
"""A reason names this many of the orders ahead, and counts the rest."""


class Wait(NamedTuple):
    """A line's wait at one machine."""

    line: LineKey
    """The ordered line itself, or one of its components."""
    machine: str
    awaited: Work
    """The work on the line that ends the wait."""
    since: float
    """When the wait began."""
    seconds: float
    """The machine's working time that went to other lines and to set-ups meanwhile."""
    idle_s: float
    """The working time for which the machine stood idle meanwhile."""
    behind: list[str]
    """The orders that took most of that time."""
    others: int
    """How many more orders there were."""

    @property
    def is_idle(self) -> bool:
        """Whether the machine stood idle for most of the wait."""
        return self.idle_s > self.seconds + 1.0


class MachineLog:
    """Which lines one machine worked on, and when. The arrays have an entry for each line of each operation."""

    def __init__(self, queue: list[Work], operations: list[Operation], calendar: Calendar) -> None:
        self.calendar = calendar
        # With the closed hours left out, busy time rises steadily during an operation and stays level between two.
        self.edges = calendar.worked_each(np.array([(each.start, each.end) for each in operations]).ravel())
        lengths = np.diff(self.edges, prepend=self.edges[0])
        lengths[::2] = 0.0
        self.busy_by_edge = np.cumsum(lengths)
        entries = [(work, key) for work in queue for key in work.shares]
        self.order_ids = list(dict.fromkeys(order_id for _, (order_id, _) in entries))
        self.order_numbers = {order_id: number for number, order_id in enumerate(self.order_ids)}
        self.orders = np.array([self.order_numbers[order_id] for _, (order_id, _) in entries], np.intp)
        self.lines = np.array([line for _, (_, line) in entries])
        self.ends = np.array([work.operation.end for work, _ in entries])
        self.seconds = np.array([work.seconds_for(key) + TINY for work, key in entries])

    def busy_between(self, since: float, until: float) -> float:
        """Return the working time that went to any operation between two moments."""
        worked = self.calendar.worked_each(np.array([since, until]))
        before, after = np.interp(worked, self.edges, self.busy_by_edge)
        return float(after - before)

    def orders_ahead(self, key: LineKey, since: float, until: float) -> list[str]:
        """Return the orders whose other lines had the machine between two moments, the longest first."""
        order_id, line = key
        between = slice(*np.searchsorted(self.ends, (since, until), side="right"))
        orders = self.orders[between]
        is_other_line = (orders != self.order_numbers[order_id]) | (self.lines[between] != line)
        seconds_by_order = np.bincount(orders[is_other_line], weights=self.seconds[between][is_other_line])
        longest_first = np.argsort(-seconds_by_order, kind="stable")[: np.count_nonzero(seconds_by_order)]
        return [self.order_ids[number] for number in longest_first.tolist()]


class Waits:
    """Finds the wait that made a line late."""

    def __init__(self, trees: Trees) -> None:
        self.trees = trees
        self.timeline = trees.timeline
        self._logs: dict[str, MachineLog] = {}

    def of(self, key: LineKey) -> Wait | None:
        """Return where an ordered line waited, for how long and behind whom.

        With components or steps, that is the longest wait in the chain that decides when it is ready. There is none if
        that chain has no operation.
        """
        if key not in self.trees.jobs:
            awaited, since = self._awaited(key)
            return self._measured(Turn(line=key, work=awaited, since=since))
        waits = map(self._measured, self.trees.turns(key))
        return max(waits, key=lambda wait: wait.seconds + wait.idle_s, default=None)

    def _measured(self, turn: Turn) -> Wait:
        key, awaited, since = turn
        machine = awaited.operation.machine_id
        until = awaited.operation.end
        own_seconds = sum(
            work.seconds_for(key)
            for work in self.timeline.of_line[key]
            if work.operation.machine_id == machine and since < work.operation.end <= until
        )
        open_seconds = self.timeline.shop.calendars[machine].worked_between(since, until)
        log = self._log_of(machine)
        busy_seconds = log.busy_between(since, until)
        ahead = log.orders_ahead(key, since, until)
        return Wait(
            line=key,
            machine=machine,
            awaited=awaited,
            since=since,
            seconds=max(0.0, busy_seconds - own_seconds),
            idle_s=max(0.0, open_seconds - busy_seconds),
            behind=ahead[:ORDERS_NAMED],
            others=len(ahead[ORDERS_NAMED:]),
        )

    def _log_of(self, machine: str) -> MachineLog:
        """Return a machine's log, which is made only if some late line has waited there."""
        if machine not in self._logs:
            timeline = self.timeline
            calendar = timeline.shop.calendars[machine]
            self._logs[machine] = MachineLog(timeline.on_machine[machine], timeline.busy[machine], calendar)
        return self._logs[machine]

    def _awaited(self, key: LineKey) -> tuple[Work, float]:
        """Return the work that the line waited for, and when the wait began.

        That is its last operation, or its cut if bending the sheet on arrival would still have been too late.
        """
        terms = self.timeline.terms[key]
        last = max(self.timeline.of_line[key], key=lambda work: work.operation.end)
        cut = self.timeline.cuts.get(last.operation.sheet_no)
        if last.operation.kind != OperationKind.BEND or cut is None:
            return last, terms.release
        arrival = max(terms.release, cut.operation.end)
        brake_calendar = self.timeline.shop.calendars[last.operation.machine_id]
        if key in cut.shares and brake_calendar.finish(arrival, last.seconds) > terms.due:
            return cut, terms.release
        return last, arrival
