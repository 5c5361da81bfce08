"""How flat patterns are read, and how layouts are derived from bends."""

from typing import Literal

from pydantic import Field

from shopplan.schemas.settings.section import Section

Unit = Literal["mm", "cm", "m", "in", "ft"]

IMPERIAL = {
    "drawings": {"max_gap": 0.012, "hole_tol_minus": 0.004, "hole_tol_plus": 0.004},
    "bending": {"station_gap": 2.0, "enclosed_shortfall": 0.4},
}
"""The defaults that differ in a plant that works in inches."""


class Drawings(Section):
    """How flat patterns are read."""

    folder: str = "drawings"
    """Where drawings that are named after their parts lie, from the plant's folder."""
    units: Unit | None = None
    """The unit of every drawing, whatever the files say: `mm`, `cm`, `m`, `in` or `ft`."""
    max_gap: float = Field(0.3, ge=0)
    """Loose ends this close are joined. Imperial default: 0.012."""
    hole_tol_minus: float = Field(0.1, ge=0)
    """How much smaller a drawn round hole may be. Imperial default: 0.004."""
    hole_tol_plus: float = Field(0.1, ge=0)
    """How much larger a drawn round hole may be. Imperial default: 0.004."""
    skip_countersinks: bool = False
    """Of concentric circles, cut only the smallest."""
    bend_layers: tuple[str, ...] = ()
    """More layers that hold bend lines. In all three lists, `*` stands for any text."""
    ignore_layers: tuple[str, ...] = ()
    """More layers that hold neither cuts nor bends."""
    cut_layers: tuple[str, ...] = ()
    """Layers that hold cuts, whatever their names and linetypes suggest."""
    max_megabytes: float = Field(20.0, gt=0)
    """A larger file is refused."""


class Bending(Section):
    """How layouts are derived from bends."""

    opening_ratio: float = Field(8.0, gt=0)
    """Where `die_choices` is silent, the die whose opening is nearest to this many thicknesses is taken."""
    enclosed_shortfall: float = Field(10.0, ge=0)
    """How much shorter than an enclosed bend its tool may be. Imperial default: 0.4."""
    station_gap: float = Field(50.0, ge=0)
    """Free room beside each station of a layout that has several. Imperial default: 2."""
    max_stations: int = Field(8, ge=1, le=20)
    """The most stations in a shared layout."""
    shared_layouts: int = Field(24, ge=0)
    """The most shared layouts offered to a part beside its own; 0 for none."""
    handling_s: float = Field(6.0, ge=0)
    """To pick up a piece and put it away."""
    stroke_s: float = Field(7.0, ge=0)
    """To gauge and make one bend."""
    stroke_s_per_m2: float = Field(12.0, ge=0)
    """More for each bend, per square metre of the blank's box."""
    walk_s_per_m: float = Field(1.5, ge=0)
    """Per metre walked. A change of station is taken as a third of the layout's length."""
    setup_s: float = Field(90.0, ge=0)
    """For every change of layout: program, back gauge and trial bend."""
    station_s: float = Field(45.0, ge=0)
    """To align and clamp a new station."""
    segment_s: float = Field(12.0, ge=0)
    """To fetch and mount one segment of a punch or die."""
    unmount_share: float = Field(0.5, ge=0)
    """Taking a station off takes this share of the time to mount it."""
    stay_s: float = Field(10.0, ge=0)
    """To slide a station that stays on the bed to its new place."""
