"""Writes to plant.toml. Its comments and order are kept, and nothing is saved that could not be read back."""

import re
from pathlib import Path
from typing import Any

import tomlkit

from pipeline.base.errors import SettingsError
from pipeline.base.files import replaced
from pipeline.settings.load import FILE_NAME, checked_settings, parse_document

_STARTS_A_LAYOUT = re.compile(r"\s*\[\[\s*layouts\s*\]\]")
_ENDS_A_LAYOUT = re.compile(r"\s*\[\[?\s*(?!layouts\s*\.)[\w.\" -]+\]\]?\s*(#.*)?$")


def save_settings(folder: Path, text: str) -> None:
    checked_settings(text)
    with replaced(folder / FILE_NAME, durable=True) as draft:
        draft.write_text(text, encoding="utf-8")


def inline(value: Any) -> Any:
    """Return a value that stands on one line."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: inline(part) for key, part in value.items()})
        return table
    if isinstance(value, list):
        items = tomlkit.array()
        items.extend(inline(item) for item in value)
        return items
    return value


def layout_text(layout: dict[str, Any]) -> str:
    def lines(table: dict[str, Any], *but: str) -> str:
        return tomlkit.dumps({key: inline(value) for key, value in table.items() if key not in but})

    tables = (
        f"\n[[layouts.tables]]\n{lines(table, 'columns')}[layouts.tables.columns]\n{lines(table['columns'])}"
        for table in layout.get("tables", ())
    )
    return f"[[layouts]]\n{lines(layout, 'tables')}{''.join(tables)}"


def with_layout(settings_text: str, text: str) -> str:
    """Return the settings with a layout added, in place of any that has its name."""
    new = parse_document(text)
    if set(new) != {"layouts"} or not isinstance(new["layouts"], list) or len(new["layouts"]) != 1:
        raise SettingsError("A layout's text must hold one [[layouts]], and nothing else.")
    return f"{without_layout(settings_text, new['layouts'][0].get('name')).rstrip()}\n\n{text}"


def without_layout(settings_text: str, name: str) -> str:
    """Return the settings without a layout. The comments that follow it belong to the next table, and stay."""
    document = parse_document(settings_text)
    names = [layout.get("name") for layout in document.get("layouts", [])]
    if name not in names:
        return settings_text
    lines = settings_text.split("\n")
    starts = [number for number, line in enumerate(lines) if _STARTS_A_LAYOUT.match(line)]
    if len(starts) == len(names):
        start = starts[names.index(name)]
        following = range(start + 1, len(lines))
        end = next((number for number in following if _ENDS_A_LAYOUT.match(lines[number])), len(lines))
        while not lines[end - 1].strip() or lines[end - 1].lstrip().startswith("#"):
            end -= 1
        return "\n".join(lines[:start] + lines[end:])
    inline_layouts: Any = tomlkit.parse(settings_text)
    del inline_layouts["layouts"][names.index(name)]
    if len(names) == 1:
        del inline_layouts["layouts"]
    return tomlkit.dumps(inline_layouts)
