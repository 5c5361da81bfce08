"""`shopplan serve` beside a Prefect server of the user's, which has a password and goes away for a while."""

import os
import re
import socket
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta

import httpx
import pytest

import shopplan
from shopplan.flows.own_server import OwnServer
from shopplan.store import current_run_id
from tests.flows.test_unattended import hurried_plant
from tests.stored import store_run
from tests.waiting import until

PASSWORD = "planner:right"


class External:
    """A server that keeps its port and its database when it is started again."""

    def __init__(self):
        with closing(socket.create_server(("127.0.0.1", 0))) as free:
            self.port = free.getsockname()[1]
        self.start()

    def start(self):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PREFECT_SERVER_API_AUTH_STRING", PASSWORD)
            self.server = OwnServer((self.port,))
        self.server.begin()
        self.server.wait()


@pytest.fixture(scope="module")
def external():
    external = External()
    yield external
    external.server.stop()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Origin": "http://127.0.0.1:{port}"}, 200),
        ({"Origin": "http://localhost:{port}", "Host": "localhost:{port}"}, 200),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "other.example:{port}", "Origin": "http://other.example:{port}"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_our_server_answers_no_other_sites_page(external, headers, status):
    """Its own pages and plain programs get in. Another origin, or a foreign name for our address, does not."""
    headers = {name: value.format(port=external.port) for name, value in headers.items()}
    with httpx.Client(auth=tuple(PASSWORD.split(":")), trust_env=False, timeout=60) as client:
        answer = client.post(f"{external.server.api_url}/flows/count", json={}, headers=headers)
    assert answer.status_code == status
    assert status == 200 or "access-control-allow-origin" not in answer.headers


def test_a_wrong_password_is_told_as_such(external, tmp_path):
    """It is the user's to mend, so the message names the setting."""
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    settings = {PREFECT_API_URL: external.server.api_url, PREFECT_API_AUTH_STRING: "planner:wrong"}
    with temporary_settings(settings), pytest.raises(shopplan.ShopplanError, match="PREFECT_API_AUTH_STRING"):
        shopplan.plan(hurried_plant(tmp_path), tmp_path / "plans.duckdb")


def test_what_was_missed_is_made_up_for(tmp_path):
    """The shift begins at 07:30 in Brussels, so the nightly plan is due at 04:30 UTC and the replan at 06:00."""
    from shopplan.flows.serving import missed_flow
    from shopplan.flows.timetable import read_timetable

    times = read_timetable(hurried_plant(tmp_path))
    db = tmp_path / "plans.duckdb"
    day = datetime(2027, 1, 12, tzinfo=UTC)
    store_run(db, created_at=day - timedelta(hours=2))
    assert missed_flow(db, times, day + timedelta(hours=4)) is None
    assert missed_flow(db, times, day + timedelta(hours=7)) == "nightly"
    store_run(db, created_at=day + timedelta(hours=5))
    assert missed_flow(db, times, day + timedelta(hours=7)) == "shift"
    store_run(db, created_at=day + timedelta(hours=6.5), kind="shift")
    assert missed_flow(db, times, day + timedelta(hours=7)) is None


def test_serving_outlives_an_outage_and_makes_up_for_the_night(external, tmp_path):
    """It starts in a folder with a `shopplan` of its own. A run fails until the plant is mended during the outage."""
    plant = hurried_plant(tmp_path)
    db = tmp_path / "plans.duckdb"
    (tmp_path / "shopplan").mkdir()
    (tmp_path / "shopplan" / "__init__.py").write_text("raise ImportError('not the package')", encoding="utf-8")
    orders = (plant / "orders.csv").rename(tmp_path / "orders.csv")
    settings = {
        "PREFECT_API_URL": external.server.api_url,
        "PREFECT_API_AUTH_STRING": PASSWORD,
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        "PREFECT_CLIENT_MAX_RETRIES": "1",
        "PYTHONUNBUFFERED": "1",
        "no_proxy": "127.0.0.1",
    }
    command = [sys.executable, "-P", "-m", "shopplan", "serve", plant, "--db", db]
    log = tmp_path / "log"
    with log.open("wb") as out:
        serve = subprocess.Popen(command, cwd=tmp_path, env=os.environ | settings, stdout=out, stderr=out)

    def has_said(words):
        assert serve.poll() is None, log.read_text(encoding="utf-8")
        return re.search(words, log.read_text(encoding="utf-8"))

    try:
        until(lambda: has_said(r"Flow run \S+ - Finished in state Failed"))
        external.server.stop()
        until(lambda: has_said("out of reach"))
        orders.rename(plant / "orders.csv")
        external.start()
        until(lambda: has_said("Serving again") and current_run_id(db))
        assert shopplan.runs(db)["status"].sort().to_list() == ["failed", "published"]
    finally:
        serve.terminate()
        serve.wait(timeout=120)
    assert serve.returncode == 0
