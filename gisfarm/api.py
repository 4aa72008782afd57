"""The Python calls. Each imports its workflow when it is first called, so that `annual_energy` starts quickly."""

import os
import threading
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import geopandas as gpd
import pandas as pd
from numpy.typing import ArrayLike

from gisfarm.core.effort import Effort, Progress
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.workflows.energy import run_annual_energy
from gisfarm.workflows.reuse import Readings

if TYPE_CHECKING:
    from gisfarm.outputs.geopackage import Design

PointsOrPath: TypeAlias = gpd.GeoDataFrame | str | os.PathLike[str]


class Model:
    """A project whose data is read once, and kept for later calls.

    Each method does what the function of its name does. It reads what it needs when it is first called, and again
    only if one of those files has changed or the turbines have moved to other ground. `evaluate` reads the site anew
    for each layout.

    Args:
        project: A project from `load_project`.
    """

    def __init__(self, project: Project) -> None:
        if not isinstance(project, Project):
            raise InputError(f"project must come from gisfarm.load_project, not be a {type(project).__name__}.")
        self._project, self._readings = project, Readings()

    @property
    def project(self) -> Project:
        """The project that the model was made from."""
        return self._project

    @property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each of the project's files behind the last answer, as it was read, by `provenance` key.

        `annual_energy` and `speed_up` sum their files only when asked. One that has changed by then is `"unknown"`.
        """
        return dict(self._readings.latest.checksums) if self._readings.latest else {}

    def changed_files(self) -> list[Path]:
        """Return the files behind the last answer that were saved, replaced or deleted since they were read."""
        return self._readings.latest.changed() if self._readings.latest else []

    def design(
        self,
        *,
        seed: int = 0,
        time_limit_s: float | None = None,
        progress: Progress | None = None,
        stop: threading.Event | None = None,
    ) -> "Design":
        """Design the whole farm. `gisfarm.design` describes the parameters and the result."""
        return self._design(None, _effort(seed, progress, stop), time_limit_s)

    def evaluate(
        self,
        turbines: PointsOrPath,
        *,
        seed: int = 0,
        time_limit_s: float | None = None,
        progress: Progress | None = None,
        stop: threading.Event | None = None,
    ) -> "Design":
        """Design the farm around given turbines. `gisfarm.evaluate` describes the parameters and the result."""
        return self._design(_layout(turbines), _effort(seed, progress, stop), time_limit_s)

    def assess(self, turbines: PointsOrPath) -> "Design":
        """Judge given turbines with estimated networks. `gisfarm.assess` describes the parameter and the result."""
        from gisfarm.workflows.assess import run_assess

        return run_assess(self._project, _layout(turbines), Notes.logged(), self._readings)

    def annual_energy(self, turbines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        """Work out each turbine's energy. `gisfarm.annual_energy` describes the parameter and the result."""
        return run_annual_energy(self._project, turbines, self._readings)

    def hourly_energy(
        self, turbines: PointsOrPath, *, long_term: bool = False, by_turbine: bool = False
    ) -> pd.DataFrame:
        """Work out the power in each time step. `gisfarm.hourly_energy` describes the parameters and the result."""
        from gisfarm.workflows.hourly import run_hourly_energy

        return run_hourly_energy(
            self._project, _layout(turbines), Notes.logged(), self._readings, long_term=long_term, by_turbine=by_turbine
        )

    def speed_up(self, points: gpd.GeoDataFrame, *, direction_deg: ArrayLike, height_m: ArrayLike) -> gpd.GeoDataFrame:
        """Work out the flow at some points. `gisfarm.speed_up` describes the parameters and the result."""
        from gisfarm.workflows.speed_up import run_speed_up

        return run_speed_up(self._project, points, direction_deg, height_m, self._readings)

    def _design(self, layout: Source | gpd.GeoDataFrame | None, effort: Effort, limit_s: float | None) -> "Design":
        from gisfarm.workflows.design import run_design

        notes = Notes.logged()
        return run_design(
            self._project, effort, layout=layout, time_limit_s=limit_s, notes=notes, readings=self._readings
        )


def design(
    project: Project,
    *,
    seed: int = 0,
    time_limit_s: float | None = None,
    progress: Progress | None = None,
    stop: threading.Event | None = None,
) -> "Design":
    """Place the turbines, and design the substation, feeders, export line and roads.

    Args:
        project: A project from `load_project`.
        seed: Without `time_limit_s`, a seed always gives the same design.
        time_limit_s: How long the search may take. Without it, the search does a fixed amount of work.
        progress: Called with a stage's name and the share of it that is done.
        stop: Setting it finishes with the best design so far.

    Returns:
        The design. Its warnings are in its `notes` table, and also go to the logger `gisfarm`.

    Raises:
        InputError: For bad input.
        InfeasibleError: When no design meets the rules.
    """
    return Model(project).design(seed=seed, time_limit_s=time_limit_s, progress=progress, stop=stop)


