"""Tables of the machined route."""

from shopplan.schemas.table import Column as C
from shopplan.schemas.table import Table

PART = C("part_id", "text", "The part.", refers_to="parts.part_id")
MAGAZINE = (
    C("machine_id", "text", "The workstation."),
    C("plan_date", "date", "The date on which the shift begins.", True),
    C("shift", "text", "The shift.", True),
)


def _law(name: str, what: str) -> tuple[C, ...]:
    return (
        C(f"{name}_c", "float", f"{what}: the constant.", above=0),
        C(f"{name}_v", "float", f"{what}: the exponent of speed."),
        C(f"{name}_f", "float", f"{what}: the exponent of feed."),
        C(f"{name}_d", "float", f"{what}: the exponent of depth."),
    )


INPUTS = (
    Table("part_tools", "The tools of a machined part's fixed program.", (PART, C("tool_id", "text", "The tool."))),
    Table(
        "turning",
        "Turning operations, for which the plan chooses cutter, speed and feed.",
        (
            PART,
            C("op_id", "text", "The operation, within its part."),
            C("diameter", "float", "Of the cut.", unit="length", above=0),
            C("length", "float", "Of the cut.", unit="length", above=0),
            C("depth", "float", "Of the cut.", unit="length", above=0),
            C("roughness", "float", "The most allowed.", unit="roughness", above=0),
            C("tools", "list", "The candidate cutters.", refers_to="cutters.tool_id"),
        ),
        key=("part_id", "op_id"),
    ),
    Table(
        "cutters",
        "Turning cutters, with their laws of life, power and roughness.",
        (
            C("tool_id", "text", "The cutter."),
            C("cost", "float", "Of one.", unit="money", at_least=0),
            C("on_hand", "int", "For the whole run.", at_least=0),
            C("replace_s", "float", "To replace a worn one.", unit="seconds", at_least=0),
            C("load_s", "float", "To load the first one.", unit="seconds", at_least=0),
            *_law("life", "Tool life"),
            *_law("power", "Power"),
            *_law("rough", "Roughness"),
            C("min_speed", "float", "Lowest cutting speed.", True, unit="cutting_speed", above=0),
            C("max_speed", "float", "Highest cutting speed.", True, unit="cutting_speed", above=0),
            C("min_feed", "float", "Lowest feed per revolution.", True, unit="length", above=0),
            C("max_feed", "float", "Highest feed per revolution.", True, unit="length", above=0),
        ),
        key=("tool_id",),
    ),
)

OUTPUTS = (
    Table(
        "turning",
        "The cutter and conditions of each turning operation.",
        (
            C("order_id", "text", "The order."),
            C("line", "int", "The line."),
            C("op_id", "text", "The operation."),
            C("tool_id", "text", "The cutter."),
            C("speed", "float", "Cutting speed.", unit="cutting_speed"),
            C("feed", "float", "Per revolution.", unit="length"),
            C("pieces_per_tool", "int", "Replace the cutter after so many pieces."),
            C("tools", "int", "Cutters that the line takes."),
            C("piece_s", "float", "Cutting time a piece.", True, unit="seconds"),
            C("binding", "text", "The limits reached: `power`, `finish`, `tool life`, `max_speed` and its kin.", True),
        ),
    ),
    Table(
        "magazines",
        "The tools in each magazine in each shift.",
        (
            *MAGAZINE,
            C("tool_id", "text", "The tool."),
        ),
    ),
    Table(
        "tool_moves",
        "The tool crib's list: what to unload from and load into each magazine before each shift.",
        (
            *MAGAZINE,
            C("action", "text", "What to do.", choices=("unload", "load")),
            C("tool_id", "text", "The tool."),
        ),
    ),
    Table(
        "cutter_use",
        "How far the stock of each cutter goes, and what one more would be worth.",
        (
            C("tool_id", "text", "The cutter."),
            C("on_hand", "int", "For the whole run."),
            C("used", "int", "By all lines together."),
            C("one_more_saves", "float", "In time and tooling, with one more on hand.", unit="money"),
            C("lines_short", "int", "Lines that are unplanned for want of it."),
        ),
    ),
)
