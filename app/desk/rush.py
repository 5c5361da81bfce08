"""A rush order: the form, the answer, and accepting or discarding it."""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.responses import Response

from shopplan.desk import rush_lines
from shopplan.desk.office import Visit
from shopplan.desk.pages import see
from shopplan.desk.rush_lines import OrderFile, RushRequest
from shopplan.desk.safety import MOST_BYTES
from shopplan.model.errors import Fault, InputError
from shopplan.model.times import plant_time
from shopplan.store import StoredRun
from shopplan.tasks.replan.accepting import StaleWhatIfError
from shopplan.tasks.rush import RushAnswer
from shopplan.tasks.warm.planner import OPEN_WHAT_IFS, BusyError

FREEZE_MINUTES = 15
"""Time to decide, in which the floor goes on with the old plan."""
PRIORITY = 20
LISTED = 100


def _moment(stored: StoredRun, now: datetime) -> datetime:
    """Return when a rush can begin: now, or else when the plan does."""
    earliest: datetime = stored.run["as_of"] or stored.run["starts_at"]
    return max(now, earliest, stored.run["starts_at"])


def form(visit: Visit) -> Response:
    """Show the empty form."""
    return _form(visit, [])


def _form(visit: Visit, faults: list[Fault]) -> Response:
    edition = visit.office.edition()
    plant = edition.stored.plant
    now = visit.office.planner.now()
    begins = _moment(edition.stored, now)
    defaults = {
        "order_id": _free_order_id(edition.stored),
        "due": f"{begins.astimezone(plant.zone) + timedelta(days=1):%Y-%m-%dT%H:00}",
        "priority": str(PRIORITY),
    }
    typed = {name: visit.text(name) for name in (*defaults, "pasted", "at", "freeze")}
    rows = [row for row in zip(visit.texts("part"), visit.texts("quantity"), strict=False) if any(row)]
    return visit.page(
        "rush.html",
        edition,
        422 if faults else 200,
        faults=faults,
        typed=typed if visit.form else typed | defaults,
        rows=[*rows, *[("", "")] * max(1, 3 - len(rows))],
        parts=plant.parts.filter(pl.col("route") != "bought").rows(named=True),
        begins=None if begins == now else begins,
        freeze=FREEZE_MINUTES if begins == now else 0,
        most_bytes=MOST_BYTES,
    )


def _free_order_id(stored: StoredRun) -> str:
    taken = {*stored.plant.orders["order_id"], *stored.tables["ledger_lines"]["order_id"]}
    return next(name for number in range(1, len(taken) + 2) if (name := f"RUSH-{number}") not in taken)


def ask(visit: Visit) -> Response:
    """Make a what-if from the form."""
    try:
        freeze = visit.number("freeze") if visit.text("freeze").strip() else None
        return _what_if(visit, RushRequest(file=_order_file(visit), at=visit.text("at").strip(), freeze=freeze))
    except InputError as error:
        return _form(visit, list(error.faults))


def _order_file(visit: Visit) -> OrderFile:
    stored = visit.office.edition().stored
    upload = visit.form.get("file")
    has_file = isinstance(upload, UploadFile) and bool(upload.filename)
    text = visit.text("pasted")
    if has_file + bool(text.strip()) + any(visit.texts("part")) > 1:
        raise InputError([Fault("Rush", "give the lines in one way only: chosen, pasted or as a file")])
    if isinstance(upload, UploadFile) and upload.filename:
        return rush_lines.dropped(upload.filename, upload.file.read())
    common = {
        "order_id": visit.text("order_id").strip() or _free_order_id(stored),
        "due": visit.text("due").replace("T", " "),
        "priority": visit.text("priority"),
    }
    if text.strip():
        return rush_lines.pasted(text, stored.plant, common)
    return rush_lines.chosen(visit.texts("part"), visit.texts("quantity"), common)


