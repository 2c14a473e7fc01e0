"""Every month can end: as a deviation if it must, and one source at a time."""

import pytest
from pypdf import PdfReader
from pytest import approx

from potwatch import NotAllowedError
from tests.support import clock
from tests.support.command import potwatch
from tests.support.example import MONTH, raised

HALF = "2026-H1"
WHY = "The pump failed on the 21st"


def text_of(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


def one_run_short(example, lb_per_ton=2.6):
    example.top["first_month"] = MONTH
    example.scale_to(lb_per_ton)
    example.drop_run("R3")


def test_a_deviation_stays_incomplete_and_its_provisional_excess_is_listed(example):
    one_run_short(example)
    example.take()
    with pytest.raises(NotAllowedError, match="--deviation"):
        example.plant.close(MONTH)
    example.plant.close_as_deviation(MONTH, reason=WHY)
    result, half = example.result(), example.plant.half_year(HALF)
    assert (result.verdict, result.closed, result.deviation, result.since_closing) == ("incomplete", True, True, None)
    assert [(each.period, each.verdict, each.figure) for each in half.excess_emissions] == [
        (MONTH, "incomplete", approx(2.6))
    ]
    assert [(each.month, each.reason, each.missing) for each in half.deviations] == [
        (MONTH, WHY, ("2 of the 3 runs required are valid.",))
    ]
    assert not [task for task in example.plant.status().to_do if "April 2026" in task.title]
    for period in (MONTH, HALF):
        text = text_of(example.plant.report(period)[0])
        assert WHY in text and "2 of the 3 runs required are valid." in text and "close it as" not in text
    assert example.plant.verify().ok


def test_a_deviation_under_its_limit_is_no_excess_and_no_compliance(example):
    one_run_short(example, 1.9)
    example.take()
    example.plant.close_as_deviation(MONTH, reason=WHY)
    half = example.plant.half_year(HALF)
    assert (half.excess_emissions, half.complete) == ((), False)


def test_a_deviation_needs_a_month_that_is_over_and_short_with_its_holds_decided(example):
    example.change(example.cassettes, {"run_id": "R1"}, leak_rate_cfm="")
    example.take()
    with pytest.raises(NotAllowedError, match="no deviation"):
        example.plant.close_as_deviation(MONTH, reason=WHY)
    example.plant.void("R3", reason=WHY)
    with pytest.raises(NotAllowedError, match="No leak check"):
        example.plant.close_as_deviation(MONTH, reason=WHY)
    with pytest.raises(NotAllowedError, match="before it is over"):
        example.plant.close_as_deviation("2099-12", reason=WHY)
    assert "needs its own reason" in potwatch(example.folder, "close", MONTH, "--deviation", exit=2)


def test_a_deviation_is_restated_when_its_data_comes_after_all(example):
    late = example.of(example.lab, run_id="R3")
    example.drop(example.lab, run_id="R3")
    example.take()
    example.plant.close_as_deviation(MONTH, reason="The lab lost them")
    example.send("late.csv", late)
    assert example.result().since_closing.verdict == "complies"
    example.plant.restate(MONTH, reason="The lab found them")
    assert (example.result().verdict, example.result().deviation) == ("complies", False)


def test_rows_without_a_sheet_stay_with_their_deviation(example):
    example.drop(example.runs, run_id="R3")
    example.take()
    example.plant.close_as_deviation(MONTH, reason="The sheet was lost")
    assert example.result().since_closing is None and raised(example.result())["run.sheet_missing"] == "wait"


def test_a_half_year_whose_months_have_all_ended_has_a_final_report(example):
    one_run_short(example)
    example.take()
    for month in (MONTH, "2026-05", "2026-06"):
        example.plant.close_as_deviation(month, reason=WHY)
    assert "draft" not in example.plant.report(HALF)[0].name


def with_a_short_line(example):
    example.scale_to(2.6)
    example.sources.append(example.source | {"id": "L2", "roof_length_ft": 100})
    example.add_instrument("B1", "anemometer", "L2", unit="ft/min")
    example.add_instrument("B2", "anemometer", "L2", unit="ft/min")
    example.take()


def test_one_sources_excess_is_closed_signed_and_reported_while_another_is_short(example):
    with_a_short_line(example)
    example.plant.close(MONTH, source="L1")
    with pytest.raises(NotAllowedError, match="signed by itself"):
        example.plant.sign(MONTH, role="official")
    example.plant.sign(MONTH, role="official", source="l1")
    with pytest.raises(NotAllowedError, match="already signed"):
        example.plant.sign(MONTH, role="official", source="L1")
    pdf = example.plant.report(MONTH, source="L1")[0]
    assert pdf.name.endswith("-v1.pdf") and "Responsible official for L1" in text_of(pdf)
    assert "DRAFT" not in text_of(pdf) and "L2" not in text_of(pdf)

    example.plant.close_as_deviation(MONTH, reason="No runs were made")
    assert "Responsible official for L1" in text_of(example.plant.report(MONTH)[0]) and pdf.exists()
    assert "Responsible official for L1" not in text_of(example.plant.report(MONTH, source="L2")[0])


def test_no_advice_asks_for_a_run_in_a_month_that_is_over(example):
    one_run_short(example)
    with clock.on("2026-05-20"):
        example.take()
        (task,) = [each for each in example.plant.status().to_do if each.title.startswith("L1, April 2026: fewer")]
    assert "--deviation" in task.action and "Complete the rest" not in task.what


def test_a_verdict_with_an_open_hold_is_not_settled_and_is_nowhere_green(example):
    example.change(example.cassettes, {"run_id": "R1"}, leak_rate_cfm="")
    with clock.on("2026-05-20"):
        assert example.take().verdict == "complies"
        example.plant.run()
        assert example.plant.status().headline.startswith("Not settled")
    assert f"L1, {MONTH}: Not settled" in potwatch(example.folder, "month", MONTH)
    for name in ("index.html", "months.html", f"months/{MONTH}.html"):
        page = (example.folder / "site" / name).read_text(encoding="utf-8")
        assert "Not settled: complies on its figures" in page and "✓ Complies" not in page


def test_runs_that_only_await_the_job_are_no_reason_for_a_deviation(example):
    example.top["first_month"] = MONTH
    with clock.on("2026-06-20"):
        example.take()
        example.source["operating_cycle_hours"] = 48
        to_do = [task for task in example.save_settings().status().to_do if "April 2026" in task.title]
        assert [run.status for run in example.result().runs] == ["pending"] * 3
        assert [task.action for task in to_do] == ["No file is missing."] * 3
        example.plant.run()
        assert example.result().verdict == "complies"


def test_a_month_that_is_a_run_short_says_so_while_its_other_runs_await_the_job(example):
    one_run_short(example, lb_per_ton=1)
    with clock.on("2026-06-20"):
        example.take()
        example.source["operating_cycle_hours"] = 48
        titles = [task.title for task in example.save_settings().status().to_do]
        assert [run.status for run in example.result().runs] == ["pending"] * 2
        assert "L1, April 2026: fewer than three valid runs" in titles
