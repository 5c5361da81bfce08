"""The command line with no Prefect server configured."""

import os
import re
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

import shopplan
from shopplan.flows.own_server import OwnServer
from shopplan.store import current_run_id, load_run
from tests.waiting import until

PLANT = "tests/plants/small"


def start(db, *options):
    command = [sys.executable, "-m", "shopplan", "plan", PLANT, "--db", db, *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    process = psutil.Popen(command, start_new_session=True, **pipes)
    return process, until(process.children)


def recorded(query):
    with closing(sqlite3.connect(Path(os.environ["PREFECT_HOME"], "prefect.db"), timeout=60)) as connection:
        return connection.execute(query).fetchall()


def test_prefect_and_direct_give_the_same_plan(tmp_path):
    """The flow is silent, has a recorded task for each stage and a summary, and leaves no process behind."""
    direct = shopplan.plan(PLANT, tmp_path / "direct.duckdb", iterations=100, seed=7, direct=True)
    process, children = start(db := tmp_path / "flow.duckdb", "--iterations", "100", "--seed", "7")
    said, complaints = process.communicate()
    assert (process.returncode, complaints, said[:5]) == (0, "", "Lines")
    assert not any(child.is_running() for child in children)
    stored = load_run(db)
    assert [name for name, frame in direct.tables.items() if not frame.equals(stored.tables[name])] == []
    latest = "(SELECT id FROM flow_run ORDER BY created DESC LIMIT 1)"
    tasks = recorded(f"SELECT name, state_name FROM task_run WHERE flow_run_id = {latest} ORDER BY start_time")
    assert tasks == [(stage, "Completed") for stage in (*stored.records["stages"]["stage"], "publish")]
    ((summary,),) = recorded(f"SELECT data FROM artifact WHERE flow_run_id = {latest} AND key = 'shopplan-summary'")
    assert f"{direct.cost:,.2f}" in summary
    assert not Path(os.environ["PREFECT_HOME"], "memo_store.toml").exists(), "it would claim that blocks are registered"


def rush(db, orders, **environment):
    command = [sys.executable, "-m", "shopplan", "rush", PLANT, orders, "--db", db, "--at", "2027-03-24T09:00"]
    command += ["--seconds", "5"]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, encoding="utf-8", check=False)


def test_a_rush_is_recorded_after_it_is_made(tmp_path):
    """A refused rush is a failed flow run, and a stored one has its stages and its answer."""
    shopplan.plan(PLANT, db := tmp_path / "plans.duckdb", iterations=10, direct=True)
    (tmp_path / "bad.csv").write_text("order_id,part_id,quantity\nR,P,many\n", encoding="utf-8")
    refused = rush(db, tmp_path / "bad.csv")
    assert (refused.returncode, "many" in refused.stderr, "Traceback" in refused.stderr) == (2, True, False)
    made = rush(db, f"{PLANT}-rush.csv")
    assert (made.returncode, made.stderr, made.stdout[:4]) == (0, "", "Rush")
    (last, ending), (_, failure) = recorded("SELECT id, state_name FROM flow_run ORDER BY created DESC LIMIT 2")
    assert (ending, failure) == ("Completed", "Failed")
    tasks = recorded(f"SELECT name FROM task_run WHERE flow_run_id = '{last}' ORDER BY start_time")
    assert [name for (name,) in tasks] == [*load_run(db).records["stages"]["stage"], "publish"]
    assert recorded(f"SELECT 1 FROM artifact WHERE flow_run_id = '{last}' AND key = 'shopplan-rush'")
    ((stages,),) = recorded(f"SELECT data FROM artifact WHERE flow_run_id = '{last}' AND key = 'shopplan-stages'")
    first_budget = re.search(r"budget: (\d+)", stages)
    assert first_budget[1] != "0", "a budget is told as it was when its stage began"


def test_a_rush_with_a_server_that_fails(tmp_path):
    """If a profile names a server that does not answer, nothing is made. If our own fails, the rush stands."""
    shopplan.plan(PLANT, db := tmp_path / "plans.duckdb", iterations=10, direct=True)
    home = tmp_path / "prefect"
    home.mkdir()
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/api"
        profile = f'active = "ours"\n[profiles.ours]\nPREFECT_API_URL = "{url}"\n'
        (home / "profiles.toml").write_text(profile, encoding="utf-8")
        refused = rush(db, f"{PLANT}-rush.csv", PREFECT_HOME=str(home))
    assert (refused.returncode, url in refused.stderr, current_run_id(db)) == (1, True, 1)
    assert not (home / "prefect.db").exists(), "the server that was loading just in case has opened nothing"

    (home / "profiles.toml").unlink()
    (home / "prefect.db").write_text("not a database" * 100, encoding="utf-8")
    made = rush(db, f"{PLANT}-rush.csv", PREFECT_HOME=str(home))
    assert (made.returncode, "Prefect could not be told" in made.stderr, current_run_id(db)) == (0, True, 2)


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_during_the_search(tmp_path):
    """One line is said, the status is 1, nothing is published and nothing stays running."""
    process, children = start(db := tmp_path / "plans.duckdb", "--seconds", "600")
    until((tmp_path / "plans.duckdb.standby").exists)
    until(lambda: recorded("SELECT 1 FROM task_run WHERE name = 'improve_plan' AND state_name = 'Running'"))
    time.sleep(0.3)
    os.killpg(process.pid, signal.SIGINT)
    said, complaints = process.communicate(timeout=120)
    assert (process.returncode, said, complaints) == (1, "", "Interrupted. No half-made run is stored.\n")
    assert not any(child.is_running() for child in children)
    assert current_run_id(db) is None


def test_the_server_ends_with_a_killed_parent(tmp_path):
    """No handler runs on a kill; the server notices its closed pipe."""
    process, (server, *_) = start(tmp_path / "plans.duckdb")
    process.kill()
    process.communicate()
    assert until(lambda: not server.is_running() or server.status() == psutil.STATUS_ZOMBIE)


def test_a_port_in_use_is_explained():
    """Whatever listens there is not taken for our server."""
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(shopplan.ShopplanError, match="is in use"):
        OwnServer((taken.getsockname()[1],))
