"""A layout in plant.toml: where a plant's own form keeps the columns of potwatch's sheets. It is data, never code."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator

from pipeline.settings.base import Id, SettingsTable, exactly_one

MOST_WILDCARDS = 3
SUMMARIES = ("first", "last", "mean", "highest", "sum", "count")
COMBINATIONS = ("mean_of", "highest_of", "sum_of")
PLACES = ("column", "label", *SUMMARIES, *COMBINATIONS, "spread", "around", "tab", "title", "value")
Around = Literal["source", "device", "instrument", "month", "year", "run", "fraction", "technique", "curve", "vacuum"]


def _few_wildcards(pattern: str) -> str:
    if pattern.count("*") > MOST_WILDCARDS or pattern.count("{}") > 1:
        raise ValueError(f"a pattern may have one {{}} and {MOST_WILDCARDS} stars")
    return pattern


def _one_or_more(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Pattern = Annotated[Text, AfterValidator(_few_wildcards)]  # `*` is any text, and `{}` is the text that is wanted
Steps = Annotated[int, Field(ge=-200, le=200)]
Patterns = Annotated[tuple[Pattern, ...], BeforeValidator(_one_or_more)]


def _picks(given: Any) -> Any:
    return [{"column": item} if isinstance(item, str) else item for item in _one_or_more(given)]


class Pick(SettingsTable):
    """Where one value is. A bare text is the header of a column."""

    column: Text | None = None
    label: Text | None = None
    first: Text | None = None
    last: Text | None = None
    mean: Text | None = None
    highest: Text | None = None
    sum: Text | None = None
    count: Text | None = None
    mean_of: "Picks | None" = None
    highest_of: "Picks | None" = None
    sum_of: "Picks | None" = None
    spread: Literal["header", "group", "cell"] | None = None
    around: Around | None = None
    tab: Pattern | None = None
    title: Pattern | None = None
    value: Text | None = None
    part: Pattern | None = None
    words: dict[Pattern, str] = Field(default_factory=dict)
    unit: Text | None = None
    repeat: bool = False
    offset: tuple[Steps, Steps] | None = None  # from a label to its value: rows down, and columns to the right

    @model_validator(mode="after")
    def _is_in_one_place(self) -> Self:
        exactly_one(self, *PLACES)
        if any(part.parts for part in self.parts):
            raise ValueError("mean_of, highest_of and sum_of cannot stand inside each other")
        if self.offset and not self.label:
            raise ValueError("offset goes with a label")
        return self

    @property
    def parts(self) -> tuple["Pick", ...]:
        """Return the picks that it combines."""
        return self.mean_of or self.highest_of or self.sum_of or ()

    @cached_property
    def place(self) -> tuple[str, str]:
        """Return how it is found, and by which text."""
        how = next(how for how in PLACES if getattr(self, how) is not None)
        return how, "" if self.parts else getattr(self, how)


Picks = Annotated[tuple[Pick, ...], BeforeValidator(_picks), Field(min_length=1)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(_one_or_more)]


class LaidTable(SettingsTable):
    """The rows of one kind of sheet. Several picks for one column are joined with spaces."""

    kind: Id
    columns: dict[Id, Picks] = Field(min_length=1)
    when: Texts = ()
    where: dict[Text, Patterns] = Field(default_factory=dict)
    spread: tuple[Text, ...] = ()
    until: Text | None = None

    @model_validator(mode="after")
    def _spreads_what_it_picks(self) -> Self:
        if bool(self.spread) != any(pick.spread for pick in self.picks):
            raise ValueError('spread lists columns, which { spread = "header" } and { spread = "cell" } then read')
        return self

    @cached_property
    def picks(self) -> list[Pick]:
        return [part for picks in self.columns.values() for pick in picks for part in (pick, *pick.parts)]

    @cached_property
    def headers(self) -> list[str]:
        """Return the headers of the table that gives its rows, apart from those that are spread."""
        return list(dict.fromkeys([*(pick.column for pick in self.picks if pick.column), *self.where]))

    @property
    def has_rows(self) -> bool:
        """Return whether it reads a table. Otherwise each block of labels gives one row."""
        return bool(self.headers or self.spread)

    @property
    def names_sought(self) -> list[str]:
        """Return every header and label that it names in full."""
        named = [pick.place[1] for pick in self.picks if pick.place[0] in ("label", *SUMMARIES)]
        return [*self.headers, *(name for name in self.spread if "*" not in name), *named]


class Layout(SettingsTable):
    name: Id
    when: Annotated[Texts, Field(min_length=1)]
    titles: Texts = ()
    across: bool = False
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    units: dict[Text, Text] = Field(default_factory=dict)
    leave_out: dict[Text, Patterns] = Field(default_factory=dict)
    ignore: tuple[Text, ...] = ()
    ignore_tabs: Texts = ()
    files: Text = "*"
    only_if_it_fits: bool = False
    # These are as in the settings, where `headers` is called `columns`, and hold for this form alone.
    headers: dict[str, str] = Field(default_factory=dict)
    ids: dict[str, str] = Field(default_factory=dict)
    codes: dict[str, dict[str, str]] = Field(default_factory=dict)
    tons: Literal["short", "metric"] | None = None
    quality: Literal["opc", "wonderware", "one_is_good"] | None = None
    tables: tuple[LaidTable, ...] = ()  # with none, the form is read as a logger's file or a plain sheet

    @property
    def parts(self) -> dict[tuple[str, ...], list[LaidTable]]:
        """Return its tables, by the texts that tell which tabs they are on."""
        found: dict[tuple[str, ...], list[LaidTable]] = {}
        for table in self.tables:
            found.setdefault(table.when or self.when, []).append(table)
        return found or {self.when: []}
