"""Decides what a revision keeps of an edited result: all that is locked, and the rest while it still serves."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count

import geopandas as gpd
import numpy as np
import shapely

from gisfarm.civil.keeping import MOST_CHANGED, PAD_WITHIN_M
from gisfarm.core.arrays import Floats
from gisfarm.core.notes import Notes
from gisfarm.outputs import origin
from gisfarm.outputs.fingerprints import LINES, NAMED_BY, Compared
from gisfarm.project.schema import Project
from gisfarm.readers.site.drawn import Kept
from gisfarm.site.buildable import SUBSTATION_CLEARANCE_M
from gisfarm.site.drawn import SNAP_M, DrawnLine, DrawnPad, DrawnStation, DrawnWorks
from gisfarm.workflows.edits import SUBJECT, Edits, describe_row, listed

RETIRED = "retired_names"
"""The row of `provenance` that lists the names of deleted turbines."""
STAGE_OF = {"roads": "roads", "crane_pads": "roads", "feeders": "collector", "export_line": "grid"}
_ELECTRICAL = ("collector", "grid", "substation")
_AT_STATION_M = 80.0  # a road ends at the yard's gate, and a cable may end at its fence
_PAD_FROM_TOWER_M = 40.0


def used_names(edits: Edits) -> set[str]:
    """Return the name of every turbine that the result or an earlier revision has had."""
    names = {each.name for each in edits.layers["turbines"].prints}
    with suppress(KeyError, TypeError, ValueError):
        names |= set(map(str, json.loads(edits.result.provenance[RETIRED])))
    return names


def named_turbines(edits: Edits, project: Project, notes: Notes) -> gpd.GeoDataFrame:
    """Return the turbines with only the columns that a layout has. A new one gets a name and a type."""
    turbines = edits.layers["turbines"]
    rows = turbines.rows[[*origin.GIVEN_COLUMNS, "locked", "geometry"]].copy()
    rows["turbine_id"] = _names("turbines", turbines, "T{:02}", used_names(edits), notes)
    models, blank = edits.result.turbines["model"].dropna(), rows["model"].fillna("") == ""
    known = [turbine.name for turbine in project.turbines]
    if len(known) > 1 and blank.any():
        usual = next((model for model in models.value_counts().index if model in known), known[0])
        rows["model"] = rows["model"].astype(object).mask(blank, usual)
        notes.warn(
            SUBJECT,
            f"{listed(list(rows['turbine_id'][blank]))}: no `model` is given, so {usual} is used. "
            f"For another, fill in that column with one of: {', '.join(known)}.",
        )
    return rows


def keep(
    edits: Edits, turbines: gpd.GeoDataFrame, project: Project, notes: Notes, *, search: bool, fresh: bool
) -> Kept:
    """Return what the planners are to start from. Unlocked works are left out where the settings for them changed."""
    changed = {key.split(".")[0] for key in origin.changed_settings(edits.result.provenance, project)}
    civil, electrical = (not fresh and changed.isdisjoint(tables) for tables in (["roads"], _ELECTRICAL))
    if not (fresh or (civil and electrical and edits.recorded)):
        cause = "Their settings have changed" if edits.recorded else "The result is from an older release"
        which = "roads and cables" if civil == electrical or not edits.recorded else "cables" if civil else "roads"
        notes.info(SUBJECT, f"{cause}, so the {which} that are not locked are designed afresh.")
    unlocked = {layer: edits.recorded and (civil if STAGE_OF[layer] == "roads" else electrical) for layer in STAGE_OF}
    lines = {
        field: list(_lines(edits, layer, unlocked[layer])) if getattr(project, STAGE_OF[layer]) else []
        for layer, field in LINES.items()
    }
    pads = list(_pads(edits, turbines, unlocked["crane_pads"], notes)) if project.roads else []
    works = DrawnWorks(lines["roads"], pads, lines["feeders"], lines["export"], no_go=edits.no_go)
    stay = None
    if search:
        held = turbines["locked"].to_numpy(bool) | _held(turbines, works, notes)
        stay, free = turbines[held].assign(locked=True), turbines[~held]
        works = works._replace(
            unlocked_turbines=list(zip(free["turbine_id"], free.geometry, strict=True)),
            used_names=used_names(edits) | set(turbines["turbine_id"]),
        )
        electrical &= len(free) <= max(MOST_CHANGED * len(turbines), 1)
    if project.collector or project.grid:
        works = works._replace(stations=_stations(edits, turbines, works, project, electrical, notes))
    return Kept(edits.result.crs, works, stay)


def _names(layer: str, compared: Compared, pattern: str, used: Collection[str], notes: Notes) -> list[str]:
    """Return a name for each row. Of two with one name, the one that had it before keeps it."""
    before = [earlier.name if (earlier := compared.earlier(row)) else "" for row in range(len(compared.rows))]
    wanted = [name or old for name, old in zip(compared.rows[NAMED_BY[layer]], before, strict=True)]
    free = (name for name in map(pattern.format, count(1)) if name not in used and name not in wanted)
    names = [""] * len(wanted)
    for row in sorted(range(len(wanted)), key=lambda row: wanted[row] != before[row]):
        names[row] = wanted[row] if wanted[row] not in names else next(free)
        if wanted[row] and wanted[row] != names[row]:
            notes.warn(SUBJECT, f"Two {layer} are named {wanted[row]}, so one is now {names[row]}. Rename it at will.")
    return names


def _lines(edits: Edits, layer: str, with_unlocked: bool) -> Iterator[DrawnLine]:
    compared, locked = edits.layers[layer], edits.locked(layer)
    points = edits.result.layer("road_bends").groupby("road_id")[["easting_m", "northing_m", "radius_m"]]
    bends = {str(name): rows.to_numpy(float) for name, rows in points if "road_bends" not in edits.others}
    for row, line in enumerate(compared.rows.geometry):
        earlier = compared.earlier(row)
        if (earlier and earlier.given) or not (locked[row] or with_unlocked):
            continue  # the project gives it again, or it is designed afresh
        if layer == "roads":
            own = None if compared.edited[row] or not earlier else _bends_of(line, bends, earlier.name)
            kind = compared.rows["kind"].iloc[row]
            yield DrawnLine(line, bool(locked[row]), kind if isinstance(kind, str) else "", own)
        else:
            cable = compared.rows["cable"].iloc[row] if earlier and not compared.edited[row] else ""
            yield DrawnLine(line, bool(locked[row]), cable if isinstance(cable, str) else "")


def _bends_of(line: shapely.LineString, bends: Mapping[str, Floats], name: str) -> Floats | None:
    """Return a road's bends, unless they do not run between its ends, as when it was turned round."""
    ends = shapely.get_coordinates(line)[[0, -1]]
    return bends[name] if name in bends and np.abs(bends[name][[0, -1], :2] - ends).max() < 1 else None


