"""Joins each mode's sound to its power and thrust."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Notes
from gisfarm.energy.turbine import TurbineType
from gisfarm.impacts.iso9613 import to_energy
from gisfarm.impacts.sound import NORMAL, Mode, SoundPower
from gisfarm.project.hub_heights import entry_number
from gisfarm.project.schema import Project
from gisfarm.readers.turbines.curves import curve_modes, read_type
from gisfarm.readers.turbines.mode_names import words_for
from gisfarm.readers.turbines.sound import read_sound


def read_modes(project: Project, types: tuple[TurbineType, ...], air_density: float, notes: Notes) -> tuple[Mode, ...]:
    """Read each type's normal mode, in the types' order, and then the quiet ones."""
    problems, found = Problems(), []
    for kind, turbine in enumerate(types):
        with problems.caught():
            found.append(list(_modes_of(project, kind, turbine, air_density, notes)))
    problems.raise_any()
    return (*(modes[0] for modes in found), *(mode for modes in found for mode in modes[1:]))


def _modes_of(project: Project, kind: int, turbine: TurbineType, air_density: float, notes: Notes) -> Iterator[Mode]:
    entry = f"turbines.{entry_number([each.name for each in project.turbines], kind)}"
    settings, subject = project.turbines[kind], f"{entry}.sound"
    if settings.sound is None:
        raise InputError(
            f"{subject}: [noise] needs the sound power of {settings.name}, and there is none. Add sound = "
            '"table.csv" to its [[turbines]], or one number in dB(A), such as sound = 105.'
        )
    sounds, curve = read_sound(settings.sound, turbine.hub_height_m, notes, subject), settings.curve
    labels = curve_modes(curve)
    first = curve.mode or next(iter(labels), "")
    normal = next((name for name in sounds if name and words_for(name, first)), None)
    if normal is None and len(sounds) > 1 and (curve.mode or len(labels) > 1):
        raise InputError(
            f"{subject}: it has the modes {', '.join(sounds)}, but the normal mode of {curve.path.name} is "
            f"{first!r}. Give the modes the same names in both."
        )
    normal = normal or next(iter(sounds))
    yield Mode(normal or NORMAL, kind, turbine, sounds[normal])
    used, without_curve = [f"{normal or NORMAL} ({sounds[normal].loudest_dba:.1f} dB(A))"], []
    for name, sound in sounds.items():
        if not _is_quieter(sound, sounds[normal]):
            if _is_quieter(sounds[normal], sound):
                tell = notes.info if labels else notes.warn
                tell(
                    subject, f"{name!r} is louder than {normal!r}, which is taken as the normal mode, and is not used."
                )
            continue
        if not (words := next(filter(None, (words_for(name, label) for label in labels)), None)):
            without_curve.append(name)
            continue
        chosen = settings.model_copy(update={"curve": curve.model_copy(update={"mode": words})})
        quiet = read_type(chosen, air_density, Notes(), f"{entry}.curve")
        curves = {field: getattr(quiet, field) for field in ("speed_ms", "power_kw", "ct")}
        yield Mode(name, kind, replace(turbine, **curves), sound)
        used.append(f"{name} ({sound.loudest_dba:.1f} dB(A), {quiet.rated_kw:,.0f} kW)")
    notes.info(subject, f"{settings.name} has the mode{'s' * (len(used) > 1)} {', '.join(used)}.")
    if without_curve:
        notes.warn(subject, f"{curve.path.name} has no power curve for the modes {', '.join(without_curve)}: not used.")
    elif len(labels) > 1 == len(sounds) and curve.path.suffix.lower() != ".wtg":
        notes.warn(subject, f"{curve.path.name} has quiet modes, but there is no sound for them: not used.")


def _is_quieter(sound: SoundPower, normal: SoundPower) -> bool:
    """Tell whether a mode is quieter than the normal one at any wind speed."""
    speed_ms = np.concatenate([[0], sound.speed_ms, normal.speed_ms])
    own, usual = (to_energy(each.at(speed_ms)).sum(axis=1) for each in (sound, normal))
    return bool((own < 0.999 * usual).any())
