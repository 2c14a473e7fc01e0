"""Measures a lab batch's quality control, for the acceptance suite to judge."""

from statistics import fmean

from expectations.acceptance import AUDITS, LAB_BATCH, LOW_LEVEL_UG_PER_ML
from pipeline.base.text import fold, match_id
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
    audits, checks, blanks = ([s for s in samples if s.kind == kind] for kind in ("audit", "check", "blank"))
    curve = [(required(s.true_ug_per_ml), required(s.response)) for s in samples if s.kind == "standard"]
    curve = sorted((level, response) for level, response in curve if level > 0 or not electrode)
    levels = [level for level, _ in curve]
    correlation = linearity(levels, [r for _, r in curve], electrode=electrode) if len(curve) > 1 else None
    low, high = LOW_LEVEL_UG_PER_ML
    low_level = electrode and all(low <= settled(level) <= high for level in levels)
    facts = {
        "audits": len(audits),
        "standards": len(curve),
        "check_standards": None if electrode or not samples else len(checks),
        "audit_recovery_pct": fmean(audit.recovery_pct for audit in audits) if audits else None,
        "audit_levels": _thirds_covered(audits, source.audit_range_ug_per_ml),
        "correlation": None if low_level else correlation,
        "low_level_correlation": correlation if low_level else None,
        "worst_check_pct": max((check.recovery_pct for check in checks), key=lambda pct: abs(pct - 100), default=None),
        "highest_blank_ug_per_ml": max(
            (0 if s.non_detect else required(s.found_ug_per_ml) for s in blanks), default=None
        ),
    }
    working.accept(LAB_BATCH, batch_id, facts)
    recoveries = tuple((sample.sample_id, sample.kind, sample.recovery_pct) for sample in (*audits, *checks))
    return BatchDetail(batch_id, electrode, tuple(curve), recoveries)


def _thirds_covered(audits: list[QcSample], expected_range: tuple[float, float] | None) -> int | None:
    """Low, medium and high are the thirds of the range of results that the plant states."""
    if expected_range is None or len(audits) < AUDITS:
        return None
    low, high = expected_range
    shares = (settled(3 * (required(audit.true_ug_per_ml) - low) / (high - low)) for audit in audits)
    return len({min(max(int(share), 0), 2) for share in shares})
