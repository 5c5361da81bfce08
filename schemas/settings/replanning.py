"""How rush orders and shift replans treat the plan before them."""

from shopplan.schemas.settings.section import Section


class Replanning(Section):
    """How rush orders and shift replans treat the plan before them."""
