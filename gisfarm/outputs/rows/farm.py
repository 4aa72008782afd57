"""The layers of a whole farm."""

import pandas as pd
import pyproj
import shapely

from gisfarm.civil.design import CivilWorks
from gisfarm.core.notes import Notes
from gisfarm.costs.bill import Rates
from gisfarm.evaluation.farm import Farm, FarmDetails, SearchRecord
from gisfarm.model.inputs import Inputs
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.result import table
from gisfarm.outputs.rows.civil import civil_tables, crossing_rows
from gisfarm.outputs.rows.electrical import electrical_tables
from gisfarm.outputs.rows.energy import basis_tables, energy_tables, suitability_tables, uncertainty_tables
from gisfarm.outputs.rows.impacts import impact_tables
from gisfarm.outputs.rows.money import money_tables
from gisfarm.outputs.rows.standing import standing_tables
from gisfarm.outputs.rows.tables import Figure, Tables, rows_of
from gisfarm.outputs.rows.wind import flow_tables


def farm_tables(inputs: Inputs, rates: Rates, farm: Farm, details: FarmDetails | None) -> Tables:
    """Make the rows of a farm. Without `details` there are no maps, crossings, land take or tables of the wind."""
    layout, (civil, electrical) = farm.turbines.layout, farm.works
    tables = _turbine_tables(inputs, rates, farm)
    if farm.flow:
        tables |= flow_tables(farm.flow)
    tables |= impact_tables(farm.impacts, details.maps if details else None)
    if isinstance(civil, CivilWorks) and rates.civil:
        tables |= civil_tables(civil, rates.civil)
    if electrical and farm.bill.electrical:
        tables |= electrical_tables(electrical, farm.bill.electrical)
        locked = {each.name for each in inputs.site.drawn.stations if each.locked}
        for row in tables.rows["substations"]:
            row["locked"] = row["substation_id"] in locked
    tables |= energy_tables(inputs.energy, layout, farm.energy)
    if details:
        tables |= basis_tables(inputs.energy, layout, farm.energy.produced)
        tables.rows["crossings"] = crossing_rows(details.crossings)
        tables.rows["land_take"] = [each._asdict() for each in details.land_take]
        tables.rows["land_take_by_cover"] = [each._asdict() for each in details.land_take_by_cover]
    tables |= uncertainty_tables(farm.uncertainty)
    if farm.suitability:
        tables |= suitability_tables(farm.suitability)
    tables |= money_tables(farm, with_sensitivity=bool(details))
    if farm.standing:
        tables |= standing_tables(inputs, farm, farm.standing)
    tables.rows["violations"] = [
        {"rule": rule, "subject_id": name, "message": message, "geometry": shapely.Point(x, y)}
        for rule, name, message, x, y in farm.violations
    ]
    return tables | _search_tables(farm.search) if farm.search else tables


def to_layers(tables: Tables, notes: Notes, crs: pyproj.CRS) -> dict[str, pd.DataFrame]:
    """Turn rows into layers with the catalogue's columns. Empty layers are left out, except two."""
    rows = tables.rows | {
        "turbines": rows_of(tables.turbine_columns),
        "summary": [{"key": key, **figure._asdict()} for key, figure in tables.summary.items()],
        "notes": [note._asdict() for note in notes.entries],
    }
    kept = [name for name in LAYERS if rows.get(name) or name in ("turbines", "violations")]
    return {name: table(name, rows.get(name, []), crs) for name in kept}


def _turbine_tables(inputs: Inputs, rates: Rates, farm: Farm) -> Tables:
    turbines, layout, quantities = farm.turbines, farm.turbines.layout, farm.quantities.turbines
    assert quantities
    to_degrees = pyproj.Transformer.from_crs(inputs.site.crs, 4326, always_xy=True)
    longitude, latitude = to_degrees.transform(*layout.xy.T.tolist())
    return Tables(
        summary={
            "turbine_count": Figure(len(layout), "turbines"),
            "capacity_mw": Figure(farm.investment.capacity_kw / 1000, "MW"),
        },
        turbine_columns={
            "geometry": shapely.points(layout.xy),
            "turbine_id": turbines.ids,
            "model": [inputs.types[kind].name for kind in layout.kind],
            **{name: layout.each(inputs.types, name) for name in ("hub_height_m", "rotor_diameter_m", "rated_kw")},
            "elevation_m": farm.elevation_m,
            "bearing_kpa": quantities.bearing_kpa,
            "foundation_cost": rates.turbines.foundation_cost(*quantities),
            "locked": turbines.locked,
            "longitude": longitude,
            "latitude": latitude,
        },
    )


def _search_tables(search: SearchRecord) -> Tables:
    history = [
        {"step": number, "done_pct": 100 * done, "objective": score, "turbine_count": count}
        for number, (done, score, count) in enumerate(search.history)
    ]
    tables = Tables({"search_history": history})
    if search.rows:
        tables.summary["row_bearing_deg"] = Figure(search.rows.bearing_deg, "°")
        tables.summary["row_spacing_m"] = Figure(search.rows.spacing_m, "m")
    if search.weighted_objective is not None:
        tables.summary["weighted_objective"] = Figure(search.weighted_objective, "")
    return tables
