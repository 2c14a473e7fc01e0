"""Results as JSON for users, without their internal fields."""

from dataclasses import fields, is_dataclass
from datetime import date, datetime
from typing import Any


def to_json_data(result: Any) -> Any:
    """Return any result as the dicts and lists that `--json` prints."""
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
