"""A sampling train for the example plant, and its figures worked by hand."""

from datetime import datetime, timedelta
from math import pi, sqrt

from tests.support.example import Example

# 8 hours; Y 1; 400 ft³ at 68 °F, ΔH 1.36, Pbar 29.82; Δp 0.36 and 0.64 at 140 °F; Pg 1.36; air; 100 ml and 50 g.
DSCF = 17.64 * 400 * 29.92 / 528  # 399.84
BWS = (4.707 + 2.3575) / (4.707 + 2.3575 + DSCF)  # 0.01736
MS = (0.32 * 21 + 0.28 * 79) * (1 - BWS) + 18 * BWS  # 28.652
FT_PER_S = 85.49 * 0.84 * 0.7 * sqrt(600 / (29.92 * MS))  # 42.05
ISOKINETIC_PCT = 100 * 600 * DSCF * 29.92 / (60 * 528 * FT_PER_S * 480 * (pi * (0.265 / 24) ** 2) * 29.92 * (1 - BWS))
DSCF_PER_HOUR = 3600 * (1 - BWS) * FT_PER_S * 100 * 528 / 600
MG = 19 * 10 * 250 * 0.0002  # 9.5
LB_PER_HOUR = MG / DSCF * DSCF_PER_HOUR / 453_600


def add_train(example: Example, run_id, start, hours=8, sub_run="", molarity=0.0002, **more):
    names = {"run_id": run_id, "sub_run": sub_run}
    end = datetime.fromisoformat(start) + timedelta(hours=hours)
    row = names | {"source": "L1", "device": "", "start": start, "end": f"{end:%Y-%m-%d %H:%M}", "meter_factor": 1}
    row |= {"meter_start_ft3": 0, "meter_end_ft3": 50 * hours, "meter_temp_f": 68, "orifice_dh_inh2o": 1.36}
    row |= {
        "barometer_inhg": 29.82,
        "static_pressure_inh2o": 1.36,
        "nozzle_diameter_in": 0.265,
        "pitot_coefficient": 0.84,
    }
    row |= {"duct_area_ft2": 100, "traverse_points": 2, "o2_pct": 21, "co2_pct": 0, "leak_rate_cfm": 0}
    row |= {"water_condensed_ml": 12.5 * hours, "silica_gel_g": 6.25 * hours}
    example.others.setdefault("trains", []).append(row | more)
    for point, head in (("A1", 0.36), ("A2", 0.64)):
        traverse = names | {"point": point, "velocity_head_inh2o": head, "stack_temp_f": 140}
        example.others.setdefault("traverses", []).append(traverse)
    lab = names | {"method": "13B", "sample_ml": 1000, "aliquot_ml": 100, "distillate_ml": 250, "molarity": molarity}
    example.others.setdefault("train_lab", []).append(lab)


def with_stack_trains(example: Example, **more):
    example.source |= {"primary_devices": ["S1"], "uncontrolled": False}
    for number in (1, 2, 3):
        add_train(
            example, f"T{number}", f"{example.month}-0{number + 5} 08:00", device="S1", **(more if number == 1 else {})
        )


def with_manifold(example: Example, **manifold):
    """The roof by Method 14. The desired duct velocity is 8 × 0.45² × 76.2 / (60 × 0.4²) = 12.859 m/s."""
    facts = {"anemometer": "A1", "nozzle_diameter_m": 0.45, "duct_diameter_m": 0.4, "length_m": 35} | manifold
    example.source |= {"roof_method": "14", "cassette_span_ft": None, "flow_basis": None, "manifold": facts}
    example.runs, example.cassettes, example.lab, example.qc = [], [], [], []
    for number, day in enumerate((2, 11, 21), 1):
        add_train(example, f"M{number}", f"{example.month}-{day:02} 08:00")
