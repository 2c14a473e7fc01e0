import pytest
from pytest import approx

from potwatch import NotAllowedError, UsageError
from tests.support import clock
from tests.support.example import LB_PER_TON, raised, rule

WHY = {"reason": "Because"}
BLANK = {"batch_id": "BR1", "kind": "blank"}


def tons(value, day="2026-04-10"):
    return [{"date": day, "source": "L1", "aluminum_short_tons": value}]


def test_the_old_value_stands_until_the_new_one_is_accepted(example):
    example.take()
    assert not example.send("fix.csv", tons(240) + tons(1, "2026-06-01")).ok
    assert (example.result().production_tons_per_hour, raised(example.result(), notes=True)) == (
        7,
        {"month.conflict": "hold", "site.method_approval": "note"},
    )
    (conflict,) = example.plant.conflicts()
    (event,) = example.plant.accept([conflict.id], reason="Ticket 12")
    assert (event.by, event.data["reason"], example.result().production_tons_per_hour) == (
        "tester",
        "Ticket 12",
        approx(7.1),
    )
    with pytest.raises(NotAllowedError, match="accepted"):
        example.plant.reject([conflict.id], **WHY)
    example.plant.retract("fix.csv", **WHY)
    assert example.result().production_tons_per_hour == 7


def test_a_rejected_value_is_not_raised_again(example):
    example.take()
    reading = [example.readings[0] | {"A1": 1}]
    for name, rows, more in (("a.csv", tons(240), tons(1, "2026-06-01")), ("b.csv", reading, example.readings[1:2])):
        example.send(name, rows)
        example.plant.reject(file=name, **WHY)
        assert example.send(name, rows + more).ok
    assert example.result().total_lb_per_ton == approx(LB_PER_TON)


def test_accepted_readings_replace_the_old_ones(example):
    example.take()
    example.send("fix.csv", [example.readings[0] | {"A1": 260 + 576}])
    example.plant.accept(file="fix.csv", **WHY)
    assert (example.result().runs[0].velocity_ft_per_min, example.plant.readings().instruments[0].valid) == (
        approx(251),
        864,
    )
    example.plant.retract("fix.csv", **WHY)
    assert example.result().runs[0].velocity_ft_per_min == approx(250)
    assert example.plant.verify().ok


def test_retracting_a_file_brings_in_what_other_files_had_offered(example):
    example.send("wrong.csv", tons(999) + tons(168, "2026-04-11"))
    example.send("wrong.dat", [row | {"A1": 900} for row in example.readings[:100]])
    example.plant.ingest(example.files())
    for name in ("wrong.csv", "wrong.dat"):
        example.plant.retract(name, **WHY)
    assert (example.result().total_lb_per_ton, example.result().open_holds) == (approx(LB_PER_TON), 0)
    assert {conflict.status for conflict in example.plant.conflicts()} == {"lapsed"}
    assert example.plant.verify().ok


def test_a_retracted_file_leaves_a_gap_and_can_be_taken_again(example):
    example.take()
    example.plant.retract("readings.csv", **WHY)
    assert example.result().verdict == "incomplete"
    assert example.take().verdict == "complies"


def test_voiding_a_high_run_is_held_and_can_be_undone(example):
    example.add_run("HIGH", "2026-04-26 08:00", each_ug=9000)
    assert example.take().verdict == "exceeds"
    example.plant.void("high", reason="Crane dust")
    result = example.result()
    assert (result.verdict, raised(result), result.runs[3].status) == (
        "complies",
        {"month.voided_run": "hold"},
        "invalid",
    )
    example.plant.reinstate("HIGH", **WHY)
    assert example.result().verdict == "exceeds"


def test_an_excluded_sensor_is_missing_for_the_period(example):
    example.change(example.readings, {}, A1=350)
    example.take()
    (event,) = example.plant.exclude("a1", "2026-04-02", "2026-04-05", **WHY)
    first, second, _ = example.result().runs
    assert (first.velocity_ft_per_min, second.velocity_ft_per_min, raised(first)) == (
        250,
        300,
        {"velocity.coverage": "hold"},
    )
    example.plant.withdraw(event.seq, **WHY)
    assert example.result().runs[0].velocity_ft_per_min == 300


