"""The table `[roads]`."""

from typing import Literal, Self

from pydantic import model_validator

from gisfarm.project.base import NonNegative, Positive, Settings
from gisfarm.project.sources import Source

ENTRANCE_COST = 30_000.0


class RoadSettings(Settings):
    method: Literal["auto", "spanning-tree"] = "auto"
    """`auto` shares trunks and forks anywhere. `spanning-tree` is the Mil Nader paper's baseline."""
    through_towers: bool = False
    """Draw roads from centre to centre, on the natural ground and with no civil works, as the papers measure them."""
    max_grade_pct: Positive = 10
    """The greatest rise between any two points 50 m apart along the centreline."""
    min_turn_radius_m: NonNegative = 40
    """The tightest bend between junctions."""
    min_vertical_radius_m: Positive = 350
    """The tightest crest or sag."""
    max_depth_m: Positive = 4
    """The deepest cut and the highest fill, on a road's centreline."""
    ease_grade: bool = False
    """Let cuts and fills ease the grade where that is cheaper than a detour, or reaches more land."""
    width_m: Positive = 6
    """The width that is levelled, which sets the earthworks on side slopes."""
    cost_per_km: Positive = 100_000
    """A new road on flat, firm ground."""
    earthworks_per_m3: NonNegative = 12
    """Each cubic metre of cut and of fill, for roads, crane pads and yards."""
    given: Source | None = None
    """Centre lines of roads that are to be built as drawn. The other roads join them."""
    entrances: Source | None = None
    """Points at which new roads may leave the main roads. Default: anywhere."""
    entrance_cost: NonNegative | None = None
    """Each entrance from a main road, without its flares. Default: 30,000, or 0 with `through_towers`."""
    tracks: Source | None = None
    """Existing tracks that can be upgraded."""
    upgrade_cost_per_km: Positive | None = None
    """Upgrading a track on flat, firm ground. Default: 40 % of `cost_per_km`."""
    light_width_m: Positive = 3.5
    """The width of a road that leads only to a substation, and so carries no blades."""
    pad_length_m: NonNegative | Literal["auto"] = 50.0
    """A crane pad's side along the road. `auto` sizes it for each type of turbine, and 0 leaves the pads out."""
    pad_width_m: NonNegative | Literal["auto"] = 25.0
    """A crane pad's other side."""
    laydown_areas: bool = False
    """Give each hardstand room for the blades, the crane's boom and the tower sections."""
    hardstand: Source | None = None
    """A maker's template, in place of the three keys above: polygons in metres from the tower, with the road along x.
    Each has a `kind`: `pad`, `blades`, `boom`, `tower` or `road`."""
    turning_head_m: Positive | Literal["auto"] = 60.0
    """The length of a turning head at a switchback. `auto` is that of the loaded lorry."""
    yard_length_m: Positive = 60
    """The side of a substation's yard that has the gate."""
    yard_width_m: Positive = 40
    """The yard's other side."""
    foundation_diameter_m: Positive | None = None
    """Default: sized from each turbine and its soil."""
    blade_length_m: Positive | None = None
    """The load whose swept path is drawn. Default: 49 % of the largest rotor's diameter."""

    @property
    def entrance_price(self) -> float:
        return ENTRANCE_COST * (not self.through_towers) if self.entrance_cost is None else self.entrance_cost

    @model_validator(mode="after")
    def _has_works(self) -> Self:
        if self.hardstand and self.through_towers:
            raise ValueError("a hardstand needs the works that through_towers leaves out. Remove one of the two")
        if self.ease_grade and self.through_towers:
            raise ValueError("ease_grade needs cuts and fills, which through_towers leaves out. Remove one of the two")
        return self
