"""The tables of energy, of the wind and curves behind it, of its uncertainty, and of the turbines' suitability."""

import numpy as np

from gisfarm.core.arrays import HOURS_PER_YEAR
from gisfarm.energy.effective_turbulence import SPEEDS_MS
from gisfarm.energy.losses import NetEnergy, percent
from gisfarm.energy.model import EnergyModel, Yield
from gisfarm.energy.rose import ROSE_EDGES_MS, hub_wind, wind_rose
from gisfarm.energy.seasons import daily_means, sector_fits, wind_by_hour, wind_by_month
from gisfarm.energy.suitability import SuitabilityResult, TurbineSuitability
from gisfarm.energy.turbine import TurbineType
from gisfarm.energy.uncertainty import LEVELS, YieldUncertainty
from gisfarm.outputs.rows.tables import Figure, Row, Tables, rows_of
from gisfarm.site.turbines import Layout
from gisfarm.wind.basis import LongTerm
from gisfarm.wind.climate import Climate

SUITS = "suits"


def energy_tables(model: EnergyModel, layout: Layout, net: NetEnergy) -> Tables:
    nameplate_mwh, produced = layout.each(model.types, "rated_kw").sum() * HOURS_PER_YEAR / 1000, net.produced
    return Tables(
        rows={"losses": [step._asdict() for step in net.steps], "wind_rose": rose_rows(model.wind.climate)},
        summary={
            "gross_mwh": Figure(net.gross_mwh, "MWh"),
            "waked_mwh": Figure(net.waked_mwh, "MWh"),
            "net_mwh": Figure(net.net_mwh, "MWh"),
            "efficiency_pct": Figure(percent(net.waked_mwh, net.gross_mwh), "%"),
            "capacity_factor_pct": Figure(percent(net.net_mwh, nameplate_mwh), "%"),
        },
        turbine_columns={
            **produced._asdict(),
            "wake_loss_pct": list(map(percent, produced.gross_mwh - produced.waked_mwh, produced.gross_mwh)),
        },
    )


def rose_rows(climate: Climate) -> list[Row]:
    return [
        {"direction_deg": float(centre), "speed_from_ms": low, "speed_to_ms": high, "frequency_pct": float(share)}
        for centre, shares in zip(*wind_rose(climate), strict=True)
        for low, high, share in zip(ROSE_EDGES_MS, (*ROSE_EDGES_MS[1:], None), shares, strict=True)
    ]


def basis_tables(model: EnergyModel, layout: Layout, produced: Yield) -> Tables:
    """List the curves and the wind behind the energy, so that other programs can work from them."""
    types, mean_ms = [model.types[kind] for kind in np.unique(layout.kind)], float(produced.mean_speed_ms.mean())
    curves = [
        {"model": kind.name, "speed_ms": speed, "power_kw": power, "ct": ct, "ct_is_estimated": kind.ct_is_estimated}
        for kind in types
        for speed, power, ct in zip(kind.speed_ms, kind.power_kw, kind.ct, strict=True)
    ]
    direction_deg, speed_ms, probability = hub_wind(model.wind.climate, mean_ms)
    wind = [
        {"direction_deg": direction_deg[d], "speed_ms": speed_ms[s], "probability": probability[d, s]}
        for d, s in np.ndindex(probability.shape)
    ]
    return Tables({"turbine_curves": curves, "hub_wind": wind}) | series_tables(model.wind.climate, types[0], mean_ms)


def series_tables(climate: Climate, turbine: TurbineType, hub_mean_ms: float) -> Tables:
    """Describe the wind's time series, if there is one: its months, its hours, and its fit to the long term."""
    if climate.basis is None or climate.basis.measured is None:
        return Tables()
    measured, long_term = climate.basis.measured, climate.basis.long_term
    predicted = long_term.predicted if long_term else None
    tables = Tables(
        rows={
            "wind_by_month": rows_of(wind_by_month(measured, predicted, turbine, hub_mean_ms)._asdict()),
            "wind_by_hour": rows_of(wind_by_hour(measured, predicted, turbine, hub_mean_ms)._asdict()),
        },
        summary={"measured_speed_ms": Figure(measured.mean_ms, "m/s")},
    )
    return tables | _long_term_tables(long_term) if long_term else tables


