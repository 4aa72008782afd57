"""The tables `[wake]` and `[losses]`."""

from typing import Literal

from gisfarm.project.base import Percent, Positive, Settings

WakeModelName = Literal["jensen", "gaussian", "niayifar"]
"""Each is a file of `gisfarm/energy/wakes`."""


class WakeSettings(Settings):
    model: Literal[WakeModelName, "auto"] = "jensen"
    """The wake model. `niayifar` follows the turbulence: that of the mast, or `wind.turbulence_pct`. `auto` is
    `niayifar` where that is known and no `expansion` is given, and else `jensen`."""
    expansion: Positive | None = None
    """k. For Jensen the default is 0.5 / ln(hub / roughness), or 0.075 without a roughness.
    `niayifar` works out its own."""
    initial_width_d: Positive | None = None
    """The ε of `gaussian` and `niayifar`, where it should not follow from thrust."""


class LossSettings(Settings):
    availability_pct: Percent | dict[str, Percent] = 3.0
    """Energy lost while turbines or the grid are down. One number, or one for each cause, such as
    `{ turbines = 2.5, substation = 0.2, grid = 0.3 }`."""
    performance_pct: Percent = 0.0
    """Energy lost because turbines fall short of their power curve."""
    icing_pct: Percent = 0.0
    """Energy lost to ice on the blades."""
    ageing_pct: Percent = 0.0
    """Energy lost to wear, as a mean over the farm's life. A decline of 0.2 % a year for 25 years is 2.4."""
    other_pct: Percent = 2.0
    """Every other loss. Lower it when blade wear, icing or curtailment are counted by their own keys."""
    export_limit_mw: Positive | None = None
    """The most power that the grid takes. The farm's output is cut to it, in every bin of the wind."""
