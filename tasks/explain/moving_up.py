"""What it would cost to have a late line on time: its work is moved up its queues and the route is timed again.

Nests, machines and layouts stay as they are. Workstations are left out, because another order needs other magazines.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopplan.model.calendars import ROUNDING_S, Seconds
from shopplan.model.costs import lateness_cost, machine_rate, span_cost
from shopplan.model.operations import OperationKind
from shopplan.model.shop import LineKey
from shopplan.model.timer import NO_SHEET, Changeovers, QueueTimer
from shopplan.tasks.explain.timeline import Timeline, Work
from shopplan.tasks.explain.trees import Trees

Places = NDArray[np.intp]
"""Places in a machine's queue as it was planned, counted from 0."""
Mask = NDArray[np.bool_]

SHEET_ROUTE = (OperationKind.CUT, OperationKind.BEND)
BAR_ROUTE = (OperationKind.PUNCH,)
LEADS = (1.0, 2.5, np.inf)
"""How far ahead of its due time a line is tried, in multiples of its own work. The first that is on time counts."""
QUEUE_OVERHEAD = 400
"""Timing a queue at all takes about as long as timing this many more operations in it."""


class CostChange(NamedTuple):
    """By how much each term of the plan's cost would rise if one line were moved up."""

    setups: float
    span: float
    others_late: float
    own_late: float

    @property
    def total(self) -> float:
        return self.setups + self.span + self.others_late + self.own_late


class Sequencing(NamedTuple):
    """An order in which a machine could work through its queue."""

    order: Places
    setup_s: Seconds
    """The set-up before each operation, in that order."""


class Timing(NamedTuple):
    """What comes of a sequencing for every machine of a route."""

    ready: Seconds
    """When each line is ready; minus infinity for a line with no work in the queues."""
    setup_cost: float
    end: float


class Queue:
    """The work of one machine that may still move. The arrays have an entry for each operation, as planned."""

    def __init__(
        self, timeline: Timeline, machine: str, line_numbers: Mapping[LineKey, int], sheets: Mapping[int | None, int]
    ) -> None:
        handover = timeline.shop.handover
        all_work = timeline.on_machine[machine]
        self.work = [work for work in all_work if work.operation.start >= handover.not_before - ROUNDING_S]
        self.kind = all_work[0].operation.kind
        self.calendar = timeline.shop.calendars[machine]
        self.free_at = handover.free(machine)
        self.work_s = np.array([work.seconds for work in self.work])
        self.releases = np.array([timeline.release(work) for work in self.work])
        self.sheets = np.array([sheets.get(work.operation.sheet_no, NO_SHEET) for work in self.work], np.intp)
        self.worked_at_end = self.calendar.worked_each(np.array([work.operation.end for work in self.work]))

        # A cut serves several lines, so these two arrays have an entry for each line of each operation.
        served = [(place, key) for place, work in enumerate(self.work) for key in work.shares if key in line_numbers]
        self.serving_places = np.array([place for place, _ in served], np.intp)
        self.served_lines = np.array([line_numbers[key] for _, key in served], np.intp)

        # The bends of one sheet form a group, which moves as a whole. Any other operation is a group by itself.
        sheet_numbers = (work.operation.sheet_no for work in self.work)
        opens_group = [before is None or before != after for before, after in itertools.pairwise(sheet_numbers)]
        self.groups = np.cumsum([0, *opens_group])
        self.group_of = dict(zip(map(id, self.work), self.groups.tolist(), strict=False))

        has_begun = len(self.work) < len(all_work) or machine in handover.unused_setups
        self.first_group_stays = self.kind == OperationKind.BEND and has_begun
        """A brake must go on with the sheet or the layout that it has begun."""

    def moved_up(self, moving: Mask, worked_by: float) -> Places:
        """Return the order in which the moving work comes before all that ends after `worked_by` working seconds."""
        last_of_group = np.searchsorted(self.groups, self.groups, side="right") - 1
        group_ends = self.worked_at_end[last_of_group]
        sort_keys = np.where(moving, np.minimum(group_ends, worked_by), group_ends)
        if self.first_group_stays:
            sort_keys[self.groups == 0] = -np.inf
        return np.argsort(sort_keys, kind="stable")


