"""What the log says at some point: a fold over its events."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pipeline.base.errors import StoreError
from pipeline.base.text import fold
from pipeline.events.event import VERSION, Event, Type
from pipeline.intake.kinds import KINDS

Key = tuple[str, ...]
Role = Literal["new", "replaces", "disputed"]
READINGS = "readings"
KIND_OF_EVENT = {kind.event_type: kind.name for kind in KINDS.values()}


class Fact(NamedTuple):
    """A sheet's row. `seq` made it stand, and `origin` brought it: they differ for an accepted conflict."""

    seq: int
    values: dict[str, Any]
    origin: Event


class Block(NamedTuple):
    """Readings of one sensor from one file. Of two live readings with one stamp, the higher block's stands."""

    id: int
    sensor: str
    unit: str
    clock: str | None  # as plant.toml had it
    role: Role
    rows: int
    valid: int
    first_s: int
    last_s: int
    digest: str
    seq: int = 0
    file_sha256: str = ""

    def overlaps(self, first_s: float, last_s: float) -> bool:
        return self.first_s <= last_s and first_s <= self.last_s


@dataclass
class Conflict:
    raised: Event
    status: Literal["open", "accepted", "rejected", "lapsed"] = "open"
    decided: Event | None = None


@dataclass
class AlertRecord:
    raised: Event
    deliveries: list[Event] = field(default_factory=list)  # the failed ones too
    acknowledged: Event | None = None
    resolved: Event | None = None


@dataclass
class State:
    head: Event | None = None
    settings: list[Event] = field(default_factory=list)
    files: dict[str, list[Event]] = field(default_factory=dict)  # every taking of each file that still counts
    file_names: dict[str, str] = field(default_factory=dict)
    takings: list[Event] = field(default_factory=list)
    refusals: list[Event] = field(default_factory=list)
    retractions: list[Event] = field(default_factory=list)
    facts: dict[str, dict[Key, list[Fact]]] = field(default_factory=lambda: defaultdict(dict))  # the last stands
    blocks: dict[str, list[Block]] = field(default_factory=lambda: defaultdict(list))  # live, by folded sensor
    last_block_id: int = 0
    conflicts: dict[int, Conflict] = field(default_factory=dict)
    judgements: dict[str, list[str]] = field(default_factory=dict)
    voided: dict[str, Event] = field(default_factory=dict)  # by folded run id
    reinstated: dict[str, Event] = field(default_factory=dict)
    decisions: dict[int, Event] = field(default_factory=dict)  # exclusions, waivers, approvals and submissions
    withdrawals: list[Event] = field(default_factory=list)
    closings: dict[tuple[str, str], list[Event]] = field(default_factory=dict)  # by month and folded source
    alerts: dict[int, AlertRecord] = field(default_factory=dict)

    @classmethod
    def of(cls, events: Iterable[Event]) -> "State":
        state = cls()
        for event in events:
            state.apply(event)
        return state

    def apply(self, event: Event) -> None:
        handler = _record_fact if event.type in KIND_OF_EVENT else _HANDLERS.get(event.type)
        if handler is None or event.version != VERSION:
            raise StoreError(
                f"Event {event.seq} is {event.type}, version {event.version}, which this potwatch does not know. "
                "Upgrade potwatch; if it is up to date, run `potwatch verify`."
            )
        try:
            handler(self, event)
        except (KeyError, TypeError, ValueError) as error:
            raise StoreError(f"Event {event.seq} is damaged. Run `potwatch verify`.") from error
        self.head = event

    def standing(self, kind: str) -> list[Fact]:
        return [versions[-1] for versions in self.facts[kind].values()]

    def decided(self, event_type: Type) -> list[Event]:
        return [event for event in self.decisions.values() if event.type == event_type]

    def open_conflicts(self) -> list[Event]:
        return [conflict.raised for conflict in self.conflicts.values() if conflict.status == "open"]

    def unmended_refusals(self) -> list[Event]:
        """Each name's last refusal, unless that file, or another of its name, has been taken since."""
        taken = {mark: event.seq for event in self.takings for mark in (event.file_sha256, event.data["name"])}
        last = {event.data["name"]: event for event in self.refusals}
        return [e for name, e in last.items() if e.seq > max(taken.get(name, 0), taken.get(e.file_sha256, 0))]

    def name_of(self, event: Event) -> str:
        return self.file_names.get(event.file_sha256 or "", "")

    def where(self, event: Event) -> str:
        """The file and line that an event came from."""
        sheet = f", sheet {event.data['sheet']}" if event.data.get("sheet") else ""
        return f"{self.name_of(event)}{sheet}, line {event.file_row}"


def blocks_of(event: Event) -> list[Block]:
    return [Block(**block, seq=event.seq, file_sha256=event.file_sha256 or "") for block in event.data["blocks"]]


def _stand(state: State, kind: str, seq: int, origin: Event) -> None:
    state.facts[kind].setdefault(tuple(origin.data["key"]), []).append(Fact(seq, origin.data["values"], origin))


