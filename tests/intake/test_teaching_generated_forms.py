"""With no help from the proposer, pointing at one row of a generated form teaches all of it, and next month's."""

import random
from datetime import date, datetime

import openpyxl
import pytest
from pytest import approx

from tests.support import form_maker
from tests.support.form_maker import PLANT, Style, facts_in, write_form
from tests.support.pupil import teaching
from tests.support.seeds import seeds

SEPTEMBER = date(2026, 9, 1)
OCTOBER = date(2026, 10, 1)
MOST_ANSWERS = 10
# Each form's kind, and which of its columns a person would click for each fact. The first is unlike any other value.
KNOWN = {
    form_maker.tonnage: ("Production report", {"aluminum": [2], "date": [0]}),
    form_maker.history: ("Past results", {"total": [2], "month": [0]}),
    form_maker.lab_report: ("Lab report", {"cassette_id": [0], "fluoride": [1, 2]}),
    form_maker.stack_test: ("Stack test", {"fluoride": [3], "date": [1], "run_label": [0]}),
    form_maker.field_log: (
        "Field sheet",
        {"run_label": [0], "start": [1], "end": [2], "meter_start": [3], "meter_end": [4], "meter_temp": [5]}
        | {"barometer": [6], "leak_rate": list(range(7, 15))},
    ),
}


def plain(value):
    return value.date() if isinstance(value, datetime) and not value.hour else value


def cells_of(sheet, block, columns):
    """Return the address of each value of a block's first row, whether that runs along a row or down a column."""
    every = [cell for row in sheet.iter_rows() for cell in row if cell.value is not None]
    row = block.rows[0]
    anchor = next((cell for cell in every if plain(cell.value) == row[next(iter(columns.values()))[0]]), None)
    if anchor is None:
        return {}
    lines = [[cell for cell in every if getattr(cell, way) == getattr(anchor, way)] for way in ("row", "column")]
    line = max(lines, key=lambda line: sum(value in [plain(cell.value) for cell in line] for value in row))
    line.sort(key=lambda cell: (cell.row, cell.column))
    addresses = []
    for value in row:
        free = [cell for cell in line if plain(cell.value) == value and cell.coordinate not in addresses]
        addresses.append(free[0].coordinate)
    return {fact: [addresses[column] for column in own] for fact, own in columns.items()}


@pytest.mark.parametrize("form", KNOWN)
def test_one_row_of_examples_teaches_the_form_and_next_months(form, tmp_path):
    kind, columns = KNOWN[form]
    for seed in seeds(12):
        style = Style.of(seed)
        facts = write_form(tmp_path / "first.xlsx", form, style, SEPTEMBER)
        blocks = form(style, SEPTEMBER, random.Random(f"{seed} {SEPTEMBER}")).blocks
        sheet = openpyxl.load_workbook(tmp_path / "first.xlsx").worksheets[0]
        cells = cells_of(sheet, blocks[0], columns)
        if style.arrangement == "wide" and blocks[0].rows[0][0] == blocks[1].rows[0][0]:
            main = next(iter(columns))
            cells[main] += cells_of(sheet, blocks[1], columns)[main]
        with teaching(tmp_path / "first.xlsx", PLANT, from_nothing=kind) as pupil:
            while ask := pupil.ask:
                assert ask.pointing and pupil.answers < MOST_ANSWERS, (style, ask, pupil.teacher.lesson.document)
                if ask.pointing["fact"] in cells:
                    pupil.point("", ", ".join(cells[ask.pointing["fact"]]))
                else:
                    pupil.choose("", "It is not on the form")
            settings = pupil.settings
        for name, expected in (("first", facts), ("next", write_form(tmp_path / "next.xlsx", form, style, OCTOBER))):
            read = facts_in(tmp_path / f"{name}.xlsx", settings)
            assert read and read.keys() == expected.keys(), (style, name, pupil.teacher.lesson.document)
            for sheet_kind, figures in expected.items():
                assert read[sheet_kind] == approx(figures, rel=1e-5), (style, name, pupil.teacher.lesson.document)
