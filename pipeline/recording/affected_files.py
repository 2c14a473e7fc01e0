"""Tells which of the files that were taken a change to plant.toml can make read otherwise."""

from collections.abc import Mapping
from pathlib import Path

from pipeline.events.facts import READINGS
from pipeline.events.files import TableReport
from pipeline.intake.layouts.applying import layouts_of
from pipeline.intake.layouts.form import Form
from pipeline.intake.problems import RefusedError
from pipeline.intake.tables.opening import open_tables
from pipeline.log.archive import original_of
from pipeline.log.log import Log
from pipeline.settings.layout import Layout
from pipeline.settings.plant import Settings

OF_EVERY_FILE = ("date_order", "decimal_mark", "code_page")
MAPPINGS = ("columns", "ids", "codes")
HOW_FILES_ARE_READ = (*OF_EVERY_FILE, *MAPPINGS, "tons", "quality", "layouts")
OF_A_SENSOR = ("date_order", "quality")


def files_read_otherwise(log: Log, before: Settings, after: Settings) -> dict[str, str]:
    """Return the names, by their hashes, of the files that the change may bear on.

    A logger's files are long, so they are named only when the change can reach them.
    """
    changed = {key for key in HOW_FILES_ARE_READ if getattr(before, key) != getattr(after, key)}
    sensors = _sensors_changed(before, after)
    if not changed and not sensors:
        return {}
    layouts = _layouts_changed(before, after)
    logger_layouts = [layout for layout in layouts if not layout.tables]
    words = [word for key in MAPPINGS for word in _keys_changed(getattr(before, key), getattr(after, key))]

    names = {}
    for sha256, takings in log.state.files.items():
        tables = [table for taking in takings for table in taking.payload.tables]
        has_sheets = any(table.kind != READINGS for table in tables)
        original = original_of(log.plant, takings[0])
        if _is_reached(tables, changed, sensors) or _bears_on(
            original, layouts if has_sheets else logger_layouts, words, after, takings[0].payload.name
        ):
            names[sha256] = log.state.file_names[sha256]
    return names


def _is_reached(tables: list[TableReport], changed_keys: set[str], changed_sensors: set[str]) -> bool:
    """Return whether a change bears on any file that has such tables, whatever is in them."""
    sensors = {sensor for table in tables if table.kind == READINGS for sensor in table.units}
    if changed_keys.intersection(OF_EVERY_FILE) or sensors & changed_sensors:
        return True
    if sensors and "quality" in changed_keys:
        return True
    has_sheets = any(table.kind != READINGS for table in tables)
    return has_sheets and bool(changed_keys & {*MAPPINGS, "tons", "quality"})


def _layouts_changed(before: Settings, after: Settings) -> list[Layout]:
    removed = [layout for layout in before.layouts if layout not in after.layouts]
    added = [layout for layout in after.layouts if layout not in before.layouts]
    return removed + added


def _sensors_changed(before: Settings, after: Settings) -> set[str]:
    earlier = {instrument.id: instrument for instrument in before.instruments}
    changed = set()
    for instrument in after.instruments:
        as_it_was = earlier.get(instrument.id, instrument)
        if any(getattr(as_it_was, key) != getattr(instrument, key) for key in OF_A_SENSOR):
            changed.add(instrument.id)
    return changed


def _keys_changed(before: Mapping[str, object], after: Mapping[str, object]) -> list[str]:
    return [key for key in before.keys() | after.keys() if before.get(key) != after.get(key)]


def _bears_on(path: Path, layouts: list[Layout], words: list[str], settings: Settings, name: str) -> bool:
    """Return whether one of the layouts claims a file, or one of the words stands near its top."""
    if not layouts and not words:
        return False

    try:
        with open_tables(path, settings.code_page) as tables:
            form = Form(name, tables, settings)
            has_a_word = any(page.has(word) for page in form.pages for word in words)
            return has_a_word or bool(layouts_of(form, tuple(layouts)))
    except (RefusedError, OSError):
        return True
