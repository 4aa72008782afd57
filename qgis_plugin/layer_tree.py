"""Reads the title, group and drawing order of each layer from a result's `provenance`."""

from __future__ import annotations

import json
from typing import Any, NamedTuple


class TreeEntry(NamedTuple):
    title: str
    group: str
    shown: bool


def entries(record: dict[str, Any]) -> dict[str, TreeEntry]:
    """Return each drawn layer's entry by its table's name, from the top of the map down."""
    try:
        return {
            row["table"]: TreeEntry(row["title"], row["group"], row["shown"]) for row in json.loads(record["legend"])
        }
    except (KeyError, TypeError, ValueError):
        groups = (("farm", _FARM), ("site", _SITE))
        return {
            table: TreeEntry(title, group, table not in _OFF_AT_FIRST)
            for group, titles in groups
            for table, title in titles.items()
        }


# These are the layers of the releases that wrote no `legend`. Add none: new ones come with the result.
_FARM = {
    "violations": "Broken rules",
    "turbines": "Turbines",
    "substations": "Substation",
    "grid_substations": "Grid substation",
    "junctions": "Cable junctions",
    "export_line": "Export line",
    "feeders": "Feeders",
    "crossings": "Crossings",
    "entrances": "Entrances",
    "gates": "Gates",
    "foundations": "Foundations",
    "substation_yards": "Substation yards",
    "crane_pads": "Crane pads",
    "roads": "Access roads",
    "road_areas": "Flares, widening and turning areas",
    "swept_paths": "Swept by a blade lorry",
    "slopes": "Slopes",
}
_SITE = {
    "masts": "Masts",
    "homes": "Homes",
    "viewpoints": "Viewpoints",
    "noise_contours": "Noise",
    "flicker_contours": "Shadow flicker, worst case",
    "existing_turbines": "Existing turbines",
    "neighbours": "Neighbouring turbines",
    "grid_lines": "Grid line",
    "boundary": "Site boundary",
    "existing_roads": "Existing roads",
    "exclusion_points": "Excluded points",
    "exclusion_lines": "Excluded lines",
    "exclusion_areas": "Excluded areas",
    "parcels": "Leased parcels",
    "constraints": "Constraints with setbacks",
    "zone_wind": "Mean wind speed at hub height",
    "buildable_area": "Buildable land",
    "zone_visible_tips": "Turbines whose tips are seen",
    "zone_visible_hubs": "Turbines whose hubs are seen",
    "zone_wide_terrain": "Elevation of the surroundings",
    "zone_soil": "Soil bearing capacity",
    "zone_terrain": "Elevation",
    "zone_relief": "Relief",
}
_OFF_AT_FIRST = (
    "crossings",
    "swept_paths",
    "flicker_contours",
    "parcels",
    "zone_visible_tips",
    "zone_visible_hubs",
    "zone_wide_terrain",
    "constraints",
    "zone_wind",
    "zone_soil",
    "zone_terrain",
)
