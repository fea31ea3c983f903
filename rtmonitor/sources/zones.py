"""Time zones by name, and that of this computer."""

import functools
import os
import warnings
import zoneinfo
from contextlib import suppress
from datetime import UTC, datetime, timedelta


def zone_named(name: str | None) -> zoneinfo.ZoneInfo | None:
    with suppress(KeyError, ValueError, OSError):
        return zoneinfo.ZoneInfo(name) if name else None
    return None


def computer_zone() -> str | None:
    """The IANA name of this computer's time zone, if it has one."""
    return _computer_zone(os.environ.get("TZ"))


@functools.cache
def _computer_zone(_variable: str | None) -> str | None:
    """The argument only renews the cache when TZ changes."""
    import tzlocal

    with warnings.catch_warnings(action="ignore"), suppress(LookupError, ValueError, OSError):
        tzlocal.reload_localzone()
        zone, now = zone_named(tzlocal.get_localzone_name()), datetime.now(UTC)
        # With a TZ that spells out its own rules, tzlocal answers with the system's zone.
        seasons = (now, now + timedelta(days=182))
        if zone and all(
            each.astimezone(zone).utcoffset() == each.astimezone().utcoffset() for each in seasons
        ):
            return zone.key
    return None
