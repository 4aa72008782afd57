"""Names each edit to a result that a revision cannot use, and says how to get what was meant."""

from collections import defaultdict

import numpy as np
import shapely

from gisfarm.core.notes import Notes, list_names
from gisfarm.outputs.fingerprints import LINES, Compared, Fingerprint, checksum
from gisfarm.outputs.geopackage import Design
from gisfarm.outputs.layers.catalogue import EDITABLE_COLUMNS, LAYERS
from gisfarm.project.schema import Project
from gisfarm.workflows.edits import SUBJECT, Edits, describe, describe_row, listed
from gisfarm.workflows.keeping import STAGE_OF

_REDRAWN_WITHIN_M = 100.0
_TYPE = "Choose another `model`, and add it to [[turbines]] if it is not there."
_CABLES = "Each section gets the cheapest cable that carries its power. List those allowed in collector.cables."
_WIRING = "To change what a cable joins, move its end."
_COLUMN_FIXES = {
    "turbines": dict.fromkeys(("hub_height_m", "rotor_diameter_m", "rated_kw"), _TYPE)
    | dict.fromkeys(("longitude", "latitude"), "Move the point itself.")
    | {"feeder_id": "Draw its cable in `feeders`.", "bearing_kpa": "Set soil.bearing."},
    "substations": {"kind": "Set substation.kind.", "voltage_kv": "Set grid.voltage_kv."},
    "roads": {"width_m": "Set roads.width_m.", "kind": "A road is an upgrade where it follows roads.tracks."}
    | dict.fromkeys(("max_grade_pct", "design_grade_pct"), "Set roads.max_grade_pct."),
    "crane_pads": dict.fromkeys(("bearing_deg", "hand", "turbine_id"), "Move or turn the pad itself."),
    "feeders": dict.fromkeys(("cable", "parallel"), _CABLES) | dict.fromkeys(("from_id", "to_id"), _WIRING),
    "export_line": {"construction": "Set grid.construction.", "voltage_kv": "Set grid.voltage_kv."},
}
_OWN_FIELD = "gisfarm fills it in. Change the shape or the project, or keep your value in a field of your own."
_LAYER_FIXES = {
    "Draw in `no_go`, or change [[exclusions]]": "exclusion_areas exclusion_lines exclusion_points constraints "
    "buildable_area",
    "Change site.boundary": "boundary",
    "Change site.homes": "homes",
    "Change site.parcels": "parcels",
    "Change site.land_cover": "land_cover",
    "Change site.roads or roads.tracks": "existing_roads",
    "Change grid.lines or grid.substations": "grid_lines grid_substations",
    "Change layout.neighbours or layout.existing": "neighbours existing_turbines",
    "Edit `roads`": "entrances road_areas road_bends road_profiles road_pvis swept_paths",
    "Edit `crane_pads` or `turbines`": "laydown_areas platforms foundations",
    "Edit `substations`": "substation_yards gates",
    "Edit `feeders`": "junctions",
    "Change the rates in the project": "costs",
}


def note_unused(edits: Edits, project: Project, notes: Notes, *, search: bool) -> None:
    """Warn of the edits that are known beforehand to have no effect."""
    for layer, compared in edits.layers.items():
        _note_columns(layer, compared, notes)
    for layer, table in STAGE_OF.items():
        if getattr(project, table):
            _note_deleted(layer, edits, notes)
            _note_given(layer, edits.layers[layer], notes)
        elif edits.locked(layer).any():
            notes.warn(SUBJECT, f"What is drawn in `{layer}` is not used. Add a [{table}] table to the project.")
    stations = edits.layers["substations"]
    if not (project.collector or project.grid) and edits.locked("substations").any():
        notes.warn(SUBJECT, "What is drawn in `substations` is not used. Add a [collector] table to the project.")
    elif stations.missing and stations.rows.empty:
        notes.warn(SUBJECT, 'The deleted substation is sited again. To build none, set substation.kind = "none".')
    if not edits.recorded and not edits.layers["crane_pads"].prints and len(edits.layers["crane_pads"].rows):
        notes.warn(SUBJECT, "An older release did not record which pads you moved, so all are locked. Unlock the rest.")
    for layer in edits.others:
        fix = next((fix for fix, names in _LAYER_FIXES.items() if layer in names.split()), "Change the project")
        notes.warn(SUBJECT, f"Your edits to `{layer}` are not used, since gisfarm fills it in. {fix} instead.")
    if edits.added:
        notes.warn(
            SUBJECT,
            f"Your own layers are neither used nor copied: {list_names(edits.added, 5)}. To keep the farm out of an "
            "area, copy it into `no_go`. To build a route, copy it into `roads`, `feeders` or `export_line`.",
        )
    turbines = edits.layers["turbines"]
    retyped = np.array([_is_changed(turbines, row, "model") for row in range(len(turbines.rows))], bool)
    if search and len(free := np.flatnonzero((turbines.edited | retyped) & ~turbines.rows["locked"])):
        names = listed([describe_row("turbines", turbines.rows, row) for row in free.tolist()])
        notes.warn(SUBJECT, f"{names}: edited but not locked, so the search places it anew. Tick `locked` to keep it.")


