"""The books that this process keeps from one command or request to the next."""

from datetime import date
from pathlib import Path

from pipeline.log.log import Log
from pipeline.results.plant_results import Book
from pipeline.results.projections import stored_windows
from pipeline.settings.plant import Settings

MOST_KEPT = 3
_KEPT: dict[tuple[Path, str, date], Book] = {}  # the one that was used last comes last


def kept_book(log: Log, settings_text: str, settings: Settings) -> Book:
    """Return the book of a log's present state. Each day has a new one, so that the memo does not grow for ever."""
    key = (log.plant, settings_text, settings.today())
    book = _KEPT.pop(key, None)
    if book is None:
        book = Book(log, log.state, settings, stored_windows(log))
    else:
        book.follow(log, stored_windows(log))
    _KEPT[key] = book
    for old_key in list(_KEPT):
        if old_key[2] != key[2] and old_key[0] == log.plant:
            _KEPT.pop(old_key, None)
    for old_key in list(_KEPT)[:-MOST_KEPT]:
        _KEPT.pop(old_key, None)
    return book


def forget_the_books(plant: Path) -> None:
    for key in list(_KEPT):
        if key[0] == plant:
            _KEPT.pop(key, None)
