"""The sheet search on synthetic plants, beside its rivals and at growing sizes.

python -m benchmarks.sheets rivals [SECONDS]
python -m benchmarks.sheets scaling
"""

import sys
import tempfile
from pathlib import Path

import shopplan
from benchmarks.command import measured
from benchmarks.paper_pipeline import paper_pipeline, with_ortools, with_pyvrp
from shopplan.model.shop import Shop
from shopplan.sample import generate
from shopplan.solvers.common.budget import Budget
from shopplan.solvers.sheet.starts import Starter
from shopplan.tasks.common.stage import unrecorded
from shopplan.tasks.inputs.ingest import ingest
from shopplan.tasks.inputs.reading import start_of
from shopplan.tasks.inputs.work import shop_of
from shopplan.tasks.punches.select_punches import select_punches
from shopplan.tasks.sheet.model import model_of
from shopplan.tasks.sheet.route import plan_sheets, warm_up
from shopplan.tasks.sheet.stages import assign_layouts, reserve_stock

SHAPES = "typical", "series", "panels", "tight", "scarce"
SIZES = 200, 2_000, 20_000


def starter_of(shop: Shop, left_out: dict[tuple[str, int], str], budget: Budget) -> Starter:
    """The stages that all rivals share. They plan the same lines as the search did."""
    hole_tools = select_punches(shop, budget).value["hole_tools"]
    model, admitted = reserve_stock(model_of(shop, hole_tools, left_out), budget.share(0.5)).value
    return Starter(model.problem, model.waiting(), admitted, assign_layouts(model, budget.share(0.06)).value.preferred)


def rivals(scratch: Path, seconds: float) -> None:
    print("| Plant | Lower bound | shopplan | Conventional | PyVRP | OR-Tools |\n|---|---|---|---|---|---|")
    for shape in SHAPES:
        plant = ingest(generate(scratch / shape, lines=200, shape=shape)).value
        shop = shop_of(plant, start_of(plant, None))
        ours = plan_sheets(shop, Budget.of(seconds), unrecorded)
        costs = [ours.conventional or 0.0]
        for router in (with_pyvrp, with_ortools):
            budget = Budget.of(seconds)
            costs.append(paper_pipeline(starter_of(shop, dict(ours.unplanned), budget), router, budget).cost)
        others = " | ".join(f"{cost:,.0f} ({cost / ours.cost - 1:+.1%})" for cost in costs)
        print(f"| {shape} | {ours.bound:,.0f} | {ours.cost:,.0f} | {others} |", flush=True)


def scaling(scratch: Path) -> None:
    """The whole command with no time to search, so that it publishes its first plan."""
    print("| Lines | Pieces | Planning stages | Whole command | Peak memory |\n|---|---|---|---|---|")
    for lines in SIZES:
        folder, db = generate(scratch / str(lines), lines=lines), scratch / f"{lines}.duckdb"
        usage = measured("plan", folder, "--db", db, "--direct", "--seconds", 0.001)
        pieces = shopplan.query("select count(*) from plan.placements", db).item()
        stages = "select sum(seconds) from plan.stages where stage not in ('ingest', 'validate', 'warm_up', 'verify')"
        planning = shopplan.query(stages, db).item()
        times = f"{planning:.2f} s | {usage.seconds:.1f} s"
        print(f"| {lines:,} | {pieces:,} | {times} | {usage.peak_megabytes:,.0f} MB |", flush=True)


if __name__ == "__main__":
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        if sys.argv[1:2] == ["scaling"]:
            scaling(Path(folder))
        else:
            rivals(Path(folder), float(sys.argv[2]) if len(sys.argv) > 2 else 10.0)
