"""What the log says at some point, found by applying its events in order."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from pipeline.base.text import fold
from pipeline.events.accounts import AccountChanged
from pipeline.events.alerts import (
    AlertAcknowledged,
    AlertRaised,
    AlertResolved,
    DeliveryTried,
    HistoryNoted,
    NoticeSent,
)
from pipeline.events.decisions import (
    ClockConfirmed,
    ConflictAccepted,
    ConflictDecided,
    DecisionWithdrawn,
    MonthFrozen,
    MonthSigned,
    RunReinstated,
    RunVoided,
    Withdrawable,
)
from pipeline.events.event import AnyEvent, Event, Q, carries, damaged, those
from pipeline.events.facts import (
    KIND_OF_TYPE,
    BlockRole,
    ChecksJudged,
    ConflictRaised,
    FileConflict,
    Key,
    ReadingsConflict,
    ReadingsRecorded,
    RowConflict,
    RowRecorded,
    SettingsRecorded,
    Values,
)
from pipeline.events.files import (
    FileDismissed,
    FileEvent,
    FileRead,
    FileRefused,
    FileRetracted,
    ReportKept,
    ScanAttached,
)
from pipeline.events.payload import Payload


class Fact(NamedTuple):
    """A sheet's row as the record holds it.

    `origin` is the event that brought the row, and `seq` numbers the event that made it count. The two are the same
    unless the row came as a conflict, which a person accepted later.
    """

    seq: int
    values: Values
    origin: Event[RowRecorded]


class Block(NamedTuple):
    """Readings of one sensor from one file. Of two live readings with one stamp, the higher block's stands."""

    id: int
    sensor: str
    unit: str
    clock: str | None  # as plant.toml had it
    role: BlockRole
    rows: int
    valid: int
    first_s: int
    last_s: int
    digest: str
    seq: int = 0
    file_sha256: str = ""

    def overlaps(self, first_s: float, last_s: float) -> bool:
        return self.first_s <= last_s and first_s <= self.last_s


@dataclass(frozen=True)
class ConflictRecord:
    raised: Event[ConflictRaised]
    status: Literal["open", "accepted", "rejected", "lapsed"] = "open"

    @property
    def is_open_or_rejected(self) -> bool:
        """Return whether it keeps the same offer from being raised again."""
        return self.status in ("open", "rejected")


@dataclass(frozen=True)
class AlertRecord:
    raised: Event[AlertRaised]
    deliveries: tuple[Event[DeliveryTried], ...] = ()  # the failed ones too
    acknowledged: Event[AlertAcknowledged] | None = None
    resolved: AnyEvent | None = None


class Retraction(NamedTuple):
    """What was taken back of a file: all of it, or the rows whose removal a person accepted."""

    event: AnyEvent
    sha256: str
    facts: dict[tuple[str, Key], Fact]  # by kind and key: the rows that stood until then
    blocks: list[Block]


