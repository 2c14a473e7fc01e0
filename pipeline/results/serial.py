"""Results as JSON: whole for the store, and without their internal fields for users."""

from dataclasses import fields, is_dataclass
from datetime import date, datetime
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from pipeline.evaluation.outcomes import SourceMonth


@cache
def _adapter() -> TypeAdapter[SourceMonth]:
    return TypeAdapter(SourceMonth)


def stored_json(result: SourceMonth) -> str:
    return _adapter().dump_json(result).decode()


def from_stored_json(text: str) -> SourceMonth:
    return _adapter().validate_json(text)


def to_json_data(result: Any) -> Any:
    """Any result as the dicts and lists that `--json` prints."""
    if is_dataclass(result):
        public = (field.name for field in fields(result) if not field.metadata.get("internal"))
        return {name: to_json_data(getattr(result, name)) for name in public}
    if isinstance(result, dict):
        return {key: to_json_data(value) for key, value in result.items()}
    if isinstance(result, list | tuple):
        return [to_json_data(item) for item in result]
    if isinstance(result, datetime):
        return result.isoformat().replace("+00:00", "Z")
    return result.isoformat() if isinstance(result, date) else result
