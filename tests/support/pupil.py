"""Teaches potwatch a form as a person would: by answering its questions, with no sight of a layout."""

from contextlib import contextmanager

import openpyxl

from pipeline.intake.layouts.form import Form
from pipeline.intake.tables.opening import open_tables
from pipeline.intake.teaching.answers import Teacher
from pipeline.intake.teaching.starting import blank_lesson
from pipeline.intake.teaching.tools import TOOLS
from pipeline.recording.layout_lessons import settings_with, start_lesson, try_lesson
from pipeline.settings.load import parse_settings


class Pupil:
    def __init__(self, teacher, settings_text):
        self.teacher, self.settings_text, self.answers = teacher, settings_text, 0

    @property
    def ask(self):
        return try_lesson(self.teacher).ask

    def do(self, **answer):
        self.teacher.apply(answer)
        self.answers += 1

    def point(self, asked, cells, tab=None, **more):
        """Answer the open question, which must have the words `asked`, with cells."""
        ask = self.ask
        assert ask and asked in ask.text and ask.pointing, ask
        self.do(**ask.pointing, tab=ask.tab if tab is None else tab, cells=cells, **more)

    def choose(self, asked, words):
        ask = self.ask
        assert ask and asked in ask.text and words in dict(ask.choices), ask
        self.do(**dict(ask.choices)[words])

    def use(self, tool, words=None, tab=0, **pointed):
        """Take up a tool, and answer its question with one of its choices or with cells."""
        ask = next(each for each in TOOLS.values() if each.words == tool).ask(self.teacher, tab)
        self.do(**dict(ask.choices)[words] if words else ask.pointing | pointed | {"tab": tab})

    @property
    def text(self):
        """The settings, once no question is left."""
        assert self.ask is None, self.ask
        return settings_with(self.teacher.lesson, self.settings_text, is_limited=False)

    @property
    def settings(self):
        return parse_settings(self.text)


@contextmanager
def teaching(path, settings_text, from_nothing=None):
    """`from_nothing` names a kind of form, and stands for a form of which the proposer makes nothing."""
    settings = parse_settings(settings_text)
    with open_tables(path, None) as tables:
        form = Form(path.name, tables, settings)
        lesson = blank_lesson(form, from_nothing) if from_nothing else start_lesson(form, settings_text)
        yield Pupil(Teacher(lesson, form), settings_text)


def workbook(path, rows, title="Sheet1"):
    book = openpyxl.Workbook()
    book.active.title = title
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path
