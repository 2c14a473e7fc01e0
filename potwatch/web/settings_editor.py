"""Puts the answers of the set-up pages into plant.toml, and leaves the rest of that file as it is."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

import tomlkit
from tomlkit.items import AoT, InlineTable

from pipeline.base.errors import UsageError
from pipeline.base.periods import as_day
from pipeline.rules.limits import PRODUCTION_BASIS, RULES
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.editing import inline
from potwatch.web.setup_questions import (
    LIMIT_KEYS,
    Answers,
    Part,
    SetupQuestion,
    instrument_questions,
    plant_questions,
    source_questions,
)

# A new entry starts with these answers of the last one. A measurement is never among them, since it would look right.
_REMEMBERED = ("kind", "flow_basis", "pollutants", *LIMIT_KEYS, "source", "unit", "room", "in_service")


class SettingsEditor:
    """One part of plant.toml. All else in the file, its comments too, stays as it is."""

    def __init__(self, text: str, part: Part, number: int | None) -> None:
        self._document: Any = tomlkit.parse(text)
        self._part = part
        self.is_new = part != "plant" and number is None
        if number is not None and number >= len(self._document.get(part, [])):
            raise UsageError("That entry is no longer in the settings. Go back to Set up, and look again.")
        self._table: Any = self._document if part == "plant" else {} if number is None else self._document[part][number]

    def _in_force(self) -> tuple[Answers, Any]:
        """Return the entry with every dated change laid over it, and the latest of its limits."""
        stated = dict(self._table.unwrap()) if self._table else {}
        for change in sorted(stated.get("changes", []), key=lambda change: change["from"]):
            stated |= {key: value for key, value in change.items() if key != "from"}
        limits = self._holder("limits").get("limits", []) if self._part == "sources" else []
        fluorides = (limit for limit in limits if limit.get("pollutant", FLUORIDE) == FLUORIDE)
        return stated, max(fluorides, key=lambda limit: limit["from"], default={})

    def _holder(self, key: str) -> Any:
        """Return the table whose value of a key is the one in force."""
        changes = [change for change in self._table.get("changes", []) if key in change]
        return max(changes, key=lambda change: change["from"], default=self._table)

    @property
    def answers(self) -> Answers:
        stated, limit = self._in_force()
        return stated | (limit.unwrap() if limit else {})

    @property
    def last_answers(self) -> Answers:
        """Return the answers of the entry that was added last, as far as the next is likely to share them."""
        count = len(self._document.get(self._part, [])) if self.is_new else 0
        last = SettingsEditor(tomlkit.dumps(self._document), self._part, count - 1).answers if count else {}
        return {key: value for key, value in last.items() if key in _REMEMBERED}

    @property
    def questions(self) -> list[SetupQuestion]:
        if self._part == "sources":
            return source_questions(self.answers, self._document.get("display_units") == "kg/Mg")
        sources = [source["id"] for source in self._document.get("sources", [])]
        return plant_questions() if self._part == "plant" else instrument_questions(sources)

    def edited(self, form: Mapping[str, str], since: date | None) -> str:
        """With `since`, the source itself changed on that day. Without, the old values were wrong."""
        old = self.answers
        given = {question.key: _value(question, form.get(question.key, "")) for question in self.questions}
        changed = {
            key: value for key, value in given.items() if value != old.get(key, [] if key == "pollutants" else None)
        }
        if self._part == "sources":
            limit = {key: given[key] for key in LIMIT_KEYS if given.get(key) is not None}
            changed = self._with_the_limit(changed, limit, since)
        if self.is_new:
            new = {key: inline(value) for key, value in changed.items() if value is not None}
            _append(self._document, self._part, new)
        elif since and changed:
            if None in changed.values():
                raise UsageError("A change from a date can give new values, but cannot leave one empty.")
            _append(self._table, "changes", {"from": since} | {key: inline(value) for key, value in changed.items()})
        else:
            for key, value in changed.items():
                put(self._holder(key), key, value)
        return tomlkit.dumps(self._document)

    def _with_the_limit(self, changed: Answers, limit: Answers, since: date | None) -> Answers:
        rest = {key: value for key, value in changed.items() if key not in LIMIT_KEYS}
        if len(rest) == len(changed):
            return rest
        rule = RULES.get(limit.get("rule", ""))
        basis = PRODUCTION_BASIS[rule.subpart if rule else "LL"]
        if not (rule and rule.furnace) and (self.is_new or (rule and basis != self.answers.get("production_basis"))):
            rest["production_basis"] = basis
        if self.is_new:
            return {"primary_devices": []} | rest | {"limits": [limit]}
        if since:
            _append(self._holder("limits"), "limits", limit | {"from": since})
        else:
            for key in LIMIT_KEYS:
                put(self._in_force()[1], key, limit.get(key))
        return rest


def with_instruments(text: str, instruments: list[dict[str, str]]) -> str:
    document = tomlkit.parse(text)
    for instrument in instruments:
        _append(document, "instruments", dict(instrument))
    return tomlkit.dumps(document)


def with_a_name(text: str, theirs: str, ours: str) -> str:
    """Return the settings with one more entry under [ids]."""
    document = tomlkit.parse(text)
    document.setdefault("ids", tomlkit.table())[theirs] = ours
    return tomlkit.dumps(document)


def put(table: Any, key: str, value: Any) -> None:
    if value is not None:
        table[key] = inline(value)
    elif key in table:
        del table[key]


def _append(table: Any, key: str, entry: Answers) -> None:
    if key not in table:
        table[key] = tomlkit.array() if isinstance(table, InlineTable) else tomlkit.aot()
    table[key].append(tomlkit.item(entry) if isinstance(table[key], AoT) else inline(entry))


def _value(question: SetupQuestion, text: str) -> Any:
    if question.type == "list":
        return [item.strip() for item in text.split(",") if item.strip()]
    if not (text := text.strip()):
        return None
    if question.type == "number":
        try:
            number = float(text)  # a limit keeps the digits with which it was typed
            return tomlkit.value(text) if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", text) else number
        except ValueError:
            raise UsageError(f"{question.label}: {text!r} is not a number.") from None
    return as_day(text) if question.type == "date" else text
