import itertools
import random
from datetime import time, timedelta

import polars as pl
import pytest

from tests.builders import START
from tests.in_memory import planned
from tests.tasks.sheet.shops import BRAKE, LASER, bending, reasons, sheet, sheet_shop

HOUR = timedelta(hours=1)


def brake_problem(seed, parts):
    draw, layouts = random.Random(seed), "abcd"
    offers = {part: {name: draw.randint(1, 60) for name in draw.sample(layouts, 2)} for part in parts}
    times = {name: (draw.randint(0, 90), draw.randint(0, 90)) for name in layouts}
    changeovers = {pair: draw.randint(0, 200) for pair in itertools.permutations(layouts, 2) if draw.random() < 0.7}
    return offers, times, changeovers


def brake_seconds(order, offers, times, changeovers):
    """The best choice of layouts for parts in a given order, from and to an empty bed."""

    def total(layouts):
        changes = (changeovers.get((a, b), times[a][1] + times[b][0]) for a, b in itertools.pairwise(layouts) if a != b)
        bends = (offers[part][layout] for part, layout in zip(order, layouts, strict=True))
        return times[layouts[0]][0] + sum(changes) + sum(bends) + times[layouts[-1]][1]

    return min(map(total, itertools.product(*(offers[part] for part in order))))


@pytest.mark.parametrize("side", [10, 100], ids=["one sheet", "a sheet each"])
@pytest.mark.parametrize("seed", range(8))
def test_layouts_and_order_match_brute_force(seed, side):
    """Changeovers are asymmetric and break the triangle inequality."""
    problem = brake_problem(seed, parts := "pqrst")
    pieces, settings = dict.fromkeys(parts, (side, side, 1)), {"brakes": {"clear_at_end": True}}
    run = planned(sheet_shop(pieces, [sheet(100, 100, 0)], settings, **bending(*problem)), iterations=100)
    assert run.run["cost"] == pytest.approx(min(brake_seconds(o, *problem) for o in itertools.permutations(parts)))


@pytest.mark.parametrize("seed", range(5))
def test_lateness_on_one_laser_matches_brute_force(seed):
    """Weighted tardiness with releases: each piece is a sheet, and takes as many hours as its `cut_length` says."""
    draw = random.Random(seed)
    jobs = [(draw.randint(1, 5), draw.randint(0, 6), draw.randint(2, 12), draw.randint(1, 5)) for _ in range(6)]
    pieces = {
        f"p{i}": (9, 9, 1, {"cut_length": 3.6e6 * hours, "priority": weight} | when)
        for i, (hours, release, due, weight) in enumerate(jobs)
        for when in [{"release": START + release * HOUR, "due": START + due * HOUR}]
    }

    def cost(order):
        now = total = 0
        for hours, release, due, weight in order:
            now = max(now, release) + hours
            total += 2 * weight * max(0, now - due)
        return total

    run = planned(sheet_shop(pieces, [sheet(10, 10, 0)]), iterations=100)
    assert run.run["cost"] == pytest.approx(min(map(cost, itertools.permutations(jobs))))


def test_pieces_are_grouped_by_layout_when_that_saves_set_ups():
    """Any two pieces fill a sheet, and only like with like needs no more than two set-ups."""
    offers = {part: {layout: 1} for part, layout in zip("pqrstuvw", "abababab", strict=True)}
    tables = bending(offers, {"a": (100, 0), "b": (100, 0)})
    run = planned(sheet_shop(dict.fromkeys(offers, (50, 100, 1)), [sheet(100, 100, 500)], **tables), iterations=20)
    assert run.run["cost"] == pytest.approx(4 * 500 + 2 * 100 + 8)


def test_a_dearer_sheet_count_is_accepted_to_meet_a_due_date():
    """An urgent piece does not wait on one sheet for a piece that is released a day later."""
    pieces = {"now": (10, 10, 1, {"due": START + HOUR}), "later": (10, 10, 1, {"release": START + 24 * HOUR})}
    run = planned(sheet_shop(pieces, [sheet(100, 100, 5)]), iterations=20)
    assert run.run["cost"] == pytest.approx(10)


def test_a_set_up_is_done_just_before_its_sheet_arrives():
    """A brake that is set up days ahead would be bound to that layout in every rush run until then."""
    pieces = {"p": (10, 10, 1, {"release": START + 48 * HOUR})}
    run = planned(sheet_shop(pieces, [sheet(100, 100)], **bending({"p": {"a": 5}}, {"a": (600, 0)})))
    operations = {row["kind"]: row for row in run.tables["operations"].iter_rows(named=True)}
    assert operations["setup"]["ends_at"] == operations["cut"]["ends_at"] == operations["bend"]["starts_at"]


def test_work_is_shared_between_brakes_that_can_take_it():
    """With a price on the span both brakes work, each only with its own layout."""
    tables = bending({"p": {"a": 3600}, "q": {"b": 3600}}, {"a": (1, 1), "b": (1, 1)})
    tables["machines"] = [LASER, BRAKE, BRAKE | {"machine_id": "other"}]
    tables["layouts"][0]["machines"], tables["layouts"][1]["machines"] = ["other"], ["brake"]
    run = planned(sheet_shop({"p": (10, 10, 1), "q": (10, 10, 1)}, [sheet(100, 100)], **tables))
    bends = run.tables["operations"].filter(kind="bend")
    assert sorted(bends.select("order_id", "machine_id").rows()) == [("p", "other"), ("q", "brake")]
    assert bends["sheet_no"].n_unique() == 2


def test_a_machine_that_closes_for_good_gets_only_what_it_can_finish():
    """Of two hours of cutting, one fits before the closure; the line of lower priority is given up."""
    hour = {"cut_length": 3.6e6}
    pieces = {"first": (9, 9, 1, hour | {"priority": 2}), "second": (9, 9, 1, hour)}
    closure = {"starts": START + 1.5 * HOUR, "ends": START + timedelta(days=9000)}
    run = planned(sheet_shop(pieces, [sheet(10, 10)], closures=[closure]))
    assert list(reasons(run)) == ["second"]
    assert "not open long enough" in reasons(run)["second"]


def test_work_that_ends_at_closing_time_is_not_put_off():
    """Eight cuts of an hour end at 16:00 sharp, whatever the rounding of their sum."""
    shift = {"calendar": "day", "shift": "day", "days": [0, 1, 2, 3, 4], "start": time(8), "end": time(16)}
    tables = {"shifts": [shift], "machines": [LASER | {"calendar": "day", "speed_factor": 0.3}]}
    run = planned(sheet_shop({"p": (9, 9, 8, {"cut_length": 1.08e6})}, [sheet(10, 10)], **tables))
    assert run.tables["operations"].select(pl.col("ends_at").max()).item() == START + 16 * HOUR
