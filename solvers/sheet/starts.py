"""Starting plans: the order in which lines are laid on sheets, and the first order of those sheets.

Lines are released to the shop in waves. A wave is a set of lines of about the same urgency, and its sheets are cut
before those of the next wave.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from shopplan.solvers.common.arrays import Floats, Ints
from shopplan.solvers.common.budget import Budget
from shopplan.solvers.common.kernels import Records
from shopplan.solvers.sheet.chain import MOVES_PER_SECOND, Costed, copy_of
from shopplan.solvers.sheet.construct import CHOOSE_ALL, CHOOSE_LASER, CHOOSE_LAYOUTS, ONLY_PREFERRED, dispatch, fill
from shopplan.solvers.sheet.plan import Plan, gather, pieces_to_cut, set_order
from shopplan.solvers.sheet.problem import EMPTY_BED, NONE, OPEN_END, Problem
from shopplan.solvers.sheet.workspace import Workspace, new_workspace

if TYPE_CHECKING:
    from shopplan.solvers.sheet.outlines.nesting import Outlines

SETUP_WEIGHT = 8.0
"""A sheet waits up to this many set-up times for a brake that has its layout mounted already."""
WAVE_COUNTS = 1, 2, 3, 6, 16
"""The numbers of waves that are tried. Few waves nest well, and many keep the due dates."""
NO_SLOTS = np.zeros(0, np.int64)
LEAST_OUTLINE_S = 0.5
"""First fit may spend this long on outlines even when the budget has less."""

Fill = Callable[[Problem, Plan, Workspace, Ints, Ints, Ints, Ints], bool]
"""A first fit: `construct.fill`, or that by outlines."""


def fill_by(outlines: "Outlines | None", seconds: float) -> Fill:
    """Return the first fit that suits a problem. After about so many seconds, that by outlines lays only boxes."""
    if outlines is None:
        return fill
    return partial(outlines.mover().fill, most_work=max(LEAST_OUTLINE_S, seconds) * MOVES_PER_SECOND)


def nest(
    problem: Problem, base: Plan, lines: Ints, counts: Ints, groups: Ints, reopened: Ints = NO_SLOTS, lay: Fill = fill
) -> Plan:
    """Return a plan with the sheets of `base`, followed by new ones that hold `counts` pieces of each of `lines`.

    Lines of different `groups` never share a sheet. The sheets at the positions `reopened` may take pieces too.
    """
    area = (problem.lines["area"][lines] * counts).sum()
    free_slots = 16 + int(1.5 * area / problem.stocks["area"].mean()) if len(lines) else 0
    while True:
        plan = gather(problem, [(base, base.slots)], free_slots)
        if lay(problem, plan, new_workspace(problem, plan), lines, counts, groups, reopened):
            has_gained = _piece_counts(plan, reopened) > _piece_counts(base, base.slots[reopened])
            plan.sheets["number"][reopened[has_gained]] = 0  # It is no longer a sheet of the earlier plan.
            return plan
        free_slots *= 3


def _piece_counts(plan: Plan, slots: Ints) -> Ints:
    """Return the number of pieces on each of some sheets."""
    in_use = np.arange(plan.jobs.shape[1]) < plan.sheets["jobs"][slots, None]
    return np.asarray(plan.jobs["count"][slots].sum(axis=1, where=in_use))


def overflowing(problem: Problem, plan: Plan) -> Ints:
    """Return the materials of which a plan takes more sheets than there are."""
    overdrawn = (plan.used > 0) & (problem.stocks["overflow"] == 1)
    return np.unique(problem.stocks["material"][overdrawn]).astype(np.int64)


def least_of_jobs(plan: Plan, by_line: Floats) -> Floats:
    """Return for each sheet, in the plan's order, the least value that any of its lines has in `by_line`."""
    job_counts = plan.sheets["jobs"][plan.slots]
    lines = plan.jobs["line"][plan.slots, : job_counts.max(initial=1)]
    in_use = np.arange(lines.shape[1]) < job_counts[:, None]
    return np.asarray(np.where(in_use, by_line[lines], np.inf).min(axis=1))


