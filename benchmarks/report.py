"""How long a run's report takes to write, and to open in Chromium: python benchmarks/report.py PLANS.duckdb"""

import argparse
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import shopplan

PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def opening_times(page_file: Path, chromium: str, repeats: int) -> list[tuple[float, float]]:
    """Wall seconds until the charts are painted, and the CPU seconds of the page's process, each in a new context."""
    times = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        for _ in range(repeats):
            page = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
            session = page.context.new_cdp_session(page)
            session.send("Performance.enable")
            began = time.perf_counter()
            page.goto(page_file.as_uri())
            page.evaluate(PAINTED)
            wall = time.perf_counter() - began
            if page.get_attribute("body", "data-ready") != "yes":
                raise SystemExit("the page's scripts failed")
            metrics = {metric["name"]: metric["value"] for metric in session.send("Performance.getMetrics")["metrics"]}
            times.append((wall, metrics["ProcessTime"]))
            page.close()
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("db", type=Path)
    parser.add_argument("--chromium", default=shutil.which("chromium") or "google-chrome")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        wall, cpu = time.perf_counter(), time.process_time()
        page = shopplan.write_report(options.db, folder)
        print(f"writing everything: {time.perf_counter() - wall:.1f} s, {time.process_time() - cpu:.1f} s of CPU")
        print(f"report.html: {page.stat().st_size / 1e6:.1f} MB")
        walls, cpus = zip(*opening_times(page, options.chromium, options.repeats), strict=True)
    print(f"opening, median: {statistics.median(walls):.2f} s, {statistics.median(cpus):.2f} s of CPU")


if __name__ == "__main__":
    main()
