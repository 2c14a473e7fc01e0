"""Writes to plant.toml. Its comments and order are kept, and nothing is saved that could not be read back."""

from pathlib import Path
from typing import Any

import tomlkit

from pipeline.base.errors import SettingsError
from pipeline.base.files import replaced
from pipeline.settings.load import FILE_NAME, checked_settings, parse_document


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


def with_layout(settings_text: str, text: str) -> str:
    """The settings with a layout added, in place of any that has its name."""
    new = parse_document(text)
    if set(new) != {"layouts"} or not isinstance(new["layouts"], list) or len(new["layouts"]) != 1:
        raise SettingsError("A layout's text must hold one [[layouts]], and nothing else.")
    document = tomlkit.parse(settings_text)
    own = document.get("layouts", [])
    for position in reversed([n for n, each in enumerate(own) if each["name"] == new["layouts"][0].get("name")]):
        del own[position]
    return f"{tomlkit.dumps(document).rstrip()}\n\n{text}"
