"""Everything that needs doing on a day. Alerts, the overview page and the calendar are all drawn from this."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from pipeline.base.periods import Month
from pipeline.evaluation.outlook.deadlines import deadlines
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.action_item import ActionItem, Button, entry_buttons_for, urgency
from pipeline.results.todo.calibrations import calibration_items, retracted_failure_items
from pipeline.results.todo.doubts import doubt_items
from pipeline.results.todo.files import file_items
from pipeline.results.todo.months import month_items
from pipeline.results.todo.sensors import sensor_items

DEADLINE_NOTICE_DAYS = 14


def action_items(results: PlantResults, today: date) -> list[ActionItem]:
    """Return all that needs doing, the gravest first. Old items are among them, so that their alerts stay open."""
    found = [
        *month_items(results, today),
        *doubt_items(results, today),
        *calibration_items(results, today),
        *retracted_failure_items(results, today),
        *sensor_items(results, today),
        *_deadline_items(results, today),
        *file_items(results),
    ]
    settings = results.settings
    items = [item for item in found if item.about is None or settings.answers_for(Month.of(item.about))]
    in_the_plants_units = [replace(item, what=settings.units.text(item.what)) for item in items]
    return sorted(in_the_plants_units, key=lambda item: (urgency(item.key, item.urgent, item.due), item.key))


def is_recent(about: date | None, results: PlantResults, today: date) -> bool:
    """What history brings in about the distant past is on the pages of its month, and raises no alert."""
    return about is None or about >= today - timedelta(results.settings.alerts.look_back_days)


def _deadline_items(results: PlantResults, today: date) -> Iterator[ActionItem]:
    for deadline in deadlines(results.evaluator, today):
        if not deadline.submitted and (deadline.due - today).days <= DEADLINE_NOTICE_DAYS:
            late = deadline.due < today
            yield ActionItem(
                key=f"deadline/{deadline.id}/{'overdue' if late else 'due'}",
                title=f"{deadline.title} is {'overdue' if late else 'due'}",
                what=f"It {'was' if late else 'is'} due on {deadline.due}.",
                action=deadline.action,
                rule=deadline.citation,
                due=deadline.due,
                about=None if deadline.is_a_test else deadline.due,
                urgent=late,
                page="deadlines",
                decision_buttons=() if deadline.is_a_test else (Button("submit", {"deadline": deadline.id}),),
                entry_buttons=entry_buttons_for("primary.missing") if deadline.is_a_test else (),
            )
