"""Where stations stand on a bed, and how far the operator walks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise, permutations, product

import numpy as np
from numpy.typing import NDArray

from shopplan.model.operations import OperationKind
from shopplan.tasks.verify.review import LENGTH_SLACK, Review, Row, grouped, line_of, pieces_of

ALL_ORDERS_UP_TO = 7
"""With more stations, the walk is compared only with the orders that are one swap or move away."""
SHORTEST_UP_TO = 20

Trips = dict[tuple[str, str], int]


def check_stations(review: Review) -> None:
    stations = grouped(review.plant.stations, "layout_id")
    placed = grouped(review.tables["stations"], "machine_id", "layout_id")
    fixed = set(review.kept["stations"].select("machine_id", "layout_id").rows())
    for (brake, layout), trips in _trips(review).items():
        centres = {row["station_id"]: row["position"] for row in placed.get((brake, layout), ())}
        if len(centres) < len(stations.get(layout, ())):
            review.fault(f"{layout} on {brake}: a station has no position")
        elif centres:
            walk = sum(count * abs(centres[a] - centres[b]) for (a, b), count in trips.items())
            review.sums["walk"] += walk
            is_fixed = (brake, layout) in fixed
            if not (is_fixed and review.revised):
                bed = _Bed(stations[layout], review.machines[brake]["bed_length"], review.settings.brakes.centre_widest)
                problem = bed.misplaced(centres) or (None if is_fixed else bed.longer_than_needed(centres, trips, walk))
                if problem:
                    review.fault(f"{layout} on {brake}: {problem}")


def _trips(review: Review) -> dict[tuple[str, str | None], Trips]:
    """For each layout used on a brake, how often the operator goes from one station to another."""
    paths = review.plant.bends.sort("step").group_by("part_id", "layout_id").agg("station_id")
    visited = {(part, layout): path for part, layout, path in paths.iter_rows()}
    pieces: dict[tuple[str, str | None, str], int] = defaultdict(int)
    for bend in filter(review.is_judged, review.of_kind(OperationKind.BEND)):
        pieces[bend.machine_id, bend.layout_id, review.orders[line_of(bend)]["part_id"]] += pieces_of(bend)
    trips: dict[tuple[str, str | None], Trips] = defaultdict(lambda: defaultdict(int))
    for (brake, layout, part), count in pieces.items():
        between = trips[brake, layout]
        for trip in pairwise(visited.get((part, layout), ())):
            between[trip] += count
    return trips


class _Bed:
    """One layout's stations, numbered from the widest down, on one brake."""

    def __init__(self, stations: list[Row], length: float | None, centre_widest: int) -> None:
        ranked = sorted(stations, key=lambda station: -station["width"])
        self.names = [station["station_id"] for station in ranked]
        self.width, self.left, self.right = (
            np.array([station[column] for station in ranked]) for column in ("width", "clear_left", "clear_right")
        )
        self.apart = (self.width[:, None] + self.width) / 2 + np.maximum(self.right[:, None], self.left)
        """The least distance between the centres of a left and a right neighbour."""
        self.length = np.inf if length is None else length
        self.central = tuple(self.width[:centre_widest].tolist())

    def _order(self, centres: dict[str, float]) -> list[int]:
        return sorted(range(len(self.names)), key=lambda station: centres[self.names[station]])

    def misplaced(self, centres: dict[str, float]) -> str | None:
        order = self._order(centres)
        at = [centres[self.names[station]] for station in order]
        first = order[0]
        last = order[-1]
        for place in range(1, len(order)):
            if at[place] - at[place - 1] < self.apart[order[place - 1], order[place]] - LENGTH_SLACK:
                return "stations stand too close"
        low = at[0] - self.width[first] / 2 - self.left[first]
        high = at[-1] + self.width[last] / 2 + self.right[last]
        if low < -LENGTH_SLACK or high > self.length + LENGTH_SLACK:
            return "the stations and their clearances do not lie on the bed"
        return None if _is_centred(order, self.central) else "the widest stations do not stand in the middle"

    def longer_than_needed(self, centres: dict[str, float], trips: Trips, walk: float) -> str | None:
        size = len(self.names)
        if size > SHORTEST_UP_TO or not walk:
            return None
        ranks = tuple(sorted(self.central).index(width) for width in self.central)
        if size <= ALL_ORDERS_UP_TO:
            at = self._centres(_all_orders(size, ranks))
        else:
            order = np.array(self._order(centres))
            places = np.argsort(order)[: len(self.central)]
            at = self._centres(order[_neighbours(size, tuple(places.tolist()), ranks)])
        a, b = (np.array([self.names.index(trip[end]) for trip in trips]) for end in (0, 1))
        shortest = (np.abs(at[:, a] - at[:, b]) @ np.array(list(trips.values()))).min(initial=walk)
        if walk > shortest + size * LENGTH_SLACK * sum(trips.values()):
            return f"the operator walks {walk:g}, where {shortest:g} is possible"
        return None

    def _centres(self, orders: NDArray[np.int64]) -> NDArray[np.float64]:
        """Return a row for each of the orders that fit the bed, with each station's centre."""
        along = np.zeros(orders.shape)  # The centres from left to right.
        np.cumsum(self.apart[orders[:, :-1], orders[:, 1:]], axis=1, out=along[:, 1:])
        first = orders[:, 0]
        last = orders[:, -1]
        needs = along[:, -1] + (self.width[first] + self.width[last]) / 2 + self.left[first] + self.right[last]
        at = np.empty(orders.shape)
        at[np.arange(len(orders))[:, None], orders] = along
        return np.asarray(at[needs <= self.length])


def _is_centred(order: Sequence[int], central: Sequence[float]) -> bool:
    """Whether the first stations, whose widths are `central`, stand in the middle and fall away from the widest."""
    places = [place for place, station in enumerate(order) if station < len(central)]
    if not places:
        return True
    widths = [central[order[place]] for place in places]
    peak = widths.index(max(widths))
    return (
        places[-1] - places[0] == len(places) - 1
        and abs(places[0] - (len(order) - 1 - places[-1])) <= 1
        and widths[:peak] == sorted(widths[:peak])
        and widths[peak:] == sorted(widths[peak:], reverse=True)
    )


@cache
def _all_orders(size: int, central: tuple[int, ...]) -> NDArray[np.int64]:
    return np.array([order for order in permutations(range(size)) if _is_centred(order, central)])


@cache
def _neighbours(size: int, central_places: tuple[int, ...], central: tuple[int, ...]) -> NDArray[np.int64]:
    """Return the ways to reorder places by one swap or move that keep the widest stations in the middle."""
    station_at = [central_places.index(place) if place in central_places else size for place in range(size)]
    ways = _swaps_and_moves(list(range(size)))
    return np.array([way for way in ways if _is_centred([station_at[place] for place in way], central)])


def _swaps_and_moves(order: list[int]) -> Iterator[list[int]]:
    for i, j in product(range(len(order)), repeat=2):
        moved = list(order)
        swapped = list(order)
        moved.insert(j, moved.pop(i))
        swapped[i], swapped[j] = order[j], order[i]
        yield moved
        yield swapped
