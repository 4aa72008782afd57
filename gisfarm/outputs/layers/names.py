"""What the name of a column, a figure or a project key tells: each ends in its unit."""

UNITS = {
    "a": "A",
    "c": "°C",
    "d": "rotor diameters",
    "days": "days",
    "db": "dB",
    "dba": "dB(A)",
    "deg": "°",
    "h": "h",
    "ha": "ha",
    "hours": "h",
    "hz": "Hz",
    "ka": "kA",
    "km": "km",
    "km2": "km²",
    "kpa": "kPa",
    "kv": "kV",
    "kw": "kW",
    "m": "m",
    "m2": "m²",
    "m3": "m³",
    "minutes": "min",
    "mm": "mm",
    "mm2": "mm²",
    "ms": "m/s",
    "mva": "MVA",
    "mvar": "Mvar",
    "mw": "MW",
    "mwh": "MWh",
    "nf_km": "nF/km",
    "ohm_km": "Ω/km",
    "pct": "%",
    "pu": "p.u.",
    "s": "s",
}
_WORDS = {"ti": "turbulence", "rix": "RIX", "iec": "IEC", "r2": "R²", "dscr": "DSCR", "opex": "operating cost"}


def split_unit(name: str) -> tuple[str, str]:
    """Return a name without its unit, and the unit. That is empty if the name has none, or is a rate."""
    ends = [end for end in UNITS if name.endswith(f"_{end}") and not name.endswith(f"_per_{end}")]
    end = max(ends, key=len, default="")
    return (name[: -len(end) - 1], UNITS[end]) if end else (name, "")


def alias(name: str) -> str:
    """Return a column's name for a reader, such as "Hub height (m)" for `hub_height_m`."""
    stem, unit = split_unit(name.removesuffix("_id"))
    words = " ".join(_WORDS.get(word, word) for word in stem.split("_"))
    return words[:1].upper() + words[1:] + (f" ({unit})" if unit else "")
