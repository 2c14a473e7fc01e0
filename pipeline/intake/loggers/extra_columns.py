"""What stands beside a logger's values and stamps: a status, a unit, a zone, AM or PM."""

import re

from pipeline.intake.heading import Heading
from pipeline.intake.loggers.columns import LoggerColumns
from pipeline.intake.problems import CellError, Problem, RefusedError
from pipeline.intake.values.marks import Mark, decoded, mapped_name, mark_by_content, mark_by_header
from pipeline.intake.values.spelling import SENSOR_UNIT_SPELLINGS, squash
from pipeline.intake.values.zones import Clock, clock_named, is_zone, split_zone
from pipeline.settings.plant import Instrument, Settings

_GENERAL = re.compile(r"(data|value|reading|row|record|tag|signal|sample|measurement|code|text|name|eng|time)*")


def clock_of(matched: LoggerColumns, heading: Heading, settings: Settings) -> Clock | None:
    """Return the time zone that a file names in its stamps' header, its units row, a column or a title."""
    named = [(split_zone(heading.row.cell(index))[1], heading.row.cell(index)) for index in matched.stamp]
    for row in matched.header_rows[1:]:
        under_the_stamps = [row.cell(index) for index in matched.stamp]
        named += [(cell, "units row") for cell in under_the_stamps if is_zone(cell)]
    for index in matched.marks("zone"):
        named += [(text, heading.row.cell(index)) for text in heading.sample(index)[:1] if "/" in text]
    if "zone" in heading.said:
        named.append(heading.said["zone"])
    for text, where in named:
        if not text:
            continue
        try:
            return clock_named(decoded(text, where, settings), settings.zone)
        except CellError as error:
            raise RefusedError(
                Problem(cause=str(error), line=heading.row.line, column=where, value=text, sheet=heading.sheet)
            ) from None
    return None


def place_marks(groups: list[LoggerColumns], heading: Heading, left: list[int], settings: Settings) -> set[int]:
    """Give each column that marks a value or a stamp to what it is about, and return the columns that are so read."""
    cells = heading.row.cells
    marks = _marks_among(left, heading, settings)
    read: set[int] = set()
    for group in groups:
        for index, mark in marks.items():
            for owner in _owners(group, index, mark, repeated=_is_repeated(index, marks, cells)):
                group.extra_columns.setdefault((mark.role, owner), []).append(index)
        read.update(*group.extra_columns.values())
    return read


def _marks_among(indexes: list[int], heading: Heading, settings: Settings) -> dict[int, Mark]:
    marks = {}
    for index in indexes:
        header = heading.row.cells[index]
        by_content = mark_by_content(header, heading.sample(index), SENSOR_UNIT_SPELLINGS)
        mark = mark_by_header(mapped_name(header, settings)) or by_content
        if mark:
            marks[index] = mark._replace(role="status") if mark.role in ("sign", "sample_type") else mark
    headers = {index: squash(heading.row.cells[index]) for index in marks}
    if "opcquality" in headers.values():  # then `Quality` says the same, in other codes
        return {index: mark for index, mark in marks.items() if headers[index] != "quality"}
    return marks


def _owners(group: LoggerColumns, index: int, mark: Mark, *, repeated: bool) -> list[str]:
    """Return the ids of the sensors that a mark is about, or '' for the stamp.

    A mark is of the sensor that it names; of its neighbor, where there is one for each; or else of the whole row.
    """
    if mark.role in ("zone", "am_pm"):
        is_of_the_stamp = not repeated or index == group.stamp[-1] + 1
        return [""] if is_of_the_stamp else []
    names_the_quantity = mark.role == "analyte" and group.form == "long"
    if mark.role not in ("status", "unit", "multiplier") and not names_the_quantity:
        return []
    if repeated and mark.about.isdigit():
        mark = Mark(mark.role)
    return [sensor.id for sensor in group.sensors if _is_about(group, sensor, index, mark, repeated=repeated)]


def _is_repeated(index: int, marks: dict[int, Mark], headers: list[str]) -> bool:
    """Return whether a mark is one of several that only a number tells apart, as `Sts_00` and `Sts_01` are."""
    names = [squash(headers[other]).rstrip("0123456789") for other in marks]
    name = squash(headers[index]).rstrip("0123456789")
    return names.count(name) > 1 or marks[index].about.isdigit()


def _is_about(matched: LoggerColumns, sensor: Instrument, index: int, mark: Mark, *, repeated: bool) -> bool:
    its_index = matched.columns[sensor.id]
    header = matched.header.cell(its_index)
    if mark.about and mark.about in map(
        squash, (header, re.split(r"[,(\[]| Value", header)[0], sensor.column or sensor.id, sensor.id)
    ):
        return True
    if not _GENERAL.fullmatch(mark.about):
        return False
    if matched.form == "long":
        return True
    if repeated or mark.role == "unit":
        return its_index < index and all(
            mark_by_header(matched.header.cell(between)) for between in range(its_index + 1, index)
        )
    # In a logger's own file, a bare `Quality` is the reading of another sensor, unless plant.toml says how to read it.
    return matched.form == "wide" or bool(sensor.quality) or squash(matched.header.cell(index)) not in ("quality", "q")