@dataclass
class State:
    """An event may change the lists and dictionaries that `copy` copies. What is inside them is only ever replaced."""

    head: AnyEvent | None = None
    settings: list[Event[SettingsRecorded]] = field(default_factory=list)
    files: dict[str, list[Event[FileRead]]] = field(default_factory=dict)  # every taking of each file that counts
    file_names: dict[str, str] = field(default_factory=dict)
    takings: list[Event[FileRead]] = field(default_factory=list)
    refusals: list[Event[FileRefused]] = field(default_factory=list)
    dismissals: list[Event[FileDismissed]] = field(default_factory=list)
    scans: list[Event[ScanAttached]] = field(default_factory=list)
    reports: list[Event[ReportKept]] = field(default_factory=list)
    retractions: list[Retraction] = field(default_factory=list)
    facts: dict[str, dict[Key, list[Fact]]] = field(default_factory=lambda: defaultdict(dict))  # the last stands
    blocks: dict[str, list[Block]] = field(default_factory=lambda: defaultdict(list))  # live, by folded sensor
    removed: set[tuple[str, Key, str]] = field(default_factory=set)  # a row's kind, key and file
    last_block_id: int = 0
    conflicts: dict[int, ConflictRecord] = field(default_factory=dict)
    judgements: dict[str, list[str]] = field(default_factory=dict)
    voided: dict[str, Event[RunVoided]] = field(default_factory=dict)  # by folded run id
    reinstated: dict[str, Event[RunReinstated]] = field(default_factory=dict)
    decisions: dict[int, Event[Withdrawable]] = field(default_factory=dict)
    withdrawals: list[Event[DecisionWithdrawn]] = field(default_factory=list)
    closings: dict[tuple[str, str], list[Event[MonthFrozen]]] = field(default_factory=dict)  # by month, folded source
    signatures: list[Event[MonthSigned]] = field(default_factory=list)
    alerts: dict[int, AlertRecord] = field(default_factory=dict)
    quiet_history: tuple[str, ...] | None = None
    notices: list[Event[NoticeSent]] = field(default_factory=list)
    accounts: dict[str, AccountChanged] = field(default_factory=dict)  # the last change of each, by folded name

    @classmethod
    def of(cls, events: Iterable[AnyEvent]) -> "State":
        state = cls()
        for event in events:
            state.apply(event)
        return state

    def copy(self) -> "State":
        other = State(**{name: copy(value) for name, value in vars(self).items()})
        other.head = self.head
        other.facts = defaultdict(dict, {kind: dict(rows) for kind, rows in self.facts.items()})
        other.blocks = defaultdict(list, {sensor: list(blocks) for sensor, blocks in self.blocks.items()})
        return other

    def apply(self, event: AnyEvent) -> None:
        try:
            _HANDLER_OF[type(event.payload)](self, event)
        except KeyError as error:
            raise damaged(event) from error
        self.head = event

    def decided(self, payload: type[Q]) -> list[Event[Q]]:
        return those(payload, self.decisions.values())

    def unreplaced(self, retraction: Retraction) -> dict[tuple[str, Key], Fact]:
        """Return the retracted rows for which no later row stands. An older row that is back replaces nothing."""
        return {
            (kind, key): fact
            for (kind, key), fact in retraction.facts.items()
            if key not in self.facts[kind] or self.facts[kind][key][-1].seq < fact.seq
        }

    def open_conflicts(self) -> list[Event[ConflictRaised]]:
        return [conflict.raised for conflict in self.conflicts.values() if conflict.status == "open"]

    def unmended_refusals(self) -> list[Event[FileRefused]]:
        """Return each name's last refusal, unless it was dismissed, or that file or name has been taken since."""
        settling: list[Event[FileEvent]] = [*self.takings, *self.dismissals]
        settled_at: dict[str, int] = {}  # by a file's name, and by its SHA-256
        for event in sorted(settling, key=lambda event: event.seq):
            settled_at[event.payload.name] = event.seq
            if event.file_sha256:
                settled_at[event.file_sha256] = event.seq

        last_refusals = {refusal.payload.name: refusal for refusal in self.refusals}
        unmended = []
        for name, refusal in last_refusals.items():
            if refusal.seq > max(settled_at.get(name, 0), settled_at.get(refusal.file_sha256 or "", 0)):
                unmended.append(refusal)
        return unmended

    def name_of(self, event: AnyEvent) -> str:
        return self.file_names.get(event.file_sha256 or "", "")

    def where(self, event: Event[RowRecorded], *columns: str) -> str:
        """Return the file that a row came from, with the cells of these columns if they are known, or else its line."""
        row = event.payload
        cells = [row.cells[column] for column in columns if row.cells and column in row.cells]
        place = f"line {event.file_row}"
        if cells:
            place = f"{'cells' if len(cells) > 1 or ':' in cells[0] else 'cell'} {' and '.join(cells)}"
        sheet = f", sheet {row.sheet}" if row.sheet and "!" not in place else ""
        return f"{self.name_of(event)}{sheet}, {place}"


