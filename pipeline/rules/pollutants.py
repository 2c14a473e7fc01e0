"""Each pollutant as data: how it is measured, and its federal limits. Fluoride's limits are in `limits.py`."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

FLUORIDE = "tf"  # total fluorides
MERCURY_MIN_DSCM = 4  # of each run; 40 CFR 63.843(c)
OPACITY_FIRST_TEST_HOURS = 3  # 40 CFR 60.11(b)
_FALL_2016 = date(2016, 10, 17)
_FALL_2017 = date(2017, 10, 16)  # 40 CFR 63.847(a)
_LINES = tuple(f"subpart_ll_{name}" for name in ("cwpb1", "cwpb2", "cwpb3", "swpb", "vss2", "new"))
_PREBAKE = _LINES[:4]
_FURNACES = ("subpart_ll_bake", "subpart_ll_bake_new")


@dataclass(frozen=True)
class Pollutant:
    """`limits` are as written, by rule. An existing source answers for one from its day in `applies_from`."""

    name: str
    measured: Literal["roof_and_stacks", "stacks", "balance", "observed"] = "stacks"
    unit: str = "lb/ton"
    limits: dict[str, str] = field(default_factory=dict)
    applies_from: dict[str, date] = field(default_factory=dict)
    group_limits: dict[str, tuple[float, ...]] = field(default_factory=dict)  # for 2, 3 ... sources
    new_with_fluoride: tuple[str, ...] = ()  # the rules for new sources that go by fluoride's date, in 1996
    must_be_below: bool = False
    citation: str = ""  # where it is not the rule's own


def _by_rule(rules: tuple[str, ...], written: str) -> dict[str, str]:
    return dict(zip(rules, written.split(), strict=True))


# Subpart LL's limits are in 40 CFR 63.843 and 63.844, and those of groups in 63.846, Tables 2 and 4.
POLLUTANTS = {
    FLUORIDE: Pollutant("total fluorides", "roof_and_stacks"),
    "pm": Pollutant(
        "particulate matter",
        "roof_and_stacks",
        limits=_by_rule(_LINES, "7.4 11 20 4.9 26 4.9") | _by_rule(_FURNACES, "0.20 0.07"),
        applies_from=dict.fromkeys(_PREBAKE, _FALL_2017) | {_FURNACES[0]: _FALL_2016},
        group_limits={_FURNACES[0]: (0.11, 0.091, 0.076, 0.071)},
    ),
    "pom": Pollutant(
        "polycyclic organic matter",
        "roof_and_stacks",
        limits=_by_rule(_LINES, "1.1 12 2.7 17 1.9 0.77") | _by_rule(_FURNACES, "0.18 0.05"),
        applies_from=dict.fromkeys(_PREBAKE, _FALL_2017),
        group_limits={
            "subpart_ll_cwpb1": (1, 0.9, 0.9, 0.9, 0.8, 0.8, 0.8),
            "subpart_ll_cwpb2": (11.6, 11.2, 10.8, 10.8, 10.4, 10.4, 10.4),
            "subpart_ll_cwpb3": (2.5, 2.4, 2.4, 2.3, 2.3, 2.3, 2.3),
            "subpart_ll_swpb": (14.8, *[13.8] * 6),
            "subpart_ll_vss2": (1.7, 1.6, 1.5, 1.5, 1.4, 1.4, 1.4),
            _FURNACES[0]: (0.17,) * 4,
        },
        new_with_fluoride=_FURNACES[1:],
    ),
    "cos": Pollutant(
        "carbonyl sulfide",
        "balance",
        limits=_by_rule(_LINES, "3.9 3.9 3.9 3.9 3.9 3.1"),
        applies_from=dict.fromkeys(_LINES[:-1], _FALL_2016),
        must_be_below=True,
    ),
    "hg": Pollutant(
        "mercury",
        unit="µg/dscm",
        limits=_by_rule(_FURNACES, "1.7 1.7"),
        applies_from={_FURNACES[0]: _FALL_2017},
        new_with_fluoride=_FURNACES[1:],  # the limit is the same either way
    ),
    "opacity": Pollutant(
        "opacity",
        "observed",
        "%",
        {"subpart_s_prebake": "10", "subpart_s_soderberg": "10", "subpart_s_bake": "20"},
        must_be_below=True,
        citation="40 CFR 60.193",
    ),
    "so2": Pollutant("sulfur dioxide"),
    "nox": Pollutant("nitrogen oxides"),
    "h2so4": Pollutant("sulfuric acid mist"),
}
NEVER_COVERED = {
    "LL": "paste plants, pitch storage tanks, the limits for metals and PCB, work practices, startups, and the "
    "monitoring of control devices",
    "S": "the monitoring of operations",
}


def pollutant_named(pollutant_id: str) -> Pollutant:
    """Any other is one that a permit names, and that a tester reports from the stacks."""
    return POLLUTANTS.get(pollutant_id) or Pollutant(pollutant_id)


def short_name(pollutant_id: str) -> str:
    known = {FLUORIDE: "Fluoride", "hg": "Mercury", "opacity": "Opacity", "nox": "NOx"}
    return known.get(pollutant_id) or (pollutant_id.upper() if len(pollutant_id) < 6 else pollutant_id.capitalize())
