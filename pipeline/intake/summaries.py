"""Says what a file holds in the plant's own words and units, so that a person can hold it against the form."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from statistics import fmean
from typing import TYPE_CHECKING

from pipeline.base.periods import Month
from pipeline.base.text import counted, listed
from pipeline.events.facts import Values
from pipeline.intake.excerpts import FactsLine
from pipeline.intake.layouts.sheets import LaidOut
from pipeline.intake.sheets.kinds import KINDS, Kind
from pipeline.intake.sheets.sheet import Sheet, SheetRow
from pipeline.intake.tables.table import WorkbookNumber
from pipeline.intake.tabs.cells import Cell
from pipeline.intake.values.lab_notation import LOST
from pipeline.settings.plant import Settings

if TYPE_CHECKING:
    import polars as pl

DIGITS = 5
_QC_WORDS = {"standard": "standard", "audit": "audit", "check": "check standard", "blank": "blank"}


def summaries_of(sheets: list[Sheet], settings: Settings) -> list[FactsLine]:
    groups: dict[tuple[str, str], list[tuple[Sheet, SheetRow]]] = {}
    for sheet in sheets:
        kind = sheet.matched.kind
        for row in sheet.rows:
            groups.setdefault((kind.name, _subject(kind, row.values)), []).append((sheet, row))
    summaries = []
    for (kind_name, subject), group in groups.items():
        rows = [row.values for _, row in group]
        facts = _FACTS[kind_name](rows, settings) if kind_name in _FACTS else [counted(len(rows), "row")]
        summaries.append(FactsLine(KINDS[kind_name].title, subject, ", ".join(facts), _own_total(group)))
    titles = list(dict.fromkeys(summary.title for summary in summaries))
    return sorted(summaries, key=lambda summary: titles.index(summary.title))


def _subject(kind: Kind, row: Values) -> str:
    """Return what a row is about. The rows that are about one thing are summed up in one line."""
    if kind.daily:
        return f"{row['source']}, {Month.parse(row['date'][:7]).name}"
    if kind.is_a_test_result and kind.column("device"):
        return str(row["device"]) if row["source"] in row["device"] else f"{row['source']}, {row['device']}"
    if kind.is_lab_qc:
        return f"Batch {row['batch_id']}"
    if row.get("run_id"):
        return f"Run {row['run_id']}"
    return str(row.get("instrument") or row.get("source") or "")


def _own_total(rows: list[tuple[Sheet, SheetRow]]) -> str:
    """Return the form's totals that were found to agree with these rows, each with its cell."""
    cells: set[Cell] = set()
    totals: dict[Cell, frozenset[Cell]] = {}
    for sheet, row in rows:
        if isinstance(sheet.table, LaidOut):
            totals |= sheet.table.page.agreed_totals
            cells.update(
                cell for picked in sheet.table.picked_rows[row.line - 1].values.values() for cell in picked.cells
            )
    touching = {total: covered for total, covered in totals.items() if covered & cells}
    widest = max((len(covered & cells) for covered in touching.values()), default=0)
    whole = [total for total, covered in touching.items() if len(covered & cells) == widest]
    said = [
        f"{_with_commas(float(cell.text)) if isinstance(cell.text, WorkbookNumber) else cell.text} in {cell.address}"
        for cell in whole
    ]
    return listed(said, 3)


