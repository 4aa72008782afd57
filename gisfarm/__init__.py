"""Design onshore wind farms from GIS data.

The names in `__all__` are the public interface. The modules behind them are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gisfarm.core.errors import GisfarmError, InfeasibleError, InputError
from gisfarm.version import __version__

if TYPE_CHECKING:
    from gisfarm.api import Model, annual_energy, assess, design, evaluate, hourly_energy, speed_up
    from gisfarm.outputs.geopackage import Design, read_design
    from gisfarm.project.loading import load_project
    from gisfarm.project.schema import Project

__all__ = [
    "Design",
    "GisfarmError",
    "InfeasibleError",
    "InputError",
    "Model",
    "Project",
    "__version__",
    "annual_energy",
    "assess",
    "design",
    "evaluate",
    "hourly_energy",
    "load_project",
    "read_design",
    "speed_up",
]

# Imported on first use, so that `gisfarm --help` does not wait for the scientific libraries.
_HOMES = {
    "Design": "outputs.geopackage",
    "Project": "project.schema",
    "load_project": "project.loading",
    "read_design": "outputs.geopackage",
} | dict.fromkeys(["Model", "annual_energy", "assess", "design", "evaluate", "hourly_energy", "speed_up"], "api")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gisfarm' has no attribute {name!r}")
    globals()[name] = found = getattr(import_module(f"gisfarm.{_HOMES[name]}"), name)
    return found


def __dir__() -> list[str]:
    return list(__all__)
