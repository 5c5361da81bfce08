"""Estimates of mounting, changing over and bending."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from shopplan.schemas.settings.drawings import Bending
from shopplan.solvers.layouts.cabinet import Layout, Station

NEIGHBOURS = 80
"""Changeovers are listed to so many layouts from each, or the table would grow with the square."""


@dataclass(frozen=True)
class Times:
    rates: Bending

    def station_s(self, station: Station) -> float:
        return self.rates.station_s + self.rates.segment_s * (len(station.punch_segments) + len(station.die_segments))

    def mount_s(self, layout: Layout) -> float:
        return self.rates.setup_s + sum(map(self.station_s, layout))

    def unmount_s(self, layout: Layout) -> float:
        return self.rates.unmount_share * sum(map(self.station_s, layout))

    def bend_s(self, stands: Sequence[int], square_metres: float, layout_metres: float) -> float:
        """One piece, whose bends are made at these stations. Two random points of a length lie a third of it apart."""
        rates, changes = self.rates, sum(a != b for a, b in pairwise(stands))
        stroke = rates.stroke_s + rates.stroke_s_per_m2 * square_metres
        return rates.handling_s + len(stands) * stroke + changes * rates.walk_s_per_m * layout_metres / 3

    def savings(self, layouts: Sequence[Layout]) -> Iterator[tuple[int, int, float]]:
        """What a change from one layout to another saves by the stations that stay. Ties favour earlier layouts."""
        users = defaultdict(list)
        for index, layout in enumerate(layouts):
            for station in layout:
                users[station].append(index)
        indices = {station: np.array(members) for station, members in users.items()}
        for index, layout in enumerate(layouts):
            saved = np.zeros(len(layouts))
            for station in dict.fromkeys(layout):
                saved[indices[station]] += max(
                    0, self.station_s(station) * (1 + self.rates.unmount_share) - self.rates.stay_s
                )
            saved[index] = 0
            others = np.flatnonzero(saved)
            for other in others[np.argsort(-saved[others], kind="stable")[:NEIGHBOURS]].tolist():
                yield index, other, float(saved[other])