def evaluate(
    project: Project,
    turbines: PointsOrPath,
    *,
    seed: int = 0,
    time_limit_s: float | None = None,
    progress: Progress | None = None,
    stop: threading.Event | None = None,
) -> "Design":
    """Keep the turbines where they are, and design the rest. The other parameters are those of `design`.

    Args:
        turbines: Points in any CRS, or a file of them, with a `model` column if the project has several types.

    Returns:
        The design. Broken rules are listed in its `violations`, and raise nothing.
    """
    return Model(project).evaluate(turbines, seed=seed, time_limit_s=time_limit_s, progress=progress, stop=stop)


def assess(project: Project, turbines: PointsOrPath) -> "Design":
    """Judge the turbines as `evaluate` does, but with the networks estimated, quickly enough for a loop.

    Args:
        project: A project from `load_project`. Its files are read once, as by a `Model`.
        turbines: Points in any CRS, or a file of them, with a `model` column if the project has several types.

    Returns:
        A design with its energy, impacts, suitability, costs and `violations`, but no lines, contours or views.
    """
    return _model_of(project).assess(turbines)


def annual_energy(project: Project, turbines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Work out each turbine's energy in a year of 8,760 hours. No siting rule is checked.

    Args:
        project: A project from `load_project`. Its files are read once, as by a `Model`.
        turbines: Points in any CRS, with a `model` column if the project has several types.

    Returns:
        A copy of `turbines` with `gross_mwh` (no wakes) and `waked_mwh`. No turbines give no rows.
    """
    return _model_of(project).annual_energy(turbines)


def hourly_energy(
    project: Project, turbines: PointsOrPath, *, long_term: bool = False, by_turbine: bool = False
) -> pd.DataFrame:
    """Work out the farm's power in each step of the wind series, with its stops, modes and losses.

    Args:
        project: A project from `load_project`, with a `wind.series`. Its files are read once, as by a `Model`.
        turbines: Points in any CRS, or a file of them, with a `model` column if the project has several types.
        long_term: Take the steps of the long-term series instead of the mast's.
        by_turbine: Add a column `NAME power_mw` for each turbine: its power after wakes, stops and modes.

    Returns:
        A table with the series' own times as its index. It has `gross_mw` (no wakes), `waked_mw`, `net_mw` (after
        every loss), `price_per_mwh` if there is a `[market]`, and `NAME loss_mw` for each stop or mode.
        A step whose wind is missing or faulty has NaN.
    """
    return _model_of(project).hourly_energy(turbines, long_term=long_term, by_turbine=by_turbine)


def speed_up(
    project: Project, points: gpd.GeoDataFrame, *, direction_deg: ArrayLike, height_m: ArrayLike
) -> gpd.GeoDataFrame:
    """Work out how the ground changes the wind at some points, by the project's `[flow]`.

    Args:
        project: A project from `load_project`. Its files are read once, as by a `Model`.
        points: Points in any CRS.
        direction_deg: Where the wind comes from, against `wind.north`: one number, or one for each point.
        height_m: The height above the ground: one number, or one for each point.

    Returns:
        A copy of `points` with five more columns, which are NaN where the ground is unknown. `speed_up` is the speed
        over that at the same height above flat ground, `turn_deg` the clockwise change of direction, `inflow_deg`
        the angle above the horizontal, `rix_pct` the ruggedness index, and `roughness_speed_up` the further effect
        of changes in `flow.roughness` upwind.
    """
    return _model_of(project).speed_up(points, direction_deg=direction_deg, height_m=height_m)


_recent: deque[Model] = deque(maxlen=4)


def _model_of(project: Project) -> Model:
    """Return the model of a recent call with an equal project, or else a new one."""
    for model in tuple(_recent):
        if project is model.project or (isinstance(project, Project) and _are_alike(project, model.project)):
            return model
    _recent.appendleft(model := Model(project))
    return model


def _are_alike(one: Project, other: Project) -> bool:
    """A key that is left out may follow from the data, and so differs from one that states its default."""
    return one == other and one.model_dump(exclude_unset=True) == other.model_dump(exclude_unset=True)


def _layout(turbines: object) -> Source | gpd.GeoDataFrame:
    layout = Source(path=Path(turbines).absolute()) if isinstance(turbines, str | os.PathLike) else turbines
    if not isinstance(layout, Source | gpd.GeoDataFrame):
        raise InputError(f"turbines must be a GeoDataFrame of points or a path, not {type(turbines).__name__}.")
    return layout


def _effort(seed: int, progress: Progress | None, stop: threading.Event | None) -> Effort:
    if seed < 0:
        raise InputError(f"seed is {seed}, but must be 0 or more.")
    return Effort(seed, progress=progress or Effort.progress, stop=stop or threading.Event())
