"""Schedules, workers and clusters, all against the server of one real `shopplan serve`."""

import asyncio
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import psutil
import pytest

import shopplan
from shopplan.sample import generate
from shopplan.store import current_run_id, load_run
from tests.waiting import until

PLANTS = Path("tests/plants").resolve()
HURRIED = (
    "\n[schedule]\nsettle_seconds = 0\nretries = 1\nretry_seconds = 0\nnightly_seconds = 0.1\nshift_seconds = 0.1\n"
)
ZONE = ZoneInfo("Europe/Brussels")


def hurried_plant(folder, shift_start="07:30"):
    plant = shutil.copytree(PLANTS / "paper-brake", folder / "plant")
    (plant / "plant.toml").write_text(f'timezone = "{ZONE}"{HURRIED}', encoding="utf-8")
    (plant / "machines.csv").write_text("machine_id,kind,calendar\nlaser,laser,\nbrake,brake,works\n", encoding="utf-8")
    write_shifts(plant, shift_start)
    return plant


def write_shifts(plant, start):
    text = f"calendar,shift,days,start,end\nworks,day,Mon-Sun,{start},{start}\n"
    (plant / "shifts.csv").write_text(text, encoding="utf-8")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Its shift is half a day away, so that no run falls due by chance. Its desk's port is taken."""
    from prefect.client.base import PrefectHttpxSyncClient

    folder = tmp_path_factory.mktemp("served")
    start = datetime.now(ZONE) + timedelta(hours=12)
    plant, db = hurried_plant(folder, f"{start:%H:%M}"), folder / "plans.duckdb"
    taken = socket.create_server(("127.0.0.1", 0))
    ports = ["--port", "0", "--desk-port", str(taken.getsockname()[1])]
    command = [sys.executable, "-m", "shopplan", "serve", plant, "--db", db, *ports]
    with (folder / "log").open("wb") as log:
        process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=log, encoding="utf-8", start_new_session=True)
    try:
        with taken:
            assert "The desk cannot listen" in process.stdout.readline()
        url = next(line.split()[-1] for line in process.stdout if "UI is at" in line)
        # Prefect's client, because the server asks for a retry whenever its SQLite is busy.
        with PrefectHttpxSyncClient(base_url=f"{url}/api", timeout=60, trust_env=False) as api:
            yield SimpleNamespace(
                api=api, url=url, plant=plant, db=db, start=start, process=process, log=folder / "log"
            )
    finally:
        if process.poll() is None:
            process.terminate()
            process.communicate(timeout=120)


@pytest.fixture
def flows(served):
    """The scheduled flows, to be called in this process."""
    from shopplan.flows import scheduled, server

    with server.prefect_api():
        yield scheduled
        server.drain()


def find(served, what, **filters):
    return served.api.post(f"/{what}/filter", json=filters).raise_for_status().json()


def of_its_own(served, what, **filters):
    """Leave out what other tests have left in Prefect's database."""
    return [each for each in find(served, what, **filters) if each["parameters"].get("db") == str(served.db)]


def of_run(served, what, run_id):
    return find(served, what, flow_runs={"id": {"any_": [str(run_id)]}})


def ended(served, run_id):
    state = served.api.get(f"/flow_runs/{run_id}").json()["state"]
    return state if state["type"] in ("COMPLETED", "FAILED", "CRASHED") else None


def test_serve_makes_a_first_plan_and_its_report(served):
    """The UI is up, and has the run's stages and its summary."""
    begun = {"start_time": {"is_null_": False}}
    (run,) = until(lambda: of_its_own(served, "flow_runs", flow_runs=begun))
    assert until(lambda: ended(served, run["id"]))["type"] == "COMPLETED"
    assert current_run_id(served.db) == 1
    assert list(served.db.parent.glob("plans-report/*.html"))
    stages = {"read_inputs", "validate", "group_sheets", "verify", "publish", "write_report"}
    assert until(lambda: stages <= {task["name"] for task in of_run(served, "task_runs", run["id"])})
    assert any("4 on time" in str(artifact["data"]) for artifact in of_run(served, "artifacts", run["id"]))
    assert served.api.get(f"{served.url}/ui-settings").json()["api_url"] == f"{served.url}/api"
    assert "<html" in served.api.get(served.url, follow_redirects=True).text


