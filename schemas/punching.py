"""Tables of punched holes, on lasers with a rack and on the bar route."""

from shopplan.schemas.table import Column as C
from shopplan.schemas.table import Table

INPUTS = (
    Table(
        "holes",
        "Holes that a punch could make. A hole's `hole_no` is its row's position within its part, from 1.",
        (
            C("part_id", "text", "The part.", refers_to="parts.part_id"),
            C("diameter", "float", "Nominal.", unit="length", above=0),
            C("tol_minus", "float", "How much smaller it may be.", unit="length", at_least=0),
            C("tol_plus", "float", "How much larger it may be.", unit="length", at_least=0),
            C("count", "int", "In one piece.", at_least=0),
        ),
    ),
    Table(
        "punches",
        "The punches on offer.",
        (
            C("tool_id", "text", "The punch."),
            C("diameter", "float", "Nominal.", unit="length", above=0),
            C("tol_minus", "float", "How much smaller its hole may be.", True, 0.0, unit="length", at_least=0),
            C("tol_plus", "float", "How much larger its hole may be.", True, 0.0, unit="length", at_least=0),
            C("min_thickness", "float", "The thinnest material it suits.", True, unit="length", at_least=0),
            C("max_thickness", "float", "The thickest material it suits.", True, unit="length", at_least=0),
            C("cost", "float", "To buy it.", True, unit="money", at_least=0),
        ),
        key=("tool_id",),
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
)
