"""Gives the works their levels, and measures them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.civil.branches import MAIN_ROAD
from gisfarm.civil.design import Area, CivilWorks, Entrance, LongSection, Volumes
from gisfarm.civil.earthworks import Earthworks, Formation, slope_widths
from gisfarm.civil.entrances import entrance_angle_deg
from gisfarm.civil.profile import Platform, Profile, road_profiles
from gisfarm.civil.room import Room
from gisfarm.civil.works import WorksPlan
from gisfarm.costs.civil import AreaKind, AreaQuantity, CivilRates
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.lines import as_complex, as_xy, at, heading
from gisfarm.roads.quantities import Road, ground_factor, measured, road_id
from gisfarm.routing.rules import RouteRules

HIGHEST_BASE_M = 1.5  # over the natural ground, so that a foundation does not bear on fill


class _Outline(NamedTuple):
    """An area in plan. `platform` is the number of the platform whose level it takes, if any."""

    kind: AreaKind
    owner_id: str
    shape: shapely.Geometry
    platform: int | None = None
    use: str = ""


@dataclass(frozen=True, eq=False)
class Survey:
    """The works in plan, and what is needed to level them. `ids` names the plots."""

    works: WorksPlan
    ids: tuple[str, ...]
    room: Room
    rules: RouteRules
    settings: RoadSettings

    def levelled(self) -> CivilWorks:
        branches, settings = self.works.branches, self.settings
        areas, platforms = self._outlines()
        profiles: list[Profile] = []
        nothing = np.zeros(len(branches) + len(areas))
        levels, earth = np.full(len(areas), np.nan), Earthworks(nothing, nothing, nothing, {})
        if self.room.site.elevation is not None and branches:
            profiles, found = road_profiles(branches, platforms, self.room, self.rules, settings)
            levels = np.array([np.nan if area.platform is None else found[area.platform] for area in areas])
            bases = np.flatnonzero([area.kind == "foundations" for area in areas])
            towers = shapely.get_coordinates(shapely.centroid([areas[i].shape for i in bases]))
            levels[bases] = np.minimum(levels[bases], self.room.heights(as_complex(towers)) + HIGHEST_BASE_M)
            # A foundation or a yard that no road serves is not levelled.
            shapes = [a.shape if a.platform is not None or a.kind == "road_areas" else None for a in areas]
            formation = Formation(
                [b.xy for b in branches], profiles, settings.width_m, np.array(shapes, object), levels
            )
            earth = formation.earthworks(self.room)
        volumes, entrances = [Volumes(*each) for each in zip(*earth[:3], strict=True)], self._entrances()
        return CivilWorks(
            [self._road(index, volumes[index], profiles) for index in range(len(branches))],
            list(map(self._area, areas, levels, volumes[len(branches) :])),
            len(entrances),
            volumes=volumes[: len(branches)],
            sections=[self._section(index, profile) for index, profile in enumerate(profiles)],
            entrances=entrances,
            gates={self.ids[node]: gate for node, gate in self.works.gates.items()},
            swept=self.works.swept,
            slopes={kind: slope for kind, slope in earth.slopes.items() if not slope[0].is_empty},
        )

    def _outlines(self) -> tuple[list[_Outline], list[Platform]]:
        """A turbine's pad and foundation are one platform. A yard is level with the road at its gate."""
        works, platforms = self.works, list[Platform]()
        areas = [_Outline("road_areas", road_id(road), shape, use=use) for road, use, shape in works.areas]
        ends = shapely.MultiPoint([branch.xy[-1] for branch in works.branches])
        for node, (name, shape) in enumerate(zip(self.ids, works.footprints, strict=True)):
            number: int | None = len(platforms)
            if pad := works.pads.get(node):
                platforms.append(Platform(pad.shape | shape, pad.frontage))
                areas.append(_Outline("crane_pads", name, pad.shape, number))
            elif node in works.gates and shapely.dwithin(works.gates[node], ends, 1):
                platforms.append(Platform(shape, shapely.get_coordinates(works.gates[node])))
            else:
                number = None
            areas.append(_Outline("substation_yards" if node in works.gates else "foundations", name, shape, number))
        return areas, platforms

    def _road(self, index: int, dug: Volumes, profiles: list[Profile]) -> Road:
        xy, kind = self.works.branches[index][:2]
        road = measured(shapely.LineString(xy), "new" if kind == "driveway" else kind, self.rules, self.settings)
        factor = ground_factor(self.rules, shapely.get_coordinates(road.line.segmentize(20))).mean()
        factor *= CivilRates.of(self.settings).upgrade_share if kind == "upgrade" else 1
        if profiles and (self.settings.ease_grade or kind == "driveway"):  # their grade is not the ground's
            road = replace(road, max_grade=float(np.abs(profiles[index].grade).max()))
        quantity = road.quantity._replace(earthworks_m3=float(dug.cut_m3 + dug.fill_m3), earthworks_factor=factor)
        return replace(road, quantity=quantity)

    def _area(self, area: _Outline, level_m: float, dug: Volumes) -> Area:
        paved_m2 = area.shape.area * (area.kind in ("road_areas", "crane_pads"))
        factor = ground_factor(self.rules, shapely.get_coordinates(area.shape.centroid))[0]
        quantity = AreaQuantity(area.kind, paved_m2, dug.cut_m3 + dug.fill_m3, factor)
        return Area(area.owner_id, area.shape, quantity, level_m, dug, area.use)

    def _entrances(self) -> list[Entrance]:
        """Return an entrance for the first road at each place where the main road is left."""
        branches = self.works.branches
        starts = [(tuple(b.xy[0].round()), i) for i, b in enumerate(branches) if b.parent == MAIN_ROAD]
        return [
            Entrance(f"E{number}", road_id(i), branches[i].xy[0], entrance_angle_deg(branches[i].xy, self.room))
            for number, i in enumerate(sorted(dict(starts[::-1]).values()), 1)
        ]

    def _section(self, index: int, profile: Profile) -> LongSection:
        xy, half = self.works.branches[index].xy, self.settings.width_m / 2
        middle, left = at(xy, profile.chainage_m), 1j * heading(xy, profile.chainage_m)
        slopes = (slope_widths(self.room, middle + half * side, side, profile.level_m) for side in (left, -left))
        return LongSection(profile, as_xy(middle), *slopes)
