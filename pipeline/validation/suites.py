"""Runs a suite, importing Great Expectations only now."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from expectations.forecast import forecast_suite
from expectations.suite import Result, Suite
from pipeline.events.files import CheckResult
from pipeline.methods.units import settled


def load_great_expectations() -> None:
    """Import the library before it is needed, since that takes seconds."""
    import_module("expectations.adapter")


def run(suite: Suite, rows: Sequence[Mapping[str, Any]]) -> list[Result]:
    from expectations.adapter import run_suite

    return run_suite(suite, _columns(rows))


def forecast(suite: Suite, rows: Sequence[Mapping[str, Any]]) -> list[Result]:
    return forecast_suite(suite, _columns(rows))


def _columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [_settled(row.get(name)) for row in rows] for name in names}


def _settled(cell: Any) -> Any:
    return settled(cell) if isinstance(cell, float) else cell


def summary(result: Result) -> CheckResult:
    criterion = result.criterion
    says = "must be defined in plant.toml" if criterion.says.startswith("is not") else criterion.says
    where = f" (where {criterion.when[0]} is {' or '.join(criterion.when[1])})" if criterion.when else ""
    return CheckResult(criterion.column, says.partition(". ")[0] + where, len(result.failed_rows))
