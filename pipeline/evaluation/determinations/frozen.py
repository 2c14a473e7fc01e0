"""A month as it was closed, and its form in the store."""

from dataclasses import replace
from functools import lru_cache

from pipeline.evaluation.outcomes import Closing, SourceMonth
from pipeline.events.decisions import MonthFrozen
from pipeline.events.event import Event
from pipeline.events.payload import adapter
from pipeline.rules.pollutants import FLUORIDE


def stored_json(result: SourceMonth) -> str:
    return adapter(SourceMonth).dump_json(result).decode()


def from_stored_json(text: str) -> SourceMonth:
    result: SourceMonth = adapter(SourceMonth).validate_json(text)
    return result


@lru_cache(maxsize=2048)
def frozen(event: Event[MonthFrozen]) -> SourceMonth:
    data = event.payload
    closing = Closing(
        data.version,
        event.seq,
        event.actor,
        event.at,
        data.reason,
        data.head_hash,
        data.settings_seq,
        data.potwatch_version,
    )
    result: SourceMonth = adapter(SourceMonth).validate_python(data.result)
    return replace(result, closed=True, closing=closing)


def frozen_part(event: Event[MonthFrozen], pollutant: str) -> SourceMonth | None:
    """One pollutant's result, under its source's id. None if the source did not list it then."""
    whole = frozen(event)
    own = (replace(each, id=whole.id, closed=True) for each in whole.pollutants if each.id == pollutant)
    return whole if pollutant == FLUORIDE else next(own, None)
