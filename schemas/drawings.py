"""Tables of drawings, and of the bends and tool sets from which layouts are derived."""

from shopplan.schemas.table import Column as C
from shopplan.schemas.table import Table

PART = C("part_id", "text", "The part.", refers_to="parts.part_id")

PART_BENDS = Table(
    "part_bends",
    "Each stroke of the brake, for deriving layouts. A part with no row takes the bend lines of its drawing.",
    (
        PART,
        C("step", "int", "The order of the bends. Blank: as the rows stand.", True),
        C("length", "float", "Of the bend. A lone row of 0 keeps the part flat.", unit="length", at_least=0),
        C("punch", "text", "A punch of `tool_sets`. Blank: by `die_choices`, or the first punch.", True),
        C("die", "text", "A die of `tool_sets`. Blank: by `die_choices`, or by its opening.", True),
        C("enclosed", "bool", "Flanges stand at both ends, so the tool may not be longer.", True, False),
    ),
)

TOOL_SETS = Table(
    "tool_sets",
    "The press-brake punches and dies, a row for each length of segment. With no rows, a standard cabinet is assumed.",
    (
        C("set_id", "text", "The punch or die."),
        C("kind", "text", "Which of the two.", choices=("punch", "die")),
        C("length", "float", "Of a segment.", unit="length", above=0),
        C("count", "int", "Segments of that length.", True, 1, at_least=0),
        C("opening", "float", "Die: the width of its V.", True, unit="length", above=0),
        C("machines", "list", "The brakes that can take it. Blank: all.", True, refers_to="machines.machine_id"),
    ),
)

DIE_CHOICES = Table(
    "die_choices",
    "The die for a bend that names none: the row with the least `max_thickness` that suits, its own material first.",
    (
        C("max_thickness", "float", "The thickest sheet of this row.", unit="length", above=0),
        C("die", "text", "A die of `tool_sets`."),
        C("punch", "text", "A punch of `tool_sets`. Blank: the first.", True),
        C("material", "text", "Blank: all.", True),
    ),
)

OUTLINES = Table(
    "outlines",
    "The contours and bend lines read from each drawing. They are stored with a run, never typed in.",
    (
        PART,
        C("kind", "text", "What the path is.", choices=("outer", "hole", "bend")),
        C("path", "text", "`x y bulge` of each vertex, between commas, from the lower left corner of the part's box."),
    ),
    derived=True,
)

INPUTS = (PART_BENDS, TOOL_SETS, DIE_CHOICES, OUTLINES)
OUTPUTS: tuple[Table, ...] = ()
