from pytest import approx

from tests.support.example import DSCF, LB_PER_HOUR, raised

ROOF = {"roof_open_area_ft2": 8700, "roof_length_ft": 560}


def with_rooms(example, *, south_is_sampled, count=4):
    for key in (*ROOF, "cassette_span_ft"):
        del example.source[key]
    south = {"id": "S", "cassette_span_ft": 60 if south_is_sampled else None}
    example.source["rooms"] = [ROOF | {"id": "N", "cassette_span_ft": 60}, ROOF | south]
    for name in ("A1", "A2", "T1"):
        example.instruments[name]["room"] = "N"
    example.runs, example.cassettes, example.lab = [], [], []
    example.add_run("R1", "2026-04-02 08:00", count=count, each_ug=3000 / count, room="N")
    if south_is_sampled:
        example.add_instrument("DGM2", "gas_meter", room="S")
        example.add_instrument("T2", "temperature", unit="degF", room="S")
        example.add_run("R1", "2026-04-02 08:00", count=4, each_ug=1500, room="S", meter_id="DGM2")
        with_south_anemometers(example)


def with_south_anemometers(example):
    for name in ("A3", "A4"):
        example.add_instrument(name, "anemometer", unit="ft/min", room="S")
    example.change(example.readings, {}, A3=300, A4=300, T2=95)


def test_the_rate_is_the_sum_over_sampled_rooms(example):
    with_rooms(example, south_is_sampled=True)
    (run,) = example.take().runs
    assert (run.lb_per_hour, run.sample_dscf) == approx((LB_PER_HOUR * (0.5 + 0.5 * 2 * 1.2), 2 * DSCF))
    assert (run.cassettes_used, raised(run)) == (8, {})


def test_a_sampled_room_without_a_sheet_is_missing_data(example):
    with_rooms(example, south_is_sampled=True)
    example.drop(example.runs, room="S")
    (run,) = example.take().runs
    assert (run.lb_per_hour, raised(run)) == (None, {"room.missing": "wait"})


def test_each_sampled_room_needs_four_cassettes(example):
    with_rooms(example, south_is_sampled=True, count=3)
    assert raised(example.take().runs[0]) == {"run.cassette_count": "void"}


def test_an_unsampled_room_takes_the_concentration_and_keeps_its_own_air(example):
    with_rooms(example, south_is_sampled=False, count=8)
    with_south_anemometers(example)
    (run,) = example.take().runs
    assert (run.lb_per_hour, raised(run)) == (approx(LB_PER_HOUR * (0.5 + 0.5 * 1.2)), {})


def test_a_room_with_no_sensors_takes_the_air_too(example):
    with_rooms(example, south_is_sampled=False, count=8)
    assert example.take().runs[0].lb_per_hour == approx(LB_PER_HOUR)
