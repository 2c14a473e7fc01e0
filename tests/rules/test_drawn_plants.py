"""Seeded: potwatch agrees with a second opinion on any ordinary plant, and no meddling hides an excess."""

import re

import pytest
from pytest import approx

from pipeline.evaluation.determinations.released_months import determinations_in
from pipeline.events.decisions import Decision
from pipeline.events.payload import PAYLOADS
from pipeline.intake.sheets.kinds import KINDS
from pipeline.settings.limits import DatedLimit, ExtraLimit
from pipeline.settings.plant import AveragingGroup, Instrument, Settings
from pipeline.settings.source import Source
from tests.support import clock
from tests.support.meddling import DECISIONS, EDITS, Meddler, waive_every_hold
from tests.support.plant_maker import HALF_YEAR, MONTHS, DrawnPlant
from tests.support.second_opinion import SecondOpinion
from tests.support.seeds import seeds

OVER = ("exceeds", "exemplary_band")
DIGITS = 1e-3  # Method 14 and Method 7 are printed with metric constants of four digits

# What the generator need not draw, since no verdict turns on it.
NO_BEARING = {
    Settings: {
        *("address", "permit_number", "alerts", "folders", "display_units", "monthly_run_day", "made_up"),
        *("columns", "ids", "codes", "layouts", "date_order", "decimal_mark", "code_page", "tons", "quality"),
    },
    Source: {"planned_tests", "extra_deadlines", "quarterly_reports_from", "test_notice_days"},
    Instrument: {"column", "files", "date_order", "quality", "rolls_over_at"},  # they say how a file is read
    Decision: {"submission.recorded", "clock.confirmed", "month.signed", "source_month.signed"},
}


def answers_of(plant, month):
    answers = [answer for result in plant.month(month).sources for answer in determinations_in(result, month)]
    return {(each.reported_under, each.pollutant, None if each.is_main else each.limit_name): each for each in answers}


def as_compared(verdict, figure):
    return verdict, None if verdict in ("not_due", "incomplete") else approx(figure, rel=DIGITS)


@pytest.mark.parametrize("seed", seeds(6))
def test_an_ordinary_plant_agrees_with_the_second_opinion_and_closes_every_month(tmp_path, seed):
    drawn = DrawnPlant(seed)
    plant = drawn.take(tmp_path)
    opinion = SecondOpinion(drawn.settings, drawn.rows)
    for month in MONTHS:
        expected = opinion.month(month)
        found = answers_of(plant, month)
        for key, answer in found.items():
            verdict, figure = expected.pop(key, (answer.verdict if key[2] == "Plant" else "not_due", answer.figure))
            assert as_compared(answer.verdict, answer.figure) == as_compared(verdict, figure), (
                month,
                key,
                answer.findings,
            )
        assert expected == {}

    half = plant.half_year(HALF_YEAR)
    found = {(each.id, each.pollutant): each for each in half.determinations}
    for key, expected in opinion.half_year().items():
        assert (found[key].verdict, found[key].figure) == as_compared(*expected), (key, found[key].findings)

    holds = {hold.check for each in half.determinations for hold in each.findings if hold.holds}
    assert holds <= {"month.sensitive"}  # which a lenient setting deserves when it decides a verdict
    if holds:
        waive_every_hold(plant)
    for month in MONTHS:
        plant.close(month)
    closed = plant.half_year(HALF_YEAR)
    assert closed.excess_emissions == half.excess_emissions and closed.complete == half.complete


def plant_with_an_excess(seed):
    for attempt in range(1, 20):
        drawn = DrawnPlant(1000 * attempt + seed)
        opinion = SecondOpinion(drawn.settings, drawn.rows)
        answers = [(month, key, answer) for month in MONTHS for key, answer in opinion.month(month).items()]
        excesses = [(month, key) for month, key, (verdict, _) in answers if verdict in OVER]
        if excesses:
            return drawn, excesses
    raise AssertionError("The generator draws no excess.")


def is_doubted(answer):
    findings = answer.findings
    return answer.verdict in (*OVER, "incomplete") or any(found.severity == "hold" for found in findings)


@pytest.mark.parametrize("seed", seeds(len(EDITS)))
def test_no_edit_retraction_or_decision_takes_an_excess_out_of_every_statement(tmp_path, seed):
    drawn, excesses = plant_with_an_excess(seed)
    with clock.on("2026-01-20"):
        plant = drawn.take(tmp_path)
        waive_every_hold(plant)
        month, (source_id, pollutant, _) = drawn.chance.choice(excesses)
        meddler = Meddler(drawn, plant, source_id, pollutant, month)
        event_type, decide = list(DECISIONS.items())[seed % len(DECISIONS)]
        assert {entry.type for entry in decide(meddler)} <= {event_type}
        for name in (list(EDITS)[(seed + seed // len(EDITS)) % len(EDITS)], drawn.chance.choice(list(EDITS))):
            meddler.edit(name)
            assert_that_each_excess_shows(plant, excesses, (event_type, name))


def assert_that_each_excess_shows(plant, excesses, steps):
    half = plant.half_year(HALF_YEAR)
    present = {result.id for result in half.sources}
    for month, (source_id, pollutant, name) in excesses:
        answers = answers_of(plant, month)
        # Where the limit or its source is gone, the doubt stands on what is left.
        nearest = [(source_id, pollutant, name), (source_id, pollutant, None), (source_id, "tf", None)]
        keys = [key for key in nearest if key in answers][:1]
        if name == "Plant" or source_id not in present:
            keys = list(answers)
        assert any(is_doubted(answers[key]) for key in keys), (steps, month, source_id, pollutant, name)
    is_held = any(found.severity == "hold" for each in half.determinations for found in each.findings)
    assert half.excess_emissions or not half.complete or is_held, steps

    last_month = answers_of(plant, MONTHS[-1]).values()
    is_waived = any(found.waiver for answer in last_month for found in answer.findings)
    if any(month == MONTHS[-1] for month, _ in excesses) and not is_waived:
        assert re.search("over the limit|incomplete|Not settled|cannot be shown", plant.status().headline), steps


def test_the_generator_draws_every_setting_sheet_and_decision_that_bears_on_a_verdict():
    drawn = [DrawnPlant(seed) for seed in range(60)]
    sources = [source for plant in drawn for source in plant.settings["sources"]]
    limits = [limit for source in sources for limit in (*source["limits"], *source["extra_limits"])]
    tables = {
        Settings: [plant.settings for plant in drawn],
        Source: sources,
        Instrument: [each for plant in drawn for each in plant.settings["instruments"]],
        AveragingGroup: [each for plant in drawn for each in plant.settings["averaging_groups"]],
        DatedLimit: limits,
        ExtraLimit: limits,
    }
    for model, given in tables.items():
        keys = {field.alias or name for name, field in model.model_fields.items()}
        keys_drawn = {key for table in given for key, value in table.items() if value is not None}
        assert keys - keys_drawn == NO_BEARING.get(model, set()), model
    assert {table for plant in drawn for table in plant.rows} == {*KINDS, "readings"}
    decisions = {name for name, payload in PAYLOADS.items() if issubclass(payload, Decision)}
    assert decisions - DECISIONS.keys() == NO_BEARING[Decision]
