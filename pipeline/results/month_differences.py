"""Says in words how two results for one month differ, and what brought that about."""

from collections import Counter

from pipeline.base.periods import Month
from pipeline.base.text import counted, listed
from pipeline.evaluation.outcomes import Run, SourceMonth
from pipeline.events.decisions import ConflictAccepted
from pipeline.events.event import carries
from pipeline.events.facts import ReadingsRecorded, RowRecorded
from pipeline.methods.display import Units
from pipeline.results.log_entries import describe
from pipeline.results.plant_results import PlantResults
from pipeline.results.wording import VERDICT_WORDS
from pipeline.rules.pollutants import short_name
from pipeline.settings.source import Source

MOST_CAUSES = 12
DIGITS = 5
_STATUS_WORDS = {"valid": "counts", "pending": "awaits data", "invalid": "does not count"}


def what_moved(results: PlantResults, source: Source, month: Month) -> list[str]:
    """Return a sentence for each thing that has moved in a closed month, and then for each cause."""
    closed = results.source_month(source, month)
    if closed.since_closing is None:
        return []
    lines = differences(closed, results.evaluator.month(source, month), results.settings.units)
    change = closed.since_closing
    causes = _causes(results, change.events)
    if change.settings and not _includes_an_edit(results, change.events):
        causes.append(f"plant.toml was edited, which is not yet on the record: {listed(change.settings)}.")
    if not causes:
        causes.append("This version of potwatch works the month out otherwise.")
    if len(causes) > MOST_CAUSES:
        causes[MOST_CAUSES:] = [f"There are {len(causes) - MOST_CAUSES} more causes."]
    return lines + causes


def differences(old: SourceMonth, new: SourceMonth, units: Units) -> list[str]:
    """Return a sentence for each verdict, figure, run and hold that differs between two results."""
    before = _statements(old, units)
    after = _statements(new, units)
    lines = []
    for subject in before | after:
        if before.get(subject) != after.get(subject):
            lines.append(f"{subject}: from {before.get(subject, 'none')} to {after.get(subject, 'none')}.")
    return lines


def _statements(result: SourceMonth, units: Units) -> dict[str, str]:
    figures = {
        "Total": (result.figure, result.unit),
        "Roof": (result.roof_lb_per_ton, "lb/ton"),
        "Stacks": (result.primary_lb_per_ton, "lb/ton"),
        "Production": (result.production_tons_per_hour, "ton/h"),
        "Limit": (result.limit, result.unit),
    }
    figures |= {extra.name: (extra.figure, extra.unit) for extra in result.extra_limits}
    said = {"Verdict": f"“{VERDICT_WORDS[result.verdict]}”"}
    said |= {name: units.quantity(value, unit, DIGITS) for name, (value, unit) in figures.items() if value is not None}
    said |= {f"Run {run.id}": _run_words(run, units) for run in (*result.runs, *result.stack_runs)}
    holds = sorted({f"“{finding.title}”" for group in result.finding_groups for finding in group if finding.holds})
    said["Open holds"] = listed(holds) or "none"
    for part in result.pollutants:
        said |= {f"{short_name(part.id)}, {name}": words for name, words in _statements(part, units).items()}
    return said


def _run_words(run: Run, units: Units) -> str:
    if run.status == "valid" and run.lb_per_hour is not None:
        return units.quantity(run.lb_per_hour, "lb/h", DIGITS)
    return f"“{_STATUS_WORDS[run.status]}”"


def _causes(results: PlantResults, seqs: tuple[int, ...]) -> list[str]:
    """Return the decisions among some events, and each file that brought rows, once."""
    lines = []
    rows_by_file: Counter[str] = Counter()
    for event in (results.log.events[seq - 1] for seq in seqs):
        if carries(event, ConflictAccepted):
            lines.append(
                f"A correction was accepted: {results.state.conflicts[event.payload.conflict].raised.payload.message}"
            )
        elif carries(event, RowRecorded) or carries(event, ReadingsRecorded):
            rows_by_file[results.state.name_of(event)] += 1
        else:
            lines.append(f"{describe(event).rstrip('.')}.")
    return lines + [f"{name} brought {counted(count, 'new record')}." for name, count in rows_by_file.items()]


def _includes_an_edit(results: PlantResults, seqs: tuple[int, ...]) -> bool:
    return any(event.seq in seqs for event in results.state.settings)
