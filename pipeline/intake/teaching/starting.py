"""Starts a lesson: from the layout that is saved for a form, from a proposal, or from nothing."""

from collections.abc import Iterable
from copy import deepcopy

from pipeline.intake.layouts.form import Form
from pipeline.intake.loggers.logger_contents import contents_of
from pipeline.intake.proposals.assembling import unused_name
from pipeline.intake.proposals.drafts import Question
from pipeline.intake.proposals.evidence import Document
from pipeline.intake.proposals.proposing import propose
from pipeline.intake.teaching.companions import FIRST_PICKS
from pipeline.intake.teaching.facts import FORM_KINDS, LOGGER_FILE, READINGS, facts_of
from pipeline.intake.teaching.lesson import Lesson, OpenQuestion, TaughtTable, as_list


def lesson_of(layout: Document, form: Form) -> Lesson:
    """Return a lesson that holds a layout as it is."""
    layout = deepcopy(layout)
    when = as_list(layout.pop("when"))
    documents = layout.pop("tables", []) or [{"kind": READINGS}]
    lesson = Lesson(layout)
    for document in documents:
        document["when"] = as_list(document.get("when") or when)
        tabs = (number for number, page in enumerate(form.pages) if all(map(page.has, document["when"])))
        kind_name = document.pop("kind")
        lesson.tables.append(TaughtTable(kind_name, next(tabs, None), document))
    return lesson


def first_lesson(form: Form, kind_of_form: str | None = None) -> Lesson:
    """Return what potwatch makes of a form by itself. It has no table if the kind of form must be asked."""
    tabs_of_readings = [number for number, page in enumerate(form.pages) if contents_of(page)]
    if kind_of_form == LOGGER_FILE or (kind_of_form is None and tabs_of_readings):
        tab = next(iter(tabs_of_readings), 0)
        return Lesson({"name": unused_name(LOGGER_FILE, form)}, [empty_table(READINGS, tab)])

    proposed = propose(form, kind_of_form)
    if proposed.layout:
        lesson = lesson_of(proposed.layout, form)
    elif kind_of_form:
        lesson = Lesson({"name": unused_name(kind_of_form, form)})
    else:
        return Lesson({})
    kind_of_form = kind_of_form or next(title for title in FORM_KINDS if lesson.keys["name"].startswith(title))
    _add_missing_tables(lesson, FORM_KINDS[kind_of_form], form)
    for doubt in _open_questions(proposed.questions, form):
        if any(_is_about(doubt, table) for table in lesson.tables):
            lesson.doubts.append(doubt)
    return lesson


def _add_missing_tables(lesson: Lesson, kind_names: Iterable[str], form: Form) -> None:
    for kind_name in kind_names:
        if not any(table.kind == kind_name for table in lesson.tables):
            first_tab = lesson.tables[0].tab if lesson.tables else None
            lesson.tables.append(empty_table(kind_name, first_tab or _fullest_tab(form)))


def _open_questions(questions: list[Question], form: Form) -> list[OpenQuestion]:
    """Return the proposal's questions that a person answers by pointing. Which ton is meant is asked in another way."""
    tabs = [page.name for page in form.pages]
    return [
        OpenQuestion(
            text=question.text,
            kind=question.kind,
            fact=question.column,
            tab=tabs.index(question.sheet),
            cells=list(question.cells),
        )
        for question in questions
        if question.kind and question.column in facts_of(question.kind) and "short tons" not in question.text
    ]


def blank_lesson(form: Form, kind_of_form: str) -> Lesson:
    """Return a lesson in which every fact is still to be pointed at."""
    tables = [empty_table(kind_name, _fullest_tab(form)) for kind_name in FORM_KINDS[kind_of_form]]
    return Lesson({"name": unused_name(kind_of_form, form)}, tables)


def _is_about(doubt: OpenQuestion, table: TaughtTable) -> bool:
    return table.kind == doubt.kind and not table.is_asked_about


def empty_table(kind_name: str, tab: int) -> TaughtTable:
    document = {"columns": deepcopy(FIRST_PICKS.get(kind_name, {}))}
    return TaughtTable(kind_name, tab, document, is_asked_about=True, has_a_fixed_when=False)


def _fullest_tab(form: Form) -> int:
    sizes = [sum(len(row.cells) for row in page.head) for page in form.pages]
    return next(number for number, size in enumerate(sizes) if 2 * size >= max(sizes))
