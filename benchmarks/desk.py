"""How soon a rush is answered alone, through `serve` and at the desk, and whether 20 tablets at once lose a tap.

python -m benchmarks.desk PLANT RUSH_FILE --at 2027-03-24T09:00 [--keep DIR]

Everything runs as a user runs it, with default settings, as commands and over HTTP.
"""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import httpx
import polars as pl

import shopplan
from shopplan.store import current_run_id, load_run, reports_of
from shopplan.tasks.report.links import machine_path

TABLETS = 20
TAPS_EACH = 3
FAR_HOURS = 4
PAUSE_S = 3
"""Between two rushes, as a planner reads the answer."""


def until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 300
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.5)


class Bench:
    """One plant and its database, with a Prefect home of their own."""

    def __init__(self, asked: argparse.Namespace, folder: Path) -> None:
        self.asked = asked
        self.db = folder / "plans.duckdb"
        self.log = folder / "serve.log"
        self.settings = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        self.settings |= {"PREFECT_HOME": str(folder / "prefect"), "PYTHONUNBUFFERED": "1"}

    def command(self, name: str, *options: str) -> list[str]:
        return [sys.executable, "-m", "shopplan", name, str(self.asked.plant), *options, "--db", str(self.db)]

    def run(self, name: str, *options: str) -> None:
        subprocess.run(self.command(name, *options), env=self.settings, check=True, stdout=subprocess.DEVNULL)

    def rush(self, *options: str) -> None:
        self.run("rush", str(self.asked.rush), "--at", self.asked.at, "--what-if", *options)

    def click(self, desk: httpx.Client) -> None:
        upload = {"file": (self.asked.rush.name, self.asked.rush.read_bytes())}
        answer = desk.post("/rush", data={"at": self.asked.at, "freeze": "0"}, files=upload).raise_for_status()
        assert re.fullmatch(r"/rush/\d+", answer.url.path), answer.text

    def measure(self, case: str, what_if: Callable[[], None]) -> None:
        """Time some what-ifs, and print the worst of their answers."""
        times = []
        for _ in range(self.asked.repeats):
            began = time.perf_counter()
            what_if()
            times.append(time.perf_counter() - began)
            time.sleep(PAUSE_S)
        run_ids = shopplan.runs(self.db).filter(status="what_if")["run_id"].to_list()[-len(times) :]
        diffs = [shopplan.diff(self.db, after=run_id).lines for run_id in run_ids]
        late = max(lines.filter(pl.col("status") != "on_time", change="new").height for lines in diffs)
        moved = max(lines.filter(pl.col("moved_hours").abs() > FAR_HOURS).height for lines in diffs)
        seconds = f"median {statistics.median(times):5.2f} s, most {max(times):5.2f} s"
        print(f"{case:<30}{seconds}; {late} rush lines late, {moved} moved over {FAR_HOURS} h; runs {run_ids}")

    def said(self, pattern: str) -> str | None:
        found = re.search(pattern, self.log.read_text(encoding="utf-8", errors="replace"))
        return found[1] if found else None

    @contextmanager
    def served(self) -> Iterator[httpx.Client]:
        """Run `serve`, and give a client of its desk."""
        command = self.command("serve", "--port", "0", "--desk-port", "0")
        with self.log.open("wb") as log, subprocess.Popen(command, env=self.settings, stdout=log, stderr=log) as serve:
            try:
                until(lambda: self.said("(Serving)"))
                time.sleep(PAUSE_S)
                address = self.said(r"desk is at (\S+)") or ""
                with httpx.Client(base_url=address, follow_redirects=True, timeout=120, trust_env=False) as desk:
                    yield desk
            finally:
                serve.terminate()

    def start_nightly(self) -> None:
        """Have Prefect start the nightly plan, and wait until it searches."""
        address = self.said(r"UI is at (\S+)")
        with httpx.Client(base_url=f"{address}/api", timeout=60, trust_env=False) as api:
            (nightly,) = api.post("/deployments/filter", json={"flows": {"name": {"any_": ["nightly"]}}}).json()
            asked = {"parameters": {"seconds": 20 + 20 * self.asked.repeats, "at": self.asked.at}}
            flow_run = api.post(f"/deployments/{nightly['id']}/create_flow_run", json=asked).raise_for_status().json()
            searching = {
                "flow_runs": {"id": {"any_": [flow_run["id"]]}},
                "task_runs": {"name": {"any_": ["improve_plan"]}},
            }
            until(lambda: api.post("/task_runs/filter", json=searching).json())

    def tablets(self, desk: httpx.Client) -> None:
        """Let the tablets tap all at once, each tap twice, and count what the journal has."""
        taps = []
        for machine in load_run(self.db).plant.machines["machine_id"]:
            page = desk.get(machine_path(machine) + "&shown=500").text
            for form in re.findall(r'action="/machine/done">(.*?)</form>', page, re.S):
                taps.append(dict(re.findall(r'name="(\w+)" value="(\w*)"', form)))
        taps = taps[: TABLETS * TAPS_EACH]

        def tap(fields: dict[str, str]) -> float:
            began = time.perf_counter()
            assert not desk.post("/machine/done", data=fields, follow_redirects=False).is_error
            return time.perf_counter() - began

        with ThreadPoolExecutor(TABLETS) as tablets:
            slowest = max(tablets.map(tap, taps * 2))
        kept = len(reports_of(self.db))
        print(f"{TABLETS} tablets sent {len(taps)} taps twice; {kept} are kept; the slowest took {slowest:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plant", type=Path)
    parser.add_argument("rush", type=Path)
    parser.add_argument("--at", required=True)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the database")
    parser.add_argument("--skip", nargs="*", default=[], choices=["alone", "nightly"])
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(asked, asked.keep or Path(scratch))
        began = time.perf_counter()
        bench.run("plan", "--direct")
        beyond = time.perf_counter() - began - load_run(bench.db).run["seconds"]
        print(f"{'plan --direct':<30}{beyond:.2f} s beyond its search")
        with bench.served() as desk:
            desk.get("/rush").raise_for_status()  # The form on which the planner clicks.
            bench.measure("click to answer", lambda: bench.click(desk))
            bench.measure("rush --what-if, with serve", bench.rush)
            if "nightly" not in asked.skip:
                bench.start_nightly()
                bench.measure("click, during a nightly plan", lambda: bench.click(desk))
                assert current_run_id(bench.db) == 1, "the nightly plan ended too soon"
                until(lambda: current_run_id(bench.db) != 1)
                print(f"The nightly plan was published as run {current_run_id(bench.db)}.")
            bench.tablets(desk)
        if "alone" not in asked.skip:
            # From a plain plan again, as the rushes above were. Prefect's home is no longer new.
            bench.run("plan", "--direct")
            bench.measure("rush --what-if, alone", bench.rush)
            bench.measure("the same with --direct", lambda: bench.rush("--direct"))


if __name__ == "__main__":
    main()
