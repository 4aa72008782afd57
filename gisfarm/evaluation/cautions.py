"""What a permit officer would object to, where the project has no rule against it."""

import numpy as np
import shapely

from gisfarm.constraints.clearances import overhang_m
from gisfarm.core.notes import Notes
from gisfarm.core.parts import Part
from gisfarm.geo.shapes import parts
from gisfarm.model.inputs import Inputs

LINE_CLEARANCE_M = 50.0
_NAMED = 5


def note_cautions(inputs: Inputs, part: Part, notes: Notes) -> None:
    site, columns = inputs.site, part.turbine_columns
    if "geometry" not in columns:
        return
    if unrated := [row["cable"] for row in part.rows.get("cable_schedule", []) if row["withstand_ka"] is None]:
        notes.info("collector.cables", f"Short circuits are not checked for {', '.join(unrated)}: give withstand_ka.")
    points, ids = np.asarray(columns["geometry"]), np.asarray(columns["turbine_id"])
    rotor_m = np.asarray(columns["rotor_diameter_m"], float)
    _note_unsuited(part, notes)
    if not site.main_roads.is_empty:
        apart_m = shapely.distance(points, site.main_roads)
        near = apart_m < np.asarray(columns["hub_height_m"], float) + rotor_m / 2 - 0.01
        if near.any() and not _roads_have_setback(inputs, points[near]):
            notes.warn(
                "site.roads",
                f"{_listed(ids[near])} within a tip height of a main road, the nearest at {apart_m.min():.0f} m. "
                "Add the roads to [[exclusions]] with setback_tip_heights = 1.",
            )
    if not (site.boundary.is_empty or site.parcels or "rotor_inside" in inputs.project.site.model_fields_set):
        over_m = overhang_m(site.boundary, shapely.get_coordinates(points), rotor_m)
        if (over := (over_m > 0.01) & (over_m < rotor_m / 2 + 0.01)).any():
            notes.warn(
                "site.rotor_inside",
                f"{_listed(ids[over])} with the rotor over the boundary, by up to {over_m[over].max():.0f} m. "
                "Set it to true to keep rotors inside, or to false to accept this.",
            )
    line = shapely.GeometryCollection([row["geometry"] for row in part.rows.get("export_line", [])])
    for rule in () if line.is_empty else site.exclusions:
        if "export" in rule.blocks and "export" not in rule.line_setback_m and not rule.shape.is_empty:
            gaps_m = shapely.STRtree(parts(rule.shape)).query_nearest(line, LINE_CLEARANCE_M, return_distance=True)[1]
            if gaps_m.min(initial=np.inf) < LINE_CLEARANCE_M:
                notes.warn(
                    f"exclusions.{rule.name}",
                    f"The export line passes {gaps_m.min():.0f} m from it. To keep it further off, add "
                    f"line_setback_m = {{ export = {LINE_CLEARANCE_M:g} }}.",
                )


def _note_unsuited(part: Part, notes: Notes) -> None:
    """Turbulence is a rule, and is listed among the violations. The other checks are for the maker to weigh."""
    rows = part.rows.get("suitability", [])
    for check in ("mean speed", "50-year wind", "shear", "inflow"):
        if failed := [row for row in rows if check in row["verdict"]]:
            cure = "Ask the maker to check the loads"
            if check in ("mean speed", "50-year wind"):
                cure += f", or choose class {' or '.join(sorted({row['least_class'] for row in failed}))} there"
            names = np.array([row["turbine_id"] for row in failed])
            notes.warn("suitability", f"{_listed(names)} where the {check} is outside the turbine's class. {cure}.")


def _roads_have_setback(inputs: Inputs, points: np.ndarray) -> bool:
    """Is the road beside each of these turbines an exclusion with a setback? Then its distance was chosen."""
    beside = shapely.get_point(shapely.shortest_line(points, inputs.site.main_roads), 1)
    rules = [rule for rule in inputs.site.exclusions if rule.setback_m and "turbines" in rule.blocks]
    return bool(rules and np.any([shapely.dwithin(rule.shape, beside, 1) for rule in rules], axis=0).all())


def _listed(ids: np.ndarray) -> str:
    more = f" and {len(ids) - _NAMED} more" * (len(ids) > _NAMED)
    return f"{', '.join(ids[:_NAMED])}{more} stand{'s' * (len(ids) == 1)}"
