"""The rows, costs and figures of the civil works."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.civil.branches import MAIN_ROAD
from gisfarm.civil.earthworks import Earthworks, Formation, slope_widths
from gisfarm.civil.entrances import entrance_angle_deg
from gisfarm.civil.lines import as_complex, at, heading
from gisfarm.civil.profile import Platform, Profile, road_profiles
from gisfarm.civil.room import Room
from gisfarm.civil.works import Works
from gisfarm.core.arrays import Floats
from gisfarm.core.parts import Figure, Part, Row
from gisfarm.costs.items import CostItem
from gisfarm.geo.shapes import polygons
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.quantities import Road, ground_factor, measured, upgrade_share
from gisfarm.roads.report import road_id, roads_part
from gisfarm.routing.rules import RouteRules

HIGHEST_BASE_M = 1.5  # over the natural ground, so that a foundation does not bear on fill
_ITEMS = {
    "road_areas": "Flares, widening and turning areas",
    "crane_pads": "Crane pads",
    "foundations": "Levelling at foundations",
    "substation_yards": "Levelling of yards",
}


class _Area(NamedTuple):
    """`platform` is the number of the platform whose level it takes, if any."""

    layer: str
    row: Row
    platform: int | None = None


@dataclass(frozen=True, eq=False)
class Survey:
    """Gives the works their levels, and measures and prices them. `names` has each plot's first columns."""

    works: Works
    names: list[Row]
    room: Room
    rules: RouteRules
    settings: RoadSettings

    def part(self) -> tuple[Part, list[Road], list[Profile]]:
        branches, settings = self.works.branches, self.settings
        areas, platforms = self._areas()
        profiles: list[Profile] = []
        nothing = np.zeros(len(branches) + len(areas))
        levels, earth = np.full(len(areas), np.nan), Earthworks(nothing, nothing, nothing, {})
        if self.room.site.elevation is not None and branches:
            profiles, found = road_profiles(branches, platforms, self.room, self.rules, settings)
            levels = np.array([np.nan if area.platform is None else found[area.platform] for area in areas])
            bases = np.flatnonzero([area.layer == "foundations" for area in areas])
            towers = shapely.get_coordinates(shapely.centroid([areas[i].row["geometry"] for i in bases]))
            levels[bases] = np.minimum(levels[bases], self.room.heights(as_complex(towers)) + HIGHEST_BASE_M)
            # A foundation or a yard that no road serves is not levelled.
            shapes = [a.row["geometry"] if a.platform is not None or a.layer == "road_areas" else None for a in areas]
            formation = Formation(
                [b.xy for b in branches], profiles, settings.width_m, np.array(shapes, object), levels
            )
            earth = formation.earthworks(self.room)
        dug = [
            {"cut_m3": cut, "fill_m3": fill, "slope_width_m": width}
            for cut, fill, width in zip(*earth[:3], strict=True)
        ]
        roads = [self._road(index, dug[index], profiles) for index in range(len(branches))]
        entrances = self._entrances()
        part = roads_part(roads, len(entrances), settings.entrance_price)
        for row, columns in zip(part.rows["roads"], dug, strict=False):
            row |= columns
        for row, profile in zip(part.rows["roads"], profiles, strict=False):
            row["design_grade_pct"] = 100 * np.abs(profile.grade).max()
        part.add(self._areas_part(areas, levels, dug[len(branches) :]))
        part.rows |= {
            "entrances": self._entrance_rows(entrances),
            "gates": [{**self.names[node], "geometry": gate} for node, gate in self.works.gates.items()],
            "swept_paths": self._swept_rows(),
            "road_profiles": [row for index, each in enumerate(profiles) for row in self._profile_rows(index, each)],
            "slopes": [
                {"kind": kind, "area_m2": shape.area, "max_width_m": width, "geometry": shape}
                for kind, (shape, width) in earth.slopes.items()
                if not shape.is_empty
            ],
        }
        if profiles:
            cut, fill = float(earth.cut_m3.sum()), float(earth.fill_m3.sum())
            part.summary |= {"cut_m3": Figure(cut, "m³"), "fill_m3": Figure(fill, "m³")}
            part.summary["surplus_m3"] = Figure(cut - fill, "m³")
        return part, roads, profiles

    def _areas(self) -> tuple[list[_Area], list[Platform]]:
        """A turbine's pad and foundation are one platform. A yard is level with the road at its gate."""
        works, platforms = self.works, list[Platform]()
        areas = [
            _Area("road_areas", {"road_id": road_id(road), "kind": kind, "area_m2": shape.area, "geometry": shape})
            for road, kind, shape in works.areas
        ]
        ends = shapely.MultiPoint([branch.xy[-1] for branch in works.branches])
        for node, (name, shape) in enumerate(zip(self.names, works.footprints, strict=True)):
            number: int | None = len(platforms)
            if pad := works.pads.get(node):
                platforms.append(Platform(pad.shape | shape, pad.frontage))
                areas.append(_Area("crane_pads", {"turbine_id": name["turbine_id"], "geometry": pad.shape}, number))
            elif node in works.gates and shapely.dwithin(works.gates[node], ends, 1):
                platforms.append(Platform(shape, shapely.get_coordinates(works.gates[node])))
            else:
                number = None
            layer = "substation_yards" if node in works.gates else "foundations"
            areas.append(_Area(layer, {**name, "geometry": shape}, number))
        return areas, platforms

    def _road(self, index: int, dug: Row, profiles: list[Profile]) -> Road:
        xy, kind, _ = self.works.branches[index]
        road = measured(shapely.LineString(xy), "new" if kind == "driveway" else kind, self.rules, self.settings)
        moved_m3 = float(dug["cut_m3"] + dug["fill_m3"])
        rate = ground_factor(self.rules, shapely.get_coordinates(road.line.segmentize(20))).mean()
        rate *= self.settings.earthworks_per_m3 * (upgrade_share(self.settings) if kind == "upgrade" else 1)
        if profiles and (self.settings.ease_grade or kind == "driveway"):  # their grade is not the ground's
            road = replace(road, max_grade=float(np.abs(profiles[index].grade).max()))
        return replace(road, earthworks_m3=moved_m3, earthworks_cost=float(moved_m3 * rate))

    def _areas_part(self, areas: list[_Area], levels: Floats, dug: list[Row]) -> Part:
        settings, rows = self.settings, defaultdict[str, list[Row]](list)
        for (layer, row, _), level, columns in zip(areas, levels, dug, strict=True):
            shape, moved_m3 = row["geometry"], columns["cut_m3"] + columns["fill_m3"]
            paved_m2 = shape.area * (layer in ("road_areas", "crane_pads"))
            cost = paved_m2 * settings.cost_per_km / 1000 / settings.width_m + moved_m3 * settings.earthworks_per_m3
            row = row | columns | {"cost": cost * ground_factor(self.rules, shapely.get_coordinates(shape.centroid))[0]}
            row |= {} if layer == "road_areas" else {"level_m": level}
            rows[layer].append(row | ({"earthworks_m3": moved_m3} if layer == "crane_pads" else {}))
        part = Part(dict(rows))
        for layer, item in _ITEMS.items():
            if cost := float(sum(row["cost"] for row in rows[layer])):
                by_area = layer == "road_areas"
                quantity = sum(row["area_m2"] for row in rows[layer]) if by_area else len(rows[layer])
                part.costs.append(CostItem(item, quantity, "m²" if by_area else "each", cost))
        return part

    def _entrances(self) -> list[int]:
        """The first road at each place where the main road is left."""
        starts = [(tuple(b.xy[0].round()), i) for i, b in enumerate(self.works.branches) if b.parent == MAIN_ROAD]
        return sorted(dict(starts[::-1]).values())

    def _entrance_rows(self, roads: list[int]) -> list[Row]:
        return [
            {
                "entrance_id": f"E{number}",
                "road_id": road_id(road),
                "angle_deg": entrance_angle_deg(self.works.branches[road].xy, self.room),
                "cost": self.settings.entrance_price,
                "geometry": shapely.Point(self.works.branches[road].xy[0]),
            }
            for number, road in enumerate(roads, 1)
        ]

    def _swept_rows(self) -> list[Row]:
        return [
            {
                "road_id": road_id(road),
                **{key: getattr(sweep, key) for key in ("kind", "chainage_m", "radius_m", "widening_m", "oversail_m")},
                "obstacle": ", ".join(obstacles) or None,
                "geometry": polygons(sweep.whole),
            }
            for road, sweep, obstacles in self.works.swept
        ]

    def _profile_rows(self, index: int, profile: Profile) -> list[Row]:
        xy = self.works.branches[index].xy
        middle, left = at(xy, profile.chainage_m), 1j * heading(xy, profile.chainage_m)
        half = self.settings.width_m / 2
        columns = {
            "chainage_m": profile.chainage_m,
            "easting_m": middle.real,
            "northing_m": middle.imag,
            "ground_m": profile.ground_m,
            "level_m": profile.level_m,
            "grade_pct": 100 * profile.grade,
            "left_slope_m": slope_widths(self.room, middle + half * left, left, profile.level_m),
            "right_slope_m": slope_widths(self.room, middle - half * left, -left, profile.level_m),
        }
        rows = np.column_stack(list(columns.values())).tolist()
        return [{"road_id": road_id(index), **dict(zip(columns, row, strict=True))} for row in rows]
