"""The table `[flow]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gisfarm.project.base import Number, Settings
from gisfarm.project.site import SiteSettings
from gisfarm.project.sources import Source
from gisfarm.project.wind import WindSettings

_Length = Annotated[Number, Field(ge=0, le=5)]
_Displacement = Annotated[Number, Field(ge=0, le=60)]


class FlowSettings(Settings):
    lee: bool = True
    """Allow for flow that separates: slow the wind behind steep ground, and bound the speed-up on rugged ground."""
    roughness: Source | None = None
    """Roughness that varies: a raster or polygons, of land cover or of roughness lengths in metres, or a WAsP `.map`.
    Default: `wind.roughness_m` everywhere."""
    land_cover: Literal["corine", "worldcover"] | None = None
    """The classes that `roughness` holds, which then take typical values."""
    cover_values: Literal["typical", "dtu"] = "typical"
    """Which roughness lengths those classes take: our `typical` ones, or those of DTU's tables, as in WAsP."""
    classes: dict[str, _Length | tuple[_Length, _Displacement]] = {}
    """Your own value for a class: its roughness length, or that and its displacement height, in metres:
    `{ 211 = 0.1, 312 = [2, 14] }`."""
    sea_level_m: Annotated[Number, Field(ge=-500, le=6500)] | None = None
    """Lower ground is under water, and counts as this high. Default: 0, unless the site lies below that."""

    @model_validator(mode="after")
    def _classes_have_a_map(self) -> Self:
        if (self.land_cover or self.classes) and not self.roughness:
            raise ValueError("land_cover and classes describe flow.roughness, and there is none. Add it")
        return self


def flow_needs(flow: FlowSettings | None, site: SiteSettings, wind: WindSettings) -> str:
    """Return a message that says what the project lacks for its masts to be used, or an empty one."""
    if flow is None:
        return "[[wind.masts]] are used only with [flow]. Add that table, or remove them" if wind.masts else ""
    missing = []
    if not site.elevation:
        missing.append("site.elevation, the ground over which it carries the wind")
    if wind.location is None and not (wind.is_generalised or wind.is_grid):
        missing.append("wind.location, where the wind was measured: [x, y] in the working CRS, or a file of one point")
    return f"[flow] needs {'; and '.join(missing)}. Add that, or remove [flow]" if missing else ""
