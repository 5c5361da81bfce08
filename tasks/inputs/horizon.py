"""Leave the lines that are due after the horizon for a later run. The rule is `sql/work/lines_to_defer.sql`."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import polars as pl

from shopplan.model.calendars import DAY_S
from shopplan.model.operations import seconds_from
from shopplan.model.shop import LineKey, Shop
from shopplan.model.wording import day, number
from shopplan.store.staging import staging_of
from shopplan.tasks.inputs.filling import coming_along

BETWEEN_RUNS_S = DAY_S
"""A line may wait only if a run that comes this much later could still have it ready in time."""
ALLOWANCE = 1.5
"""A line is given this many times what it takes with the shop to itself, because it will stand in queues."""
TURNING_RATE = {"metric": 1000 * 100 * 0.2 / 60, "imperial": 12 * 330 * 0.008 / 60}
"""The area that is turned in a second at a modest speed and feed: 100 m/min and 0.2 mm, or the same in inches."""
LOOK_AHEAD_S = 730 * DAY_S
"""Working hours are averaged over no more than this, since an order file may date a line in the year 9999."""
NEVER_OPEN = 1e-9
"""The share of the time for which a closed machine is open. Any work then takes too long, with no division by zero."""


def within_horizon(
    shop: Shop,
    now: float = 0.0,
    in_hand: Iterable[LineKey] = (),
    uncut: Collection[LineKey] | None = None,
    nested: Collection[LineKey] = (),
) -> Shop:
    """Return the shop with its far lines deferred, or as it is if the plant sets no horizon.

    The horizon is counted from `now`, in seconds from the start. The lines `in_hand` are never deferred.
    A run with a past says which lines have pieces `uncut`, and which are `nested` on sheets that wait to be cut.
    """
    plant = shop.plant
    days = plant.settings.planning.horizon_days
    if days is None:
        return shop
    origin = shop.start.timestamp()
    waiting = staging_of(plant).query(
        "work/lines_to_defer",
        lines=plant.lines.with_row_index("position"),
        in_hand=pl.DataFrame(list(in_hand), schema={"order_id": pl.String, "line": pl.Int64}, orient="row"),
        open_shares=_open_shares(shop, since=now + BETWEEN_RUNS_S),
        now=origin + now,
        horizon=origin + now + days * DAY_S,
        next_run=origin + now + BETWEEN_RUNS_S,
        allowance=ALLOWANCE,
        turning_rate=TURNING_RATE[plant.settings.units],
    )
    beyond = f"due more than {number(days)} {'day' if days == 1 else 'days'} ahead"
    reasons = {
        (order_id, line): beyond + _when_it_enters(shop, enters_by - origin)
        for order_id, line, enters_by in waiting.iter_rows()
    }
    fill_days = plant.settings.planning.fill_days
    if fill_days is None:
        return with_deferred(shop, reasons)
    if uncut is None:
        uncut = {line.key for line in shop.lines if line.quantity > line.already_cut}
    to_cut = {line.key for line in with_deferred(shop, reasons).lines if line.key in uncut}.union(nested)
    fillers = coming_along(shop, reasons.keys(), now, fill_days, to_cut)
    return with_deferred(shop, {key: reason for key, reason in reasons.items() if key not in fillers})


def with_deferred(shop: Shop, reasons: Mapping[LineKey, str]) -> Shop:
    """Return the shop with some ordered lines deferred, and all their components with them."""
    if not reasons:
        return shop
    lines = shop.plant.lines.select("order_id", "line", "ordered_line").iter_rows()
    deferred = {(order_id, line): reasons[order_id, top] for order_id, line, top in lines if (order_id, top) in reasons}
    return replace(
        shop,
        lines=tuple(line for line in shop.lines if line.key not in deferred),
        unplanned={key: why for key, why in shop.unplanned.items() if key not in deferred},
        deferred=deferred,
    )


def _open_shares(shop: Shop, since: float) -> pl.DataFrame:
    """Return, for each machine and each due time, the share of the time from `since` until then that it is open."""
    dues = shop.plant.orders.select("due").drop_nulls().unique()
    until = dues.select(seconds_from(shop.start, "due")).to_series().to_numpy()
    until = np.clip(until, since + 1.0, since + LOOK_AHEAD_S)
    frames = [dues.clear().with_columns(machine_id=pl.lit(None, pl.String), share=pl.lit(None, pl.Float64))]
    for machine, calendar in shop.calendars.items():
        open_s = calendar.worked_each(until) - calendar.worked(since) if calendar.windows else np.zeros_like(until)
        share = np.maximum(open_s / (until - since), NEVER_OPEN)
        frames.append(dues.with_columns(machine_id=pl.lit(machine), share=pl.Series(share, dtype=pl.Float64)))
    return pl.concat(frames)


def _when_it_enters(shop: Shop, enters_by: float) -> str:
    if enters_by > LOOK_AHEAD_S:
        return ""
    moment = datetime.fromtimestamp(shop.start.timestamp() + enters_by, UTC).astimezone(shop.plant.zone)
    return f"; it enters the plan about {day(moment)} {moment.year}"
