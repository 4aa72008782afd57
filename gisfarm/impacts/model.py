"""The impacts that a project switches on."""

from dataclasses import dataclass

from gisfarm.impacts.curtailment import Curtailment
from gisfarm.impacts.flicker import Flicker
from gisfarm.impacts.surroundings import Surroundings
from gisfarm.impacts.visibility import Visibility


@dataclass(frozen=True, eq=False)
class Impacts:
    """The models of noise, flicker and visibility, which serve any layout. `curtailment` holds the noise model."""

    surroundings: Surroundings
    curtailment: Curtailment | None = None
    flicker: Flicker | None = None
    visibility: Visibility | None = None
