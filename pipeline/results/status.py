"""What to do today."""

from dataclasses import dataclass
from datetime import date

from pipeline.results.view import View


@dataclass(frozen=True)
class Task:
    title: str
    what: str
    action: str
    urgent: bool
    due: date | None


@dataclass(frozen=True)
class Status:
    """`to_do` has the most urgent first."""

    on: date
    headline: str
    to_do: tuple[Task, ...]
    warnings: tuple[str, ...]


def status_of(view: View) -> Status:
    tasks = tuple(Task(each.title, each.what, each.action, each.urgent, each.due) for each in view.to_do)
    return Status(view.today, f"{view.headline.text}. {view.headline.detail}".strip(), tasks, tuple(view.warnings))