def blocks_of(event: Event[ReadingsRecorded]) -> list[Block]:
    return [Block(**vars(block), seq=event.seq, file_sha256=event.file_sha256 or "") for block in event.payload.blocks]


def _add_row(state: State, kind: str, seq: int, origin: Event[RowRecorded]) -> None:
    _add_to(state.facts[kind], origin.payload.key, Fact(seq, origin.payload.values, origin))


def _add_to(lists: dict[Any, list[Any]], key: object, item: object) -> None:
    lists[key] = [*lists.get(key, ()), item]


def _record_readings(state: State, event: Event[ReadingsRecorded]) -> None:
    for block in blocks_of(event):
        state.last_block_id = max(state.last_block_id, block.id)
        if block.role != "disputed":
            state.blocks[fold(block.sensor)].append(block)


def _take_file(state: State, event: Event[FileRead]) -> None:
    sha256 = event.file_sha256 or ""
    if sha256 not in state.files:
        state.file_names[sha256] = event.payload.name
    _add_to(state.files, sha256, event)
    state.takings.append(event)
    for raised in those(FileConflict, state.open_conflicts()):
        if raised.file_sha256 == sha256:
            state.conflicts[raised.seq] = ConflictRecord(raised, "lapsed")


def _retract_file(state: State, event: Event[FileRetracted]) -> None:
    """Take a file's rows and readings out, so that any earlier version of a row stands again."""
    sha256 = event.file_sha256 or ""
    state.files.pop(sha256, None)
    rows_touched, rows_that_stood = _remove_rows_of(state, sha256)
    blocks_removed = _remove_blocks_of(state, sha256)
    state.retractions.append(Retraction(event, sha256, rows_that_stood, blocks_removed))
    for raised in state.open_conflicts():
        if raised.file_sha256 == sha256 or _disputes_any_of(raised.payload, rows_touched, blocks_removed):
            state.conflicts[raised.seq] = ConflictRecord(raised, "lapsed")


def _remove_rows_of(state: State, sha256: str) -> tuple[set[tuple[str, Key]], dict[tuple[str, Key], Fact]]:
    """Remove a file's rows. Return the kind and key of each, and those among them that stood until now."""
    touched = set()
    stood = {}
    for kind, by_key in state.facts.items():
        for key, versions in list(by_key.items()):
            remaining = [fact for fact in versions if fact.origin.file_sha256 != sha256]
            if len(remaining) == len(versions):
                continue
            touched.add((kind, key))
            if versions[-1].origin.file_sha256 == sha256:
                stood[kind, key] = versions[-1]
            if remaining:
                by_key[key] = remaining
            else:
                del by_key[key]
    return touched, stood


def _remove_blocks_of(state: State, sha256: str) -> list[Block]:
    removed = []
    for blocks in state.blocks.values():
        removed += [block for block in blocks if block.file_sha256 == sha256]
        blocks[:] = [block for block in blocks if block.file_sha256 != sha256]
    return removed


def _disputes_any_of(conflict: ConflictRaised, rows: set[tuple[str, Key]], blocks: list[Block]) -> bool:
    if isinstance(conflict, ReadingsConflict):
        of_its_sensor = [block for block in blocks if block.sensor == conflict.sensor]
        return any(block.overlaps(conflict.first_s, conflict.last_s) for block in of_its_sensor)
    return isinstance(conflict, RowConflict) and (conflict.kind, conflict.key) in rows


def _decide_conflict(state: State, event: Event[ConflictDecided]) -> None:
    raised = state.conflicts[event.payload.conflict].raised
    accepted = carries(event, ConflictAccepted)
    state.conflicts[raised.seq] = ConflictRecord(raised, "accepted" if accepted else "rejected")
    if accepted and carries(raised, RowConflict):
        if raised.payload.removes:
            _remove(state, raised.payload, event)
        else:
            _add_row(state, raised.payload.kind, event.seq, raised)


