import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from html import unescape

import httpx

import shopplan
from shopplan.desk.jobs import jobs_of
from shopplan.model.floor_reports import standing
from shopplan.store import reports_of


def test_twenty_tablets_lose_nothing_and_count_nothing_twice(shop):
    """Every job of every kind of machine is tapped on two tablets at once, and no file of the plant changes."""
    files = {path: path.read_bytes() for path in shop.plant.glob("*.*")}
    machines = shop.planner.current().plant.machines["machine_id"].to_list()
    taps = [tap for machine in machines for tap in shop.to_do(machine)]
    assert len(taps) == shop.planner.current().tables["operations"].height > 20

    def send(tap):
        return shop.web.post("/machine/done", data=tap, follow_redirects=False).status_code

    with ThreadPoolExecutor(20) as tablets:
        assert set(tablets.map(send, [tap for tap in taps for _ in range(2)])) == {303}
    reports = reports_of(shop.db)
    assert len(reports) == len(taps) and {report.reported_at for report in reports} == {shop.now}
    assert {report.kind for report in reports} >= {"cut", "setup", "bend", "punch", "machine", "step"}
    assert not any(shop.to_do(machine) for machine in machines)
    assert files == {path: path.read_bytes() for path in shop.plant.glob("*.*")}


def test_a_tick_stays_through_a_rush_and_a_replan_until_it_is_undone(shop):
    """A page of an earlier run still reports, once; a late resend does not cancel an undo."""
    first = shop.to_do(shop.laser)[0]
    shop.web.post("/machine/done", data=first)
    shop.web.post(f"{shop.rush().url.path}/accept")
    assert shop.run_id == 2 and first["job"] not in [tap["job"] for tap in shop.to_do(shop.laser)]
    assert "reported already" in shop.web.post("/machine/done", data=first | {"turn": 1}).text
    shop.now += timedelta(minutes=1)
    shop.replan()
    assert shop.run_id == 3 and first["job"] not in [tap["job"] for tap in shop.to_do(shop.laser)]
    assert shop.planner.current().tables["floor_reports"]["added"].to_list() == [1]

    (undo,) = shop.undos(shop.laser)
    for path, fields in ((undo, None), (undo, None), ("/machine/done", first)):
        shop.web.post(path, data=fields)
    assert len(reports_of(shop.db)) == 2 and standing(reports_of(shop.db)) == []
    again = next(tap for tap in shop.to_do(shop.laser) if tap["job"] == first["job"])
    shop.web.post("/machine/done", data=again)
    assert len(standing(reports_of(shop.db))) == 1


def test_the_pieces_that_replace_scrap_are_a_new_job(shop):
    """The tick of the first lot does not hide them. More scrap than there are pieces is refused."""
    job = next(job for job in jobs_of(shop.planner.current()).values() if job.work.kind == "machine")
    tap = next(tap for tap in shop.to_do(job.machine_id) if tap["job"] == job.name)
    shop.now = job.ends_at
    for wrong in ({"pieces": job.pieces + 1}, {"pieces": 0}, {"pieces": "²"}, {"pieces": 1, "job": "?"}, {"run": 99}):
        assert shop.web.post("/machine/scrap", data=tap | wrong).is_client_error
    for path in ("/machine/scrap", "/machine/scrap", "/machine/done"):
        shop.web.post(path, data=tap | {"pieces": 1})
    shop.replan()
    stored = shop.planner.current()
    to_do = {tap["job"] for machine in stored.plant.machines["machine_id"] for tap in shop.to_do(machine)}
    left = [other.pieces for other in jobs_of(stored).values() if other.work == job.work and other.name in to_do]
    assert left == [1]


def test_scrap_at_a_laser_names_the_line_on_the_screen_or_spoils_the_sheet(shop):
    """The choice in the form and the report agree."""
    first, second = shop.to_do(shop.laser)[:2]
    shown = shop.page_of(shop.laser).partition('<option value="0">')[2].partition("</option>")[0]
    shop.web.post("/machine/scrap", data=first | {"item": 0, "pieces": 1})
    shop.web.post("/machine/scrap", data=second | {"spoiled": 1})
    pieces, sheet = reports_of(shop.db)
    assert unescape(shown) == f"{pieces.part_id}, {pieces.order_id}/{pieces.line}" and sheet.order_id is None
    to_do = [tap["job"] for tap in shop.to_do(shop.laser)]
    assert first["job"] in to_do and second["job"] not in to_do


def test_a_machine_that_is_down_gets_no_work_until_then(shop):
    """The desk says so until it is marked as working again. A time that has passed is refused."""
    machine = {"id": "BRAKE-1"}
    assert shop.web.post("/machine/down", params=machine, data={"until": "2020-01-01T00:00"}).status_code == 400
    shop.web.post("/machine/down", params=machine, data={"until": "2027-03-22T13:30", "replan": 1})
    shop.planner.replanning.wait()
    assert "is down until <b>Mon 22 Mar 13:30" in shop.web.get("/").text
    back = shop.planner.machines_down()["BRAKE-1"].ends
    work = shop.planner.current().tables["operations"].filter(machine_id="BRAKE-1")
    assert shop.run_id == 2 and not any(shop.now < start < back for start in work["starts_at"])
    shop.web.post("/machine/up", params=machine)
    assert "is down" not in shop.web.get("/").text


def test_a_tap_survives_a_kill_of_serve(closed_shop, tmp_path):
    """It is killed as soon as it has answered, and the next replan, in another process, has the sheet as cut."""
    shop = closed_shop
    command = [sys.executable, "-m", "shopplan", "serve", shop.plant, "--db", shop.db, "--port", "0"]
    environment = os.environ | {"PREFECT_HOME": str(tmp_path / "prefect")}
    with subprocess.Popen([*command, "--desk-port", "0"], env=environment, stdout=subprocess.PIPE, text=True) as serve:
        try:
            address = re.search(r"desk is at (\S+)", serve.stdout.readline())[1]
            with httpx.Client(base_url=address, timeout=300, trust_env=False) as shop.web:
                assert shop.web.post("/machine/done", data=shop.to_do(shop.laser)[0]).status_code == 303
        finally:
            serve.kill()
    (tap,) = reports_of(shop.db)
    replanned = shopplan.replan(shop.plant, shop.db, at=max(shop.now, tap.reported_at), iterations=5, direct=True)
    sheet = replanned.tables["ledger_sheets"].filter(sheet_no=tap.sheet_no)
    assert sheet.select("status", "source").rows() == [("cut", "desk")]
