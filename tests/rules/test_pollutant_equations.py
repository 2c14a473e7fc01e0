"""The worked numbers of Methods 5 to 9 and Subpart LL, and each limit on both of its sides."""

from datetime import date

import pytest
from pytest import approx

from pipeline.methods import pollutants as eq
from pipeline.methods import stack
from pipeline.rules.limits import federal_limit, group_limit
from pipeline.rules.pollutants import POLLUTANTS

LINES = [f"subpart_ll_{name}" for name in ("cwpb1", "cwpb2", "cwpb3", "swpb", "vss2", "new")]
FURNACES = ["subpart_ll_bake", "subpart_ll_bake_new"]
LIMITS = [
    *(("pom", *pair) for pair in zip(LINES + FURNACES, (1.1, 12, 2.7, 17, 1.9, 0.77, 0.18, 0.05), strict=True)),
    *(("pm", *pair) for pair in zip(LINES + FURNACES, (7.4, 11, 20, 4.9, 26, 4.9, 0.2, 0.07), strict=True)),
    *(("cos", *pair) for pair in zip(LINES, (3.9, 3.9, 3.9, 3.9, 3.9, 3.1), strict=True)),
    *(("hg", rule, 1.7) for rule in FURNACES),
    *(("opacity", f"subpart_s_{name}", pct) for name, pct in (("prebake", 10), ("soderberg", 10), ("bake", 20))),
]
GROUPS = {
    ("tf", "bake"): (0.11, 0.09, 0.077, 0.07),
    ("pm", "bake"): (0.11, 0.091, 0.076, 0.071),
    ("pom", "bake"): (0.17, 0.17, 0.17, 0.17),
    ("pom", "cwpb1"): (1, 0.9, 0.9, 0.9, 0.8, 0.8, 0.8),
    ("pom", "cwpb2"): (11.6, 11.2, 10.8, 10.8, 10.4, 10.4, 10.4),
    ("pom", "cwpb3"): (2.5, 2.4, 2.4, 2.3, 2.3, 2.3, 2.3),
    ("pom", "swpb"): (14.8, 13.8, 13.8, 13.8, 13.8, 13.8, 13.8),
    ("pom", "vss2"): (1.7, 1.6, 1.5, 1.5, 1.4, 1.4, 1.4),
}


@pytest.mark.parametrize(("pollutant", "rule", "value"), LIMITS)
def test_each_limit_on_both_sides(pollutant, rule, value):
    limit, at_it = federal_limit(rule, None, pollutant), "exceeds" if pollutant in ("cos", "opacity") else "complies"
    assert [limit.verdict(value * share) for share in (0.9999, 1, 1.0001)] == ["complies", at_it, "exceeds"]


@pytest.mark.parametrize(("pollutant", "rule"), GROUPS)
def test_each_groups_limit_on_both_sides(pollutant, rule):
    for size, value in enumerate(GROUPS[pollutant, rule], 2):
        limit = group_limit(f"subpart_ll_{rule}", size, pollutant)
        assert (limit.verdict(value), limit.verdict(value * 1.0001)) == ("complies", "exceeds")


@pytest.mark.parametrize(
    ("mg_per_dscf", "dscf_per_hour", "tons_per_hour", "expected"),
    [(0.060, 60e6, 12.5, 0.63492), (0.025, 480e6, 12.5, 2.11640), (0.00007891 * 64.79891, 686_923.5, 1, 0.0077436)],
)
def test_a_rate_from_a_concentration_and_a_flow(mg_per_dscf, dscf_per_hour, tons_per_hour, expected):
    """The last is from a published test report (RAMCON, 2006)."""
    rate = stack.emission_lb_per_hour(concentration_mg_per_dscf=mg_per_dscf, flow_dscf_per_hour=dscf_per_hour)
    assert rate / tons_per_hour == approx(expected, rel=5e-5)


@pytest.mark.parametrize(("blank_mg", "expected"), [(0.5, 25.725), (3, 24.915)])
def test_method_5_takes_off_a_blank_of_at_most_a_hundred_thousandth_of_the_wash(blank_mg, expected):
    blank = eq.wash_blank_mg(blank_residue_mg=blank_mg, blank_ml=200, wash_ml=150, density_mg_per_ml=790)
    assert eq.particulate_mg(filter_gain_mg=18.2, rinse_residue_mg=7.9, wash_blank_mg=blank) == approx(expected)


@pytest.mark.parametrize(
    ("pollutant", "titre", "solution", "aliquot", "dscm", "expected"),
    [
        ("so2", 5.2, 100, 20, 0.020582, 396.84),
        ("h2so4", 3.1, 250, 100, 1.2, 3.065),
        ("so2", 12.5, 1000, 10, 1.2, 330.98),
    ],
)
def test_methods_6_and_8(pollutant, titre, solution, aliquot, dscm, expected):
    volumes = {"titrant_ml": titre, "blank_ml": 0.1, "solution_ml": solution, "aliquot_ml": aliquot}
    assert eq.titrated_mg(mg_per_meq=eq.MG_PER_MEQ[pollutant], normality=0.01, **volumes) / dscm == approx(
        expected, rel=2e-5
    )


def test_method_9_takes_the_highest_set_wherever_it_starts_and_counts_sets_apart():
    assert eq.highest_opacity_pct([0] * 12 + [15] * 24 + [0] * 12) == 15
    assert [eq.sets_at_or_over([10] * count, 10) for count in (23, 24, 47, 48)] == [0, 1, 1, 2]


def test_subpart_lls_newer_limits_apply_from_its_compliance_dates():
    """The dates are those of 40 CFR 63.847(a)."""
    applies_from = POLLUTANTS["pm"].applies_from
    assert applies_from["subpart_ll_cwpb1"] == date(2017, 10, 16)
    assert applies_from["subpart_ll_bake"] == date(2016, 10, 17)
