"""The blank workbook, with a plant's own ids and units."""

from itertools import count
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import xlsxwriter

from pipeline.intake.sheets.kinds import Column, Kind, kinds_of
from pipeline.intake.values.spelling import FAMILIES, squash
from pipeline.settings.load import current_settings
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
    "lb_per_ton": "lb/ton",
    "dscf_per_hour": "dscf/h",
    "mg_per_nm3": "mg/Nm³",
    "mg_per_ml": "mg/ml",
}
_METRIC_LABELS = {
    "short_tons_per_hour": "tonnes/h",
    "short_tons": "tonnes",
    "lb_per_hour": "kg/h",
    "lb_per_ton": "kg/Mg",
    "dscf_per_hour": "dscm/h",
    "ft3": "m³",
    "ft2": "m²",
    "cfm": "L/min",
    "f": "°C",
    "inhg": "kPa",
    "inh2o": "mmH2O",
    "in": "mm",
}
_INSTRUCTIONS = (
    "How to use this workbook",
    "Each tab is one kind of sheet. Fill in the tabs that you need, and leave the others empty.",
    "A month needs Runs, Cassettes, Lab results, Lab QC and Production, and the logger's own file.",
    "Stack results and Calibrations are needed whenever there is a new test or check.",
    "Type below the header, in the unit that it names. Times are on the plant's own clock.",
    "Copy the workbook to the inbox as often as you like. Rows that potwatch already has are counted once.",
    "To correct a row, change it and send the workbook again. potwatch shows what changed, and asks you to accept it.",
    "After the plant's lines, instruments or units change, the command “potwatch workbook” writes a fresh one.",
)
_HELP_LINE = "The next row is an example and is not read. Type below the header. Light columns may stay blank."
_HEADER = {"bold": True, "text_wrap": True, "valign": "top", "bottom": 1}
_NEEDED_HEADER = _HEADER | {"bg_color": "#17405c", "font_color": "white"}
_OPTIONAL_HEADER = _HEADER | {"bg_color": "#dce6ed"}
_CAPITALS = {"id": "ID", "dh": "ΔH", "o2": "O2", "co2": "CO2"}
_NUMBER_FORMATS = {"id": "@", "date": "yyyy-mm-dd", "month": "yyyy-mm", "time": "yyyy-mm-dd hh:mm"}


def blank_sheets(settings: Settings) -> dict[str, tuple[str, tuple[Column, ...]]]:
    """Return each kind's title and columns."""
    others = len(settings.pollutants) > 1
    tabs = {kind.name: (kind.title, _blank_columns(kind, others=others)) for kind in kinds_of(settings)}
    return tabs | {"readings": ("Readings", _READINGS)}


def write_fresh_workbook(folder: Path) -> Path:
    _, settings = current_settings(folder)
    path = folder / "sheets" / "workbook.xlsx"
    numbers = count(2)
    while path.exists():
        path = path.with_name(f"workbook-{next(numbers)}.xlsx")
    path.parent.mkdir(exist_ok=True)
    _write_workbook(path, dict(blank_sheets(settings).values()), settings)
    return path


def _unit(column: Column, settings: Settings) -> str:
    metric = settings.units.metric and _METRIC_LABELS.get(column.unit or "")
    return metric or _UNIT_LABELS.get(column.unit or "", column.unit or "")


def _header(column: Column, settings: Settings) -> str:
    words = " ".join(_CAPITALS.get(word, word) for word in column.stem.split("_"))
    return words[0].upper() + words[1:] + (f" ({_unit(column, settings)})" if column.unit else "")


def _example(column: Column, settings: Settings) -> str | float:
    ids = _ids(settings) | {
        "source": [source.id for source in settings.sources if source.is_furnace == (column.example == "BF1")]
    }
    if column.example != "" and (known_ids := ids.get("meter_id" if "meterid" in column.aliases else column.name)):
        return known_ids[0]
    if isinstance(column.example, str) or not column.unit:
        return column.example
    factor, offset = FAMILIES[column.unit][squash(_unit(column, settings))]
    return float(f"{(column.example - offset) / factor:.5g}")


def _ids(settings: Settings) -> dict[str, list[str]]:
    return {
        "source": [source.id for source in settings.sources],
        "device": [device for source in settings.sources for device in source.devices_ever],
        "instrument": [instrument.id for instrument in settings.instruments],
        "meter_id": [instrument.id for instrument in settings.instruments if instrument.kind == "gas_meter"],
        "pollutant": settings.pollutants,
        "sensor": [sensor.id for sensor in settings.sensors],
    }


def _write_workbook(path: Path, tabs: dict[str, tuple[Column, ...]], settings: Settings) -> None:
    text_stays_text = {"strings_to_formulas": False, "strings_to_urls": False}
    with path.open("wb") as file, xlsxwriter.Workbook(file, text_stays_text) as workbook:
        instructions = workbook.add_worksheet("Instructions")
        instructions.set_column(0, 0, 110)
        instructions.write(0, 0, _INSTRUCTIONS[0], workbook.add_format(_NEEDED_HEADER))
        instructions.write_column(1, 0, _INSTRUCTIONS[1:])
        sheets = [workbook.add_worksheet(title) for title in tabs]
        ranges = _write_the_lists(workbook.add_worksheet("Lists"), settings)
        for sheet, columns in zip(sheets, tabs.values(), strict=True):
            _write_a_tab(workbook, sheet, columns, ranges, settings)


def _write_the_lists(sheet: Any, settings: Settings) -> dict[str, str]:
    """Write the plant's ids on a hidden tab, for the drop-down lists. Return the range of each column's list."""
    ranges = {}
    for position, (name, ids) in enumerate(_ids(settings).items()):
        sheet.write_column(0, position, ids)
        letter = ascii_uppercase[position]
        ranges[name] = f"=Lists!${letter}$1:${letter}${max(len(ids), 1)}"
    sheet.hide()
    return ranges


def _write_a_tab(
    workbook: Any, sheet: Any, columns: tuple[Column, ...], ranges: dict[str, str], settings: Settings
) -> None:
    example_look = workbook.add_format({"italic": True, "font_color": "#66707a", "align": "left"})
    sheet.write(0, 0, _HELP_LINE, example_look)
    sheet.set_row(HEADER_ROW, 32)
    sheet.freeze_panes(HEADER_ROW + 1, 0)
    locked = {"validate": "custom", "value": "=FALSE", "error_message": "This is the example. Type below the header."}
    sheet.data_validation(1, 0, 1, len(columns) - 1, locked)

    for position, column in enumerate(columns):
        cell_look = workbook.add_format({"num_format": _NUMBER_FORMATS.get(column.type, "General")})
        may_stay_blank = column.optional and column.name != "fluoride_lb_per_hour"
        header_look = workbook.add_format(_OPTIONAL_HEADER if may_stay_blank else _NEEDED_HEADER)
        sheet.set_column(position, position, 18, cell_look)
        sheet.write(1, position, _example(column, settings), example_look)
        sheet.write(HEADER_ROW, position, _header(column, settings), header_look)
        choices = list(column.words) or ranges.get(column.name)
        if choices:
            rule = {"validate": "list", "source": choices, "show_error": bool(column.words)}
            sheet.data_validation(HEADER_ROW + 1, position, ROWS, position, rule)


def _blank_columns(kind: Kind, *, others: bool) -> tuple[Column, ...]:
    """Return the columns of a blank sheet. Those for other pollutants are there only if the plant has any."""
    return tuple(
        column for column in kind.columns if not column.is_stored_only_if_given or (others and column.of_others)
    )
