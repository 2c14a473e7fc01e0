"""The log as a person reads it, filtered by run, instrument, month or file."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from pipeline.base.errors import UsageError
from pipeline.base.periods import Month
from pipeline.base.text import counted, figure, fold, listed
from pipeline.events.event import Event, Type
from pipeline.intake.kinds import KINDS
from pipeline.log.state import KIND_OF_EVENT, State
from pipeline.results.book import Book
from pipeline.rules.checks import CHECKS


@dataclass(frozen=True)
class LogEntry:
    """`data` is the event's own content, and follows the store format rather than this API."""

    seq: int
    type: str
    version: int
    occurred_at: datetime
    recorded_at: datetime
    by: str
    file: str | None
    file_sha256: str | None
    row: int | None
    summary: str
    hash: str
    data: dict[str, Any]


def entry(state: State, event: Event) -> LogEntry:
    name = state.name_of(event) or event.data.get("name")
    return LogEntry(
        event.seq,
        event.type,
        event.version,
        event.occurred_at.replace(tzinfo=UTC),
        event.at,
        event.actor,
        name,
        event.file_sha256,
        event.file_row,
        describe(event),
        event.hash,
        event.data,
    )


_SUMMARIES: dict[str, str] = {
    Type.SETTINGS_RECORDED: "Recorded plant.toml",
    Type.FILE_TAKEN: "Took {name}",
    Type.FILE_REREAD: "Read {name} again, after another file was retracted",
    Type.FILE_REFUSED: "Refused {name}: {problems[0]}",
    Type.FILE_RETRACTED: "Retracted {name}",
    Type.CONFLICT_RAISED: "Conflict: {message}",
    Type.CONFLICT_ACCEPTED: "Accepted the new value of conflict {conflict}",
    Type.CONFLICT_REJECTED: "Rejected the new value of conflict {conflict}",
    Type.RUN_VOIDED: "Voided run {run_id}",
    Type.RUN_REINSTATED: "Reinstated run {run_id}",
    Type.SENSOR_EXCLUDED: "Excluded {sensor} from {from} until {until}",
    Type.HOLD_WAIVED: "Waived “{title}” [{check}] on {shown_as} of {source}",
    Type.APPROVAL_RECORDED: "Recorded a standing approval of “{title}” [{check}] for {source}, from {from}",
    Type.SUBMISSION_RECORDED: "Recorded {deadline} as sent on {on}",
    Type.DECISION_WITHDRAWN: "Withdrew the decision in event {decision}",
    Type.MONTH_CLOSED: "Closed {month} for {source}",
    Type.MONTH_RESTATED: "Restated {month} for {source}, as version {version}",
    Type.ALERT_RAISED: "Alert: {title}",
    Type.ALERT_DELIVERED: "Delivered alerts {alerts} to {channel}",
    Type.ALERT_UNDELIVERED: "Could not deliver alerts {alerts} to {channel}: {error}",
    Type.ALERT_ACKNOWLEDGED: "Acknowledged alert {alert}",
    Type.ALERT_RESOLVED: "Alert {alert} resolved itself",
}


def describe(event: Event) -> str:
    data = event.data
    if event.type in KIND_OF_EVENT:
        given = {name: value for name, value in data["values"].items() if value not in (None, False) or value == 0.0}
        cells = (f"{name} {figure(value, 9) if isinstance(value, float) else value}" for name, value in given.items())
        return f"{KINDS[KIND_OF_EVENT[event.type]].title}: {', '.join(cells)}"
    if event.type == Type.READINGS_RECORDED:
        sensors = dict.fromkeys(block["sensor"] for block in data["blocks"])
        return f"{counted(sum(block['rows'] for block in data['blocks']), 'reading')} of {listed(sensors)}"
    if event.type == Type.CHECKS_JUDGED:
        failed = listed(name.partition(":")[0] for name in data["failed"])
        return f"Suite {data['suite']} on {data['subject']}: {f'failed {failed}' if failed else 'passed'}"
    titled = data | {"title": CHECKS[data["check"]].title} if data.get("check") in CHECKS else data
    return _SUMMARIES[event.type].format_map(titled) + (f". Reason: {data['reason']}" if data.get("reason") else "")


