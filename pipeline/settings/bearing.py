"""The settings that bear on one source's month, as plain keys and values, so that two versions can be compared."""

from typing import Any

from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.settings.plant import Settings
from pipeline.settings.source import Source

_OF_DEADLINES = {"planned_tests", "extra_deadlines", "quarterly_reports_from", "test_notice_days"}
_OF_FILES = {"column", "files", "date_order", "quality", "rolls_over_at"}


def _own(settings: Settings, source_id: str) -> tuple[object, ...]:
    instruments = [instrument for instrument in settings.instruments if fold(instrument.source) == fold(source_id)]
    shared = (settings.timezone, settings.standard_temperature_c, settings.first_month, settings.averaging_groups)
    return settings.find_source(source_id), instruments, shared


def may_differ(before: Settings, after: Settings, source_id: str) -> bool:
    """Return whether two versions of the settings could give a source different results in any month."""
    return before is not after and _own(before, source_id) != _own(after, source_id)


def _bearing(settings: Settings, source_id: str, month: Month) -> dict[str, Any]:
    """Return each setting that a source's month depends on, as it stands in that month."""
    source = settings.find_source(source_id)
    if source is None:
        return {}
    in_force = source.limit_on(month.first_day)
    return {
        "timezone": settings.timezone,
        "standard_temperature_c": settings.standard_temperature_c,
        **_of_the_source(source, month),
        "first_month": settings.answers_for(month),
        "limits": in_force and (in_force.limit, in_force.roof_testing, in_force.primary_testing),
        "extra_limits": _extra_limits(source, month),
        "averaging_groups": _averaging_groups(settings, source, month),
        **_instruments(settings, source, month),
    }


def _of_the_source(source: Source, month: Month) -> dict[str, Any]:
    """Return a source's own settings. One that changes within the month is given with the day of each value."""
    changed_on = [change.since for change in source.changes if month.first_day < change.since <= month.last_day]
    found = {}
    for key in type(source).model_fields.keys() - _OF_DEADLINES - {"changes", "limits", "extra_limits"}:
        values = [(day, getattr(source.on(day), key)) for day in (month.first_day, *changed_on)]
        first_value = values[0][1]
        found[key] = values if any(value != first_value for _, value in values) else first_value
    return found


def _extra_limits(source: Source, month: Month) -> list[object]:
    """Return the further limits in force. An end after the month does not bear on it, and is cut short."""
    return [
        extra.model_copy(update={"until": min(extra.until, (month + 1).first_day)})
        for extra in source.on(month.first_day).extra_limits
        if extra.pollutant == source.pollutant and extra.since <= month.last_day and month.first_day <= extra.until
    ]


def _averaging_groups(settings: Settings, source: Source, month: Month) -> list[object]:
    return [
        (group.id, sorted(group.sources), group.rule, group.lb_per_ton)
        for group in settings.averaging_groups
        if source.id in group.sources and settings.group_start(group) <= month.first_day <= group.until
    ]


def _instruments(settings: Settings, source: Source, month: Month) -> dict[str, Any]:
    """Return the source's instruments in service, with their dates cut to those that bear on the month."""
    found = {}
    for instrument in settings.instruments:
        is_in_service = instrument.in_service <= month.last_day and month.first_day <= instrument.retired
        if instrument.source == source.id and is_in_service:
            dates = {
                "in_service": max(instrument.in_service, month.first_day),
                "retired": min(instrument.retired, (month + 1).last_day),
            }
            found[f"the instrument {instrument.id}"] = instrument.model_dump(exclude=_OF_FILES) | dates
    return found


def differences(before: Settings, after: Settings, source_id: str, month: Month, *pollutants: str) -> dict[str, Any]:
    """Return the keys that bear differently on the month, each with its value before."""
    if not may_differ(before, after, source_id):
        return {}
    found: dict[str, Any] = {}
    for pollutant in pollutants or dict.fromkeys([*before.pollutants, *after.pollutants]):
        old, new = (_bearing(settings.for_pollutant(pollutant), source_id, month) for settings in (before, after))
        found |= {key: old.get(key) for key in sorted(old.keys() | new.keys()) if old.get(key) != new.get(key)}
    return found
