"""How the project file names a clock."""

from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator


def zone_of(clock: float | str) -> tzinfo:
    """Return the time zone of a name, or of a number of hours ahead of UTC."""
    return ZoneInfo(clock) if isinstance(clock, str) else timezone(timedelta(hours=clock))


def _known_zone(value: Any) -> Any:
    try:
        if isinstance(value, bool) or (not isinstance(value, str) and not -12 <= value <= 14):
            raise ValueError
        zone_of(value)
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError(
            f'{value!r} is not a time zone. Give "UTC", a name such as "Europe/Berlin" for a clock with summer time, '
            "or the hours ahead of UTC as a number, such as 1"
        ) from None
    return value


TimeZone = Annotated[float | str, BeforeValidator(_known_zone)]
