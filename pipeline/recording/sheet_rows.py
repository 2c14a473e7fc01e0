"""Appends a sheet's rows: new keys are facts, the same values are ignored, and other values are conflicts."""

from datetime import datetime, time
from typing import Literal

from pipeline.base.text import figure
from pipeline.events.event import AnyEvent, Event
from pipeline.events.facts import ConflictRaised, Key, RowConflict, RowRecorded, Values
from pipeline.intake.layouts.applying import TYPED_TAB
from pipeline.intake.sheets.kinds import Kind
from pipeline.intake.sheets.sheet import Sheet, SheetRow
from pipeline.log.log import Transaction
from pipeline.log.state import ConflictRecord, Fact
from pipeline.recording.file_reports import RowCounts
from pipeline.recording.row_comparison import adds_to, differing, is_within, key_of
from pipeline.results.log_entries import row_words
from pipeline.settings.plant import Settings

# A file is new; or is read again to fill in for a retracted one; or to offer whatever differs, changing nothing.
Mode = Literal["new", "filling", "offering"]
MOST_CONFLICT_MESSAGES = 20


def record_sheet(
    transaction: Transaction,
    sheet: Sheet,
    name: str,
    sha256: str,
    settings: Settings,
    mode: Mode,
    held: set[tuple[str, Key]],
) -> RowCounts:
    """The `held` rows are only offered, since they would take the place of others."""
    kind = sheet.matched.kind
    state = transaction.log.state
    counts = RowCounts()
    earlier: dict[Key, list[tuple[Values, ConflictRecord]]] = {}
    for conflict in state.conflicts.values():
        offer = conflict.raised.payload
        undone = conflict.status in ("open", "rejected")
        if isinstance(offer, RowConflict) and offer.kind == kind.name and undone and not offer.removes:
            earlier.setdefault(offer.key, []).append((offer.values, conflict))

    def append(payload: RowRecorded, row: SheetRow, of_kind: str | None = None) -> AnyEvent:
        when = _occurred_at(row.values, settings)
        return transaction.append(
            payload, kind=of_kind, occurred_at=when, file_sha256=sha256, file_row=sheet.table.origin(row.line)[0]
        )

    for row in sheet.rows:
        key = key_of(kind, row.values)
        versions = state.facts[kind.name].get(key, [])
        offered = next((c for values, c in earlier.get(key, []) if not differing(values, row.values)), None)
        if (offered and offered.status == "rejected") or (kind.name, key, sha256) in state.removed:
            counts.known += 1
        elif (
            mode != "offering"
            and (kind.name, key) not in held
            and (not versions or adds_to(kind, versions[-1].values, row.values))
        ):
            append(RowRecorded(key, row.values, sheet.table.sheet, cells=_cells(kind, row)), row, kind.name)
            counts.new += 1
        elif any(is_within(kind, fact.values, row.values) for fact in (versions[-1:] if mode == "new" else versions)):
            counts.known += 1
        else:
            if offered is None:
                message = _message(sheet, row, versions[-1] if versions else None, name, settings)
                offer = RowConflict(
                    key=key,
                    values=row.values,
                    sheet=sheet.table.sheet,
                    kind=kind.name,
                    message=message,
                    cells=_cells(kind, row),
                )
                event = append(offer, row)
                offered = state.conflicts[event.seq]
                earlier.setdefault(key, []).append((row.values, offered))
            counts.conflicting += 1
            counts.conflicts.append(conflict_line(offered.raised))
    if (more := len(counts.conflicts) - MOST_CONFLICT_MESSAGES) > 0:
        counts.conflicts[MOST_CONFLICT_MESSAGES:] = [f"There are {more:,} more: `potwatch conflicts` lists them."]
    return counts


def _cells(kind: Kind, row: SheetRow) -> dict[str, str]:
    """Return the address of each figure and time that is recorded. A lab's mass may come from its concentration."""
    addresses = dict(row.addresses)
    if "fluoride_ug_per_ml" in addresses:
        addresses.setdefault("fluoride_ug", addresses["fluoride_ug_per_ml"])
    measured = [column.name for column in kind.columns if column.type not in ("id", "word", "date", "month")]
    return {name: addresses[name] for name in measured if name in addresses and row.values.get(name) is not None}


def conflict_line(raised: Event[ConflictRaised]) -> str:
    return f"Conflict {raised.seq}: {raised.payload.message}"


def offer_removal(
    transaction: Transaction, kind: Kind, fact: Fact, sha256: str, why: str
) -> Event[ConflictRaised] | None:
    """The conflict that is open for it, which is raised unless a person has already chosen to keep the row."""
    state = transaction.log.state
    key = fact.origin.payload.key
    for conflict in state.conflicts.values():
        offer = conflict.raised.payload
        same = isinstance(offer, RowConflict) and offer.removes and (offer.kind, offer.key) == (kind.name, key)
        if same and conflict.raised.file_sha256 == sha256 and conflict.status in ("open", "rejected"):
            return conflict.raised if conflict.status == "open" else None
    message = f"{state.where(fact.origin)}: {row_words(kind.title, fact.values)}: {why}, so it would be removed."
    payload = RowConflict(
        key=key, values=fact.values, sheet=fact.origin.payload.sheet, kind=kind.name, message=message, removes=True
    )
    return transaction.append(payload, file_sha256=sha256)


def _occurred_at(values: Values, settings: Settings) -> datetime | None:
    if instant := values.get("start") or values.get("timestamp"):
        return datetime.fromisoformat(instant)
    return datetime.combine(datetime.fromisoformat(values["date"]), time(), settings.zone) if "date" in values else None


def _message(sheet: Sheet, row: SheetRow, standing: Fact | None, name: str, settings: Settings) -> str:
    """Both values in the unit of the file that has just arrived."""
    kind = sheet.matched.kind

    def shown(column: str, value: object) -> str:
        places = sheet.matched.placed.get(column)
        if isinstance(value, float) and places and places[0].conversion[0]:
            factor, offset = places[0].conversion
            return figure((value - offset) / factor, 10)
        if column in ("start", "end") and isinstance(value, str):
            return f"{datetime.fromisoformat(value).astimezone(settings.zone):%Y-%m-%d %H:%M}"
        return "blank" if value is None else figure(value, 10) if isinstance(value, float) else str(value)

    is_typed = (sheet.table.sheet or "").startswith(TYPED_TAB)

    def header(column: str) -> str | None:
        written = sheet.table.origin(row.line, row.cells.get(column, (column,))[0])[1]
        return written.replace("_", " ") if written and is_typed else written

    key = ", ".join(shown(column, row.values[column]) for column in kind.key if row.values[column] is not None)
    place = (
        f"{name}{f', sheet {sheet.table.sheet}' if sheet.table.sheet else ''}, line {sheet.table.origin(row.line)[0]}"
    )
    if is_typed:
        place = "What was typed"
    if standing is None:
        return f"{place}: {row_words(kind.title, row.values)}: the record does not have it, so it would be added."
    changes = "; ".join(
        f"{header(column)} is {shown(column, row.values.get(column))} here, "
        f"and the record had {shown(column, standing.values.get(column))}"
        for column in differing(standing.values, row.values)
    )
    return f"{place}: {kind.title} {key}: {changes}."
