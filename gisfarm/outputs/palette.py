"""The one palette of QGIS, the sheets and the report.

Hues are Okabe and Ito's and Paul Tol's, made for colour-blind readers. The design takes the strong ones and
the site the pale ones, and things of different kinds also differ in shape or dash.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the plugin's build reads the looks, in a Python that may have no libraries
    import pandas as pd

INK = "#1A1A1A"
MUTED = "#666666"
RULE = "#CCCCCC"
PAPER = "#FFFFFF"
ACCENT = "#0072B2"

TURBINE = INK
SUBSTATION = "#F0E442"
JUNCTION = INK
EXPORT_LINE = "#882255"
ROAD = "#FFF6DD"
"""New roads are pale inside a dark casing, so that a feeder beside one stays visible."""
ROAD_CASING = "#6B4F2A"
CRANE_PAD = "#C9B48A"
ROAD_AREA, FOUNDATION, YARD = "#F0DFB5", "#BDBDBD", "#FBF6B8"
CUT, FILL = "#F2B5A7", "#B5D9C8"
SWEPT, CROSSING = "#7B68B5", "#0072B2"
PLATFORM = "#E4E0D6"
SET_OUT = "#AA3377"
VIOLATION = "#CC3311"
LOCKED = "#FFD633"

BOUNDARY = INK
BUILDABLE = "#CCDDAA"
EXISTING_ROAD = "#777777"
GRID = "#332288"
NEIGHBOUR = "#888888"
MAST = "#D55E00"
HOME, HOME_NEAR_LIMIT, HOME_LABEL = PAPER, "#F0B400", "#5A3A00"
QUIET_MODE, SHUTDOWN = ACCENT, "#D55E00"
VIEWPOINT = "#882255"
PARCEL = "#A89F8A"
HIDDEN = "#C4746B"
PLACE_NAME = "#3D3D3D"

FEEDERS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")

# Readers expect blue water and green woods, so a rule whose name has one of these words gets such a colour.
_CUSTOMARY = {
    r"^slope over": ("#B3A2D6",),
    r"^soil under": ("#DDCC77",),
    r"^unknown ": ("#BBBBBB", "#999999", "#DDDDDD"),
    r"water|river|stream|lake|pond|swamp|marsh|wetland|flood|canal": ("#77AADD", "#99DDFF", "#5588BB"),
    r"village|settlement|town|home|house|building|dwelling|urban|residen": ("#EE8866", "#FFAABB"),
    r"forest|wood|natur|reserve|habitat|protected": ("#44BB99", "#AAAA00"),
    r"^rotor over|^tip over": ("#CC99BB", "#C49A6C", "#EEDD88"),
    r"road|rail|highway": ("#BBAAA0",),
}
_OTHER_CONSTRAINTS = ("#FFAABB", "#EEDD88", "#AAAA00", "#EE8866", "#CC99BB", "#44BB99", "#C49A6C", "#B3A2D6")
_COVERS = {
    r"forest|wood|tree|wald": ("#44AA77", "#228833", "#77BB99"),
    r"meadow|grass|pasture": ("#BBCC33", "#CCDDAA"),
    r"farm|crop|arable": ("#EEDD88", "#DDCC77"),
    r"water|lake|wet": ("#77AADD", "#99DDFF"),
}

# Ramps, from low to high. Each darkens steadily, so that it also reads in grey.
TERRAIN = ("#FBFBF7", "#E9E4D4", "#CFC4AB")
LANDFORM = ("#F4F6F4", "#E6EBDF", "#D5DDC4")
SOIL = ("#FFF7E6", "#F3D9A4", "#D1A362", "#96652E")
GRADE = ("#FEE391", "#FEC44F", "#EC7014", "#993404", "#4D1A03")
WAKE_LOSS = ("#FDE725", "#5EC962", "#21918C", "#3B528B", "#440154")
MEAN_WIND = ("#FFFFD9", "#EDF8B1", "#C7E9B4", "#7FCDBB", "#41B6C4", "#1D91C0", "#3A6DB5")
WIND_SPEED = ("#DEEBF7", "#9ECAE1", "#6BAED6", "#3182BD", "#08519C", "#08306B")
NOISE = ("#FEE9A0", "#FDBE6E", "#F58B57", "#D6455D", "#8E2A7A", "#4B1D6B")
FLICKER = ("#CFE8EF", "#8CC5E3", "#5B8FD0", "#5A4FA8", "#3B1F6B")
SEEN = ("#F7E463", "#8FCF6B", "#35A6A0", "#3A68AE", "#55308D")
SHUTDOWN_RAMP = "viridis_r"

THINNEST_CABLE_MM, THICKEST_CABLE_MM = 0.4, 1.1


def natural_order(names: Iterable[str]) -> list[str]:
    """Sort the distinct names so that F2 comes before F10."""
    return sorted(set(names), key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(12), name), name))


def feeder_colours(feeder_ids: Iterable[str]) -> dict[str, str]:
    """Give each feeder a colour. They are numbered round their substation, so neighbours differ when colours repeat."""
    names = natural_order(feeder_ids)
    colours = _cycled(names, FEEDERS)
    if len(names) > len(FEEDERS) and colours[names[-1]] == colours[names[0]]:
        colours[names[-1]] = FEEDERS[2]  # the last lies beside the first
    return colours


def constraint_colours(names: Iterable[str]) -> dict[str, str]:
    """Give each rule a colour. Order matters: list the names in `constraints`, then those in `exclusion_*`."""
    return _by_custom(list(dict.fromkeys(names)), _CUSTOMARY)


def cover_colours(names: Iterable[str]) -> dict[str, str]:
    return _by_custom(natural_order(names), _COVERS)


def _by_custom(names: list[str], customary: Mapping[str, Sequence[str]]) -> dict[str, str]:
    colours: dict[str, str] = {}
    for words, shades in customary.items():
        fitting = [name for name in names if name not in colours and re.search(words, name, re.IGNORECASE)]
        colours |= dict(zip(fitting, shades, strict=False))
    unused = [colour for colour in _OTHER_CONSTRAINTS if colour not in colours.values()]
    colours |= _cycled([name for name in names if name not in colours], unused)
    return {name: colours[name] for name in names}


def by_cable_size(sections: "pd.DataFrame") -> "pd.DataFrame":
    """Give all sections of a cable size one ampacity, so that they get one width however their trenches derate them."""
    return sections.assign(ampacity_a=sections.groupby(["cable", "parallel"])["ampacity_a"].transform("max"))


def cable_widths_mm(ampacities_a: Iterable[float]) -> dict[float, float]:
    """Return a line width on paper for each cable size, in even steps so that any two can be told apart."""
    sizes = sorted(set(ampacities_a))
    if len(sizes) == 1:
        return {sizes[0]: (THINNEST_CABLE_MM + THICKEST_CABLE_MM) / 2}
    span = THICKEST_CABLE_MM - THINNEST_CABLE_MM
    return {size: round(THINNEST_CABLE_MM + span * i / (len(sizes) - 1), 3) for i, size in enumerate(sizes)}


def darker(colour: str, share: float = 0.35) -> str:
    """Return a darker shade, for the outline or hatching of a pale fill."""
    return "#" + "".join(f"{round(part * (1 - share)):02X}" for part in bytes.fromhex(colour[1:]))


def _cycled(names: Sequence[str], colours: Sequence[str]) -> dict[str, str]:
    return {name: colours[i % len(colours)] for i, name in enumerate(names)}
