"""What a logger's or a historian's file has in it, before any sensor of the plant is known to be there."""

import re
from dataclasses import dataclass
from itertools import islice

from pipeline.intake.heading import Heading, headings
from pipeline.intake.layouts.form import FormTab
from pipeline.intake.loggers.headers import is_logger_column
from pipeline.intake.tabs.areas import Area
from pipeline.intake.tabs.tab import Tab
from pipeline.intake.tabs.tables import Field, FormTable, read_down
from pipeline.intake.values.dates import split_stamp
from pipeline.intake.values.marks import mark_by_header
from pipeline.intake.values.spelling import SENSOR_UNIT_SPELLINGS, squash
from pipeline.intake.values.stated_units import split_unit

FEWEST_ROWS = 20
MOST_READINGS_FOR_EACH_DAY = 4  # a table with no more rows than this for each day is a log that people keep
ROWS_SEARCHED_FOR_TAGS = 200_000
MOST_TAGS = 200


@dataclass(frozen=True)
class Signal:
    """One sensor's readings. `name` is its header or its tag, and `texts` are all that is written about it."""

    name: str
    address: str
    texts: tuple[str, ...]

    @property
    def unit(self) -> str | None:
        """Return its unit as plant.toml spells it, if the file states one."""
        stated = [piece for text in self.texts for piece in (text, split_unit(text)[1], *re.split(r"[,()\[\]]", text))]
        return next(filter(None, (SENSOR_UNIT_SPELLINGS.get(squash(piece)) for piece in stated)), None)


@dataclass(frozen=True)
class LoggerContents:
    table: FormTable  # its first rows
    heading: Heading
    titles: tuple[str, ...]

    def column_of(self, field: Field) -> int:
        return self.table.records[0].cells[field.index].column

    def header_of(self, field: Field) -> str:
        return self.heading.row.cell(self.column_of(field))

    @property
    def value_fields(self) -> list[Field]:
        numbers = [field for field in self.table.fields if self.table.shape(field) == "number"]
        return [
            field
            for field in numbers
            if not mark_by_header(self.header_of(field)) and not _counts_rows(self.table, field)
        ]

    @property
    def tag_field(self) -> Field | None:
        """Return the column that names each row's sensor, in a file that has one reading in a row."""
        worded = [field for field in self.table.fields if self.table.shape(field) in ("code", "word")]
        worded = [field for field in worded if not mark_by_header(self.header_of(field))]
        worded.sort(key=lambda field: self.table.shape(field) != "code")
        return worded[0] if worded and len(self.value_fields) <= 2 else None


def _counts_rows(table: FormTable, field: Field) -> bool:
    texts = [cell.text for cell in table.values(field)[:5]]
    return all(map(str.isdecimal, texts)) and [int(text) - int(texts[0]) for text in texts] == [0, 1, 2, 3, 4]


def first_table(page: FormTab) -> LoggerContents | None:
    """Return the longest table among a tab's first rows, with its header as the reader of logger files sees it."""
    area = _longest_area(Tab(page.name, page.head))
    if area is None:
        return None
    table = read_down(area)  # with no roles, since a tag such as `FE-1.AVG` is no row of means
    if not table.records:
        return None
    lines = range(table.area.first_line, table.area.header[-1].number + 1)
    ways = [way for ways in headings(page.head, page.name, lambda _: False) for way in ways if way.row.line in lines]
    if not ways:
        return None
    on_one_line_first = sorted(ways, key=lambda way: way.row.last_line > way.row.line)
    heading = max(on_one_line_first, key=_fitness)
    above = (cell for row in page.head if row.line < heading.row.line for cell in row.cells)
    return LoggerContents(table, heading, tuple(dict.fromkeys(filter(None, above))))


def _longest_area(tab: Tab) -> Area | None:
    """Sensors with a time column each look like tables side by side, and are taken as one."""
    longest = max(tab.areas, key=lambda area: len(area.body), default=None)
    if longest is None or not longest.body:
        return None
    last_header_line = longest.header[-1].number
    beside = [area.columns for area in tab.areas if area.header[-1].number == last_header_line]
    columns = range(min(neighbor.start for neighbor in beside), max(neighbor.stop for neighbor in beside))
    header = [line for line in tab.lines if longest.first_line <= line.number <= last_header_line]
    body = [line for line in tab.lines if last_header_line < line.number <= longest.last_line]
    return Area(columns, header, body)


def _fitness(way: Heading) -> tuple[bool, int]:
    """A header tells its columns apart, and best of all also names the time."""
    names = [name for name in way.row.cells[1:] if name]
    names_the_time = any(map(is_logger_column, way.row.cells[:2])) and len(set(names)) == len(names)
    return names_the_time, len(set(names))


def contents_of(page: FormTab) -> LoggerContents | None:
    """Return a tab's table if it is one of readings: numbers under many times of each day."""
    contents = first_table(page)
    if contents is None or len(contents.table.data) < FEWEST_ROWS or not contents.value_fields:
        return None
    is_a_form = len(_fields_of_shape(contents.table, "code")) > 2
    return contents if _has_many_times_a_day(contents.table) and not is_a_form else None


def _has_many_times_a_day(table: FormTable) -> bool:
    dated = _fields_of_shape(table, "date")
    if not dated:
        return False
    stamps = [split_stamp(cell.text) for cell in table.values(dated[0])]
    days = {day for day, _ in stamps}
    times = {time for _, time in stamps if time}
    for field in _fields_of_shape(table, "time"):
        times |= {cell.text for cell in table.values(field)}
    return len(times) > 1 and len(table.records) > MOST_READINGS_FOR_EACH_DAY * len(days)


def _fields_of_shape(table: FormTable, shape: str) -> list[Field]:
    return [field for field in table.fields if table.shape(field) == shape]


def _of_a_column(contents: LoggerContents, field: Field) -> Signal:
    header = [cell for cell in field.header if cell.last_line >= contents.heading.row.line] or list(field.header)
    return Signal(
        re.sub(r"(?i) value ?y?$", "", contents.header_of(field)),
        header[0].address,
        (*(cell.text for cell in header), field.unit),
    )


def signals_in(page: FormTab, contents: LoggerContents, tag_field: Field | None) -> list[Signal]:
    """Return a file's sensors: its columns of numbers, or the different tags of one column."""
    if tag_field is None:
        return [_of_a_column(contents, field) for field in contents.value_fields]
    column = contents.column_of(tag_field)
    signals: dict[str, Signal] = {}
    for row in islice(page.table.rows(), ROWS_SEARCHED_FOR_TAGS):
        tag = row.cell(column)
        if row.line >= contents.table.area.body[0].number and tag and tag not in signals and len(signals) < MOST_TAGS:
            address = tag_field.header[0]._replace(line=row.line).address
            signals[tag] = Signal(tag, address, tuple(row.cells))
    return list(signals.values())
