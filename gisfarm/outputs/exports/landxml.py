"""The roads as LandXML 1.2 alignments: straights and arcs in plan, and grades and parabolas in height."""

from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from gisfarm.civil.profile import Profile
from gisfarm.core.errors import InputError
from gisfarm.outputs.alignments import Piece, plans_of
from gisfarm.outputs.exports.target import Target, layers_of, plain_value
from gisfarm.outputs.maps.figures import title
from gisfarm.outputs.profiles import profiles_of
from gisfarm.outputs.result import Result

NAMESPACE = "http://www.landxml.org/schema/LandXML-1.2"
_UNITS = {"areaUnit": "squareMeter", "linearUnit": "meter", "volumeUnit": "cubicMeter"}
_UNUSED_UNITS = {"temperatureUnit": "celsius", "pressureUnit": "HPA"}  # which the schema asks for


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
    for number, (name, plan) in enumerate(
        zip(layers["roads"]["road_id"], plans_of(design, layers["roads"]), strict=True), 1
    ):
        if plan:
            _add_alignment(alignments, plain_value(name) or f"Road {number}", plan, profiles.get(name))
    indent(root)
    ElementTree(root).write(target.file, "UTF-8", xml_declaration=True)
    return [] if profiles else ["The design has no vertical alignments, so the roads are written in plan only."]


def _add_alignment(parent: Element, name: str, plan: list[Piece], profile: Profile | None) -> None:
    length_m = sum(piece.length_m for piece in plan)
    alignment = SubElement(parent, "Alignment", name=name, length=f"{length_m:.4f}", staStart="0")
    geometry = SubElement(alignment, "CoordGeom")
    for piece in plan:
        element = SubElement(geometry, "Curve" if piece.turn else "Line", length=f"{piece.length_m:.4f}")
        points = {"Start": piece.start, "End": piece.end}
        if piece.turn:
            element.attrib |= {"rot": "ccw" if piece.turn > 0 else "cw", "crvType": "arc"}
            element.set("radius", f"{piece.radius_m:.4f}")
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
