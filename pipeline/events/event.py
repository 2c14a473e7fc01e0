"""Events: their types, and the hash that chains each to the one before."""

import hashlib
import json
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from functools import cached_property
from typing import Any

VERSION = 1  # of every type so far
GENESIS_HASH = "0" * 64


class Type(StrEnum):
    """The types that are not a sheet's row. Those are named in `pipeline.intake.kinds`."""

    SETTINGS_RECORDED = "settings.recorded"
    FILE_TAKEN = "file.taken"
    FILE_REREAD = "file.reread"
    FILE_REFUSED = "file.refused"
    FILE_RETRACTED = "file.retracted"
    READINGS_RECORDED = "readings.recorded"
    CONFLICT_RAISED = "conflict.raised"
    CONFLICT_ACCEPTED = "conflict.accepted"
    CONFLICT_REJECTED = "conflict.rejected"
    CHECKS_JUDGED = "checks.judged"
    RUN_VOIDED = "run.voided"
    RUN_REINSTATED = "run.reinstated"
    SENSOR_EXCLUDED = "sensor.excluded"
    HOLD_WAIVED = "hold.waived"
    APPROVAL_RECORDED = "approval.recorded"
    SUBMISSION_RECORDED = "submission.recorded"
    DECISION_WITHDRAWN = "decision.withdrawn"
    MONTH_CLOSED = "month.closed"
    MONTH_RESTATED = "month.restated"
    ALERT_RAISED = "alert.raised"
    ALERT_DELIVERED = "alert.delivered"
    ALERT_UNDELIVERED = "alert.undelivered"
    ALERT_ACKNOWLEDGED = "alert.acknowledged"
    ALERT_RESOLVED = "alert.resolved"


# These change no figure.
BYSTANDERS = frozenset({Type.FILE_REFUSED, Type.SUBMISSION_RECORDED, *(t for t in Type if t.startswith("alert."))})


@dataclass(frozen=True)
class Event:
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
    def data(self) -> dict[str, Any]:
        loaded: dict[str, Any] = json.loads(self.data_json)
        return loaded

    @property
    def at(self) -> datetime:
        return self.recorded_at.replace(tzinfo=UTC)

    def true_hash(self) -> str:
        """SHA-256 of a JSON array of every other field, in the table's order."""
        times = [moment.isoformat(timespec="microseconds") for moment in (self.occurred_at, self.recorded_at)]
        fields = [self.seq, self.type, self.version, *times, self.actor, self.file_sha256, self.file_row]
        text = json.dumps([*fields, self.data_json, self.previous_hash], separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()