def _pads(edits: Edits, turbines: gpd.GeoDataFrame, with_unlocked: bool, notes: Notes) -> Iterator[DrawnPad]:
    """Yield one pad at most for each turbine. A locked pad that no turbine can use is named in a warning."""
    pads, locked, towers = edits.layers["crane_pads"], edits.locked("crane_pads"), edits.layers["turbines"]
    unmoved = {towers.prints[was].name for was in towers.was[~towers.edited]}
    served = set[int]()
    for row in np.lexsort((~locked, ~pads.edited)).tolist():
        shape, earlier = pads.rows.geometry.iloc[row], pads.earlier(row)
        gaps_m = shapely.distance(turbines.geometry.to_numpy(), shape)
        nearest, gap_m = int(gaps_m.argmin()), gaps_m.min()
        is_left = not pads.edited[row] and earlier is not None and earlier.name not in unmoved
        if not locked[row]:
            if with_unlocked and nearest not in served:
                yield DrawnPad(shape, False)
            continue
        if is_left and not 0 < gap_m < _PAD_FROM_TOWER_M:
            cause = "its turbine has moved or gone. Move the pad with its turbine to keep it"
        elif gap_m >= PAD_WITHIN_M:
            cause = f"no turbine stands within {PAD_WITHIN_M:g} m. Move it beside its turbine"
        elif nearest in served:
            cause = f"{turbines['turbine_id'].iloc[nearest]} has another locked pad. Delete one of the two"
        else:
            served.add(nearest)
            yield DrawnPad(shape)
            continue
        notes.warn(SUBJECT, f"{listed([describe_row('crane_pads', pads.rows, row)])} is not kept: {cause}.")


