"""The rows of turbines that stand already, and of the new farm beside the old one."""

import numpy as np
import shapely

from gisfarm.costs.finance import Investment
from gisfarm.energy.losses import net_share, percent
from gisfarm.energy.standing import StandingEnergy
from gisfarm.evaluation.farm import Farm
from gisfarm.model.inputs import Inputs
from gisfarm.outputs.rows.tables import Figure, Row, Tables


def standing_places(inputs: Inputs) -> Tables:
    """Return the rows without energy, for a site that has no design yet."""
    neighbours = inputs.site.neighbours
    points = shapely.points(neighbours.layout.xy[: neighbours.others])
    return Tables(
        {"neighbours": [{"geometry": point} for point in points], "existing_turbines": _existing_rows(inputs)}
    )


def _existing_rows(inputs: Inputs) -> list[Row]:
    old, types = inputs.site.existing, inputs.types
    hub_m, rotor_m = (
        np.where(np.isnan(getattr(old, size)), old.layout.each(types, size), getattr(old, size))
        for size in ("hub_height_m", "rotor_diameter_m")
    )
    return [
        {
            "geometry": shapely.Point(old.layout.xy[i]),
            "turbine_id": old.ids[i],
            "model": types[kind].name,
            "hub_height_m": hub_m[i],
            "rotor_diameter_m": rotor_m[i],
            "rated_kw": types[kind].rated_kw,
            "dismantle": bool(old.dismantle[i]),
            "fate": "dismantled" if old.dismantle[i] else "kept",
        }
        for i, kind in enumerate(old.layout.kind)
    ]


def standing_tables(inputs: Inputs, farm: Farm, standing: StandingEnergy) -> Tables:
    tables, before, after = Tables(), standing.neighbours_before_mwh, standing.neighbours_after_mwh
    if len(before):
        tables.rows["neighbours"] = [
            {"geometry": shapely.Point(xy), "before_mwh": was, "after_mwh": now, "loss_pct": percent(was - now, was)}
            for xy, was, now in zip(inputs.site.neighbours.layout.xy, before, after, strict=False)
        ]
        lost_mwh = float((before - after).sum())
        tables.summary["neighbours_loss_mwh"] = Figure(lost_mwh, "MWh")
        tables.summary["neighbours_loss_pct"] = Figure(percent(lost_mwh, before.sum()), "%")
    return tables | _old_and_new(inputs, farm, standing) if inputs.site.existing.ids else tables


def _old_and_new(inputs: Inputs, farm: Farm, standing: StandingEnergy) -> Tables:
    """Compare a year of each. The old turbines take the project's fixed losses."""
    old, rates, new = inputs.site.existing, inputs.project.costs, farm.investment
    before, after = standing.existing_before_mwh, standing.existing_after_mwh
    rated_kw, share = old.layout.each(inputs.types, "rated_kw"), net_share(inputs.project.losses, 0)

    def option(name: str, count: int, capacity_kw: float, net_mwh: float, capex: float) -> Row:
        opex = Investment(rates, capex, capacity_kw, new.price_per_mwh).opex_per_year(net_mwh)
        figures = {"turbine_count": count, "capacity_mw": capacity_kw / 1000, "net_mwh": net_mwh}
        return {"option": name, **figures, "capex": capex, "opex_per_year": opex}

    stays = ~old.dismantle
    keep = option("Keep the old farm", len(rated_kw), rated_kw.sum(), share * before.sum(), 0.0)
    count, capacity_kw = len(farm.turbines.ids) + int(stays.sum()), new.capacity_kw + rated_kw[stays].sum()
    build = option("Build this design", count, capacity_kw, farm.energy.net_mwh + share * after.sum(), new.capex)
    gain: Row = {key: "Difference" if key == "option" else build[key] - keep[key] for key in keep}
    summary = {
        "existing_loss_mwh": Figure(standing.new_wakes_mwh, "MWh"),
        "added_net_mwh": Figure(gain["net_mwh"], "MWh"),
    }
    if gain["net_mwh"] > 0:
        added = Investment(rates, new.capex, 1000 * gain["capacity_mw"], new.price_per_mwh)
        summary["added_lcoe_per_mwh"] = Figure(added.lcoe(gain["net_mwh"]), f"{rates.currency}/MWh")
    turbines = [
        row | {"before_mwh": was, "after_mwh": now, "loss_pct": percent(was - now, was)}
        for row, was, now in zip(_existing_rows(inputs), before, after, strict=True)
    ]
    return Tables({"existing_turbines": turbines, "old_and_new": [keep, build, gain]}, summary)
