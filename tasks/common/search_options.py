"""How long, and where, a run searches. The commands check these options before they import anything heavy."""

import math
from dataclasses import dataclass

from shopplan.model.errors import Fault, InputError

MAX_SEED = 2**31 - 1

LINES_PER_SECOND = 20
SHORTEST_DEFAULT_S = 5
LONGEST_DEFAULT_S = 120

# A rush starts from a good plan and moves little of it, and a customer is waiting.
SHORTEST_RUSH_S = 0.75
RUSH_LINES_PER_SECOND = 2000  # Reading the earlier plan back takes about half of that second.


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """The search options of one run. A value out of range raises `InputError`, which names the option."""

    seconds: float | None = None
    """The wall-clock time of all the searches together. Without it, the time follows from the size of the plant."""
    iterations: int | None = None
    """Replaces `seconds`, for a repeatable run."""
    seed: int = 0
    dask: str | None = None
    """The address of a Dask scheduler, on which each route is searched with several seeds."""
    searches: int | None = None
    """How many seeds are searched on the cluster. Without it, there is one for each worker."""

    def __post_init__(self) -> None:
        faults = []

        def refuse(option: str, expected: str) -> None:
            faults.append(Fault(f"--{option}", f"expected {expected}", value=str(getattr(self, option))))

        if self.seconds is not None and not 0 <= self.seconds < math.inf:
            refuse("seconds", "a number, 0 or more")
        if self.iterations is not None and self.iterations < 0:
            refuse("iterations", "0 or more")
        if not 0 <= self.seed <= MAX_SEED:
            refuse("seed", f"0 to {MAX_SEED}")
        if self.searches is not None and self.searches < 1:
            refuse("searches", "1 or more")
        if self.searches is not None and self.dask is None:
            refuse("searches", "--dask with it")
        if faults:
            raise InputError(faults)

    def seconds_for(self, lines: int, is_rush: bool = False) -> float:
        """Return the search time for a plant with this many order lines. The default is a wait that planners accept."""
        if self.seconds is not None:
            return self.seconds
        if is_rush:
            return max(SHORTEST_RUSH_S, round(lines / RUSH_LINES_PER_SECOND, 1))
        by_size = round(lines / LINES_PER_SECOND)
        return float(min(LONGEST_DEFAULT_S, max(SHORTEST_DEFAULT_S, by_size)))
