"""An event, and the hash that chains each to the one before."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Generic, TypeGuard, TypeVar, cast

from pipeline.base.errors import StoreError
from pipeline.events import accounts, alerts, decisions, facts, files
from pipeline.events.payload import PAYLOADS, Payload

VERSION = 1  # of every type so far
GENESIS_HASH = "0" * 64


# These change no figure.
BYSTANDERS = frozenset(
    {
        accounts.AccountChanged.TYPE,
        files.FileRefused.TYPE,
        files.FileDismissed.TYPE,
        files.ScanAttached.TYPE,
        files.ReportKept.TYPE,
        decisions.SubmissionRecorded.TYPE,
        decisions.ClockConfirmed.TYPE,
        decisions.MonthSigned.TYPE,
        decisions.SourceMonthSigned.TYPE,
    }
    | {name for name, payload in PAYLOADS.items() if payload.__module__ == alerts.__name__}
)

SIGNED_IN = " (signed in)"  # ends the actor's name where the person had signed in to the web app


class SignedIn(str):
    """The name of a person whom the web app has authenticated."""

    __slots__ = ()


P = TypeVar("P", bound=Payload, covariant=True)
Q = TypeVar("Q", bound=Payload)


@dataclass(frozen=True)
class Event(Generic[P]):
    """A row of the `events` table. Times are UTC, without a zone. One transaction's events share `recorded_at`."""

    seq: int
    type: str
    version: int
    occurred_at: datetime
    recorded_at: datetime
    actor: str
    file_sha256: str | None
    file_row: int | None
    data_json: str
    previous_hash: str
    hash: str

    @cached_property
    def payload(self) -> P:
        if self.type not in PAYLOADS or self.version != VERSION:
            raise StoreError(
                f"Event {self.seq} is {self.type}, version {self.version}, which this potwatch does not know. "
                "Upgrade potwatch; if it is up to date, run `potwatch verify`."
            )
        try:
            return cast(P, PAYLOADS[self.type].read(self.data_json))
        except ValueError as error:
            raise damaged(self) from error

    @property
    def kind(self) -> str | None:
        """That of its sheet, if it is a row."""
        return facts.KIND_OF_TYPE.get(self.type)

    @property
    def at(self) -> datetime:
        return self.recorded_at.replace(tzinfo=UTC)

    def true_hash(self) -> str:
        """SHA-256 of a JSON array of every other field, in the table's order."""
        times = [moment.isoformat(timespec="microseconds") for moment in (self.occurred_at, self.recorded_at)]
        fields = [self.seq, self.type, self.version, *times, self.actor, self.file_sha256, self.file_row]
        text = json.dumps([*fields, self.data_json, self.previous_hash], separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()


AnyEvent = Event[Payload]


def damaged(event: AnyEvent) -> StoreError:
    return StoreError(f"Event {event.seq} is damaged. Run `potwatch verify`.")


def carries(event: AnyEvent, payload: type[Q]) -> TypeGuard[Event[Q]]:
    if event.type == facts.ConflictRaised.TYPE:  # the one type that has several forms
        return isinstance(event.payload, payload)
    return issubclass(PAYLOADS.get(event.type, Payload), payload)


def those(payload: type[Q], events: Iterable[AnyEvent]) -> list[Event[Q]]:
    return [event for event in events if carries(event, payload)]
