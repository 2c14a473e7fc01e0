"""What every payload shares: its stable type name, and its form in the store."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

from pydantic import TypeAdapter

PAYLOADS: dict[str, type["Payload"]] = {}


@dataclass(frozen=True)
class Payload:
    """An event's content. The fields' names and types are the store format: add to them, and never change one."""

    TYPE: ClassVar[str]
    SUMMARY: ClassVar[str]  # the event as the history words it, with its fields in braces. It is not stored
    ABSENT_IF_NONE: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, *, type: str = "") -> None:
        if type:
            cls.TYPE = type
            PAYLOADS[type] = cls

    def stored(self) -> dict[str, Any]:
        data = adapter(type(self)).dump_python(self, mode="json", by_alias=True)
        return {name: value for name, value in data.items() if value is not None or name not in self.ABSENT_IF_NONE}

    @classmethod
    def read(cls, text: str) -> "Payload":
        payload: Payload = adapter(cls).validate_json(text)
        return payload


adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)
