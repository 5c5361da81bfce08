"""The loading problem as arrays: lots, workstations, their working time and their magazines."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
ToolSets = NDArray[np.uint64]
"""Sets of tools as bits, 64 to a word along the last axis."""

WINDOW = np.dtype(
    [
        ("opens", "f8"),  # on the clock
        ("before", "f8"),  # working seconds before it opens
        ("after", "f8"),  # and when it closes
        ("shift", "i4"),  # numbered as they first appear; -1 in the window that ends each calendar
        ("next", "i4"),  # the first later window of another shift
    ]
)
LOT = np.dtype(
    [
        ("pieces", "i8"),
        ("due", "f8"),
        ("late_rate", "f8"),  # a second
        ("promised", "f8"),
        ("pinned", "i8"),  # all its pieces go to one machine
    ]
)
FIT = np.dtype(
    [
        ("piece_s", "f8"),
        ("price", "f8"),  # a piece, in machine time and cutters; infinite if the machine cannot make the lot
        ("ready", "f8"),  # in the machine's working seconds
        ("window", "i8"),  # in which it is ready
    ]
)
STATION = np.dtype([("slots", "i8"), ("endless", "i8")])
PRICES = np.dtype(
    [
        ("span", "f8"),  # a second
        ("busy_until", "f8"),  # the span of work that is kept
        ("copy", "f8"),
        ("delay_rate", "f8"),  # a second after a promise
        ("delay_line", "f8"),  # once, after the grace
        ("delay_grace", "f8"),
        ("tie", "f8"),  # of a tool loaded, a batch, and uneven workstations: only to choose among equal plans
    ]
)
UNLIMITED = 2**62

AT_ONCE, UNBROKEN, FRESH = range(3)
"""When a batch starts: at once, in the next shift if it would run into that, or in the next shift in any case."""


class Floor(NamedTuple):
    """Everything that the search reads."""

    lots: Records
    fits: Records
    """By lot and machine."""
    tools: ToolSets
    """By lot."""
    stations: Records
    windows: Records
    """All calendars, one after another."""
    held: ToolSets
    """By machine and shift: what the first few magazines hold in any case."""
    in_place: ToolSets
    """By machine: what it holds before those."""
    prices: Records
    """One record."""


class Batch(NamedTuple):
    """Pieces of a lot that a machine makes in one go."""

    lot: int
    pieces: int
    wait: int = AT_ONCE


Queues = Sequence[Sequence[Batch]]
"""Each machine's batches, in order."""


def endless_floor(tools: ToolSets, machines: int) -> Floor:
    """Machines that never close and hold any tools, and lots of one piece that cost nothing: a form to fill in."""
    lots = np.array([(1, np.inf, 0.0, np.inf, False)] * len(tools), LOT)
    stations, empty = np.array([(UNLIMITED, True)] * machines, STATION), np.zeros((machines, tools.shape[1]), np.uint64)
    windows = np.array([(0.0, 0.0, 1e12, 0, 1), (np.inf, 1e12, np.inf, -1, 1)], WINDOW)
    fits, held = np.zeros((len(tools), machines), FIT), np.stack([empty], axis=1)
    return Floor(lots, fits, tools, stations, windows, held, empty, np.zeros(1, PRICES))


def tool_sets(sets: Iterable[Iterable[int]], tools: int) -> ToolSets:
    listed = [list(members) for members in sets]
    bits = np.zeros((len(listed), 64 * (tools // 64 + 1)), bool)
    for row, members in enumerate(listed):
        bits[row, members] = True
    return np.packbits(bits, axis=1, bitorder="little").view(np.uint64)


def members(tools: ToolSets) -> frozenset[int]:
    return frozenset(np.flatnonzero(np.unpackbits(tools.view(np.uint8), bitorder="little")).tolist())
