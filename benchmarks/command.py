"""Measure a whole `shopplan` command, as a user would run it."""

import subprocess
import sys
import time
from contextlib import suppress
from typing import NamedTuple

import psutil


class Usage(NamedTuple):
    """What a command has taken, together with the processes that it started."""

    seconds: float
    peak_megabytes: float


def measured(*arguments: object) -> Usage:
    """Run a command to its end, and stop the benchmark if it fails."""
    began = time.perf_counter()
    peak = 0
    process = psutil.Popen([sys.executable, "-m", "shopplan", *map(str, arguments)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"shopplan {arguments[0]} ended with status {process.returncode}")
    return Usage(seconds=time.perf_counter() - began, peak_megabytes=peak / 2**20)
