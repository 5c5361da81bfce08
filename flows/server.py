"""Find a Prefect server for a flow: the configured one, that of a running `shopplan serve`, or one of our own.

Prefect is imported inside the functions, so that a server of our own is already starting while it loads.
"""

import atexit
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
from filelock import FileLock, Timeout

from shopplan.flows.own_server import OwnServer
from shopplan.model.errors import ShopplanError

DRAIN_S = 10.0
DEFAULT_PORT = 4200
REFUSED = (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN)

_temporary_servers: list[OwnServer] = []
"""Holds at most one server, which is kept until the process ends, so that only the first flow waits for it."""
_starting_server = threading.Lock()


@contextmanager
def prefect_api(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Flows called in the block have a server and write nothing on the terminal.

    `meanwhile` runs before the block: while a server of our own starts, or else once another has answered.
    """
    with ExitStack() as stack:
        with _starting_server:
            url, starting = _find_or_start()
        if url is not None:
            stack.enter_context(_pointed_at(url))
        if starting is None:
            check_server()
        meanwhile()
        if starting is not None:
            starting.wait()
            check_server()  # The user may have given our own server a password, and its client another.
        stack.enter_context(_quiet())
        yield


@contextmanager
def lasting_api(port: int | None) -> Iterator[OwnServer | None]:
    """Provide a server with a scheduler and a UI for as long as the block lasts, unless one is configured."""
    if _configured_url():
        check_server()
        yield None
        return
    with ExitStack() as stack:
        try:
            stack.enter_context(_serving_lock().acquire(timeout=1))
        except Timeout:
            url = _served_url() or "its address"
            raise ShopplanError(
                f"`shopplan serve` runs already; to share its server, set PREFECT_API_URL to {url}"
            ) from None
        (_home() / "shopplan-serve.url").unlink(missing_ok=True)
        server = OwnServer((DEFAULT_PORT, 0) if port is None else (port,), ui_folder=_home() / "shopplan-ui")
        stack.callback(server.stop)
        server.begin()
        server.wait()
        (_home() / "shopplan-serve.url").write_text(server.api_url, encoding="utf-8")
        stack.enter_context(_pointed_at(server.api_url))
        check_server()
        stack.callback(drain)
        yield server


def drain() -> None:
    """Send the events and logs that Prefect still holds, while the server is there to take them."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (EventsWorker, APILogWorker):
        pending = worker.drain_all(timeout=DRAIN_S)
        if not isinstance(pending, tuple):  # a coroutine, in a notebook's event loop; they finish by themselves
            pending.close()


def _configured_url() -> str | None:
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def _home() -> Path:
    from prefect.settings import get_current_settings

    return Path(get_current_settings().home)


def _serving_lock() -> FileLock:
    _home().mkdir(parents=True, exist_ok=True)
    return FileLock(_home() / "shopplan-serve.lock")


def _served_url() -> str | None:
    """Return the address of a running `shopplan serve`. Its file counts only while that process holds its lock."""
    try:
        with _serving_lock().acquire(timeout=0):
            return None
    except Timeout:
        address = _home() / "shopplan-serve.url"
        return address.read_text(encoding="utf-8") if address.exists() else None


def _find_or_start() -> tuple[str | None, OwnServer | None]:
    """Return the address to use unless one is configured, and the server there if it is this process's own."""
    # Whether a server is configured is known only once Prefect has loaded. Ours need not wait for that to load too.
    may_be_needed = "prefect" not in sys.modules and not os.environ.get("PREFECT_API_URL")
    early = OwnServer() if may_be_needed else None
    configured = _configured_url()
    served = None if configured else _served_url()
    if configured or served:
        if early is not None:
            early.stop()
        return served, None
    if not (_temporary_servers and _temporary_servers[0].alive):
        server = early or OwnServer()
        atexit.register(server.stop)
        server.begin()
        _temporary_servers[:] = [server]
    return _temporary_servers[0].api_url, _temporary_servers[0]


@contextmanager
def _pointed_at(api_url: str) -> Iterator[None]:
    """Use a server on loopback, which a proxy could not reach and must not hear of."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if "127.0.0.1" not in exempt:
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = f"{exempt},127.0.0.1".strip(",")
    with temporary_settings({PREFECT_API_URL: api_url}):
        yield


def check_server() -> None:
    """Raise `ShopplanError` if the server in Prefect's settings does not answer, or does not let us in."""
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    url = _configured_url()
    try:
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 1}), get_client(sync_client=True) as client:
            client.hello()  # The health check would not do, for it asks for no password.
    except httpx.HTTPError as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in REFUSED:
            advice = "Set PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY to a key"
            message = f"The Prefect server at {url} refused our password. {advice}, or plan with --direct."
        else:
            message = f"The Prefect server at {url} does not answer ({error}). Start it, or plan with --direct."
        raise ShopplanError(message) from None


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep Prefect's log off the terminal. It still goes to the server, and to handlers that the user has set up."""
    from prefect.logging.configuration import ensure_logging_setup

    def ours(record: logging.LogRecord) -> bool:
        return record.name.startswith("shopplan") or bool(os.environ.get("SHOPPLAN_DEBUG"))

    ensure_logging_setup()
    handlers = [*logging.getLogger().handlers, *logging.getLogger("prefect._internal").handlers]
    consoles = [handler for handler in handlers if type(handler).__module__.startswith("prefect.")]
    for handler in consoles:
        handler.addFilter(ours)
    try:
        yield
    finally:
        for handler in consoles:
            handler.removeFilter(ours)
