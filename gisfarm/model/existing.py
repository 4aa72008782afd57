"""Decides which turbine types may be built."""

from dataclasses import replace

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.schema import Project
from gisfarm.site.existing import Existing


def mark_buildable(
    types: tuple[TurbineType, ...], project: Project, existing: Existing, notes: Notes
) -> tuple[TurbineType, ...]:
    """Follow each type's `build`. Where that is not set, an old farm's type is not built if another can be."""
    stated, old = [settings.build for settings in project.turbines], set(existing.layout.kind.tolist())
    builds = [kind not in old if build is None else build for kind, build in enumerate(stated)]
    if not any(builds):
        builds = [build is None for build in stated]
    if not any(builds):
        raise InputError("turbines: every type has build = false, so there is nothing to build. Remove one of them.")
    for turbine, build, is_built in zip(types, stated, builds, strict=True):
        if build is None and not is_built:
            notes.info("layout.existing", f"No new {turbine.name} is built. To allow it, give that type build = true.")
    return tuple(replace(turbine, may_be_built=is_built) for turbine, is_built in zip(types, builds, strict=True))
