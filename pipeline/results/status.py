"""What to do today."""

from dataclasses import dataclass
from datetime import date, datetime

from pipeline.results.plant_view import PlantView


@dataclass(frozen=True)
class ToDo:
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
    to_do: tuple[ToDo, ...]
    warnings: tuple[str, ...]
    job_finished_at: datetime | None = None


def status_of(view: PlantView) -> Status:
    tasks = tuple(
        ToDo(title=item.title, what=item.what, action=item.action, urgent=item.urgent, due=item.due)
        for item in view.to_do
    )
    job = view.job
    warnings = [job.words, *view.warnings] if job.is_a_warning else view.warnings
    return Status(
        on=view.today,
        headline=f"{view.headline.text}. {view.headline.detail}".strip(),
        to_do=tasks,
        warnings=tuple(warnings),
        job_finished_at=job.finished_at,
    )