def _remove(state: State, row: RowConflict, event: AnyEvent) -> None:
    """Remove a row, as a person has accepted. The rows that one decision removes from one file are one retraction."""
    versions = state.facts[row.kind].pop(row.key, None)
    if not versions:
        return
    for fact in versions:
        state.removed.add((row.kind, row.key, fact.origin.file_sha256 or ""))

    sha256 = versions[-1].origin.file_sha256 or ""
    last = state.retractions[-1] if state.retractions else None
    if last is None or last.sha256 != sha256 or last.event.recorded_at != event.recorded_at:
        state.retractions.append(Retraction(event, sha256, {}, []))
    retraction = state.retractions[-1]
    state.retractions[-1] = retraction._replace(facts=retraction.facts | {(row.kind, row.key): versions[-1]})


def _reinstate_run(state: State, event: Event[RunReinstated]) -> None:
    del state.voided[fold(event.payload.run_id)]
    state.reinstated[fold(event.payload.run_id)] = event


def _withdraw_decision(state: State, event: Event[DecisionWithdrawn]) -> None:
    del state.decisions[event.payload.decision]
    state.withdrawals.append(event)


def _close_month(state: State, event: Event[MonthFrozen]) -> None:
    _add_to(state.closings, (event.payload.month, fold(event.payload.source)), event)


def _record_delivery(state: State, event: Event[DeliveryTried]) -> None:
    for alert_id in event.payload.alerts:
        _change_alert(state, alert_id, deliveries=(*state.alerts[alert_id].deliveries, event))


def _change_alert(state: State, alert_id: int, **changes: Any) -> None:
    state.alerts[alert_id] = replace(state.alerts[alert_id], **changes)


_Handler = Callable[[State, Event[Any]], None]
_HANDLERS: dict[type[Payload], _Handler] = {
    SettingsRecorded: lambda state, event: state.settings.append(event),
    RowRecorded: lambda state, event: _add_row(state, KIND_OF_TYPE[event.type], event.seq, event),
    FileRead: _take_file,
    FileRefused: lambda state, event: state.refusals.append(event),
    FileDismissed: lambda state, event: state.dismissals.append(event),
    ScanAttached: lambda state, event: state.scans.append(event),
    ReportKept: lambda state, event: state.reports.append(event),
    FileRetracted: _retract_file,
    ReadingsRecorded: _record_readings,
    ConflictRaised: lambda state, event: state.conflicts.update({event.seq: ConflictRecord(event)}),
    ConflictDecided: _decide_conflict,
    ChecksJudged: lambda state, event: state.judgements.update({event.payload.key: event.payload.failed}),
    RunVoided: lambda state, event: state.voided.update({fold(event.payload.run_id): event}),
    RunReinstated: _reinstate_run,
    Withdrawable: lambda state, event: state.decisions.update({event.seq: event}),
    DecisionWithdrawn: _withdraw_decision,
    MonthFrozen: _close_month,
    MonthSigned: lambda state, event: state.signatures.append(event),
    AlertRaised: lambda state, event: state.alerts.update({event.seq: AlertRecord(event)}),
    HistoryNoted: lambda state, event: setattr(state, "quiet_history", event.payload.keys),
    NoticeSent: lambda state, event: state.notices.append(event),
    AccountChanged: lambda state, event: state.accounts.update({fold(event.payload.name): event.payload}),
    ClockConfirmed: lambda state, event: None,
    DeliveryTried: _record_delivery,
    AlertAcknowledged: lambda state, event: _change_alert(state, event.payload.alert, acknowledged=event),
    AlertResolved: lambda state, event: _change_alert(state, event.payload.alert, resolved=event),
}


class _HandlerOfEachType(dict[type, _Handler]):
    """A type of payload goes by the handler of the nearest family that has one."""

    def __missing__(self, payload: type) -> _Handler:
        self[payload] = next(_HANDLERS[family] for family in payload.__mro__ if family in _HANDLERS)
        return self[payload]


_HANDLER_OF = _HandlerOfEachType()
