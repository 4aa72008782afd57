"""The roads as LandXML 1.2 alignments: straights and arcs in plan, and grades and parabolas in height."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np
import shapely

from gisfarm.civil.profile import Profile
from gisfarm.core.errors import InputError
from gisfarm.outputs.exports.target import Target, layers_of, plain_value
from gisfarm.outputs.maps.figures import title
from gisfarm.outputs.profiles import profiles_of
from gisfarm.outputs.result import Result
from gisfarm.roads.lines import as_complex
from gisfarm.routing.alignment import ARC_STEP_M

NAMESPACE = "http://www.landxml.org/schema/LandXML-1.2"
ON_ARC_M = 0.001
WIDEST_M = 5000.0
_UNITS = {"areaUnit": "squareMeter", "linearUnit": "meter", "volumeUnit": "cubicMeter"}
_UNUSED_UNITS = {"temperatureUnit": "celsius", "pressureUnit": "HPA"}  # which the schema asks for


class Piece(NamedTuple):
    """A straight, or an arc that turns by `turn` radians anticlockwise."""

    start: complex
    end: complex
    turn: float = 0.0

    @property
    def centre(self) -> complex:
        return complex((self.start + self.end) / 2 + 0.5j * (self.end - self.start) / np.tan(self.turn / 2))

    @property
    def length_m(self) -> float:
        return abs(self.turn * (self.start - self.centre)) if self.turn else abs(self.end - self.start)


def write_landxml(design: Result, target: Target) -> list[str]:
    if "roads" not in (layers := layers_of(design)):
        raise InputError("This design has no roads to write as LandXML. It needs [roads] in its project.")
    facts, profiles = design.provenance, profiles_of(design)
    created = facts.get("created", "1970-01-01T00:00:00")
    root = Element("LandXML", xmlns=NAMESPACE, version="1.2", date=created[:10], time=created[11:19])
    SubElement(SubElement(root, "Units"), "Metric", _UNITS | _UNUSED_UNITS)
    code = {"epsgCode": str(epsg)} if (epsg := design.crs.to_epsg()) else {}
    SubElement(root, "CoordinateSystem", code, name=design.crs.name, ogcWktCode=design.crs.to_wkt("WKT1_GDAL") or "")
    SubElement(root, "Project", name=plain_value(title(design)))
    SubElement(root, "Application", name="gisfarm", version=facts.get("program_version", ""))
    alignments = SubElement(root, "Alignments", name="Access roads")
    for number, road in enumerate(layers["roads"].itertuples(), 1):
        if found := list(pieces(as_complex(shapely.get_coordinates(road.geometry)))):
            _add_alignment(alignments, plain_value(road.road_id) or f"Road {number}", found, profiles.get(road.road_id))
    indent(root)
    ElementTree(root).write(target.file, "UTF-8", xml_declaration=True)
    return [] if profiles else ["The design has no vertical alignments, so the roads are written in plan only."]


def pieces(z: np.ndarray) -> Iterator[Piece]:
    """Recover the straights and arcs of a line, whose arcs were drawn as runs of short chords."""
    z = z[np.append(True, np.abs(np.diff(z)) > 1e-4)]
    steps, first = np.diff(z), 0
    kinks = np.pad(np.angle(steps[1:] / steps[:-1]), 1)
    short, leaving = np.abs(steps) <= ARC_STEP_M + 1e-6, None
    while first < len(steps):
        last, turn = first + 1, 0.0
        while last < len(steps) and short[first] and short[last] and (more := _turn(z[first : last + 2])):
            last, turn = last + 1, more
        if not turn and short[first] and leaving is not None:  # an arc of one chord is known by its tangents
            half = float(np.angle(steps[first] / leaving))
            turn = 2 * half if 1e-4 < abs(half) < 0.1 and kinks[last] / half > 0.99 else 0.0
        while not turn and last < len(steps) and abs(kinks[last]) < 1e-7:
            last += 1
        yield Piece(z[first], z[last], turn)
        leaving, first = (z[last] - z[first]) * np.exp(0.5j * turn), last


def _turn(z: np.ndarray) -> float:
    """Return the angle of the arc on which the points lie an equal step apart, or 0 if there is none."""
    steps = np.diff(z)
    kinks, chords = np.angle(steps[1:] / steps[:-1]), np.abs(steps)
    even = np.ptp(chords) < ON_ARC_M and np.ptp(kinks) * chords[0] < ON_ARC_M
    turn = float(kinks.mean() * len(steps))
    return turn if even and chords.sum() / WIDEST_M < abs(turn) < 3 else 0.0


def _add_alignment(parent: Element, name: str, plan: list[Piece], profile: Profile | None) -> None:
    length_m = sum(piece.length_m for piece in plan)
    alignment = SubElement(parent, "Alignment", name=name, length=f"{length_m:.4f}", staStart="0")
    geometry = SubElement(alignment, "CoordGeom")
    for piece in plan:
        element = SubElement(geometry, "Curve" if piece.turn else "Line", length=f"{piece.length_m:.4f}")
        points = {"Start": piece.start, "End": piece.end}
        if piece.turn:
            element.attrib |= {"rot": "ccw" if piece.turn > 0 else "cw", "crvType": "arc"}
            element.set("radius", f"{abs(piece.start - piece.centre):.4f}")
            points = {"Start": piece.start, "Center": piece.centre, "End": piece.end}
        for tag, point in points.items():
            SubElement(element, tag).text = f"{point.imag:.5f} {point.real:.5f}"  # northing first
    if profile is not None:
        _add_profile(SubElement(alignment, "Profile", name=name), name, profile, length_m / profile.chainage_m[-1])


def _add_profile(parent: Element, name: str, profile: Profile, scale: float) -> None:
    """Add a road's vertical profile. `scale` turns chainage along the chords into chainage along the arcs."""
    ground = SubElement(SubElement(parent, "ProfSurf", name=f"{name} ground"), "PntList2D")
    ground.text = " ".join(
        f"{scale * s:.4f} {z:.3f}" for s, z in zip(profile.chainage_m, profile.ground_m, strict=True)
    )
    design = SubElement(parent, "ProfAlign", name=f"{name} design")
    for pvi in profile.pvis:
        # A millimetre short, so that rounding never makes two curves overlap.
        curve = {"length": f"{scale * pvi.curve_length_m - 0.001:.4f}"} if pvi.curve_length_m else {}
        element = SubElement(design, "ParaCurve" if curve else "PVI", curve)
        element.text = f"{scale * pvi.chainage_m:.4f} {pvi.level_m:.4f}"
