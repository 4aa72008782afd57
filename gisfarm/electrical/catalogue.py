"""The default cables for each voltage. docs/electrical.md says where the figures come from."""

from gisfarm.core.errors import InputError
from gisfarm.costs.voltage_classes import CLASSES, voltage_class
from gisfarm.electrical.ratings import HOTTEST_C, ground_factor, withstand_ka
from gisfarm.project.electrical import CableSettings, CollectorSettings

# Name, mm², amperes, then for a kilometre: ohms of resistance and of reactance, nanofarads and cost.
_CABLES = {
    "underground": (
        ("Al 95", 95, 221, 0.363, 0.132, 216, 24_000),
        ("Al 150", 150, 281, 0.239, 0.116, 250, 30_000),
        ("Al 240", 240, 367, 0.142, 0.112, 304, 39_000),
        ("Al 400", 400, 470, 0.091, 0.105, 370, 55_000),
        ("Al 630", 630, 590, 0.059, 0.100, 450, 78_000),
    ),
    "overhead": (
        ("48-AL1", 48, 210, 0.689, 0.372, 9.5, 8_000),
        ("94-AL1", 94, 350, 0.355, 0.350, 10.0, 12_000),
        ("149-AL1", 149, 470, 0.225, 0.337, 10.5, 17_000),
        ("243-AL1", 243, 645, 0.138, 0.320, 11.0, 25_000),
    ),
}
_TYPICAL_NF_KM = {"underground": 250.0, "overhead": 10.0}
FAULT_HEATING_C = {"underground": (HOTTEST_C, 250.0), "overhead": (80.0, 200.0)}


def cables_for(settings: CollectorSettings, voltage_kv: float) -> tuple[CableSettings, ...]:
    """Return the cables for a voltage, each with the ampacity of one circuit alone in the project's ground."""
    if settings.cables:
        return _own_cables(settings, settings.cables, voltage_kv)
    if voltage_kv > CLASSES[-1].highest_kv:
        raise InputError(
            f"collector.voltage_kv is {voltage_kv:g}, but the catalogue has no cable for more than "
            f"{CLASSES[-1].highest_kv:g} kV. Give a lower voltage, in kilovolts, or your own [[collector.cables]]."
        )
    rates, buried = voltage_class(voltage_kv), settings.construction == "underground"
    derating = ground_factor(settings.ground_temperature_c, settings.soil_resistivity_km_w) if buried else 1.0
    return tuple(
        CableSettings(
            name=name,
            area_mm2=area_mm2,
            ampacity_a=amps * derating,
            resistance_ohm_km=resistance,
            reactance_ohm_km=reactance,
            capacitance_nf_km=capacitance * (rates.capacitance_factor if buried else 1),
            withstand_ka=withstand_ka(area_mm2, *FAULT_HEATING_C[settings.construction]),
            cost_per_km=cost * (rates.price_factor if buried else 1),
        )
        for name, area_mm2, amps, resistance, reactance, capacitance, cost in _CABLES[settings.construction]
        if area_mm2 >= rates.smallest_mm2
    )


def _own_cables(
    settings: CollectorSettings, cables: tuple[CableSettings, ...], voltage_kv: float
) -> tuple[CableSettings, ...]:
    if len(settings.voltages_kv) > 1 and (unrated := [c.name for c in cables if c.max_voltage_kv is None]):
        raise InputError(
            f"collector.voltage_kv is a list, but cable {unrated[0]!r} has no max_voltage_kv, so it would cost the "
            "same at every voltage. Give that key for each of [[collector.cables]], or give one voltage."
        )
    fit = [cable for cable in cables if voltage_kv <= (cable.max_voltage_kv or voltage_kv)]
    if not fit:
        raise InputError(
            f"collector.voltage_kv has {voltage_kv:g}, but [[collector.cables]] has no cable for that voltage: the "
            f"highest max_voltage_kv is {max(c.max_voltage_kv or 0 for c in cables):g}. Add one, or lower the voltage."
        )
    typical = {"capacitance_nf_km": _TYPICAL_NF_KM[settings.construction]}
    return tuple(cable.model_copy(update=typical) if cable.capacitance_nf_km is None else cable for cable in fit)
