"""How the plant's files are found and understood."""

from shopplan.schemas.settings.section import Section


class Reading(Section):
    """How the plant's files are found and understood."""