def test_a_rush_that_is_handed_over_is_seen_in_prefect(served, tmp_path):
    """The command loads no library of the planner's, and Prefect gets every stage and the answer."""
    until(lambda: current_run_id(served.db))
    orders = tmp_path / "rush.csv"
    orders.write_text("order_id,part_id,quantity\nHURRY,job1,1\n", encoding="utf-8")
    rush = ["rush", served.plant, orders, "--db", served.db, "--at", "now", "--what-if", "--seed", "41"]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "shopplan", *rush], capture_output=True, check=True
    )
    assert b"HURRY line 1" in done.stdout
    assert not {b"polars", b"duckdb", b"prefect", b"numpy"} & set(done.stderr.split())
    (run,) = until(lambda: [run for run in find(served, "flow_runs") if "'seed': 41" in str(run["parameters"])])
    assert until(lambda: ended(served, run["id"]))["type"] == "COMPLETED"
    assert (run["parameters"]["what_if"], run["parameters"]["orders"]) == (True, str(orders))
    stages = {*load_run(served.db, 2).records["stages"]["stage"], "publish"}
    assert until(lambda: stages == {task["name"] for task in of_run(served, "task_runs", run["id"])})
    assert any("HURRY" in str(artifact["data"]) for artifact in of_run(served, "artifacts", run["id"]))


def test_the_server_schedules_runs_by_the_calendar_and_follows_a_change(served):
    """The nightly plan comes two hours before the shift and the replan half an hour; a new calendar moves them."""

    def due(flow):
        runs = find(
            served,
            "flow_runs",
            flows={"name": {"any_": [flow]}},
            flow_runs={"state": {"name": {"any_": ["Scheduled"]}}},
        )
        moments = (datetime.fromisoformat(run["expected_start_time"]) for run in runs if run["auto_scheduled"])
        return {f"{moment.astimezone(ZONE):%H:%M}" for moment in moments}

    def before_shift(**lead):
        return f"{served.start - timedelta(**lead):%H:%M}"

    assert until(lambda: before_shift(hours=2) in due("nightly") and before_shift(minutes=30) in due("shift"))
    write_shifts(served.plant, before_shift(hours=1))
    assert until(lambda: before_shift(minutes=90) in due("shift") and before_shift(minutes=30) not in due("shift"))


@pytest.mark.parametrize(
    ("day", "in_utc"), [("2027-03-27", ["01:30", "01:30", "00:30"]), ("2027-10-30", ["00:30", "00:30", "01:30"])]
)
def test_each_night_has_one_run_when_the_clocks_change(served, tmp_path, day, in_utc):
    """02:30 does not exist in one night and comes twice in another; the server schedules it once in each."""
    from shopplan.flows.server import prefect_api
    from shopplan.flows.serving import Service, deployments
    from shopplan.flows.timetable import read_timetable

    service = Service(plant := hurried_plant(tmp_path, "04:30"), tmp_path / "plans.duckdb", None, None, None)
    with prefect_api():
        nightly = asyncio.run(deployments(service, read_timetable(plant)))[0].apply()
    first = datetime.fromisoformat(day).replace(tzinfo=UTC)
    span = {"start_time": first.isoformat(), "end_time": (first + timedelta(days=3)).isoformat(), "min_runs": 3}
    served.api.post(f"/deployments/{nightly}/schedule", json=span).raise_for_status()
    within = {"after_": span["start_time"], "before_": span["end_time"]}
    runs = find(
        served, "flow_runs", deployments={"id": {"any_": [str(nightly)]}}, flow_runs={"expected_start_time": within}
    )
    served.api.delete(f"/deployments/{nightly}").raise_for_status()
    assert [moment[11:16] for moment in sorted(run["expected_start_time"] for run in runs)] == in_utc


