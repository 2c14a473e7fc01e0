"""The quick forecast that proposals use agrees with Great Expectations."""

import random

import pytest

from expectations.adapter import run_suite
from expectations.forecast import forecast_suite
from expectations.suite import Criterion, Suite

CRITERIA = (
    Criterion("figure", "given", ""),
    Criterion("figure", "between", "", 0, 2),
    Criterion("figure", "between", "", 0, 2, low_is_outside=True),
    Criterion("figure", "between", "", low=1, when=("word", ("a",))),
    Criterion("figure", "above", "", other="other"),
    Criterion("figure", "at_least", "", other="other"),
    Criterion("word", "one_of", "", allowed=("a", "b")),
    Criterion("other", "given", "", when=("word", ("b", "c"))),
)


@pytest.mark.parametrize("seed", range(3))
def test_the_forecast_fails_the_same_rows_as_the_suite(seed):
    chance = random.Random(seed)
    figures = [None, -1.0, 0.0, 1.0, 2.0, 3.0]
    choices = {"figure": figures, "other": figures, "word": [None, "a", "b", "c"]}
    columns = {name: chance.choices(values, k=60) for name, values in choices.items()}
    suite = Suite("trial", CRITERIA)
    assert forecast_suite(suite, columns) == run_suite(suite, columns)
