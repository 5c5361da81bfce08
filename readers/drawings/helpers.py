"""Let the other cores help with many new drawings.

Each helper is a process that reads drawings from the end of the list, only to put them in the cache. The caller reads
all of them from the start, as it would alone. So a helper that fails costs nothing but time, and changes no result.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

from shopplan.readers.drawings.blank import Typed, blank_of
from shopplan.readers.drawings.cache import read_bytes
from shopplan.readers.drawings.errors import DrawingError
from shopplan.readers.drawings.rows import Row
from shopplan.schemas.settings import Settings

TRIAL_S = 0.75
"""The caller reads alone for this long, which shows how slow the drawings are."""
WORTH_HELP_S = 3.0
"""A helper takes a second to start, so there is none unless the rest would take this long."""
MOST_HELPERS = 7


class Request(NamedTuple):
    """A drawing to be read, with what its part's row says."""

    path: Path
    typed: Typed


def with_help(
    rows: Sequence[Row], request_of: Callable[[Row], Request | None], settings: Settings
) -> Generator[Row, None, None]:
    """Yield rows of `parts` in order, and start helpers if they prove slow to read. Closing this ends the helpers."""
    began = time.monotonic()
    waiting = iter(rows)
    for done, row in enumerate(waiting, 1):
        yield row
        spent = time.monotonic() - began
        if spent >= TRIAL_S and spent / done * (len(rows) - done) >= WORTH_HELP_S:
            count = min(MOST_HELPERS, _cores() - 1)
            last_first = list(_requests(reversed(rows[done:]), request_of))
            with ExitStack() as helpers:
                for number in range(count):
                    with suppress(OSError):
                        _start(last_first[number::count], settings, helpers)
                yield from waiting


def _requests(rows: Iterable[Row], request_of: Callable[[Row], Request | None]) -> Iterator[Request]:
    for row in rows:
        with suppress(DrawingError):  # The caller reports it when it comes to that row.
            if request := request_of(row):
                yield request


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start(requests: Sequence[Request], settings: Settings, helpers: ExitStack) -> None:
    # A pipe would hold the caller up until the helper had started.
    with tempfile.TemporaryFile() as work:
        pickle.dump((requests, settings), work)
        work.seek(0)
        command = [sys.executable, "-P", "-m", __name__]
        helper = subprocess.Popen(command, stdin=work, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    helpers.enter_context(helper)
    helpers.callback(helper.kill)


def _help() -> None:
    """Read the drawings that standard input lists, for as long as the process that sent them lives."""
    parent = os.getppid()
    requests, settings = pickle.load(sys.stdin.buffer)
    for path, typed in requests:
        if os.getppid() != parent:
            return
        with suppress(DrawingError):
            blank_of(read_bytes(path, settings.drawings), settings, typed)


if __name__ == "__main__":
    _help()
