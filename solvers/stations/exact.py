"""The best order of a few stations, by dynamic programming over sets.

Stations stand as close as they may, so the walk is a sum over neighbours: their distance, times the moves between
the stations up to there and the rest. That depends only on the set placed so far and on its last member. The two are
a state. Sets of stations are held as bits.
"""

import math

import numpy as np
from numpy.typing import NDArray

from shopplan.solvers.common.arrays import Floats, Ints, jit
from shopplan.solvers.common.kernels import FLOAT, INT, Records, record_type, records
from shopplan.solvers.stations.bed import Bed, best_of, has_room, walk_of
from shopplan.solvers.stations.descent import descend

LABEL = record_type(
    # A label is the beginning of an order.
    walk=FLOAT,  # what it adds to the walk
    length=FLOAT,  # from the left end of the bed to the centre of its last station
    station=INT,  # its last station
    parent=INT,  # the label without that station
    sibling=INT,  # the next label of the same state, or NO_LABEL
)
NO_LABEL = -1
EMPTY_BED = 0
"""The label from which all others grow."""


def best_order(bed: Bed) -> Ints | None:
    """Return the order with the shortest walk that fits the bed, or None if none fits."""
    middle = _middle(bed)
    crossing = _crossing(bed.moves)
    walk_to_go = _to_go(bed, middle, crossing, 0.0)
    least_walk = _trace(bed, middle, crossing, walk_to_go, 0.0)
    if has_room(bed, least_walk):
        return least_walk
    shortest, length_to_go = _least_length(bed)
    if not has_room(bed, shortest):
        return None

    # Walk and length now pull apart. A good order, to begin with, lets the search drop most labels.
    best = best_of(bed, [shortest, descend(bed, shortest), descend(bed, least_walk)])
    ceiling = walk_of(bed, best) * (1 - 1e-12)
    heads = np.empty(walk_to_go.shape, dtype=np.int32)
    room = 1 << 12
    while not _within_bed(bed, middle, crossing, walk_to_go, length_to_go, ceiling, heads, records(room, LABEL), best):
        room *= 16
    return best


def shortest_order(bed: Bed) -> Ints:
    """Return the order that takes the least length of bed."""
    order, _ = _least_length(bed)
    return order


def _least_length(bed: Bed) -> tuple[Ints, Floats]:
    """Return the shortest order, and the least length that is left from each state."""
    once = np.ones(1 << len(bed.width))
    middle = _middle(bed)
    length_to_go = _to_go(bed, middle, once, 1.0)
    return _trace(bed, middle, once, length_to_go, 1.0), length_to_go


def _middle(bed: Bed) -> int:
    """Return the set of stations that must stand in the middle."""
    return sum(1 << station for station in bed.widest.tolist())


@jit
def _crossing(moves: Floats) -> Floats:
    """Return, for each set of stations, the moves between it and the rest."""
    count = len(moves)
    crossing = np.empty(1 << count)
    crossing[0] = 0.0
    for new in range(count):
        for placed in range(1 << new):
            total = crossing[placed]
            for other in range(count):
                total += -moves[new, other] if placed >> other & 1 else moves[new, other]
            crossing[placed | 1 << new] = total
    return crossing


@jit
def _allowed_next(bed: Bed, middle: int, placed: int, last: int) -> int:
    """Return the set of stations that may stand to the right of `last`.

    The widest stations stand together, with half of the others on either side. Their widths rise to the very widest
    and then fall.
    """
    count = len(bed.width)
    rest = ((1 << count) - 1) & ~placed
    if rest & middle == 0:
        return rest
    allowed = 0
    if placed & middle == 0:
        others = count - len(bed.widest)
        on_left = 0
        for station in range(count):
            on_left += placed >> station & 1
        if on_left < (others + 1) // 2:
            allowed |= rest & ~middle
        if on_left >= others // 2:
            allowed |= middle
        return allowed
    falling = placed >> bed.widest[0] & 1
    for station in bed.widest:
        if bed.width[station] <= bed.width[last] if falling else bed.width[station] >= bed.width[last]:
            allowed |= 1 << station
    return allowed & rest


@jit
def _row(placed: int, last: int) -> int:
    """Return a state's row in the tables: its set with the bit of `last` cut out, which halves the tables."""
    above = placed >> (last + 1)
    below = placed & ((1 << last) - 1)
    return above << last | below


