"""The process of our own Prefect server. It ends when its standard input closes, so it never outlives its parent.

    python -m shopplan.flows.server_process temporary|lasting PORT...

It takes the first free port (0: any) and writes that number on standard output. It then loads, but opens Prefect's
database only once something has come on standard input.
"""

import gc
import os
import socket
import sys
import threading
from contextlib import suppress

HOST = "127.0.0.1"


def _listen(ports: list[int]) -> socket.socket:
    for port in ports:
        with suppress(OSError):
            return socket.create_server((HOST, port))
    sys.exit(f"port {ports[-1]} is in use")


def _take_stdin() -> int:
    """On Windows, a thread that waits on standard input itself can hang the loading of a library."""
    pipe = os.dup(sys.stdin.fileno())
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    return pipe


def _follow_parent(pipe: int, wanted: threading.Event) -> None:
    while os.read(pipe, 1024):
        wanted.set()
    os._exit(0)  # SQLite is safe against this, and an orderly stop takes seconds


def main(kind: str, ports: list[int]) -> None:
    listener = _listen(ports)
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads the pipe after that line
    wanted = threading.Event()
    threading.Thread(target=_follow_parent, args=(_take_stdin(), wanted), daemon=True).start()
    os.environ["PREFECT_API_URL"] = f"http://{HOST}:{port}/api"
    os.environ["PREFECT_SERVER_API_HOST"], os.environ["PREFECT_SERVER_API_PORT"] = HOST, str(port)

    gc.disable()  # collecting during these imports finds nothing and takes a fifth of the time
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    from shopplan.flows.origins import SameOriginOnly

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            home = get_current_settings().home
            home.mkdir(parents=True, exist_ok=True)
            with FileLock(home / "shopplan-start.lock"):  # two servers must not migrate Prefect's database at once
                await super().startup(sockets)

    wanted.wait()
    gc.freeze()  # `create_app` ends with a collection, which would walk all that has been imported
    app = create_app(ephemeral=kind == "temporary", final=True)
    # Prefect's default is every origin. Only those that the user has named are let in.
    named = get_current_settings().server.api.cors_allowed_origins.split(",")
    guarded = SameOriginOnly(app, trusted_origins=[origin for origin in named if origin.strip() not in ("", "*")])
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
    Server(uvicorn.Config(guarded, log_level="error", lifespan="on")).run([listener])


if __name__ == "__main__":
    main(sys.argv[1], [int(port) for port in sys.argv[2:]])
