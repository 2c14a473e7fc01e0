"""The gates of the sheets that only pollutants besides fluoride have."""

from collections.abc import Callable

from expectations.known import LARGEST, Criteria, Known, defined, of_a_stack
from expectations.readings import PRESSURE_INHG, TEMPERATURE_F
from expectations.suite import Criterion, between, given, positive


def _answering(known: Known, pollutant: str) -> Criterion:
    sources = tuple(source for source, pollutants in known.pollutants.items() if pollutant in pollutants)
    return defined("source", f"a source that lists {pollutant}", sources)


def _train_weights(known: Known) -> Criteria:
    return (
        *given("run_id"),
        *given("rinse_residue_mg", "wash_ml", "blank_residue_mg", "blank_ml", when=("form", ("weighed",))),
        between("filter_gain_mg", -10, LARGEST, "mg"),  # a clean filter can lose fibers to the rinse
        *(between(name, 0, LARGEST, "mg") for name in ("rinse_residue_mg", "blank_residue_mg", "net_mass_mg")),
        *(positive(name, 1e5, "ml") for name in ("wash_ml", "blank_ml")),
        between("wash_density_mg_per_ml", 500, 2000, "mg/ml"),
    )


def _titrations(known: Known) -> Criteria:
    return (
        *given("run_id", "normality", "titrant_ml", "blank_titrant_ml", "solution_ml", "aliquot_ml"),
        positive("normality", 1),
        *(between(name, 0, 1000, "ml") for name in ("titrant_ml", "second_titrant_ml", "blank_titrant_ml")),
        *(positive(name, 1e5, "ml") for name in ("solution_ml", "aliquot_ml")),
        Criterion("solution_ml", "at_least", "must not be less than its aliquot", other="aliquot_ml"),
        Criterion("titrant_ml", "at_least", "must not be less than its blank", other="blank_titrant_ml"),
    )


def _gas_sample(known: Known, pollutant: str) -> Criteria:
    return (
        *given("source", "device", "date"),
        *of_a_stack(known),
        _answering(known, pollutant),
        positive("flow_dscf_per_hour", LARGEST, "dscf/h"),
    )


def _so2_samples(known: Known) -> Criteria:
    return (
        *_gas_sample(known, "so2"),
        *_titrations(known),
        *given("meter_volume_ft3", "meter_factor", "meter_temp_f", "barometer_inhg"),
        positive("meter_volume_ft3", 100, "ft³"),
        between("meter_factor", 0.5, 2),
        between("meter_temp_f", *TEMPERATURE_F, "°F"),
        between("barometer_inhg", *PRESSURE_INHG, "inHg"),
    )


def _nox_flasks(known: Known) -> Criteria:
    standards = [f"standard_{number}" for number in (1, 2, 3, 4)]
    pressures, temps = ([f"{when}_{what}" for when in ("initial", "final")] for what in ("pressure_inhg", "temp_f"))
    return (
        *_gas_sample(known, "nox"),
        *given("run_id", "flask", "flask_volume_ml", "absorbance", *standards, *pressures, *temps),
        between("flask_volume_ml", 100, 1e4, "ml"),
        *(between(name, 0, PRESSURE_INHG[1], "inHg") for name in pressures),
        *(between(name, *TEMPERATURE_F, "°F") for name in temps),
        between("absorbance", 0, 10),
        *(positive(name, 10) for name in standards),
        positive("dilution", 1e6),
    )


def _coke(known: Known) -> Criteria:
    return (
        *given("date", "source", "lot", "coke_short_tons", "sulfur_pct"),
        _answering(known, "cos"),
        positive("coke_short_tons", LARGEST, "tons"),
        positive("sulfur_pct", 15, "%"),
    )


def _anodes_consumed(known: Known) -> Criteria:
    return (
        *given("month", "source", "anode_consumed_short_tons"),
        _answering(known, "cos"),
        between("anode_consumed_short_tons", 0, LARGEST, "tons"),
    )


def _opacity(known: Known) -> Criteria:
    return (
        *given("timestamp", "source", "opacity_pct"),
        _answering(known, "opacity"),
        between("opacity_pct", 0, 100, "%"),
        Criterion("off_the_step_pct", "between", "is not a single reading, which is a multiple of 5", high=0),
    )


GATES: dict[str, Callable[[Known], Criteria]] = {
    "train_weights": _train_weights,
    "titrations": _titrations,
    "so2_samples": _so2_samples,
    "nox_flasks": _nox_flasks,
    "coke": _coke,
    "anodes_consumed": _anodes_consumed,
    "opacity": _opacity,
}
