"""Output tables that every run has."""

from shopplan.schemas.table import Column as C
from shopplan.schemas.table import Table

ORDER_STATUS = Table(
    "order_status",
    "What became of each order line.",
    (
        C("order_id", "text", "The order."),
        C("line", "int", "The line."),
        C("part_id", "text", "The part."),
        C("quantity", "int", "Pieces ordered."),
        C("status", "text", "`on_time`, `late` or `unplanned`."),
        C("ready_at", "moment", "When its last operation ends.", True),
        C("late_hours", "float", "Clock hours after its due time.", True),
        C("reason", "text", "Why it is late or unplanned.", True),
    ),
    key=("order_id", "line"),
)

OPERATIONS = Table(
    "operations",
    "What each machine does, and when.",
    (
        C("machine_id", "text", "The machine."),
        C("kind", "text", "`cut`, `setup`, `bend`, `teardown`, `punch` or `machine`."),
        C("starts_at", "moment", "When it starts."),
        C("ends_at", "moment", "When it ends; it pauses while the machine is closed."),
        C("plan_date", "date", "The date on which the shift it starts in began.", True),
        C("shift", "text", "The shift it starts in.", True),
        C("sheet_no", "int", "The sheet that is cut, or whose pieces are bent.", True),
        C("order_id", "text", "The order worked on.", True),
        C("line", "int", "The line worked on.", True),
        C("quantity", "int", "Pieces.", True),
        C("layout_id", "text", "The layout that is mounted, used or taken off.", True),
    ),
)

OUTPUTS = (ORDER_STATUS, OPERATIONS)