def _held(turbines: gpd.GeoDataFrame, works: DrawnWorks, notes: Notes) -> np.ndarray:
    """Mark the turbines that a locked pad or cable serves, and that a search must therefore leave."""
    towers = turbines.geometry.to_numpy()
    held = shapely.dwithin(towers, _locked_ends(works.feeders), SNAP_M)
    held[[shapely.distance(towers, pad.shape).argmin() for pad in works.pads if pad.locked]] = True
    if names := list(turbines["turbine_id"][held & ~turbines["locked"]]):
        notes.warn(SUBJECT, f"{listed(names)}: locked too, for a locked pad or cable. Unlock both to let it move.")
    return held


def _locked_ends(lines: Sequence[DrawnLine]) -> shapely.Geometry:
    return shapely.MultiPoint([each.line.coords[end] for each in lines if each.locked for end in (0, -1)])


def _stations(
    edits: Edits, turbines: gpd.GeoDataFrame, works: DrawnWorks, project: Project, may_stay: bool, notes: Notes
) -> list[DrawnStation]:
    """Return all the substations if they stay, or none if they are to be sited again or the project places them."""
    compared, locked = edits.layers["substations"], edits.locked("substations")
    if compared.missing:  # the number that is left is the user's choice
        locked[:] = True
    used = {each.name for each in compared.prints} | set(turbines["turbine_id"])
    names, points = _names("substations", compared, "S{}", used, notes), compared.rows.geometry.to_numpy()
    for row, name in enumerate(names):
        if name in set(turbines["turbine_id"]):
            names[row] = f"{name} substation"
            notes.warn(SUBJECT, f"A turbine is named {name} too, so that substation is now {names[row]!r}.")
    stations = list(map(DrawnStation, points, names, locked.tolist()))
    earlier_overrides = origin.overrides_of(edits.result.provenance) or {}
    if "substation.location" in project._overrides.keys() - earlier_overrides.keys():
        if locked.any():
            notes.warn(
                SUBJECT, "The locked substations give way to --set substation.location. Leave it out to keep them."
            )
        return []
    if locked.any():
        return stations
    if project.substation.location:
        return stations if may_stay and any(name != f"S{k}" for k, name in enumerate(names, 1)) else []
    if shapely.dwithin(points, _locked_ends([*works.roads, *works.feeders, *works.export]), _AT_STATION_M).any():
        return stations
    if may_stay and (cause := _in_the_way(edits, points, project)):
        notes.warn(SUBJECT, f"The substation is sited again, because {cause}. Lock it to keep it where it was.")
        return []
    return stations if may_stay else []


def _in_the_way(edits: Edits, stations: np.ndarray, project: Project) -> str:
    """Return why the substations can no longer stay, or "" if they can."""
    if any(shapely.dwithin(stations, zone.shape, SUBSTATION_CLEARANCE_M - 1).any() for zone in edits.no_go):
        return "a no-go area is drawn at it"
    turbines, designed = edits.layers["turbines"], edits.result.turbines
    setback_m = project.substation.setback_m
    if setback_m is None:
        setback_m = (designed["hub_height_m"] + designed["rotor_diameter_m"] / 2).max()
    moved = shapely.MultiPoint(list(turbines.rows.geometry[turbines.edited]))
    return "a turbine now stands too near it" if (shapely.distance(stations, moved) < setback_m).any() else ""
