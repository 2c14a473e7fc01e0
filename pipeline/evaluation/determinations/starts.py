"""When a source starts to answer for its limits."""

from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.settings.source import Source


def has_started(context: Context, source_id: str, month: Month) -> bool:
    """Return whether a source is expected to have records for a month.

    It starts with its first limit and its first test. A source that was added to the settings later does not reach
    back into the months that the plant had closed by then.
    """
    versions = context.settings.source(source_id).versions
    limit_days = [limit.since for version in versions for limit in version.limits]
    if limit_days and month.first_day < min(limit_days):
        return False
    test_days = [version.first_test for version in versions if version.first_test]
    if test_days and month < Month.of(min(test_days)):
        return False
    return str(month) > _last_month_closed_without(context, versions[0])


def _last_month_closed_without(context: Context, source: Source) -> str:
    """Return the last month that was closed before the source was first in the settings, or an empty text."""
    added_seq = context.settings_history.first_seq_with(source.id)
    if added_seq is not None and added_seq == context.state.settings[0].seq:
        return ""
    months = []
    for (month, closed_source), versions in context.state.closings.items():
        if closed_source != fold(source.id) and (added_seq is None or versions[0].seq < added_seq):
            months.append(month)
    return max(months, default="")