def _what_if(visit: Visit, request: RushRequest) -> Response:
    office = visit.office
    stored = office.edition().stored
    now = office.planner.now()
    at = plant_time(request.at, stored.plant.zone, "Fit it in from") if request.at else _moment(stored, now)
    default_freeze = FREEZE_MINUTES if at == now else 0
    freeze = default_freeze if request.freeze is None else request.freeze
    with tempfile.TemporaryDirectory(prefix="shopplan-") as folder:
        path = Path(folder) / request.file.name
        path.write_bytes(request.file.content)
        try:
            made = office.planner.what_if(path, at=at, freeze=freeze)
        except InputError as error:
            raise InputError([request.file.as_given(fault) for fault in error.faults]) from None
    office.rushes[made.run_id] = request
    for oldest in list(office.rushes)[:-OPEN_WHAT_IFS]:
        office.rushes.pop(oldest, None)
    return see(f"/rush/{made.run_id}")


def _open(visit: Visit) -> tuple[RushAnswer, RushRequest]:
    run_id = visit.request.path_params["run"]
    made = visit.office.planner.open_what_if(run_id)
    request = visit.office.rushes.get(run_id)
    if made is None or request is None:
        raise HTTPException(404, f"What-if {run_id} is no longer open: it was accepted or discarded, or is too old.")
    return made, request


def _why_stale(visit: Visit, made: RushAnswer, request: RushRequest) -> str | None:
    """Say why a what-if cannot be accepted any more, if that is so."""
    current = visit.office.edition().run_id
    if current not in (made.diff.before, made.run_id):
        return f"It builds on run {made.diff.before}, but run {current} has been published since."
    run = made.result.run
    holds_for = timedelta(minutes=max(run["freeze_minutes"] or 0, FREEZE_MINUTES))
    if not request.at and visit.office.planner.now() > run["as_of"] + holds_for:
        return "The floor has gone on with the old plan since, and may have begun work that this answer moves."
    return None


def answer(visit: Visit) -> Response:
    """Show when the rush is ready, what moves for it, and what that costs."""
    return _answer(visit, *_open(visit))


def _answer(visit: Visit, made: RushAnswer, request: RushRequest, refusal: str | None = None) -> Response:
    edition = visit.office.edition()
    grace = edition.stored.plant.settings.replanning.delay_grace_hours
    lines = made.diff.lines
    new = lines.filter(change="new")
    others = lines.filter(pl.col("status").is_not_null(), pl.col("status_before").is_not_null())
    is_harmed = pl.col("status").is_in(["late", "unplanned"]) & (pl.col("status") != pl.col("status_before"))
    is_later_yet = (pl.col("status") == "late") & (pl.col("change") == "later")
    moved = others.sort(is_harmed, is_later_yet, "moved_hours", descending=True, nulls_last=True)
    return visit.page(
        "answer.html",
        edition,
        409 if refusal else 200,
        made=made,
        new=new.rows(named=True),
        ready_at=new["ready_at"].max(),
        moved=moved.head(LISTED).rows(named=True),
        moved_count=moved.height,
        harmed=others.filter(is_harmed).height,
        far=others.filter(pl.col("moved_hours") > grace).height,
        grace=grace,
        note=request.file.note,
        notices=[request.file.as_given(notice) for notice in made.result.notices if notice.message not in made.news],
        stale=_why_stale(visit, made, request) or refusal,
    )


def accept(visit: Visit) -> Response:
    """Publish a what-if, or say that it has gone stale."""
    if visit.request.path_params["run"] == visit.office.edition().run_id:
        return see("/")
    made, request = _open(visit)
    if stale := _why_stale(visit, made, request):
        return _answer(visit, made, request, stale)
    try:
        visit.office.planner.accept(made.run_id)
    except StaleWhatIfError:
        return _answer(visit, made, request, "Another plan has been published since.")
    except BusyError as error:
        return _answer(visit, made, request, str(error))
    return see("/")


def again(visit: Visit) -> Response:
    """Ask the same of the plan that is current now."""
    made, request = _open(visit)
    response = _what_if(visit, request)
    visit.office.planner.discard(made.run_id)
    return response


def discard(visit: Visit) -> Response:
    """Close a what-if."""
    visit.office.planner.discard(visit.request.path_params["run"])
    return see("/rush")
