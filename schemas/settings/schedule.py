"""When `serve` plans."""

from datetime import time

from pydantic import Field, field_validator

from shopplan.schemas.settings.section import Section


class Schedule(Section):
    """When `serve` plans, in plant time, and how scheduled runs behave."""

    nightly_at: time | None = None
    """The daily plan, such as `"02:00"`. Blank: two hours before the earliest shift, or 02:00 with no shifts."""
    shift_replans: bool = True
    """Replan before each shift of each calendar that a machine uses."""
    shift_lead_minutes: int = Field(30, ge=0, le=720)
    """How long before the shift."""
    nightly_seconds: float = Field(300.0, ge=0)
    """The search budget of the nightly plan."""
    shift_seconds: float = Field(60.0, ge=0)
    """The search budget of a shift replan."""
    settle_seconds: float = Field(10.0, ge=0, le=3600)
    """Input that changes within this time is still being written, and is read again."""
    retries: int = Field(3, ge=0, le=50)
    """How often input that is unreadable, faulty or changing is read again before the run fails."""
    retry_seconds: float = Field(30.0, ge=0, le=3600)
    """The wait before each of those."""

    @field_validator("nightly_at", mode="before")
    @classmethod
    def _not_a_number(cls, given: object) -> object:
        """Pydantic would take `2` for two seconds after midnight."""
        if isinstance(given, int | float):
            raise ValueError('expected a time of day such as "02:00"')
        return given.zfill(5) if isinstance(given, str) else given

    @field_validator("nightly_at")
    @classmethod
    def _plant_time(cls, given: time | None) -> time | None:
        if given is not None and given.tzinfo is not None:
            raise ValueError("expected plant time, with no offset")
        return given
