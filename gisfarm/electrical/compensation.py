"""The capacitors and reactors that let the farm reach a power factor at its connection."""

from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.electrical.powerflow import Branches, reactive_share
from gisfarm.electrical.system import PowerSystem, SystemFlow

STATES = ("while it delivers reactive power", "while it absorbs reactive power", "in no wind, with its reactors on")
_MOST_STEPS = 60


class Compensation(NamedTuple):
    """Each busbar has a capacitor and a reactor, rated at nominal voltage. `flow` is the flow in the `STATES`."""

    capacitor_kvar: Floats
    reactor_kvar: Floats
    flow: SystemFlow


def compensate(
    system: PowerSystem, cables: Branches, power_kw: Floats, turbines_factor: float, required_factor: float
) -> Compensation:
    """Size capacitors and reactors so that Q = ± P tan φ at each connection at full power, and Q = 0 in no wind.

    The turbines help as far as their own power factor goes. A connection's busbars share the rest by capacity.
    """
    sign, connection, capacity_kw = np.array([1, -1, 0]), system.connection, system.busbars.capacity_kw
    power_kva = power_kw[:, None] * (np.abs(sign) + 1j * sign * reactive_share(turbines_factor))
    share = capacity_kw / np.bincount(connection, capacity_kw)[connection]
    kvar = np.zeros((len(share), len(sign)))
    for _ in range(_MOST_STEPS):
        flow = system.flow(cables, power_kva, kvar)
        sent = flow.export.sent_kva[connection]
        lacking = share[:, None] * (sign * reactive_share(required_factor) * sent.real - sent.imag)
        if np.abs(lacking).max() < 1e-6 * capacity_kw.max():
            break
        kvar += lacking
    return Compensation(np.maximum(kvar[:, 0], 0), np.maximum(-kvar[:, 1:].min(axis=1), 0), flow)
