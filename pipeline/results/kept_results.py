"""The results that this process keeps from one command or request to the next."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from pipeline.log.log import Log
from pipeline.results.plant_results import PlantResults
from pipeline.results.projections import fingerprint_of_windows, stored_windows
from pipeline.settings.plant import Settings

MOST_KEPT = 3


class _Kept(NamedTuple):
    results: PlantResults
    fingerprint_of_windows: int | None


_KEPT: dict[tuple[Path, str, date], _Kept] = {}  # the one that was used last comes last


def kept_results(log: Log, settings_text: str, settings: Settings) -> PlantResults:
    """Return the results of a log's present state. Each day has new ones, so that the memo does not grow for ever."""
    key = (log.plant, settings_text, settings.today())
    kept = _KEPT.pop(key, None)
    fingerprint = fingerprint_of_windows(log)
    if kept is None:
        results = PlantResults(log, log.state, settings, stored_windows(log))
    else:
        results = kept.results
        results.follow(log, None if fingerprint == kept.fingerprint_of_windows else stored_windows(log))
    _KEPT[key] = _Kept(results, fingerprint)
    for old_key in list(_KEPT):
        if old_key[2] != key[2] and old_key[0] == log.plant:
            _KEPT.pop(old_key, None)
    for old_key in list(_KEPT)[:-MOST_KEPT]:
        _KEPT.pop(old_key, None)
    return results


def forget_kept_results(plant: Path) -> None:
    for key in list(_KEPT):
        if key[0] == plant:
            _KEPT.pop(key, None)