class RouteQueues:
    """The queues of one route's machines. `kinds` are the route's operations, in the order that pieces meet them."""

    def __init__(self, trees: Trees, kinds: tuple[OperationKind, ...]) -> None:
        timeline = trees.timeline
        shop = timeline.shop
        self.timeline = timeline
        self.line_numbers = {key: number for number, key in enumerate(timeline.terms)}
        self.dues = np.array([trees.route_due(key) for key in timeline.terms])
        self.priorities = np.array([terms.priority for terms in timeline.terms.values()], np.float64)
        self.planned_cut_ends = np.array([cut.operation.end for cut in timeline.cuts.values()])
        self.hourly_costs = dict(shop.plant.machines.select("machine_id", "hourly_cost").iter_rows())
        self.changeovers = Changeovers(shop.plant)
        self.mounted = dict(shop.plant.machines.select("machine_id", "mounted_layout").iter_rows())
        self.mounted |= shop.handover.mounted

        sheets = {sheet_no: number for number, sheet_no in enumerate(timeline.cuts)}
        queues = {
            machine: Queue(timeline, machine, self.line_numbers, sheets)
            for kind in kinds
            for machine, work in timeline.on_machine.items()
            if work[0].operation.kind == kind
        }
        self.queues = {machine: queue for machine, queue in queues.items() if queue.work}
        self.effort = sum(QUEUE_OVERHEAD + len(queue.work) for queue in self.queues.values())
        """The effort of pricing one line, in operations timed."""
        self.planned = {machine: self._planned_sequencing(machine) for machine in self.queues}
        self.planned_timing = self._timing(self.planned)

    def price_of_moving_up(self, key: LineKey) -> CostChange | None:
        """Return the cost of having a line on time, or None if moving it up does not get it done in time."""
        own_work = self.timeline.of_line[key]
        line = self.line_numbers[key]
        due = self.dues[line]
        moving = self._moving(own_work)
        kept_until = self.timeline.shop.handover.not_before - ROUNDING_S
        kept_work_is_late = any(work.operation.start < kept_until and work.operation.end > due for work in own_work)
        if not moving or kept_work_is_late:
            return None
        needed_s = self._seconds_needed(moving, setup_s=sum(work.setup_s for work in own_work))
        for lead in LEADS:
            sequencings = dict(self.planned)
            for machine, chosen in moving.items():
                queue = self.queues[machine]
                wanted = queue.calendar.worked(due) - lead * needed_s[machine]
                released = queue.calendar.worked(queue.releases[chosen].max())
                sequencings[machine] = self._resequenced(machine, queue.moved_up(chosen, max(wanted, released)))
            timing = self._timing(sequencings)
            if timing.ready[line] <= due:
                return self._cost_change(timing, line)
        return None

    def _moving(self, own_work: list[Work]) -> dict[str, Mask]:
        """Mark, in the queue of each of a line's machines, its own work and the other bends of the same sheets."""
        moving: dict[str, Mask] = {}
        for work in own_work:
            machine = work.operation.machine_id
            queue = self.queues.get(machine)
            if queue and id(work) in queue.group_of:
                moving[machine] = (queue.groups == queue.group_of[id(work)]) | moving.get(machine, False)
        return moving

    def _seconds_needed(self, moving: dict[str, Mask], setup_s: float) -> dict[str, float]:
        """Return how long before the due time each machine must turn to the moving work, with a second to spare."""
        work_s = {machine: float(self.queues[machine].work_s[chosen].sum()) for machine, chosen in moving.items()}
        brakes = [machine for machine in moving if self.queues[machine].kind == OperationKind.BEND]
        bending_s = max((work_s[brake] for brake in brakes), default=0.0)
        needed_s = {}
        for machine in moving:
            needed_s[machine] = 1 + work_s[machine] + setup_s
            if self.queues[machine].kind == OperationKind.CUT:
                needed_s[machine] += bending_s
        return needed_s

    def _planned_sequencing(self, machine: str) -> Sequencing:
        order = np.arange(len(self.queues[machine].work))
        return self._with_setups(machine, order, np.zeros(len(order)), to_look_up=order)

    def _resequenced(self, machine: str, order: Places) -> Sequencing:
        """Return a new order with its set-ups. Only an operation that follows another one than before has a new one."""
        has_new_predecessor = np.diff(order, prepend=-1) != 1
        planned_setup_s = self.planned[machine].setup_s[order]
        return self._with_setups(machine, order, planned_setup_s, to_look_up=np.flatnonzero(has_new_predecessor))

    def _with_setups(self, machine: str, order: Places, setup_s: Seconds, to_look_up: Places) -> Sequencing:
        queue = self.queues[machine]
        if queue.kind == OperationKind.BEND:
            for turn in to_look_up.tolist():
                old = queue.work[order[turn - 1]].operation.layout_id if turn else self.mounted[machine]
                new = queue.work[order[turn]].operation.layout_id
                setup_s[turn] = self.changeovers.seconds(old, new)
        return Sequencing(order=order, setup_s=setup_s)

    def _timing(self, sequencings: dict[str, Sequencing]) -> Timing:
        timer = QueueTimer(self.planned_cut_ends)
        ready = np.full(len(self.line_numbers), -np.inf)
        setup_cost = 0.0
        for machine, (order, setup_s) in sequencings.items():
            queue = self.queues[machine]
            ends = np.empty(len(order))
            ends[order] = timer.book(
                queue.calendar,
                queue.kind,
                free_at=queue.free_at,
                sheets=queue.sheets[order],
                ready=queue.releases[order],
                setup_s=setup_s,
                work_s=queue.work_s[order],
            )
            np.maximum.at(ready, queue.served_lines, ends[queue.serving_places])
            setup_cost += setup_s.sum() * machine_rate(self.hourly_costs[machine])
        return Timing(ready=ready, setup_cost=setup_cost, end=float(ready.max()))

    def _cost_change(self, timing: Timing, line: int) -> CostChange:
        costs = self.timeline.shop.plant.settings.costs
        planned = self.planned_timing
        moved = np.flatnonzero(timing.ready != planned.ready)
        dues = self.dues[moved]
        priorities = self.priorities[moved]
        before = lateness_cost(costs, ready=planned.ready[moved], due=dues, priority=priorities)
        after = lateness_cost(costs, ready=timing.ready[moved], due=dues, priority=priorities)
        rise = after - before
        return CostChange(
            setups=timing.setup_cost - planned.setup_cost,
            span=span_cost(costs, timing.end) - span_cost(costs, planned.end),
            others_late=float(rise[moved != line].sum()),
            own_late=float(rise[moved == line].sum()),
        )
