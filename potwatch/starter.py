"""What `potwatch init` writes: a commented plant.toml, and blank sheets."""

from importlib.resources import files
from pathlib import Path

from pipeline.settings.load import FILE_NAME, current_settings
from potwatch.blank_workbook import blank_sheets, write_fresh_workbook


def write_starter(folder: Path) -> list[Path]:
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    (folder / "sheets").mkdir(exist_ok=True)
    written = []

    def write(path: Path, text: str) -> None:
        if not path.exists():
            path.write_text(text, encoding="utf-8")
            written.append(path)

    write(folder / FILE_NAME, (files("potwatch") / "starter.toml").read_text(encoding="utf-8"))
    for name, (_, columns) in blank_sheets(current_settings(folder)[1]).items():
        write(folder / "sheets" / f"{name}.csv", ",".join(column.name for column in columns) + "\n")
    return written if (folder / "sheets" / "workbook.xlsx").exists() else [*written, write_fresh_workbook(folder)]
