"""The tables `[site]`, `[soil]` and `[[exclusions]]`."""

from typing import Literal, Self

from pydantic import model_validator

from gisfarm.project.base import NonNegative, Number, Positive, Settings
from gisfarm.project.clocks import TimeZone
from gisfarm.project.sources import Heights, Source

Line = Literal["roads", "cables", "export"]
Use = Literal["turbines", "roads", "cables", "export"]


class SiteSettings(Settings):
    boundary: Source | None = None
    """Polygons that hold the turbines and the substation. Lines may leave it. `evaluate` needs none."""
    elevation: Heights | None = None
    """Ground heights: a raster, a surface, a point cloud, spot heights or contours. Without them the ground is flat."""
    survey: Heights | None = None
    """Finer heights of a part of the ground, in any of those forms. They are laid over `elevation`."""
    max_slope_pct: Positive | None = None
    """The steepest ground for a turbine."""
    roads: Source | None = None
    """Existing main roads."""
    homes: Source | None = None
    """Points or footprints, for `[noise]` and `[flicker]`. Optional columns: `home_id`, `noise_limit_dba`,
    `day_limit_dba` and `background`."""
    parcels: Source | None = None
    """The leased land, as polygons with the owner in `field`. Rotors stay over it."""
    lines_on_parcels: bool = False
    """Keep roads and cables on `parcels`. They may also run within 15 m of a main road."""
    unleased_cost_factor: dict[Literal["roads", "cables"], Positive] = {}
    """Multiplies their cost where they leave `parcels`, such as `{ roads = 3, cables = 2 }`."""
    time_zone: TimeZone | None = None
    """The clock by which rules state their hours: a name such as `Europe/Berlin`, or hours ahead of UTC.
    Default: `flicker.utc_offset_h` if that is set, else the nearest hour to the longitude."""
    rotor_inside: bool = False
    """Keep the whole rotor inside the boundary."""
    max_tip_elevation_m: Number | Source | None = None
    """A ceiling on the blade tips, on the datum of `elevation`: a number, or a raster whose nodata means none."""
    land_cover: Source | None = None
    """Polygons with their class in `field`, or a raster of classes. The land take is then given for each class."""
    clearing_per_m2: dict[str, NonNegative] = {}
    """The cost of clearing each class of `land_cover`, such as `{ forest = 3 }`. The search and the routers see it."""

    @model_validator(mode="after")
    def _has_cover(self) -> Self:
        if self.clearing_per_m2 and self.land_cover is None:
            raise ValueError("clearing_per_m2 prices the classes of a map. Give site.land_cover")
        return self

    @model_validator(mode="after")
    def _has_ground_under_survey(self) -> Self:
        if self.survey and not self.elevation:
            raise ValueError("site.survey is laid over site.elevation, and there is none. Give the survey as that")
        return self

    @model_validator(mode="after")
    def _has_parcels(self) -> Self:
        if (self.lines_on_parcels or self.unleased_cost_factor) and self.parcels is None:
            raise ValueError("lines_on_parcels and unleased_cost_factor need the leased land. Give site.parcels")
        return self


class SoilSettings(Settings):
    bearing: Source | None = None
    """Bearing capacity: a raster, polygons with `field`, or borehole points with `field`."""
    min_bearing_kpa: NonNegative = 0
    """No turbine stands on weaker ground."""
    classes: dict[str, NonNegative] = {}
    """The kPa of each soil class, where `bearing` holds classes: `{ clay = 120, rock = 600 }`."""
    max_distance_m: Positive = 500
    """Ground further than this from every borehole is unknown."""
    founding_depth_m: NonNegative | None = None
    """The depth at which a borehole's log is read. Without it, the least value in the log counts."""
    method: Literal["meyerhof-cpt", "meyerhof-spt"] | None = None
    """Estimates the bearing capacity of sand and gravel from cone resistances or blow counts (Meyerhof 1956)."""


class ExclusionSettings(Settings):
    name: str
    """Its name in maps and messages."""
    source: Source
    """Points, lines, polygons, or raster cells with `values`."""
    setback_m: NonNegative = 0
    """The least distance from a turbine's centre."""
    setback_d: NonNegative = 0
    """The same, in each turbine's rotor diameters. The greatest of the three setbacks holds."""
    setback_tip_heights: NonNegative = 0
    """The same, in each turbine's heights to the tip."""
    line_setback_m: dict[Line, NonNegative] = {}
    """The least distance of each kind of line, such as `{ export = 100, roads = 20 }`."""
    blocks: tuple[Use, ...] = ("turbines",)
    """What must keep out. Lines and the substation avoid the feature itself, without the turbines' setback."""
    kind: Literal["watercourse", "road", "railway", "line", "other"] | None = None
    """What it is, for the table of crossings. Default: from words in its name, such as `river`."""
    crossing_cost: dict[Line, NonNegative] = {}
    """The sum paid for each crossing, such as `{ roads = 250000, cables = 40000 }`."""
    cost_factor: dict[Line, Positive] = {}
    """Multiplies the cost of lines inside it, such as `{ roads = 1.5 }` for forest."""
    fill_outlines: bool | None = None
    """Do closed lines stand for the areas inside them? Default: yes in DXF, KML and GPX files, and where
    every line is closed."""
