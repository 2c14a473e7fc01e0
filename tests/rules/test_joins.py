"""A lab's rows find their run by what they say of it, and only where one run can be meant."""

from datetime import UTC, date

import pytest

from pipeline.evaluation.facts.joins import Joiner
from tests.support.records import cassette, result, sheet

APRIL = [sheet("A", "2026-04-02", label="Run 1"), sheet("B", "2026-04-11", label="Run 2")]
BY_DATE = "their source and date"
BY_NUMBER = "their source and run number"
BY_IDS = "the sample ids that both have"


def joined(sheets, rows, cassettes=None):
    by_run = {}
    for row in rows:
        by_run.setdefault(row.run_id.lower(), []).append(row)
    return Joiner({each.run_id.lower(): [each] for each in sheets}, UTC).join(by_run, cassettes or {})


def home_of(sheets, name="C1", cassettes=None, **said):
    """Return the run that one row of an unknown run joins, and how."""
    return joined(sheets, [result(name, run_id="theirs", **said)], cassettes).how


def april(day):
    return date(2026, 4, day)


@pytest.mark.parametrize(("day", "home"), [(1, None), (2, "a"), (5, "a"), (6, None), (11, "b")])
def test_a_sample_is_of_the_run_that_it_was_collected_in_or_a_day_after(day, home):
    assert home_of(APRIL, sampled_date=april(day)) == ({home: BY_DATE} if home else {})


@pytest.mark.parametrize(
    ("said", "home"),
    [
        ({}, {}),
        ({"sampled_month": "2026-04"}, {"a": "the run's label"}),
        ({"sampled_month": "2026-05"}, {}),
        ({"sampled_month": "2026-04", "source": "L2"}, {}),
        ({"sampled_month": "2026-04", "source": "l1"}, {"a": "the run's label"}),
        ({"analyzed_date": april(3)}, {}),
        ({"analyzed_date": april(4)}, {"a": "the run's label"}),
        ({"analyzed_date": date(2026, 5, 19)}, {"a": "the run's label"}),
        ({"analyzed_date": date(2026, 5, 20)}, {}),
    ],
)
def test_a_plain_label_needs_a_time_and_reaches_45_days_past_its_run(said, home):
    assert home_of(APRIL, run_label="run 1", **said) == home


def test_a_label_that_is_a_runs_id_or_is_distinctive_needs_no_time():
    assert home_of(APRIL, run_label="B") == {"b": "the label that they give it"}
    assert home_of(APRIL, run_label="B", source="L2") == {}
    assert home_of([sheet("A", "2026-04-02", label="T-104")], run_label="t 104") == {"a": "the run's label"}
    assert home_of([sheet("A", "2026-04-02", label="T-14")], run_label="t 14") == {}
    assert joined([sheet("A", "2026-04-02", label="T-104")], [result("C1", run_id="T104")]).how == {
        "a": "the run's label"
    }


def test_a_distinctive_label_is_found_inside_a_sample_id():
    sheets = [sheet("A", "2026-04-02", label="2604-1"), sheet("B", "2026-04-11", label="2604-2"), *APRIL[:0]]
    assert home_of(sheets, "L1-2604-2-C7") == {"b": "the run's label in their sample ids"}
    assert home_of(sheets, "L1-2604-2-C7", source="L2") == home_of(APRIL, "Run 1 C7") == {}


def test_a_distinctive_sample_id_finds_the_run_that_it_hung_in_and_a_date_picks_among_several():
    in_one = {"a": [cassette("K-101"), cassette("K-12")]}
    in_both = {"a": [cassette("K-101")], "b": [cassette("K-101")]}
    assert home_of(APRIL, "k 101", in_one) == home_of(APRIL, "K101", in_one, sampled_date=april(20)) == {"a": BY_IDS}
    assert home_of(APRIL, "K-12", in_one) == home_of(APRIL, "K-101", in_one, source="L2") == {}
    assert home_of(APRIL, "K-101", in_both, sampled_date=april(12)) == {"b": BY_IDS}
    assert joined(APRIL, [result("K-101", run_id="X")], in_both).rivals == {"x": ["A", "B"]}


