"""Tries a lesson's layout on its file, shows what saving it would do, and saves it."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import tomlkit

from pipeline.base.errors import NotAllowedError
from pipeline.base.text import listed
from pipeline.intake.layouts.applying import lay_out, layouts_of
from pipeline.intake.layouts.form import Form, PickedRow
from pipeline.intake.loggers.columns import LoggerColumns
from pipeline.intake.loggers.reader import LoggerReader
from pipeline.intake.problems import Problem, RefusedError
from pipeline.intake.recognition import Recognized, plain_tables
from pipeline.intake.tables.opening import open_tables
from pipeline.intake.teaching.answers import Teacher
from pipeline.intake.teaching.asking import next_question
from pipeline.intake.teaching.lesson import Ask, Lesson, TeachingError
from pipeline.intake.teaching.remedies import remedy_for
from pipeline.intake.teaching.starting import first_lesson, lesson_of
from pipeline.recording.affected_files import files_read_otherwise
from pipeline.recording.file_reports import FileReport
from pipeline.recording.ingest import Ingest
from pipeline.recording.layout_trials import problems_in, problems_in_a_plain_file
from pipeline.recording.previews import Preview, PreviewGuard
from pipeline.recording.session import Session, writing
from pipeline.settings.editing import layout_text, with_layout, without_layout
from pipeline.settings.load import checked_settings

MOST_ANSWERS_REMEMBERED = 20
_NO_ROWS = Problem("potwatch finds no rows in this file with what it has been told")
_NO_SENSOR = Problem("none of the plant's sensors is in this file. Add them under Set up, which can find them in it")


@dataclass
class Trial:
    """`ask` is None once the layout reads the file. `rows` are what it picks, each with its kind of sheet."""

    ask: Ask | None
    rows: list[tuple[str, PickedRow]] = field(default_factory=list)


def start_lesson(form: Form, settings_text: str) -> Lesson:
    """Return a lesson from the form's saved layout, or else from what potwatch makes of the form."""
    layouts = form.plant_settings.layouts
    saved = layouts_of(form, layouts)
    if saved:
        lesson = lesson_of(tomlkit.parse(settings_text).unwrap()["layouts"][layouts.index(saved[0])], form)
        lesson.replaces = saved[0].name
        return lesson
    teacher = Teacher(first_lesson(form), form)
    if teacher.lesson.is_of_readings and plain_tables(
        [page.table for page in form.pages], form.file_name, form.settings
    ):
        teacher.lesson.tables[0].is_asked_about = False  # its other columns are no sensors of the plant
    teacher.settle()
    return teacher.lesson


def is_only_untaught(file: Path, settings_text: str) -> bool:
    """Return whether a file is refused only because its form has not been taught.

    Such a form looks like one of potwatch's own sheets, and is read with no fault once it is taken for what it is.
    """
    settings = checked_settings(settings_text)
    try:
        if not problems_in_a_plain_file(file, settings):
            return False
        with open_tables(file, settings.code_page) as tables:
            form = Form(file.name, tables, settings)
            lesson = start_lesson(form, settings_text)
            return not lesson.replaces and bool((trial := try_lesson(Teacher(lesson, form))).rows) and not trial.ask
    except (RefusedError, TeachingError):
        return False


def with_remembered_answers(teacher: Teacher) -> None:
    """Answer each question about a name as it was answered for another form, so that it is asked only once."""
    remembered = [pair for layout in teacher.form.plant_settings.layouts for pair in layout.ids.items()]
    for _ in range(MOST_ANSWERS_REMEMBERED if remembered else 0):
        ask = try_lesson(teacher).ask
        answers = [answer for _, answer in (ask.choices if ask else ()) if answer.get("key") == "ids"]
        known = [answer for answer in answers if (answer["theirs"], answer["ours"]) in remembered]
        if len(known) != 1 or teacher.lesson.keys.get("ids", {}).get(known[0]["theirs"]):
            return
        teacher.apply(known[0])


