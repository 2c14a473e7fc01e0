"""The events that bring facts: settings, a sheet's row, readings, conflicts between them, and the suites' verdicts."""

import json
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from pipeline.events.payload import PAYLOADS, Payload, adapter

Key = tuple[str, ...]
Values = dict[str, Any]  # by column; `evaluation.facts.rows` gives each kind its type
BlockRole = Literal["new", "replaces", "disputed"]
READINGS = "readings"
WHOLE_FILE = "file"

# The event type of a row, by the kind of its sheet.
ROW_TYPES = {
    "runs": "run.recorded",
    "cassettes": "cassette.recorded",
    "lab_results": "lab_result.recorded",
    "lab_qc": "lab_qc.recorded",
    "production": "production.recorded",
    "stack_results": "stack_result.recorded",
    "calibrations": "calibration.recorded",
    "wet_tests": "wet_test.recorded",
    "trains": "train.recorded",
    "traverses": "traverse_point.recorded",
    "train_lab": "train_lab.recorded",
    "anode_production": "anode_production.recorded",
    "past_results": "past_result.recorded",
    "train_weights": "train_weight.recorded",
    "titrations": "titration.recorded",
    "so2_samples": "so2_sample.recorded",
    "nox_flasks": "nox_flask.recorded",
    "coke": "coke.recorded",
    "anodes_consumed": "anode_consumption.recorded",
    "opacity": "opacity.recorded",
}
KIND_OF_TYPE = {event_type: kind for kind, event_type in ROW_TYPES.items()}


@dataclass(frozen=True)
class SettingsRecorded(Payload, type="settings.recorded"):
    SUMMARY = "Recorded plant.toml"
    ABSENT_IF_NONE = ("reason",)

    text: str
    reason: str | None = None


@dataclass(frozen=True)
class RowRecorded(Payload):
    """Its event's type says of which kind it is. Values are in English units."""

    ABSENT_IF_NONE: ClassVar[tuple[str, ...]] = ("cells",)

    key: Key
    values: Values
    sheet: str | None
    cells: dict[str, str] | None = field(default=None, kw_only=True)  # where each figure stands in the file


PAYLOADS |= dict.fromkeys(KIND_OF_TYPE, RowRecorded)


@dataclass(frozen=True)
class BlockRecorded:
    id: int
    sensor: str
    unit: str
    clock: str | None
    role: BlockRole
    rows: int
    valid: int
    first_s: int
    last_s: int
    digest: str


@dataclass(frozen=True)
class ReadingsRecorded(Payload, type="readings.recorded"):
    blocks: tuple[BlockRecorded, ...]


@dataclass(frozen=True)
class ConflictRaised(Payload, type="conflict.raised"):
    SUMMARY = "Conflict: {message}"

    kind: str
    message: str

    @classmethod
    def read(cls, text: str) -> Payload:
        forms: dict[str, type[Payload]] = {READINGS: ReadingsConflict, WHOLE_FILE: FileConflict}
        payload: Payload = adapter(forms.get(json.loads(text).get("kind"), RowConflict)).validate_json(text)
        return payload


@dataclass(frozen=True)
class RowConflict(ConflictRaised, RowRecorded):
    """The row that was offered; or, with `removes`, one that stands and that the file no longer has."""

    ABSENT_IF_NONE = ("cells", "removes")

    removes: bool | None = None


class FileConflict(ConflictRaised):
    """A file that was taken, and would now be refused. Accepting this retracts it."""


@dataclass(frozen=True)
class ReadingsConflict(ConflictRaised):
    """One file's differing readings of one sensor. They are the disputed blocks of `readings_event`."""

    sensor: str
    identity: str
    readings_event: int
    first_s: int
    last_s: int


@dataclass(frozen=True)
class ChecksJudged(Payload, type="checks.judged"):
    key: str
    suite: str
    subject: str
    facts: dict[str, float | None]
    failed: list[str]
