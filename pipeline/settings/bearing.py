"""The settings that bear on one source's month, as plain keys and values, so that two versions can be compared."""

from typing import Any

from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.settings.plant import Settings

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
    first = month.first_day
    last = month.last_day
    if (source := settings.find_source(source_id)) is None:
        return {}
    found: dict[str, Any] = {"timezone": settings.timezone, "standard_temperature_c": settings.standard_temperature_c}
    days = [first, *(change.since for change in source.changes if first < change.since <= last)]
    for key in type(source).model_fields.keys() - _OF_DEADLINES - {"changes", "limits", "extra_limits"}:
        values = [(day, getattr(source.on(day), key)) for day in days]
        found[key] = values if any(value != values[0][1] for _, value in values) else values[0][1]
    found["first_month"] = settings.answers_for(month)
    in_force = source.limit_on(first)
    found["limits"] = in_force and (in_force.limit, in_force.roof_testing, in_force.primary_testing)
    found["extra_limits"] = [
        extra.model_copy(update={"until": min(extra.until, (month + 1).first_day)})
        for extra in source.on(first).extra_limits
        if extra.pollutant == source.pollutant and extra.since <= last and first <= extra.until
    ]
    found["averaging_groups"] = [
        (group.id, sorted(group.sources), group.rule, group.lb_per_ton)
        for group in settings.averaging_groups
        if source.id in group.sources and settings.group_start(group) <= first <= group.until
    ]
    for instrument in settings.instruments:
        if instrument.source == source.id and instrument.in_service <= last and first <= instrument.retired:
            dates = {
                "in_service": max(instrument.in_service, first),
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
