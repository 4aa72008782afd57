"""What deserves a second look in the grid connection."""

import numpy as np
import shapely

from gisfarm.core.notes import Notes
from gisfarm.electrical.connections import Connections
from gisfarm.electrical.design import ElectricalDesign
from gisfarm.project.connection import HOME_SETBACK_M
from gisfarm.project.schema import Project
from gisfarm.site.homes import Homes


def note_connections(stated: Project, connections: Connections, notes: Notes) -> None:
    """Say what was chosen in place of the project's `auto` values, and what stands in the way of a connection."""
    for subject, message in connections.warnings:
        notes.warn(subject, message)
    chosen = connections.project
    if not (stated.grid and chosen.grid):
        return
    if stated.grid.voltage_kv != chosen.grid.voltage_kv or chosen.substation.kind != "transformer":
        station = {"switching": "a switching station", "none": "no station"}.get(chosen.substation.kind, "a substation")
        notes.info(
            "grid", f"The farm connects at {chosen.grid.voltage_kv:g} kV, {chosen.grid.construction}, with {station}."
        )
    if stated.collector and chosen.collector and stated.collector.voltages_kv != chosen.collector.voltages_kv:
        notes.info("collector.voltage_kv", "With no transformer, the feeders have the grid's voltage.")
    offers = [option.offer for option in connections.options]
    for offer in connections.targets:
        if not offer.voltage_kv and any(other.voltage_kv for other in offers if other.kind == offer.kind):
            notes.warn(
                offer.key,
                f"Some features state no voltage, and are taken to have {chosen.grid.voltage_kv:g} kV. "
                "Fill in their voltage, or leave them out with `where`.",
            )


def note_homes_passed(design: ElectricalDesign, project: Project, homes: Homes, notes: Notes) -> None:
    """Warn of a line that passes nearer to a home than its setback or, with none stated, than is usual."""
    exports, feeders = [each.line for each in design.export_lines], [each.line for each in design.feeders]
    for table, name, lines in (("grid", "The export line", exports), ("collector", "A feeder", feeders)):
        settings = getattr(project, table)
        if not (len(homes) and lines):
            continue
        is_set = settings.home_setback_m or "home_setback_m" in settings.model_fields_set
        wanted_m = settings.home_setback_m if is_set else HOME_SETBACK_M[settings.construction]
        gaps_m = shapely.distance(shapely.points(homes.xy), shapely.MultiLineString(lines))
        nearest = int(np.argmin(gaps_m))
        if gaps_m[nearest] < wanted_m - 0.5:
            fix = (
                f"No fair way keeps {wanted_m:g} m." if is_set else f"To keep it further off, set this to {wanted_m:g}."
            )
            passes = f"{name} passes {gaps_m[nearest]:.0f} m from the home {homes.ids[nearest]}."
            notes.warn(f"{table}.home_setback_m", f"{passes} {fix}")
