"""Whose land the lines may use, and how much the farm takes of each owner's and of each cover."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import shapely

from gisfarm.civil.design import CivilWorks
from gisfarm.core.arrays import Floats
from gisfarm.core.violations import Violation
from gisfarm.geo.shapes import merged, parts, polygons
from gisfarm.project.site import Line, SiteSettings, Use
from gisfarm.routing.rules import grown
from gisfarm.site.buildable import land_left, setback_zone
from gisfarm.site.cover import WORKING_STRIP_M, LandCover
from gisfarm.site.homes import Parcels
from gisfarm.site.model import Exclusion, Site

UNLEASED = "land that is not leased"
HIGHWAY_M = 15.0  # on each side of a main road, which lines may use without a lease
YARD_ENTRANCE_M = 30.0  # between a main road and a yard, for a road to turn in
EASEMENT_M = 4.0
_LAYERS: dict[Line, str] = {"roads": "roads", "cables": "feeders", "export": "export_line"}


class BuiltLine(NamedTuple):
    """A road, a section of a feeder or an export line. `group_id` names its feeder, or else is its own name."""

    use: Line
    line_id: str
    group_id: str
    line: shapely.LineString
    is_export_cable: bool = False


class LandTake(NamedTuple):
    """The land that the farm takes from one owner, or with no owner from land in no parcel."""

    owner: str | None
    permanent_m2: float
    temporary_m2: float
    easement_m2: float
    overfly_m2: float


class CoverTake(NamedTuple):
    """The land that the farm takes from one class of cover, or with no class from land that the map leaves out."""

    cover: str | None
    permanent_m2: float
    temporary_m2: float


def with_leases(site: Site, settings: SiteSettings) -> Site:
    """The site as the routers see it, where land in no parcel is one more exclusion."""
    if not (settings.lines_on_parcels or settings.unleased_cost_factor):
        return site
    window = shapely.box(*grown(site.window, 500))
    rest = window.difference(site.parcels.leased).difference(setback_zone(site.main_roads, HIGHWAY_M, window))
    blocks = frozenset[Use](("roads", "cables") if settings.lines_on_parcels else ())
    factors: dict[Line, float] = {use: factor for use, factor in settings.unleased_cost_factor.items()}  # noqa: C416
    unleased = Exclusion(UNLEASED, polygons(rest), blocks=blocks, cost_factor=factors)
    land = land_left(site.substation_land, [unleased.shape]) if blocks else site.substation_land
    return replace(site, exclusions=(*site.exclusions, unleased), substation_land=land)


def with_room_for_yards(site: Site, on_main_roads: bool) -> Site:
    """Without the substation land from which a line could not start, or on which a yard would meet a main road."""
    land = site.substation_land
    if land.is_empty:
        return site
    zones = [setback_zone(e.shape, max(e.line_setback_m.values()), land) for e in site.exclusions if e.line_setback_m]
    zones += [] if on_main_roads else [setback_zone(site.main_roads, YARD_ENTRANCE_M, land)]
    return replace(site, substation_land=land_left(land, zones))


def setback_violations(lines: Sequence[BuiltLine], exclusions: Sequence[Exclusion]) -> Iterator[Violation]:
    for zone in (zone for zone in exclusions if zone.line_setback_m):
        index = shapely.STRtree(parts(zone.shape))
        for use, needed_m in zone.line_setback_m.items():
            for name, line in ((each.line_id, each.line) for each in lines if needed_m and each.use == use):
                near = index.geometries[index.query_nearest(line, needed_m)]
                if len(near) and (gap := shapely.shortest_line(line, near[0])).length < needed_m - 0.1:
                    passes = f"passes {gap.length:.0f} m from {zone.name}, and `line_setback_m` is {needed_m:g}"
                    message = f"The line of {name} in `{_LAYERS[use]}` {passes}."
                    yield Violation("line_setback", name, message, *gap.coords[0])


class TakenLand(NamedTuple):
    """The land that is built on, that lies over the cables, and that is worked, which holds both."""

    permanent: shapely.Geometry
    easement: shapely.Geometry
    worked: shapely.Geometry

    @classmethod
    def of(cls, lines: Sequence[BuiltLine], works: CivilWorks | None, road_width_m: float) -> Self:
        roads, cables = ([each.line for each in lines if each.use == use] for use in ("roads", "cables"))
        cables += [each.line for each in lines if each.is_export_cable]
        half_m = np.divide(works.widths_m if works and works.widths_m else road_width_m, 2)
        built = [*_built(works), *(shape for shape, _ in works.slopes.values())] if works else []
        permanent = shapely.union_all([*shapely.buffer(roads, half_m, cap_style="flat"), *built])
        easement = shapely.union_all(shapely.buffer(cables, EASEMENT_M / 2, quad_segs=2))
        strips = shapely.buffer([permanent, easement], WORKING_STRIP_M)
        return cls(permanent, easement, shapely.union_all([*strips, *(_kept_free(works) if works else ())]))


def _built(works: CivilWorks) -> list[shapely.Geometry]:
    """Return each area, or the whole platform that it is part of."""
    return [area.platform.shape if area.platform else area.shape for area in works.areas]


def _kept_free(works: CivilWorks) -> list[shapely.Geometry]:
    """Return the ground that is cleared but not built on."""
    return [*(area.shape for area in works.laydown), *(polygons(path.sweep.whole) for path in works.swept)]


def worked_land(works: CivilWorks) -> shapely.Geometry:
    """Return the land that the civil works clear. In a draft, the slopes' mean widths stand for their outlines."""
    shapes = [*(road.line for road in works.roads), *_built(works)]
    margin_m = np.append(np.divide(works.widths_m, 2), np.zeros(len(works.areas))) + WORKING_STRIP_M
    if not works.slopes:
        margin_m += [each.slope_width_m if each else 0 for each in (*works.volumes, *(a.volumes for a in works.areas))]
    slopes = shapely.buffer([shape for shape, _ in works.slopes.values()], WORKING_STRIP_M, quad_segs=2)
    return shapely.union_all([*shapely.buffer(shapes, margin_m, quad_segs=2), *slopes, *_kept_free(works)])


