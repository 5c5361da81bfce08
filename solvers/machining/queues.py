"""Queues of batches from Python: time them, price them, and fill them by due date."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from shopplan.solvers.machining.floor import AT_ONCE, Batch, Floor, Queues
from shopplan.solvers.machining.moves import anneal, walk_from
from shopplan.solvers.machining.timing import BATCH, QUEUE, Board, Easing


class Booking(NamedTuple):
    """A batch with its times on the clock, and the windows that it works in."""

    machine: int
    lot: int
    pieces: int
    start: float
    end: float
    windows: range


def board_of(floor: Floor, queues: Queues) -> Board:
    rows, room = 2 * len(queues), len(floor.lots) + max(len(floor.lots), *map(len, queues)) + 16
    shifts = max(floor.held.shape[1], floor.windows["shift"].max() + 1)
    board = Board(
        np.zeros((rows, room), BATCH),
        np.zeros(rows, QUEUE),
        np.zeros((rows, room), np.int64),
        np.arange(0, rows, 2),
        np.zeros((shifts, floor.tools.shape[1]), np.uint64),
        np.full(len(floor.lots), -1.0),
    )
    for row, queue in zip(board.row, queues, strict=True):
        board.queues["length"][row] = len(queue)
        for name in Batch._fields:
            board.batches[name][row, : len(queue)] = [getattr(batch, name) for batch in queue]
    return board


def _timer(floor: Floor, board: Board) -> Callable[[], float]:
    """Times the board and returns its cost. Going through the search's entry saves compiling a second one."""
    all_of = floor, board, walk_from(board, math.inf, 0)
    return lambda: anneal(all_of, Easing(), 0.0, 0)[0]


def search_cost(floor: Floor, queues: Queues) -> float:
    """What the search minimises; infinite for queues that cannot be run."""
    return _timer(floor, board_of(floor, queues))()


def plan_cost(floor: Floor, queues: Queues) -> float:
    """The same without the prices that only steer the search."""
    prices = floor.prices.copy()
    prices["tie"] = prices["delay_rate"] = prices["delay_line"] = 0.0
    return search_cost(floor._replace(prices=prices), queues)


def bookings(floor: Floor, queues: Queues) -> list[Booking]:
    """By machine, and then by time."""
    board = board_of(floor, queues)
    if _timer(floor, board)() == math.inf:
        raise ValueError("these queues cannot be run")
    return [
        Booking(machine, lot, pieces, start, end, range(first, last + 1))
        for machine, queue in enumerate(queues)
        for lot, _, pieces, start, end, first, last in board.batches[2 * machine, : len(queue)].tolist()
    ]


def dispatch(floor: Floor, queues: Queues, batches: Iterable[Batch]) -> tuple[Queues, list[int]]:
    """Append each batch to the machine that would end it first. Also returns the lots that found no room."""
    filled, board, left_out = [list(queue) for queue in queues], board_of(floor, queues), []
    cost = _timer(floor, board)
    cost()
    for batch in batches:
        fits = floor.fits[batch.lot]
        window = floor.windows[fits["window"]]
        ready = window["opens"] + fits["ready"] - window["before"]
        ends = np.maximum(board.queues["end"][board.row], ready) + batch.pieces * fits["piece_s"]
        for machine in np.lexsort((fits["price"], ends)):
            row, length = board.row[machine], len(filled[machine])
            board.batches[row, length] = batch.lot, AT_ONCE, batch.pieces, 0, 0, 0, 0
            board.queues["length"][row] = length + 1
            if cost() < math.inf:
                filled[machine].append(batch)
                break
            board.queues["length"][row] = length
        else:
            left_out.append(batch.lot)
    return filled, left_out
