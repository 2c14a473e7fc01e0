"""The gate for each kind of sheet: what must hold of every row before any is appended.

The bounds catch what cannot be true, such as a negative mass. A short or leaky run is a fact, and passes the gate. So
does a figure that is only unlikely, which the evaluation then holds as `value.unusual`.
Values are in English units, and times in seconds since 1970.

`pipeline/validation/gate.py` runs a gate. One failing cell refuses its whole file.
"""

from collections.abc import Callable

from expectations import pollutant_sheets
from expectations.known import LARGEST, Criteria, Known, defined, of_a_stack, pollutant_listed
from expectations.readings import PRESSURE_INHG, TEMPERATURE_F
from expectations.suite import Criterion, Suite, above, between, given, one_of, positive

DUCT_AREA_MAX_PCT = 5  # room for a rounded area or diameter
LONGEST_RUN_MIN = 62 * 24 * 60  # a longer one has a wrong date


def _lines(known: Known) -> tuple[str, ...]:
    return tuple(source for source in known.sources if source not in known.furnaces)


def _metered(known: Known) -> Criteria:
    return (
        *given("run_id", "source", "start", "end", "meter_start_ft3", "meter_end_ft3", "meter_temp_f"),
        *pollutant_listed(known),
        defined("meter_id", "a gas meter", known.meters),
        *(
            defined("room", f"a sampled room of {source_id}", rooms, source_id)
            for source_id, rooms in known.rooms.items()
        ),
        above("end", "start", "must be after the start"),
        Criterion("elapsed_min", "between", "is more than 62 days after the start", high=LONGEST_RUN_MIN),
        between("meter_start_ft3", 0, LARGEST),
        between("meter_end_ft3", 0, LARGEST),
        above(
            "meter_end_ft3", "meter_start_ft3", "must be above the start. If the meter rolled over, set rolls_over_at"
        ),
        between("meter_temp_f", *TEMPERATURE_F, "°F"),
        between("orifice_dh_inh2o", 0, 50, "inH2O"),
        between("barometer_inhg", *PRESSURE_INHG, "inHg"),
        between("downtime_min", 0, LONGEST_RUN_MIN, "minutes"),
        above("elapsed_min", "downtime_min", "leaves no sampling time once the downtime is taken off"),
    )


def _runs(known: Known) -> Criteria:
    return (
        *_metered(known),
        *given("meter_id"),
        *given("room", when=("source", known.in_rooms)),
        defined("source", "a potline or potroom group", _lines(known)),
        between("cassette_count", 1, 500),
        one_of("pollutant", ("tf", "pm", "pom")),
        between("max_vacuum_inhg", 0, PRESSURE_INHG[1], "inHg"),
    )


def _cassettes(known: Known) -> Criteria:
    return (
        *given("run_id", "cassette_id"),
        defined("source", "a potline or potroom group", _lines(known)),
        between("leak_rate_cfm", 0, 100, "cfm"),
        between("leak_vacuum_inhg", 0, PRESSURE_INHG[1], "inHg"),
        positive("volume_ft3", LARGEST),
        defined("own_meter_id", "a gas meter", known.meters),
        between("own_meter_start_ft3", 0, LARGEST),
        above("own_meter_end_ft3", "own_meter_start_ft3", "must be above the first reading"),
    )


def _lab_results(known: Known) -> Criteria:
    return (
        *given("batch_id", "run_id", "cassette_id", "fraction"),
        defined("source", "a potline or potroom group", _lines(known)),
        one_of("fraction", ("particulate", "gaseous", "total")),
        between("fluoride_ug", 0, LARGEST, "µg"),
        between("fluoride_ug_per_ml", 0, LARGEST, "µg/ml"),
        positive("extract_ml", 1e5, "ml"),
        positive("dilution", 1e6),
    )


def _lab_qc(known: Known) -> Criteria:
    return (
        *given("batch_id", "sample_id", "kind"),
        one_of("technique", ("automated", "electrode")),
        one_of("kind", ("standard", "audit", "check", "blank", "curve")),
        *(between(name, 0, LARGEST, when=("kind", ("standard",))) for name in ("true_ug_per_ml", "true_ug")),
        *(positive(name, LARGEST, when=("kind", ("audit", "check"))) for name in ("true_ug_per_ml", "true_ug")),
        between("recovery_pct", 2, 1000, "%"),
        between("standard_count", 1, 100),
        between("correlation", -1, 1),
    )


def _production(known: Known) -> Criteria:
    return (
        *given("date", "source", "aluminum_short_tons"),
        defined("source", "a potline or potroom group", _lines(known)),
        between("aluminum_short_tons", 0, LARGEST, "tons"),
    )


def _anode_production(known: Known) -> Criteria:
    return (
        *given("date", "source", "green_anode_short_tons", "operating_hours"),
        defined("source", "a bake furnace", known.furnaces),
        between("green_anode_short_tons", 0, LARGEST, "tons"),
        between("operating_hours", 0, 25, "hours"),
    )


def _past_results(known: Known) -> Criteria:
    return (
        *given("month", "source", "total_lb_per_ton"),
        defined("source", "a source", known.sources),
        positive("total_lb_per_ton", 100, "lb/ton"),
    )


def _stack_results(known: Known) -> Criteria:
    return (
        *given("run_id", "source", "device", "date"),
        *pollutant_listed(known),
        between("concentration_mg_per_nm3", 0, LARGEST, "mg/Nm³"),
        *of_a_stack(known),
        between("fluoride_lb_per_hour", 0, LARGEST, "lb/h"),
        between("fluoride_lb_per_ton", 0, 100, "lb/ton"),
    )