def _long_term_tables(long_term: LongTerm) -> Tables:
    fit, years = long_term.fit, long_term.reference_years
    return Tables(
        rows={
            "long_term_fit": [
                each._asdict() | line._asdict() for each, line in zip(sector_fits(fit), fit.lines, strict=True)
            ],
            "long_term_days": rows_of(daily_means(fit)._asdict()),
            "long_term_years": rows_of({"year": years.year.astype(int), "reference_ms": years.mean_ms}),
        },
        summary={
            "long_term_speed_ms": Figure(long_term.predicted.mean_ms, "m/s"),
            "reference_years": Figure(long_term.years, "years"),
            "reference_overlap_days": Figure(fit.overlap.days, "days"),
            "reference_lag_hours": Figure(long_term.lag_h, "h"),
            "reference_r2": Figure(fit.r2, ""),
            "cross_validated_error_pct": Figure(100 * fit.cross_validated_error, "%"),
        },
    )


def uncertainty_tables(uncertainty: YieldUncertainty) -> Tables:
    year, life = uncertainty.one_year_mwh, uncertainty.lifetime_mwh
    return Tables(
        rows={
            "uncertainty": [term._asdict() for term in uncertainty.terms],
            "exceedance": [{"probability_pct": p, "one_year_mwh": year(p), "lifetime_mwh": life(p)} for p in LEVELS],
        },
        summary={
            "sensitivity": Figure(uncertainty.sensitivity, ""),
            "uncertainty_pct": Figure(uncertainty.lifetime_pct, "%"),
            "one_year_uncertainty_pct": Figure(uncertainty.one_year_pct, "%"),
            **{f"p{p}_mwh": Figure(life(p), "MWh") for p in LEVELS[1:]},
            **{f"one_year_p{p}_mwh": Figure(year(p), "MWh") for p in LEVELS[1:]},
        },
    )


def suitability_tables(result: SuitabilityResult) -> Tables:
    worst, own = result.most_turbulent, result.most_turbulent.iec_class
    curves = {
        "turbine_id": [worst.turbine_id] * len(SPEEDS_MS),
        "speed_ms": SPEEDS_MS,
        "ambient_ti_pct": 100 * worst.ambient,
        "effective_ti_pct": 100 * worst.effective,
        "limit_pct": 100 * np.where(own.checks(SPEEDS_MS), own.limit(SPEEDS_MS), np.nan),
    }
    return Tables(
        rows={"suitability": list(map(_suitability_row, result.turbines)), "turbulence": rows_of(curves)},
        summary={"unsuited_count": Figure(sum(bool(each.failures) for each in result.turbines), "turbines")},
        turbine_columns={
            "effective_ti_pct": [each.effective_ti_pct for each in result.turbines],
            "turbulence_use_pct": [100 * each.use.max() for each in result.turbines],
            "suitability": list(map(_verdict, result.turbines)),
        },
    )


def _suitability_row(turbine: TurbineSuitability) -> Row:
    named = ("turbine_id", "ambient_ti_pct", "effective_ti_pct", "mean_speed_ms", "extreme_speed_ms", "shear")
    return {
        name: getattr(turbine, name) for name in (*named, "inflow_deg", "air_density", "complex_terrain", "least_class")
    } | {
        "iec_class": str(turbine.iec_class),
        "design_extreme_ms": turbine.iec_class.reference_ms,
        "design_mean_ms": turbine.iec_class.mean_ms,
        "design_turbulence_pct": 100 * turbine.iec_class.intensity,
        "design_air_density": turbine.iec_class.air_density,
        "turbulence_use_pct": 100 * turbine.use.max(),
        "worst_speed_ms": SPEEDS_MS[turbine.use.argmax()],
        "verdict": _verdict(turbine),
    }


def _verdict(turbine: TurbineSuitability) -> str:
    return f"outside: {', '.join(turbine.failures)}" if turbine.failures else SUITS
