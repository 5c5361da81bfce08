"""Synthetic brake layouts, and which of them can bend which part."""

import itertools
from random import Random
from typing import NamedTuple

from shopplan.sample.shapes import Row, Rows

BED_LENGTH = 4100
FAMILY_SIZE = 24
"""Only layouts of one family share tools and parts, so the tables grow linearly."""
WIDTHS = (50, 100, 200, 300, 415, 600, 835, 1250, 1670, 3000)
WIDTH_WEIGHTS = (2, 3, 4, 4, 4, 4, 3, 2, 1, 0.5)
PROFILES = ("straight", "straight", "gooseneck", "acute")
MOST_CLEARANCE = 100


class Station(NamedTuple):
    width: int
    profile: str

    @property
    def mount_s(self) -> int:
        return 45 + self.width // 12


Family = dict[str, list[Station]]


def families(random: Random, die: int, layouts: int) -> list[Family]:
    names = [f"V{die}-{number:02}" for number in range(1, layouts + 1)]
    count = -(-layouts // FAMILY_SIZE)
    return [{name: _layout(random) for name in names[first::count]} for first in range(count)]


def _layout(random: Random) -> list[Station]:
    stations: list[Station] = []
    for width in random.choices(WIDTHS, WIDTH_WEIGHTS, k=random.randint(2, 6)):
        station = Station(width, random.choice(PROFILES))
        needed = sum(other.width + MOST_CLEARANCE for other in (*stations, station)) + MOST_CLEARANCE
        if station not in stations and needed <= BED_LENGTH:
            stations.append(station)
    return sorted(stations, reverse=True)


def add_family(random: Random, tables: Rows, die: int, family: Family) -> None:
    for name, stations in family.items():
        mount_s = 60 + sum(station.mount_s for station in stations)
        tables["layouts"].append({"layout_id": name, "mount_s": mount_s, "unmount_s": mount_s // 2})
        for number, (width, profile) in enumerate(stations, 1):
            left, right = (random.randrange(20, MOST_CLEARANCE + 1, 10) for _ in range(2))
            sizes = {"width": width, "clear_left": left, "clear_right": right}
            tables["stations"].append(
                {"layout_id": name, "station_id": f"S{number}", **sizes, "tool": f"{profile} V{die}"}
            )
    for (old, before), (new, after) in itertools.permutations(family.items(), 2):
        off = sum(station.mount_s // 2 for station in before if station not in after)
        on = sum(15 if station in before else station.mount_s for station in after)
        tables["changeovers"].append({"from_layout": old, "to_layout": new, "setup_s": 40 + off + on})


def add_bends(random: Random, tables: Rows, part: Row, family: Family) -> float:
    """Give a part bends that one layout can make, and up to three more layouts that can too. Returns their time."""
    home = random.choice(list(family))
    bends = [
        Station(min(station.width, random.choice((part["length"], part["width"]))), station.profile)
        for station in random.choices(family[home], k=random.choice((1, 2, 2, 3, 4, 4, 6)))
    ]
    seconds = 6 + len(bends) * (7 + part["length"] / 110)
    others = [name for name in family if name != home]
    random.shuffle(others)
    able = ((name, steps) for name in (home, *others) if (steps := _steps(bends, family[name])))
    for name, steps in itertools.islice(able, random.randint(2, 4)):
        ids = {"part_id": part["part_id"], "layout_id": name}
        tables["part_layouts"].append(ids | {"bend_s": round(seconds * random.uniform(0.95, 1.25), 1)})
        tables["bends"] += [ids | {"step": step, "station_id": f"S{at}"} for step, at in enumerate(steps, 1)]
    return float(seconds)


def _steps(bends: list[Station], stations: list[Station]) -> list[int] | None:
    """The number of the narrowest station that makes each bend."""
    steps = []
    for bend in bends:
        able = [n for n, station in enumerate(stations, 1) if station.profile == bend.profile and station >= bend]
        if not able:
            return None
        steps.append(able[-1])
    return steps
