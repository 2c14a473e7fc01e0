"""What a person decided, and why."""

import json
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Any

from pydantic import Field

from pipeline.events.payload import Payload, adapter


@dataclass(frozen=True)
class Decision(Payload):
    reason: str


@dataclass(frozen=True)
class ConflictDecided(Decision):
    conflict: int


class ConflictAccepted(ConflictDecided, type="conflict.accepted"):
    SUMMARY = "Accepted the new value of conflict {conflict}"


class ConflictRejected(ConflictDecided, type="conflict.rejected"):
    SUMMARY = "Rejected the new value of conflict {conflict}"


@dataclass(frozen=True)
class RunDecided(Decision):
    run_id: str


class RunVoided(RunDecided, type="run.voided"):
    SUMMARY = "Voided run {run_id}"


class RunReinstated(RunDecided, type="run.reinstated"):
    SUMMARY = "Reinstated run {run_id}"


class Withdrawable(Decision):
    """It stands until it is withdrawn."""


@dataclass(frozen=True)
class SensorExcluded(Withdrawable, type="sensor.excluded"):
    SUMMARY = "Excluded {sensor} from {since} until {until}"

    sensor: str
    since: Annotated[str, Field(alias="from")]  # in plant time, for reading
    until: str
    from_s: int
    until_s: int


@dataclass(frozen=True)
class Waiving(Withdrawable):
    check: str
    source: str
    bases: list[str] | None  # the facts that it was given for; None is any


@dataclass(frozen=True)
class HoldWaived(Waiving, type="hold.waived"):
    SUMMARY = "Waived “{title}” ({check}) on {shown_as} of {source}"
    ABSENT_IF_NONE = ("run_id", "month")

    subject: str
    shown_as: str
    run_id: str | None = None
    month: str | None = None


@dataclass(frozen=True)
class ApprovalRecorded(Waiving, type="approval.recorded"):
    SUMMARY = "Recorded a standing approval of “{title}” ({check}) for {source}, from {since}"

    since: Annotated[date, Field(alias="from")]
    until: date


@dataclass(frozen=True)
class SubmissionRecorded(Withdrawable, type="submission.recorded"):
    SUMMARY = "Recorded {deadline} as sent on {on}"

    deadline: str
    on: date


@dataclass(frozen=True)
class DecisionWithdrawn(Decision, type="decision.withdrawn"):
    SUMMARY = "Withdrew the decision in event {decision}"

    decision: int


@dataclass(frozen=True)
class MonthFrozen(Decision):
    month: str
    source: str
    version: int
    result: str  # a `SourceMonth` with its working, as JSON. It is stored as an object, and not as text
    head_hash: str
    settings_seq: int
    potwatch_version: str

    def stored(self) -> dict[str, Any]:
        return super().stored() | {"result": json.loads(self.result)}

    @classmethod
    def read(cls, text: str) -> Payload:
        """The result is long, so it is cut out unread. The keys are stored in the order of the alphabet."""
        before, _, rest = text.partition('"result":')
        result, _, after = rest.rpartition('"settings_seq":')
        without_it: MonthFrozen = adapter(cls).validate_json(f'{before}"result":"","settings_seq":{after}')
        return replace(without_it, result=result.rstrip(", "))


class MonthClosed(MonthFrozen, type="month.closed"):
    SUMMARY = "Closed {month} for {source}"


class MonthRestated(MonthFrozen, type="month.restated"):
    SUMMARY = "Restated {month} for {source}, as version {version}"


@dataclass(frozen=True)
class MonthSigned(Decision, type="month.signed"):
    """`closing` is the last event that froze the month. A restatement is another, and needs its own signatures."""

    SUMMARY = "Signed version {version} of {month} as {role}"

    month: str
    role: str
    version: int
    closing: int


@dataclass(frozen=True)
class SourceMonthSigned(MonthSigned, type="source_month.signed"):
    """A signature for one source alone. `closing` is the last event that froze that source's month."""

    SUMMARY = "Signed version {version} of {month} for {source} as {role}"

    source: str


class ClockConfirmed(Decision, type="clock.confirmed"):
    """The time of this event is right, though it is years from that of the last."""

    SUMMARY = "Confirmed the computer's clock"
