"""A hardstand: the foundation, the crane pad against it, a straight piece of road and the laydown areas.

It is one rigid drawing, in metres from the tower, with the road along x.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
import shapely

from gisfarm.core.errors import InputError
from gisfarm.geo.shapes import parts
from gisfarm.project.roads import RoadSettings

BLADE_SHARE = 0.49  # of the rotor's diameter
VERGE_M = 4.0  # between a road and the foundation or a laydown area, which leaves room for a trench
BLADE_SPARE_M, BLADES_WIDTH_M = 5.0, 15.0
BOOM_WIDTH_M = 8.0
TOWER_AREA_M = (40.0, 15.0)
TRACTOR_M = 7.0
PAPER_INSET_M = 2.0  # with `through_towers`, the turbine stands this far inside its pad's corner
LAYDOWN_KINDS = ("blades", "boom", "tower")

Template = Sequence[tuple[str, shapely.Polygon]]
"""A maker's drawing is a list of polygons, each with its kind."""


class Size(Protocol):
    @property
    def rotor_diameter_m(self) -> float: ...

    @property
    def hub_height_m(self) -> float: ...


class Hardstand(NamedTuple):
    """The drawing for one turbine. The road's centreline runs along y = `road_y_m`, between the two `road_x_m`."""

    foundation: shapely.Geometry
    pad: shapely.Geometry
    road_y_m: float
    road_x_m: tuple[float, float]
    laydown: Template = ()

    @property
    def reserved(self) -> shapely.Geometry:
        return shapely.union_all([self.foundation, self.pad, *(shape for _, shape in self.laydown)])

    @property
    def pad_size_m(self) -> tuple[float, float]:
        """Return the pad's length along the road, and its mean width."""
        west, _, east, _ = self.pad.bounds
        return (0.0, 0.0) if self.pad.is_empty else (east - west, self.pad.area / (east - west))

    @property
    def room_m(self) -> float:
        """Return about the radius of a clear circle that holds the drawing, wherever in it the tower stands."""
        xy = np.vstack([shapely.get_coordinates(self.reserved), [(x, self.road_y_m) for x in self.road_x_m]])
        return 0.6 * float(np.hypot(*np.ptp(xy, axis=0)))

    def mirrored(self, along: int, across: int) -> "Hardstand":
        """Return the drawing with x and y multiplied by these signs."""

        def flipped(shape: shapely.Geometry) -> shapely.Geometry:
            return shapely.transform(shape, lambda xy: xy * (along, across))

        first, last = sorted(along * x for x in self.road_x_m)
        laydown = [(kind, flipped(shape)) for kind, shape in self.laydown]
        return Hardstand(flipped(self.foundation), flipped(self.pad), across * self.road_y_m, (first, last), laydown)


def blade_length_m(settings: RoadSettings, turbine: Size) -> float:
    return settings.blade_length_m or BLADE_SHARE * turbine.rotor_diameter_m


def turning_head_m(settings: RoadSettings, types: Sequence[Size]) -> float:
    """Return the length of a turning head, into which a loaded lorry drives."""
    if settings.turning_head_m == "auto":
        return 3 * math.ceil((TRACTOR_M + max(blade_length_m(settings, each) for each in types)) / 3)
    return settings.turning_head_m


def _pad_size_m(settings: RoadSettings, turbine: Size) -> tuple[float, float]:
    """Return the pad's length and width. A sized pad grows with the crane, and so with the hub's height."""
    length_m, width_m, hub_m = settings.pad_length_m, settings.pad_width_m, turbine.hub_height_m
    return (
        5 * math.ceil((20 + 0.24 * hub_m) / 5) if length_m == "auto" else length_m,
        5 * math.ceil((10 + 0.15 * hub_m) / 5) if width_m == "auto" else width_m,
    )


