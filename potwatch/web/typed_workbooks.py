"""Keeps what was typed as a small workbook, which is taken and archived like any other file, and reads one back."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import openpyxl
import xlsxwriter

from pipeline.intake.layouts.applying import TYPED_TAB
from pipeline.intake.problems import CellError, Problem, quoted
from pipeline.intake.sheets.run_names import name_of_stack_run
from pipeline.intake.tables.opening import open_tables
from pipeline.recording.layout_trials import problems_in_a_plain_file
from pipeline.settings.plant import Settings
from potwatch.web.typed_forms import UNITS, Section, TypedField, TypedForm
from potwatch.web.typed_values import DOUBTS, DoubtError, Mean, TypedReader

MOST_ROWS = 1000
COLUMN_CHARACTERS = 20
Cells = dict[str, str | float]  # one row of a tab, by header
_ROW_FIELD = re.compile(r"(.+)-(\d{1,4})-(\w+)")


@dataclass
class TypedEntry:
    """What stands in a typing page's fields, as text."""

    once: dict[str, str] = field(default_factory=dict)
    rows: dict[str, list[dict[str, str]]] = field(default_factory=dict)  # by section
    units: dict[str, str] = field(default_factory=dict)  # by quantity

    @classmethod
    def of(cls, sent: Mapping[str, str]) -> "TypedEntry":
        entry = cls()
        for name, text in sent.items():
            in_a_row = _ROW_FIELD.fullmatch(name)
            if name.startswith("unit-") and text in UNITS.get(name.removeprefix("unit-"), ()):
                entry.units[name.removeprefix("unit-")] = text
            elif in_a_row and int(in_a_row[2]) < MOST_ROWS:
                rows = entry.rows.setdefault(in_a_row[1], [])
                rows.extend({} for _ in range(int(in_a_row[2]) + 1 - len(rows)))
                rows[int(in_a_row[2])][in_a_row[3]] = text.strip()
            else:
                entry.once[name] = text.strip()
        return entry

    def unit_of(self, quantity: str, settings: Settings) -> str:
        return self.units.get(quantity) or UNITS[quantity][settings.units.metric]


def write_workbook(path: Path, tabs: dict[str, list[Cells]]) -> None:
    """Numbers go into number cells, which no decimal mark can change, and every text stays a text."""
    with xlsxwriter.Workbook(path) as workbook:
        for key, rows in tabs.items():
            sheet = workbook.add_worksheet(TYPED_TAB + key)
            headers = list(dict.fromkeys(header for row in rows for header in row))
            sheet.set_column(0, len(headers), COLUMN_CHARACTERS)
            header_row: Cells = {header: header for header in headers}
            for line, row in enumerate([header_row, *rows]):
                for header, value in row.items():
                    write = sheet.write_string if isinstance(value, str) else sheet.write_number
                    write(line, headers.index(header), value)
                    if isinstance(value, Mean):
                        sheet.write_comment(line, headers.index(header), value.readings)


