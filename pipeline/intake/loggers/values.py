"""A logger's value cells to numbers: text, error codes and bad quality become invalid, before any conversion."""

import numpy as np
import polars as pl

from pipeline.intake.problems import AmbiguousCellError, CellError
from pipeline.intake.tables.table import FULL_WIDTH
from pipeline.intake.values.marks import GOOD_CODES, decoded, is_good
from pipeline.intake.values.numbers import EITHER_WAY, NumberReader
from pipeline.settings.plant import Instrument, Settings

ERROR_CODES = (999.0, -999.0, 6999.0, -6999.0, 7999.0, -7999.0, 9999.0, -9999.0, -888.88)
UNITS_WHERE_999_IS_REAL = ("hPa", "ft/min")
UNITS_IN_THOUSANDS = (*UNITS_WHERE_999_IS_REAL, "m/min")
SAMPLE_CELLS = 2000


class ValueCellError(Exception):
    def __init__(self, value: str, cause: str) -> None:
        self.value = value
        self.cause = cause


def learn_numbers(texts: pl.Series, numbers: NumberReader, sensors: list[Instrument]) -> None:
    """In a unit that never reaches 1,000, more values like `18,366` than there are error codes have a decimal mark."""
    sample = texts.gather_every(max(len(texts) // SAMPLE_CELLS, 1)).drop_nulls().unique()
    numbers.learn(sample)
    either_way = sample.filter(sample.str.contains(f"^{EITHER_WAY}$"))
    if len(either_way) > len(ERROR_CODES) and not any(sensor.unit in UNITS_IN_THOUSANDS for sensor in sensors):
        numbers.learn(f"{text}0" for text in either_way)


def read_values(texts: pl.Series, numbers: NumberReader) -> pl.Series:
    """Null for whatever is not a number. Only the cells that Polars cannot read go through the sheets' reader."""
    values = texts.cast(pl.Float64, strict=False)
    if numbers.point_is_decimal and values.null_count() == texts.null_count():
        return values
    doubtful = values.is_null()
    if not numbers.point_is_decimal:
        doubtful = doubtful | texts.str.contains(f"^{EITHER_WAY}$")
    cells = {
        text: text.translate(FULL_WIDTH).strip(" \t\r\"'")
        for text in texts.filter(doubtful).drop_nulls().unique(maintain_order=True)
    }
    numbers.learn(cells.values())
    read = {}
    for text, cell in cells.items():
        try:
            read[text] = numbers.number(cell)
        except AmbiguousCellError as error:
            raise ValueCellError(text, str(error)) from None
        except CellError:
            continue
    return texts.replace_strict(read, default=None, return_dtype=pl.Float64).zip_with(doubtful.fill_null(True), values)


def screened(values: pl.Series, sensor: Instrument) -> pl.Series:
    """Null for what is not finite, and for a logger's error codes."""
    codes = [code for code in ERROR_CODES if code != 999 or sensor.unit not in UNITS_WHERE_999_IS_REAL]
    numbers = values.to_numpy(writable=True)  # with NaN for null
    large = np.flatnonzero(np.abs(numbers) >= min(map(abs, codes)))
    numbers[large[np.isinf(numbers[large]) | np.isin(numbers[large], codes)]] = np.nan
    return pl.Series(values.name, numbers, nan_to_null=True)


def good_rows(texts: pl.Series, header: str, convention: str | None, settings: Settings) -> pl.Series:
    verdicts = {}
    for text in texts.drop_nulls().unique(maintain_order=True):
        try:
            verdicts[text] = is_good(decoded(text.strip(" \t\r\"'"), header, settings), header, convention)
        except CellError as error:
            raise ValueCellError(text, str(error)) from None
    return texts.replace_strict(verdicts, default=True, return_dtype=pl.Boolean)


def shows_opc(texts: pl.Series) -> bool:
    return bool(texts.str.strip_chars().cast(pl.Float64, strict=False).is_between(*GOOD_CODES["opc"]).any())
