"""The routes by which a form is taught, one answer at a time, and by which a saved one is opened again."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlencode

from flask import Blueprint, abort, flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_login import current_user

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.files import replaced
from pipeline.events.event import SignedIn
from pipeline.events.payload import adapter
from pipeline.intake.layouts.applying import is_one_of_our_sheets, layouts_of
from pipeline.intake.layouts.form import Form
from pipeline.intake.problems import RefusedError
from pipeline.intake.tables.opening import open_tables
from pipeline.intake.teaching.answers import Teacher
from pipeline.intake.teaching.lesson import Answer, Lesson, TeachingError
from pipeline.recording.layout_lessons import (
    preview_lesson,
    save_lesson,
    start_lesson,
    try_lesson,
    with_remembered_answers,
)
from pipeline.recording.previews import Preview
from pipeline.settings.load import current_settings
from potwatch.web import background_tasks
from potwatch.web.app_state import app_state
from potwatch.web.layout_editor_page import drawing_of
from potwatch.web.rendering import page
from potwatch.web.route_marks import needs
from potwatch.web.upload_batches import UploadBatch

routes = Blueprint("layout_editor", __name__)
FROM_SET_UP = "from-set-up"  # a file in a batch that holds only the example of a saved form


class Classroom:
    """One file of a batch, with every state that its lesson has had, so that an answer can be taken back."""

    def __init__(self, batch: UploadBatch, number: int) -> None:
        self.batch = batch
        self.file = batch.file(number)
        self.address = f"/bring/{batch.name}/layout/{number}"
        self._path = batch.folder / "lessons" / f"{number}.json"

    @property
    def way_out(self) -> str:
        return "/setup" if (self.batch.folder / FROM_SET_UP).exists() else f"/bring/{self.batch.name}"

    def states(self) -> list[Lesson]:
        return list(adapter(list[Lesson]).validate_json(self._path.read_bytes())) if self._path.exists() else []

    def keep(self, states: list[Lesson]) -> None:
        with replaced(self._path) as draft:
            draft.write_bytes(adapter(list[Lesson]).dump_json(states))

    def close(self) -> None:
        self._path.unlink(missing_ok=True)

    @contextmanager
    def teacher(self) -> Iterator[Teacher]:
        """Open the file, and give its lesson as it stands. The first time, the lesson is started."""
        text, settings = current_settings(app_state().folder)
        try:
            with open_tables(self.file, settings.code_page) as tables:
                form = Form(self.file.name, tables, settings)
                if not any(tab.head for tab in form.pages):
                    raise RefusedError("it has no rows")
                if any(map(is_one_of_our_sheets, form.pages)):
                    raise NotAllowedError(
                        "This is one of potwatch's own sheets. Mend its marked cells, and bring it again."
                    )
                if not self.states():
                    teacher = Teacher(start_lesson(form, text), form)
                    with_remembered_answers(teacher)
                    self.keep([teacher.lesson])
                yield Teacher(self.states()[-1], form)
        except (RefusedError, TeachingError) as error:
            raise NotAllowedError(f"{self.file.name} cannot be taught: {error}") from None


@routes.get("/bring/<batch>/layout/<int:number>")
@needs("enter")
def shown(batch: str, number: int, error: str | None = None) -> ResponseReturnValue:
    room = Classroom(UploadBatch.named(batch), number)
    query = request.args.to_dict()
    typed = request.form.to_dict()
    with room.teacher() as teacher:
        drawing = drawing_of(teacher, try_lesson(teacher), query)
    lesson = teacher.lesson
    answer_count = len(room.states()) - 1
    is_limited = not current_user.account.can("administer")

    def link(**changes: object) -> str:
        kept = {key: value for key, value in query.items() if key != "line" or not changes}
        return f"{room.address}?{urlencode(kept | changes)}"

    def draw(preview: Preview | None, why: str | None) -> ResponseReturnValue:
        content = drawing.content | {"ask": drawing.ask, "preview": preview, "room": room, "link": link}
        content |= {"answer_count": answer_count, "typed": typed, "why": why}
        return page("teach.html", room.file.name, **content), 400 if error else 200

    if drawing.ask:
        return draw(None, error)
    return background_tasks.start(
        "Reading the form",
        lambda plant: preview_lesson(
            plant.folder, lesson, room.file, is_limited=is_limited and bool(answer_count or not lesson.replaces)
        ),
        lambda preview: draw(preview, error),
        lambda refusal: draw(None, str(refusal)),
    )


@routes.post("/bring/<batch>/layout/<int:number>")
@needs("enter")
def answer(batch: str, number: int) -> ResponseReturnValue:
    room = Classroom(UploadBatch.named(batch), number)
    if "cancel" in request.form:
        room.close()
        return redirect(room.way_out, 303)
    if request.form["answered"] != str(len(room.states()) - 1):  # the page was an old one
        return redirect(room.address, 303)
    if "save" in request.form:
        return _save(room)
    if "undo" in request.form:
        room.keep(room.states()[:-1])
        return redirect(room.address, 303)
    with room.teacher() as teacher:
        try:
            teacher.apply(_answer_given())
            with_remembered_answers(teacher)
            try_lesson(teacher)
        except TeachingError as error:
            refusal = str(error)
        except (TypeError, LookupError, ValueError):
            refusal = "That answer does not fit the form as it now stands. Try another."
        else:
            room.keep([*room.states(), teacher.lesson])
            return redirect(room.address, 303)
    return shown(batch, number, refusal)


def _answer_given() -> Answer:
    """Return the answer of the button that was pressed, or else of the cells that were chosen."""
    sent = request.form
    if "choice" in sent:
        return dict(json.loads(sent["choice"]))
    given: Answer = dict(json.loads(sent["pointing"]))
    if sent.get("value", "").strip() and given["do"] == "point":
        return given | {"do": "fixed", "value": sent["value"].strip()}
    cells = "tab" if "tab_name" in sent else sent.get("cells", "").strip()
    more = {name: sent[name].strip() for name in ("part", "how") if sent.get(name, "").strip()}
    return given | {"tab": int(sent["tab"]), "cells": cells} | more


def _save(room: Classroom) -> ResponseReturnValue:
    lesson = room.states()[-1]
    lesson.keys["name"] = request.form["name"].strip() or lesson.keys["name"]
    is_limited = not current_user.account.can("administer")
    actor = SignedIn(current_user.account.name)
    with room.teacher() as teacher:
        if try_lesson(teacher).ask:
            raise UsageError("The form still has a question open, so it was not saved. Answer that question first.")

    def done(_: object) -> ResponseReturnValue:
        room.close()
        flash(f"The form “{lesson.keys['name']}” is saved. From now on, its files are read as they are.")
        return redirect(room.way_out, 303)

    return background_tasks.start(
        "Saving the form",
        lambda plant: save_lesson(plant.folder, actor, lesson, room.file, is_limited=is_limited),
        done,
    )


@routes.get("/setup/forms/<int:number>")
@needs("administer")
def saved(number: int) -> ResponseReturnValue:
    """Open a saved form on the latest file that it reads."""
    with app_state().view() as view:
        settings = view.settings
        originals = [view.record.originals[sha256] for sha256 in reversed(view.results.state.files)]
    layout = settings.layouts[number] if number < len(settings.layouts) else abort(404)
    for name, path, _ in originals:
        with suppress(RefusedError, OSError), open_tables(path, settings.code_page) as tables:
            if layout in layouts_of(Form(name, tables, settings), settings.layouts):
                return redirect(_as_an_example(path, name).address, 303)
    raise NotAllowedError(
        f"No file of the form “{layout.name}” has been taken yet. Bring one, and choose “See how it was read”."
    )


def _as_an_example(path: Path, name: str) -> Classroom:
    batch = UploadBatch.new()
    shutil.copyfile(path, batch.place_for(name))
    (batch.folder / FROM_SET_UP).touch()
    return Classroom(batch, 0)
