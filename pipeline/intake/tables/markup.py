"""Worksheets of the XML and HTML files that other programs export under the name .xls."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from html.parser import HTMLParser
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from pipeline.base.encoding import detect_encoding
from pipeline.intake.problems import RefusedError
from pipeline.intake.tables.table import MAX_CELLS, MAX_COLUMNS, MAX_SHEET_BYTES, Merge, Table
from pipeline.intake.tables.worksheet import TOO_LARGE, Worksheet, WorksheetCell, damage_is_a_refusal, text_of

_SPREADSHEET = "{urn:schemas-microsoft-com:office:spreadsheet}"
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|!--|html|head|meta|body|style|div|table|workbook)", re.IGNORECASE)
_ENDS_A_TITLE = ("p", "div", "br", "caption", "h1", "h2", "h3", "h4", "h5", "h6")
_NOT_SHOWN = ("style", "script", "title", "xml")
_STRIKES = ("s", "strike", "del")


def is_markup(start: str) -> bool:
    return bool(_MARKUP.match(start))


def markup_sheets(path: Path, code_page: str) -> list[Table]:
    if path.stat().st_size > MAX_SHEET_BYTES:
        raise RefusedError(f"it is a page of XML or HTML larger than {MAX_SHEET_BYTES // 2**20} MB. Export it as CSV")
    content = path.read_bytes()
    text = content.decode(detect_encoding(content, code_page), errors="replace").lstrip("\ufeff \r\n")
    with damage_is_a_refusal():
        if re.search(r"<(\w+:)?Worksheet\b", text) and _SPREADSHEET[1:-1] in text:
            return _xml_sheets(fromstring(text))
        if not re.search(r"<table\b", text, re.IGNORECASE):
            raise RefusedError("it is XML or HTML with no table in it. Export the data as CSV or xlsx")
        page = _HtmlPage()
        page.feed(text)
        page.close()
        return [page.sheet.worksheet("Page", hidden=False)]


@dataclass
class _SheetInProgress:
    """The cells of a sheet, as they are met in the file."""

    cells: dict[int, dict[int, WorksheetCell]] = field(default_factory=dict)  # by line, and then by column
    merges: list[Merge] = field(default_factory=list)
    hidden_lines: list[int] = field(default_factory=list)
    cell_count: int = 0

    def put(self, cell: WorksheetCell, place: Merge) -> None:
        row = self.cells.setdefault(place.first_line, {})
        self.cell_count += place.last_column + 1 - next(reversed(row), -1) - 1
        if self.cell_count > MAX_CELLS or place.last_column >= MAX_COLUMNS:
            raise RefusedError(f"a sheet has too many cells. {TOO_LARGE}")
        row[place.first_column] = cell
        if place.last_line > place.first_line or place.last_column > place.first_column:
            self.merges.append(place)

    def worksheet(self, name: str, *, hidden: bool) -> Worksheet:
        lines = []
        for line, row in sorted(self.cells.items()):
            lines.append((line, [row.get(column, WorksheetCell("")) for column in range(max(row) + 1)]))
        return Worksheet(name, lines.copy, self.merges, hidden, self.hidden_lines)


def _xml_sheets(workbook: Element) -> list[Table]:
    """Return the sheets of an Excel 2003 XML workbook."""
    styles = {_attribute(style, "ID"): style for style in workbook.iter(f"{_SPREADSHEET}Style")}
    sheets: list[Table] = []
    for worksheet in workbook.iter(f"{_SPREADSHEET}Worksheet"):
        sheet = _SheetInProgress()
        line = 0
        for row in worksheet.iter(f"{_SPREADSHEET}Row"):
            line = int(_attribute(row, "Index") or line + 1)
            if _attribute(row, "Hidden") == "1":
                sheet.hidden_lines.append(line)
            _put_xml_row(sheet, row, line, styles)
        hidden = any(element.text in ("SheetHidden", "SheetVeryHidden") for element in worksheet.findall("*/*"))
        sheets.append(sheet.worksheet(_attribute(worksheet, "Name"), hidden=hidden))
    return sheets


def _put_xml_row(sheet: _SheetInProgress, row: Element, line: int, styles: dict[str, Element]) -> None:
    column = 0
    for cell in row.findall(f"{_SPREADSHEET}Cell"):
        column = int(_attribute(cell, "Index") or column + 1) - 1
        last_line = line + int(_attribute(cell, "MergeDown") or 0)
        last_column = column + int(_attribute(cell, "MergeAcross") or 0)
        style = styles.get(_attribute(cell, "StyleID"))
        sheet.put(_xml_cell(cell, style), Merge(line, last_line, column, last_column))
        column = last_column + 1


def _xml_cell(cell: Element, style: Element | None) -> WorksheetCell:
    data = cell.find(f"{_SPREADSHEET}Data")
    if data is None:
        return WorksheetCell("=", uncalculated=True) if _attribute(cell, "Formula") else WorksheetCell("")
    parts_of_style = [] if style is None else list(style)
    struck = any(_attribute(part, "StrikeThrough") == "1" for part in parts_of_style)
    number_format = "".join(_attribute(part, "Format") for part in parts_of_style).replace("Percent", "0%")
    text = "".join(data.itertext())
    value: object = text
    if text and _attribute(data, "Type") == "Number":
        value = float(text)
    elif text and _attribute(data, "Type") == "DateTime":
        moment = datetime.fromisoformat(text)
        value = moment.time() if moment.year < 1900 else moment
    return WorksheetCell(text_of(value, number_format), struck)


def _attribute(element: Element, name: str) -> str:
    return element.get(f"{_SPREADSHEET}{name}") or element.get(name) or ""


class _HtmlPage(HTMLParser):
    """Reads a page as Excel shows it: its tables below each other, and each text between them on a line."""

    def __init__(self) -> None:
        super().__init__()
        self.sheet = _SheetInProgress()
        self._line = 0
        self._column = 0
        self._text: list[str] = []
        self._place: Merge | None = None  # of the cell that is open
        self._spans_down: list[Merge] = []
        self._struck = False
        self._row_struck = False
        self._shown = True

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name: value or "" for name, value in attrs}
        struck = tag in _STRIKES or "line-through" in attributes.get("style", "")
        if tag in ("table", "tr", "td", "th") or (tag in _ENDS_A_TITLE and self._place is None):
            self._finish_text()
        if tag == "tr":
            self._line += 1
            self._column = 0
            self._row_struck = struck
            self._spans_down = [span for span in self._spans_down if span.last_line >= self._line]
        elif tag in ("td", "th"):
            self._open_cell(attributes)
        elif tag == "br":
            self._text.append(" ")
        elif tag in _NOT_SHOWN:
            self._shown = False
        self._struck = self._struck or struck

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th") or (tag in _ENDS_A_TITLE and self._place is None):
            self._finish_text()
        if tag == "table":
            self._line += 1
            self._spans_down = []
        elif tag in _NOT_SHOWN:
            self._shown = True

    def handle_data(self, data: str) -> None:
        if self._shown:
            self._text.append(data)

    def close(self) -> None:
        super().close()
        self._finish_text()

    def _open_cell(self, attributes: dict[str, str]) -> None:
        for span in sorted(self._spans_down, key=lambda merge: merge.first_column):
            if span.first_column <= self._column <= span.last_column:
                self._column = span.last_column + 1
        last_line = self._line + max(int(attributes.get("rowspan") or 1), 1) - 1
        last_column = self._column + max(int(attributes.get("colspan") or 1), 1) - 1
        self._place = Merge(self._line, last_line, self._column, last_column)
        self._column = last_column + 1
        self._struck = self._row_struck
        if last_line > self._line:
            self._spans_down.append(self._place)

    def _finish_text(self) -> None:
        text = " ".join("".join(self._text).split())
        if self._place:
            self.sheet.put(WorksheetCell(text, self._struck), self._place)
        elif text:
            self._line += 1
            self.sheet.put(WorksheetCell(text), Merge(self._line, self._line, 0, 0))
        self._text = []
        self._place = None
        self._struck = False