def test_bad_input_fails_visibly_and_leaves_the_last_plan(served, flows, tmp_path):
    """After its retries the run is failed in Prefect and in `plan.runs`, both with the fault."""
    plant, db = hurried_plant(tmp_path), tmp_path / "plans.duckdb"
    shopplan.plan(plant, db, direct=True, iterations=10)
    (plant / "orders.csv").write_text("order_id,part_id,quantity\n1,job1,-1\n", encoding="utf-8")
    state = flows.shift(str(plant), str(db), return_state=True)
    assert state.is_failed()
    assert any(
        "orders.csv, row 2" in str(a["data"]) for a in of_run(served, "artifacts", state.state_details.flow_run_id)
    )
    assert shopplan.query("SELECT kind FROM plan.runs WHERE error LIKE 'orders.csv, row 2%'", db).item() == "shift"
    assert shopplan.query("FROM plan.stages WHERE stage = 'validate' AND status = 'failed'", db).height == 2
    assert current_run_id(db) == 1


def test_input_that_is_being_written_is_read_again(flows, tmp_path, monkeypatch):
    """An export that grows by a valid row while the run looks on is not planned until it is whole."""
    plant, db = hurried_plant(tmp_path), tmp_path / "plans.duckdb"
    orders = plant / "orders.csv"
    rows = orders.read_bytes().splitlines(keepends=True)
    orders.write_bytes(b"".join(rows[:2]))
    growth = [b"".join(rows[:3]), b"".join(rows), b"".join(rows)]
    (plant / "plant.toml").write_text(HURRIED.replace("retries = 1", "retries = 2"), encoding="utf-8")
    monkeypatch.setattr(
        "shopplan.flows.unattended.time", SimpleNamespace(sleep=lambda _: orders.write_bytes(growth.pop(0)))
    )
    assert flows.nightly(str(plant), str(db)) == 1
    assert load_run(db).tables["order_status"].height == 4


def test_a_plan_shows_its_parameters_and_its_stages_in_order(served, tmp_path):
    """Prefect has what was asked, a task for each stage, and a table of what each was given and decided."""
    plant = str(PLANTS / "paper-brake")
    result = shopplan.plan(plant, tmp_path / "plans.duckdb", iterations=10, seed=77)
    (run,) = [run for run in find(served, "flow_runs") if run["parameters"].get("seed") == 77]
    assert (run["parameters"]["plant"], run["parameters"]["iterations"]) == (plant, 10)
    tasks = sorted(of_run(served, "task_runs", run["id"]), key=lambda task: task["start_time"])
    assert [task["name"] for task in tasks] == [*load_run(result.db).records["stages"]["stage"], "publish"]
    (table,) = [each["data"] for each in of_run(served, "artifacts", run["id"]) if each["key"] == "shopplan-stages"]
    (verify,) = [row for row in table.splitlines() if "`verify`" in row]
    assert "shop: 4 lines" in verify
    assert "cost 411.00" in verify


def test_a_rush_is_started_from_prefect_with_its_lines(served, tmp_path):
    """The deployment of `serve` plans the lines, and writes the report."""
    plant = hurried_plant(tmp_path)
    db = tmp_path / "plans.duckdb"
    shopplan.plan(plant, db, direct=True, iterations=10)
    (deployment,) = until(lambda: of_its_own(served, "deployments", flows={"name": {"any_": ["rush"]}}))
    assert deployment["parameters"]["db"] == str(served.db.resolve())
    lines = [{"order_id": "007", "part_id": "job1", "quantity": 2}]
    asked = {"plant": str(plant), "db": str(db), "report": str(tmp_path / "report"), "lines": lines, "iterations": 10}
    answer = served.api.post(f"/deployments/{deployment['id']}/create_flow_run", json={"parameters": asked})
    run = answer.raise_for_status().json()
    assert until(lambda: ended(served, run["id"]))["type"] == "COMPLETED"
    (answer,) = [each["data"] for each in of_run(served, "artifacts", run["id"]) if each["key"] == "shopplan-rush"]
    assert "007" in answer
    rush = load_run(db)
    assert rush.run["kind"] == "rush"
    assert rush.tables["order_status"].filter(order_id="007")["quantity"].to_list() == [2]
    assert list(tmp_path.glob("report/*.html"))


