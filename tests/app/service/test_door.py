"""`shopplan rush` beside a warm planner, and alone."""

import json
import os
import shutil
import socket
import stat
import sys
import threading
from datetime import timedelta
from pathlib import Path

import pytest

import shopplan
from shopplan.cli.main import run
from shopplan.service.door import open_door
from shopplan.service.hand_over import RushRequest, door_file, hand_over
from shopplan.store import exclusive, load_run
from shopplan.tasks.common.search_options import SearchOptions
from shopplan.tasks.warm.planner import WarmPlanner
from shopplan.tasks.warm.rehearsal import rehearse
from tests.plant_files import PLANTS
from tests.waiting import until

AT = "2027-03-24T06:00"
RUSH = ["rush", "plant", "rush.csv", "--at", AT, "--iterations", "5", "--direct"]


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planned")
    plant = shutil.copytree(PLANTS / "paper-brake", folder / "plant")
    shopplan.plan(plant, folder / "plans.duckdb", start=AT, iterations=5, direct=True)
    (folder / "rush.csv").write_text("order_id,part_id,quantity\nR,job1,1\n", encoding="utf-8")
    (folder / "bad.csv").write_text("order_id,part_id,quantity\nR,job1,many\n", encoding="utf-8")
    return folder


@pytest.fixture
def planner(planned, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(planned, tmp_path / "served"))
    start = load_run("plans.duckdb").run["starts_at"]
    quick = SearchOptions(iterations=5)
    return WarmPlanner(
        Path("plant"), Path("plans.duckdb"), clock=lambda: start, rush_options=quick, replan_options=quick
    )


def request(**changes):
    asked = {"plant": "plant", "orders": "rush.csv", "db": "plans.duckdb", "at": AT, "freeze": 0.0, "what_if": True}
    search = {"seconds": None, "iterations": 5, "seed": 0, "direct": False}
    return RushRequest(**asked | search | {"folder": str(Path.cwd())} | changes)


def test_the_command_says_the_same_with_and_without_it(planner, planned, tmp_path, monkeypatch, capsys):
    """So it does for a what-if, a published rush, bad lines, bad options and a missing file."""
    commands = [
        [*RUSH, "--what-if"],
        RUSH,
        [*RUSH[:2], "bad.csv", *RUSH[3:]],
        [*RUSH, "--at", "soon"],
        [*RUSH, "--freeze", "-1"],
        [*RUSH[:2], "none.csv", *RUSH[3:]],
    ]
    with open_door(planner), monkeypatch.context() as patch:
        patch.delattr("shopplan.tasks.rush.run_rush")  # Working alone would fail.
        served = [(run(command), *capsys.readouterr()) for command in commands]
    monkeypatch.chdir(shutil.copytree(planned, tmp_path / "alone"))
    assert served == [(run(command), *capsys.readouterr()) for command in commands]
    assert [status for status, _, _ in served] == [0, 0, 2, 2, 2, 2]


def test_the_command_works_alone_unless_the_door_is_its_own(planner, tmp_path, monkeypatch):
    """It is not with another secret or version, for a copy of the database, or on a port that stays silent."""
    file = door_file(planner.db)
    with open_door(planner), socket.create_server(("127.0.0.1", 0)) as silent:
        assert sys.platform == "win32" or stat.S_IMODE(file.stat().st_mode) == 0o600
        door = json.loads(file.read_text(encoding="utf-8"))
        copy = shutil.copytree(Path.cwd(), tmp_path / "copy")
        assert hand_over(request(folder=os.fspath(copy)), print) is None
        monkeypatch.setattr("shopplan.service.hand_over.GREETING_S", 0.2)
        for other in ({"secret": "other"}, {"version": "0"}, {"port": silent.getsockname()[1]}):
            file.write_text(json.dumps(door | other), encoding="utf-8")
            assert hand_over(request(), print) is None
    assert not file.exists()
    assert shopplan.runs(planner.db).height == 1


def test_a_what_if_passes_a_run_that_holds_the_database_and_ctrl_c_cancels_a_rush(planner):
    """The rush that is to be published has to wait, and says so."""

    def interrupt(update):
        if update.message:
            raise KeyboardInterrupt

    with open_door(planner), exclusive(planner.db):
        assert hand_over(request(), print).run_id == 2
        with pytest.raises(KeyboardInterrupt):
            hand_over(request(what_if=False), interrupt)
        until(lambda: "rush" not in [thread.name for thread in threading.enumerate()])
    assert shopplan.runs(planner.db)["status"].to_list() == ["published", "what_if"]


def test_a_machine_that_is_down_is_news_to_a_rush_until_a_replan(planner):
    until_then = planner.now() + timedelta(hours=3)
    rehearse(planner.current(), planner.plant, planner.db)
    planner.mark_down("brake", until_then)
    (news,) = planner.what_if(Path("rush.csv")).news
    assert "brake is down" in news
    planner.replan_now().wait()
    assert planner.current().run["run_id"] == 3
    assert planner.current().tables["operations"].filter(machine_id="brake")["starts_at"].min() >= until_then
    assert planner.what_if(Path("rush.csv")).news == ()
    planner.mark_up("brake")
    assert planner.machines_down() == {}
