"""WAsP's text files of one climate: the observed `.tab`, and the generalised `.lib` of the Global Wind Atlas."""

import re
from pathlib import Path

import numpy as np
from scipy.special import gamma

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.readers.tables.text import read_lines
from gisfarm.wind.binning import Sample
from gisfarm.wind.profile import Tabulated

SUBJECT = "wind.table"
_WATER_ROUGHNESS_M = 0.0002


class _Numbers:
    """The rows of numbers under a file's title line."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        lines = list(enumerate(read_lines(path, Notes(), SUBJECT), 1))
        self.title = lines[0][1]
        self.lines = [(number, line) for number, line in lines[1:] if line.strip()]
        if self.lines and re.search("[a-df-z]", self.lines[0][1].lower()) and not self.title.strip():
            self.title = self.lines.pop(0)[1]
        self.rows = [self._row(at, line) for at, (_, line) in enumerate(self.lines)]
        if len(self.rows) < 4:
            raise self.error("it ends before its table begins. Copy or export it again.")

    def error(self, message: str, row: int | None = None) -> InputError:
        line = "" if row is None else f", line {self.lines[row][0]}"
        return InputError(f"{SUBJECT}: {self.name}{line}: {message}")

    def _row(self, at: int, line: str) -> Floats:
        decimal_commas = "." not in line and not re.search(r",\s|,\d+,", line)
        words = (line.replace(",", "." if decimal_commas else " ")).replace(";", " ").split()
        try:
            values = np.array(words, float)
        except ValueError:
            values = np.array([np.nan])
        if not np.isfinite(values).all():
            raise self.error(f"{line.strip()[:40]!r} is not a row of numbers, as a WAsP file has here.", at)
        return values


def read_tab(path: Path, notes: Notes) -> tuple[Sample, float | None]:
    """Read a `.tab` file's climate and height. Each row starts with the upper limit of its speed bin."""
    file = _Numbers(path)
    position, layout, *rows = file.rows
    if len(position) < 3 or len(layout) < 3 or not 1 <= layout[0] <= 360 or layout[1] <= 0:
        raise file.error("it should give latitude, longitude and height, then sectors, speed factor and offset.", 0)
    sectors, has_frequencies = int(layout[0]), len(rows[0]) == int(layout[0])
    start = 2 + has_frequencies
    for at in range(start, len(file.rows)):
        if len(file.rows[at]) != sectors + 1 or (file.rows[at] < 0).any():
            raise file.error(f"it should hold a speed and {sectors} frequencies, none negative.", at)
    body = np.array(file.rows[start:])
    upper_ms, counts = body[:, 0] * layout[1], body[:, 1:].T
    if not (np.diff(np.maximum(upper_ms, 0.02)) > 0).all() or upper_ms[-1] <= 0 or not counts.any():
        raise file.error("its speeds must rise from row to row, and some wind must be counted.")
    if has_frequencies:
        counts = _weight_counts(file, counts, rows[0])
    notes.info(SUBJECT, f"A WAsP table of {sectors} sectors by {len(upper_ms)} speeds, each the top of its bin.")
    sample = Sample.of_histogram(np.maximum(upper_ms, 0.02), counts, float(layout[2]))
    return sample, float(position[2]) if position[2] > 0 else None


def _weight_counts(file: _Numbers, counts: Floats, frequency: Floats) -> Floats:
    """Weight each sector's speed counts, which are in per mille, by its frequency, which is in per cent."""
    if (frequency < 0).any() or not any(abs(frequency.sum() / whole - 1) <= 0.02 for whole in (1, 100)):
        raise file.error(f"the sectors' frequencies add up to {frequency.sum():.4g}, not to 100 %.", 2)
    totals = counts.sum(axis=1)
    for sector in np.flatnonzero((frequency > 0) & (np.abs(totals / 1000 - 1) > 0.02)):
        raise file.error(
            f"the frequencies of sector {sector + 1} add up to {totals[sector]:.4g}, not to 1,000 per mille. "
            "Is the file cut short?"
        )
    return counts * (frequency / np.maximum(totals, 1e-300))[:, None]


def read_lib(path: Path, roughness_m: float | None, height_m: float, notes: Notes) -> tuple[Sample, Tabulated]:
    """Read a `.lib` file's climate over flat ground at this roughness and height, and the profile that it implies."""
    file = _Numbers(path)
    numbers = np.concatenate(file.rows[1:])
    classes, levels, sectors = (int(count) for count in np.resize(file.rows[0], 3))
    needed = classes + levels + classes * sectors * (1 + 2 * levels)
    if len(file.rows[0]) != 3 or min(classes, levels - 1, sectors) < 1 or len(numbers) != needed:
        raise file.error(
            f"{classes} roughness classes, {levels} heights and {sectors} sectors need {needed} numbers, "
            f"but it has {len(numbers)}. Download it again."
        )
    lengths, heights, rest = np.split(numbers, [classes, classes + levels])
    if (numbers < 0).any() or (np.diff(lengths) <= 0).any() or (np.diff(heights, prepend=0) <= 0).any():
        raise file.error("its roughness lengths and heights must rise, and no number may be negative.")
    if roughness_m is None:
        raise file.error(
            "a generalised climate holds for any kind of ground, so wind.roughness_m must say which the site "
            f"has. The file covers {lengths[0]:g} to {lengths[-1]:g} m."
        )
    if roughness_m > lengths[-1] or not heights[0] <= height_m <= heights[-1]:
        notes.warn(SUBJECT, f"{path.name} ends at a roughness of {lengths[-1]:g} m and a height of {heights[-1]:g} m.")
    lengths = np.maximum(lengths, _WATER_ROUGHNESS_M)
    ground = np.tensordot(_log_shares(lengths, roughness_m), rest.reshape(classes, -1, sectors), 1)
    frequency, a_ms, k = ground[0], ground[1::2], ground[2::2]
    if abs(frequency.sum() - 100) > 2:
        raise file.error(f"the sectors' frequencies add up to {frequency.sum():.4g}, not to 100 %.")
    if (a_ms <= 0).any() or (k < 0.5).any():
        raise file.error("some of its A and k are not Weibull parameters of wind. Download it again.")
    profile = Tabulated(heights, (a_ms * gamma(1 + 1 / k)) @ frequency / frequency.sum())
    level = _log_shares(heights, height_m)
    # Beyond the file's heights the shares stop at the last one, and the profile carries on.
    beyond = profile(np.array(height_m)) / (level @ profile.speed_ms)
    return Sample.of_weibull(frequency, level @ a_ms * beyond, level @ k), profile


def _log_shares(known: Floats, wanted: float) -> Floats:
    """Return the weights that interpolate linearly in the logarithm."""
    return np.array([np.interp(np.log(wanted), np.log(known), unit) for unit in np.eye(len(known))])
