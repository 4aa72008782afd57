"""Balanced AC power flow on a radial network, by backward and forward sweeps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InfeasibleError
from gisfarm.electrical.tree import ROOT, Tree

TOLERANCE = 1e-10
MAX_SWEEPS = 200

Complexes = NDArray[np.complex128]


class Branches(NamedTuple):
    """These are the lines of one voltage. Each section of the tree has one phase's impedance and its charging."""

    tree: Tree
    impedance_ohm: Complexes
    susceptance_s: Floats
    voltage_kv: float


class LineFlow(NamedTuple):
    """Each is (sections, states). The current is the greater of those at the two ends, and the voltage is at the
    far end. `sent_kva` leaves the near end, as kW + j kvar."""

    current_a: Floats
    voltage_pu: Floats
    loss_kw: Floats
    sent_kva: Complexes


def susceptance_s(capacitance_nf: Floats, frequency_hz: float) -> Floats:
    """Return B = 2π f C, in siemens."""
    return 2 * np.pi * frequency_hz * capacitance_nf * 1e-9


def reactive_share(power_factor: float) -> float:
    """Return Q / P = tan φ."""
    return float(np.tan(np.arccos(power_factor)))


def apparent_kva(power_kw: Floats, power_factor: float) -> Complexes:
    """Return P + j Q for turbines that export reactive power."""
    return np.asarray(power_kw * (1 + 1j * reactive_share(power_factor)), complex)


def power_flow(branches: Branches, power_kva: Complexes, source_pu: Floats | float = 1.0) -> LineFlow:
    """Iterate I = Σ ((S / V)* − j B V / 2) toward the source, and V = V_source + Σ Z I away from it, in kV and A.

    The backward and forward sweep of Shirmohammadi and others (1988), with each line as a π. It needs a radial
    network, and converges while the voltage does not collapse. `power_kva` enters at the far ends of the first
    sections, a row for each and a column for each state. `source_pu` is the voltage at each section's root.
    """
    tree, phase_kv = branches.tree, branches.voltage_kv / np.sqrt(3)
    inner, first = tree.inner, tree.inner == ROOT
    phase_kva = np.zeros((len(inner), power_kva.shape[1]), complex)
    phase_kva[: len(power_kva)] = power_kva / 3
    half = 500j * branches.susceptance_s  # amperes for each kilovolt, at either end
    shunt = half.copy()
    np.add.at(shunt, inner[~first], half[~first])
    voltage = source = np.broadcast_to(source_pu * phase_kv + 0j, phase_kva.shape)
    toward, away, kohm = tree.carries, tree.carries.T, branches.impedance_ohm[:, None] / 1000
    for _ in range(MAX_SWEEPS):
        current = toward @ (np.conj(phase_kva / voltage) - shunt[:, None] * voltage)
        before, voltage = voltage, source + away @ (kohm * current)
        if np.abs(voltage - before).max() < TOLERANCE * phase_kv:
            near = np.where(first[:, None], source, voltage[inner])
            entering, leaving = current + half[:, None] * voltage, current - half[:, None] * near
            return LineFlow(
                np.maximum(np.abs(entering), np.abs(leaving)),
                np.abs(voltage) / phase_kv,
                3 * np.abs(current) ** 2 * kohm.real,
                3 * near * np.conj(leaving),
            )
    raise collapse(branches.voltage_kv)


def collapse(voltage_kv: float) -> InfeasibleError:
    return InfeasibleError(
        f"The voltage collapses: lines this long cannot carry the farm's power at {voltage_kv:g} kV. "
        "Raise collector.voltage_kv or grid.voltage_kv, whichever that is, or move the substation nearer."
    )