def test_rush_lines_pass_through_the_reader_of_order_files(served, flows, tmp_path):
    """Pasted rows and typed numbers are read whatever the plant's own files look like, and a fault names its row."""
    from shopplan.flows.rush import rush

    plant = hurried_plant(tmp_path)
    with (plant / "plant.toml").open("a", encoding="utf-8") as settings:
        settings.write('[reading]\ndecimal = ","\nencoding = "cp1252"\n')
    db = tmp_path / "plans.duckdb"
    shopplan.plan(plant, db, direct=True, iterations=10)
    asked = {"plant": str(plant), "db": str(db), "iterations": 10}
    rush(lines="order_id\tpart_id\tquantity\nÉté\tjob1\t1\n", **asked)
    rush(lines=[{"order_id": "R", "part_id": "job1", "quantity": 1.0, "priority": 1.125}], **asked)
    orders = load_run(db).plant.orders
    assert orders.filter(order_id="Été").height == 1
    assert orders.filter(order_id="R")["priority"].item() == 1.125
    with pytest.raises(shopplan.InputError, match="lines, row 2, column quantity"):
        rush(lines=[{"order_id": "S", "part_id": "job1", "quantity": "many"}], **asked)
    with pytest.raises(shopplan.InputError, match="give either"):
        rush(**asked)
    assert current_run_id(db) == 3


def test_the_api_rushes_and_replans_through_prefect(served, tmp_path):
    """Each returns its whole result, and is listed under its flow with the parameters that it was given."""
    plant = hurried_plant(tmp_path)
    db = tmp_path / "plans.duckdb"
    orders = tmp_path / "rush.csv"
    orders.write_text("order_id,part_id,quantity\nR,job1,1\n", encoding="utf-8")
    start = shopplan.plan(plant, db, direct=True, iterations=10).run["starts_at"]
    assert shopplan.rush(plant, orders, db, at=start, what_if=True, iterations=10).run["status"] == "what_if"
    assert shopplan.replan(plant, db, at=start, iterations=10).run["kind"] == "shift"
    for flow in ("rush", "shift"):
        runs = find(served, "flow_runs", flows={"name": {"any_": [flow]}})
        assert [run["parameters"]["iterations"] for run in runs if run["parameters"]["db"] == str(db)] == [10]


def test_one_run_makes_up_for_those_missed(flows, tmp_path, monkeypatch):
    """A run that fell due before the current plan was made plans nothing."""
    plant, db = hurried_plant(tmp_path), tmp_path / "plans.duckdb"
    monkeypatch.setattr("shopplan.flows.unattended.flow_run", SimpleNamespace(scheduled_start_time=datetime.now(UTC)))
    shopplan.plan(plant, db, direct=True, iterations=10)
    assert flows.nightly(str(plant), str(db)) == 1


def test_a_tooling_study_runs_as_a_flow(served, flows, tmp_path):
    """The deployable flow takes its options as JSON, and stores the study that the command then follows."""
    from shopplan.flows.tooling import tooling

    plant, db = PLANTS / "paper-passes", tmp_path / "plans.duckdb"
    assert tooling(str(plant), str(db), options={"rack": 2}) == 1
    assert shopplan.tooling(plant, db).study_id == 2
    assert until(lambda: len(find(served, "task_runs", task_runs={"name": {"any_": ["rack_curve"]}})) == 2)