def sort_sheets(plan: Plan, keys: Floats) -> None:
    """Put a plan's sheets in rising order of `keys`, which are given in the present order."""
    set_order(plan, plan.slots[np.argsort(keys, kind="stable")])


def setups_from(problem: Problem, old: int, new: Ints) -> Floats:
    """Return the seconds of the set-up from one layout to each of several."""
    source = problem.layouts[old]
    targets = problem.layouts[new]
    seconds = source["unmount"] + targets["mount"]
    same_family = targets["family"] == source["family"]
    seconds[same_family] = problem.changeovers[source["row"] + targets["column"][same_family]]
    seconds[new == OPEN_END] = 0.0
    return np.asarray(seconds)


def windows_from(problem: Problem, first_window: int) -> Records:
    """Return the working windows of one calendar, up to and including the last, which never closes."""
    windows = problem.windows[first_window:]
    return windows[: np.argmax(np.isinf(windows["closes"])) + 1]


def overruns_calendars(problem: Problem, plan: Plan) -> bool:
    """Return whether a plan gives some machine more work than it can do before it closes for good."""
    workspace = new_workspace(problem, plan)
    cost_of(problem, plan, workspace)
    clocks = np.concatenate([workspace.laser_clocks, workspace.brake_clocks])
    in_last_window = np.isinf(problem.windows["closes"][clocks["window"]])
    return bool((in_last_window & (clocks["now"] > 0)).any())  # The clock of an idle machine stays at 0.


def cost_of(problem: Problem, plan: Plan, workspace: Workspace) -> float:
    """Return the cost of a plan whose sheets have their machines and layouts, and leave its times in `workspace`."""
    no_preference = np.full(len(problem.lines), NONE)
    return dispatch(problem, plan, workspace, no_preference, 0.0, np.zeros(len(plan.sheets), np.int64))


