"""What each kind of warning means for a client, who does not know the project's keys."""

from typing import Literal, NamedTuple

Stake = Literal["figures", "permit", "warranty", "energy", "works", "money", "detail"]
STAKES: tuple[Stake, ...] = ("figures", "permit", "warranty", "energy", "money", "works", "detail")
"""What a warning can put at risk, from the most costly."""


class Concern(NamedTuple):
    """A kind of warning. `layers` are those of the works whose cost is in doubt."""

    stake: Stake
    words: str
    layers: tuple[str, ...] = ()


_CIVIL = ("roads", "road_areas", "crane_pads", "foundations", "substation_yards", "entrances")
_CABLES = Concern("works", "The farm's cables need an engineer's second look.", ("feeders",))
_NEAR_HOMES = Concern("permit", "A power line passes close to a home.")
_STANDING = Concern("energy", "The effect of turbines that stand already may be misjudged.")
_MONEY = Concern("money", "An input to the costs or the returns is in doubt.")
_LOSSES = Concern("energy", "The allowance for losses is in doubt.")
OTHER = Concern("detail", "The program made a remark on this run.")

CONCERNS = {
    "edited": Concern("figures", "The result was edited after the design, so its figures may be out of date."),
    "crs": Concern("permit", "Positions and distances may be slightly off."),
    "site": Concern("permit", "The site's outline or its data may not be as was meant."),
    "site.homes": Concern("permit", "The list of homes may be wrong or incomplete."),
    "site.parcels": Concern("permit", "The leased land may not be as was meant."),
    "site.roads": Concern("permit", "A public road needs a second look, for its distance or for the access."),
    "site.rotor_inside": Concern("permit", "Rotors reach over the boundary, which may need the neighbours' consent."),
    "exclusions": Concern("permit", "An exclusion needs a second look: its data, or how near the works come to it."),
    "permit_rules": Concern("permit", "The permit's rules may not be applied in full."),
    "noise": Concern("permit", "Noise at homes may not be checked in full."),
    "flicker": Concern("permit", "Shadow flicker at homes may not be checked in full."),
    "visibility": Concern("detail", "The study of visibility has gaps."),
    "suitability": Concern("warranty", "The turbines may not suit the wind, so their maker may refuse the layout."),
    "wind": Concern("energy", "The wind data have a weakness, and the energy rests on them."),
    "long_term": Concern("energy", "The measured wind may not stand for the long term."),
    "flow": Concern("energy", "How the wind changes over the site is less certain than usual."),
    "calibration": Concern("energy", "The wind was fitted to running turbines, and the fit is in doubt."),
    "wake": Concern("energy", "The losses to wakes may be misjudged."),
    "turbines": Concern("energy", "The data of a turbine type need checking against the maker's."),
    "layout": Concern("energy", "A better layout may exist."),
    "layout.existing": _STANDING,
    "layout.neighbours": _STANDING,
    "losses": _LOSSES,
    "curtailment": _LOSSES,
    "uncertainty": Concern("energy", "The stated uncertainty of the energy is itself in doubt."),
    **dict.fromkeys(("costs", "finance", "market"), _MONEY),
    "soil": Concern("works", "The ground's strength is not well known, so foundations may cost more.", ("turbines",)),
    "site.elevation": Concern("works", "The heights of the ground have gaps or doubts.", _CIVIL),
    "site.land_cover": Concern("works", "What must be cleared is not well known.", _CIVIL),
    "roads": Concern("works", "The roads or crane pads need an engineer's second look.", _CIVIL),
    "collector": _CABLES,
    **dict.fromkeys(("grid.home_setback_m", "collector.home_setback_m"), _NEAR_HOMES),
    "substation": Concern("works", "The substation needs an engineer's second look.", ("substations",)),
    "grid": Concern("works", "The grid connection needs its operator's confirmation.", ("export_line", "substations")),
}


def kind_of(subject: str) -> str:
    """Return the longest key of CONCERNS with which a note's subject begins, or "" if there is none."""
    parts = str(subject).split(".")
    keys = (".".join(parts[:count]) for count in range(len(parts), 0, -1))
    return next((key for key in keys if key in CONCERNS), "")
