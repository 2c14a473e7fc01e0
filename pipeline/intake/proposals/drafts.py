"""A table of a layout in the making, and the questions that it leaves."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pipeline.intake.layouts.form import FormTab
from pipeline.intake.proposals.evidence import Document, Spot
from pipeline.intake.tabs.tables import FormTable
from pipeline.intake.words.vocabulary import terms_in

MOST_CELLS_OFFERED = 12


@dataclass(frozen=True)
class Question:
    """What a form leaves open. `cells` are those of the tab `sheet` that could answer it, such as `D10`."""

    text: str
    sheet: str | None = None
    cells: tuple[str, ...] = ()
    kind: str = ""  # this and the next say which pick of the layout would answer it
    column: str = ""

    def __str__(self) -> str:
        tab = f" of the tab '{self.sheet}'" if self.sheet else ""
        return f"{self.text} Look at {', '.join(self.cells)}{tab}." if self.cells else self.text


@dataclass(eq=False)
class Draft:
    kind: str
    page: FormTab
    table: FormTable | None = None  # that gives its rows
    columns: Document = field(default_factory=dict)
    spread: list[str] = field(default_factory=list)
    leave_out: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    other_batches: list[Any] = field(default_factory=list)  # picks to try where the first does not join QC and results

    def take(self, name: str, spot: Spot | None, summary: str = "", **more: Any) -> None:
        if spot is not None:
            self.columns[name] = spot.pick(summary, **more)

    def ask(self, column: str, text: str, candidates: Iterable[Spot] = ()) -> None:
        cells = tuple(dict.fromkeys(spot.address for spot in candidates))[:MOST_CELLS_OFFERED]
        self.questions.append(Question(text=text, sheet=self.page.name, cells=cells, kind=self.kind, column=column))

    def take_status(self, spots: list[Spot]) -> None:
        """Pick a column that says of each row whether it stands. Its usual word, if unknown, means that it does."""
        for spot in spots:
            is_worded = spot.is_worded and not spot.has("remark", "leak")
            has_a_void = spot.share(lambda text: len(text) < 20 and "void" in terms_in(text)) > 0
            if is_worded and (
                spot.named.own_terms - {"run", "sample", "result"} == {"status"}
                or (has_a_void and len(spot.distinct) < 4)
            ):
                usual = max(spot.distinct, key=spot.texts.count)
                is_known = terms_in(usual) & {"accepted", "passed", "yes", "void", "bad"}
                self.take("status", spot, words={} if is_known else {usual: "good"})
                return

    @property
    def document(self) -> Document:
        spread = {"spread": self.spread} if self.spread else {}
        return {"kind": self.kind, **spread, "columns": self.columns}


def all_of(spots: list[Spot], how: str, table: FormTable | None = None) -> Any:
    """Return the pick for the mean, the highest or the sum of these spots. `table` is the one that gives the rows."""
    picks = [spot.pick("" if spot.table is table else how) for spot in spots]
    return picks[0] if len(picks) == 1 else {f"{how}_of": picks}
