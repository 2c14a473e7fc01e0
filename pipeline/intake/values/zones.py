"""Time zones as files name them, and their rules. Sheets and loggers both take those from `zoneinfo`."""

import re
from bisect import bisect_left
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo

from pipeline.intake.problems import AmbiguousCellError, CellError

Clock = int | str  # seconds east of UTC, or a zone's name

_OFFSET = r"z|(?:utc|gmt)(?: ?[+-]\d{1,2}(?::?\d\d)?)?|[+-]\d{1,2}(?::?\d\d)?"
_ABBREVIATION = r"[aecmphn][sd]t|ak[sd]t|a[ecw][sd]t|nz[sd]t|[cew]es?t|[bijkgl]st|msk|sast|ict|brt|cl[s]?t"
_NAME = r"(?:africa|america|antarctica|asia|atlantic|australia|europe|indian|pacific|etc|us|canada)/[\w/+-]+"
ZONE = rf"(?:(?:{_ABBREVIATION})(?:/(?:{_ABBREVIATION}))?|{_NAME}|(?:utc|gmt)(?: ?[+-]\d{{1,2}}(?::?\d\d)?)?)"
_IN_A_HEADER = re.compile(
    rf"(?<![a-z]){ZONE}(?![a-z])|(?<=[(\[])(?:(?-i:[A-Z]{{1,4}}T)|[+-]\d\d:?\d\d|[a-z ]+ time|local|z)(?=[)\]])",
    re.IGNORECASE,
)
_PLANT_TIME = ("", "local", "local time", "plant", "plant time")
_YEARS = range(2005, 2036)


def is_zone(text: str) -> bool:
    return bool(re.fullmatch(rf"{ZONE}|[+-]\d\d:\d\d", text.strip("()[] "), re.IGNORECASE))


@lru_cache(maxsize=2**14)
def split_zone(header: str) -> tuple[str, str]:
    """Return a header without the zone that it names, and that zone."""
    found = _IN_A_HEADER.search(header)
    return (header.replace(found[0], "", 1), found[0]) if found else (header, "")


def offset_s(text: str) -> int:
    """`Z`, `GMT-04:00` or `+0100` as seconds east of UTC."""
    match = re.search(r"([+-])(\d{1,2}?):?(\d\d)?$", text)
    seconds = int(match[2]) * 3600 + int(match[3] or "0") * 60 if match else 0
    if seconds > 14 * 3600:
        raise CellError("has an offset that no time zone has. Write it as in -05:00")
    return -seconds if match and match[1] == "-" else seconds


@cache
def _abbreviations(zone: ZoneInfo) -> dict[str, int]:
    moments = [datetime(year, month, 15, tzinfo=zone) for year in _YEARS for month in (1, 7)]
    found = {
        (moment.tzname() or "").lower(): int((moment.utcoffset() or timedelta()).total_seconds()) for moment in moments
    }
    return found | {"lst": standard_offset_s(zone, datetime.now(UTC))}


def standard_offset_s(zone: ZoneInfo, now: datetime) -> int:
    local = now.astimezone(zone)
    return int(((local.utcoffset() or timedelta()) - (local.dst() or timedelta())).total_seconds())


def clock_named(text: str, plant: ZoneInfo) -> Clock | None:
    """Return the clock that a text names, or None where it only says that the time is local.

    `CST` is six hours behind UTC in July too.
    """
    name = text.strip("()[] ").lower()
    abbreviations = _abbreviations(plant)
    if name in _PLANT_TIME or name == "n":  # a dataTaker logger writes `n` where it has been given no zone
        return None
    if re.fullmatch(rf"{_OFFSET}|\d{{1,2}}", name) and not re.fullmatch(r"[+-]\d{3}", name):
        return offset_s(f"+{name}" if name.isdigit() else name)
    if all(part in abbreviations for part in name.split("/")):
        return plant.key if "/" in name else abbreviations[name]
    try:
        if re.fullmatch(_NAME, name):
            return ZoneInfo(text.strip("()[] ")).key
    except (KeyError, ValueError, OSError):
        pass
    raise AmbiguousCellError(f"is no zone of the plant's, {plant.key}. Write it as an offset, such as UTC-05:00")


def as_tzinfo(clock: Clock) -> tzinfo:
    return timezone(timedelta(seconds=clock)) if isinstance(clock, int) else ZoneInfo(clock)


def offset_at_s(zone: str, utc_s: int) -> int:
    local = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=utc_s)).astimezone(ZoneInfo(zone))
    return int((local.utcoffset() or timedelta()).total_seconds())


@cache
def clock_changes(zone: str, year: int) -> list[tuple[int, int, int]]:
    """Return each change in a UTC year: its second, and the offsets before and after it."""
    first_s, next_s = (int(datetime(that_year, 1, 1, tzinfo=UTC).timestamp()) for that_year in (year, year + 1))
    found = []
    for day_s in range(first_s, next_s, 86_400):
        if (before := offset_at_s(zone, day_s)) != (after := offset_at_s(zone, day_s + 86_400)):
            into_day_s = bisect_left(
                range(86_401), True, key=lambda second: offset_at_s(zone, day_s + second) != before
            )
            found.append((day_s + into_day_s, before, after))
    return found
