"""A made-up plant: two years of input files, taken through the real intake, with the decisions a manager would make."""

import shutil
from importlib.resources import files
from pathlib import Path

from pipeline.base.errors import NotAllowedError
from pipeline.base.periods import Month
from pipeline.evaluation.outlook.deadlines import deadlines
from pipeline.log.head_note import HEAD_NOTE_FILE
from pipeline.log.store import storage_errors
from pipeline.recording.corrections import decide_conflicts
from pipeline.recording.ingest import Ingest
from pipeline.recording.month_closing import close_month, restate_month
from pipeline.recording.session import Session, writing
from pipeline.recording.submissions import record_submission
from pipeline.recording.waivers import waive
from pipeline.settings.load import FILE_NAME, parse_settings
from potwatch.demo.loggers import write_logger_files
from potwatch.demo.sheets import SheetWriter
from potwatch.demo.story import Story
from potwatch.job import JobResult
from potwatch.plant import Plant

_MARKER = ".potwatch-demo"
_MADE = (
    FILE_NAME,
    _MARKER,
    HEAD_NOTE_FILE,
    "inbox",
    "inputs",
    "store",
    "site",
    "reports",
    "refused",
    "sheets",
    ".uploads",
)


def make_demo(plant: Plant) -> JobResult:
    text = (files("potwatch.demo") / FILE_NAME).read_text(encoding="utf-8")
    settings = parse_settings(text)
    story = Story(settings, settings.today())
    inputs = plant.folder / "inputs"
    with storage_errors(plant.folder):
        _clear(plant)
        (plant.folder / FILE_NAME).write_text(text, encoding="utf-8")
        (plant.folder / "inbox").mkdir()
        inputs.mkdir()
        first, late_lab, correction = SheetWriter(story).write(inputs)
        first += write_logger_files(story, inputs)
    with writing(plant.folder, "demo") as session:
        _take(session, *first, late_lab)
        _review(session, story)
        _take(session, correction)
        decide_conflicts(session, (), correction.name, "The casthouse corrected a weighing ticket", accept=True)
        restate_month(session, story.corrected_month, None, "One day's tonnage was corrected")
        session.project()
    result = plant.run()
    if not (plant.folder / "reports" / result.month).exists():  # before the plant's monthly day
        plant.report(result.month)
    return result


def _take(session: Session, *paths: Path) -> None:
    ingest = Ingest(session.log, session.settings, session.actor)
    reports = [report for path in paths for report in ingest.named_file(path)]
    assert not any(report.problems for report in reports), reports


def _clear(plant: Plant) -> None:
    """Only an earlier demo is ever replaced, and only while it is still the made-up plant."""
    folder = plant.folder
    if any((folder / name).exists() for name in _MADE):
        settings = folder / FILE_NAME
        if not (folder / _MARKER).exists() or (settings.exists() and b"made_up = true" not in settings.read_bytes()):
            raise NotAllowedError(f"{folder} holds a plant, or files of those names. Give the demo a new folder.")
    for path in (folder / name for name in _MADE):
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARKER).touch()


def _review(session: Session, story: Story) -> None:
    """Waive the one old hold, close every month but the last, and record the past submissions."""
    why = "The lab found a stale audit stock; the samples were sound"
    waive(session, "lab.audit", story.run_id("L2", story.audit_month, 2), None, None, why)
    session.checked_results(story.months)
    for month in story.months[0].through(Month.of(story.today) - 2):
        close_month(session, month, None, "Reviewed and closed")
    for deadline in deadlines(session.results().evaluator, story.today):
        if deadline.due < story.today and not deadline.is_a_test:
            record_submission(session, deadline.id, deadline.due, "Sent to the agency")
