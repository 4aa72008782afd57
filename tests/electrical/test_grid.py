"""The path from the turbines to the grid, against pandapower run on the exported network."""

import numpy as np
import pytest
import shapely

from gisfarm.core.errors import InputError
from gisfarm.outputs.exports import write_export
from tests.electrical.farms import at, evaluate, rows, scattered

GRID = '[grid]\nsubstations = "far.geojson"\n'
FAR = shapely.Point(-15_000, 0)
TWO_GROUPS = np.vstack([scattered(1, 12), scattered(2, 14) + np.array([14_000, 0])])
CASES = {
    "one substation": (scattered(1, 30), f"[collector]\npower_factor = 0.97\n{GRID}frequency_hz = 60"),
    "two in a chain": (TWO_GROUPS, f"[collector]\nvoltage_kv = 33\n[substation]\ncount = 2\n{GRID}"),
    "two apart": (TWO_GROUPS, f"[collector]\n[substation]\ncount = 2\n{GRID}chain = false"),
    "small transformers": (scattered(3, 30), f"[collector]\n{at(-500, 0)}transformer_mva = 25\n{GRID}"),
    "no transformer": (rows(4, 2), f"[collector]\nvoltage_kv = 33\n{GRID}voltage_kv = 33\nfault_current_ka = 8"),
    "buried": (
        rows(4, 4),
        f"[collector]\n[substation]\nkind = 'switching'\n{GRID}voltage_kv = 33\nconstruction = 'underground'",
    ),
    "doubly fed": (rows(4, 3), f"[collector]\ngenerator = 'doubly-fed'\nfault_clearing_s = 0.1\n{GRID}"),
    "no grid": (rows(4, 2), "[collector]\nconstruction = 'overhead'"),
    "no collector": (rows(4, 2), GRID),
}


def exported(farm, folder):
    pandapower = pytest.importorskip("pandapower")
    write_export(farm, folder / "net.json", "pandapower")
    net = pandapower.from_json(str(folder / "net.json"))
    pandapower.runpp(net, numba=False, tolerance_mva=1e-9)
    return pandapower, net


def run_with_tap_changers(pandapower, net):
    for _ in range(5):
        pandapower.runpp(net, numba=False)
        net.trafo.tap_pos += 80 * (net.res_bus.vm_pu[net.trafo.lv_bus].to_numpy() - 1)


@pytest.mark.parametrize("case", CASES)
def test_pandapower_gives_our_voltages_currents_losses_and_fault_levels(tmp_path, case):
    # In a wind that always gives rated power, a yearly loss is 8,760 times that at rated power.
    farm = evaluate(tmp_path, *CASES[case], work=0.1, wind="270,20,1", far=FAR)
    pandapower, net = exported(farm, tmp_path)
    seconds = {"doubly fed": 0.1, "one substation": 0.25 * 60 / 50}.get(case, 0.25)  # pandapower assumes 50 Hz
    pandapower.shortcircuit.calc_sc(net, case="max", ith=True, topology="radial", tk_s=seconds)
    bus = net.res_bus.join(net.res_bus_sc).set_index(net.bus.name)
    line, trafo = net.res_line.set_index(net.line.name), net.res_trafo.set_index(net.trafo.name)
    bars, feeders, lines = farm.layer("busbars").set_index("busbar_id"), farm.feeders, farm.export_line
    assert len(bars) >= 3 if case == "small transformers" else len(bars) == len(farm.substations)
    assert (lines.connection == "chain").any() == (case == "two in a chain")
    assert net.trafo.empty == (case in ("no transformer", "buried"))

    def same(ours, theirs):
        assert np.asarray(ours, float) == pytest.approx(np.asarray(theirs, float), rel=1e-5)

    bar_bus = bars.substation_id if net.trafo.empty else bars.index.to_series()
    same(bars.voltage_pu, bus.vm_pu[bar_bus])
    same(bars.fault_ka, bus.ikss_ka[bar_bus])
    same(farm.substations.fault_ka, bus.ikss_ka[farm.substations.substation_id])
    same(bars.loss_mwh[trafo.index], 8760 * trafo.pl_mw)
    for ours, names in ((feeders, feeders.from_id), (lines, lines.substation_id)):
        same(ours.current_a, 1000 * line.i_ka[names])
        same(ours.loading_pct, line.loading_percent[names])
        same(ours.loss_mwh, 8760 * line.pl_mw[names])
    same(lines.voltage_rise_pct, 100 * (bus.vm_pu[lines.substation_id] - 1))
    same(feeders.voltage_rise_pct, 100 * (bus.vm_pu[feeders.from_id] - bars.voltage_pu[feeders.busbar_id].to_numpy()))
    near = feeders.to_id.where(~feeders.to_id.isin(bars.substation_id), feeders.busbar_id.map(bar_bus))
    same(feeders.fault_ka, bus.ikss_ka[near])
    # At a doubly fed turbine, pandapower takes that turbine's peak factor for the whole fault.
    alike = feeders.to_id.isin(bars.substation_id) | (case != "doubly fed")
    same(feeders.thermal_ka[alike], bus.ith_ka[near[alike]])
    same(farm.summary["electrical_loss_mwh"], 8760 * (net.sgen.p_mw.sum() + net.res_ext_grid.p_mw.sum()))
    if len(lines):
        same(farm.summary["connection_mvar"], -net.res_ext_grid.q_mvar.sum())
        net.sgen.scaling = 0.0
        run_with_tap_changers(pandapower, net)
        charging = lines.charging_mvar[lines.connection != "chain"].sum()
        assert charging == pytest.approx(-net.res_ext_grid.q_mvar.sum(), rel=1e-3)


