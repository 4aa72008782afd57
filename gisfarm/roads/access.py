"""The land that roads can reach, and why they miss the rest."""

import math

import numpy as np
import rasterio.features
import shapely
from scipy import ndimage

from gisfarm.core.arrays import Floats
from gisfarm.geo.shapes import buffered, clipped, merged, parts
from gisfarm.routing.lattice import GRADE_SHARE, GRADE_UNIT, slopes
from gisfarm.routing.router import TerrainRouter
from gisfarm.routing.search import Labels, search

ALWAYS_FAIR_SLOPE = 0.25
STEEPEST = 4.0  # times the grade limit: on steeper ground a road has too little choice of direction
SURE_SHARE = 0.88  # land counts as reachable if it is so at this share of the grade limit


def reachable_land(
    router: TerrainRouter, entry: shapely.Geometry, land: shapely.Geometry, room_m: float, main_roads: shapely.Geometry
) -> shapely.Geometry:
    """Return the land that a road reaches with grade to spare, and that lies in a clear circle of `room_m`."""
    rules = router.rules
    lattice = router.lattice.within(SURE_SHARE * rules.max_grade).turning_freely()
    frame, box = lattice.frame, lattice.box()
    ports = lattice.usable(router.target_ports(entry)[1])
    unreached = np.isinf(box.field(ports)[0].cost).reshape(frame.shape)
    steepest = max(STEEPEST * rules.max_grade, ALWAYS_FAIR_SLOPE)
    unreached |= np.linalg.norm(slopes(frame, router.ground), axis=-1) > steepest

    # Obstacles are taken out by their true shapes below, so their nodes need cost no land around them.
    radius_m = max(room_m, frame.cell_m)
    around = land.envelope.buffer(4 * radius_m, join_style="mitre")
    near = clipped(rules.obstacles.near(land, 2 * radius_m + rules.clearance_m), around)
    unreached &= frame.inside(around) & ~frame.inside(shapely.buffer(near, 1, quad_segs=1))
    near = np.concatenate([near, clipped(main_roads, around)])
    lost = ndimage.maximum_filter(unreached, 3)
    cells = rasterio.features.shapes(lost.astype(np.uint8), lost, transform=frame.transform)
    denied = [shapely.geometry.shape(outline) for outline, _ in cells]
    if len(near):
        closed = buffered(near, radius_m + rules.clearance_m, 3).buffer(-radius_m, quad_segs=3)
        margins = shapely.buffer(near, rules.clearance_m, quad_segs=2)
        shapely.prepare(closed)
        denied += [*parts(closed), *margins[~shapely.contains(closed, margins)]]
    left = land.difference(merged(denied)) if denied else land
    return shapely.multipolygons(parts(left, 2)) if left.area else left


def obstacles_to(router: TerrainRouter, entry: shapely.Geometry, xy: Floats) -> list[str]:
    """Say why no road reaches each of these points."""
    rules, lattice = router.rules, router.lattice.within(np.inf).turning_freely()
    box, sources, ends = lattice.box(), router.target_ports(entry)[1], router.point_ports(xy)
    labels = Labels.blank(len(box.region.place))
    labels.cost[:] = box.spread(sources._replace(price=np.ceil(sources.grade / GRADE_UNIT)))
    search(lattice.graph, box.region, labels, np.unique(sources.node), bottleneck=True)
    needed = np.full(len(xy), np.inf)
    np.minimum.at(needed, ends.point, np.maximum(labels.cost[ends.node] * GRADE_UNIT, ends.grade))
    unknown = np.isnan(rules.elevation.at(xy)) if rules.elevation is not None else np.zeros(len(xy), bool)

    def reason(i: int) -> str:
        if np.isnan(ends.xy[i, 0]):
            return "it stands in an exclusion that blocks roads"
        if unknown[i]:
            return "`site.elevation` has no data there"
        if np.isinf(needed[i]):
            return "exclusions that block roads, or gaps in `site.elevation`, cut it off at any grade"
        needed_pct = math.ceil(1000 * (needed[i] + 2 * GRADE_UNIT) / GRADE_SHARE) / 10
        return f"a road would need a grade of {needed_pct:g} %, and `roads.max_grade_pct` is {100 * rules.max_grade:g}"

    return [reason(i) for i in range(len(xy))]
