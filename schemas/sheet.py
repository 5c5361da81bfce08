"""Tables of the sheet route."""

from shopplan.schemas.table import Column as C
from shopplan.schemas.table import Table

LAYOUT = C("layout_id", "text", "The layout.", refers_to="layouts.layout_id")
PART = C("part_id", "text", "The part.", refers_to="parts.part_id")
MATERIAL = C("material", "text", "The material.")
THICKNESS = C("thickness", "float", "Of the sheet.", unit="length", above=0)

INPUTS = (
    Table(
        "stock",
        "Sheets to cut from. A remnant is a row with `on_hand` 1.",
        (
            C("stock_id", "text", "The stock item."),
            MATERIAL,
            THICKNESS,
            C("length", "float", "Along the grain.", unit="length", above=0),
            C("width", "float", "Across the grain.", unit="length", above=0),
            C("cost", "float", "Of one sheet.", unit="money", at_least=0),
            C("on_hand", "int", "Sheets. Blank: unlimited.", True, at_least=0),
        ),
        key=("stock_id",),
    ),
    Table(
        "cutting",
        "Laser rates.",
        (
            MATERIAL,
            THICKNESS,
            C("speed", "float", "Along the cut.", unit="length_per_minute", above=0),
            C("pierce_s", "float", "One pierce.", unit="seconds", at_least=0),
        ),
        key=("material", "thickness"),
    ),
    Table(
        "layouts",
        "Press-brake tooling set-ups.",
        (
            C("layout_id", "text", "The layout."),
            C("mount_s", "float", "Onto an empty bed.", unit="seconds", at_least=0),
            C("unmount_s", "float", "Off the bed.", unit="seconds", at_least=0),
            C("machines", "list", "The brakes that can take it. Blank: all.", True, refers_to="machines.machine_id"),
        ),
        key=("layout_id",),
    ),
    Table(
        "part_layouts",
        "Which layouts can bend which part. A sheet part with no row stays flat.",
        (PART, LAYOUT, C("bend_s", "float", "All bends of one piece.", unit="seconds", at_least=0)),
        key=("part_id", "layout_id"),
    ),
    Table(
        "changeovers",
        "Times between layouts. A missing pair takes `unmount_s` + `mount_s`.",
        (
            C("from_layout", "text", "On the bed.", refers_to="layouts.layout_id"),
            C("to_layout", "text", "Wanted.", refers_to="layouts.layout_id"),
            C("setup_s", "float", "The whole change.", unit="seconds", at_least=0),
        ),
        key=("from_layout", "to_layout"),
    ),
    Table(
        "stations",
        "The punch-and-die stations of each layout.",
        (
            LAYOUT,
            C("station_id", "text", "The station, within its layout."),
            C("width", "float", "Along the bed.", unit="length", above=0),
            C("clear_left", "float", "Free room needed to its left.", True, 0.0, unit="length", at_least=0),
            C("clear_right", "float", "Free room needed to its right.", True, 0.0, unit="length", at_least=0),
            C("tool", "text", "Shown on the set-up sheet.", True),
        ),
        key=("layout_id", "station_id"),
    ),
    Table(
        "bends",
        "Where the operator stands for each bend.",
        (
            PART,
            LAYOUT,
            C("step", "int", "The order of the bends."),
            C("station_id", "text", "A station of that layout."),
        ),
        key=("part_id", "layout_id", "step"),
    ),
)

OUTPUTS = (
    Table(
        "sheets",
        "Each sheet to cut.",
        (
            C("sheet_no", "int", "The sheet's number in this run."),
            C("stock_id", "text", "The stock it is taken from."),
            C("remnant_length", "float", "The offcut that is kept; 0 for scrap.", unit="length"),
        ),
        key=("sheet_no",),
    ),
    Table(
        "placements",
        "Where each piece lies on its sheet.",
        (
            C("sheet_no", "int", "The sheet."),
            C("order_id", "text", "The piece's order."),
            C("line", "int", "The piece's line."),
            C("x", "float", "The left side of its box after rotation, along the sheet's length.", unit="length"),
            C("y", "float", "The lower side of its box after rotation.", unit="length"),
            C("rotation", "int", "0 or 90 degrees, counter-clockwise."),
        ),
    ),
    Table(
        "stations",
        "Where the stations of each layout stand on each brake.",
        (
            C("machine_id", "text", "The brake."),
            C("layout_id", "text", "The layout."),
            C("station_id", "text", "The station."),
            C("position", "float", "Its centre, from the left end of the bed.", unit="length"),
        ),
        key=("machine_id", "layout_id", "station_id"),
    ),
)
