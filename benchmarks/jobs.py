"""The first plan of synthetic plants of assemblies, each of about five components and four steps.

python -m benchmarks.jobs [ASSEMBLIES ...]
"""

import sys
import tempfile
from pathlib import Path

import shopplan
from benchmarks.command import measured
from shopplan.sample import generate

SIZES = 200, 2_000
PLANNING = """
    SELECT sum(seconds) FROM plan.stages WHERE stage NOT IN ('ingest', 'validate', 'warm_up', 'verify', 'publish')"""


def first_plan(scratch: Path, assemblies: int) -> str:
    """Run the whole command with no time to search, and return a row of the table."""
    folder = generate(scratch / str(assemblies), lines=0, assemblies=assemblies)
    db = scratch / f"{assemblies}.duckdb"
    usage = measured("plan", folder, "--db", db, "--direct", "--seconds", 0.001)
    components = shopplan.query("SELECT count(*) FROM plan.component_lines", db).item()
    operations = shopplan.query("SELECT count(*) FROM plan.operations", db).item()
    planning = shopplan.query(PLANNING, db).item()
    sizes = f"{assemblies:,} | {components:,} | {operations:,}"
    return f"| {sizes} | {usage.seconds:.1f} s | {planning:.2f} s | {usage.peak_megabytes:,.0f} MB |"


if __name__ == "__main__":
    print("| Assemblies | Component lines | Operations | Whole command | Planning stages | Peak memory |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for size in map(int, sys.argv[1:] or SIZES):
            print(first_plan(Path(scratch), size), flush=True)