@pytest.mark.parametrize("count", [1, 2])
def test_the_compensation_gives_the_required_power_factor_both_ways(tmp_path, count):
    tables = f"[collector]\nvoltage_kv = 33\n[substation]\ncount = {count}\n{GRID}power_factor = 0.95"
    farm = evaluate(tmp_path, TWO_GROUPS, tables, work=0.1, far=FAR)
    pandapower, net = exported(farm, tmp_path)
    for kind, sign in (("capacitor", 1), ("reactor", -1)):
        net.shunt.in_service = net.shunt.name.str.endswith(kind)
        run_with_tap_changers(pandapower, net)
        power, reactive = -net.res_ext_grid.sum()
        assert sign * reactive / power == pytest.approx(np.tan(np.arccos(0.95)), rel=1e-3)
    bill = farm.costs.set_index("item").cost
    assert bill["Capacitor banks"] == pytest.approx(25_000 * farm.summary["capacitor_mvar"])
    assert farm.violations.empty


def test_a_long_export_line_at_a_low_voltage_is_a_violation(tmp_path):
    tables = f"[collector]\npower_factor = 0.95\n{at(-500, 0)}{GRID}voltage_kv = 20"
    farm = evaluate(tmp_path, rows(5, 2), tables, work=0.1, far=FAR)
    (broken,) = farm.violations.itertuples()
    # V⁴ − (U² + 2 (R P + X Q)) V² + Z² S² = 0, without the feeders' losses and charging.
    r, x, p, q = 14.5 * 0.07, 14.5 * 0.37, 20, 20 * np.tan(np.arccos(0.95))
    kv = np.sqrt(np.roots([1, -(20**2) - 2 * (r * p + x * q), (r**2 + x**2) * (p**2 + q**2)]).max())
    assert farm.summary["export_voltage_rise_pct"] == pytest.approx(100 * (kv / 20 - 1), abs=0.25)
    assert broken.rule == "export_voltage"
    assert "raises the voltage at S1" in broken.message and "14.5 km is too far for 19 MW at 20 kV" in broken.message


@pytest.mark.parametrize(
    ("keys", "rule"),
    [
        (f"[collector]\n{at(-500, 0)}transformer_mva = 5\n{GRID}", "transformer_loading"),
        (f"[collector]\nfault_clearing_s = 5\n{GRID}voltage_kv = 20\nfault_current_ka = 50", "short_circuit"),
    ],
)
def test_equipment_that_is_too_weak_is_reported(tmp_path, keys, rule):
    farm = evaluate(tmp_path, rows(6, 1), keys, work=0.1, far=shapely.Point(-520, 0))
    assert set(farm.violations.rule) == {rule}


def test_a_slow_breaker_needs_a_larger_cable(tmp_path):
    cables = []
    for seconds in (0.1, 2):
        tables = f"[collector]\nobjective = 'length'\nfault_clearing_s = {seconds}\n{at(-500, 0)}transformer_mva = 40"
        (section,) = evaluate(tmp_path, rows(1, 1), tables, work=0.1).feeders.itertuples()
        assert section.fault_ka <= section.withstand_ka
        cables.append(section.cable)
    assert cables == ["Al 95", "Al 240"]  # the fault is 10.1 kA, and for 2 s Al 150 bears 10.0


def test_a_design_without_busbars_is_refused_by_the_export(tmp_path):
    with pytest.raises(InputError, match=r"needs \[collector\] or \[grid\]"):
        write_export(evaluate(tmp_path, rows(2, 1), ""), tmp_path / "net.json", "pandapower")
