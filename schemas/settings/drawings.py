"""How flat patterns are read."""

from shopplan.schemas.settings.section import Section


class Drawings(Section):
    """How flat patterns are read."""


class Bending(Section):
    """How layouts are derived from bends."""
