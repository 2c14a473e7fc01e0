"""Appends a sheet's rows: new keys are facts, the same values are ignored, and other values are conflicts."""

from dataclasses import dataclass
from datetime import datetime, time
from typing import Literal

from pipeline.base.text import figure
from pipeline.events.event import AnyEvent, Event
from pipeline.events.facts import ConflictRaised, Key, RowConflict, RowRecorded, Values
from pipeline.intake.layouts.applying import TYPED_TAB
from pipeline.intake.sheets.kinds import Kind
from pipeline.intake.sheets.sheet import Sheet, SheetRow
from pipeline.log.log import Transaction
from pipeline.log.state import ConflictRecord, Fact, State
from pipeline.recording.file_reports import RowCounts
from pipeline.recording.row_comparison import adds_to, differing, is_within, key_of
from pipeline.results.log_entries import row_words
from pipeline.settings.plant import Settings

# Why a file is being read:
#   new       It has just arrived.
#   filling   Another file was retracted, so the rows that this one had only repeated must now come from it.
#   offering  It is being read again, and whatever differs from the record is offered as a conflict.
Mode = Literal["new", "filling", "offering"]
MOST_CONFLICT_MESSAGES = 20


@dataclass
class SheetRecorder:
    """The recorder appends one sheet's rows. The `withheld` rows are only offered, as they would replace others."""

    transaction: Transaction
    sheet: Sheet
    file_name: str
    sha256: str
    settings: Settings
    mode: Mode
    withheld: set[tuple[str, Key]]

    def __post_init__(self) -> None:
        self._kind = self.sheet.matched.kind
        self._state = self.transaction.log.state
        self._offers = _earlier_offers(self._state, self._kind)

    def record(self) -> RowCounts:
        counts = RowCounts()
        for row in self.sheet.rows:
            self._record_row(row, counts)
        surplus = len(counts.conflicts) - MOST_CONFLICT_MESSAGES
        if surplus > 0:
            counts.conflicts[MOST_CONFLICT_MESSAGES:] = [
                f"There are {surplus:,} more: `potwatch conflicts` lists them."
            ]
        return counts

    def _record_row(self, row: SheetRow, counts: RowCounts) -> None:
        kind = self._kind
        key = key_of(kind, row.values)
        versions = self._state.facts[kind.name].get(key, [])
        same_offers = (offer for values, offer in self._offers.get(key, []) if not differing(values, row.values))
        earlier_offer = next(same_offers, None)

        was_rejected = earlier_offer is not None and earlier_offer.status == "rejected"
        was_removed = (kind.name, key, self.sha256) in self._state.removed
        may_be_added = self.mode != "offering" and (kind.name, key) not in self.withheld
        compared = versions[-1:] if self.mode == "new" else versions
        if was_rejected or was_removed:
            counts.known += 1
        elif may_be_added and (not versions or adds_to(kind, versions[-1].values, row.values)):
            self._append(RowRecorded(key, row.values, self.sheet.table.sheet, cells=_cells(kind, row)), row, kind.name)
            counts.new += 1
        elif any(is_within(kind, fact.values, row.values) for fact in compared):
            counts.known += 1
        else:
            conflict = earlier_offer or self._raise_a_conflict(key, row, versions[-1] if versions else None)
            counts.conflicting += 1
            counts.conflicts.append(conflict_line(conflict.raised))

    def _raise_a_conflict(self, key: Key, row: SheetRow, standing: Fact | None) -> ConflictRecord:
        offer = RowConflict(
            key=key,
            values=row.values,
            sheet=self.sheet.table.sheet,
            kind=self._kind.name,
            message=self._message(row, standing),
            cells=_cells(self._kind, row),
        )
        conflict = self._state.conflicts[self._append(offer, row).seq]
        self._offers.setdefault(key, []).append((row.values, conflict))
        return conflict

    def _append(self, payload: RowRecorded, row: SheetRow, kind_name: str | None = None) -> AnyEvent:
        line, _ = self.sheet.table.origin(row.line)
        occurred_at = _occurred_at(row.values, self.settings)
        return self.transaction.append(
            payload, kind=kind_name, occurred_at=occurred_at, file_sha256=self.sha256, file_row=line
        )

    def _message(self, row: SheetRow, standing: Fact | None) -> str:
        """Return what a conflict is about, with both values in the unit of the file that has just arrived."""
        kind = self._kind
        place = self._place(row)
        if standing is None:
            return f"{place}: {row_words(kind.title, row.values)}: the record does not have it, so it would be added."
        key = ", ".join(self._shown(row, column, row.values) for column in kind.key if row.values[column] is not None)
        changes = []
        for column in differing(standing.values, row.values):
            new = self._shown(row, column, row.values)
            old = self._shown(row, column, standing.values)
            changes.append(f"{self._header(row, column)} is {new} here, and the record had {old}")
        return f"{place}: {kind.title} {key}: {'; '.join(changes)}."

    @property
    def _was_typed(self) -> bool:
        return (self.sheet.table.sheet or "").startswith(TYPED_TAB)

    def _place(self, row: SheetRow) -> str:
        if self._was_typed:
            return "What was typed"
        table = self.sheet.table
        tab = f", sheet {table.sheet}" if table.sheet else ""
        return f"{self.file_name}{tab}, line {table.origin(row.line)[0]}"

    def _header(self, row: SheetRow, column: str) -> str | None:
        header, _ = row.cells.get(column, (column, ""))
        _, written = self.sheet.table.origin(row.line, header)
        return written.replace("_", " ") if written and self._was_typed else written

    def _shown(self, row: SheetRow, column: str, values: Values) -> str:
        """Return one of some values as `row` would have written it."""
        value = values.get(column)
        if value is None:
            return "blank"
        if isinstance(value, float):
            return figure(row.as_written(column, value), 10)
        if column in ("start", "end"):
            return f"{datetime.fromisoformat(value).astimezone(self.settings.zone):%Y-%m-%d %H:%M}"
        return str(value)


def _earlier_offers(state: State, kind: Kind) -> dict[Key, list[tuple[Values, ConflictRecord]]]:
    """Return, by key, the rows of a kind that were offered before, and that are undecided or were rejected."""
    offers: dict[Key, list[tuple[Values, ConflictRecord]]] = {}
    for conflict in state.conflicts.values():
        offer = conflict.raised.payload
        if not isinstance(offer, RowConflict) or offer.removes:
            continue
        if offer.kind == kind.name and conflict.is_open_or_rejected:
            offers.setdefault(offer.key, []).append((offer.values, conflict))
    return offers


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
    """Return the conflict that is open for it, which is raised unless a person has already chosen to keep the row."""
    state = transaction.log.state
    key = fact.origin.payload.key
    for conflict in state.conflicts.values():
        offer = conflict.raised.payload
        same = isinstance(offer, RowConflict) and offer.removes and (offer.kind, offer.key) == (kind.name, key)
        if same and conflict.raised.file_sha256 == sha256 and conflict.is_open_or_rejected:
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
