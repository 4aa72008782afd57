"""Estimates a thrust curve from a power curve, for a turbine whose maker has given none."""

import numpy as np

from gisfarm.core.arrays import Floats

DESIGN_CT = 0.825
"""The thrust coefficient of a pitch-regulated rotor at its best efficiency, chosen on `benchmarks/thrust.py`."""

_INDUCTION = np.linspace(0, (1 - np.sqrt(1 - DESIGN_CT)) / 2, 200)


def estimated_ct(speed_ms: Floats, power_kw: Floats) -> Floats:
    """Return Ct = 4a(1 − a), with the induction a from momentum theory: Cp ∝ 4a(1 − a)².

    Cp is scaled so that its peak gives `DESIGN_CT`. That takes out the drivetrain's losses, the rotor's area and the
    air's density. In lighter winds the rotor keeps its tip-speed ratio, and so its thrust coefficient.
    """
    cp = np.divide(power_kw, speed_ms**3, out=np.zeros(len(speed_ms)), where=(speed_ms > 0) & (power_kw > 0))
    # Rounding can give a false peak near cut-in.
    peak = int(np.argmax(cp * (power_kw >= 0.1 * power_kw.max())))
    share = np.where(np.arange(len(cp)) <= peak, 1.0, cp / cp[peak])
    ideal = 4 * _INDUCTION * (1 - _INDUCTION) ** 2
    induction = np.interp(share, ideal / ideal[-1], _INDUCTION)
    return np.where(power_kw > 0, 4 * induction * (1 - induction), 0.0)
