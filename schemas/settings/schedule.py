"""When `serve` plans."""

from shopplan.schemas.settings.section import Section


class Schedule(Section):
    """When `serve` plans."""