def land_take_by_cover(land: TakenLand, cover: LandCover) -> list[CoverTake]:
    """Measure the land taken from each class of cover."""
    names, whole_m2 = [*cover.classes, None], (land.permanent.area, land.worked.area)
    permanent, worked = (cover.areas_m2(shape) for shape in (land.permanent, land.worked))
    permanent, worked = (np.append(own, m2 - own.sum()) for own, m2 in zip((permanent, worked), whole_m2, strict=True))
    rows = zip(names, permanent.clip(0), (worked - permanent).clip(0), strict=True)
    return [CoverTake(*row) for row in rows if max(row[1:]) >= 1]


def land_take(land: TakenLand, parcels: Parcels, rotors: np.ndarray) -> list[LandTake]:
    """Measure the land taken from each owner. Land that lies in two parcels counts for the first."""
    permanent, easement, worked = land
    uses = {
        "permanent_m2": permanent,
        "temporary_m2": worked.difference(permanent),
        "easement_m2": easement.difference(permanent),
        "overfly_m2": merged(rotors),
    }
    index, taken = shapely.STRtree(parcels.shapes), dict[str | None, Floats]()
    for number in np.unique(index.query([worked, uses["overfly_m2"]], "intersects")[1]):
        parcel = parcels.shapes[number]
        earlier = index.query(parcel, "intersects")
        own = parcel.difference(shapely.union_all(parcels.shapes[earlier[earlier < number]]))
        owner = parcels.owners[number]
        taken[owner] = taken.get(owner, 0) + shapely.area(shapely.intersection(list(uses.values()), own))
    taken = dict(sorted(taken.items(), key=lambda item: str(item[0])))
    taken[None] = np.maximum(shapely.area(list(uses.values())) - sum(taken.values()), 0)
    return [LandTake(owner, *areas) for owner, areas in taken.items() if areas.max() >= 1]
