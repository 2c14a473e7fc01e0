"""The due dates as an iCalendar file. An entry keeps its id when its date moves, so a subscribed calendar follows."""

from datetime import date, datetime, timedelta

from icalendar import Calendar, Event

from pipeline.results.for_dashboards import CITATIONS, PlantView, digest


def due_dates_ics(view: PlantView, now: datetime) -> bytes:
    settings = view.settings
    calendar = Calendar()
    calendar.add("prodid", "-//potwatch//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", f"{' '.join(settings.name.split())}: fluoride compliance")

    def add(key: str, day: date, title: str, description: str) -> None:
        event = Event()
        event.add("uid", f"{digest([settings.name, key])[:32]}@potwatch")
        event.add("sequence", view.record.head.seq)
        for name, value in (("dtstamp", now), ("dtstart", day), ("dtend", day + timedelta(1))):
            event.add(name, value)
        event.add("summary", title)
        event.add("description", description)
        event.add("transp", "TRANSPARENT")
        calendar.add_component(event)

    for instrument in view.instruments:
        last_passed = instrument.last_passed or "never"
        description = f"Interval: {instrument.interval}. Last passed: {last_passed}. {CITATIONS[instrument.kind]}."
        add(f"calibration/{instrument.id}", instrument.due or view.today, f"Calibrate {instrument.id}", description)
    oldest = view.today - timedelta(settings.alerts.look_back_days)
    for deadline in view.deadlines:
        if not deadline.submitted and (deadline.due >= oldest or deadline.is_a_test):
            key = deadline.id.rpartition("/")[0] if deadline.is_a_test else deadline.id
            add(key, deadline.due, deadline.title, f"{deadline.citation}. {deadline.action}")
    return bytes(calendar.to_ical())
