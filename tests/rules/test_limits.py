from datetime import datetime
from decimal import Decimal

import pytest

from pipeline.rules.limits import federal_limit, group_limit
from pipeline.rules.spacing import spacing_fault
from pipeline.settings.limits import ExtraLimit


@pytest.mark.parametrize(
    ("rule", "limit", "band_top"),
    [
        ("subpart_s_prebake", 1.9, 2.5),
        ("subpart_s_soderberg", 2.0, 2.6),
        ("subpart_ll_cwpb1", 1.9, None),
        ("subpart_ll_cwpb2", 3.0, None),
        ("subpart_ll_cwpb3", 2.5, None),
        ("subpart_ll_swpb", 1.6, None),
        ("subpart_ll_vss2", 2.7, None),
        ("subpart_ll_new", 1.2, None),
        ("subpart_s_bake", 0.1, None),
        ("subpart_ll_bake", 0.2, None),
        ("subpart_ll_bake_new", 0.02, None),
    ],
)
def test_each_limit_on_both_sides(rule, limit, band_top):
    verdict = federal_limit(rule).verdict
    assert verdict(limit) == verdict(limit * (1 + 1e-15)) == "complies"
    assert verdict(limit + 1e-6) == ("exemplary_band" if band_top else "exceeds")
    if band_top:
        assert (verdict(band_top), verdict(band_top + 1e-6)) == ("exemplary_band", "exceeds")


@pytest.mark.parametrize(
    ("rule", "limits"),
    [
        ("subpart_ll_cwpb1", [1.7, 1.6, 1.5, 1.5, 1.4, 1.4, 1.4]),
        ("subpart_ll_cwpb2", [2.9, 2.8, 2.7, 2.7, 2.6, 2.6, 2.6]),
        ("subpart_ll_cwpb3", [2.3, 2.2, 2.2, 2.1, 2.1, 2.1, 2.1]),
        ("subpart_ll_swpb", [1.4, 1.3, 1.3, 1.2, 1.2, 1.2, 1.2]),
        ("subpart_ll_vss2", [2.6, 2.5, 2.5, 2.4, 2.4, 2.4, 2.4]),
    ],
)
def test_each_group_limit_on_both_sides(rule, limits):
    for lines, limit in enumerate(limits, 2):
        assert [group_limit(rule, lines).verdict(figure) for figure in (limit, limit + 1e-6)] == ["complies", "exceeds"]


def test_a_blended_band_excludes_its_top():
    verdict = federal_limit("subpart_ll_cwpb2", Decimal("0.4")).verdict  # 0.4 × 1.9 + 0.6 × 3, and 0.4 × 2.5 + 0.6 × 3
    assert [verdict(x) for x in (2.56, 2.5601, 2.7999, 2.8)] == [
        "complies",
        "exemplary_band",
        "exemplary_band",
        "exceeds",
    ]
    assert federal_limit("subpart_ll_vss2", Decimal("0.5")).value == 2.35


@pytest.mark.parametrize(
    ("lb_per_ton", "kg_per_mg", "figure", "verdict"),
    [
        ("1.9", None, 1.9499, "complies"),
        ("1.9", None, 1.95, "exceeds"),  # half to even is 2.0
        ("1.8", None, 1.85, "complies"),
        ("1.80", None, 1.81, "exceeds"),
        (None, "0.7", 1.49, "complies"),  # 0.745 kg/Mg is 0.7
        (None, "0.7", 1.5, "exceeds"),
    ],
)
def test_rounding_is_half_to_even_in_the_digits_and_unit_of_the_limit(lb_per_ton, kg_per_mg, figure, verdict):
    limit = ExtraLimit(name="Permit", lb_per_ton=lb_per_ton, kg_per_mg=kg_per_mg).limit
    assert limit.verdict(figure, rounded=True) == verdict


@pytest.mark.parametrize(
    ("days", "fault"),
    [
        ((14, 16, 21), None),
        ((15, 16, 25), "before"),
        ((1, 9, 15), "after the"),
        ((1, 9, 16), None),
        ((14, 16, 20), "144"),
    ],
)
def test_subpart_ll_spacing(days, fault):
    found = spacing_fault([(datetime(2026, 4, day), datetime(2026, 4, day + 1)) for day in days])
    assert fault in found if fault else found is None
