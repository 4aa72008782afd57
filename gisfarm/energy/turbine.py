"""A type of turbine: its size and its curves."""

from dataclasses import dataclass

from gisfarm.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class TurbineType:
    """A turbine's size and curves. The curves hold at the site's air density and are linear between rows.

    Outside the tabulated speeds there is no power, and thrust is `stopped_ct`.
    """

    name: str
    hub_height_m: float
    rotor_diameter_m: float
    rated_kw: float
    speed_ms: Floats
    power_kw: Floats
    ct: Floats
    stopped_ct: float = 0.0
    ct_is_estimated: bool = False
    may_be_built: bool = True

    @property
    def tip_height_m(self) -> float:
        return self.hub_height_m + self.rotor_diameter_m / 2
