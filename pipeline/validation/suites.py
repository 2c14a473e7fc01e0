"""Runs a suite, importing Great Expectations only now."""

from collections.abc import Mapping, Sequence
from typing import Any

from expectations.suite import Result, Suite
from pipeline.events.files import CheckResult
from pipeline.methods.units import settled


def run(suite: Suite, rows: Sequence[Mapping[str, Any]]) -> list[Result]:
    from expectations.adapter import run_suite

    columns = {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}
    return run_suite(suite, {name: [_settled(cell) for cell in cells] for name, cells in columns.items()})


def _settled(cell: Any) -> Any:
    return settled(cell) if isinstance(cell, float) else cell


def summary(result: Result) -> CheckResult:
    criterion = result.criterion
    says = "must be defined in plant.toml" if criterion.says.startswith("is not") else criterion.says
    where = f" (where {criterion.when[0]} is {' or '.join(criterion.when[1])})" if criterion.when else ""
    return CheckResult(criterion.column, says.partition(". ")[0] + where, len(result.failed_rows))