def _record_fact(state: State, event: Event) -> None:
    _stand(state, KIND_OF_EVENT[event.type], event.seq, event)


def _record_readings(state: State, event: Event) -> None:
    for block in blocks_of(event):
        state.last_block_id = max(state.last_block_id, block.id)
        if block.role != "disputed":
            state.blocks[fold(block.sensor)].append(block)


def _take_file(state: State, event: Event) -> None:
    sha256 = event.file_sha256 or ""
    if sha256 not in state.files:
        state.file_names[sha256] = event.data["name"]
    state.files.setdefault(sha256, []).append(event)
    state.takings.append(event)


def _retract_file(state: State, event: Event) -> None:
    sha256 = event.file_sha256 or ""
    state.files.pop(sha256, None)
    state.retractions.append(event)
    freed = set()
    for kind, by_key in state.facts.items():
        for key in [key for key, versions in by_key.items() if any(f.origin.file_sha256 == sha256 for f in versions)]:
            freed.add((kind, key))
            by_key[key] = [fact for fact in by_key[key] if fact.origin.file_sha256 != sha256]
            if not by_key[key]:
                del by_key[key]
    gone = [block for blocks in state.blocks.values() for block in blocks if block.file_sha256 == sha256]
    for blocks in state.blocks.values():
        blocks[:] = [block for block in blocks if block.file_sha256 != sha256]
    for raised in state.open_conflicts():
        data = raised.data
        if data["kind"] == READINGS:
            lapses = any(b.sensor == data["sensor"] and b.overlaps(data["first_s"], data["last_s"]) for b in gone)
        else:
            lapses = (data["kind"], tuple(data["key"])) in freed
        if lapses or raised.file_sha256 == sha256:
            state.conflicts[raised.seq] = Conflict(raised, "lapsed", event)


def _decide_conflict(state: State, event: Event) -> None:
    raised, accepted = state.conflicts[event.data["conflict"]].raised, event.type == Type.CONFLICT_ACCEPTED
    state.conflicts[raised.seq] = Conflict(raised, "accepted" if accepted else "rejected", event)
    if accepted and raised.data["kind"] != READINGS:
        _stand(state, raised.data["kind"], event.seq, raised)


def _reinstate_run(state: State, event: Event) -> None:
    del state.voided[fold(event.data["run_id"])]
    state.reinstated[fold(event.data["run_id"])] = event


def _record_decision(state: State, event: Event) -> None:
    state.decisions[event.seq] = event


def _withdraw_decision(state: State, event: Event) -> None:
    del state.decisions[event.data["decision"]]
    state.withdrawals.append(event)


def _close_month(state: State, event: Event) -> None:
    state.closings.setdefault((event.data["month"], fold(event.data["source"])), []).append(event)


def _record_delivery(state: State, event: Event) -> None:
    for alert_id in event.data["alerts"]:
        state.alerts[alert_id].deliveries.append(event)


_HANDLERS: dict[str, Callable[[State, Event], None]] = {
    Type.SETTINGS_RECORDED: lambda state, event: state.settings.append(event),
    Type.FILE_TAKEN: _take_file,
    Type.FILE_REREAD: _take_file,
    Type.FILE_REFUSED: lambda state, event: state.refusals.append(event),
    Type.FILE_RETRACTED: _retract_file,
    Type.READINGS_RECORDED: _record_readings,
    Type.CONFLICT_RAISED: lambda state, event: state.conflicts.update({event.seq: Conflict(event)}),
    Type.CONFLICT_ACCEPTED: _decide_conflict,
    Type.CONFLICT_REJECTED: _decide_conflict,
    Type.CHECKS_JUDGED: lambda state, event: state.judgements.update({event.data["key"]: event.data["failed"]}),
    Type.RUN_VOIDED: lambda state, event: state.voided.update({fold(event.data["run_id"]): event}),
    Type.RUN_REINSTATED: _reinstate_run,
    Type.SENSOR_EXCLUDED: _record_decision,
    Type.HOLD_WAIVED: _record_decision,
    Type.APPROVAL_RECORDED: _record_decision,
    Type.SUBMISSION_RECORDED: _record_decision,
    Type.DECISION_WITHDRAWN: _withdraw_decision,
    Type.MONTH_CLOSED: _close_month,
    Type.MONTH_RESTATED: _close_month,
    Type.ALERT_RAISED: lambda state, event: state.alerts.update({event.seq: AlertRecord(event)}),
    Type.ALERT_DELIVERED: _record_delivery,
    Type.ALERT_UNDELIVERED: _record_delivery,
    Type.ALERT_ACKNOWLEDGED: lambda state, event: setattr(state.alerts[event.data["alert"]], "acknowledged", event),
    Type.ALERT_RESOLVED: lambda state, event: setattr(state.alerts[event.data["alert"]], "resolved", event),
}
