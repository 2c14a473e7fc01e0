"""Measures a lab batch's quality control, for the acceptance suite to judge.

Each fluoride batch needs audits, standards and, unless it was read by electrode, a check standard. The audits are
judged by their mean recovery, and the checks by the worst. The bounds are in `expectations/acceptance.py`. Every
failure is a hold on each run with results in the batch: the run counts, and its month cannot close until a person
waives the hold or voids the run.
"""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean

from expectations.acceptance import AUDITS, LAB_BATCH, LOW_LEVEL_UG_PER_ML, STANDARDS
from pipeline.base.text import figure, fold, match_id
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import QcSample, required
from pipeline.evaluation.outcomes import BatchDetail
from pipeline.evaluation.working import Working
from pipeline.methods.cassette import linearity
from pipeline.methods.units import settled
from pipeline.settings.source import Source


def judge_batch(context: Context, working: Working, source: Source, batch_id: str) -> BatchDetail:
    """Put a batch's audits, standards, checks and blanks to the suite, which raises the findings."""
    qc = context.rows.qc
    samples = qc.get(fold(batch_id)) or qc.get(match_id(batch_id, qc) or "", [])
    working.rests_on(sample.fact for sample in samples)
    electrode = {sample.technique for sample in samples} == {"electrode"}
    audits = _of_kind(samples, "audit")
    checks = _of_kind(samples, "check")
    highest_blank = max(_of_kind(samples, "blank"), key=_found_in_blank, default=None)
    curve = _curve(samples, electrode=electrode)
    _flag_the_curve(working, batch_id, curve)

    facts = {
        "audits": len(audits),
        "standards": curve.standard_count,
        "check_standards": None if electrode or not samples else len(checks),
        "audit_recovery_pct": fmean(audit.recovered_pct for audit in audits) if audits else None,
        "audit_levels": _thirds_covered(audits, source.audit_range_ug_per_ml),
        "correlation": None if curve.is_low_level else curve.correlation,
        "low_level_correlation": curve.correlation if curve.is_low_level else None,
        "worst_check_pct": _worst_recovery_pct(checks),
        "highest_blank_ug_per_ml": _found_in_blank(highest_blank) if highest_blank else None,
    }
    blank_unit = "µg" if highest_blank and highest_blank.is_by_mass else "µg/ml"
    # The suite raises `lab.qc_missing`, `lab.audit`, `lab.audit_levels`, `lab.linearity`, `lab.check_standard`
    # and `lab.blank`.
    working.judge(LAB_BATCH, batch_id, facts, blank_unit)
    recoveries = tuple((sample.sample_id, sample.kind, sample.recovered_pct) for sample in (*audits, *checks))
    return BatchDetail(batch_id, electrode, curve.responses, recoveries)


def _of_kind(samples: list[QcSample], kind: str) -> list[QcSample]:
    return [sample for sample in samples if sample.kind == kind]


def _worst_recovery_pct(samples: list[QcSample]) -> float | None:
    recoveries_pct = [sample.recovered_pct for sample in samples]
    return max(recoveries_pct, key=lambda pct: abs(pct - 100), default=None)


@dataclass(frozen=True)
class _Curve:
    standard_count: int
    correlation: float | None
    is_low_level: bool
    responses: tuple[tuple[float, float], ...]
    as_stated: list[str]  # which of its figures are the lab's word


def _curve(samples: list[QcSample], *, electrode: bool) -> _Curve:
    """Return the batch's curve from the standards' responses; or else as the lab states it, or from read-backs."""
    standards = _of_kind(samples, "standard")
    if electrode:  # whose curve is logarithmic, and so has no zero
        standards = [standard for standard in standards if standard.true_value]
    responses = sorted(_against_true_values(standards, lambda standard: standard.response))
    read_backs = _against_true_values(standards, lambda standard: standard.found_value)
    stated_count = max((sample.standard_count or 0 for sample in samples), default=0)
    stated_correlations = [abs(sample.correlation) for sample in samples if sample.correlation is not None]

    as_stated = [f"{stated_count} standards"] if stated_count > len(standards) else []
    correlation = None
    if len(responses) > 1:
        correlation = _correlation(responses, electrode=electrode)
    elif stated_correlations:
        correlation = min(stated_correlations)
        as_stated.append(f"a correlation of {figure(correlation)}")
    elif len(read_backs) > 1:  # these are concentrations, so they go with the levels and not with their logarithms
        correlation = _correlation(read_backs, electrode=False)
    return _Curve(
        standard_count=max(stated_count, len(standards)),
        correlation=correlation,
        is_low_level=electrode and _are_low_level(standards),
        responses=tuple(responses),
        as_stated=as_stated,
    )


def _against_true_values(
    standards: list[QcSample], value_of: Callable[[QcSample], float | None]
) -> list[tuple[float, float]]:
    points = []
    for standard in standards:
        value = value_of(standard)
        if value is not None:
            points.append((standard.true_value or 0.0, value))
    return points


def _correlation(points: list[tuple[float, float]], *, electrode: bool) -> float:
    return linearity([level for level, _ in points], [value for _, value in points], electrode=electrode)


def _are_low_level(standards: list[QcSample]) -> bool:
    low, high = LOW_LEVEL_UG_PER_ML
    levels = [settled(standard.true_ug_per_ml or 0.0) for standard in standards]
    return bool(levels) and all(low <= level <= high for level in levels)


def _flag_the_curve(working: Working, batch_id: str, curve: _Curve) -> None:
    if curve.as_stated:
        working.flag("lab.as_stated", name=batch_id, what=curve.as_stated)
    if curve.standard_count >= STANDARDS and curve.correlation is None:
        working.flag("lab.qc_missing", name=batch_id, value=0, what="correlations of its standards", bound=1)


def _found_in_blank(blank: QcSample) -> float:
    return 0 if blank.non_detect else required(blank.found_value)


def _thirds_covered(audits: list[QcSample], expected_range: tuple[float, float] | None) -> int | None:
    """Low, medium and high are the thirds of the range of results that the plant states."""
    if expected_range is None or len(audits) < AUDITS or any(audit.true_ug_per_ml is None for audit in audits):
        return None
    low, high = expected_range
    thirds = set()
    for audit in audits:
        third = int(settled(3 * (required(audit.true_ug_per_ml) - low) / (high - low)))
        thirds.add(min(max(third, 0), 2))  # an audit beyond the range counts for the nearest third
    return len(thirds)
