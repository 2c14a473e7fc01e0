"""The results that this process keeps from one command or request to the next."""

from datetime import date
from pathlib import Path

from pipeline.log.log import Log
from pipeline.results.plant_results import PlantResults
from pipeline.results.projections import stored_windows
from pipeline.settings.plant import Settings

MOST_KEPT = 3
_KEPT: dict[tuple[Path, str, date], PlantResults] = {}  # the one that was used last comes last


def kept_results(log: Log, settings_text: str, settings: Settings) -> PlantResults:
    """Return the results of a log's present state. Each day has new ones, so that the memo does not grow for ever."""
    key = (log.plant, settings_text, settings.today())
    results = _KEPT.pop(key, None)
    if results is None:
        results = PlantResults(log, log.state, settings, stored_windows(log))
    else:
        results.follow(log, stored_windows(log))
    _KEPT[key] = results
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
