"""The settings of `plant.toml`."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from shopplan.schemas.settings.desk import Desk
from shopplan.schemas.settings.drawings import IMPERIAL, Bending, Drawings
from shopplan.schemas.settings.reading import Reading, TableReading
from shopplan.schemas.settings.replanning import Replanning
from shopplan.schemas.settings.schedule import Schedule
from shopplan.schemas.settings.section import Section

IMPERIAL_DEFAULTS = {"nesting": {"edge_margin": 0.4, "part_gap": 0.2, "min_remnant": 20.0}, **IMPERIAL}


class Nesting(Section):
    """How pieces lie on sheets."""

    edge_margin: float = Field(10.0, ge=0, le=1e9)
    """Between a piece and the sheet's edge. Imperial default: 0.4."""
    part_gap: float = Field(5.0, ge=0, le=1e9)
    """Between two pieces. Imperial default: 0.2."""
    min_remnant: float = Field(500.0, ge=0, le=1e9)
    """A shorter offcut is scrap. Imperial default: 20."""
    remnant_value: float = Field(0.5, ge=0, le=1)
    """The share of its price that a remnant keeps."""
    shapes: Literal["box", "outline"] = "box"
    """With `outline`, parts that have a drawing nest by their true shape."""
    rotation_step: int = Field(90, ge=1, le=360)
    """The degrees by which an outline may be turned. It must divide 360."""
    pieces_in_holes: bool = True
    """Whether an outline may lie in another's hole. Turn it off if slugs tip."""

    @field_validator("rotation_step")
    @classmethod
    def _divides_a_turn(cls, step: int) -> int:
        if 360 % step:
            raise ValueError("it must divide 360, as 15, 45, 90 and 180 do")
        return step


class Brakes(Section):
    """How press brakes are set up."""

    centre_widest: int = Field(1, ge=0)
    """This many of a layout's widest stations stand in the middle."""
    clear_at_end: bool = False
    """Unmount each brake's last layout."""


class Costs(Section):
    """Prices other than material and machine hours."""

    late_per_hour: float = Field(2.0, ge=0, le=1e9)
    """Per order line and clock hour late, times its priority."""
    span_per_hour: float = Field(10.0, ge=0, le=1e9)
    """Per clock hour from the start until a route's last operation ends."""
    tool_copy: float = Field(1.0, ge=0, le=1e9)
    """Per tool in one magazine for one shift."""


class Planning(Section):
    """Which lines a run plans."""

    horizon_days: float | None = Field(None, ge=0, le=36_500)
    """Lines due later than this after the start wait for a later run. Blank: every line is planned."""
    fill_days: float | None = Field(None, ge=0, le=36_500)
    """A line beyond the horizon that is due within this many days is planned too, if its material is cut anyway."""


class Settings(Section):
    """The plant as a whole."""

    name: str = "Plant"
    """Shown in reports."""
    timezone: str = "UTC"
    """The zone of every time without an offset, such as `Europe/Brussels`."""
    units: Literal["metric", "imperial"] = "metric"
    """Lengths in millimetres or in inches."""
    currency: str = ""
    """Shown beside costs."""
    start: datetime | None = None
    """When the plan begins. `--start` overrides it; with neither, now."""
    nesting: Nesting = Field(default_factory=Nesting.model_construct)
    brakes: Brakes = Field(default_factory=Brakes.model_construct)
    costs: Costs = Field(default_factory=Costs.model_construct)
    planning: Planning = Field(default_factory=Planning.model_construct)
    reading: Reading = Field(default_factory=Reading.model_construct)
    tables: dict[str, TableReading] = Field(default_factory=dict)
    drawings: Drawings = Field(default_factory=Drawings.model_construct)
    bending: Bending = Field(default_factory=Bending.model_construct)
    schedule: Schedule = Field(default_factory=Schedule.model_construct)
    replanning: Replanning = Field(default_factory=Replanning.model_construct)
    desk: Desk = Field(default_factory=Desk.model_construct)

    @model_validator(mode="before")
    @classmethod
    def _imperial_defaults(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("units") == "imperial":
            sections = {name: given.get(name, {}) for name in IMPERIAL_DEFAULTS}
            return given | {
                name: IMPERIAL_DEFAULTS[name] | own for name, own in sections.items() if isinstance(own, dict)
            }
        return given