def test_a_waiver_lapses_when_the_facts_under_it_change(example):
    example.change(example.qc, BLANK, found_ug_per_ml=0.1)
    example.take()
    example.plant.waive("lab.blank", run="R1", **WHY)
    example.send("unrelated.csv", tons(1, "2026-06-01"))
    assert (example.result().open_holds, example.result().runs[0].findings[0].waiver.by) == (0, "tester")
    example.send("worse.csv", [example.of(example.qc, **BLANK)[0] | {"found_ug_per_ml": 5}])
    example.plant.accept(file="worse.csv", **WHY)
    assert example.result().open_holds == 1
    assert "lapsed" in example.result().runs[0].findings[0].message


def test_a_standing_approval_covers_its_dates_and_the_siting_it_was_given_for(example):
    example.source["cassette_span_ft"] = 40
    example.take()
    example.plant.approve(
        "site.cassette_span", source="L1", start="2026-04-01", end="2026-05-31", reason="Letter of 3 March"
    )
    assert [example.plant.month(f"2026-0{n}").sources[0].open_holds for n in (3, 4, 5, 6)] == [1, 0, 0, 1]
    example.source["cassette_span_ft"] = 10
    example.save_settings()
    assert example.result().open_holds == 1


def test_the_agency_can_approve_two_runs_but_not_under_subpart_ll(example):
    example.drop_run("R3")
    example.take()
    example.plant.waive("month.run_count", month="2026-04", reason="Approval of 2 May")
    assert example.result().verdict == "complies"
    example.source["limits"] = [rule("subpart_ll_cwpb1")]
    with pytest.raises(NotAllowedError, match="Subpart LL"):
        example.save_settings().waive("month.run_count", month="2026-04", **WHY)
    assert example.result().verdict == "incomplete"


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda p: p.waive("run.duration", run="R4", **WHY), "cannot be waived"),
        (lambda p: p.waive("lab.missing", run="R1", **WHY), "cannot be waived"),
        (lambda p: p.approve("run.duration", source="L1", start="2026-01-01", **WHY), "cannot be waived"),
        (lambda p: p.waive("lab.blank", run="R1", **WHY), "no open lab.blank"),
        (lambda p: p.waive("lab.blnk", run="R1", **WHY), "nearest is lab.blank"),
        (lambda p: p.void("R1", reason=" "), "Give a reason"),
        (lambda p: p.void("R9", **WHY), "no run 'R9'"),
        (lambda p: p.retract("other.csv", **WHY), "No file"),
        (lambda p: p.withdraw(1, **WHY), "not a waiver"),
    ],
)
def test_a_refused_decision_appends_nothing(example, call, error):
    example.add_run("R4", "2026-04-26 08:00", hours=20)
    example.take()
    head = example.plant.verify().head_hash
    with pytest.raises((NotAllowedError, UsageError), match=error):
        call(example.plant)
    assert example.plant.verify().head_hash == head


def test_a_preview_and_the_to_do_list_name_a_run_that_the_method_voids(example):
    example.top["first_month"] = "2026-04"
    late, example.lab = example.lab, []
    late[0]["fluoride_ug"] = "lost"
    example.take()
    why = "Run R1 does not count. 7 cassettes can be used, and 8 are required."
    assert example.plant.preview("ingest", files=[example.file("late.csv", late)]).new_holds == (why,)
    example.send("late.csv", late)
    example.plant.run()
    with clock.on("2026-05-20"):
        assert any(task.what.startswith(why) for task in example.plant.status().to_do)


def test_a_preview_puts_a_new_doubt_before_the_holds_that_every_run_has(example):
    example.change(example.runs, {}, max_vacuum_inhg=12)
    example.change(example.qc, {"batch_id": "BR3", "kind": "audit"}, found_ug_per_ml=1)
    first, *others = example.save_settings().preview("ingest", files=example.files()).new_holds
    assert first.startswith("R3: The audits") and sum("highest vacuum" in line for line in others) == 3
