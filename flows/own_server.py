"""A Prefect server of our own, on loopback.

Prefect's temporary server is started only when it is first needed, gives up after 20 s, writes on our terminal and
survives a kill of its parent. This one has none of those faults.
"""

import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

from shopplan.model.errors import ShopplanError

START_TIMEOUT_S = 300.0


class OwnServer:
    """A server in a process of its own, which loads in the background, and touches no database before `begin`."""

    def __init__(self, ports: tuple[int, ...] = (0,), *, ui_folder: Path | None = None) -> None:
        """Start the process. With a `ui_folder`, in which Prefect keeps its pages, it has a UI and a scheduler."""
        lasting = ui_folder is not None
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        settings = {
            "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",  # we use none
            "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # or the user's next server would skip them too
            "PREFECT_UI_ENABLED": str(lasting),
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
            "PYTHONTZPATH": "",  # so that schedules follow the time-zone rules that plans do, and not the system's
        }
        if lasting:
            settings["PREFECT_UI_STATIC_DIRECTORY"] = str(ui_folder)  # the default is inside the installed package
        command = [sys.executable, "-P", "-m", "shopplan.flows.server_process", "lasting" if lasting else "temporary"]
        self.process = subprocess.Popen(
            [*command, *map(str, ports)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=settings | dict(os.environ),
            start_new_session=True,  # Ctrl-C must leave it up, to hear that the run was interrupted
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self.process.stdout is not None
        with self.process.stdout as pipe:
            port = pipe.readline().strip()
        if not port.isdigit():
            raise self._failure()
        self.url = f"http://127.0.0.1:{int(port)}"
        self.api_url = f"{self.url}/api"

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def begin(self) -> None:
        """Let the server open Prefect's database and answer requests."""
        assert self.process.stdin is not None
        with suppress(OSError):  # If it has ended, `wait` says why.
            os.write(self.process.stdin.fileno(), b"\n")

    def wait(self) -> None:
        """Return when the server answers, or raise `ShopplanError` with the last line of its log."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        deadline = time.monotonic() + START_TIMEOUT_S
        while self.alive and time.monotonic() < deadline:
            with suppress(OSError), opener.open(f"{self.api_url}/health", timeout=5):
                return
            time.sleep(0.05)
        raise self._failure()

    def stop(self) -> None:
        """Close the server's standard input, which ends it. Kill it if that takes too long."""
        assert self.process.stdin is not None
        self.process.stdin.close()
        try:
            self.process.wait(timeout=3)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._log.close()

    def _failure(self) -> ShopplanError:
        self._log.seek(0)
        said = self._log.read().decode("utf-8", "replace").strip().splitlines() or ["it said nothing"]
        self.stop()
        return ShopplanError(f"Prefect's server did not start: {said[-1]}")
