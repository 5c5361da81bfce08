"""What a rack or carousel holds before a run, what of it must stay, and its rows in the plan."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import polars as pl

from shopplan.frames import Tables, schema_of
from shopplan.schemas import OUTPUTS
from shopplan.solvers.punching.sizes import Fits, tools_for
from shopplan.tasks.shop import Shop

HoleKey = tuple[str, int]


@dataclass(frozen=True)
class Tooling:
    """How one machine is tooled."""

    rack: Mapping[int, str] = field(default_factory=dict)
    hole_tools: Mapping[HoleKey, str] = field(default_factory=dict)
    passes: Mapping[tuple[str, str], int] = field(default_factory=dict)
    """The pass of each part and tool."""


def loaded_rack(shop: Shop, machine: str) -> dict[int, str]:
    """The tool at each position, by the earlier plan or else by `loaded_punches`."""
    return _rack(shop.carry.previous["racks"], machine) or _rack(shop.plant["loaded_punches"], machine)


def kept_tooling(shop: Shop, machine: str) -> Tooling:
    """The rows that a machine's kept work rests on."""
    kept, here = shop.carry.kept, pl.col("machine_id") == machine
    holes = kept["hole_tools"].filter(here).select("part_id", "hole_no", "tool_id")
    passes = kept["passes"].filter(here).select("part_id", "tool_id", "pass_no")
    return Tooling(
        _rack(kept["racks"], machine),
        {(part, number): tool for part, number, tool in holes.iter_rows()},
        {(part, tool): number for part, tool, number in passes.iter_rows()},
    )


def begun_parts(shop: Shop, machine: str) -> set[str]:
    """The parts of a machine's kept work. Their times are on record, so their holes are made as before."""
    kept, line = shop.carry.kept, ["order_id", "line"]
    operations = kept["operations"].filter(pl.col("machine_id") == machine)
    cut = kept["placements"].join(operations, on="sheet_no", how="semi")
    lines = pl.concat([operations.select(line), cut.select(line)])
    parts = shop.plant["orders"].join(lines, on=line, how="semi")["part_id"]
    return {*parts, *kept["hole_tools"].filter(pl.col("machine_id") == machine)["part_id"]}


def outdated_parts(kept: Tooling, holes: pl.DataFrame, fits: Fits, names: list[str]) -> set[str]:
    """The parts among `holes` with a kept tool that no longer fits, since their drawing or the catalog has changed."""
    fitting: dict[str, dict[int, set[str]]] = defaultdict(dict)
    for row, (part, number) in enumerate(holes.select("part_id", "hole_no").iter_rows()):
        fitting[part][number] = {names[tool] for tool in tools_for(fits, row)}
    return {
        part
        for (part, number), tool in kept.hole_tools.items()
        if part in fitting and tool not in fitting[part].get(number, ())
    }


def usable(rack: Mapping[int, str], slots: int, names: Iterable[str]) -> dict[int, str]:
    """A rack without the positions and tools that no longer exist, and with each tool once."""
    left, result = set(names), {}
    for position, tool in sorted(rack.items()):
        if position <= slots and tool in left:
            result[position] = tool
            left.remove(tool)
    return result


def tooling_tables(shop: Shop, toolings: Mapping[str, Tooling]) -> Tables:
    """`racks`, `hole_tools`, `passes` and `rack_changes`."""
    rows: dict[str, list[tuple[object, ...]]] = {"racks": [], "hole_tools": [], "passes": [], "rack_changes": []}
    for machine, tooling in toolings.items():
        old, new = loaded_rack(shop, machine), tooling.rack
        rows["racks"] += [(machine, *entry) for entry in sorted(new.items())]
        rows["hole_tools"] += [(machine, *hole, tool) for hole, tool in sorted(tooling.hole_tools.items())]
        rows["passes"] += sorted((machine, part, number, tool) for (part, tool), number in tooling.passes.items())
        changed = [position for position in sorted({*old, *new}) if old.get(position) != new.get(position)]
        rows["rack_changes"] += [(machine, position, old.get(position), new.get(position)) for position in changed]
    return {name: pl.DataFrame(found, schema=schema_of(OUTPUTS[name]), orient="row") for name, found in rows.items()}


def _rack(racks: pl.DataFrame, machine: str) -> dict[int, str]:
    return dict(racks.filter(pl.col("machine_id") == machine).select("position", "tool_id").iter_rows())
