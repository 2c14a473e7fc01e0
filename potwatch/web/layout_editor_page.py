"""Draws the page on which a form is taught: the sheet, the question, and what has been understood so far."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pipeline.base.errors import UsageError
from pipeline.intake.tables.addresses import ranges_in
from pipeline.intake.teaching.answers import Teacher
from pipeline.intake.teaching.asking import ask_for
from pipeline.intake.teaching.facts import facts_of
from pipeline.intake.teaching.lesson import Ask, as_list
from pipeline.intake.teaching.readings import ReadingsLesson
from pipeline.intake.teaching.showing import colours_of, rules_in_words, tables_in_words
from pipeline.intake.teaching.tools import TOOLS
from pipeline.recording.layout_lessons import Trial
from potwatch.web.sheet_view import ROWS_SHOWN, sheet_view


def wished_for(teacher: Teacher, query: Mapping[str, str], tab: int) -> Ask | None:
    """Return the question that a person has asked to be asked, with a tool or by choosing a fact to change."""
    tool = query.get("tool", "")
    if tool in TOOLS:
        return TOOLS[tool].ask(teacher, tab)
    if "table" not in query:
        return None
    try:
        return _about_a_table(teacher, int(query["table"]), query.get("fact", ""))
    except (ValueError, LookupError, StopIteration):
        raise UsageError("That is no longer part of the form. Go back, and load the page again.") from None


def _about_a_table(teacher: Teacher, table: int, fact: str) -> Ask:
    taught = teacher.lesson.tables[table]
    if fact.startswith("signal "):
        readings = ReadingsLesson(teacher.lesson, teacher.form)
        signal = next(signal for signal in readings.signals if signal.name == fact.removeprefix("signal "))
        return readings.ask_about(signal, teacher.form.settings.sensors)
    if fact == "only":
        hint = "Click the cell that marks one of them. You are then asked about the other rows."
        return Ask("Which rows belong to this table?", taught.tab or 0, {"do": "only", "table": table}, hint=hint)
    return ask_for(teacher, table, facts_of(taught.kind)[fact].name)


@dataclass
class Drawing:
    """All of a lesson's page that needs the file open."""

    ask: Ask | None
    content: dict[str, Any]


def drawing_of(teacher: Teacher, trial: Trial, query: Mapping[str, str]) -> Drawing:
    pages = teacher.form.pages
    tab, wish, ask = _tab_and_question(teacher, trial, query)
    marked = [cells for address in ask.cells for cells in ranges_in(address)] if ask and ask.tab == tab else []
    colours = colours_of(teacher, tab, trial.rows)
    mark = "offered" if ask and ask.pointing else "marked"

    def colouring(line: int, column: int) -> tuple[str, str]:
        colour, words = colours.get((line, column)) or colours.get((None, column)) or ("", "")
        is_marked = any(cells.holds(line, column) for cells in marked)
        return f"{colour} {mark}" if is_marked else colour, words

    is_of_readings = teacher.lesson.is_of_readings
    content = {
        "view": sheet_view(pages[tab].table, _first_line(query, [cells.lines.start for cells in marked]), colouring),
        "tabs": [page.name for page in pages],
        "tab": tab,
        "is_a_wish": wish is not None,
        "lesson": teacher.lesson,
        "tables": tables_in_words(teacher, trial.rows),
        "passed_over": as_list(teacher.lesson.keys.get("ignore", [])),
        "rules": rules_in_words(teacher),
        "tools": {name: tool.words for name, tool in TOOLS.items() if tool.suits_readings or not is_of_readings},
        "as_json": json.dumps,
    }
    return Drawing(ask, content)


def _tab_and_question(teacher: Teacher, trial: Trial, query: Mapping[str, str]) -> tuple[int, Ask | None, Ask | None]:
    """Return the tab to show, the question that the person has asked for, and the question to put."""
    if query.get("tab", "").isdecimal():
        chosen_tab = min(int(query["tab"]), len(teacher.form.pages) - 1)
        wish = wished_for(teacher, query, chosen_tab)
        return chosen_tab, wish, wish or trial.ask
    first_tab = next((table.tab for table in teacher.lesson.tables if table.tab is not None), 0)
    wish = wished_for(teacher, query, first_tab)
    ask = wish or trial.ask
    return ask.tab if ask else first_tab, wish, ask


def _first_line(query: Mapping[str, str], marked_lines: list[int]) -> int:
    """Return the line that the person has paged to, or else one from which the marked cells are in sight."""
    if query.get("line", "").isdecimal():
        return max(int(query["line"]), 1)
    top = min(marked_lines, default=1)
    return max(top - 5, 1) if top > ROWS_SHOWN / 2 else 1
