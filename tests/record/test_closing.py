"""Closing, restating, replay, the history and the working."""

import math
import re
from datetime import UTC, datetime

import pytest
from pytest import approx

from pipeline.results.explain import in_numbers
from potwatch import NotAllowedError, UsageError, __version__
from tests.support.example import LB_PER_HOUR, LB_PER_TON, MONTH

FIX = [{"date": "2026-04-10", "source": "L1", "aluminum_short_tons": 240}]


@pytest.mark.parametrize(
    ("change", "mentions"),
    [
        (lambda e: e.drop_run("R3"), "2 of the 3 runs"),
        (lambda e: e.drop(e.qc, batch_id="BR1"), "waive lab.qc_missing --month 2026-04"),
    ],
)
def test_an_incomplete_or_held_month_cannot_be_closed(example, change, mentions):
    change(example)
    example.take()
    with pytest.raises(NotAllowedError, match=mentions):
        example.plant.close(MONTH)


def test_a_closed_month_shows_what_moved_it_until_it_is_restated(example):
    example.take()
    head = example.plant.verify().head_hash
    example.plant.close(MONTH)
    closing = example.result().closing
    assert (closing.head_hash, closing.potwatch_version, closing.settings_seq, example.plant.close(MONTH)) == (
        head,
        __version__,
        1,
        [],
    )
    example.send("later.csv", [FIX[0] | {"date": "2026-06-01"}, *FIX])
    assert example.result().since_closing is None
    (accepted,) = example.plant.accept(file="later.csv", reason="Ticket")
    moved = example.result()
    assert (moved.closed, moved.total_lb_per_ton, moved.since_closing.events) == (
        True,
        approx(LB_PER_TON),
        (accepted.seq,),
    )
    assert moved.since_closing.difference_lb_per_ton == approx(LB_PER_HOUR / 7.1 - LB_PER_TON)
    with pytest.raises(NotAllowedError, match="restate"):
        example.plant.close(MONTH)
    example.plant.restate(MONTH, reason="Tonnage corrected")
    assert (example.result().closing.version, example.result().since_closing) == (2, None)
    assert [each.sources[0].total_lb_per_ton for each in example.plant.versions(MONTH)] == approx(
        [LB_PER_TON, LB_PER_HOUR / 7.1]
    )


def test_settings_and_retractions_move_a_closed_month_too(example):
    example.take()
    example.plant.close(MONTH)
    example.source["roof_open_area_ft2"] *= 2
    example.save_settings().ingest([])
    change = example.result().since_closing
    assert (change.total_lb_per_ton, change.events) == (
        approx(2 * LB_PER_TON),
        (example.plant.log(type="settings")[1].seq,),
    )
    (retraction,) = example.plant.retract("lab.csv", reason="Wrong plant")
    change = example.result().since_closing
    assert change.verdict == "incomplete" and retraction.seq in change.events


def test_replay_uses_the_facts_and_settings_of_its_day(example):
    example.take()
    seq, moment = example.plant.verify().events, datetime.now(UTC)
    example.source["roof_open_area_ft2"] *= 2
    example.calibrate("2026-04-25", "A1", "repair")
    example.take()
    for when in (seq, str(seq), moment, moment.isoformat()):
        assert example.plant.month(MONTH, as_of=when).sources[0].total_lb_per_ton == approx(LB_PER_TON)
    assert [example.plant.calibrations("2026-05-01", as_of=when).instruments[0].state for when in (seq, None)] == [
        "ok",
        "failed",
    ]
    assert example.plant.month(MONTH, as_of=1).sources[0].runs == ()
    for when in (0, 10**6, "2001-01-01", "yesterday"):
        with pytest.raises(UsageError):
            example.plant.month(MONTH, as_of=when)


def test_the_history_by_run_instrument_month_and_file(example):
    example.take()
    example.plant.void("R2", reason="Trial")
    log = example.plant.log
    assert {entry.data["values"]["run_id"] for entry in log(run="r2", type="lab_result")} == {"R2"}
    assert log(run="R2")[-1].summary == "Voided run R2. Reason: Trial"
    assert {entry.type for entry in log(instrument="A1")} == {"calibration.recorded", "readings.recorded"}
    assert [entry.row for entry in log(file="runs.csv")] == [2, 3, 4, None]
    assert len(log(month="2026-05", type="production")) == 1 and not log(month="2026-05", type="run")


def test_explain_gives_numbers_citations_and_origins(example):
    example.take()
    text = example.plant.explain("R1")
    for part in (
        "17.64 × 1 × 600 × (29.93 + 0 ÷ 13.6) ÷ (68 + 460)",
        "Eq. 14A-5",
        "lab.csv, cell E2",
        "readings.csv, lines 2 to 289",
    ):
        assert part in text
    assert "production.csv, cell C42" in example.plant.explain(MONTH)


def test_every_printed_equation_can_be_redone_on_a_calculator(demo):
    months = sorted({entry.data["month"] for entry in demo.log(type="month.closed")})
    sources = [source for month in months[12:16] for source in demo.month(month).sources]
    workings = [each.detail.steps for source in sources for each in (source, *source.runs, *source.stack_runs)]
    redone = set()
    for steps, step in [(working, each) for working in workings for each in working if each.formula]:
        keys = in_numbers(step, steps).translate(
            str.maketrans({"×": "*", "÷": "/", "−": "-", "²": "**2", "√": "sqrt", "π": "pi"})
        )
        assert re.fullmatch(r"([-+*/(). ,\de]|sqrt|pi|min|max)+", keys)
        assert eval(keys, {"sqrt": math.sqrt, "pi": math.pi}) == approx(step.value, rel=2e-5), step
        redone.add(step.symbol)
    assert {"vc", "Vstd", "Qsd", "vs", "I", "F", "Yi", "Ft", "Re", "Et"} <= redone


def test_a_reason_may_quote_the_keys_of_a_closing(example):
    example.take()
    reason = 'The lab wrote {"result":1,"settings_seq":2} and "result'
    example.plant.close("2026-04", reason=reason)
    assert (example.result().closing.reason, example.result().verdict) == (reason, "complies")


def test_a_move_is_laid_to_the_settings_that_differ_now_whether_or_not_they_are_recorded(example):
    example.take()
    example.plant.close("2026-04")
    for zone in ("UTC", "America/Chicago"):
        example.top["timezone"] = zone
        example.save_settings().ingest([])
    example.source["roof_open_area_ft2"] += 1000
    example.save_settings()
    change = example.result().since_closing
    assert (change.settings, change.events) == (("roof_open_area_ft2",), ())
    assert "not yet on the record: roof_open_area_ft2" in " ".join(item.what for item in example.plant.status().to_do)
    example.plant.ingest([])
    assert example.result().since_closing.events == (example.plant.log(type="settings")[-1].seq,)
