"""The bill for electrical quantities, against sums done by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from gisfarm.costs import electrical as costs
from gisfarm.project.electrical import CableSettings, CollectorSettings, SubstationSettings

RATES = costs.ElectricalRates(
    CollectorSettings(
        trench_cost_per_km=40_000, roadside_factor=0.5, junction_cost=7000, feeder_cost=9000, turbine_switchgear_cost=0
    ),
    SubstationSettings(fixed_cost=1e6, cost_per_kw=20, compensation_per_mvar=30_000),
    costs.ExportRates(line_cost_per_km=100_000, tap_cost=500_000),
    mwh_value=750,
)
# Two sections share a kilometre of trench beside a road. The second goes on for 500 m over rough ground.
COLLECTOR = costs.CollectorQuantities(
    voltage_kv=20,
    catalogue=(CableSettings(name="A", ampacity_a=300, resistance_ohm_km=0.1, cost_per_km=10_000),),
    sections=costs.CableQuantities(np.array([0, 0]), np.array([1000.0, 1500])),
    trenches=costs.TrenchQuantities(np.array([1000.0, 500]), np.array([0.0, 100]), np.array([1.0, 0])),
    trench_share=csr_array([[0.5, 0], [0.5, 1]]),
    feeders=2,
    turbines=3,
    junctions=1,
)
QUANTITIES = costs.ElectricalQuantities(
    np.array([4000.0, 2000]), COLLECTOR, (costs.ExportQuantities(2000, 2500, 2, True),), capacitor_mvar=2
)


def test_each_item_and_each_feature_by_hand():
    bill = costs.price_electrical(QUANTITIES, RATES)
    assert bill.items == [
        ("Cable, A", 2.5, "km", 25_000),
        ("Cable trenches", 1.5, "km", 1000 * 20 + 500 * 40 + 100 * (40 + 10)),
        ("Cable junctions", 1, "each", 7000),
        ("Feeder bays", 2, "each", 18_000),
        ("Substation", 2, "each", 2_120_000),
        ("Capacitor banks", 2, "Mvar", 60_000),
        ("Export line", 2, "km", 2 * 2.5 * 100_000),
        ("Tap on the grid line", 1, "each", 500_000),
    ]
    assert bill.collector.sections.tolist() == [10_000 + 10_000, 15_000 + 10_000 + 25_000]
    assert (bill.substations, bill.export_lines) == ([1_080_000, 1_040_000], [1_000_000])


def test_an_estimate_groups_the_same_money_into_three_items():
    bill = costs.price_electrical(replace(QUANTITIES, estimated=True), RATES)
    assert [item.cost for item in bill.items] == pytest.approx([2_205_000, 70_000, 1_000_000])
