"""Runs a suite on a frame with Great Expectations, and closes the gaps through which a bad frame would pass."""

import os
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from expectations.suite import Criterion, Result, Suite, SuiteError

os.environ["GX_ANALYTICS_ENABLED"] = "false"

import great_expectations as gx
import great_expectations.expectations as gxe
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig

_Cells = tuple[Any, ...]  # what a criterion looks at in one row: a cell, and perhaps another to compare it with
_Verdicts = dict[_Cells, bool]  # whether they pass

_ONE_AT_A_TIME = threading.Lock()  # the context, and so its current batch, is shared by the process
# An expectation costs about 10 ms, however few its cells. So criteria that differ only in their column share one,
# and it is given only the cells that it has not yet judged in this process.
_VERDICTS: dict[Criterion, _Verdicts] = {}
_MOST_VERDICTS_KEPT = 200_000


def run_suite(suite: Suite, columns: Mapping[str, Sequence[Any]]) -> list[Result]:
    """Judge a frame, given as columns in which None is an empty cell. Returns the criteria that had cells to judge.

    Great Expectations passes an empty table, passes NaN, and fails a missing column without raising.
    Here each of those is a SuiteError.
    """
    _require_judgeable(suite, columns)
    cells_by_criterion = {criterion: _cells_by_row(criterion, columns) for criterion in suite.criteria}
    results = []
    with _ONE_AT_A_TIME:
        _judge_the_new_cells(suite, cells_by_criterion)
        for criterion in suite.criteria:
            cells_by_row = cells_by_criterion[criterion]
            if cells_by_row:
                passes = _VERDICTS[_on_any_column(criterion)]
                failed_rows = [row for row, cells in cells_by_row.items() if not passes[cells]]
                results.append(Result(criterion, tuple(failed_rows)))
    return results


def _columns_of(criterion: Criterion) -> list[str]:
    """Return the columns on which a criterion's verdict depends."""
    condition_column = criterion.when[0] if criterion.when else None
    return [name for name in (criterion.column, criterion.other, condition_column) if name]


def _cells_by_row(criterion: Criterion, columns: Mapping[str, Sequence[Any]]) -> dict[int, _Cells]:
    """Return the cells that a criterion is about. Only `given` is about empty ones."""
    compared = [columns[name] for name in (criterion.column, criterion.other) if name]
    by_row = dict(enumerate(zip(*compared, strict=True)))
    if criterion.when:
        name, values = criterion.when
        by_row = {row: cells for row, cells in by_row.items() if columns[name][row] in values}
    if criterion.test == "given":
        return by_row
    return {row: cells for row, cells in by_row.items() if None not in cells}


def _on_any_column(criterion: Criterion) -> Criterion:
    """Return a criterion's test and bounds, without where it applies and what it says."""
    return replace(criterion, column="", other=None, when=None, says="", check=None)


def _judge_the_new_cells(suite: Suite, cells_by_criterion: dict[Criterion, dict[int, _Cells]]) -> None:
    if sum(map(len, _VERDICTS.values())) > _MOST_VERDICTS_KEPT:
        _VERDICTS.clear()
    unjudged: dict[Criterion, set[_Cells]] = {}
    for criterion, cells_by_row in cells_by_criterion.items():
        test = _on_any_column(criterion)
        new_cells = set(cells_by_row.values()).difference(_VERDICTS.setdefault(test, {}))
        if new_cells:
            unjudged.setdefault(test, set()).update(new_cells)
    if unjudged:
        in_order = {test: list(cells) for test, cells in unjudged.items()}
        for test, verdicts in _validate(suite, in_order).items():
            _VERDICTS[test].update(verdicts)


def _validate(suite: Suite, cells_by_test: dict[Criterion, list[_Cells]]) -> dict[Criterion, _Verdicts]:
    """Have Great Expectations judge one frame, in which each test has a column or two of its own."""
    row_count = max(map(len, cells_by_test.values()))
    frame: dict[str, Sequence[Any]] = {}
    for number, cells in enumerate(cells_by_test.values()):
        filled_up = cells + [cells[0]] * (row_count - len(cells))
        frame.update(zip(_column_names(number), zip(*filled_up, strict=True), strict=False))
    try:
        batch = _batch_definition().get_batch({"dataframe": pd.DataFrame(frame)})
        expectations = [_expectation(test, number) for number, test in enumerate(cells_by_test)]
        outcome = batch.validate(
            gx.ExpectationSuite(name=suite.name, expectations=expectations),
            result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False},
        )
    except Exception as error:
        raise SuiteError(f"the suite {suite.name} could not run: {error}") from error

    by_number = {result.expectation_config.meta["number"]: result for result in outcome.results}
    verdicts = {}
    for number, (test, judged) in enumerate(cells_by_test.items()):
        failed_rows = _failed_rows(suite, by_number.get(number))
        verdicts[test] = {cells: row not in failed_rows for row, cells in enumerate(judged)}
    return verdicts


def _column_names(number: int) -> tuple[str, str]:
    return f"cell_{number}", f"other_{number}"


def _require_judgeable(suite: Suite, columns: Mapping[str, Sequence[Any]]) -> None:
    needed = {name for criterion in suite.criteria for name in _columns_of(criterion)}
    if absent := needed - columns.keys():
        raise SuiteError(f"the suite {suite.name} lacks the columns {', '.join(sorted(absent))}")
    for name in needed:
        if not len(columns[name]):
            raise SuiteError(f"the suite {suite.name} was given no rows")
        if any(cell != cell for cell in columns[name]):
            raise SuiteError(f"the suite {suite.name} was given NaN in {name}")


@cache
def _batch_definition() -> Any:
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("potwatch").add_dataframe_asset("frame")
    return asset.add_batch_definition_whole_dataframe("whole")


def _expectation(test: Criterion, number: int) -> Any:
    column, other_column = _column_names(number)
    meta = {"number": number}
    if test.test == "given":
        return gxe.ExpectColumnValuesToNotBeNull(column=column, meta=meta)
    if test.test == "one_of":
        return gxe.ExpectColumnValuesToBeInSet(column=column, value_set=list(test.allowed), meta=meta)
    if test.test == "between":
        return gxe.ExpectColumnValuesToBeBetween(
            column=column, min_value=test.low, max_value=test.high, strict_min=test.low_is_outside, meta=meta
        )
    return gxe.ExpectColumnPairValuesAToBeGreaterThanB(
        column_A=column, column_B=other_column, or_equal=test.test == "at_least", meta=meta
    )


def _failed_rows(suite: Suite, result: Any) -> set[int]:
    """An expectation that fails without naming a row has not run."""
    rows = (result.result.get("unexpected_index_list") or ()) if result else ()
    if result is None or result.success == bool(rows):
        raise SuiteError(f"the suite {suite.name} gave no verdict on one of its columns")
    return set(rows)
