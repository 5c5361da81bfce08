"""The door through which `shopplan rush` reaches the warm planner. `hand_over.py` describes what is said through it."""

import hmac
import json
import logging
import os
import re
import secrets
import socket
import socketserver
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from shopplan.model.errors import InputError, ShopplanError
from shopplan.model.version import VERSION
from shopplan.service.hand_over import RushReply, RushRequest, door_file, proof, receive, send
from shopplan.solvers.common.budget import Cancellation
from shopplan.tasks.common.progress import Progress, Update
from shopplan.tasks.common.search_options import SearchOptions
from shopplan.tasks.report.summary import facts
from shopplan.tasks.rush import Rush
from shopplan.tasks.warm.planner import WarmPlanner

PULSE_S = 0.1
"""How often the command is told of progress. That is also how a command that has gone is noticed."""
PATIENCE_S = 10.0
LONGEST_REQUEST = 1 << 16

log = logging.getLogger(__name__)


@contextmanager
def open_door(planner: WarmPlanner) -> Iterator[None]:
    """Take rushes from commands for as long as the block lasts."""
    secret = secrets.token_hex(32)

    class Visit(socketserver.StreamRequestHandler):
        timeout = PATIENCE_S
        disable_nagle_algorithm = True

        def handle(self) -> None:
            with suppress(OSError, ValueError, KeyError, TypeError):  # The caller has gone, or is no command of ours.
                challenge = str(receive(self.rfile, LONGEST_REQUEST)["challenge"])
                send(self.connection, {"proof": proof(secret, challenge)})
                message = receive(self.rfile, LONGEST_REQUEST)
                if hmac.compare_digest(message["secret"], secret):
                    _attend(self.connection, planner, RushRequest(**message["rush"]), message["identities"])

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Visit) as server:
        server.daemon_threads = True
        file = door_file(planner.db)
        notice = json.dumps({"version": VERSION, "port": server.server_address[1], "secret": secret})
        # A second `serve` of this database must not take the door away from the first, which will outlive it.
        is_ours = not _is_open(file)
        if is_ours:
            _write_private(file, notice)
        threading.Thread(target=server.serve_forever, args=(PULSE_S,), name="door", daemon=True).start()
        try:
            yield
        finally:
            if is_ours:
                file.unlink(missing_ok=True)
            server.shutdown()


def _is_open(file: Path) -> bool:
    """Tell whether a door's file is that of a `serve` which still runs."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        door = json.loads(file.read_text(encoding="utf-8"))
        with socket.create_connection(("127.0.0.1", door["port"]), PATIENCE_S) as link, link.makefile("rb") as lines:
            send(link, {"challenge": "open"})
            return bool(receive(lines)["proof"] == proof(door["secret"], "open"))
    return False


def _write_private(file: Path, text: str) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    file.unlink(missing_ok=True)  # One that is there would keep its permissions.
    with os.fdopen(os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8") as private:
        private.write(text)


def _attend(connection: socket.socket, planner: WarmPlanner, request: RushRequest, identities: object) -> None:
    """Make a rush while telling the command of its progress. If the command goes, as on Ctrl-C, it is cancelled."""
    if not _sees_the_same(planner, request, identities):
        send(connection, {"declined": True})
        return
    updates = [Update("start")]
    ending: dict[str, Any] = {}
    cancellation = Cancellation()
    worker = threading.Thread(
        target=lambda: ending.update(_ending(planner, request, updates.append, cancellation)), name="rush", daemon=True
    )
    worker.start()
    told = 0
    try:
        while not ending:
            worker.join(PULSE_S)
            untold = updates[told:]
            told += len(untold)
            for update in [*(update for update in untold if update.message), replace(updates[-1], message=None)]:
                send(connection, {"update": asdict(update)})
        send(connection, ending)
    finally:
        cancellation.requested = True


def _sees_the_same(planner: WarmPlanner, request: RushRequest, identities: object) -> bool:
    """Tell whether the command's paths mean the same files here, and its database is ours."""
    with suppress(OSError):
        is_a_file = request.path(request.orders).is_file()  # A pipe can be read only by the command itself.
        return is_a_file and request.path(request.db).resolve() == planner.db and request.identities() == identities
    return False


def _ending(planner: WarmPlanner, request: RushRequest, progress: Progress, stop: Cancellation) -> dict[str, Any]:
    """Make a rush, and return the last message to the command."""
    try:
        rush = Rush(
            plant=request.path(request.plant),
            orders=request.path(request.orders),
            db=planner.db,
            at=request.at,
            freeze=request.freeze,
            what_if=request.what_if,
            options=SearchOptions(seconds=request.seconds, iterations=request.iterations, seed=request.seed),
        )
        answer = planner.rush(rush, progress=progress, cancellation=stop, recorded=not request.direct)
        planner.deliver()  # Whoever typed the command may open the file next.
        summary = facts(replace(answer.result, db=request.path(request.db)))
        summary = [(label, _as_typed(text, request)) for label, text in summary]
        return {"reply": asdict(RushReply(run_id=answer.run_id, changes=answer.changes, summary=summary))}
    except InputError as error:
        return {"faults": [asdict(replace(fault, file=_as_typed(fault.file, request))) for fault in error.faults]}
    except (ShopplanError, OSError) as error:
        return {"error": str(error)}
    except BaseException as error:  # A panic of polars is no `Exception`, and must not leave the command waiting.
        log.exception("A rush failed")
        return {"error": f"shopplan failed, which is a defect: {error!r}\nThe log of `shopplan serve` has more."}


def _as_typed(text: str, request: RushRequest) -> str:
    """Name the files in a text as the command was given them."""
    typed = {str(request.path(name)): name for name in (request.db, request.orders, request.plant)}
    paths = "|".join(map(re.escape, typed))
    return re.sub(rf"({paths})(?=$|[\s,])", lambda found: typed[found[1]], text)
