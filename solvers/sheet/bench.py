"""One search thread's settings, random numbers and scratch space."""

from typing import NamedTuple

import numpy as np

from shopplan.solvers.arrays import Floats, Ints
from shopplan.solvers.sheet.kernels import Record, Records, fields, inner, record, records
from shopplan.solvers.sheet.plan import BLOCK, Plan
from shopplan.solvers.sheet.problem import Problem

OPEN_SHEETS = 48
"""Sheets that can be filled at once."""
CHAIN_JOBS, CHAIN_OFFERS = 256, 8
"""The most jobs, and offers of each, among which layouts are chosen exactly in one move."""

DIALS = fields(
    floats="nest_heat order_heat packing ramp nest_share tour_share goal",
    ints="neighbourhood parity",
)
"""What the driver sets between slices of search.

nest_heat     the temperature of nesting moves, as a share of the material's sheet price, on top of `order_heat`
order_heat    the temperature of every move, in money
packing       the weight of `packed_price` against the true price
ramp          working seconds over which a night or a weekend is charged to the span
goal          a true cost at which to stop
parity        which free slots this thread may use, when it shares a plan
"""
STATE = fields(
    floats="guide cost best trial_guide trial_cost before",
    ints="side touched low high pool own reordered remerge changed stale unsaved",
    bits="random stamp",
)
STYLE = fields(floats="short long left many noise", ints="rows most")
SPACE = fields(floats="x0 y0 x1 y1")
OPEN = fields(floats="slope score", ints="slot spaces", bits="mask")
ITEM = fields(floats="key", ints="line count banned")
TIMES = fields(floats="start end setup_cost late", ints="before after next")
MARKS = fields(ints="own touched rank unsaved", bits="stamp")
CLOCK = fields(floats="worked now offset limit", ints="window layout sheet")
VISIT = fields(floats="gain loss", ints="place jobs", bits="stamp")
CHOICE = fields(floats="price", ints="offer")
STEP = fields(floats="seconds", ints="offer back")


class Bench(NamedTuple):
    dials: Record
    state: Record
    style: Record
    limit: Ints
    """The most sheets of each stock that this thread may have in its plan."""
    marks: Records
    touched: Ints
    unsaved: Ints
    members: Ints
    """This thread's own sheets, by material and then in order."""
    first_member: Ints
    times: Records
    """Each sheet's times in the accepted plan, and in the one on trial."""
    lasers: Records
    brakes: Records
    ready: Floats
    watched: Ints
    opened: Records
    spaces: Records
    pool: Records
    spots: Records
    visits: Records
    tour: Ints
    choices: Records
    steps: Records
    run: Ints
    spare: Ints
    tune: Floats


TUNE = np.zeros(80)
for _k, _v in {
    0: 0.15,
    1: 4,
    2: 1.5,
    3: 1.0,
    4: 0.3,
    5: 0.3,
    6: 0.3,
    7: 0.1,
    8: 3,
    9: 1.5,
    10: 0.5,
    11: 0.5,
    12: 0.25,
    13: 16,
    14: 1,
    15: 2,
    16: 0.5,
    17: 0.1,
    18: 0.2,
    19: 0.4,
    20: 0.1,
    21: 0.3,
    22: 0.05,
    23: 0.01,
    24: 0.05,
    25: 0.3,
    26: 0.4,
    27: 6,
    28: 0.5,
    29: 0.5,
    30: 0.03,
    31: 1,
    32: 1,
    33: 10,
    41: 0.1,
    42: 0.15,
    43: 0.3,
    44: 0.15,
    45: 0.4,
    46: 0.03,
    47: 0.004,
    48: 0.0003,
    49: 1,
    50: 0.6,
    51: 0.95,
    52: 0.1,
    53: 0.9,
    54: 40,
    55: 1,
    56: 4,
    57: 0,
}.items():
    TUNE[_k] = _v


def bench_for(problem: Problem, plan: Plan, seed: int = 0) -> Bench:
    slots, capacity = plan.blocks.shape
    lines, layouts = len(problem.lines), len(problem.layouts)
    marks = records(slots, MARKS)
    marks["own"] = 1

    def ints(size: int) -> Ints:
        return np.zeros(size, np.int64)

    return Bench(
        dials=record(DIALS, parity=-1, neighbourhood=-1, goal=-np.inf),
        state=record(STATE, best=np.inf, random=int(np.random.default_rng(abs(seed)).integers(1, 2**62))),
        style=record(STYLE),
        limit=np.where(problem.stocks["overflow"], 0, problem.stocks["on_hand"]).astype(np.int64),
        marks=marks,
        touched=ints(slots),
        unsaved=ints(slots),
        members=ints(slots),
        first_member=ints(len(problem.materials) + 3),
        times=records((2, slots), TIMES),
        lasers=records(len(problem.lasers), CLOCK),
        brakes=records(len(problem.brakes), CLOCK),
        ready=np.zeros(lines),
        watched=ints(lines),
        opened=records(OPEN_SHEETS, OPEN),
        spaces=records((OPEN_SHEETS, 4 * capacity + 64), SPACE),
        pool=records(2 * lines + 2, ITEM),
        spots=records(2, BLOCK),
        visits=records(layouts, VISIT),
        tour=ints(layouts + capacity + 4),
        choices=records(capacity, CHOICE),
        steps=records((CHAIN_JOBS, CHAIN_OFFERS), STEP),
        run=ints(slots),
        spare=ints(slots + layouts + capacity + 4),
        tune=TUNE,
    )


@inner
def uniform(b: Bench) -> float:
    """A random number in [0, 1), by Marsaglia's xorshift."""
    x = b.state.random
    x ^= x << 13
    x ^= (x >> 7) & 0x01FFFFFFFFFFFFFF
    x ^= x << 17
    b.state.random = x
    return float(((x >> 11) & 0x1FFFFFFFFFFFFF) * 2.0**-53)


@inner
def below(b: Bench, count: float) -> int:
    return int(uniform(b) * count)


@inner
def chance(b: Bench, share: float) -> bool:
    return uniform(b) < share


@inner
def reach(b: Bench, most: float) -> int:
    """A distance from 1 to `most`, each order of magnitude as likely as the next."""
    return int((most + 1.0) ** uniform(b))