def test_prefect_yaml_deploys_to_a_worker(served, tmp_path):
    """The file as shipped, but for its folder, has a real worker make a shift replan and write the report."""
    shopplan.plan(hurried_plant(tmp_path), tmp_path / "plans.duckdb", direct=True, iterations=10)
    text = Path("deploy/prefect.yaml").read_text(encoding="utf-8").replace("/var/lib/shopplan", tmp_path.as_posix())
    (tmp_path / "prefect.yaml").write_text(text, encoding="utf-8")

    def prefect(*arguments):
        settings = {"PREFECT_API_URL": f"{served.url}/api", "DO_NOT_TRACK": "1"}
        command = [sys.executable, "-m", "prefect", *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | settings, capture_output=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr

    from prefect.workers.process import ProcessWorker

    pool = {"name": "shopplan", "type": "process", "base_job_template": ProcessWorker.get_default_base_job_template()}
    served.api.post("/work_pools/", json=pool).raise_for_status()
    prefect("--no-prompt", "deploy", "--all")
    nightly, shift = (served.api.get(f"/deployments/name/{flow}/shopplan").json() for flow in ("nightly", "shift"))
    assert served.api.get("/deployments/name/rush/shopplan").json()["schedules"] == []
    assert (len(nightly["schedules"]), len(shift["schedules"])) == (1, 2)
    run = served.api.post(f"/deployments/{shift['id']}/create_flow_run", json={}).json()
    prefect("worker", "start", "--pool", "shopplan", "--run-once")
    assert ended(served, run["id"])["type"] == "COMPLETED"
    assert (load_run(tmp_path / "plans.duckdb").run["kind"], bool(list(tmp_path.glob("report/*.html")))) == (
        "shift",
        True,
    )


def test_a_configured_server_that_is_down_is_explained(tmp_path):
    """The run is not begun, and the message names the way round."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/api"
        with temporary_settings({PREFECT_API_URL: url}), pytest.raises(shopplan.ShopplanError, match="--direct"):
            shopplan.plan(PLANTS / "paper-brake", tmp_path / "plans.duckdb")


@pytest.fixture(scope="module")
def cluster(served):
    """Two worker processes, which stay dead when they are killed."""
    from distributed import Client, LocalCluster

    with LocalCluster(n_workers=0, dashboard_address=None, host="127.0.0.1", scheduler_port=0, protocol="tcp") as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--nthreads", "1"]
        command += ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        workers = {name: subprocess.Popen([*command, "--name", name], stderr=subprocess.DEVNULL) for name in "ab"}
        try:
            with Client(local, set_as_default=False) as client:
                client.wait_for_workers(2)
                yield SimpleNamespace(address=local.scheduler_address, client=client, workers=workers)
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()


def test_workers_load_everything_before_the_budget_starts(cluster):
    """Prefect and the kernels are loaded in the warm-up, not in the first search."""
    from shopplan.flows.cluster import Cluster, _runner

    with _runner(cluster.address) as runner:
        Cluster(runner, None).warm_up(["bar"])
    loaded = cluster.client.run(lambda: {"prefect.task_engine", "shopplan.tasks.bar.route"} <= set(sys.modules))
    assert list(loaded.values()) == [True, True]


def test_whole_jobs_are_searched_on_a_cluster(cluster, tmp_path):
    """The routes of each round go to the workers with their components' targets, and the steps follow here."""
    plant = generate(tmp_path / "plant", lines=0, assemblies=2)
    result = shopplan.plan(plant, tmp_path / "plans.duckdb", iterations=120, dask=cluster.address)
    stages = load_run(result.db).records["stages"]["stage"].to_list()
    assert {"search_on_cluster", "revise_routes"} <= set(stages)
    assert result.unplanned == 0
    assert "step" in result.tables["operations"]["kind"]


def test_several_plants_share_a_cluster(cluster, tmp_path):
    """Each is searched there and published in its own database."""
    plants = [PLANTS / "paper-brake", PLANTS / "paper-passes"]
    results = shopplan.plan_many(plants, tmp_path, iterations=20, dask=cluster.address)
    assert [result.cost for result in results.values()] == pytest.approx([411, 10])
    for result in results.values():
        assert "1 of 1 searches" in load_run(result.db).records["stages"].filter(stage="search_on_cluster")["note"][0]


def test_a_large_plant_is_nested_by_material_groups(cluster, tmp_path, monkeypatch):
    """Each stage gains on the last, the run is repeatable, and no worker compiles for the arrays that it is sent."""
    monkeypatch.setattr("shopplan.flows.cluster.GROUPED_FROM", 50)
    one, two = (shopplan.plan(PLANTS / "small", tmp_path / "db", iterations=300, dask=cluster.address) for _ in "12")
    stages = {row["stage"]: row for row in load_run(one.db).records["stages"].to_dicts()}
    before, nested, searched = (stages[name] for name in ("sequence_sheets", "nest_on_cluster", "search_on_cluster"))
    assert before["cost"] > nested["cost"] > searched["cost"] == pytest.approx(one.cost)
    assert (nested["note"], one.cost) == ("4 of 4 material groups came back", two.cost)
    assert "2 of 2" in searched["note"]
    versions = cluster.client.run(lambda: len(sys.modules["shopplan.solvers.sheet.anneal"].anneal.signatures))
    assert list(versions.values()) == [1, 1]


def test_a_worker_lost_midway_changes_nothing(cluster, tmp_path):
    """Its search is made again by the other worker, and the best of the seeds is published."""
    plant, iterations = PLANTS / "small", 300

    def kill_a_busy_worker():
        def busy(dask_scheduler):
            return [
                w.name for w in dask_scheduler.workers.values() if any("search" in str(t.key) for t in w.processing)
            ]

        cluster.workers[until(lambda: cluster.client.run_on_scheduler(busy))[0]].kill()

    (killer := threading.Thread(target=kill_a_busy_worker, daemon=True)).start()
    result = shopplan.plan(plant, tmp_path / "all.duckdb", iterations=iterations, dask=cluster.address, searches=3)
    killer.join()
    alone = [
        shopplan.plan(plant, tmp_path / "one.duckdb", iterations=iterations, seed=s, direct=True) for s in range(3)
    ]
    assert len({each.cost for each in alone}) > 1
    assert (result.cost, result.run["searches"]) == (min(each.cost for each in alone), 3)
    assert "3 of 3" in load_run(result.db).records["stages"].filter(stage="search_on_cluster")["note"][0]
    assert len(cluster.client.nthreads()) == 1


@pytest.mark.parametrize("grouped_from", [1, 500])
def test_with_every_worker_lost_this_machine_searches(cluster, tmp_path, monkeypatch, grouped_from):
    """The shop gets its plan, and is told."""
    monkeypatch.setattr("shopplan.flows.cluster.GROUPED_FROM", grouped_from)
    for worker in cluster.workers.values():
        worker.kill()
    updates = []
    asked = {"iterations": 20, "dask": cluster.address, "searches": 2, "progress": updates.append}
    assert shopplan.plan(PLANTS / "paper-brake", tmp_path / "plans.duckdb", **asked).cost == pytest.approx(411)
    assert any("this machine searches" in (update.message or "") for update in updates)


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_stops_serving_in_the_middle_of_a_run(served):
    """There is no traceback and no process left, and the plan stays. This ends the server, so it comes last."""
    (first, *_) = of_its_own(served, "deployments", flows={"name": {"any_": ["nightly"]}})
    until(lambda: current_run_id(served.db))
    run = served.api.post(f"/deployments/{first['id']}/create_flow_run", json={"parameters": {"seconds": 600}}).json()
    until(lambda: of_run(served, "task_runs", run["id"]))
    children = served.process.children(recursive=True)
    os.killpg(served.process.pid, signal.SIGINT)
    said = served.process.communicate(timeout=120)[0]
    assert (served.process.returncode, said.splitlines()[-1]) == (0, "Stopped.")
    assert until(lambda: all(not child.is_running() or child.status() == psutil.STATUS_ZOMBIE for child in children))
    log = served.log.read_text(encoding="utf-8")
    assert "Traceback" not in log
    assert "Pausing" not in log
    assert current_run_id(served.db) == 1
