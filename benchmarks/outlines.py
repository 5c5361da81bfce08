"""True shapes in the joint search, on synthetic plants whose sheet parts all have drawings.

python -m benchmarks.outlines compare [SECONDS]    boxes against outlines, on 200 lines, by the median of three seeds
python -m benchmarks.outlines large [SECONDS]      time and memory of the whole command, on 2,000 lines
"""

import math
import os
import random
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import ezdxf
import polars as pl

import shopplan
from benchmarks.command import measured
from shopplan.sample import generate

Ring = list[tuple[float, float, float]]
"""The `x`, `y` and bulge of each vertex."""
Drawer = Callable[[float, float, random.Random], list[Ring]]
"""Draws a part's outer contour and holes so that they fill a box of some length and width."""

SEEDS = 3
QUARTER_CIRCLE = math.tan(math.pi / 8)
"""The bulge of such an arc."""


def straight(*points: tuple[float, float]) -> Ring:
    return [(x, y, 0.0) for x, y in points]


def notched(length: float, width: float, rng: random.Random) -> list[Ring]:
    """A tray's blank: a rectangle with a small square taken out of each corner."""
    notch = min(length, width) * rng.uniform(0.03, 0.14)
    right = length - notch
    top = width - notch
    lower = (0, notch), (notch, notch), (notch, 0), (right, 0), (right, notch), (length, notch)
    upper = (length, top), (right, top), (right, width), (notch, width), (notch, top), (0, top)
    return [straight(*lower, *upper)]


def gusset(length: float, width: float, rng: random.Random) -> list[Ring]:
    tip = min(length, width) * rng.uniform(0.05, 0.3)
    return [straight((0, 0), (length, 0), (length, tip), (tip, width), (0, width))]


def bracket(length: float, width: float, rng: random.Random) -> list[Ring]:
    """An angle with a round inner corner."""
    leg = min(length, width) * rng.uniform(0.25, 0.5)
    radius = leg / 2
    outer = straight((0, 0), (length, 0), (length, leg))
    return [[*outer, (leg + radius, leg, -QUARTER_CIRCLE), *straight((leg, leg + radius), (leg, width), (0, width))]]


def frame(length: float, width: float, rng: random.Random) -> list[Ring]:
    """A plate with round ends, and a window of the same shape."""
    rim = min(length, width) * rng.uniform(0.12, 0.25)

    def rounded(inset: float) -> Ring:
        radius = min(length, width) * 0.45 - inset
        left, bottom, right, top = inset, inset, length - inset, width - inset
        arc_starts = (right - radius, bottom), (right, top - radius), (left + radius, top), (left, bottom + radius)
        arc_ends = (right, bottom + radius), (right - radius, top), (left, top - radius), (left + radius, bottom)
        arcs = zip(arc_starts, arc_ends, strict=True)
        return [vertex for start, end in arcs for vertex in ((*start, QUARTER_CIRCLE), (*end, 0.0))]

    return [rounded(0.0), rounded(rim)]


MIXES: dict[str, list[Drawer]] = {"nearly rectangular": [notched], "mixed": [notched, notched, gusset, bracket, frame]}


def drawn_plant(folder: Path, lines: int, drawers: list[Drawer], shapes: str) -> Path:
    """Write a synthetic plant, with a drawing for each part."""
    generate(folder, lines=lines)
    rng = random.Random(0)
    (folder / "drawings").mkdir()
    parts = pl.read_csv(folder / "parts.csv")
    for part, length, width in parts.select("part_id", "length", "width").iter_rows():
        document = ezdxf.new(units=4)  # Millimetres.
        for ring in rng.choice(drawers)(length, width, rng):
            document.modelspace().add_lwpolyline(ring, format="xyb", close=True)
        document.saveas(folder / "drawings" / f"{part}.dxf")
    parts.drop("area", "cut_length", "pierces").write_csv(folder / "parts.csv")
    with (folder / "plant.toml").open("a") as settings:
        settings.write(f'\n[nesting]\nshapes = "{shapes}"\n')
    return folder


def compare(scratch: Path, seconds: float) -> None:
    print("| Parts | Boxes | Outlines | Conventional, by outlines |\n|---|---|---|---|")
    for name, drawers in MIXES.items():
        runs = []
        for shapes in ("box", "outline"):
            folder = drawn_plant(scratch / f"{name} {shapes}", 200, drawers, shapes)
            db = folder / "plans.duckdb"
            for seed in range(SEEDS):
                shopplan.plan(folder, db, seconds=seconds, seed=seed, direct=True)
            runs.append(shopplan.query("select median(cost), median(conventional_cost) from plan.runs", db).row(0))
        (by_box, _), (by_outline, conventional) = runs
        print(f"| {name} | {by_box:,.0f} | {by_outline:,.0f} ({by_outline / by_box - 1:+.1%}) | {conventional:,.0f} |")


def large(scratch: Path, seconds: float) -> None:
    folder = drawn_plant(scratch / "plant", 2_000, MIXES["mixed"], "outline")
    db = scratch / "plans.duckdb"
    os.environ["SHOPPLAN_CACHE"] = str(scratch / "cache")  # Every drawing is new.
    usage = measured("plan", folder, "--db", db, "--direct", "--seconds", seconds)
    print(f"{usage.seconds:.0f} s in all, {usage.peak_megabytes:,.0f} MB at the peak")
    for stage, taken, cost in shopplan.query("select stage, seconds, cost from plan.stages", db).iter_rows():
        print(f"{stage:20} {taken:6.1f} s" + (f" {cost:12,.0f}" if cost else ""))


if __name__ == "__main__":
    benchmark, default_seconds = (large, 120.0) if sys.argv[1:2] == ["large"] else (compare, 20.0)
    with tempfile.TemporaryDirectory() as temporary:
        benchmark(Path(temporary), float(sys.argv[2]) if len(sys.argv) > 2 else default_seconds)
