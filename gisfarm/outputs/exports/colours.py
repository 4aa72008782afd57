"""The palette's colour for each feature of an export."""

from typing import Any

from gisfarm.outputs import palette
from gisfarm.outputs.result import Result

_BY_LAYER = {
    "turbines": palette.TURBINE,
    "substations": palette.SUBSTATION,
    "junctions": palette.JUNCTION,
    "export_line": palette.EXPORT_LINE,
    "roads": palette.ROAD_CASING,
    "crane_pads": palette.CRANE_PAD,
    "foundations": palette.MUTED,
    "substation_yards": palette.SUBSTATION,
    "gates": palette.INK,
    "entrances": palette.ROAD_CASING,
    "road_areas": palette.CRANE_PAD,
    "swept_paths": palette.SWEPT,
    "crossings": palette.CROSSING,
    "violations": palette.VIOLATION,
    "boundary": palette.BOUNDARY,
    "buildable_area": palette.BUILDABLE,
    "existing_roads": palette.EXISTING_ROAD,
    "grid_lines": palette.GRID,
    "grid_substations": palette.GRID,
    "homes": palette.HOME_NEAR_LIMIT,
    "noise_contours": palette.NOISE[3],
    "flicker_contours": palette.FLICKER[2],
    "viewpoints": palette.VIEWPOINT,
    "parcels": palette.PARCEL,
    "neighbours": palette.NEIGHBOUR,
}
BACKGROUND = ("buildable_area", "constraints", "exclusion_areas", "exclusion_lines", "exclusion_points")
"""Layers that would hide the design, and so start switched off."""


class Colours:
    def __init__(self, design: Result) -> None:
        self._feeders = palette.feeder_colours(design.feeders["feeder_id"].dropna())
        names = (name for layer in BACKGROUND[1:] for name in design.layer(layer)["name"].dropna())
        self._constraints = palette.constraint_colours(names)

    def of(self, layer: str, row: dict[str, Any]) -> str:
        if layer == "slopes":
            return palette.CUT if row["kind"] == "cut" else palette.FILL
        if layer == "feeders":
            return self._feeders.get(row["feeder_id"], palette.ACCENT)
        return _BY_LAYER.get(layer) or self._constraints.get(row.get("name", ""), palette.MUTED)