def _with_commas(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0") if abs(value) >= 1000 else f"{value:.{DIGITS}g}"


def _amount(english: float, unit: str, settings: Settings) -> str:
    return f"{_with_commas(settings.units.value(english, unit))} {settings.units.name(unit)}"


def _day(text: str) -> str:
    day = date.fromisoformat(text)
    return f"{day.day} {day:%b %Y}"


def _span(rows: list[Values]) -> str:
    days = sorted({row["date"] for row in rows})
    return f"on {_day(days[0])}" if len(days) == 1 else f"from {_day(days[0])} to {_day(days[-1])}"


def _given(rows: list[Values], name: str) -> list[float]:
    return [row[name] for row in rows if row.get(name) is not None]


def _run(rows: list[Values], settings: Settings) -> list[str]:
    run = rows[0]
    start, end = (datetime.fromisoformat(run[name]).astimezone(settings.zone) for name in ("start", "end"))
    hours = (end.timestamp() - start.timestamp()) / 3600
    facts = [
        run["source"],
        f"{_with_commas(round(hours, 1))} hours from {start.day} {start:%b %Y %H:%M}",
        f"{_amount(run['meter_end_ft3'] - run['meter_start_ft3'], 'ft³', settings)} metered",
        f"at {_amount(run['meter_temp_f'], '°F', settings)}",
    ]
    return facts + [_amount(inhg, "inHg", settings) for inhg in _given([run], "barometer_inhg")]


def _cassettes(rows: list[Values], settings: Settings) -> list[str]:
    leaks = _given(rows, "leak_rate_cfm")
    highest = f"highest leak {_amount(max(leaks), 'cfm', settings)}" if leaks else "no leak rates"
    return [counted(len(rows), "cassette"), highest]


def _lab_results(rows: list[Values], settings: Settings) -> list[str]:
    facts = [counted(len({row["cassette_id"] for row in rows}), "cassette")]
    for fraction in dict.fromkeys(row["fraction"] for row in rows):
        if masses_ug := _given([row for row in rows if row["fraction"] == fraction], "fluoride_ug"):
            facts.append(f"{_amount(sum(masses_ug), 'µg', settings)} {fraction}")
    lost = {row["cassette_id"] for row in rows if row["qualifier"] == LOST}
    return [*facts, f"{len(lost)} lost"] if lost else facts


def _lab_qc(rows: list[Values], settings: Settings) -> list[str]:
    kinds = [row["kind"] for row in rows]
    facts = [counted(kinds.count(kind), words) for kind, words in _QC_WORDS.items() if kind in kinds]
    facts += [f"a curve of {count:g} standards" for count in _given(rows, "standard_count")[:1]]
    return facts + [f"r = {correlation:.4g}" for correlation in _given(rows, "correlation")[:1]]


def _tonnage(rows: list[Values], settings: Settings) -> list[str]:
    tons = _given(rows, "aluminum_short_tons") + _given(rows, "green_anode_short_tons")
    return [counted(len(rows), "day"), _amount(sum(tons), "tons", settings)]


def _stack_results(rows: list[Values], settings: Settings) -> list[str]:
    facts = [f"{counted(len(rows), 'run')} {_span(rows)}"]
    if rates := _given(rows, "fluoride_lb_per_hour"):
        facts.append(f"mean {_amount(fmean(rates), 'lb/h', settings)}")
    if per_ton := _given(rows, "fluoride_lb_per_ton"):
        facts.append(f"mean {_amount(fmean(per_ton), 'lb/ton', settings)}")
    if production := _given(rows, "production_short_tons_per_hour"):
        facts.append(f"at {_amount(fmean(production), 'ton/h', settings)} of production")
    return facts


def _calibrations(rows: list[Values], settings: Settings) -> list[str]:
    facts = [f"{counted(len({row['date'] for row in rows}), 'check')} {_span(rows)}"]
    certificates = [row for row in rows if row.get("check") == "certificate"]
    if factors := _given(certificates, "reference"):
        facts.append(f"Y of {listed(f'{factor:.4g}' for factor in factors)}")
    failed = sorted({row["date"] for row in rows if row.get("measured") == "fail"})
    return [*facts, f"failed on {listed(map(_day, failed))}"] if failed else facts


def _past_results(rows: list[Values], settings: Settings) -> list[str]:
    months = sorted(Month.parse(row["month"]) for row in rows)
    totals = _given(rows, "total_lb_per_ton")
    lowest = _with_commas(settings.units.value(min(totals), "lb/ton"))
    return [
        f"{counted(len(rows), 'month')} from {months[0].name} to {months[-1].name}",
        f"between {lowest} and {_amount(max(totals), 'lb/ton', settings)}",
    ]


_FACTS: dict[str, Callable[[list[Values], Settings], list[str]]] = {
    "runs": _run,
    "cassettes": _cassettes,
    "lab_results": _lab_results,
    "lab_qc": _lab_qc,
    "production": _tonnage,
    "anode_production": _tonnage,
    "stack_results": _stack_results,
    "calibrations": _calibrations,
    "past_results": _past_results,
}


class ReadingsTotals:
    """Adds up one sensor's valid readings as the pieces of a file go by."""

    def __init__(self) -> None:
        self.count = 0
        self.total = 0.0
        self.stamps: list[datetime] = []

    def add(self, frame: "pl.DataFrame") -> None:
        self.count += frame["value"].count()
        self.total += float(frame["value"].sum())
        for stamp in (frame["instant"].min(), frame["instant"].max()):
            if isinstance(stamp, datetime):
                self.stamps.append(stamp.replace(tzinfo=UTC))

    @property
    def mean(self) -> float:
        return self.total / self.count

    def summary(self, sensor_id: str, unit: str, settings: Settings) -> FactsLine:
        if not self.count:
            return FactsLine("Readings", sensor_id, "no valid reading")
        first, last = (stamp.astimezone(settings.zone) for stamp in (min(self.stamps), max(self.stamps)))
        span = f"from {first.day} {first:%b %Y %H:%M} to {last.day} {last:%b %Y %H:%M}"
        return FactsLine("Readings", sensor_id, f"{counted(self.count, 'reading')} {span}, mean {self.mean:.4g} {unit}")
