"""Compare the material of a week of nightly plans with that of one plan: python -m benchmarks.rolling_week

The orders of a synthetic plant arrive over five days. The floor of the tests carries out each night's plan.
The one plan knows all the orders from the start, and may begin none before it arrives.
"""

import argparse
import tempfile
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from typing import NamedTuple

import polars as pl

from shopplan.model.plant import Plant
from shopplan.sample import generate
from shopplan.tasks.inputs.ingest import ingest
from shopplan.tasks.inputs.work import work_to_plan
from shopplan.tasks.replan.stages import carry_night
from tests.floor.crew import Crew
from tests.in_memory import planned

DAYS = 5
NOTICE_DAYS = (2, 7)
"""An order is due between so many days after it arrives."""
FOR_GOOD = timedelta(days=60)


def week_of(lines: int, seed: int) -> tuple[Plant, list[datetime]]:
    """Return a plant whose orders are each released on one of five nights, and those nights."""
    with tempfile.TemporaryDirectory() as folder:
        plant = ingest(generate(Path(folder, "plant"), lines=lines, seed=seed)).value
    assert plant.settings.start is not None
    monday = plant.settings.start.replace(hour=5, minute=0, tzinfo=plant.zone)
    nights = [(monday + timedelta(days=day)).astimezone(UTC) for day in range(DAYS)]
    random = Random(seed)
    names = plant.orders["order_id"].unique(maintain_order=True)
    release = {name: nights[place % DAYS] for place, name in enumerate(names)}
    due = {name: release[name] + timedelta(days=random.randint(*NOTICE_DAYS), hours=12) for name in names}
    orders = plant.orders.with_columns(
        pl.Series(column, [times[name] for name in plant.orders["order_id"]]).cast(plant.orders.schema[column])
        for column, times in (("release", release), ("due", due))
    ).with_columns(already_cut=pl.lit(0, pl.Int64))
    return plant.with_tables(orders=orders), nights


class Week(NamedTuple):
    """What has come of a way of planning."""

    material: float
    """The price of the sheets, less the value of their remnants."""
    late_lines: int


def lived(plant: Plant, nights: list[datetime], iterations: int) -> Week:
    """Plan on each of the nights, with the orders that are known by the next, and have the floor follow the plans."""
    crew = Crew(plant)
    run = None
    late = set()
    for night, following in zip(nights, [*nights[1:], nights[-1] + FOR_GOOD], strict=True):
        known = plant.with_tables(orders=plant.orders.filter(pl.col("release") < following))
        shop = work_to_plan(known, night) if run is None else carry_night(run, known, night)
        run = planned(shop.value, iterations)
        crew.work(run, night, following)
        late.update(run.tables["order_status"].filter(status="late").select("order_id", "line").rows())
    assert all(item.made == item.wanted for item in crew.books.items.values()), "the floor did not make the orders"
    return Week(material=crew.books.material_cost, late_lines=len(late))


def with_settings(plant: Plant, section: str, **values: object) -> Plant:
    changed = getattr(plant.settings, section).model_copy(update=values)
    return replace(plant, settings=plant.settings.model_copy(update={section: changed}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=200)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--iterations", type=int, default=150, help="for each plan")
    parser.add_argument("--horizon-days", type=float, default=2)
    arguments = parser.parse_args()
    weeks: dict[str, list[Week]] = defaultdict(list)
    for seed in range(arguments.seeds):
        listed, nights = week_of(arguments.lines, seed)
        kept = with_settings(listed, "replanning", remnants="kept")
        filled = with_settings(kept, "planning", horizon_days=arguments.horizon_days, fill_days=NOTICE_DAYS[1] + 1)
        # Deferred lines are made on the nights after the last order has come.
        longer = nights + [nights[-1] + timedelta(days=day) for day in range(1, NOTICE_DAYS[1] + 1)]
        weeks["one plan"].append(lived(kept, nights[:1], arguments.iterations))
        weeks["remnants listed"].append(lived(listed, nights, arguments.iterations))
        weeks["remnants kept"].append(lived(kept, nights, arguments.iterations))
        weeks["kept, horizon_days and fill_days"].append(lived(filled, longer, arguments.iterations))
    least = [week.material for week in weeks["one plan"]]
    print("| Planning | Material | More | By seed | Late lines |\n|---|---|---|---|---|")
    for name, results in weeks.items():
        total = sum(week.material for week in results)
        by_seed = ", ".join(f"{100 * (week.material / one - 1):.1f}" for week, one in zip(results, least, strict=True))
        late = sum(week.late_lines for week in results)
        print(f"| {name} | {total:,.0f} | {total / sum(least) - 1:.1%} | {by_seed} | {late} |")


if __name__ == "__main__":
    main()
