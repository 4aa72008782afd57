"""The whole path from the turbines to the grid: its power flow and its short-circuit currents."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats, Ints
from gisfarm.electrical.busbars import Busbars
from gisfarm.electrical.powerflow import MAX_SWEEPS, Branches, Complexes, LineFlow, collapse, power_flow
from gisfarm.electrical.tree import ROOT, Tree
from gisfarm.project.electrical import CollectorSettings, GridSettings

TAP_RANGE_PCT = 15.0
VOLTAGE_FACTOR = 1.1  # c_max of IEC 60909-0
GRID_R_OVER_X = 0.1
DOUBLY_FED_R_OVER_X, DOUBLY_FED_PEAK_FACTOR = 0.1, 1.7  # what IEC 60909-0 takes if the maker gives none


class SystemFlow(NamedTuple):
    """Each array is (busbars, states). Power enters the transformer at the busbar, and leaves it toward the grid.
    `tap` is its ratio over the nominal one."""

    collector: LineFlow
    export: LineFlow
    busbar_pu: Floats
    tap: Floats
    entering_kva: Complexes
    leaving_kva: Complexes


class FaultCurrents(NamedTuple):
    """These are the three-phase short-circuit currents at each section's near end, busbar and substation.

    `thermal_ka` is the steady current that would heat each section as much as its fault does.
    """

    section_ka: Floats
    thermal_ka: Floats
    busbar_ka: Floats
    substation_ka: Floats


def thermal_factor(r_over_x: Floats, seconds: float, frequency_hz: float) -> Floats:
    """Return I_th / I″k = √(m + n) by IEC 60909-0, with n = 1 for a fault far from any generator.

    m = (exp(4 f T ln(κ − 1)) − 1) / (2 f T ln(κ − 1)) is the heat of the direct current.
    The peak factor is κ = 1.02 + 0.98 exp(−3 R/X).
    """
    decay = 2 * frequency_hz * seconds * np.log(0.02 + 0.98 * np.exp(-3 * np.maximum(r_over_x, 1e-6)))
    return np.sqrt(1 + np.expm1(2 * decay) / decay)


@dataclass(frozen=True, eq=False)
class PowerSystem:
    """`export` has a section for each substation, and the grid as its root. The cables are handed to each call,
    as they change while they are sized."""

    tree: Tree
    rated_kw: Floats
    busbars: Busbars
    export: Branches
    grid: GridSettings
    collector: CollectorSettings

    def flow(self, cables: Branches, power_kva: Complexes, capacitor_kvar: Floats | float = 0.0) -> SystemFlow:
        """The grid holds its nominal voltage. So does each busbar, as far as its tap changer reaches.

        A transformer is a T: half its impedance, its no-load loss, the other half, then the ideal ratio.
        `capacitor_kvar` is each busbar's at nominal voltage; a reactor's is negative.
        """
        busbars, first = self.busbars, self.tree.inner == ROOT
        feeds = busbars.of_section[first] == np.arange(len(busbars.substation))[:, None]
        joins = busbars.substation == np.arange(len(self.export.impedance_ohm))[:, None]
        half = (busbars.impedance_pu / (2000 * busbars.rating_mva))[:, None]  # per unit, on 1 kVA
        reach = TAP_RANGE_PCT / 100 * busbars.transformed
        busbar_pu = np.ones((len(busbars.substation), power_kva.shape[1]))
        for _ in range(MAX_SWEEPS):
            collector = power_flow(cables, power_kva, busbar_pu[busbars.of_section])
            entering = feeds @ collector.sent_kva[first] + 1j * capacitor_kvar * busbar_pu**2
            current = np.conj(entering / busbar_pu)
            core_pu = busbar_pu - half * current
            current -= busbars.no_load_kw[:, None] * core_pu
            outer_pu = core_pu - half * current
            leaving = outer_pu * np.conj(current)
            export = power_flow(self.export, joins @ leaving)
            line_pu = export.voltage_pu[busbars.substation]
            tap = np.clip(line_pu / (np.abs(outer_pu) + 1 - busbar_pu), 1 - reach, 1 + reach)
            step = line_pu / tap - np.abs(outer_pu)
            if np.abs(step).max() < 1e-9:
                return SystemFlow(collector, export, busbar_pu, tap, entering, leaving)
            busbar_pu = busbar_pu + step
        raise collapse(self.export.voltage_kv)

    def faults(self, cables: Branches) -> FaultCurrents:
        """I″k = (c + |Σ Z_kj I_j|) / |Z_kk| in per unit, the greatest initial current by IEC 60909-0:2016.

        The grid is a source c behind its impedance, and each turbine j a source of current. Z_kj is the impedance of
        the path that k and j share. A transformer's counts K = 0.95 c / (1 + 0.6 x) times. Charging is left out.
        A doubly fed turbine is instead the source c behind an impedance of its own, which lowers Z_kk.
        """
        busbars, export, whole = self.busbars, self.export, self._whole
        correction = 0.95 * VOLTAGE_FACTOR / (1 + 0.6 * busbars.impedance_pu.imag)
        grid = VOLTAGE_FACTOR / (np.sqrt(3) * export.voltage_kv * self.grid.fault_current_ka)
        grid_pu = grid * (GRID_R_OVER_X + 1j) / np.hypot(GRID_R_OVER_X, 1)
        impedance = np.concatenate(  # per unit, on 1 MVA
            [
                cables.impedance_ohm / cables.voltage_kv**2,
                correction * busbars.impedance_pu / busbars.rating_mva,
                export.impedance_ohm / export.voltage_kv**2 + grid_pu * (export.tree.inner == ROOT),
            ]
        )
        own, fed = whole.carries.T @ impedance, np.zeros(len(impedance), complex)
        turbine_mva = self.collector.turbine_fault_factor * self.rated_kw / 1000
        if self.collector.generator == "doubly-fed":
            shared = whole.carries.T @ (impedance[:, None] * whole.carries[:, : len(turbine_mva)].toarray())
            inner = (DOUBLY_FED_R_OVER_X + 1j) / np.hypot(DOUBLY_FED_R_OVER_X, 1) / turbine_mva
            own = own - (shared * np.linalg.solve(shared[: len(inner)] + np.diag(inner), shared.T).T).sum(axis=1)
        else:
            fed[: len(turbine_mva)] = turbine_mva
        raised = whole.carries.T @ (impedance * (whole.carries @ (fed * np.exp(-1j * np.angle(own)))))
        mva = (VOLTAGE_FACTOR + np.abs(raised)) / np.abs(own)
        sections, stations = len(cables.impedance_ohm), len(export.impedance_ohm)
        inside_ka = mva / (np.sqrt(3) * cables.voltage_kv)
        heating = thermal_factor(own.real / own.imag, self.collector.fault_clearing_s, self.grid.frequency_hz)
        return FaultCurrents(
            inside_ka[whole.parent[:sections]],
            (inside_ka * heating)[whole.parent[:sections]],
            inside_ka[sections:-stations],
            mva[-stations:] / (np.sqrt(3) * export.voltage_kv),
        )

    @property
    def connection(self) -> Ints:
        """Return, for each busbar, the substation whose line takes its power into the grid."""
        return self.export.tree.head_of[self.busbars.substation]

    @cached_property
    def _whole(self) -> Tree:
        """Nodes are the sections' far ends, the busbars, the substations, and last the grid."""
        inner, busbars = self.tree.inner, self.busbars
        first_station = len(inner) + len(busbars.substation)
        parent = np.concatenate(
            [
                np.where(inner == ROOT, len(inner) + busbars.of_section, inner),
                first_station + busbars.substation,
                first_station + self.export.tree.parent[:-1],
                [ROOT],
            ]
        )
        return Tree(np.zeros((len(parent), 2)), parent)
