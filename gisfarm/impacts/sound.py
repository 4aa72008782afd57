"""What a turbine emits in each of its modes, and the background against which it is heard."""

import unicodedata
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gisfarm.core.arrays import Floats
from gisfarm.energy.turbine import TurbineType
from gisfarm.impacts.iso9613 import to_energy, to_level

NORMAL = "normal"
"""This names a type's only mode, where its tables name none."""
STOPPED = "stopped"
"""This names the mode of a turbine that stands still."""
GENERIC_SPECTRUM_DB = np.array([-18.4, -11.4, -8.0, -5.4, -5.6, -8.5, -13.3, -22.8])
"""These are A-weighted octaves less their total, as windPRO assumes them."""
_STANDARD_ROUGHNESS_M = 0.05
_SILENT_DBA = -100.0


def standardised_ms(hub_speed_ms: ArrayLike, hub_height_m: float) -> Floats:
    """Return v₁₀ = v ln(10 / 0.05) / ln(h / 0.05), the hub's wind at 10 m over standard roughness (IEC 61400-11)."""
    return np.multiply(hub_speed_ms, np.log(10 / _STANDARD_ROUGHNESS_M) / np.log(hub_height_m / _STANDARD_ROUGHNESS_M))


def mode_key(name: str) -> str:
    """Normalise a mode's name, so that `Mode 2`, `mode2`, `2` and a workbook's `2.0` are the same."""
    plain = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    return plain.removeprefix("mode").lstrip("_-").rstrip(".").removesuffix(".0")


@dataclass(frozen=True, eq=False)
class SoundPower:
    """A-weighted octaves in dB re 1 pW, a row for each standardised speed. With no speeds, one row holds at all."""

    speed_ms: Floats
    octaves_dba: Floats

    def at(self, speed_ms: Floats) -> Floats:
        """Interpolate the octaves at these speeds, keeping the end rows' values beyond them."""
        rows_ms = self.speed_ms if len(self.speed_ms) else np.zeros(1)
        return np.column_stack([np.interp(speed_ms, rows_ms, band) for band in self.octaves_dba.T])

    @property
    def loudest_dba(self) -> float:
        return float(to_level(to_energy(self.octaves_dba).sum(axis=1).max()))


@dataclass(frozen=True, eq=False)
class Mode:
    """One way to run the project's type number `kind`. `turbine` has this mode's power and thrust."""

    name: str
    kind: int
    turbine: TurbineType
    sound: SoundPower
    is_stop: bool = False

    @classmethod
    def stopped(cls, kind: int, turbine: TurbineType) -> "Mode":
        """Return the mode in which this type makes no power and no sound."""
        still = replace(turbine, power_kw=0 * turbine.power_kw, ct=np.full(len(turbine.ct), turbine.stopped_ct))
        return cls(STOPPED, kind, still, SoundPower(np.empty(0), np.full((1, 8), _SILENT_DBA)), is_stop=True)


@dataclass(frozen=True, eq=False)
class Background:
    """Background noise in dB(A) by standardised speed. `day_dba` is None where one curve holds day and night."""

    speed_ms: Floats
    night_dba: Floats
    day_dba: Floats | None = None
