"""Tiny sheet-metal shops. Everything is free unless a test prices it."""

from tests.builders import make_shop

BARE = {"edge_margin": 0, "part_gap": 0, "remnant_value": 0}
LASER = {"machine_id": "laser", "kind": "laser"}
BRAKE = {"machine_id": "brake", "kind": "brake", "hourly_cost": 3600}
STEEL = {"material": "steel", "thickness": 1}


def sheet(length, width, cost=1, on_hand=None, name="sheet"):
    return STEEL | {"stock_id": name, "length": length, "width": width, "cost": cost, "on_hand": on_hand}


def sheet_shop(pieces, stock, settings=None, **tables):
    """`pieces` maps a name to length, width, quantity and, optionally, further columns of its order or part."""
    rows = [
        STEEL
        | {"order_id": name, "part_id": name, "length": length, "width": width, "quantity": quantity}
        | dict(*more)
        for name, (length, width, quantity, *more) in pieces.items()
    ]
    defaults = {"machines": [LASER], "cutting": [STEEL | {"speed": 60000, "pierce_s": 0}]}
    settings = {"nesting": BARE, "costs": {"span_per_hour": 0}} | (settings or {})
    return make_shop(settings, orders=rows, parts=rows, stock=stock, **defaults | tables)


def bending(offers, times, changeovers=None):
    """The brake's tables, from seconds by part and layout, mount and unmount times, and seconds by pair of layouts."""
    return {
        "machines": [LASER, BRAKE],
        "layouts": [{"layout_id": name, "mount_s": on, "unmount_s": off} for name, (on, off) in times.items()],
        "part_layouts": [
            {"part_id": part, "layout_id": layout, "bend_s": seconds}
            for part, own in offers.items()
            for layout, seconds in own.items()
        ],
        "changeovers": [{"from_layout": a, "to_layout": b, "setup_s": s} for (a, b), s in (changeovers or {}).items()],
    }


def reasons(run):
    return dict(run.tables["order_status"].filter(status="unplanned").select("order_id", "reason").rows())