@jit
def _to_go(bed: Bed, middle: int, weight: Floats, ends: float) -> Floats:
    """Return the least weighted distance that is left from each state.

    `weight` gives each set the weight of the step after it, and `ends` is the weight of the outer clearances.
    """
    count = len(bed.width)
    everything = (1 << count) - 1
    to_go = np.empty((1 << (count - 1), count))
    after_adding = np.empty(count)
    for placed in range(everything, 0, -1):
        for new in range(count):
            after_adding[new] = math.inf if placed >> new & 1 else to_go[_row(placed, new), new]
        for last in range(count):
            if placed >> last & 1:
                best = ends * bed.after[last] if placed == everything else math.inf
                allowed = _allowed_next(bed, middle, placed, last)
                for new in range(count):
                    cost = weight[placed] * bed.apart[last, new] + after_adding[new]
                    if cost < best and allowed >> new & 1:
                        best = cost
                to_go[_row(placed, last), last] = best
    return to_go


@jit
def _trace(bed: Bed, middle: int, weight: Floats, to_go: Floats, ends: float) -> Ints:
    """Return the order that attains `to_go`."""
    count = len(bed.width)
    order = np.empty(count, np.int64)
    placed = 0
    last = 0
    for place in range(count):
        allowed = _allowed_next(bed, middle, placed, last)
        best = -1
        least = math.inf
        for new in range(count):
            if allowed >> new & 1:
                step = weight[placed] * bed.apart[last, new] if placed else ends * bed.before[new]
                cost = step + to_go[_row(placed, new), new]
                if best < 0 or cost < least:
                    best = new
                    least = cost
        order[place] = best
        placed |= 1 << best
        last = best
    return order


@jit
def _within_bed(
    bed: Bed,
    middle: int,
    crossing: Floats,
    walk_to_go: Floats,
    length_to_go: Floats,
    ceiling: float,
    heads: NDArray[np.int32],
    labels: Records,
    best: Ints,
) -> bool:
    """Improve `best` to the optimum that fits the bed, or return False if `labels` has too little room.

    Each state keeps a chain of the labels that no other beats in both walk and length, and `heads` holds its first.
    Only orders that walk less than `ceiling` are looked for.
    """
    count = len(bed.width)
    everything = (1 << count) - 1
    heads.fill(NO_LABEL)
    labels[EMPTY_BED].sibling = NO_LABEL
    used = 1
    winner = EMPTY_BED
    for placed in range(everything):
        for last in range(count if placed else 1):
            if placed and not placed >> last & 1:
                continue
            label = heads[_row(placed, last), last] if placed else EMPTY_BED
            while label != NO_LABEL:
                allowed = _allowed_next(bed, middle, placed, last)
                for new in range(count):
                    row = _row(placed, new)
                    step = bed.apart[last, new] if placed else bed.before[new]
                    walk = labels[label].walk + crossing[placed] * step
                    length = labels[label].length + step
                    if not allowed >> new & 1 or walk + walk_to_go[row, new] >= ceiling:
                        continue
                    if length + length_to_go[row, new] > bed.length or _beaten(heads[row], new, labels, walk, length):
                        continue
                    if used == len(labels):
                        return False
                    added = labels[used]
                    added.walk = walk
                    added.length = length
                    added.station = new
                    added.parent = label
                    added.sibling = heads[row, new]
                    heads[row, new] = used
                    if placed | 1 << new == everything:
                        ceiling = walk
                        winner = used
                    used += 1
                label = labels[label].sibling
    place = count
    while winner != EMPTY_BED:
        place -= 1
        best[place] = labels[winner].station
        winner = labels[winner].parent
    return True


@jit
def _beaten(heads: NDArray[np.int32], last: int, labels: Records, walk: float, length: float) -> bool:
    """Say whether a label of a state is as good in both respects, and drop from its chain those that are no better."""
    label = heads[last]
    previous = NO_LABEL
    while label != NO_LABEL:
        known = labels[label]
        if known.walk <= walk and known.length <= length:
            return True
        if known.walk < walk or known.length < length:
            previous = label
        elif previous == NO_LABEL:
            heads[last] = known.sibling
        else:
            labels[previous].sibling = known.sibling
        label = known.sibling
    return False
