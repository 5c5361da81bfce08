"""A lower bound on the sheet route's cost, and the set-up times that go into it.

The bound adds up the least cost of material, of the lasers' time, of the brakes' time and of the span. It counts no
lateness. In a replan it covers the new work alone, as the route's cost does.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shopplan.solvers.common.arrays import Bools, Floats, Ints, jit
from shopplan.solvers.common.kernels import Records, records
from shopplan.solvers.sheet.problem import EMPTY_BED, LINE, Problem
from shopplan.solvers.sheet.starts import windows_from

MOST_SIZES = 400
"""Beyond this many lines in a material, their area alone bounds its sheets about as well."""
MOST_THRESHOLDS = 40
"""The most thresholds between small and large sides that are tried."""


class EntryTimes(NamedTuple):
    """By layout, the seconds of a set-up that leads to it."""

    least: Floats
    """It is 0 for a layout that is mounted already."""
    mean: Floats


def warm_up() -> None:
    """Compile or load the kernel."""
    fewest_sheets(records(0, LINE), 1.0, 1.0)


def lower_bound(problem: Problem, brake_seconds: float, bent: bool) -> float:
    """Return a cost that no plan can beat, given a lower bound on the brakes' set-ups and bending.

    `bent` says whether any line needs a brake.
    """
    lines = problem.lines
    if bent and problem.terms["last_layout"] == EMPTY_BED:
        brake_seconds += problem.layouts["unmount"][problem.options["layout"]].min()
    to_cut = lines["count"] > 0
    fastest_cut_s = np.where(problem.can_cut[to_cut], problem.cut_s[to_cut], np.inf).min(axis=1)
    laser_seconds = (fastest_cut_s * lines["count"][to_cut]).sum()
    earliest_end = max(
        _earliest_end(problem, problem.lasers, laser_seconds),
        _earliest_end(problem, problem.brakes, brake_seconds),
        lines["release"][to_cut].max(initial=0.0),
        _last_first_delivery(problem),
    )
    brake_cost = brake_seconds * problem.brakes["rate"].min()
    return float(_material_and_laser_bound(problem) + brake_cost + problem.terms["span_rate"] * earliest_end)


def fewest_sheets(lines: Records, length: float, width: float) -> int:
    """Return a lower bound on the number of sheets of one size that hold these lines."""
    if len(lines) > MOST_SIZES:
        area = float((lines["area"] * lines["count"]).sum())
        return math.ceil(area / (length * width) - 1e-9)
    # Each line stands twice in these arrays: first as it is drawn, and then turned.
    count = len(lines)
    along = np.concatenate([lines["length"], lines["width"]])
    across = np.concatenate([lines["width"], lines["length"]])
    may_lie_so = np.concatenate([np.ones(count, bool), lines["turns"] == 2])
    allowed = may_lie_so & (along <= length) & (across <= width)

    # With any two dual feasible functions for its sides, the pieces on one sheet still cover at most one sheet.
    length_shares = _dual_feasible_shares(np.minimum(along, length), length)
    width_shares = _dual_feasible_shares(np.minimum(across, width), width)
    return math.ceil(_most_covered(length_shares, width_shares, allowed, lines["count"].astype(np.float64)) - 1e-9)


@jit
def _most_covered(length_shares: Floats, width_shares: Floats, allowed: Bools, counts: Floats) -> float:
    """Return the most sheets that the pieces cover by any two functions, if each lies the way that covers least."""
    most = 0.0
    for along in length_shares:
        for across in width_shares:
            covered = 0.0
            for line in range(len(counts)):
                turned = line + len(counts)
                as_drawn = along[line] * across[line] if allowed[line] else math.inf
                covered += counts[line] * min(as_drawn, along[turned] * across[turned] if allowed[turned] else math.inf)
            most = max(most, covered)
    return most


def entry_times(problem: Problem) -> EntryTimes:
    """Return the least and the mean set-up that leads to each layout."""
    layouts = problem.layouts
    real_layouts = max(1, len(layouts) - 2)  # All but the empty bed and the open end.
    least = layouts["mount"].copy()
    mean = layouts["mount"] + layouts["unmount"].sum() / real_layouts
    for members, changeovers in _families(problem):
        least[members] = np.minimum(least[members], np.nanmin(changeovers, axis=0))
        mean[members] = np.nanmean(changeovers, axis=0)
    least[problem.brakes["mounted"]] = 0
    return EntryTimes(least=least, mean=mean)


def short_setup(problem: Problem) -> float:
    """Return the seconds of a set-up such as a good plan has: the mean of each layout's third shortest."""
    if len(problem.options) == 0:
        return 0.0
    seconds = entry_times(problem).mean
    for members, changeovers in _families(problem):
        seconds[members] = np.sort(changeovers, axis=0)[min(2, len(members) - 2)]
    return float(seconds[np.unique(problem.options["layout"])].mean())


def _families(problem: Problem) -> Iterator[tuple[Ints, Floats]]:
    """Yield each family of several layouts with its changeovers, in which that from a layout to itself is NaN."""
    layouts = problem.layouts
    family_starts = np.flatnonzero(np.diff(layouts["family"])) + 1
    for members in np.split(np.arange(len(layouts)), family_starts):
        if len(members) > 1:
            changeovers = problem.changeovers[layouts["row"][members][:, None] + layouts["column"][members]]
            np.fill_diagonal(changeovers, np.nan)
            yield members, changeovers