@dataclass(frozen=True)
class Starter:
    """Makes starting plans for one problem."""

    problem: Problem
    waiting: Plan
    """The pieces that are cut already, and wait at the brakes, and sheets that are given. Every start has them."""
    admitted: Plan
    """Sheets that are known to stay within stock, for each material that could run out."""
    preferred: Ints
    """The option that `assign_layouts` chose for each line, or `NONE` for a flat one."""
    lay: Fill = fill
    """The first fit of the plans that count. Those that only compare ways to start are made of boxes."""

    def with_series(self, outlines: "Outlines", budget: Budget) -> "Starter":
        """Return a starter whose plans all begin with full sheets of the long series, nested in lattices."""
        missing = self.problem.lines["count"] - pieces_to_cut(self.problem, self.waiting)
        return replace(self, waiting=outlines.series(self.problem, self.waiting, missing, budget))

    def waves(self, count: int, by_value: bool = False) -> Ints:
        """Return each line's wave, for about `count` waves of equal area.

        Lines are ranked by due time or, with `by_value`, by the area that they take for each unit of lateness cost.
        """
        lines = self.problem.lines
        area = lines["area"] * np.maximum(lines["count"], 1)
        late_rate = lines["late_rate"] * np.isfinite(lines["due"])
        urgency = area / (late_rate + 1e-12) if by_value else lines["due"]
        # Lines that are equally urgent share a rank, and so a wave.
        rank = np.unique(urgency, return_inverse=True)[1]
        rank_area = np.bincount(rank, area)
        area_before_middle = np.cumsum(rank_area) - rank_area / 2
        return np.asarray((area_before_middle / rank_area.sum() * count).astype(np.int64)[rank])

    def distinct_waves(self) -> Iterator[Ints]:
        """Yield the lines' waves for each of `WAVE_COUNTS` that splits the lines further than the one before."""
        most = 0
        for count in WAVE_COUNTS:
            waves = self.waves(count)
            found = len(np.unique(waves))
            if found > most:
                most = found
                yield waves

    def build(
        self, waves: Ints, rank: Floats, apart: bool = False, setup_weight: float = SETUP_WEIGHT, lay: Fill = fill
    ) -> Costed:
        """Nest the lines wave by wave, within a wave by `rank`, and then the largest first. Dispatch the sheets.

        With `apart`, lines of different waves never share a sheet.
        """
        lines = self.problem.lines
        release_hour = np.ceil(lines["release"] / 3600)
        order = np.lexsort((-lines["area"], rank, waves, release_hour, lines["material"]))  # The last key leads.
        missing = lines["count"] - pieces_to_cut(self.problem, self.waiting)
        order = order[missing[order] > 0]
        groups = lines["material"][order].astype(np.int64) * (waves.max() + 1)
        if apart:
            groups += waves[order]
        plan = nest(self.problem, self.waiting, order, missing[order], groups, lay=lay)
        plan = self.within_stock(plan)
        sort_sheets(plan, least_of_jobs(plan, waves.astype(float)))
        return self.dispatched(plan, setup_weight)

    def within_stock(self, plan: Plan) -> Plan:
        """Return the plan with the admitted sheets in place of its own, for each material that it overdraws."""
        short = overflowing(self.problem, plan)
        if len(short) == 0:
            return plan
        admitted = self.admitted
        own_slots = plan.slots[~np.isin(plan.sheets["material"][plan.slots], short)]
        admitted_slots = admitted.slots[np.isin(admitted.sheets["material"][admitted.slots], short)]
        return gather(self.problem, [(plan, own_slots), (admitted, admitted_slots)])

    def dispatched(self, plan: Plan, setup_weight: float = SETUP_WEIGHT, flags: int = CHOOSE_ALL) -> Costed:
        """Give sheets their brakes, put them in the order in which the brakes need them, and give them lasers."""
        problem = self.problem
        workspace = new_workspace(problem, plan)
        to_choose = np.full(len(plan.sheets), flags)
        if problem.lines["release"].any() or problem.stocks["release"].any() or plan.sheets["release"].any():
            # A sheet that is not released yet would hold up all behind it. A first dispatch gives the work times.
            dispatch(problem, plan, workspace, self.preferred, setup_weight, to_choose)
            sort_sheets(plan, _earliest_turns(problem, plan))
        put_committed_first(problem, plan, to_choose)
        cost = dispatch(problem, plan, workspace, self.preferred, setup_weight, to_choose)
        if setup_weight and len(problem.brakes) > 1 and len(problem.options):
            # Waiting for a mounted layout lets one brake run ahead of another, and the lasers must follow suit.
            needed = workspace.times[workspace.state["accepted_side"]]["start"][plan.slots]
            flat = plan.sheets["first_layout"][plan.slots] == NONE
            sort_sheets(plan, np.where(flat, np.maximum.accumulate(needed), needed))
            to_choose[:] = CHOOSE_LASER
            cost = dispatch(problem, plan, workspace, self.preferred, setup_weight, to_choose)
        return Costed(plan, cost)

    def conventional(self) -> Costed:
        """Nest for material alone, a wave of due dates at a time, and bend sheet by sheet with the fastest layouts."""
        line_count = len(self.problem.lines)
        unaided = replace(self, preferred=np.full(line_count, NONE))
        no_rank = np.zeros(line_count)
        build = partial(unaided.build, rank=no_rank, apart=True, setup_weight=0.0)
        best, waves = min(((build(waves), waves) for waves in self.distinct_waves()), key=lambda pair: pair[0].cost)
        if self.lay is fill:
            return best
        return min(best, build(waves, lay=self.lay), key=lambda plan: plan.cost)

    def several(self, budget: Budget) -> Iterator[Costed]:
        """Yield the four starts of Verlinden et al.: by layout, by nearest neighbour, as given, and reversed.

        The first is made for each choice of waves, however little time there is. The others use its best waves.
        """
        problem = self.problem
        flat = self.preferred == NONE
        layouts = np.append(problem.options["layout"], EMPTY_BED)[self.preferred]
        families = problem.layouts["family"][layouts] * float(len(problem.layouts))
        by_layout = np.where(flat, np.inf, families + layouts)
        choices = list(self.distinct_waves())
        if np.isfinite(problem.lines["due"]).any():
            choices.append(self.waves(8, by_value=True))

        # Waves get sheets of their own, because first fit would scatter a later wave over the gaps of earlier ones.
        built = ((self.build(waves, by_layout, apart=True), waves) for waves in choices)
        first, waves = min(built, key=lambda pair: pair[0].cost)
        yield first
        yield self.dispatched(copy_of(problem, first.plan), flags=CHOOSE_ALL | ONLY_PREFERRED)
        if budget.effort == 0:
            return
        if self.lay is not fill and not budget.spent:
            yield self.build(waves, by_layout, apart=True, lay=self.lay)
        by_neighbour = np.where(flat, np.inf, _nearest_neighbour_places(problem, layouts)[layouts])
        as_given = np.arange(len(problem.lines), dtype=float)
        by_size = np.zeros(len(problem.lines))
        # Two more starts save material: one lays the largest pieces first, and one lets the waves share sheets.
        for rank, apart in (
            (by_neighbour, True),
            (by_size, True),
            (by_layout, False),
            (as_given, True),
            (-as_given, True),
        ):
            if not budget.spent:
                yield self.build(waves, rank, apart)


