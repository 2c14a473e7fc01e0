"""potwatch: fluoride compliance for aluminum smelters.

The public API is what this module exports. Everything else, here and in the packages `pipeline`,
`dashboards` and `expectations`, is internal. Names load on first use, so importing this costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipeline import __version__
from pipeline.base.errors import NotAllowedError, PotwatchError, SettingsError, StoreError, UsageError

if TYPE_CHECKING:
    from pipeline.alerts.delivery import Delivery
    from pipeline.evaluation.determinations.released_half_years import HalfYearResult
    from pipeline.evaluation.outcomes import MonthResult, Run, SourceMonth
    from pipeline.evaluation.outlook.deadlines import Deadline
    from pipeline.evaluation.outlook.instruments import Schedule
    from pipeline.evaluation.outlook.inventory import Emitted
    from pipeline.evaluation.outlook.planning import Plan
    from pipeline.intake.proposals.drafts import Question
    from pipeline.recording.file_reports import FileReport
    from pipeline.recording.layout_proposals import Proposal
    from pipeline.recording.previews import Preview
    from pipeline.results.alerts import Alert
    from pipeline.results.conflicts import Conflict
    from pipeline.results.json_data import to_json_data
    from pipeline.results.log_entries import LogEntry
    from pipeline.results.sensors import Readings
    from pipeline.results.status import Status
    from pipeline.results.verification import Verification
    from pipeline.rules.findings import Finding
    from potwatch.fleet import find_plants, publish_fleet
    from potwatch.job import JobResult
    from potwatch.plant import Plant

_HOMES = {
    "Alert": "pipeline.results.alerts",
    "Conflict": "pipeline.results.conflicts",
    "Deadline": "pipeline.evaluation.outlook.deadlines",
    "Delivery": "pipeline.alerts.delivery",
    "Emitted": "pipeline.evaluation.outlook.inventory",
    "FileReport": "pipeline.recording.file_reports",
    "Finding": "pipeline.rules.findings",
    "HalfYearResult": "pipeline.evaluation.determinations.released_half_years",
    "JobResult": "potwatch.job",
    "LogEntry": "pipeline.results.log_entries",
    "MonthResult": "pipeline.evaluation.outcomes",
    "Plan": "pipeline.evaluation.outlook.planning",
    "Plant": "potwatch.plant",
    "Preview": "pipeline.recording.previews",
    "Proposal": "pipeline.recording.layout_proposals",
    "Question": "pipeline.intake.proposals.drafts",
    "Status": "pipeline.results.status",
    "Readings": "pipeline.results.sensors",
    "Run": "pipeline.evaluation.outcomes",
    "Schedule": "pipeline.evaluation.outlook.instruments",
    "SourceMonth": "pipeline.evaluation.outcomes",
    "Verification": "pipeline.results.verification",
    "find_plants": "potwatch.fleet",
    "publish_fleet": "potwatch.fleet",
    "to_json_data": "pipeline.results.json_data",
}

__all__ = [
    "Alert",
    "Conflict",
    "Deadline",
    "Delivery",
    "Emitted",
    "FileReport",
    "Finding",
    "HalfYearResult",
    "JobResult",
    "LogEntry",
    "MonthResult",
    "NotAllowedError",
    "Plan",
    "Plant",
    "PotwatchError",
    "Preview",
    "Proposal",
    "Question",
    "Readings",
    "Run",
    "Schedule",
    "SettingsError",
    "SourceMonth",
    "Status",
    "StoreError",
    "UsageError",
    "Verification",
    "__version__",
    "find_plants",
    "publish_fleet",
    "to_json_data",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'potwatch' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
