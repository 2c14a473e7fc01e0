"""All that pages and reports may know of the pipeline: a `PlantView`, the types of its results, and their wording."""

from typing import TYPE_CHECKING

from expectations.acceptance import AUDIT_RECOVERY_PCT, CHECK_STANDARD_PCT
from pipeline import __version__
from pipeline.base.errors import FileHeldError
from pipeline.base.files import replaced, safe_name
from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import counted, digest, figure, fold, listed, slug
from pipeline.evaluation.calibration.history import Calibrations
from pipeline.evaluation.determinations.determination import Determination
from pipeline.evaluation.determinations.frozen import stored_json
from pipeline.evaluation.determinations.released_half_years import HalfYearResult
from pipeline.evaluation.outcomes import BatchDetail, CassetteDetail, MonthResult, Run, SensorDetail, SourceMonth, Step
from pipeline.evaluation.outlook.instruments import InstrumentState
from pipeline.evaluation.outlook.trends import (
    change_by_cause,
    pounds_emitted,
    roof_by_fraction_lb_per_ton,
    tightest_limit,
)
from pipeline.evaluation.runs.finishing import PRODUCTION_LINK
from pipeline.log.job_note import LATE_AFTER
from pipeline.methods.display import ENGLISH, METRIC, Units
from pipeline.results import explain, wording
from pipeline.results.explain import filled, in_symbols, label
from pipeline.results.grouped_findings import Cause, causes_in_month, causes_of
from pipeline.results.json_data import to_json_data
from pipeline.results.log_view import Arrival, Head, Original
from pipeline.results.plant_view import FailedCheck, PlantView
from pipeline.results.signatures import Signature, signed_in_both_capacities
from pipeline.results.todo.action_item import ActionItem
from pipeline.results.wording import (
    EXCESS_COLUMNS,
    all_findings,
    determination_row,
    deviation_words,
    edit_words,
    excess_row,
    further_words,
    holds_words,
    in_units,
    limit_words,
    month_words,
    named_parts,
    owned,
    standing_words,
    subject_words,
    verdict_words,
)
from pipeline.rules.calibration import CITATIONS
from pipeline.rules.findings import Finding
from pipeline.rules.limits import BEST_TO_WORST, OVER_THE_LIMIT
from pipeline.rules.pollutants import FLUORIDE, short_name
from pipeline.rules.schedule import AFTER_FAILURE_MONTHS
from pipeline.rules.thresholds import SLOT_MIN, YEARLY_WINDOW_MONTHS
from pipeline.settings.load import folders_of
from pipeline.settings.plant import Settings
from pipeline.settings.source import Source

if TYPE_CHECKING:
    from pipeline.log.standing_readings import SensorRows as SensorRows  # whose module loads NumPy and Polars

__all__ = [
    "AFTER_FAILURE_MONTHS",
    "AUDIT_RECOVERY_PCT",
    "BEST_TO_WORST",
    "CHECK_STANDARD_PCT",
    "CITATIONS",
    "ENGLISH",
    "EXCESS_COLUMNS",
    "FLUORIDE",
    "LATE_AFTER",
    "METRIC",
    "OVER_THE_LIMIT",
    "PRODUCTION_LINK",
    "SLOT_MIN",
    "YEARLY_WINDOW_MONTHS",
    "ActionItem",
    "Arrival",
    "BatchDetail",
    "Calibrations",
    "CassetteDetail",
    "Cause",
    "Determination",
    "FailedCheck",
    "FileHeldError",
    "Finding",
    "HalfYear",
    "HalfYearResult",
    "Head",
    "InstrumentState",
    "Month",
    "MonthResult",
    "Original",
    "PlantView",
    "Run",
    "SensorDetail",
    "Settings",
    "Signature",
    "Source",
    "SourceMonth",
    "Step",
    "Units",
    "__version__",
    "all_findings",
    "causes_in_month",
    "causes_of",
    "change_by_cause",
    "counted",
    "determination_row",
    "deviation_words",
    "digest",
    "edit_words",
    "excess_row",
    "explain",
    "figure",
    "filled",
    "fold",
    "folders_of",
    "further_words",
    "holds_words",
    "in_symbols",
    "in_units",
    "label",
    "limit_words",
    "listed",
    "month_words",
    "named_parts",
    "owned",
    "pounds_emitted",
    "replaced",
    "roof_by_fraction_lb_per_ton",
    "safe_name",
    "short_name",
    "signed_in_both_capacities",
    "slug",
    "standing_words",
    "stored_json",
    "subject_words",
    "tightest_limit",
    "to_json_data",
    "verdict_words",
    "wording",
]