def _calibrations(known: Known) -> Criteria:
    compared = ("check", ("signal", "point", "point_c"))
    numeric = ("check", (*compared[1], "threshold_ft_per_min", "y", "dh_at", "volume"))
    return (
        *given("date", "instrument", "check"),
        defined("instrument", "an instrument", known.instruments),
        one_of("stage", ("as_found", "as_left")),
        *(one_of("check", checks, when=("instrument_kind", (kind,))) for kind, checks in known.checks.items()),
        *given("setting", when=("check", (*compared[1], "y", "dh_at", "volume"))),
        *given("reference", when=compared),
        *given("measured", when=("check", (*numeric[1], "propeller", "certificate"))),
        positive("reference", LARGEST, when=("check", ("signal", "point"))),
        positive("measured_number", LARGEST, when=("check", ("dh_at", "volume"))),
        between("measured_number", 0.5, 2, when=("check", ("y",))),
        between("certified_factor", 0.5, 2),
        between("measured_number", 0, LARGEST, when=("check", ("threshold_ft_per_min",))),
        between("measured_number", 1, 120, "months", when=("check", ("approval",))),
        one_of("measured_word", ("ok", "damaged"), when=("check", ("propeller",))),
        one_of("measured_word", ("pass", "fail"), when=("check", ("certificate",))),
    )


def _wet_tests(known: Known) -> Criteria:
    return (
        *given("date", "instrument", "orifice_dh_inh2o", "wet_volume_ft3", "meter_volume_ft3"),
        *given("wet_temp_f", "meter_temp_f", "barometer_inhg"),
        defined("instrument", "a gas meter", known.meters),
        one_of("stage", ("as_found", "as_left")),
        between("orifice_dh_inh2o", 0, 50, "inH2O"),
        positive("wet_volume_ft3", LARGEST),
        positive("meter_volume_ft3", LARGEST),
        between("wet_temp_f", *TEMPERATURE_F, "°F"),
        between("meter_temp_f", *TEMPERATURE_F, "°F"),
        between("barometer_inhg", *PRESSURE_INHG, "inHg"),
    )


def _trains(known: Known) -> Criteria:
    return (
        *_metered(known),
        *of_a_stack(known),
        *given(
            "orifice_dh_inh2o", "barometer_inhg", "static_pressure_inh2o", "nozzle_diameter_in", "pitot_coefficient"
        ),
        *given("traverse_points", "o2_pct", "co2_pct", "water_condensed_ml", "silica_gel_g"),
        *given(
            "device",
            when=("source", tuple(source_id for source_id in known.sources if source_id not in known.manifolds)),
        ),
        between("meter_factor", 0.5, 2),
        between("post_test_meter_factor", 0.5, 2),
        between("static_pressure_inh2o", -100, 100, "inH2O"),
        between("nozzle_diameter_in", 0.01, 2, "in"),
        between("pitot_coefficient", 0.5, 1.1),
        between("duct_diameter_in", 1, 1200, "in"),
        positive("duct_area_ft2", 1e4, "ft²"),
        Criterion("duct_area_off_pct", "between", "contradicts the duct diameter beside it", high=DUCT_AREA_MAX_PCT),
        between("traverse_points", 1, 200),
        between("o2_pct", 0, 25, "%"),
        between("co2_pct", 0, 30, "%"),
        between("water_condensed_ml", 0, 1e5, "ml"),
        between("silica_gel_g", 0, 1e4, "g"),
        between("leak_rate_cfm", 0, 100, "cfm"),
    )


def _traverses(known: Known) -> Criteria:
    return (
        *given("run_id", "point", "velocity_head_inh2o", "stack_temp_f"),
        between("velocity_head_inh2o", 0, 50, "inH2O"),
        between("stack_temp_f", TEMPERATURE_F[0], 2000, "°F"),
    )


def _train_lab(known: Known) -> Criteria:
    return (
        *given("run_id", "method", "sample_ml", "aliquot_ml", "distillate_ml"),
        one_of("method", ("13a", "13b")),
        *given("distillate_aliquot_ml", "curve_ug", when=("method", ("13a",))),
        *given("molarity", when=("method", ("13b",))),
        *(positive(name, 1e5, "ml") for name in ("sample_ml", "aliquot_ml", "distillate_ml", "distillate_aliquot_ml")),
        Criterion("sample_ml", "at_least", "must not be less than its aliquot", other="aliquot_ml"),
        Criterion("distillate_ml", "at_least", "must not be less than its aliquot", other="distillate_aliquot_ml"),
        between("curve_ug", 0, LARGEST, "µg"),
        between("molarity", 0, 10),
    )


_GATES: dict[str, Callable[[Known], Criteria]] = {
    "runs": _runs,
    "cassettes": _cassettes,
    "lab_results": _lab_results,
    "lab_qc": _lab_qc,
    "production": _production,
    "anode_production": _anode_production,
    "past_results": _past_results,
    "stack_results": _stack_results,
    "calibrations": _calibrations,
    "wet_tests": _wet_tests,
    "trains": _trains,
    "traverses": _traverses,
    "train_lab": _train_lab,
    **pollutant_sheets.GATES,
}


def sheet_suite(kind: str, known: Known) -> Suite:
    return Suite(kind, _GATES[kind](known))
