"""Named sets of rules for noise and flicker: each is a table of defaults, which goes before the edition's."""

from typing import Any, Literal

PermitRules = Literal["germany", "uk"]

PERMIT_RULES: dict[str, dict[str, Any]] = {
    "germany": {
        "noise.method": "interim",
        "noise.receiver_height_m": 5,
        "noise.margin_db": 2.1,
        "noise.limit_dba": 45,
        "noise.day_limit_dba": 60,
        "flicker.reach": "blade",
        "flicker.control": "sensor",
    },
    "uk": {
        "noise.method": "ioa",
        "noise.receiver_height_m": 4,
        "noise.margin_db": 2,
        "noise.limit_dba": 43,
        "noise.day_limit_dba": 35,
        "flicker.reach": "diameters",
    },
}
