"""A layout in plant.toml: where a plant's own form keeps the columns of potwatch's sheets. It is data, never code."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator

from pipeline.settings.base import Id, Table, exactly_one

MOST_WILDCARDS = 3
SUMMARIES = ("first", "last", "mean", "highest", "count")
PLACES = ("column", "label", *SUMMARIES, "spread", "tab", "title", "value")


def _few_wildcards(pattern: str) -> str:
    if pattern.count("*") > MOST_WILDCARDS or pattern.count("{}") > 1:
        raise ValueError(f"a pattern may have one {{}} and {MOST_WILDCARDS} stars")
    return pattern


def _one_or_more(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Pattern = Annotated[Text, AfterValidator(_few_wildcards)]  # `*` is any text, and `{}` is the text that is wanted
Patterns = Annotated[tuple[Pattern, ...], BeforeValidator(_one_or_more)]


class Pick(Table):
    """Where one value is. A bare text is the header of a column."""

    column: Text | None = None
    label: Text | None = None
    first: Text | None = None
    last: Text | None = None
    mean: Text | None = None
    highest: Text | None = None
    count: Text | None = None
    spread: Literal["header", "cell"] | None = None
    tab: Pattern | None = None
    title: Pattern | None = None
    value: Text | None = None
    part: Pattern | None = None
    words: dict[Pattern, str] = Field(default_factory=dict)
    unit: Text | None = None

    @model_validator(mode="after")
    def _is_in_one_place(self) -> Self:
        exactly_one(self, *PLACES)
        return self

    @property
    def place(self) -> tuple[str, str]:
        """How it is found, and by which text."""
        return next((how, getattr(self, how)) for how in PLACES if getattr(self, how) is not None)


def _picks(given: Any) -> Any:
    return [{"column": each} if isinstance(each, str) else each for each in _one_or_more(given)]


class LaidTable(Table):
    """The rows of one kind of sheet. Several picks for one column are joined with spaces."""

    kind: Id
    columns: dict[Id, Annotated[tuple[Pick, ...], BeforeValidator(_picks), Field(min_length=1)]] = Field(min_length=1)
    where: dict[Text, Patterns] = Field(default_factory=dict)
    spread: tuple[Text, ...] = ()
    until: Text | None = None

    @model_validator(mode="after")
    def _spreads_what_it_picks(self) -> Self:
        if bool(self.spread) != any(pick.spread for pick in self.picks):
            raise ValueError('spread lists columns, which { spread = "header" } and { spread = "cell" } then read')
        return self

    @property
    def picks(self) -> list[Pick]:
        return [pick for picks in self.columns.values() for pick in picks]

    @property
    def headers(self) -> list[str]:
        """Those of the table that gives its rows. With none, a tab gives one row."""
        return list(dict.fromkeys([*(pick.column for pick in self.picks if pick.column), *self.where, *self.spread]))


class Layout(Table):
    name: Id
    when: Annotated[tuple[Text, ...], BeforeValidator(_one_or_more), Field(min_length=1)]
    across: bool = False
    leave_out: dict[Text, Patterns] = Field(default_factory=dict)
    ignore: tuple[Text, ...] = ()
    tables: tuple[LaidTable, ...] = Field(min_length=1)
