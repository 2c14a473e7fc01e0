"""What a person may ask to do to a form besides answering, each with the question that it leads to."""

import re
from collections.abc import Callable
from pathlib import PurePath
from typing import NamedTuple

from pipeline.base.text import listed
from pipeline.intake.problems import quoted
from pipeline.intake.sheets.kinds import kinds_of
from pipeline.intake.teaching.answers import Teacher
from pipeline.intake.teaching.asking import ask_the_kind, not_this_tab
from pipeline.intake.teaching.lesson import Ask
from pipeline.intake.teaching.showing import CONVENTIONS


class Tool(NamedTuple):
    """`ask` takes the teacher and the tab that is open."""

    words: str
    ask: Callable[[Teacher, int], Ask]
    suits_readings: bool = True


def _by_pointing(answer: str, question: str, hint: str) -> Callable[[Teacher, int], Ask]:
    return lambda _, tab: Ask(question, tab, {"do": answer}, hint=hint)


def _another_table(teacher: Teacher, tab: int) -> Ask:
    kinds = kinds_of(teacher.form.settings)
    choices = tuple((kind.title, {"do": "add_table", "kind": kind.name, "tab": tab}) for kind in kinds)
    return Ask("What else does this tab hold?", tab, choices=choices, hint="First open the tab that has it.")


def _a_tab_left_out(teacher: Teacher, tab: int) -> Ask:
    hint = "First open that tab. A file that has only one tab cannot do without it."
    return Ask("Which tab is not wanted?", tab, choices=tuple(not_this_tab(teacher, tab)), hint=hint)


def _conventions(teacher: Teacher, tab: int) -> Ask:
    choices = []
    for key, meanings in CONVENTIONS.items():
        if key != ("tons" if teacher.lesson.is_of_readings else "quality"):
            choices += [(words, {"do": "convention", "key": key, "value": value}) for value, words in meanings.items()]
    return Ask("How is this form written?", tab, choices=tuple(choices), hint="The answer holds for this form alone.")


def _known_by(teacher: Teacher, tab: int) -> Ask:
    texts = {
        text: None for table in teacher.lesson.tables if table.tab == tab for text in table.document.get("when", [])
    }
    hint = "Click the titles or headers that every file of this form has, and no other form has all of."
    if texts:
        hint += f" It is now known by {listed(map(quoted, texts))}."
    words = dict.fromkeys(re.findall(r"[^\W_]+", PurePath(teacher.form.file_name).stem))
    choices = tuple(
        (f"Also by “{word}” in the file's name", {"do": "file_name", "pattern": f"*{word}*"}) for word in words
    )
    return Ask("How is this form told from others?", tab, {"do": "known_by"}, choices, hint=hint)


TOOLS = {
    "leave_out": Tool(
        "Leave rows out",
        _by_pointing(
            "leave_out",
            "Which rows are not wanted?",
            "Click the cell that marks one of them. Every row with the same text in that column is left out.",
        ),
    ),
    "column": Tool(
        "Leave a column out",
        _by_pointing("leave_out_a_column", "Which column changes nothing?", "Click one of its filled cells."),
        suits_readings=False,
    ),
    "tab": Tool("Leave a tab out", _a_tab_left_out, suits_readings=False),
    "end": Tool(
        "End a table",
        _by_pointing("end", "Where do the wanted rows stop?", "Click the first row that is no longer wanted."),
        suits_readings=False,
    ),
    "add_table": Tool("Read another table", _another_table, suits_readings=False),
    "name": Tool(
        "Explain a name",
        _by_pointing(
            "explain", "Which name do you want to explain?", "It may be a line's, a stack's or an instrument's."
        ),
    ),
    "conventions": Tool("Dates and numbers", _conventions),
    "known_by": Tool("Tell it from other forms", _known_by),
    "kind": Tool("Start again", lambda *_: ask_the_kind()),
}
