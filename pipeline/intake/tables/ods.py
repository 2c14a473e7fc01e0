"""Worksheets of an OpenDocument spreadsheet. No library streams one with its merges and strikes."""

import re
import zipfile
from datetime import datetime, timedelta
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from pipeline.intake.problems import RefusedError
from pipeline.intake.tables.table import MAX_CELLS, Merge, Table
from pipeline.intake.tables.worksheet import (
    TOO_LARGE,
    Worksheet,
    WorksheetCell,
    damage_is_a_refusal,
    require_unpackable,
    text_of,
)


def ods_sheets(path: Path) -> list[Table]:
    with damage_is_a_refusal(), zipfile.ZipFile(path) as archive:
        require_unpackable(archive)
        reader = _Reader()
        with archive.open("content.xml") as xml:
            for _, element in iterparse(xml):
                reader.take(element)
        return reader.sheets


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_name(name): value for name, value in element.attrib.items()}


class _Reader:
    def __init__(self) -> None:
        self.sheets: list[Table] = []
        self._styles: dict[str, dict[str, str]] = {}
        self._cell_count = 0
        self._start_sheet()

    def _start_sheet(self) -> None:
        self._line = 0
        self._lines = list[tuple[int, list[WorksheetCell]]]()
        self._merges = list[Merge]()
        self._hidden_lines = list[int]()

    def take(self, element: Element) -> None:
        tag = _name(element.tag)
        attributes = _attributes(element)
        if tag == "style":
            self._styles[attributes.get("name", "")] = {
                name: value for part in element for name, value in _attributes(part).items()
            }
        elif tag == "table-row":
            self._row(element, attributes)
            element.clear()
        elif tag == "table":
            hidden = self._styles.get(attributes.get("style-name", ""), {}).get("display") == "false"
            self.sheets.append(
                Worksheet(attributes["name"], self._lines.copy, self._merges, hidden, self._hidden_lines)
            )
            self._start_sheet()

    def _row(self, element: Element, attributes: dict[str, str]) -> None:
        cells = list[WorksheetCell]()
        column = 0
        first = self._line + 1
        self._line += int(attributes.get("number-rows-repeated", 1))
        for child in element:
            of = _attributes(child)
            repeats = int(of.get("number-columns-repeated", 1))
            if _name(child.tag) == "table-cell" and (cell := self._cell(child, of)).text:
                self._cell_count += (column + repeats - len(cells)) * (self._line - first + 1)
                if self._cell_count > MAX_CELLS:
                    raise RefusedError(f"the workbook has more than {MAX_CELLS:,} cells. {TOO_LARGE}")
                cells += [WorksheetCell("")] * (column - len(cells)) + [cell] * repeats
                down, across = (int(of.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
                if down * across > 1:
                    self._merges.append(Merge(first, first + down - 1, column, column + across - 1))
            column += repeats
        for line in range(first, self._line + 1) if cells else ():
            self._lines.append((line, cells))
            if attributes.get("visibility", "visible") != "visible":
                self._hidden_lines.append(line)

    def _cell(self, element: Element, attributes: dict[str, str]) -> WorksheetCell:
        shown = " ".join("".join(part.itertext()) for part in element if _name(part.tag) == "p")
        struck = self._styles.get(attributes.get("style-name", ""), {}).get("text-line-through-style", "none") != "none"
        value: object = shown
        if "date-value" in attributes:
            value = datetime.fromisoformat(attributes["date-value"])
        elif clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", attributes.get("time-value", "")):
            value = timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=float(clock[3]))
        elif "value" in attributes and attributes.get("value-type") not in ("error", "string"):
            value = float(attributes["value"])
        elif (
            "formula" in attributes
            and "value-type" not in attributes
            and not any(_name(part.tag) == "p" for part in element)
        ):
            return WorksheetCell("=", uncalculated=True)
        number_format = "h" if ":" in shown else ""
        if attributes.get("value-type") == "percentage":
            number_format = "%"
        if isinstance(value, float) and shown.startswith(("<", ">", "≤", "≥")):
            number_format = f'"{shown[0]}"0'
        return WorksheetCell(text_of(value, number_format), struck)
