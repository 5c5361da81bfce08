"""Search each route with several seeds on a Dask cluster, and keep the best plan.

Only searches travel. Reading, verifying and publishing stay here, so workers need no shared folder.
"""

import logging
import math
import socket
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings

import shopplan
from shopplan.errors import Fault, InputError, ShopplanError
from shopplan.result import PlanResult
from shopplan.solvers.budget import Budget
from shopplan.tasks.job import MAX_SEED, Prepare, Search
from shopplan.tasks.pipeline import make_run
from shopplan.tasks.recorder import Recorder
from shopplan.tasks.routes import HERE, Solver
from shopplan.tasks.shop import Shop
from shopplan.tasks.stage import Outcome, RoutePlan

try:
    from prefect_dask.task_runners import DaskTaskRunner
except ImportError:
    raise InputError([Fault("--dask", 'needs an extra: pip install "shopplan[dask]"')]) from None

CONNECT_S = 10
STRAGGLER_S = 10.0
"""How long after the deadline a search is waited for, once another has answered."""

log = logging.getLogger(__name__)


class Sealed:
    """Hides a large value from Prefect, which walks every collection and dataclass that a task takes or returns."""

    def __init__(self, value: Any) -> None:
        self.value = value


@dataclass(frozen=True)
class Found:
    """What one search came back with."""

    seed: int
    plan: RoutePlan
    stages: list[dict[str, Any]]


@task(name="search", task_run_name="{route} route, seed {seed}", cache_policy=NO_CACHE, persist_result=False)
def search_task(route: str, shop: Sealed, seconds: float, iterations: int | None, seed: int) -> Sealed:
    """The budget is a duration, because the machines share no clock."""
    HERE.warm_up([route])  # for a worker that has joined since the others were warmed up
    run = Recorder()
    return Sealed(Found(seed, HERE.solve(route, shop.value, Budget.of(seconds, iterations, seed), run), run.stages))


def warm_up_worker(routes: list[str]) -> None:
    """Finding this function makes a worker import Prefect, which would otherwise take the first search's time."""
    HERE.warm_up(routes)


class Cluster(Solver):
    """The workers of a connected cluster."""

    def __init__(self, runner: DaskTaskRunner, searches: int | None) -> None:
        self.runner = runner
        self.client = _client(runner)
        self.searches = searches or max(1, self._workers())

    def warm_up(self, routes: list[str]) -> Outcome[None]:
        client = self.client
        futures = [
            client.submit(warm_up_worker, routes, workers=[worker], allow_other_workers=True, pure=False)
            for worker in client.nthreads()
        ]
        while not all(future.done() for future in futures) and self._workers():
            time.sleep(0.1)
        return Outcome(None, f"{', '.join(routes)} on {len(futures)} workers")

    def solve(self, route: str, shop: Shop, budget: Budget, run: Recorder) -> RoutePlan:
        seconds = budget.seconds
        best = run(self.search_on_cluster, route, shop, budget)
        if best is None:
            run.tell("No search came back from the cluster, so this machine searches instead.")
            run(HERE.warm_up, [route])
            return HERE.solve(route, shop, replace(budget, deadline=time.monotonic() + seconds), run)
        for stage in best.stages:
            run.record(stage)
        return best.plan

    def search_on_cluster(self, route: str, shop: Shop, budget: Budget) -> Outcome[Found | None]:
        """The best of the searches that come back: most lines planned, then lowest cost, then first seed."""
        rounds = math.ceil(self.searches / max(1, self._workers()))
        asked = {"route": route, "shop": Sealed(shop), "iterations": budget.iterations}
        asked |= {"seconds": budget.effort / rounds}
        seeds = [(budget.seed + i) % (MAX_SEED + 1) for i in range(self.searches)]
        futures = [self.runner.submit(search_task, asked | {"seed": seed}) for seed in seeds]
        found = self._gather(futures, budget)
        note = f"{route}: {len(found)} of {len(seeds)} searches came back"
        if not found:
            return Outcome(None, note)
        best = min(found, key=lambda each: (len(each.plan.unplanned), each.plan.cost, each.seed))
        costs = ", ".join(f"seed {each.seed} {each.plan.cost:,.2f}" for each in sorted(found, key=lambda f: f.seed))
        return Outcome(best, f"{note} ({costs})", "feasible", best.plan.cost, best.plan.bound)

    def _gather(self, futures: list[Any], budget: Budget) -> list[Found]:
        """Dask runs a lost worker's search again elsewhere. A timed run does not wait long for that."""
        found: list[Found] = []
        enough = time.monotonic() + budget.seconds + STRAGGLER_S
        try:
            while futures and not (found and time.monotonic() > enough) and self._workers():
                for future in [each for each in futures if each.wrapped_future.done()]:
                    try:
                        found.append(future.result(timeout=CONNECT_S).value)
                        budget.report(min(each.plan.cost for each in found))
                    except TimeoutError:  # its worker was lost with the result, which is being made again
                        continue
                    except Exception as error:
                        log.warning("A search on the cluster failed: %r", error)
                    futures.remove(future)
                time.sleep(0.05)
        finally:
            for future in futures:
                future.wrapped_future.cancel()
        return found

    def _workers(self) -> int:
        try:
            return len(self.client.nthreads())
        except Exception:  # the scheduler itself is gone
            return 0


def run_on_cluster(
    prepare: Prepare, db: Path, search: Search, run: Recorder, unattended: str | None = None
) -> PlanResult:
    """A run whose searches are made on the cluster at `search.dask`. Call it within a flow."""
    assert search.dask is not None
    with _runner(search.dask) as runner:
        _check_workers(_client(runner))
        cluster = Cluster(runner, search.searches)
        return make_run(prepare, db, replace(search, searches=cluster.searches), run, cluster, unattended)


def count_workers(address: str) -> int:
    with _runner(address) as runner:
        return len(_client(runner).nthreads())


def _runner(address: str) -> DaskTaskRunner:
    return DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_S})


def _client(runner: DaskTaskRunner) -> Any:
    """Connects on first use."""
    try:
        return runner.client
    except (OSError, ValueError) as error:
        raise ShopplanError(f"No Dask scheduler answers at {runner.address}: {error}") from None


def _check_workers(client: Any) -> None:
    def introduce() -> tuple[str, str]:  # nested, so that it is sent by value to a worker that may lack shopplan
        import importlib.util
        import socket

        if importlib.util.find_spec("shopplan") is None:
            return socket.gethostname(), "none"
        return socket.gethostname(), importlib.import_module("shopplan").__version__

    server = urlsplit(get_current_settings().api.url or "").hostname
    for worker, (host, version) in client.run(introduce, on_error="ignore").items():
        if version != shopplan.__version__:
            wanted = f'pip install "shopplan[dask]=={shopplan.__version__}"'
            raise ShopplanError(f"The Dask worker {worker} has shopplan {version}; run {wanted} there.")
        if host != socket.gethostname() and server in ("127.0.0.1", "localhost", "::1"):
            raise ShopplanError(
                f"The Dask worker {worker} is on {host}, and cannot reach a Prefect server on this machine's loopback. "
                "Set PREFECT_API_URL to a server that all the machines reach."
            )
