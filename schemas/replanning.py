"""What a rush, shift or nightly run takes over from the run before it. A plain plan leaves these tables empty."""

from shopplan.schemas.table import Column as C
from shopplan.schemas.table import Table

OUTPUTS = (
    Table(
        "replans",
        "One row for a run that builds on another.",
        (
            C("as_of", "moment", "When the shop was taken over: never earlier than in the run before."),
            C("frozen_until", "moment", "Operations that start earlier were kept."),
            C("revised", "bool", "Kept work stands as history: today's tables may no longer explain its times."),
        ),
    ),
    Table(
        "carried_lines",
        "Pieces of each line that the run's operations do not show: made before it, or reported by the floor.",
        (
            C("order_id", "text", "The order."),
            C("line", "int", "The line."),
            C("part_id", "text", "The part."),
            C("quantity", "int", "Pieces ordered, when it was last listed."),
            C("due", "moment", "Its due time, when it was last listed.", True),
            C("cut", "int", "Add to the line's placements for all pieces cut."),
            C("finished", "int", "Add to the line's finishing operations for its good pieces; negative after scrap."),
            C("scrapped", "int", "Pieces scrapped so far."),
            C("ready_at", "moment", "The end of its last operation that the run no longer holds.", True),
            C("rush", "bool", "It came by `rush` and has not been in the order file yet."),
            C("dropped_at", "moment", "When it left the orders.", True),
        ),
        key=("order_id", "line"),
    ),
    Table(
        "carried_stock",
        "The difference between `stock.on_hand` and what there was for the run's sheets.",
        (
            C("stock_id", "text", "The stock item."),
            C("sheets", "int", "Cut by earlier runs; negative for kept sheets that a new count has already taken off."),
        ),
        key=("stock_id",),
    ),
    Table(
        "carried_layouts",
        "The layout on each brake, where `machines.mounted_layout` is out of date.",
        (
            C("machine_id", "text", "The brake."),
            C("layout_id", "text", "Blank: an empty bed.", True),
            C("mounted_at", "moment", "It holds from then until the brake's next set-up."),
        ),
        key=("machine_id",),
    ),
)
