"""Tables of punched holes, on lasers with a rack and on the bar route."""

from shopplan.schemas.table import Column as C
from shopplan.schemas.table import Table

SHAPE = C("shape", "text", "A `slot` has round ends.", True, "round", choices=("round", "slot", "rectangle"))
DIAMETER = C("diameter", "float", "Nominal; the width of a slot or rectangle.", unit="length", above=0)
LENGTH = C(
    "length",
    "float",
    "Overall, of a slot or rectangle. The tolerances hold for it too.",
    True,
    unit="length",
    above=0,
    needed_when=("shape", "slot", "rectangle"),
)

INPUTS = (
    Table(
        "holes",
        "Holes that a punch could make. A hole's `hole_no` is its row's position within its part, from 1.",
        (
            C("part_id", "text", "The part.", refers_to="parts.part_id"),
            DIAMETER,
            C("tol_minus", "float", "How much smaller it may be.", unit="length", at_least=0),
            C("tol_plus", "float", "How much larger it may be.", unit="length", at_least=0),
            C("count", "int", "In one piece.", at_least=0),
            SHAPE,
            LENGTH,
            C("penalty", "float", "Tooling study: to have one made another way.", True, unit="money", at_least=0),
        ),
    ),
    Table(
        "punches",
        "The punches on offer.",
        (
            C("tool_id", "text", "The punch."),
            DIAMETER,
            C("tol_minus", "float", "How much smaller its hole may be.", True, 0.0, unit="length", at_least=0),
            C("tol_plus", "float", "How much larger its hole may be.", True, 0.0, unit="length", at_least=0),
            C("min_thickness", "float", "The thinnest material it suits.", True, unit="length", at_least=0),
            C("max_thickness", "float", "The thickest material it suits.", True, unit="length", at_least=0),
            C("cost", "float", "To buy it.", True, unit="money", at_least=0),
            SHAPE,
            LENGTH,
        ),
        key=("tool_id",),
    ),
    Table(
        "loaded_punches",
        "What each rack or carousel holds before its first plan. Later runs start from the plan before them.",
        (
            C("machine_id", "text", "The laser or press.", refers_to="machines.machine_id"),
            C("position", "int", "From 1.", at_least=1),
            C("tool_id", "text", "The punch.", refers_to="punches.tool_id"),
        ),
        key=("machine_id", "position"),
    ),
    Table(
        "volumes",
        "Yearly demand, by which the tooling study weighs holes. Plans do not use it.",
        (
            C("part_id", "text", "The part.", refers_to="parts.part_id"),
            C("annual_volume", "float", "Pieces a year.", at_least=0),
        ),
        key=("part_id",),
    ),
)

MACHINE = C("machine_id", "text", "The laser or press.")
PART = C("part_id", "text", "The part.")
TOOL = C("tool_id", "text", "The punch.")

OUTPUTS = (
    Table("racks", "The punches in each rack or carousel.", (MACHINE, C("position", "int", "From 1."), TOOL)),
    Table(
        "hole_tools",
        "The punch for each hole that is punched.",
        (MACHINE, PART, C("hole_no", "int", "The hole's row within its part, from 1."), TOOL),
    ),
    Table("passes", "The punches of each pass of a bar.", (MACHINE, PART, C("pass_no", "int", "From 1."), TOOL)),
    Table(
        "idle_punches",
        "Punches that stay loaded although the plan has no use for them. A rush order may take their positions.",
        (MACHINE, C("position", "int", "From 1."), TOOL),
        key=("machine_id", "position"),
    ),
    Table(
        "rack_changes",
        "What to change in each rack or carousel, against the plan before or `loaded_punches`.",
        (
            MACHINE,
            C("position", "int", "From 1."),
            C("tool_out", "text", "The punch to take out.", True),
            C("tool_in", "text", "The punch to put in.", True),
        ),
        key=("machine_id", "position"),
    ),
)

SCENARIO = C("scenario", "text", "The question that is answered; see `tooling.scenarios`.")
HOLE = C("hole_id", "int", "The hole size, numbered within the study.")
SIZE = (
    C("shape", "text", "`round`, `slot` or `rectangle`."),
    C("diameter", "float", "Nominal; the width of a slot or rectangle.", unit="length"),
    C("length", "float", "Overall; a round one's diameter.", unit="length"),
    C("tol_minus", "float", "Below nominal.", unit="length"),
    C("tol_plus", "float", "Above nominal.", unit="length"),
)

STUDY = (
    Table(
        "scenarios",
        "One row for each set of punches that the study compares.",
        (
            C("scenario", "text", "Its short name."),
            C("description", "text", "What it allows."),
            C("tools", "int", "Punches to own."),
            C("stock_tools", "int", "Of those, the stock ones."),
            C("holes_covered", "int", "Hole sizes that they punch."),
            C("undominated", "int", "Coverable hole sizes whose tolerances contain no other's.", True),
            C("hits_covered", "float", "Hits that they punch."),
            C("tool_cost", "float", "To buy them.", unit="money"),
            C("penalty", "float", "To have the other hits made another way.", unit="money"),
        ),
        key=("scenario",),
    ),
    Table(
        "holes",
        "Each distinct hole size in demand.",
        (
            HOLE,
            *SIZE,
            C("thickness", "float", "Null when no punch is limited by thickness.", True, unit="length"),
            C("parts", "list", "The parts that have it."),
            C("hits", "float", "Holes a piece times pieces, over those parts."),
            C("penalty", "float", "To have all its hits made another way.", unit="money"),
            C("punched_by", "text", "`stock`, `custom` when only a custom punch can, or `none`."),
            C("reason", "text", "Why no stock punch can, or no punch at all.", True),
        ),
        key=("hole_id",),
    ),
    Table(
        "tools",
        "The punches of each scenario.",
        (
            SCENARIO,
            TOOL,
            C("custom", "bool", "Made to order."),
            *SIZE,
            C("cost", "float", "To buy it.", unit="money"),
            C("holes", "int", "The hole sizes that it is given."),
            C("hits", "float", "Their hits."),
        ),
        key=("scenario", "tool_id"),
    ),
    Table(
        "assignments",
        "The punch for each hole size that a scenario covers.",
        (SCENARIO, HOLE, TOOL),
        key=("scenario", "hole_id"),
    ),
    Table(
        "curve",
        "The most hits that a rack of each size can punch.",
        (
            C("catalog", "text", "`stock`, or `custom` when custom punches are allowed too."),
            C("rack_size", "int", "Slots."),
            C("holes_covered", "int", "Hole sizes punched."),
            C("hits_covered", "float", "Hits punched."),
            C("tool_ids", "list", "The punches in that rack."),
        ),
        key=("catalog", "rack_size"),
    ),
    Table(
        "redesigns",
        "Holes that a small change would let a stock punch make.",
        (
            C("rank", "int", "1 saves the most."),
            HOLE,
            C("tool_id", "text", "The stock punch."),
            C("new_tool", "bool", "The `stock` scenario does not own it yet."),
            C("diameter", "float", "To change it to.", unit="length"),
            C("length", "float", "To change it to.", unit="length"),
            C("tol_minus", "float", "Its own, or the punch's where that is wider.", unit="length"),
            C("tol_plus", "float", "Its own, or the punch's where that is wider.", unit="length"),
            C("scenario", "text", "The mildest redesign scenario that allows the change."),
            C("saving", "float", "The penalty that is no longer paid.", unit="money"),
        ),
        key=("rank",),
    ),
)
"""The tables of schema `tooling`, each without its leading `study_id`."""