def try_lesson(teacher: Teacher) -> Trial:
    if ask := next_question(teacher):
        return Trial(ask)
    form = teacher.form.afresh()
    trial = Trial(None)
    try:
        if teacher.lesson.is_of_readings:
            form.adopt([teacher.layout])
            problems = _problems_in_readings(form)
        else:
            sheets = lay_out(form, (teacher.layout,)).sheets
            trial.rows = [(table.kind.name, row) for table, _ in sheets for row in table.picked_rows]
            problems = (
                problems_in([Recognized(*sheet, [], form.settings) for sheet in sheets]) if sheets else [_NO_ROWS]
            )
    except RefusedError as error:
        problems = error.problems
    asks = [remedy_for(teacher, problem) for problem in problems[:MOST_ANSWERS_REMEMBERED]]
    trial.ask = min(asks, key=lambda ask: ask.is_a_problem, default=None)
    return trial


def _problems_in_readings(form: Form) -> list[Problem]:
    """Read the first piece of each table of readings, which raises whatever stops the file."""
    found = plain_tables([page.table for page in form.pages], form.file_name, form.settings)
    for recognized in found:
        if isinstance(recognized.matched, LoggerColumns):
            next(
                LoggerReader(
                    recognized.table, recognized.matched, form.settings, recognized.notices(), datetime.now(UTC)
                ).pieces(),
                None,
            )
    return problems_in(found) if found else [_NO_SENSOR]


def settings_with(lesson: Lesson, settings_text: str, *, is_limited: bool) -> str:
    """Return plant.toml with a lesson's layout. A limited one reads only the files that it fits, and replaces none."""
    document = lesson.document
    names = [layout.name for layout in checked_settings(settings_text).layouts]
    if is_limited and lesson.replaces:
        raise NotAllowedError("Only someone who administers the plant may change a saved form.")
    if document["name"] in names and document["name"] != lesson.replaces:
        raise NotAllowedError(f"A saved form is already called {document['name']}. Give this one another name.")
    if is_limited:
        document["only_if_it_fits"] = True
    return with_layout(without_layout(settings_text, lesson.replaces), layout_text(document))


def preview_lesson(plant: Path, lesson: Lesson, file: Path, *, is_limited: bool) -> Preview:
    """Return what would come of saving a lesson's layout and taking its file. Nothing is stored."""
    guard = PreviewGuard(rehearsal=True)
    with writing(plant, None, rehearsal=True) as session, guard.over(session):
        last_seq = session.log.head_seq
        reports = _rehearse(session, lesson, file, is_limited=is_limited)
        raised = [event.payload.message for event in session.log.state.open_conflicts() if event.seq > last_seq]
    return Preview(
        basis=guard.basis or "", effects=guard.effects, result=reports, about=tuple(raised), new_holds=guard.new_holds
    )


def _rehearse(session: Session, lesson: Lesson, file: Path, *, is_limited: bool) -> list[FileReport]:
    text = settings_with(lesson, session.settings_text, is_limited=is_limited)
    if is_limited and not lesson.is_of_readings and not problems_in_a_plain_file(file, session.settings):
        raise NotAllowedError("potwatch reads this file as it is. Only an administrator may have it read otherwise.")
    reached = files_read_otherwise(session.log, session.settings, checked_settings(text)) if is_limited else {}
    if reached:
        raise NotAllowedError(
            f"This would also change how {listed(reached.values(), 3)} is read, which has been taken already. "
            "Ask someone who administers the plant to save it."
        )
    session.configure(text, "Preview")
    return Ingest(session.log, session.settings).named_file(file)


def save_lesson(plant: Path, actor: str | None, lesson: Lesson, file: Path, *, is_limited: bool) -> None:
    """Save a lesson's layout, unless its own file would then be refused."""
    preview = preview_lesson(plant, lesson, file, is_limited=is_limited)
    if problems := [problem for report in preview.result for problem in report.problems]:
        raise NotAllowedError(f"The form was not saved, since its own file would be refused. {problems[0]}")
    with writing(plant, actor) as session:
        text = settings_with(lesson, session.settings_text, is_limited=is_limited)
        session.configure(text, f"Saved the form {lesson.document['name']}")
        session.project()
