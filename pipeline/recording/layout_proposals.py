"""`potwatch layout`: a file's layout, tried on the file as ingest would."""

from dataclasses import dataclass, replace
from pathlib import Path

import tomlkit

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.intake.layouts.applying import lay_out, layouts_of, reader_for
from pipeline.intake.layouts.form import Form
from pipeline.intake.layouts.sheets import LaidOut
from pipeline.intake.problems import Problem, RefusedError
from pipeline.intake.proposals.drafts import Question
from pipeline.intake.proposals.evidence import names_of
from pipeline.intake.proposals.proposing import propose
from pipeline.intake.recognition import Recognized, plain_tables
from pipeline.intake.tables.opening import open_tables
from pipeline.recording.layout_trials import problems_in, problems_in_a_plain_file
from pipeline.settings.editing import layout_text, with_layout
from pipeline.settings.layout import Layout
from pipeline.settings.load import current_settings, parse_settings


@dataclass(frozen=True)
class LaidRows:
    """The cells that a layout picks for one kind of sheet, as the file has them."""

    title: str
    sheet: str | None
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Proposal:
    """A layout for a file. With nothing `unknown`, the file is taken by it.

    `text` is for plant.toml. It is empty if the file needs no layout, or if its form is not recognized.
    `questions` are what is unknown, each with the cells that could answer it.
    """

    text: str
    tables: tuple[LaidRows, ...] = ()
    unknown: tuple[str, ...] = ()
    saved: bool = False
    headers: tuple[str, ...] = ()  # this and the next are what the form offers to pick from
    labels: tuple[str, ...] = ()
    questions: tuple[Question, ...] = ()


def proposal_for(plant: Path, path: Path, text: str | None) -> Proposal:
    """Return a file's layout as it would be read: `text` if that is given, or else the saved or a proposed one."""
    if not path.is_file():
        raise UsageError(f"There is no file {path}.")
    settings_text, settings = current_settings(plant)
    try:
        with open_tables(path, settings.code_page) as tables:
            form = Form(path.name, tables, settings)
            if text is not None:
                return _tried(text, form, settings_text)
            saved = _saved_for(form, settings_text)
            if saved:
                return _saved_or_mended(saved, form, settings_text)
            form.adopt(layouts_of(form, settings.layouts))
            if plain_tables(tables, path.name, form.settings) and not problems_in_a_plain_file(path, settings):
                return Proposal("")
            return _proposed(form, settings_text)
    except RefusedError as error:
        raise NotAllowedError(f"{path.name}: {error}") from None


def _saved_or_mended(saved: Proposal, form: Form, settings_text: str) -> Proposal:
    """Return a saved layout, unless its form has changed and a new one can be proposed with nothing unknown."""
    if not _lacks_something(form):
        return saved
    form.adopt(())
    fresh = _proposed(form, settings_text)
    return saved if fresh.unknown else fresh


def _saved_for(form: Form, settings_text: str) -> Proposal | None:
    layouts = form.settings.layouts
    own_layouts = [layout for layout in layouts_of(form, layouts) if layout.tables]
    if not own_layouts:
        return None
    document = tomlkit.parse(settings_text).unwrap()["layouts"][layouts.index(own_layouts[0])]
    return replace(_trial(layout_text(document), form, layouts), saved=True)


def _lacks_something(form: Form) -> bool:
    """Return whether a form has changed so much that its layout does not find all that it names."""
    readers = (reader_for(form, page, form.settings.layouts) for page in form.pages)
    page_readers = [reader for reader in readers if reader]
    lacks_a_tab = len(page_readers[0].layout.parts) > len({id(reader.tables[0]) for reader in page_readers})
    return lacks_a_tab or any(reader.lacking() for reader in page_readers)


def _proposed(form: Form, settings_text: str) -> Proposal:
    if not any(page.head for page in form.pages):
        raise RefusedError("it has no rows")
    proposed = propose(form)
    if proposed.layout is None:
        return _asking(_offering(Proposal(""), form), proposed.questions)
    text = layout_text(proposed.layout)
    tried = _tried(text, form, settings_text)
    if not proposed.questions:
        return tried
    remarks = "".join(f"# Still unknown: {' '.join(question.text.split())}\n" for question in proposed.questions)
    return _asking(replace(tried, text=text + remarks), proposed.questions)


def _asking(proposal: Proposal, questions: list[Question]) -> Proposal:
    return replace(proposal, questions=tuple(questions), unknown=tuple(map(str, questions)))


def _offering(proposal: Proposal, form: Form) -> Proposal:
    tabs = [page.tab for page in form.pages]
    headers = (names_of(field)[0] for tab in tabs for table in tab.tables_down for field in table.fields)
    labels = (names_of(label)[0] for tab in tabs for label in tab.labels)
    return replace(proposal, headers=tuple(dict.fromkeys(headers)), labels=tuple(dict.fromkeys(labels)))


def _tried(text: str, form: Form, settings_text: str) -> Proposal:
    return _trial(text, form, parse_settings(with_layout(settings_text, text)).layouts[-1:])


def _trial(text: str, form: Form, layouts: tuple[Layout, ...]) -> Proposal:
    proposal = _offering(Proposal(text), form)
    try:
        sheets = lay_out(form.afresh(), layouts).sheets
        problems = problems_in([Recognized(table, matched, [], form.settings) for table, matched in sheets])
    except RefusedError as error:
        return _refused(proposal, error.problems)
    proposal = replace(proposal, tables=tuple(_shown(table) for table, _ in sheets))
    return _refused(proposal, problems if sheets else [Problem("the layout finds no rows in this file")])


def _refused(proposal: Proposal, problems: list[Problem]) -> Proposal:
    questions = [Question(str(problem), problem.sheet, problem.cells) for problem in problems[:1]]
    return replace(proposal, unknown=tuple(RefusedError(*problems).messages), questions=tuple(questions))


def _shown(table: LaidOut) -> LaidRows:
    units = [
        next((row.values[stem].unit for row in table.picked_rows if stem in row.values), "") for stem in table.stems
    ]
    header = tuple(f"{stem} ({unit})" if unit else stem for stem, unit in zip(table.stems, units, strict=True))
    rows = tuple(tuple(row.text(stem) for stem in table.stems) for row in table.picked_rows)
    return LaidRows(table.kind.title, table.sheet, header, rows)
