"""What a run costs beyond its search: as a command, directly and through Prefect, and as one of many in a process.

python -m benchmarks.overhead [PLANT]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import shopplan
from shopplan.sample import generate

SECONDS = 2
REPEATS = 3
IN_A_ROW = 20


def beyond_search(plant: Path, folder: Path, *options: str) -> float:
    """Wall time of one `shopplan plan` into a new database, less its budget."""
    db = Path(tempfile.mkdtemp(dir=folder), "plans.duckdb")
    command = [sys.executable, "-m", "shopplan", "plan", str(plant), "--db", str(db), "--seconds", str(SECONDS)]
    settings = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    began = time.perf_counter()
    subprocess.run(
        [*command, *options], env=settings | {"PREFECT_HOME": str(folder / "prefect")}, check=True, capture_output=True
    )
    return time.perf_counter() - began - SECONDS


def in_a_row(plant: Path, databases: list[Path]) -> float:
    """Median wall time of a run that does not search."""
    times = []
    for db in databases:
        began = time.perf_counter()
        shopplan.plan(plant, db, iterations=0, direct=True)
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plant = Path(sys.argv[1]) if sys.argv[1:] else generate(folder / "plant", lines=200, seed=1)
        small = generate(folder / "small", lines=10, seed=1)
        rows = {
            "in one process, a new database each": in_a_row(small, [folder / f"{n}.duckdb" for n in range(IN_A_ROW)]),
            "in one process, one database": in_a_row(small, [folder / "all.duckdb"] * IN_A_ROW),
            "plan --direct": statistics.median(beyond_search(plant, folder, "--direct") for _ in range(REPEATS)),
            "plan, Prefect's first start": beyond_search(plant, folder),
            "plan": statistics.median(beyond_search(plant, folder) for _ in range(REPEATS)),
        }
    for case, seconds in rows.items():
        print(f"{case:<38}{seconds:6.2f} s")


if __name__ == "__main__":
    main()
