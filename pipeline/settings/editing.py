"""Writes to plant.toml. Its comments and order are kept, and nothing is saved that could not be read back."""

from pathlib import Path
from typing import Any

import tomlkit

from pipeline.base.files import replaced
from pipeline.settings.load import FILE_NAME, checked_settings


def save_settings(folder: Path, text: str) -> None:
    checked_settings(text)
    with replaced(folder / FILE_NAME) as draft:
        draft.write_text(text, encoding="utf-8")


def inline(value: Any) -> Any:
    """A value that stands on one line."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: inline(each) for key, each in value.items()})
        return table
    if isinstance(value, list):
        items = tomlkit.array()
        items.extend(inline(each) for each in value)
        return items
    return value


def layout_text(layout: dict[str, Any]) -> str:
    def lines(table: dict[str, Any], *but: str) -> str:
        return tomlkit.dumps({key: inline(value) for key, value in table.items() if key not in but})

    tables = (
        f"\n[[layouts.tables]]\n{lines(table, 'columns')}[layouts.tables.columns]\n{lines(table['columns'])}"
        for table in layout["tables"]
    )
    return f"[[layouts]]\n{lines(layout, 'tables')}{''.join(tables)}"