def note_unmet(edits: Edits, new: Design, notes: Notes, *, search: bool) -> None:
    """Warn of the edits that the new design turns out not to follow."""
    turbines, stations = edits.layers["turbines"], edits.layers["substations"]
    built = new.turbines.set_index("turbine_id")
    for column in ("noise_mode", "day_noise_mode"):
        names = [
            name
            for row, (name, mode) in enumerate(zip(turbines.rows["turbine_id"], turbines.rows[column], strict=True))
            if _is_changed(turbines, row, column) and name in built.index and built[column][name] != mode
        ]
        if names:
            fix = (
                "Set it again, and revise without --search." if search else "It needs [noise], and a mode of its type."
            )
            notes.warn(SUBJECT, f"{listed(names)}: the `{column}` that you gave is not kept. {fix}")
    for row, name in enumerate(stations.rows["substation_id"]):
        if _is_changed(stations, row, "substation_id") and name not in set(new.substations["substation_id"]):
            notes.warn(
                SUBJECT, f"The name {name} is not kept, as that substation was sited again. Lock it to keep both."
            )
    closed = shapely.union_all([zone.shape for zone in edits.no_go if "turbines" in zone.uses])
    if inside := list(built.index[built.to_crs(edits.result.crs).intersects(closed)]):
        notes.warn(
            SUBJECT, f"{listed(inside)}: in a no-go area. Move it, or leave it unlocked and revise with --search."
        )


def _is_changed(compared: Compared, row: int, column: str) -> bool:
    """Tell whether a cell has a value of the user's. A new feature may be a copy, with another's values."""
    value, earlier = checksum(compared.rows[column].iloc[row]), compared.earlier(row)
    return bool(value) and all(
        each.cells.get(column, value) != value for each in ([earlier] if earlier else compared.prints)
    )


def _note_columns(layer: str, compared: Compared, notes: Notes) -> None:
    by_fix = defaultdict[str, dict[str, list[int]]](dict)
    for column in (column.name for column in LAYERS[layer].columns):
        if column in ("locked", *EDITABLE_COLUMNS.get(layer, ())) or not compared.prints:
            continue
        if rows := [row for row in range(len(compared.rows)) if _is_changed(compared, row, column)]:
            by_fix[_COLUMN_FIXES[layer].get(column, _OWN_FIELD)][column] = rows
    for fix, columns in by_fix.items():
        names = [describe_row(layer, compared.rows, row) for row in sorted(set().union(*columns.values()))]
        fields = list_names((f"`{column}`" for column in columns), 5)
        notes.warn(SUBJECT, f"{listed(names)}: your change to {fields} is not used. {fix}")


def is_redrawn(layer: str, earlier: Fingerprint, shapes: np.ndarray) -> np.ndarray:
    """Mark the shapes that stand in for a deleted feature. An export line may lead to another connection."""
    places = (earlier.ends[:1] if layer == "export_line" else earlier.ends) or [earlier.xy]
    return shapely.dwithin(shapes[:, None], shapely.points(places), _REDRAWN_WITHIN_M).all(axis=1)


def _note_deleted(layer: str, edits: Edits, notes: Notes) -> None:
    compared = edits.layers[layer]
    drawn = compared.rows.geometry.to_numpy()[compared.edited]
    gone = {each.name for owners in ("turbines", "substations") for each in edits.layers[owners].missing}
    names = [
        describe(layer, each.name, each.xy)
        for each in compared.missing
        if not (each.given or each.name in gone or is_redrawn(layer, each, drawn).any())
    ]
    if names:
        notes.warn(
            SUBJECT,
            f"{listed(names)}: deleted, so it is designed again if it is needed, perhaps in the same place. "
            "To keep it out of a place, draw an area in `no_go`.",
        )


def _note_given(layer: str, compared: Compared, notes: Notes) -> None:
    if layer not in LINES:
        return
    intact = compared.was[~compared.edited & compared.rows["locked"].to_numpy(bool)]
    touched = [each for number, each in enumerate(compared.prints) if each.given and number not in intact]
    if touched:
        names = listed([describe(layer, each.name, each.xy) for each in touched])
        notes.warn(
            SUBJECT, f"{names}: your edit is not used, since {STAGE_OF[layer]}.given has this line. Edit it there."
        )
