"""The rows and figures of the civil works."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

from gisfarm.civil.crossings import LineCrossing
from gisfarm.civil.design import Area, CivilWorks, LongSection
from gisfarm.civil.profile import Pvi
from gisfarm.core.arrays import Floats
from gisfarm.costs.civil import CivilRates
from gisfarm.geo.shapes import polygons
from gisfarm.outputs.rows.tables import Figure, Row, Tables, rows_of
from gisfarm.roads.lines import as_complex
from gisfarm.roads.quantities import road_id

_CROSSED_BY = {"roads": "road", "cables": "cable", "export": "export line"}


def civil_tables(works: CivilWorks, rates: CivilRates) -> Tables:
    rows = defaultdict[str, list[Row]](list)
    for area in works.areas:
        rows[area.quantity.kind].append(_area_row(area, works, rates))
        if area.platform and area.quantity.kind == "foundations":
            shape = polygons(area.platform.shape)
            same = {
                key: rows["foundations"][-1][key] for key in ("turbine_id", "level_m", "fall_pct", "fall_bearing_deg")
            }
            rows["platforms"].append(same | {"area_m2": shape.area, "geometry": shape})
    rows["roads"] = [_road_row(index, works, rates) for index in range(len(works.roads))]
    rows["entrances"] = [
        {
            "entrance_id": name,
            "road_id": road,
            "angle_deg": angle,
            "cost": rates.entrance,
            "geometry": shapely.Point(xy),
        }
        for name, road, xy, angle in works.entrances
    ]
    rows["road_bends"] = [row for index, road in enumerate(works.branches) for row in _bend_rows(index, road.bends)]
    rows["laydown_areas"] = [
        {"turbine_id": name, "kind": kind, "area_m2": shape.area, "geometry": shape}
        for name, kind, shape in works.laydown
    ]
    rows["gates"] = [{"substation_id": name, "geometry": gate} for name, gate in works.gates.items()]
    rows["swept_paths"] = [
        {key: getattr(sweep, key) for key in ("kind", "chainage_m", "radius_m", "widening_m", "oversail_m")}
        | {"road_id": road_id(road), "obstacle": ", ".join(obstacles) or None, "geometry": polygons(sweep.whole)}
        for road, sweep, obstacles in works.swept
    ]
    rows["road_profiles"] = [row for index, each in enumerate(works.sections) for row in _profile_rows(index, each)]
    rows["road_pvis"] = [_pvi_row(index, pvi) for index, each in enumerate(works.sections) for pvi in each.pvis]
    rows["slopes"] = [
        {"kind": kind, "area_m2": shape.area, "max_width_m": width, "geometry": shape}
        for kind, (shape, width) in works.slopes.items()
    ]
    summary = {
        "road_length_m": Figure(sum(road.line.length for road in works.roads), "m"),
        "entrance_count": Figure(works.entrance_count, "entrances"),
    }
    if works.swept:
        summary["swept_obstacle_count"] = Figure(sum(bool(path.obstacles) for path in works.swept), "bends")
    if works.sections:
        cut, fill, _ = np.sum([*works.volumes, *(area.volumes for area in works.areas if area.volumes)], axis=0)
        summary |= {"cut_m3": Figure(cut, "m³"), "fill_m3": Figure(fill, "m³"), "surplus_m3": Figure(cut - fill, "m³")}
    return Tables(dict(rows), summary)


def crossing_rows(crossings: Sequence[LineCrossing]) -> list[Row]:
    return [
        {"crossing_id": f"X{number}", "kind": kind, "name": name, "crossed_by": _CROSSED_BY[by.use]}
        | {"line_id": by.group_id, "chainage_m": chainage_m, "width_m": width_m, "geometry": point}
        for number, (kind, name, by, chainage_m, width_m, point) in enumerate(crossings, 1)
    ]


def _road_row(index: int, works: CivilWorks, rates: CivilRates) -> Row:
    road = works.roads[index]
    return {
        "road_id": road_id(index),
        "kind": road.kind,
        "length_m": road.line.length,
        "max_grade_pct": None if road.max_grade in (None, np.inf) else 100 * (road.max_grade or 0),
        "design_grade_pct": 100 * np.abs(works.sections[index].profile.grade).max() if works.sections else None,
        "earthworks_m3": road.quantity.earthworks_m3,
        "crossings": road.quantity.crossings,
        "cost": rates.road_cost(road.quantity),
        "width_m": works.branches[index].width_m,
        "locked": works.branches[index].locked,
        "geometry": road.line,
        **(works.volumes[index]._asdict() if works.volumes else {}),
    }


def _area_row(area: Area, works: CivilWorks, rates: CivilRates) -> Row:
    kind, name = area.quantity.kind, area.owner_id
    row = {"cost": rates.area_cost(*area.quantity[1:]), "geometry": area.shape}
    row |= area.volumes._asdict() if area.volumes else {}
    if kind == "road_areas":
        return row | {"road_id": name, "kind": area.use, "area_m2": area.shape.area}
    row |= {"substation_id" if kind == "substation_yards" else "turbine_id": name, "level_m": area.level_m}
    if area.platform:
        row |= {"fall_pct": 100 * abs(area.platform.rise), "fall_bearing_deg": area.platform.fall_bearing_deg}
    if kind == "crane_pads":
        pose = next(each for each in works.hardstands if each.turbine_id == name)
        row["locked"] = pose.locked
        return row | {"earthworks_m3": area.quantity.earthworks_m3, "bearing_deg": pose.bearing_deg, "hand": pose.hand}
    return row | (works.foundations[name]._asdict() if kind == "foundations" else {})


def _bend_rows(index: int, bends: Floats) -> list[Row]:
    legs = np.diff(as_complex(bends[:, :2]))
    turn_deg = np.pad(np.degrees(np.angle(legs[:-1] * legs[1:].conj())), 1)
    columns = dict(zip(("easting_m", "northing_m", "radius_m"), bends.T, strict=True))
    return rows_of({"road_id": [road_id(index)] * len(bends), **columns, "turn_deg": turn_deg})


def _pvi_row(index: int, pvi: Pvi) -> Row:
    row: Row = {key: getattr(pvi, key) for key in ("chainage_m", "level_m", "curve_length_m", "radius_m")}
    return row | {"road_id": road_id(index), "grade_in_pct": 100 * pvi.grade_in, "grade_out_pct": 100 * pvi.grade_out}


def _profile_rows(index: int, section: LongSection) -> list[Row]:
    profile = section.profile
    return rows_of(
        {
            "road_id": [road_id(index)] * len(section.xy),
            "chainage_m": profile.chainage_m,
            "easting_m": section.xy[:, 0],
            "northing_m": section.xy[:, 1],
            "ground_m": profile.ground_m,
            "level_m": profile.level_m,
            "grade_pct": 100 * profile.grade,
            "left_slope_m": section.left_slope_m,
            "right_slope_m": section.right_slope_m,
        }
    )
