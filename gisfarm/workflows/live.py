"""Answers one layout after another, for `gisfarm live`."""

import json
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from gisfarm.constraints.spacing import prevailing_deg
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.outputs import fingerprints, origin
from gisfarm.outputs.delivery import edits
from gisfarm.outputs.fingerprints import LINES, Fingerprint
from gisfarm.outputs.geopackage import Design
from gisfarm.outputs.result import table
from gisfarm.outputs.rows.tables import Row
from gisfarm.project.schema import Project
from gisfarm.workflows.assess import Assessor, assessor_for
from gisfarm.workflows.earlier import SUBJECT, note_changes
from gisfarm.workflows.edits import inferred, no_go_areas, tidied
from gisfarm.workflows.redrawn import no_go_violations, price_lines, shapes_of, with_extra_capital
from gisfarm.workflows.reuse import Readings

Request = Mapping[str, Any]

_LAYERS = ("turbines", "substations", "homes", "violations")
_SHAPES = (*LINES, "crane_pads", "no_go")
_KEYS = ("turbines", "substations", *_SHAPES, "crs", "id")
_SAME_ENERGY = 1e-4
_SAME_PLACE_M = 0.001


class Live:
    """Answers requests, and compares each with the `result`, or else with the first layout asked about.

    The estimate of the networks is a little off, and by about the same for layouts that are alike. So where the
    result's settings still hold, an answer is the result's own figure plus the estimated change.
    """

    def __init__(self, project: Project, result: Design | None, notes: Notes) -> None:
        self.project, self.result, self.notes = project, result, notes
        self.crs = project.crs if result is None else result.crs
        self._first: Request | None = None
        self._assessor: Assessor | None = None
        self._readings = Readings()
        self._before: dict[str, float] = {}
        self._is_anchored = False
        if result is not None:
            self._start_from(result)

    def _start_from(self, result: Design) -> None:
        facts = result.provenance
        if origin.LAYOUT not in facts and edits(result):
            self._before = result.summary
            self.notes.warn(SUBJECT, "It was edited and saved, so the changes include the error of the estimate.")
            return
        self._first = json.loads(facts[origin.LAYOUT]) if origin.LAYOUT in facts else origin.layout_of(result)
        try:
            farm = self._assessed(self._first)
        except InputError:
            if self._assessor is not None or not note_changes(facts, {}, self.project, self.notes):
                raise
            self._first, self._before = None, result.summary  # as when its type of turbine has left the project
            return
        changed = note_changes(facts, farm.provenance, self.project, self.notes)
        same = math.isclose(farm.summary["waked_mwh"], result.summary.get("waked_mwh", 0), rel_tol=_SAME_ENERGY)
        if not (changed or same):
            self.notes.warn(SUBJECT, "Its energy now differs with nothing moved: gisfarm or an input has changed.")
        self._is_anchored = same and not changed

    def answer(self, request: Request) -> dict[str, Any]:
        """Answer one request. After an InputError for a bad request, the next can still be answered."""
        if unknown := request.keys() - set(_KEYS):
            raise InputError(f"A request has no key {min(unknown)!r}. Its keys are {', '.join(_KEYS)}.")
        farm = self._assessed(request)
        summary = farm.summary
        if not self._before:
            self._first, self._before = request, summary
        change = {key: value - self._before[key] for key, value in summary.items() if key in self._before}
        layers = {name: farm.layer(name) for name in _LAYERS}
        if self.result is not None and self._is_anchored:
            summary |= {key: value + change[key] for key, value in self.result.summary.items() if key in change}
            if self._is_first(request):  # so the rules that only routed lines can break are known
                layers["violations"] = self.result.violations
        drawn = {name: self._drawn(request, name, farm) for name in _SHAPES}
        lines = self._priced(drawn)
        if extra := sum(line["change_cost"] or 0 for line in lines):
            for key, more in with_extra_capital(summary, extra, self.project).items():
                summary[key], change[key] = summary[key] + more, change.get(key, 0) + more
        layers["violations"] = self._with_no_go(layers, drawn)
        crs = request.get("crs") or self.crs
        flicker, limits = self.project.flicker, {}
        if flicker:
            limits = {"flicker_hours": flicker.limit_hours, "flicker_max_minutes": flicker.limit_minutes}
            limits |= {"expected_flicker_hours": flicker.limit_real_hours} if flicker.has_sensor else {}
        return {
            "summary": summary,
            "change": change,
            **{name: origin.point_rows(rows.to_crs(crs)) for name, rows in layers.items()},
            "flicker_limits": limits,
            "lines": lines,
            **self._setting(),
        }

    def _setting(self) -> dict[str, Any]:
        """Return the spacing rule, for drawing it, and the files that the last answer rests on."""
        assert self._assessor is not None
        inputs, rule = self._assessor.evaluator.inputs, self.project.layout
        spacing = {"across_d": rule.min_spacing_d, "along_d": rule.downwind_spacing_d or rule.min_spacing_d}
        spacing["from_deg"] = prevailing_deg(inputs, inputs.types[0]) if rule.downwind_spacing_d else 0
        return {"spacing": spacing, "files": [str(path.absolute()) for path in self._assessor.watch.files]}

    def _drawn(self, request: Request, layer: str, farm: Design) -> gpd.GeoDataFrame:
        """Return a layer as the request has it, or else as the result does."""
        design = farm if self.result is None else self.result
        if request.get(layer) is None:
            rows = design.layer(layer)
            return tidied(layer, rows, design, self.notes) if layer == "no_go" or layer in self._saved_edits else rows
        return tidied(layer, shapes_of(layer, request[layer], self._crs_of(request)), design, self.notes)

    @cached_property
    def _saved_edits(self) -> list[str]:
        """The layers that may have been edited and saved before the result was read."""
        said = " ".join(edits(self.result)) if self.result is not None else ""
        return [layer for layer in _SHAPES if layer in said]

    @cached_property
    def _fingerprints(self) -> dict[str, list[Fingerprint]]:
        if self.result is None:
            return {layer: [] for layer in LINES}
        recorded = fingerprints.recorded(self.result.provenance)
        return recorded or {layer: inferred(layer, self.result, layer in self._saved_edits) for layer in LINES}

    def _priced(self, drawn: Mapping[str, gpd.GeoDataFrame]) -> list[Row]:
        if self.result is None:
            if any(len(drawn[layer]) for layer in LINES):
                self.notes.warn(SUBJECT, "Lines are priced against a result. Start `gisfarm live` with a GeoPackage.")
            return []
        compared = {layer: fingerprints.compare(layer, drawn[layer], self._fingerprints[layer]) for layer in LINES}
        return [
            row for layer, lines in compared.items() for row in price_lines(layer, lines, self.result, self.project)
        ]

    def _with_no_go(
        self, layers: Mapping[str, gpd.GeoDataFrame], drawn: Mapping[str, gpd.GeoDataFrame]
    ) -> gpd.GeoDataFrame:
        """Return the violations, with those of the no-go areas as they are now, and not as the result had them."""
        known, crs = layers["violations"], drawn["no_go"].crs
        known = known[~known["message"].str.contains("no-go area", na=False)] if len(known) else known
        if not (zones := no_go_areas(drawn["no_go"])):
            return known
        points = {name: layers[name].to_crs(crs) for name in ("turbines", "substations")}
        found = no_go_violations(zones, points | {name: drawn[name] for name in _SHAPES if name != "no_go"})
        return pd.concat([table("violations", found, crs), known.to_crs(crs)], ignore_index=True)

    def _assessed(self, request: Request) -> Design:
        assessor, turbines = assessor_for(self.project, self._points(request, "turbines"), self.notes, self._readings)
        if self.result is not None and self._is_anchored and assessor is not self._assessor:
            self._is_anchored = not note_changes(
                self.result.provenance, assessor.watch.checksums, self.project, self.notes
            )
        if assessor is not self._assessor and self._first is not None:  # a change is between two alike estimates
            first = assessor.read(self._points(self._first, "turbines"), Notes())
            if assessor.covers(first.layout.xy):
                self._before = assessor.assess(first, self._substations(self._first, assessor)).summary
        self._assessor = assessor
        return assessor.assess(turbines, self._substations(request, assessor))

    def _substations(self, request: Request, assessor: Assessor) -> np.ndarray | None:
        if not request.get("substations"):
            return None
        xy = shapely.get_coordinates(self._points(request, "substations").to_crs(assessor.site.crs).geometry)
        window = assessor.evaluator.inputs.site.window
        for row in np.flatnonzero(~((xy >= window[:2]) & (xy <= window[2:])).all(axis=1)):
            raise InputError(f"substations: number {row + 1} is too far from the site. Check its x, y and crs.")
        return xy

    def _points(self, request: Request, key: str) -> gpd.GeoDataFrame:
        rows = request.get(key)
        if not (isinstance(rows, list) and rows):
            raise InputError(f'There are no {key}. A request lists them, such as "{key}": [{{"x": 1.5, "y": 2}}].')
        for number, row in enumerate(rows, 1):
            if not (isinstance(row, dict) and _is_number(row.get("x")) and _is_number(row.get("y"))):
                raise InputError(f"{key}: number {number} needs the numbers x and y.")
            if any(isinstance(value, list | dict) for value in row.values()):
                raise InputError(f"{key}: number {number} holds a list or an object. Give only text and numbers.")
        crs = self._crs_of(request)
        columns = {name: [row.get(name) for row in rows] for row in rows for name in row if name != "geometry"}
        return gpd.GeoDataFrame(columns, geometry=shapely.points(columns.pop("x"), columns.pop("y")), crs=crs)

    def _crs_of(self, request: Request) -> pyproj.CRS:
        if not (name := request.get("crs") or self.crs):
            raise InputError('The project states no crs, so a request must, such as "crs": "EPSG:32632".')
        try:
            return pyproj.CRS.from_user_input(name)
        except pyproj.exceptions.CRSError:
            raise InputError(f"crs: {name!r} is not a known CRS. Give a code such as EPSG:32632.") from None

    def _is_first(self, request: Request) -> bool:
        def same(row: Request, other: Request) -> bool:
            near = math.dist((row["x"], row["y"]), (other["x"], other["y"])) < _SAME_PLACE_M
            return near and all(row.get(name) == other.get(name) for name in origin.GIVEN_COLUMNS)

        pairs = [(request.get(key) or [], (self._first or {}).get(key) or []) for key in ("turbines", "substations")]
        return all(len(now) == len(first) and all(map(same, now, first)) for now, first in pairs)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e9
