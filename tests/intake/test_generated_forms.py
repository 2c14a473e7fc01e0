"""Forms from a seeded generator give the right facts or a question, and never other facts."""

from datetime import date

import pytest
from pytest import approx

from pipeline.settings.editing import with_layout
from pipeline.settings.load import parse_settings
from potwatch import Plant
from tests.support.form_maker import CHANGES, FORMS, PLANT, Style, facts_in, tonnage, write_form
from tests.support.seeds import seeds

SEPTEMBER = date(2026, 9, 1)
OCTOBER = date(2026, 10, 1)
SEEDS = seeds(18)


def taught(folder, form, style):
    """Return the settings once September's proposal is saved, or None if it asks; and that month's facts."""
    (folder / "plant.toml").write_text(PLANT)
    facts = write_form(folder / "first.xlsx", form, style, SEPTEMBER)
    proposal = Plant(folder).layout(folder / "first.xlsx")
    if proposal.unknown:
        return None, facts
    return parse_settings(with_layout(PLANT, proposal.text) if proposal.text else PLANT), facts


def assert_the_same(read, facts, what):
    assert read.keys() == facts.keys(), what
    for kind, figures in facts.items():
        assert read[kind] == approx(figures, rel=1e-5), what


@pytest.mark.parametrize("form", FORMS)
def test_a_form_and_each_change_to_it_give_the_right_facts_or_a_question(form, tmp_path):
    asked = []
    for seed in SEEDS:
        style = Style.of(seed)
        settings, facts = taught(tmp_path, form, style)
        if settings is None:
            asked.append(style)
            continue
        assert_the_same(facts_in(tmp_path / "first.xlsx", settings), facts, style)
        for change in ("nothing", *CHANGES[1 + (seed + seed // 6) % 3 :: 3]):
            facts = write_form(tmp_path / "next.xlsx", form, style.changed(change), OCTOBER)
            read = facts_in(tmp_path / "next.xlsx", settings)
            if read is not None or change in ("nothing", "lines swapped", "more titles"):
                assert read is not None, (style, change)
                assert_the_same(read, facts, (style, change))
    assert not asked


@pytest.mark.parametrize("seed", range(6))
def test_a_total_that_is_not_the_sum_of_the_rows_stops_the_file(seed, tmp_path):
    style = Style.of(seed)
    settings, _ = taught(tmp_path, tonnage, style)
    write_form(tmp_path / "next.xlsx", tonnage, style.changed("a wrong total"), OCTOBER)
    assert facts_in(tmp_path / "next.xlsx", settings) is None
