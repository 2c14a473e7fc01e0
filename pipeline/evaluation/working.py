"""Collects a calculation as it is made: its steps, findings, verdicts, and the events that it rests on."""

from collections.abc import Iterable, Sequence
from statistics import fmean

from expectations.suite import Criterion, Suite
from pipeline.base.text import figure
from pipeline.evaluation.outcomes import Cited, Judged, Step
from pipeline.events.event import AnyEvent, Event
from pipeline.events.facts import RowRecorded
from pipeline.log.state import Fact, State
from pipeline.rules.checks import Severity
from pipeline.rules.findings import Finding, Said, finding
from pipeline.validation.judge import Facts, Judge

SETTINGS = "plant.toml"
CITED_HASH_CHARACTERS = 16


class Term(float):
    """A value in the working. In an f-string it stands for its step, so that a formula reads as it is printed."""

    __slots__ = ("index",)
    index: int

    def __format__(self, spec: str) -> str:
        return float.__format__(self, spec) if spec else f"{{{self.index}}}"


class Working:
    """Values come from `pipeline.methods`. The formula beside each is what a person, or a spreadsheet, redoes."""

    def __init__(self, state: State, judge: Judge) -> None:
        self._state = state
        self._judge = judge
        self.steps: list[Step] = []
        self.findings: list[Finding] = []
        self.judged: list[Judged] = []
        self.events: set[int] = set()
        self.files: set[str] = set()
        self.scope = ""

    def add(self, step: Step) -> Term:
        self.steps.append(step)
        return self._term_at(len(self.steps) - 1)

    def earlier(self, name: str) -> Term | None:
        """Return the first step that has this name, for a formula to use again."""
        for index, step in enumerate(self.steps):
            if step.name == name:
                return self._term_at(index)
        return None

    def _term_at(self, index: int) -> Term:
        term = Term(self.steps[index].value)
        term.index = index
        return term

    def _within(self, of: str) -> str:
        return f"{self.scope} {of}".strip()

    def rests_on(self, facts: Iterable[Fact]) -> None:
        for fact in facts:
            self.events.add(fact.seq)
            self.files.add(fact.origin.file_sha256 or "")

    def rests_on_event(self, event: AnyEvent) -> None:
        self.events.add(event.seq)

    def given(
        self,
        symbol: str,
        name: str,
        value: float,
        unit: str,
        origin: Fact | str,
        *,
        columns: Sequence[str] = (),
        of: str = "",
        link: str = "",
        cited: tuple[Cited, ...] = (),
    ) -> Term:
        """Add an input. One from a row cites the cells of `columns`, or else the only cell that has its value."""
        if isinstance(origin, str):
            source = origin
        else:
            self.rests_on([origin])
            columns = columns or _only_column_with(origin, value)
            cited = (_cited_row(origin.origin, columns),)
            source = self._state.where(origin.origin, *columns)
        step = Step(
            symbol=symbol,
            scope=self._within(of),
            name=name,
            value=float(value),
            unit=unit,
            formula="",
            source=source,
            link=link,
            cited=cited,
        )
        return self.add(step)

    def step(
        self, symbol: str, name: str, value: float, unit: str, formula: str, citation: str, *, of: str = ""
    ) -> Term:
        step = Step(
            symbol=symbol,
            scope=self._within(of),
            name=name,
            value=float(value),
            unit=unit,
            formula=formula,
            source=citation,
        )
        return self.add(step)

    def total(self, symbol: str, name: str, terms: Sequence[Term], unit: str, citation: str, *, of: str = "") -> Term:
        return self.step(
            symbol, name, sum(terms), unit, " + ".join(f"{term}" for term in terms) or "0", citation, of=of
        )

    def mean(self, symbol: str, name: str, terms: Sequence[Term], unit: str, citation: str, *, of: str = "") -> Term:
        formula = f"({' + '.join(f'{term}' for term in terms)}) / {len(terms)}" if len(terms) > 1 else f"{terms[0]}"
        return self.step(symbol, name, fmean(terms), unit, formula, citation, of=of)

    def flag(self, check: str, severity: Severity | None = None, /, **facts: object) -> None:
        self.add_findings([finding(check, severity, **facts)])

    def add_findings(self, findings: Iterable[Finding]) -> None:
        for new in findings:
            if new not in self.findings:
                self.findings.append(new)

    def flag_unusual(self, what: str, value: float, unit: str, why: str) -> None:
        self.flag("value.unusual", what=what, value=float(value), unit=unit, why=Said(why))

    def take_findings(self) -> tuple[Finding, ...]:
        """Return the findings that were raised since the last call, the gravest first."""
        found = self.findings
        self.findings = []
        return tuple(sorted(found, key=lambda raised: raised.rank))

    def judge(self, suite: Suite, subject: str, facts: Facts, unit: str = "", /, **quoted: str) -> None:
        """Put facts to a suite of `expectations/acceptance.py`, which has each bound and the id of its check.

        A failure becomes a finding, which quotes any text that is given for its column.
        """
        failures = self._judge.failures(suite, subject, facts)
        if failures is None:
            self.flag("checks.not_run")
            return
        for criterion in suite.criteria:
            value = facts[criterion.column]
            bound = _bound(criterion, facts)
            if value is None or bound is None:
                continue
            self.judged.append(
                Judged(
                    subject=subject,
                    says=criterion.says,
                    value=float(value),
                    bound=_worded(criterion, bound),
                    passed=criterion not in failures,
                )
            )
            if criterion in failures and criterion.check:
                more = {"coverage": quoted[criterion.column]} if criterion.column in quoted else {}
                more["unit"] = Said(unit)
                self.flag(criterion.check, name=subject, what=criterion.says, value=float(value), bound=bound, **more)


def _only_column_with(row: Fact, value: float) -> Sequence[str]:
    alike = [column for column, stored in row.values.items() if stored == value]
    return alike if len(alike) == 1 else ()


def _cited_row(event: Event[RowRecorded], columns: Sequence[str]) -> Cited:
    """Return the cells of some of a row's columns, or else its whole line."""
    row = event.payload
    cells = ",".join(row.cells[column] for column in columns if row.cells and column in row.cells)
    return Cited(
        (event.file_sha256 or "")[:CITED_HASH_CHARACTERS], row.sheet, cells or f"{event.file_row}:{event.file_row}"
    )


def _bound(criterion: Criterion, facts: Facts) -> str | None:
    if criterion.other:
        other = facts[criterion.other]
        return None if other is None else figure(other)
    return " to ".join(figure(bound) for bound in (criterion.low, criterion.high) if bound is not None)


def _worded(criterion: Criterion, bound: str) -> str:
    if criterion.high is None:
        return f"at least {bound}"
    return f"at most {bound}" if criterion.low is None else bound