def find_files(state: State, wanted: str, *, standing: bool) -> dict[str, str]:
    """The SHA-256 and name of each file that has this name, or whose SHA-256 starts so."""
    events = [e for e in state.takings if e.file_sha256 in state.files] if standing else state.takings + state.refusals
    name = fold(wanted.replace("\\", "/").rpartition("/")[2])
    found = {
        event.file_sha256 or "": event.data["name"]
        for event in events
        if fold(event.data["name"]) == name
        or (len(wanted) >= 8 and (event.file_sha256 or "").startswith(wanted.lower()))
    }
    if not found:
        raise UsageError(
            f"No file {wanted!r} {'stands' if standing else 'is'} in the log. `potwatch log --type file` lists them."
        )
    return found


def history(
    book: Book,
    *,
    run: str | None,
    instrument: str | None,
    month: Month | None,
    file: str | None,
    event_type: str | None,
) -> list[LogEntry]:
    """The events that pass every filter given."""
    events, state = book.log.events, book.state
    wanted = {event.seq for event in events if event.type.startswith(event_type or "")}
    if run:
        wanted &= _with_consequences(events, _about_runs(book, {fold(run)}) | _under_run(book, run))
    if instrument:
        name = fold(book.settings.instrument(instrument).id)
        wanted &= _with_consequences(events, {event.seq for event in events if name in _instruments_in(event)})
    if month:
        wanted &= _with_consequences(events, _about_month(book, month))
    if file:
        hashes = find_files(state, file, standing=False)
        wanted &= {event.seq for event in events if event.file_sha256 in hashes}
    return [entry(state, event) for event in events if event.seq in wanted]


def _about_runs(book: Book, run_ids: set[str]) -> set[int]:
    def named(event: Event) -> str:
        subject = event.data["subject"] if event.type == Type.CHECKS_JUDGED else ""
        return fold(event.data.get("values", event.data).get("run_id") or subject)

    return {event.seq for event in book.log.events if named(event) in run_ids}


def _under_run(book: Book, run_id: str) -> set[int]:
    try:
        return set(book.find_run(run_id)[1].detail.events)
    except UsageError:
        if not _about_runs(book, {fold(run_id)}):
            raise
        return set()


def _instruments_in(event: Event) -> set[str]:
    values = event.data.get("values", event.data)
    names = [values.get(key) for key in ("instrument", "meter_id", "sensor")]
    return {fold(name) for name in (*names, *(block["sensor"] for block in event.data.get("blocks", ()))) if name}


def _about_month(book: Book, month: Month) -> set[int]:
    results = [book.evaluator.month(source, month) for source in book.settings.sources] + [*book.month(month).sources]
    seqs = {seq for result in results for seq in result.detail.events}
    seqs |= {seq for result in results if result.since_closing for seq in result.since_closing.events}
    seqs |= _about_runs(book, {fold(run.id) for result in results for run in result.runs})
    for event in book.log.events:
        dated = "values" in event.data and Month.of(book.context.local(event.occurred_at.replace(tzinfo=UTC))) == month
        if (dated and event.occurred_at != event.recorded_at) or event.data.get("month") == str(month):
            seqs.add(event.seq)
    return seqs


def _with_consequences(events: list[Event], seqs: set[int]) -> set[int]:
    """Adds the decisions made about these events, the conflicts over them, and the retractions of their files."""
    files = {event.file_sha256 for event in events if event.seq in seqs}
    keys = {(KIND_OF_EVENT[e.type], *e.data["key"]) for e in events if e.seq in seqs and e.type in KIND_OF_EVENT}
    for event in events:
        data = event.data
        disputes = event.type == Type.CONFLICT_RAISED and (data["kind"], *data.get("key", ())) in keys
        decides = seqs & {data.get("conflict"), data.get("decision")}
        if disputes or decides or (event.type == Type.FILE_RETRACTED and event.file_sha256 in files):
            seqs = seqs | {event.seq}
    return seqs
