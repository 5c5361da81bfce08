"""Tables of drawings, and of the bends and tool sets from which layouts are derived."""

from shopplan.schemas.table import Table

INPUTS: tuple[Table, ...] = ()
OUTPUTS: tuple[Table, ...] = ()
