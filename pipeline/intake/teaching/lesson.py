"""A layout in the making, with the examples that it was made from. It is plain data, kept between requests."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pipeline.intake.layouts.columns import target_of
from pipeline.intake.proposals.evidence import Document
from pipeline.intake.sheets.kinds import KINDS
from pipeline.intake.teaching.facts import READINGS


class TeachingError(Exception):
    """An answer cannot be used. The text says why, and what to do instead."""


@dataclass
class Example:
    """What a person pointed at for one fact. `part` is the piece of the cell's text that is wanted."""

    cells: str
    part: str = ""
    how: str = ""  # one of a layout's summaries, such as "mean"; or "each", for columns that each give rows


@dataclass
class TaughtTable:
    """One table of the layout. `tab` is the position of the tab on which it was shown, if the file has one."""

    kind: str
    tab: int | None
    document: Document = field(default_factory=dict)  # as in plant.toml, without its kind
    examples: dict[str, Example] = field(default_factory=dict)
    passed_over: list[str] = field(default_factory=list)  # the facts that the form was said to lack
    is_asked_about: bool = False  # it began empty, so each wanted fact is asked for
    has_a_fixed_when: bool = True

    @property
    def columns(self) -> Document:
        columns: Document = self.document.setdefault("columns", {})
        return columns

    @property
    def is_read_from_labels(self) -> bool:
        return self.kind != READINGS and KINDS[self.kind].is_read_from_labels

    def name_of(self, fact_name: str) -> str | None:
        """Return the key under which the table has a fact. A layout may write `fluoride_ug` for `fluoride`."""
        for name in self.columns:
            target = target_of(self.kind, name) if self.kind != READINGS else None
            if fact_name == (target.stem if target else name):
                return name
        return None

    def picks(self, fact_name: str) -> list[Document]:
        """Return a fact's picks in full, in such a way that a change to one changes the table."""
        name = self.name_of(fact_name)
        if name is None:
            return []
        given = self.columns[name]
        picks = [
            {"column": item} if isinstance(item, str) else item
            for item in (given if isinstance(given, list) else [given])
        ]
        self.columns[name] = picks if len(picks) > 1 else picks[0]
        return picks

    def put(self, fact_name: str, pick: Any) -> None:
        self.clear(fact_name)
        self.columns[fact_name] = pick

    def clear(self, fact_name: str) -> None:
        self.columns.pop(self.name_of(fact_name) or "", None)


@dataclass
class OpenQuestion:
    """A question that the proposer left open."""

    text: str
    kind: str
    fact: str
    tab: int
    cells: list[str]


@dataclass
class Lesson:
    keys: Document  # the layout's own keys, such as `name`, `ids` and `leave_out`
    tables: list[TaughtTable] = field(default_factory=list)
    doubts: list[OpenQuestion] = field(default_factory=list)
    replaces: str = ""  # the name of the saved layout that it corrects
    name_to_explain: str = ""  # one that the person has pointed at, to say next what it means

    def add_to(self, key: str, text: str) -> None:
        """Add a text to one of the layout's lists."""
        items = as_list(self.keys.get(key, []))
        self.keys[key] = items if text in items else [*items, text]

    def remove_from(self, key: str, text: str) -> None:
        self.keys[key] = [item for item in as_list(self.keys.get(key, [])) if item != text]

    @property
    def is_of_readings(self) -> bool:
        return any(table.kind == READINGS for table in self.tables)

    @property
    def document(self) -> Document:
        """Return the layout as it stands in plant.toml."""
        sheets = [table for table in self.tables if table.kind != READINGS and table.columns]
        when = (sheets or self.tables)[0].document.get("when") if self.tables else None
        tables = []
        for table in sheets:
            stated = {key: value for key, value in table.document.items() if value and (key, value) != ("when", when)}
            tables.append({"kind": table.kind, **stated})
        keys = {key: value for key, value in self.keys.items() if value}
        return {
            "name": keys.pop("name", "New form"),
            "when": when or self.keys.get("when"),
            **{key: value for key, value in keys.items() if key != "when"},
            "tables": tables,
        }


Answer = dict[str, Any]  # under `do` it names one of the functions of `answers`, and the rest are its arguments


class Ask(NamedTuple):
    """One question. With `pointing`, it can be answered by cells, which are then added to that answer."""

    text: str
    tab: int = 0
    pointing: Answer | None = None
    choices: tuple[tuple[str, Answer], ...] = ()
    cells: tuple[str, ...] = ()  # those that it is about, or that could answer it
    hint: str = ""
    is_a_problem: bool = False


def as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list) else [given]


def picks_from_a_spread(picks: Any) -> bool:
    return any(isinstance(pick, dict) and "spread" in pick for pick in as_list(picks))


def names_in(taught: TaughtTable, fact_name: str) -> list[str]:
    """Return each header and label that a fact's picks name."""
    picks = taught.picks(fact_name)
    parts = [part for pick in picks for key, value in pick.items() if key.endswith("_of") for part in value]
    names = [part for part in parts if isinstance(part, str)]
    for pick in (*picks, *(part for part in parts if not isinstance(part, str))):
        names += [
            text
            for key, text in pick.items()
            if isinstance(text, str) and key not in ("unit", "part", "value", "around", "spread")
        ]
        names += taught.document.get("spread", []) if pick.get("spread") == "cell" else []
    return names
