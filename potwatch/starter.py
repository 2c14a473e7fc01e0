"""What `potwatch init` writes: a commented plant.toml, and blank sheets."""

from importlib.resources import files
from pathlib import Path

import xlsxwriter

from pipeline.intake.sheets.kinds import KINDS, Column
from pipeline.settings.load import FILE_NAME, parse_settings, read_settings_text
from pipeline.settings.plant import Settings

HEADER_ROW = 2  # below a line of help and the example
ROWS = 5000
_READINGS = (
    Column("timestamp", "time", "2026-03-02 08:15"),
    Column("sensor", "id", "A1"),
    Column("value", "number", 251.3),
)
_UNIT_LABELS = {
    "short_tons_per_hour": "short tons/h",
    "short_tons": "short tons",
    "lb_per_hour": "lb/h",
    "ug_per_ml": "µg/ml",
    "ug": "µg",
    "ft3": "ft³",
    "ft2": "ft²",
    "f": "°F",
    "inhg": "inHg",
    "inh2o": "inH2O",
    "pct": "%",
}
_CAPITALS = {"id": "ID", "dh": "ΔH", "o2": "O2", "co2": "CO2"}
_NUMBER_FORMATS = {"id": "@", "date": "yyyy-mm-dd", "time": "yyyy-mm-dd hh:mm"}


def write_starter(folder: Path) -> list[Path]:
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    (folder / "sheets").mkdir(exist_ok=True)
    texts = {folder / FILE_NAME: (files("potwatch") / "starter.toml").read_text(encoding="utf-8")}
    sheets = {kind.name: (kind.title, kind.columns) for kind in KINDS.values()} | {"readings": ("Readings", _READINGS)}
    texts |= {
        folder / "sheets" / f"{name}.csv": ",".join(c.name for c in columns) + "\n"
        for name, (_, columns) in sheets.items()
    }
    written = [path for path in texts if not path.exists()]
    for path in written:
        path.write_text(texts[path], encoding="utf-8")
    if not (workbook := folder / "sheets" / "workbook.xlsx").exists():
        _write_workbook(workbook, dict(sheets.values()), parse_settings(read_settings_text(folder)))
        written.append(workbook)
    return written


def _header(column: Column) -> str:
    words = " ".join(_CAPITALS.get(word, word) for word in column.stem.split("_"))
    return words[0].upper() + words[1:] + (f" ({_UNIT_LABELS.get(column.unit, column.unit)})" if column.unit else "")


def _ids(settings: Settings) -> dict[str, list[str]]:
    return {
        "source": [source.id for source in settings.sources],
        "device": [device for source in settings.sources for device in source.devices_ever],
        "instrument": [instrument.id for instrument in settings.instruments],
        "meter_id": [instrument.id for instrument in settings.instruments if instrument.kind == "gas_meter"],
        "sensor": [sensor.id for sensor in settings.sensors],
    }


def _write_workbook(path: Path, sheets: dict[str, tuple[Column, ...]], settings: Settings) -> None:
    with (
        path.open("wb") as file,
        xlsxwriter.Workbook(file, {"strings_to_formulas": False, "strings_to_urls": False}) as book,
    ):
        example = book.add_format({"italic": True, "font_color": "#66707a", "align": "left"})
        header = {"bold": True, "text_wrap": True, "valign": "top", "bottom": 1}
        needed = book.add_format(header | {"bg_color": "#17405c", "font_color": "white"})
        optional = book.add_format(header | {"bg_color": "#dce6ed"})
        pages, lists, ranges = [book.add_worksheet(title) for title in sheets], book.add_worksheet("Lists"), {}
        for position, (name, ids) in enumerate(_ids(settings).items()):
            lists.write_column(0, position, ids)
            ranges[name] = f"=Lists!${'ABCDE'[position]}$1:${'ABCDE'[position]}${max(len(ids), 1)}"
        lists.hide()
        for sheet, columns in zip(pages, sheets.values(), strict=True):
            sheet.write(
                0,
                0,
                "The next row is an example and is not read. Type below the header. Light columns may stay blank.",
                example,
            )
            sheet.set_row(HEADER_ROW, 32)
            sheet.freeze_panes(HEADER_ROW + 1, 0)
            locked = {
                "validate": "custom",
                "value": "=FALSE",
                "error_message": "This is the example. Type below the header.",
            }
            sheet.data_validation(1, 0, 1, len(columns) - 1, locked)
            for position, column in enumerate(columns):
                sheet.set_column(
                    position, position, 18, book.add_format({"num_format": _NUMBER_FORMATS.get(column.type, "General")})
                )
                sheet.write(1, position, column.example, example)
                sheet.write(HEADER_ROW, position, _header(column), optional if column.optional else needed)
                if choices := list(column.words) or ranges.get(column.name):
                    rule = {"validate": "list", "source": choices, "show_error": bool(column.words)}
                    sheet.data_validation(HEADER_ROW + 1, position, ROWS, position, rule)
