"""Gives the works their levels, and measures them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.civil.branches import MAIN_ROAD
from gisfarm.civil.design import Area, CivilWorks, Entrance, LongSection, Volumes
from gisfarm.civil.earthworks import Earthworks, Formation, MainRoad, Planes, slope_widths
from gisfarm.civil.entrances import entrance_angle_deg
from gisfarm.civil.land import worked_land
from gisfarm.civil.platforms import Platform, platform_shape
from gisfarm.civil.profile import Profile, road_profiles
from gisfarm.civil.room import Room
from gisfarm.civil.works import WorksPlan
from gisfarm.core.arrays import Floats
from gisfarm.costs.civil import AreaKind, AreaQuantity, CivilRates, ClearedArea
from gisfarm.geo.shapes import without
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.lines import as_xy, at, heading, length_of
from gisfarm.roads.quantities import Road, ground_factor, measured, road_id
from gisfarm.routing.rules import RouteRules
from gisfarm.site.clearances import ceiling_at


class _Outline(NamedTuple):
    """An area in plan. `plot` is the number of the turbine or substation whose platform it is part of, if any."""

    kind: AreaKind
    owner_id: str
    shape: shapely.Geometry
    plot: int | None = None
    use: str = ""


@dataclass(frozen=True, eq=False)
class Survey:
    """The works in plan, and what is needed to level them. `ids` names the plots, of which the turbines come first.

    A `draft` only prices the works: it draws no slopes. With each turbine's `tip_heights_m`,
    the platforms are kept low enough for the site's ceiling.
    """

    works: WorksPlan
    ids: tuple[str, ...]
    room: Room
    rules: RouteRules
    settings: RoadSettings
    draft: bool = False
    tip_heights_m: Floats | None = None

    def levelled(self) -> CivilWorks:
        branches, areas = self.works.branches, self._outlines()
        profiles, levels_m = list[Profile](), dict[int | None, float]()
        nothing = np.zeros(len(branches) + len(areas))
        earth = Earthworks(nothing, nothing, nothing, {})
        if self.room.site.elevation is not None and branches:
            platforms, rules, settings = list(self._platforms.values()), self._bare_rules, self.settings
            profiles, found = road_profiles(branches, self.widths_m, platforms, self.room, rules, settings, self.draft)
            levels_m = dict(zip(self._platforms, found.tolist(), strict=True))
            formation = self._formation(profiles, areas, levels_m)
            earth = formation.draft_earthworks(self.room) if self.draft else formation.earthworks(self.room)
        volumes, entrances = [Volumes(*each) for each in zip(*earth[:3], strict=True)], self._entrances()
        works = CivilWorks(
            [self._road(index, volumes[index], profiles) for index in range(len(branches))],
            [self._area(area, levels_m, dug) for area, dug in zip(areas, volumes[len(branches) :], strict=True)],
            len(entrances),
            volumes=volumes[: len(branches)],
            sections=[self._section(index, profile) for index, profile in enumerate(profiles)],
            entrances=entrances,
            gates={self.ids[node]: gate for node, gate in self.works.gates.items()},
            swept=self.works.swept,
            laydown=self.works.laydown,
            slopes={kind: slope for kind, slope in earth.slopes.items() if not slope[0].is_empty},
            widths_m=self.widths_m.tolist(),
        )
        if clearing := self.room.site.clearing:
            areas_m2 = clearing.cover.areas_m2(worked_land(works))
            return replace(works, cleared=list(map(ClearedArea, areas_m2, clearing.per_m2)))
        return works

    @cached_property
    def widths_m(self) -> Floats:
        """Return the width of each road."""
        return np.array([branch.width_m for branch in self.works.branches])

    def _outlines(self) -> list[_Outline]:
        works = self.works
        areas = [_Outline("road_areas", road_id(road), shape, use=use) for road, use, shape in works.areas]
        for plot, (name, shape) in enumerate(zip(self.ids, works.footprints, strict=True)):
            if plot in works.pads:
                areas.append(_Outline("crane_pads", name, works.pads[plot].shape, plot))
            areas.append(_Outline("substation_yards" if plot in works.gates else "foundations", name, shape, plot))
        return areas

    @cached_property
    def _platforms(self) -> dict[int, Platform]:
        """A turbine's pad and foundation are one platform. A yard meets the road at its gate."""
        works, found = self.works, {}
        ends = shapely.MultiPoint([branch.xy[-1] for branch in works.branches])
        for plot, shape in enumerate(works.footprints):
            centre = complex(*shape.centroid.coords[0])
            if pad := works.pads.get(plot):
                platform = Platform.on(self.room, platform_shape(shape, pad.shape, pad.frontage), pad.frontage, centre)
                found[plot] = platform.under_turbine(
                    float(self.room.heights(centre)), self._under_ceiling_m(plot, centre)
                )
            elif plot in works.gates and shapely.dwithin(works.gates[plot], ends, 1):
                gate = shapely.get_coordinates(works.gates[plot].centroid)
                found[plot] = Platform.on(self.room, shape, np.vstack([gate, gate]), centre)
        return found

    def _under_ceiling_m(self, plot: int, tower: complex) -> float:
        """Return the highest level at which the turbine's tip is under the ceiling."""
        if self.tip_heights_m is None:
            return np.inf
        return float(ceiling_at(self.room.site, as_xy(np.array([tower])))[0] - self.tip_heights_m[plot])

    @cached_property
    def _bare_rules(self) -> RouteRules:
        """Return the rules without the routers' factors for clearing, which has its own line in the bill."""
        cleared = [id(shape) for shape, _ in self.room.site.clearing.priced] if self.room.site.clearing else []
        return replace(self.rules, factors=tuple(each for each in self.rules.factors if id(each.shape) not in cleared))

    def _formation(
        self, profiles: list[Profile], areas: list[_Outline], levels_m: dict[int | None, float]
    ) -> Formation:
        """A foundation or a yard that no road serves is not levelled."""
        shapes = np.array([area.shape if area.plot in (None, *levels_m) else None for area in areas], object)
        planes = Planes(np.full(len(areas), np.nan), *np.zeros((2, len(areas)), complex))
        for index, area in enumerate(areas):
            if area.plot is not None and area.plot in levels_m:
                planes.level_m[index], platform = levels_m[area.plot], self._platforms[area.plot]
                planes.centre[index], planes.rise[index] = platform.centre, platform.rise
                if area.kind == "foundations":
                    shapes[index] = without(platform.shape, self.works.pads[area.plot].shape.buffer(0.001))
        roads = [branch.xy for branch in self.works.branches]
        starts = [branch.xy[0] for branch in self.works.branches if branch.parent == MAIN_ROAD]
        main = [at(leg, np.arange(0, length_of(leg), 2.0)) for xy in starts for leg in self.room.main_road_legs(xy)]
        return Formation(roads, profiles, self.widths_m, shapes, planes, MainRoad.through(main, self.room))

    def _road(self, index: int, dug: Volumes, profiles: list[Profile]) -> Road:
        branch = self.works.branches[index]
        kind, flat = "new" if branch.kind == "driveway" else branch.kind, replace(self._bare_rules, elevation=None)
        road = measured(shapely.LineString(branch.xy), kind, flat, self.settings)
        factor = road.quantity.surface_factor * (CivilRates.of(self.settings).upgrade_share if kind == "upgrade" else 1)
        quantity = road.quantity._replace(earthworks_m3=float(dug.cut_m3 + dug.fill_m3), earthworks_factor=factor)
        quantity = quantity._replace(surface_factor=quantity.surface_factor * branch.width_m / self.settings.width_m)
        return replace(
            road, quantity=quantity, max_grade=float(np.abs(profiles[index].grade).max()) if profiles else None
        )

    def _area(self, area: _Outline, levels_m: dict[int | None, float], dug: Volumes) -> Area:
        paved_m2 = area.shape.area * (area.kind in ("road_areas", "crane_pads"))
        factor = ground_factor(self._bare_rules, shapely.get_coordinates(area.shape.centroid))[0]
        quantity = AreaQuantity(area.kind, paved_m2, dug.cut_m3 + dug.fill_m3, factor)
        platform = self._platforms[area.plot] if area.plot is not None and area.plot in levels_m else None
        return Area(area.owner_id, area.shape, quantity, levels_m.get(area.plot, np.nan), dug, area.use, platform)

    def _entrances(self) -> list[Entrance]:
        """Return an entrance for the first road at each place where the main road is left."""
        branches = self.works.branches
        starts = [(tuple(b.xy[0].round()), i) for i, b in enumerate(branches) if b.parent == MAIN_ROAD]
        return [
            Entrance(f"E{number}", road_id(i), branches[i].xy[0], entrance_angle_deg(branches[i].xy, self.room))
            for number, i in enumerate(sorted(dict(starts[::-1]).values()), 1)
        ]

    def _section(self, index: int, profile: Profile) -> LongSection:
        xy, half = self.works.branches[index].xy, self.widths_m[index] / 2
        middle, left = at(xy, profile.chainage_m), 1j * heading(xy, profile.chainage_m)
        to_left, to_right = (
            np.full(len(middle), np.nan)
            if self.draft
            else slope_widths(self.room, middle + half * side, side, profile.level_m)
            for side in (left, -left)
        )
        return LongSection(profile, as_xy(middle), to_left, to_right, profile.pvis)
