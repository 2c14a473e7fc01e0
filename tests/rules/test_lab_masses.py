"""Which of a lab's rows make up each cassette's mass."""

from datetime import date

import pytest

from pipeline.evaluation.runs.lab_masses import Lab, counted_ug
from tests.support.records import cassette, result

TWO = [cassette("C1"), cassette("C2")]
PADS = "numbered pads stand beside an unnumbered one"
FRACTIONS = "a total stands beside its fractions"
SINGLES = "a combined result stands beside those of single cassettes"


def masses(rows):
    return rows and [row.fluoride_ug for row in rows]


@pytest.mark.parametrize(
    ("hung", "theirs", "owner"),
    [
        ([cassette("007"), cassette("8")], result("7"), "007"),
        (TWO, result("c 02"), "C2"),
        (TWO, result("L1-R1-C2"), "C2"),
        ([cassette("L1-R1-C1"), cassette("L1-R1-C2")], result("C2"), "L1-R1-C2"),
        ([cassette("C1"), cassette("X-C1")], result("c-1"), "C1"),
        ([cassette("N-C1"), cassette("S-C1")], result("C1"), None),
        ([cassette("K7", position="2"), cassette("K8", position="1")], result("Lab 55", position="1"), "K8"),
        (TWO, result("Filter 2"), None),
        (TWO, result("Filter 2", run_label="Run 1"), "C2"),
        (TWO, result("Filter 2", sampled_date=date(2026, 4, 3)), "C2"),
        ([cassette("C12")], result("Filter 12", run_label="Run 1"), "C12"),
        ([cassette("C123")], result("Filter 123", run_label="Run 1"), None),
        ([cassette("1 a")], result("2 a", run_label="Run 1"), None),
        (TWO, result("ALL"), "all"),
    ],
)
def test_a_labs_spelling_is_a_cassettes_where_only_one_fits(hung, theirs, owner):
    lab = Lab.of(hung, [theirs])
    assert (list(lab.by_cassette), lab.unmatched) == (([owner], []) if owner else ([], [theirs.cassette_id]))


def test_the_exact_spelling_goes_first_and_a_second_row_for_the_same_part_is_named_once():
    lab = Lab.of(TWO, [result("c-1", 1), result("C1", 2), result("c-1", 3), result("c-1", 4, "gaseous")])
    assert (masses(lab.by_cassette["C1"]), lab.unmatched) == ([2, 4], ["c-1"])


@pytest.mark.parametrize(
    ("rows", "used"),
    [
        ([("C1", 9)], [9]),
        ([("C1", None)], None),
        ([("C1", 4, "particulate")], None),
        ([("C1", 4, "particulate"), ("C1", 5, "gaseous")], [4, 5]),
        ([("C1", 9), ("C1", 4, "particulate"), ("C1", 5, "gaseous")], [9]),
        ([("C1", 4, "particulate"), ("C1", 2, "gaseous", "1"), ("C1", 3, "gaseous", "2")], [4, 2, 3]),
        ([("C1", 4, "particulate"), ("C1", 2, "gaseous", "1"), ("C1", None, "gaseous", "2")], None),
        (
            [("C1", 4, "particulate"), ("C1", 2, "gaseous", "1"), ("C2", 2, "gaseous", "1"), ("C2", 3, "gaseous", "2")],
            None,
        ),
        ([("C1", 4, "particulate", "1"), ("C1", 5, "gaseous", "1"), ("C2", 2, "gaseous", "1")], [4, 5]),
        ([("ALL", 90), ("C1", 9)], []),
        ([("ALL", 40, "particulate"), ("C1", 9)], None),
        ([("ALL", 40, "particulate"), ("C1", 4, "particulate"), ("C1", 5, "gaseous")], [5]),
    ],
)
def test_a_cassettes_mass_is_its_total_or_else_every_part_of_it(rows, used):
    assert masses(Lab.of(TWO, [result(*row) for row in rows]).results_for("C1")) == used


def test_a_loss_is_one_cassettes_unless_the_sample_was_combined():
    lost = result("C1", "lost", "gaseous")
    single = Lab.of(TWO, [lost, result("C1", 4, "particulate"), result("C2")])
    combined = Lab.of(TWO, [lost, result("ALL", 40, "particulate"), result("ALL", 50, "gaseous")])
    assert (single.is_lost("C1"), single.is_lost("C2"), combined.is_lost("C2")) == (True, False, True)
    assert (masses(combined.combined_results()), single.most_pads("gaseous"), Lab.of(TWO, []).most_pads("total")) == (
        [40, 50],
        0,
        0,
    )


@pytest.mark.parametrize(
    ("name", "rows", "why"),
    [
        ("C1", [(100,), (50, "particulate"), (52, "gaseous")], None),
        ("C1", [(100,), (50, "particulate"), (52.01, "gaseous")], FRACTIONS),
        ("C1", [(100,), (50, "particulate"), (48, "gaseous")], None),
        ("C1", [(100,), (50, "particulate"), (47.99, "gaseous")], FRACTIONS),
        ("C1", [(100,), (50, "particulate")], None),
        ("C1", [(100,), (103, "particulate")], FRACTIONS),
        ("C1", [(100,), (90, "particulate"), ("<20", "gaseous")], None),
        ("C1", [(50, "particulate"), (50, "gaseous")], None),
        ("C1", [(100,), (60, "total", "1"), (40, "total", "2")], None),
        ("C1", [(100,), (60, "total", "1"), (30, "total", "2")], PADS),
        ("C1", [(100,), (100, "total", "2")], PADS),
        ("C1", [(100,), (2, "total", "2")], None),
        ("C1", [(100,), (100, "total", "A")], None),
        ("C1", [(60, "total", "2")], None),
    ],
)
def test_rows_are_ambiguous_where_two_sums_differ_by_over_two_percent(name, rows, why):
    assert Lab.of(TWO, [result(name, *row) for row in rows]).ambiguity(name) == why


@pytest.mark.parametrize(("each_ug", "why"), [(10, None), (51, None), (51.01, SINGLES)])
def test_single_cassettes_may_not_add_up_to_more_than_the_combined_sample(each_ug, why):
    lab = Lab.of(TWO, [result("ALL", 100), result("C1", each_ug), result("C2", each_ug)])
    assert (lab.ambiguity("all"), lab.ambiguity("C1")) == (why, None)


def test_a_non_detect_counts_by_the_plants_policy():
    rows = [result("C1", 10), result("C2", "<4")]
    assert [counted_ug(rows, policy) for policy in ("limit", "half", "zero")] == [14, 12, 10]
