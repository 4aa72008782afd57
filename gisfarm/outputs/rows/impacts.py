"""The layers, columns and figures of noise, flicker and visibility."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from gisfarm.impacts.assessment import FlickerResult, ImpactAssessment, ImpactMaps, NoiseResult
from gisfarm.impacts.shares import noise_shares
from gisfarm.impacts.shutdown import Shutdown
from gisfarm.impacts.sound import Mode
from gisfarm.impacts.standing import worst_standing
from gisfarm.impacts.visibility import View, VisibilityZones
from gisfarm.outputs.rows.tables import Figure, Row, Tables, rows_of
from gisfarm.site.homes import Homes
from gisfarm.site.turbines import Turbines

_HOMES_LISTED_BY_SPEED = 200


def home_tables(homes: Homes, **columns: Any) -> Tables:
    """List the homes, with any further columns."""
    places = {"geometry": shapely.points(homes.xy), "home_id": homes.ids, "elevation_m": homes.ground_m}
    return Tables({"homes": rows_of(places | columns)})


def impact_tables(assessment: ImpactAssessment, maps: ImpactMaps | None) -> Tables:
    """Without `maps`, only the homes, the turbines' columns and the figures are listed."""
    noise, flicker, turbines, tables = assessment.noise, assessment.flicker, assessment.turbines, Tables()
    nearest = np.array(turbines.ids, object)[assessment.nearest_turbine]
    columns: dict[str, Any] = {"nearest_turbine_id": nearest, "distance_m": assessment.distance_m}
    if noise:
        tables |= _noise_tables(noise, turbines)
        columns |= _noise_columns(noise)
    if flicker:
        tables.summary["max_flicker_hours"] = Figure(flicker.exposure.minutes.max() / 60, "h/year")
        tables |= _shutdown_tables(flicker.shutdown) if flicker.shutdown else Tables()
        columns |= _flicker_columns(flicker)
    if noise or flicker:
        columns["standing"] = worst_standing(*(each.standing for each in (noise, flicker) if each))
    if maps:
        tables |= _map_tables(maps, turbines.ids)
    if maps and noise:
        tables.rows |= {"noise_modes": list(_mode_rows(noise)), "noise_by_speed": list(_speed_rows(noise))}
        tables.rows["noise_shares"] = list(_share_rows(noise, turbines))
    return tables | home_tables(assessment.homes, **columns)


def _noise_columns(noise: NoiseResult) -> dict[str, Any]:
    level, limit = noise.level_dba, np.where(np.isfinite(noise.limit_dba), noise.limit_dba, np.nan)
    columns = {"noise_dba": level[0], "noise_limit_dba": limit[0], "normal_noise_dba": noise.normal_dba}
    homes = noise.model.surroundings.homes
    columns["limit_source"] = np.where(np.isnan(homes.noise_limit_dba), "project", "own").tolist()
    if len(level) == 2:
        columns |= {"day_noise_dba": level[1], "day_limit_dba": limit[1]}
    if len(noise.model.surroundings.neighbours.layout):
        columns["neighbours_noise_dba"] = noise.neighbours_dba
    return columns | {"noise_standing": noise.standing}


def _noise_tables(noise: NoiseResult, turbines: Turbines) -> Tables:
    tables = Tables(
        summary={
            "max_noise_dba": Figure(noise.level_dba[0].max(), "dB(A)"),
            "quiet_turbine_count": Figure((noise.modes != turbines.layout.kind).any(axis=0).sum(), "turbines"),
            "noise_loss_mwh": Figure(noise.lost_mwh.sum(), "MWh"),
        },
        turbine_columns={
            "noise_mode": turbines.noise_mode,
            **({"day_noise_mode": turbines.day_noise_mode} if len(noise.modes) == 2 else {}),
            "sound_power_dba": [_loudest_dba(noise.model.modes[mode]) for mode in noise.modes[0]],
            "noise_loss_mwh": noise.lost_mwh,
        },
    )
    if np.isfinite(noise.limit_dba).any():
        tables.summary["noise_margin_db"] = Figure((noise.limit_dba - noise.level_dba).min(), "dB")
    return tables


def _loudest_dba(mode: Mode) -> float:
    return np.nan if mode.is_stop else mode.sound.loudest_dba


def _mode_rows(noise: NoiseResult) -> Iterator[Row]:
    for index, mode in sorted(enumerate(noise.model.modes), key=lambda pair: pair[1].kind):
        counts = (noise.modes == index).sum(axis=1)
        yield {
            "model": noise.model.types[mode.kind].name,
            "mode": mode.name,
            "sound_power_dba": _loudest_dba(mode),
            "max_power_kw": mode.turbine.power_kw.max(),
            "night_count": counts[0],
            "day_count": counts[-1],
        }