class Transcript:
    """An entry as the tabs of a workbook. `errors` are by the name of the field that each is about."""

    def __init__(self, form: TypedForm, entry: TypedEntry, settings: Settings) -> None:
        self.tabs: dict[str, list[Cells]] = {}
        self.errors: dict[str, str] = {}
        self.doubts = [key for key in DOUBTS if entry.once.get(key)]
        self.values: dict[str, str | float] = {}  # of the fields that are asked once
        self._form = form
        self._entry = entry
        self._settings = settings
        self._reader = TypedReader(settings, entry.once)
        self._row_numbers: dict[str, list[int]] = {}  # by section: which row of the page each row of the tab is
        self._reader.learn_dates([row.get("date", "") for rows in entry.rows.values() for row in rows])
        for section in form.sections:
            self._add(section)
        self._add_up_own_meters()
        if not (self.tabs or self.errors):
            self.errors[""] = "Nothing is filled in."

    def _add(self, section: Section) -> None:
        once = self._read(section.fields, self._entry.once, "")
        self.values |= once
        if "start" in once and "source" in once and "run_id" not in once:
            self.values["run_id"] = once["run_id"] = f"{once['source']} {str(once['start'])[:10]}"
        carried = {name: self.values[name] for name in section.carried if name in self.values}
        shared = carried | section.fixed | self._with_headers(section.fields, once)
        if not section.columns:
            has_a_figure = any(isinstance(value, float) for value in once.values())
            self.tabs |= {section.key: [shared]} if has_a_figure or not section.is_optional else {}
            return
        for number, texts in enumerate(self._entry.rows.get(section.key, [])):
            if self._is_filled(section, texts):
                typed_row = self._read(section.columns, texts, f"{section.key}-{number}-", f", row {number + 1}")
                self._name_a_stack_run(typed_row)
                if section.keeps_empty_columns:
                    typed_row = {
                        typed_field.name: typed_row.get(typed_field.name, "") for typed_field in section.columns
                    }
                self.tabs.setdefault(section.key, []).append(shared | self._with_headers(section.columns, typed_row))
                self._row_numbers.setdefault(section.key, []).append(number)
        if section.key not in self.tabs and not section.is_optional:
            self.errors[f"{section.key}-0-{section.columns[0].name}"] = f"{section.title}: fill in at least one row."

    def _add_up_own_meters(self) -> None:
        """Where each cassette has its own gas meter, the run's readings are the sums of theirs."""
        cassettes = self.tabs.get("cassettes", [])
        unit = self._entry.unit_of("Gas volume", self._settings)
        for header in (f"meter_start ({unit})", f"meter_end ({unit})"):
            cells = [cassette.get(f"own_{header}") for cassette in cassettes]
            if readings := [cell for cell in cells if isinstance(cell, float)]:
                self.tabs["run"][0][header] = sum(readings)
        if meters := [cassette["own_meter_id"] for cassette in cassettes if cassette.get("own_meter_id")]:
            self.tabs["run"][0]["meter_id"] = meters[0]

    def _is_filled(self, section: Section, texts: dict[str, str]) -> bool:
        """Return whether a row counts. A cassette that is only named was hung all the same."""
        telling = [
            typed_field for typed_field in section.columns if not typed_field.is_printed or section.key == "cassettes"
        ]
        return any(texts.get(typed_field.name) for typed_field in telling)

    def _name_a_stack_run(self, row: Cells) -> None:
        """Give a tester's `Run 2` the name that it would get from the tester's own file."""
        label = str(row.get("run_id", ""))
        if "device" in self.values and "date" in row and not label.startswith(str(self.values["device"])):
            known = {"pollutant": "tf"} | self.values | row | {"run_label": label}
            row["run_id"] = name_of_stack_run(known) or label

    def _read(self, fields: tuple[TypedField, ...], texts: dict[str, str], prefix: str, place: str = "") -> Cells:
        values: Cells = {}
        for typed_field in fields:
            text = texts.get(typed_field.name, "")
            try:
                if text:
                    values[typed_field.name] = self._reader.value(typed_field, text)
                elif typed_field.required:
                    self.errors[prefix + typed_field.name] = f"{typed_field.label}{place}: fill this in."
            except CellError as error:
                self.errors[prefix + typed_field.name] = f"{typed_field.label}{place}: {quoted(text)} {error}."
                if isinstance(error, DoubtError) and error.doubt not in self.doubts:
                    self.doubts.append(error.doubt)
        return values

    def _with_headers(self, fields: tuple[TypedField, ...], values: Cells) -> Cells:
        cells = {}
        for typed_field in (given for given in fields if given.name in values):
            unit = (
                self._entry.unit_of(typed_field.quantity, self._settings) if typed_field.quantity else typed_field.unit
            )
            cells[f"{typed_field.name} ({unit})" if unit else typed_field.name] = values[typed_field.name]
        return cells

    def write(self, path: Path) -> None:
        """Write the workbook, and add to `errors` whatever the gates will find in it."""
        write_workbook(path, self.tabs)
        for problem in problems_in_a_plain_file(path, self._settings):
            name, label = self._field_of(problem)
            value = f"{quoted(problem.value)} " if problem.value else ""
            self.errors.setdefault(name, f"{label}{value}{problem.cause}.")

    def _field_of(self, problem: Problem) -> tuple[str, str]:
        """Return the name of the field that a problem is about, and its label with a colon."""
        key = (problem.sheet or "").removeprefix(TYPED_TAB)
        column = problem.column or ""
        for section in self._form.sections:
            numbers = self._row_numbers.get(key, [])
            for typed_field in (
                section.columns if section.key == key and 1 < (problem.line or 0) <= len(numbers) + 1 else ()
            ):
                if column.startswith(typed_field.name):
                    return f"{key}-{numbers[(problem.line or 0) - 2]}-{typed_field.name}", f"{typed_field.label}: "
            for typed_field in section.fields:
                if column.startswith(typed_field.name):
                    return typed_field.name, f"{typed_field.label}: "
        return column, f"{column.replace('_', ' ').capitalize()}: " if column else ""


def read_back(path: Path, form: TypedForm) -> TypedEntry:
    """Return the entry that a typed workbook was made from."""
    entry = TypedEntry()
    with open_tables(path, None) as tables:
        tabs = {table.sheet: list(table.rows()) for table in tables}
    cells = (cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row)
    readings = {(cell.parent.title, cell.row, cell.column): cell.comment.text for cell in cells if cell.comment}
    for section in form.sections:
        rows = tabs.get(TYPED_TAB + section.key, [])
        quantities = {typed_field.name: typed_field.quantity for typed_field in (*section.fields, *section.columns)}
        asked_once = (*section.carried, *(typed_field.name for typed_field in section.fields))
        for row in rows[1:]:
            texts = {}
            for column, (header, cell) in enumerate(zip(rows[0].cells, row.cells, strict=False), 1):
                text = readings.get((TYPED_TAB + section.key, row.line, column), cell)
                name, _, unit = header.removesuffix(")").partition(" (")
                texts[name] = text.rstrip("0").rstrip(".") if text.startswith("<") else str(text)
                if quantities.get(name):
                    entry.units[quantities[name]] = unit
            entry.once |= {name: texts[name] for name in asked_once if name in texts}
            if section.columns:
                entry.rows.setdefault(section.key, []).append(texts)
    return entry
