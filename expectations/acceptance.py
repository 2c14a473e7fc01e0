"""The methods' acceptance criteria, judged on a frame of each run's facts. A failure raises the named check.

A cell is empty where the criterion does not apply to the row, or where a `wait` finding says that its data is missing.
"""

from expectations.suite import Criterion, Suite

CASSETTE_RUN_MIN_HOURS = 24  # Method 14A §8.2
VOLUME_BALANCE_MAX_PCT = 10  # Method 14A §9.1
AUDITS = 3  # Method 14A §9.1
AUDIT_RECOVERY_PCT = (90, 110)  # Method 14A §9.1
AUDIT_LEVELS = 3  # low, medium and high; Method 14A §9.1
STANDARDS = 5  # Method 14A §11
MIN_CORRELATION = 0.99  # Method 14A §11
LOW_LEVEL_MIN_CORRELATION = 0.97  # Method 14A §11.2
LOW_LEVEL_UG_PER_ML = (0.01, 0.48)  # Method 14A §11.2
CHECK_STANDARD_PCT = (95, 105)  # Method 14A §11.1
ISOKINETIC_PCT = (90, 110)  # Method 5
MANIFOLD_RUN_MIN_HOURS = 8  # Method 14 §8.5.2
NOZZLE_AREA_MAX_PCT = 2  # Method 14 §8.5.1
CONSTANT_WEIGHT = (0.5, 0.01)  # mg, or this share of the weight, whichever is more; Method 5
TITRATIONS_AGREE = (0.2, 0.01)  # ml, or this share of the titre, whichever is more; Methods 6 and 8
SUBPART_S_POTROOM = (8, 240)  # hours and dscf; 40 CFR 60.195(b)(3)
SUBPART_S_BAKE_PLANT = (4, 120)  # hours and dscf; 40 CFR 60.195(b)(3)


def _range(check: str, column: str, says: str, low: float | None = None, high: float | None = None) -> Criterion:
    return Criterion(column=column, test="between", says=says, low=low, high=high, check=check)


def _at_least(check: str, column: str, other: str, says: str) -> Criterion:
    return Criterion(column, "at_least", says, other=other, check=check)


CASSETTE_RUN = Suite(
    "cassette_run",
    (
        _range("run.duration", "hours", "hours sampled", CASSETTE_RUN_MIN_HOURS),
        _at_least("run.cycle", "hours", "cycle_hours", "hours sampled, against the operating cycle"),
        _at_least("run.cassette_count", "cassettes_kept", "cassettes_required", "cassettes kept"),
        _range("run.volume_balance", "volume_spread_pct", "spread of volumes (%)", high=VOLUME_BALANCE_MAX_PCT),
    ),
)

ROOF = Suite(
    "roof_readings",
    (
        _at_least("velocity.coverage", "anemometers_usable", "anemometers_needed", "usable anemometers"),
        _range("temperature.coverage", "temperature_sensors_usable", "usable temperature sensors", 1),
    ),
)

LAB_BATCH = Suite(
    "lab_batch",
    (
        _range("lab.qc_missing", "audits", "audits", AUDITS),
        _range("lab.qc_missing", "standards", "standards", STANDARDS),
        _range("lab.qc_missing", "check_standards", "check standards", 1),
        _range("lab.audit", "audit_recovery_pct", "mean audit recovery (%)", *AUDIT_RECOVERY_PCT),
        _range("lab.audit_levels", "audit_levels", "audit levels", AUDIT_LEVELS),
        _range("lab.linearity", "correlation", "correlation of the standards", MIN_CORRELATION),
        _range("lab.linearity", "low_level_correlation", "correlation at low level", LOW_LEVEL_MIN_CORRELATION),
        _range("lab.check_standard", "worst_check_pct", "check standard recovery (%)", *CHECK_STANDARD_PCT),
        _range("lab.blank", "highest_blank_ug_per_ml", "highest blank (µg/ml)", high=0),
    ),
)

TRAIN = Suite("train", (_range("train.isokinetic", "isokinetic_pct", "isokinetic rate (%)", *ISOKINETIC_PCT),))

TRAIN_RUN = Suite(
    "train_run",
    (
        _at_least("train.duration", "hours", "hours_required", "hours sampled"),
        _at_least("run.cycle", "hours", "cycle_hours", "hours sampled, against the operating cycle"),
        _at_least("train.volume", "sample_dscf", "dscf_required", "sample volume (dscf)"),
        _range("train.nozzle_area", "nozzle_spread_pct", "spread of nozzle areas (%)", high=NOZZLE_AREA_MAX_PCT),
    ),
)

REPLICATES = Suite(
    "replicates",
    (_range("lab.replicates", "apart_of_allowed", "difference of replicates, as a share of that allowed", high=1),),
)
