"""Runs a suite on a frame with Great Expectations, and closes the gaps through which a bad frame would pass."""

import hashlib
import os
import threading
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from expectations.suite import Criterion, Result, Suite, SuiteError

os.environ["GX_ANALYTICS_ENABLED"] = "false"

import great_expectations as gx
import great_expectations.expectations as gxe
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig
from great_expectations.expectations.row_conditions import Column

_ONE_AT_A_TIME = threading.Lock()  # the context, and so its current batch, is shared by the process
# A person confirms the rows that a preview has just had judged, and a corrected form differs in a column or two.
# So each verdict is kept, under its criterion and the digests of the cells that it rests on.
_VERDICTS: dict[tuple[object, ...], Result] = {}
_MOST_VERDICTS_KEPT = 20_000


def run_suite(suite: Suite, columns: Mapping[str, Sequence[Any]]) -> list[Result]:
    """Judge a frame, given as columns in which None is an empty cell. Returns the criteria that had cells to judge.

    Great Expectations passes an empty table, passes NaN, and fails a missing column without raising.
    Here each of those is a SuiteError.
    """
    _require_judgeable(suite, columns)
    criteria = [criterion for criterion in suite.criteria if _has_cells(criterion, columns)]
    digests = {name: hashlib.sha256(repr(cells).encode()).digest() for name, cells in columns.items()}
    keys = {criterion: (criterion, *(digests[name] for name in _columns_of(criterion))) for criterion in criteria}
    with _ONE_AT_A_TIME:
        if len(_VERDICTS) > _MOST_VERDICTS_KEPT:
            _VERDICTS.clear()
        unjudged = [criterion for criterion in keys if keys[criterion] not in _VERDICTS]
        if unjudged:
            for result in _validate(suite, unjudged, columns):
                _VERDICTS[keys[result.criterion]] = result
        return [_VERDICTS[keys[criterion]] for criterion in criteria]


def _columns_of(criterion: Criterion) -> list[str]:
    """Return the columns on which a criterion's verdict depends."""
    condition_column = criterion.when[0] if criterion.when else None
    return [name for name in (criterion.column, criterion.other, condition_column) if name]


def _validate(suite: Suite, criteria: list[Criterion], columns: Mapping[str, Sequence[Any]]) -> list[Result]:
    needed = {name: columns[name] for criterion in criteria for name in _columns_of(criterion)}
    try:
        batch = _batch_definition().get_batch({"dataframe": pd.DataFrame(needed)})
        expectations = [_expectation(criterion, index) for index, criterion in enumerate(criteria)]
        outcome = batch.validate(
            gx.ExpectationSuite(name=suite.name, expectations=expectations),
            result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False},
        )
    except Exception as error:
        raise SuiteError(f"the suite {suite.name} could not run: {error}") from error
    by_index = {result.expectation_config.meta["index"]: result for result in outcome.results}
    return [_result(suite, criterion, by_index.get(index)) for index, criterion in enumerate(criteria)]


def _require_judgeable(suite: Suite, columns: Mapping[str, Sequence[Any]]) -> None:
    needed = {name for criterion in suite.criteria for name in _columns_of(criterion)}
    if absent := needed - columns.keys():
        raise SuiteError(f"the suite {suite.name} lacks the columns {', '.join(sorted(absent))}")
    for name in needed:
        if not len(columns[name]):
            raise SuiteError(f"the suite {suite.name} was given no rows")
        if any(cell != cell for cell in columns[name]):
            raise SuiteError(f"the suite {suite.name} was given NaN in {name}")


def _has_cells(criterion: Criterion, columns: Mapping[str, Sequence[Any]]) -> bool:
    rows: Sequence[int] = range(len(columns[criterion.column]))
    if criterion.when:
        rows = [row for row in rows if columns[criterion.when[0]][row] in criterion.when[1]]
    judged = [] if criterion.test == "given" else [columns[n] for n in (criterion.column, criterion.other) if n]
    return any(all(column[row] is not None for column in judged) for row in rows)


@cache
def _batch_definition() -> Any:
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("potwatch").add_dataframe_asset("frame")
    return asset.add_batch_definition_whole_dataframe("whole")


def _expectation(criterion: Criterion, index: int) -> Any:
    common: dict[str, Any] = {"meta": {"index": index}, "description": criterion.says}
    if criterion.when:
        common["row_condition"] = Column(criterion.when[0]).is_in(list(criterion.when[1]))
    if criterion.other:
        return gxe.ExpectColumnPairValuesAToBeGreaterThanB(
            column_A=criterion.column,
            column_B=criterion.other,
            or_equal=criterion.test == "at_least",
            ignore_row_if="either_value_is_missing",
            **common,
        )
    if criterion.test == "given":
        return gxe.ExpectColumnValuesToNotBeNull(column=criterion.column, **common)
    if criterion.test == "one_of":
        return gxe.ExpectColumnValuesToBeInSet(column=criterion.column, value_set=list(criterion.allowed), **common)
    return gxe.ExpectColumnValuesToBeBetween(
        column=criterion.column,
        min_value=criterion.low,
        max_value=criterion.high,
        strict_min=criterion.low_is_outside,
        **common,
    )


def _result(suite: Suite, criterion: Criterion, result: Any) -> Result:
    failed_rows = tuple(result.result.get("unexpected_index_list") or ()) if result else ()
    if result is None or result.success == bool(failed_rows):
        raise SuiteError(f"the suite {suite.name} gave no verdict on {criterion.column}")
    return Result(criterion, tuple(int(row) for row in failed_rows))