def hardstand_for(settings: RoadSettings, turbine: Size, diameter_m: float, template: Template = ()) -> Hardstand:
    """Draw the hardstand of a turbine with a foundation of this diameter."""
    (length_m, width_m), radius_m = _pad_size_m(settings, turbine), diameter_m / 2
    nothing = shapely.Polygon()
    if settings.through_towers:
        inset_m = min(PAPER_INSET_M, length_m / 2, width_m / 2)
        pad = shapely.box(-inset_m, -inset_m, length_m - inset_m, width_m - inset_m)
        return Hardstand(nothing, pad if pad.area else nothing, 0.0, (0.0, 0.0))
    foundation = shapely.Point(0, 0).buffer(radius_m, quad_segs=12)
    if template:
        return _from_template(template, foundation, settings.width_m / 2)
    edge_m = -radius_m - min(VERGE_M, width_m / 2 or VERGE_M)
    road_y_m = edge_m - settings.width_m / 2
    if not length_m * width_m:
        return Hardstand(foundation, nothing, road_y_m, (-radius_m, radius_m))
    start_m = math.sqrt(radius_m**2 - min(edge_m + width_m, 0) ** 2)  # where the pad touches the foundation
    end_m, back_m = start_m + length_m, edge_m + width_m
    pad = shapely.box(start_m, edge_m, end_m, back_m)
    if not settings.laydown_areas:
        return Hardstand(foundation, pad, road_y_m, (0.0, end_m))
    blades_x_m, blades_y_m = (
        end_m - blade_length_m(settings, turbine) - BLADE_SPARE_M,
        edge_m - settings.width_m - VERGE_M,
    )
    boom_y_m = edge_m + VERGE_M
    laydown = [
        ("blades", shapely.box(blades_x_m, blades_y_m - BLADES_WIDTH_M, end_m, blades_y_m)),
        ("boom", shapely.box(end_m, boom_y_m, end_m + turbine.hub_height_m, boom_y_m + BOOM_WIDTH_M)),
        ("tower", shapely.box(max(end_m - TOWER_AREA_M[0], radius_m), back_m, end_m, back_m + TOWER_AREA_M[1])),
    ]
    return Hardstand(foundation, pad, road_y_m, (min(0.0, blades_x_m), end_m), laydown)


def _from_template(template: Template, foundation: shapely.Polygon, half_m: float) -> Hardstand:
    """Fit a maker's drawing to the foundation that is built: the pad is cut back to it, or led on to it."""
    pad = shapely.union_all([shape for kind, shape in template if kind == "pad"])
    roads = [shape for kind, shape in template if kind == "road"]
    laydown = [(kind, _largest(shape.difference(foundation))) for kind, shape in template if kind in LAYDOWN_KINDS]
    _, south, _, north = pad.bounds
    drawn_m = [shapely.union_all(roads).centroid.y] if roads else []
    sides = [south - half_m, north + half_m]
    for road_y_m in sorted(sides, key=lambda y: abs(y - drawn_m[0]))[:1] if roads else sides:
        beside = [shape for kind, shape in laydown if kind != "boom" and abs(shape.centroid.y - road_y_m) < 30]
        first, _, last, _ = shapely.GeometryCollection([shapely.Point(0, 0), pad, *beside]).bounds
        road = shapely.box(first, road_y_m - half_m + 0.1, last, road_y_m + half_m - 0.1)
        if not road.intersects(shapely.GeometryCollection([foundation, *(shape for _, shape in laydown)])):
            break
    else:
        raise InputError(
            f"roads.hardstand: there is no room for a road {2 * half_m:g} m wide along the pad, clear of the laydown "
            f"areas and of a foundation {foundation.bounds[2] * 2:g} m across. Leave it free along one side of the "
            "pad, parallel to x, or set roads.width_m or roads.foundation_diameter_m."
        )
    if (gap_m := pad.distance(foundation)) > 0:
        near = pad.intersection(foundation.buffer(gap_m + 3))
        pad = pad | shapely.convex_hull(near | foundation.centroid.buffer(foundation.bounds[2] / 2))
        pad = pad.difference(shapely.union_all([shape for _, shape in laydown]))
    return Hardstand(foundation, _largest(pad.difference(foundation)), road_y_m, (first, last), laydown)


def _largest(shape: shapely.Geometry) -> shapely.Polygon:
    return max(parts(shape, 2), key=lambda each: each.area, default=shapely.Polygon())