def _dual_feasible_shares(sides: Floats, limit: float) -> Floats:
    """Return the share of `limit` that each side counts for, with a row for each of several dual feasible functions.

    Such a function rounds sides up or down so that any which fit in a row still sum to at most 1 (Fekete and
    Schepers, 2004). Rounding up shows the waste beside a piece that no other can use.
    """
    rows = [sides / limit]
    for k in range(1, 7):
        # Only k sides that are longer than 1 / (k + 1) fit in a row, so each counts for 1 / k.
        steps, rest = np.divmod((k + 1) * sides, limit)
        rows.append(np.where(rest == 0, sides / limit, steps / k))

    thresholds = np.unique(np.minimum(sides, limit - sides + 1))
    thresholds = thresholds[(thresholds > 0) & (2 * thresholds <= limit)]
    spread = np.linspace(0, len(thresholds) - 1, min(len(thresholds), MOST_THRESHOLDS))
    threshold = thresholds[np.unique(spread.astype(int))][:, None]
    # Sides under a threshold are ignored, so one that leaves room for no other fills the row.
    ignoring = np.where(sides > limit - threshold, 1.0, np.where(sides < threshold, 0.0, sides / limit))
    # A small side counts for the thresholds that it holds, and a large one for those that it displaces.
    in_a_row = limit // threshold
    small = sides // threshold / in_a_row
    large = 1 - (limit - sides) // threshold / in_a_row
    counting = np.where(2 * sides > limit, large, np.where(2 * sides == limit, 0.5, small))
    return np.vstack([rows, ignoring, counting])


def _material_and_laser_bound(problem: Problem) -> float:
    """Return the least cost of material and of the lasers' time."""
    remnant_value = problem.terms["remnant_value"]
    to_cut = np.flatnonzero(problem.lines["count"] > 0)
    total = 0.0
    for material in np.unique(problem.lines["material"][to_cut]):
        of_material = to_cut[problem.lines["material"][to_cut] == material]
        lines = problem.lines[of_material]
        stocks = problem.stocks[(problem.stocks["material"] == material) & (problem.stocks["overflow"] == 0)]
        area = (lines["least_area"] * lines["count"]).sum()
        length = stocks["length"].max()
        width = stocks["width"].max()
        # Sides prove something only of true rectangles that lie square to the sheet.
        rectangles = lines[(lines["drawn"] == 0) & (problem.terms["rotation_step"] % 90 == 0)]
        sheets = max(fewest_sheets(rectangles, length, width), math.ceil(area / (length * width) - 1e-9))

        # A sheet is paid whole but for the value of its remnant, and that share is paid for the length in use.
        whole_sheets = max(_area_price(stocks, stocks["area"], area), sheets * stocks["cost"].min())
        full_areas = stocks["width"] * np.maximum(stocks["length"], stocks["full_length"])
        total += (1 - remnant_value) * whole_sheets + remnant_value * _area_price(stocks, full_areas, area)

        able = problem.can_cut[of_material] & problem.can_hold[problem.stocks["material"] == material].any(axis=0)
        piece_cost = np.where(able, problem.cut_s[of_material] * problem.lasers["rate"], np.inf).min(axis=1)
        lasers = problem.lasers[able.any(axis=0)]
        total += (piece_cost * lines["count"]).sum() + sheets * (lasers["rate"] * lasers["change_s"]).min()
    return float(total)


def _last_first_delivery(problem: Problem) -> float:
    """Return the moment by which some sheet of every material that is to be cut has been delivered."""
    stocks = problem.stocks[problem.stocks["overflow"] == 0]
    materials = np.unique(problem.lines["material"][problem.lines["count"] > 0])
    return max((stocks["release"][stocks["material"] == material].min() for material in materials), default=0.0)


def _area_price(stocks: Records, sheet_areas: Floats, area: float) -> float:
    """Return the least price of an area, if sheets had these areas and could be bought in part."""
    price = 0.0
    for i in np.argsort(stocks["cost"] / sheet_areas):
        taken = min(area, sheet_areas[i] * stocks["on_hand"][i])
        price += taken * stocks["cost"][i] / sheet_areas[i]
        area -= taken
    return price


def _earliest_end(problem: Problem, machines: Records, seconds: float) -> float:
    """Return a moment before which these machines together cannot have worked for so many seconds."""
    first_windows, machine_counts = np.unique(machines["first_window"], return_counts=True)
    calendars = [windows_from(problem, first) for first in first_windows]
    too_early = 0.0
    late_enough = 1e9
    for _ in range(45):  # Bisection, to well under a millisecond.
        moment = (too_early + late_enough) / 2
        worked = 0.0
        for windows, machine_count in zip(calendars, machine_counts, strict=True):
            i = np.searchsorted(windows["opens"], moment, "right") - 1
            if i >= 0:
                in_window = min(moment, windows["closes"][i]) - windows["opens"][i]
                worked += machine_count * (windows["before"][i] + in_window)
        if worked < seconds - 1e-3:
            too_early = moment
        else:
            late_enough = moment
    return too_early