def _speed_rows(noise: NoiseResult) -> Iterator[Row]:
    """Where limits follow a background, list each wind speed at the homes that are nearest to their limits."""
    model, level_dba = noise.model, noise.by_speed_dba
    nearest = np.argsort((noise.limit_dba - noise.level_dba).min(axis=0), kind="stable")[:_HOMES_LISTED_BY_SPEED]
    for home in sorted(nearest) if model.backgrounds else ():
        for period, name in enumerate(("night", "day") if len(level_dba) == 2 else ("day and night",)):
            for at, speed_ms in enumerate(model.speed_ms):
                row = {"home_id": model.surroundings.homes.ids[home], "period": name, "speed_ms": speed_ms}
                yield row | {"noise_dba": level_dba[period, home, at], "limit_dba": model.limit_dba[period, home, at]}


def _share_rows(noise: NoiseResult, turbines: Turbines) -> Iterator[Row]:
    for home, levels_dba in zip(*noise_shares(noise, turbines.layout), strict=True):
        for turbine, level_dba in zip(turbines.ids, levels_dba, strict=True):
            row = {"home_id": noise.model.surroundings.homes.ids[home], "turbine_id": turbine, "noise_dba": level_dba}
            yield row | {"share_pct": 100 * 10 ** ((level_dba - noise.level_dba[0, home]) / 10)}


def _flicker_columns(flicker: FlickerResult) -> dict[str, Any]:
    before, stops = flicker.exposure, flicker.shutdown
    columns = {"flicker_hours": before.minutes / 60, "flicker_max_minutes": before.most_minutes}
    columns |= {"flicker_days": before.days, "expected_flicker_hours": before.weighted_minutes / 60}
    if stops:
        columns |= {"left_flicker_hours": stops.left_minutes / 60, "left_flicker_max_minutes": stops.left_most_minutes}
        columns["left_expected_flicker_hours"] = stops.left_expected_minutes / 60
    return columns | {"flicker_standing": flicker.standing}


def _shutdown_tables(shutdown: Shutdown) -> Tables:
    hours, lost_mwh = shutdown.hours, shutdown.lost_mwh
    return Tables(
        summary={"shutdown_hours": Figure(hours.sum(), "h/year"), "flicker_loss_mwh": Figure(lost_mwh.sum(), "MWh")},
        turbine_columns={"shutdown_hours": hours, "flicker_loss_mwh": lost_mwh},
    )


def _map_tables(maps: ImpactMaps, ids: tuple[str, ...]) -> Tables:
    rows: dict[str, list[Row]] = {
        "noise_contours": [{"noise_dba": level, "geometry": rings} for level, rings in maps.noise_contours],
        "flicker_contours": [{"flicker_hours": level, "geometry": rings} for level, rings in maps.flicker_contours],
        "shutdowns": [
            {"turbine_id": ids[turbine], "date": f"{start:%m-%d}", "start": f"{start:%H:%M}", "end": f"{end:%H:%M}"}
            | {"minutes": int((end - start).total_seconds()) // 60}
            for turbine, start, end in maps.stops
        ],
        **view_rows(maps.views, ids),
    }
    return Tables(rows) | (_zone_tables(maps.zones) if maps.zones else Tables())


def view_rows(views: list[View], ids: tuple[str, ...]) -> dict[str, list[Row]]:
    return {
        "viewpoints": list(map(_viewpoint_row, views)),
        "views": [
            {"name": view.name, "turbine_id": name, "distance_m": view.distance_m[i], "hub_seen": view.hub_seen[i]}
            | {"bearing_deg": view.bearing_deg[i], "height_seen_m": view.height_seen_m[i]}
            | dict(zip(("base_deg", "hub_deg", "tip_deg"), view.angles_deg[:, i], strict=True))
            for view in views
            for i, name in enumerate(ids)
        ],
        "skylines": [
            {"name": view.name, "within_m": within_m, "first_bearing_deg": first_deg}
            | {"angles_deg": " ".join(map("{:.3f}".format, angles_deg.tolist()))}
            for view in views
            for within_m, first_deg, angles_deg in view.skylines
        ],
    }


def _viewpoint_row(view: View) -> Row:
    seen = {"tips_seen": (view.height_seen_m > 0).sum(), "hubs_seen": view.hub_seen.sum()}
    place = {"name": view.name, "geometry": shapely.Point(view.xy), "distance_m": view.distance_m.min()}
    return place | seen | {"spread_deg": view.spread_deg, "eye_level_m": view.eye_level_m}


def _zone_tables(zones: VisibilityZones) -> Tables:
    known = np.isfinite(zones.tips.values).sum()
    return Tables(
        summary={
            "visibility_area_km2": Figure(known * (zones.tips.cell_m / 1000) ** 2, "km²"),
            "tips_visible_pct": Figure(100 * (zones.tips.values > 0).sum() / max(known, 1), "%"),
            "hubs_visible_pct": Figure(100 * (zones.hubs.values > 0).sum() / max(known, 1), "%"),
        },
        rasters={"visible_tips": zones.tips, "visible_hubs": zones.hubs, "wide_terrain": zones.terrain},
    )
