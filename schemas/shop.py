"""Input tables that every route uses."""

from shopplan.schemas.table import Column as C
from shopplan.schemas.table import Table

SHEET = ("route", "sheet")
SHEET_OR_BAR = ("route", "sheet", "bar")
PRESS = ("kind", "punch")

ORDERS = Table(
    "orders",
    "What to make, and by when.",
    (
        C("order_id", "text", "The order."),
        C("line", "int", "The line. Blank: the row's position within its order, from 1.", True, at_least=0),
        C("part_id", "text", "The part. An unknown one leaves the line unplanned."),
        C("quantity", "int", "Pieces. A line of 0 is skipped.", at_least=0),
        C("due", "moment", "When it is wanted. A bare date is the end of that day.", True, end_of_day=True),
        C("priority", "float", "Weighs its lateness; higher matters more.", True, 1.0, at_least=0, at_most=1e9),
        C("release", "moment", "No work before this. Blank: the start.", True),
        C("already_cut", "int", "Pieces that are cut and wait at the brakes.", True, 0, at_least=0),
        C("customer", "text", "Shown in reports.", True),
    ),
    key=("order_id", "line"),
)

PROGRESS = Table(
    "progress",
    "Running totals from the floor, counted against `orders.quantity`. A line has these or `already_cut`.",
    (
        C("order_id", "text", "The order."),
        C("line", "int", "The line.", at_least=0),
        C("cut", "int", "Pieces cut so far.", True, at_least=0),
        C("finished", "int", "Good pieces finished so far.", True, at_least=0),
        C("scrapped", "int", "Pieces scrapped so far.", True, at_least=0),
    ),
    key=("order_id", "line"),
)

PARTS = Table(
    "parts",
    "What each part is, and its route.",
    (
        C("part_id", "text", "The part."),
        C("route", "text", "How it is made.", True, "sheet", choices=("sheet", "bar", "machined")),
        C("material", "text", "As in `stock`.", True, needed_when=SHEET),
        C("thickness", "float", "Of the sheet or bar.", True, unit="length", above=0, needed_when=SHEET_OR_BAR),
        C("length", "float", "Of the blank's box, or the bar.", True, unit="length", above=0, needed_when=SHEET_OR_BAR),
        C("width", "float", "Of the blank's box.", True, unit="length", above=0, needed_when=SHEET),
        C("area", "float", "Net area. Blank: the box.", True, unit="area", at_least=0),
        C("cut_length", "float", "Without the rows of `holes`. Blank: round the box.", True, unit="length", at_least=0),
        C("pierces", "int", "Without the rows of `holes`. Blank: 1.", True, at_least=0),
        C("rotate", "bool", "`no` keeps its length along the sheet's.", True, True),
        C("run_s", "float", "A machined piece's fixed program.", True, 0.0, unit="seconds", at_least=0),
        C("dxf", "text", "Its flat pattern, which supplies what the row leaves blank.", True),
    ),
    key=("part_id",),
)

MACHINES = Table(
    "machines",
    "The lasers, press brakes, punch presses and CNC workstations.",
    (
        C("machine_id", "text", "The machine."),
        C("kind", "text", "What it is.", choices=("laser", "brake", "punch", "cnc")),
        C("calendar", "text", "Its shifts. Blank: always working.", True, refers_to="shifts.calendar"),
        C("hourly_cost", "float", "For an hour of work.", True, 0.0, unit="money", at_least=0),
        C("sheet_change_s", "float", "Laser: to load and unload a sheet.", True, 0.0, unit="seconds", at_least=0),
        C("speed_factor", "float", "Laser: its pace against `cutting`.", True, 1.0, above=0),
        C("max_thickness", "float", "Laser: the thickest sheet it cuts.", True, unit="length", above=0),
        C("rack_slots", "int", "Punch, punching laser: tools it holds.", True, 0, at_least=0, at_most=10_000),
        C("hit_s", "float", "Laser, punch: one hit.", True, 0.0, unit="seconds", at_least=0),
        C("bed_length", "float", "Brake: room for stations.", True, unit="length", above=0),
        C("mounted_layout", "text", "Brake: on the bed at the start.", True, refers_to="layouts.layout_id"),
        C("bar_speed", "float", "Punch: the bar's travel.", True, unit="length_per_second", above=0, needed_when=PRESS),
        C("index_s", "float", "Punch: one carousel step.", True, unit="seconds", at_least=0, needed_when=PRESS),
        C("moves", "text", "Punch: how bar and carousel move.", True, "together", choices=("together", "in_turn")),
        C("magazine_slots", "int", "CNC: tools it holds.", True, at_least=0),
        C("power", "float", "CNC: kW or hp at the cut.", True, unit="power", above=0),
        C("min_speed", "float", "CNC: lowest cutting speed.", True, unit="cutting_speed", above=0),
        C("max_speed", "float", "CNC: highest cutting speed.", True, unit="cutting_speed", above=0),
        C("min_feed", "float", "CNC: lowest feed per revolution.", True, unit="length", above=0),
        C("max_feed", "float", "CNC: highest feed per revolution.", True, unit="length", above=0),
    ),
    key=("machine_id",),
)

SHIFTS = Table(
    "shifts",
    "Weekly working hours. Rows sharing a name are one shift with breaks.",
    (
        C("calendar", "text", "The calendar."),
        C("shift", "text", "The shift's name."),
        C("days", "days", "The days on which it begins: `Mon-Fri`, `Mon Wed`."),
        C("start", "clock", "Earlier than the shift's first row: after midnight."),
        C("end", "clock", "At or before `start`: the next day."),
    ),
)

CLOSURES = Table(
    "closures",
    "Holidays, maintenance and breakdowns.",
    (
        C("machine_id", "text", "Blank: all machines.", True, refers_to="machines.machine_id"),
        C("starts", "moment", "When it closes."),
        C("ends", "moment", "When it opens again. A bare date includes that day.", end_of_day=True),
    ),
)

INPUTS = (ORDERS, PROGRESS, PARTS, MACHINES, SHIFTS, CLOSURES)