def test_a_date_does_not_give_strange_sample_ids_to_a_run_whose_own_have_come():
    hung = {"a": [cassette("K-101")]}
    own = result("K-101", run_id="A")
    assert joined(APRIL, [own, result("K-202", run_id="X", sampled_date=april(3))], hung).how == {}
    assert joined(APRIL, [own, result("C2", run_id="X", sampled_date=april(3))], hung).how == {"a": BY_DATE}
    assert joined(APRIL, [result("K-202", run_id="X", sampled_date=april(3))], hung).how == {"a": BY_DATE}


@pytest.mark.parametrize(
    ("lines", "label", "home"),
    [
        (("L1", "L2"), "North", "a"),
        (("L1", "L2"), "No. 2", "b"),
        (("LA", "LB"), "A44", "a"),
        (("LA", "LB"), "B44", "b"),
        (("LA", "PA"), "A44", None),
        (("L1", "L2"), "1 x 44", None),
        (("L1", "L2"), None, None),
    ],
)
def test_runs_of_one_day_are_told_apart_by_label_number_or_the_lines_letter(lines, label, home):
    sheets = [sheet("A", "2026-04-02", lines[0], "North"), sheet("B", "2026-04-02", lines[1], "Run 2")]
    assert home_of(sheets, sampled_date=april(3), run_label=label) == ({home: BY_DATE} if home else {})


def unnumbered(*days, source="L1"):
    return [sheet(f"{source} {day}", day, source) for day in days]


def test_a_run_number_is_the_sheets_own_or_its_place_among_the_months_three():
    said = {"run_label": "Test 2", "sampled_month": "2026-04", "source": "L1"}
    others = [*unnumbered("2026-03-20"), *unnumbered("2026-04-01", source="L2")]
    two = [*others, *unnumbered("2026-04-21", "2026-04-02")]
    assert home_of(APRIL, **said) == {"b": BY_NUMBER}
    assert home_of(two, **said) == {}
    assert home_of([*two, *unnumbered("2026-04-11")], **said) == {"l1 2026-04-11": BY_NUMBER}
    counted_on = [sheet(name, f"2026-04-{day}", label=f"Run {day}") for name, day in (("A", 10), ("B", 15), ("C", 20))]
    assert home_of(counted_on, **said | {"run_label": "Test 1"}) == {"a": BY_NUMBER}
    assert home_of([sheet("A", "2026-04-02", label="Run 9")], **said | {"run_label": "Test 9"}) == {"a": BY_NUMBER}
    assert home_of(APRIL, run_label="Test 2") == {}


def test_a_run_that_has_its_rows_leaves_the_other_to_those_that_fit_both():
    sheets = [sheet("A", "2026-04-02", "L1"), sheet("B", "2026-04-02", "L2")]
    either = result("C1", run_id="X", sampled_date=april(3))
    found = joined(sheets, [either, result("C1", run_id="Y", sampled_date=april(3), source="L1")])
    assert (found.by_run["b"], found.rivals) == ([either], {})


@pytest.mark.parametrize(
    ("other", "is_joined"),
    [
        (result("C-01", run_id="Y", sampled_date=april(3)), False),
        (result("Lab C1", run_id="Y", sampled_date=april(3)), False),
        (result("Z9", run_id="Y", sampled_date=april(3), position="C1"), False),
        (result("D1", run_id="Y", sampled_date=april(3)), True),
        (result("C1", fraction="gaseous", run_id="Y", sampled_date=april(3)), True),
        (result("C1", pad="2", run_id="Y", sampled_date=april(3)), True),
        (result("C1", run_id="Y", sampled_date=april(12)), True),
    ],
)
def test_two_sets_of_rows_for_the_same_cassettes_of_one_run_are_both_asked_about(other, is_joined):
    found = joined(APRIL, [result("C1", run_id="X", sampled_date=april(3)), other])
    assert ("a" in found.how, found.rivals) == (is_joined, {} if is_joined else {"x": ["A"], "y": ["A"]})