def _nearest_neighbour_places(problem: Problem, layouts: Ints) -> Floats:
    """Return each layout's place in a nearest-neighbour tour of the given ones, from an empty bed."""
    places = np.zeros(len(problem.layouts))
    unvisited = np.unique(layouts)
    current = EMPTY_BED
    for place in range(len(unvisited)):
        nearest = int(np.argmin(setups_from(problem, current, unvisited)))
        current = unvisited[nearest]
        unvisited = np.delete(unvisited, nearest)
        places[current] = place
    return places


def _earliest_turns(problem: Problem, plan: Plan) -> Floats:
    """Return roughly when each sheet's turn comes, or its release if that is later."""
    sheets = plan.sheets[plan.slots]
    cutting = sheets["cut_s"].cumsum() / len(problem.lasers)
    bending = sheets["work_s"].cumsum() / len(problem.brakes)
    worked = np.maximum(cutting, bending)
    # The first laser's calendar stands in for those of all machines.
    windows = windows_from(problem, problem.lasers["first_window"][0])
    window = windows[np.searchsorted(windows["before"], worked, "right") - 1]
    turn = window["opens"] + worked - window["before"] + problem.lasers["free"].min()
    return np.asarray(np.maximum(turn, sheets["release"]))


def put_committed_first(problem: Problem, plan: Plan, to_choose: Ints) -> None:
    """Put first the sheets with which brakes must begin, and take the choice of their brake out of `to_choose`.

    A brake must finish a sheet that it has half bent, and must use a layout that it has just mounted.
    """
    leading = list(plan.slots[plan.sheets["pinned"][plan.slots] != NONE])
    for slot in leading:
        plan.sheets["brake"][slot] = plan.sheets["pinned"][slot]
    for brake in np.flatnonzero(problem.brakes["must_use"]):
        if brake in plan.sheets["pinned"][leading]:
            continue
        slots = [slot for slot in _sheets_for_mounted_layout(problem, plan, int(brake)) if slot not in leading]
        if slots:
            # A sheet that this brake has anyway disturbs the plan least.
            chosen = min(slots, key=lambda slot: plan.sheets["brake"][slot] != brake)
            plan.sheets["brake"][chosen] = brake
            leading.append(chosen)
    to_choose[leading] = (to_choose[leading] & CHOOSE_LASER) | CHOOSE_LAYOUTS
    others = plan.slots[~np.isin(plan.slots, leading)]
    set_order(plan, np.concatenate([np.array(leading, np.int64), others]))


def _sheets_for_mounted_layout(problem: Problem, plan: Plan, brake: int) -> Ints:
    """Return the slots of the sheets that a brake can bend whole, and begin with the layout that it has mounted."""
    options = np.flatnonzero(problem.options["layout"] == problem.brakes["mounted"][brake])
    needs_setup = np.ones(len(problem.lines))
    needs_setup[np.searchsorted(problem.lines["end_option"], options, "right")] = 0
    can_begin = least_of_jobs(plan, needs_setup) == 0
    can_finish = least_of_jobs(plan, problem.can_bend[:, brake].astype(float)) == 1
    return np.asarray(plan.slots[can_begin & can_finish])
