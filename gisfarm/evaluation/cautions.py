"""What a permit officer would object to, where the project has no rule against it."""

import numpy as np
import shapely

from gisfarm.civil.design import CivilWorks
from gisfarm.constraints.clearances import overhang_m
from gisfarm.core.notes import Notes, list_names
from gisfarm.electrical.design import ElectricalDesign
from gisfarm.energy.suitability import note_unsuited
from gisfarm.evaluation.business import note_business
from gisfarm.evaluation.farm import Farm
from gisfarm.evaluation.grid_cautions import note_connections, note_homes_passed
from gisfarm.geo.shapes import parts
from gisfarm.model.inputs import Inputs
from gisfarm.model.operation import unknown_turbines
from gisfarm.networks import Networks
from gisfarm.roads.quantities import road_id
from gisfarm.wind.flow.assessment import note_flow_range

LINE_CLEARANCE_M = 50.0
_NAMED = 5


def note_cautions(inputs: Inputs, networks: Networks, farm: Farm, notes: Notes) -> None:
    site, layout, electrical = inputs.site, farm.turbines.layout, farm.works.electrical
    note_flow_range(inputs.wind, farm.turbines, farm.flow, notes)
    if networks.electrical:
        note_connections(inputs.project, networks.electrical.connections, notes)
        if isinstance(electrical, ElectricalDesign):
            note_homes_passed(electrical, networks.electrical.connections.project, site.homes, notes)
    for subject, message in unknown_turbines(inputs.project, farm.turbines).items():
        notes.warn(subject, message)
    note_business(inputs.project, farm.business, notes)
    if isinstance(electrical, ElectricalDesign) and electrical.unrated_cables:
        unrated = ", ".join(electrical.unrated_cables)
        notes.info("collector.cables", f"Short circuits are not checked for {unrated}: give withstand_ka.")
    points, ids = shapely.points(layout.xy), np.asarray(farm.turbines.ids)
    rotor_m = layout.each(inputs.types, "rotor_diameter_m")
    for road, sweep, obstacles in farm.works.civil.swept if isinstance(farm.works.civil, CivilWorks) else ():
        if obstacles:
            place = f"On road {road_id(road)}, {sweep.chainage_m:.0f} m from its start"
            advice = "See swept_paths. Check the height of what it passes, or raise roads.min_turn_radius_m."
            notes.warn("roads", f"{place}, the blade lorry sweeps over {' and '.join(obstacles)}. {advice}")
    if farm.suitability:
        note_unsuited(farm.suitability, notes)
    if not site.main_roads.is_empty:
        apart_m = shapely.distance(points, site.main_roads)
        near = apart_m < layout.each(inputs.types, "tip_height_m") - 0.01
        if near.any() and not _roads_have_setback(inputs, points[near]):
            notes.warn(
                "site.roads",
                f"{_listed(ids[near])} within a tip height of a main road, the nearest at {apart_m.min():.0f} m. "
                "Add the roads to [[exclusions]] with setback_tip_heights = 1.",
            )
    if not (site.boundary.is_empty or site.parcels or "rotor_inside" in inputs.project.site.model_fields_set):
        over_m = overhang_m(site.boundary, layout.xy, rotor_m)
        if (over := (over_m > 0.01) & (over_m < rotor_m / 2 + 0.01)).any():
            notes.warn(
                "site.rotor_inside",
                f"{_listed(ids[over])} with the rotor over the boundary, by up to {over_m[over].max():.0f} m. "
                "Set it to true to keep rotors inside, or to false to accept this.",
            )
    exports = electrical.export_lines if isinstance(electrical, ElectricalDesign) else ()
    line = shapely.GeometryCollection([each.line for each in exports if each.construction == "overhead"])
    for rule in () if line.is_empty else site.exclusions[: len(inputs.project.exclusions)]:
        if "export" in rule.blocks and "export" not in rule.line_setback_m and not rule.shape.is_empty:
            gaps_m = shapely.STRtree(parts(rule.shape)).query_nearest(line, LINE_CLEARANCE_M, return_distance=True)[1]
            if gaps_m.min(initial=np.inf) < LINE_CLEARANCE_M:
                notes.warn(
                    f"exclusions.{rule.name}",
                    f"The export line passes {gaps_m.min():.0f} m from it. To keep it further off, add "
                    f"line_setback_m = {{ export = {LINE_CLEARANCE_M:g} }}.",
                )


def _roads_have_setback(inputs: Inputs, points: np.ndarray) -> bool:
    """Tell whether the road beside each of these turbines has a setback, so that its distance was chosen."""
    beside = shapely.get_point(shapely.shortest_line(points, inputs.site.main_roads), 1)
    rules = [rule for rule in inputs.site.exclusions if rule.setback_m and "turbines" in rule.blocks]
    return bool(rules and np.any([shapely.dwithin(rule.shape, beside, 1) for rule in rules], axis=0).all())


def _listed(ids: np.ndarray) -> str:
    return f"{list_names(ids, _NAMED)} stand{'s' * (len(ids) == 1)}"
