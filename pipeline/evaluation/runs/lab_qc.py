"""Measures a lab batch's quality control, for the acceptance suite to judge."""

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
    qc = context.rows.qc
    samples = qc.get(fold(batch_id)) or qc.get(match_id(batch_id, qc) or "", [])
    working.rests_on(sample.fact for sample in samples)
    electrode = bool(samples) and all(sample.technique == "electrode" for sample in samples)
    audits = [sample for sample in samples if sample.kind == "audit"]
    checks = [sample for sample in samples if sample.kind == "check"]
    blanks = [sample for sample in samples if sample.kind == "blank"]
    curve = _curve(samples, electrode=electrode)
    if curve.as_stated:
        working.flag("lab.as_stated", name=batch_id, what=curve.as_stated)
    highest_blank = max(blanks, key=_found_in_blank, default=None)
    check_recoveries = [check.recovered_pct for check in checks]
    facts = {
        "audits": len(audits),
        "standards": curve.standard_count,
        "check_standards": None if electrode or not samples else len(checks),
        "audit_recovery_pct": fmean(audit.recovered_pct for audit in audits) if audits else None,
        "audit_levels": _thirds_covered(audits, source.audit_range_ug_per_ml),
        "correlation": None if curve.is_low_level else curve.correlation,
        "low_level_correlation": curve.correlation if curve.is_low_level else None,
        "worst_check_pct": max(check_recoveries, key=lambda pct: abs(pct - 100), default=None),
        "highest_blank_ug_per_ml": _found_in_blank(highest_blank) if highest_blank else None,
    }
    if curve.standard_count >= STANDARDS and curve.correlation is None:
        working.flag("lab.qc_missing", name=batch_id, value=0, what="correlations of its standards", bound=1)
    blank_unit = "µg" if highest_blank and highest_blank.is_by_mass else "µg/ml"
    working.accept(LAB_BATCH, batch_id, facts, blank_unit)
    recoveries = tuple((sample.sample_id, sample.kind, sample.recovered_pct) for sample in (*audits, *checks))
    return BatchDetail(batch_id, electrode, curve.responses, recoveries)


@dataclass(frozen=True)
class _Curve:
    standard_count: int
    correlation: float | None
    is_low_level: bool
    responses: tuple[tuple[float, float], ...]
    as_stated: list[str]  # which of its figures are the lab's word


def _curve(samples: list[QcSample], *, electrode: bool) -> _Curve:
    """Return the batch's curve from the standards' responses; or else as the lab states it, or from read-backs."""
    standards = [sample for sample in samples if sample.kind == "standard"]
    standards = [standard for standard in standards if standard.true_value or not electrode]
    responses = sorted(
        (qc_sample.true_value or 0.0, qc_sample.response) for qc_sample in standards if qc_sample.response is not None
    )
    read_backs = [
        (qc_sample.true_value or 0.0, qc_sample.found_value)
        for qc_sample in standards
        if qc_sample.found_value is not None
    ]
    stated_count = max((sample.standard_count or 0 for sample in samples), default=0)
    stated_r = min((abs(sample.correlation) for sample in samples if sample.correlation is not None), default=None)
    as_stated = [f"{stated_count} standards"] if stated_count > len(standards) else []
    correlation = None
    if len(responses) > 1:
        correlation = linearity([level for level, _ in responses], [r for _, r in responses], electrode=electrode)
    elif stated_r is not None:
        correlation = stated_r
        as_stated.append(f"a correlation of {figure(stated_r)}")
    elif len(read_backs) > 1:  # these are concentrations, so they go with the levels and not with their logarithms
        correlation = linearity([level for level, _ in read_backs], [found for _, found in read_backs], electrode=False)
    low, high = LOW_LEVEL_UG_PER_ML
    are_low = [low <= settled(standard.true_ug_per_ml or 0.0) <= high for standard in standards]
    return _Curve(
        standard_count=max(stated_count, len(standards)),
        correlation=correlation,
        is_low_level=electrode and bool(standards) and all(are_low),
        responses=tuple(responses),
        as_stated=as_stated,
    )


def _found_in_blank(blank: QcSample) -> float:
    return 0 if blank.non_detect else required(blank.found_value)


def _thirds_covered(audits: list[QcSample], expected_range: tuple[float, float] | None) -> int | None:
    """Low, medium and high are the thirds of the range of results that the plant states."""
    if expected_range is None or len(audits) < AUDITS or any(audit.true_ug_per_ml is None for audit in audits):
        return None
    low, high = expected_range
    shares = (settled(3 * (required(audit.true_ug_per_ml) - low) / (high - low)) for audit in audits)
    return len({min(max(int(share), 0), 2) for share in shares})
