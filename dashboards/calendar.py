"""The due dates as an iCalendar file. An entry keeps its id when its date moves, so a subscribed calendar follows."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

from pipeline.results.for_dashboards import CITATIONS, PlantView, digest


class DueDate(NamedTuple):
    key: str
    day: date
    title: str
    description: str


def due_dates(view: PlantView) -> list[DueDate]:
    """Return each instrument's next calibration, and the deadlines that are still to be met."""
    found = []
    for instrument in view.instruments:
        last_passed = instrument.last_passed or "never"
        description = f"Interval: {instrument.interval}. Last passed: {last_passed}. {CITATIONS[instrument.kind]}."
        day = instrument.due or view.today
        found.append(DueDate(f"calibration/{instrument.id}", day, f"Calibrate {instrument.id}", description))
    oldest = view.today - timedelta(view.settings.alerts.look_back_days)
    for deadline in view.deadlines:
        if not deadline.submitted and (deadline.due >= oldest or deadline.is_a_test):
            key = deadline.id.rpartition("/")[0] if deadline.is_a_test else deadline.id
            found.append(DueDate(key, deadline.due, deadline.title, f"{deadline.citation}. {deadline.action}"))
    return found


def due_dates_ics(view: PlantView, now: datetime) -> bytes:
    from icalendar import Calendar, Event  # which is slow to load, and seldom needed

    plant_name = view.settings.name
    calendar = Calendar()
    calendar.add("prodid", "-//potwatch//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", f"{' '.join(plant_name.split())}: fluoride compliance")
    for due in due_dates(view):
        event = Event()
        event.add("uid", f"{digest([plant_name, due.key])[:32]}@potwatch")
        event.add("sequence", view.record.head.seq)
        event.add("dtstamp", now)
        event.add("dtstart", due.day)
        event.add("dtend", due.day + timedelta(1))
        event.add("summary", due.title)
        event.add("description", due.description)
        event.add("transp", "TRANSPARENT")
        calendar.add_component(event)
    return bytes(calendar.to_ical())
