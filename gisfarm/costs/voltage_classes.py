"""The default prices of equipment at each voltage. docs/electrical.md says where the figures come from."""

from typing import NamedTuple


class VoltageClass(NamedTuple):
    """A class holds the equipment for voltages up to `highest_kv`. Its factors multiply those of the 24 kV cables."""

    highest_kv: float
    smallest_mm2: float
    price_factor: float
    capacitance_factor: float
    trench_per_km: float
    poles_per_km: float
    junction_cost: float
    feeder_cost: float
    turbine_switchgear_cost: float
    switching_station_cost: float


CLASSES = (
    VoltageClass(12, 0, 0.88, 1.45, 45_000, 16_000, 10_000, 50_000, 0, 200_000),
    VoltageClass(24, 0, 1.0, 1.0, 45_000, 18_000, 12_000, 60_000, 0, 250_000),
    VoltageClass(36, 0, 1.18, 0.77, 45_000, 22_000, 15_000, 75_000, 6_000, 320_000),
    VoltageClass(72.5, 140, 2.0, 0.58, 55_000, 45_000, 45_000, 200_000, 70_000, 900_000),
    VoltageClass(145, 240, 3.6, 0.45, 75_000, 95_000, 150_000, 450_000, 400_000, 2_000_000),
)


def voltage_class(voltage_kv: float) -> VoltageClass:
    """Return the lowest class that covers this voltage, or the highest class if none does."""
    return next((each for each in CLASSES if voltage_kv <= each.highest_kv), CLASSES[-1])
